"""Implicit systems, index reduction and consistent starts."""

import itertools

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp

import problems
import procsim as ps
from problems import pendulum


def implicit_system(starts):
    m = ps.Model()
    U = [None, *(m.variable(f"U{i}", initial=starts.get(i)) for i in range(1, 9))]
    m.add([ps.der(U[3]) + 3 * ps.der(U[7]) == 5, ps.der(U[3]) == U[4] / 3])
    m.add([2 * ps.der(U[5]) + 4 * ps.der(U[8]) == 5, 2 * ps.der(U[5]) == U[6] / 4])
    m.add([1 + U[7] == U[4] + U[3], U[6] + U[5] == U[8] + 2])
    m.add([U[7] + U[8] == 10 + U[1], 1 - U[8] == 5 * U[2] + U[1] + U[3] + U[4]])
    return m


def test_fully_implicit_system():
    table = implicit_system({3: 1, 5: 1, 7: 1, 8: 1}).simulate(5).to_frame()
    assert table.iloc[0].tolist() == approx([-8, 1.2, 1, 1, 1, 2, 1, 1])
    # SciPy at 1e-10
    final = [3.976054898, -3.590421959, 5.411009048, 3.451987936]
    final += [3.273884172, 4.839173742, 7.862996984, 6.113057914]
    assert table.iloc[-1].tolist() == approx(final, rel=1e-5)


def test_conditions_that_disagree_are_named_with_the_value_demanded():
    with pytest.raises(ps.ModelError) as caught:
        implicit_system(dict.fromkeys(range(1, 9), 1)).simulate(5)
    message = str(caught.value)
    for name, demanded in (("U1", "-8"), ("U2", "1.2"), ("U6", "2")):
        assert f"{name} is given as 1, but the equations demand {demanded}" in message
    assert "U4 is given" not in message


def test_a_derivative_may_stand_nonlinearly():
    m = ps.Model()
    x = m.variable("x", initial=0)
    m.add(ps.der(x) ** 3 + ps.der(x) == m.t**3 + m.t)
    assert m.simulate(2).final[x] == approx(2, rel=1e-5)  # x' = t


def test_der_of_a_product_conserves_it_through_a_step():
    m = ps.Model()
    c, V = m.variable("c", initial=2), m.parameter("V", 1)
    m.add(ps.der(V * c) == 0)
    assert m.simulate(2, events=[ps.Step(V, to=4, at=1)]).final[c] == approx(0.5, rel=1e-5)
    assert m.simulate(2, events=[ps.Ramp(V, 4, 0.5, 1)]).final[c] == approx(0.5, rel=1e-5)


def test_second_derivatives_and_conditions_on_a_rate():
    m = ps.Model()
    x, v = m.variable("x", initial=0), m.variable("v", initial=1)
    m.add([ps.der(ps.der(x)) == -x, v == ps.der(x)])
    assert m.simulate(1).final[x] == approx(np.sin(1), rel=1e-5)


def mixing_tank(initial):
    m = ps.Model()
    c, c0 = m.variable("c", initial=initial), m.parameter("c0", 1)
    m.add(5 * ps.der(c) == c0 - c, name="balance")
    return m, c, c0


def test_mixing_tank_with_its_feed_given():
    m, c, _ = mixing_tank(0)
    assert m.simulate(5).final[c] == approx(1 - np.exp(-1), rel=1e-5)
    assert m.assemble().index == 0


@pytest.mark.parametrize("initial", [None, 1])
def test_mixing_tank_with_its_outlet_given_has_index_two(initial):
    m, c, c0 = mixing_tank(initial)
    m.specify(c == 1 + 0.5 * ps.sin(m.t), free=c0)
    run, dae = m.simulate(10), m.assemble()
    assert run["c0"] == approx(1 + 0.5 * np.sin(run.t) + 2.5 * np.cos(run.t))
    assert (dae.index, dae.free_initial_values) == (2, 0)
    assert list(dae.differentiated.values()) == [1]


def test_a_condition_against_a_hidden_constraint_is_reported():
    m, c, c0 = mixing_tank(0)
    m.specify(c == 1 + 0.5 * ps.sin(m.t), free=c0)
    with pytest.raises(ps.ModelError, match="c is given as 0, but the equations demand 1"):
        m.simulate(10)


def heated_mass(course):
    m = ps.Model()
    T, duty, goal = m.variable("T"), m.variable("duty"), m.parameter("goal", 300)
    m.add(100 * 4180 * ps.der(T) == duty)
    m.add(course(m.t, goal) == T, name="imposed")
    return m


def test_an_imposed_ramp_needs_a_constant_duty():
    assert heated_mass(lambda t, _: 300 + 0.1 * t).simulate(100)["duty"] == approx(41800)
    m = heated_mass(lambda _, goal: goal)
    run = m.simulate(100, times=[10, 30, 90], events=[ps.Ramp("goal", 304, at=20, lasting=40)])
    assert run["duty"] == approx([0, 41800, 0])
    run = m.simulate(1, events=[ps.Follow("goal", lambda t: 300 + t**2)])
    assert run["duty"] == approx(836000 * run.t)


def test_an_imposed_step_in_a_state_is_refused():
    with pytest.raises(ps.ModelError, match=r"t = 5.*T would have to step.*infinite.*'imposed'"):
        heated_mass(lambda _, goal: goal).simulate(10, events=[ps.Step("goal", to=310, at=5)])
    with pytest.raises(ps.ModelError, match="T would have to step") as caught:
        heated_mass(lambda t, _: ps.where(t > 5, 310, 300)).simulate(10)
    assert caught.value.run.t[-1] == approx(5)


@pytest.mark.parametrize(
    ("start", "angle", "speed"),
    [
        ({"x": 1, "y": 0, "u": 0, "v": 0}, np.pi / 2, 0),
        ({"x": 0.6, "u": 0, "y": ("guess", 1)}, np.pi - np.arcsin(0.6), 0),
        ({"x": 0, "u": 7, "y": ("guess", -1)}, 0, 7),  # over the top, again and again
        ({"x": 1, "u": 0, "v": 0, "y": ("guess", 0)}, np.pi / 2, 0),  # here u says nothing
    ],
)
def test_a_pendulum_swings_through_the_vertical_and_the_horizontal(start, angle, speed):
    m = pendulum(**start)
    run = m.simulate(6, rtol=1e-8)

    def in_its_angle(_, s):
        return [s[1], -9.81 * np.sin(s[0])]

    theta = solve_ivp(in_its_angle, (0, 6), [angle, speed], t_eval=run.t, rtol=1e-12, atol=1e-12).y[
        0
    ]
    assert run["x"] == approx(np.sin(theta), abs=2e-5)
    assert run["y"] == approx(-np.cos(theta), abs=2e-5)
    assert run["x"] ** 2 + run["y"] ** 2 == approx(1, abs=1e-12)
    dae = m.assemble()
    assert (dae.index, dae.free_initial_values, dae.differentiated["rod"]) == (3, 2, 2)


def test_any_index_is_reduced():
    m = ps.Model()
    x = [m.variable(f"x{i}") for i in range(6)]
    m.add([ps.der(a) == b for a, b in itertools.pairwise(x)])
    m.add(x[0] == ps.sin(m.t))
    run = m.simulate(3)
    assert m.assemble().index == 6
    assert run[x[5]] == approx(np.cos(run.t))


@pytest.mark.parametrize(
    ("problem", "digits", "index"),
    [
        (problems.akzo_nobel, 6, 1),
        (problems.robertson, 6, 1),
        (problems.transistor_amplifier, 6, 1),
        (problems.car_axis, 4, 3),
    ],
)
def test_published_test_set(problem, digits, index):
    assert problems.correct_digits(problem)[0] >= digits
    assert problem()[0].assemble().index == index


@pytest.mark.parametrize(
    ("equation", "guess", "root"),
    [
        (lambda z: np.arctan(z) == 0.5, 30, np.tan(0.5)),  # undamped Newton diverges
        (lambda z: z**3 - 2 * z + 2 == 0, 0, np.roots([1, 0, -2, 2])[0].real),  # it cycles
        (lambda z: z**2 == 4, 0, 2),  # the guess is singular
        (lambda z: ps.exp(-9000 / z) == 1e-11, None, 9000 / np.log(1e11)),  # flat at the guess
        (lambda z: ps.log(z) == -20, 5, np.exp(-20)),
        (lambda z: z**2 == 1e-20, 1, 1e-10),
    ],
)
def test_hard_starts_converge(equation, guess, root):
    m = ps.Model()
    z = m.variable("z", guess=guess)
    m.add(equation(z))
    assert m.simulate(1)[z][0] == approx(root, rel=1e-6, abs=0)


@pytest.mark.parametrize("eta", [-1, -0.5, 0, 2])
def test_leading_derivatives_that_cancel_hide_a_constraint(eta):
    # Gear and Petzold's example. Subtracting the first equation's derivative gives b = −cos t.
    m = ps.Model()
    a, b = m.variable("a"), m.variable("b")
    m.add(a + eta * m.t * b == ps.sin(m.t))
    m.add(ps.der(a) + eta * m.t * ps.der(b) + (1 + eta) * b == 0)
    run = m.simulate(2)
    assert m.assemble().free_initial_values == 0
    assert run[b] == approx(-np.cos(run.t), abs=1e-6)


def test_cancellation_is_found_where_the_coefficients_hold_states():
    # The third equation less x times the second is z = x, and then x' = −x and y' = x − 1.
    m = ps.Model()
    x, y, z = m.variable("x", initial=2), m.variable("y", initial=0), m.variable("z")
    m.add(
        [ps.der(x) == -z, ps.der(y) + ps.der(z) == -1, x * ps.der(y) + x * ps.der(z) == z - 2 * x]
    )
    assert m.simulate(1).final[y] == approx(1 - 2 / np.e, abs=1e-5)


def test_a_tiny_condition_is_checked_as_strictly_as_a_large_one():
    m = ps.Model()
    x, z = m.variable("x", initial=1e-12), m.variable("z", initial=5e-12)
    m.add([ps.der(x) == -z, z == 2 * x])
    with pytest.raises(ps.ModelError, match="demand 2e-12"):
        m.simulate(1)
