"""A PI law in plain Python sets a drain valve every 30 seconds, to hold a level at 1 m."""

import matplotlib.pyplot as plt

import procsim as ps


def control(t, level, memory):
    memory["sum"] = memory.get("sum", 0.0) + (level - 1)
    return min(max(0.5 + 2 * (level - 1) + 0.3 * memory["sum"], 0), 1)


water = ps.DiluteLiquid()
feed = ps.Feed("feed", water, flow="50 L/min")
tank = ps.MixingTank("tank", water, area="0.5 m2", height="2 m")
drain = ps.Valve("drain", Kv=20)
computer = ps.SampledController(
    "computer", measure=tank.level, drive=drain.opening, function=control, period="30 s"
)
plant = ps.Flowsheet(feed >> tank >> drain >> ps.Product("out"), computer)

run = plant.simulate("20 min", events=[ps.Step(feed.flow, to="80 L/min", at="3 min")])
run.plot("tank.level", "drain.opening", units=["min"])
plt.show()
