"""Warns of a bare number that a user gives to a parameter which was typed in another unit.

The public calls ask once, before they begin, so that procsim's own runs are never questioned.
"""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..modeling.doubt import doubt
from ..modeling.errors import ModelError, collected_warnings, warn
from ..modeling.events import Profile, Pulse, Ramp, Sequence, Step, When
from ..modeling.expression import Expr, Param, overridden
from ..modeling.quantities import is_quantity, split
from ..modeling.system import System
from ..modeling.vector import Vector
from .parameters import Exact


def question(
    system: System,
    *settings: Any,
    events: Iterable[object] = (),
    told: set[Param] | None = None,
) -> None:
    """Warn once for each parameter, unless it is among those `told` already.

    Each of the `settings` maps parameters to a value, or to several, such as a sweep's or a pair of
    bounds. Whatever is wrong with them is left for the engine to say.
    """
    told = set() if told is None else told
    pairs = [pair for each in settings if hasattr(each, "items") for pair in each.items()]
    for key, typed in [*pairs, *(pair for event in events for pair in _changes(event))]:
        with contextlib.suppress(ModelError):
            for parameter, values in _by_parameter(overridden(system.find(key)), typed):
                if parameter not in told and (message := _doubt(parameter, values)):
                    told.add(parameter)
                    warn(message)


def _changes(event: object) -> Iterator[tuple[object, object]]:
    if isinstance(event, Step | Pulse | Ramp):
        yield event.parameter, event.to
    elif isinstance(event, Profile) and _is_list(event.values):
        if isinstance(event.parameter, Param) or not any(map(_holds_several, event.values)):
            yield event.parameter, event.values
        else:
            yield from ((event.parameter, row) for row in event.values)
    elif isinstance(event, When | Sequence):
        for step in event.stages if isinstance(event, Sequence) else [event]:
            yield from (step.set or {}).items()


def _is_list(typed: object) -> bool:
    """An iterator is not one, for reading it here would leave nothing for the run."""
    is_array = hasattr(typed, "to_numpy") or (isinstance(typed, np.ndarray) and typed.ndim > 0)
    return not is_quantity(typed) and (is_array or isinstance(typed, list | tuple | range))


def _holds_several(typed: object) -> bool:
    return isinstance(typed, Mapping) or _is_list(typed)


def _by_parameter(item: object, typed: Any) -> Iterator[tuple[Param, Iterable[Any]]]:
    if isinstance(item, Param) and item.typed_unit:
        yield item, typed if _is_list(typed) else [typed]
    elif isinstance(item, Vector) and _holds_several(typed):
        named = hasattr(typed, "items")
        for part, value in typed.items() if named else zip(item, typed):
            yield from _by_parameter(item[part] if named and isinstance(part, str) else part, value)


def _doubt(parameter: Param, values: Iterable[object]) -> str | None:
    """Several numbers are judged by the largest, since a range may well begin near zero."""
    typed = (v for v in values if v is not None and not isinstance(v, Expr | Exact | bool))
    finite = (split(v, "") for v in typed if not isinstance(v, float) or np.isfinite(v))
    number = max((number for number, unit in finite if unit is None), key=abs, default=None)
    if number is None or not (message := doubt(parameter.name, number, parameter)):
        return None
    with collected_warnings() as its_own:
        parameter.read(number)
    return None if its_own else message
