"""Measure procsim against its speed targets: `python tests/benchmarks/run.py [sections...]`.

docs/performance.md gives the method. The rows for two threads and two workers need two idle cores.
"""

import argparse
import importlib
import os
import platform
import re
import time
from importlib.metadata import version
from pathlib import Path

import measure

SECTIONS = [
    "peers",
    "stiff",
    "sizes",
    "released",
    "itself",
    "liquids",
    "vessel",
    "growth",
    "analysis",
    "tables",
    "mpc",
]
PACKAGES = ["numpy", "scipy", "numba", "casadi", "pydiffsol", "scikit-sundae", "thermo"]
PAGE = measure.TESTS.parent / "docs" / "performance.md"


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


def write(name, text):
    """Replace what the page has between `<!-- name -->` and `<!-- end -->`."""
    marked = re.compile(rf"(<!-- {name} -->).*?(<!-- end -->)", re.DOTALL)
    page, count = marked.subn(
        lambda found: f"{found[1]}\n\n{text}\n\n{found[2]}", PAGE.read_text(encoding="utf-8")
    )
    if count != 1:
        raise SystemExit(f"{PAGE.name} needs one <!-- {name} -->, and has {count}.")
    PAGE.write_text(page, encoding="utf-8")


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("sections", nargs="*", help=f"any of {', '.join(SECTIONS)}; all by default")
    parser.add_argument("--write", action="store_true", help=f"replace the tables in {PAGE.name}")
    options = parser.parse_args()
    sections = options.sections or SECTIONS
    if unknown := [name for name in sections if name not in SECTIONS]:
        parser.error(f"there is no section {unknown[0]!r}. Choose from {', '.join(SECTIONS)}.")
    measure.prepare()
    print(machine())
    for name in sections:
        began = time.perf_counter()
        text = importlib.import_module(name).main()
        print(f"\n{name}, measured in {time.perf_counter() - began:.0f} s\n\n{text}", flush=True)
        if options.write:
            write("machine", machine())
            write(name, text)


if __name__ == "__main__":
    main()
