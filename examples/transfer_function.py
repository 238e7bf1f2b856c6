"""Feedforward through a lead–lag, on a plant that is given as transfer functions in minutes."""

import matplotlib.pyplot as plt

import procsim as ps

minutes = {"time_unit": "min"}
process = ps.TransferFunction("process", [2], [5, 1], dead_time="30 s", **minutes)
load = ps.TransferFunction("load", [1], [3, 1], dead_time="30 s", **minutes)
y = process.output + load.output
pid = ps.PID("PI", measure=y, drive=process.input, setpoint=0, gain=1.5, Ti="5 min")
# The ideal feedforward is −load/process. This one has a gain that is a fifth too small.
ahead = ps.TransferFunction("FF", [-2, -0.4], [3, 1], measure=load.input, drive=pid.bias, **minutes)

events = [ps.Step(load.input, to=1, at="10 s")]
helped = ps.Flowsheet(process, load, pid, ahead).simulate("20 min", events=events)
alone = ps.Flowsheet(process, load, pid).simulate("20 min", events=events)
plt.plot(alone.t / 60, alone[y], label="feedback alone")
plt.plot(helped.t / 60, helped[y], label="with feedforward")
plt.xlabel("t (min)")
plt.ylabel("y")
plt.legend()
plt.show()
