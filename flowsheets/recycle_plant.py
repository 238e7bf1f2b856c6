"""A hexane isomerisation plant with recycle starts empty, settles, and rides out a feed upset.

The lighter isomer is flashed off. The rest returns to the reactor, less a purge that removes the
heptane in the feed. The rate constant is illustrative.

The vapour is taken for an ideal gas. At the drum's 1.8 bar the real one is 6 to 7 % denser, and a
run warns of that. Here it moves little but the vent's opening, so this script accepts it.
"""

import warnings

import procsim as ps

fluid = ps.Fluid("hexane", "2,2-dimethylbutane", "heptane")
reaction = ps.Reaction(
    "hexane <=> 2,2-dimethylbutane", k="8 1/h", Ea="60 kJ/mol", T_ref="400 K", K=4
)
feed = ps.Feed("feed", fluid, flow="5 mol/s", z=[0.98, 0, 0.02], T="80 degC")
reactor = ps.CSTR(
    "reactor", fluid, area="1.5 m2", height="3 m", P="10 bar", reactions=[reaction],
    entry="top", initial={"level": 0},
)  # fmt: skip
letdown = ps.Valve("letdown", Kv=6, opening=0.4, lag="5 s")
cooler = ps.Heater("cooler", UA="500 W/K", utility_T="30 degC")
drum = ps.FlashDrum("drum", fluid, volume="3 m3", diameter="1.2 m", initial={"level": 0})
vent = ps.Valve("vent", Kv=60, opening=0.4, lag="3 s")
pump = ps.Pump("pump", flow="6 mol/s")
split = ps.Splitter("split", fractions=[0.9, 0.1])

plant = ps.Flowsheet(
    feed >> reactor >> letdown >> cooler >> drum,
    drum.vapor >> vent >> ps.Product("isomer"),
    drum.liquid >> pump >> split,
    split.outlets[0] >> reactor,
    split.outlets[1] >> ps.Product("purge"),
    ps.PID("LC1", measure=reactor.level, drive=letdown.opening, setpoint=1.2, gain=-1, Ti="1 h"),
    ps.PID("LC2", measure=drum.level, drive=pump.flow, setpoint=0.8, gain=-12, Ti="1 h", high=30),
    ps.PID("PC", measure=drum.P, drive=vent.opening, setpoint="1.8 bar", gain="-1/bar", Ti="3 min"),
    ps.PID(
        "TC", measure=reactor.T, drive=reactor.duty, setpoint="400 K", gain="10 kW/K", Ti="10 min",
        low="-50 kW", high="150 kW",
    ),
)  # fmt: skip
events = [ps.Step(feed.flow, to="6 mol/s", at="10 h")]
levels, temperatures = ["reactor.level", "drum.level"], ["reactor.T", "drum.T"]
trends = [levels, temperatures, "drum.P", ["isomer.flow", "purge.flow", "pump.flow"], "isomer.z"]

if __name__ == "__main__":
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*taken for an ideal gas", ps.ProcsimWarning)
        run = plant.simulate("20 h", events=events)
    run.plot(*trends, units=["degC", "bar", "h"])
