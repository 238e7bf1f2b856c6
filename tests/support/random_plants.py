"""Seeded, random, sensible flowsheets.

To try many: `python tests/support/random_plants.py 1000 --jobs 2`. Two numbers give a range.
"""

import argparse
import functools
import random
import signal
import sys
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import procsim as ps
from stream_checks import run_faults

# Each: the components from light to heavy, the models, and a pressure at which they boil mildly.
MIXTURES = [
    (("pentane", "hexane", "heptane"), ("ideal", "pr", "srk", "unifac"), 2e5),
    (("benzene", "toluene"), ("ideal", "wilson", "pr"), 1.5e5),
    (("methanol", "ethanol", "water"), ("nrtl", "wilson", "uniquac", "unifac"), 1.5e5),
    (("acetone", "methanol"), ("nrtl", "uniquac"), 2e5),
    (("methane", "propane", "pentane"), ("pr", "srk"), 15e5),
    (("propane", "isobutane", "butane", "pentane", "hexane"), ("pr", "ideal"), 8e5),
    (("nitrogen", "hexane"), ("ideal", "pr"), 3e5),
    (("carbon dioxide", "water"), ("ideal",), 4e5),
    (("water",), ("ideal",), 2e5),
    (("butane",), ("pr", "ideal"), 5e5),
]


@functools.cache
def fluid_of(names, model):
    missing = {} if model in ("ideal", "unifac") else {"missing": "ideal"}
    return ps.Fluid(*names, model=model, **missing)


class Drawing:
    """A seed's plant. Two variants draw the same plant in other ways, and must run alike:

    "inserted" has mixers and idle heaters in its lines. "detuned" is built with wrong numbers,
    which its `parameters` put right.
    """

    def __init__(self, seed, variant=None):
        self.rng = rng = random.Random(seed)
        # Separate generators, so that neither the piping nor a variant changes a seed's vessels.
        self.piping, self.varying = (random.Random(f"{use} {seed}") for use in ("pipe", "vary"))
        # Half of the plants have walls, other shapes, pipes and relief valves.
        self.fitting, self.is_fitted = random.Random(f"fit {seed}"), seed % 4 > 1
        self.variant, self.parameters = variant, {}
        self.parts, self.valves, self.trips, self.count = [], [], [], 0
        self.Kv, self.in_series = {}, {}  # by the name of a valve
        self.fluid = None
        self.flow = 10 ** rng.uniform(-2, 3)  # mol/s, from a bench to a refinery
        self.residence = 10 ** rng.uniform(1.5, 3)

    def name(self, kind):
        self.count += 1
        return f"{kind}{self.count}"

    def fits(self, chance):
        return self.is_fitted and self.fitting.random() < chance

    def shell(self, volume):
        """A vessel's shape, if it has one, with its height; and perhaps a wall."""
        fitting, found, height = self.fitting, {}, None
        if self.fits(0.5):
            height = (volume / 2.6) ** (1 / 3)
            heads = fitting.choice(["flat", "elliptical", "hemispherical", "dished"])
            found["shape"] = ps.Cylinder(height, 3 * height, "horizontal", heads)
        elif self.fits(0.3):
            height = (1.91 * volume) ** (1 / 3)
            found["shape"] = ps.Sphere(height)
        if self.fits(0.5):
            thickness, h = volume ** (1 / 3) / 100, fitting.choice([0, 10])
            found["wall"] = ps.Wall(thickness, h_outside=h, ambient_T=fitting.uniform(275, 310))
        return found, height

    def piped(self, chain, valve):
        """A pipe that takes about a tenth of the valve's drop may come before it."""
        if not self.fits(0.3):
            return chain
        diameter = (self.Kv[valve.name] / 1e4) ** 0.5
        sizes = {"length": 100 * diameter, "diameter": diameter, "roughness": diameter / 1e3}
        name = f"{valve.name}_pipe"
        cells = random.Random(f"{name} {self.Kv[valve.name]}").choice([0, 0, 2])
        return chain >> ps.Pipe(name, K=1, cells=cells, **sizes)

    def relieved(self, drum, P, mass_flow, density):
        """A drum's vapour line, from which a relief valve for this flow of gas may branch."""
        if not self.fits(0.4):
            return drum.vapor
        # A valve that pops is kept small, or it would chatter once the drum is full of liquid.
        share, action = self.fitting.choice([(0.1, {}), (1, {"overpressure": 0.1})])
        area = share * mass_flow / (0.7 * (P * density) ** 0.5)
        tee = ps.Splitter(f"{drum.name}_tee")
        valve = ps.ReliefValve(f"{drum.name}_psv", set_pressure=1.3 * P, area=area, **action)
        self.parts += [
            drum.vapor >> tee,
            tee.outlets[1] >> valve >> ps.Product(f"{drum.name}_flare"),
        ]
        return tee.outlets[0]

    def tuned(self, name, value, low=0.5, high=2):
        """The number to build a unit with, where the parameter `name` is to run at `value`."""
        if self.variant != "detuned":
            return value
        self.parameters[name] = value
        if isinstance(value, list):
            return fractions(self.varying, len(value))
        return value * self.varying.uniform(low, high)

    def valve(self, volume_flow, density, drop, kind=ps.Valve):
        """Sized to pass about this much when half open."""
        rng = self.rng
        Kv = 3600 * volume_flow * (density / 1000 / (drop / 1e5)) ** 0.5 * rng.uniform(1.5, 4)
        name = self.name("valve")
        self.Kv[name] = Kv
        valve = kind(
            name,
            Kv=Kv,
            opening=rng.uniform(0.4, 0.8),
            lag=rng.choice([None, self.residence / 50]),
            characteristic=rng.choice(["linear", "linear", "quick_opening"]),
        )
        self.valves.append(valve)
        return valve

    def beside(self, valve, role, low, high):
        """A plain valve, whose Kv is between these multiples of another's."""
        name = f"{valve.name}_{role}"
        Kv = self.Kv[valve.name] * self.piping.uniform(low, high)
        return ps.Valve(name, Kv=self.tuned(f"{name}.Kv", Kv))

    def idle(self, chain, name):
        """In the "inserted" variant, the chain may gain a unit that should change nothing."""
        if self.variant != "inserted" or self.varying.random() < 0.4:
            return chain
        return chain >> self.varying.choice([ps.Mixer(name), ps.Heater(name, duty=0)])

    def through(self, chain, valve):
        """The chain goes on through a valve: alone, with another in series, or with a bypass."""
        chain, name = self.idle(self.piped(chain, valve), f"{valve.name}_before"), valve.name
        layout = self.piping.choice(["alone", "alone", "series", "bypass"])
        if layout == "bypass":
            tee, joint = ps.Splitter(f"{name}_tee"), ps.Mixer(f"{name}_joint")
            self.parts += [
                chain >> tee,
                tee.outlets[0] >> valve >> joint,
                tee.outlets[1] >> self.beside(valve, "bypass", 0.05, 0.2) >> joint,
            ]
            return joint
        chain = self.idle(chain >> valve, f"{name}_after")
        if layout == "series":
            self.in_series[name] = self.beside(valve, "block", 1, 3)
            return chain >> self.in_series[name]
        return chain

    def deliver(self, chain, valve, name, P=101325):
        """The chain ends in a valve and a product, or in a header with two of each behind it."""
        if self.piping.random() < 0.75:
            self.parts.append(self.through(chain, valve) >> ps.Product(name, P=P))
            return
        header = ps.Splitter(f"{name}_header")
        self.parts.append(self.idle(chain >> valve, f"{valve.name}_after") >> header)
        for outlet, user in zip(header.outlets, "ab"):
            branch = outlet >> self.beside(valve, user, 0.5, 2)
            self.parts.append(branch >> ps.Product(f"{name}_{user}", P=P))

    def take_vapor(self, drum, vent, P, volume_flow, height, density):
        """A drum at about P is vented, or a compressor draws on it.

        As in a plant, a high level trips the compressor. Fed with liquid, it would never settle.
        """
        name, machine = self.name("gas"), self.piping.choice([None, None, None, "ratio", "flow"])
        line = self.relieved(drum, P, volume_flow * density, density)
        if machine == "flow":
            # It is turned down as its suction falls, or it would draw a shut-in drum to a vacuum.
            self.valves.remove(vent)
            compressor = ps.Compressor(f"{name}_compressor", flow=f"{volume_flow} m3/s")
            tuning = {"setpoint": P, "gain": -volume_flow / (0.3 * P), "high": 2 * volume_flow}
            self.parts += [
                self.idle(line, f"{name}_suction") >> compressor >> ps.Product(name, P=3 * P),
                pc := ps.PID(f"{name}_pc", measure=drum.P, drive=compressor.flow, low=0, **tuning),
            ]
            self.trips.append(ps.When(drum.level > 0.95 * height, set={pc.high: 0}))
        elif machine == "ratio":
            ratio = self.piping.uniform(1.3, 2.5)
            compressor = ps.Compressor(f"{name}_compressor", ratio=ratio)
            self.deliver(line >> compressor, vent, name, P=ratio * 101325)
            self.trips.append(ps.When(drum.level > 0.95 * height, set={compressor.ratio: 1}))
        else:
            self.deliver(line, vent, name)

    def level_loop(self, vessel, valve, height):
        if self.rng.random() < 0.5:
            self.valves.remove(valve)
            tuning = {"setpoint": height / 2, "gain": -2 / height, "Ti": 3 * self.residence}
            self.parts.append(
                ps.PID(self.name("lc"), measure=vessel.level, drive=valve.opening, **tuning)
            )

    def upsets(self, feed, end):
        """Valves shut and reopen. `feed` is one with a set flow, to be changed, or None."""
        rng = self.rng
        events = [*self.trips]
        for valve in rng.sample(self.valves, min(len(self.valves), rng.randint(1, 2))):
            at, lasting = rng.uniform(0.1, 0.6) * end, rng.uniform(0.02, 0.3) * end
            events.append(ps.Pulse(valve.opening, to=0, at=at, lasting=lasting))
            if block := self.in_series.get(valve.name):
                # It shuts at the same moment, or while the first is shut, or before.
                at += self.piping.choice([0, 0, 0.3, -0.3]) * lasting
                events.append(ps.Pulse(block.opening, to=0, at=at, lasting=lasting))
        if feed is not None:
            change = rng.choice([0, 0.5, 1.5]) * self.flow
            events.append(
                ps.Pulse(feed.flow, to=change, at=rng.uniform(0.1, 0.7) * end, lasting=0.2 * end)
            )
        return events


def tank_farm(drawing):
    """Open tanks and reactors in series, with a pumped recycle."""
    rng, flow = drawing.rng, drawing.flow
    if rng.random() < 0.6:
        fluid, v = ps.DiluteLiquid("A", "B", "C"), 1.8e-5
        composition = {"c": [10 ** rng.uniform(-1, 3), 0, 0]}
        reactions = [
            ps.Reaction("A -> B", k=1 / drawing.residence, Ea=4e4, T_ref=300, heat=-3e4),
            ps.Reaction("B <=> C", k=10 ** rng.uniform(-1, 3) / drawing.residence, K=2),
        ]
    else:
        fluid = fluid_of(("methanol", "ethanol", "water"), rng.choice(["ideal", "nrtl", "wilson"]))
        composition, reactions, v = {"z": fractions(rng, 3)}, [], 4e-5
    drawing.fluid, T = fluid, drawing.tuned("feed.T", rng.uniform(285, 320), 0.97, 1.03)
    feed = ps.Feed("feed", fluid, flow=drawing.tuned("feed.flow", flow), T=T, **composition)
    chain, tanks, count = feed, [], rng.randint(1, 4)
    for _ in range(count):
        volume = 2 * flow * v * drawing.residence * rng.uniform(0.5, 2)
        height = volume ** (1 / 3) * rng.uniform(1, 2)
        shell, shaped_height = drawing.shell(volume)
        height = shaped_height or height
        initial = {"level": rng.choice([0, rng.random(), 1]) * height, "T": rng.uniform(285, 320)}
        heat = rng.choice([{}, {"UA": 100 * flow, "coolant_T": 295}, {"T": initial["T"]}])
        name = drawing.name("tank")
        if not shaped_height:
            shell |= {"area": drawing.tuned(f"{name}.area", volume / height), "height": height}
        tank = ps.CSTR(
            name,
            fluid,
            entry=rng.choice(["top", "bottom"]),
            reactions=reactions,
            initial=initial,
            **heat,
            **shell,
        )
        valve = drawing.valve(
            flow * v, 900, 3000 * height, rng.choice([ps.Valve, ps.Valve, ps.CheckValve])
        )
        tanks.append(tank)
        chain = chain >> tank
        if len(tanks) > 1 and rng.random() < 0.4:
            split = ps.Splitter(drawing.name("split"), fractions=rng.uniform(0.2, 0.6))
            drawing.valves.remove(valve)
            drawing.parts += [chain >> ps.Pump(drawing.name("pump"), flow=1.8 * flow) >> split]
            drawing.parts += [split.outlets[0] >> tanks[0]]
            chain = split.outlets[1]
            continue
        drawing.level_loop(tank, valve, height)
        if len(tanks) == count:
            drawing.deliver(chain, valve, "out")
            return feed
        chain = drawing.through(chain, valve)
    drawing.parts.append(chain >> ps.Product("out"))
    return feed


def flash_train(drawing):
    """Drums at falling pressures, fed through a valve, with a heater and a liquid recycle."""
    rng, flow = drawing.rng, drawing.flow
    names, models, P = rng.choice(MIXTURES)
    fluid, z = fluid_of(names, rng.choice(models)), fractions(rng, len(names))
    if names[0] in ("nitrogen", "carbon dioxide"):
        z, T = [z[0] / 10, 1 - z[0] / 10], rng.uniform(310, 340)
    elif names[0] == "methane":
        T = rng.uniform(280, 340)
    else:
        boiling = ps.Feed("probe", fluid, flow=1, z=z, P=P, vapor_fraction=0.3)
        T = ps.Flowsheet(boiling >> ps.Product("p")).simulate(1).final["probe.T"] + rng.uniform(
            -8, 8
        )
    probe = ps.Feed("probe", fluid, P=2 * P, z=z, T=T)
    state = (
        ps.Flowsheet(probe >> ps.Resistance("r", conductance=1e-5) >> ps.Product("p"))
        .simulate(1)
        .final
    )
    M, v = state["r.mass_flow"] / state["r.flow"], fluid.liquid(T, P, z).v
    feed_v = state["r.volume_flow"] / state["r.flow"]
    built = {"z": drawing.tuned("feed.z", z)} if len(z) > 1 else {}
    feed = ps.Feed("feed", fluid, P=2 * P, T=drawing.tuned("feed.T", T, 0.95, 1.05), **built)
    drawing.fluid = fluid
    chain = drawing.through(feed, drawing.valve(flow * feed_v, M / feed_v, P))
    if rng.random() < 0.4:
        heat = rng.choice(
            [{"T": T + rng.uniform(-10, 10)}, {"UA": 100 * flow, "utility_T": T + 20}]
        )
        chain = chain >> ps.Heater("heater", **heat)
    drums, count = [], rng.randint(1, 3)
    for stage in range(count):
        name = drawing.name("drum")
        volume = 2 * flow * v * drawing.residence * rng.uniform(0.5, 2)
        shell, height = drawing.shell(volume)
        if not height:
            height = (16 * volume / 3.14159) ** (1 / 3)
            shell["volume"] = drawing.tuned(f"{name}.volume", volume, low=1)
        initial = rng.choice(
            [{}, {"level": 0}, {"level": rng.uniform(0.1, 0.9) * height}, {"P": P}]
        )
        options = {
            **shell,
            "initial": initial,
            "entry": rng.choice(["top", "top", "bottom"]),
        }
        kind, heat = rng.choice([(ps.FlashDrum, {}), (ps.IsothermalFlash, {"T": T - 5 * stage})])
        if kind is ps.FlashDrum and drawing.fits(0.4):
            options["equilibrium"] = "partial"
        drum = kind(name, fluid, **options, **heat)
        drums.append(drum)
        gas, drop = 8.314 * T / P, (P - 1e5) / 2
        vent = drawing.valve(0.3 * flow * gas, M / gas, drop)
        drawing.parts.append(chain >> drum)
        drawing.take_vapor(drum, vent, P, 0.3 * flow * gas, height, M / gas)
        if stage and rng.random() < 0.4:
            tee = ps.Splitter(drawing.name("tee"))
            pump = ps.Pump(drawing.name("pump"), shutoff_dP=2 * P, max_flow=0.5 * flow * v)
            drawing.parts += [drum.liquid >> tee, tee.outlets[0] >> pump >> drums[0]]
            chain = tee.outlets[1]
        else:
            chain = drum.liquid
        drain = drawing.valve(0.7 * flow * v, M / v, drop)
        drawing.level_loop(drum, drain, height)
        if len(drums) == count:
            drawing.deliver(chain, drain, "out")
        else:
            chain, P = drawing.through(chain, drain), P - drop


def fractions(rng, count):
    parts = [rng.uniform(0.1, 1) for _ in range(count)]
    return [part / sum(parts) for part in parts]


def simulated(seed, variant=None):
    """The drawing, the plant and its run."""
    drawing = Drawing(seed, variant)
    feed = drawing.rng.choice([tank_farm, flash_train, flash_train])(drawing)
    plant, end = ps.Flowsheet(*drawing.parts), 20 * drawing.residence
    events = drawing.upsets(feed, end)
    return drawing, plant, plant.simulate(end, events=events, parameters=drawing.parameters)


def departures(drawing, plant, run, other):
    """Where two runs differ in what a vessel holds or a product collects, beyond solver error."""
    held = drawing.flow * drawing.residence
    for name, unit in plant.units.items():
        if isinstance(unit, ps.CSTR | ps.FlashDrum | ps.IsothermalFlash):
            keys = {f"{name}.n": held, f"{name}.amount": held, f"{name}.P": 1e5}
        else:
            keys = {f"{name}.collected": held} if isinstance(unit, ps.Product) else {}
        for key, least in keys.items():
            gap = np.abs(run[key] - other[key]).max() / max(np.abs(run[key]).max(), least)
            if gap > 2e-3:
                yield f"{key} differs by {gap:.1e} of its size"


def variant_of(seed):
    """A variant doubles a seed's time, so each is tried on one seed in five."""
    return {1: "inserted", 3: "detuned"}.get(seed % 5)


def faults(seed):
    """What is wrong with a seed's plant. A warning, such as of a correlation's range, is not."""
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        drawing, plant, run = simulated(seed)
        error = run.balance()["error"].max()
        found = [] if error < 1e-6 else [f"balance error {error:.1e}"]
        found += run_faults(plant, drawing.fluid, run, least_flow=1e-3 * drawing.flow)
        if variant := variant_of(seed):
            other = simulated(seed, variant)[2]
            found += [f"{variant}: {each}" for each in departures(drawing, plant, run, other)]
    return found


def give_up(*_):
    raise ps.SolverError("no end within a minute of processor time for each run")


def verdict(seed, faults=faults):
    """A seed's faults in one line, which is empty if it passes."""
    signal.signal(signal.SIGPROF, give_up)
    signal.setitimer(signal.ITIMER_PROF, 120 if variant_of(seed) else 60)
    try:
        text = "; ".join(faults(seed))
    except Exception as error:  # one seed's crash must not hide the others
        text = f"{type(error).__name__}: {error}"
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
    return " ".join(text.split())[:420]


def main(faults=faults):
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("end", type=int, help="the seed to stop before")
    parser.add_argument("--jobs", type=int, default=1, help="the number of processes")
    arguments = parser.parse_args()
    seeds, failures = range(arguments.first, arguments.end), 0
    with ProcessPoolExecutor(arguments.jobs) as pool:
        judge = functools.partial(verdict, faults=faults)
        for seed, text in zip(seeds, (pool.map if arguments.jobs > 1 else map)(judge, seeds)):
            if text:
                failures += 1
                print(f"seed {seed}: {text}", flush=True)
    print(f"{len(seeds) - failures} of {len(seeds)} passed")
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
