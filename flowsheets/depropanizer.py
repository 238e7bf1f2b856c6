"""A depropaniser loses its cooling water. How soon does its relief valve lift, and is it enough?

The cooling fails after five minutes. Ten minutes later the operator cuts the steam and the feed.
"""

import procsim as ps

fluid = ps.Fluid("propane", "butane", "pentane", model="pr")
feed = ps.Feed("feed", fluid, flow="80 mol/s", z=[0.4, 0.35, 0.25], T="62 degC", P="25 bar")
column = ps.Column(
    "column", fluid, trays=20, diameter="1.4 m", P="15 bar", reflux="60 mol/s",
    reboiler_duty="1.5 MW", condenser_UA="60 kW/K", coolant_T="25 degC", condenser_holdup="50 kmol",
)  # fmt: skip
valve = ps.ReliefValve("relief_valve", set_pressure="19 barg", orifice="J")
plant = ps.Flowsheet(
    feed >> column,
    column.vapor >> valve >> ps.Product("flare"),
    column.distillate >> ps.Product("propane", P="10 bar"),
    column.bottoms >> ps.Product("butanes", P="10 bar"),
)
events = [
    ps.Step(column.condenser_UA, to=0, at="5 min"),
    *(ps.Step(x, to=0, at="15 min") for x in (column.reboiler_duty, feed.flow, column.reflux)),
]
start = "steady"
levels = ["column.condenser.level", "column.reboiler.level"]
trends = ["column.condenser.P", levels, "flare.mass_flow", "column.xD[propane]"]

if __name__ == "__main__":
    run = plant.simulate("20 min", start=start, events=events)
    run.plot(*trends, units=["bar", "min"])
