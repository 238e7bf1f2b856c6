"""The past of a delayed signal."""

from __future__ import annotations

import bisect
from dataclasses import dataclass, field

import numpy as np


@dataclass
class History:
    """Polynomial pieces, each from one of `starts`, and the times of the signal's corners."""

    starts: list[float] = field(default_factory=list)
    pieces: list[tuple[float, float, list[float]]] = field(default_factory=list)
    corners: list[float] = field(default_factory=list)

    def add(self, start: float, width: float, coefficients: list[float]) -> None:
        self.starts.append(start)
        self.pieces.append((start + width / 2, 2 / width, coefficients))

    def at(self, t: float, within: tuple[float, float], order: int = 0) -> float:
        """The value by the piece that holds at the nearest time `within` these two."""
        index = max(bisect.bisect_right(self.starts, min(max(t, within[0]), within[1])) - 1, 0)
        middle, factor, coefficients = self.pieces[index]
        if order:
            coefficients = (np.polyder(coefficients, order) * factor**order).tolist()
        u, total = min((t - middle) * factor, 1.001), 0.0
        for coefficient in coefficients:
            total = total * u + coefficient
        return total

    def recent(self, since: float, until: float, shift: float) -> History:
        """A copy of this span, on a clock that is `shift` ahead."""
        first = max(bisect.bisect_right(self.starts, since) - 1, 0)
        last = max(bisect.bisect_left(self.starts, until), first + 1)
        return History(
            [start + shift for start in self.starts[first:last]],
            [(middle + shift, *rest) for middle, *rest in self.pieces[first:last]],  # type: ignore[misc]
            [corner + shift for corner in self.corners if since <= corner < until],
        )
