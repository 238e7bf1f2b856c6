"""Algebraic equations with several roots. Expected values are analytic."""

import numpy as np
import pytest

import procsim as ps


@pytest.mark.parametrize("strength", [1e-3, 1e-2, 0.1, 1.0])
@pytest.mark.parametrize("form", ["product", "quotient"])
def test_a_titration_stays_on_the_positive_root(strength, form):
    m = ps.Model()
    base, H = m.variable("base", initial=-strength), m.variable("H", guess=strength, scale=1e-9)
    m.add(ps.der(base) == strength / 5)
    m.add(H * (H + base) == 1e-14 if form == "product" else H + base == 1e-14 / H)
    run = m.simulate(10, times=[2.5, 7.5, 10])
    assert run[H] == pytest.approx(
        [strength / 2, 2e-14 / strength, 1e-14 / strength], rel=1e-3, abs=0
    )


def test_a_ph_that_swings_crosses_neutrality_every_time():
    m = ps.Model()
    base, H, OH = m.variable("base", initial=-0.01), m.variable("H", guess=0.01), m.variable("OH")
    speed, exposure = m.variable("speed", initial=0), m.variable("exposure", initial=0)
    m.add([ps.der(base) == speed, ps.der(speed) == -base, ps.der(exposure) == H])
    m.add([H * OH == 1e-14, H + base == OH])
    # H is 0.01 cos t while that is positive, and next to nothing otherwise.
    assert m.simulate(6 * np.pi).final[exposure] == pytest.approx(0.06, rel=1e-4)


def test_roots_that_truly_cross_are_followed_smoothly_with_a_warning():
    m = ps.Model()
    x, z = m.variable("x", initial=-1), m.variable("z", guess=-1)
    m.add([ps.der(x) == 1, z * z == x * x])
    with pytest.warns(ps.ProcsimWarning, match="Two solutions for z meet at t = 1"):
        assert m.simulate(3).final[z] == pytest.approx(2)


@pytest.mark.parametrize("end", [6, 8, 20])
def test_a_fold_is_never_passed_in_silence(end):
    m = ps.Model()
    x, z = m.variable("x", initial=-3), m.variable("z", guess=-2)
    m.add([ps.der(x) == 1, z**3 - 3 * z == x])
    with pytest.raises((ps.SolverError, ps.ProcsimWarning), match="t = 5"):
        m.simulate(end)


def test_an_unknown_that_its_equation_divides_by_is_right_however_small():
    m = ps.Model()
    base, H = m.variable("base", initial=-0.1), m.variable("H", guess=0.1)
    m.add([ps.der(base) == 0.02, H + base == 1e-14 / H])
    run = m.simulate(10, times=np.linspace(5.5, 10, 50))
    assert run[H] == pytest.approx(1e-14 / run[base], rel=1e-5, abs=0)
