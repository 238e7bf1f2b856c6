"""What students type in Python either works or gets the cure. Expected values are analytic."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

import procsim as ps

A = np.array([[-1.0, 0.5], [1.0, -2.0]])


def two_variables():
    m = ps.Model()
    return m, np.array([m.variable(f"x{i}", initial=1) for i in range(2)])


@pytest.mark.parametrize(
    ("slip", "cure"),
    [
        (lambda t: t > 45 & t < 55, "in brackets"),
        (lambda t: t < 45 | t > 55, "in brackets"),
        (lambda t: t > 4.5 & t, "in brackets"),
        (lambda t: ~t, "in brackets"),
        (lambda t: 45 < t < 55, r"\(t >= 1\) & \(t < 2\)"),
        (lambda t: t % 10, "ps.Profile"),
        (lambda t: t // 10, "ps.Profile"),
        (round, "ps.Profile"),
    ],
)
def test_a_slip_gets_its_cure(slip, cure):
    with pytest.raises(ps.ModelError, match=cure):
        slip(ps.Model().t)


def test_a_vector_is_an_exponent_and_is_compared():
    m, x = two_variables()
    m.add(ps.der(x) == 0)
    vector = ps.Vector(["a", "b"], x * [1, 2])
    end = m.simulate(1).final
    assert end[10**vector] == approx([10, 100])
    assert end[ps.where(vector > 1.5, abs(-vector), 0)] == approx([0, 2])
    assert [end[row] for row in A @ vector] == approx([0, -3])


@pytest.mark.parametrize(
    "write",
    [
        lambda x: ps.der(x) == A @ x,
        lambda x: A @ x == ps.der(x),
        lambda x: 2 * ps.der(x) - 2 * A @ x == np.zeros(2),
        lambda x: [ps.der(x).sum() == (A @ x).sum(), ps.der(x)[0] == A[0] @ x],
    ],
)
def test_arrays_of_variables_make_equations(write):
    m, x = two_variables()
    m.add(write(x), name="balances")
    end = m.simulate(1).final
    assert [end[item] for item in x] == approx(expm(A) @ [1, 1], rel=1e-4)


def test_two_plain_arrays_get_the_cure():
    _, x = two_variables()
    with pytest.raises(ps.ModelError, match=r"zip\(left, right\)"):
        _ = x == A @ x
