"""A centrifugal pump lifts water into a tall tank. When it trips, the water runs back."""

import matplotlib.pyplot as plt

import procsim as ps

water = ps.DiluteLiquid()
sump = ps.MixingTank("sump", water, area="4 m2", height="2 m", initial={"level": "1.5 m"})
pump = ps.Pump("pump", shutoff_dP="1 bar", max_flow="30 m3/h")
tower = ps.MixingTank("tower", water, area="0.3 m2", height="12 m", initial={"level": "1.5 m"})
plant = ps.Flowsheet(sump >> pump >> tower)

run = plant.simulate("20 min", events=[ps.Ramp(pump.speed, to=0, at="8 min", lasting="30 s")])
run.plot("sump.level", "tower.level", "pump.volume_flow", "pump.power", units=["m3/h", "kW", "min"])
plt.show()
