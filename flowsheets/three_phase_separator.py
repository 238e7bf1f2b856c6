"""A separator parts a well's gas, oil and water under three loops, and rides out a slug of liquid.

Hexane and decane stand for the oil. The equation of state gives the water in the gas and the oil,
but next to no gas or oil in the water.
"""

import procsim as ps

fluid = ps.Fluid(
    "methane", "hexane", "decane", "water", model="pr", shift=True, liquids=2,
    pairs={
        ("methane", "hexane"): 0.04, ("methane", "decane"): 0.04, ("hexane", "decane"): 0,
        ("methane", "water"): 0.5, ("hexane", "water"): 0.48, ("decane", "water"): 0.48,
    },
)  # fmt: skip
well = ps.Feed("well", fluid, flow="250 mol/s", z=[0.3, 0.05, 0.1, 0.55], T="50 degC", P="20 bar")
slug = ps.Feed("slug", fluid, flow=0, z=[0.02, 0.05, 0.1, 0.83], T="40 degC", P="20 bar")
drum = ps.FlashDrum(
    "drum", fluid, volume="15 m3", diameter="2 m",
    initial={"T": "50 degC", "P": "20 bar", "level": "2 m", "interface_level": "0.8 m"},
)  # fmt: skip
gas_valve = ps.Valve("gas_valve", Kv=50, opening=0.35, lag="3 s")
oil_valve = ps.Valve("oil_valve", Kv=25, opening=0.4, lag="5 s")
water_valve = ps.Valve("water_valve", Kv=6, opening=0.4, lag="5 s")

plant = ps.Flowsheet(
    [well, slug] >> drum,
    drum.vapor >> gas_valve >> ps.Product("gas", P="12 bar"),
    drum.light >> oil_valve >> ps.Product("oil", P="5 bar"),
    drum.heavy >> water_valve >> ps.Product("water", P="5 bar"),
    ps.PID(
        "PC", measure=drum.P, drive=gas_valve.opening, setpoint="20 bar", gain="-0.3/bar",
        Ti="1 min",
    ),
    ps.PID("LC", measure=drum.level, drive=oil_valve.opening, setpoint=2, gain=-1, Ti="10 min"),
    ps.PID(
        "IC", measure=drum.interface_level, drive=water_valve.opening, setpoint=0.8, gain=-2,
        Ti="10 min",
    ),
)  # fmt: skip
events = [ps.Pulse(slug.flow, to="800 mol/s", at="30 min", lasting="1 min")]
levels, flows = ["drum.level", "drum.interface_level"], ["gas.flow", "oil.flow", "water.flow"]
openings = ["gas_valve.opening", "oil_valve.opening", "water_valve.opening"]
trends = [levels, "drum.P", flows, openings]

if __name__ == "__main__":
    run = plant.simulate("90 min", events=events)
    run.plot(*trends, units=["bar", "min"])
