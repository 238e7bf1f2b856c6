"""Brine and water blend in an open tank that drains through a valve; the brine is then doubled."""

import procsim as ps

liquid = ps.DiluteLiquid("salt")
brine = ps.Feed("brine", liquid, flow="20 L/min", c={"salt": "3 mol/L"}, T="60 degC")
water = ps.Feed("water", liquid, flow="80 L/min", T="15 degC")
tank = ps.MixingTank(
    "tank",
    liquid,
    area="0.5 m2",
    height="2 m",
    initial={"level": "0.5 m", "c": {"salt": 0}, "T": "15 degC"},
)
plant = ps.Flowsheet([brine, water] >> tank >> ps.Valve("valve", Kv=20) >> ps.Product("blend"))
events = [ps.Step(brine.flow, to="40 L/min", at="45 min")]
trends = ["tank.level", "tank.c", "tank.T"]

if __name__ == "__main__":
    run = plant.simulate("90 min", events=events)
    run.plot(*trends, units=["mol/L", "degC", "min"])
