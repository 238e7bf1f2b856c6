"""Controllers and dead time, against analytic answers."""

import numpy as np
import pytest
from pytest import approx
from scipy import signal

import procsim as ps
from plants import flash_plant, worst_balance

AB = ps.DiluteLiquid("A", "B")


def heated(duty=0, **initial):
    """A batch with a heat capacity of 4184 J/K."""
    return ps.CSTR("pot", AB, volume="1 L", duty=duty, initial={"T": 300, **initial})


def test_a_step_comes_through_a_dead_time_and_a_lag():
    m = ps.Model()
    y, late, u = m.variable("y", initial=0), m.variable("late"), m.parameter("u", 0)
    m.add([late == ps.delay(u, 2), ps.der(y) == late - y])
    events = [ps.Step(u, to=1, at=1)]
    run = m.simulate(times=[2.999999, 3, 4], events=events)
    assert run[late] == approx([0, 1, 1]) and run[y] == approx([0, 0, 1 - np.exp(-1)], abs=1e-6)
    first = m.simulate(2, events=events)
    for span in ((2, 4), 2):
        assert m.simulate(span, start=first).final[y] == approx(1 - np.exp(-1), abs=1e-6)
    later = m.simulate(3, start=m.steady_state(), parameters={u: 1})
    assert later.final[y] == approx(1 - np.exp(-1), abs=1e-6)


def test_a_short_pulse_survives_a_long_dead_time():
    m = ps.Model()
    y = m.variable("y", initial=0)
    m.add(
        ps.der(y) == ps.delay(ps.where((m.t > 5) & (m.t < 5.01), 100, 0), m.parameter("lag", 300))
    )
    assert m.simulate(1000).final[y] == approx(1)
    assert m.simulate(1000, parameters={"lag": 2000}).final[y] == 0


def test_a_delay_equation_follows_the_method_of_steps():
    """y' = −y(t − 1) with y = 1 before the start: y(1, 2, 3) = 0, −1/2, −1/6."""
    m = ps.Model()
    y = m.variable("y", initial=1)
    m.add(ps.der(y) == -ps.delay(y, 1))
    assert m.simulate(times=[1, 2, 3])[y] == approx([0, -1 / 2, -1 / 6], abs=2e-6)


def test_a_delayed_sine_its_slope_and_a_given_past():
    m = ps.Model()
    late, slope = m.variable("late"), m.variable("slope")
    m.add([late == ps.delay(ps.sin(5 * m.t), 3, initial=7), slope == ps.der(late)])
    with pytest.raises(ps.ModelError, match="late would have to step"):
        m.simulate(40)
    m = ps.Model()
    late, slope = m.variable("late"), m.variable("slope")
    m.add([late == ps.delay(ps.sin(5 * m.t), 3), slope == ps.der(late)])
    run = m.simulate(40)
    assert run[late] == approx(np.sin(5 * np.maximum(run.t - 3, 0)), abs=1e-5)
    assert run[slope] == approx(5 * np.cos(5 * (run.t - 3)) * (run.t >= 3), abs=1e-3)


def test_a_steady_state_sees_through_a_delay():
    m = ps.Model()
    y = m.variable("y", initial=0)
    m.add(ps.der(y) == 3 - 2 * ps.delay(y, 0.1, initial=5))
    assert m.steady_state()[y] == approx(1.5)
    assert m.simulate(1, start="steady")[y] == approx(1.5)
    assert m.simulate(0.1).final[y] == approx(-0.7)


@pytest.mark.parametrize("sign", [1, -1])
def test_the_integral_does_not_wind_up(sign):
    pid = ps.PID("pid", measure=0, setpoint=sign, gain=0.5 * sign, Ti=1, low=0, high=1)
    events = [ps.Step(pid.setpoint, to=-0.5 * sign, at=10)]
    run = ps.Flowsheet(pid).simulate(times=[0, 9.9, 10], events=events)
    assert run[pid.output] == approx([0.5, 1, 0.75 - 0.5 * np.exp(-9)], abs=1e-6)


def test_a_pid_loop_matches_its_transfer_function():
    pot, (K, Ti, Td, N) = heated(), (400, 20, 2, 10)
    pid = ps.PID("tc", measure=pot.T, drive=pot.duty, setpoint="301 K", gain=K, Ti=Ti, Td=Td)
    run = ps.Flowsheet(pot, pid).simulate(100)
    s = np.polynomial.Polynomial([0, 1])
    top = K * (Ti * s + 1) * (Td / N * s + 1)
    bottom = 4184 * s * Ti * s * (Td / N * s + 1) + top + K * Td * Ti * s * s
    expected = signal.step((top.coef[::-1], bottom.coef[::-1]), T=run.t)[1]
    assert run[pot.T] - 300 == approx(expected, abs=2e-5)
    assert run["pot.duty"][0] == approx(400) and worst_balance(run) < 1e-9


@pytest.mark.parametrize("reset", [{"Ti": 20}, {}])
def test_manual_mode_holds_the_output_and_returns_without_a_bump(reset):
    pot = heated()
    pid = ps.PID("tc", measure="pot.T", drive="pot.duty", setpoint="30 degC", gain=100, **reset)
    plant = ps.Flowsheet(pid, pot)
    events = [ps.Pulse(pid.manual, to=True, at=10, lasting=20), ps.Step(pid.manual_output, 50, 20)]
    duty = plant.simulate(times=[9.9999, 10, 19, 29, 30], events=events)["pot.duty"]
    assert duty == approx([duty[0]] * 3 + [50, 50], rel=1e-4) and duty[0] > 200
    events = [ps.Step(pid.manual, to=1, at=10), ps.Step(pid.manual_output, to=0, at=10)]
    assert plant.simulate(20, events=events).final["pot.duty"] == 0


def test_a_cascade_holds_a_level():
    feed = ps.Feed("feed", AB, flow="2 L/s")
    tank, valve = ps.MixingTank("tank", AB, area=0.5, height=2), ps.Valve("v", Kv=60, lag=2)
    inner = ps.PID(
        "fc", measure=valve.volume_flow, drive=valve.opening, setpoint="2 L/s", gain=100, Ti=2
    )
    outer = ps.PID(
        "lc", measure=tank.level, drive=inner.setpoint, setpoint="80 cm", gain=-0.01, Ti=200
    )
    plant = ps.Flowsheet(feed >> tank >> valve >> ps.Product("out"), outer, inner)
    run = plant.simulate(5000, events=[ps.Step(feed.flow, to="3 L/s", at=1000)])
    assert (run.final["tank.level"], run.final["fc.setpoint"]) == approx((0.8, 0.003), rel=1e-4)
    assert plant.steady_state()["fc.setpoint"] == approx(0.002)


def test_an_isothermal_units_temperature_can_be_driven():
    units = flash_plant().units
    drum = units["drum"]
    pid = ps.PID("pc", measure=drum.P, drive=drum.T, setpoint="1.33 bar", gain="5 K/bar", Ti=20)
    plant = ps.Flowsheet(
        units["feed"] >> drum,
        drum.vapor >> units["vent"] >> units["gas"],
        drum.liquid >> units["drain"] >> units["oil"],
        pid,
    )
    run = plant.simulate(30000, events=[ps.Step(pid.setpoint, to="1.32 bar", at=500)])
    assert run.final["drum.P"] == approx(1.32e5, rel=1e-4) and worst_balance(run) < 1e-6


def test_a_thermostat_cycles_across_its_band():
    pot = heated()
    switch = ps.OnOff(
        "tc", measure=pot.T, drive=pot.duty, setpoint=302, band="1 degC", on=4184, off=-2092
    )
    run = ps.Flowsheet(pot, switch).simulate(8)
    assert run.events["time"].tolist() == approx([0, 2.5, 4.5, 5.5, 7.5], abs=1e-5)
    assert run.events["what"].tolist()[:2] == ["tc on", "tc off"]


def test_a_sensor_lags_behind_a_ramp():
    pot = heated(duty=4184)
    sensor = ps.Sensor("tt", measure=pot.T, lag=2, dead_time=3)
    run = ps.Flowsheet(pot, sensor).simulate(10)
    since = np.maximum(run.t - 3, 0)
    assert run[sensor.output] == approx(300 + since - 2 * (1 - np.exp(-since / 2)), abs=1e-4)


def test_a_sampled_controller_holds_its_output_and_keeps_its_state():
    def halve_the_error(t, T, memory):
        memory["calls"] = memory.get("calls", 0) + 1
        calls.append(memory["calls"])
        return 4184 * (308 - T) / 2

    pot, calls = heated(), []
    block = ps.SampledController(
        "dc", measure=pot.T, drive=pot.duty, function=halve_the_error, period=1
    )
    plant = ps.Flowsheet(pot, block)
    run = plant.simulate(times=[0, 1, 2, 2.5])
    assert run[pot.T] == approx([300, 304, 306, 306.5]) and run.at(1.5)[pot.T] == approx(305)
    assert plant.simulate(1.5, start=run).final[pot.T] == approx(307.5)
    assert calls == [1, 2, 3, 4, 5]


def test_a_sampled_controllers_memory_may_be_keyed_by_units():
    def count(t, T, memory):
        calls = memory.setdefault("calls", {pot: []})[pot]
        calls.append(t)
        return len(calls)

    pot = heated()
    block = ps.SampledController("dc", measure=pot.T, drive=pot.duty, function=count, period=1)
    plant = ps.Flowsheet(pot, block)
    run = plant.simulate(2.5)
    assert [plant.simulate(1, start=run).final[pot.duty] for _ in range(2)] == [4, 4]


@pytest.mark.parametrize(
    ("function", "complaint"),
    [
        (lambda t, T: 1 / (2 - t), "At t = 2 s: dc.*ZeroDivisionError"),
        (lambda t, T: None, "returned None"),
    ],
)
def test_a_faulty_function_is_named_and_the_run_is_kept(function, complaint):
    pot = heated()
    block = ps.SampledController("dc", measure=pot.T, drive=pot.duty, function=function, period=1)
    with pytest.raises(ps.ModelError, match=complaint) as caught:
        ps.Flowsheet(pot, block).simulate(5)
    assert caught.value.run[pot.T][0] == approx(300)


@pytest.mark.parametrize(
    ("wiring", "complaint"),
    [
        ({"measure": "pot.t"}, "pid.measure.*Did you mean 'T'"),
        ({"measure": "pot.c"}, r"pot.c\[A\]"),
        ({"drive": "pot.T"}, "pid.drive is pot.T, which is no parameter"),
        ({"setpoint": "2 bar"}, "pid.setpoint.*wrong dimension"),
        ({"drive": ps.Valve("v", Kv=1).opening}, "v.opening, whose unit is not in this flowsheet"),
        ({"drive": ps.Valve("v", Kv=1).opening, "high": 100}, "limits go beyond"),
        ({"low": 2, "high": 1}, "low is above high"),
    ],
)
def test_faulty_wiring_is_named(wiring, complaint):
    arguments = {"measure": "pot.T", "drive": "pot.duty", "setpoint": 300, "gain": 1, **wiring}
    with pytest.raises(ps.ProcsimError, match=complaint):
        ps.Flowsheet(heated(), ps.PID("pid", **arguments)).simulate(1)


def heated_tank():
    water = ps.DiluteLiquid()
    feed = ps.Feed("feed", water, flow="10 L/min", T="20 degC")
    tank = ps.CSTR("tank", water, volume="50 L", duty=0)
    return feed, tank, feed >> tank >> ps.Product("out")


def test_a_difference_of_temperatures_has_no_offset(tmp_path):
    feed, tank, line = heated_tank()
    tuning = {"gain": "2.5 kW/K", "Ti": 240, "Td": 0}
    pid = ps.PID("TC", measure=tank.T - feed.T, drive=tank.duty, setpoint="18 degF", **tuning)
    run = ps.Flowsheet(line, pid).simulate(5000)
    assert run.final[tank.T] == approx(303.15)
    run.save(tmp_path / "loop.run")
    for kept in (run, ps.load(tmp_path / "loop.run")):
        assert kept["TC.error", "degC"][[0, -1]] == approx([10, 0], abs=1e-4)


def test_a_steady_state_says_that_it_holds_a_thermostat_still():
    _, tank, line = heated_tank()
    switch = ps.OnOff("TS", measure=tank.T, drive=tank.duty, setpoint=320, band=4, on="10 kW")
    with pytest.warns(ps.ProcsimWarning, match="acts at events.*TS"):
        ps.Flowsheet(line, switch).steady_state()
