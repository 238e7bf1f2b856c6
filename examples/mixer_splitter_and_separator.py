"""What a reactor leaves unconverted is separated and recycled, less a purge."""

import matplotlib.pyplot as plt

import procsim as ps

liquid = ps.DiluteLiquid("A", "B")
feed = ps.Feed("feed", liquid, flow="10 L/min", c={"A": "1 mol/L"})
mixer = ps.Mixer("mixer")
reaction = ps.Reaction("A -> B", k="0.1 1/min")
reactor = ps.CSTR("reactor", liquid, volume="100 L", reactions=[reaction], initial={"c": [0, 0]})
separator = ps.ComponentSeparator("separator", split={"A": 0.05, "B": 0.95}, solvent_split=0.5)
splitter = ps.Splitter("splitter", fractions=[0.9, 0.1])
plant = ps.Flowsheet(
    feed >> mixer >> reactor >> separator,
    separator.top >> ps.Product("product"),
    separator.bottom >> splitter,
    splitter.outlets[0] >> mixer,
    splitter.outlets[1] >> ps.Product("purge"),
)

run = plant.simulate("90 min", events=[ps.Step(splitter.fractions[0], to=0.5, at="45 min")])
print(run.streams(units=["L/min", "mol/L"]))
run.plot("product.c", "mixer.volume_flow", "purge.volume_flow", units=["mol/L", "L/min", "min"])
plt.show()
