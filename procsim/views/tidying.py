"""Judges a layout, and moves the labels that Graphviz left under a line or far from their own."""

from __future__ import annotations

import numpy as np

from .layout import Box, Line, Point

_U = np.linspace(0, 1, 7)[:, None]
_BEZIER = np.hstack([(1 - _U) ** 3, 3 * _U * (1 - _U) ** 2, 3 * _U**2 * (1 - _U), _U**3])
_NEAR = 14  # a label this close to a stream seems to belong to it


def _traced(line: Line) -> np.ndarray:
    """Points along a line, as complex numbers."""
    pieces = [_BEZIER @ line.points[k : k + 4] for k in range(0, len(line.points) - 3, 3)]
    return np.vstack(pieces) @ [1, 1j]


def _dense(curve: np.ndarray) -> np.ndarray:
    run = np.append(0, np.abs(np.diff(curve)).cumsum())
    return np.interp(np.arange(0, run[-1] + 5, 5), run, curve)


def _gaps(corners: np.ndarray, box: Box, points: np.ndarray) -> np.ndarray:
    """For the box with its top left at each of `corners`, how far off the nearest point is."""
    offsets = points - corners[:, None] - complex(box.width, box.height) / 2
    x, y = np.abs(offsets.real) - box.width / 2, np.abs(offsets.imag) - box.height / 2
    return np.maximum(x, y).min(axis=1, initial=np.inf)


def clutter(boxes: list[Box], lines: list[Line]) -> float:
    """How hard a layout is to read: its crossings, detours and width. No line may cross a unit."""
    drawn = [line for line in lines if len(line.points) > 3]
    curves = [_traced(line) for line in drawn]
    if not curves:
        return 0.0
    starts = np.concatenate([curve[:-1] for curve in curves])
    steps = np.concatenate([np.diff(curve) for curve in curves])
    owner = np.repeat(np.arange(len(drawn)), [len(curve) - 1 for curve in curves])
    weight = np.array([2.0 if line.depths else 0.7 for line in drawn])[owner]
    offsets = starts - starts[:, None]
    first, second = ((steps[:, None].conj() * end).imag for end in (offsets, offsets + steps))
    straddles = first * second < 0
    crossed = straddles & straddles.T & (owner != owner[:, None])
    score = weight @ crossed @ weight / 2 + weight @ (abs(steps.imag) / 150 + abs(steps) / 1500)
    points = np.concatenate([_dense(curve) for curve in curves])
    if any(_gaps(np.array([complex(box.left, box.top)]), box, points)[0] < -8 for box in boxes):
        return np.inf
    return float(score) + max(box.left for box in boxes) / 40


def settle_labels(boxes: list[Box], lines: list[Line], size: Point) -> bool:
    """Give each label its best place beside its line, and say whether all are clear."""
    clear = True
    traces = {line: _dense(_traced(line)) for line in lines if len(line.points) > 3}
    labels = [line.label for line in lines if line.label]
    for line, own in traces.items():
        if (label := line.label) is None:
            continue
        width, height, here = label.width, label.height, complex(label.left, label.top)
        beside = np.add.outer([3, -width / 2, -width - 3], [3j, -0.5j * height, -1j * (height + 3)])
        corners = np.append(here, (own[::2, None] + beside.ravel()).ravel())
        cost = np.abs(corners - here) / 100
        gap = _gaps(corners, label, own)
        cost += 100 * (gap < np.where(corners == here, -3, 1)) + np.maximum(gap - _NEAR, 0) / 5
        for other, points in traces.items():
            if other is not line and np.abs(points[::4] - own[::4, None]).min() < 2 * width:
                apart = _gaps(corners, label, points)
                cost += 100 * (apart < -1) + 1.5 * (apart < _NEAR) * bool(other.depths)
        x, y = corners.real, corners.imag
        cost += 100 * ((x < -2) | (y < -2) | (x + width > size[0] + 2) | (y + height > size[1] + 2))
        for box in [*boxes, *labels]:
            across = np.maximum(box.left - x - width, x - box.left - box.width)
            apart = np.maximum(across, np.maximum(box.top - y - height, y - box.top - box.height))
            stranger = box not in (line.source, line.target)
            cost += (1000 * (apart < -1) + (apart < _NEAR) * stranger) * (box is not label)
        label.left, label.top = x[cost.argmin()], y[cost.argmin()]
        clear &= bool(cost.min() < 100)
    return clear
