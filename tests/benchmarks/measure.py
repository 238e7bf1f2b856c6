"""Timing, memory, fresh processes and tables, for every section."""

import gc
import importlib
import json
import math
import os
import subprocess
import sys
import time
from pathlib import Path

# Imported before a first call is timed, for procsim and its peers alike.
LIBRARIES = ["scipy.integrate", "scipy.sparse.linalg", "casadi", "sksundae.ida", "pint", "procsim"]
TESTS = Path(__file__).resolve().parents[1]


def timed(call):
    """The CPU seconds that a call takes, and its result."""
    began = time.process_time()
    result = call()
    return time.process_time() - began, result


def best_times(calls, seconds=3.0, fewest=3, most=40):
    """The best time of each. They take turns, so that a noisy spell slows them all."""
    best, began = dict.fromkeys(calls, math.inf), time.process_time()
    gc.collect()
    gc.freeze()  # which keeps the collections below short
    for turn in range(most):
        if turn >= fewest and time.process_time() - began > seconds:
            break
        for name, call in calls.items():
            gc.collect()  # so that none pays for another's rubbish
            best[name] = min(best[name], timed(call)[0])
    return best


def peak_memory():
    """The most bytes that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage would count the parent's peak too
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def fresh(function, *arguments, patience=None):
    """Call a function in a new process, or give None if it takes more seconds than `patience`.

    The dict that it returns gains the process's `peak` memory, and the `memory` that it added.
    """
    command = [sys.executable, __file__, function.__module__, function.__name__]
    try:
        done = subprocess.run(
            [*command, json.dumps(arguments)], stdout=subprocess.PIPE, timeout=patience, check=True
        )
    except subprocess.TimeoutExpired:
        return None
    return json.loads(done.stdout.splitlines()[-1])


def fresh_by_turns(function, sizes, turns=3):
    """The least of each figure at each size, over turns, since a noisy spell can be long."""
    found = [[fresh(function, size) for size in sizes] for _ in range(turns)]
    return [{key: min(turn[key] for turn in own) for key in own[0]} for own in zip(*found)]


def seconds(value):
    size, unit = (1, "s") if value >= 1 else (1e-3, "ms") if value >= 1e-3 else (1e-6, "µs")
    return f"{figure(value / size)} {unit}"


def megabytes(value):
    return f"{value / 1e6:,.0f} MB"


def figure(value):
    return f"{value:,.0f}" if value >= 99.5 else f"{value:#.3g}"


def at_most(value, limit):
    """The cells for a ratio, its target and the verdict."""
    return figure(value), f"≤ {limit:g}", "met" if value <= limit else "missed"


def at_least(value, limit):
    return figure(value), f"≥ {limit:g}", "met" if value >= limit else "missed"


def table(title, headings, rows):
    print(f"\n### {title}\n")
    for row in [headings, ["---"] * len(headings), *rows]:
        print("| " + " | ".join(map(str, row)) + " |", flush=True)


def prepare():
    """Find the models that the tests share, and keep idle BLAS threads out of the CPU time."""
    sys.path.append(str(TESTS))
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"


def _serve(module, name, arguments):
    prepare()
    for library in LIBRARIES:
        importlib.import_module(library)
    function = getattr(importlib.import_module(module), name)
    before = peak_memory()
    result = function(*json.loads(arguments))
    print(json.dumps({"peak": peak_memory(), "memory": peak_memory() - before, **result}))


if __name__ == "__main__":
    _serve(*sys.argv[1:])
