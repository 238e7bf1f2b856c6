"""Models that cannot be solved, and what their messages say."""

import math

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from problems import draining_tank, pendulum, tanks_in_series


def message_of(model):
    with pytest.raises(ps.ModelError) as caught:
        model.simulate(1)
    report = model.check()
    assert not report.ok
    assert report == str(caught.value)
    return str(caught.value)


def test_one_equation_too_many_names_those_that_clash():
    m = draining_tank()
    m.add(m["q"] == 1, name="fixed flow")
    other = m.variable("other", initial=0)
    m.add(ps.der(other) == 1, name="bystander")
    message = message_of(m)
    assert "1 equation too many" in message
    assert "'outflow'" in message and "'fixed flow'" in message and "bystander" not in message


def test_one_equation_too_few_names_the_candidates():
    m = ps.Model()
    h, q, k = m.variable("h", initial=1), m.variable("q"), m.variable("k")
    m.add([ps.der(h) == 1 - q, q == k * ps.sqrt(h)])
    candidates = message_of(m).split("1 equation too few. The candidates are:\n")[1].split("\n")[0]
    assert sorted(candidates.strip().split(", ")) == ["h", "k", "q"]


def test_both_faults_are_found_when_the_counts_match():
    m = ps.Model()
    a, b, c = (m.variable(name) for name in "abc")
    m.add([a == 1, a == 2, b + c == 0])
    message = message_of(m)
    assert "too many" in message and "too few" in message and "'a == 2'" in message


@pytest.mark.parametrize("right", [2, 3])
def test_equations_that_are_dependent_only_numerically(right):
    m = ps.Model()
    a, b, c = (m.variable(name) for name in "abc")
    m.add(a + b == 1, name="first")
    m.add(2 * a + 2 * b == right, name="second")
    m.add(c == a, name="bystander")
    message = message_of(m)
    assert "dependent" in message and "'first', 'second'" in message and "bystander" not in message


def test_a_closed_loop_of_balances_is_dependent():
    m = ps.Model()
    flows = [m.variable(f"F{i}") for i in range(700)]
    m.add([a == b for a, b in zip(flows, flows[1:] + flows[:1])])
    assert "dependent" in message_of(m)


def test_an_unused_variable():
    m = draining_tank()
    m.variable("spare")
    assert "Unused, in no equation at all: spare" in message_of(m)


def test_a_variable_of_another_model():
    m = draining_tank()
    m.add(m.variable("z") == pendulum()["tension"], name="borrowed")
    assert "'borrowed' uses tension, which belongs to another model" in message_of(m)


def test_an_equation_that_is_a_constant():
    m = draining_tank()
    with pytest.raises(ps.ModelError, match="'sums' is the constant True"):
        m.add(1 + 1 == 2, name="sums")
    m.add(m["k"] == 0.5, name="known")
    assert "'known' holds no variable" in message_of(m)


@pytest.mark.parametrize("function", [ps.log, ps.sqrt, lambda x: ps.maximum(0, ps.log(x))])
def test_nan_at_the_start_names_the_equation_and_the_value(function):
    m = ps.Model()
    x, y = m.variable("x", initial=-1), m.variable("y")
    m.add(ps.der(x) == 1)
    m.add(y == function(x), name="culprit")
    assert "'culprit' gives y = NaN from x = -1" in message_of(m)


def test_a_missing_initial_condition():
    assert "needs 1 more initial condition" in message_of(pendulum(x=0.5))


def test_a_message_about_five_thousand_equations_fits_a_screen():
    m = tanks_in_series(5000)
    m.add(m["c4999"] == 1)
    message = message_of(m)
    assert len(message) < 1500 and message.count("\n") < 20


def test_a_blow_up_is_named_and_the_run_is_kept(capfd):
    m = ps.Model()
    calm, y = m.variable("calm", initial=1), m.variable("y", initial=1)
    m.add([ps.der(calm) == -calm, ps.der(y) == y**2])
    with pytest.raises(ps.SolverError, match="y is growing without bound") as caught:
        m.simulate(2)
    run = caught.value.run
    assert run.t[-1] == approx(1, abs=1e-4)
    assert run[y][:100] == approx(1 / (1 - run.t[:100]), rel=1e-4)  # analytic
    assert capfd.readouterr() == ("", "")


def test_a_root_of_a_truly_negative_number_ends_the_run():
    m = ps.Model()
    x, y = m.variable("x", initial=1), m.variable("y", initial=0)
    m.add(ps.der(x) == -1)
    m.add(ps.der(y) == ps.sqrt(x), name="rooted")
    with pytest.raises(ps.SolverError, match=r"'rooted' gives der\(y\) = NaN") as caught:
        m.simulate(2)
    assert caught.value.run.t[-1] == approx(1, abs=1e-3)


def test_a_solution_that_ceases_to_exist():
    m = ps.Model()
    x, z = m.variable("x", initial=1), m.variable("z", guess=1)
    m.add([ps.der(x) == -1, z**2 == x])
    with pytest.raises(ps.SolverError, match="fastest-moving first:\n    z =") as caught:
        m.simulate(2)
    assert caught.value.run.t[-1] == approx(1, abs=1e-4)


def test_a_result_that_is_not_a_number_warns_when_read():
    m = ps.Model()
    x, y = m.variable("x", initial=1), m.variable("y")
    m.add([ps.der(x) == -1, y == ps.log(x)])
    run = m.simulate(2, times=[0, 1.5])
    with pytest.warns(ps.ProcsimWarning, match="y: not a finite number, first at t = 1.5"):
        assert np.isnan(run.final[y])


def test_python_functions_on_a_variable_point_to_ours():
    h = draining_tank()["h"]
    with pytest.raises(ps.ModelError, match=r"ps\.exp"):
        math.exp(h)
    with pytest.raises(ps.ModelError, match=r"ps\.where"):
        bool(h > 0)
    with pytest.raises(ps.ModelError, match=r"numpy\.floor"):
        np.floor(h)


def test_check_describes_a_sound_model():
    report = draining_tank().check()
    assert report.ok and "index 1, with 1 free initial value" in report


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({}, "Say how long"),
        ({"until": -1}, "after the start"),
        ({"until": 1, "times": [0, 2]}, "outside the run"),
        ({"until": 1, "times": [0.5, 0.2]}, "rise"),
        ({"until": 1, "times": 100}, "not a list"),
        ({"until": 1, "rtol": 0}, "rtol"),
        ({"until": 1, "atol": -1}, "atol"),
        ({"until": 1, "start": "stedy"}, "start="),
        ({"until": 1, "parameters": {"h": 1}}, "h is not a parameter"),
    ],
)
def test_bad_arguments_are_explained(arguments, complaint):
    with pytest.raises(ps.ModelError, match=complaint):
        draining_tank().simulate(**arguments)
