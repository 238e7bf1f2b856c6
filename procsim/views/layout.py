"""Asks Graphviz where boxes and lines go. It sees only sizes, and never a user's text."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..modeling.errors import extra

Point = tuple[float, float]
_ROW = 4  # a line can join a box at every so many points down its side


@dataclass(eq=False)
class Box:
    width: float
    height: float
    left: float = 0.0
    top: float = 0.0


@dataclass(eq=False)
class Line:
    """From the right of `source` to the left of `target`, at these depths below their tops.

    With no depths, it is a signal, which joins them anywhere. `points` is a cubic Bézier chain.
    """

    source: Box
    target: Box
    depths: tuple[float, float] | None = None
    label: Box | None = None
    points: list[Point] = field(default_factory=list)


def arrange(boxes: list[Box], lines: list[Line], trial: int = 0) -> Point:
    """Place everything, with the flow from left to right, and return the width and the height.

    Each `trial` hands them to Graphviz in another order, which gives another layout.
    """
    pygraphviz = extra("pygraphviz", "A diagram")
    gaps = {"nodesep": 0.35, "ranksep": 0.5 if trial % 4 == 2 else 0.3}
    graph = pygraphviz.AGraph(directed=True, strict=False, rankdir="LR", **gaps)
    number = {box: str(index) for index, box in enumerate(boxes)}
    random = np.random.default_rng(trial)

    def shuffled(items: list[Any]) -> list[Any]:
        return [items[i] for i in random.permutation(len(items))] if trial else items

    for box in shuffled(boxes):
        graph.add_node(number[box], shape="plain", label=_table(box, _ROW))
    order = _order(boxes, lines)
    turned = [order[line.source] > order[line.target] for line in lines]
    for key, (line, back) in shuffled(list(enumerate(zip(lines, turned)))):
        ends = [number[line.source], number[line.target]]
        options: dict[str, Any] = {"dir": "none", "weight": 1 if back or not line.depths else 20}
        if line.depths:
            ports = [f"r{int(depth // _ROW)}:{side}" for depth, side in zip(line.depths, "ew")]
            options["tailport"], options["headport"] = ports[::-1] if back else ports
        else:
            options["minlen"] = int(trial % 2 and random.random() < 0.25)
        if line.label:
            options["label"] = _table(line.label, line.label.height)
        graph.add_edge(*(ends[::-1] if back else ends), key=str(key), id=str(key), **options)
    graph.layout(prog="dot")
    x0, y0, x1, y1 = map(float, graph.graph_attr["bb"].split(","))

    def point(pair: str) -> Point:
        x, y = map(float, pair.split(","))
        return x - x0, y1 - y

    def place(box: Box, middle: str) -> None:
        x, y = point(middle)
        box.left, box.top = x - box.width / 2, y - box.height / 2

    for box in boxes:
        place(box, graph.get_node(number[box]).attr["pos"])
    for edge in graph.edges():
        key = int(edge.attr["id"])
        line, spline = lines[key], (edge.attr["pos"] or "").partition(";")[0]
        line.points = [point(pair) for pair in spline.split()][:: -1 if turned[key] else 1]
        if line.label:
            place(line.label, edge.attr["lp"])
    graph.close()
    return x1 - x0, y1 - y0


def _table(box: Box, row: float) -> str:
    size = f'fixedsize="true" width="{box.width:.0f}" height="{row:.0f}"'
    cells = "".join(
        f'<tr><td port="r{i}" {size}></td></tr>' for i in range(round(box.height / row))
    )
    return f'<<table border="0" cellborder="0" cellspacing="0" cellpadding="0">{cells}</table>>'


def _order(boxes: list[Box], lines: list[Line]) -> dict[Box, float]:
    """Ranks that rise along the flow. Left to itself, Graphviz may run a loop's main line back."""
    onward: dict[Box, list[Box]] = {box: [] for box in boxes}
    for line in lines:
        onward[line.source] += [line.target] if line.depths else []
    fed = {target for targets in onward.values() for target in targets}
    finished: list[Box] = []
    seen: set[Box] = set()
    for start in sorted((box for box in boxes if onward[box]), key=fed.__contains__):
        stack = [] if start in seen else [start]
        while stack:
            seen.add(stack[-1])
            following = next((box for box in onward[stack[-1]] if box not in seen), None)
            if following:
                stack.append(following)
            else:
                finished.append(stack.pop())
    position = {box: -index for index, box in enumerate(finished)}
    rank = dict.fromkeys(finished, 0.0)
    for box in reversed(finished):
        for target in onward[box]:
            if position[target] > position[box]:
                rank[target] = max(rank[target], rank[box] + 1)
    # An instrument goes between the units that it joins.
    joined: dict[Box, list[Box]] = {box: [] for box in boxes}
    for line in lines:
        joined[line.source].append(line.target)
        joined[line.target].append(line.source)
    while waiting := [b for b in boxes if b not in rank and any(n in rank for n in joined[b])]:
        for box in waiting:
            near = [rank[other] for other in joined[box] if other in rank]
            rank[box] = sum(near) / len(near)
    return {box: rank.get(box, 0.0) + 1e-9 * index for index, box in enumerate(boxes)}
