"""The parameters that the live page can move, their ranges, and what a visitor may type."""

from __future__ import annotations

import math
import re
from collections.abc import Iterable

from ..engine.parameters import Exact
from ..flowsheet.fields import Flag
from ..flowsheet.unit import Unit
from ..model import Model
from ..modeling.errors import ModelError
from ..modeling.expression import Param
from ..modeling.quantities import split, to_unit
from ..modeling.vector import Vector
from ..results.reading import Units
from ..views.readings import Reading, reading

UNBOUNDED = 1e299  # stands for a limit that is not set
_MOST_AT_FIRST = 8
_TELLING = ("flow", "opening", "duty", "coolant_T", "reflux", "boilup", "reboiler_duty", "T")
# Pint works out powers such as 9**9**9 in a unit, so a visitor's may hold only plain ones.
_WORD = r"\(?[A-Za-z°µ%]{1,12}(?:\^?-?[1-4]|[²³])?\)?"
_PLAIN_UNIT = re.compile(rf"(?:1?/)?{_WORD}(?:[*/·]{_WORD}){{0,3}}")
_LONGEST_ENTRY = 40


def span(parameter: Param) -> tuple[float, float]:
    """A range for a slider or a gauge, about the parameter's own value."""
    value, (least, most) = parameter.value, parameter.bounds
    reach = 50.0 if parameter.unit == "K" and value > 100 else abs(value)
    reach = reach if reach > 1e-200 else {"W": 1e4, "mol/m3": 1e3}.get(parameter.unit or "", 1)
    return (
        (least, most)
        if most - least <= 1
        else (max(value - reach, least), min(value + reach, most))
    )


class Knob:
    """`low`, `high` and the numbers on the page are in the unit shown.

    One that a controller moves `needs` the flag of that name, its manual mode, to be on.
    """

    def __init__(self, parameter: Param, asked: Units, group: Vector | None, flag: bool) -> None:
        self.parameter, self.name, self.group = parameter, parameter.name, group
        self.steps = 1 if flag else 200
        self.needs: str | None = None
        self.show_as(reading(asked, parameter))

    def show_as(self, shown: Reading) -> None:
        self.reading = shown
        self.low, self.high = map(shown.shown, span(self.parameter))

    def reach(self, value: float) -> None:
        """Widen the slider's range to hold this value, which is in the model's unit."""
        shown = self.reading.shown(value)
        self.low, self.high = min(self.low, shown), max(self.high, shown)

    def at(self, position: float) -> float:
        return float(f"{self.low + (self.high - self.low) * position / self.steps:.6g}")

    def position(self, shown: float) -> int:
        share = (shown - self.low) / (self.high - self.low or 1.0)
        return round(min(max(share, 0.0), 1.0) * self.steps)

    def read(self, typed: object) -> float:
        """A checked value in the model's unit. A bare number is in the unit shown."""
        if not isinstance(typed, str | int | float) or len(str(typed)) > _LONGEST_ENTRY:
            raise ModelError(f"{self.name}: give a number, or a number and its unit.")
        number, given = split(typed, self.name)
        own = self.parameter.unit
        if given is None:
            number = self.reading.own(number)
        elif not _PLAIN_UNIT.fullmatch(given):
            raise ModelError(f"{self.name}: write the unit plainly, as in kPa, m3/h or J/(mol*K).")
        elif own is None:
            number = to_unit(typed, None, self.name)
        else:
            return Exact(self.parameter.read(f"{number!r} {given.replace('·', '*')}"))
        typed = f"{number!r} {own}" if own and math.isfinite(number) else number
        return Exact(self.parameter.read(typed))


def knobs_of(plant: Model, asked: Units) -> dict[str, Knob]:
    dae, system = plant.assemble(), plant._system
    driven = {target for sample in system.samples for target in sample.targets}
    vectors = (item for item in system.named.values() if isinstance(item, Vector) and item.check)
    groups = {part: vector for vector in vectors for part in vector}
    flags = {
        system.adopt(unit._value(name))
        for unit in plant.units.values()
        if isinstance(unit, Unit)
        for name, field in unit._fields.items()
        if isinstance(field, Flag)
    }
    return {
        p.name: Knob(p, asked, groups.get(p), p in flags)
        for p in dae.parameters
        if system.named.get(p.name) is p and not p.quiet and p not in driven
        if abs(p.value) < UNBOUNDED
    }


def first_choice(knobs: dict[str, Knob], scripted: Iterable[Param]) -> list[str]:
    """What the script's events move, and then the usual handles of a plant."""
    chosen = [p.name for p in scripted if p.name in knobs][:2]
    chosen += [name for field in _TELLING for name in knobs if name.endswith("." + field)]
    return list(dict.fromkeys(chosen or knobs))[:_MOST_AT_FIRST]
