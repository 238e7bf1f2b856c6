"""A sensor's noise: its statistics, and that it is a function of time and the seed alone."""

import numpy as np
import pytest
from pytest import approx
from scipy import stats

import procsim as ps


def loop(**sensor):
    m = ps.Model()
    y, u = m.variable("y", initial=0), m.parameter("u", 0)
    m.add(5 * ps.der(y) == u - y)
    m.add(gauge := ps.Sensor("gauge", measure=y, lag=1, **sensor))
    m.add(ps.PID("pid", measure=gauge, drive=u, setpoint=1, gain=2, Ti=5))
    return m


def test_noise_is_gaussian_white_and_each_sensors_own():
    pot = ps.CSTR("pot", ps.DiluteLiquid(), volume=1, duty=0, initial={"T": 300})
    pair = [ps.Sensor(name, measure=pot.T, noise="0.9 degF", seed=1) for name in "ab"]
    count = 4000
    run = ps.Flowsheet(pot, *pair).simulate(times=np.arange(2, 2 * count + 2) / 2)
    a, b = ((run[sensor.output] - 300) / 0.5 for sensor in pair)
    for values in (a[::2], a[1::2], b[::2]):  # at whole periods, and between them
        assert stats.kstest(values, "norm").pvalue > 0.01
    a, b, four_sigma = a[::2], b[::2], 4 / np.sqrt(count)
    assert max(abs(np.mean(a[lag:] * a[:-lag])) for lag in range(1, 50)) < four_sigma
    assert abs(np.mean(a * b)) < four_sigma


def test_a_seed_gives_one_run_on_any_grid_and_when_stepped():
    m = loop(noise=0.1, seed=7)
    end = m.simulate(10).final["u"]
    assert loop(noise=0.1, seed=7).simulate(times=[3.33, 10]).final["u"] == end
    assert m.simulate((4, 10), start=m.simulate(4)).final["u"] == approx(end, abs=1e-5)
    sim = m.simulator()
    for length in (0.25, 3.01, 6.74):
        sim.advance(length)
    assert sim["u"] == approx(end, abs=1e-5)
    assert abs(loop(noise=0.1, seed=8).simulate(10).final["u"] - end) > 1e-3


def test_the_plant_feels_all_the_noise_that_is_shown():
    m = ps.Model(time_unit="min")
    total = m.variable("total", initial=0)
    m.add(gauge := ps.Sensor("gauge", measure=0, noise=1, noise_period="30 s"))
    m.add(ps.der(total) == gauge.output)
    run = m.simulate(times=np.linspace(0, 50, 10_001))
    assert run.final[total] == approx(np.trapezoid(run[gauge.output], run.t), abs=1e-4)


def test_steady_states_and_linear_models_see_no_noise():
    noisy, clean = loop(noise=0.1), loop()
    assert noisy.steady_state()["y"] == approx(1, abs=1e-9)
    assert noisy.simulate((3.3, 4), start="steady")["y"][0] == approx(1, abs=1e-9)
    assert noisy.linearize().poles == approx(clean.linearize().poles)
    quiet = noisy.simulate(5, parameters={"gauge.noise": 0})
    assert quiet["y"] == approx(clean.simulate(5)["y"], abs=1e-5)


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"noise": -1}, "gauge.noise is -1"),
        ({"noise": 1, "seed": 0.5}, "gauge.seed is 0.5"),
        ({"noise_period": 1}, "noise_period= needs noise="),
    ],
)
def test_faulty_noise_is_named(arguments, complaint):
    with pytest.raises(ps.ModelError, match=complaint):
        loop(**arguments)
