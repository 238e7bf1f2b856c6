"""One predictive controller sets a tank's level and temperature with its hot and cold feeds."""

import matplotlib.pyplot as plt

import procsim as ps

water = ps.DiluteLiquid()
hot = ps.Feed("hot", water, flow="1 L/s", T="80 degC")
cold = ps.Feed("cold", water, flow="1 L/s", T="15 degC")
tank = ps.MixingTank("tank", water, area="0.3 m2", height="2 m")
drain = ps.Valve("drain", Kv=45, opening=0.5)
probe = ps.Sensor("TT", measure=tank.T, lag="10 s", dead_time="15 s")
mpc = ps.MPC(
    "mpc",
    measure=[tank.level, probe],
    drive=[hot.flow, cold.flow],
    setpoint=["1 m", "50 degC"],
    period="10 s",
    horizon=20,
    high="1.6 L/s",
    max_move="0.1 L/s",
)
plant = ps.Flowsheet(hot >> tank >> drain >> ps.Product("out"), cold >> tank, probe, mpc)

events = [
    ps.Step(mpc.setpoint[0], to="1.4 m", at="5 min"),
    ps.Step(cold.T, to="5 degC", at="12 min"),  # which it does not measure
]
run = plant.simulate("20 min", start="steady", events=events)
run.plot(tank.level, tank.T, hot.flow, cold.flow, units=["min", "degC", "L/s"])
plt.show()
