"""Judges whether a bare number was meant in the unit in which a parameter was typed."""

from __future__ import annotations

import math
from typing import Protocol

from .quantities import conversion, in_si

# People choose units in which their numbers lie between 1 and 1,000. This is the middle of that.
_USUAL_NUMBER = 30.0


class Typed(Protocol):
    name: str
    unit: str | None
    typed_unit: str | None
    difference: bool

    @property
    def value(self) -> float: ...


def doubt(name: str, number: float, like: Typed) -> str | None:
    """A warning, unless this bare number is plainly meant in the model's unit.

    It is if that reading lies under half as far from the value of `like`, by their ratio, as the
    reading in the unit which was typed there.
    """
    unit, own = like.typed_unit, like.unit
    if unit is None:
        return None
    if own is None:  # such as the set point of an expression, which is read in SI
        offset = in_si(f"0 {unit}", name)
        factor = in_si(f"1 {unit}", name) - offset
    else:
        factor, offset = conversion(unit, own, name) or (1.0, 0.0)
    offset = 0.0 if like.difference else offset
    meant, usual = number * factor + offset, like.value or _USUAL_NUMBER * factor

    def distance(value: float) -> float:
        return abs(math.log(abs(value)) - math.log(abs(usual))) if value else math.inf

    if math.isclose(meant, number) or 2 * distance(number) < distance(meant):
        return None
    read_as = f"in {own}" if own else "a fraction" if own == "" else "in SI units"
    size = f"{(number - offset) / factor:,.7g}"
    otherwise = f', or else "{number:g} {own}"' if own else ""
    return (
        f"{name} is given the bare number {number:g}, which is {read_as} and so means {size} "
        f"{unit}. {'It' if name == like.name else like.name} was typed in {unit}: write "
        f'"{number:g} {unit}" if you mean that{otherwise}.'
    )
