"""Linear models, optima and branches of steady states."""

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize_scalar

import procsim as ps
from plants import flash_plant
from problems import draining_tank, exothermic_cstr

AB = ps.DiluteLiquid("A", "B")


def test_column_a_gains_and_time_constant():
    """Exact derivatives of Skogestad's model, in minutes and kmol."""
    from procsim.flowsheets.column_a import column, plant

    state, outputs = plant.steady_state(), [column.xD["light"], column.xB["light"]]
    lin = plant.linearize(
        state, inputs=[column.reflux, column.boilup, "feed.flow"], outputs=outputs
    )
    gains = [[0.875403, -0.861756, 0.393944], [1.084596, -1.098244, 0.586056]]
    assert lin.gains * 1000 / 60 == approx(np.array(gains), rel=1e-5)
    assert 60 * lin.poles[:3] == approx([-0.0051555, -0.082982, -0.28512], rel=1e-4)
    assert lin.time_constants[0] / 60 == approx(193.97, abs=0.01) and len(lin.states) == 82
    square = plant.linearize(state, [column.reflux, column.boilup], outputs)
    assert square.relative_gains[0, 0] == approx(35.94, abs=0.01)
    system = square.to_control()
    assert system.dcgain() == approx(square.gains) and system.input_labels[0] == "column_reflux"


@pytest.mark.parametrize(
    ("T", "poles"), [(350, [2.834443, -0.454227]), (370, [1.357326 + 1.5402j, 1.357326 - 1.5402j])]
)
def test_poles_of_the_exothermic_reactor(T, poles):
    m = exothermic_cstr()
    lin = m.linearize(m.steady_state({"T": T, "cA": 0.5 if T == 350 else 0.2}), inputs=["Tc"])
    assert lin.poles == approx(poles, abs=2e-6) and lin.B.ravel() == approx([0, 5e4 / 23900])


def test_at_any_time_of_a_run_with_algebraic_variables_eliminated():
    """h' = −k√h, where h(2) = 2.25."""
    m = draining_tank()
    lin = m.linearize(m.simulate(3), inputs=["k"], outputs=["q"], at=2)
    assert np.ravel([lin.A, lin.B, lin.C, lin.D]) == approx([-1 / 6, -1.5, 1 / 6, 1.5], rel=1e-5)
    assert (lin.states, lin.inputs, lin.outputs) == (["h"], ["k"], ["q"])


def test_a_flash_has_the_gains_of_its_steady_states():
    plant, outputs = flash_plant(), ["drum.P", "drum.duty"]
    low, high = (plant.steady_state(parameters={"feed.flow": flow}) for flow in (9.999, 10.001))
    gains = plant.linearize(inputs="feed.flow", outputs=outputs).gains
    assert gains.ravel() == approx([(high[name] - low[name]) / 0.002 for name in outputs], rel=1e-4)
    with pytest.raises(ps.ModelError, match=r"drum\.duty depends on the rate of the input drum\.T"):
        plant.linearize(inputs="drum.T", outputs=outputs)


def test_a_level_that_integrates_has_an_infinite_gain():
    tank = ps.MixingTank("tank", AB, area=1)
    feed = ps.Feed("feed", AB, flow=10, c=[1, 0])
    plant = ps.Flowsheet(feed >> tank >> ps.Pump("pump", flow=10) >> ps.Product("out"))
    lin = plant.linearize(inputs=["pump.flow", "feed.c[A]"], outputs=["tank.level", "tank.c[A]"])
    assert lin.gains == approx(np.array([[-np.inf, 0], [0, 1]]), abs=1e-9)


def williams_otto_reactor():
    """Forbes and Marlin, Comput. Chem. Eng. 20 (1996) 717."""
    m = ps.Model()
    w = {name: m.variable(name, initial=float(name == "B")) for name in "ABCEPG"}
    FB, T = m.parameter("FB", 6), m.parameter("T", 75)
    laws = [("AB", 1.6599e6, 6666.7), ("BC", 7.2117e8, 8333.3), ("CP", 2.6745e12, 11111)]
    r1, r2, r3 = (a * ps.exp(-b / (T + 273.15)) * w[p[0]] * w[p[1]] for p, a, b in laws)
    made = [-r1, -r1 - r2, 2 * r1 - 2 * r2 - r3, 2 * r2, r2 - r3 / 2, 1.5 * r3]
    for fraction, fed, g in zip(w.values(), [1.8275, FB, 0, 0, 0, 0], made):
        m.add(ps.der(fraction) == (fed - (1.8275 + FB) * fraction) / 2105.2 + g)
    return m, w, FB, {FB: (4, 7), T: (70, 100)}


def test_both_optima_of_the_williams_otto_reactor():
    m, w, FB, bounds = williams_otto_reactor()
    profit = (1.8275 + FB) * (1143.38 * w["P"] + 25.92 * w["E"]) - 76.23 * 1.8275 - 114.34 * FB
    best = ps.optimize(m, maximize=profit, vary=bounds)
    assert (best["FB"], best["T"], best.objective) == approx((4.78747, 89.7028, 190.9906), rel=2e-6)
    profit = (1.8275 + FB) * (1043.38 * w["P"] + 20.92 * w["E"]) - 79.23 * 1.8275 - 118.34 * FB
    best = ps.optimize(
        m, minimize=-profit, vary=bounds, constraints=[w["A"] <= 0.12, w["G"] <= 0.08]
    )
    assert (*best.best.values(), -best.objective) == approx((4.38936, 80.4948, 75.82), rel=2e-6)
    assert (best["A"], best["G"]) == approx((0.12, 0.08)) and best.stable
    with pytest.raises(ps.SolverError, match=r"could not meet 'P >= 0\.5'"):
        ps.optimize(m, maximize=profit, vary=bounds, constraints=w["P"] >= 0.5)


def test_the_best_flow_for_an_intermediate():
    """A → B → C gives most B at τ = 1/√(k₁k₂)."""
    liquid = ps.DiluteLiquid(*"ABC")
    reactions = [ps.Reaction("A -> B", k=0.04), ps.Reaction("B -> C", k=0.01)]
    feed = ps.Feed("feed", liquid, flow="1 L/s", c={"A": 1000})
    plant = ps.Flowsheet(
        feed >> ps.CSTR("r", liquid, volume=1, reactions=reactions) >> ps.Product("p")
    )
    best = ps.optimize(plant, maximize="r.c[B]", vary={feed.flow: ("0.1 L/s", "100 L/s")})
    assert (best["feed.flow"], best.objective) == approx((0.02, 4000 / 9), rel=1e-5)


def test_an_optimum_keeps_a_closed_inventory():
    m = ps.Model()
    a, b, k = m.variable("a", initial=2), m.variable("b", initial=0), m.parameter("k", 3)
    m.add([ps.der(a) == b - k * a, ps.der(b) == k * a - b])
    assert ps.optimize(m, maximize=a * b, vary={k: (0.1, 10)}).objective == approx(1)
    branch = ps.continuation(m, k, (0.1, 10))
    assert branch[a] == approx(2 / (1 + branch[k]))


def coolant_for(T):
    """At a steady state, the exothermic reactor's equations give Tc outright."""
    k = 7.2e10 * np.exp(-8750 / T)
    return T - ((350 - T) + 5e4 / 239 * k / (1 + k)) * 23900 / 5e4


@pytest.mark.parametrize("kind", ["equations", "flowsheet"])
def test_both_folds_of_the_exothermic_reactor(kind):
    from procsim.flowsheets.cstr import plant

    model, Tc, T = (
        (exothermic_cstr(), "Tc", "T")
        if kind == "equations"
        else (plant, "reactor.coolant_T", "reactor.T")
    )
    branch = ps.continuation(model, Tc, (280, 320))
    ignition = minimize_scalar(
        lambda T: -coolant_for(T), bounds=(325, 350), options={"xatol": 1e-9}
    )
    extinction = minimize_scalar(coolant_for, bounds=(350, 370), options={"xatol": 1e-9})
    assert [fold[Tc] for fold in branch.folds] == approx([-ignition.fun, extinction.fun], abs=1e-4)
    assert [fold[T] for fold in branch.folds] == approx([ignition.x, extinction.x], abs=1e-4)
    assert branch[Tc] == approx(coolant_for(branch[T]), abs=1e-4) and branch[Tc][[0, -1]] == approx(
        [280, 320]
    )
    assert branch.stable[branch[T] < ignition.x - 1].all() and branch.stable[-1]
    assert not branch.stable[abs(branch[T] - 355) < 15].any()
    assert [line.get_label() for line in branch.plot(T).axes[0].lines] == [
        "stable",
        "unstable",
        "fold",
        "Hopf",
    ]
    assert branch.to_frame(T).columns.tolist() == [Tc, T, "stable"]


def test_a_branch_passes_a_corner_and_says_where_it_ends():
    m = ps.Model()
    x, p = m.variable("x", initial=1), m.parameter("p", 4)
    m.add(ps.der(x) == ps.minimum(p, 2) - x * x)
    with pytest.warns(ps.ProcsimWarning, match="turns back"):
        branch = ps.continuation(m, p, (4, -1))
    assert branch[x] ** 2 == approx(np.minimum(branch[p], 2), abs=1e-8)
    assert branch.folds[0][p] == approx(0, abs=1e-9)


def test_a_double_integrator_has_infinite_gains():
    m = ps.Model()
    x, y, z = (m.variable(name, initial=0) for name in "xyz")
    u = m.parameter("u", 0)
    m.add([ps.der(x) == u, ps.der(y) == -x + 5 * u, ps.der(z) == 3 * u - z])
    gains = m.linearize(m.steady_state(), inputs=[u]).gains.ravel()
    assert gains == approx([np.inf, -np.inf, 3])


def test_an_end_that_depends_on_the_way_there_is_not_optimised():
    m = ps.Model()
    A, B, k = m.variable("A", initial=1), m.variable("B", initial=0), m.parameter("k", 1)
    m.add([ps.der(A) == -k * A - A, ps.der(B) == k * A])
    with pytest.raises(ps.ModelError, match=r"depends on the way.*ps\.sweep"):
        ps.optimize(m, maximize=B, vary={k: (0.5, 3)})


def test_continuation_passes_both_folds_in_a_span_of_many_decades():
    m = ps.Model()
    x, k = m.variable("x", initial=-3), m.parameter("k", 1)
    m.add(ps.der(x) == ps.log(k) + 3 * x - x**3)
    branch = ps.continuation(m, k, (1e-6, 1e12))
    assert [fold[k] for fold in branch.folds] == approx(np.exp([2, -2]))  # at x = ∓1
    assert branch[k][-1] == approx(1e12)
