"""Starts what a plant has gained since the state that it starts from: blocks, and new units."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping

from ..modeling.calculus import leaves
from ..modeling.errors import ModelError, listing, warn
from ..modeling.expression import Equation, Scalar, Symbol, Tangent
from ..structure.dae import Dae, building, is_tally
from ..structure.guessing import reader
from .point import Point
from .start import Start

_MOST_PASSES = 50  # between the blocks' discrete states and the variables that they read
_NUMBERED = re.compile(r"\.([a-z_.]+)(\d+)(\..+)")  # what follows a unit's name, as in ".tray12.T"


def join(point: Point, earlier: Mapping[str, float]) -> None:
    """Find the states that `earlier` has no value for, while the others stay as they are."""
    dae, values = point.dae, point.values
    needed = [s for s in dae.states if not (is_tally(s) or isinstance(s.base, Tangent))]
    _warn_of_shortened(needed, earlier)
    missing = {state: None for state in needed if state.name not in earlier}
    handed = _handed_over(dae, earlier)
    if not (missing or handed):
        return
    blocks = {handover.state for handover in dae.system.handovers}
    strangers = [state for state in missing if state not in blocks]
    kept = {state.base.owner for state in needed if state not in missing}
    # Valves and mixers have no states, yet a plant may have grown from a design case of those.
    kept = kept or {s.base.owner for s in dae.unknowns if s.base.owner and s.name in earlier}
    # A unit that has some of its states has been changed, and its defaults would not fit those.
    if strangers and (not kept or any(s.base.owner and s.base.owner in kept for s in strangers)):
        raise _lacking(strangers)
    discrete = {s: handed.pop(s) for s in list(handed) if not dae.is_unknown(s)}
    with building():
        known = [Equation(s, float(values[dae.slots[s]])) for s in dae.states if s not in missing]
        own = [row for row in dae.conditions if all(s.name not in earlier for s in row.alone)]
        bumpless = [Equation(state, value) for state, value in handed.items() if state in missing]
        rows = [*map(dae.row, known), *map(dae.row, bumpless), *own, *dae.active_defaults(values)]
        try:
            start = Start(dae, [], rows)
        except ModelError:
            raise _lacking(strangers or list(missing)) from None
    _update(point, {p: v for p, v in discrete.items() if not any(map(dae.is_unknown, leaves(v)))})
    for _ in range(_MOST_PASSES):
        point.begin(start)
        if not _update(point, discrete):
            break
    if strangers:
        warn(
            f"start= has no value for {listing(s.name for s in strangers)}, which start as they "
            "would with no start=. If they should carry on, give them their earlier names."
        )


def _warn_of_shortened(states: list[Symbol], earlier: Mapping[str, float]) -> None:
    """A row of cells or trays that has become shorter takes only the first ones of the old."""
    last: dict[tuple[str, str], tuple[int, str]] = {}
    for state in states:
        owner = state.base.owner
        if owner and (found := _NUMBERED.fullmatch(state.name, len(owner))):
            key, place = (owner, found[1]), (int(found[2]), found[3])
            last[key] = max(last.get(key, place), place)
    for (owner, kind), (count, rest) in last.items():
        if f"{owner}.{kind}{count + 1}{rest}" in earlier:
            warn(
                f"{owner} ends at {kind}{count}, and in start= it goes on further. It takes the "
                f"first {count} as they were, which is neither the same profile nor the same "
                f"holdup. Start from a run with as many, or give it another name to start afresh."
            )


def _handed_over(dae: Dae, earlier: Mapping[str, float]) -> dict[Symbol, Scalar]:
    """What each state of a new block must be, for what it drives to stay as it was."""
    new = [handover for handover in dae.system.handovers if handover.state.name not in earlier]
    # A new controller's set point, where another drives it, had no value but is told of one.
    told = {handover.state: handover.offset for handover in new if handover.only_if_driven}
    found: dict[Symbol, Scalar] = {}
    # One that names what is driven knows best, and so comes last.
    for handover in sorted(new, key=lambda handover: handover.driven is not None):
        driven = handover.driven
        was = 0.0 if driven is None else earlier.get(driven.name, told.get(driven))
        if was is not None and not handover.only_if_driven:
            found[handover.state] = was + handover.offset
    return found


def _update(point: Point, discrete: Mapping[Symbol, Scalar]) -> bool:
    """Give these their values, and say whether any has changed."""
    values, slots = point.values, point.slots
    present = reader(slots, values)
    new = {slots[state]: present(value) for state, value in discrete.items()}
    is_same = all(math.isclose(values[slot], v, rel_tol=1e-10) for slot, v in new.items())
    values[list(new)] = list(new.values())
    return not is_same


def _lacking(states: list[Symbol]) -> ModelError:
    return ModelError(
        f"start= has no value for {listing(state.name for state in states)}. Start from a run of a "
        "model that has these variables, under the same names."
    )
