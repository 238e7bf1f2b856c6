"""Finds the header, the row of units and the first row of data, below any title."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from ..modeling.errors import ModelError
from .cells import tidy
from .clocks import is_clock
from .headers import as_unit, is_clock_format, is_time_unit, plain, unbracketed
from .numerals import is_number

HEAD = 1000  # rows searched for the header
# Spreadsheets begin their error values with # too: #N/A, #DIV/0!, #NAME?, and ### for no room.
COMMENT = r"(?:#(?!(?i:N/A|NV)\b|[A-Z/0]+[!?]|#+[,;\t|])|//)"
_UNITS_LABEL = re.compile(r"(?i)units?:?")

Rows = Sequence[Sequence[Any]]


@dataclass(frozen=True)
class Layout:
    headers: list[str]
    units: list[str]
    start: int  # the number of rows above the data

    def of(self, position: int) -> tuple[str, str]:
        header, unit = (
            row[position] if position < len(row) else "" for row in (self.headers, self.units)
        )
        return header, unit


def is_comment(row: Sequence[Any]) -> bool:
    return bool(row and isinstance(row[0], str) and re.match(COMMENT, row[0] + ","[: len(row) - 1]))


def is_value(cell: Any) -> bool:
    return is_number(cell) or is_clock(cell)


def _kinds(row: Sequence[Any]) -> str:
    """A letter for each cell that is not blank: v for a value, m for missing, w for words."""
    cells = [tidy(cell) for cell in row if cell is not None and str(cell).strip()]
    return "".join("m" if cell is None else "v" if is_value(cell) else "w" for cell in cells)


def _texts(row: Sequence[Any]) -> list[str]:
    texts = [plain(cell) for cell in row]
    if texts and texts[0] != "#":
        texts[0] = re.sub(r"^(?:#+|//) ?", "", texts[0])
    return texts


def find_layout(rows: Rows, *, time_first: bool = True) -> Layout | None:
    """The header is the last row of words above the first row of values, or else its units are."""
    names: list[int] = []
    comments: list[int] = []
    for index, row in enumerate(rows):
        kinds = _kinds(row)
        unnamed_time = kinds == "w" and len(row) == 2 and not plain(row[0])
        if "v" not in kinds and (len(kinds) > 1 or unnamed_time) and "w" in kinds:
            # One word among missing cells is a row of units or a faulty row, if it has a header.
            if kinds.count("w") > 1 or not names or len(rows[names[-1]]) != len(row):
                (comments if is_comment(row) else names).append(index)
        elif len(kinds) > 1 and "v" in kinds and not is_comment(row):
            if time_first and kinds[0] != "v":
                continue
            # NumPy's savetxt writes its header as a comment.
            above = names or [at for at in comments if len(rows[at]) == len(row)]
            if above:
                return _layout(rows, above)
    return None


def _layout(rows: Rows, candidates: list[int]) -> Layout:
    last = _texts(rows[candidates[-1]])
    if len(candidates) > 1 and _are_units(last, above := _texts(rows[candidates[-2]])):
        return Layout(above, _units(last), candidates[-1] + 1)
    for index in range(candidates[-1] + 1, len(rows)):
        if kinds := _kinds(rows[index]):
            below = _texts(rows[index])
            if "v" not in kinds and not is_comment(rows[index]) and _are_units(below, last):
                return Layout(last, _units(below), index + 1)
            if "w" in kinds or "v" in kinds:
                break
    return Layout(last, [], candidates[-1] + 1)


def _units(row: list[str]) -> list[str]:
    return ["" if _UNITS_LABEL.fullmatch(text) or tidy(text) is None else text for text in row]


def _are_units(row: list[str], names: list[str]) -> bool:
    filled = [(at, text) for at, text in enumerate(_units(row)) if text]
    if not filled or any(at >= len(names) or not names[at] for at, _ in filled):
        return False
    at, first = filled[0]
    if all(unbracketed(text) != text for _, text in filled):
        return True
    known = [is_clock_format(text) or as_unit(text) is not None for _, text in filled]
    if any(names[:at]):  # nothing under the time's name, as a row of names would have
        return any(known)
    # Pint reads the names t, T and h as tonne, tesla and hour.
    return is_clock_format(first) or is_time_unit(first) or (all(known) and first not in "tT")


def no_table(origin: str, readings: Sequence[Rows]) -> ModelError:
    """Why none of the ways to split the first rows into cells shows a table."""
    kinds = [[_kinds(row) for row in rows if not is_comment(row)] for rows in readings]
    if not any(map(any, kinds)):
        return ModelError(f"{origin} is empty. Check that it is the right one, and was saved.")
    for reading in kinds:
        if any(row.count("v") > 1 for row in reading) and any("vv" in row for row in reading[-3:]):
            return ModelError(
                f"{origin} has values but no header above them. Add a row that names each column "
                "in words, such as 't,T,P', with the same separator as the values."
            )
    return ModelError(
        f"{origin} has no table in its first {HEAD:,} rows. It needs a row of names and, below "
        "it, rows with a time and at least one value, separated by commas, semicolons or tabs."
    )
