"""Several steady states, Hopf points and crossings. Every expected value is analytic."""

import runpy

import matplotlib.pyplot as plt
import numpy as np
import pytest
from pytest import approx

import procsim as ps
from problems import exothermic_cstr
from procsim.app.scripts import ready_flowsheets

# The roots of the reactor's heat balance at a coolant of 300 K, by bisection.
THREE = [324.475, 350.006, 369.705]


def scalar(rate, initial=0.5):
    m = ps.Model()
    x, r = m.variable("x", initial=initial), m.parameter("r", 1)
    m.add(ps.der(x) == rate(x, r))
    return m


def chemostat(inhibition=0.0):
    """Washout is at D = μ(10), and a culture has μ(S) = D."""
    m = ps.Model()
    X, S, mu = m.variable("X", initial=1), m.variable("S", initial=5), m.variable("mu")
    D = m.parameter("D", 0.1)
    m.add(mu == 0.2 * S / (1 + S + inhibition * S**2))
    m.add([ps.der(X) == (mu - D) * X, ps.der(S) == D * (10 - S) - 2 * mu * X])
    return m


def fermenter():
    broth = ps.DiluteLiquid("S", "X")
    growth = ps.Reaction("2 S -> X", rate=lambda s: 0.2 * s.c["S"] / (1 + s.c["S"]) * s.c["X"])
    feed = ps.Feed("feed", broth, flow="0.1 m3/s", c={"S": 10})
    start = {"c": {"S": 5, "X": 1}}
    tank = ps.CSTR("tank", broth, volume=1, reactions=[growth], T=300, initial=start)
    return ps.Flowsheet(feed >> tank >> ps.Product("out"))


@pytest.fixture(scope="module")
def reactor_plant():
    return runpy.run_path(str(ready_flowsheets()["cstr"]))["plant"]


def test_the_exothermic_reactor_has_three(reactor_plant):
    for model, T, coolant in (
        (exothermic_cstr(), "T", "Tc"),
        (reactor_plant, "reactor.T", "reactor.coolant_T"),
    ):
        states = model.steady_states(parameters={coolant: 300})
        assert [state[T] for state in states] == approx(THREE, abs=2e-3)
        assert [state.stable for state in states] == [True, False, False]
        assert len(model.steady_states(parameters={coolant: 290})) == 1
        hot = model.steady_states(parameters={coolant: 300}, within={T: (360, None)})
        assert [state[T] for state in hot] == approx(THREE[2:], abs=2e-3)


def test_a_guess_of_one_variable_leads_to_the_nearest(reactor_plant):
    bare = exothermic_cstr()
    for T in (280, 336, 338, 359, 361, 369.7, 450):
        expected = approx(min(THREE, key=lambda root: abs(root - T)), abs=2e-3)
        assert bare.steady_state({"T": T}, parameters={"Tc": 300})["T"] == expected
        state = reactor_plant.steady_state({"reactor.T": T}, parameters={"reactor.coolant_T": 300})
        assert state["reactor.T"] == expected
    assert bare.steady_state({"cA": 0.25}, parameters={"Tc": 300})["T"] == approx(
        THREE[2], abs=2e-3
    )


@pytest.mark.parametrize(
    ("rate", "roots"),
    [
        (lambda x, r: x - x**3, [-1, 0, 1]),
        (lambda x, r: 2 - x - x**2, [1]),  # a second-order reaction: -2 is no concentration
        (lambda x, r: x * (1 - x), [0, 1]),
        (lambda x, r: -(x - 1) * (x - 1.001) * (x - 1.002) * (x + 0.1), [1, 1.001, 1.002]),
        (lambda x, r: (1e-3 - x) * (x - 2e-3) * (x - 40), [1e-3, 2e-3, 40]),
        (lambda x, r: ps.minimum(2 * x, 3) - x - 0.25, [0.25, 2.75]),
        (lambda x, r: x**2 + 1, []),
    ],
)
def test_the_roots_of_one_balance(rate, roots):
    assert [state["x"] for state in scalar(rate).steady_states()] == approx(roots, abs=1e-6)


def test_ranges_overrule_the_sign_and_end_an_endless_search():
    found = scalar(lambda x, r: 2 - x - x**2).steady_states(within={"x": (-5, 5)})
    assert [state["x"] for state in found] == approx([-2, 1])
    wave = scalar(lambda x, r: ps.sin(x))
    assert [s["x"] for s in wave.steady_states(within={"x": (1, 7)})] == approx([np.pi, 2 * np.pi])
    with pytest.warns(ps.ProcsimWarning, match=r"stopped at 50.*within="):
        wave.steady_states(within={"x": (1, 400)})
    both_ways = wave.steady_states(within={"x": (-20, 20)})
    assert [s["x"] / np.pi for s in both_ways] == approx(range(-6, 7), abs=1e-6)
    with pytest.raises(ps.ModelError, match="lower end first"):
        wave.steady_states(within={"x": (7, 1)})


def test_a_search_that_a_models_size_cuts_short_says_so(monkeypatch):
    m = ps.Model()
    for x in [m.variable(f"x{i}", initial=0) for i in range(61)]:
        m.add(ps.der(x) == 1 - x)
    with pytest.warns(ps.ProcsimWarning, match="6 of its 61 balances"):
        assert len(m.steady_states()) == 1
    monkeypatch.setattr("procsim.analysis.multiplicity._LARGEST", 60)
    with pytest.warns(ps.ProcsimWarning, match="far from the guess"):
        m.steady_state({"x0": 3})
    assert m.steady_state({"x0": 1.05})["x0"] == approx(1)


def test_lorenzs_three_points():
    m = ps.Model()
    x, y, z = (m.variable(name, initial=1) for name in "xyz")
    rho = m.parameter("rho", 10)
    m.add([ps.der(x) == 10 * (y - x), ps.der(y) == x * (rho - z) - y])
    m.add(ps.der(z) == x * y - 8 / 3 * z)
    assert sorted(s[x] for s in m.steady_states()) == approx([-(24**0.5), 0, 24**0.5], abs=1e-8)
    assert [s[rho] for s in ps.continuation(m, rho, (10, 30)).hopf] == approx([470 / 19])


def test_a_chemostat_has_no_negative_state():
    def substrate(model, D):
        return [state["S"] for state in model.steady_states(parameters={"D": D})]

    assert substrate(chemostat(), 0.1) == approx([1, 10])
    assert substrate(chemostat(), 0.19) + substrate(chemostat(), 0.25) == approx([10, 10])
    assert substrate(chemostat(1 / 3), 0.08) == approx([0.81386, 3.68614, 10], abs=1e-5)
    assert sorted(s["tank.c[S]"] for s in fermenter().steady_states()) == approx([1, 10])


def test_the_reactors_hopf_point():
    model = exothermic_cstr()
    branch = ps.continuation(model, "Tc", (280, 320))
    # The trace of the Jacobian is zero there, with a positive determinant.
    assert [state["Tc"] for state in branch.hopf] == approx([306.22], abs=5e-3)
    assert (len(branch.folds), branch.crossings) == (2, [])
    figure, axis = plt.subplots()
    assert branch.plot("T", ax=axis) is figure
    assert "Hopf" in axis.get_legend_handles_labels()[1]


@pytest.mark.parametrize("span", [(0.1, 0.19), (0.01, 3), (0.3, 0.05)])
def test_a_branch_goes_on_past_washout(span):
    for model, D, X in ((chemostat(), "D", "X"), (fermenter(), "feed.flow", "tank.c[X]")):
        branch = ps.continuation(model, D, span)
        assert [state[D] for state in branch.crossings] == approx([2 / 11], rel=1e-4)
        assert branch[X].min() > -1e-9
        assert (branch[X][-1], branch[D][-1]) == approx((0, span[1]), abs=1e-9)
        assert not branch.folds and not branch.hopf


def test_a_branch_from_no_flow_keeps_nothing_of_the_batch():
    branch = ps.continuation(chemostat(), "D", (0, 0.15))
    S = branch["D"] / (0.2 - branch["D"])
    assert branch["S"] == approx(S, abs=1e-6)
    assert branch["X"] == approx((10 - S) / 2, abs=1e-6)
    assert branch["D"][[0, -1]] == approx([0, 0.15], abs=2e-4)


@pytest.mark.parametrize("flow", [0.1, 0.001])
def test_an_unseeded_autocatalytic_reactor_has_a_lit_state_too(flow):
    liquid = ps.DiluteLiquid("A", "B")
    feed = ps.Feed("feed", liquid, flow=f"{flow} m3/s", c={"A": 1000})
    tank = ps.CSTR("tank", liquid, volume=1, reactions=[ps.Reaction("A + B -> 2 B", k=5e-4)])
    states = ps.Flowsheet(feed >> tank >> ps.Product("out")).steady_states()
    lit = 1000 - flow / 5e-4  # where k·A·τ = 1
    assert sorted(state["tank.c[B]"] for state in states) == approx([0, lit], abs=1e-4)


def test_a_branch_does_not_magnify_the_rounding_of_a_constant():
    m = ps.Model()  # the Brusselator, which rests at x = 1 and y = b
    x, y, b = m.variable("x", initial=1.2), m.variable("y", initial=1), m.parameter("b", 1)
    m.add([ps.der(x) == 1 - (b + 1) * x + x**2 * y, ps.der(y) == b * x - x**2 * y])
    branch = ps.continuation(m, b, (0, 4))
    assert [point[b] for point in branch.hopf] == approx([2])
    assert np.ptp(branch.plot(x).axes[0].get_ylim()) > 0.01


def test_a_pitchfork_is_a_crossing_from_either_branch():
    model = scalar(lambda x, r: r * x - x**3)
    assert [s["r"] for s in ps.continuation(model, "r", (-1, 2)).crossings] == approx([0], abs=1e-6)
    prongs = ps.continuation(model, "r", (1, -1))
    assert [state["r"] for state in prongs.crossings] == approx([0], abs=1e-6)
    assert (prongs["x"][0], prongs["x"][-1]) == approx((1, 0))


def test_dead_time_brings_a_hopf_point():
    model = scalar(lambda x, r: r * (1 - ps.delay(x, 1)))
    assert [s["r"] for s in ps.continuation(model, "r", (1, 2)).hopf] == approx([np.pi / 2])


def test_balances_with_no_derivative_are_searched_too():
    m = ps.Model()
    c, T = m.variable("c", guess=1), m.variable("T", guess=300)
    rate = 7.2e10 * ps.exp(-8750 / T) * c
    m.add([1 - c == rate, T - 350 == 5e4 * (rate / 239 + (300 - T) / 23900)])
    assert [state[T] for state in m.steady_states()] == approx(THREE, abs=2e-3)


def test_a_line_of_steady_states_is_refused_and_an_inventory_is_kept():
    def pair(rates):
        m = ps.Model()
        a, b = m.variable("a", initial=1), m.variable("b", initial=0.5)
        m.add([ps.der(x) == rate for x, rate in zip((a, b), rates(a, b))])
        return m

    with pytest.raises(ps.ModelError, match="the way there"):
        pair(lambda a, b: (-a * b, a * b - 0.3 * b)).steady_states()
    exchange = pair(lambda a, b: (b - 2 * a, 2 * a - b))
    assert [state["b"] for state in exchange.steady_states()] == approx([1])
