"""Methanol and formic acid react in a heated drum, and the methyl formate leaves as gas.

The rate constant is illustrative.
"""

import procsim as ps

fluid = ps.Fluid("methanol", "formic acid", "methyl formate", "water")
reaction = ps.Reaction(
    "methanol + formic acid -> methyl formate + water",
    k="0.05 L/(mol*min)",
    Ea="60 kJ/mol",
    T_ref="350 K",
)
alcohol = ps.Feed("alcohol", fluid, flow="2 mol/s", z={"methanol": 1}, T="40 degC")
acid = ps.Feed("acid", fluid, flow="2 mol/s", z={"formic acid": 1}, T="40 degC")
drum = ps.FlashDrum(
    "drum",
    fluid,
    volume="1 m3",
    diameter="0.8 m",
    duty="95 kW",
    reactions=[reaction],
    initial={"x": {"water": 0.85, "methyl formate": 0.15}, "P": "1.3 bar", "level": "1 m"},
)
drain = ps.Valve("drain", Kv=0.6, opening=0.5)
plant = ps.Flowsheet(
    [alcohol, acid] >> drum,
    drum.vapor >> ps.Valve("vent", Kv=15) >> ps.Product("gas"),
    drum.liquid >> drain >> ps.Product("water"),
    ps.PID("level", measure=drum.level, drive=drain.opening, setpoint="1 m", gain=-2, Ti="20 min"),
)
events = [ps.Step(alcohol.flow, to="2.3 mol/s", at="2 h")]
trends = ["drum.T", "drum.P", "gas.flow", "water.flow", "drum.y"]

if __name__ == "__main__":
    run = plant.simulate("4 h", events=events)
    run.plot(*trends, units=["degC", "bar", "h"])
