"""Steady states and published reactors. Transients are from SciPy's Radau at rtol 1e-10."""

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from problems import exothermic_cstr, integrator, pendulum


@pytest.mark.parametrize(
    ("coolant", "guess", "expected", "eigenvalue", "stable"),
    [
        (300, (0.9, 320), (0.87725295, 324.475443), -1.048905 + 0.538825j, True),
        (300, (0.5, 350), (0.49991829, 350.005529), 2.834443, False),
        (300, (0.2, 370), (0.20876138, 369.704913), 1.357326 + 1.540200j, False),
        (290, None, (0.95194123, 312.656209), -1.091777, True),
        (305, None, (0.13519600, 378.065223), 0.293404 + 3.421879j, False),  # in a limit cycle
    ],
)
def test_steady_states_of_the_exothermic_cstr(coolant, guess, expected, eigenvalue, stable):
    guess = guess and dict(zip(["cA", "T"], guess))
    state = exothermic_cstr().steady_state(guess, parameters={"Tc": coolant})
    assert (state["cA"], state["T"]) == approx(expected, rel=1e-7)
    assert state.eigenvalues[0] == approx(eigenvalue, rel=1e-5)
    assert state.stable is stable


def test_a_steady_state_needs_no_initial_conditions():
    state = exothermic_cstr(initial=(None, None)).steady_state({"cA": 0.2, "T": 370})
    assert state["T"] == approx(369.704913)


def test_the_exothermic_cstr_cools_down():
    run = exothermic_cstr(290).simulate(10, times=[0.5, 1, 2, 5, 10])
    assert run["cA"] == approx([0.5821360, 0.7115845, 0.8643732, 0.9484844, 0.9519265], rel=1e-5)
    assert run["T"] == approx([332.0038, 318.6015, 312.7398, 312.6248, 312.6561], rel=2e-6)


def test_the_exothermic_cstr_falls_into_a_limit_cycle():
    m = exothermic_cstr(305)
    peak = ps.When(ps.der(m["T"]) < 0)
    run = m.simulate(60, times=np.linspace(30, 60, 30001), events=[peak])
    peaks = run.events["time"].to_numpy()
    assert peaks[0] == approx(0.5804133, rel=1e-5)
    assert run.at(peaks[0])["T"] == approx(441.4498, rel=1e-5)
    assert peaks[-1] - peaks[-2] == approx(2.192901, rel=1e-4)
    assert (run["T"].min(), run["T"].max()) == approx((362.4505, 405.4536), rel=2e-5)
    assert (run["cA"].min(), run["cA"].max()) == approx((0.03494884, 0.2800035), rel=3e-4)


def van_de_vusse():
    """Klatt and Engell (1998), at the operating point of Chen, Kremling and Allgöwer (1995)."""
    m = ps.Model()
    cA, cB = m.variable("cA", guess=2), m.variable("cB", guess=1)
    T, TK = m.variable("T", guess=110), m.variable("TK", guess=110)
    f, heat, UA = m.parameter("f", 14.19), 0.9342 * 3.01, 4032 * 0.215
    k1, k3 = 1.287e12 * ps.exp(-9758.3 / (T + 273.15)), 9.043e9 * ps.exp(-8560 / (T + 273.15))
    released = -(4.2 * k1 * cA - 11 * k1 * cB - 41.85 * k3 * cA**2)
    m.add(ps.der(cA) == f * (5.1 - cA) - k1 * cA - k3 * cA**2)
    m.add(ps.der(cB) == -f * cB + k1 * cA - k1 * cB)
    m.add(ps.der(T) == f * (104.9 - T) + released / heat + UA * (TK - T) / (heat * 10))
    m.add(ps.der(TK) == (-1113.5 + UA * (T - TK)) / 10)
    return m


def test_van_de_vusse_reactor():
    m = van_de_vusse()
    state = m.steady_state()
    assert list(state.values()) == approx([2.140210530, 1.090304361, 114.1910844, 112.9065929])
    assert state.eigenvalues == approx([-13.65854, -20.51555, -37.44036, -117.8129], rel=1e-6)
    for start in ("steady", state):
        run = m.simulate(1, times=[0.01, 0.1, 1], start=start, events=[ps.Step("f", to=20, at=0)])
        assert run["cB"] == approx([1.044655, 1.051235, 1.066536], rel=5e-6)
        assert run["T"] == approx([113.8042, 113.6321, 113.9841], rel=5e-6)


def test_start_up_of_the_propylene_glycol_reactor():
    """Fogler, Elements of Chemical Reaction Engineering, 4th edition, in its own units."""
    m = ps.Model()
    C = [m.variable(f"C{s}", initial=v) for s, v in zip("ABCM", [0, 3.45, 0, 0])]
    T, V = m.variable("T", initial=75), 500 / 7.484
    fed, cp = np.array([80, 1000, 0, 100]), np.array([35, 18, 46, 19.5])
    v0 = 80 / 0.923 + 1000 / 3.45 + 100 / 1.54
    r = 16.96e12 * ps.exp(-32400 / (1.987 * (T + 460))) * C[0]
    m.add([ps.der(c) == (F - v0 * c) / V + nu * r for c, F, nu in zip(C, fed, [-1, -1, 1, 0])])
    Q = 18000 * (60 - T) * (1 - np.exp(-16000 / 18000))
    m.add(V * np.dot(C, cp) * ps.der(T) == Q - fed @ cp * (T - 75) + 36000 * r * V)
    run = m.simulate(4, times=[0.5, 1, 1.417064, 1.5, 4])
    assert run[T] == approx([86.11145, 102.2046, 151.1595, 146.4677, 138.5305], rel=1e-5)
    assert run.final["CC"] == approx(0.1433199, rel=1e-5)
    assert m.steady_state()["CA"] == approx(0.03789533, rel=1e-5)


@pytest.mark.parametrize("guess", [None, {"a": 10, "b": 10}])
def test_an_open_inventory_keeps_its_initial_value(guess):
    m = ps.Model()
    a, b = m.variable("a", initial=6), m.variable("b", initial=0)
    m.add([ps.der(a) == b - a**2, ps.der(b) == a**2 - b])
    state = m.steady_state(guess)
    assert (state[a], state[b]) == approx((2, 4), rel=1e-8)  # b = a² and a + b = 6
    assert state.stable


def test_a_stiff_model_with_an_open_inventory():
    m = ps.Model()
    a, b, c = (m.variable(name, initial=value) for name, value in zip("abc", [3, 0, 0]))
    fast, slow = 1e4 * (a - b), 1e-5 * (b - c)
    m.add([ps.der(a) == -fast, ps.der(b) == fast - slow, ps.der(c) == slow])
    assert list(m.steady_state().values()) == approx([1, 1, 1], rel=1e-5)


def test_a_holdup_that_keeps_growing_is_named():
    m = integrator(0.1)
    calm = m.variable("calm", initial=0)
    m.add(ps.der(calm) == 1 - calm)
    with pytest.raises(ps.SolverError, match="no steady state: y keeps growing") as caught:
        m.steady_state()
    assert "calm" not in str(caught.value)


def test_a_steady_state_beyond_a_switch():
    m = ps.Model()
    x = m.variable("x", initial=0)
    m.add(ps.der(x) == ps.where(x < 1, 5 - x, 2 - x))
    assert m.steady_state()[x] == approx(2)
    assert m.steady_state({x: 0.5})[x] == approx(2)


def test_an_upturned_pendulum_is_unstable():
    state = pendulum(x=0.1, u=0, y=("guess", 1)).steady_state({"x": 0.1})
    assert (state["y"], state["tension"]) == approx((1, -9.81))
    assert state.eigenvalues == approx([9.81**0.5, -(9.81**0.5)])
    assert not state.stable


def test_a_steady_state_says_that_it_holds_time_still():
    m = ps.Model()
    x = m.variable("x", initial=0)
    m.add(ps.der(x) == ps.where(m.t > 5, 2, 1) - x)
    with pytest.warns(ps.ProcsimWarning, match="for t = 0"):
        assert m.steady_state()[x] == approx(1)
