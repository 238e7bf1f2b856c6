"""Decides how often to differentiate each equation (Pantelides, 1988), and does it."""

from __future__ import annotations

from collections.abc import Container, Mapping

from ..modeling.calculus import time_derivative
from ..modeling.expression import Equation, Expr, Symbol, Value
from .graphs import Matching
from .rows import Row


def differentiation_counts(
    rows: list[Row], column: Mapping[Symbol, int]
) -> tuple[list[int], list[int]]:
    """How often each equation is differentiated, and each variable's highest derivative after.

    The equations must already match the variables when derivatives are not told apart, or the
    search would not end.
    """
    orders: list[dict[int, int]] = []
    highest = [0] * len(column)
    for row in rows:
        held: dict[int, int] = {}
        for symbol in row.symbols:
            index = column[symbol.base]
            held[index] = max(held.get(index, 0), symbol.order)
            highest[index] = max(highest[index], symbol.order)
        orders.append(held)
    counts = [0] * len(rows)

    def leading(row: int) -> list[int]:
        return [j for j, order in orders[row].items() if order + counts[row] == highest[j]]

    matching = Matching([leading(row) for row in range(len(rows))], len(column))
    for free in matching.free_rows():
        while (reached := matching.extend(free, leading)) is not None:
            counts[free] += 1
            for index in reached:
                highest[index] += 1
                counts[matching.row_of[index]] += 1
    return counts, highest


def derived_rows(rows: list[Row], counts: list[int], unknown: Container[Symbol]) -> list[Row]:
    """The derivatives of the equations. Parameters keep their rates, for they may move."""
    known: dict[Expr, Value] = {}
    derived = []
    for row, count in zip(rows, counts):
        equation = row.equation
        for order in range(1, count + 1):
            left, right = (time_derivative(side, known) for side in (equation.left, equation.right))
            name = row.equation.name or repr(row.equation)
            equation = Equation(left, right, name, equation.owner, order)
            derived.append(Row(equation, unknown))
    return derived
