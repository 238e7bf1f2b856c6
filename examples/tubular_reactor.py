"""A front of reactant moves down a tube that starts full of solvent."""

import matplotlib.pyplot as plt

import procsim as ps

liquid = ps.DiluteLiquid("A", "B")
feed = ps.Feed("feed", liquid, flow="1 L/s", c={"A": "1 mol/L"})
tube = ps.TubularReactor(
    "tube",
    liquid,
    length="10 m",
    area="0.01 m2",
    dispersion="0.02 m2/s",
    reactions=[ps.Reaction("A -> B", k="0.02 1/s", heat="-60 kJ/mol")],
    initial={"c": [0, 0]},
)

run = ps.Flowsheet(feed >> tube >> ps.Product("out")).simulate("300 s")
tube.plot_profiles(run, times=["30 s", "60 s", "300 s"], units=["mol/L", "degC"])
plt.show()
