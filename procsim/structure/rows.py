"""What each equation holds, found once and used by every later step."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from ..modeling.calculus import nodes
from ..modeling.expression import Call, Delay, Equation, Expr, Scalar, Slack, Switch, Symbol

_Item = TypeVar("_Item")


class Row:
    """An equation, its unknown `symbols`, and the value of each that stands `alone` on a side."""

    __slots__ = ("alone", "equation", "others", "symbols")

    def __init__(self, equation: Equation, unknown: Container[Symbol]) -> None:
        self.equation = equation
        left, right = nodes(equation.left), nodes(equation.right)
        self.symbols: list[Symbol] = []
        self.others: list[Any] = []  # parameters, time, switches and property curves
        for node in left | right if isinstance(equation.residual, Expr) else ():
            if isinstance(node, Symbol) and node.base in unknown:
                self.symbols.append(node)
            elif not node.args or type(node) is Call:
                self.others.append(node)
        self.alone: dict[Symbol, Scalar] = {}
        for side, other, inside in (
            (equation.left, equation.right, right),
            (equation.right, equation.left, left),
        ):
            if isinstance(side, Symbol) and side.base in unknown and side not in inside:
                self.alone[side] = other


def incidence(rows: Iterable[Row], column: Mapping[Symbol, int]) -> list[list[int]]:
    return [[column[symbol] for symbol in row.symbols if symbol in column] for row in rows]


def numbered(items: Sequence[_Item]) -> dict[_Item, int]:
    return {item: index for index, item in enumerate(items)}


def with_watched(found: Iterable[Expr]) -> list[Any]:
    """The given leaves and, once each, those inside their switches, however deeply nested."""
    seen = dict.fromkeys(found)
    queue = list(seen)
    for leaf in queue:
        if isinstance(leaf, Switch | Slack | Delay):
            inside = (leaf.lag, leaf.initial) if isinstance(leaf, Delay) else ()
            for node in nodes(leaf.gap, *inside):
                if not node.args and node not in seen:
                    seen[node] = None
                    queue.append(node)
    return queue
