"""A separator of gas and condensate is blown down to the flare. How cold does its steel get?

The blowdown valve opens after a minute. The liquid boils as the pressure falls, and chills the
wall under it far more than the gas chills the rest.
"""

import procsim as ps

fluid = ps.Fluid("methane", "ethane", "propane", "butane", model="pr")
separator = ps.FlashDrum(
    "separator",
    fluid,
    shape=ps.Cylinder("1.8 m", "5 m", orientation="horizontal", heads="elliptical"),
    wall=ps.Wall("45 mm", h_outside="5 W/(m2*K)", ambient_T="10 degC"),
    equilibrium="partial",
    initial={"T": "10 degC", "P": "60 bar", "z": [0.68, 0.12, 0.14, 0.06]},
)
valve = ps.Orifice("blowdown_valve", diameter="22 mm", Cd=0.84, opening=0)
plant = ps.Flowsheet(separator.vapor >> valve >> ps.Product("flare", P="1.5 bar"))
events = [ps.Step(valve.opening, to=1, at="1 min")]
temperatures = [f"separator.{part}_T" for part in ("vapor", "liquid", "dry_wall", "wet_wall")]
trends = ["separator.P", temperatures, "separator.level", "flare.mass_flow"]

if __name__ == "__main__":
    run = plant.simulate("1 h", events=events)
    run.plot(*trends, units=["bar", "degC", "min"])
