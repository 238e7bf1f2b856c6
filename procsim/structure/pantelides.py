"""Decides how often to differentiate each equation (Pantelides, 1988), and does it."""

from __future__ import annotations

from collections.abc import Container, Iterator, Mapping

from ..modeling.calculus import time_derivative
from ..modeling.expression import Equation, Expr, Scalar, Symbol
from .graphs import Matching
from .rows import Row


class Pantelides:
    """Once its `steps` are all taken, `counts` says how often each equation is differentiated, and
    `highest` gives each variable's highest derivative.

    The equations must already match the variables when derivatives are not told apart, or the
    search would not end.
    """

    def __init__(self, rows: list[Row], column: Mapping[Symbol, int]) -> None:
        self.counts, self.highest = [0] * len(rows), [0] * len(column)
        self._orders: list[dict[int, int]] = [{} for _ in rows]
        for held, row in zip(self._orders, rows):
            for symbol in row.symbols:
                j = column[symbol.base]
                held[j] = max(held.get(j, 0), symbol.order)
                self.highest[j] = max(self.highest[j], symbol.order)

    def _leading(self, row: int) -> list[int]:
        count, highest = self.counts[row], self.highest
        return [j for j, order in self._orders[row].items() if order + count == highest[j]]

    def steps(self) -> Iterator[tuple[list[int], list[int]]]:
        """Each set of equations that is about to be differentiated, and its too few unknowns."""
        matching = Matching(list(map(self._leading, range(len(self.counts)))), len(self.highest))
        for free in matching.free_rows():
            while (reached := matching.extend(free, self._leading)) is not None:
                rows = [free, *(matching.row_of[j] for j in reached)]
                yield rows, list(reached)
                for i in rows:
                    self.counts[i] += 1
                for j in reached:
                    self.highest[j] += 1

    def finish(self) -> tuple[list[int], list[int]]:
        for _ in self.steps():
            pass
        return self.counts, self.highest


def derived_rows(rows: list[Row], counts: list[int], unknown: Container[Symbol]) -> list[Row]:
    """The derivatives of the equations. Parameters keep their rates, for they may move."""
    known: dict[Expr, Scalar] = {}
    derived = []
    for row, count in zip(rows, counts):
        equation = row.equation
        for order in range(1, count + 1):
            left, right = (time_derivative(side, known) for side in (equation.left, equation.right))
            name = row.equation.name or repr(row.equation)
            equation = Equation(left, right, name, equation.owner, order)
            derived.append(Row(equation, unknown))
    return derived
