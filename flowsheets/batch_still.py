"""A cold charge of hexane, heptane and octane is heated and boiled down to 40 %."""

import procsim as ps

fluid = ps.Fluid("hexane", "heptane", "octane")
still = ps.BatchStill(
    "still",
    fluid,
    P="1.2 bar",
    duty="2 kW",
    initial={"amount": "100 mol", "x": [0.3, 0.3, 0.4], "T": "25 degC"},
)
plant = ps.Flowsheet(still >> ps.Product("distillate", P="1.2 bar"))
events = [ps.When(still.amount <= 40, stop=True)]
trends = ["still.T", "still.amount", "still.x", "still.y"]

if __name__ == "__main__":
    run = plant.simulate("40 min", events=events)
    run.plot(*trends, units=["degC", "min"])
