"""Wet butanol is cooled and settles into two layers, until a spell of dry feed dissolves the water.

The vessel runs full, at the pressure that drives the butanol layer out through a fixed valve. The
interface loop shuts the water's valve as its layer goes, and opens it when the layer has returned.
"""

import procsim as ps

fluid = ps.Fluid("water", "1-butanol", model="unifac", liquids=2)
wet = ps.Feed("wet", fluid, flow="20 mol/s", z=[0.75, 0.25], T="90 degC")
dry = ps.Feed("dry", fluid, flow=0, z={"1-butanol": 1}, T="40 degC")
cooler = ps.Heater("cooler", T="40 degC")
drum = ps.FlashDrum(
    "drum", fluid, volume="0.5 m3", diameter="0.7 m",
    initial={"T": "40 degC", "P": "1.1 bar", "interface_level": "0.4 m"},
)  # fmt: skip
top = ps.Valve("top", Kv=5)
bottom = ps.Valve("bottom", Kv=4, opening=0.5, lag="5 s")

plant = ps.Flowsheet(
    [wet >> cooler, dry] >> drum,
    drum.light >> top >> ps.Product("butanol"),
    drum.heavy >> bottom >> ps.Product("water"),
    ps.PID(
        "IC", measure=drum.interface_level, drive=bottom.opening, setpoint=0.4, gain=-3, Ti="10 min"
    ),
)
events = [ps.Pulse(dry.flow, to="15 mol/s", at="1 h", lasting="1 h")]
flows, wetness = ["butanol.flow", "water.flow"], ["butanol.z[water]", "drum.z[water]"]
trends = ["drum.interface_level", flows, wetness, "drum.P"]

if __name__ == "__main__":
    run = plant.simulate("4 h", events=events)
    run.plot(*trends, units=["bar", "h"])
