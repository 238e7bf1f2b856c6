"""Finds a steady state: by Newton's method from a guess, or else by running until it settles."""

from __future__ import annotations

from collections.abc import Collection

import numpy as np

from ..modeling.errors import ModelError, ProcsimError, SolverError, listing
from ..modeling.expression import AT_REST, STAGE, Assignments, Equation, Expr, Symbol
from ..modeling.quantities import to_unit
from ..numerics import newton
from ..numerics.linear import Triplets
from ..structure.dae import Dae, is_tally
from ..structure.sequence import traits
from .balance import Balance, modes
from .integrator import Integrator
from .motion import Motion
from .point import Point
from .start import Start, own_start, write_guesses
from .tolerances import Tolerances, scales

_MOST_STEPS = 20_000
_MOST_DECADES = 16
_LARGEST_CHECKED = 400  # states


def read_guesses(dae: Dae, guess: Assignments | None) -> dict[Symbol, float]:
    guesses = {}
    for item, value in dae.system.pairs({} if guess is None else guess, "guess="):
        if not dae.is_unknown(item):
            raise ModelError(
                f"guess= names {item}, which is no variable of this model. To change a "
                "parameter, use parameters=."
            )
        guesses[item] = to_unit(value, item.unit, f"guess for {item.name}")
    return guesses


def find_steady_state(
    dae: Dae,
    given: np.ndarray,
    guess: Assignments | None = None,
    extra: Collection[Expr] = (),
    most_steps: int = _MOST_STEPS,
) -> Point:
    """`given` holds time and the parameters, which stay as they are. `extra` is as for `Point`."""
    guesses = read_guesses(dae, guess)
    point, complete = starting_point(dae, given, {}, extra)
    anchor = point.values.copy()
    if guesses:
        point, _ = starting_point(dae, given, guesses, extra)
    if (guesses or not complete) and _converge(point, anchor):
        return point
    if guesses and _converge(point, anchor, patience=1e-2):
        return point
    return _run_until_settled(point, most_steps)


def starting_point(
    dae: Dae, given: np.ndarray, guesses: dict[Symbol, float], extra: Collection[Expr]
) -> tuple[Point, bool]:
    """A consistent point, and whether the model's own conditions sufficed to fix it."""
    point = Point(dae, Tolerances(dae, 1e-5), extra)
    point.values[: dae.given] = given
    if dae.delays:
        point.values[dae.slots[STAGE]] = AT_REST
    write_guesses(dae, point.values)
    for symbol, value in guesses.items():
        point.values[dae.slots[symbol]] = value
    fresh = point.values.copy()
    if not guesses:
        try:
            point.begin(own_start(dae, fresh))
            return point, True
        except ProcsimError:
            point.values[:] = fresh  # a steady state needs no initial conditions
    as_guessed = [Equation(s, float(fresh[dae.slots[s]])) for s in dae.states]
    asked = [dae.row(Equation(symbol, value)) for symbol, value in guesses.items()]
    last_resort = [dae.row(equation) for equation in as_guessed]
    try:
        defaults = dae.active_defaults(fresh)
        point.begin(Start(dae, [], [*asked, *dae.conditions, *defaults, *last_resort]))
    except ProcsimError:
        point.values[:] = fresh
        point.begin(Start(dae, [], last_resort))
    return point, False


def _converge(
    point: Point, anchor: np.ndarray, near: float = np.inf, patience: float = 1e6
) -> bool:
    """Move the point to a steady state no further off than `near`, or leave it and say False."""
    saved = point.values.copy()
    try:
        for _ in range(10):
            balance = Balance(point.form, point.values)
            sizes = scales(point.form, saved)[balance.kept]
            u = point.values[balance.slots]
            found = long_steps(balance, u, anchor[balance.slots], sizes, patience)
            if found is None or not balance.is_at_rest(found, sizes):
                break
            moved = np.abs(found - saved[balance.slots]) / np.maximum(np.abs(found), sizes)
            if moved[: balance.count].max(initial=0.0) > near:
                break
            sides = point.values[point.watch.flag_slots]
            point.values[balance.slots] = found
            point.watch.forget()
            point.settle(lambda: None)
            if (point.values[point.watch.flag_slots] == sides).all():
                return True
    except ProcsimError:
        pass
    point.values[:] = saved
    return False


def fastest_rate(slopes: Triplets, weights: np.ndarray, count: int) -> float:
    """One over the shortest time scale of the first so many equations, which are rates."""
    entries, rows, columns = slopes
    rates = np.abs(entries * weights[columns] / weights[rows])[rows < count]
    return float(np.nan_to_num(rates, posinf=0.0).max(initial=0.0)) or 1.0


def long_steps(
    balance: Balance, u: np.ndarray, anchor: np.ndarray, sizes: np.ndarray, length: float
) -> np.ndarray | None:
    """Implicit Euler steps from `anchor`, so long that they amount to Newton's method.

    Unlike Newton's method they keep whatever the equations conserve, so an inventory that a
    steady state leaves open stays as it began. `length` is in units of the fastest time scale.
    """
    count = balance.count
    if not count:
        return u
    fastest = fastest_rate(balance.slopes(u), np.maximum(np.abs(u), sizes), count)
    diagonal, states = np.arange(count), np.arange(len(u)) < count

    def residual(trial: np.ndarray) -> np.ndarray:
        return balance.sides(trial) - states * (trial - anchor) * fastest / length

    def jacobian(trial: np.ndarray) -> Triplets:
        extra = (np.full(count, -fastest / length), diagonal, diagonal)
        return tuple(map(np.concatenate, zip(balance.slopes(trial), extra)))  # type: ignore[return-value]

    problem = newton.Problem(residual, jacobian, sizes, traits(balance.symbols)[1])
    last = np.inf
    for _ in range(60):
        noise = max(1e-10, 1e-15 * length)
        with np.errstate(all="ignore"):
            found = newton.newton(problem, u, tolerance=noise)
            if found is None:
                found = newton.newton(problem, u, tolerance=noise, cautious=False)
        if found is None:
            return None
        change = (np.abs(found - anchor) / np.maximum(np.abs(found), sizes))[:count].max()
        if change <= 10 * noise and length >= 1e6 and (change <= 0.1 * last or change < 1e-9):
            return found
        if change > 0.01 * last or length < 1e6:
            length *= 30 if length >= 1e6 else 3
        if length > 1e14:
            return None
        u = anchor = found
        last = change
    return None


def _run_until_settled(point: Point, most_steps: int) -> Point:
    integrator = Integrator(point, [], ())
    integrator.most_steps = most_steps
    first = before = point.first = point.values.copy()
    allowed = point.tolerances.allowed(point.form, first)[: len(point.form.states)]
    speed = np.abs(first[point.form.rate_slots]) / allowed * point.tolerances.rtol
    length = 1 / (speed.max(initial=0.0) or 1.0)
    history = [first]
    for _ in range(2 * _MOST_DECADES):
        before = point.values.copy()
        if _converge(point, before, near=1e-2) and not _repels(point):
            return point
        point.values[:] = before
        finished = _run_for(integrator, length)
        history.append(point.values.copy())
        if not finished:
            break
        length *= 10 if len(history) < _MOST_DECADES else 3
    # The run never settled: it oscillates round a steady state, or leaves an unstable one.
    growth = _growth(point, first, before)
    for values in history[::-1][:3] + history[:1]:
        point.values[:] = values
        try:
            point.watch.forget()
            point.choose_states()
            point.settle(lambda: None)
        except ProcsimError:
            continue
        if _converge(point, first):
            return point
    raise SolverError(
        f"There is no steady state: {growth}. Give it a way out or a controller. If the "
        "steady state is only unstable, give a guess= near it."
        if growth
        else "No steady state was found: a long run neither settled nor grew, and Newton's method "
        "failed from it. Give a guess= near the one that you expect."
    )


def _repels(point: Point) -> bool:
    """Whether a run that passes near this steady state would leave it again."""
    if len(point.form.states) > _LARGEST_CHECKED:
        return False
    try:
        roots = modes(point.form, point.values)
    except ValueError:  # a slope is not finite
        return False
    return bool((roots.real > 1e-9 * np.abs(roots).max(initial=0.0)).any())


def _run_for(integrator: Integrator, length: float) -> bool:
    point, elapsed = integrator.point, 0.0
    try:
        while length > 0:
            outcome = integrator.advance(length, Motion.at_rest(point.t))
            if integrator.count("steps") > integrator.most_steps:
                return False
            length, elapsed = length - outcome.tau, elapsed + outcome.tau
            point.watch.hold(point.values)
            if point.watch.flip(outcome.crossed, point.values, elapsed) is not None:
                return False
            point.settle(lambda: None)
            if outcome.reselect:
                point.choose_states()
    except ProcsimError:
        return False
    return True


def _growth(point: Point, first: np.ndarray, before: np.ndarray) -> str:
    """Names the states that ran far away, and were still moving at the end."""
    form, last = point.form, point.values
    sizes = np.maximum(scales(form, first), np.abs(first[form.y_slots]))
    told = []
    for state, slot, size in zip(form.states, form.y_slots, sizes):
        distance = abs(last[slot] - first[slot])
        moving = abs(last[slot] - before[slot]) > 1e-3 * distance
        if not is_tally(state) and moving and distance > 0.5 * size:
            way = "growing" if last[slot] > first[slot] else "falling"
            told.append((-distance / size, f"{state.name} keeps {way}"))
    told = [item for item in sorted(told) if item[0] <= 1e-6 * min(told)[0]]
    return listing((text for _, text in told), 4)
