"""Seeded, random, sensible flowsheets. To try many: `python tests/random_plants.py 1000`."""

import functools
import random
import signal
import sys
import warnings

import procsim as ps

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
    def __init__(self, seed):
        self.rng = rng = random.Random(seed)
        self.parts, self.valves, self.count = [], [], 0
        self.flow = 10 ** rng.uniform(-2, 3)  # mol/s, from a bench to a refinery
        self.residence = 10 ** rng.uniform(1.5, 3)

    def name(self, kind):
        self.count += 1
        return f"{kind}{self.count}"

    def valve(self, volume_flow, density, drop, kind=ps.Valve):
        """Sized to pass about this much when half open."""
        rng = self.rng
        Kv = 3600 * volume_flow * (density / 1000 / (drop / 1e5)) ** 0.5 * rng.uniform(1.5, 4)
        valve = kind(
            self.name("valve"),
            Kv=Kv,
            opening=rng.uniform(0.4, 0.8),
            lag=rng.choice([None, self.residence / 50]),
            characteristic=rng.choice(["linear", "linear", "quick_opening"]),
        )
        self.valves.append(valve)
        return valve

    def level_loop(self, vessel, valve, height):
        if self.rng.random() < 0.5:
            self.valves.remove(valve)
            tuning = {"setpoint": height / 2, "gain": -2 / height, "Ti": 3 * self.residence}
            self.parts.append(
                ps.PID(self.name("lc"), measure=vessel.level, drive=valve.opening, **tuning)
            )

    def upsets(self, feed, end):
        rng = self.rng
        events = [
            ps.Pulse(
                valve.opening,
                to=0,
                at=rng.uniform(0.1, 0.6) * end,
                lasting=rng.uniform(0.02, 0.3) * end,
            )
            for valve in rng.sample(self.valves, min(len(self.valves), rng.randint(1, 2)))
        ]
        if feed.given("flow"):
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
    feed = ps.Feed("feed", fluid, flow=flow, T=rng.uniform(285, 320), **composition)
    chain, tanks = feed, []
    for _ in range(rng.randint(1, 4)):
        volume = 2 * flow * v * drawing.residence * rng.uniform(0.5, 2)
        height = volume ** (1 / 3) * rng.uniform(1, 2)
        initial = {"level": rng.choice([0, rng.random(), 1]) * height, "T": rng.uniform(285, 320)}
        heat = rng.choice([{}, {"UA": 100 * flow, "coolant_T": 295}, {"T": initial["T"]}])
        tank = ps.CSTR(
            drawing.name("tank"),
            fluid,
            area=volume / height,
            height=height,
            entry=rng.choice(["top", "bottom"]),
            reactions=reactions,
            initial=initial,
            **heat,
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
        else:
            drawing.level_loop(tank, valve, height)
            chain = chain >> valve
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
    feed = ps.Feed("feed", fluid, P=2 * P, z=z, T=T)
    state = (
        ps.Flowsheet(feed >> ps.Resistance("r", conductance=1e-5) >> ps.Product("p"))
        .simulate(1)
        .final
    )
    M, v = state["r.mass_flow"] / state["r.flow"], fluid.liquid(T, P, z).v
    feed_v = state["r.volume_flow"] / state["r.flow"]
    chain = feed >> drawing.valve(flow * feed_v, M / feed_v, P)
    if rng.random() < 0.4:
        heat = rng.choice(
            [{"T": T + rng.uniform(-10, 10)}, {"UA": 100 * flow, "utility_T": T + 20}]
        )
        chain = chain >> ps.Heater("heater", **heat)
    drums = []
    for stage in range(rng.randint(1, 3)):
        volume = 2 * flow * v * drawing.residence * rng.uniform(0.5, 2)
        height = (16 * volume / 3.14159) ** (1 / 3)
        initial = rng.choice(
            [{}, {"level": 0}, {"level": rng.uniform(0.1, 0.9) * height}, {"P": P}]
        )
        options = {
            "volume": volume,
            "initial": initial,
            "entry": rng.choice(["top", "top", "bottom"]),
        }
        kind, heat = rng.choice([(ps.FlashDrum, {}), (ps.IsothermalFlash, {"T": T - 5 * stage})])
        drum = kind(drawing.name("drum"), fluid, **options, **heat)
        drums.append(drum)
        gas, drop = 8.314 * T / P, (P - 1e5) / 2
        vent = drawing.valve(0.3 * flow * gas, M / gas, drop)
        drawing.parts += [chain >> drum, drum.vapor >> vent >> ps.Product(drawing.name("gas"))]
        if stage and rng.random() < 0.4:
            tee = ps.Splitter(drawing.name("tee"))
            pump = ps.Pump(drawing.name("pump"), shutoff_dP=2 * P, max_flow=0.5 * flow * v)
            drawing.parts += [drum.liquid >> tee, tee.outlets[0] >> pump >> drums[0]]
            chain = tee.outlets[1]
        else:
            chain = drum.liquid
        drain = drawing.valve(0.7 * flow * v, M / v, drop)
        drawing.level_loop(drum, drain, height)
        chain, P = chain >> drain, P - drop
    drawing.parts.append(chain >> ps.Product("out"))
    return feed


def fractions(rng, count):
    parts = [rng.uniform(0.1, 1) for _ in range(count)]
    return [part / sum(parts) for part in parts]


def build(seed):
    drawing = Drawing(seed)
    feed = drawing.rng.choice([tank_farm, flash_train, flash_train])(drawing)
    end = 20 * drawing.residence
    return ps.Flowsheet(*drawing.parts), end, drawing.upsets(feed, end)


def balance_error(seed):
    """A run that strays beyond a correlation's range is warned, which is no failure here."""
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        plant, end, events = build(seed)
        return plant.simulate(end, events=events).balance()["error"].max()


def give_up(*_):
    raise ps.SolverError("no end within a minute of processor time")


if __name__ == "__main__":
    signal.signal(signal.SIGPROF, give_up)
    seeds = range(*map(int, sys.argv[1:]))
    failures = 0
    for seed in seeds:
        signal.setitimer(signal.ITIMER_PROF, 60)
        try:
            fault = f"balance error {error:.1e}" if (error := balance_error(seed)) > 1e-6 else ""
        except ps.ProcsimError as error:
            fault = " ".join(str(error).split())[:420]
        failures += bool(fault)
        if fault:
            print(f"seed {seed}: {fault}", flush=True)
    print(f"{len(seeds) - failures} of {len(seeds)} passed")
