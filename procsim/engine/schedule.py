"""Turns the events that are fixed in time into changes of parameters."""

from __future__ import annotations

import copy
import itertools
import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from numbers import Real
from typing import NamedTuple

import numpy as np

from ..modeling.calculus import leaves, partial
from ..modeling.errors import ModelError, warn
from ..modeling.events import Event, Follow, Profile, Pulse, Ramp, Step, Timed
from ..modeling.expression import TIME, Expr, Param, Scalar, Symbol, overridden
from ..modeling.quantities import to_array, to_unit, with_unit
from ..modeling.vector import Vector
from ..structure.dae import Dae
from ..structure.graph import Slots
from ..structure.kernel import Kernel
from ..structure.rows import with_watched
from .motion import NO_PLACES

TIMED = (Step, Pulse, Ramp, Profile, Follow)
_SHARE_OF_RANGE = 0.005  # of a ramp's or a profile's: the most that one step may cover


def settable(dae: Dae, item: object, what: str) -> Param:
    """The parameter that setting `item` sets, which must be given in this model."""
    item = overridden(item)
    if isinstance(item, Param) and item in dae.slots and item not in dae.unknowns:
        return item
    if isinstance(item, Param) and item in dae.unknowns:
        cause = "is an unknown here, since an equation was put in its place"
    elif isinstance(item, Vector):
        cause = "has a value for each component, and this takes them one at a time"
    elif isinstance(item, Symbol) and item not in dae.slots:
        cause = "belongs to another model, or to a unit that is not in this flowsheet"
    else:
        cause = "is not a parameter, for the equations determine it"
    raise ModelError(f"{what}: {item} {cause}. Name one of this model's given parameters.")


def same_time(t: float) -> float:
    """How far apart two times near `t` may be through rounding alone."""
    return 8 * math.ulp(t)


@dataclass(eq=False)
class _Change:
    """At `time`, go to `value`, and from there head for `goal`, to arrive at `until`."""

    time: float
    event: Timed
    parameter: Param
    value: float | None  # None: stay; NaN: return to the value before the event
    opens: bool = False
    goal: float | None = None
    until: float = math.inf
    what: str = ""
    span: float = 0.0  # of all its event's values, if it is more than this change's own


class _Ramp(NamedTuple):
    slot: int
    since: float
    first: float
    rate: float
    longest: float  # the step over which it covers little of its event's whole range
    until: float


class Schedule:
    """The changes still to come, and the parameters now in motion.

    An event that opens on a parameter takes it over from any earlier one.
    """

    def __init__(self, dae: Dae, events: Iterable[Event], start: float) -> None:
        self._dae, self._start = dae, start
        self._changes: list[_Change] = []
        self._rates: dict[Symbol, list[Symbol]] = {}
        for rate in dae.parameter_rates:
            self._rates.setdefault(rate.base, []).append(rate)
        self.follows: dict[Param, list[Scalar]] = {}
        self.moving: set[Param] = set()
        self._spans: list[tuple[Param, float, float]] = []  # of each profile's times
        for event in events:
            getattr(self, "_add_" + type(event).__name__.lower())(event)
        self._refuse_overlaps()
        self._changes.sort(key=lambda change: change.time)
        self._rewind()

    def _rewind(self) -> None:
        self._next = 0
        self._owner: dict[Param, Timed] = {}
        self._before: dict[Param, float] = {}
        self._ramps: dict[Param, _Ramp] = {}
        self._followed: dict[Param, None] = {}
        self._follow: tuple[Kernel | None, np.ndarray] | None = None, NO_PLACES

    def unused(self) -> Schedule:
        """The same events from their start, as they were when they were read."""
        twin = copy.copy(self)
        twin._rewind()
        return twin

    def _targets(self, event: Timed, to: object) -> list[tuple[Param, float]]:
        kind = type(event).__name__
        pairs = list(self._dae.system.pairs({event.parameter: to}, kind))
        return [(p := settable(self._dae, item, kind), p.read(value)) for item, value in pairs]

    def _one(self, event: Timed) -> Param:
        kind = type(event).__name__
        return settable(self._dae, self._dae.system.find(event.parameter), kind)

    def _time(self, event: Timed, field: str) -> float:
        what = f"{type(event).__name__} of {getattr(event.parameter, 'name', event.parameter)}"
        time = to_unit(getattr(event, field), self._dae.system.time_unit, f"{what}, {field}=")
        if field == "lasting" and time <= 0:
            raise ModelError(f"{what}: lasting= is {time:g}. Give a positive time, or use a Step.")
        return time

    def _add_step(self, event: Step) -> None:
        for p, to in self._targets(event, event.to):
            what = f"{p.name} steps to {self._dae.system.quoted(p, to)}"
            self._changes.append(_Change(self._time(event, "at"), event, p, to, True, what=what))

    def _add_pulse(self, event: Pulse) -> None:
        at = self._time(event, "at")
        end = at + self._time(event, "lasting")
        for p, to in self._targets(event, event.to):
            what = f"{p.name} pulses to {self._dae.system.quoted(p, to)}"
            self._changes += [
                _Change(at, event, p, to, True, until=end, what=what),
                _Change(end, event, p, math.nan, what=f"{p.name} ends its pulse"),
            ]

    def _add_ramp(self, event: Ramp) -> None:
        at = self._time(event, "at")
        end = at + self._time(event, "lasting")
        for p, to in self._targets(event, event.to):
            self.moving.add(p)
            what = f"{p.name} starts a ramp to {self._dae.system.quoted(p, to)}"
            self._changes += [
                _Change(at, event, p, None, True, to, end, what),
                _Change(end, event, p, to, what=f"{p.name} ends its ramp"),
            ]

    def _add_profile(self, event: Profile) -> None:
        if isinstance(whole := self._dae.system.find(event.parameter), Vector):
            if isinstance(event.values, str) or not np.iterable(event.values):
                raise ModelError(f"Profile of {whole.name}: give a list of values for each time.")
            rows = [dict(self._dae.system.pairs({whole.name: v}, "Profile")) for v in event.values]
            for part in whole:
                self._add_profile(replace(event, parameter=part, values=[r[part] for r in rows]))
            return
        p = self._one(event)
        what = f"Profile of {p.name}"
        unit = self._dae.system.time_unit
        typed, values = event.points(p, unit)
        times = to_array(typed, unit, f"{what}, times").tolist()
        if isinstance(values, str) or not np.iterable(values):
            raise ModelError(f"{what}: values is {values!r}. Give a list, one for each time.")
        table = [p.read(value) for value in values]
        if len(times) != len(table) or not times:
            raise ModelError(
                f"{what} has {len(times)} times and {len(table)} values. Give one value a time."
            )
        if any(later < earlier for earlier, later in itertools.pairwise(times)):
            raise ModelError(f"{what}: the times go backwards somewhere. Sort the table by time.")
        self._spans += [(p, times[0], times[-1])] * (times[0] < times[-1])
        self.moving |= set() if event.hold else {p}
        self._changes.append(_Change(-math.inf, event, p, table[0], True))
        span = max(table) - min(table)
        for i, (time, value) in enumerate(zip(times, table)):
            change = _Change(time, event, p, value, span=span)
            if i + 1 < len(times) and not event.hold and times[i + 1] > time:
                change.goal, change.until = table[i + 1], times[i + 1]
            if any(other != value for other in table[max(i - 1, 0) : i + 2]):
                self._changes.append(change)

    def _add_follow(self, event: Follow) -> None:
        p = self._one(event)
        course = event.function(TIME) if callable(event.function) else event.function
        course = self._dae.system.adopt(course)
        if isinstance(course, Real):
            course = float(course)
        strays = isinstance(course, Expr) and [
            leaf for leaf in with_watched(leaves(course)) if self._dae.is_unknown(leaf) or leaf is p
        ]
        if strays or not isinstance(course, Expr | float):
            raise ModelError(
                f"Follow of {p.name} needs an expression of time alone, and got '{course}'. To "
                "make it depend on a variable, write an equation for it."
            )
        self.moving.add(p)
        courses = [course]
        for _ in range(max((rate.order for rate in self._rates.get(p, ())), default=0)):
            courses.append(partial(courses[-1], TIME))
        self.follows[p] = [course, *(courses[rate.order] for rate in self._rates.get(p, ()))]
        self._changes.append(_Change(-math.inf, event, p, None, True))

    def _refuse_overlaps(self) -> None:
        busy: dict[Param, _Change] = {}
        for change in sorted((c for c in self._changes if c.opens), key=lambda c: c.time):
            last = busy.get(change.parameter)
            margin = same_time(change.time) if change.time > -math.inf else 0.0
            in_pulse = last and isinstance(last.event, Pulse) and change.time < last.until - margin
            if last and (in_pulse or last.time == change.time == -math.inf):
                raise ModelError(
                    f"A {type(last.event).__name__} and a {type(change.event).__name__} both set "
                    f"{change.parameter.name} at the same time. Join them in one Profile."
                )
            busy[change.parameter] = change

    def warn_of_idle_profiles(self, end: float) -> None:
        """A table that lies wholly outside a run most likely counts its time differently."""
        unit = self._dae.system.time_unit
        for p, first, last in self._spans:
            takers = (c for c in self._changes if c.parameter is p and c.opens)
            taker = next((c for c in takers if not isinstance(c.event, Profile)), None)
            if taker and taker.time < min(last if isinstance(taker.event, Pulse) else first, end):
                warn(
                    f"A {type(taker.event).__name__} takes {p.name} over from its Profile at "
                    f"{with_unit(taker.time, unit)}, and the table is not followed again. Join "
                    "them in one Profile."
                )
            if first > end or last < self._start:
                warn(
                    f"The Profile of {p.name} goes from {with_unit(first, unit)} to "
                    f"{with_unit(last, unit)}, and the run from {with_unit(self._start, unit)} to "
                    f"{with_unit(end, unit)}, so its {'first' if first > end else 'last'} value "
                    "holds throughout. Check the unit and the zero of its times."
                )
                return

    @property
    def begun(self) -> set[Param]:
        """The parameters whose events opened before the run's start."""
        return {c.parameter for c in self._changes if c.time < self._start}

    def is_spent(self, parameter: Param) -> bool:
        """Whether a step, a pulse or a ramp was the last to set it, and has ended."""
        is_timed = isinstance(self._owner.get(parameter), Step | Pulse | Ramp)
        return is_timed and parameter not in self._ramps

    @property
    def next_time(self) -> float:
        return self._changes[self._next].time if self._next < len(self._changes) else math.inf

    def catch_up(self, values: np.ndarray, slots: Slots) -> None:
        """Apply whatever came before the start."""
        self._slots = slots
        while (time := self.next_time) < self._start - same_time(self._start):
            self.apply(values, time)
        self.drive(values, self._start)

    def apply(self, values: np.ndarray, t: float) -> list[str]:
        """Make the changes that are due at `t`, and describe them."""
        first = self._next
        latest = t + same_time(t) if t > -math.inf else t
        while self.next_time <= latest:
            self._next += 1
        told = []
        for change in sorted(self._changes[first : self._next], key=lambda c: c.opens):
            if change.opens or self._owner.get(change.parameter) is change.event:
                was = values[self._slots[change.parameter]]
                self._make(change, values)
                # Of a whole composition, only what changes is worth a line.
                idle = change.goal is None and was == values[self._slots[change.parameter]]
                if change.what and not (idle and change.parameter.name.endswith("]")):
                    told.append(change.what)
        return told

    def _make(self, change: _Change, values: np.ndarray) -> None:
        p, slot = change.parameter, self._slots[change.parameter]
        if p in self._ramps:
            _, since, first, rate, *_ = self._ramps[p]
            values[slot] = first + rate * (change.time - since)
        self.release(p, values)
        self._owner[p] = change.event
        if change.opens:
            self._before[p] = values[slot]
        if change.value is not None:
            values[slot] = self._before[p] if math.isnan(change.value) else change.value
        if change.goal is not None:
            rate = (change.goal - values[slot]) / (change.until - change.time)
            span = max(change.span, abs(change.goal - values[slot]))
            longest = _SHARE_OF_RANGE * span / abs(rate) if rate else math.inf
            self._ramps[p] = _Ramp(
                slot, change.time, float(values[slot]), float(rate), longest, change.until
            )
            if p.derivative() in self._slots:
                values[self._slots[p.derivative()]] = rate
        if isinstance(change.event, Follow):
            self._followed[p] = self._follow = None

    def release(self, parameter: Param, values: np.ndarray) -> None:
        """Stop a parameter where it is."""
        self._follow = None if parameter in self._followed else self._follow
        for table in (self._owner, self._ramps, self._followed):
            table.pop(parameter, None)
        for rate in self._rates.get(parameter, ()):
            values[self._slots[rate]] = 0.0

    def rebase(self, parameter: Param, value: float, t: float) -> None:
        """Let a ramp go on from this value, to arrive where and when it would have."""
        if ramp := self._ramps.get(parameter):
            goal = ramp.first + ramp.rate * (ramp.until - ramp.since)
            rate = (goal - value) / (ramp.until - t) if ramp.until > t else ramp.rate
            self._ramps[parameter] = ramp._replace(since=t, first=value, rate=rate)

    def ramps(self, t: float) -> dict[int, tuple[float, float]]:
        """The value and the rate of time and of each ramp, by slot."""
        moving = self._ramps.values()
        return {0: (t, 1.0)} | {r.slot: (r.first + r.rate * (t - r.since), r.rate) for r in moving}

    @property
    def longest_step(self) -> float:
        return min((ramp.longest for ramp in self._ramps.values()), default=math.inf)

    @property
    def follow(self) -> tuple[Kernel | None, np.ndarray]:
        """The functions of time that are followed now, if any, and the slots that they set."""
        if self._follow is None:
            courses = [course for p in self._followed for course in self.follows[p]]
            targets = [self._slots[s] for p in self._followed for s in [p, *self._rates.get(p, ())]]
            kernel = Kernel(courses, self._slots, moves=self._moves) if courses else None
            self._follow = kernel, np.array(targets, dtype=np.uint32)
        return self._follow

    def _moves(self, leaf: Expr) -> bool:
        return leaf in self.moving

    def drive(self, values: np.ndarray, t: float) -> None:
        """Set time, and every parameter in motion."""
        values[0] = t
        for slot, since, first, rate, *_ in self._ramps.values():
            values[slot] = first + rate * (t - since)
        kernel, targets = self.follow
        if kernel:
            values[targets] = kernel(values)
