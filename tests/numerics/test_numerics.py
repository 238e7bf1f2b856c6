"""The compiled core, piece by piece, against NumPy, SciPy and closed forms."""

import random

import numpy as np
import pytest
from numpy.polynomial import Polynomial
from pytest import approx
from scipy import sparse
from scipy.integrate import solve_ivp
from scipy.linalg import expm
from scipy.sparse.linalg import splu

import procsim as ps
from procsim.modeling import smooth
from procsim.modeling.expression import Expr, Param, Var
from procsim.numerics import lu
from procsim.properties.curve import Curve
from procsim.structure.graph import Slots
from procsim.structure.kernel import Kernel

# The tape. Values are NumPy's, and slopes are by the complex step, which is exact to rounding.


def traced(function, count, parameters=0):
    """The kernel of a function of so many unknowns, and then so many parameters."""
    unknowns = [Var(f"x{i}", None) for i in range(count)]
    leaves = unknowns + [Param(f"p{i}", 1.0, None) for i in range(parameters)]
    return Kernel(function(*leaves), Slots.of(leaves), unknowns=unknowns)


def jacobian(kernel, values):
    cells = kernel.rows, kernel.columns
    return sparse.coo_matrix((kernel.slopes(values), cells), kernel.shape).toarray()


def complex_step(function, values, count):
    nudged = values + 1e-40j * np.eye(len(values))[:count]
    return np.array([np.imag(function(*row)) for row in nudged]).T * 1e40


def check(function, reference, values, count=None):
    values = np.array(values, dtype=float)
    count = count or len(values)
    kernel = traced(function, count, len(values) - count)
    assert kernel(values) == approx(np.real(reference(*values)), rel=1e-12, abs=1e-13)
    expected = complex_step(reference, values, count)
    assert jacobian(kernel, values) == approx(expected, rel=1e-11, abs=1e-13)


ANGULAR = (np.sin, np.cos, np.tan, np.sinh, np.cosh, np.tanh, np.arcsin, np.arccos, np.arctan)
SMOOTH = {
    **{f.__name__: lambda x, y, f=f: f(x * y) for f in (np.exp, np.log, np.sqrt)},
    **{f.__name__: lambda x, y, f=f: f(x - y) for f in ANGULAR},
    "sum": lambda x, y: x + y,
    "difference": lambda x, y: x - y,
    "product": lambda x, y: x * y,
    "quotient": lambda x, y: x / y,
    "negative": lambda x, y: -x,
    "one operand twice": lambda x, y: x * x + y / y - (x - x) + (y + y),
    "variable power": lambda x, y: x**y,
    "power of a number": lambda x, y: 2.5**x * y,
    "power of a negative base": lambda x, y: (-x) ** 3 + (-y) ** -2 + (-x) ** 11,
    **{f"power {n}": lambda x, y, n=n: x**n * y for n in (2, 8, 9, -1, -8, 0.3, 1.5, -0.5, -2.75)},
}


@pytest.mark.parametrize("name", SMOOTH)
def test_a_smooth_operation_has_its_value_and_slopes(name):
    def function(x, y):
        return [SMOOTH[name](x, y)]

    for values in np.random.default_rng(0).uniform(0.2, 1.0, (3, 2)):
        check(function, function, values)


# Each as procsim writes it, and as plain Python does.
BRANCHED = {
    "abs": (lambda x, y: ps.abs(x) * y, lambda x, y: x * np.sign(x.real) * y),
    "minimum": (ps.minimum, lambda x, y: x if x.real < y.real else y),
    "maximum": (ps.maximum, lambda x, y: x if x.real > y.real else y),
    "pick": (lambda x, y: smooth.pick(x, x * y, -y), lambda x, y: x * y if x.real >= 0 else -y),
    "where": (
        lambda x, y: ps.where(x > y, x * x, 3 * y),
        lambda x, y: x * x if x.real > y.real else 3 * y,
    ),
    "and, not": (
        lambda x, y: ps.where((x > 0) & ~(y >= 0), x * y, x + y),
        lambda x, y: x * y if x.real > 0 and not y.real >= 0 else x + y,
    ),
    "or": (
        lambda x, y: ps.where((x < 0) | (y <= 0), x * y, x + y),
        lambda x, y: x * y if x.real < 0 or y.real <= 0 else x + y,
    ),
    "floor": (lambda x, y: Expr("floor", (x,)) * y, lambda x, y: np.floor(x.real) * y),
}


@pytest.mark.parametrize("name", BRANCHED)
def test_a_branching_operation_has_the_value_and_slopes_of_its_side(name):
    function, reference = BRANCHED[name]
    for values in [(1.5, 0.7), (0.7, 1.5), (-1.5, 0.7), (1.5, -0.7), (-0.7, -1.5)]:
        check(lambda *x: [function(*x)], lambda *x: [reference(*x)], values)


def test_only_a_comparison_with_equality_holds_on_its_boundary():
    kernel = traced(lambda x: [ps.where(c, 1, 0) for c in (x > 2, x >= 2, x < 2, x <= 2)], 1)
    assert kernel(np.array([2.0])).tolist() == [0, 1, 0, 1]


def test_the_side_not_taken_does_not_spoil_the_value_or_the_slope():
    def function(x):
        return [ps.where(x > 0, ps.log(x), 2 * x), smooth.pick(x, x**-0.5, 3 * x)]

    check(function, lambda x: [2 * x, 3 * x], [-1.0])


def test_a_root_forgives_rounding_below_zero_and_no_more():
    kernel = traced(lambda x: [ps.sqrt(x), ps.minimum(ps.sqrt(x), 1), ps.maximum(1, ps.sqrt(x))], 1)
    assert kernel(np.array([-1e-14])).tolist() == [0, 0, 1]
    assert np.isnan(kernel(np.array([-1e-3]))).all()


def test_a_curve_follows_each_of_its_polynomials():
    pieces = [
        Polynomial([1, 2]),
        Polynomial([0.5, -1, 2, 0.25], domain=[1, 3]),
        Polynomial([4.0]),
    ]
    curve = Curve("curve", [1.0, 3.0], pieces)
    for value, piece in zip([0.4, 2.2, 7.0], pieces):
        check(lambda x: [x * curve(x)], lambda x, piece=piece: [x * piece(x)], [value])


@pytest.mark.parametrize("count", [12, 13, 14, 15, 101])
def test_a_long_sum_keeps_the_sign_of_each_term(count):
    rng = np.random.default_rng(count)
    adds = rng.random(count) < 0.5

    def function(total, *terms):
        for term, is_added in zip(terms, adds):
            total = total + term**2 if is_added else total - term**2
        return [total]

    check(function, function, rng.uniform(1, 2, count + 1))


# Each keeps operands near 1 from growing, so that a deep graph stays finite.
BOUNDED = [
    lambda a, b: (a + b) / 2,
    lambda a, b: np.sin(a - b),
    lambda a, b: np.tanh(a * b) + 0.3,
    lambda a, b: a / (1 + b * b),
    lambda a, b: np.exp(-(a**2)) * np.cos(b),
    lambda a, b: np.log(2 + np.sin(a)) - np.arctan(b),
    lambda a, b: np.sqrt(1 + a * a) ** np.cos(b),
    lambda a, b: -a,
]


@pytest.mark.parametrize("seed", range(12))
def test_a_random_graph_with_shared_nodes_and_parameters(seed):
    def function(*leaves):
        rng, nodes = random.Random(seed), list(leaves)
        for _ in range(150):
            nodes.append(rng.choice(BOUNDED)(rng.choice(nodes), rng.choice(nodes)))
        return [*rng.sample(nodes, 12), nodes[-1], nodes[-1], leaves[0], leaves[-1], 2.0]

    check(function, function, np.random.default_rng(seed).uniform(-1, 1, 12), count=8)


def test_the_jacobian_has_only_the_entries_that_the_equations_have():
    kernel = traced(lambda *x: [a - b * b + c for a, b, c in zip(x, x[1:], x[2:])], 50)
    band = [(row, row + offset) for row in range(48) for offset in range(3)]
    assert sorted(zip(kernel.rows, kernel.columns)) == band


def test_what_rests_on_parameters_alone_follows_them_from_row_to_row():
    kernel = traced(lambda x, p, q: [x * np.exp(p * q), np.sin(q)], 1, parameters=2)
    table = np.array([[1, 0, 0], [2, 0, 0], [2, 0.5, 2], [3, 0.5, 2], [3, 0.5, -1]])
    x, p, q = table.T
    assert kernel.over(table, kernel.inputs).T == approx(np.array([x * np.exp(p * q), np.sin(q)]))


# The sparse LU, against LAPACK through NumPy, and SuperLU through SciPy.


class Factored:
    """One set of factors, which serves every matrix with the pattern of the first."""

    def __init__(self, matrix, room=0):
        self.cells = np.nonzero(matrix)
        pattern, self.places = lu.pattern_of(*self.cells, matrix.shape[0])
        self.factors = lu.factors_for(pattern, room)

    def attempt(self, matrix, right):
        self.factors.entries[self.places] = matrix[self.cells]
        x = np.array(right, dtype=float)
        return lu.factorise_and_solve(self.factors, np.ones(len(x)), x), x

    def solve(self, matrix, right):
        while (result := self.attempt(matrix, right))[0] == lu.NO_ROOM:
            self.factors = lu.enlarged(self.factors)
        assert result[0] == lu.FACTORED
        return result[1]


def scattered(size, seed):
    """About four entries a row, with the rows shuffled so that the diagonal is mostly empty."""
    rng = np.random.default_rng(seed)
    matrix = rng.normal(size=(size, size)) * (rng.random((size, size)) < 3 / size)
    return rng.permutation(matrix + np.diag(rng.uniform(2, 3, size))), rng.normal(size=size)


@pytest.mark.parametrize("size", [1, 2, 5, 12, 13, 40, 300])
@pytest.mark.parametrize("seed", range(3))
def test_a_sparse_system_has_the_solution_of_lapack(size, seed):
    matrix, right = scattered(size, seed)
    expected = np.linalg.solve(matrix, right)
    assert Factored(matrix).solve(matrix, right) == approx(expected, rel=1e-8, abs=1e-9)


def test_rows_of_very_different_sizes_lose_no_digits():
    matrix, right = scattered(60, 0)
    sizes = 10 ** np.random.default_rng(1).uniform(-12, 12, 60)
    x = Factored(matrix).solve(sizes[:, None] * matrix, sizes * right)
    assert x == approx(np.linalg.solve(matrix, right), rel=1e-8, abs=1e-10)


def test_a_grid_fills_in_no_more_than_twice_as_much_as_with_superlu():
    line = sparse.diags([-1.0, 2.0, -1.0], [-1, 0, 1], (30, 30))
    matrix, right = sparse.kronsum(line, line).toarray(), np.arange(900.0)
    ours, theirs = Factored(matrix), splu(sparse.csc_matrix(matrix))
    assert ours.solve(matrix, right) == approx(theirs.solve(right), rel=1e-10)
    assert ours.factors.bounds[-1] < 2 * (theirs.L.nnz + theirs.U.nnz)


def test_new_entries_are_factored_in_the_old_pattern():
    matrix, right = scattered(80, 4)
    factored, rng = Factored(matrix), np.random.default_rng(5)
    factored.solve(matrix, right)
    pivots = factored.factors.step_of.copy()
    for _ in range(5):
        other = matrix * rng.uniform(0.95, 1.05, matrix.shape)
        assert factored.solve(other, right) == approx(np.linalg.solve(other, right), rel=1e-7)
        assert (factored.factors.step_of == pivots).all()


@pytest.mark.parametrize(("corner", "pivots"), [(1e-2, [0, 1]), (1e-14, [1, 0]), (0.0, [1, 0])])
def test_a_pivot_is_kept_until_it_has_become_too_small(corner, pivots):
    first, later = np.array([[2.0, 1], [1e-3, 1]]), np.array([[corner, 1], [1, 1]])
    factored = Factored(first)
    factored.solve(first, [1, 2])
    assert factored.factors.step_of.tolist() == [0, 1]
    # By Cramer's rule.
    expected = np.array([1, 1 - 2 * corner]) / (1 - corner)
    assert factored.solve(later, [1, 2]) == approx(expected, rel=1e-13)
    assert factored.factors.step_of.tolist() == pivots


def test_unrelated_matrices_of_one_pattern_are_solved_in_turn():
    matrix, right = scattered(50, 6)
    factored, rng = Factored(matrix), np.random.default_rng(7)
    for _ in range(30):
        other = matrix * 10 ** rng.uniform(-3, 3, matrix.shape)
        x = factored.solve(other, right)
        backward_error = np.abs(other @ x - right) / (np.abs(other).sum(1) * np.abs(x).max())
        assert backward_error.max() < 1e-10


@pytest.mark.parametrize(
    "singular",
    [
        [[1, 2, 1], [2, 4, 2], [1, 0, 1]],
        [[1, 0, 1], [2, 0, 1], [3, 0, 2]],
        [[1, 2, 3], [0, 0, 0], [1, 1, 2]],
    ],
    ids=["dependent rows", "empty column", "empty row"],
)
def test_a_singular_matrix_is_reported_and_leaves_the_factors_usable(singular):
    regular, right = np.array([[4.0, 1, 2], [1, 5, 1], [2, 1, 6]]), [1, 2, 3]
    factored = Factored(regular)
    for _ in range(2):  # first with no pivots, and then with those of the regular one
        status, x = factored.attempt(np.array(singular, dtype=float), right)
        assert status == lu.SINGULAR and x.tolist() == right
        assert factored.solve(regular, right) == approx(np.linalg.solve(regular, right))


def test_a_pattern_that_no_entries_can_make_regular_is_reported():
    matrix = scattered(30, 8)[0]
    matrix[:2] = np.eye(30)[0]  # two rows have only the first unknown
    factored = Factored(matrix, room=1000)
    assert factored.attempt(matrix, np.ones(30))[0] == lu.SINGULAR


def test_too_little_room_is_reported_with_nothing_written_beyond_it():
    matrix, right = scattered(40, 9)
    factored = Factored(matrix)
    index, value = np.full(2000, 77, dtype=np.uint32), np.full(2000, 77.0)
    factored.factors = factored.factors._replace(where=index[:25], value=value[:25])
    assert factored.attempt(matrix, right)[0] == lu.NO_ROOM
    assert (index[25:] == 77).all() and (value[25:] == 77).all()
    assert factored.solve(matrix, right) == approx(np.linalg.solve(matrix, right), rel=1e-8)


# BDF. The output times fall between its steps, so each test reads the dense output too.


def ode(rates, start):
    m = ps.Model()
    y = [m.variable(f"y{i}", initial=value) for i, value in enumerate(start)]
    m.add([ps.der(state) == rate for state, rate in zip(y, rates(m.t, y))])
    return m, y


def states(run, y):
    return np.array([run[state] for state in y])


def radau(rates, start, times, **options):
    span, tolerances = (0, times[-1]), {"rtol": 1e-10, "atol": 1e-14}
    return solve_ivp(rates, span, start, "Radau", times, **tolerances, **options)


def robertson(t, y):
    slow, back, fast = 0.04 * y[0], 1e4 * y[1] * y[2], 3e7 * y[1] ** 2
    return [back - slow, slow - back - fast, fast]


def van_der_pol(t, y):
    return [y[1], 50 * (1 - y[0] ** 2) * y[1] - y[0]]


@pytest.mark.parametrize(
    ("rates", "start", "times"),
    [
        (robertson, [1, 0, 0], np.geomspace(1e-3, 1e5, 60)),
        (van_der_pol, [2, 0], np.linspace(1, 60, 60)),
    ],
)
def test_a_stiff_system_agrees_with_radau(rates, start, times):
    m, y = ode(rates, start)
    run = m.simulate(times=times, rtol=1e-8, atol=1e-14)
    expected = radau(rates, start, times).y
    # Within a relaxation jump, an error of rtol in its timing is far larger in the values.
    allowed = 1e-6 * np.abs(expected) + 1e-13 + 1e-7 * times * np.abs(rates(times, expected))
    assert (np.abs(states(run, y) - expected) < allowed).all()
    assert run.stats["jacobians"] < run.stats["steps"] / 5 < 1000


def test_a_linear_system_with_rates_over_six_decades_follows_its_matrix_exponential():
    rng = np.random.default_rng(0)
    modes = np.linalg.qr(rng.normal(size=(7, 7)))[0]
    matrix, start = modes @ np.diag(-np.logspace(-1, 5, 7)) @ modes.T, rng.uniform(1, 2, 7)
    m, y = ode(lambda t, y: matrix @ np.array(y, dtype=object), start)
    times = np.geomspace(1e-6, 30, 80)
    expected = np.array([expm(matrix * t) @ start for t in times]).T
    assert states(m.simulate(times=times), y) == approx(expected, abs=2e-6)


@pytest.mark.parametrize("stiffness", [1, 1e6])
def test_the_error_follows_rtol_between_steps_too(stiffness):
    # Prothero and Robinson's problem, whose solution is 2 + sin t at any stiffness.
    m, (y,) = ode(lambda t, y: [stiffness * (2 + np.sin(t) - y[0]) + np.cos(t)], [2])
    times, steps = np.linspace(0, 10, 5001), []
    for rtol in (1e-3, 1e-5, 1e-7, 1e-9, 1e-11):
        run = m.simulate(times=times, rtol=rtol)
        assert run[y] == approx(2 + np.sin(times), rel=3 * rtol, abs=0)
        steps.append(run.stats["steps"])
    # At order 5, four more digits take 10^(4/6) = 4.6 times the steps; at order 3, 10 times.
    assert steps[2] < steps[4] < 7 * steps[2] < len(times)


@pytest.mark.parametrize("rtol", [1e-4, 1e-7, 1e-10])
def test_a_dae_has_its_states_to_rtol_and_its_constraint_between_steps(rtol):
    # The constraint has the one real root z = x, so x' = −x² and x = 1/(1 + t).
    m = ps.Model()
    x, z = m.variable("x", initial=1), m.variable("z", guess=3)
    m.add([ps.der(x) == -x * z, z**3 + z == x**3 + x])
    run = m.simulate(times=np.linspace(0, 20, 2001), rtol=rtol)
    assert run[x] == approx(1 / (1 + run.t), rel=3 * rtol, abs=0)
    assert run[z] == approx(run[x], rel=rtol, abs=0)


def test_a_stiff_dae_agrees_with_radau_on_its_ode():
    m = ps.Model()
    y = [m.variable("y0", initial=1), m.variable("y1", initial=0), m.variable("y2", guess=0)]
    m.add([ps.der(state) == rate for state, rate in zip(y[:2], robertson(m.t, y))])
    m.add(ps.exp(y[2]) == ps.exp(1 - y[0] - y[1]))
    times = np.geomspace(1e-2, 1e4, 30)
    run = m.simulate(times=times, rtol=1e-8, atol=1e-12)
    assert states(run, y) == approx(radau(robertson, [1, 0, 0], times).y, rel=1e-6)


def test_the_output_grid_does_not_move_the_steps():
    m, y = ode(van_der_pol, [2, 0])
    few, many = m.simulate(times=[30, 60]), m.simulate(times=np.arange(6001) / 100)
    assert few.stats["steps"] == many.stats["steps"]
    assert states(few, y).tolist() == states(many, y)[:, [3000, 6000]].tolist()


# The search for events.


def event_times(run):
    return run.events["time"].tolist()


@pytest.mark.parametrize(("width", "rtol"), [(1e-1, 1e-6), (1e-3, 1e-6), (1e-5, 1e-9)])
def test_two_crossings_within_one_step_are_both_found(width, rtol):
    # x = t is a straight line, so the steps grow far longer than the window.
    m, (x, y) = ode(lambda t, y: [1, ps.where((y[0] - 61.3) ** 2 < width**2, 1, 0)], [0, 0])
    gap = (x - 61.3) ** 2 - width**2
    events = [ps.When(gap < 0, name="in"), ps.When(gap > 0, name="out")]
    run = m.simulate(100, events=events, rtol=rtol)
    named = run.events[run.events["what"].isin(["in", "out"])]
    assert named["what"].tolist() == ["in", "out"]
    assert named["time"].tolist() == approx([61.3 - width, 61.3 + width], abs=0.02 * width)
    assert run.final[y] == approx(2 * width, rel=0.02)


def test_every_crossing_of_a_fast_wave_is_found_though_the_state_is_a_straight_line():
    m, (x,) = ode(lambda t, y: [1], [0])
    run = m.simulate(100, events=[ps.When(ps.sin(3 * x) > 0.5)])
    assert event_times(run) == approx((np.pi / 6 + 2 * np.pi * np.arange(48)) / 3, abs=1e-6)


@pytest.mark.parametrize("margin", [1e-2, 1e-4, 1e-6, -1e-6, -1e-4])
def test_a_peak_that_grazes_a_level_is_an_event_only_if_it_passes_it(margin):
    m, (x, _) = ode(lambda t, y: [y[1], -y[0]], [0, 1])  # x = sin t
    run = m.simulate(20, events=[ps.When(x > 1 - margin)], rtol=1e-9)
    expected = np.arcsin(1 - margin) + 2 * np.pi * np.arange(3) if margin > 0 else []
    assert event_times(run) == approx(expected, abs=1e-4)


def test_crossings_within_one_step_come_in_the_order_of_their_times():
    m, (x,) = ode(lambda t, y: [1], [0])
    levels = [70.003, 70.001, 70.002]
    run = m.simulate(100, events=[ps.When(x > level, name=str(level)) for level in levels])
    assert run.events["what"].tolist() == ["70.001", "70.002", "70.003"]
    assert event_times(run) == approx(sorted(levels), abs=1e-9)


def test_the_events_of_a_stiff_oscillator_come_when_they_do_with_radau():
    def falls(t, y):
        return y[0]

    falls.direction = -1
    expected = radau(van_der_pol, [2, 0], [130], events=falls).t_events[0]
    m, y = ode(van_der_pol, [2, 0])
    run = m.simulate(130, events=[ps.When(y[0] < 0)], rtol=1e-8)
    assert len(expected) == 2 and event_times(run) == approx(expected, rel=1e-6)


def test_a_ball_bounces_at_the_times_of_a_geometric_series():
    m, (h, v) = ode(lambda t, y: [y[1], -2], [1, 0])  # it lands at t = 1, at a speed of 2
    run = m.simulate(8, events=[ps.When(h < 0, set={v: -0.8 * v})], rtol=1e-9)
    landings = 1 + 8 * (1 - 0.8 ** np.arange(10))
    assert event_times(run) == approx(landings, abs=1e-6)
