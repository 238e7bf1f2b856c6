"""Finds the header and the first row of data, below any title."""

from __future__ import annotations

import functools
import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass

from ..modeling.errors import ModelError
from .cells import tidy
from .clocks import is_clock
from .header_rows import REMARKS, are_units, cell_at, merit, names_in, units_in
from .headers import plain
from .numerals import is_number
from .options import Header

HEAD = 1000  # rows searched for the header
_DEEPEST = 12  # rows in one header
# Spreadsheets begin their error values with # too: #N/A, #DIV/0!, #NAME?, and ### for no room.
COMMENT = r"(?:#(?!(?i:N/A|NV)\b|[A-Z/0]+[!?]|#*[,;\t|])|//)"

Row = Sequence[object]
Rows = Sequence[Row]


@dataclass(frozen=True)
class Layout:
    headers: list[str]
    units: list[str]
    start: int  # the number of rows above the data

    def of(self, position: int) -> tuple[str, str]:
        return cell_at(self.headers, position), cell_at(self.units, position)


def is_comment(row: Row) -> bool:
    return bool(row and isinstance(row[0], str) and re.match(COMMENT, row[0] + ","[: len(row) - 1]))


def is_value(cell: object) -> bool:
    return is_number(cell) or is_clock(cell)


def _kinds(row: Row) -> str:
    """A letter for each cell that is not blank: v for a value, m for missing, w for words."""
    return "".join(map(_kind, row))


@functools.lru_cache(maxsize=8192)
def _kind(cell: object) -> str:
    if cell is None or not str(cell).strip():
        return ""
    return "m" if (cell := tidy(cell)) is None else "v" if is_value(cell) else "w"


def _is_data(row: Row) -> bool:
    return len(kinds := _kinds(row)) > 1 and "v" in kinds and not is_comment(row)


def _texts(row: Row) -> list[str]:
    texts = [plain(cell) for cell in row] or [""]
    if texts[0] != "#":
        texts[0] = re.sub(r"^(?:#+|//) ?", "", texts[0])
    return texts


def _time_first(rows: Rows, header: Header) -> Layout | None:
    """The usual table, whose rows begin with a value."""
    has_names = isinstance(header, int)
    for at, row in enumerate(rows):
        has_names = has_names or _could_name(row)
        if has_names and _is_data(row) and _kinds(row)[0] == "v":
            if layout := _below_words(rows, at, header):
                return layout
            has_names = isinstance(header, int)
    return None


def _words_first(rows: Rows, header: Header) -> Layout | None:
    """Rows that begin with a word may be notes, such as "Interval,5". The table has the most."""
    runs = itertools.groupby(range(len(rows)), lambda at: _is_data(rows[at]))
    longest = max((list(run) for is_data, run in runs if is_data), key=len, default=None)
    if longest is None:
        return None
    # An empty row or a repeated header may have cut the table in two.
    like = _kinds(rows[longest[0]]).replace("m", "v")
    first = next(at for at, row in enumerate(rows) if _kinds(row).replace("m", "v") == like)
    return _below_words(rows, first if len(like) > 2 else longest[0], header)


def _no_header(rows: Rows, header: Header) -> Layout | None:
    """A first row with a clock in it is data. One of numbers might be names, so the user says."""
    data = [at for at, row in enumerate(rows) if _is_data(row)]
    start = next((at for at in data if len(rows[at]) >= len(rows[data[-1]])), None)
    if start is None or isinstance(header, int):
        return None
    if header is not None and not any(is_clock(tidy(cell)) for cell in rows[start]):
        return None
    used = {place for at in data for place, cell in enumerate(rows[at]) if plain(cell)}
    return Layout([f"column {at + 1}" * (at in used) for at in range(len(rows[start]))], [], start)


SEARCHES = (_time_first, _words_first, _no_header)


def _below_words(rows: Rows, data: int, header: Header) -> Layout | None:
    """The layout of a table that has its first values in row `data`, if it has a header."""
    if header is None or (isinstance(header, int) and data <= header):
        return None
    words = _rows_of_words(rows, data)[-_DEEPEST:]
    if isinstance(header, int):
        words = [header, *(at for at in words if at > header)]
    texts = {at: _texts(rows[at]) for at in words}
    units = [at for at in words if are_units(texts[at], [texts[i] for i in words if i < at])]
    places = [at for at, cell in enumerate(rows[data]) if plain(cell)]
    over_time = is_value(tidy(rows[data][0]))

    def fitness(at: int) -> tuple[object, ...]:
        gaps = sum(below not in words for below in range(at, data))  # which part off a title
        above_units = any(below > at for below in units)
        return (
            not REMARKS.fullmatch(texts[at][0]),
            -gaps,
            merit(texts[at], places, over_time, above_units),
            at,
        )

    choices = [at for at in words if at == header or (at not in units and _could_name(rows[at]))]
    if not choices:
        return None
    chosen = header if isinstance(header, int) else max(choices, key=fitness)
    start = chosen + 1
    for at in range(start, data):
        row, kinds = _texts(rows[at]), _kinds(rows[at])
        is_words = at in words and (kinds.count("w") > 1 or not cell_at(row, places[0]))
        if at in units or is_words or REMARKS.fullmatch(row[0]):
            start = at + 1
        elif kinds and not is_comment(rows[at]):
            break  # a faulty row of data
    below = [at for at in words if chosen < at < start]
    near = [texts[at] for at in words if at not in (chosen, *units) and abs(at - chosen) < 4]
    return Layout(
        names_in(texts[chosen], near, over_time),
        units_in([texts[at] for at in below if at in units], [texts[at] for at in below]),
        start,
    )


def _rows_of_words(rows: Rows, end: int) -> list[int]:
    """Comments count only if nothing else could be the header, as NumPy's savetxt writes it."""
    words = [at for at in range(end) if "v" not in (kinds := _kinds(rows[at])) and "w" in kinds]
    plain_rows = [at for at in words if not is_comment(rows[at])]
    if any(_could_name(rows[at]) for at in plain_rows):
        return plain_rows
    return [at for at in words if is_comment(rows[at]) and len(rows[at]) == len(rows[end])]


def _could_name(row: Row) -> bool:
    kinds = _kinds(row)
    unnamed_time = kinds == "w" and len(row) == 2 and not plain(row[0])
    return "v" not in kinds and "w" in kinds and (len(kinds) > 1 or unnamed_time)


def no_table(origin: str, readings: Sequence[Rows], header: Header) -> ModelError:
    """Why none of the ways to split the first rows into cells shows a table."""
    if not any(_kinds(row) for rows in readings for row in rows if not is_comment(row)):
        return ModelError(f"{origin} is empty. Check that it is the right one, and was saved.")
    if header == "find" and any(_no_header(rows, None) for rows in readings):
        return ModelError(
            f"{origin} has values but no header in words above them. If its first row is data, "
            "pass ps.read_table(..., header=None), and if it holds names, header=0."
        )
    return ModelError(
        f"{origin} has no table in its first {HEAD:,} rows. It needs a row of names and, below "
        "it, rows with a time and at least one value, separated by commas, semicolons or tabs."
    )
