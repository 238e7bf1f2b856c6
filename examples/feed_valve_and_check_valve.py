"""A supply's pressure fails. One tank drains back, and a check valve holds the other."""

import matplotlib.pyplot as plt

import procsim as ps

water = ps.DiluteLiquid()
supply = ps.Feed("supply", water, P="0.2 barg")
tee = ps.Splitter("tee")
size = {"area": "0.2 m2", "height": "3 m", "initial": {"level": "0.5 m"}}
plant = ps.Flowsheet(
    supply >> tee,
    tee.outlets[0] >> ps.Valve("valve", Kv=10) >> ps.MixingTank("plain", water, **size),
    tee.outlets[1] >> ps.CheckValve("check", Kv=10) >> ps.MixingTank("guarded", water, **size),
)

run = plant.simulate(
    "20 min", events=[ps.Pulse(supply.P, to="0.05 barg", at="4 min", lasting="6 min")]
)
run.plot("plain.level", "guarded.level", "valve.mass_flow", "check.mass_flow", units=["min"])
plt.show()
