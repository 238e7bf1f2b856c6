"""Seeded states of a vapour and two liquids, against thermo's FlashVLN.

`python tests/support/three_phase_states.py 300` tries them all in about five minutes.
"""

import argparse
import functools
import random
import sys
import warnings

import numpy as np

import procsim as ps
from stream_checks import three_phases

# Each: the components, the model, and the ranges of temperature and of pressure.
SYSTEMS = [
    (("methane", "hexane", "water"), "pr", (290, 400), (5e5, 60e5)),
    (("nitrogen", "propane", "decane", "water"), "srk", (290, 420), (5e5, 80e5)),
    (("methane", "carbon dioxide", "heptane", "water"), "pr", (290, 400), (5e5, 60e5)),
    (("hexane", "toluene", "water"), "unifac", (338, 352), (0.95e5, 1.05e5)),
    (("ethanol", "benzene", "water"), "unifac", (337, 341), (0.97e5, 1.03e5)),
]
TOLERANCE = 1e-4  # in each phase's share of the moles and in each mole fraction


@functools.cache
def fluid_of(names, model):
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        return ps.Fluid(*names, model=model, liquids=2)


def drawn(seed):
    """The fluid, T, P and z, drawn until thermo finds three phases, and those phases."""
    rng, (names, model, temperatures, pressures) = random.Random(seed), SYSTEMS[seed % len(SYSTEMS)]
    fluid = fluid_of(names, model)
    while True:
        T, P = rng.uniform(*temperatures), rng.uniform(*pressures)
        parts = [rng.uniform(0.05, 1) for _ in names]
        z = [part / sum(parts) for part in parts]
        if all(phases := three_phases(fluid, names, T, P, z, mended=False)):
            return fluid, T, P, z, phases


def difference(seed):
    """The largest, between thermo and a drum that is given only T, P and z."""
    fluid, T, P, z, (vapor, light, heavy) = drawn(seed)
    drum = ps.IsothermalFlash("drum", fluid, volume=1, T=T, initial={"z": z, "P": P})
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        end = ps.Flowsheet(drum).simulate(1).final
    expected = {"vapor_fraction": vapor[0], "heavy_fraction": heavy[0], "y": vapor[1].zs}
    expected |= {"x_light": light[1].zs, "x_heavy": heavy[1].zs}
    return max(np.abs(np.subtract(end[f"drum.{key}"], v)).max() for key, v in expected.items())


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("first", type=int, nargs="?", default=0, help="the first seed")
    parser.add_argument("end", type=int, help="the seed to stop before")
    arguments = parser.parse_args()
    found = {seed: difference(seed) for seed in range(arguments.first, arguments.end)}
    for index, (names, model, *_) in enumerate(SYSTEMS):
        own = [(gap, seed) for seed, gap in found.items() if seed % len(SYSTEMS) == index]
        gap, seed = max(own, default=(0.0, None))
        print(f"{', '.join(names)} ({model}): at most {gap:.1e}, in seed {seed}")
    passed = sum(gap < TOLERANCE for gap in found.values())
    print(f"{passed} of {len(found)} agree to {TOLERANCE:g}")
    return int(passed < len(found))


if __name__ == "__main__":
    sys.exit(main())
