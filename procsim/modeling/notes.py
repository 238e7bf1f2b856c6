"""Notes on how a part of an equation reads in a textbook. Only `ps.equations` looks at them.

A noted expression is a twin of the plain one, with the same operation and operands, so a run solves
exactly what it would have. Numbers and single symbols take no notes.
"""

from __future__ import annotations

from typing import NamedTuple, TypeVar, cast

from .expression import Equation, Expr, Scalar, Symbol
from .vector import Vector

_Value = TypeVar("_Value")


class Function(NamedTuple):
    """A name that begins with "ln " is the logarithm of the function that the rest names."""

    name: str
    meaning: str
    operands: tuple[Scalar | Vector, ...]


class Plain(NamedTuple):
    value: Scalar


class Title(NamedTuple):
    name: str
    meaning: str


class Restated(NamedTuple):
    """On one side of an equation, and for the whole of it."""

    left: Scalar
    right: Scalar


Note = Function | Plain | Title | Restated


class Noted(Expr):
    __slots__ = ("inner", "note")

    def __init__(self, op: str, args: tuple[Scalar, ...]) -> None:
        self.op, self.args = op, args
        self.note: Note | None = None
        self.inner: Expr | None = None

    def __getstate__(self) -> tuple[None, dict[str, object]]:
        """Another process only solves, and is not sent the notes."""
        return None, {"op": self.op, "args": self.args, "note": None, "inner": None}


def _noted(value: _Value, note: Note) -> _Value:
    if not isinstance(value, Expr) or value.op == "leaf":
        return value
    # Other kinds of node hold more than their operands, or are filled in later. A second minus
    # sign would cancel a first, and its note with it.
    is_plain = type(value) in (Expr, Noted) and value.op != "neg"
    twin = Noted(value.op, value.args) if is_plain else Noted("link", (value,))
    twin.note, twin.inner = note, value
    return cast(_Value, twin)


def reads_as(value: _Value, plain: object) -> _Value:
    """The `value`, which `ps.equations` shows as `plain`: what it is but for its smoothing."""
    if isinstance(value, Vector):
        plains = plain if isinstance(plain, Vector) else [plain] * len(value)
        return cast(_Value, Vector(value.names, map(reads_as, value, plains)))
    return _noted(value, Plain(cast(Scalar, plain)))


def as_function(value: _Value, name: str, meaning: str, *operands: Scalar | Vector) -> _Value:
    """The `value`, which `ps.equations` shows as `name(*operands)`, with its `meaning` in a key."""
    if isinstance(value, Vector):
        each = (as_function(v, f"{name}[{key}]", meaning, *operands) for key, v in value.items())
        return cast(_Value, Vector(value.names, each))
    return _noted(value, Function(name, meaning, operands))


def function(name: str, meaning: str, *operands: Scalar | Vector) -> Expr:
    """A function that is only ever printed, for use within another note."""
    return as_function(Expr("unknown", ()), name, meaning, *operands)


def called(value: _Value, name: str, meaning: str) -> _Value:
    """The `value`, which `ps.equations` shows as `name`, defined in a line for its `meaning`."""
    if isinstance(value, Vector):
        each = (called(v, f"{name}[{key}]", f"{meaning}[{key}]") for key, v in value.items())
        return cast(_Value, Vector(value.names, each))
    return _noted(value, Title(name, meaning))


def restated(equation: _Value, left: Scalar = 0.0, right: Scalar = 0.0) -> _Value:
    """The `equation`, which `ps.equations` shows as `left = right`, or else leaves out."""
    if isinstance(equation, Vector):
        return cast(_Value, Vector(equation.names, (restated(e, left, right) for e in equation)))
    assert isinstance(equation, Equation)
    # A single symbol takes no note, and stays as it is wherever it can: a unit's optional variable
    # exists only if it is a side of an equation.
    note, sides = Restated(left, right), [equation.left, equation.right]
    index = int(isinstance(sides[0], Symbol) or not isinstance(sides[0], Expr))
    is_bare = isinstance(sides[index], Symbol) or not isinstance(sides[index], Expr)
    sides[index] = _noted(Expr("link", (sides[index],)) if is_bare else sides[index], note)
    return cast(_Value, Equation(sides[0], sides[1]))
