"""Warns of a bare number that a user gives where another unit was typed.

The public calls ask once, before they begin, so that procsim's own runs are never questioned.
"""

from __future__ import annotations

import contextlib
import functools
import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ..modeling.calculus import leaves
from ..modeling.doubt import doubt
from ..modeling.errors import ModelError, collected_warnings, warn
from ..modeling.events import Profile, Pulse, Ramp, Sequence, Step, When
from ..modeling.expression import Expr, Param, Switch, Symbol, overridden
from ..modeling.quantities import convert, is_quantity, split
from ..modeling.system import RunCheck, System
from ..modeling.vector import Vector
from .parameters import Exact

_EVERYDAY = {"K": "degC", "Pa": "bar"}  # what a bare number is most often mistaken for
# A limit is far from a run, or near it, by these ratios to the run's nearest value.
_FAR, _FAR_IN_KELVINS, _NEAR = 30.0, 1.5, 10.0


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


def follow_check(parameter: Param) -> RunCheck:
    """A `Follow` gives bare numbers, which may have been meant in the unit that was typed."""

    def judge(values: np.ndarray) -> str | None:
        largest = float(np.abs(values).max(initial=0.0))
        if not (largest and parameter.unit and doubt(parameter.name, largest, parameter)):
            return None
        return (
            f"The Follow of {parameter.name} reaches {largest:.4g}, and its numbers are in "
            f"{parameter.unit}, not in {parameter.typed_unit}. Convert them in its function."
        )

    return RunCheck([parameter], judge, f"unit of {parameter.name}")


def limit_checks(system: System, events: Collection[object]) -> Iterator[RunCheck]:
    """For each condition such as `drum.T > 35`, which in SI may be one that never changes."""
    conditions = [event.condition for event in events if isinstance(event, When)]
    conditions += [
        s.until for e in events if isinstance(e, Sequence) for s in e.stages if s.until is not None
    ]
    for switch in leaves(*conditions):
        if isinstance(switch, Switch) and switch.is_bare and isinstance(switch.left, Symbol):
            item = system.adopt(switch.left)
            if isinstance(item, Symbol) and item.owner and item.unit and not item.difference:
                judge = functools.partial(_judge_limit, system, item, switch)
                yield RunCheck([item], judge, f"limit of {item.name}")


def _judge_limit(system: System, item: Symbol, switch: Switch, values: np.ndarray) -> str | None:
    number, own, low, high = (
        float(switch.right),
        str(item.unit),
        values.min(initial=np.inf),
        values.max(initial=0.0),
    )

    def distance(limit: float) -> float:
        return math.log(max(low / limit, limit / high, 1.0)) if limit > 0 else math.inf

    if not high > 0 or distance(number) < math.log(_FAR_IN_KELVINS if own == "K" else _FAR):
        return None
    unit = str(system.shown_unit(item))
    unit = _EVERYDAY.get(own, own) if unit == own else unit
    meant = convert(number, unit, own, item.name)
    if (number == 0 and own != "K") or distance(meant) >= min(
        distance(number) / 2, math.log(_NEAR)
    ):
        return None
    return (
        f"In {item.name} {switch.relation} {number:g}, the bare number is in {own}, and the run "
        f'never comes near it. Write "{number:g} {unit}" if you mean that, or else '
        f'"{number:g} {own}".'
    )
