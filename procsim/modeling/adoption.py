"""Rewrites what a user wrote in a unit's symbols in those that one plant made for that unit."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar

from .calculus import leaves, rewrite, time_derivative
from .expression import Delay, Equation, Expr, Scalar, Slack, Switch, Symbol
from .vector import Vector

_Written = TypeVar("_Written")
# Gives what a plant has for a symbol or a vector with an origin; None if it lacks that unit.
Resolver: TypeAlias = Callable[[Symbol | Vector], Any]


def adopt(value: _Written, resolve: Resolver, kept: dict[Expr, Expr]) -> _Written:
    """An expression, a vector or an equation in the plant's symbols, or itself if it already is.

    `kept` remembers the switches and delays, each of which must stay one object in a plant.
    """
    return adopt_all([value], resolve, kept)[0]


def adopt_all(values: list[_Written], resolve: Resolver, kept: dict[Expr, Expr]) -> list[_Written]:
    adopter = _Adopter(resolve, kept)
    sides = (v for e in values for v in ((e.left, e.right) if isinstance(e, Equation) else (e,)))
    plain = not any(isinstance(value, Vector) for value in values)
    if plain and all(adopter.leaf(leaf) is leaf for leaf in leaves(*sides)):
        return values
    return [adopter.whole(value) for value in values]


class _Adopter:
    def __init__(self, resolve: Resolver, kept: dict[Expr, Expr]) -> None:
        self._resolve, self._kept = resolve, kept
        self._done: dict[Expr, Scalar] = {}

    def whole(self, value: Any) -> Any:
        if isinstance(value, Equation):
            left, right = self.whole(value.left), self.whole(value.right)
            same = left is value.left and right is value.right
            return value if same else Equation(left, right, value.name, value.owner)
        if not isinstance(value, Vector):
            return rewrite(value, self.leaf, self._done)
        if value.origin and (own := self._resolve(value)) is not None:
            return own
        parts = [self.whole(part) for part in value]
        same = all(new is old for new, old in zip(parts, value))
        return value if same else Vector(value.names, parts, value.name)

    def leaf(self, leaf: Expr) -> Scalar:
        if isinstance(leaf, Switch | Slack | Delay):
            if leaf not in self._kept and (new := self._rebuilt(leaf)) is not leaf:
                self._kept[leaf] = new
            return self._kept.get(leaf, leaf)
        if not isinstance(leaf, Symbol):
            return leaf
        base = leaf.base
        if isinstance(base, Delay):
            own = self.leaf(base)
        elif base.origin is None or (own := self._resolve(base)) is None:
            return leaf
        for _ in range(leaf.order):
            own = time_derivative(own)
        return own

    def _rebuilt(self, leaf: Switch | Slack | Delay) -> Expr:
        if isinstance(leaf, Switch):
            left, right = self.whole(leaf.left), self.whole(leaf.right)
            if left is leaf.left and right is leaf.right:
                return leaf
            switch = Switch(left, leaf.relation, right, leaf.kink)
            self._kept[leaf] = switch  # what was differentiated holds this very switch
            switch.differentiated = tuple(map(self.whole, leaf.differentiated))
            return switch
        gap = self.whole(leaf.gap)
        if isinstance(leaf, Slack):
            return leaf if gap is leaf.gap else Slack(gap)
        lag, initial = self.whole(leaf.lag), self.whole(leaf.initial)
        same = gap is leaf.gap and lag is leaf.lag and initial is leaf.initial
        return leaf if same else Delay(leaf.name, gap, lag, initial, leaf.is_in_seconds)
