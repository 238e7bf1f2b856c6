"""Timing, memory, fresh processes and tables, for every section."""

import gc
import importlib
import json
import math
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

TESTS = Path(__file__).resolve().parents[1]
VERDICT = ["target", "result"]


def timed(call):
    """The CPU seconds that a call takes, and its result."""
    began = time.process_time()
    result = call()
    return time.process_time() - began, result


def best_times(calls, seconds=1.0, fewest=3, most=40):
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


def best_time(call, seconds=0.5, fewest=1):
    return best_times({"only": call}, seconds, fewest)["only"]


def interrupt_delay(call, after):
    """The seconds from a Ctrl-C, sent `after` so many, until the call gives way."""
    timer = threading.Timer(after, signal.raise_signal, [signal.SIGINT])
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    due = time.perf_counter() + after  # so that the timer's wait for the GIL counts too
    timer.start()
    try:
        call()
    except KeyboardInterrupt:
        return time.perf_counter() - due
    finally:
        timer.cancel()
    raise RuntimeError("The run ended before it could be interrupted.")


def peak_memory():
    """The most bytes that this process has held."""
    status = Path("/proc/self/status")
    if status.exists():  # Linux's getrusage would count the parent's peak too
        return 1024 * int(status.read_text().split("VmHWM:")[1].split()[0])
    import resource

    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss


def fresh(function, *arguments, variables=None):
    """Call a function in a new process, with these environment `variables`.

    The dict that it returns gains the process's `peak` memory.
    """
    command = [sys.executable, __file__, function.__module__, function.__name__]
    done = subprocess.run(
        [*command, json.dumps(arguments)],
        stdout=subprocess.PIPE,
        env=os.environ | (variables or {}),
        check=True,
    )
    return json.loads(done.stdout.splitlines()[-1])


def fresh_by_turns(function, sizes, turns=2):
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
    return figure(value), f"≤ {limit:g}", "met" if value <= limit else "**missed**"


def at_least(value, limit):
    return figure(value), f"≥ {limit:g}", "met" if value >= limit else "**missed**"


def under(value, limit, shown):
    """The cells for a time or a size, its limit and the verdict."""
    return shown(value), f"≤ {shown(limit)}", "met" if value <= limit else "**missed**"


def table(headings, rows):
    lines = [headings, ["---"] * len(headings), *rows]
    return "\n".join("| " + " | ".join(line) + " |" for line in lines)


def prepare():
    """Find the models that the tests share, and keep idle BLAS threads out of the CPU time."""
    sys.path.append(str(TESTS / "support"))
    for name in ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"):
        os.environ[name] = "1"


def _serve(module, name, arguments):
    prepare()
    function = getattr(importlib.import_module(module), name)
    result = function(*json.loads(arguments))
    print(json.dumps({"peak": peak_memory(), **result}))


if __name__ == "__main__":
    _serve(*sys.argv[1:])
