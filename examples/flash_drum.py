"""A drum of propane and butane is vented, and chills as its liquid boils off."""

import matplotlib.pyplot as plt

import procsim as ps

fluid = ps.Fluid("propane", "butane", model="pr")
start = {"x": [0.6, 0.4], "T": "25 degC", "level": "1 m"}
drum = ps.FlashDrum("drum", fluid, volume="2 m3", diameter="1 m", initial=start)
vent = ps.Valve("vent", Kv=8, opening=0)
plant = ps.Flowsheet(drum.vapor >> vent >> ps.Product("flare"))

run = plant.simulate("40 min", events=[ps.Step(vent.opening, to=1, at="2 min")])
run.plot("drum.P", "drum.T", "drum.level", "drum.y", units=["bar", "degC", "min"])
plt.show()
