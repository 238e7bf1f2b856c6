"""Seeded, random decanters and three-phase separators.

To try many: `python tests/support/random_separators.py 120`. Two numbers give a range of seeds.
"""

import functools
import sys
import warnings

import procsim as ps
from random_plants import Drawing, departures, fractions, main, variant_of
from stream_checks import run_faults

# Each: a gas or None, the organic liquids, the models, a pressure, and a range of temperatures.
# Water is in them all. Those with no gas boil near the top of their range.
MIXTURES = [
    (None, ("1-butanol",), ("nrtl", "unifac"), 2e5, (300, 392)),
    (None, ("toluene",), ("unifac",), 2e5, (300, 385)),
    (None, ("chloroform",), ("unifac",), 3e5, (300, 368)),  # the water floats
    (None, ("ethyl acetate", "toluene"), ("unifac",), 2e5, (300, 375)),
    (None, ("benzene", "ethanol"), ("unifac",), 2e5, (300, 365)),
    (None, ("pentane", "heptane"), ("pr", "srk"), 4e5, (310, 385)),
    ("methane", ("hexane",), ("pr", "srk"), 20e5, (295, 360)),
    ("methane", ("propane", "decane"), ("pr",), 40e5, (300, 370)),
    ("nitrogen", ("heptane",), ("pr", "srk"), 5e5, (295, 360)),
]
# A run that warns of these has found the wrong phases.
WRONG_PHASES = ("would split", "would condense", "another split")


@functools.cache
def fluid_of(names, model, shift):
    return ps.Fluid(*names, model=model, liquids=2, shift=shift)


def separator(drawing):
    """A feed for each phase, a drum, and now and then a second for the first's light liquid."""
    rng, flow = drawing.rng, drawing.flow
    gas, oils, models, P, span = rng.choice(MIXTURES)
    model, T = rng.choice(models), rng.uniform(*span)
    names = (*filter(None, [gas]), *oils, "water")
    drawing.fluid = fluid = fluid_of(names, model, model in ("pr", "srk") and rng.random() < 0.3)
    boils = not gas and rng.random() < 0.4
    if boils:
        T = span[1] + rng.uniform(-8, 8)
    parts = {"oil": dict(zip(oils, fractions(rng, len(oils)))), "water": {"water": 1}}
    parts |= {"gas": {gas: 1}} if gas else {}
    shares = dict(zip(parts, fractions(rng, len(parts))))
    feeds = [
        ps.Feed(name, fluid, flow=drawing.tuned(f"{name}.flow", shares[name] * flow), z=z, T=T, P=P)
        for name, z in parts.items()
    ]
    liquids = {name: fluid.liquid(T, P, parts[name]) for name in ("oil", "water")}
    light, heavy = sorted(liquids, key=lambda name: liquids[name].density)
    volumes = {name: flow * shares[name] * liquids[name].v for name in liquids}
    chain = feeds
    if rng.random() < 0.5:
        chain = feeds >> ps.Mixer("header")
        if rng.random() < 0.6:
            heat = [{"T": T - rng.uniform(0, 10)}, {"UA": 100 * flow, "utility_T": T - 10}]
            chain = chain >> ps.Heater("cooler", **rng.choice(heat))
    count = rng.choice([1, 1, 2])
    for stage in range(count):
        name, drop = drawing.name("drum"), (P - 1e5) / (count - stage)
        volume = 2 * sum(volumes.values()) * drawing.residence * rng.uniform(0.5, 2)
        height = (16 * volume / 3.14159) ** (1 / 3)
        level = rng.uniform(0.3, 0.9) * height
        layered = {"level": level, "interface_level": rng.choice([0, rng.random(), 1]) * level}
        starts = [{}, {"level": 0}, {"level": level}, {"P": P}, layered]
        starts += [layered | {"P": P}] if gas else []
        kind, heat = rng.choice([(ps.FlashDrum, {}), (ps.IsothermalFlash, {"T": T})])
        drum = kind(
            name,
            fluid,
            volume=volume,
            initial=rng.choice(starts),
            entry=rng.choice(["top", "top", "bottom"]),
            **heat,
        )
        drawing.parts.append(chain >> drum)
        # The vent is large enough for a drum that runs full to overflow by it.
        v = 8.314 * T / P
        density = fluid.molar_mass(parts.get("gas", parts["oil"])) / v
        overflow = sum(volumes.values()) * (1000 / density) ** 0.5 / 2
        vented = flow * shares.get("gas", 0.3 * boils) * v
        vent = drawing.valve(max(vented, overflow), density, drop)
        drawing.valves.remove(vent)  # shut in with set feeds, it would burst
        drawing.deliver(drum.vapor, vent, f"{name}_gas")
        top, bottom = (drawing.valve(volumes[n], liquids[n].density, drop) for n in (light, heavy))
        drawing.deliver(drum.heavy, bottom, f"{name}_heavy")
        drawing.level_loop(drum, top, height)
        if rng.random() < 0.6:
            drawing.valves.remove(bottom)
            tuning = {"setpoint": height / 4, "gain": -3 / height, "Ti": 3 * drawing.residence}
            drawing.parts.append(
                ps.PID(f"{name}_ic", measure=drum.interface_level, drive=bottom.opening, **tuning)
            )
        if stage == count - 1:
            drawing.deliver(drum.light, top, f"{name}_light")
        else:
            chain, P = drawing.through(drum.light, top), P - drop
    return feeds


def simulated(seed, variant=None):
    """The drawing, the plant and its run, in which valves shut and one phase's feed is lost."""
    drawing = Drawing(seed, variant)
    rng, feeds, end = drawing.rng, separator(drawing), 20 * drawing.residence
    plant = ps.Flowsheet(*drawing.parts)
    lost = ps.Pulse(rng.choice(feeds).flow, to=0, at=rng.uniform(0.1, 0.4) * end, lasting=0.4 * end)
    events = [lost, *(drawing.upsets(None, end) if drawing.valves else [])]
    return drawing, plant, plant.simulate(end, events=events, parameters=drawing.parameters)


def faults(seed):
    """What is wrong with a seed's plant. Of its warnings, only those of wrong phases count."""
    with warnings.catch_warnings(record=True, action="always") as caught:
        drawing, plant, run = simulated(seed)
        error = run.balance()["error"].max()
        found = [] if error < 1e-6 else [f"balance error {error:.1e}"]
        found += run_faults(plant, drawing.fluid, run, least_flow=1e-3 * drawing.flow)
        if variant := variant_of(seed):
            other = simulated(seed, variant)[2]
            found += [f"{variant}: {each}" for each in departures(drawing, plant, run, other)]
    messages = (str(warning.message) for warning in caught)
    return found + [text for text in messages if any(words in text for words in WRONG_PHASES)]


if __name__ == "__main__":
    sys.exit(main(faults))
