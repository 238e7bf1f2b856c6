"""Skogestad's Column A, a binary column of 41 stages, answers a 1 % step in its feed.

The data are from S. Skogestad, Trans. IChemE 75A (1997) 539. He counts stages from the bottom, so
his stage i is `column.stages[41 - i]`.
"""

import procsim as ps

mixture = ps.ConstantVolatility({"light": 1.5, "heavy": 1})
feed = ps.Feed("feed", mixture, flow="1 kmol/min", z=[0.5, 0.5])
column = ps.Column(
    "column",
    mixture,
    trays=39,
    feed_tray=20,
    reflux="2.70629 kmol/min",
    boilup="3.20629 kmol/min",
    tray_holdup="0.5 kmol",
    condenser_holdup="0.5 kmol",
    reboiler_holdup="0.5 kmol",
    liquid_lag="0.063 min",
    level_lag="0.1 min",
)
plant = ps.Flowsheet(
    feed >> column,
    column.distillate >> ps.Product("top"),
    column.bottoms >> ps.Product("bottom"),
)
events = [ps.Step(feed.flow, to="1.01 kmol/min", at=0)]
start = "steady"
trends = ["column.xD[light]", "column.xB[light]", "bottom.flow"]

if __name__ == "__main__":
    run = plant.simulate("500 min", start=start, events=events)
    run.plot(*trends, units=["kmol/min", "min"])
