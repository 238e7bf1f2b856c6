"""Asks Graphviz where boxes go. It sees only sizes, and never a user's text."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple, TypeVar

import numpy as np

from ..modeling.errors import extra

Point = tuple[float, float]
_Item = TypeVar("_Item")
ROW = 4  # a line can join a box at every so many points down its side
_JOG = 14  # a box moves this far at most to straighten a line
_INCH = 72


class Rect(NamedTuple):
    left: float
    top: float
    right: float
    bottom: float

    def grown(self, by: float) -> Rect:
        return Rect(self.left - by, self.top - by, self.right + by, self.bottom + by)


def around(*points: Point) -> Rect:
    xs, ys = zip(*points)
    return Rect(min(xs), min(ys), max(xs), max(ys))


@dataclass(eq=False)
class Box:
    width: float
    height: float
    left: float = 0.0
    top: float = 0.0

    @property
    def rect(self) -> Rect:
        return Rect(self.left, self.top, self.left + self.width, self.top + self.height)


@dataclass(eq=False)
class Line:
    """A stream from `source` to `target`, which it joins at these `depths` below their tops.

    One that `returns` runs against the flow of the sheet. `points` are its corners.
    """

    source: Box
    target: Box
    depths: tuple[float, float] = (0.0, 0.0)
    label: Box | None = None
    returns: bool = False
    points: list[Point] = field(default_factory=list)


def arrange(boxes: list[Box], lines: list[Line], gap: float, trial: int = 0) -> None:
    """Place the boxes a `gap` apart, with the flow from left to right, and sketch the lines.

    Each `trial` hands them to Graphviz in another order, which gives another layout.
    """
    pygraphviz = extra("pygraphviz", "A diagram")
    gaps = {"nodesep": gap / _INCH, "ranksep": 0.3 if any(line.label for line in lines) else 0.5}
    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir="LR", **gaps)
    number = {box: str(index) for index, box in enumerate(boxes)}
    random = np.random.default_rng(trial)

    def shuffled(items: list[_Item]) -> list[_Item]:
        return [items[i] for i in random.permutation(len(items))] if trial else items

    for box in shuffled(boxes):
        graph.add_node(number[box], shape="plain", label=_table(box, ROW))
    for key, line in shuffled(list(enumerate(lines))):
        way = -1 if line.returns else 1
        tail, head = (f"r{int(depth // ROW)}" for depth in line.depths[::way])
        options = {"tailport": f"{tail}:e", "headport": f"{head}:w", "dir": "none"}
        options["weight"] = "2" if line.returns else "20"
        if line.label:
            options["label"] = _table(line.label, line.label.height)
        ends = [number[line.source], number[line.target]][::way]
        graph.add_edge(*ends, key=str(key), id=str(key), **options)
    graph.layout(prog="dot")

    def point(pair: str) -> Point:
        x, y = map(float, pair.split(","))
        return x, -y

    def place(box: Box, middle: str) -> None:
        x, y = point(middle)
        box.left, box.top = round(x - box.width / 2), round(y - box.height / 2)

    for box in boxes:
        place(box, graph.get_node(number[box]).attr["pos"])
    for edge in graph.edges():
        line, spline = lines[int(edge.attr["id"])], (edge.attr["pos"] or "").partition(";")[0]
        line.points = [point(pair) for pair in spline.split()][:: -3 if line.returns else 3]
        if line.label:
            place(line.label, edge.attr["lp"])
    graph.close()
    _straighten(lines)


def _straighten(lines: list[Line]) -> None:
    """Take out the small steps that Graphviz leaves, by moving what has only that line to suit."""
    aligned: dict[Box, list[Box]] = {}
    moved: dict[Box, float] = {}

    def step(line: Line) -> float:
        return line.source.top + line.depths[0] - line.target.top - line.depths[1]

    for line in sorted(lines, key=lambda line: abs(step(line))):
        first, second = (aligned.setdefault(box, [box]) for box in (line.source, line.target))
        few, many, by = (first, second, -step(line))
        if len(second) < len(first):
            few, many, by = (second, first, step(line))
        if few is not many and all(abs(moved.get(box, 0) + by) <= _JOG for box in few):
            many += few
            for box in few:
                box.top += by
                aligned[box], moved[box] = many, moved.get(box, 0) + by


def _table(box: Box, row: float) -> str:
    size = f'fixedsize="true" width="{box.width:.0f}" height="{row:.0f}"'
    cells = "".join(
        f'<tr><td port="r{i}" {size}></td></tr>' for i in range(round(box.height / row))
    )
    return f'<<table border="0" cellborder="0" cellspacing="0" cellpadding="0">{cells}</table>>'


def mark_returns(boxes: list[Box], lines: list[Line]) -> None:
    """Choose the lines that run back. Left to itself, Graphviz may turn a loop's main line."""
    onward: dict[Box, list[Box]] = {box: [] for box in boxes}
    for line in lines:
        onward[line.source].append(line.target)
    fed = {line.target for line in lines}
    finished: dict[Box, int] = {}
    seen: set[Box] = set()
    for start in sorted(boxes, key=fed.__contains__):
        stack = [] if start in seen else [start]
        while stack:
            seen.add(stack[-1])
            following = next((box for box in onward[stack[-1]] if box not in seen), None)
            if following:
                stack.append(following)
            else:
                finished[stack.pop()] = len(finished)
    for line in lines:
        line.returns = finished[line.source] < finished[line.target]
