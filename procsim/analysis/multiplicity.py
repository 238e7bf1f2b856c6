"""Models with several steady states: all of them, or the one nearest to a guess."""

from __future__ import annotations

import contextlib
from collections.abc import Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..engine import runs
from ..engine.parameters import assign, read_parameters
from ..engine.steady import read_guesses, starting_point
from ..modeling.errors import ModelError, ProcsimError, SolverError, collected_warnings, warn
from ..modeling.expression import Assignments, Symbol
from ..modeling.quantities import to_unit
from ..results.run import Run
from ..results.snapshot import Snapshot, SteadyState
from ..results.trajectory import Trajectory, record
from ..structure.dae import Dae, is_tally

if TYPE_CHECKING:
    from .manifold import Manifold

_MOST_GUESSED, _LARGEST = 3, 5000  # variables in a guess that is followed up, and in its model
_AS_GUESSED = 1e-3  # a state within this share of the guess is the one that was meant
_FAR = 0.1  # and one beyond this share may well be another


def all_states(
    dae: Dae, parameters: Assignments | None, within: Assignments | None
) -> list[SteadyState]:
    # With these comes CasADi, which a run does without.
    from .manifold import Manifold
    from .search import Search

    ranges, start = _read_ranges(dae, within), _start(dae, parameters)
    with collected_warnings():
        try:
            first: Snapshot = runs.steady_state(dae, None, parameters)
        except SolverError:
            first = start
    with runs.solving():
        manifold = Manifold(dae, first, [], [], everywhere=True)
        own = [symbol for symbol in ranges if symbol in dict.fromkeys(manifold.symbols)]
        search = Search(manifold, _scaled(manifold, start), {s: ranges[s] for s in own})
        if first is not start and not search.is_isolated(manifold.start):
            raise ModelError(
                "The steady states of this model are endless: as in a batch, where it comes to "
                "rest depends on the way there. steady_state() gives the one that a run reaches."
            )
        search.everywhere()
        if not search.found and first is not start:
            search.found.append(manifold.start)
        points = search.physical(search.found, lambda u: manifold.state(u).stable)
    states, messages = [], dict[str, None]()
    for u in _ordered(manifold, points):
        state, own_messages = _verified(dae, manifold, u, parameters)
        if state is not None and all(_is_in(state[s], ends) for s, ends in ranges.items()):
            states.append(state)
            messages |= dict.fromkeys(own_messages)
    if shortfall := search.shortfall():
        messages[shortfall] = None
    for message in messages:
        warn(message)
    return states


def nearest(
    dae: Dae, guess: Assignments | Run | None, parameters: Assignments | None
) -> SteadyState:
    """Newton's method may leave a guess of a few variables far behind, so look back along it."""
    typed = guess if isinstance(guess, Mapping) and not isinstance(guess, Snapshot) else None
    guesses = read_guesses(dae, typed)
    states = [state for state in dae.states if not is_tally(state)]
    is_whole = len(states) > 1 and all(state in guesses for state in states)
    if not 0 < len(guesses) <= _MOST_GUESSED or is_whole:
        return runs.steady_state(dae, guess, parameters)
    try:
        with collected_warnings() as messages:
            state = runs.steady_state(dae, guess, parameters)
    except ProcsimError:
        for message in messages:  # they may tell why it failed
            warn(message)
        raise
    is_off = states and any(abs(state[s] - v) > _AS_GUESSED * abs(v) for s, v in guesses.items())
    if is_off and len(dae.symbols) <= _LARGEST:
        # Where the steady equations do not fix the state, as in a batch, the first one stands.
        with contextlib.suppress(ModelError), runs.solving():
            state, messages = _nearer(dae, state, guesses, parameters) or (state, messages)
    elif is_off and any(abs(state[s] - v) > _FAR * abs(v) for s, v in guesses.items()):
        messages.append(
            "This steady state is far from the guess, and the model is too large to be searched "
            "for a nearer one. Simulate towards the one that you want, and give that run as guess=."
        )
    for message in messages:
        warn(message)
    return state


def _nearer(
    dae: Dae, state: SteadyState, guesses: dict[Symbol, float], parameters: Assignments | None
) -> tuple[SteadyState, list[str]] | None:
    import casadi as ca

    from .manifold import Manifold
    from .search import Search

    manifold = Manifold(dae, state, [], list(guesses))
    reader = ca.Function("readings", [manifold.u], [ca.densify(manifold.wanted)])
    wanted = np.array(list(guesses.values()))
    sizes = np.maximum(np.abs(wanted), [abs(state[symbol]) for symbol in guesses])

    def distance(u: np.ndarray) -> float:
        misses = (np.array(reader(u).nonzeros()) - wanted) / np.where(sizes, sizes, 1.0)
        return float(np.linalg.norm(misses))

    start = _scaled(manifold, _start(dae, parameters, guesses))
    search, least = Search(manifold, start, {}), distance(manifold.start)
    sources = {search.source_for(s, manifold.wanted[i]) for i, s in enumerate(guesses)}
    found = [
        u
        for index in sorted(sources)
        for u in search.along(manifold.start, index, lambda u: distance(u) < least)
    ]
    for u in sorted(search.physical(found, lambda u: manifold.state(u).stable), key=distance):
        if distance(u) < least:
            nearer, messages = _verified(dae, manifold, u, parameters)
            if nearer is not None:
                return nearer, messages
    return None


def _start(
    dae: Dae, parameters: Assignments | None, guesses: dict[Symbol, float] | None = None
) -> Snapshot:
    values = dae.guesses.copy()
    with runs.solving(), collected_warnings():
        assign(dae, values, read_parameters(dae, parameters))
        point, _ = starting_point(dae, values[: dae.given], guesses or {}, ())
    trajectory = Trajectory(dae)
    trajectory.add(0.0, record(point.form, point.values))
    return Snapshot(trajectory)


def _scaled(manifold: Manifold, state: Snapshot) -> np.ndarray:
    return np.nan_to_num(state._trajectory.evaluate(manifold.symbols)[0] / manifold.sizes)


def _verified(
    dae: Dae, manifold: Manifold, u: np.ndarray, parameters: Assignments | None
) -> tuple[SteadyState | None, list[str]]:
    """The engine's own steady state at a point, with its warnings; None if it is out of range."""
    guess = dict(zip(manifold.symbols, (u * manifold.sizes).tolist()))
    with collected_warnings() as messages:
        try:
            state = runs.steady_state(dae, guess, parameters)
        except ProcsimError:
            return None, []
    moved = np.abs(_scaled(manifold, state) - u) / np.maximum(np.abs(u), 1.0)
    return state if moved[: manifold.count or None].max() < _AS_GUESSED else None, messages


def _ordered(manifold: Manifold, points: list[np.ndarray]) -> list[np.ndarray]:
    """By a temperature, or else by the state that differs most among them."""
    if len(points) < 2:
        return points
    spread = np.ptp(points, axis=0) * manifold.sizes
    is_temperature = np.array([symbol.unit == "K" for symbol in manifold.symbols])
    is_state = np.arange(len(spread)) < (manifold.count or len(spread))
    key = np.argmax(
        spread * (is_temperature if (spread[is_temperature] > 1e-3).any() else is_state)
    )
    return sorted(points, key=lambda u: u[key])


def _is_in(value: float, ends: tuple[float, float]) -> bool:
    slack = 1e-9 * max((abs(end) for end in ends if np.isfinite(end)), default=0.0) + 1e-12
    return ends[0] - slack <= value <= ends[1] + slack


def _read_ranges(dae: Dae, within: Assignments | None) -> dict[Symbol, tuple[float, float]]:
    ranges = {}
    for item, ends in dae.system.pairs({} if within is None else within, "within="):
        what = f"within=, {item}"
        if not dae.is_unknown(item) or not isinstance(ends, list | tuple) or len(ends) != 2:
            raise ModelError(f"{what}: give a variable and its range, as in {{T: (300, 400)}}.")
        low, high = (
            far if end is None or end == far else to_unit(end, item.unit, what)
            for end, far in zip(ends, (-np.inf, np.inf))
        )
        if not low < high:
            raise ModelError(f"{what}: the range is {low:g} to {high:g}. Put the lower end first.")
        ranges[item] = low, high
    return ranges
