"""The classroom methods, and the default one beside IDA."""

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from plants import flash_plant, worst_balance
from problems import draining_tank, exothermic_cstr, integrator

M = ps.methods


def nonlinear():
    """x' = −x·z with z³ + z = x³ + x, so z = x = 1/(1 + t). Newton's method must find z."""
    m = ps.Model()
    x, z = m.variable("x", initial=1), m.variable("z")
    m.add([ps.der(x) == -x * z, z**3 + z == x**3 + x])
    return m


ORDERS = [
    (M.ImplicitEuler, 1, 0.01),
    (M.NestedEuler, 1, 0.01),
    (M.NestedRK4, 4, 0.05),
    *((lambda step, k=k: M.BDF(order=k, step=step), k, 0.0125) for k in range(1, 6)),
    (lambda step: M.BDF(4, step, start="ramp"), 2, 0.0125),
    *((lambda step, s=s: M.Collocation(points=s, step=step), 2 * s - 1, 0.1) for s in (1, 2)),
]


@pytest.mark.parametrize(("method", "order", "step"), ORDERS)
def test_order_of_convergence(method, order, step):
    runs = [nonlinear().simulate(times=[1], method=method(h), rtol=1e-12) for h in (step, step / 2)]
    for name in "xz":
        coarse, fine = (abs(run.final[name] - 0.5) for run in runs)
        assert np.log2(coarse / fine) == approx(order, abs=0.2)


def test_three_point_collocation_is_of_order_five():
    comparison = M.compare(exothermic_cstr(290), 1, [M.Collocation(3, 1)], steps=[0.05, 0.025])
    assert comparison.orders == approx({"Collocation(points=3)": 5}, abs=0.4)


EVERY = [
    (M.ImplicitEuler, 2e-2),
    (M.NestedEuler, 2e-2),
    (lambda step: M.BDF(3, step), 1e-5),
    (M.NestedRK4, 1e-6),
    (lambda step: M.Collocation(2, step), 1e-6),
    (lambda step: M.DifferentiatedConstraints(), 1e-5),
]


@pytest.mark.parametrize(("method", "error"), EVERY)
def test_textbook_problems(method, error):
    """The first is analytic; the others are from SciPy, the still after Cutlip and Shacham."""
    m = ps.Model()
    x, y, z, w = (m.variable(n, initial=v) for n, v in zip("xyzw", [1, 0, None, None]))
    m.add([ps.der(x) == w - y, ps.der(y) == y - x, z == y - x, w == z - x**2])
    assert m.simulate(1, method=method(0.004)).final[x] == approx(1 / (2 * np.e - 1), rel=error)

    m = ps.Model()
    U1, U2, U3, U4, U5, U6, U7, U8 = (
        m.variable(f"U{i}", initial=1 if i in (3, 5, 7, 8) else None) for i in range(1, 9)
    )
    m.add([ps.der(U3) + 3 * ps.der(U7) == 5, ps.der(U3) == U4 / 3, 1 + U7 == U4 + U3])
    m.add([2 * ps.der(U5) + 4 * ps.der(U8) == 5, 2 * ps.der(U5) == U6 / 4, U6 + U5 == U8 + 2])
    m.add([U7 + U8 == 10 + U1, 1 - U8 == 5 * U2 + U1 + U3 + U4])
    assert m.simulate(5, method=method(0.05)).final[U2] == approx(-3.590421959, rel=error)

    m = ps.Model(independent="x2")
    L, T = m.variable("L", initial=100), m.variable("T", guess=90)
    K1 = 10 ** (6.90565 - 1211.033 / (T + 220.79)) / 912
    K2 = 10 ** (6.95464 - 1344.8 / (T + 219.482)) / 912
    m.add([ps.der(L) == L / (m.t * (K2 - 1)), K1 * (1 - m.t) + K2 * m.t == 1])
    final = m.simulate((0.4, 0.8), times=[0.8], method=method(0.001)).final
    assert (final[L], final[T]) == approx((14.0416535, 108.572063), rel=error)


@pytest.mark.parametrize(("method", "error"), EVERY)
def test_events_and_flowsheets(method, error):
    m = draining_tank()
    run = m.simulate(10, method=method(0.03), events=[ps.When(m["h"] <= 1, stop=True)])
    assert run.t[-1] == approx(4, rel=error)
    pulse = ps.Pulse("u", to=100, at=5.05, lasting=0.01)
    assert integrator().simulate(10, method=method(1), events=[pulse]).final["y"] == approx(1)
    step = ps.Step("feed.flow", to=11, at=600)
    run = flash_plant().simulate(times=[900], method=method("7 s"), events=[step])
    assert run.final["drum.P"] == approx(133502.4, rel=max(error / 100, 2e-6))
    assert worst_balance(run) < 1e-6


def test_differentiated_constraints_drift_and_say_how_far():
    m = ps.Model()
    x, z = m.variable("x", initial=1), m.variable("z")
    m.add([ps.der(x) == -x * z, ps.exp(z) == 1 + x])
    loose, tight = (
        m.simulate(5, method=M.DifferentiatedConstraints(), rtol=r) for r in (1e-3, 1e-9)
    )
    assert 0 < abs(np.exp(loose.final[z]) - 1 - loose.final[x]) <= 1.001 * loose.stats["drift"]
    assert tight.stats["drift"] < 1e-3 * loose.stats["drift"]


@pytest.mark.parametrize("method", [M.NestedEuler(0.03), M.NestedRK4(0.03)])
def test_an_unstable_step_is_named_with_a_stable_one(method):
    m = ps.Model()
    y = m.variable("y", initial=1)
    m.add(ps.der(y) == -100 * (y - ps.cos(m.t)))
    with pytest.raises(
        ps.SolverError, match=r"unstable with the step 0\.03.*Try step=0\.0"
    ) as caught:
        m.simulate(5, method=method)
    assert 0 < caught.value.run.t[-1] < 1
    safe = float(str(caught.value).split("Try step=")[1].split(",")[0])
    assert m.simulate(5, method=type(method)(safe)).final[y] == approx(np.cos(5), abs=0.02)


def test_a_failed_newton_iteration_is_named():
    """y₊ = y + h·y₊² has no root once 4hy > 1."""
    m = ps.Model()
    y = m.variable("y", initial=1)
    m.add(ps.der(y) == y * y)
    with pytest.raises(
        ps.SolverError, match=r"did not converge with the step 0\.2\. Try step=0\.05"
    ):
        m.simulate(0.9, method=M.ImplicitEuler(0.2))


@pytest.mark.parametrize(
    "make",
    [lambda: M.BDF(6, 1), lambda: M.BDF(2), lambda: M.NestedRK4(0), lambda: M.Collocation(0, 1)],
)
def test_a_faulty_method_is_refused(make):
    with pytest.raises(ps.ModelError, match=r"BDF|NestedRK4|Collocation"):
        make()


def test_one_call_compares_methods():
    comparison = M.compare(nonlinear(), 1)
    assert list(comparison.orders.values()) == approx([1, 1, 2, 4, 3], abs=0.2)
    assert [axis.get_xscale() for axis in comparison.plot().axes] == ["log", "log"]


@pytest.mark.parametrize("threshold", [1.2, 1.27, 1.3])
def test_the_default_method_and_ida_agree_through_a_ramp_and_a_crossing(threshold):
    plant = flash_plant()
    events = [
        ps.Ramp("feed.flow", 12, at=600, lasting=100),
        ps.When(plant["drum.level"] < threshold),
    ]
    times = np.linspace(0, 1500, 31)
    own = plant.simulate(times=times, events=events)
    referee = plant.simulate(times=times, events=events, method=M.IDA())
    assert own.to_frame().to_numpy() == approx(referee.to_frame().to_numpy(), rel=1e-5)
    assert own.events["time"].tolist() == approx(referee.events["time"].tolist(), rel=1e-4)


def test_an_energy_that_stays_at_zero_does_not_spoil_a_comparison():
    water = ps.DiluteLiquid()
    tank = ps.MixingTank("tank", water, area=0.5, height=2)
    feed, drain = ps.Feed("feed", water, flow="50 L/min"), ps.Valve("drain", Kv=10)
    plant = ps.Flowsheet(feed >> tank >> drain >> ps.Product("out"))
    orders = ps.methods.compare(plant, "5 min", [ps.methods.ImplicitEuler]).orders
    assert orders["ImplicitEuler"] == pytest.approx(1, abs=0.05)
