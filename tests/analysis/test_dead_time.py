"""Linear models and steady states that are true to their dead times."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import lambertw

import procsim as ps

W = np.array([0.01, 0.3, 2.0, 50.0])
S = 1j * W


def delayed_decay(k, lag=1.0, **options):
    m = ps.Model(**options)
    x, u = m.variable("x", initial=1), m.parameter("u", 0)
    m.add(ps.der(x) == u - k * ps.delay(x, lag))
    return m


@pytest.mark.parametrize("k", [0.2, 1.57, 1.572, 40.0])
def test_the_poles_of_a_delayed_decay_are_lamberts(k):
    """s = −k·exp(−s) is solved by the branches of W(−k), and is stable for k under π/2."""
    m = delayed_decay(k)
    state = m.steady_state()
    exact = np.sort_complex([lambertw(-k, branch) for branch in range(-40, 40)])[::-1]
    for poles in (state.eigenvalues, m.linearize(state).poles):
        assert poles.real == approx(exact.real[: len(poles)], abs=1e-5)
        assert np.abs(poles.imag) == approx(np.abs(exact.imag[: len(poles)]), rel=1e-5)
        assert (poles.real > 0).sum() == (exact.real > 0).sum()
    assert state.stable == m.linearize(state).stable == (k < np.pi / 2)


def test_a_dead_time_is_in_the_models_own_unit():
    m = delayed_decay(1.0, "120 s", time_unit="min")
    assert list(m.linearize().dead_times.values()) == approx([2])
    assert not m.steady_state().stable


def test_dead_times_in_series_and_in_an_inner_loop_keep_their_response():
    m = ps.Model()
    x, y, u = m.variable("x", initial=0), m.variable("y"), m.parameter("u", 2)
    m.add(3 * ps.der(x) == ps.delay(u, 1) ** 2 - x - 0.5 * ps.delay(x, 2))
    m.add(y == ps.delay(ps.delay(x, 0.5), m.parameter("lag", 4)) + u)
    lin = m.linearize(inputs=[u], outputs=[y])
    exact = 4 * np.exp(-5.5 * S) / (3 * S + 1 + 0.5 * np.exp(-2 * S)) + 1
    assert lin.response(W)[:, 0, 0] == approx(exact, rel=1e-10)
    assert lin.gains[0, 0] == approx(4 / 1.5 + 1) and lin.stable
    assert lin.pade(12).response(W[:3])[:, 0, 0] == approx(exact[:3], rel=1e-6)


def test_in_a_run_the_slope_is_taken_at_the_delayed_value():
    m = ps.Model()
    x, y = m.variable("x", initial=0), m.variable("y")
    m.add([ps.der(x) == m.parameter("u", 1), y == ps.delay(x, 2) ** 2])
    lin = m.linearize(m.simulate(5), inputs="u", outputs=[y])
    assert lin.response(W)[:, 0, 0] == approx(2 * 3 * np.exp(-2 * S) / S, rel=1e-5)
    assert not lin.stable  # y ramps


def test_matrices_say_that_they_drop_a_dead_time_or_take_an_order():
    lin = delayed_decay(1.0, 2.0).linearize(inputs="u")
    with pytest.warns(ps.ProcsimWarning, match=r"leaves out the dead time.*pade\(5\)"):
        assert lin.A[0, 0] == -1
    # With (1 − s)/(1 + s) for the dead time, s(1 + s) + 1 − s = 0.
    assert np.sort(np.linalg.eigvals(lin.pade(1).A).imag) == approx([-1, 1])
    with pytest.raises(ps.ModelError, match="whole number"):
        lin.pade(2.5)
    control = pytest.importorskip("control")
    with pytest.warns(ps.ProcsimWarning, match=r"to_control\(pade=5\)"):
        lin.to_control()
    theirs = control.feedback(control.tf(1, [1, 0]), control.tf(*control.pade(2.0, 4)))
    assert lin.to_control(pade=4)(S) == approx(theirs(S))


@pytest.mark.parametrize(("echo", "stable"), [(0.9, True), (1.1, False), (-1.1, False)])
def test_a_loop_of_dead_time_alone_is_stable_if_its_echo_fades(echo, stable):
    m = ps.Model()
    y = m.variable("y")
    m.add(y == 1 - echo * ps.delay(y, 3))
    state = m.steady_state()
    assert state.stable is stable
    assert state.eigenvalues.real == approx(np.log(abs(echo)) / 3, rel=1e-3)


def test_what_is_under_way_in_a_dead_time_counts_in_an_inventory():
    """x' = u − x + x(t − 4) ramps; with the input's rate in its place, x settles at u/5."""
    m = ps.Model()
    x, u = m.variable("x", initial=0), m.parameter("u", 0)
    m.add(ps.der(x) == ps.der(u) - x + ps.delay(x, 4))
    assert m.linearize(inputs=[u]).gains[0, 0] == approx(1 / 5)


def test_a_drums_volume_is_an_input_though_its_rate_does_work():
    """Argon in an insulated drum follows P·V^(5/3) = constant at every frequency."""
    drum = ps.FlashDrum("drum", ps.Fluid("argon"), volume=2, initial={"P": 1e5, "T": 300})
    plant = ps.Flowsheet(drum)
    lin = plant.linearize(plant.simulate(1), inputs=[drum.volume], outputs=[drum.P, drum.T])
    assert lin.D.ravel() == approx([-5 / 3 * 1e5 / 2, -2 / 3 * 300 / 2], rel=1e-3)
    assert "drum.U (shifted)" in lin.states
