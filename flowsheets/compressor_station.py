"""A gas compressor rides out a fall in demand on its anti-surge loop, and then trips.

Wet gas drops its condensate in the scrubber, and is compressed, cooled and sent down a pipeline.
When the delivery valve throttles, the recycle valve opens to keep a margin from surge. At the trip
it is thrown wide open, and the machine runs down without surging. The curve is illustrative.
"""

import procsim as ps

gas = ps.Fluid("methane", "ethane", "hexane", model="pr")
field = ps.Feed("field", gas, P="31 bar", T="15 degC", z=[0.9, 0.085, 0.015])
scrubber = ps.FlashDrum(
    "scrubber", gas, volume="6 m3", diameter="1.4 m", initial={"P": "30 bar", "level": "0.6 m"}
)
drain = ps.Valve("drain", Kv=2.5, opening=0.4, lag="2 s")
curve = [
    ("2000 m3/h", "80 kJ/kg", 0.74),  # the surge point
    ("2600 m3/h", "76 kJ/kg", 0.79),
    ("3200 m3/h", "67 kJ/kg", 0.80),
    ("3800 m3/h", "50 kJ/kg", 0.70),
    ("4300 m3/h", "25 kJ/kg", 0.45),
]
compressor = ps.Compressor("compressor", curve=curve, inertia="25 kg*m2", rated_speed="11000 rpm")
header = ps.Pipe("header", length="30 m", diameter="200 mm", K=4, cells=2)
tee = ps.Splitter("tee")
recycle = ps.Valve("recycle", Kv=110, opening=0, lag="0.5 s")
delivery = ps.Valve("delivery", Kv=300, lag="3 s")
anti_surge = ps.PID(
    "ASC", measure=compressor.surge_margin, drive=recycle.opening, setpoint=0.2, gain=0.5, Ti="4 s"
)

plant = ps.Flowsheet(
    field >> ps.Valve("intake", Kv=450) >> scrubber,
    scrubber.liquid >> drain >> ps.Product("condensate", P="10 bar"),
    scrubber.vapor >> compressor >> header >> ps.Heater("cooler", T="40 degC") >> tee,
    tee.outlets[0] >> ps.CheckValve("check", Kv=600) >> delivery >> ps.Product("grid", P="47 bar"),
    tee.outlets[1] >> recycle >> scrubber,
    ps.PID("LC", measure=scrubber.level, drive=drain.opening, setpoint=0.6, gain=-8, Ti="2 min"),
    anti_surge,
)
events = [
    ps.Ramp(delivery.opening, to=0.3, at="1 min", lasting="1 min"),
    ps.Step(compressor.running, to=False, at="4 min"),
    ps.When(
        compressor.running < 0.5,
        {anti_surge.manual: 1, anti_surge.manual_output: 1},
        name="the trip opens the recycle",
    ),
]
trends = [
    ["scrubber.P", "header.P"],
    ["compressor.mass_flow", "grid.mass_flow", "recycle.mass_flow"],
    "compressor.surge_margin",
    "recycle.position",
    "compressor.shaft_speed",
    "compressor.power",
]

if __name__ == "__main__":
    run = plant.simulate("6 min", events=events)
    run.plot(*trends, units=["bar", "MW", "min"])
