"""Sensitivities, against analytic derivatives and against differences of whole runs."""

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from plants import flash_plant
from problems import draining_tank, integrator, pendulum


def decay():
    m = ps.Model()
    h, V = m.variable("h", initial=1), m.variable("V", initial=0)
    return m, h, V, m.parameter("k", 1)


def test_to_a_parameter_and_an_initial_value():
    """h = (√h₀ − kt/2)² and q = k√h."""
    m = draining_tank()
    run = m.simulate(4, sensitivities=["k", "h"])
    root = 2 - run.t / 4
    assert run.sensitivity("h", "k") == approx(-run.t * root, abs=1e-5)
    assert run.sensitivity(m["q"], m["k"]) == approx(root - run.t / 4, abs=1e-5)
    assert run.sensitivity("h", m["h"]) == approx(root / 2, abs=1e-5)
    assert run.to_frame().columns.tolist() == ["h", "q"]


@pytest.mark.parametrize("written", ["where", "when"])
def test_across_an_event_whose_time_moves(written):
    """V = 2·ln 2/k once h has fallen to a half."""
    m, h, V, k = decay()
    rate = m.parameter("rate", 2)
    m.add(
        [
            ps.der(h) == -k * h,
            ps.der(V) == (ps.where(h > 0.5, 2, 0) if written == "where" else rate),
        ]
    )
    run = m.simulate(
        times=[0.5, 2], events=[ps.When(h <= 0.5, set={rate: 0})], sensitivities=[k, h]
    )
    assert run.sensitivity(V, k) == approx([0, -2 * np.log(2)], abs=1e-5)
    assert run.sensitivity(V, h) == approx([0, 2], abs=1e-5)


def test_across_a_switch_on_time_and_a_reset():
    m, h, V, k = decay()
    m.add([ps.der(h) == -k * h, ps.der(V) == ps.where(m.t > 2 * k, 3, 0)])
    # Doubled once, at t = ln 2/k, h is 2·exp(−kt).
    run = m.simulate(
        times=[1, 3], events=[ps.When((h <= 0.5) & (m.t < 1), {h: 2 * h})], sensitivities=k
    )
    assert run.sensitivity(h, k) == approx(-2 * run.t * np.exp(-run.t), rel=1e-5)
    assert run.sensitivity(V, k) == approx([0, -6])


def test_an_event_takes_a_parameter_over():
    events = [ps.Pulse("u", to=5, at=1, lasting=1), ps.Ramp("u", to=0, at=3, lasting=2)]
    run = integrator(1).simulate(times=[1, 2, 3, 9], events=events, sensitivities=["u"])
    assert run.sensitivity("y", "u") == approx([1, 1, 2, 3])


def by_differences(model, name, value, output, **options):
    low, high = (
        model.simulate(parameters={name: value * factor}, rtol=1e-10, **options)[output]
        for factor in (1 - 1e-5, 1 + 1e-5)
    )
    return (high - low) / (2e-5 * value)


@pytest.mark.parametrize("start", [None, "steady"])
@pytest.mark.parametrize(("name", "value"), [("vent.conductance", 1e-4), ("drum.T", 350)])
def test_on_a_flowsheet(name, value, start):
    plant = flash_plant()
    options = {"times": [0, 100, 400], "events": [ps.Step("drum.T", 351, at=200)], "start": start}
    run = plant.simulate(sensitivities=[name], **options)
    for output in ("drum.P", "drum.duty", "gas.collected"):
        expected = by_differences(plant, name, value, output, **options)
        assert run.sensitivity(output, name) == approx(expected, abs=1e-4 * np.abs(expected).max())


def test_on_a_model_of_index_three():
    def swing(x):
        return pendulum(x=x, u=0, y=("guess", -1)).simulate(2, rtol=1e-10, sensitivities=["x"])

    expected = (swing(0.9001)["y"] - swing(0.8999)["y"]) / 2e-4
    assert swing(0.9).sensitivity("y", "x") == approx(expected, abs=1e-4)


def test_to_a_dead_time():
    m = ps.Model()
    y, lag = m.variable("y", initial=0), m.parameter("lag", 2)
    m.add(ps.der(y) == ps.delay(ps.where(m.t >= 1, 1, 0), lag) - y)
    run = m.simulate(times=[2, 4], sensitivities=[lag])
    assert run.sensitivity(y, lag) == approx([0, -np.exp(-1)], abs=1e-4)


def test_one_that_was_not_asked_for():
    with pytest.raises(ps.ModelError, match=r"sensitivities=\['k'\]"):
        draining_tank().simulate(1).sensitivity("h", "k")
    with pytest.raises(ps.ModelError, match="q has no number for its initial value"):
        draining_tank().simulate(1, sensitivities=["q"])


def test_a_parameter_at_zero_in_a_model_with_dead_time():
    m = ps.Model()
    y, k = m.variable("y", initial=1), m.parameter("k", 0)
    m.add(ps.der(y) == -y + 1e5 * k * ps.delay(y, 1))
    # By steps: s' = −s + 1e5·y(t − 1), with y = 1 before the start and exp(−t) after.
    expected = 1e5 * (3 - 1 / np.e) * np.exp(-2)
    assert m.simulate(3, sensitivities=[k]).sensitivity(y, k)[-1] == approx(expected, 1e-3)
