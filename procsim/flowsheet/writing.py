"""Enters a unit's variables, equations, events and conditions in a model."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from dataclasses import replace
from typing import Any

from ..model import named_equations
from ..modeling.derived import Derivation
from ..modeling.errors import ModelError
from ..modeling.events import Follow, Sample, When
from ..modeling.expression import Equation, Param, Scalar, Symbol, Var
from ..modeling.system import Handover, Limit, PhaseCheck, RunCheck, Shortcut, Statement
from ..modeling.vector import Vector
from .fields import Option, Parameter, Variable, symbols_of
from .initial import conditions, note_units
from .site import Site
from .unit import Unit


class Writer:
    def __init__(self, site: Site[Unit]) -> None:
        self._site, self._system, self._ledger = site, site.system, site.ledger
        site.write = self.write

    def add(self, units: Collection[Unit]) -> None:
        """Write the site's own copies of some units."""
        for unit in units:
            self._derive_defaults(unit)
        # Controllers come last, for they may name the others' variables.
        for unit in sorted(units, key=lambda unit: not unit._ports):
            try:
                self._add(unit)
            except ModelError as error:
                if str(error).startswith(unit.name):
                    raise
                raise ModelError(f"{unit.name}: {error}") from None

    def _derive_defaults(self, unit: Unit) -> None:
        for name, field in unit._fields.items():
            if isinstance(field, Parameter) and field.formula and not unit.given(name):
                self._derive(unit._value(name), field.formula(unit))

    def _derive(self, parameter: Param, value: Scalar) -> None:
        derivation = Derivation.of(lambda present: [present(value)], [parameter])
        self._system.derivations.append(derivation)

    def _add(self, unit: Unit) -> None:
        system = self._system
        first = len(system.equations)
        self.write(unit.name, unit.equations() or ())
        sides = (side for e in system.equations[first:] for side in (e.left, e.right))
        spelt_out = {side.base for side in sides if isinstance(side, Symbol)}
        absent, declared = set(), self._site.declared
        for name, field in unit._fields.items():
            item = unit._value(name)
            if isinstance(field, Option) or not isinstance(item, Symbol | Vector):
                continue
            optional = isinstance(field, Variable) and field.optional and not unit.given(name)
            if optional and spelt_out.isdisjoint(symbols_of(item)) and item not in declared:
                absent.update(symbols_of(item))
                if name in unit.initial and not getattr(field, "throughout", False):
                    raise ModelError(f"{unit.name}: as set up, it has no {name} to start from.")
            else:
                self._site.declare(item)
        note_units(unit, unit._typed_initial)
        if (loop := unit._loop()) is not None:
            system.loops[unit.name] = loop
        lists = {"firm": system.conditions, "check": system.checks, "soft": system.defaults}
        found = [each for each in conditions(unit) if each[1].left not in absent]
        for (kind, _, proviso), condition in zip(
            found, self._site.adopt(unit.name, [c[1] for c in found])
        ):
            lists[kind].append(condition)
            if proviso is not None:
                system.provisos[condition] = proviso
        for item in unit._extra.values():
            self._site.declare(item)
        self._enter_holdups(unit, absent)
        system.equations[first:] = self._site.adopt(unit.name, system.equations[first:])
        if not type(unit).equations.__module__.startswith("procsim."):
            system.by_user += system.equations[first:]
        if type(unit).guesses is not Unit.guesses:
            system.guessers.append(unit.guesses)

    def write(self, owner: str, items: Iterable[Statement]) -> None:
        system = self._system
        written: list[Equation] = []
        for item in items:
            if isinstance(item, When):
                system.events.append(self._adopted_event(owner, item))
            elif isinstance(item, Sample):
                system.samples.append(item)
            elif isinstance(item, Follow):
                system.follows.append(item)
            elif isinstance(item, Limit):
                system.limits.append(replace(item, value=self._site.adopt(owner, [item.value])[0]))
            elif isinstance(item, RunCheck | PhaseCheck):
                system.run_checks.append(item)
            elif isinstance(item, Handover):
                offset = self._site.adopt(owner, [item.offset])[0]
                system.handovers.append(replace(item, offset=offset))
            elif isinstance(item, Shortcut):
                system.shortcuts.append(item)
                written.append(item.exact)
            elif isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str):
                written += named_equations(item[1], item[0], owner)
            else:
                written += named_equations(item, "", owner)
        system.equations += written

    def _adopted_event(self, owner: str, event: When) -> When:
        changes = event.set or {}
        written: list[Any] = [event.condition, *changes, *changes.values()]
        condition, *rest = self._site.adopt(owner, written)
        changes = dict(zip(rest, rest[len(changes) :]))
        return replace(event, condition=condition, set=event.set and changes)

    def _enter_holdups(self, unit: Unit, absent: set[Var]) -> None:
        held = [
            (field, unit._value(name))
            for name, field in unit._fields.items()
            if isinstance(field, Variable) and field.holdup
            if absent.isdisjoint(symbols_of(unit._value(name)))
        ]
        amounts = [(field, item) for field, item in held if field.units[0] == "mol"]
        lists = [item for field, item in amounts if field.per_component]
        total = sum((item for field, item in amounts if not field.per_component), 0.0)
        energies = [item for field, item in held if field.units[0] == "J"]
        for index, n in enumerate(lists):
            self._ledger.hold(unit.fluid, n, total if index == 0 else 0.0)
        for energy in energies:
            self._ledger.hold_energy(unit._fluid, energy)
        if lists and not energies and unit.name not in self._ledger.heated:
            # With no energy balance of its own, a vessel exchanges whatever heat it takes.
            flows = [port.enthalpy_flow * (1 if port.is_inlet else -1) for port in unit._ports]
            self._ledger.imply_heat(unit.name, unit.fluid, 0.0, sum(flows, 0.0))
