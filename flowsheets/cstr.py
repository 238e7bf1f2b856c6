"""An exothermic reactor settles, then oscillates when its coolant is warmed.

The data are those of Example 2.5 in Seborg, Edgar, Mellichamp and Doyle, Process Dynamics and
Control, 3rd edition.
"""

import procsim as ps

liquid = ps.DiluteLiquid("A", "B", density="1000 g/L", heat_capacity="0.239 J/(g*K)")
reaction = ps.Reaction("A -> B", k="7.2e10 1/min", Ea="72751.55 J/mol", heat="-50 kJ/mol")
feed = ps.Feed("feed", liquid, flow="100 L/min", c={"A": "1 mol/L"}, T="350 K")
reactor = ps.CSTR(
    "reactor",
    liquid,
    volume="100 L",
    reactions=[reaction],
    UA="50 kJ/(min*K)",
    coolant_T="290 K",
    initial={"c": {"A": "0.5 mol/L", "B": "0.5 mol/L"}, "T": "350 K"},
)
plant = ps.Flowsheet(feed >> reactor >> ps.Product("product"))
events = [ps.Step(reactor.coolant_T, to="305 K", at="10 min")]
trends = ["reactor.c", "reactor.T", "reactor.coolant_T"]

if __name__ == "__main__":
    run = plant.simulate(times=range(1801), events=events)
    run.plot(*trends, units=["mol/L", "min"])
