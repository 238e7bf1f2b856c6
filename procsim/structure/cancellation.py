"""Finds the constraints that Pantelides' algorithm misses because leading derivatives cancel.

In x + y = sin t and x' + y' + y = 0, the second less the derivative of the first fixes y. That sum
replaces the second equation. Cancellation is tested exactly, at a random point modulo a prime.
"""

from __future__ import annotations

import random
from collections.abc import Mapping
from dataclasses import dataclass

from ..modeling.calculus import is_linear, partial, postorder, substitute, time_derivative
from ..modeling.errors import listing
from ..modeling.expression import Equation, Expr, Scalar, Symbol
from .graphs import connected_rows
from .rows import Row, numbered

_PRIME = 2**61 - 1
_LARGEST_GROUP = 200


@dataclass
class _Sum:
    """Multiples of some equations, and each leading variable's coefficient with its trial value."""

    multiples: dict[Row, Scalar]
    terms: dict[Symbol, tuple[Scalar, int]]

    def eliminate(self, variable: Symbol, pivot: _Sum) -> None:
        (value, number), (pivot_value, pivot_number) = self.terms[variable], pivot.terms[variable]
        factor, trial_factor = value / pivot_value, number * pow(pivot_number, -1, _PRIME)
        for other, (value, number) in pivot.terms.items():
            own_value, own_number = self.terms.pop(other, (0.0, 0))
            if left := (own_number - trial_factor * number) % _PRIME:
                self.terms[other] = (own_value - factor * value, left)
        for row, multiple in pivot.multiples.items():
            self.multiples[row] = self.multiples.get(row, 0.0) - factor * multiple


class _Trial:
    """Evaluates arithmetic modulo the prime. Anything else stands for a random number."""

    def __init__(self) -> None:
        self._known: dict[Expr, int] = {}
        self._random = random.Random(0)

    def __call__(self, value: Scalar) -> int:
        if not isinstance(value, Expr):
            if abs(value) < float("inf"):
                top, bottom = value.as_integer_ratio()
                return top * pow(bottom, -1, _PRIME) % _PRIME
            return self._random.randrange(1, _PRIME)
        for node in postorder([value], self._known):
            self._known[node] = self._apply(node) % _PRIME
        return self._known[value]

    def _apply(self, node: Expr) -> int:
        match node.op, [self(operand) for operand in node.args]:
            case "add", [a, b]:
                return a + b
            case "sub", [a, b]:
                return a - b
            case "mul", [a, b]:
                return a * b
            case "div", [a, b] if b:
                return a * pow(b, -1, _PRIME)
            case "neg", [a]:
                return -a
            case "link", [a]:
                return a
            case "pow", [a, b] if type(node.args[1]) is float and node.args[1].is_integer():
                return pow(a, int(node.args[1]), _PRIME) if a else 0
        return self._random.randrange(1, _PRIME)


def cancelled(counts: Mapping[Row, int], highest: Mapping[Symbol, int]) -> dict[Row, Row]:
    """New rows for old, given how often each is differentiated and each variable's top order."""
    leading = {}
    for row, count in counts.items():
        held = [symbol for symbol in row.symbols if symbol.order + count == highest[symbol.base]]
        if all(highest[symbol.base] for symbol in held):
            leading[row] = held
    rows, column = list(leading), numbered(list(highest))
    replaced: dict[Row, Row] = {}
    for group in connected_rows([[column[s.base] for s in leading[r]] for r in rows], len(column)):
        members = sorted((rows[index] for index in group), key=lambda row: -counts[row])
        if len(members) > _LARGEST_GROUP or sum(len(leading[row]) > 1 for row in members) < 2:
            continue
        for row, multiples in _empty_sums({row: leading[row] for row in members}).items():
            level = [source for source in multiples if counts[source] == counts[row]]
            if all(is_linear([s.equation.residual], set(leading[s])) for s in level):
                new = Row(_summed(multiples, counts, counts[row], leading), highest)
                # With no variable left, the equations are dependent, which the start reports.
                replaced |= {row: new} if new.symbols else {}
    return replaced


def _empty_sums(leading: dict[Row, list[Symbol]]) -> dict[Row, dict[Row, Scalar]]:
    """Each row whose leading terms cancel against earlier rows', with the multiples of all."""
    trial, found = _Trial(), {}
    pivots: dict[Symbol, _Sum] = {}
    for row, held in leading.items():
        slopes = {symbol.base: partial(row.equation.residual, symbol) for symbol in held}
        line = _Sum(
            {row: 1.0}, {v: (slope, n) for v, slope in slopes.items() if (n := trial(slope))}
        )
        for variable, pivot in pivots.items():
            if variable in line.terms:
                line.eliminate(variable, pivot)
        if line.terms:
            # A constant pivot cannot pass through zero during a run.
            pivots[min(line.terms, key=lambda v: isinstance(line.terms[v][0], Expr))] = line
        elif len(line.multiples) > 1:
            found[row] = line.multiples
    return found


def _summed(
    multiples: dict[Row, Scalar],
    counts: Mapping[Row, int],
    level: int,
    leading: dict[Row, list[Symbol]],
) -> Equation:
    total: Scalar = 0.0
    for row, multiple in multiples.items():
        residual, times = row.equation.residual, counts[row] - level
        for _ in range(times):
            residual = time_derivative(residual)
        gone = {symbol.derivative(times): 0.0 for symbol in leading[row]}
        total = total + multiple * substitute(residual, gone)
    return Equation(total, 0.0, "the sum of " + listing((r.equation.label for r in multiples), 4))
