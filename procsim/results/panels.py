"""Sorts what is to be plotted into panels, one for each kind of quantity."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from ..modeling.expression import Expr, Symbol
from ..modeling.system import Signals, System
from ..modeling.vector import Vector
from .reading import Units, label


class Curve(NamedTuple):
    item: Expr
    name: str
    role: Literal["value", "set point"] = "value"


@dataclass
class Panel:
    """Curves in one unit, which is that shown for `like`. A `band` lies about its set point."""

    like: Expr
    name: str
    curves: list[Curve] = field(default_factory=list)
    band: Expr | None = None
    is_output: bool = False  # of a controller, and so left out where there is no room for it


def panels(
    system: System,
    items: Sequence[Expr | Vector | Signals],
    asked: Units,
    groups: Mapping[str, int],
) -> list[Panel]:
    """The same field of several units, or of several components, shares a panel.

    So do the names that are in one of the `groups`, if they have one unit.
    """
    found: dict[object, Panel] = {}
    for item in items:
        if isinstance(item, Signals):
            found |= {id(panel): panel for panel in _of_loop(system, item, asked)}
            continue
        for part in item if isinstance(item, Vector) else [item]:
            name = label(system, part)
            kind = name.split("[")[0].rsplit(".", 1)[-1] if hasattr(part, "name") else name
            key = groups.get(name, kind), system.unit_of(part), asked.named_for(part)
            panel = found.setdefault(key, Panel(part, name))
            panel.curves.append(Curve(part, name))
            if len(panel.curves) > 1:
                panel.name = _in_common([curve.name.split("[")[0] for curve in panel.curves])
    return list(found.values())


def _in_common(stems: list[str]) -> str:
    """The whole name, or the field, or its last word, as the T of vapor_T and wall_T."""
    for tail in (r".*", r"[^.]*$", r"[^._]*$"):
        if len(shared := {re.findall(tail, stem)[0] for stem in stems}) == 1:
            return shared.pop()
    return ""


def _of_loop(system: System, loop: Signals, asked: Units) -> Iterator[Panel]:
    """Each measurement under its set point, or an instrument's with its reading; then the rest."""
    outputs = list(loop.outputs)
    for index, measured in enumerate(loop.measured):
        curves = [Curve(measured, label(system, measured))]
        if (setpoint := next(iter(loop.setpoints[index:]), None)) is not None:
            curves.append(Curve(setpoint, "set point", "set point"))
        if not loop.setpoints and outputs and _is_reading(outputs[0], measured):
            curves.append(Curve(outputs[0], label(system, outputs.pop(0))))
        items = [curve.item for curve in curves]
        with_unit = [item for item in items if system.unit_of(item) is not None]
        like = next(filter(asked.named_for, items), (with_unit or items)[0])
        yield Panel(like, curves[0].name, curves, loop.band)
    for output in outputs:
        name = label(system, output)
        yield Panel(output, name, [Curve(output, name)], is_output=bool(loop.setpoints))


def _is_reading(output: Expr, measured: Expr) -> bool:
    return isinstance(output, Symbol) and output.like is measured
