"""A compressor charges a receiver with nitrogen, until it is stopped at 8 bar."""

import matplotlib.pyplot as plt

import procsim as ps

gas = ps.Fluid("nitrogen", model="pr")
compressor = ps.Compressor("compressor", flow="60 Nm3/h")
receiver = ps.FlashDrum("receiver", gas, volume="1 m3", initial={"P": "1 atm", "T": "20 degC"})
plant = ps.Flowsheet(ps.Feed("intake", gas, P="1 atm", T="20 degC") >> compressor >> receiver)

run = plant.simulate("5 min", events=[ps.When(receiver.P > 8e5, set={compressor.flow: 0})])
run.plot(
    "receiver.P",
    "receiver.T",
    "compressor.T",
    "compressor.power",
    units=["bar", "degC", "kW", "min"],
)
plt.show()
