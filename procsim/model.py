"""`Model`: named variables and equations, and the way to solve them."""

from __future__ import annotations

import math
import threading
from collections.abc import Iterable, Iterator, Mapping, Sized
from types import MappingProxyType
from typing import Any, Protocol, TypeAlias

import numpy as np

from .analysis import multiplicity, sensitivity
from .analysis.linear import Linear, linearize
from .analysis.loop import Loop
from .analysis.opening import controller_name, open_loop
from .engine import runs
from .engine.bare_numbers import question
from .engine.beginning import Beginning, StartGiven
from .engine.request import MOST_TIMES, Request
from .engine.simulator import Simulator
from .engine.stepper import Method
from .modeling.derived import renew
from .modeling.dimensions import unit_faults
from .modeling.errors import ModelError, ProcsimError, counted, warn
from .modeling.events import EventsGiven, Sequence, When
from .modeling.expression import (
    TIME,
    Assignments,
    Equation,
    Expr,
    Keys,
    Param,
    Var,
    overridden,
)
from .modeling.quantities import Quantity, Span, to_array, to_unit
from .modeling.system import System, within_bounds
from .modeling.typed_units import typed_unit
from .modeling.vector import Vector
from .results.run import Run, describe_defaults
from .results.snapshot import Snapshot, SteadyState
from .structure.dae import Dae

_DEFAULT_POINTS = 301
_MOST_FIXED_STEPS = 100_000_000
_MOST_UNIT_FAULTS = 5
_ASSEMBLING = threading.RLock()  # so that threads share one analysis; a run does not hold it
# One equation or several. A type checker takes `0 == x` for a bool.
Equated: TypeAlias = Equation | bool | Iterable[object]


class Report(str):
    """The text of a check. `ok` says whether the model can run."""

    ok: bool

    def __repr__(self) -> str:
        return str(self)


class Member(Protocol):
    """What a model needs to know of a unit in it."""

    name: str
    _symbols: dict[str, Any]


class Attachable(Member, Protocol):
    """A controller or an instrument, which enters its own equations."""

    def _site_for(self, system: System) -> object: ...
    def _attach_all(self, site: Any, blocks: list[Any]) -> None: ...


class Model:
    """A set of differential and algebraic equations, written as a textbook has them.

    `independent` names the independent variable `t`, and `time_unit` gives it a unit, such as
    "min".
    """

    def __init__(self, independent: str = "t", *, time_unit: str | None = None) -> None:
        self._system = System(checked_name(independent, "independent variable"), time_unit)
        self._dae: Dae | None = None
        self._last_edit = Param.last_edit
        self._checked, self._unit_faults = 0, list[str]()
        self._drawn: dict[str, Member] = {}
        self._added: set[str] = set()  # the blocks among those that came through `add`
        self._site: object = None  # keeps this model's own copies of them

    @property
    def units(self) -> Mapping[str, Member]:
        """The controllers and instruments that were added, by name."""
        return MappingProxyType(self._drawn)

    @property
    def t(self) -> Expr:
        """The independent variable."""
        return TIME

    def _changing(self) -> System:
        self._dae = None
        return self._system

    def variable(
        self,
        name: str,
        initial: Quantity | Expr | None = None,
        guess: Quantity | None = None,
        *,
        unit: str | None = None,
        scale: Quantity | None = None,
    ) -> Var:
        """Declare an unknown, whose values are in `unit`.

        `initial` is a condition that it must meet at the start: a number, or an expression.
        `guess` only starts an iteration. `scale` is its typical size, for the tolerances.
        """
        variable = Var(checked_name(name, "variable"), unit)
        if guess is not None:
            variable.guess = to_unit(guess, unit, f"{name}, guess=")
            variable.typed_unit = typed_unit(guess)
        if scale is not None:
            variable.scale = to_unit(scale, unit, f"{name}, scale=")
            if variable.scale <= 0:
                raise ModelError(f"{name}, scale= is {scale!r}. Give its typical size, above zero.")
        if initial is not None and not isinstance(initial, Expr):
            typed, initial = initial, to_unit(initial, unit, f"{name}, initial=")
            variable.typed_unit = typed_unit(typed) or variable.typed_unit
        system = self._changing()
        initial = system.adopt(initial)
        system.declare(variable)
        if initial is not None:
            system.conditions.append(Equation(variable, initial, f"initial {name}"))
            system.by_user += system.conditions[-1:] if isinstance(initial, Expr) else []
        return variable

    def parameter(self, name: str, value: Quantity, *, unit: str | None = None) -> Param:
        """Declare a number that a run or an event can change with no rebuild.

        `value` is a number in `unit`, or a string that carries its own.
        """
        parameter = Param(checked_name(name, "parameter"), to_unit(value, unit, name), unit)
        parameter.typed_unit = typed_unit(value)
        self._changing().declare(parameter)
        return parameter

    def add(self, equation: Equated | Attachable, name: str | None = None) -> None:
        """Add an `equation` or a list of them, or a block such as `ps.PID` or a list of those.

        Messages call an equation by `name`, or else by its text.
        """
        items: list[Any] = list(equation) if isinstance(equation, list | tuple) else [equation]
        if blocks := [item for item in items if hasattr(type(item), "_attach_all")]:
            rest = [item for item in items if not hasattr(type(item), "_attach_all")]
            self.add(rest, name)
            self._add_blocks(blocks)
            return
        equations = [self._system.adopt(e) for e in named_equations(equation, name or "", "")]
        self._changing().equations += equations
        self._system.by_user += equations

    def _add_blocks(self, blocks: list[Attachable]) -> None:
        self._site = self._site or blocks[0]._site_for(self._system)
        blocks[0]._attach_all(self._site, blocks)
        self._changing()
        self._drawn.update((block.name, block) for block in blocks)
        self._added.update(block.name for block in blocks)

    def specify(self, equation: Equated, free: Keys) -> None:
        """Impose an `equation`, and in exchange make the parameter `free` an unknown."""
        system = self._system
        equations = [system.adopt(e) for e in named_equations(equation, "", "")]
        keys = free if isinstance(free, list | tuple) else [free]
        found = [overridden(system.find(key)) for key in keys]
        freed = [part for item in found for part in (item if isinstance(item, Vector) else [item])]
        available = set(system.parameters).difference(system.freed)
        for item in freed:
            if item not in available:
                raise ModelError(
                    f"specify: free={item} is not one of this model's given parameters. Free an "
                    "input, such as a feed's flow or concentration, and each only once."
                )
            available.remove(item)
        if len(freed) != len(equations):
            raise ModelError(
                f"specify has {counted(len(equations), 'equation')} and frees "
                f"{counted(len(freed), 'parameter')}. Free one parameter for each equation."
            )
        for item in equations:
            item.name = f"specify {item}"
        self._changing().equations += equations
        self._system.by_user += equations
        system.freed += freed
        bounded = [p for p in freed if p.bounds[0] > -math.inf]
        system.run_checks += [within_bounds(p, "specify") for p in bounded]

    def __getitem__(self, name: str) -> Any:
        """The variable or parameter of this name."""
        return self._system.find(name)

    def assemble(self) -> Dae:
        """Analyse the equations and reduce their index. The result is kept until they change."""
        if self._dae is None or self._last_edit != Param.last_edit:
            with _ASSEMBLING:
                since, self._last_edit = self._last_edit, Param.last_edit
                if since != Param.last_edit and (edited := self._edited(since)):
                    renew(self._changing().derivations, edited)
                self._dae = self._dae or runs.assemble(self._system.copy())
                self._check_units()
        assert self._dae is not None
        return self._dae

    def _check_units(self) -> None:
        """Warn of each equation once, however often the model is assembled."""
        system = self._system
        new, self._checked = system.by_user[self._checked :], len(system.by_user)
        if not new or not any(s.unit is not None for s in [*system.variables, *system.parameters]):
            return
        faults = list(unit_faults(new, system))
        if len(faults) > _MOST_UNIT_FAULTS:
            rest = counted(len(faults) - _MOST_UNIT_FAULTS, "more equation")
            faults[_MOST_UNIT_FAULTS:] = [f"The units disagree in {rest}. Mend those above first."]
        self._unit_faults += faults
        for fault in faults:
            warn(fault)

    def _edited(self, since: int) -> list[Param]:
        """The parameters whose `value` has been assigned after that edit.

        A value that is assigned to a unit's parameter reaches each model with that unit.
        """
        for name, unit in self._drawn.items():
            for local, item in unit._symbols.items():
                if isinstance(item, Param) and item.edited > since:
                    own = self._system.named.get(f"{name}.{local}")
                    if isinstance(own, Param) and own.edited < item.edited:
                        is_alike = own.unit == item.unit
                        own.built = item.value if is_alike else own.read(item.assigned)
                        own.edited = item.edited
        return [parameter for parameter in self._system.parameters if parameter.edited > since]

    def check(self) -> Report:
        """Say, without running, what a run would object to, or else describe the model."""
        try:
            dae = self.assemble()
            lines = ["The model is well posed, and its start is consistent.", str(dae)]
            if self._unit_faults:
                lines[:1] = ["The model can run, but its units do not agree.", *self._unit_faults]
            lines += describe_defaults(runs.checked_start(dae), dae.system)
            report = Report("\n".join(lines))
            report.ok = True
        except ProcsimError as error:
            report = Report(error)
            report.ok = False
        return report

    def simulate(
        self,
        until: Span | None = None,
        *,
        times: Iterable[Quantity] | None = None,
        rtol: float = 1e-6,
        atol: float | Assignments | None = None,
        parameters: Assignments | None = None,
        events: EventsGiven = (),
        start: StartGiven | None = None,
        method: Method | None = None,
        sensitivities: Keys | None = None,
        initial: Assignments | None = None,
    ) -> Run:
        """Run from 0 to `until`, or over a span `(from, to)`.

        `times` is the output grid, which never affects accuracy. `parameters` changes values for
        this run alone. `start` is "steady", a steady state or an earlier run. `method` is one of
        `ps.methods`. `sensitivities` lists parameters, or variables for their initial values.
        `initial` gives variables their first values, ahead of the model's own conditions.
        """
        begin, end, grid = _span(until, times, self._system.time_unit)
        if not isinstance(method, Method | None):
            raise ModelError(
                f"method= is {method!r}. Give one such as ps.methods.BDF(2, step=0.1)."
            )
        method = method and method.in_time_unit(self._system.time_unit)
        if method and method.step and end - begin > _MOST_FIXED_STEPS * method.step:
            raise ModelError(
                f"{method!r} would take {(end - begin) / method.step:.3g} steps, and a run takes "
                f"up to {_MOST_FIXED_STEPS:,}. Lengthen the step, or leave out method=."
            )
        question(self._system, parameters, events=(events := runs.as_list(events)))
        initial = self._initial_values(initial, parameters) if start is None else initial
        atol = dict(atol) if isinstance(atol, Mapping) else atol  # run.at(t) reads it again
        request = Request(begin, end, grid, events, rtol, atol, method, initial=initial)
        request.typed_time = _typed_time(times if until is None else until)
        if sensitivities is not None:
            return sensitivity.simulate(self.assemble(), request, parameters, start, sensitivities)
        return runs.simulate(self.assemble(), request, parameters, start)

    def simulator(
        self,
        parameters: Assignments | None = None,
        events: EventsGiven = (),
        start: StartGiven | None = None,
        *,
        initial: Assignments | None = None,
        rtol: float = 1e-6,
        atol: float | Assignments | None = None,
        t: Quantity = 0.0,
    ) -> Simulator:
        """The model at the time `t`, to be stepped by its caller. The rest is as for `simulate`."""
        dae, begin = self.assemble(), to_unit(t, self._system.time_unit, "t=")
        question(self._system, parameters, events=(events := runs.as_list(events)))
        initial = self._initial_values(initial, parameters) if start is None else initial
        atol = dict(atol) if isinstance(atol, Mapping) else atol
        request = Request(begin, math.inf, np.array([begin]), events, rtol, atol)
        return Simulator(dae, request, Beginning.of(dae, parameters, start, initial))

    def _initial_values(
        self, initial: Assignments | None, parameters: Assignments | None
    ) -> Assignments | None:
        """The conditions that a run's `initial=` stands for."""
        return initial

    def steady_state(
        self,
        guess: Assignments | Run | None = None,
        *,
        parameters: Assignments | None = None,
        specs: Assignments | None = None,
        free: Keys | None = None,
    ) -> SteadyState:
        """The steady state nearest a `guess`, stable or not, or else the one a run settles in.

        For a design case, `specs` gives variables or expressions the values that they must have
        there, and `free` lists as many parameters to be found. The model itself stays as it is.
        """
        question(self._system, parameters)
        if specs is None and free is None:
            return multiplicity.nearest(self.assemble(), guess, parameters)
        return runs.steady_state(self.assemble(), guess, parameters, specs, free)

    def steady_states(
        self, *, parameters: Assignments | None = None, within: Assignments | None = None
    ) -> list[SteadyState]:
        """All the steady states that a search finds, stable or not, with these `parameters`.

        `within` gives ranges to keep to, as in {T: (300, 400)}. Without one, a variable that a run
        cannot take below zero, such as a concentration, is kept from being negative.
        """
        question(self._system, parameters)
        return multiplicity.all_states(self.assemble(), parameters, within)

    def linearize(
        self,
        state: Snapshot | Run | None = None,
        inputs: Keys = (),
        outputs: Keys | None = None,
        *,
        at: Quantity | None = None,
    ) -> Linear:
        """The linear model about a steady `state`, by default its own, or about a run `at` a time.

        `inputs` are parameters. `outputs` are variables or expressions, by default the states.
        """
        state = self._moment(state, at, "linearize")
        with runs.solving():
            return linearize(self.assemble(), state, inputs, outputs)

    def loop(
        self,
        controller: str | Attachable,
        state: Snapshot | Run | None = None,
        *,
        at: Quantity | None = None,
    ) -> Loop:
        """The loop of a PID, opened at its output with the others closed: its margins and plots.

        `controller` is the PID or its name. `state` is a steady state, by default the model's
        own, or a run with a time `at`.
        """
        dae, copies = self.assemble(), getattr(self._site, "units", {})
        name, state = controller_name(dae, copies, controller), self._moment(state, at, "loop")
        with runs.solving():
            return open_loop(dae, name, copies[name].y, state)

    def _moment(self, state: Snapshot | Run | None, at: Quantity | None, what: str) -> Snapshot:
        if isinstance(state, Run):
            return state.final if at is None else state.at(at)
        if at is not None or not isinstance(state, Snapshot | None):
            raise ModelError(f"{what} takes a steady state, or a run and a time at=.")
        return self.steady_state() if state is None else state

    def __repr__(self) -> str:
        system = self._system
        unknowns = len(system.variables) + len(system.freed)
        return (
            f"<{type(self).__name__}: {counted(unknowns, 'variable')}, "
            f"{counted(len(system.equations), 'equation')}>"
        )


def checked_name(name: object, kind: str) -> str:
    if not isinstance(name, str) or not name.strip():
        raise ModelError(f"A {kind} needs a name first, as a string, and got {name!r}.")
    return name


def named_equations(item: object, name: str, owner: str) -> Iterator[Equation]:
    """Fresh, named copies of an equation, or of each in a vector or a list."""
    label = f"{owner}: {name}" if owner else name
    if isinstance(item, Equation):
        yield Equation(item.left, item.right, name, owner)
    elif isinstance(item, Iterable) and not isinstance(item, str):
        for key, part in item.items() if isinstance(item, Vector) else enumerate(item):
            yield from named_equations(part, name and f"{name}[{key}]", owner)
    elif isinstance(item, bool | np.bool_):
        raise ModelError(
            f"The equation {repr(label) if label else 'just added'} is the constant {item}: it "
            "holds no variable. Use the model's variables in it, or remove it."
        )
    else:
        hint = (
            "Pass it to simulate in events=."
            if isinstance(item, When | Sequence)
            else "Join it to its streams in a ps.Flowsheet."
            if hasattr(item, "_ports")
            else "Write left == right."
        )
        raise ModelError(f"{label + ': ' if label else ''}'{item}' is not an equation. {hint}")


def _typed_time(span: object) -> str | None:
    """The unit in which a run's end was typed."""
    return typed_unit(span[-1] if isinstance(span, tuple | list) else span)


def _span(
    until: Span | None, times: Iterable[Quantity] | None, unit: str | None
) -> tuple[float, float, np.ndarray]:
    if isinstance(times, Sized) and len(times) > MOST_TIMES:
        raise ModelError(
            f"times= has {len(times):,} values, and a run takes up to {MOST_TIMES:,}. Give fewer: "
            "the output grid never affects accuracy, and run.at(t) reads between its times."
        )
    grid = None if times is None else to_array(times, unit, "times=")
    if grid is not None and (not len(grid) or (np.diff(grid) <= 0).any()):
        raise ModelError("times= must be a list of times that rise, with none repeated.")
    if until is None and grid is None:
        raise ModelError("Say how long to run: simulate(10), or a span such as simulate((2, 10)).")
    if until is None and grid is not None:
        until = (min(grid[0], 0.0), float(grid[-1]))
    ends = list(until) if isinstance(until, tuple | list | np.ndarray) else [0.0, until]
    if len(ends) != 2:
        raise ModelError("A span is (from, to). To choose the output times, use times=.")
    begin, end = (to_unit(time, unit, "The length of the run") for time in ends)
    if end <= begin:
        raise ModelError(
            f"The run would go from {begin:g} to {end:g}. Give an end that is after the start."
        )
    if grid is None:
        return begin, end, np.linspace(begin, end, _DEFAULT_POINTS)
    margin = 1e-12 * (end - begin)
    if grid[0] < begin - margin or grid[-1] > end + margin:
        raise ModelError(
            f"times= goes from {grid[0]:g} to {grid[-1]:g}, outside the run from {begin:g} to "
            f"{end:g}. Lengthen the run, or drop those times."
        )
    return min(begin, grid[0]), max(end, grid[-1]), grid
