"""Fitting against SciPy, and how sweeps and fits grow with workers, cases and data."""

import time
from functools import partial

import numpy as np
import pandas as pd
from measure import (
    VERDICT,
    at_least,
    at_most,
    best_times,
    fresh_by_turns,
    megabytes,
    seconds,
    table,
)
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.optimize import least_squares
from solvers import ATOL, error, loosest

import procsim as ps
from problems import PINENE, PINENE_TIMES, exothermic_cstr, pinene

START, GUESS = np.array([100.0, 0, 0, 0, 0]), 1e-4
MEASURED = np.array(list(PINENE.values()))
LONG_SWEEP = 1000  # cases of the limit cycle, each of 200 min


def matrix(k1, k2, k3, k4, k5):
    return np.array(
        [
            [-k1 - k2, 0, 0, 0, 0],
            [k1, 0, 0, 0, 0],
            [k2, 0, -k3 - k4, 0, k5],
            [0, 0, k3, 0, 0],
            [0, 0, k4, 0, -k5],
        ]
    )


def exact(rates, times):
    return (expm(np.multiply.outer(times, matrix(*rates))) @ START).T


def estimates(solution, **options):
    """The rates, as a column, at which `solution(rates)` is nearest the measurements."""
    found = least_squares(lambda k: (solution(GUESS * k) - MEASURED).ravel(), np.ones(5), **options)
    return GUESS * found.x[:, None]


def scipy_fit(method, rtol):
    def solution(rates):
        A = matrix(*rates)
        options = {"rtol": rtol, "atol": ATOL * rtol * 100}
        if method == "LSODA":
            options["jac"] = lambda t, y: A
        span = 0, PINENE_TIMES[-1]
        return solve_ivp(lambda t, y: A @ y, span, START, method, PINENE_TIMES, **options).y

    return lambda: estimates(solution, bounds=(0, np.inf))


def pinene_row():
    """The problem is not stiff, so SciPy may use its explicit methods too."""
    (model, rates), data = pinene(GUESS), pd.DataFrame({"t": PINENE_TIMES, **PINENE})

    def ours():
        found = ps.fit(model, data, parameters=rates).values
        return np.array([[found[rate.name]] for rate in rates])

    tight = dict.fromkeys(["ftol", "xtol", "gtol"], 1e-15)
    reference = estimates(lambda k: exact(k, PINENE_TIMES), jac="3-point", **tight)
    allowed, calls = error(ours(), reference), {"procsim": ours}
    while len(calls) == 1:
        for method in ["LSODA", "RK45", "DOP853"]:
            if found := loosest(partial(scipy_fit, method), reference, allowed, 0.3):
                calls[method] = scipy_fit(method, found[0])
        allowed *= 10  # differenced slopes may keep SciPy from procsim's error at any rtol
    times = best_times(calls)
    own = times.pop("procsim")
    best = min(times, key=times.get)
    cells = f"pinene fit: procsim, and SciPy's {best}", seconds(own), seconds(times[best])
    return [*cells, *at_least(times[best] / own, 3)]


def workers_row():
    """By the wall clock, with the start of the workers counted."""
    model, cases, times = exothermic_cstr(), {"Tc": np.linspace(304, 306, LONG_SWEEP)}, []
    for executor in (2, None):
        began = time.perf_counter()
        ps.sweep(model, cases, until=200, outputs=["T"], executor=executor, progress=False)
        times.append(time.perf_counter() - began)
    title = f"sweep of {LONG_SWEEP:,} cases: two workers, and one"
    return [title, *map(seconds, times), *at_least(times[1] / times[0], 1.6)]


def sweep(count):
    model, cases = exothermic_cstr(), {"Tc": np.linspace(280, 295, count)}
    calls = {"time": lambda: ps.sweep(model, cases, until=10, outputs=["T"], progress=False)}
    return best_times(calls, seconds=1.0, fewest=2)


def fit(rows):
    (model, rates), times = pinene(GUESS), np.linspace(0, PINENE_TIMES[-1], rows + 1)[1:]
    clean = exact([5.9e-5, 3e-5, 2e-5, 2.7e-4, 4e-5], times)
    noisy = clean + np.random.default_rng(0).normal(0, 0.75, clean.shape)
    data = pd.DataFrame({"t": times, **dict(zip(PINENE, noisy))})
    return best_times({"time": lambda: ps.fit(model, data, parameters=rates)}, 1.0, fewest=2)


def main():
    rows = [pinene_row(), workers_row()]
    for title, function, size in ("sweep, cases", sweep, 200), ("fit, data rows", fit, 1000):
        small, large = fresh_by_turns(function, [size, 10 * size], turns=1)
        cells = [
            f"{seconds(found['time'])}, {megabytes(found['peak'])}" for found in (small, large)
        ]
        ratio = at_most(large["time"] / small["time"], 12)
        rows.append([f"{title}: {size:,}, and {10 * size:,}", *cells, *ratio])
    return table(["measure", "first", "second", "ratio", *VERDICT], rows)
