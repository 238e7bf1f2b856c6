"""This version against the released one, each in processes of its own.

A first run counts its imports, so this file imports neither procsim nor NumPy at its top.
"""

import compileall
import importlib
import io
import os
import runpy
import subprocess
import sys
import tempfile
import zipfile
from pathlib import Path

from measure import TESTS, VERDICT, at_least, at_most, best_time, fresh, seconds, table, timed

COMMIT = "4e43886"
SLOWER = 1.3  # the most that any ready flowsheet may take, over the released version's time
LONG = 100_000  # equations
NEW_SLOWER = 5  # the most that a newer flowsheet's script may take, over `recycle_plant`'s there
# The builder in `models` with its arguments, and the targets for the speed-up.
LEADS = {
    "`recycle_plant`": (["ready", "recycle_plant"], {"repeated": 10}),
    "sampled Tennessee Eastman, 30 min": (["eastman", "sampled", 0.5], {"repeated": 10}),
    "40 Peng–Robinson trays": (["real_column", 40], {"repeated": 5, "first": 3}),
    f"{LONG:,} equations": (["long_column", LONG], {"first": 3}),
}


def unpack(folder):
    """Lay the released version out as its wheel would, with its bytecode."""
    command = "git", "archive", "--format=zip", COMMIT, "procsim", "flowsheets"
    archive = subprocess.run(command, cwd=TESTS.parent, stdout=subprocess.PIPE, check=True).stdout
    with zipfile.ZipFile(io.BytesIO(archive)) as files:
        files.extractall(folder)
    (folder / "flowsheets").rename(folder / "procsim" / "flowsheets")
    compileall.compile_dir(folder, quiet=1)


def build(builder, *arguments):
    return getattr(importlib.import_module("models"), builder)(*arguments)


def runs(root, recipe, repeat):
    building, built = timed(lambda: build(*recipe))
    solving, results = timed(built.solve)
    if not Path(found := sys.modules["procsim"].__file__).is_relative_to(root):
        raise RuntimeError(f"procsim came from {found}, and not from {root}.")
    figures = {"first": building + solving, "results": results.tolist()}
    if repeat:
        figures |= {"repeated": best_time(built.solve), "tight": built.solve(rtol=1e-8).tolist()}
    return figures


def script_time(name):
    """From its first line to its result, once an earlier pass has made its imports and look-ups."""
    import procsim.results.run

    procsim.results.run.Run.plot = lambda *_, **__: None
    script = Path(procsim.__file__).parent / "flowsheets" / f"{name}.py"
    if not script.exists():  # as in a checkout
        script = script.parents[2] / "flowsheets" / script.name
    passes = [timed(lambda: runpy.run_path(str(script), run_name="__main__"))[0] for _ in range(2)]
    return {"seconds": passes[-1]}


def newer_rows(versions, names):
    base = fresh(script_time, "recycle_plant", variables=versions[1])["seconds"]
    for name in names:
        own = fresh(script_time, name, variables=versions[0])["seconds"]
        yield [f"`{name}`", seconds(own), seconds(base), *at_most(own / base, NEW_SLOWER)]


def command_time(variables, folder):
    command = sys.executable, "-m", "procsim", "run", "isothermal_flash"
    before = os.times()
    subprocess.run(command, cwd=folder, env=os.environ | variables, check=True, capture_output=True)
    return sum(os.times()[2:4]) - sum(before[2:4])


def command_rows(versions, folder):
    turns = [[command_time(variables, folder) for variables in versions] for _ in range(2)]
    ours, theirs = map(min, zip(*turns))
    title = "`procsim run isothermal_flash`"
    yield [title, "whole process", seconds(ours), seconds(theirs), *at_most(ours / theirs, 0.7)]
    cold = command_time(versions[0] | {"PROCSIM_CACHE": str(folder / "empty")}, folder)
    yield [
        title,
        "with no cached properties",
        seconds(cold),
        seconds(theirs),
        f"{cold / theirs:#.3g}",
        "none",
        "",
    ]


def compare(versions, recipe, repeat=True):
    """The figures of each version, and the cell with their errors."""
    import numpy as np
    import sizes
    from solvers import error

    if repeat:  # fill the cache of properties, as any earlier use would have
        build(*recipe).solve()
    found = [fresh(runs, v["PYTHONPATH"], recipe, repeat, variables=v) for v in versions]
    # The versions' units differ in their physics, so each is held to its own tight run.
    tight = [np.array(own["tight"]) if repeat else sizes.reference(LONG) for own in found]
    errors = (error(np.array(own["results"]), exact) for own, exact in zip(found, tight))
    return *found, ", ".join(f"{value:.0e}" for value in errors)


def main():
    from models import READY

    from procsim.app.scripts import ready_flowsheets

    leads, others = [], []
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name).resolve()
        unpack(folder / "released")
        versions = [{"PYTHONPATH": str(root)} for root in (TESTS.parent, folder / "released")]
        ready = {name: compare(versions, ["ready", name]) for name in READY}
        for title, (recipe, targets) in LEADS.items():
            known = ready.get(recipe[1])
            ours, theirs, errors = known or compare(versions, recipe, "repeated" in targets)
            for run, target in targets.items():
                cells = title, run, errors, seconds(ours[run]), seconds(theirs[run])
                leads.append([*cells, *at_least(theirs[run] / ours[run], target)])
        for name, (ours, theirs, errors) in ready.items():
            for run in "repeated", "first":
                cells = f"`{name}`", run, errors, seconds(ours[run]), seconds(theirs[run])
                others.append([*cells, *at_most(ours[run] / theirs[run], SLOWER)])
        others += [[*row[:2], "", *row[2:]] for row in command_rows(versions, folder)]
        newer = list(newer_rows(versions, sorted(ready_flowsheets().keys() - READY)))
    headings = ["problem", "run", "errors", "procsim", "released"]
    parts = ("released / procsim", leads), ("procsim / released", others)
    tables = [table([*headings, ratio, *VERDICT], rows) for ratio, rows in parts]
    headings = ["newer flowsheet", "its script", "the released `recycle_plant`'s", "ratio"]
    return "\n\n".join([*tables, table([*headings, *VERDICT], newer)])
