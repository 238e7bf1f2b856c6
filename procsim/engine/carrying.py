"""Tells which values of an earlier state still mean the same in a plant that has been changed."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from typing import NamedTuple

from ..modeling.errors import listing, warn
from ..modeling.expression import Param, Symbol, Var
from ..modeling.quantities import convert
from ..modeling.system import System
from ..modeling.typed_units import scaling
from ..results.snapshot import Snapshot
from ..structure.dae import Dae, is_tally
from ..structure.guessing import reader
from .point import Point

_JUMP = 1.0  # K; a vessel that starts further from its earlier temperature is warned of
_ROUNDED = 5e-3  # a value this near to an earlier result is that one, typed in


class Carried(NamedTuple):
    """By name: the `values` that a run takes over, and those with the untouched parameters too."""

    values: Mapping[str, float]
    known: Mapping[str, float]


def carried_into(dae: Dae, start: Snapshot, given: Collection[Param]) -> Carried:
    """What `start` means in this model. The parameters that are `given` anew need no warning."""
    before = start._trajectory.dae
    if before is dae:
        return Carried(start._carried, start._known)
    earlier = {symbol.name: symbol for symbol in (*before.symbols, *before.parameters)}
    known: dict[str, float] = {}
    alien = set()  # names that now stand for another kind of quantity, such as a flow by mass
    for new in (*dae.symbols, *dae.parameters):
        if (old := earlier.get(new.name)) is None or new.name not in start._known:
            continue
        if old.unit is None or new.unit is None or old.unit == new.unit:
            continue
        if scaling(old.unit, new.unit):
            known[new.name] = convert(
                start._known[new.name], old.unit, new.unit, new.name, new.difference
            )
        else:
            alien.add(new.name)
    known = start._known | known
    untyped = {*given, *(p for derivation in dae.system.derivations for p in derivation.targets)}
    for new in dae.parameters:
        if new.name in start._carried and not new.quiet and new not in untyped:
            _warn_of_retyped(dae.system, earlier[new.name], new, known[new.name], alien)
    alien |= _of_rewired_blocks(dae.system, before.system, alien)
    known = {name: value for name, value in known.items() if name not in alien}
    return Carried({name: known[name] for name in start._carried if name in known}, known)


def _warn_of_retyped(
    system: System, old: Symbol, new: Param, value: float, alien: set[str]
) -> None:
    if new.name in alien:
        warn(
            f"start= has {new.name} in {old.unit or 'plain numbers'}, and here it is in "
            f"{new.unit or 'plain numbers'}, so it takes its own value of "
            f"{system.quoted(new, new.value)}. To choose another, give it in parameters=."
        )
        return
    was = old.value if isinstance(old, Param) and old.unit == new.unit else math.nan
    is_retyped = math.isfinite(was) and not math.isclose(new.value, was)
    if is_retyped and not math.isclose(new.value, value, rel_tol=_ROUNDED):
        warn(
            f"{new.name} has been changed to {system.quoted(new, new.value)}, but start= brings "
            f"its own value of {system.quoted(new, value)}, which is used. Give the one that you "
            "want in parameters=."
        )


def _of_rewired_blocks(system: System, before: System, alien: set[str]) -> set[str]:
    """The states of each block that has kept its name but now drives something else."""

    def has_changed(name: str) -> bool:
        if f"{name}.output" in alien:
            return True
        driven = ([str(item) for item in each.loops[name].outputs] for each in (system, before))
        return name in before.loops and next(driven) != next(driven)

    rewired = set(filter(has_changed, system.loops))
    handed = (handover.state for handover in system.handovers if not handover.only_if_driven)
    return {state.name for state in handed if state.owner in rewired}


def warn_of_replays(point: Point, spent: Iterable[Param], earlier: Mapping[str, float]) -> None:
    """Events from before the start are applied again, and may undo what happened after them."""
    quoted = point.dae.system.quoted
    for p in sorted(spent, key=str):
        now = float(point.values[point.slots[p]])
        if not math.isclose(now, earlier.get(p.name, now), abs_tol=1e-12):
            warn(
                f"An event from before this run's start sets {p.name} to {quoted(p, now)}, though "
                f"start= has {quoted(p, earlier[p.name])}. To carry that on, leave the event out."
            )


def warn_of_jumps(point: Point, earlier: Mapping[str, float], given: Collection[Param]) -> None:
    """A vessel keeps its amounts and its energy, which may now mean another temperature."""
    dae, form = point.dae, point.form
    vessels = {s.owner for s in dae.states if s.unit == "J" and not is_tally(s)}
    vessels -= {"", *(parameter.owner for parameter in given)}
    present, jumps = reader(point.slots, point.values, form.definitions), dict[str, str]()
    for T in dae.symbols:
        is_own = isinstance(T, Var) and T.owner in vessels and T.override is None
        if not (is_own and T.name.endswith(".T") and T.name in earlier) or T in form.waiting:
            continue
        if abs(jump := present(T) - earlier[T.name]) > _JUMP:
            way = "hotter" if jump > 0 else "colder"
            jumps.setdefault(T.owner, f"{T.name} starts {abs(jump):.3g} K {way}")
    if jumps:
        warn(
            f"{listing(jumps.values())} than in start=. A unit carries on with the amounts and the "
            "energy that it had, and its size or its fluid has changed. Give it initial= and "
            'leave out start=, or use start="steady".'
        )
