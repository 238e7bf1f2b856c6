"""Works an expression out in plain Python, where one value is not worth compiling for."""

from __future__ import annotations

import functools
import math
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import overload

import numpy as np

from .calculus import postorder
from .expression import Call, Expr, Param, Scalar, Slack, Switch, Value
from .vector import Vector


def _root(base: float, exponent: float, slack: float) -> float:
    return math.pow(base if exponent.is_integer() else max(base, 0.0), exponent)


_OPERATIONS: dict[str, Callable[..., float]] = {
    "add": operator.add,
    "sub": operator.sub,
    "mul": operator.mul,
    "div": operator.truediv,
    "neg": operator.neg,
    "pow": math.pow,
    "root": _root,
    "link": lambda a: a,
    "pick": lambda test, a, b: b if test < 0 else a,
    "where": lambda test, a, b: a if test else b,
    "min": lambda a, b, side: min(a, b),
    "max": lambda a, b, side: max(a, b),
    "and": lambda a, b: float(bool(a and b)),
    "or": lambda a, b: float(bool(a or b)),
    "not": lambda a: float(not a),
    **{name: getattr(math, name) for name in ("exp", "log", "floor")},
    **{name: getattr(math, name) for name in ("sin", "cos", "tan", "sinh", "cosh", "tanh")},
    **{"arc" + name: getattr(math, "a" + name) for name in ("sin", "cos", "tan")},
}


class Evaluator:
    """Called with an expression or a vector of them, it gives numbers. What has no value is NaN.

    It remembers what it has worked out, so make another when a symbol's value changes.
    """

    def __init__(
        self, of_symbol: Callable[[Expr], float], definitions: Mapping[Expr, Scalar]
    ) -> None:
        self._of_symbol, self._definitions = of_symbol, definitions
        self._known: dict[Expr, float] = {}

    @overload
    def __call__(self, value: Scalar) -> float: ...
    @overload
    def __call__(self, value: Vector) -> Vector: ...
    def __call__(self, value: Value) -> float | Vector:
        if isinstance(value, Vector):
            return Vector(value.names, map(self, value))
        if not isinstance(value, Expr):
            return value
        known = self._known
        for node in postorder([value], known, self._definitions):
            if not node.args:
                known[node] = self._leaf(node)
                continue
            operands = [a if type(a) is float else known[a] for a in node.args]
            apply = node.function if isinstance(node, Call) else _OPERATIONS[node.op]
            try:
                known[node] = float(apply(*operands))
            except (ArithmeticError, ValueError):
                known[node] = math.nan
        return known[value]

    def _leaf(self, leaf: Expr) -> float:
        if leaf in self._definitions:
            definition = self._definitions[leaf]
            return self._known[definition] if isinstance(definition, Expr) else definition
        if isinstance(leaf, Switch):
            gap = self(leaf.gap)
            return float(gap >= 0 if "=" in leaf.relation else gap > 0)
        return 0.0 if isinstance(leaf, Slack) else self._of_symbol(leaf)


_OVER_ARRAYS: dict[str, Callable[..., np.ndarray]] = {
    "pow": np.power,
    "pick": lambda test, a, b: np.asarray(np.where(test < 0, b, a)),
    **{name: getattr(np, name) for name in ("exp", "log", "floor", "cos", "arccos", "tanh")},
}


def over_arrays(
    outputs: Sequence[Scalar], inputs: Sequence[Expr]
) -> Callable[[Sequence[np.ndarray]], np.ndarray]:
    """A function from an array for each input to a row for each output, which has no switches."""
    order: dict[Expr, Callable[..., np.ndarray] | None] = dict.fromkeys(inputs)
    for node in postorder(outputs, order):
        if isinstance(node, Call):
            order[node] = functools.partial(_for_each_value, node.function)
        else:
            order[node] = _OVER_ARRAYS.get(node.op, _OPERATIONS[node.op])  # type: ignore[arg-type]

    def evaluate(arrays: Sequence[np.ndarray]) -> np.ndarray:
        known = dict(zip(inputs, arrays))
        for node, apply in order.items():
            if apply:
                known[node] = apply(*(a if type(a) is float else known[a] for a in node.args))
        rows = (known[output] if isinstance(output, Expr) else output for output in outputs)
        return np.array(np.broadcast_arrays(arrays[0], *rows)[1:])

    return evaluate


def _for_each_value(function: Callable[[float], float], operand: np.ndarray) -> np.ndarray:
    distinct, places = np.unique(operand, return_inverse=True)
    return np.array([function(value) for value in distinct.tolist()])[places]


@overload
def as_built(value: Scalar) -> float: ...
@overload
def as_built(value: Vector) -> Vector: ...
def as_built(value: Value) -> float | Vector:
    """The `value` of an expression of parameters, as a number, at what they were given."""
    if isinstance(value, Param):
        return value.value
    return Evaluator(lambda leaf: leaf.value if isinstance(leaf, Param) else 0.0, {})(value)
