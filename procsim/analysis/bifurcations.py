"""Follows a curve of steady states over a span, and finds its folds, Hopf points and crossings."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from ..results.snapshot import SteadyState
from .arclength import Arc, Curve, root

_LONGEST = 0.02  # step, in scaled arc length
_MOST_POINTS = 5000
_NOTHING = 1e-7  # a scaled variable below this has vanished
_ASIDE = 1e-3  # of the span: how far past a crossing the other branch is picked up


@dataclass
class Tracing:
    """The curve's parameter goes from 0 to 1. `state_at` gives the steady state at a point.

    The first `count` of a point's values are the model's states.
    """

    curve: Curve
    state_at: Callable[[np.ndarray], SteadyState]
    count: int
    states: list[SteadyState] = field(default_factory=list)
    special: dict[str, list[SteadyState]] = field(
        default_factory=lambda: {"fold": [], "hopf": [], "crossing": []}
    )

    def follow(self, start: np.ndarray) -> float | None:
        """The end of the span that the curve reaches, 0 or 1, or None if it is lost."""
        curve = self.curve
        w, tangent = curve.correct(start, curve.along) or (start, curve.along)
        self.states.append(self.state_at(w))
        arcs = curve.arcs(w, tangent, _LONGEST)
        while len(self.states) < _MOST_POINTS and (arc := next(arcs, None)):
            after = self.state_at(arc.end)
            for kind, point in self._special_points(arc, self.states[-1], after):
                if not 0 <= point[-1] <= 1:
                    continue
                self.states.append(self.state_at(point))
                self.special[kind].append(self.states[-1])
                if kind == "crossing" and (other := self._washed_out(arc, point)):
                    arc = Arc(curve, point, other[1], *other)
                    arcs, after = curve.arcs(*other, _LONGEST), self.state_at(other[0])
                    break
            if not 0 <= arc.end[-1] <= 1:
                return self._finish(arc)
            self.states.append(after)
        return None

    def _finish(self, arc: Arc) -> float:
        end, turn = float(arc.end[-1] > 1), arc.turn() or 0.0
        share = root(lambda share: arc.near(share)[-1] - end, turn, 1.0)
        share = root(lambda share: arc.near(share)[-1] - end, 0.0, 1.0) if share is None else share
        w = np.append(arc.near(share or 0.0)[:-1], end)
        self.states.append(self.state_at((self.curve.correct(w, self.curve.along) or (w,))[0]))
        return end

    def _special_points(
        self, arc: Arc, before: SteadyState, after: SteadyState
    ) -> Iterator[tuple[str, np.ndarray]]:
        """In their order along the arc."""
        zeros = min(int((state.eigenvalues == 0).sum()) for state in (before, after))

        def eigenvalue(share: float, rank: int) -> complex:
            """The open inventories give zeros all along, and are left out of the ranking."""
            roots = self.state_at(arc.near(share)).eigenvalues
            moving = np.delete(roots, np.argsort(np.abs(roots))[:zeros])
            return complex(moving[min(rank, len(moving) - 1)])

        found: list[tuple[float, str]] = []
        turn = arc.turn()
        rank, last = sorted(int((s.eigenvalues.real > 0).sum()) for s in (before, after))
        has_folded = False
        while rank < last:
            share = root(lambda share: eigenvalue(share, rank).real, 0.0, 1.0)  # noqa: B023
            value = 0j if share is None else eigenvalue(share, rank)
            if value.imag and share is not None:
                found.append((share, "hopf"))
            elif turn is not None and not has_folded:
                has_folded = True
            elif share is not None and abs(value) <= 1e-3 * abs(eigenvalue(0.0, rank)):
                found.append((share, "crossing"))
            rank += 2 if value.imag else 1
        if turn is not None:
            # A branch that turns back and keeps its stability is the prong of a pitchfork.
            found.append((turn, "fold" if has_folded or not arc.is_straight else "crossing"))
        elif not found and self._vanishing(arc.start, arc.end).any() and not arc.is_straight:
            # Rate laws that stop at zero make the crossing a corner, which is passed as it is.
            found.append((1.0, "crossing"))
        for share, kind in sorted(found):
            yield kind, arc.near(share) if kind == "crossing" else arc.at(share)[0]

    def _vanishing(self, start: np.ndarray, end: np.ndarray) -> np.ndarray:
        return (start[: self.count] > 0) & (np.abs(end[: self.count]) < 1e-3 * start[: self.count])

    def _washed_out(self, arc: Arc, point: np.ndarray) -> tuple[np.ndarray, np.ndarray] | None:
        """The start of the other branch, if this one goes on to less than nothing of something."""
        start, end = arc.start[: self.count], arc.end[: self.count]
        is_zero = np.abs(point[: self.count]) < 1e-3 * (start - end) + _NOTHING
        lost = np.flatnonzero((start > 0) & (end < -_NOTHING) & is_zero)
        if not len(lost):
            return None
        onward = np.sign(arc.entering[-1])
        w = point + onward * _ASIDE * self.curve.along
        w[lost] = 0.0
        found = self.curve.correct(w, self.curve.along)
        if found is None or np.abs(found[0][lost]).max() > _NOTHING:
            return None
        found[0][lost] = point[lost] = 0.0
        self.states[-1] = self.special["crossing"][-1] = self.state_at(point)
        return found[0], onward * found[1]
