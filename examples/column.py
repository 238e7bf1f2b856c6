"""A benzene and toluene column starts full of its feed, and draws its profiles apart."""

import matplotlib.pyplot as plt

import procsim as ps

fluid = ps.Fluid("benzene", "toluene")
feed = ps.Feed("feed", fluid, flow="10 mol/s", z=[0.5, 0.5], vapor_fraction=0)
column = ps.Column("column", fluid, trays=10, feed_tray=5, reflux_ratio=3, boilup="19.5 mol/s")
plant = ps.Flowsheet(
    feed >> column,
    column.distillate >> ps.Product("top"),
    column.bottoms >> ps.Product("bottom"),
)

run = plant.simulate("3 h")
column.plot_profiles(run, times=["5 min", "3 h"], units=["degC"])
plt.show()
