"""The `When` events of a run: their conditions, and what they set."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from ..modeling.calculus import leaves
from ..modeling.errors import ModelError
from ..modeling.events import Rule, When
from ..modeling.expression import (
    Assignments,
    Expr,
    Param,
    Scalar,
    Slack,
    Switch,
    Symbol,
    overridden,
)
from ..modeling.quantities import to_unit
from ..modeling.system import System
from ..structure.dae import Dae
from ..structure.form import Form
from ..structure.graph import Slots
from ..structure.kernel import Kernel
from ..structure.rows import with_watched
from .schedule import settable


@dataclass
class Trigger:
    event: When
    targets: list[Symbol]
    new_values: list[Scalar]
    switches: list[Switch]
    what: str  # as the log tells of it
    _kernels: dict[Form, Kernel] = field(default_factory=dict)

    def evaluate(self, form: Form, values: np.ndarray) -> np.ndarray:
        if form not in self._kernels:
            self._kernels[form] = form.kernel(self.new_values)
        return self._kernels[form](values)

    @property
    def reads(self) -> set[Expr]:
        return set(leaves(*self.new_values))


class Triggers:
    def __init__(self, dae: Dae, events: list[When]) -> None:
        # What is worked out here serves every run with the same events.
        last = dae.cache.get("triggers")
        if last is None or last[0] != events:
            triggers = [_checked(dae, event) for event in events]
            found = with_watched(leaves(*(trigger.event.condition for trigger in triggers)))
            read = with_watched(leaves(*(v for trigger in triggers for v in trigger.new_values)))
            acting = [t.event.condition for t in triggers if t.targets or t.event.stop]
            within = (leaf.gap for leaf in found if isinstance(leaf, Switch | Slack))
            active = {*with_watched(leaves(*acting, *within)), *read, *dae.switches}
            passive = [leaf for leaf in found if isinstance(leaf, Switch) and leaf not in active]
            last = dae.cache["triggers"] = events, triggers, found, read, passive, {}, active
        self.all: list[Trigger] = last[1]
        self.leaves: list[Expr] = last[2]
        self.read: list[Expr] = last[3]
        self.passive: list[Switch] = last[4]
        self._kernels: dict[tuple[int | None, ...], Kernel] = last[5]
        self.active: set[Expr] = last[6]

    def arm(self, values: np.ndarray, slots: Slots, continues: bool) -> None:
        """Note which conditions hold already. A run that `continues` has recorded those before."""
        if self.all:
            places = tuple(slots.get(leaf) for leaf in self.leaves)
            if places not in self._kernels:
                self._kernels[places] = Kernel([t.event.condition for t in self.all], slots)
            self._truths = self._kernels[places]
            self._were = self._truths(values) > 0
            self._were &= [
                not isinstance(trigger.event, Rule) or (continues and not trigger.targets)
                for trigger in self.all
            ]

    def due(self, values: np.ndarray) -> list[Trigger]:
        """Those that have become true since the last call."""
        if not self.all:
            return []
        now = self._truths(values) > 0
        risen, self._were = now & ~self._were, now
        return [self.all[index] for index in risen.nonzero()[0].tolist()]


def _checked(dae: Dae, event: When) -> Trigger:
    event = replace(event, condition=dae.system.adopt(event.condition))
    changes = read_changes(dae, event.set or {}, f"When({event.condition})")
    what = event.name or _described(dae.system, event, changes)
    return Trigger(event, list(changes), list(changes.values()), leaves(event.condition), what)


def _described(system: System, event: When, changes: Mapping[Symbol, Scalar]) -> str:
    def told(item: Scalar, value: Scalar) -> str:
        if isinstance(value, float) and system.shown_unit(item) != system.unit_of(item):
            return system.quoted(item, value)
        return str(value)

    test = event.condition
    condition = str(test)
    if isinstance(test, Switch) and system.shown_unit(test.left) != system.unit_of(test.left):
        condition = f"{cast(Symbol, test.left).name} {test.relation} {told(test.left, test.right)}"
    acts = [f"{target.name} set to {told(target, value)}" for target, value in changes.items()]
    acts += ["the run stops"] * event.stop
    return condition + (": " + ", ".join(acts) if acts else "")


def read_changes(dae: Dae, typed: Assignments, what: str) -> dict[Symbol, Scalar]:
    """The parameters and states in a `set=`, each with a checked number or an expression."""
    changes = {}
    for target, value in dae.system.pairs(typed, f"{what}, set="):
        if dae.is_unknown(target := overridden(target)):
            require_state(dae, target, what)
        else:
            settable(dae, target, what)
        if not isinstance(value, Expr):
            is_parameter = isinstance(target, Param)
            value = target.read(value) if is_parameter else to_unit(value, target.unit, target.name)
        changes[target] = value
    return changes


def require_state(dae: Dae, target: Symbol, what: str) -> None:
    if target not in dae.integrated:
        raise ModelError(
            f"{what} sets {target.name}, which is algebraic: the equations determine it, and "
            "would undo the change at once. Set a parameter or a differential variable."
        )
