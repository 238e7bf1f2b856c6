"""Finds ways with square corners, as shortest paths on a grid that has a layer for each axis."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .layout import Point, Rect, around

_PITCH, _MOST_STEPS = 10.0, 240  # of the grid, and its most lines along one axis
_DETOURS = (50.0, 260.0)  # how far a way may stray: at first, and if that is too little
# What a way pays, as a length: once for a corner, and else for each point of it.
_CORNER = 36.0
_BLOCKED, _ALONG, _BESIDE = 400.0, 100.0, 2.0
_APART, _TOUCHING = 9.0, 3.5  # nearer lines are hard to tell apart, or seem to be one
_LEAN = 1e-5  # settles which of two equal ways is taken


class End(NamedTuple):
    """A way may start or stop at `point`, if it goes straight on from there to `clear`."""

    point: Point
    clear: Point
    cost: float = 0.0


class Router:
    """Remembers what ways should avoid, including those that have been laid."""

    def __init__(self, crossing: float) -> None:
        self._crossing = crossing  # the detour that is worth it, not to cross a way
        # A rectangle, then the cost of moving across and down in it, by the point and once.
        self._rows: list[tuple[float, ...]] = []
        self._owners: list[object] = []

    def avoid(self, rect: Rect, cost: float = _BLOCKED, owner: object = None) -> None:
        self._add(rect, (cost, cost, 0, 0), owner)

    def lay(self, points: Sequence[Point], owner: object = None) -> None:
        for first, second in pairwise(points):
            rect, is_level = around(first, second), first[1] == second[1]
            left, top, right, bottom = rect
            if is_level:
                beside = Rect(left, top - _APART, right, bottom + _APART)
                self._add(beside, (_BESIDE, 0, 0, 0), owner)
                self._add(rect.grown(_TOUCHING), (_ALONG, 0, 0, 0), owner)
                athwart = Rect(left - _TOUCHING, top, right + _TOUCHING, bottom)
                self._add(athwart, (0, 0, 0, self._crossing), owner)
            else:
                beside = Rect(left - _APART, top, right + _APART, bottom)
                self._add(beside, (0, _BESIDE, 0, 0), owner)
                self._add(rect.grown(_TOUCHING), (0, _ALONG, 0, 0), owner)
                athwart = Rect(left, top - _TOUCHING, right, bottom + _TOUCHING)
                self._add(athwart, (0, 0, self._crossing, 0), owner)

    def _add(self, rect: Rect, costs: tuple[float, ...], owner: object) -> None:
        self._rows.append((*rect, *costs))
        self._owners.append(owner)

    def route(
        self, starts: list[End], stops: list[End], owner: object = None, early: bool = False
    ) -> tuple[list[Point], float]:
        """The corners of the cheapest way, and its cost. What has this `owner` is no obstacle.

        Of two equal ways, it takes the one that turns `early`, or else the one that turns late.
        """
        others = [r for r, own in zip(self._rows, self._owners) if own is None or own is not owner]
        table, span = np.reshape(others, (-1, 8)), around(*(e.clear for e in [*starts, *stops]))
        direct = span.right - span.left + span.bottom - span.top + 4 * _CORNER
        for detour in _DETOURS:
            points, cost = _search(table, span.grown(detour), starts, stops, early)
            if cost < direct + 2 * detour:
                break
        return _corners(points), cost


def _axis(low: float, high: float, musts: list[float]) -> np.ndarray:
    pitch = _PITCH * np.ceil((high - low) / (_PITCH * _MOST_STEPS))
    even = pitch * np.arange(np.floor(low / pitch), np.ceil(high / pitch) + 1)
    return np.union1d(even, musts)


def _costs(table: np.ndarray, along: np.ndarray, lanes: np.ndarray) -> np.ndarray:
    """Of each step `along` each of the `lanes`. The table has its columns in that order too."""
    lengths = np.diff(along)
    costs = np.tile(lengths, (len(lanes), 1))
    table = table[table[:, 4:].any(axis=1)]
    # A step pays for what it touches; on the border of a rectangle, it pays for a line alone.
    is_line = table[:, 0] == table[:, 2]
    firsts = np.maximum(np.searchsorted(along, table[:, 0] - 1e-6 * is_line, "right") - 1, 0)
    lasts = np.searchsorted(along, table[:, 2])
    lows, highs = np.searchsorted(lanes, table[:, 1], "right"), np.searchsorted(lanes, table[:, 3])
    for first, last, low, high, (rate, once) in zip(firsts, lasts, lows, highs, table[:, 4:]):
        costs[low:high, first:last] += rate * lengths[first:last] + once
    return costs


def _search(
    table: np.ndarray, window: Rect, starts: list[End], stops: list[End], early: bool
) -> tuple[list[Point], float]:
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import dijkstra

    table = table[(table[:, 2:4] >= window[:2]).all(1) & (table[:, :2] <= window[2:]).all(1)]
    xs = _axis(window.left, window.right, [end.clear[0] for end in [*starts, *stops]])
    ys = _axis(window.top, window.bottom, [end.clear[1] for end in [*starts, *stops]])
    across = _costs(table[:, [0, 1, 2, 3, 4, 6]], xs, ys)
    down = _costs(table[:, [1, 0, 3, 2, 5, 7]], ys, xs).T
    down *= 1 + _LEAN * np.abs(xs - (starts if early else stops)[0].clear[0])
    level, upright = nodes = np.arange(2 * len(ys) * len(xs)).reshape(2, len(ys), len(xs))

    def node(end: End) -> int:
        x, y = end.clear
        return nodes[int(x == end.point[0]), np.searchsorted(ys, y), np.searchsorted(xs, x)]

    root, first_ends = nodes.size, {node(end): end for end in starts}
    # So dear that no way passes through the root, from one start to another.
    toll = 1e9
    edges: list[tuple[ArrayLike, ArrayLike, ArrayLike]] = [
        (level[:, :-1], level[:, 1:], across),
        (upright[:-1], upright[1:], down),
        (level, upright, np.full(level.shape, _CORNER)),
        ([root] * len(first_ends), list(first_ends), [toll + e.cost for e in first_ends.values()]),
    ]
    tails, heads, costs = (np.concatenate([np.ravel(e[k]) for e in edges]) for k in range(3))
    graph = csr_matrix((costs, (tails, heads)), shape=(root + 1, root + 1))
    distances, previous = dijkstra(graph, directed=False, indices=root, return_predecessors=True)
    stop = min(stops, key=lambda end: distances[node(end)] + end.cost)
    way = [node(stop)]
    while previous[way[-1]] != root:
        way.append(previous[way[-1]])
    _, rows, columns = np.unravel_index(way[::-1], nodes.shape)
    points = [first_ends[way[-1]].point, *zip(xs[columns].tolist(), ys[rows].tolist()), stop.point]
    return points, float(distances[way[0]] + stop.cost - toll)


def _corners(points: list[Point]) -> list[Point]:
    kept = points[:1]
    for point in points[1:]:
        if len(kept) > 1 and any(kept[-2][k] == kept[-1][k] == point[k] for k in (0, 1)):
            kept.pop()
        if point != kept[-1]:
            kept.append(point)
    return kept
