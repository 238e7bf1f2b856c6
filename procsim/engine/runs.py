"""Carries out a request: sets the parameters, finds the start, runs the loop, builds the `Run`."""

from __future__ import annotations

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from contextvars import ContextVar
from dataclasses import replace

import numpy as np

from ..modeling.errors import ProcsimError, SolverError, listing, warn
from ..modeling.events import Event, EventsGiven, Rule
from ..modeling.expression import Assignments, Keys
from ..modeling.system import System, within_bounds
from ..results.run import Defaults, Run
from ..results.snapshot import Snapshot, SteadyState
from ..results.trajectory import Memory, Trajectory, record
from ..structure.dae import Dae, building, is_tally
from .balance import eigenvalues
from .bare_numbers import follow_check, limit_checks
from .beginning import Beginning, StartGiven, defaults_used
from .design import Design
from .limits import LimitPassed, Limits
from .parameters import assign, read_parameters
from .point import Point, own_point
from .request import Request
from .sampling import copied
from .simulation import Simulation
from .start import own_start
from .steady import find_steady_state


def solving() -> np.errstate:
    """The engine checks for itself whether its numbers are finite."""
    return np.errstate(all="ignore")


class Observer:
    """Hears of each run made in its context. The command line uses it on a user's script."""

    def progress(self, fraction: float) -> None: ...

    def finished(self, run: Run) -> None: ...


OBSERVER: ContextVar[Observer | None] = ContextVar("observer", default=None)


@contextlib.contextmanager
def unobserved() -> Iterator[None]:
    """For the many runs that an analysis makes on its own account."""
    token = OBSERVER.set(None)
    try:
        yield
    finally:
        OBSERVER.reset(token)


def as_list(events: EventsGiven | None) -> list[Event]:
    return list(events) if isinstance(events, Iterable) else [] if events is None else [events]


def assemble(system: System) -> Dae:
    with building():
        dae = Dae(system)
        if dae.chooser.kernel is not None:
            # The best states depend on the start. If it fails, a run will say why.
            try:
                dae.states = first_point(dae).choice.states
            except ProcsimError:
                dae.cache.clear()
        dae.form(dae.states)
    return dae


def simulate(
    dae: Dae, request: Request, parameters: Assignments | None, start: StartGiven | None
) -> Run:
    beginning, observer = Beginning.of(dae, parameters, start, request.initial), OBSERVER.get()
    simulation = Simulation(
        dae, replace(request, progress=observer.progress) if observer else request
    )
    schedule, answers = simulation.events.schedule, simulation.events.samplers.answers
    schedule.warn_of_idle_profiles(request.end)

    def again(times: np.ndarray) -> Trajectory:
        # The steps do not depend on the output grid, so this repeats the run.
        repeat = Simulation(dae, replace(request, times=times), schedule.unused())
        repeat.events.samplers.replay, repeat.only_outputs = answers, True
        with solving():
            beginning.apply(repeat)
            repeat.open()
            repeat.proceed(request.end)
        return repeat.trajectory

    with solving():
        beginning.apply(simulation)
        with failing(simulation, again):
            simulation.open()
            simulation.proceed(request.end)
        run = result_of(simulation, again, early=simulation.events.stopped)
        if not simulation.events.stopped:
            simulation.events.sequences.warn_of_waits()
        simulation.limits.warn_of_ranges()
        followed = [within_bounds(parameter, "Follow") for parameter in schedule.follows]
        followed += [follow_check(p) for p in schedule.follows if p.typed_unit]
        simulation.limits.judge(
            run._trajectory, [*followed, *limit_checks(dae.system, request.events)]
        )
    if observer:
        observer.finished(run)
    return run


def memory_of(simulation: Simulation) -> Memory:
    delays, samplers = simulation.events.delays, simulation.events.samplers
    pasts = zip(delays.all, delays.histories, delays.lags) if delays.has_begun else ()
    return Memory(
        float(simulation.reached[1][0]),
        {delay.name: (history, lag) for delay, history, lag in pasts},
        samplers.due_at.copy(),
        copied(samplers.memories),
        simulation.events.sequences.entered.copy(),
    )


def result_of(
    simulation: Simulation, again: Callable[[np.ndarray], Trajectory], early: bool = True
) -> Run:
    """The run up to its last good point, which is among its times if that came `early`."""
    trajectory = simulation.trajectory.copy()
    trajectory.close(simulation.reached, early)
    trajectory.memory, log = memory_of(simulation), simulation.events.log.copy()
    typed_time = simulation.request.typed_time
    run = Run(trajectory, log, simulation.stats, again, simulation.defaults, typed_time)
    run._origin = simulation.origin
    return run


@contextlib.contextmanager
def failing(simulation: Simulation, again: Callable[[np.ndarray], Trajectory]) -> Iterator[None]:
    """Give whatever ends a run early its trajectory so far."""
    try:
        yield
    except LimitPassed as error:
        message = f"{error} The run stopped at {simulation.point.now}."
        raise SolverError(message, result_of(simulation, again)) from None
    except (ProcsimError, KeyboardInterrupt) as error:
        error.run = run = result_of(simulation, again)  # type: ignore[union-attr]
        if isinstance(error, SolverError) and (
            left := simulation.limits.departures(run._trajectory)
        ):
            heading = "The run had left its fluid's assumptions by then, which may be the cause:"
            error.args = ("\n    ".join([f"{error}\n{heading}", *left]),)
        raise


def first_point(dae: Dae) -> Point:
    with solving():
        return own_point(dae)


def checked_start(dae: Dae) -> Defaults:
    """Raise what would stop a run at its start, or else give the defaults that it would use."""
    point = first_point(dae)
    with solving():
        Limits(point).note()
    return defaults_used(own_start(dae, point.values), point)


def steady_state(
    dae: Dae,
    guess: Assignments | Run | None,
    parameters: Assignments | None,
    specs: Assignments | None = None,
    free: Keys | None = None,
) -> SteadyState:
    values, given = dae.guesses.copy(), read_parameters(dae, parameters)
    design = None if specs is None and free is None else Design(dae, specs, free, given)
    if dae.reads_time:
        name = dae.system.independent
        warn(
            f"The equations change with {name}, and the steady state is that for {name} = 0. To "
            "see where they lead, simulate them."
        )
    switching = [e.name for e in dae.system.events if isinstance(e, Rule) and e.set]
    if held := [*(sample.name for sample in dae.system.samples), *switching]:
        warn(
            f"A steady state leaves out what acts at events ({listing(map(str, held))}), and holds "
            "each such controller at its first output. To see where the loop settles, simulate it."
        )
    if isinstance(guess, Run | Snapshot):
        known = guess.final if isinstance(guess, Run) else guess
        guess = {state: known[state.name] for state in dae.states if state.name in known}
    with solving():
        if design and design.specs:
            point = design.solve(guess)
        else:
            assign(dae, values, given)
            point = find_steady_state(dae, values[: dae.given], guess)
        point.values[[dae.slots[state] for state in dae.states if is_tally(state)]] = 0.0
        limits = Limits(point)
        try:
            limits.note()
        except LimitPassed as error:
            raise SolverError(f"There is no steady state within range. {error}") from None
    trajectory = Trajectory(dae)
    trajectory.add(0.0, record(point.form, point.values))
    limits.warn_of_ranges()
    limits.judge(trajectory)
    return SteadyState(trajectory, functools.partial(eigenvalues, point.form, point.values))
