"""The functions of the language. Each takes numbers, expressions, vectors or arrays."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, Protocol, SupportsAbs, overload

import numpy as np

from .calculus import leaves, time_derivative
from .errors import ModelError, warn
from .expression import (
    STAGE,
    Condition,
    Delay,
    Expr,
    Param,
    Scalar,
    Switch,
    Value,
    choose,
    larger,
    power,
    smaller,
)
from .quantities import Quantity, split, to_unit
from .vector import Vector, broadcast

if TYPE_CHECKING:
    from numpy.typing import ArrayLike


class Lifted(Protocol):
    """A function whose result has the shape of its operands."""

    @overload
    def __call__(self, *operands: float) -> float: ...
    @overload
    def __call__(self, first: Expr, /, *operands: Scalar) -> Expr: ...
    @overload
    def __call__(self, first: float, second: Expr, /, *operands: Scalar) -> Expr: ...
    @overload
    def __call__(self, *operands: Scalar) -> Scalar: ...
    @overload
    def __call__(self, first: Vector, /, *operands: Value) -> Vector: ...
    @overload
    def __call__(self, *operands: Value | ArrayLike | Sequence[Scalar]) -> Any: ...


def lifted(function: Callable[..., Scalar]) -> Lifted:
    """Extend a function of expressions and floats to other numbers, vectors and arrays."""

    @functools.wraps(function)
    def apply(*operands: Any) -> Any:
        if all(type(operand) is float or isinstance(operand, Expr) for operand in operands):
            return function(*operands)
        if any(isinstance(operand, Vector) for operand in operands):
            return broadcast(apply, *operands)
        if any(isinstance(operand, list | tuple | np.ndarray) for operand in operands):
            return elementwise(apply, operands)
        for operand in operands:
            if not isinstance(operand, Expr | Real | np.bool_):
                raise ModelError(
                    f"{function.__name__} needs numbers or expressions, and got {operand!r}."
                )
        return function(*(a if isinstance(a, Expr) else float(a) for a in operands))

    return apply


def elementwise(function: Callable[..., object], operands: Iterable[object]) -> Any:
    """Apply `function` over arrays by NumPy's rules; the result is numeric where it can be."""
    arrays = np.broadcast_arrays(*(np.asarray(operand, dtype=object) for operand in operands))
    results = np.empty(arrays[0].shape, dtype=object)
    for index in np.ndindex(results.shape):
        items = (array[index] for array in arrays)
        results[index] = function(*(float(a) if isinstance(a, Real) else a for a in items))
    if all(isinstance(result, float) for result in results.flat):
        return results.astype(float)[()]
    return results.view(Expressions) if results.ndim else results[()]


def _compared(relation: Callable[..., object]) -> Callable[..., Any]:
    return lambda self, other: elementwise(relation, (self, other))


class Expressions(np.ndarray):
    """An array of expressions. A plain one would ask of each equation whether it is true."""

    __eq__ = _compared(operator.eq)
    __lt__, __le__ = _compared(operator.lt), _compared(operator.le)
    __gt__, __ge__ = _compared(operator.gt), _compared(operator.ge)

    def __array_wrap__(self, array: np.ndarray, *_: object, **__: object) -> Any:
        """A sum is one expression, and no array."""
        return array.view(Expressions) if array.ndim else array[()]


def _elementary(name: str, doc: str) -> Lifted:
    numeric = getattr(np, name)

    def function(x: Scalar) -> Scalar:
        return float(numeric(x)) if isinstance(x, float) else Expr(name, (x,))

    function.__name__, function.__doc__ = name, doc
    return lifted(function)


exp = _elementary("exp", "The exponential of x.")
log = _elementary("log", "The natural logarithm of x.")
sin = _elementary("sin", "The sine of x, in radians.")
cos = _elementary("cos", "The cosine of x, in radians.")
tanh = _elementary("tanh", "The hyperbolic tangent of x.")
OTHER_ELEMENTARY = {
    name: _elementary(name, "") for name in ("tan", "arcsin", "arccos", "arctan", "sinh", "cosh")
}


@lifted
def sqrt(x: Scalar) -> Scalar:
    """The square root. Where the solver's own error carries x just below zero, it is 0."""
    return power(x, 0.5)


@lifted
def absolute(x: SupportsAbs[Scalar]) -> Scalar:
    """The absolute value of x."""
    return abs(x)


@lifted
def minimum(*values: Scalar) -> Scalar:
    """The smallest of the `values`. The solver locates each corner."""
    return functools.reduce(smaller, values)


@lifted
def maximum(*values: Scalar) -> Scalar:
    """The largest of the `values`. The solver locates each corner."""
    return functools.reduce(larger, values)


@overload
def where(condition: Condition, if_true: Scalar, if_false: Scalar) -> Expr: ...
@overload
def where(condition: Scalar, if_true: Scalar, if_false: Scalar) -> Scalar: ...
@overload
def where(condition: Value, if_true: Vector, if_false: Value) -> Vector: ...
@overload
def where(condition: object, if_true: object, if_false: object) -> Any: ...
def where(condition: Any, if_true: Any, if_false: Any) -> Any:
    """`if_true` while the `condition` holds, else `if_false`. The solver stops at each change."""
    return _where(condition, if_true, if_false)


@lifted
def _where(condition: Scalar, if_true: Scalar, if_false: Scalar) -> Scalar:
    if not isinstance(condition, Condition | float):
        raise ModelError(f"ps.where needs a condition such as x > 0 first, and got '{condition}'.")
    return choose("where", condition, if_true, if_false)


@lifted
def der(x: Scalar) -> Scalar:
    """The derivative of x, a variable or any expression, with respect to time."""
    rate = time_derivative(x)
    switches = [leaf for leaf in leaves(x) if isinstance(leaf, Switch) and not leaf.kink]
    for switch in switches:
        if switch not in set(leaves(rate)):
            warn(lost_jump(x, switch))
        switch.differentiated += (x,)
    return rate


def lost_jump(x: Scalar, switch: Switch) -> str:
    return (
        f"der({x}) leaves out the jump that its operand makes where '{switch}' changes. Make the "
        "operand a variable of its own and differentiate that, or add the jump with a ps.When."
    )


@overload
def delay(
    x: Scalar, by: Quantity | Expr, initial: Scalar | None = None, *, name: str | None = None
) -> Expr: ...
@overload
def delay(
    x: Vector, by: Quantity | Expr, initial: object = None, *, name: str | None = None
) -> Vector: ...
def delay(x: Any, by: Quantity | Expr, initial: Any = None, *, name: str | None = None) -> Any:
    """What x was a time `by` ago: a true dead time, given as a number or a parameter.

    Before the start x was at its first value, or else at `initial`. At a steady state it is x.
    """
    if isinstance(x, Vector):
        return broadcast(lambda part, first: delay(part, by, first), x, initial)
    lag = by if isinstance(by, Expr) else to_unit(by, "s", "ps.delay, by=")
    if not all(isinstance(leaf, Param) for leaf in leaves(lag)) or (type(lag) is float and lag < 0):
        raise ModelError(f"ps.delay: by= is '{by}'. Give a time from zero up, or a parameter.")
    if type(lag) is float and not lag:
        return x
    x = lifted(lambda value: value)(x)
    first = x if initial is None else lifted(lambda value: value)(initial)
    has_unit = not isinstance(by, Expr) and split(by, "ps.delay, by=")[1] is not None
    past = Delay(name or f"delay({x}, {lag})", x, lag, first, has_unit)
    return choose("pick", STAGE - 1.5, x, choose("pick", STAGE - 0.5, first, past))
