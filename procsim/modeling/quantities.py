"""Reads what people type for a quantity, and converts results. Pint is used only here."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from numbers import Real
from pathlib import Path
from typing import Any, NamedTuple, Protocol, TypeGuard, TypeVar

import numpy as np

from . import spellings
from .cache import Cache
from .concentration import BY_MASS, MolarConcentration
from .errors import ModelError

ATMOSPHERE = spellings.ATMOSPHERE  # Pa, the standard atmosphere
GAS_CONSTANT = spellings.GAS_CONSTANT  # J/(mol·K)
GRAVITY = 9.80665  # m/s², standard gravity
BASE_UNITS = {
    "kg": "mass",
    "mol": "substance",
    "m": "length",
    "K": "temperature",
    "A": "current",
    "s": "time",
}

_NUMBER = re.compile(r"([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?)\s*(.*)", re.DOTALL)
# Pint takes half a second to start, so each conversion that it gives is kept.
_CACHE = Cache("units", [Path(__file__), Path(spellings.__file__)], ["pint"])


class Measured(Protocol):
    """A pint quantity."""

    @property
    def magnitude(self) -> object: ...
    @property
    def units(self) -> object: ...


# A bare number (in SI units in a flowsheet), a string such as "2 bar", or a pint quantity.
Quantity = float | np.number | str | Measured
# A quantity for each component: a list in the fluid's order, or a dict by name.
Quantities = Iterable[Quantity] | Mapping[str, Quantity]
# The end of a run, or its beginning and its end.
Span = Quantity | Sequence[Quantity] | np.ndarray
Numbers = TypeVar("Numbers", float, np.ndarray)


@functools.cache
def _registry() -> Any:
    import pint

    registry: Any = pint.UnitRegistry(on_redefinition="ignore")
    for definition in spellings.DEFINITIONS:
        registry.define(definition)
    return registry


@functools.cache
def _parse_unit(spelling: str) -> tuple[Any, float]:
    """A pint unit, and the pascals to add to it for a gauge pressure."""
    understood, gauge = spellings.for_pint(spelling)
    try:
        return _registry().parse_units(understood), gauge
    except Exception as error:  # pint's parser raises half a dozen unrelated types
        raise ValueError(
            f"{spelling!r} is not a unit that procsim knows. Write it as in "
            "kPa, m3/h, kmol/h or J/(mol*K)."
        ) from error


@functools.cache
def _conversion(source: str, target: str) -> tuple[float, float] | None:
    """Factor and offset from one unit to another, or None if their dimensions differ."""
    if source == target:
        return 1.0, 0.0
    found = _CACHE.get(["between", source, target], lambda: _ask_pint(source, target))
    return None if found is None else (found[0], found[1])


def _ask_pint(source: str, target: str) -> tuple[float, float] | None:
    (unit, gauge), (goal, goal_gauge) = _parse_unit(source), _parse_unit(target)
    have, want = unit.dimensionality, goal.dimensionality
    if any(abs(have[name] - want[name]) > 1e-9 for name in {*have, *want}):
        return None
    (factor, zero), (goal_factor, goal_zero) = _in_base_units(unit), _in_base_units(goal)
    return factor / goal_factor, (zero + gauge - goal_zero - goal_gauge) / goal_factor


def _in_base_units(unit: Any) -> tuple[float, float]:
    factor = _registry().get_base_units(unit, check_nonmult=False)[0]
    return float(factor), float(_registry().Quantity(0.0, unit).to_base_units().magnitude)


@functools.cache
def _to_si(source: str) -> tuple[float, float]:
    """Factor and offset from a unit to the SI unit of its dimension."""

    def ask_pint() -> tuple[float, float]:
        unit, gauge = _parse_unit(source)
        factor, zero = _in_base_units(unit)
        return factor, zero + gauge

    factor, offset = _CACHE.get(["to SI", source], ask_pint)
    return factor, offset


class InBaseUnits(NamedTuple):
    """A unit's `powers` of the base units, and its `size` and its `zero` in those."""

    powers: tuple[float, ...]
    size: float
    zero: float


@functools.cache
def in_base_units(unit: str) -> InBaseUnits | None:
    """None for a unit that is not known, such as "cells/mL", which is then only a label."""

    def ask_pint() -> list[float] | None:
        try:
            powers = dict(_parse_unit(unit)[0].dimensionality)
        except ValueError:
            return None
        found = [float(powers.pop(f"[{name}]", 0)) for name in BASE_UNITS.values()]
        return None if powers else [*found, *_to_si(unit)]

    found = _CACHE.get(["in base units", unit], ask_pint)
    return None if found is None else InBaseUnits(tuple(found[:-2]), *found[-2:])


def conversion(source: str, target: str, what: str) -> tuple[float, float] | None:
    try:
        if isinstance(target, MolarConcentration) and (by_mass := _conversion(source, BY_MASS)):
            if not (molar_mass := target.molar_mass()):
                raise ValueError(target.cure)
            return by_mass[0] / molar_mass, 0.0
        return _conversion(source, target)
    except ValueError as error:
        raise ModelError(f"{what}: {error}") from None


def is_quantity(value: object) -> TypeGuard[Measured]:
    return hasattr(value, "magnitude") and hasattr(value, "units")


class WithUnit(float):
    """A result that serves as a plain number, yet is converted where it is given to a model."""

    unit: str

    @classmethod
    def of(cls, number: float, unit: str | None) -> float:
        if unit is None:
            return float(number)
        marked = cls(number)
        marked.unit = unit
        return marked


def split(value: object, what: str) -> tuple[float, str | None]:
    """The finite number in a user's value, and its unit if it has one."""
    if type(value) is WithUnit:
        return float(value), value.unit
    if (isinstance(value, float) or type(value) is int) and math.isfinite(value):
        return float(value), None
    unit = None
    number = value
    if is_quantity(value):
        number, unit = value.magnitude, format(value.units, "D")
    elif isinstance(value, str):
        typed = value.strip().replace("−", "-")
        if re.match(r"[-+]?[\d.]*,\d", typed):
            raise ModelError(
                f"{what}: the comma in {value!r} could mark decimals or thousands. Write the "
                "number with a decimal point and no separators."
            )
        if match := _NUMBER.fullmatch(typed):
            number, unit = float(match[1]), match[2] or None
    if isinstance(number, np.ndarray) and number.ndim == 0:
        number = number.item()
    if not isinstance(number, Real) or isinstance(number, bool):
        raise ModelError(
            f"{what}: {value!r} is not a number. Give a number, or a number and its unit in a "
            'string such as "2 m3".'
        )
    if not math.isfinite(number):
        raise ModelError(f"{what}: {value!r} is not a finite number. Check how it was computed.")
    return float(number), unit


def to_any_unit(value: object, units: Sequence[str], what: str) -> tuple[float, str]:
    """The value in whichever of `units` has its dimension; a bare number is in the first."""
    number, given = split(value, what)
    if given is None:
        return number, units[0]
    for unit in units:
        if scaling := conversion(given, unit, what):
            return number * scaling[0] + scaling[1], unit
    wanted = " or ".join(unit or "a plain number" for unit in units)
    raise ModelError(
        f"{what}: {value!r} has the wrong dimension. Give it in {wanted}, or in a unit that "
        "converts to that."
    )


def to_unit(value: object, unit: str | None, what: str) -> float:
    """The value as a float in `unit`. With no `unit` to convert to, only a bare number will do."""
    if unit is not None:
        return to_any_unit(value, [unit], what)[0]
    number, given = split(value, what)
    if isinstance(value, WithUnit):
        raise ModelError(
            f"{what}: {number:.5g} was worked out in {given or 'plain numbers'}, but the model "
            "does not say what its own unit is. If that is the same, pass it through float(). Or "
            "declare the model's units, with unit= or time_unit=."
        )
    if given is not None:
        raise ModelError(
            f"{what}: {value!r} has a unit, but the model does not say what its own is. Give a "
            "bare number in the model's units, or declare them with unit= or time_unit=."
        )
    return number


def in_si(value: object, what: str) -> float:
    """The value in SI units, whatever its dimension."""
    number, given = split(value, what)
    if given is None:
        return number
    conversion(given, "", what)  # names an unknown unit
    factor, offset = _to_si(given)
    return number * factor + offset


def to_array(values: object, unit: str | None, what: str) -> np.ndarray:
    """A list, an array or a pint array of values, as floats in `unit`."""
    if isinstance(values, np.ndarray) and values.dtype.kind in "fiu" and values.ndim == 1:
        if np.isfinite(values).all():
            return values.astype(float)
    elif isinstance(values, str | dict) or not np.iterable(values):
        raise ModelError(f"{what}: {values!r} is not a list. Give a list or an array of numbers.")
    return np.array([to_unit(value, unit, what) for value in values], dtype=float)


def convert(
    values: Numbers, unit: str | None, target: str, what: str, difference: bool = False
) -> Numbers:
    """Numbers in `unit`, expressed in `target`. A `difference` takes no account of their zeros."""
    if unit is None:
        raise ModelError(
            f"{what} was declared with no unit, so it cannot be given in {target}. Declare it "
            "with unit=, or time_unit= for time."
        )
    scaling = conversion(unit, target, what)
    if scaling is None and (back := conversion(target, unit, what)):  # a concentration by mass
        scaling = 1 / back[0], 0.0
    if scaling is None:
        raise ModelError(
            f"{what} is {'in ' + unit if unit else 'a plain number'}, which does not convert to "
            f"{target}. Ask for a unit of the same dimension."
        )
    return values * scaling[0] + (0.0 if difference else scaling[1])


def si_unit(unit: str) -> str:
    """The base units of a known unit's dimension."""
    found = in_base_units(unit)
    powers = zip(BASE_UNITS, found.powers if found else ())
    return "*".join(base + f"**{n:g}" * (n != 1) for base, n in powers if n)


def ratio(top: str, bottom: str) -> str:
    """The unit of a change in one quantity for each change in another."""
    top, bottom = map(_without_gauge, (top, bottom))
    if top == bottom or not bottom:
        return top if top != bottom else ""
    return f"{top or 1}/{bottom if bottom.isalpha() else f'({bottom})'}"


def _without_gauge(unit: str) -> str:
    absolute, gauge = spellings.for_pint(unit)
    return absolute if gauge else unit


def with_unit(value: float, unit: str | None) -> str:
    return f"{value:.7g} {unit or ''}".rstrip()
