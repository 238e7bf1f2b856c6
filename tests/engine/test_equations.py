"""Models written as equations. Tabled values come from SciPy at tolerances of 1e-10 or tighter."""

import random

import numpy as np
import pytest
from pytest import approx
from scipy.special import gammainc

import procsim as ps
from problems import draining_tank, exothermic_cstr, tanks_in_series


def second_order_cstr():
    """K. Dunn, Process Model Formulation and Solution; litres and minutes."""
    m = ps.Model()
    c, F = m.variable("cA", initial=0.5), m.parameter("F", 20.1)
    m.add(ps.der(c) == F / 100 * (2.5 - c) - 0.15 * c**2)
    return m


def test_second_order_cstr():
    run = second_order_cstr().simulate(50, times=[0.1, 0.2, 0.5, 0.9, 10, 50])
    expected = [0.535811309, 0.570350538, 0.666459211, 0.777791305, 1.276266874, 1.279076704]
    assert run["cA"] == approx(expected, rel=2e-6)


def test_cstr_under_a_sine_and_a_step():
    m = second_order_cstr()
    sine = m.simulate(10, events=[ps.Follow("F", lambda t: 20.1 + 2 * np.sin(t))])
    assert sine.final["cA"] == approx(1.285752141, rel=2e-6)
    step = m.simulate(52, events=[ps.Step("F", to=25.1, at=50)])
    assert step.final["cA"] == approx(1.347779718, rel=2e-6)


def test_cstr_whose_heat_capacity_varies():
    m = ps.Model()
    c, T = m.variable("cA", initial=0.5), m.variable("T", initial=295)
    rate = 0.15 * ps.exp(-5000 / (8.314 * T)) * c**2
    m.add(ps.der(c) == 0.201 * (2.5 - c) - rate)
    m.add(ps.der(T) == 0.201 * (288 - T) + 590 * rate / (1.05 * (4.184 - 0.002 * (T - 273))))
    run = m.simulate(45, times=[5, 10, 45])
    assert run[c] == approx([1.655808152, 1.941659192, 1.952951756], rel=2e-6)
    assert run[T] == approx([305.819478, 328.776598, 364.791308], rel=2e-6)


@pytest.mark.parametrize("start", [{"x": 1, "y": 0}, {"x": 1, "z": -1}])
def test_four_equations_from_conditions_on_any_variables(start):
    m = ps.Model()
    x, y, z, w = (m.variable(name, initial=start.get(name)) for name in "xyzw")
    m.add([ps.der(x) == w - y, ps.der(y) == y - x, z == y - x, w == z - x**2])
    run = m.simulate(1)
    assert run[x] == approx(1 / (2 * np.exp(run.t) - 1), rel=5e-6)  # analytic
    assert [run.final[v] for v in (y, z, w)] == approx(
        [-0.944982659, -1.170382332, -1.221187345], rel=5e-6
    )
    dae = m.assemble()
    assert (dae.index, dae.differential, dae.algebraic) == (1, ["x", "y"], ["z", "w"])


def test_rayleigh_still_with_composition_as_the_independent_variable():
    """Cutlip and Shacham, Problem Solving in Chemical Engineering with Numerical Methods."""
    m = ps.Model(independent="x2")
    L, T = m.variable("L", initial=100), m.variable("T", guess=90)
    K1 = 10 ** (6.90565 - 1211.033 / (T + 220.79)) / (1.2 * 760)
    K2 = 10 ** (6.95464 - 1344.8 / (T + 219.482)) / (1.2 * 760)
    m.add(ps.der(L) == L / (m.t * (K2 - 1)))
    m.add(K1 * (1 - m.t) + K2 * m.t == 1)
    run = m.simulate((0.4, 0.8))
    assert run[T][[0, -1]] == approx([95.585087, 108.572063], abs=1e-5)
    assert run.final[L] == approx(14.0416535, rel=1e-5)
    assert run.to_frame().index.name == "x2"


@pytest.mark.parametrize(("guess", "end"), [(1, 1), (-1, 9)])
def test_the_guess_picks_the_root(guess, end):
    m = ps.Model()
    h, q = m.variable("h", initial=4), m.variable("q", guess=guess)
    m.add([ps.der(h) == -q, q**2 == h])
    run = m.simulate(2)
    assert run[q][0] == approx(2 * guess)
    assert run.final[h] == approx(end, rel=1e-5)  # (2 ∓ t/2)²


def test_a_condition_on_an_algebraic_variable_fixes_the_state():
    m = ps.Model()
    M, F, P = m.variable("M"), m.variable("F"), m.variable("P", initial=4)
    m.add([ps.der(M) == -F, F == P - 2, P == 2 * M])
    run = m.simulate(3)
    assert run[M] == approx(1 + np.exp(-2 * run.t), rel=1e-5)


def test_a_plain_square_root_survives_an_empty_tank():
    m = ps.Model()
    h, F = m.variable("h", initial=1), m.parameter("F", 0)
    m.add(ps.der(h) == F - 0.5 * ps.sqrt(h))
    refilled = 6 + 2 * np.log(2) - 1  # analytic: when the level is back at 1/16
    run = m.simulate(60, times=[2, 4, 5, 6, refilled, 60], events=[ps.Step(F, to=0.25, at=6)])
    assert run[h] == approx([0.25, 0, 0, 0, 0.0625, 0.25], abs=1e-6)


def test_a_run_changes_neither_its_model_nor_its_compiled_form():
    m = draining_tank()
    dae = m.assemble()
    assert m.simulate(2, parameters={"k": 1}).final["h"] == approx(1, rel=1e-5)
    m.simulate(2, events=[ps.Step("k", to=0, at=1)])
    assert m.simulate(2).final["h"] == approx(2.25, rel=1e-5)
    assert m.assemble() is dae


def test_the_output_grid_does_not_affect_the_answer():
    m = exothermic_cstr(305)
    coarse, fine = m.simulate(5, times=[5]), m.simulate(5, times=np.linspace(0, 5, 2001))
    assert coarse.final["T"] == fine.final["T"]
    assert coarse.t.tolist() == [5]


def test_five_thousand_tanks_in_series():
    run = tanks_in_series(5000).simulate(1, times=[1])
    assert run.final["c4999"] == approx(gammainc(5000, 5000), abs=2e-5)  # Erlang: 0.50188


def test_long_sums_and_long_chains_need_no_recursion():
    m = ps.Model()
    x = m.variable("x", initial=1)
    links = [m.variable(f"link{i}") for i in range(3000)]
    for before, after in zip([x, *links], links):
        m.add(after == before)
    m.add(ps.der(x) == -sum(links) / len(links))
    assert m.simulate(1).final[links[-1]] == approx(np.exp(-1), rel=1e-5)


def test_tiny_quantities_keep_their_accuracy():
    m = ps.Model()
    a, b = m.variable("a", initial=1e-11), m.variable("b", initial=0)
    m.add([ps.der(a) == -a, ps.der(b) == a - 3 * b])
    assert m.simulate(2).final[b] == approx(0.5e-11 * (np.exp(-2) - np.exp(-6)), rel=1e-5, abs=0)


@pytest.mark.parametrize("seed", range(8))
def test_the_order_of_equations_and_variables_changes_no_result(seed):
    def solve(shuffle):
        m = ps.Model()
        starts = {"x": 0.6, "u": 0, "c": 1, "p": None, "q": None, "r": None, "v": None, "f": None}
        declared = [(name, {"initial": value}) for name, value in starts.items()]
        s = {
            name: m.variable(name, **how)
            for name, how in shuffle([*declared, ("y", {"guess": -1})])
        }
        x, y, u, v, f, c, p, q, r = (s[name] for name in "xyuvfcpqr")
        equations = [ps.der(x) == u, ps.der(y) == v, x**2 + y**2 == 1]
        equations += [ps.der(u) == -f * x - c * u, ps.der(v) == -f * y - 9.81 - c * v]
        equations += [ps.der(c) == -p, p == q + c, q == 0.3 * ps.tanh(r), r + r**3 == x - p]
        m.add(shuffle(equations))
        run = m.simulate(3, rtol=1e-9)
        return m.assemble().index, np.array([run[name] for name in "xyuvfcpqr"])

    index, reference = solve(list)
    rng = random.Random(seed)
    shuffled_index, shuffled = solve(lambda items: rng.sample(items, len(items)))
    assert shuffled_index == index == 3
    assert shuffled == approx(reference, abs=1e-6)


@pytest.mark.parametrize(
    "function",
    [
        *(np.exp, np.log, np.log10, np.log2, np.log1p, np.expm1, np.sqrt, np.cbrt, np.square),
        *(np.sin, np.cos, np.tan, np.sinh, np.cosh, np.tanh, np.arcsin, np.arccos, np.arctan),
        lambda x: np.abs(x - 0.47),
        lambda x: np.maximum(x, 0.47) * np.minimum(0.63, x),
        lambda x: np.clip(x, 0.33, 0.61),
        lambda x: np.interp(x, [0.27, 0.47, 0.67], [1, 3, 2]),
        lambda x: np.polyval([1, 2, 3], x),
        lambda x: np.sum(np.exp(np.array([1.0, 2.0]) * x)),
        lambda x: np.float64(2) ** x + x**x + x**-1.5 + np.hypot(x, 2),
    ],
)
def test_numpy_functions_and_their_derivatives(function):
    m = ps.Model()
    x, y, slope = m.variable("x", initial=0.2), m.variable("y"), m.variable("slope")
    m.add([ps.der(x) == 1, y == function(x), slope == ps.der(y)])
    run = m.simulate(0.6, times=np.linspace(0, 0.6, 7))
    at = np.vectorize(function)  # NumPy itself, and its central differences
    assert run[y] == approx(at(0.2 + run.t), rel=1e-6)
    assert run[slope] == approx((at(0.200001 + run.t) - at(0.199999 + run.t)) / 2e-6, abs=1e-5)
