"""Reads a sheet of an xlsx workbook. pandas' own reader would hide its formulas and percentages."""

from __future__ import annotations

import functools
import io
import itertools
import re
import warnings
import zipfile
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import numpy as np

from ..modeling.errors import ModelError, ProcsimError, listing, suggestion
from .cells import MOST_BYTES, MOST_CELLS, Column, Sheet, cells_of, require_within
from .layout import HEAD, SEARCHES, Layout, Rows, is_comment, no_table
from .options import Header

if TYPE_CHECKING:
    from openpyxl import Workbook
    from openpyxl.cell import Cell

_MOST_ROWS = 1_048_576  # Excel's own limit


class _Percent(float):
    """A cell's value as it is shown: 50 for the 0.5 that a workbook shows as 50%."""


class _Formula(float):
    """One with no saved result, as in a workbook that a script wrote."""


def read_workbook(raw: bytes, origin: str, sheet: str | int | None, header: Header) -> Sheet:
    try:
        with zipfile.ZipFile(io.BytesIO(raw)) as archive:
            size = sum(member.file_size for member in archive.infolist())
        require_within(origin, size, MOST_BYTES, "bytes when unpacked")
        with warnings.catch_warnings():
            # They concern styles and extensions, which hold no data.
            warnings.filterwarnings("ignore", module="openpyxl")
            book = functools.cache(functools.partial(_open, raw, origin))
            title = _title(book(False), origin, sheet, header)
            origin += f", sheet {title!r}" * (len(book(False).worksheets) > 1)
            rows = _rows(book, title, origin)
    except (ProcsimError, MemoryError):
        raise
    except Exception as error:  # zipfile, the XML parser and openpyxl share no base class
        raise ModelError(
            f"{origin} is damaged, or is not an xlsx workbook ({error}). Open it in a "
            "spreadsheet, and save it as xlsx or CSV."
        ) from error
    return Sheet(origin, list(_columns(rows, origin, header)))


def _open(raw: bytes, origin: str, results: bool) -> Workbook:
    """With its formulas, or else with their saved `results`."""
    try:
        import openpyxl
    except ImportError:
        raise ModelError(
            f"{origin} is a workbook, and reading one needs openpyxl. Install it with "
            "`pip install openpyxl`, or save the sheet as CSV."
        ) from None
    return openpyxl.load_workbook(io.BytesIO(raw), read_only=True, data_only=results)


def _cells(book: Workbook, title: str, most: int, origin: str) -> Iterator[tuple[Cell, ...]]:
    sheet, count = book[title], 0
    sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
    for row in itertools.islice(sheet.iter_rows(), most):
        require_within(origin, count := count + len(row), MOST_CELLS, "cells or more")
        yield row


def _value(cell: Cell) -> object:
    value = cell.value
    if type(value) in (int, float) and cell.has_style and "%" in cell.number_format:
        # A quoted or escaped sign is only a label, and does not scale the value.
        scale = 100 if "%" in re.sub(r'"[^"]*"|\\.', "", cell.number_format) else 1
        return _Percent(f"{value * scale:.15g}")
    return _Formula() if cell.data_type == "f" else value


def _rows(book: Callable[[bool], Workbook], title: str, origin: str) -> Rows:
    rows = [list(map(_value, row)) for row in _cells(book(False), title, _MOST_ROWS + 1, origin)]
    require_within(origin, len(rows), _MOST_ROWS, "rows or more")
    if any(_Formula in map(type, row) for row in rows):
        for row, results in zip(rows, _cells(book(True), title, len(rows), origin)):
            for at, cell in enumerate(results):
                if cell.value is not None or cell.data_type != "n":
                    row[at] = _value(cell)
    return rows


def _layout(rows: Rows, header: Header) -> Layout | None:
    return next(filter(None, (search(rows[:HEAD], header) for search in SEARCHES)), None)


def _title(book: Workbook, origin: str, sheet: str | int | None, header: Header) -> str:
    def has_table(title: str) -> bool:
        rows = [list(map(_value, row)) for row in _cells(book, title, HEAD, origin)]
        return _layout(rows, header) is not None

    titles = [each.title for each in book.worksheets]
    if sheet in titles or sheet in range(len(titles)):
        return titles[sheet] if isinstance(sheet, int) else str(sheet)
    if sheet is not None:
        raise ModelError(f"{origin} has no sheet {sheet!r}. {suggestion(sheet, titles)}")
    visible = [title for title in titles if book[title].sheet_state == "visible"] or titles
    tabled = list(filter(has_table, visible)) if len(visible) > 1 else []
    if len(tabled) > 1:
        raise ModelError(
            f"{origin} has tables on the sheets {listing(map(repr, tabled))}. Choose one, as in "
            f"ps.read_table(..., sheet={tabled[0]!r})."
        )
    return (tabled or visible)[0]


def _columns(rows: Rows, origin: str, header: Header) -> Iterator[Column]:
    import pandas as pd

    if (layout := _layout(rows, header)) is None:
        raise no_table(origin, [rows[:HEAD]], header)
    kept = [at for at in range(layout.start, len(rows)) if rows[at] and not is_comment(rows[at])]
    body, numbers = [layout.headers, *(rows[at] for at in kept)], np.array(kept) + 1
    require_within(origin, len(kept) * max(map(len, body)), MOST_CELLS, "cells")
    for position, (_, *cells) in enumerate(itertools.zip_longest(*body)):
        types, (name, unit) = list(map(type, cells)), layout.of(position)
        is_numeric, percent = set(types) <= {int, float, _Percent, type(None)}, _Percent in types
        values = cells_of(pd.Series(cells, dtype=float if is_numeric else object))
        column = Column(origin, position, name, values, numbers, unit, percent)
        column.refuse(
            np.array([kind is _Formula for kind in types]),
            "the formula has no saved result. Open the workbook in a spreadsheet, and save it.",
        )
        column.refuse(
            np.array([percent and kind in (int, float) for kind in types]),
            "<cell> stands among percentages. Give the whole column one format.",
        )
        yield column
