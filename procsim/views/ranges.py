"""Interval arithmetic on terms, which tells the guards that are idle in ordinary operation."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

from .terms import Term, below, split_index


class Range(NamedTuple):
    low: float
    high: float

    def __neg__(self) -> Range:
        return Range(-self.high, -self.low)

    def times(self, other: Range) -> Range:
        ends = [a * b if a and b else 0.0 for a in self for b in other]
        return Range(min(ends), max(ends))

    def inverse(self) -> Range:
        if self.low < 0:
            return -(-self).inverse() if self.high <= 0 else ANY
        return Range(*(1 / end if end else math.inf for end in (self.high, self.low)))


ANY, POSITIVE, FRACTION = Range(-math.inf, math.inf), Range(0.0, math.inf), Range(0.0, 1.0)
# The named functions that are never negative, by the letter of their name.
_POSITIVE = {
    "v",
    "rho",
    "cp",
    "mu",
    "lambda",
    "kappa",
    "M",
    "P",
    "Psat",
    "Z",
    "phi",
    "gamma",
    "k",
    "F",
    "L",
    "A",
    "eta",
    "f",
}
_FRACTIONS = {"beta", "epsilon", "step"}


class Ranges:
    def __init__(self, of_symbol: Callable[[Term], Range]) -> None:
        self._of_symbol = of_symbol
        self._known: dict[Term, Range] = {}

    def of(self, root: Term) -> Range:
        if root not in self._known:
            for term in below([root], self._known, set()):
                self._known[term] = self._found(term, [self._known[a] for a in term.args])
        return self._known[root]

    def _found(self, term: Term, args: list[Range]) -> Range:
        match term.op, args:
            case "number", _:
                return Range(term.value, term.value)
            case "symbol", _:
                return self._of_symbol(term)
            case "called", [a]:
                name = split_index(term.value.name)[0].rpartition(".")[2]
                return FRACTION if name in ("x", "y") else POSITIVE if name[:2] == "dP" else a
            case "neg", [a]:
                return -a
            case (("add" | "sub"), [a, b]):
                b = b if term.op == "add" else -b
                low, high = a.low + b.low, a.high + b.high
                return ANY if math.isnan(low) or math.isnan(high) else Range(low, high)
            case "mul", [a, b]:
                return a.times(b)
            case "div", [a, b]:
                return a.times(b.inverse())
            case "pow", [a, b]:
                if a.low >= 0 and a.high <= 1 and b.low >= 0:
                    return FRACTION
                return POSITIVE if a.low >= 0 or (b.low == b.high and b.low % 2 == 0) else ANY
            case (("sqrt" | "abs"), [a]):
                return FRACTION if max(-a.low, a.high) <= 1 else POSITIVE
            case "cases", [_, a, b]:
                return Range(min(a.low, b.low), max(a.high, b.high))
            case "function", [a, b] if term.value in ("min", "max"):
                either = min if term.value == "min" else max
                return Range(either(a.low, b.low), either(a.high, b.high))
            case (("function" | "curve"), _):
                name = split_index(term.value)[0]
                if name.removesuffix("_L").removesuffix("_V") in _FRACTIONS:
                    return FRACTION
                return POSITIVE if name == "exp" or name.split("_")[0] in _POSITIVE else ANY
        return ANY
