"""Brings a run to its first point: from initial conditions, a steady state or an earlier run."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TypeAlias, cast

import numpy as np

from ..modeling.calculus import leaves
from ..modeling.errors import ModelError, listing, warn
from ..modeling.evaluation import Evaluator
from ..modeling.expression import (
    AT_REST,
    STAGE,
    Assignments,
    Equation,
    Expr,
    Param,
    Symbol,
    Tangent,
    Var,
)
from ..modeling.quantities import to_unit, with_unit
from ..modeling.vector import Vector
from ..results.run import Defaults, Run
from ..results.snapshot import Snapshot, SteadyState
from ..results.trajectory import Trajectory
from ..structure.dae import Dae, building, is_tally
from ..structure.guessing import reader
from .carrying import Carried, carried_into, warn_of_jumps, warn_of_replays
from .joining import join
from .parameters import assign, read_parameters
from .point import Point
from .simulation import Simulation
from .start import Start, own_start, write_guesses
from .steady import find_steady_state

# A `start=`: an earlier run, a state, or "steady".
StartGiven: TypeAlias = Run | Snapshot | str


@dataclass
class Beginning:
    """A run's `parameters=`, `start=` and `initial=`, read and checked."""

    given: dict[Param, float]
    start: Snapshot | str | None
    initial: dict[Symbol, float] = field(default_factory=dict)
    carried: Carried = field(default_factory=lambda: Carried({}, {}))

    @classmethod
    def of(
        cls,
        dae: Dae,
        parameters: Assignments | None,
        start: StartGiven | None,
        initial: Assignments | None = None,
    ) -> Beginning:
        start = start.final if isinstance(start, Run) else start
        if not (start is None or isinstance(start, Snapshot) or str(start) == "steady"):
            raise ModelError(
                f'start= is {start!r}. Give "steady", a steady state or an earlier run; initial '
                "values go in initial=."
            )
        beginning = cls(read_parameters(dae, parameters), start, _read_initial(dae, initial))
        if isinstance(start, Snapshot):
            beginning.carried = carried_into(dae, start, beginning.given)
        return beginning

    def apply(self, simulation: Simulation) -> None:
        dae, point, events, start = simulation.dae, simulation.point, simulation.events, self.start
        values = point.values
        carried = self.carried.values
        replayed = events.schedule.begun
        for parameter in dae.parameters if carried else ():
            if parameter.name in carried and parameter not in replayed:
                values[dae.slots[parameter]] = carried[parameter.name]
        inherited = values.copy()
        assign(dae, values, self.given, rederive=not isinstance(start, Snapshot))
        events.schedule.catch_up(values, point.slots)
        if not simulation.only_outputs:
            spent = (p for p in replayed if p not in self.given and events.schedule.is_spent(p))
            warn_of_replays(point, spent, carried)
        point.watch.set_timed_sides(values)
        if start is None:
            self._from_conditions(simulation)
            return
        if isinstance(start, Snapshot):
            _take_over(point, start, self.carried, inherited)
            simulation.origin = start._trajectory if start._trajectory.dae is dae else None
            simulation.continues = not isinstance(start, SteadyState)
            if memory := start._trajectory.memory:
                events.sequences.resume(memory.stages, float(start._trajectory.t[0]), point.t)
        else:
            _come_to_rest(point)
            inherited = values.copy()
        # What differs from the earlier state acts as a step at the start.
        inherited[dae.given :] = values[dae.given :]
        for parameter in replayed:
            inherited[dae.slots[parameter]] = values[dae.slots[parameter]]
        point.choose_states()
        if isinstance(start, Snapshot) and start._trajectory.dae is not dae and any(dae.counts):
            _make_consistent(point, inherited)
        if dae.delays or dae.system.samples:
            earlier = start._trajectory if isinstance(start, Snapshot) else None
            _remember(simulation, earlier if simulation.continues else None, inherited)
        own = slice(1, len(dae.parameters) + 1)
        if (inherited[own] != values[own]).any():
            events.inherit(inherited)
        point.watch.set_sides(values)
        events.jumps.settle(inherited, events.drive, {})
        if self.initial:
            events.restate(self.initial, "initial=")
        elif (
            isinstance(start, Snapshot)
            and start._trajectory.dae is not dae
            and not simulation.only_outputs
        ):
            warn_of_jumps(point, carried, self.given)

    def _from_conditions(self, simulation: Simulation) -> None:
        dae, point, events = simulation.dae, simulation.point, simulation.events
        write_guesses(dae, point.values)
        if self.initial:
            point.values[[dae.slots[symbol] for symbol in self.initial]] = list(
                self.initial.values()
            )
            with building():
                firm = [
                    dae.row(Equation(s, v, f"initial {s.name}")) for s, v in self.initial.items()
                ]
                own = [row for row in dae.conditions if row.equation.left not in self.initial]
                start = Start(dae, firm, [*own, *dae.active_defaults(point.values)])
        else:
            start = own_start(dae, point.values)
        is_plain = not (self.initial or events.schedule.follows or dae.delays)
        (point.begin_as_before if is_plain else point.begin)(start, events.drive)
        simulation.defaults = defaults_used(start, point)
        if dae.delays:
            events.delays.begin({}, events.delays.signals(initial=True))


def _make_consistent(point: Point, inherited: np.ndarray) -> None:
    """A state that a constraint ties may differ a little in another model or an older version."""
    values, given = point.values, point.dae.given
    wanted, values[:given] = values[:given].copy(), inherited[:given]
    point.watch.set_sides(values)
    point.settle(lambda: None)
    inherited[given:], values[:given] = values[given:], wanted


def _read_initial(dae: Dae, initial: object) -> dict[Symbol, float]:
    found: dict[Symbol, float] = {}
    if not isinstance(initial, Mapping | None):
        raise ModelError(f"initial= takes a dict of variables and values, and got {initial!r}.")
    for key, typed in (initial or {}).items():
        values = {}
        for item, value in dae.system.pairs({key: typed}, "initial="):
            if not dae.is_unknown(item) or item not in dae.slots:
                raise ModelError(
                    f"initial= names {item}, which is no variable of this model. To change a "
                    "parameter, use parameters=."
                )
            values[item] = number = to_unit(value, item.unit, f"initial {item.name}")
            if isinstance(item, Var) and item.ceiling < math.inf and not 0 < number < item.ceiling:
                raise ModelError(
                    f"initial {item.name} is {with_unit(number, item.unit)}. Give a value from 0 "
                    f"to {with_unit(item.ceiling, item.unit)}."
                )
        whole = dae.system.find(key)
        is_all = isinstance(whole, Vector) and len(values) == len(whole) and whole[0].unit == ""
        if is_all and math.isclose(sum(values.values()), 1.0):
            del values[max(values, key=values.__getitem__)]  # the fractions' sum gives it
        found |= values
    return found


def defaults_used(start: Start, point: Point) -> Defaults:
    """The value and the unit of each variable that a default fixed at this start."""
    values = point.values[start.defaulted_slots].tolist()
    return {symbol.name: (value, symbol.unit) for symbol, value in zip(start.defaulted, values)}


def _come_to_rest(point: Point) -> None:
    dae, values = point.dae, point.values
    at_rest = values[: dae.given].copy()
    at_rest[[dae.slots[rate] for rate in dae.parameter_rates]] = 0.0
    at_rest[[dae.slots[cast(Param, noise.parameter)] for noise in dae.system.follows]] = 0.0
    unknown = slice(dae.given, len(dae.slots))
    if (last := dae.cache.get("rest")) is None or last[0] != at_rest.tobytes():
        last = dae.cache["rest"] = at_rest.tobytes(), find_steady_state(dae, at_rest).values
    values[unknown] = last[1][unknown]
    values[[dae.slots[state] for state in dae.states if is_tally(state)]] = 0.0


def _remember(simulation: Simulation, earlier: Trajectory | None, inherited: np.ndarray) -> None:
    """Take over the delays' histories and the samplers' clocks of an earlier run."""
    events, values = simulation.events, simulation.point.values
    memory, histories = earlier.memory if earlier else None, {}
    if earlier and memory:
        then = earlier.t[0]
        shift = simulation.point.t - then
        histories = {
            name: history.recent(then - 2 * lag, then, shift)
            for name, (history, lag) in memory.delays.items()
        }
        if then == memory.time:
            events.samplers.resume(memory.due_at, memory.states, shift)
        elif not simulation.only_outputs and (
            lost := [name for name in events.samplers.memories if memory.states.get(name)]
        ):
            warn(
                f"start= is from the middle of a run, which keeps the memory of {listing(lost)} "
                "only for its end, so that starts afresh. Start from a run that ends at this time."
            )
    if simulation.dae.delays:
        present, values[:] = values.copy(), inherited
        values[simulation.dae.slots[STAGE]] = AT_REST
        past = events.delays.signals()
        values[:] = present
        events.delays.begin(histories, past)


def _fallbacks(dae: Dae, carried: Mapping[str, float], values: np.ndarray) -> dict[str, float]:
    """For the states that an earlier run lacks, what can be worked out from what it has."""

    found: dict[str, float] = {}

    def earlier(leaf: Expr) -> float:
        assert isinstance(leaf, Symbol)
        own = values[dae.slots[leaf]] if isinstance(leaf, Param) else math.nan
        return carried.get(leaf.name, found.get(leaf.name, float(own)))

    lacking = [s for s in dae.symbols if isinstance(s, Var) and s.name not in carried]
    present = Evaluator(earlier, {})
    for state in lacking * 2:  # one may rest on another
        if state.fallback is not None and state.name not in found:
            known = all(math.isfinite(earlier(leaf)) for leaf in leaves(state.fallback))
            found |= {state.name: present(state.fallback)} if known else {}
    return found


def _take_over(point: Point, start: Snapshot, earlier: Carried, inherited: np.ndarray) -> None:
    dae, placed = point.dae, start._placed
    if placed[0] is not dae:
        carried = {**_fallbacks(dae, earlier.values, point.values), **earlier.values}
        for migrate in dae.system.migrations:
            carried = carried | migrate(carried, reader(dae.slots, point.values, {}))
        carried = {**earlier.known, **carried}
        own = [s for s in dae.symbols if not isinstance(s.base, Tangent)]
        own = [symbol for symbol in own if math.isfinite(carried.get(symbol.name, math.nan))]
        slots = np.array([dae.slots[symbol] for symbol in own], dtype=np.intp)
        numbers = np.array([carried[symbol.name] for symbol in own])
        start._placed = placed = (dae, slots, numbers, carried)
    if start._trajectory.dae is not dae:
        write_guesses(dae, point.values)
    point.values[placed[1]] = placed[2]
    if start._trajectory.dae is not dae:
        # What is new joins the plant as it was, before any step at the start.
        own_slots = slice(1, len(dae.parameters) + 1)
        asked, before = point.values[own_slots].copy(), inherited[own_slots].copy()
        point.values[own_slots] = before
        join(point, placed[3])
        inherited[own_slots] = point.values[own_slots]
        point.values[own_slots] = np.where(asked == before, inherited[own_slots], asked)
