"""A butane tank is caught in a pool fire. Does its relief valve hold it within 21 % overpressure?

The fire starts after five minutes, and heats the wetted wall as API 521 has it.
"""

import procsim as ps

tank = ps.FlashDrum(
    "tank",
    ps.Fluid("butane", model="pr"),
    shape=ps.Cylinder("2.4 m", "7 m", orientation="horizontal", heads="elliptical"),
    wall=ps.Wall("16 mm", fire="api521", exposure=0),
    initial={"T": "20 degC", "level": "1.4 m"},
)
valve = ps.ReliefValve("relief_valve", set_pressure="10 barg", orifice="L")
plant = ps.Flowsheet(tank.vapor >> valve >> ps.Product("flare"))
events = [ps.Step("tank.wall.exposure", to=1, at="5 min")]
temperatures = ["tank.T", "tank.wet_wall_T", "tank.dry_wall_T"]
trends = ["tank.P", temperatures, "tank.level", "relief_valve.mass_flow", "tank.outside_duty"]

if __name__ == "__main__":
    run = plant.simulate("90 min", events=events)
    run.plot(*trends, units=["bar", "degC", "min", "kW"])
