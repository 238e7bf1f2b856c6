"""The recipes of a run: which stage each is in, and when that ends."""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import NamedTuple

from ..modeling.calculus import leaves
from ..modeling.errors import ModelError, UnknownName, listing, warn
from ..modeling.events import Ongoing, Sequence, Stage, When
from ..modeling.expression import TIME, Condition, Expr, Scalar, Slack, Switch, Symbol
from ..modeling.quantities import to_unit, with_unit
from ..results.trajectory import Entered
from ..structure.dae import Dae
from ..structure.guessing import reader
from ..structure.rows import with_watched
from .point import Point
from .schedule import same_time
from .triggers import Trigger, read_changes

_ENDED = ""  # in place of a stage's name, once the last is over


class _Stage(NamedTuple):
    """A stage in the model's own symbols."""

    label: str
    beginning: Trigger
    until: Condition | None
    lasting: Scalar


class Sequences:
    """`entered` has the stages that each sequence has begun so far, the present one last."""

    def __init__(self, dae: Dae, sequences: list[Sequence]) -> None:
        self._dae, self.all = dae, sequences
        self.entered: dict[str, tuple[Entered, ...]] = {}
        self._stages: dict[str, dict[str, _Stage]] = {}
        for sequence in sequences:
            if sequence.name in self._stages:
                raise ModelError(
                    f"events= holds two sequences named {sequence.name!r}. Give each its own name."
                )
            own = {stage.name: _checked(dae, sequence, stage) for stage in sequence.stages}
            end = _trigger(f"{sequence.name} ends", {}, sequence.stop)
            self._stages[sequence.name] = own | {_ENDED: _Stage("", end, None, math.inf)}
        stages = [stage for own in self._stages.values() for stage in own.values()]
        self.leaves = with_watched(leaves(*(s.until for s in stages if s.until is not None)))
        self.switches = [leaf for leaf in self.leaves if isinstance(leaf, Switch)]
        read = (value for s in stages for value in (s.lasting, *s.beginning.new_values))
        within = (leaf.gap for leaf in self.leaves if isinstance(leaf, Switch | Slack))
        self.read = with_watched(leaves(*read, *within))

    def _present(self, sequence: Sequence) -> _Stage:
        return self._stages[sequence.name][self.entered[sequence.name][-1].stage]

    @property
    def next_time(self) -> float:
        begun = (self.entered[name] for name in self._stages if name in self.entered)
        return min((stages[-1].deadline for stages in begun), default=math.inf)

    @property
    def awaited(self) -> list[Expr]:
        """What is in the conditions that end the present stages."""
        conditions = (self._present(sequence).until for sequence in self.all)
        return leaves(*(condition for condition in conditions if condition is not None))

    def resume(self, earlier: Mapping[str, tuple[Entered, ...]], then: float, now: float) -> None:
        """Go on from where an earlier run was at its time `then`."""
        shift = now - then
        for name, stages in earlier.items():
            if begun := [stage for stage in stages if stage.time <= then + same_time(then)]:
                stage, time, deadline = begun[-1]
                self.entered[name] = (Entered(stage, time + shift, deadline + shift),)
        for name in self._stages.keys() & self.entered.keys():
            if (stage := self.entered[name][-1].stage) not in self._stages[name]:
                raise ModelError(
                    f"start= was in the stage {stage!r} of the sequence {name!r}, which now has no "
                    "such stage. Put it back, or rename the sequence to begin it anew."
                )
            if stage == _ENDED and shift:
                warn(
                    f"The sequence {name!r} had ended in the run that this one starts from, and "
                    "does nothing more. To run its stages again, give it another name."
                )

    def due(self, point: Point) -> list[Trigger]:
        """Move each sequence whose stage is over to its next, and give what begins those."""
        due, t = [], point.t
        present = reader(point.slots, point.values, point.form.definitions)
        # At a located crossing, only the side on which a switch is held tells that it has passed.
        sides = {s: float(point.values[point.slots[s]]) for s in self.switches}
        holds = reader(point.slots, point.values, sides)
        for sequence in self.all:
            stages, so_far = self._stages[sequence.name], self.entered.get(sequence.name, ())
            names = list(stages)
            if so_far:
                until = self._present(sequence).until
                is_late = so_far[-1].deadline <= t + same_time(t)
                if not (is_late or (until is not None and holds(until) > 0)):
                    continue
            name = names[names.index(so_far[-1].stage) + 1 if so_far else 0]
            lasting = _time(stages[name].label, present(stages[name].lasting))
            self.entered[sequence.name] = (*so_far, Entered(name, t, t + lasting))
            due.append(stages[name].beginning)
        return due

    def warn_of_waits(self) -> None:
        """Name each stage that is still waiting for its condition, with no time limit."""
        for sequence in self.all:
            stage, (name, since, deadline) = (
                self._present(sequence),
                self.entered[sequence.name][-1],
            )
            if stage.until is None or deadline < math.inf or isinstance(sequence, Ongoing):
                continue
            names = [own.name for own in sequence.stages]
            later = listing(map(repr, names[names.index(name) + 1 :]))
            warn(
                f"{stage.label} began at {with_unit(since, self._dae.system.time_unit)} and never "
                f"ended, for '{stage.until}' did not come true"
                + (f", so {later} never began" if later else "")
                + ". Run for longer, change its condition, or limit it with lasting=."
            )


def _trigger(what: str, changes: Mapping[Symbol, Scalar], stop: bool = False) -> Trigger:
    """It has no condition of its own, for its sequence says when it is due."""
    event = When(TIME >= -math.inf, stop=stop, name=what)
    return Trigger(event, list(changes), list(changes.values()), [], what)


def _checked(dae: Dae, sequence: Sequence, stage: Stage) -> _Stage:
    label, system = f"The stage {stage.name!r} of {sequence.name!r}", dae.system
    try:
        changes = read_changes(dae, stage.set or {}, label)
    except ModelError as error:
        if str(error).startswith(label):
            raise
        kind = UnknownName if isinstance(error, UnknownName) else ModelError
        raise kind(f"{label}: {error}") from None
    until = None if stage.until is None else system.adopt(stage.until)
    lasting = math.inf if stage.lasting is None else system.adopt(stage.lasting)
    if stage.lasting is not None and not isinstance(lasting, Expr):
        lasting = _time(label, to_unit(lasting, system.time_unit, f"{label}, lasting="))
    for leaf in with_watched(leaves(0.0 if until is None else until, lasting, *changes.values())):
        if isinstance(leaf, Symbol) and leaf not in dae.slots:
            raise ModelError(
                f"{label} reads {leaf.name}, which this model does not have. Use its own "
                "variables, or connect that unit."
            )
    return _Stage(label, _trigger(f"{sequence.name}: {stage.name}", changes), until, lasting)


def _time(label: str, lasting: float) -> float:
    if not lasting >= 0:
        raise ModelError(f"{label}: lasting= is {lasting:g}. Give a time from zero up.")
    return lasting
