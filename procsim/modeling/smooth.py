"""Functions that keep a unit's equations finite everywhere, and cause no events."""

from __future__ import annotations

from .expression import Expr, Value, choose
from .functions import lifted
from .notes import reads_as


@lifted
def pick(test: Value, if_not_negative: Value, if_negative: Value) -> Value:
    """`if_not_negative` or `if_negative`, by the sign of `test`, with no event.

    It is for results that are continuous where `test` is zero.
    """
    return choose("pick", test, if_not_negative, if_negative)


def at_least(x: Value, low: Value) -> Value:
    """x, but no less than `low`. Its corner causes no event."""
    return pick(x - low, x, low)


def at_most(x: Value, high: Value) -> Value:
    """x, but no more than `high`. Its corner causes no event."""
    return pick(high - x, x, high)


def clip(x: Value, low: Value, high: Value) -> Value:
    """x, kept between `low` and `high`. Its corners cause no event."""
    return at_most(at_least(x, low), high)


def mid(high: Value, x: Value, low: Value) -> Value:
    """The middle one of three values, given that `high` exceeds `low`."""
    return clip(x, low, high)


@lifted
def raised(x: Value, exponent: Value) -> Value:
    """`x**exponent` for an x that is positive by construction."""
    if isinstance(x, float) and isinstance(exponent, float):
        return x**exponent
    return Expr("pow", (x, exponent))


def signed_root(x: Value, width: Value) -> Value:
    """sign(x)·√|x|, made linear for |x| below `width`.

    The result is low by (width/x)²/4: by 0.25 % at ten widths and 25 ppm at a hundred.
    """
    return _smoothed(x * raised(x * x + width * width, -0.25), "signed_root", x)


def positive_power(x: Value, exponent: Value, width: Value) -> Value:
    """`x**exponent`, made linear for |x| below `width`, so that it is 0 at 0 even for exponent 0.

    The relative error is (exponent − 1)·(width/x)²/2.
    """
    return _smoothed(x * raised(x * x + width * width, (exponent - 1) / 2), "pow", x, exponent)


def step(x: Value) -> Value:
    """Exactly 0 below x = 0 and exactly 1 above x = 1, joined by a cubic with level ends."""
    s = clip(x, 0.0, 1.0)
    return _smoothed(s * s * (3 - 2 * s), "step", x)


def usually_one(share: Value) -> Value:
    """`step`, of a share that is far above 1 in ordinary operation. `ps.equations` shows 1."""
    return reads_as(step(share), 1.0)


def _smoothed(value: Value, op: str, *operands: Value) -> Value:
    """The value, with a note of the operation that it stands for, which is only ever printed."""
    return reads_as(value, Expr(op, operands)) if isinstance(value, Expr) else value


@lifted
def frozen(x: Value) -> Value:
    """x, of order 1, rounded to twelve decimals: a number whose derivatives count as zero."""
    return x if isinstance(x, float) else reads_as(Expr("floor", (x * 2.0**40,)) / 2.0**40, x)
