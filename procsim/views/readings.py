"""The values that a diagram prints beside its streams and units."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from ..flowsheet.unit import Unit
from ..modeling.expression import Expr, Scalar
from ..results.plots import axis_label
from ..results.reading import Units

_FAR = 2.0**40  # so far from a unit's zero that its size comes out with no loss of digits
_ROUNDING = 1e-12
_OF_STREAMS = ("flow", "T", "P")
_OF_UNITS = {"level": "level ", "opening": "opening ", "setpoint": "SP "}


@dataclass(eq=False)
class Reading:
    """A value in the unit that was asked for."""

    value: Scalar
    prefix: str
    unit: str | None
    factor: float
    offset: float

    def shown(self, number: float) -> float:
        shown = number * self.factor + self.offset
        return 0.0 if abs(shown) < _ROUNDING * abs(self.offset) else shown

    def own(self, shown: float) -> float:
        return (shown - self.offset) / self.factor

    def text(self, number: float) -> str:
        return f"{self.prefix}{digits(self.shown(number))} {pretty(self.unit)}".rstrip()

    @property
    def longest(self) -> str:
        return f"{self.prefix}0.000000 {pretty(self.unit)}".rstrip()


def reading(asked: Units, value: Scalar, prefix: str = "", own: str | None = None) -> Reading:
    (zero, far), unit = asked.apply(value, np.array([0.0, _FAR]), own)
    return Reading(value, prefix, unit, float(far - zero) / _FAR, float(zero))


def digits(number: float) -> str:
    """Four figures, with no exponent below ten million, and rounding noise as zero."""
    if 1e4 <= abs(number) < 1e7:
        return f"{number:.0f}"
    if 0 < abs(number) < 1e-3 or abs(number) >= 1e7:
        return f"{number:.3g}" if abs(number) > 1e-15 else "0"
    return f"{number + 0.0:.4g}"


def pretty(unit: str | None) -> str:
    return axis_label(" ", unit)[3:-1] if unit else ""


def of_stream(asked: Units, rows: dict[str, tuple[Scalar, str]], flow: str) -> list[Reading]:
    names = [flow if name == "flow" and flow in rows else name for name in _OF_STREAMS]
    return [reading(asked, rows[name][0], own=rows[name][1]) for name in names]


def of_unit(asked: Units, unit: Unit) -> list[Reading]:
    named = unit._plant.system.named
    items = ((named.get(f"{unit.name}.{name}"), prefix) for name, prefix in _OF_UNITS.items())
    found = [reading(asked, item, prefix) for item, prefix in items if isinstance(item, Expr)]
    if found and found[-1].prefix == "SP " and len(reads := vars(unit).get("_reads", ())) == 1:
        found.insert(-1, replace(found[-1], value=reads[0], prefix="PV "))
    return found
