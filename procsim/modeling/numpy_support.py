"""Lets NumPy's functions take expressions."""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np

from . import functions as f
from .errors import ModelError, listing
from .expression import Expr, Scalar

_UFUNCS: dict[str, Callable[..., Any]] = {
    "add": operator.add,
    "subtract": operator.sub,
    "multiply": operator.mul,
    "divide": operator.truediv,
    "power": operator.pow,
    "float_power": operator.pow,
    "negative": operator.neg,
    "positive": operator.pos,
    "equal": operator.eq,
    "less": operator.lt,
    "less_equal": operator.le,
    "greater": operator.gt,
    "greater_equal": operator.ge,
    "logical_and": operator.and_,
    "logical_or": operator.or_,
    "logical_not": operator.invert,
    "bitwise_and": operator.and_,
    "bitwise_or": operator.or_,
    "exp": f.exp,
    "log": f.log,
    "sqrt": f.sqrt,
    "sin": f.sin,
    "cos": f.cos,
    "tanh": f.tanh,
    **f.OTHER_ELEMENTARY,
    "absolute": f.absolute,
    "fabs": f.absolute,
    "minimum": f.minimum,
    "maximum": f.maximum,
    "fmin": f.minimum,
    "fmax": f.maximum,
    "square": lambda x: x**2,
    "reciprocal": lambda x: 1 / x,
    "cbrt": lambda x: f.where(x >= 0, 1, -1) * abs(x) ** (1 / 3),
    "exp2": lambda x: 2**x,
    "expm1": lambda x: 2 * f.exp(x / 2) * f.OTHER_ELEMENTARY["sinh"](x / 2),
    "log1p": lambda x: f.log(1 + x),
    "log2": lambda x: f.log(x) / math.log(2),
    "log10": lambda x: f.log(x) / math.log(10),
    "hypot": lambda x, y: f.sqrt(x**2 + y**2),
    "deg2rad": lambda x: x * (math.pi / 180),
    "rad2deg": lambda x: x * (180 / math.pi),
    "sign": lambda x: f.where(x > 0, 1, f.where(x < 0, -1, 0)),
    "heaviside": lambda x, at_zero: f.where(x > 0, 1, f.where(x < 0, 0, at_zero)),
}


def _interpolate(x: Scalar, xp: Sequence[float], fp: Sequence[float]) -> Scalar:
    pieces = zip(xp, xp[1:], fp, fp[1:])
    return fp[0] + sum((fb - fa) / (b - a) * (_clip(x, a, b) - a) for a, b, fa, fb in pieces)


def _clip(x: Scalar, a_min: Scalar | None = None, a_max: Scalar | None = None) -> Scalar:
    x = x if a_min is None else f.maximum(x, a_min)
    return x if a_max is None else f.minimum(x, a_max)


def _polyval(coefficients: Iterable[Scalar], x: Scalar) -> Scalar:
    total: Scalar = 0.0
    for coefficient in coefficients:
        total = total * x + coefficient
    return total


_FUNCTIONS: dict[str, Callable[..., object]] = {
    "where": f.where,
    "clip": _clip,
    "interp": _interpolate,
    "polyval": _polyval,
}


def apply_ufunc(
    ufunc: np.ufunc, method: str, inputs: Iterable[object], options: dict[str, object]
) -> object:
    if method != "__call__" or options or ufunc.__name__ not in _UFUNCS:
        offered = [name for name in _UFUNCS if not hasattr(operator, name) and "_" not in name]
        raise ModelError(
            f"numpy.{ufunc.__name__} cannot take a model's variable in this way. These can: "
            f"{listing(offered[6:], 40)}."
        )
    return f.elementwise(_UFUNCS[ufunc.__name__], inputs)


def apply_function(function: Any, args: Iterable[object], options: dict[str, object]) -> object:
    if function.__name__ in _FUNCTIONS:
        return _FUNCTIONS[function.__name__](*args, **options)
    return function._implementation(*args, **options)


def add_array_methods() -> None:
    """On an array of objects, NumPy calls `item.exp()` in place of `exp(item)`."""
    for name in ("exp", "log", "log10", "sqrt", "sin", "cos", "tanh", *f.OTHER_ELEMENTARY):
        setattr(Expr, name, _UFUNCS[name])
