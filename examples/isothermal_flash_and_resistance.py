"""A drum's temperature is ramped up. Its pressure rises, and its level begins to fall."""

import matplotlib.pyplot as plt

import procsim as ps

fluid = ps.Fluid("pentane", "hexane", "heptane")
feed = ps.Feed("feed", fluid, flow="10 mol/s", z=[0.3, 0.3, 0.4], T="350 K")
drum = ps.IsothermalFlash("drum", fluid, T="350 K", volume="2 m3", diameter="1 m")
plant = ps.Flowsheet(
    feed >> drum,
    drum.vapor >> ps.Resistance("vent", conductance=1e-4) >> ps.Product("gas", P="1 bar"),
    drum.liquid >> ps.Resistance("drain", conductance=1.8e-4) >> ps.Product("oil", P="1 bar"),
)

warming = ps.Ramp(drum.T, to="353 K", at="5 min", lasting="10 min")
run = plant.simulate("40 min", start="steady", events=[warming])
run.plot("drum.T", "drum.duty", "vent.flow", "drain.flow", "drum.level", units=["kW", "min"])
plt.show()
