"""A rising duty warms a stream, boils it, and superheats it."""

import matplotlib.pyplot as plt

import procsim as ps

fluid = ps.Fluid("benzene", "toluene")
feed = ps.Feed("feed", fluid, flow="1 mol/s", z=[0.5, 0.5], T="25 degC")
heater = ps.Heater("heater", duty=0)
plant = ps.Flowsheet(feed >> heater >> ps.Product("out"))

run = plant.simulate("10 min", events=[ps.Ramp(heater.duty, to="50 kW", at=0, lasting="10 min")])
run.plot("heater.duty", "heater.T", "heater.vapor_fraction", units=["kW", "degC", "min"])
plt.show()
