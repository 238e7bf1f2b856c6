"""A PI controller holds a heated tank's temperature through a slow sensor, with dead time."""

import matplotlib.pyplot as plt

import procsim as ps

water = ps.DiluteLiquid()
feed = ps.Feed("feed", water, flow="10 L/min", T="20 degC")
tank = ps.CSTR("tank", water, volume="50 L", duty=0)
sensor = ps.Sensor("sensor", measure=tank.T, lag="20 s", dead_time="20 s")
pid = ps.PID(
    "TC",
    measure=sensor,
    drive=tank.duty,
    setpoint="20 degC",
    gain="2.5 kW/K",
    Ti="4 min",
    low=0,
    high="40 kW",
)
plant = ps.Flowsheet(feed >> tank >> ps.Product("out"), sensor, pid)

events = [
    ps.Step(pid.setpoint, to="50 degC", at="1 min"),
    ps.Step(feed.flow, to="15 L/min", at="15 min"),
]
run = plant.simulate("30 min", events=events)
run.plot("tank.T", {"reading": sensor.output}, "tank.duty", units=["degC", "kW", "min"])
plt.show()
