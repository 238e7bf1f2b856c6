"""Flowsheets that several test files and benchmarks share."""

import procsim as ps

WATER = 1000 / 0.01801528  # mol/m³ in a DiluteLiquid with the default properties


def alkanes():
    return ps.Fluid("pentane", "hexane", "heptane")


def flash_plant(kind=ps.IsothermalFlash, fluid=None, **arguments):
    fluid = fluid or alkanes()
    arguments = {"volume": 2, "diameter": 1, **arguments}
    if kind is ps.IsothermalFlash:
        arguments = {"T": 350, "initial": {"n": [1500, 2200, 3500]}, **arguments}
    drum = kind("drum", fluid, **arguments)
    return ps.Flowsheet(
        ps.Feed("feed", fluid, flow=10, z=[0.3, 0.3, 0.4], T=350) >> drum,
        drum.vapor >> ps.Resistance("vent", conductance=1e-4) >> ps.Product("gas", P=1e5),
        drum.liquid >> ps.Resistance("drain", conductance=1.8e-4) >> ps.Product("oil", P=1e5),
    )


def chain_of_tanks(count):
    """Full tanks in series with a total residence time of 1 s, and a unit step of tracer."""
    liquid = ps.DiluteLiquid("A")
    chain = ps.Feed("feed", liquid, flow="1 m3/s", c=[1])
    for i in range(count):
        chain = chain >> ps.MixingTank(f"tank{i}", liquid, volume=1 / count, initial={"c": [0]})
    return ps.Flowsheet(chain >> ps.Product("out"))


def worst_balance(run):
    return run.balance()["error"].max()
