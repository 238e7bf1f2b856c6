"""A model joined by its own derivatives with respect to some parameters: forward sensitivities.

They are ordinary equations, so index reduction, the start and the error control serve them too.
"""

from __future__ import annotations

from dataclasses import replace
from typing import Any

import numpy as np

from ..engine import runs
from ..engine.parameters import Exact
from ..engine.start import Start, own_start
from ..modeling.calculus import differentiate
from ..modeling.derived import affected, derive, slopes
from ..modeling.errors import ProcsimError
from ..modeling.events import Event, Follow, Profile, Pulse, Ramp, Step, Timed, When
from ..modeling.expression import TIME, Equation, Expr, Param, Scalar, Symbol, Tangent
from ..modeling.system import System
from ..structure.dae import Dae, building, is_tally
from .inputs import items


class Direction:
    """The derivative of everything with respect to one parameter."""

    def __init__(self, dae: Dae, parameter: Param, moved: list[Param], sizes: dict[Symbol, float]):
        """`moved` are the parameters that events set to expressions."""
        self.parameter = parameter
        self.of: dict[Symbol, Any] = {}  # a Tangent for a variable, and else a Param
        self._known: dict[Expr, Scalar] = {}
        for variable in dae.unknowns:
            if not is_tally(variable) or variable.name in dae.system.named:
                tangent = self.of[variable] = Tangent(variable, parameter.name)
                # A thousandth of the variable per relative change in the parameter is negligible.
                tangent.scale = 1e3 * sizes.get(variable, 1.0) / (abs(parameter.value) or 1.0)
        for given in dict.fromkeys([parameter, *moved, TIME]):
            seed = self.of[given] = Param(f"d({given})/d({parameter})", float(given is parameter))
            seed.jumps, seed.quiet = getattr(given, "jumps", False), True

    def __call__(self, value: Scalar) -> Scalar:
        def of_leaf(leaf: Expr) -> Scalar:
            if isinstance(leaf, Symbol) and leaf.base in self.of:
                return self.of[leaf.base].derivative(leaf.order)
            return 0.0

        return differentiate(value, of_leaf, self._known)

    def equation(self, equation: Equation) -> Equation:
        name = f"sensitivity of {equation.name or equation!r} to {self.parameter}"
        return Equation(self(equation.left), self(equation.right), name, equation.owner)


class Tangents:
    def __init__(
        self, dae: Dae, parameters: list[Param], moved: list[Param], values: np.ndarray
    ) -> None:
        """`values` hold the run's parameters, which decide the defaults that it starts from."""
        self.base = dae
        try:
            point = runs.first_point(dae)
            sizes = {v: abs(point.values[dae.slots[v]]) for v in dae.unknowns}
            start = own_start(dae, values)
        except ProcsimError:  # the run may start from elsewhere
            sizes, start = dict.fromkeys(dae.unknowns, 0.0), None
        usual = max((sizes.get(state, 0.0) for state in dae.states), default=0.0)
        sizes = {
            v: getattr(v, "scale", None) or size or min(usual, 1.0) or 1.0
            for v, size in sizes.items()
        }
        with building():
            derivations = dae.system.derivations
            derived = [
                [d for d in affected(derivations, p) if d not in dae.unknowns] for p in parameters
            ]
            self.directions = [
                Direction(dae, p, [*moved, *own], sizes) for p, own in zip(parameters, derived)
            ]
            self._derived = derived
            self.dae = runs.assemble(self._system(start))
        self._mirrored: dict[When, When] = {}

    def _system(self, start: Start | None) -> System:
        system = self.base.system.copy()
        wanted = self.directions[0].of
        written = [
            e
            for e in system.equations
            if not is_tally(b := getattr(e.left, "base", TIME)) or b in wanted
        ]
        if start is not None:
            # Only the conditions that fix the start have derivatives that do.
            system.conditions, system.defaults = [row.equation for row in start.taken], []
            system.checks = [row.equation for row in start.spare]
        fixing = [e for e in system.conditions if not is_tally(e.left) or e.left in wanted]
        for direction in self.directions:
            for symbol in direction.of.values():
                system.declare(symbol, hidden=True)
            system.equations += map(direction.equation, written)
            system.conditions += map(direction.equation, fixing)
        system.events = [self._when(event) for event in system.events]
        return system

    def seeds(self, given: dict[Param, float]) -> dict[Param, float]:
        """The slope of each derived parameter, with respect to the one that it is derived from."""
        found: dict[Param, float] = {}
        for direction, derived in zip(self.directions, self._derived):
            if derived:
                slope = slopes(self.base.system.derivations, given, direction.parameter)
                found |= {direction.of[p]: Exact(slope.get(p, 0.0)) for p in derived}
        return found

    def _when(self, event: When) -> When:
        changes = dict(self.base.system.pairs(event.set or {}, "When"))
        for direction in self.directions:
            for target, value in list(changes.items()):
                if isinstance(target, Symbol) and target.base in direction.of:
                    changes[direction(target)] = direction(value)
        return replace(event, set=changes)

    def events(self, events: list[Event]) -> list[Event]:
        """A run's events, with what they do to the derivatives."""
        found: list[Event] = []
        for event in events:
            if isinstance(event, When):
                found.append(mirrored := self._mirrored.get(event) or self._when(event))
                self._mirrored = dict(list((self._mirrored | {event: mirrored}).items())[-50:])
                continue
            found.append(event)
            if not isinstance(event, Step | Pulse | Ramp | Profile | Follow):
                continue
            system = self.base.system
            for target in items(system, event.parameter):
                for direction in self.directions:
                    if target in direction.of:
                        found.append(_mirror(event, direction.of[target], direction, system))
        return found


def _mirror(event: Timed, seed: Param, direction: Direction, system: System) -> Timed:
    if isinstance(event, Follow):
        course: Any = event.function(TIME) if callable(event.function) else 0.0
        return Follow(seed, direction(system.adopt(course)))  # type: ignore[arg-type]
    if isinstance(event, Profile):
        return Profile(seed, [0.0], [0.0])
    return replace(event, parameter=seed, to=0.0)


def tangents(
    dae: Dae, parameters: list[Param], events: list[Event], given: dict[Param, float]
) -> Tangents:
    moved = []
    for event in [*dae.system.events, *events]:
        if isinstance(event, When):
            pairs = dae.system.pairs(event.set or {}, "When")
            moved += [p for p, value in pairs if isinstance(value, Expr) and p in dae.slots]
        elif isinstance(event, Follow):
            moved += items(dae.system, event.parameter)
    moved = [p for p in moved if isinstance(p, Param) and p not in dae.unknowns]
    values, flags = dae.guesses.copy(), list(dae.system.provisos.values())
    derived = derive(dae.system.derivations, given) if flags else {}
    choices = [derived.get(flag, flag.value) for flag in flags]
    values[[dae.slots[flag] for flag in flags]] = choices
    key = ("tangents", *map(id, parameters), None, *map(id, moved), *choices)
    if key not in dae.cache:
        dae.cache[key] = Tangents(dae, parameters, moved, values)
    return dae.cache[key]
