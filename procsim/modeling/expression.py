"""The expression graph: what a user's arithmetic on variables builds.

An `Expr` is an operation and its operands, which are expressions or plain floats. The graph keeps
what the analysis needs (derivatives, switches, named property curves), and
`structure.graph` records it on tapes for evaluation and Jacobians.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from numbers import Real
from typing import (
    Any,
    ClassVar,
    NamedTuple,
    NoReturn,
    Protocol,
    SupportsIndex,
    TypeAlias,
    TypeVar,
    cast,
    overload,
)

import numpy as np

from .doubt import doubt
from .errors import ModelError, warn
from .quantities import Quantity, conversion, is_quantity, split, to_unit
from .vector import Vector

_Result = TypeVar("_Result", covariant=True)


class _Operator(Protocol[_Result]):
    """An operator of an expression, as type checkers see it. An array gives an array."""

    @overload
    def __call__(self, other: Expr | Quantity, /) -> _Result: ...
    @overload
    def __call__(self, other: np.ndarray, /) -> np.ndarray: ...


def _operator(method: Callable[[Expr, object], _Result]) -> _Operator[_Result]:
    return cast("_Operator[_Result]", method)


class Expr:
    """A value that is known only during a run.

    Arithmetic is declared to give an expression, though `0 * x` and `x - x` fold to a number.
    """

    __slots__ = ("args", "op")

    @property
    def is_moving(self) -> bool:
        """Whether, as a leaf, it changes from step to step in any run."""
        return False

    def __init__(self, op: str, args: tuple[Scalar, ...]) -> None:
        self.op = op
        # Scalars. The walks test `type(a) is float` for speed, which type checkers cannot follow.
        self.args: tuple[Any, ...] = args

    def _with(
        self, other: Any, build: Callable[[Scalar, Scalar], object], swap: bool = False
    ) -> Any:
        if not isinstance(other, Expr):
            if isinstance(other, Real):
                other = float(other)
            elif isinstance(other, np.ndarray):
                return _elementwise(build, *((other, self) if swap else (self, other)))
            elif isinstance(other, str) or is_quantity(other):
                other = self._read_beside(other, build is add)
            else:
                return NotImplemented
        return build(other, self) if swap else build(self, other)

    def _read_beside(self, quantity: object, is_added: bool) -> float:
        raise ModelError(
            f"{quantity!r} cannot be combined with the expression {self}, whose unit is not "
            "known. Use a bare number in the model's units (SI in a flowsheet)."
        )

    @_operator
    def __add__(self, other: object) -> Expr:
        return self._with(other, add)

    @_operator
    def __radd__(self, other: object) -> Expr:
        return self._with(other, add, swap=True)

    @_operator
    def __sub__(self, other: object) -> Expr:
        return self._with(other, subtract)

    @_operator
    def __rsub__(self, other: object) -> Expr:
        return self._with(other, subtract, swap=True)

    @_operator
    def __mul__(self, other: object) -> Expr:
        return self._with(other, multiply)

    @_operator
    def __rmul__(self, other: object) -> Expr:
        return self._with(other, multiply, swap=True)

    @_operator
    def __truediv__(self, other: object) -> Expr:
        return self._with(other, divide)

    @_operator
    def __rtruediv__(self, other: object) -> Expr:
        return self._with(other, divide, swap=True)

    @_operator
    def __pow__(self, other: object) -> Expr:
        return self._with(other, power)

    @_operator
    def __rpow__(self, other: object) -> Expr:
        return self._with(other, power, swap=True)

    def __neg__(self) -> Expr:
        return negate(self)  # type: ignore[return-value]

    def __pos__(self) -> Expr:
        return self

    def __abs__(self) -> Expr:
        return larger(self, negate(self))  # type: ignore[return-value]

    @_operator
    def __eq__(self, other: object) -> Equation:  # type: ignore[override]
        return self._with(other, Equation)

    def __ne__(self, other: object) -> NoReturn:
        raise ModelError(f"'!=' on {self} is no equation and no condition. Use <, <=, > or >=.")

    def _compared(self, relation: str, other: object) -> Condition:
        switch = self._with(other, lambda a, b: Switch(a, relation, b))
        if isinstance(other, Real):
            switch.is_bare = True
        return switch

    @_operator
    def __gt__(self, other: object) -> Condition:
        return self._compared(">", other)

    @_operator
    def __ge__(self, other: object) -> Condition:
        return self._compared(">=", other)

    @_operator
    def __lt__(self, other: object) -> Condition:
        return self._compared("<", other)

    @_operator
    def __le__(self, other: object) -> Condition:
        return self._compared("<=", other)

    __hash__ = object.__hash__

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"'{self}' has no truth value until the run, so if, and, or, min() and max() cannot "
            "use it. Write ps.where(condition, a, b), ps.minimum or ps.maximum, and join "
            "conditions with & and |, as in (t >= 1) & (t < 2)."
        )

    def __float__(self) -> NoReturn:
        raise ModelError(
            f"'{self}' has no numeric value until the run, so float() and the math module cannot "
            "use it. Use ps.exp, ps.log, ps.sqrt, ps.sin and the like, or read it from a run."
        )

    def __xor__(self, other: object) -> NoReturn:
        raise ModelError(f"'{self}' is used with ^, which is no power in Python. Write ** instead.")

    __rxor__ = __xor__

    def __and__(self, other: object) -> Condition:
        raise _no_condition(self)

    def __or__(self, other: object) -> Condition:
        raise _no_condition(self)

    def __invert__(self) -> Condition:
        raise _no_condition(self)

    __rand__ = __and__
    __ror__ = __or__

    def __mod__(self, other: object) -> NoReturn:
        raise ModelError(
            f"'{self}' is used with %, // or round(), whose jumps the solver cannot locate. For a "
            "signal that repeats, use ps.Profile, ps.Pulse, or ps.where(ps.sin(w * t) > 0, a, b)."
        )

    __rmod__ = __floordiv__ = __rfloordiv__ = __mod__

    def __round__(self, digits: int | None = None) -> NoReturn:
        self.__mod__(1)

    def __array_ufunc__(
        self, ufunc: np.ufunc, method: str, *inputs: object, **options: object
    ) -> object:
        from .numpy_support import apply_ufunc

        return apply_ufunc(ufunc, method, inputs, options)

    def __array_function__(
        self,
        function: Callable[..., object],
        types: object,
        args: tuple[object, ...],
        options: dict[str, object],
    ) -> object:
        from .numpy_support import apply_function

        return apply_function(function, args, options)

    def __repr__(self) -> str:
        from .printing import text

        return text(self)


# One number, or an expression for it.
Scalar: TypeAlias = Expr | float
# That, or one for each component.
Value: TypeAlias = Scalar | Vector
# A function of these gives a scalar for a scalar, a vector for a vector and an array for an array.
Shaped = TypeVar("Shaped", Expr, Scalar, Vector, np.ndarray)
# How a user names something in a model: by itself or by its name.
Key: TypeAlias = Value | str
# One key or several. To a type checker, a list of both names and symbols is a list of objects.
Keys: TypeAlias = Key | Iterable[object]
# Values by `Key`. With any narrower type of key, a dict of names alone would not be one.
Assignments: TypeAlias = Mapping[Any, object]
# Which unit a symbol was made for, as that unit's serial number, and its name within the unit.
Origin: TypeAlias = tuple[int, str]


class Present(Protocol):
    """Gives the number that an expression, or each of a vector of them, has at this moment."""

    @overload
    def __call__(self, value: Scalar, /) -> float: ...
    @overload
    def __call__(self, value: Vector, /) -> Vector: ...


class Condition(Expr):
    """An expression that is true (1) or false (0)."""

    __slots__ = ()

    def __and__(self, other: object) -> Condition:
        return Condition("and", (self, _truth(other)))

    def __or__(self, other: object) -> Condition:
        return Condition("or", (self, _truth(other)))

    def __invert__(self) -> Condition:
        return Condition("not", (self,))

    __rand__ = __and__
    __ror__ = __or__


class Switch(Condition):
    """One comparison. Its side is discrete state: it changes only at a located event.

    A `kink` marks the corner of a minimum or maximum, which is continuous either way.
    """

    __slots__ = ("differentiated", "gap", "is_bare", "kink", "left", "relation", "right")

    def __init__(self, left: Scalar, relation: str, right: Scalar, kink: bool = False) -> None:
        super().__init__("leaf", ())
        self.left, self.relation, self.right, self.kink = left, relation, right, kink
        self.differentiated: tuple[Scalar, ...] = ()  # what der() took, and must not jump here
        self.is_bare = False  # whether `right` was typed as a number with no unit
        # Positive while the comparison holds.
        self.gap = subtract(left, right) if ">" in relation else subtract(right, left)


class Slack(Expr):
    """How far below zero the solver's own error may carry `gap`, the operand of a root."""

    __slots__ = ("gap",)

    def __init__(self, gap: Expr) -> None:
        super().__init__("leaf", ())
        self.gap = gap


class Symbol(Expr):
    """A named quantity: a variable, a parameter, time, or a derivative of one of them.

    Each plant makes its own symbols for a unit. Those with the same `origin` stand for each other.
    """

    __slots__ = (
        "_rate", "base", "difference", "like", "name", "order", "origin", "owner", "typed_unit",
        "unit",
    )  # fmt: skip

    def __init__(self, name: str, unit: str | None = None, owner: str = "") -> None:
        super().__init__("leaf", ())
        self.name, self.unit, self.owner = name, unit, owner
        self.base: Symbol = self
        self.order = 0
        self.origin: Origin | None = None
        self.difference = False  # if so, the zero of °C or of barg does not apply to it
        self.typed_unit: str | None = None  # that of its value, or its first, as the user gave it
        self.like: Expr | None = None  # in a block, the signal whose unit it has
        self._rate: Symbol | None = None

    @property
    def is_moving(self) -> bool:
        return not isinstance(self.base, Param | Delay) and self is not STAGE

    def derivative(self, order: int = 1) -> Symbol:
        symbol = self
        for _ in range(order):
            if symbol._rate is None:
                symbol._rate = Symbol(f"der({symbol.name})", owner=self.owner)
                symbol._rate.base, symbol._rate.order = symbol.base, symbol.order + 1
            symbol = symbol._rate
        return symbol

    def _read(self, quantity: object) -> float:
        if self is TIME and split(quantity, "time")[1] is not None:
            raise ModelError(
                f"Time is in an expression with {quantity!r}. Give a bare number, in the model's "
                "unit of time, or a parameter that is declared in that unit."
            )
        return to_unit(quantity, self.unit, self.name)

    def _read_beside(self, quantity: object, is_added: bool) -> float:
        """5 °C is 5 K where it is added to a temperature, or compared with a difference."""
        typed = split(quantity, self.name)[1]
        if typed is not None and self.unit is None and self.owner:
            raise ModelError(
                f"{self.name} has no unit, so it cannot be combined with {quantity!r}. If it takes "
                "one from its plant, build that first. Or give a bare number."
            )
        number = Symbol._read(self, quantity)
        if typed is not None and self.unit is not None and is_added != self.difference:
            number -= (conversion(typed, self.unit, self.name) or (1.0, 0.0))[1]
        return number

    def __reduce_ex__(self, protocol: SupportsIndex) -> Any:
        # In another process, time must be that process's own.
        return (
            "TIME"
            if self is TIME
            else "STAGE"
            if self is STAGE
            else super().__reduce_ex__(protocol)
        )


class Initializer(NamedTuple):
    """Guesses afresh for a variable's block when iteration fails, or `first` from a blank start.

    If that fails too, `diagnose` may say why in the plant's own terms.
    """

    guess: Callable[[Present], Assignments]
    first: bool = False
    diagnose: Callable[[Present], str] | None = None


class Var(Symbol):
    """An unknown. A `tally` only adds up a flow, and a `quiet` one is left out of tables.

    Iteration keeps it between zero and a finite `ceiling`. One that is `on_demand` stays out of
    the integration unless a balance or an event needs it. Setting a variable that has an
    `override` sets that parameter. A state with a `fallback` takes that value from an earlier
    run that lacks it; it may be an expression of what that run has. A pressure `floats` if no
    vessel sets it.

    `owner` is the name of its unit, if it has one.
    """

    __slots__ = (
        "ceiling", "fallback", "floats", "guess", "initializer", "on_demand", "override", "quiet",
        "scale", "tally",
    )  # fmt: skip

    def __init__(self, name: str, unit: str | None = None, owner: str = "") -> None:
        super().__init__(name, unit, owner)
        self.guess: float | None = None
        self.scale: float | None = None
        self.fallback: Expr | float | None = None
        self.ceiling = math.inf
        self.tally = self.quiet = self.on_demand = self.floats = False
        self.initializer: Initializer | None = None
        self.override: Param | None = None


class Tangent(Var):
    """The derivative of the variable `of` with respect to a parameter."""

    __slots__ = ("of",)

    def __init__(self, of: Symbol, by: str) -> None:
        super().__init__(f"d({of.name})/d({by})", None, of.owner)
        self.of, self.guess, self.quiet = of, 0.0, True
        self.tally = getattr(of, "tally", False)


class Param(Symbol):
    """A given number, which can change between runs, and by events, with no rebuild.

    `read` turns a user's value into a checked float. With `jumps`, a step in the parameter may
    move a holdup at once. With `shown`, it is listed in the results even while it is constant.
    Assigning its `value` changes it for all later runs; `edited` tells the order of such changes.

    `owner` is the name of its unit, if it has one.
    """

    __slots__ = ("assigned", "bounds", "built", "edited", "jumps", "quiet", "read", "shown")
    last_edit: ClassVar[int] = 0  # of any parameter, so that a model need not look at each

    def __init__(self, name: str, value: float, unit: str | None = None, owner: str = "") -> None:
        super().__init__(name, unit, owner)
        self.built, self.edited = value, 0
        self.assigned: object = None  # what `value` was last set to, as it was typed
        self.read: Callable[[object], float] = self._read
        self.bounds = (-math.inf, math.inf)
        self.jumps = self.shown = self.quiet = False

    @property
    def value(self) -> float:
        return self.built

    @value.setter
    def value(self, typed: object) -> None:
        number = self.read(typed)
        if isinstance(typed, Real) and (message := doubt(self.name, number, self)):
            warn(message)
        self.built, self.assigned = number, typed
        self.edited = Param.last_edit = Param.last_edit + 1


def overridden(item: Any) -> Any:
    """The parameter that sets a variable, if it has one, or else the item itself."""
    return item.override if isinstance(item, Var) and item.override is not None else item


class Link(Expr):
    """Stands for an expression that is supplied later, such as what a neighbour's port offers."""

    __slots__ = ()

    def __init__(self) -> None:
        super().__init__("link", ())


class Guarded(Link):
    """A value whose functions' ranges matter only while `presence` is above zero."""

    __slots__ = ("presence",)

    def __init__(self, value: Scalar, presence: Scalar) -> None:
        super().__init__()
        self.args, self.presence = (value,), presence


class Call(Expr):
    """A named function of one operand, such as a vapour pressure curve."""

    __slots__ = ("function",)

    def __init__(self, function: Any, operand: Scalar) -> None:
        super().__init__("call", (operand,))
        self.function = function


class Delay(Symbol):
    """What the signal `gap` was a time `lag` ago; before the start, what `initial` was at it."""

    __slots__ = ("gap", "initial", "is_in_seconds", "lag")

    def __init__(
        self, name: str, signal: Scalar, lag: Scalar, initial: Scalar, is_in_seconds: bool = False
    ) -> None:
        """A lag that was typed with a unit is in seconds; any other is in the model's own time."""
        super().__init__(name)
        self.is_in_seconds = is_in_seconds
        self.gap, self.lag, self.initial = signal, lag, initial


TIME = Symbol("t")  # the time of a run, in any model
# Tells a delay whether there is a history yet.
STAGE = Symbol("stage")
RUNNING, STARTING, AT_REST = 0.0, 1.0, 2.0


class Equation:
    """`left == right`, with the name and the owner that messages print."""

    __slots__ = ("left", "name", "order", "owner", "residual", "right")

    def __init__(
        self, left: Scalar, right: Scalar, name: str = "", owner: str = "", order: int = 0
    ) -> None:
        self.left, self.right, self.name, self.owner = left, right, name, owner
        self.order = order  # how often index reduction has differentiated it
        self.residual = subtract(left, right)

    @property
    def label(self) -> str:
        name = self.name or repr(self)
        return f"'{self.owner}: {name}'" if self.owner else f"'{name}'"

    def __bool__(self) -> NoReturn:
        raise ModelError(
            f"'{self}' is an equation, which has no truth value. Add it to a model, or choose "
            "between two values with ps.where(condition, a, b). For two NumPy arrays of "
            "variables, write [a == b for a, b in zip(left, right)]."
        )

    def __repr__(self) -> str:
        from .printing import text

        return f"{text(self.left)} == {text(self.right)}"


def _truth(value: object) -> Scalar:
    if isinstance(value, Condition):
        return value
    if isinstance(value, bool | np.bool_):
        return float(value)
    raise _no_condition(value)


def _no_condition(value: object) -> ModelError:
    return ModelError(
        f"& and | join conditions, and {value!r} is none. Put each comparison in brackets, "
        "as in (t >= 1) & (t < 2)."
    )


def _elementwise(build: Callable[..., object], *operands: object) -> Any:
    from .functions import elementwise

    return elementwise(build, operands)


# The builders take expressions and floats. They drop terms in 0 and factors of 1, so that
# derivatives stay small and hold no variable that they do not depend on.


def add(a: Scalar, b: Scalar) -> Scalar:
    if isinstance(a, float):
        return a + b if isinstance(b, float) else Expr("add", (a, b)) if a else b
    return a if isinstance(b, float) and not b else Expr("add", (a, b))


def subtract(a: Scalar, b: Scalar) -> Scalar:
    if isinstance(b, float):
        return a - b if isinstance(a, float) else Expr("sub", (a, b)) if b else a
    if a is b:
        return 0.0
    return negate(b) if isinstance(a, float) and not a else Expr("sub", (a, b))


def negate(a: Scalar) -> Scalar:
    if isinstance(a, float):
        return -a
    return a.args[0] if a.op == "neg" else Expr("neg", (a,))


def multiply(a: Scalar, b: Scalar) -> Scalar:
    for number, other in ((a, b), (b, a)):
        if isinstance(number, float):
            if isinstance(other, float):
                return number * other
            if number in (0.0, 1.0, -1.0):
                return other if number == 1.0 else negate(other) if number else 0.0
    return Expr("mul", (a, b))


def divide(a: Scalar, b: Scalar) -> Scalar:
    if isinstance(b, float):
        if isinstance(a, float):
            return a / b if b else math.nan
        if b in (1.0, -1.0):
            return multiply(b, a)
    return 0.0 if isinstance(a, float) and not a else Expr("div", (a, b))


def power(a: Scalar, b: Scalar) -> Scalar:
    if isinstance(b, float):
        if isinstance(a, float):
            return a**b if a > 0 or (a and b.is_integer()) or (not a and b >= 0) else math.nan
        if b in (0.0, 1.0):
            return a if b else 1.0
        if b.is_integer() or b < 0:
            return Expr("pow", (a, b))
    if isinstance(a, float):
        return Expr("pow", (a, b))
    return Expr("root", (a, b, Slack(a)))


def larger(a: Scalar, b: Scalar) -> Scalar:
    if isinstance(a, float) and isinstance(b, float):
        return max(a, b)
    return Expr("max", (a, b, Switch(a, ">=", b, kink=True)))


def smaller(a: Scalar, b: Scalar) -> Scalar:
    if isinstance(a, float) and isinstance(b, float):
        return min(a, b)
    return Expr("min", (a, b, Switch(a, "<=", b, kink=True)))


def choose(op: str, test: Scalar, a: Scalar, b: Scalar) -> Scalar:
    """`a` or `b`: by a condition for "where", by `test >= 0` and with no event for "pick"."""
    if isinstance(test, float):
        return a if (test >= 0 if op == "pick" else test) else b
    if a is b or (isinstance(a, float) and isinstance(b, float) and a == b):
        return a
    return Expr(op, (test, a, b))
