"""Columns of cells as a source holds them, with what a message needs to point at one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..modeling.errors import ModelError

MOST_BYTES = 500_000_000
MOST_ROWS = 10_000_000
MOST_CELLS = 100_000_000

_MISSING = ["", "-", "--", "---", "–", "—", "−", "NaN", "-NaN", "NA", "N/A", "n.a.", "#N/A"]
_MISSING += ["#NV", "<NA>", "NaT", "None", "null"]
MISSING = frozenset(form for word in _MISSING for form in (word, word.lower(), word.upper()))


@dataclass(frozen=True, eq=False)
class Column:
    """`cells` is an array of floats, of NumPy times, or of objects with None where missing."""

    origin: str
    position: int
    header: str
    cells: np.ndarray
    rows: np.ndarray  # as the user's editor numbers them
    unit: str = ""  # as written in a row of units
    percent: bool = False  # the cells carry a percent sign

    def filled(self) -> np.ndarray:
        import pandas as pd

        return ~pd.isna(self.cells)

    def only(self, rows: Any) -> Column:
        return replace(self, cells=self.cells[rows], rows=self.rows[rows])

    def fault(self, index: Any, problem: str) -> ModelError:
        name = repr(self.header) if self.header else self.position + 1
        return ModelError(f"{self.origin}, row {self.rows[index]}, column {name}: {problem}")

    def shown(self, index: Any) -> str:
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


def cells_of(series: Any) -> np.ndarray:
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
    cells = np.fromiter(map(tidy, series.tolist()), object, len(series))
    cells[pd.isna(cells)] = None
    return cells


def tidy(cell: Any) -> Any:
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
