"""A batch reactor is warmed by its jacket, and then by its own reaction."""

import matplotlib.pyplot as plt

import procsim as ps

liquid = ps.DiluteLiquid("A", "B")
reaction = ps.Reaction("A -> B", k="0.05 1/min", Ea="70 kJ/mol", T_ref="50 degC", heat="-90 kJ/mol")
start = {"c": {"A": "2 mol/L", "B": 0}, "T": "20 degC"}
reactor = ps.CSTR("reactor", liquid, volume="500 L", reactions=[reaction], initial=start)
jacket = ps.Jacket(
    "jacket",
    reactor,
    UA="3 kW/K",
    heat_capacity="400 kJ/K",
    coolant_flow="1 kg/s",
    coolant_T="50 degC",
)

run = ps.Flowsheet(reactor, jacket).simulate("90 min")
run.plot("reactor.T", "jacket.T", "reactor.c", units=["degC", "mol/L", "min"])
plt.show()
