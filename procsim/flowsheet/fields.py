"""The declarations in a unit's class body, and how each reads and checks a user's value."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, Literal, Protocol, Self, TypedDict, Unpack, overload

import numpy as np

from ..modeling.concentration import MOLAR
from ..modeling.dimensions import UNSTATED
from ..modeling.errors import ModelError, listing, suggestion, warn
from ..modeling.evaluation import as_built
from ..modeling.expression import Expr, Param, Scalar, Symbol, Var
from ..modeling.quantities import Quantities, Quantity, conversion, split, to_any_unit, with_unit
from ..modeling.typed_units import typed_unit
from ..modeling.vector import Vector
from ..properties.by_mass import concentration_unit
from ..properties.fluid import Fluid
from ..properties.medium import Medium

if TYPE_CHECKING:
    from typing_extensions import TypeVar

    _Given = TypeVar("_Given", default=Param)
    _Unknown = TypeVar("_Unknown", default=Var)
else:
    from typing import TypeVar

    _Given = _Unknown = TypeVar("_Item")

_Read = TypeVar("_Read", covariant=True)
_Chosen = TypeVar("_Chosen")
_Item = TypeVar("_Item")

# Fractions typed to four decimals may miss 1 by this much, and are scaled to it.
SUM_TOLERANCE = 2e-4
_SCALES = {"K": 300.0, "Pa": 1e5}
CEILINGS = {"K": 6000.0, "Pa": 1e10}
_LOWEST_BARE = {"K": 200.0, "Pa": 200.0}
_NOT_BY_MOLES = re.compile(r"(?i)(?:[kmuµ]?g|lb|t|m?l|m3) ?/ ?(?:k?g|lb|t|l|m3)")
_COLDEST_LIQUID = 0.6  # of its boiling point, which is about where most liquids freeze


class _Required:
    def __repr__(self) -> str:
        return "REQUIRED"

    def __reduce__(self) -> str:
        return "REQUIRED"


REQUIRED = _Required()  # the default of a field that must be given


class Owner(Protocol):
    """What a field needs of its unit."""

    name: str
    _fluid: Medium | None
    _has_warned: bool  # a copy of a unit does not repeat the warnings about its arguments

    @property
    def fluid(self) -> Medium: ...
    @property
    def _has_ports(self) -> bool: ...
    def _value(self, name: str) -> Any: ...
    def _register(self, item: _Item) -> _Item: ...


class Field(Generic[_Read]):
    """On a unit, a field reads as that unit's own parameter, variable, option or port."""

    name: str
    default: object = None
    doc = ""
    is_argument = True
    copied = True  # whether a list or a dict is copied, so that a later change to it does nothing

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    @overload
    def __get__(self, unit: None, owner: type | None = None) -> Self: ...
    @overload
    def __get__(self, unit: object, owner: type | None = None) -> _Read: ...
    def __get__(self, unit: Any, owner: type | None = None) -> object:
        return self if unit is None else unit._value(self.name)

    def __set__(self, unit: Owner, value: Any) -> None:
        raise ModelError(
            f"{unit.name}.{self.name} cannot be assigned to. Change it for one run with "
            f"parameters={{{unit.name}.{self.name}: ...}}, during one with ps.Step, or make a new "
            "unit."
        )

    def needs_fluid(self) -> bool:
        """Whether it can be made only once its unit's fluid is known."""
        return False

    def create(self, unit: Owner, given: object) -> Any:
        """What the field reads as. `given` is the user's argument, or None."""
        raise NotImplementedError

    def describe(self) -> tuple[object, str]:
        """The type of its argument, and its unit or its choices."""
        return object, ""


class Option(Field[_Chosen]):
    """A choice that shapes the equations, and so cannot change in a run.

    With no `default` it must be given. It must be one of the `choices`, if there are any, and `doc`
    is its meaning. The unit keeps the very object that it is given, or, if `copied`, a copy of a
    list or a dict.
    """

    def __init__(
        self,
        default: object = REQUIRED,
        choices: Sequence[object] = (),
        *,
        doc: str = "",
        copied: bool = False,
    ) -> None:
        self.copied = copied
        self.default, self._choices, self.__doc__, self.doc = default, choices, doc, doc

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: _Chosen) -> None: ...

    def describe(self) -> tuple[object, str]:
        kinds = {type(choice) for choice in self._choices}
        return kinds.pop() if len(kinds) == 1 else object, " or ".join(map(repr, self._choices))

    def create(self, unit: Owner, given: object) -> Any:
        value = self.default if given is None else given
        if self._choices and value not in self._choices:
            raise ModelError(
                f"{unit.name}.{self.name} is {value!r}. "
                + suggestion(value, map(str, self._choices))
            )
        return value


class Count(Option[int]):
    """A whole number, such as that of trays, from `least` up to `most` if that is given."""

    def __init__(
        self, default: object = REQUIRED, least: int = 1, most: int | None = None, *, doc: str = ""
    ) -> None:
        super().__init__(default, doc=doc)
        self._least, self._most = least, most

    def describe(self) -> tuple[object, str]:
        return int, "" if self._most is None else f"up to {self._most:,}"

    def create(self, unit: Owner, given: object) -> Any:
        value = super().create(unit, given)
        if (
            isinstance(value, bool)
            or not isinstance(value, int | np.integer)
            or value < self._least
        ):
            raise ModelError(
                f"{unit.name}.{self.name} is {value!r}. Give a whole number, {self._least} or more."
            )
        if self._most is not None and value > self._most:
            raise ModelError(
                f"{unit.name}.{self.name} is {value:,}, and the limit is {self._most:,}. Give "
                f"fewer {self.name}."
            )
        return int(value)


class Checks(TypedDict, total=False):
    """The keywords that every numeric field takes."""

    doc: str
    above: float | None
    at_least: float | None
    at_most: float | None
    difference: bool
    jumps: bool
    loose: bool


class Number(Field[_Read]):
    def __init__(
        self,
        unit: str | Sequence[str] | None,
        per_component: bool,
        fractions: bool,
        *,
        doc: str = "",
        above: float | None = None,
        at_least: float | None = None,
        at_most: float | None = None,
        difference: bool = False,
        jumps: bool = False,
        loose: bool = False,
    ) -> None:
        unit = "" if fractions and unit is UNSTATED else unit
        self.units: Sequence[Any] = [unit] if isinstance(unit, str | None) else unit
        self.__doc__ = self.doc = doc
        self.per_component, self.fractions = per_component or fractions, fractions
        self._absolute = unit in ("K", "Pa") and not (difference or loose)
        self._difference, self._jumps = difference, jumps
        self._above = 0.0 if self._absolute and above is None else above
        self._least, self._most = (0.0, 1.0) if fractions else (at_least, at_most)

    def needs_fluid(self) -> bool:
        return self.per_component

    def describe(self) -> tuple[object, str]:
        unit = " or ".join(unit for unit in self.units if unit)
        return list | dict if self.per_component else float | str, unit

    @property
    def bounds(self) -> tuple[float, float]:
        least = [bound for bound in (self._above, self._least) if bound is not None]
        return max(least, default=-math.inf), math.inf if self._most is None else self._most

    def read_unitless(self, typed: object, what: str) -> float:
        raise ModelError(f"{what}: {typed!r} has a unit, and this field has none. Give a number.")

    def read(self, owner: Owner, typed: object, what: str, unit: str | None = None) -> float:
        """One checked number, in `unit` or else in the field's own."""
        unit = self.units[0] if unit is None else unit
        if isinstance(typed, Expr | Vector):
            raise ModelError(
                f"{what} is the expression '{typed}'. Give a number, and tie it to the expression "
                f"with plant.specify({what} == ..., free={what})."
            )
        number, given = split(typed, what)
        if unit is not None and given is not None:
            number = to_any_unit(typed, [unit], what)[0]
            if self._difference:
                number -= (conversion(given, unit, what) or (0.0, 0.0))[1]
        elif given is not None:
            number = self.read_unitless(typed, what)
        if given is None and self._absolute and number < _LOWEST_BARE[unit]:
            _doubt(owner, number, unit, what)
        if self.fractions and _NOT_BY_MOLES.fullmatch(given or "") and not owner._has_warned:
            warn(
                f"{what} is a mole fraction, and {typed!r} is taken as one. Convert it with the "
                "molar masses, or give a feed its concentrations by mass, in c=."
            )
        for broken, rule, bound in (
            (self._above is not None and number <= self._above, "above", self._above),
            (self._least is not None and number < self._least, "at least", self._least),
            (self._most is not None and number > self._most, "at most", self._most),
        ):
            if broken:
                raise ModelError(
                    f"{what} is {with_unit(number, unit)}. Give a value that is {rule} "
                    f"{with_unit(bound or 0.0, unit)}."
                )
        return number

    def read_each(self, owner: Owner, typed: object, what: str) -> dict[str, float]:
        """The components that a list or a dict gives values for."""
        return {
            name: self.read(owner, value, f"{what}[{name}]", _unit_for(owner, name, self.units[0]))
            for name, value in self._by_component(owner, typed, what)
        }

    def note_unit(self, owner: Owner, item: Symbol | Vector, typed: object) -> None:
        """Remember the unit in which the user typed an item's value, which has been checked."""
        if not isinstance(item, Vector):
            item.typed_unit = typed_unit(typed)
        elif not isinstance(typed, Iterator):
            for name, value in self._by_component(owner, typed, item.name):
                item[name].typed_unit = typed_unit(value)

    def _by_component(self, owner: Owner, typed: Any, what: str) -> list[tuple[str, object]]:
        fluid = owner.fluid
        if isinstance(typed, Mapping) or hasattr(typed, "to_dict"):
            pairs = [(fluid._name_of(key, what), value) for key, value in typed.items()]
        else:
            several = np.iterable(typed) and not isinstance(typed, str)
            values = list(typed) if several else [typed]
            if len(values) != len(fluid.names):
                raise ModelError(
                    f"{what} has {len(values)} value{'s' * (len(values) != 1)}, and needs one for "
                    f"each of {listing(fluid.names) or 'no components'}. Give a list in that "
                    "order, or a dict by name."
                )
            pairs = list(zip(fluid.names, values))
        return pairs

    def check_sum(self, owner: Owner, values: Sequence[float], what: str) -> None:
        total, partial = math.fsum(values), owner.fluid.has_solvent
        if self.fractions and (total - 1 if partial else abs(total - 1)) > SUM_TOLERANCE:
            raise ModelError(
                f"{what}: the fractions sum to {total:.6g}. Give mole fractions that sum to "
                f"{'at most ' * partial}1."
            )

    def _given(self, owner: Owner, typed: object, shown: bool) -> Param | Vector:
        item = self._parameter(owner, typed, shown)
        self.note_unit(owner, item, typed)
        return item

    def _parameter(self, owner: Owner, typed: object, shown: bool) -> Param | Vector:
        name = f"{owner.name}.{self.name}"
        unit = self.units[0]
        if len(self.units) > 1:
            unit = to_any_unit(typed, self.units, name)[1]

        def single(name: str, value: float, unit: str | None) -> Param:
            parameter = Param(name, value, unit, owner.name)
            parameter.read = lambda typed: self.read(owner, typed, name, unit)
            parameter.jumps, parameter.shown = self._jumps, shown
            parameter.difference = self._difference
            parameter.bounds = self.bounds
            return owner._register(parameter)

        if not self.per_component:
            return single(name, self.read(owner, typed, name, unit), unit)
        names = owner.fluid.names

        def read_all(typed: object) -> list[float]:
            given = self.read_each(owner, typed, name)
            values = [given.get(component, 0.0) for component in names]
            self.check_sum(owner, values, name)
            return values

        parts = [
            single(f"{name}[{part}]", value, _unit_for(owner, part, unit))
            for part, value in zip(names, read_all(typed))
        ]
        vector = Vector(names, parts, name)
        vector.read = read_all
        if self.fractions:
            vector.check = lambda values: self.check_sum(owner, values, name)
        return owner._register(vector)


def _unit_for(owner: Owner, component: str, unit: str | None) -> str | None:
    """A field's unit for one component, whose concentration may be typed by mass too."""
    if unit == MOLAR and owner._fluid is not None and component in owner._fluid.names:
        return concentration_unit(owner._fluid, component)
    return unit


def _doubt(owner: Owner, number: float, unit: str, what: str) -> None:
    """A bare number this small was most likely meant in °C or in bar."""
    meant, word = ("degC", "kelvins") if unit == "K" else ("bar", "pascals")
    message = (
        f'{what} is {number:g}, and bare numbers are {word}. Write "{number:g} {meant}" if you '
        f'mean that, or else "{number:g} {unit}".'
    )
    if unit == "K" and number > 0:
        if owner._fluid is None and owner._has_ports:
            return  # judged once the fluid is known
        if not isinstance(owner._fluid, Fluid):
            if not owner._has_warned:
                warn(message)
            return
        points = (c._boiling_point or _SCALES["K"] for c in owner._fluid.components)
        if number >= _COLDEST_LIQUID * max(points):
            return
    raise ModelError(message)


class Parameter(Number[_Given]):
    """A numeric argument, which events, controllers and fits can change with no rebuild.

    Arguments:
        unit: its SI unit
        default: with none it must be given, and with None it reads as None when it is left out. A
            function such as `lambda unit: 10 * unit.UA` makes it follow earlier parameters
        per_component: whether it is a `ps.Vector`, with a value for each component
        fractions: the same, for values that sum to 1
        checks: the keywords below
        doc: its meaning, for `help()`
        above: a bound on what the user gives
        at_least: a bound that may be reached
        at_most: an upper bound that may be reached
        difference: whether it is a difference of temperature or pressure, which ignores the zero of
            °C or barg
        jumps: whether a step in it may move a holdup at once
        loose: whether a temperature or a pressure may be zero, negative, or a small bare number
    """

    def __init__(
        self,
        unit: str | Sequence[str] | None = UNSTATED,
        default: object = REQUIRED,
        *,
        per_component: bool = False,
        fractions: bool = False,
        **checks: Unpack[Checks],
    ) -> None:
        super().__init__(unit, per_component, fractions, **checks)
        self.default, self.checks = default, checks

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: Quantity | Quantities | None) -> None: ...

    @property
    def formula(self) -> Callable[[Owner], Scalar] | None:
        """Its default, if that follows from the unit's other parameters."""
        return self.default if callable(self.default) else None

    def create(self, unit: Owner, given: object) -> Any:
        if given is not None:
            return self._given(unit, given, shown=False)
        default = as_built(self.formula(unit)) if self.formula else self.default
        return None if default is None else self._parameter(unit, default, shown=False)


class Flag(Parameter[Param]):
    """A parameter that is on (1) or off (0)."""

    def __init__(self, default: bool, *, doc: str = "") -> None:
        super().__init__("", default, at_least=0, at_most=1, jumps=True, doc=doc)

    def describe(self) -> tuple[object, str]:
        return bool, ""

    def read(self, owner: Owner, typed: object, what: str, unit: str | None = None) -> float:
        number = super().read(owner, float(typed) if isinstance(typed, bool) else typed, what)
        if number not in (0, 1):
            raise ModelError(f"{what} is {number:g}. Give True or False.")
        return number


class _Roles(Checks, total=False):
    holdup: bool
    settable: bool
    optional: bool
    throughout: bool
    scale: float | None


class Variable(Number[_Unknown]):
    """An unknown of a unit, which its equations determine.

    Arguments:
        unit: its SI unit
        per_component: whether it is a `ps.Vector`, with a value for each component
        fractions: the same, for values that sum to 1
        holdup: whether it counts in `run.balance()`, for which it must be in mol or J
        settable: whether it becomes a parameter when it is given as an argument; the unit asks
            `self.given("T")`
        optional: whether it exists only if it is a whole side of an equation
        throughout: whether its value in `initial=` is for the whole unit, and so is left for the
            unit's `defaults` to apply
        scale: its typical size, for the tolerances
        checks: `doc` and the other keywords of a `Parameter`; the bounds apply to given values
    """

    @overload
    def __init__(
        self: Variable[Vector], unit: str = "", *, per_component: Literal[True], **r: Unpack[_Roles]
    ) -> None: ...
    @overload
    def __init__(
        self: Variable[Vector], unit: str = "", *, fractions: Literal[True], **r: Unpack[_Roles]
    ) -> None: ...
    @overload
    def __init__(
        self: Variable[Var], unit: str | Sequence[str] | None = "", **r: Unpack[_Roles]
    ) -> None: ...
    def __init__(
        self,
        unit: str | Sequence[str] | None = UNSTATED,
        *,
        per_component: bool = False,
        fractions: bool = False,
        holdup: bool = False,
        settable: bool = False,
        optional: bool = False,
        throughout: bool = False,
        scale: float | None = None,
        **checks: Unpack[Checks],
    ) -> None:
        super().__init__(unit, per_component, fractions, **checks)
        if holdup and unit not in ("mol", "J"):
            raise ModelError(f'A holdup is in "mol" or "J", and this one is in {unit!r}.')
        self.holdup, self.is_argument, self.optional = holdup, settable, optional
        self.throughout, self._scale = throughout, scale

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: Quantity | Quantities | None) -> None: ...

    def create(self, unit: Owner, given: object) -> Any:
        if given is not None:
            return self._given(unit, given, shown=True)
        return self.unknown(unit, self.name, unit.fluid.names if self.per_component else None)

    def unknown(self, owner: Owner, field: str, names: Sequence[str] | None) -> Any:
        def single(name: str, unit: str | None) -> Var:
            variable = Var(name, unit, owner.name)
            variable.scale = self._scale or (1.0 if self.fractions else _SCALES.get(self.units[0]))
            variable.ceiling = CEILINGS[self.units[0]] if self._absolute else math.inf
            variable.difference = self._difference
            return owner._register(variable)

        name = f"{owner.name}.{field}"
        if names is None:
            return single(name, self.units[0])
        parts = [single(f"{name}[{part}]", _unit_for(owner, part, self.units[0])) for part in names]
        return owner._register(Vector(names, parts, name))


def symbols_of(item: Any) -> list[Any]:
    """Each component of a vector, or else the one item."""
    return list(item) if isinstance(item, Vector) else [item]


def component_key(key: str) -> tuple[str, str | None]:
    """Split "x[hexane]" into its field and its component."""
    match = re.fullmatch(r"(\w+)\[(.+)\]", key)
    return (match[1], match[2]) if match else (key, None)
