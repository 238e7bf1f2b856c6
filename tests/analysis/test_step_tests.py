"""Step responses, their fits and tuning rules, against analytic answers."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from pytest import approx
from scipy.optimize import brentq

import procsim as ps


def lag(gain=2.0, tau=10.0, theta=3.0, **options):
    m = ps.Model(**options)
    y, u = m.variable("y", initial=0), m.parameter("u", 0)
    m.add(tau * ps.der(y) == gain * ps.delay(u, theta) - y)
    return m


def second_order(damping):
    m = ps.Model()
    y, v, u = m.variable("y", initial=5), m.variable("v", initial=0), m.parameter("u", 0)
    m.add([ps.der(y) == v, ps.der(v) == 5 - 2 * u - y - 2 * damping * v])
    return m


def logged(noise=0.0, until=200.0, steps=((20, 10), (90, -25), (140, 5))):
    """A lag of gain −0.4, time constant 12 and dead time 4.5, read at uneven times."""
    random = np.random.default_rng(1)
    t = np.union1d(random.uniform(0, until, 400), [at for at, _ in steps])
    u = 50 + sum(size * (t >= at) for at, size in steps)
    y = sum(-0.4 * size * -np.expm1(-np.maximum(t - at - 4.5, 0) / 12) for at, size in steps)
    return pd.DataFrame({"t": t, "u": u, "y": 70 + y + random.normal(0, noise, len(t))})


def numbers(model):
    return model.gain, model.time_constant, model.dead_time


@pytest.mark.parametrize(("at", "until"), [(0, 60), (7.3, 60), (1234.5, 5000)])
def test_the_figures_of_an_underdamped_step_do_not_rest_on_the_output_times(at, until):
    z, w = 0.25, math.sqrt(1 - 0.25**2)
    run = second_order(z).simulate(times=[0, until], events=[ps.Step("u", to=1, at=at)])
    info = run.step_info("y")

    def left(t):
        return np.exp(-z * t) * (np.cos(w * t) + z / w * np.sin(w * t))

    overshoot, t = math.exp(-math.pi * z / w), np.linspace(0, 50, 500_001)
    rise = brentq(lambda t: left(t) - 0.1, 0, 3) - brentq(lambda t: left(t) - 0.9, 0, 3)
    exact = {
        "overshoot": overshoot,
        "decay_ratio": overshoot**2,
        "peak_time": np.pi / w,
        "period": 2 * np.pi / w,
        "rise_time": rise,
        "settling_time": t[np.abs(left(t)) > 0.02][-1],
        "iae": 2 * np.abs(left(t[1:] - 5e-5)).sum() * 1e-4,
        "peak": 3 - 2 * overshoot,
        "at": at,
    }
    assert {name: info[name] for name in exact} == approx(exact, rel=3e-4)


def test_a_controller_is_judged_on_its_set_point_step_and_then_on_a_load():
    """The integral cancels the lag: the set point is followed as exp(−t/2)."""
    m = ps.Model()
    y, u, load = m.variable("y", initial=0), m.parameter("u", 0), m.parameter("load", 0)
    m.add(4 * ps.der(y) == u + load - y)
    m.add(pid := ps.PID("C", measure=y, drive=u, setpoint=0, gain=2, Ti=4))
    run = m.simulate(100, events=[ps.Step(pid.setpoint, 3, at=5), ps.Step(load, 1, at=25)])
    info = run.step_info(pid, band=0.05)
    assert (info.at, info.overshoot, info.decay_ratio, info.final) == (5, 0, 0, 3)
    exact = (2 * math.log(9), 2 * math.log(20), 6)
    assert (info.rise_time, info.settling_time, info.iae) == approx(exact, rel=1e-4)
    upset = run.step_info("C", at=25)  # it answers as exp(−t/4) − exp(−t/2)
    assert (upset.peak - 3, upset.peak_time, upset.iae) == approx((0.25, 4 * np.log(2), 2), 1e-3)
    assert math.isnan(upset.overshoot) and "overshoot" not in repr(upset)


def test_a_step_is_found_in_a_profile_a_simulator_and_a_saved_run(tmp_path):
    m = lag()
    profile = m.simulate(200, events=[ps.Profile("u", [0, 11.11], [0, 1], hold=True)])
    sim = m.simulator()
    sim.advance(11.11)
    sim.advance(190, set={"u": 1})
    m.simulate(
        times=np.append(np.arange(0, 12, 0.01), np.arange(12, 200, 0.5)),
        events=[ps.Step("u", 1, at=11.11)],
    ).save(tmp_path / "saved.run")
    for run in (profile, sim.run, ps.load(tmp_path / "saved.run")):
        assert run.step_info("y").settling_time == approx(3 + 10 * math.log(50), abs=0.011)
        assert numbers(ps.fit_fopdt(run, "u", "y")) == approx((2, 10, 3), abs=0.011)


def test_a_response_that_has_not_settled_or_moved_says_so():
    m = lag()
    run = m.simulate(20, events=[ps.Step("u", 1, at=1)])
    with pytest.warns(ps.ProcsimWarning, match="y has not settled by 20"):
        assert math.isnan(run.step_info("y").settling_time)
    with pytest.warns(ps.ProcsimWarning, match="y has not settled"):
        ps.fit_fopdt(run, "u", "y")
    with pytest.raises(ps.ModelError, match=r"y does not move.*ps\.Step"):
        m.simulate(20).step_info("y")
    with pytest.raises(ps.ModelError, match=r"no step, for u is 0 throughout.*ps\.Step.*before="):
        ps.fit_fopdt(m.simulate(20), input="u", output="y")


@pytest.mark.parametrize(
    "event", [ps.Step("u", -2, at=0), ps.Pulse("u", 1, 7.77, 9), ps.Ramp("u", 3, 5, 30)]
)
def test_a_run_gives_back_its_own_lag(event):
    run = lag().simulate(times=[0, 100], events=[event])
    assert numbers(ps.fit_fopdt(run, input="u", output="y")) == approx((2, 10, 3), rel=1e-4)


def test_a_test_in_manual_begins_from_the_state_that_the_loop_had_reached():
    m = lag()
    m.add(pid := ps.PID("C", measure="y", drive="u", setpoint=6, gain=0.5, Ti=10))
    state, step = m.steady_state(), ps.Step(pid.manual_output, 4, at=20)
    for run in (
        m.simulate(100, start=state, parameters={pid.manual: True}, events=[step]),
        m.simulate(100, start=state, parameters={pid.manual: True, pid.manual_output: 4}),
    ):
        assert numbers(ps.fit_fopdt(run, pid, "y")) == approx((2, 10, 3), rel=1e-4)


def test_uneven_data_with_several_steps_noise_and_gaps():
    assert numbers(ps.fit_fopdt(logged(), "u", "y")) == approx((-0.4, 12, 4.5), rel=1e-6)
    data = logged(noise=0.3)
    data.loc[::7, "y"] = np.nan
    model = ps.fit_fopdt(data, "u", "y")
    assert numbers(model) == approx((-0.4, 12, 4.5), rel=0.05)
    assert model.rms == approx(0.3, rel=0.1)


def test_a_file_is_fitted_in_si_and_plotted_as_it_was_written(tmp_path):
    data = logged(steps=[(0, 10)], until=100)
    data.to_csv(path := tmp_path / "test.csv", index=False, header=["t [min]", "u [%]", "y [degF]"])
    with pytest.raises(ps.ModelError, match="no step, for u is 60 throughout"):
        ps.fit_fopdt(path, "u", "y")
    model = ps.fit_fopdt(path, "u", "y", before=50)
    assert numbers(model) == approx((-40 / 1.8, 720, 270))
    assert "-0.4 degF per %" in repr(model)
    figure = model.plot()
    assert figure.axes[0].lines[1].get_xydata() == approx(data[["t", "y"]].to_numpy())
    plt.close(figure)
    assert ps.fit_fopdt(path, "u", "y", before="50 %", time_unit="min").dead_time == approx(4.5)


def test_what_no_lag_fits_is_not_passed_in_silence():
    step = [ps.Step("u", 1, at=1)]
    with pytest.warns(ps.ProcsimWarning, match="fits y poorly"):
        ps.fit_fopdt(second_order(0.4).simulate(30, events=step), "u", "y")
    assert ps.fit_fopdt(second_order(1).simulate(30, events=step), "u", "y").dead_time > 0.3
    with pytest.raises(ps.ModelError, match="as if the process were unstable"):
        ps.fit_fopdt(lag(tau=-10).simulate(40, events=step), "u", "y")
    with pytest.raises(ps.ModelError, match="y does not answer u by more than its noise"):
        ps.fit_fopdt(logged(noise=1000), "u", "y")
    with pytest.raises(ps.ModelError, match="no column 'flow'"):
        ps.fit_fopdt(logged(), "flow", "y")


@pytest.mark.parametrize(
    ("rule", "options", "expected"),
    [  # Each is worked out from its rule's published table, for −2·exp(−2s)/(20s + 1).
        ("simc", {}, (-2.5, 16, 0)),
        ("simc", {"closed_loop_time": 8}, (-1, 20, 0)),
        ("simc", {"controller": "PID"}, (-2.5 * 25 / 24, 50 / 3, 0.64)),
        ("imc", {"closed_loop_time": 4}, (-2.1, 21, 20 / 21)),
        ("imc", {"closed_loop_time": 3, "controller": "PI"}, (-2, 20, 0)),
        ("ziegler_nichols", {}, (-6, 4, 1)),
        ("ziegler_nichols", {"controller": "PI"}, (-4.5, 20 / 3, 0)),
        ("cohen_coon", {}, (-6.79167, 4.72464, 0.714286)),
        ("cohen_coon", {"controller": "PI"}, (-4.54167, 5.50909, 0)),
        ("cohen_coon", {"controller": "P"}, (-5.16667, None, 0)),
    ],
)
def test_each_rule_gives_settings_that_a_pid_takes(rule, options, expected):
    settings = ps.tune(ps.FOPDT(-2, 20, 2), rule, **options)
    assert settings.keys() == {"gain", "Ti", "Td"}
    assert list(settings.values()) == [value and approx(value, rel=1e-5) for value in expected]
    m = lag(-2, 20, 2, time_unit="min")
    m.add(ps.PID("C", measure="y", drive="u", setpoint=0, **settings))
    loop = m.loop("C")
    assert loop.stable
    if rule != "ziegler_nichols":
        again = ps.tune(loop, rule, **options)
        assert again == {name: value and approx(value) for name, value in settings.items()}


def test_ziegler_and_nichols_tune_a_linear_model_by_its_cycle():
    """Three equal lags cycle at a gain of 8, at √3 radians in each time constant."""
    m = ps.Model()
    x = [m.parameter("u", 0), *(m.variable(name, initial=0) for name in "abc")]
    m.add([ps.der(x[i]) == x[i - 1] - x[i] for i in (1, 2, 3)])
    settings = ps.tune(m.linearize(inputs="u", outputs={"y": -1e5 * x[3]}), "ziegler_nichols")
    period = 2 * np.pi / math.sqrt(3)
    assert settings == approx({"gain": -4.8e-5, "Ti": period / 2, "Td": period / 8})
    with pytest.raises(ps.ModelError, match="1 input and 3 outputs"):
        ps.tune(m.linearize(inputs="u"))


def test_a_process_that_integrates_or_has_no_lag():
    m = ps.Model()
    m.add(ps.der(m.variable("y", initial=0)) == 0.5 * ps.delay(m.parameter("u", 0), 2))
    assert ps.tune(m.linearize(inputs="u")) == approx({"gain": 0.5, "Ti": 16, "Td": 0})
    with pytest.warns(ps.ProcsimWarning, match="unless it integrates"):
        ramp = ps.fit_fopdt(m.simulate(30, events=[ps.Step("u", 1, at=1)]), "u", "y")
    assert ps.tune(ramp) == approx({"gain": 0.5, "Ti": 16, "Td": 0}, rel=5e-3)
    pure = ps.tune(ps.FOPDT(2, 0, 5))
    assert pure["gain"] / pure["Ti"] == approx(1 / (2 * 10)) and pure["Ti"] == approx(0.5)


def test_with_no_dead_time_the_speed_is_the_users_choice():
    model = ps.fit_fopdt(lag(theta=0).simulate(80, events=[ps.Step("u", 1, at=2)]), "u", "y")
    assert model.dead_time == 0
    assert ps.tune(model, closed_loop_time=5) == approx({"gain": 1, "Ti": 10, "Td": 0}, rel=1e-4)
    with pytest.warns(ps.ProcsimWarning, match="closed_loop_time="):
        assert ps.tune(lag(theta=0).linearize(inputs="u"))["gain"] == approx(0.5)
    with pytest.raises(ps.ModelError, match="rests on a dead time"):
        ps.tune(model, "cohen_coon")


def test_an_unstable_process_is_given_the_gains_that_steady_it():
    """exp(−s)/(5s − 1) needs a gain above 1, and cycles at √(1 + 25ω²), with tan ω = 5ω."""
    m, most = lag(-1, -5, 1), np.hypot(1, 5 * brentq(lambda w: np.arctan(5 * w) - w, 1, 2))
    for model in (m.linearize(m.steady_state({"y": 0}), "u"), ps.FOPDT(-1, -5, 1)):
        with pytest.raises(ps.ModelError, match=f"unstable, with a pole at 0.2,.*1 and {most:.4g}"):
            ps.tune(model)
    with pytest.raises(ps.ModelError, match="Did you mean 'cohen_coon'"):
        ps.tune(ps.FOPDT(1, 5, 1), "cohen-coon")
    with pytest.warns(ps.ProcsimWarning, match="make this loop unstable"):
        ps.tune(ps.FOPDT(1, 1, 10), "imc", closed_loop_time=0)


def noisy_test(m, noise):
    m.add(ps.Sensor("meter", measure="y", noise=noise, noise_period=0.3, seed=1))
    run = m.simulate(60, events=[ps.Step("u", to=1, at=5)])
    return ps.fit_fopdt(run, input="u", output="meter.output")


def test_a_sensors_noise_in_a_run_is_no_misfit():
    model = noisy_test(lag(), noise=0.2)
    assert numbers(model) == approx((2, 10, 3), rel=0.25)
    assert model.rms == approx(0.2, rel=0.2)


@pytest.mark.parametrize("noise", [0.05, 1e-9])
def test_an_oscillation_is_a_misfit_with_noise_too(noise):
    with pytest.warns(ps.ProcsimWarning, match="fits meter.output poorly"):
        noisy_test(second_order(0.1), noise)


@pytest.mark.parametrize("header", ["LT101 [M]", "LT101 [furlongz]"])
def test_a_doubtful_unit_in_a_step_test_is_refused(header):
    t = np.arange(100.0)
    table = pd.DataFrame({"t [s]": t, "u": 1.0 * (t >= 10), header: np.tanh((t - 10).clip(0) / 9)})
    with pytest.raises(ps.ModelError, match="units="):
        ps.fit_fopdt(table, "u", table.columns[2] if "z" in header else "LT101")
