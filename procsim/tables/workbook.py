"""Reads a sheet of an xlsx workbook."""

from __future__ import annotations

import io
import itertools
import re
import warnings
import zipfile
from typing import Any

import numpy as np

from ..modeling.errors import ModelError, ProcsimError, listing, suggestion
from .cells import MOST_BYTES, MOST_CELLS, Column, Sheet, cells_of, require_within
from .layout import HEAD, SEARCHES, Layout, is_comment, no_table
from .options import Header

_MOST_ROWS = 1_048_576  # Excel's own limit


class _Percent(float):
    """A cell's value as it is shown: 50 for the 0.5 that a workbook shows as 50%."""


def read_workbook(raw: bytes, origin: str, sheet: str | int | None, header: Header) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        require_within(origin, size, MOST_BYTES, "bytes when unpacked")
        with warnings.catch_warnings():
            # They concern styles and extensions, which hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            return _read(_Book(raw, origin), sheet, header)
    except (ProcsimError, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl share no base class
        raise ModelError(
            f"{origin} is damaged, or is not an xlsx workbook ({error}). Open it in a "
            "spreadsheet, and save it as xlsx or CSV."
        ) from error


class _Book:
    """Opened with formulas, and again with their results only if it turns out to have any."""

    def __init__(self, raw: bytes, origin: str) -> None:
        self.raw, self.origin = raw, origin
        self.written = self._open(results=False)
        self.results: Any = None

    def _open(self, *, results: bool) -> Any:
        try:
            import openpyxl  # type: ignore[import-untyped, unused-ignore]
        except ImportError:
            raise ModelError(
                f"{self.origin} is a workbook, and reading one needs openpyxl. Install it with "
                "`pip install openpyxl`, or save the sheet as CSV."
            ) from None
        return openpyxl.load_workbook(io.BytesIO(self.raw), read_only=True, data_only=results)

    def place(self, title: str) -> str:
        return (
            f"{self.origin}, sheet {title!r}" if len(self.written.worksheets) > 1 else self.origin
        )

    def rows(self, title: str, most: int) -> list[list[Any]]:
        rows, formulas, cells = [], [], 0
        for at, row in enumerate(_cells(self.written[title], most)):
            require_within(
                self.place(title), cells := cells + len(row), MOST_CELLS, "cells or more"
            )
            rows.append([_value(cell) for cell in row])
            formulas += [(at, place) for place, cell in enumerate(row) if cell.data_type == "f"]
        if formulas:
            self.results = self.results or self._open(results=True)
            wanted = set(formulas)
            for at, row in enumerate(_cells(self.results[title], formulas[-1][0] + 1)):
                for place, cell in enumerate(row):
                    if (at, place) in wanted:
                        unknown = cell.value is None and cell.data_type == "n"
                        rows[at][place] = _Uncalculated() if unknown else _value(cell)
        return rows


class _Uncalculated(float):
    """A formula with no saved result, as in a workbook that a script wrote."""


def _cells(sheet: Any, most: int) -> Any:
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    return itertools.islice(sheet.iter_rows(), most)


def _value(cell: Any) -> Any:
    value = cell.value
    if type(value) in (int, float) and cell.has_style and "%" in cell.number_format:
        # A quoted or escaped sign is only a label, and does not scale the value.
        scale = 100 if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format) else 1
        return _Percent(f"{value * scale:.15g}")
    return value


def _layout(rows: list[list[Any]], header: Header) -> Layout | None:
    return next(filter(None, (search(rows, header) for search in SEARCHES)), None)


def _title(book: _Book, sheet: str | int | None, header: Header) -> str:
    sheets = book.written.worksheets
    titles = [each.title for each in sheets]
    if sheet is None:
        visible = [each.title for each in sheets if each.sheet_state == "visible"] or titles
        if len(visible) > 1:
            tabled = [title for title in visible if _layout(book.rows(title, HEAD), header)]
            visible = tabled or visible[:1]
        if len(visible) > 1:
            raise ModelError(
                f"{book.origin} has tables on the sheets {listing(map(repr, visible))}. Choose "
                f"one, as in ps.read_table(..., sheet={visible[0]!r})."
            )
        return visible[0]
    if sheet in titles:
        return str(sheet)
    if isinstance(sheet, int) and 0 <= sheet < len(titles):
        return titles[sheet]
    raise ModelError(f"{book.origin} has no sheet {sheet!r}. {suggestion(sheet, titles)}")


def _read(book: _Book, sheet: str | int | None, header: Header) -> Sheet:
    import pandas as pd

    title = _title(book, sheet, header)
    origin, rows = book.place(title), book.rows(title, _MOST_ROWS + 1)
    require_within(origin, len(rows), _MOST_ROWS, "rows or more")
    if (layout := _layout(rows[:HEAD], header)) is None:
        raise no_table(origin, [rows[:HEAD]], header)
    kept = [at for at in range(layout.start, len(rows)) if rows[at] and not is_comment(rows[at])]
    body, numbers = [rows[at] for at in kept], np.array(kept) + 1
    width = max(map(len, [layout.headers, *body]))
    require_within(origin, len(body) * width, MOST_CELLS, "cells")
    columns = []
    for position in range(width):
        cells = [row[position] if position < len(row) else None for row in body]
        types = set(map(type, cells)) - {type(None)}
        series = pd.Series(cells, dtype=float if types <= {int, float, _Percent} else object)
        (name, unit), percent = layout.of(position), _Percent in types
        column = Column(origin, position, name, cells_of(series), numbers, unit, percent)
        column.refuse(
            np.array([type(cell) is _Uncalculated for cell in cells]),
            "the formula has no saved result. Open the workbook in a spreadsheet, and save it.",
        )
        column.refuse(
            np.array([percent and type(cell) in (int, float) for cell in cells]),
            "<cell> stands among percentages. Give the whole column one format.",
        )
        columns.append(column)
    return Sheet(origin, columns)
