"""Finds clear places for the labels of streams and for instruments, once the streams are laid."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import pairwise

import numpy as np

from .layout import Box, Line, Point, Rect, around

_NEAR = 16  # a label this close to a stream seems to belong to it
_OVERLAP = 2000.0  # as a length of line
_ELBOW_ROOM = 22  # round an instrument, for its signals
_PITCH = 10


def stretches(points: Sequence[Point]) -> list[Rect]:
    return [around(*pair) for pair in pairwise(points)]


def _gaps(corners: np.ndarray, box: Box, rects: Iterable[Rect], reach: float) -> np.ndarray:
    """For the box with its top left at each of `corners`, how far off the nearest rectangle is."""
    table, size = np.reshape(list(rects), (-1, 4)), (box.width, box.height)
    low, high = corners.min(axis=0) - reach, corners.max(axis=0) + size + reach
    table = table[(table[:, 2:] > low).all(axis=1) & (table[:, :2] < high).all(axis=1)]
    x, y = corners.T[:, :, None]
    across = np.maximum(table[:, 0] - x - box.width, x - table[:, 2])
    down = np.maximum(table[:, 1] - y - box.height, y - table[:, 3])
    return np.maximum(across, down).min(axis=1, initial=reach)


def settle_labels(lines: list[Line], units: list[Rect]) -> float:
    """Put each label beside its line, short lines first, and say how poor the places are."""
    pieces = {line: stretches(line.points) for line in lines}
    taken, total = list(units), 0.0
    for line in sorted(lines, key=lambda line: np.abs(np.diff(line.points, axis=0)).sum()):
        if (label := line.label) is None:
            continue
        corners, cost = _beside(label, pieces[line])
        others = (rect for other in lines if other is not line for rect in pieces[other])
        apart, free = _gaps(corners, label, others, _NEAR), _gaps(corners, label, taken, _NEAR)
        own = _gaps(corners, label, pieces[line], _NEAR)
        cost += _OVERLAP * (1.0 * (apart < 1) + (own < 1) + (free < 0))
        cost += 8 * (_NEAR - apart) + (_NEAR - free)
        label.left, label.top = corners[cost.argmin()].tolist()
        taken.append(label.rect)
        total += cost.min()
    return total


def _beside(label: Box, pieces: list[Rect]) -> tuple[np.ndarray, np.ndarray]:
    """Places along a line, and their costs. The best is over the middle of a level stretch."""
    rows = []
    for left, top, right, bottom in pieces:
        length = right - left + bottom - top
        for shift in np.linspace(-length / 2, length / 2, 2 * min(int(length / 12), 20) + 3):
            x, y = (left + right - label.width) / 2, (top + bottom - label.height) / 2
            cost = 20 * abs(shift) / length + max(label.width - length, 0) / 2
            if top == bottom:
                rows += [(x + shift, top - label.height - 2, cost), (x + shift, top + 3, cost + 25)]
            else:
                rows += [(at, y + shift, cost + 50) for at in (left + 3, left - label.width - 3)]
    table = np.array(rows)
    return table[:, :2].round(), table[:, 2]


def settle_instrument(
    box: Box, pulls: list[tuple[Point, float]], solid: list[Rect], lines: list[Rect]
) -> None:
    """Put a box in a clear place near some points, each of which pulls by its weight.

    It is best straight above or below the first, and where it does not enlarge the sheet.
    """
    points, weights = np.array([p for p, _ in pulls]), np.array([w for _, w in pulls])
    half = np.array([box.width, box.height]) / 2
    sheet = np.reshape(solid or [Rect(0, 0, 0, 0)], (-1, 4))
    low, high = sheet[:, :2].min(axis=0), sheet[:, 2:].max(axis=0)
    pitch = _PITCH
    while True:
        steps = pitch * np.arange(-24, 25)
        offsets = np.stack(np.meshgrid(steps, steps), axis=-1).reshape(-1, 2)
        middles = points[0] + offsets
        corners = middles - half
        room = np.minimum(
            _gaps(corners, box, solid, _ELBOW_ROOM), _gaps(corners, box, lines, _ELBOW_ROOM) + 6
        )
        if (room >= _ELBOW_ROOM).any():
            break
        pitch *= 2
    away = np.abs(middles[:, None] - points)
    cost = np.maximum(away - half, 0).sum(axis=2) @ weights + (offsets != 0) @ (45, 10)
    beyond = np.maximum(low - corners, 0) + np.maximum(middles + half - high, 0)
    cost += beyond @ (0.8, 0.3) + 0.05 * away[:, 0].sum(axis=1)
    box.left, box.top = corners[np.where(room >= _ELBOW_ROOM, cost, np.inf).argmin()].tolist()
