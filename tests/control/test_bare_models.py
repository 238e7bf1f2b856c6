"""Blocks on a model that is written as equations. Every expected value is analytic."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import procsim as ps
from plants import flash_plant

TIMES = np.linspace(0, 10, 11)


def heated_tank(time_unit="min", T_unit="degC", Q_unit="kW"):
    """5·T′ = 20 + 2·Q − T. Under gain 1 and Ti = 5, the loop is a first lag of 2.5."""
    m = ps.Model(time_unit=time_unit)
    T, Q = m.variable("T", 20, unit=T_unit), m.parameter("Q", 0, unit=Q_unit)
    tau = m.parameter("tau", 5, unit=time_unit)
    gain = m.parameter("K", 2, unit=T_unit and "K/kW")
    m.add(tau * ps.der(T) == 20 + gain * Q - T)
    return m, T, Q


@pytest.mark.parametrize(
    "settings",
    [
        {"setpoint": 30, "gain": 1, "Ti": 5},
        {"setpoint": "86 degF", "gain": "1000 W/K", "Ti": "300 s"},
    ],
)
def test_a_pid_works_in_the_models_own_units(settings):
    m, T, Q = heated_tank()
    m.add(pid := ps.PID("TC", measure=T, drive=Q, **settings))
    run = m.simulate(times=TIMES)
    assert run[T] == approx(30 - 10 * np.exp(-TIMES / 2.5), abs=1e-3)
    assert run[pid.output] == approx(run[Q])
    assert m.steady_state()["Q"] == approx(5)
    assert dict(m.units) == {"TC": pid}


def test_events_and_assignments_reach_the_block():
    m, T, _ = heated_tank()
    m.add(pid := ps.PID("TC", measure="T", drive="Q", setpoint=20, gain=1, Ti=1))
    pid.Ti.value = "300 s"
    run = m.simulate(times=TIMES, events=[ps.Step(pid.setpoint, to="303.15 K", at=0)])
    assert run[T] == approx(30 - 10 * np.exp(-TIMES / 2.5), abs=1e-3)


def test_a_model_with_no_units_takes_bare_numbers_alone():
    m, T, Q = heated_tank(None, None, None)
    for field, typed in (("Ti", "5 min"), ("setpoint", "30 degC"), ("gain", "1 kW/K")):
        settings = {"setpoint": 30, "gain": 1, "Ti": 5, field: typed}
        with pytest.raises(ps.ModelError, match=f"TC.{field}.*does not say what its own is"):
            m.add(ps.PID("TC", measure=T, drive=Q, **settings))
    m.add(ps.PID("TC", measure=T, drive=Q, setpoint=30, gain=1, Ti=5))
    assert m.simulate(2.5).final[T] == approx(30 - 10 / np.e, abs=1e-3)


def test_a_sensors_times_are_in_the_models_unit():
    m, T, Q = heated_tank()
    m.add(ps.Sensor("TT", measure=T, dead_time="120 s"))
    run = m.simulate(7, parameters={Q: 1})
    assert run.final["TT.output"] == approx(22 - 2 / np.e, abs=1e-4)


def test_a_sampled_controller_keeps_the_models_time():
    m, T, Q = heated_tank()
    times = []
    m.add(
        ps.SampledController(
            "C", measure=T, drive=Q, period="90 s", function=lambda t, y: times.append(t) or 0
        )
    )
    m.simulate(4)
    assert times == approx([0, 1.5, 3])


def test_a_cascade_is_added_inner_first_or_together():
    m, T, Q = heated_tank()
    inner = ps.PID("inner", measure=T, drive=Q, setpoint=20, gain=1, Ti=5)
    outer = ps.PID("outer", measure=T, drive=inner.setpoint, setpoint=25, gain=0.5, Ti=2.5)
    with pytest.raises(ps.ModelError, match=r"outer drives inner\.setpoint.*both together"):
        m.add(outer)
    m.add([outer, inner])
    assert m.simulate(5).final[T] == approx(25 - 5 / np.e, abs=1e-3)
    with pytest.raises(ps.ModelError, match="already has a block"):
        m.add(inner)


def test_one_block_serves_two_models():
    pid = ps.PID("TC", measure="T", drive="Q", setpoint=30, gain=1, Ti=5)
    models = [heated_tank(unit)[0] for unit in ("min", "h")]
    for m in models:
        m.add(pid)
    assert [m.simulate(2.5).final["T"] for m in models] == approx([30 - 10 / np.e] * 2, abs=1e-3)


def test_a_flowsheet_takes_a_block_after_it_is_built():
    plant = flash_plant()
    plant.add(ps.Sensor("PT", measure="drum.P", lag="1 s"))
    state = plant.steady_state()
    assert state["PT.output"] == approx(state["drum.P"])
    assert plant.simulate(1, initial={"PT.output": 1e5})["PT.output"][0] == approx(1e5)
    with pytest.raises(ps.ModelError, match=r"ps\.Flowsheet"):
        plant.add(ps.Mixer("mixer"))


def test_settings_from_a_table_are_converted_to_the_models_units():
    t = np.arange(0, 2000, 10.0)
    rise = 2 * (1 - np.exp(-np.maximum(t - 100, 0) / 300))
    table = pd.DataFrame({"time [s]": t, "Q [kW]": 1.0 * (t >= 100), "T [degC]": 20 + rise})
    settings = ps.tune(ps.fit_fopdt(table, "Q", "T"), closed_loop_time="2.5 min")
    assert (settings["gain"], settings["Ti"]) == approx((1000, 300), rel=1e-3)
    m, T, Q = heated_tank()
    m.add(ps.PID("TC", measure=T, drive=Q, setpoint=30, **settings))
    assert m.simulate(2.5).final[T] == approx(30 - 10 / np.e, abs=1e-2)


def test_kelvins_may_be_deviations_in_a_model_and_are_doubted_in_a_flowsheet():
    m, T, Q = heated_tank(T_unit="K")
    m.add(ps.PID("TC", measure=T, drive=Q, setpoint=-5, gain=1, Ti=5))
    assert m.steady_state()[T] == approx(-5)
    with pytest.warns(ps.ProcsimWarning, match='TC.setpoint is 60.*"60 degC"'):
        flash_plant().add(ps.PID("TC", measure="feed.T", setpoint=60, gain=1))


def test_an_mpc_says_when_it_winds_up_the_loop_below_it():
    def run(**limits):
        m, T, Q = heated_tank()
        inner = ps.PID("TC", measure=T, drive=Q, setpoint=20, gain=1, Ti=5, high=5)
        m.add([inner, ps.MPC("mpc", measure=T, drive=inner.setpoint, period=1, **limits)])
        return m.simulate(100)

    with pytest.warns(ps.ProcsimWarning, match=r"mpc winds up TC\.setpoint"):
        run(setpoint=40)
    assert run(setpoint=28).final["T"] == approx(28, abs=0.01)
