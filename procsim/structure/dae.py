"""The `Dae`: a system of equations, checked and with its index reduced."""

from __future__ import annotations

import contextlib
import gc
from collections.abc import Collection, Hashable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any, TypeGuard

import numpy as np

from ..modeling.calculus import leaves
from ..modeling.errors import ModelError, counted, listing
from ..modeling.evaluation import as_built
from ..modeling.expression import (
    STAGE,
    STARTING,
    TIME,
    Call,
    Delay,
    Equation,
    Guarded,
    Param,
    Scalar,
    Slack,
    Switch,
    Symbol,
    Var,
)
from ..modeling.smooth import pick
from ..modeling.system import Limit, System
from ..properties.curve import Curve
from .cancellation import cancelled
from .diagnosis import mismatch
from .form import Form
from .graph import Slots
from .graphs import Matching
from .mass_matrix import expose_constraints
from .pantelides import Pantelides, derived_rows
from .rows import Row, numbered, with_watched
from .states import StateChooser


@contextlib.contextmanager
def building() -> Iterator[None]:
    """Pause the cycle collector, which would sweep a growing graph again and again."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_on:
            gc.enable()


class Dae:
    """A model ready to solve: x' = f(t, x, z, p) and 0 = g(t, x, z, p).

    Users read `index`, `differential`, `algebraic`, `differentiated` and `free_initial_values`.
    The rest serves the engine. All numbers live in one array, laid out by `slots`: first what is
    `given` (time, parameters and their rates, the sides of switches), then the unknowns.
    """

    def __init__(self, system: System) -> None:
        self.system = system
        self.unknowns = numbered([*system.variables, *system.freed])
        if not self.unknowns:
            raise ModelError("The model has no variables. Declare one with m.variable(name).")
        self._known = {TIME, STAGE, *system.parameters}
        written = [self.row(equation) for equation in system.equations]
        self._require_match(written)
        self.written = expose_constraints(written, self.unknowns)
        if self.written != written:
            self._require_match(self.written)
        self._reduce_index()
        self.rows = self.written + derived_rows(self.written, self.counts, self.unknowns)
        self.symbols = [
            variable.derivative(order)
            for variable, top in self.highest.items()
            for order in range(top + 1)
        ]
        # What the equations as written integrate, though index reduction may make it algebraic.
        self.integrated = {
            symbol.base.derivative(order): None
            for row in written
            for symbol in row.symbols
            for order in range(symbol.order)
        }
        plain = {row.equation for row, count in zip(self.written, self.counts) if not count}
        shortcuts = [shortcut for shortcut in system.shortcuts if shortcut.exact in plain]
        self._cheap = {each.exact: (each.kind, self.row(each.cheap)) for each in shortcuts}
        self.gates: dict[Switch, set[str]] = {}  # with the kinds of shortcut that each closes
        for shortcut in shortcuts:
            self.gates.setdefault(shortcut.needed, set()).add(shortcut.kind)
        self.conditions = [self.row(equation) for equation in system.conditions]
        self.defaults = [self.row(equation) for equation in system.defaults]
        self._lay_out()
        self.chooser = StateChooser(self.written, self.counts, self.highest, self.slots)
        if self.chooser.kernel is not None:
            self.watched += [leaf for leaf in self.chooser.kernel.leaves if self.is_unknown(leaf)]
        self.cache: dict[Hashable, Any] = {}  # for what later layers compile from this system
        self._forms: dict[Hashable, Form] = {}
        self.states = self.chooser.choose(self.guesses).states

    def __getstate__(self) -> dict[str, object]:
        """Another process records what it needs for itself."""
        return vars(self) | {"cache": {}, "_forms": {}}

    def row(self, equation: Equation) -> Row:
        """Check that an equation is about this model, and list what it holds."""
        row = Row(equation, self.unknowns)
        found = with_watched(row.others) if row.others else []
        for leaf in found:
            if leaf.op == "link":
                raise ModelError(
                    f"The equation {equation.label} reads a port that offers nothing. Call "
                    "offer() on each port of the unit next to it."
                )
            base = leaf.base if isinstance(leaf, Symbol) else TIME
            if not (base in self._known or base in self.unknowns or isinstance(base, Delay)):
                raise ModelError(
                    f"The equation {equation.label} uses {leaf.base.name}, which belongs to "
                    "another model, or to a unit that is not in this flowsheet. Declare it here, "
                    "or connect its unit."
                )
        if not row.symbols:
            in_switch = any(self.is_unknown(leaf) for leaf in found)
            raise ModelError(
                f"The equation {equation.label} holds no variable"
                + (" outside a condition" if in_switch else "")
                + ", so it is a constant and determines nothing. Remove it, or declare one of its "
                "parameters as a variable."
            )
        return row

    def is_unknown(self, leaf: object) -> TypeGuard[Symbol]:
        return isinstance(leaf, Symbol) and leaf.base in self.unknowns

    def _require_match(self, rows: list[Row]) -> None:
        pattern = [list({self.unknowns[symbol.base] for symbol in row.symbols}) for row in rows]
        matching = Matching(pattern, len(self.unknowns))
        if not matching.is_complete():
            raise ModelError(mismatch(rows, list(self.unknowns), pattern, matching))

    def _reduce_index(self) -> None:
        while True:
            self.counts, highest = Pantelides(self.written, self.unknowns).finish()
            self.highest = dict(zip(self.unknowns, highest))
            # Each round lowers the number of free initial values, so this ends.
            new = cancelled(dict(zip(self.written, self.counts)), self.highest)
            if not new:
                return
            self.written = [new.get(row, row) for row in self.written]
            self._require_match(self.written)

    def _lay_out(self) -> None:
        found = with_watched([*(leaf for row in self.rows for leaf in row.others), *self.gates])
        self.parameters: list[Param] = [p for p in self.system.parameters if p not in self.unknowns]
        self.switches = [leaf for leaf in found if isinstance(leaf, Switch)]
        self.slacks = [leaf for leaf in found if isinstance(leaf, Slack)]
        self.watched = [leaf for leaf in found if self.is_unknown(leaf)]
        self.parameter_rates = [
            leaf
            for leaf in found
            if isinstance(leaf, Symbol) and leaf.order and not self.is_unknown(leaf)
        ]
        # A step in one of these acts as a very fast ramp, and may move states at once.
        as_written = {
            getattr(leaf, "base", None)
            for row in self.written
            for leaf in row.others
            if getattr(leaf, "order", 0)
        }
        bases = dict.fromkeys(rate.base for rate in self.parameter_rates)
        self.impulsive = [p for p in bases if isinstance(p, Param) and (p.jumps or p in as_written)]
        self.delays = [leaf for leaf in found if isinstance(leaf, Delay)]
        given = [TIME, *self.parameters, *self.parameter_rates, *self.switches, *self.slacks]
        given += [STAGE, *self.delays] if self.delays else []
        self.given = len(given)
        self.slots = Slots.of([*given, *self.symbols])
        self.slots.graph.keep(
            side for row in self.rows for side in (row.equation.left, row.equation.right)
        )
        self.reads_time = any(leaf is TIME for leaf in found)  # in a switch too
        self.limits = list(self.system.limits)
        limited = leaves(*(v for limit in self.limits for v in (limit.value, *limit.details)))
        self.watched += [leaf for leaf in limited if self.is_unknown(leaf)]
        calls = {(c.function, _unlinked(c.args[0])): c for c in found if isinstance(c, Call)}
        ranges: list[Limit | None] = [_range_of(curve, operand) for curve, operand in calls]
        self.limits += [limit for limit in ranges if limit]

    @cached_property
    def guesses(self) -> np.ndarray:
        """The values before anything is solved. An unknown with no guess starts from 1."""
        values = np.zeros(len(self.slots))
        for leaf, slot in self.slots.items():
            if isinstance(leaf, Param):
                values[slot] = leaf.value
            elif leaf is STAGE:
                values[slot] = STARTING
            elif isinstance(leaf, Var) and not leaf.tally:
                values[slot] = (leaf.scale or 1.0) if leaf.guess is None else leaf.guess
        for row in [*self.active_defaults(values), *self.conditions]:
            for symbol, value in row.alone.items():
                if symbol in self.slots and (isinstance(value, Param) or not row.symbols[1:]):
                    values[self.slots[symbol]] = as_built(value)
        return values

    def active_defaults(self, values: np.ndarray) -> list[Row]:
        """The default conditions that apply at these values of the parameters."""
        provisos = self.system.provisos
        return [
            row
            for row in self.defaults
            if row.equation not in provisos or values[self.slots[provisos[row.equation]]]
        ]

    def form(
        self,
        states: tuple[Symbol, ...],
        watched: Collection[Symbol] = (),
        holding: Collection[Switch] = (),
    ) -> Form:
        """The semi-explicit form for these states, in which `watched` is known at every step.

        It takes the shortcuts that are open while just those of the `gates` are `holding`.
        """
        exact = frozenset(kind for gate in holding for kind in self.gates[gate])
        key = (exact, *map(id, states))
        if key not in self._forms:
            self._forms.setdefault(key, self._build(states, (), exact))
        late = self._forms[key].waiting.intersection(watched)
        if late and (key := (*key, *sorted(map(id, late)))) not in self._forms:
            self._forms.setdefault(key, self._build(states, late, exact))
        return self._forms[key]

    def _build(
        self, states: tuple[Symbol, ...], watched: Collection[Symbol], exact: Collection[str]
    ) -> Form:
        with building():
            cheap = {old: row for old, (kind, row) in self._cheap.items() if kind not in exact}
            rows = [cheap.get(row.equation, row) for row in self.rows]
            watched, unit = [*self.watched, *watched], self.system.time_unit
            return Form(rows, self.symbols, states, watched, self.slots, self.given, unit)

    @cached_property
    def index(self) -> int:
        """The structural index of the equations as written; 0 for plain ODEs."""
        index = max(self.counts)
        behind: dict[Symbol, int] = {}
        for block in self.form(self.states).blocks:
            order = max(row.equation.order for row in block.rows)
            order = max([order, *(behind.get(s, 0) for row in block.rows for s in row.symbols)])
            for symbol in block.unknowns:
                behind[symbol] = order
                if not self.highest[symbol.base]:
                    index = max(index, order + 1)
        return index

    @property
    def differential(self) -> list[str]:
        """The names of the variables that are integrated from the start."""
        return [state.name for state in self.states if not is_tally(state)]

    @property
    def algebraic(self) -> list[str]:
        """The names of all other variables, whether iterated on or substituted away."""
        states = set(self.states)
        return [variable.name for variable in self.unknowns if variable not in states]

    @property
    def differentiated(self) -> dict[str, int]:
        """How many times index reduction differentiated an equation, by its name."""
        pairs = zip(self.written, self.counts)
        return {row.equation.label[1:-1]: count for row, count in pairs if count}

    @property
    def free_initial_values(self) -> int:
        """How many conditions the start needs."""
        return len(self.differential)

    def __repr__(self) -> str:
        lines = [
            f"A DAE of index {self.index}, with "
            f"{counted(self.free_initial_values, 'free initial value')}",
            f"  differential: {listing(self.differential) or 'none'}",
            f"  algebraic: {listing(self.algebraic) or 'none'}",
        ]
        if repeats := [f"{name} (×{count})" for name, count in self.differentiated.items()]:
            lines.append(f"  differentiated: {listing(repeats)}")
        return "\n".join(lines)


def is_tally(symbol: Scalar) -> bool:
    return getattr(symbol, "tally", False)


def _range_of(curve: Curve, operand: Scalar) -> Limit | None:
    limit = curve.limit(operand)
    if limit and isinstance(operand, Guarded):
        return replace(limit, value=pick(-operand.presence, max(limit.low, 0.0), operand))
    return limit


def _unlinked(value: Any) -> Scalar:
    while getattr(value, "op", "") == "link" and not isinstance(value, Guarded):
        value = value.args[0]
    return value
