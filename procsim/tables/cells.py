"""Columns of cells as a source holds them, with what a message needs to point at one."""

from __future__ import annotations

import datetime as dt
import functools
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from numbers import Number
from typing import TYPE_CHECKING, Any

import numpy as np

from ..modeling.errors import ModelError, listing

if TYPE_CHECKING:
    import pandas as pd

MOST_BYTES = 500_000_000
MOST_ROWS = 10_000_000
MOST_CELLS = 100_000_000
_SAMPLE = 50  # cells, which show what kind of column it is
_VALUES = (Number, dt.date, dt.time, dt.timedelta, np.datetime64, np.timedelta64)

_MISSING = ["", "-", "--", "---", "–", "—", "−", "NaN", "-NaN", "NA", "N/A", "n.a.", "#N/A"]
_MISSING += ["#NV", "<NA>", "NaT", "None", "null"]
MISSING = frozenset(form for word in _MISSING for form in (word, word.lower(), word.upper()))


class BadCells(ModelError):
    """What is wrong with the first bad cell, and the column and rows of every one."""

    def __init__(self, first: str, places: Sequence[tuple[str, np.ndarray]]) -> None:
        super().__init__(first, places)
        self.first, self.places = first, places

    def __str__(self) -> str:
        total = sum(len(rows) for _, rows in self.places)
        where = [
            f"column {name} (row{'s' * (len(rows) > 1)} {listing(map(str, np.sort(rows)), 3)})"
            for name, rows in self.places
        ]
        tally = f" In all, {total:,} cells are refused: {listing(where, 4)}."
        return self.first + tally * (total > 1)


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` is an array of floats, of NumPy times, or of objects with None where missing."""

    origin: str
    position: int
    header: str
    cells: np.ndarray
    rows: np.ndarray  # as the user's editor numbers them
    unit: str = ""  # as written apart from the header
    percent: bool = False  # the cells are shown with a percent sign

    @functools.cached_property
    def filled(self) -> np.ndarray:
        if self.cells.dtype == object:
            return np.not_equal(self.cells, np.array(None))
        return ~np.isnan(self.cells)

    @functools.cached_property
    def sample(self) -> np.ndarray:
        return self.cells[np.flatnonzero(self.filled)[:_SAMPLE]]

    @functools.cached_property
    def distinct(self) -> set[object]:
        return set(self.cells.tolist()) - {None}

    def only(self, rows: np.ndarray) -> Column:
        return replace(self, cells=self.cells[rows], rows=self.rows[rows])

    def fault(self, wrong: np.ndarray, problem: str) -> BadCells:
        """In `problem`, <cell> stands for the first cell that is `wrong`."""
        name, at = repr(self.header or self.position + 1), int(wrong.argmax())
        problem = problem.replace("<cell>", self.shown(at), 1)
        first = f"{self.origin}, row {self.rows[at]}, column {name}: {problem}"
        return BadCells(first, [(name, self.rows[wrong])])

    def refuse(self, wrong: np.ndarray, problem: str) -> None:
        if wrong.any():
            raise self.fault(wrong, problem)

    def shown(self, index: int) -> str:
        cell = self.cells[index]
        if isinstance(cell, float):
            return f"{cell:.15g}"
        text = str(cell)
        return repr(text if len(text) <= 40 else text[:40] + "…")


@dataclass(frozen=True)
class Sheet:
    origin: str
    columns: list[Column]
    decimal: str | None = None  # the mark that the reader found and used
    continental: bool = False  # separated by semicolons, so 1.234 may well be a thousand


def each(function: Callable[[Any], object], cells: np.ndarray, dtype: type = object) -> np.ndarray:
    """Apply a function to each distinct cell, since a long column often has few. None stays."""
    import pandas as pd

    if not len(cells):
        return np.empty(0, dtype)
    codes, distinct = pd.factorize(cells)
    results = [*map(function, distinct.tolist()), None]
    return np.fromiter(results, object, len(results)).astype(dtype)[codes]


def cells_of(series: pd.Series) -> np.ndarray:
    """A pandas column in the form that `Column` holds."""
    import pandas as pd

    if series.dtype.kind in "fiub":
        return series.to_numpy(dtype=float, na_value=np.nan)
    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if isinstance(series.dtype, pd.DatetimeTZDtype):
        series = series.dt.tz_convert(None)
    if series.dtype.kind in "mM":
        return series.to_numpy()
    cells = series.to_numpy(dtype=object, na_value="")
    try:
        cells = np.fromiter(map(str.strip, cells), object, len(cells))
    except TypeError:  # not all are text
        cells = np.fromiter(
            (c if isinstance(c, _VALUES) else str(c).strip() for c in cells), object
        )
    cells[pd.Series(cells, dtype=object, copy=False).isin(MISSING).to_numpy()] = None
    return cells


def tidy(cell: object) -> object:
    if isinstance(cell, str):
        cell = cell.strip()
        return None if cell in MISSING else cell
    return cell


def require_within(origin: str, size: int, most: int, unit: str) -> None:
    if size > most:
        raise ModelError(
            f"{origin} is too large: it has {size:,} {unit}, and the limit is {most:,}. Save only "
            "the rows and columns that you need, or load it with pandas and pass the DataFrame."
        )
