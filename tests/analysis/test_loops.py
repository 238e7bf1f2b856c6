"""Loop margins and stability, against analytic answers and python-control."""

import math

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq

import procsim as ps
from procsim.flowsheets import column_a

W = np.array([0.003, 0.1, 0.9, 12.0])
S = 1j * W


def process(numerator, denominator, dead_time=0.0, **options):
    """A model of y from u, in the controllable canonical form."""
    m = ps.Model(**options)
    y, u = m.variable("y"), m.parameter("u", 0)
    x = [m.variable(f"x{i}", initial=0) for i in range(len(denominator) - 1)]
    lower = sum(a * state for a, state in zip(denominator[::-1], x))
    terms = [*x, (ps.delay(u, dead_time) - lower) / denominator[0]]
    m.add([ps.der(state) == rate for state, rate in zip(x, terms[1:])])
    m.add(y == sum(b * term for b, term in zip(numerator[::-1], terms)))
    return m


def controlled(*plant, **settings):
    m = process(*plant)
    m.add(ps.PID("C", measure="y", drive="u", **{"setpoint": 0, **settings}))
    return m


def loop_of(*plant, **settings):
    return controlled(*plant, **settings).loop("C")


def test_the_margins_of_a_lag_with_dead_time():
    """The integral cancels the lag, which leaves L = exp(−2s)/(5s)."""
    m = process([1], [10, 1], 2)
    m.add(pid := ps.PID("C", measure="y", drive="u", setpoint=1, gain=2, Ti=10))
    loop = m.loop(pid, state := m.steady_state())
    assert loop.stable and state.stable
    assert loop.response(W) == approx(np.exp(-2 * S) / (5 * S), rel=1e-10)
    assert loop.gain_margin == approx(5 * np.pi / 4) == approx(3.927, abs=5e-4)
    assert loop.phase_margin == approx(90 - math.degrees(0.4)) == approx(67.08, abs=5e-3)
    assert (loop.gain_crossover, loop.phase_crossover) == approx((0.2, np.pi / 4))
    assert loop.delay_margin == approx(5 * np.pi / 2 - 2)
    s = 1j * np.linspace(0.1, 2, 100_000)
    assert loop.peak_sensitivity == approx(np.abs(1 / (1 + np.exp(-2 * s) / (5 * s))).max())
    cycle = brentq(lambda w: 2 * w + np.arctan(10 * w) - np.pi, 0.1, 2)
    assert loop.ultimate_period == approx(2 * np.pi / cycle)
    assert loop.ultimate_gain == approx(np.hypot(1, 10 * cycle))
    assert loop.process.response(W).ravel() == approx(np.exp(-2 * S) / (10 * S + 1))
    assert "stable; gain margin 3.927, phase margin 67.08°" in repr(loop)


@pytest.mark.parametrize("gain", [7.8, 7.9, 30, 2000])
def test_dead_time_makes_a_loop_unstable(gain):
    """With L = gain·exp(−2s)/(10s), the phase margin is 90° less the dead time's lag."""
    m = controlled([1], [10, 1], 2, gain=gain, Ti=10)
    loop = m.loop("C", state := m.steady_state())
    assert loop.stable == state.stable == (gain < 2.5 * np.pi) == (loop.phase_margin > 0)
    assert loop.gain_margin == approx(2.5 * np.pi / gain)
    assert loop.phase_margin % 360 == approx((90 - math.degrees(gain / 5)) % 360)


def test_a_run_cycles_at_the_ultimate_gain_and_period():
    m = controlled([-3], [4, 5, 1], 1.5, gain=-0.2, setpoint=1)
    loop = m.loop("C")
    run = m.simulate(times=np.linspace(0, 90, 9001), parameters={"C.gain": loop.ultimate_gain})
    y = run["y"]
    tops = np.flatnonzero((y[1:-1] > y[2:]) & (y[1:-1] > y[:-2]))[2:] + 1
    assert y[tops] == approx(y[tops[0]], rel=1e-3)
    assert np.diff(run.t[tops]) == approx(loop.ultimate_period, abs=0.011)


@pytest.mark.parametrize("gain", [0.5, 2, 10])
def test_an_unstable_process_needs_a_gain_that_is_neither_low_nor_high(gain):
    loop = loop_of([1], [5, -1], 1, gain=gain)
    cycle = brentq(lambda w: np.arctan(5 * w) - w, 0.1, 2)
    assert np.multiply(loop.gain_range, gain) == approx([1, np.hypot(1, 5 * cycle)])
    assert loop.stable == (gain == 2) and not loop.process.stable
    if gain < 1:
        with pytest.warns(ps.ProcsimWarning, match="unstable, and would be stable at 2 to 14.4"):
            assert loop.gain_margin > 1


def test_a_conditionally_stable_loop_has_a_margin_each_way():
    """By Routh's test, s³ + k(s + 1)² = 0 is stable for k above 1/2."""
    loop = loop_of([1, 2, 1], [1, 0, 0, 0], gain=2)
    assert loop.stable and loop.gain_range == approx((0.25, math.inf))
    assert not loop_of([1, 2, 1], [1, 0, 0, 0], gain=0.4).stable


def test_an_integrating_process():
    loop = loop_of([0.5], [1, 0], 2, gain=0.5, Ti=16)
    assert loop.stable and (loop.ultimate_gain, loop.ultimate_period) == approx((np.pi / 2, 8))
    # Skogestad, J. Process Control 13 (2003) 291, gives these for his own tuning.
    assert loop.gain_margin == approx(2.96, abs=0.005)
    assert (loop.phase_margin, loop.peak_sensitivity) == approx((46.9, 1.70), rel=3e-3)
    hopeless = loop_of([0.5], [1, 0], 2, gain=0.5, Ti=1.5)
    assert not hopeless.stable and "unstable at any gain" in repr(hopeless)


def test_a_gain_of_the_wrong_sign():
    loop = loop_of([1], [10, 1], 2, gain=-2, Ti=10)
    assert not loop.stable and loop.phase_margin < 0 < loop.ultimate_gain
    with pytest.warns(ps.ProcsimWarning, match="check the sign"):
        assert math.isnan(loop.gain_margin)


def test_loops_with_no_lag_or_no_limit():
    echo = loop_of([1], [1], 3, gain=0.4)
    assert (echo.gain_margin, echo.ultimate_period) == approx((2.5, 6))
    assert echo.stable and echo.phase_margin == math.inf
    assert not loop_of([1], [1], 3, gain=1.2).stable
    first_order = loop_of([1], [10, 1], gain=50, Ti=10)
    assert first_order.gain_margin == first_order.ultimate_gain == math.inf
    assert first_order.phase_margin == approx(90)
    # (1 − s)/(1 + s) under a gain k has its pole at (1 + k)/(k − 1).
    assert loop_of([-1, 1], [1, 1], gain=0.25).gain_margin == approx(4)


@pytest.mark.parametrize(
    "plant", [([1], [1, 3, 3, 1]), ([-2, 1], [6, 11, 6, 1]), ([25], [2, 1.1, 50.05, 25])]
)
def test_margins_agree_with_python_control(plant):
    control = pytest.importorskip("control")
    loop, s = loop_of(*plant, gain=0.05, Ti=2, Td=0.5), control.tf("s")
    theirs = 0.05 * (1 + 1 / (2 * s) + 0.5 * s / (0.05 * s + 1)) * control.tf(*plant)
    gain, phase, distance, *_ = control.stability_margins(theirs)
    assert loop.response(W) == approx(theirs(S))
    assert (loop.gain_margin, loop.phase_margin) == approx((gain, abs(phase)))
    assert loop.peak_sensitivity == approx(1 / distance, rel=1e-5)


def test_each_loop_of_a_cascade_is_opened_with_the_other_closed():
    m = process([1], [2, 1], 0.3)
    z = m.variable("z", initial=0)
    m.add(20 * ps.der(z) == 3 * m["y"] - z)
    inner = ps.PID("inner", measure="y", drive="u", setpoint=0, gain=3, Ti=2)
    sensor = ps.Sensor("sensor", measure=z, dead_time=4, lag=1)
    outer = ps.PID("outer", measure=sensor, drive=inner.setpoint, setpoint=1, gain=0.5, Ti=20)
    m.add([inner, sensor, outer])
    fast = 3 * (1 + 1 / (2 * S)) * np.exp(-0.3 * S) / (2 * S + 1)
    slow = 0.5 * (1 + 1 / (20 * S)) * 3 / (20 * S + 1) * np.exp(-4 * S) / (S + 1)
    state = m.steady_state()
    assert m.loop(outer, state).response(W) == approx(slow * fast / (1 + fast))
    assert m.loop(inner, state).response(W) == approx(fast * (1 + slow))
    for factor in (0.99, 1.01):
        gain = 0.5 * factor * m.loop(outer, state).gain_margin
        assert m.steady_state(parameters={outer.gain: gain}).stable == (factor < 1)


@pytest.mark.parametrize("integral", [{"Ti": 10}, {}])
def test_a_controller_whose_bias_is_driven(integral):
    m = controlled([1], [10, 1], 2, gain=2, **integral)
    m.specify(m["C.bias"] == m.parameter("load", 0.3), free="C.bias")
    exact = 2 * (1 + bool(integral) / (10 * S)) * np.exp(-2 * S) / (10 * S + 1)
    assert m.loop("C").response(W) == approx(exact)


def test_a_loop_in_manual_is_taken_at_the_output_that_it_holds():
    m = ps.Model()
    y, u = m.variable("y", initial=0), m.parameter("u", 3)
    m.add(ps.der(y) == u**2 - y)
    m.add(ps.PID("C", measure=y, drive=u, setpoint=50, gain=2, Ti=1, high=4, manual=True))
    with pytest.warns(ps.ProcsimWarning, match="C is in manual"):
        assert m.loop("C").response(W) == approx(2 * 6 / S)
    with pytest.raises(ps.ModelError, match="C is at a limit of its output in this state, 4"):
        m.loop("C", m.steady_state(parameters={"C.manual": False}))


def test_only_the_controller_that_a_selector_has_chosen_has_a_loop():
    m = process([1], [10, 1], 2)
    pids = [ps.PID(name, measure="y", setpoint=y, gain=2, Ti=10) for name, y in zip("AB", (1, 5))]
    m.add([*pids, ps.Selector("S", measure=pids, select="low", drive="u")])
    state = m.steady_state()
    assert m.loop("A", state).response(W) == approx(np.exp(-2 * S) / (5 * S))
    with pytest.raises(ps.ModelError, match=r"B does not reach its measurement.*selector"):
        m.loop("B", state)


def test_what_has_no_loop_says_why():
    m = process([1], [10, 1])
    m.add(ps.SampledController("D", measure="y", drive="u", period=1, function=lambda t, y: -y))
    m.add(ps.PID("idle", measure="y", setpoint=0, gain=1))
    with pytest.raises(ps.ModelError, match=r"D is sampled.*half the period"):
        m.loop("D")
    with pytest.raises(ps.ModelError, match=r"idle does not reach its measurement.*sampled"):
        m.loop("idle", m.simulate(1))
    with pytest.raises(ps.ModelError, match="Did you mean 'idle'"):
        m.loop("idel")
    with pytest.raises(ps.ModelError, match="other is not in this plant"):
        m.loop(ps.PID("other", measure="y", setpoint=0, gain=1))


def test_a_column_turns_unstable_at_its_gain_margin():
    column = column_a.column
    analyser = ps.Sensor("analyser", measure=column.xD["light"], dead_time="1 min")
    top = ps.PID("XD", measure=analyser, drive=column.reflux, setpoint=0.99, gain=400, Ti="4 min")
    bottom = ps.PID(
        "XB", measure=column.xB["light"], drive=column.boilup, setpoint=0.01, gain=-600, Ti=200
    )
    plant = ps.Flowsheet(*column_a.plant._parts, analyser, top, bottom)
    state = plant.steady_state()
    loop = plant.loop(top, state)
    assert loop.stable and 2 < loop.gain_margin < 20
    edge = plant.steady_state(state, parameters={top.gain: 400 * loop.gain_margin}).eigenvalues
    assert edge[edge.imag > 0][0] == approx(1j * loop.phase_crossover, rel=1e-5)


def test_the_plots_hold_the_response_and_the_margins():
    loop = loop_of([1], [10, 1], 2, gain=2, Ti=10)
    figure, axes = plt.subplots(3)
    assert loop.bode(W, ax=axes[:2]) is loop.nyquist(ax=axes[2]) is figure
    assert axes[0].lines[0].get_ydata() == approx(1 / (5 * W))
    assert axes[1].lines[0].get_ydata() == approx(-90 - np.degrees(2 * W))
    assert "gain margin 3.93, phase margin 67.1°" in axes[0].get_legend().texts[0].get_text()
    x, y = axes[2].lines[2].get_data()
    assert np.nanmin(np.hypot(x + 1, y)) == approx(1 / loop.peak_sensitivity, rel=1e-3)
    with pytest.raises(ps.ModelError, match="two axes"):
        loop.bode(ax=axes[0])
    plt.close(figure)
