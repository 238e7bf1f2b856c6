"""Per-component values, indexed by name or by position."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from .errors import ModelError, UnknownName, suggestion


def _binary(
    function: Callable[[Any, Any], object], swap: bool = False
) -> Callable[[Vector, object], Vector]:
    def method(self: Vector, other: object) -> Vector:
        return broadcast(function, other, self) if swap else broadcast(function, self, other)

    return method


class Vector:
    """One value for each component. Arithmetic and `==` act on each in turn.

    It has `values` in the order of the components' `names`, and is indexed by name or by position.
    `a @ b` is the sum of the products. A vector of parameters has a `read`, which checks a user's
    whole list or dict, and may have a `check` of the values together.
    """

    __array_ufunc__ = None  # makes NumPy's numbers defer to the reflected operators here

    def __init__(self, names: Sequence[str], values: Iterable[object], name: str = "") -> None:
        self.names = tuple(names)
        self.values: list[Any] = list(values)  # numbers, expressions or equations
        self.name = name
        self.origin: tuple[int, str] | None = None  # as a symbol's
        self.read: Callable[[object], list[float]] | None = None
        self.check: Callable[[list[float]], None] | None = None

    def __getitem__(self, key: str | int) -> Any:
        if not isinstance(key, str):
            return self.values[key]
        alike = [name for name in self.names if name.lower() == key.strip().lower()]
        key = alike[0] if len(alike) == 1 and len(alike[0]) > 2 else key
        if key not in self.names:
            raise UnknownName(
                f"{self.name or 'This vector'} has no component {key!r}. "
                + suggestion(key, self.names)
            )
        return self.values[self.names.index(key)]

    def __iter__(self) -> Iterator[Any]:
        return iter(self.values)

    def __len__(self) -> int:
        return len(self.values)

    def items(self) -> Iterator[tuple[str, Any]]:
        """Each component's name, with its value."""
        return zip(self.names, self.values)

    def sum(self) -> Any:
        """The sum over the components."""
        return sum(self.values, 0.0)

    def __matmul__(self, other: object) -> Any:
        return (self * other).sum()

    def __rmatmul__(self, other: Sequence[float] | np.ndarray) -> Any:
        """A row of numbers gives one value, and a matrix a list, with one for each of its rows."""
        return self @ other if np.ndim(other) == 1 else [self @ row for row in other]

    __add__, __radd__ = _binary(operator.add), _binary(operator.add, swap=True)
    __sub__, __rsub__ = _binary(operator.sub), _binary(operator.sub, swap=True)
    __mul__, __rmul__ = _binary(operator.mul), _binary(operator.mul, swap=True)
    __truediv__, __rtruediv__ = _binary(operator.truediv), _binary(operator.truediv, swap=True)
    __pow__, __rpow__ = _binary(operator.pow), _binary(operator.pow, swap=True)
    __lt__, __le__ = _binary(operator.lt), _binary(operator.le)
    __gt__, __ge__ = _binary(operator.gt), _binary(operator.ge)
    __eq__ = _binary(operator.eq)  # type: ignore[assignment]
    __hash__ = object.__hash__

    def __abs__(self) -> Vector:
        return Vector(self.names, map(abs, self.values))

    def __neg__(self) -> Vector:
        return Vector(self.names, [-value for value in self.values])

    def __repr__(self) -> str:
        return "{" + ", ".join(f"{name}: {value!r}" for name, value in self.items()) + "}"


def broadcast(function: Callable[..., object], *operands: Any) -> Vector:
    """Apply `function` component by component; at least one operand is a `Vector`."""
    names = next(operand.names for operand in operands if isinstance(operand, Vector))
    columns = []
    for operand in operands:
        several = isinstance(operand, Vector | list | tuple) or (
            isinstance(operand, np.ndarray) and operand.ndim > 0
        )
        column = list(operand) if several else [operand] * len(names)
        if len(column) != len(names) or getattr(operand, "names", names) != names:
            raise ModelError(
                f"{operand!r} does not hold one value for each of {', '.join(names)}, so the two "
                "cannot be combined."
            )
        columns.append(column)
    return Vector(names, map(function, *columns))
