"""Override control: a flow controller draws from a tank until its level gets low."""

import matplotlib.pyplot as plt

import procsim as ps

water = ps.DiluteLiquid()
feed = ps.Feed("feed", water, flow="2 L/s")
tank = ps.MixingTank("tank", water, area="0.5 m2", height="2 m", initial={"level": "1.2 m"})
valve = ps.Valve("valve", Kv=60, opening=0.35, lag="2 s")
flow = ps.PID("FC", measure=valve.volume_flow, setpoint="2 L/s", gain=80, Ti="3 s")
level = ps.PID("LC", measure=tank.level, setpoint="0.6 m", gain=-2, Ti="3 min")
lower = ps.Selector("LS", measure=[flow, level], select="low", drive=valve.opening)
plant = ps.Flowsheet(feed >> tank >> valve >> ps.Product("out"), flow, level, lower)

events = [ps.Pulse(feed.flow, to="1 L/s", at="2 min", lasting="15 min")]
run = plant.simulate("30 min", events=events)
run.plot(tank.level, valve.volume_flow, flow.output, level.output, units=["min", "L/s"])
plt.show()
