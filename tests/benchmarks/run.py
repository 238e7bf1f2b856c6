"""Measure procsim against its speed targets: `python tests/benchmarks/run.py [sections...]`.

Each peer solves the same equations, written by hand with Jacobians where they help, on the same
301 output times, and every timed run includes reading its results out as arrays. SciPy appears
twice: under the fastest of `solve_ivp`'s BDF, LSODA and Radau, and under `odeint`, which is LSODA
with no Python between its steps. CasADi runs its IDAS with the `qr` linear solver.

procsim runs at its default settings. Its error is the largest in any result at any time, relative
to that result's largest value, against a run at rtol 1e-11. Each peer then runs at the loosest
rtol, on a ladder of four to a decade, at which its own error is no larger; nothing is interpolated.

Times are CPU times of the process, on one thread. A repeated run is the best of at least three,
with the rivals taking turns. Sizes take turns too, each in fresh processes. First calls and memory
are measured in fresh processes, after the libraries are imported. procsim's first flash
includes looking up and fitting its properties, which the peers have as constants. The two-worker
sweep alone goes by the wall clock, and needs two idle cores.
"""

import argparse
import importlib
import os
import platform
from importlib.metadata import version
from pathlib import Path

import measure

SECTIONS = ["peers", "scaling", "startup", "analysis"]
PACKAGES = ["numpy", "scipy", "casadi", "scikit-sundae", "thermo"]


def machine():
    info = Path("/proc/cpuinfo")
    lines = info.read_text().splitlines() if info.exists() else []
    models = (line.partition(":")[2].strip() for line in lines if line.startswith("model name"))
    processor = next(models, platform.processor() or platform.machine())
    versions = ", ".join(f"{name} {version(name)}" for name in PACKAGES)
    return (
        f"{processor}, {os.cpu_count()} cores, {platform.system()}. "
        f"Python {platform.python_version()}, {versions}."
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    sections = parser.parse_args().sections or SECTIONS
    if unknown := [name for name in sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}. Choose from {', '.join(SECTIONS)}.")
    measure.prepare()
    print(machine())
    for name in sections:
        importlib.import_module(name).main()


if __name__ == "__main__":
    main()
