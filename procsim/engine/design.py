"""Finds the steady state that meets some specifications, or says why there is none.

A homotopy leads there from the plant's own steady state. If that fails, others are tried: from the
plant's start, and from its steady states at other values of the freed parameters.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..modeling.calculus import leaves
from ..modeling.errors import ModelError, ProcsimError, SolverError, collected_warnings, listing
from ..modeling.expression import Assignments, Keys, Param, Symbol
from ..structure.dae import Dae
from ..structure.rows import with_watched
from .homotopy import Homotopy, Path
from .parameters import assign
from .point import Point
from .scouting import along_axes, imbalance, is_troubled, scattered
from .specifications import Freedom, Specification, other_parameters, read_specifications
from .specified import LONGEST_STEP, Specified
from .steady import find_steady_state, long_steps, read_guesses, starting_point

_MOST_MISSES = 3  # paths that stall, each from another sound steady state
_MOST_SCOUTED = 12  # steady states that are sought far afield
_SMALL = 20  # states; with more, one path that comes to a clear end is taken at its word
_MOST_STEPS = 3000  # of the run to each of those steady states
_NO_EFFECT = 1e-8  # the relative change in a reading, for a relative change of 1 in a parameter
_MOST_FORMS = 3
_STALLED = "There the search stalled, so other first values, in parameters=, may do better."


class _Miss(NamedTuple):
    equations: Specified
    path: Path


class Design:
    def __init__(
        self, dae: Dae, specs: Assignments | None, free: Keys | None, fixed: dict[Param, float]
    ) -> None:
        self._dae, self._is_small = dae, len(dae.differential) <= _SMALL
        self._freedom = Freedom(dae, [] if free is None else free, fixed)
        self.specs = read_specifications(dae, specs, self._freedom)
        self._read = with_watched(leaves(*(spec.reading for spec in self.specs)))
        self._gains: list[np.ndarray] = []  # relative, at each steady state that was tried
        self._failure: ProcsimError | None = None  # the first of those to find a steady state
        self._misses: list[_Miss] = []  # from sound steady states
        self._findings: list[str] = []

    def solve(self, guess: Assignments | None) -> Point:
        guesses = read_guesses(self._dae, guess)
        with collected_warnings():  # they would be of points that are only passed through
            point = self._search(guesses)
        if point is None:
            raise self._complaint()
        return point

    def _search(self, guesses: dict[Symbol, float]) -> Point | None:
        first = self._freedom.first
        troubled: list[_Miss] = []
        rest = self._at_rest(first, guesses)
        is_sound = rest is not None and not is_troubled(rest)
        if rest is not None:
            near = {state: float(rest.values[rest.slots[state]]) for state in rest.form.states}
            if answer := self._set_out(rest, self._misses if is_sound else troubled, True):
                return answer
        if not self._has_had_enough and (start := self._start(first, guesses)):
            equations = Specified(start, self.specs, self._freedom)
            if answer := self._finished(equations, Homotopy(equations, equations.start).follow()):
                return answer
        for point in self._nearby(near) if is_sound else self._scouted(guesses):
            if answer := self._set_out(point, self._misses, False):
                return answer
        return self._one_at_a_time(misses) if (misses := self._misses or troubled) else None

    def _set_out(self, rest: Point, misses: list[_Miss], in_any_case: bool) -> Point | None:
        """Follow the path from a steady state, if the specifications can be steered from there."""
        equations = Specified(rest, self.specs, self._freedom)
        self._gains.append(self._relative_gains(equations, equations.start))
        if not (in_any_case or _is_regular(self._gains[-1])):
            return None
        path = Homotopy(equations, equations.start).follow()
        if _is_regular(self._gains[-1]):
            misses.append(_Miss(equations, path))
        return self._finished(equations, path)

    @property
    def _has_had_enough(self) -> bool:
        if self._is_small:
            return len(self._misses) >= _MOST_SCOUTED
        return any(miss.path.ended for miss in self._misses) or len(self._misses) >= _MOST_MISSES

    def _nearby(self, guesses: dict[Symbol, float]) -> Iterator[Point]:
        """Sound steady states that differ in the parameters with no effect, or else in any."""
        idle = self._idle()
        most = None if idle.any() or self._is_small else _MOST_MISSES
        trials = along_axes(self._freedom, np.flatnonzero(idle | ~idle.any()))
        for trial in itertools.islice(trials, most):
            if self._has_had_enough:
                return
            if (point := self._at_rest(trial, guesses)) and not is_troubled(point):
                yield point

    def _scouted(self, guesses: dict[Symbol, float]) -> Iterator[Point]:
        """Sound steady states anywhere. They are sought only where the start is better balanced."""
        freedom, count = self._freedom, 0
        start = self._start(freedom.first, guesses)
        best = imbalance(start) if start else math.inf
        everywhere = along_axes(freedom, np.arange(len(freedom.first))), scattered(freedom)
        for trial in itertools.chain(*everywhere):
            if self._has_had_enough or count >= _MOST_SCOUTED:
                return
            if not (start := self._start(trial, guesses)) or imbalance(start) > best / 2:
                continue
            count += 1
            if (point := self._at_rest(trial, guesses)) and not is_troubled(point):
                yield point
            else:
                best = imbalance(start)

    def _start(self, p: np.ndarray, guesses: dict[Symbol, float]) -> Point | None:
        try:
            return starting_point(self._dae, self._given(p), guesses, self._read)[0]
        except ProcsimError as error:
            self._failure = self._failure or error
            return None

    def _at_rest(self, p: np.ndarray, guesses: dict[Symbol, float]) -> Point | None:
        try:
            return find_steady_state(self._dae, self._given(p), guesses, self._read, _MOST_STEPS)
        except ProcsimError as error:
            self._failure = self._failure or error
            return None

    def _given(self, p: np.ndarray) -> np.ndarray:
        values = self._dae.guesses.copy()
        assign(self._dae, values, self._freedom.given(p))
        return values[: self._dae.given]

    def _idle(self) -> np.ndarray:
        """Which freed parameters have had no effect at any steady state so far."""
        if not self._gains:
            return np.zeros(len(self.specs), dtype=bool)
        return np.abs(self._gains).max(axis=(0, 1)) < _NO_EFFECT

    def _relative_gains(self, equations: Specified, w: np.ndarray) -> np.ndarray:
        """A reading counts by its size, or as a purity does, by what it lacks of 1."""
        readings, p = equations.readings(w), w[equations.size :]
        sizes = np.maximum(np.abs(readings), np.abs(equations.targets))
        lacking = np.maximum(np.abs(1 - readings), np.abs(1 - equations.targets))
        sizes = np.minimum(sizes, np.where(lacking, lacking, 1.0))
        gains = equations.gains(w) / np.where(sizes, sizes, 1.0)[:, None]
        # A parameter that is at zero has no size, so any effect of it counts in full.
        largest = np.abs(gains).max(axis=0)
        return gains * np.where(p, np.abs(p), np.where(largest > 1e-20, 1 / largest, 0.0))

    def _finished(self, equations: Specified, path: Path) -> Point | None:
        """The point at the end of a path, to full precision and with all that is derived."""
        point = equations.point
        for _ in range(_MOST_FORMS):
            if not path.has_arrived:
                return None
            w, size = path.nearest, equations.size
            sizes = np.append(equations.sizes[:size], np.where(w[size:], np.abs(w[size:]), 1.0))
            found = long_steps(equations, w, w, sizes, 1e6)
            if found is None or not equations.is_at_rest(found, sizes):
                return None
            if not self._is_determined(equations, found):
                return None
            equations.write(found)
            p = np.clip(found[size:], self._freedom.low, self._freedom.high)
            own = slice(1, len(self._dae.parameters) + 1)
            try:
                point.values[own] = self._given(p)[own]
                point.settle(lambda: None)
            except ProcsimError:
                return None
            if point.form is equations.form:
                return point
            # A flow has turned, and the equations that allow for that differ a little.
            equations = Specified(point, self.specs, self._freedom)
            path = Homotopy(equations, equations.start).follow()
        return None

    def _is_determined(self, equations: Specified, w: np.ndarray) -> bool:
        """Specifications that hold whatever some parameter is do not give it a value."""
        if _is_regular(self._relative_gains(equations, w)):
            return True
        # A level that nothing restores has slopes that grow with time, and hide all others.
        sooner, later = (np.abs(equations.gains(w, LONGEST_STEP / n)).max() for n in (100, 1))
        return not later < 10 * sooner + np.finfo(float).tiny

    def _one_at_a_time(self, misses: list[_Miss]) -> Point | None:
        """Meet all but one of the specifications, and then see how near that one can come."""
        equations, stalled = max(misses, key=lambda miss: _nearness(*miss))
        specs, size = self.specs, equations.size
        for index, spec in enumerate(specs):
            path = stalled if len(specs) == 1 else self._last_of_all(equations, stalled, index)
            if path is None:
                continue
            if path.has_arrived:
                if answer := self._finished(equations, path):
                    return answer
                continue
            others = listing(str(other) for other in specs if other is not spec)
            nearest = spec.shown(equations.readings(path.nearest)[index])
            self._findings.append(
                f"{spec} is unreachable{f' with {others}' if others else ''}: the nearest value "
                f"found is {nearest}, at {self._freedom.shown(path.nearest[size:])}. "
                + (path.ended or _STALLED)
            )
        if not self._findings:
            nearest = listing(map(Specification.shown, specs, equations.readings(stalled.nearest)))
            self._findings.append(
                f"{listing(map(str, specs))} are unreachable: the nearest values found are "
                f"{nearest}, at {self._freedom.shown(stalled.nearest[size:])}. "
                + (stalled.ended or _STALLED)
            )
        return None

    def _last_of_all(self, equations: Specified, stalled: Path, index: int) -> Path | None:
        targets, size = equations.targets.copy(), equations.size
        for w in (stalled.nearest, equations.start):
            # The parameter to hold is the one that the other specifications can best do without.
            others = np.nan_to_num(np.delete(self._relative_gains(equations, w), index, axis=0))
            held = int(np.abs(np.linalg.svd(others)[2][-1]).argmax())
            equations.held, equations.targets[index] = {index: held}, w[size + held]
            path = Homotopy(equations, w).follow()
            equations.held, equations.targets[index] = {}, targets[index]
            if path.has_arrived:
                return Homotopy(equations, path.nearest).follow()
        return None

    def _complaint(self) -> ProcsimError:
        specs, freed = self.specs, self._freedom.parameters
        asked, names = listing(str(spec.reading) for spec in specs), listing(map(str, freed))
        choices = other_parameters(self._dae, specs, self._freedom)
        if self._findings:
            advice = "Ask for less, change the plant, or free another parameter."
            return SolverError("\n".join([*self._findings, advice]))
        if not self._gains:
            return SolverError(
                f"No steady state with {listing(map(str, specs))} was found, nor any other over a "
                f"wide range of {names}. As it was built: {self._failure}"
            )
        if (idle := self._idle()).any():
            idlers = listing(p.name for p, is_idle in zip(freed, idle) if is_idle)
            return ModelError(
                f"free= names {idlers}, which has no effect on {asked} at a steady state, over a "
                f"wide range. Free another, such as {choices}."
            )
        unmoved = np.abs(self._gains).max(axis=(0, 2)) < _NO_EFFECT
        if unmoved.any():
            stuck = listing(str(spec.reading) for spec, is_stuck in zip(specs, unmoved) if is_stuck)
            return ModelError(
                f"specs= names {stuck}, on which none of {names} has any effect at a steady "
                f"state. Specify something else, or free one of {choices}."
            )
        return ModelError(
            f"{names} cannot set {asked} independently: either one specification follows from the "
            "others, as by a balance, or two of the parameters act alike. Replace one of them."
        )


def _is_regular(gains: np.ndarray) -> bool:
    """Whether each reading can be moved by itself."""
    if not np.isfinite(gains).all():
        return False
    if min(np.abs(gains).max(axis=axis).min() for axis in (0, 1)) < _NO_EFFECT:
        return False
    for axis in (1, 0):
        gains = gains / np.abs(gains).max(axis=axis, keepdims=True)
    return bool(np.linalg.svd(gains, compute_uv=False)[-1] > _NO_EFFECT)


def _nearness(equations: Specified, path: Path) -> float:
    gaps = np.abs(equations.readings(path.nearest) - equations.targets)
    return -float(np.max(gaps / np.where(equations.targets, np.abs(equations.targets), 1.0)))
