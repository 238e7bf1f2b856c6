"""What moves in a unit's symbol: its liquids, and the lamps that tell of its state."""

from __future__ import annotations

from typing import NamedTuple

from ..equipment.batch_still import BatchStill
from ..equipment.column import Column
from ..equipment.relief_valve import ReliefValve
from ..equipment.valve import Valve
from ..flowsheet.fields import Flag
from ..flowsheet.unit import Unit
from ..modeling.expression import Scalar, Symbol
from ..parts.drum import Drum
from ..parts.tank import Tank

_CHARGED = 0.6  # how full a still with no shape is drawn with its charge
_USUAL = 0.5  # and a column's drum that has no volume, with its usual liquid
_SHUT = 0.005  # of a valve's travel


class Liquid(NamedTuple):
    """It stands in one of a shape's pools, to a `share` of the vessel's height."""

    pool: str
    share: Scalar
    is_heavy: bool = False


class Lamp(NamedTuple):
    """Lit while `value` is positive. `kind` is "trip", "alarm" or "shut"."""

    value: Scalar
    kind: str
    word: str = ""


def variable(unit: Unit, name: str) -> Symbol | None:
    found = unit._plant.system.named.get(f"{unit.name}.{name}")
    return found if isinstance(found, Symbol) else None


def liquids_of(unit: Unit) -> list[Liquid]:
    level = variable(unit, "level")
    if isinstance(unit, Column):
        ends = {"condenser": 0, "reboiler": unit.trays + 1}
        return [Liquid(pool, _stage_share(unit, pool, j)) for pool, j in ends.items()]
    if level is not None and level.unit == "":
        return [Liquid("level", level)]
    if level is None:
        if isinstance(unit, BatchStill):
            return [Liquid("level", _CHARGED * unit.amount / unit.charge)]
        return [Liquid("level", 1.0)] if isinstance(unit, Tank) else []
    height: Scalar | None = variable(unit, "height")
    if isinstance(unit, Drum | Tank | BatchStill):
        height = unit._geometry.height
    if height is None:
        return []
    layers = [("level", "level"), ("level", "interface_level"), ("bucket_level", "bucket_level")]
    return [
        Liquid(pool, top / height, name == "interface_level")
        for pool, name in layers
        if (top := variable(unit, name)) is not None
    ]


def _stage_share(column: Column, name: str, j: int) -> Scalar:
    stage = column.stages[j]
    if stage.holds_vapor:
        return stage.level
    return _USUAL * stage.held / column.usual(f"{name}_holdup", j)


def lamps_of(unit: Unit) -> list[Lamp]:
    if isinstance(unit, ReliefValve):
        return [Lamp(unit.is_open - 0.5, "trip", "OPEN")]
    if isinstance(unit, Valve) and (position := variable(unit, "position")) is not None:
        return [Lamp(_SHUT - position, "shut")]
    flags = {name: variable(unit, name) for name, f in unit._fields.items() if isinstance(f, Flag)}
    if (running := flags.get("running")) is not None:
        return [Lamp(0.5 - running, "trip", "STOPPED")]
    if (manual := flags.get("manual")) is not None:
        return [Lamp(manual - 0.5, "alarm", "MANUAL")]
    return []
