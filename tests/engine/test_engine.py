"""What a run promises whatever the model: its inputs, its limits, its threads and its ends."""

import _thread
import contextlib
import math
import signal
import subprocess
import sys
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from catalogue import build
from plants import flash_plant, worst_balance
from problems import draining_tank, exothermic_cstr, integrator


@pytest.mark.parametrize("points", [400, 500, 5000])
def test_an_adiabatic_tube_of_many_cells_runs(points):
    liquid = ps.DiluteLiquid("A", "B", density=1000, heat_capacity=4000)
    feed = ps.Feed("feed", liquid, flow="1 L/s", c={"A": "1 mol/L"}, T=300)
    reaction = ps.Reaction("A -> B", k=0.02, heat="-60 kJ/mol")
    tube = ps.TubularReactor(
        "tube", liquid, length=10, area=0.01, points=points, reactions=[reaction]
    )
    run = ps.Flowsheet(feed >> tube >> ps.Product("out")).simulate(times=[0, 300])
    # Plug flow with kτ = 2. Full conversion would add 15 K.
    left = math.exp(-2)
    assert run.final["tube.c[A]"] == approx(1000 * left, rel=1e-5)
    assert run.final["tube.T"] == approx(300 + 15 * (1 - left), abs=1e-3)
    assert worst_balance(run) < 1e-6


@pytest.mark.parametrize(
    "event",
    [
        ps.Ramp("k", to=100, at=0, lasting=100),
        ps.Profile("k", [0, 100], [0, 100]),
        ps.Follow("k", lambda t: t),
    ],
    ids=lambda event: type(event).__name__,
)
@pytest.mark.parametrize("until", [100, 1e6])
def test_a_narrow_response_to_a_moving_input_is_not_stepped_over(event, until):
    m = ps.Model()
    x, k = m.variable("x", initial=0), m.parameter("k", 0)
    m.add(ps.der(x) == ps.exp(-(((k - 60) / 2) ** 2)))
    # The Gaussian integral.
    assert m.simulate(until, events=[event]).final[x] == approx(2 * math.sqrt(math.pi), rel=1e-5)


def test_a_run_keeps_the_function_that_it_followed():
    m, runs = integrator(), []
    for a in (1.0, 2.0, 3.0):
        runs.append(m.simulate(10, events=[ps.Follow("u", lambda t: a * t)]))  # noqa: B023
    assert runs[0].at(3.31)["y"] == approx(3.31**2 / 2, rel=1e-5)


@pytest.mark.parametrize("changed", ["times", "values", "parameters", "initial", "set", "atol"])
def test_a_run_keeps_its_inputs_though_the_caller_changes_them_later(changed):
    m = ps.Model()
    y, u, k = m.variable("y", initial=0), m.parameter("u", 0), m.parameter("k", 0)
    m.add(ps.der(y) == k * u)
    options = {"parameters": {k: 2}, "initial": {y: 1}, "atol": {y: 1e-9}}
    table, reset = {"times": np.array([0.0, 10.0]), "values": np.array([0.0, 10.0])}, {y: 0}
    events = [ps.Profile(u, **table), ps.When(y > 5, set=reset)]
    run = m.simulate(times=[0, 10], events=events, **options)
    container = (options | table | {"set": reset})[changed]
    container[next(iter(container)) if isinstance(container, dict) else -1] = 3
    events.clear()
    # y = 1 + t² reaches 5 at t = 2, and is t² − 4 from there.
    assert [run.at(t)[y] for t in (1.31, 2.31)] == approx([1 + 1.31**2, 2.31**2 - 4], rel=1e-5)


def test_a_value_assigned_to_a_parameter_acts_on_the_next_run_alone():
    m = draining_tank(k=0.5)
    first = m.simulate(1)
    m["k"].value = 2
    # h = (2 − kt/2)²
    assert m.simulate(1).final["h"] == approx(1, rel=1e-5)
    assert first.at(0.331)["h"] == approx((2 - 0.331 / 4) ** 2, rel=1e-5)


def in_minutes():
    """y' = u, with u = 1 at first."""
    m = ps.Model(time_unit="min")
    m.add(ps.der(m.variable("y", initial=0)) == m.parameter("u", 1))
    return m


@pytest.mark.parametrize("by", [2, "2 min", "120 s", ("lag", "2 min", "min"), ("lag", 120, "s")])
def test_a_delay_is_in_the_models_time_unit(by):
    m = in_minutes()
    by = m.parameter(by[0], by[1], unit=by[2]) if isinstance(by, tuple) else by
    m.add(m.variable("late") == ps.delay(m["y"], by))
    assert m.simulate(times=[1, 3, 5])["late"] == approx([0, 1, 3], abs=1e-6)


@pytest.mark.parametrize(
    ("event", "area"),
    [
        (ps.Step("u", to=3, at="120 s"), 2 + 3 * 8),
        (ps.Pulse("u", to=3, at="120 s", lasting="0.05 h"), 7 + 3 * 3),
        (ps.Ramp("u", to=3, at="120 s", lasting="0.05 h"), 2 + 2 * 3 + 3 * 5),
        (ps.Profile("u", ["120 s", "5 min"], [1, 3]), 2 + 2 * 3 + 3 * 5),
        (ps.Follow("u", lambda t: t), 10**2 / 2),
    ],
    ids=["Step", "Pulse", "Ramp", "Profile", "Follow"],
)
def test_the_times_of_an_event_are_in_the_models_time_unit(event, area):
    assert in_minutes().simulate(10, events=[event]).final["y"] == approx(area)


def test_the_times_of_a_run_are_in_the_models_time_unit():
    m = in_minutes()  # y is the time elapsed, in minutes
    assert m.simulate("120 s").final["y"] == approx(2)
    assert m.simulate(("60 s", "0.05 h")).t[[0, -1]] == approx([1, 3])
    assert m.simulate(times=["30 s", "1 h"])["y"] == approx([0.5, 60])
    assert m.simulate(10).at("100 s")["y"] == approx(100 / 60)
    assert ps.sweep(m, {"u": [1]}, until="120 s", outputs="y")["y"].tolist() == approx([2])
    sim = m.simulator(t="60 s")
    sim.advance("30 s")
    assert (sim.t, sim["y"]) == approx((1.5, 0.5))


def test_a_condition_on_time_is_in_the_models_time_unit():
    m = in_minutes()
    with pytest.raises(ps.ModelError, match="or a parameter that is declared in that unit"):
        ps.When(m.t > "90 s")
    end = m.parameter("end", "90 s", unit="min")
    assert m.simulate(10, events=[ps.When(m.t > end, stop=True)]).t[-1] == approx(1.5)


def test_the_times_of_data_are_in_the_models_time_unit(tmp_path):
    m, path = in_minutes(), tmp_path / "log.csv"
    path.write_text("time (s),u\n120,1\n300,3\n")
    assert m.simulate(10, events=[ps.Profile("u", path)]).final["y"] == approx(2 + 2 * 3 + 3 * 5)
    path.write_text("time (s),y\n60,4\n120,8\n180,12\n")
    assert ps.fit(m, path, ["u"]).values["u"] == approx(4)


def test_the_times_of_a_method_and_a_linear_model_are_in_the_models_time_unit():
    m = ps.Model(time_unit="min")
    y = m.variable("y", initial=1)
    m.add(ps.der(y) == -(y**2))
    # Two steps of Euler's method: 1 − 0.5·1² = 0.5, and 0.5 − 0.5·0.5² = 0.375.
    assert m.simulate(1, method=ps.methods.NestedEuler("30 s")).final[y] == approx(0.375)
    table = ps.methods.compare(m, "60 s", [ps.methods.NestedEuler], steps=["30 s", "15 s"]).table
    assert table["step"].tolist() == approx([0.5, 0.25])
    # The slope is −2y, with y = 1/(1 + t).
    assert np.ravel(m.linearize(m.simulate(2), at="60 s").A) == approx([-1], rel=1e-5)


def test_a_controller_put_in_manual_at_a_restart_holds_its_valve():
    water = ps.DiluteLiquid()
    tank = ps.MixingTank("tank", water, area=0.5, height=2, initial={"level": 0.5})
    drain = ps.Valve("drain", Kv=20, opening=0.2)
    pid = ps.PID("pid", measure=tank.level, drive=drain.opening, setpoint=1, gain=-2, Ti=100)
    feed = ps.Feed("feed", water, flow="80 L/min")
    plant = ps.Flowsheet(feed >> tank >> drain >> ps.Product("out"), pid)
    first = plant.simulate("30 min")
    opening = first.final[drain.opening]
    assert abs(opening - 0.2) > 0.3
    held = plant.simulate("5 min", start=first, parameters={pid.manual: True})
    assert held[drain.opening] == approx(np.full(301, opening), rel=1e-6)


def test_an_event_that_only_records_costs_few_evaluations():
    m = exothermic_cstr(coolant=305)
    plain, watched = m.simulate(60), m.simulate(60, events=[ps.When(m["T"] > 380)])
    T = m.simulate(times=np.linspace(0, 60, 30001))["T"]
    assert len(watched.events) == ((T[:-1] <= 380) & (T[1:] > 380)).sum() > 20
    for count in ("steps", "jacobians", "residuals"):
        assert watched.stats[count] < 1.2 * plain.stats[count]


@contextlib.contextmanager
def interrupted_after(seconds):
    # A shell's background job starts with this signal ignored.
    usual = signal.signal(signal.SIGINT, signal.default_int_handler)
    timer = threading.Timer(seconds, _thread.interrupt_main)
    timer.start()
    try:
        yield
    finally:
        timer.cancel()
        signal.signal(signal.SIGINT, usual)


def test_a_packed_bed_that_runs_out_of_pressure_is_soon_refused():
    # Ergun's equation in Fogler's form: p = √(1 − αW), which ends at W = 50.
    m = ps.Model("W")
    X, p = m.variable("X", initial=0), m.variable("p", initial=1)
    m.add([ps.der(X) == 0.03 * (1 - X) * p, ps.der(p) == -0.02 / (2 * p)])
    m.simulate(1)
    with interrupted_after(10), pytest.raises((ps.SolverError, KeyboardInterrupt)) as caught:
        m.simulate(100)
    run = caught.value.run
    assert run.stats["steps"] < 100_000 and run.t[-1] == approx(50, rel=1e-4)
    assert caught.match(r"(?s)W = (50|49\.99).*\bp\b")
    assert run[p] ** 2 == approx(1 - 0.02 * run.t, abs=1e-5)


@pytest.mark.parametrize(
    ("kind", "field", "limit", "others"),
    [
        (ps.Column, "trays", 20_000, {"boilup": 1}),
        (ps.TubularReactor, "points", 20_000, {}),
        (ps.TubularReactor, "points", 100, {"method": "collocation", "dispersion": 1}),
        (ps.HeatExchanger, "cells", 20_000, {}),
        (ps.Splitter, "ways", 1000, {}),
    ],
)
def test_a_count_beyond_its_stated_limit_is_refused(kind, field, limit, others):
    def unit(count):
        if kind is ps.Splitter:
            return kind("thing", ways=count)
        return build(kind, **{field: count}, **others)

    assert getattr(unit(min(limit, 1000)), field) == min(limit, 1000)
    assert f"up to {limit:,}" in " ".join(kind.__doc__.split())
    with pytest.raises(ps.ModelError, match=rf"thing\.{field} is .* is {limit:,}\. Give fewer"):
        unit(limit + 1)
    with pytest.raises(ps.ModelError, match=rf"thing\.{field} is 10,000,000, and the limit"):
        unit(10**7)


def test_too_many_fractions_are_refused():
    assert len(ps.Splitter("tee", fractions=np.full(1000, 1e-3)).outlets) == 1000
    with pytest.raises(ps.ModelError, match=r"tee\.fractions has 1,000,000 .* limit is 1,000\."):
        ps.Splitter("tee", fractions=np.full(10**6, 1e-6))


def test_too_many_output_times_are_refused():
    with pytest.raises(ps.ModelError, match=r"1,000,000,000 values.* up to 10,000,000"):
        draining_tank().simulate(times=range(10**9))


def sampled_tank(function, period):
    water = ps.DiluteLiquid()
    tank, drain = ps.MixingTank("tank", water, area=0.5, height=2), ps.Valve("drain", Kv=20)
    computer = ps.SampledController(
        "computer", measure=tank.level, drive=drain.opening, function=function, period=period
    )
    feed = ps.Feed("feed", water, flow="50 L/min")
    return ps.Flowsheet(feed >> tank >> drain >> ps.Product("out"), computer)


def test_too_many_samples_are_refused_before_the_first():
    plant = sampled_tank(lambda t, level: pytest.fail("it was called"), 1e-9)
    with pytest.raises(ps.ModelError, match=r"computer: .* up to 10,000,000"):
        plant.simulate("1 h")


def test_too_many_fixed_steps_are_refused():
    class Watched(ps.methods.NestedEuler):
        def stepper(self, point):
            pytest.fail("it began 3.6e12 steps")

    with pytest.raises(ps.ModelError, match="up to"):
        integrator().simulate(3600, method=Watched(step=1e-9))


def forced():
    m = ps.Model()
    y = m.variable("y", initial=1)
    m.add(ps.der(y) == ps.sin(m.t) - ps.delay(y, 0.7) + m.parameter("u", 0))
    return m


@pytest.mark.parametrize(
    ("model", "events", "until"),
    [
        (lambda: exothermic_cstr(coolant=305), [], 10),
        (flash_plant, [ps.Ramp("feed.flow", 12, at=100, lasting=300)], 600),
        (forced, [ps.Follow("u", lambda t: ps.cos(t / 3))], 10),
    ],
    ids=["limit cycle", "ramp", "delay and time"],
)
def test_a_longer_run_repeats_the_beginning_of_a_shorter_one(model, events, until):
    m, times = model(), np.linspace(0, 0.8 * until, 41)  # short of the last step
    short, long = (m.simulate(end, times=times, events=events) for end in (until, 20 * until))
    assert np.array_equal(short.to_frame(), long.to_frame())


def test_runs_in_threads_give_the_results_of_runs_in_turn_and_print_nothing(capfd):
    def table(plant, flow):
        events = [ps.Step("feed.flow", flow, at=100), ps.When(plant["drum.level"] < 1.27)]
        run = plant.simulate(1500, events=events)
        return np.append(run.to_frame(), run.at(333.3)["drum.P"])

    flows, alone = np.linspace(8, 12, 16), flash_plant()
    expected = [table(alone, flow) for flow in flows]
    shared, interval = flash_plant(), sys.getswitchinterval()  # which the threads must assemble
    capfd.readouterr()
    sys.setswitchinterval(1e-5)
    try:
        with ThreadPoolExecutor(4) as pool:
            found = list(pool.map(table, [shared] * len(flows), flows))
    finally:
        sys.setswitchinterval(interval)
    assert np.array_equal(found, expected)
    assert capfd.readouterr() == ("", "")


def test_runs_of_one_model_overlap_and_swallow_no_output(capfd):
    everyone = threading.Barrier(5, timeout=30)

    def control(t, level):
        if t == 30:  # no run gets past here until all four have come, and the main thread too
            everyone.wait()
            everyone.wait()
        return 0.5

    plant = sampled_tank(control, 30)
    with ThreadPoolExecutor(4) as pool:
        runs = [pool.submit(plant.simulate, 90) for _ in range(4)]
        everyone.wait()
        print("out")
        print("err", file=sys.stderr)
        everyone.wait()
    assert [run.result().t[-1] for run in runs] == [90] * 4
    assert capfd.readouterr() == ("out\n", "err\n")


def test_an_interrupt_keeps_the_run_so_far():
    m = ps.Model()
    x, v = m.variable("x", initial=0), m.variable("v", initial=1)
    m.add([ps.der(x) == v, ps.der(v) == -x])
    m.simulate(1)
    with interrupted_after(0.5), pytest.raises(KeyboardInterrupt) as caught:
        m.simulate(1e6, times=np.arange(100.0))  # ten million steps or more
    run = caught.value.run
    assert 100 < run.t[-1] < 1e6
    assert run[x][:100] == approx(np.sin(np.arange(100)), abs=1e-4)
    assert m.simulate(1).final[x] == approx(math.sin(1), rel=1e-5)


def test_a_run_imports_neither_casadi_nor_sundials():
    script = (
        "import sys\n"
        "from procsim.flowsheets.cstr import events, plant\n"
        "plant.simulate(900, events=events, start='steady').at(1.234)\n"
        "print(sorted({'casadi', 'sksundae'} & sys.modules.keys()))"
    )
    result = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert result.stdout.strip() == "[]", result.stderr
