"""What events, threads, compiling, stalls, Ctrl-C and stepping cost."""

import tempfile
import time
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import models
from measure import (
    VERDICT,
    at_least,
    at_most,
    best_time,
    best_times,
    fresh,
    interrupt_delay,
    seconds,
    table,
    timed,
    under,
)

import procsim as ps
from problems import exothermic_cstr

PATIENCE = 3  # s, after which a stalled run is interrupted
STEPS = 200  # calls of advance in one timing


def when_row(title, built, name, level):
    """The level is one that the run crosses."""
    events = [*built.arguments.get("events", []), ps.When(built.model[name] >= level)]
    watched, plain = best_times(
        {"watched": partial(built.solve, events=events), "plain": built.solve}
    ).values()
    count = -len(built.run.events)
    built.solve(events=events)
    count += len(built.run.events)
    measure = f"a recording `When`, {title}; events: {count}"
    return [
        measure,
        f"{seconds(watched)} with, {seconds(plain)} without",
        *at_most(watched / plain, 1.2),
    ]


def threads_row(title, built):
    """By the wall clock, on one plant that the threads share."""

    def run(_=None):
        built.model.simulate(**built.arguments)

    count = 2 * max(2, round(0.15 / best_time(run, 0.1, fewest=2)))

    def wall(threads):
        with ThreadPoolExecutor(threads) as pool:
            began = time.perf_counter()
            list(pool.map(run, range(count)))
            return (time.perf_counter() - began) / count

    two, one = map(min, zip(*((wall(2), wall(1)) for _ in range(3))))
    return [
        f"two threads against one, {title}",
        f"{seconds(two)} and {seconds(one)} a run",
        *at_least(one / two, 1.7),
    ]


def first_use():
    """Runs, events, a steady state and sensitivities, so that all of the core is compiled."""

    def use():
        model = exothermic_cstr()
        model.simulate(1, events=[ps.When(model["T"] <= 340)], sensitivities=["Tc"])["T"]
        models.column_a_equations().solve()

    return {"time": timed(use)[0]}


def compile_row():
    with tempfile.TemporaryDirectory() as folder:
        variables = {"NUMBA_CACHE_DIR": folder}
        cold, warm = (fresh(first_use, variables=variables)["time"] for _ in range(2))
    detail = f"first use {seconds(cold)}, next process {seconds(warm)}"
    return ["compiling into an empty cache", detail, *under(cold - warm, 25, seconds)]


def ten_components(model):
    names = {
        "pr": "methane ethane propane butane pentane hexane nitrogen CO2 H2S water",
        "nrtl": "water methanol ethanol acetone benzene toluene hexane THF MEK chloroform",
    }[model]

    def make():
        liquid = ps.Fluid(*names.split(), model=model).liquid(300, 1e5, [0.1] * 10)
        return liquid.h, liquid.v, liquid.log_phi

    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):  # of estimates
        return {"time": timed(make)[0]}


def fluid_row(model):
    with tempfile.TemporaryDirectory() as folder:
        variables = {"PROCSIM_CACHE": folder}
        cold, *warm = (fresh(ten_components, model, variables=variables)["time"] for _ in range(3))
    title = f'a ten-component fluid from the cache, `"{model}"`'
    return [title, f"{seconds(cold)} with an empty cache", *under(min(warm), 0.3, seconds)]


def stall_row():
    """Conversion and pressure along a packed bed, past the weight at which no pressure is left."""
    m = ps.Model()
    X, p = m.variable("X", initial=0), m.variable("p", initial=1)
    m.add(ps.der(X) == 0.0266 * p * (1 - X) / (1 - 0.15 * X))
    m.add(ps.der(p) == -0.0166 * (1 - 0.15 * X) / (2 * p))
    cells, began = ["a stall is named", "a packed bed runs out of pressure"], time.perf_counter()
    try:
        interrupt_delay(partial(m.simulate, 100), after=PATIENCE)
    except ps.SolverError:
        return [*cells, *under(time.perf_counter() - began, 1, seconds)]
    return [*cells, f"not in {PATIENCE} s", *under(PATIENCE, 1, seconds)[1:]]


def interrupt_row(title, built, end):
    call = partial(built.solve, times=models.grid(end))
    worst = max(interrupt_delay(call, after) for after in (0.13, 0.21, 0.34))
    return [f"Ctrl-C acts, {title}", "the worst of three", *under(worst, 0.2, seconds)]


def advance_row(title, built, length, name, values):
    """One turn of a caller's loop: set an input, advance, and read a result."""

    def loop():
        simulator, began = built.model.simulator(), time.process_time()
        for step in range(STEPS):
            simulator.advance(length, set={name: values[step % 2]})
            simulator[built.results[0]]
        return (time.process_time() - began) / STEPS

    cost = min(loop() for _ in range(3))
    return [
        f"one `advance`, {title}",
        f"{length} s, with a set and a read",
        seconds(cost),
        "none",
        "",
    ]


def main():
    cstr, flash, eastman = models.cstr(), models.flash(), models.eastman()
    rows = [
        when_row("flash", flash, "drum.level", flash.solve()[1].mean()),
        when_row("CSTR", cstr, "T", 400),
        when_row("Tennessee Eastman", eastman, "reactor.P", eastman.solve()[0].mean()),
        threads_row("CSTR", cstr),
        threads_row("Tennessee Eastman", eastman),
        compile_row(),
        fluid_row("pr"),
        fluid_row("nrtl"),
        stall_row(),
        interrupt_row("CSTR", cstr, 1e6),
        interrupt_row("sampled Tennessee Eastman", models.eastman("sampled"), 1000 * models.HOUR),
        advance_row("flash", flash, 1, "feed.flow", (10, 11)),
        advance_row("Tennessee Eastman", eastman, 3, "loop18.setpoint", (393.55, 393.56)),
    ]
    return table(["measure", "detail", "value", *VERDICT], rows)
