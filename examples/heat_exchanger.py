"""Water cools toluene in counter-current, and then the water's flow is halved."""

import matplotlib.pyplot as plt

import procsim as ps

oil = ps.Feed("oil", ps.Fluid("toluene"), flow="1 kg/s", T="95 degC")
water = ps.Feed("water", ps.DiluteLiquid(), flow="1 kg/s", T="15 degC")
cooler = ps.HeatExchanger("cooler", UA="3 kW/K", heat_capacity="200 kJ/K")
plant = ps.Flowsheet(
    oil >> cooler.hot >> ps.Product("cooled"),
    water >> cooler.cold >> ps.Product("warmed"),
)

run = plant.simulate(
    "8 min", start="steady", events=[ps.Step(water.flow, to="0.5 kg/s", at="1 min")]
)
run.plot("cooled.T", "warmed.T", "cooler.duty", units=["degC", "kW", "min"])
plt.show()
