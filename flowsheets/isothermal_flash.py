"""A drum of pentane, hexane and heptane at 350 K answers a step in its feed."""

import procsim as ps

fluid = ps.Fluid("pentane", "hexane", "heptane", model="ideal")
feed = ps.Feed("feed", fluid, flow="10 mol/s", z=[0.3, 0.3, 0.4], T="350 K")
drum = ps.IsothermalFlash(
    "drum", fluid, T="350 K", volume="2 m3", diameter="1 m", initial={"n": [1500, 2200, 3500]}
)
plant = ps.Flowsheet(
    feed >> drum,
    drum.vapor >> ps.Resistance("vent", conductance=1e-4) >> ps.Product("gas", P="1 bar"),
    drum.liquid >> ps.Resistance("drain", conductance=1.8e-4) >> ps.Product("oil", P="1 bar"),
)
events = [ps.Step(feed.flow, to="11 mol/s", at="10 min")]
trends = ["drum.P", "drum.level", "vent.flow", "drain.flow", "drum.x"]

if __name__ == "__main__":
    run = plant.simulate("25 min", events=events)
    run.plot(*trends, units=["bar", "min"])
