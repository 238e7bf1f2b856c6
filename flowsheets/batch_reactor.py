"""A batch of ethyl acetate is made under nitrogen. Then the cooling fails, and it runs away.

Ethanol is charged and heated, and acetic anhydride is dosed faster than it reacts. So much is left
when the cooling water stops, early in the hold, that the relief valve lifts. The kinetics are
illustrative, the liquid is ideal, and the valve passes vapour alone, with no froth.

A run warns of three things, which this script accepts. The anhydride's small vapour pressure is
extrapolated below 63 °C, and the ester's heat capacity above 67 °C. At the peak, the real vapour is
about 8 % denser than an ideal gas.
"""

import warnings

import procsim as ps

fluid = ps.Fluid("ethanol", "acetic anhydride", "ethyl acetate", "acetic acid", "nitrogen")
reaction = ps.Reaction(
    "ethanol + acetic anhydride -> ethyl acetate + acetic acid",
    k="0.04 L/(mol*h)", Ea="72 kJ/mol", T_ref="40 degC", heat="-66 kJ/mol",
)  # fmt: skip
reactor = ps.FlashDrum(
    "reactor", fluid, shape=ps.Cylinder("1.2 m", "1.6 m", heads="dished"), reactions=[reaction],
    initial={"T": "32 degC", "P": "1.1 bar", "z": {"ethanol": 0.9, "nitrogen": 0.1}},  # a heel
)  # fmt: skip
jacket = ps.Jacket(
    "jacket", reactor, UA="7 kW/K", heat_capacity="1 MJ/K", coolant_flow=6, coolant_T="32 degC"
)
ethanol = ps.Feed("ethanol", fluid, flow="0 kg/s", z={"ethanol": 1}, T="32 degC")
anhydride = ps.Feed("anhydride", fluid, flow="0 kg/s", z={"acetic anhydride": 1}, T="32 degC")
nitrogen = ps.Feed("nitrogen", fluid, P="1.05 bar", z={"nitrogen": 1}, T="32 degC")
tee = ps.Splitter("tee")
vent = ps.CheckValve("vent", Kv=5, cracking_pressure="0.1 bar")
relief = ps.ReliefValve("relief_valve", set_pressure="3 barg", orifice="H", overpressure=0.1)

plant = ps.Flowsheet(
    ethanol >> reactor,
    anhydride >> reactor,
    nitrogen >> ps.CheckValve("pad", Kv=1) >> reactor,
    reactor.vapor >> tee,
    tee.outlets[0] >> vent >> ps.Product("scrubber"),
    tee.outlets[1] >> relief >> ps.Product("catch_tank"),
    jacket,
)
water = jacket.coolant_T
recipe = ps.Sequence(
    "batch",
    ps.Stage("charge", set={ethanol.flow: "0.6 kg/s"}, until=reactor.liquid_volume > "800 L"),
    ps.Stage("heat", set={ethanol.flow: 0, water: "60 degC"}, until=reactor.T > "45 degC"),
    ps.Stage("dose", set={anhydride.flow: "0.25 kg/s", water: "30 degC"}, lasting="50 min"),
    ps.Stage("hold", set={anhydride.flow: 0, vent.opening: 0}),
)
events = [recipe, ps.Step(jacket.coolant_flow, to=0, at="90 min")]
accepted = "acetic anhydride: .*vapour pressure|ethyl acetate: .*liquid heat|.*an ideal gas"
trends = [
    ["reactor.T", "jacket.T"],
    "reactor.P",
    "reactor.level",
    [reactor.x[name] for name in ("ethanol", "acetic anhydride", "ethyl acetate")],
    "relief_valve.mass_flow",
]

if __name__ == "__main__":
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", accepted, ps.ProcsimWarning)
        run = plant.simulate("150 min", events=events)
    run.plot(*trends, units=["degC", "bar", "min"])
