"""Brine is diluted in ratio to its flow, and an analyser with noise trims the ratio."""

import matplotlib.pyplot as plt

import procsim as ps

fluid = ps.DiluteLiquid("salt")
brine = ps.Feed("brine", fluid, flow="1 L/s", c={"salt": "1 mol/L"})
water = ps.Feed("water", fluid, flow="3 L/s")
tank = ps.MixingTank("tank", fluid, volume="200 L")
station = ps.Ratio("FY", measure=brine.flow, drive=water.flow, ratio=3)
analyser = ps.Sensor("AT", measure="tank.c[salt]", lag="10 s", noise="2 mmol/L", seed=1)
trim = ps.PID("AC", measure=analyser, drive=station.ratio, setpoint=250, gain=-0.02, Ti="1 min")
plant = ps.Flowsheet(brine >> tank >> ps.Product("out"), water >> tank, station, analyser, trim)

events = [
    ps.Step(brine.flow, to="1.5 L/s", at="2 min"),  # the ratio alone deals with this
    ps.Step(brine.c["salt"], to="1.2 mol/L", at="5 min"),  # and the trim with this
]
run = plant.simulate("12 min", start="steady", events=events)
run.plot(analyser.output, water.flow, station.ratio, units=["min", "L/s"])
plt.show()
