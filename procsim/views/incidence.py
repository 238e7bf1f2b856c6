"""Which unknown stands in which equation, in the order in which the blocks are solved."""

from __future__ import annotations

from collections.abc import Iterable
from html import escape
from typing import TYPE_CHECKING, Any

from ..modeling.expression import Equation
from ..results.plots import literal
from ..structure.dae import Dae
from .sections import keeps_books

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_LABELLED = 60
_MOST_DRAWN = 20_000
_INK, _BLOCK = "#1f5fa8", "#f0a030"


def title(equation: Equation) -> str:
    """Its name, with a prime for each time that it was differentiated."""
    return equation.label[1:-1] + "′" * equation.order


class Incidence:
    """The states are known. The columns are their rates and the algebraic variables."""

    def __init__(self, dae: Dae) -> None:
        blocks = dae.form(dae.states).blocks
        blocks = [b for b in blocks if not keeps_books(b.rows[0].equation, dae.system)]
        rows = [row for block in blocks for row in [*block.residuals, *block.defining]]
        column = {s: j for j, s in enumerate(s for block in blocks for s in block.unknowns)}
        self.equations = [title(row.equation) for row in rows]
        self.unknowns = [symbol.name for symbol in column]
        self.entries = [
            (i, column[s]) for i, row in enumerate(rows) for s in row.symbols if s in column
        ]
        self.blocks = [(column[block.unknowns[0]], len(block.rows)) for block in blocks]
        self._labelled = len(rows) <= _MOST_LABELLED

    def text(self) -> str:
        if not self._labelled:
            return "The matrix is too large for text. Draw it with .plot()."
        grid = [[" "] * len(self.unknowns) for _ in self.equations]
        for first, size in self.blocks:
            for row in grid[first : first + size]:
                row[: first + size] = "." * (first + size)
        for i, j in self.entries:
            grid[i][j] = "x"
        width = max(map(len, self.unknowns))
        return "\n".join(
            f"  {unknown:{width}}  {''.join(row)}  {equation}"
            for unknown, row, equation in zip(self.unknowns, grid, self.equations)
        )

    def html(self) -> str:
        if len(self.entries) > _MOST_DRAWN:
            return "<p>The matrix is too large to show here. Draw it with .plot().</p>"
        count = len(self.unknowns)
        cell = 13 if self._labelled else 600 / count
        left, top = (
            8 + 6.4 * max(map(len, names)) * self._labelled
            for names in (self.equations, self.unknowns)
        )

        def square(i: float, j: float, size: float) -> str:
            side = max(size * cell, 1.0)
            return f"M{left + j * cell:.1f} {top + i * cell:.1f}h{side:.1f}v{side:.1f}h-{side:.1f}z"

        blocks = "".join(square(first, first, size) for first, size in self.blocks)
        entries = "".join(square(i + 0.2, j + 0.2, 0.6) for i, j in self.entries)
        labels = [
            f'<text x="{left - 4}" y="{top + k * cell + 10}" text-anchor="end">{escape(row)}</text>'
            f'<text transform="translate({left + k * cell + 10} {top - 4}) rotate(-90)">'
            f"{escape(column)}</text>"
            for k, (row, column) in enumerate(zip(self.equations, self.unknowns))
            if self._labelled
        ]
        width, height = (round(margin + count * cell + 2) for margin in (left, top))
        return (
            f'<svg viewBox="0 0 {width} {height}" width="{width}" style="max-width: 100%" '
            'font-family="sans-serif" font-size="11" fill="currentColor" role="img">'
            f'<path d="{square(0, 0, count)}" fill="none" stroke="#888"/>'
            f'<path d="{blocks}" fill="{_BLOCK}" opacity=".45"/><path d="{entries}" fill="{_INK}"/>'
            f"{''.join(labels)}</svg>"
        )

    def plot(self) -> Figure:
        import matplotlib.pyplot as plt
        from matplotlib.collections import PolyCollection

        count = len(self.unknowns)
        side = max(5.0, 3 + 0.15 * count) if self._labelled else 7.0
        figure, axis = plt.subplots(figsize=(side, side), layout="constrained")

        def squares(places: Iterable[tuple[float, float, float]], **style: Any) -> None:
            corners = ((-0.5, -0.5), (0.5, -0.5), (0.5, 0.5), (-0.5, 0.5))
            shapes = [[(j + x * size, i + y * size) for x, y in corners] for i, j, size in places]
            axis.add_collection(PolyCollection(shapes, **style))

        middles = ((first + (size - 1) / 2, size) for first, size in self.blocks)
        squares(((at, at, size) for at, size in middles), color=_BLOCK, alpha=0.45, linewidth=0)
        squares(((i, j, 0.6) for i, j in self.entries), color=_INK, linewidth=0.5)
        axis.set(xlim=(-0.5, count - 0.5), ylim=(count - 0.5, -0.5), aspect="equal")
        axis.set(xlabel="unknown", ylabel="equation")
        if self._labelled:
            axis.set_xticks(range(count), map(literal, self.unknowns), rotation=90, fontsize=8)
            axis.set_yticks(range(count), [literal(e[:45]) for e in self.equations], fontsize=8)
        return figure
