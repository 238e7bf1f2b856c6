"""An open tank fills against its drain, overflows, and runs empty once the feed stops."""

import matplotlib.pyplot as plt

import procsim as ps

liquid = ps.DiluteLiquid("dye")
feed = ps.Feed("feed", liquid, flow="100 L/min", c={"dye": "2 mol/m3"})
tank = ps.MixingTank(
    "tank", liquid, area="0.5 m2", height="1 m", initial={"level": "0.2 m", "c": {"dye": 0}}
)
plant = ps.Flowsheet(feed >> tank >> ps.Valve("drain", Kv=10) >> ps.Product("out"))

run = plant.simulate("45 min", events=[ps.Step(feed.flow, to=0, at="15 min")])
print(run.events)
run.plot("tank.level", "tank.spilled", "tank.c", units=["L", "min"])
plt.show()
