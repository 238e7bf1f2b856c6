"""An ethanol and water column starts cold and empty under nitrogen, makes spirit, and shuts down.

The feed fills the reboiler, and then the steam comes on. Vapour climbs the trays and drives the
nitrogen out by the vent. The column runs at total reflux until its top is rich, and then draws.
"""

import procsim as ps

fluid = ps.Fluid("ethanol", "water", "nitrogen", model="nrtl")
feed = ps.Feed("feed", fluid, flow="20 mol/s", z=[0.1, 0.9, 0], T="60 degC")
column = ps.Column(
    "column", fluid, trays=12, feed_tray=9, diameter="0.6 m", reboiler_duty="0 kW",
    distillate_flow=0, condenser="partial", condenser_UA="10 kW/K", coolant_T="20 degC",
    condenser_holdup="1 kmol", reboiler_holdup="5 kmol", level_lag="15 s",
    initial={"T": "20 degC", "level": 0},
)  # fmt: skip
plant = ps.Flowsheet(
    feed >> column,
    column.vapor >> ps.Valve("vent", Kv=100) >> ps.Product("air"),
    column.distillate >> ps.Product("spirit", P="1 bar"),
    column.bottoms >> ps.Product("stillage", P="1 bar"),
)
is_ready = (column.xD["ethanol"] > 0.8) & (column.stages[0].level > 0.1)
events = [
    ps.Ramp(column.reboiler_duty, to="450 kW", at="5 min", lasting="5 min"),
    ps.Sequence(
        "start-up",
        ps.Stage("total reflux", until=is_ready),
        ps.Stage("draw", set={column.distillate_flow: 2.3}),
    ),
    *(ps.Step(x, to=0, at="100 min") for x in (feed.flow, column.distillate_flow)),
    ps.Ramp(column.reboiler_duty, to=0, at="100 min", lasting="5 min"),
]
temperatures = [f"column.{stage}.T" for stage in ("reboiler", "tray8", "tray1")]
trends = [temperatures, "column.xD[ethanol]", "column.tray4.level", "air.flow"]

if __name__ == "__main__":
    run = plant.simulate("2 h", events=events)
    run.plot(*trends, units=["degC", "min"])
