"""The declarations in a unit's class body, and how each reads and checks a user's value."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from ..modeling.errors import ModelError, listing, suggestion, warn
from ..modeling.expression import Expr, Param, Var
from ..modeling.quantities import conversion, split, to_any_unit, with_unit
from ..modeling.vector import Vector

if TYPE_CHECKING:
    from .unit import Unit

REQUIRED: Any = object()
# Fractions typed to four decimals may miss 1 by this much, and are scaled to it.
_SUM_TOLERANCE = 2e-4
_SCALES = {"K": 300.0, "Pa": 1e5}
CEILINGS = {"K": 6000.0, "Pa": 1e10}
_LOWEST_BARE = {"K": 200.0, "Pa": 200.0}


class Field:
    """On a unit, a field reads as that unit's own parameter, variable, option or port."""

    name: str
    default: Any = None
    is_argument = True

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, unit: Unit | None, owner: type | None = None) -> Any:
        if unit is None:
            return self
        if self.name not in unit._values:
            raise ModelError(
                f"{unit.name}.{self.name} has a value for each component, and {unit.name} learns "
                "its fluid from its stream. Put it in a Flowsheet first."
            )
        return unit._values[self.name]

    def __set__(self, unit: Unit, value: Any) -> None:
        raise ModelError(
            f"{unit.name}.{self.name} cannot be assigned to. Change it for one run with "
            f"parameters={{{unit.name}.{self.name}: ...}}, during one with ps.Step, or make a new "
            "unit."
        )

    def needs_fluid(self) -> bool:
        return False

    def create(self, unit: Unit, given: Any) -> Any:
        raise NotImplementedError


class Option(Field):
    """A choice that shapes the equations, and so cannot change in a run."""

    def __init__(self, default: Any = REQUIRED, choices: Sequence[Any] = ()) -> None:
        self.default, self._choices = default, choices

    def create(self, unit: Unit, given: Any) -> Any:
        value = self.default if given is None else given
        if self._choices and value not in self._choices:
            raise ModelError(
                f"{unit.name}.{self.name} is {value!r}. "
                + suggestion(value, map(str, self._choices))
            )
        return value


class Count(Option):
    """A whole number, such as that of trays."""

    def __init__(self, default: Any = REQUIRED, least: int = 1) -> None:
        super().__init__(default)
        self._least = least

    def create(self, unit: Unit, given: Any) -> Any:
        value = super().create(unit, given)
        if (
            isinstance(value, bool)
            or not isinstance(value, int | np.integer)
            or value < self._least
        ):
            raise ModelError(
                f"{unit.name}.{self.name} is {value!r}. Give a whole number, {self._least} or more."
            )
        return int(value)


class _Number(Field):
    def __init__(
        self,
        unit: str | Sequence[str] | None,
        per_component: bool,
        *,
        above: float | None = None,
        at_least: float | None = None,
        at_most: float | None = None,
        fractions: bool = False,
        difference: bool = False,
        jumps: bool = False,
        loose: bool = False,
    ) -> None:
        self.units: Sequence[Any] = [unit] if isinstance(unit, str | None) else unit
        self.per_component, self.fractions = per_component or fractions, fractions
        self._absolute = unit in ("K", "Pa") and not (difference or loose)
        self._difference, self._jumps = difference, jumps
        self._above = 0.0 if self._absolute and above is None else above
        self._least, self._most = (0.0, 1.0) if fractions else (at_least, at_most)

    def needs_fluid(self) -> bool:
        return self.per_component

    def read(self, owner: Unit, typed: Any, what: str, unit: str | None = None) -> float:
        """One checked number, in `unit` or else in the field's own."""
        unit = self.units[0] if unit is None else unit
        if isinstance(typed, Expr | Vector):
            raise ModelError(
                f"{what} is the expression '{typed}'. Give a number, and tie it to the expression "
                f"with plant.specify({what} == ..., free={what})."
            )
        number, given = split(typed, what)
        if unit is not None:
            number = to_any_unit(typed, [unit], what)[0]
            if self._difference and given:
                number -= (conversion(given, unit, what) or (0.0, 0.0))[1]
        elif given is not None:
            number = owner._read_unitless(self.name, typed, what)
        if given is None and self._absolute and number < _LOWEST_BARE[unit]:
            _doubt(owner, number, unit, what)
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

    def read_each(self, owner: Unit, typed: Any, what: str) -> dict[str, float]:
        """The components that a list or a dict gives values for."""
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
        return {name: self.read(owner, value, f"{what}[{name}]") for name, value in pairs}

    def check_sum(self, owner: Unit, values: Sequence[float], what: str) -> None:
        total, partial = math.fsum(values), owner.fluid.has_solvent
        if self.fractions and (total - 1 if partial else abs(total - 1)) > _SUM_TOLERANCE:
            raise ModelError(
                f"{what}: the fractions sum to {total:.6g}. Give mole fractions that sum to "
                f"{'at most ' * partial}1."
            )

    def _parameter(self, owner: Unit, typed: Any, shown: bool) -> Any:
        name = f"{owner.name}.{self.name}"
        unit = self.units[0]
        if len(self.units) > 1:
            unit = to_any_unit(typed, self.units, name)[1]

        def single(name: str, value: float) -> Param:
            parameter = Param(name, value, unit, owner.name)
            parameter.read = lambda typed: self.read(owner, typed, name, unit)
            parameter.jumps, parameter.shown = self._jumps, shown
            parameter.difference = self._difference
            least = [bound for bound in (self._above, self._least) if bound is not None]
            most = math.inf if self._most is None else self._most
            parameter.bounds = (max(least, default=-math.inf), most)
            return parameter

        if not self.per_component:
            return single(name, self.read(owner, typed, name, unit))
        names = owner.fluid.names

        def read_all(typed: Any) -> list[float]:
            given = self.read_each(owner, typed, name)
            values = [given.get(component, 0.0) for component in names]
            self.check_sum(owner, values, name)
            return values

        parts = [single(f"{name}[{part}]", value) for part, value in zip(names, read_all(typed))]
        vector = Vector(names, parts, name)
        vector.read = read_all
        if self.fractions:
            vector.check = lambda values: self.check_sum(owner, values, name)
        return vector


def _doubt(owner: Unit, number: float, unit: str, what: str) -> None:
    """A bare number this small was most likely meant in °C or in bar."""
    meant, word = ("degC", "kelvins") if unit == "K" else ("bar", "pascals")
    message = (
        f'{what} is {number:g}, and bare numbers are {word}. Write "{number:g} {meant}" if you '
        f'mean that, or else "{number:g} {unit}".'
    )
    if unit == "K" and number > 0:
        if owner._fluid is None and owner._has_ports:
            return  # judged once the fluid is known
        if not hasattr(owner._fluid, "components"):
            warn(message)
            return
        if number >= 0.6 * max(c._boiling_point or 300.0 for c in owner.fluid.components):
            return
    raise ModelError(message)


class Parameter(_Number):
    """A numeric argument, which events, controllers and fits can change with no rebuild.

    `unit` is its SI unit. With no `default` it must be given, and with `default=None` it reads as
    None when left out. `above`, `at_least` and `at_most` bound it. `fractions` sum to 1.
    A `difference` of temperature or pressure ignores the zero of °C or barg.
    """

    def __init__(
        self,
        unit: str | Sequence[str] | None = "",
        default: Any = REQUIRED,
        *,
        per_component: bool = False,
        **checks: Any,
    ) -> None:
        super().__init__(unit, per_component, **checks)
        self.default, self.checks = default, checks

    def create(self, unit: Unit, given: Any) -> Any:
        typed = self.default if given is None else given
        return None if typed is None else self._parameter(unit, typed, shown=False)


class Flag(Parameter):
    """A parameter that is on (1) or off (0)."""

    def __init__(self, default: bool) -> None:
        super().__init__("", default, at_least=0, at_most=1, jumps=True)

    def read(self, owner: Unit, typed: Any, what: str, unit: str | None = None) -> float:
        number = super().read(owner, float(typed) if isinstance(typed, bool) else typed, what)
        if number not in (0, 1):
            raise ModelError(f"{what} is {number:g}. Give True or False.")
        return number


class Variable(_Number):
    """An unknown, in the SI unit `unit`.

    A `holdup`, in mol or J, counts in `run.balance()`. A `settable` one becomes a parameter when
    it is given as an argument. An `optional` one exists only if an equation has it on a side.
    `scale` is its typical size. The bounds are those of `Parameter`, and apply to given values.
    """

    def __init__(
        self,
        unit: str | Sequence[str] | None = "",
        *,
        per_component: bool = False,
        holdup: bool = False,
        settable: bool = False,
        optional: bool = False,
        scale: float | None = None,
        **checks: Any,
    ) -> None:
        super().__init__(unit, per_component, **checks)
        if holdup and unit not in ("mol", "J"):
            raise ModelError(f'A holdup is in "mol" or "J", and this one is in {unit!r}.')
        self.holdup, self.is_argument, self.optional = holdup, settable, optional
        self._scale = scale

    def create(self, unit: Unit, given: Any) -> Any:
        if given is not None:
            return self._parameter(unit, given, shown=True)
        return self.unknown(unit, self.name, unit.fluid.names if self.per_component else None)

    def unknown(self, owner: Unit, field: str, names: Sequence[str] | None) -> Any:
        def single(name: str) -> Var:
            variable = Var(name, self.units[0], owner.name)
            variable.scale = self._scale or (1.0 if self.fractions else _SCALES.get(self.units[0]))
            variable.ceiling = CEILINGS[self.units[0]] if self._absolute else math.inf
            variable.difference = self._difference
            return variable

        name = f"{owner.name}.{field}"
        if names is None:
            return single(name)
        return Vector(names, [single(f"{name}[{part}]") for part in names], name)


def component_key(key: str) -> tuple[str, str | None]:
    """Split "x[hexane]" into its field and its component."""
    match = re.fullmatch(r"(\w+)\[(.+)\]", key)
    return (match[1], match[2]) if match else (key, None)
