"""Finds the constraints hidden in a constant mass matrix that is singular only by its numbers.

Where the derivative terms of some equations cancel in a weighted sum, that sum is an algebraic
constraint, and takes the place of one of them.
"""

from __future__ import annotations

import random
from collections.abc import Container
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..modeling.calculus import is_linear, leaves, partial, substitute
from ..modeling.errors import listing
from ..modeling.expression import Equation, Param, Scalar, Symbol
from .graph import Slots
from .graphs import Matching, connected_rows
from .kernel import Kernel
from .rows import Row, incidence, numbered

_CANCELLED = 1e-11


@dataclass
class _Line:
    """A sum of equations: each coefficient as an expression and as a trial number."""

    terms: dict[Symbol, tuple[Scalar, float]]
    residual: Scalar
    sources: list[Equation]


def expose_constraints(rows: list[Row], unknown: Container[Symbol]) -> list[Row]:
    rates = {row: held for row in rows if (held := [s for s in row.symbols if s.order])}
    column = numbered(list(dict.fromkeys(s for held in rates.values() for s in held)))
    holders = list(rates)
    replaced: dict[Row, Row] = {}
    for group in connected_rows(incidence(holders, column), len(column)):
        members = [holders[index] for index in group]
        if sum(len(rates[row]) > 1 for row in members) > 1:
            replaced |= _reduce({row: rates[row] for row in members}, unknown)
    return [replaced.get(row, row) for row in rows]


def _reduce(rates: dict[Row, list[Symbol]], unknown: Container[Symbol]) -> dict[Row, Row]:
    lines = _linear_lines(rates, unknown)
    pivots: dict[Symbol, tuple[int, _Line]] = {}
    constraints: dict[Row, Row] = {}
    for row, line in lines.items():
        while used := [symbol for symbol in line.terms if symbol in pivots]:
            symbol = min(used, key=lambda s: pivots[s][0])
            _subtract(line, pivots[symbol][1], symbol)
        if line.terms:
            pivots[max(line.terms, key=lambda s: abs(line.terms[s][1]))] = (len(pivots), line)
            continue
        sum_of_rest = substitute(line.residual, _Zeros(unknown))
        name = "the sum of " + listing((source.label for source in line.sources), 4)
        constraints[row] = Row(Equation(sum_of_rest, 0.0, name), unknown)
    column = numbered(list(dict.fromkeys(s for row in lines for s in rates[row])))
    plain_to_see = len(Matching(incidence(lines, column), len(column)).free_rows())
    return constraints if len(constraints) > plain_to_see else {}


class _Zeros(dict[Symbol, float]):
    """Replaces every derivative of an unknown by zero."""

    def __init__(self, unknown: Container[Symbol]) -> None:
        self.unknown = unknown

    def get(self, leaf: Any, default: Any = None) -> Any:
        is_rate = isinstance(leaf, Symbol) and leaf.order and leaf.base in self.unknown
        return 0.0 if is_rate else default


def _linear_lines(rates: dict[Row, list[Symbol]], unknown: Container[Symbol]) -> dict[Row, _Line]:
    """The equations whose derivatives have constant coefficients."""
    coefficients = {}
    for row, held in rates.items():
        if is_linear([row.equation.residual], set(held)):
            found = {symbol: partial(row.equation.residual, symbol) for symbol in held}
            if all(isinstance(a, Param) and a not in unknown for a in leaves(*found.values())):
                coefficients[row] = found
    flat = [value for found in coefficients.values() for value in found.values()]
    parameters = leaves(*flat)
    # Values off the nominal ones keep a chance equality of two parameters from counting.
    jitter = random.Random(0)
    trial = np.array([p.value * jitter.uniform(0.9, 1.1) for p in parameters])
    numbers = iter(Kernel(flat, Slots.of(parameters))(trial).tolist())
    lines = {}
    for row, found in coefficients.items():
        terms = {symbol: (value, next(numbers)) for symbol, value in found.items()}
        if terms := {symbol: term for symbol, term in terms.items() if term[1]}:
            lines[row] = _Line(terms, row.equation.residual, [row.equation])
    return lines


def _subtract(line: _Line, pivot: _Line, symbol: Symbol) -> None:
    """Take from `line` the multiple of `pivot` that removes `symbol`."""
    (value, number), (pivot_value, pivot_number) = line.terms[symbol], pivot.terms[symbol]
    factor, trial_factor = value / pivot_value, number / pivot_number
    for other, (value, number) in pivot.terms.items():
        own_value, own_number = line.terms.pop(other, (0.0, 0.0))
        left = own_number - trial_factor * number
        if abs(left) > _CANCELLED * abs(own_number) and other is not symbol:
            line.terms[other] = (own_value - factor * value, left)
    line.residual = line.residual - factor * pivot.residual
    line.sources += pivot.sources[:8]
