"""Measure procsim against its speed targets: `python tests/benchmarks/run.py [sections...]`.

docs/performance.md gives the method. The two-worker sweep needs two idle cores.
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
