"""Functions that keep a unit's equations finite everywhere, and cause no events."""

from __future__ import annotations

from typing import Any

from .expression import Expr, Scalar, Shaped, choose
from .functions import lifted
from .notes import reads_as


@lifted
def pick(test: Scalar, if_not_negative: Scalar, if_negative: Scalar) -> Scalar:
    """`if_not_negative` or `if_negative`, by the sign of `test`, with no event.

    It is for results that are continuous where `test` is zero.
    """
    return choose("pick", test, if_not_negative, if_negative)


def at_least(x: Shaped, low: Shaped | Scalar) -> Shaped:
    """x, but no less than `low`. Its corner causes no event."""
    return pick(x - low, x, low)


def at_most(x: Shaped, high: Shaped | Scalar) -> Shaped:
    """x, but no more than `high`. Its corner causes no event."""
    return pick(high - x, x, high)


def clip(x: Shaped, low: Shaped | Scalar, high: Shaped | Scalar) -> Shaped:
    """x, kept between `low` and `high`. Its corners cause no event."""
    return at_most(at_least(x, low), high)


def mid(high: Shaped | Scalar, x: Shaped, low: Shaped | Scalar) -> Shaped:
    """The middle one of three values, given that `high` exceeds `low`."""
    return clip(x, low, high)


@lifted
def raised(x: Scalar, exponent: Scalar) -> Scalar:
    """`x**exponent` for an x that is positive by construction."""
    if isinstance(x, float) and isinstance(exponent, float):
        return x**exponent
    return Expr("pow", (x, exponent))


def signed_root(x: Shaped, width: Shaped | Scalar) -> Shaped:
    """sign(x)·√|x|, made linear for |x| below `width`.

    The result is low by (width/x)²/4: by 0.25 % at ten widths and 25 ppm at a hundred.
    """
    return _smoothed(x * raised(x * x + width * width, -0.25), "signed_root", x)


def positive_power(x: Shaped, exponent: Shaped | Scalar, width: Shaped | Scalar) -> Shaped:
    """`x**exponent`, made linear for |x| below `width`, so that it is 0 at 0 even for exponent 0.

    The relative error is (exponent − 1)·(width/x)²/2.
    """
    return _smoothed(x * raised(x * x + width * width, (exponent - 1) / 2), "pow", x, exponent)


def step(x: Shaped) -> Shaped:
    """Exactly 0 below x = 0 and exactly 1 above x = 1, joined by a cubic with level ends."""
    s = clip(x, 0.0, 1.0)
    return _smoothed(s * s * (3 - 2 * s), "step", x)


def usually_one(share: Shaped) -> Shaped:
    """`step`, of a share that is far above 1 in ordinary operation. `ps.equations` shows 1."""
    return reads_as(step(share), 1.0)


def _smoothed(value: Shaped, op: str, *operands: Any) -> Shaped:
    """The value, with a note of the operation that it stands for, which is only ever printed."""
    return reads_as(value, Expr(op, operands)) if isinstance(value, Expr) else value


@lifted
def frozen(x: Scalar) -> Scalar:
    """x, of order 1, rounded to twelve decimals: a number whose derivatives count as zero."""
    return x if isinstance(x, float) else reads_as(Expr("floor", (x * 2.0**40,)) / 2.0**40, x)
