"""Reads numbers, with a decimal point or a decimal comma."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from ..modeling.errors import ModelError
from .cells import Column

_GAPS = " '’\u00a0\u202f\u2009"
_OTHER = {".": ",", ",": "."}
_CALLED = {".": "point", ",": "comma"}
_NUMBER = {
    mark: re.compile(
        rf"[-+−–]?(?:(?:\d+|[1-9]\d{{0,2}}([{other}{_GAPS}])\d{{3}}(?:\1\d{{3}})*)(?:[{mark}]\d*)?"
        rf"|[{mark}]\d+)(?:[eE][-+−]?\d+)?(?:\s?%)?",
        re.ASCII,
    )
    for mark, other in _OTHER.items()
}
_TO_PYTHON = {
    mark: str.maketrans(mark + "−–", ".--", other + _GAPS + "%\t\n")
    for mark, other in _OTHER.items()
}
_EITHER = re.compile(r"[-+−–]?[1-9]\d{0,2}([.,])\d{3}(?:\s?%)?")
_TRUTH = {"true": 1.0, "false": 0.0}


class TextColumn(ModelError):
    """A column with no number in it, which is a fault only if somebody wants it."""


@dataclass(frozen=True)
class Notation:
    mark: str | None  # None if nothing in the source settles it
    given: bool  # by the user, and so beyond doubt
    continental: bool


def is_number(cell: Any) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER["."].fullmatch(cell) or _NUMBER[","].fullmatch(cell))
    return isinstance(cell, Real | Decimal | np.bool_)


def decimal_mark(cells: Iterable[Any]) -> str | None:
    """The mark of most numbers that can be read in only one way, as 0,123 can and 1,234 cannot."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            fits = [mark for mark, pattern in _NUMBER.items() if pattern.fullmatch(cell)]
            if len(fits) == 1:
                votes[fits[0]] += 1
                if votes[fits[0]] == 1000:
                    break
    return votes.most_common(1)[0][0] if votes else None


def numbers(column: Column, notation: Notation) -> tuple[np.ndarray, bool]:
    """The column as floats, and whether its cells carry a percent sign."""
    values, percent = column.cells, column.percent
    if values.dtype.kind == "m":
        values = values / np.timedelta64(1, "s")
    elif values.dtype.kind != "f":
        values, percent = _parsed(column, notation)
    if (endless := np.isinf(values)).any():
        raise column.fault(
            endless.argmax(),
            f"{column.shown(endless.argmax())} is not a finite number. Correct the cell, or leave "
            "it empty.",
        )
    return values, percent


def _parsed(column: Column, notation: Notation) -> tuple[np.ndarray, bool]:
    values = np.full(len(column.cells), np.nan)
    filled = column.filled()
    column = column.only(filled)
    cells = list(column.cells)
    if not any(map(is_number, cells)):
        if not all(str(cell).lower() in _TRUTH for cell in cells):
            raise TextColumn(str(_no_number(column, 0)))
        values[filled] = [_TRUTH[str(cell).lower()] for cell in cells]
        return values, False
    mark = notation.mark or "."
    if (plain := _plain_numbers(cells, notation)) is not None:
        values[filled] = plain
        return values, False
    fits, table = _NUMBER[mark].fullmatch, _TO_PYTHON[mark]
    for index, cell in enumerate(cells):
        if isinstance(cell, str) and fits(cell):
            cells[index] = cell.translate(table)
        elif isinstance(cell, str) or not is_number(cell):
            raise _no_number(column, index, mark)
    if not notation.given:
        _require_unambiguous(column, notation)
    signs = np.array([isinstance(cell, str) and cell[-1] == "%" for cell in column.cells])
    if signs.any() and not signs.all():
        odd = (signs if signs.mean() <= 0.5 else ~signs).argmax()
        raise column.fault(
            odd,
            f"{column.shown(odd)} stands among numbers with{'out' * int(signs[odd])} a percent "
            "sign. Write the whole column in one way.",
        )
    values[filled] = np.fromiter(map(float, cells), float, len(cells))
    return values, column.percent or bool(signs.any())


def _plain_numbers(cells: list[Any], notation: Notation) -> np.ndarray | None:
    """The quick way, for text in which no cell has anything but digits, signs and the mark."""
    if set(map(type, cells)) != {str} or (notation.mark is None and notation.continental):
        return None
    mark = notation.mark or "."
    text = "\n".join(cells).replace("−", "-")
    if re.search(rf"[^-+0-9eE\n{mark}]", text):
        return None
    try:
        values = np.fromiter(map(float, text.replace(mark, ".").split("\n")), float)
    except ValueError:
        return None
    return values if len(values) == len(cells) else None


def _require_unambiguous(column: Column, notation: Notation) -> None:
    texts = [cell for cell in column.cells if isinstance(cell, str)]
    if notation.mark is None:
        doubtful = ",." if notation.continental else ","
    else:
        doubtful = _OTHER[notation.mark]
    suspects = (
        text for text in texts if (match := _EITHER.fullmatch(text)) and match[1] in doubtful
    )
    if (suspect := next(suspects, None)) is None:
        return
    if notation.mark is not None:
        # Beside 0.987, a lone 1,234 is as likely a slip of the finger as a thousand.
        fractions = [text for text in texts if notation.mark in text]
        if not fractions or any(doubtful in text for text in fractions):
            return
    raise column.fault(
        list(column.cells).index(suspect),
        f"the {_CALLED[',' if ',' in suspect else '.']} in {suspect!r} could mark decimals or "
        'thousands. Say which sign marks decimals, with ps.read_table(..., decimal=",") or '
        'decimal=".".',
    )


def _no_number(column: Column, index: int, mark: str = ".") -> ModelError:
    if is_number(column.cells[index]):
        return column.fault(
            index,
            f"{column.shown(index)} is not written with a decimal {_CALLED[mark]}, as the table "
            "is being read. Use one decimal mark throughout, and the same in decimal= if you "
            "give it.",
        )
    return column.fault(
        index,
        f"{column.shown(index)} is not a number. Correct the cell, or leave it empty if the value "
        "is missing. A unit belongs in the header, as in 'T [°C]'.",
    )
