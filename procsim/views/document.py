"""Headings, paragraphs and tables that show as text in a terminal and as HTML in a notebook."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass
from html import escape
from typing import Protocol

WIDTH = 100
STYLE = """<style>
.procsim table { border-collapse: collapse; margin: .4em 0; table-layout: auto; }
.procsim td, .procsim th { text-align: left; padding: .2em 1em .2em .3em; }
.procsim .number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap; }
.procsim th, .procsim th.number { border-bottom: 1px solid #8886; white-space: normal; }
.procsim .scroll { overflow-x: auto; }
.procsim .equations { width: 100%; }
.procsim .equations td:first-child { width: 13em; opacity: .7; font-size: .9em; }
.procsim math { font-size: 1.12em; margin: .2em 0; math-style: normal;
  font-family: "Latin Modern Math", "STIX Two Math", "Cambria Math", math; }
.procsim mtd { text-align: left; text-align: -webkit-left; padding: .15em .4em; }
.procsim .key { font-size: .9em; opacity: .8; }
.procsim summary { cursor: pointer; opacity: .7; font-size: .9em; }
</style>"""


class Part(Protocol):
    def text(self) -> str: ...

    def html(self) -> str: ...


@dataclass
class Heading:
    words: str

    def text(self) -> str:
        return f"{self.words}\n{'-' * len(self.words)}"

    def html(self) -> str:
        return f"<h4>{escape(self.words)}</h4>"


@dataclass
class Paragraph:
    words: str

    def text(self) -> str:
        lines = self.words.splitlines()
        return "\n".join(textwrap.fill(line, WIDTH, break_on_hyphens=False) for line in lines)

    def html(self) -> str:
        return f'<p style="white-space: pre-line">{escape(self.words)}</p>'


@dataclass
class Table:
    """Columns of numbers are set to the right."""

    header: Sequence[str]
    rows: Sequence[Sequence[object]]

    def _cells(self) -> list[list[tuple[str, bool]]]:
        columns = zip(self.header, *self.rows)
        numeric = [any(isinstance(cell, int | float) for cell in column) for column in columns]
        return [
            [
                (f"{c + 0.0:.6g}" if isinstance(c, float) else str(c), n)
                for c, n in zip(row, numeric)
            ]
            for row in [self.header, *self.rows]
        ]

    def text(self) -> str:
        cells = self._cells()
        widths = [max(len(cell) for cell, _ in column) for column in zip(*cells)]
        padded = (
            [cell.rjust(w) if right else cell.ljust(w) for (cell, right), w in zip(row, widths)]
            for row in cells
        )
        return "\n".join("  " + "  ".join(row).rstrip() for row in padded)

    def html(self) -> str:
        lines: list[str] = []
        for row in self._cells():
            tag, kinds = "td" if lines else "th", ("", ' class="number"')
            cells = (f"<{tag}{kinds[right]}>{escape(cell)}</{tag}>" for cell, right in row)
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return f'<div class="scroll"><table>{"".join(lines)}</table></div>'


class Document:
    def __init__(self, parts: Sequence[Part]) -> None:
        self._parts = parts

    def _body(self) -> str:
        return "\n".join(part.html() for part in self._parts)

    def _repr_html_(self) -> str:
        # The classes keep MathJax from reading a "$" in a name as mathematics.
        return f'{STYLE}<div class="procsim tex2jax_ignore mathjax_ignore">{self._body()}</div>'

    def __repr__(self) -> str:
        return "\n\n".join(part.text() for part in self._parts)
