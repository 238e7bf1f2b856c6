"""Ethanol is boiled out of water until the pot holds 1 mol % of it."""

import matplotlib.pyplot as plt

import procsim as ps

fluid = ps.Fluid("ethanol", "water", model="nrtl")
still = ps.BatchStill("still", fluid, boilup="2 mol/min", initial={"amount": 100, "x": [0.2, 0.8]})
plant = ps.Flowsheet(still >> ps.Product("distillate"))

run = plant.simulate("1 h", events=[ps.When(still.x["ethanol"] < 0.01, stop=True)])
run.plot(
    "still.x[ethanol]", "still.y[ethanol]", "still.T", "still.duty", units=["degC", "kW", "min"]
)
plt.show()
