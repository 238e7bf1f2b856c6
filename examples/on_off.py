"""A thermostat keeps a heated tank between 48 and 52 °C."""

import matplotlib.pyplot as plt

import procsim as ps

water = ps.DiluteLiquid()
feed = ps.Feed("feed", water, flow="2 L/min", T="20 degC")
tank = ps.CSTR("tank", water, volume="50 L", duty=0)
thermostat = ps.OnOff(
    "thermostat", measure=tank.T, drive=tank.duty, setpoint="50 degC", band="4 K", on="9 kW"
)

run = ps.Flowsheet(feed >> tank >> ps.Product("out"), thermostat).simulate("45 min")
run.plot("tank.T", "tank.duty", units=["degC", "kW", "min"])
plt.show()
