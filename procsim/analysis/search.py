"""Searches for more steady states, given one.

A source is added to one balance, and the curve of steady states is followed as the source grows
and shrinks. Wherever the source is zero again, the model itself is at rest. For a reactor's energy
balance this is van Heerden's diagram of heat made and removed. Newton's method from scattered
starts then looks for the states that lie on none of those curves.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import islice

import casadi as ca
import numpy as np

from ..modeling.expression import Symbol
from .arclength import Arc, Curve, root
from .manifold import Manifold

_MOST_STATES, _MOST_OUTSIDE = 50, 10
_LONGEST, _MOST_ARCS = 0.2, 300  # a step in scaled arc length, and their number each way
_FURTHEST = 1e3  # times a state's usual size
_MOST_CURVES, _STARTS, _LARGEST_SCATTERED = 6, 64, 60
_TRIALS = 8  # points at which a state is tried, to see whether it can fall below zero
_FLAT, _ASIDE = 1e-9, 0.1  # a slope that is none, and a step that tells it from a fold
_ALIKE = 1e-5  # two points within this share of their size are one


class Search:
    """It works in the manifold's scaled variables u. `start` is where a run would begin."""

    def __init__(
        self, manifold: Manifold, start: np.ndarray, within: Mapping[Symbol, tuple[float, float]]
    ) -> None:
        # Balances that were written with no derivative leave every variable to be searched.
        self._manifold, self._count = manifold, manifold.count or len(start)
        u, residual = manifold.u, ca.densify(manifold.residual)
        self._sides = ca.Function("sides", [u], [residual])
        self._slopes = ca.Function("slopes", [u], [ca.jacobian(residual, u)])
        self._usual = np.maximum(np.abs(start), np.maximum(np.abs(manifold.start), 1.0))
        self._furthest = _FURTHEST * self._borrowed(start)
        self._rng = np.random.default_rng(0)
        ranges = [within.get(symbol, (-np.inf, np.inf)) for symbol in manifold.symbols]
        self._low, self._high = np.array(ranges).T / manifold.sizes
        states = manifold.symbols[: self._count]
        self._is_holdup = np.zeros(len(start), dtype=bool)
        self._is_holdup[: self._count] = [bool(s.owner) and s.unit == "mol" for s in states]
        self._is_amount = self._amounts(np.minimum(start, manifold.start) > -_ALIKE)
        self._curves: dict[int, Curve] = {}
        self.found: list[np.ndarray] = []
        self._on_curves: list[np.ndarray] = []

    def _borrowed(self, start: np.ndarray) -> np.ndarray:
        """The usual sizes. A state that has only been zero takes the largest in its unit."""
        manifold = self._manifold
        symbols, sizes = manifold.symbols[: self._count], self._usual * manifold.sizes
        largest: dict[str | None, float] = {}
        for symbol, size in zip(symbols, sizes):
            largest[symbol.unit] = max(largest.get(symbol.unit, 0.0), size)
        is_absent = np.maximum(np.abs(start), np.abs(manifold.start))[: self._count] < _ALIKE
        for index in np.flatnonzero(is_absent):
            sizes[index] = largest[symbols[index].unit]
        return sizes / manifold.sizes

    def _amounts(self, is_positive: np.ndarray) -> np.ndarray:
        """Which states a run cannot take below zero, as their balances stop falling there."""
        is_amount = is_positive & (np.arange(len(is_positive)) < self._count)
        is_amount &= ~np.isfinite(self._low)
        if self._is_holdup.any() or len(is_amount) > _LARGEST_SCATTERED or not self._manifold.count:
            return self._is_holdup
        every = range(len(is_amount))
        while falls := [i for i in every if is_amount[i] and self._can_fall(i, is_amount)]:
            is_amount[falls] = False
        return is_amount

    def _can_fall(self, index: int, is_amount: np.ndarray) -> bool:
        for _ in range(_TRIALS):
            u = self._scattered(is_amount)
            u[index] = 0.0
            solved = self._solved(u, self._count)
            if solved is not None and self._at(solved)[index] < -1e-9:
                return True
        return False

    def _at(self, u: np.ndarray) -> np.ndarray:
        return np.array(self._sides(u).nonzeros())

    def _scattered(self, is_amount: np.ndarray) -> np.ndarray:
        """A random point, from a hundredth to ten times the usual size unless a range is given."""
        shares, signs = self._rng.random(len(is_amount)), self._rng.choice([-1, 1], len(is_amount))
        u = self._usual * 10 ** (3 * shares - 2) * np.where(is_amount, 1, signs)
        u = np.where(np.isfinite(self._high - self._low), self._between(shares), u)
        u[self._count :] = self._manifold.start[self._count :]
        return u

    def _between(self, shares: np.ndarray) -> np.ndarray:
        return self._low + shares * (self._high - self._low)

    def _solved(self, u: np.ndarray, first: int) -> np.ndarray | None:
        """The point with all from the `first` of its values on solved for, by Powell's method."""
        from scipy.optimize import root as solve

        def whole(part: np.ndarray) -> np.ndarray:
            return np.append(u[:first], part)

        if first == len(u):
            return u
        found = solve(
            lambda part: self._at(whole(part))[first:],
            u[first:],
            jac=lambda part: self._slopes(whole(part)).full()[first:, first:],
            options={"maxfev": 60},
        )
        return whole(found.x) if found.success else None

    def _curve(self, index: int) -> Curve:
        if index not in self._curves:
            manifold, source = self._manifold, ca.SX.sym("source")
            residual = ca.SX(manifold.residual)
            residual[index] -= source
            floors = self._usual * np.where(self._is_amount & ~self._is_holdup, 1e-3, 0.1)
            self._curves[index] = Curve(ca.vertcat(manifold.u, source), residual, floors, 0.0)
        return self._curves[index]

    def _polished(self, u: np.ndarray, index: int = 0) -> np.ndarray | None:
        curve = self._curve(index)
        found = curve.correct(np.append(u, 0.0), curve.along)
        return None if found is None else found[0][:-1]

    def is_isolated(self, u: np.ndarray) -> bool:
        """Whether the equations fix a point, and leave no line of steady states through it."""
        if len(u) > _LARGEST_SCATTERED:
            return True
        slopes = np.nan_to_num(self._slopes(u).full()) * np.maximum(np.abs(u), self._usual)
        _, singular, directions = np.linalg.svd(slopes)
        if singular[-1] > _FLAT * singular[0]:
            return True
        aside = u + _ASIDE * directions[-1] * np.maximum(np.abs(u), self._usual)
        return bool(np.abs(self._at(aside)).max() > _FLAT * _ASIDE * singular[0])

    def _is_same(self, u: np.ndarray, other: np.ndarray) -> bool:
        sizes = np.maximum(np.abs(u), 1e-2 * self._usual)
        return bool((np.abs(u - other) <= _ALIKE * sizes)[: self._count].all())

    def _add(self, u: np.ndarray) -> bool:
        is_new = not any(self._is_same(u, other) for other in self.found)
        self.found += [u] * is_new
        return is_new

    def along(
        self, u: np.ndarray, index: int, goes_on: Callable[[np.ndarray], bool] = lambda u: True
    ) -> Iterator[np.ndarray]:
        """The steady states on the curve through `u` with a source in one balance, either way."""
        curve = self._curve(index)
        w = np.append(u, 0.0)
        first = curve.correct(w, curve.along) or curve.correct(w, np.eye(1, len(w), index)[0])
        for sign in (1, -1) if first else ():
            assert first is not None
            arcs = curve.arcs(first[0], sign * first[1], _LONGEST, _resolves_source)
            for number, arc in enumerate(islice(arcs, _MOST_ARCS)):
                for share in _zeros(arc, skip_start=not number):
                    near = arc.at(share)[0][:-1]
                    found = self._polished(near, index)
                    if self._is_same(found := near if found is None else found, u):
                        return  # the curve is closed
                    self._on_curves.append(found)
                    yield found
                if not self._is_in_reach(arc.end[:-1]) or not goes_on(arc.end[:-1]):
                    break

    def _is_in_reach(self, u: np.ndarray) -> bool:
        is_bounded = np.isfinite(self._high - self._low)
        reach = np.where(is_bounded, np.maximum(abs(self._low), abs(self._high)), 0.0)
        is_far = np.abs(u) > np.maximum(self._furthest, 2 * reach)
        is_spent = self._is_holdup & (u < -1e-3 * self._usual)
        return not (is_far | is_spent)[: self._count].any()

    def everywhere(self) -> None:
        """Fill `found`."""
        starts = [self._manifold.start]
        if len(self._usual) <= _LARGEST_SCATTERED:
            starts += [self._solved(self._scattered(self._is_amount), 0) for _ in range(_STARTS)]
        seen: dict[int, list[np.ndarray]] = {index: [] for index in self._sourced()}
        for start in starts:
            if start is None or (u := self._polished(start)) is None:
                continue
            if not self._add(u) or (self._is_negative(u).any() and start is not starts[0]):
                continue
            for index, known in seen.items():
                if self._is_full or any(self._is_same(u, other) for other in known):
                    continue
                for other in self.along(u, index, self._is_worth_following):
                    known.append(other)
                    if self._add(other) and self._is_full:
                        break

    def _is_inside(self, u: np.ndarray) -> bool:
        slack = _ALIKE * self._usual
        return bool(((u >= self._low - slack) & (u <= self._high + slack)).all())

    def _is_worth_following(self, u: np.ndarray) -> bool:
        """A curve that has left the ranges may come back, but not after many states out there."""
        return self._is_inside(u) or sum(not self._is_inside(v) for v in self.found) < _MOST_OUTSIDE

    @property
    def _is_full(self) -> bool:
        return sum(map(self._is_inside, self.found)) >= _MOST_STATES

    def shortfall(self) -> str | None:
        """Why `everywhere` may have missed states, if it can tell."""
        if self._is_full:
            return (
                f"The search stopped at {_MOST_STATES} steady states, and there may be no end to "
                "them. Give narrow ranges, as in within={x: (0, 10)}."
            )
        if self._count > _MOST_CURVES and len(self._usual) > _LARGEST_SCATTERED:
            return (
                f"This model is large, so only {_MOST_CURVES} of its {self._count} balances were "
                "searched, and there may be other steady states. Search a reactor by itself, or "
                "aim at a state that you expect with steady_state(guess=...)."
            )
        return None

    def _sourced(self) -> list[int]:
        """The balances to put a source in: all of a few, or else mostly those of energy."""
        states = self._manifold.symbols[: self._count]
        thermal = [i for i, state in enumerate(states) if state.unit in ("K", "J")]
        chosen = _spread(thermal, _MOST_CURVES - 2)
        others = [i for i in range(self._count) if i not in chosen]
        return chosen + _spread(others, _MOST_CURVES - len(chosen))

    def _is_negative(self, u: np.ndarray) -> np.ndarray:
        held = np.abs(u * self._manifold.sizes)[self._is_holdup].sum() / self._manifold.sizes
        return self._is_amount & (u < -_ALIKE * np.where(self._is_holdup, held, self._usual))

    def physical(
        self, points: list[np.ndarray], is_stable: Callable[[np.ndarray], bool]
    ) -> list[np.ndarray]:
        """Those in range, and with no negative amount.

        A state is no amount after all if a curve leads to a stable point where it is negative,
        as in x′ = x − x³.
        """
        for u in self._on_curves:
            if (negative := self._is_negative(u) & ~self._is_holdup).any() and is_stable(u):
                self._is_amount = self._is_amount & ~negative
        return [u for u in points if self._is_inside(u) and not self._is_negative(u).any()]

    def source_for(self, item: Symbol, reading: ca.SX) -> int:
        """The balance whose state moves a variable most, and for a temperature one of energy."""
        manifold, count = self._manifold, self._count
        if any(item is state for state in manifold.symbols[:count]):
            return next(i for i, state in enumerate(manifold.symbols) if state is item)
        from scipy.sparse.linalg import spsolve

        u = manifold.start
        slope = ca.Function("slope", [manifold.u], [ca.gradient(reading, manifold.u)])
        effects, jacobian = slope(u).full().ravel(), self._slopes(u).sparse()
        if len(u) > count:
            through = spsolve(jacobian[count:, count:].T.tocsc(), effects[count:])
            effects = effects[:count] - jacobian[count:, :count].T @ np.atleast_1d(through)
        effects = np.nan_to_num(np.abs(effects))
        is_thermal = np.array([s.unit in ("K", "J") for s in manifold.symbols[:count]])
        if item.unit == "K" and (effects * is_thermal).any():
            effects *= is_thermal
        return int(effects.argmax())


def _spread(indices: list[int], most: int) -> list[int]:
    """At most so many, taken evenly."""
    places = np.linspace(0, len(indices) - 1, min(most, len(indices)))
    return [indices[round(place)] for place in places]


def _resolves_source(arc: Arc) -> bool:
    """Whether the source is so nearly a parabola over the step that no zero of it can hide."""
    first, last = arc.start[-1], arc.end[-1]
    entering, leaving = (slope[-1] for slope in arc.slopes)
    return bool(abs(last - first - (entering + leaving) / 2) <= 0.05 * max(abs(first), abs(last)))


def _zeros(arc: Arc, skip_start: bool) -> list[float]:
    """The shares at which the source is zero. Two may lie on either side of a turn."""
    turn = arc.turn()
    pieces = [(0.0, 1.0)] if turn is None else [(0.0, turn), (turn, 1.0)]
    if turn is None and arc.start[-1] * arc.end[-1] > 0:
        return []
    shares = (root(lambda s: arc.at(s)[0][-1], *piece) for piece in pieces[skip_start:])
    return [share for share in shares if share is not None]
