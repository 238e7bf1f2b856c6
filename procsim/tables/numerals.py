"""Reads numbers, with a decimal point or a decimal comma, and the status words among them."""

from __future__ import annotations

import itertools
import math
import re
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from numbers import Real

import numpy as np

from .cells import Column, each

_GAPS = " '’\u00a0\u202f\u2009"
_NUMBER = re.compile(
    rf"[-+−–]?(?:(?:\d+|[1-9]\d{{0,2}}([,{_GAPS}])\d{{3}}(?:\1\d{{3}})*)(?:\.\d*)?|\.\d+)"
    r"(?:[eE][-+−]?\d+)?(?:\s?%)?",
    re.ASCII,
)
_TO_PYTHON = str.maketrans("−–", "--", f",{_GAPS}%\t\n")
_SWAPPED = str.maketrans(",.", ".,")
_EITHER = re.compile(r"[-+−–]?[1-9]\d{0,2}([.,])\d{3}(?:\s?%)?")
_TRUTH = {"true": 1.0, "false": 0.0}
_VOTES = 1000  # for one decimal mark, which are enough
# What historians and loggers write where an instrument gave no value.
_STATUS = re.compile(
    r"(?i)(?:\[-\d+\] .*|bad(?:[\W_].*|value|input|quality|(?-i:[A-Z]\w+))?|(?:i/?o )?time ?out"
    r"|no ?(?:good )?(?:data|sample|result|value).*|shut ?down|intf shut|scan (?:off|timeout)"
    r"|(?:comm?s?|calc|sensor|unit|equip)[ _]?(?:fail(?:ed|ure)?|down|error|off)|pt created"
    r"|configure|not connect(?:ed)?|out of (?:serv(?:ice)?|range)|[-+]?over|under|burn ?out"
    r"|(?:over|under)[ _-]?(?:range|flow|load)|(?:arc )?off-?line|invalid(?: data)?|fault"
    r"|fail(?:ed|ure)?|err(?:or(?:_\w+)?)?|missing|tag not found|\?+|\*+)"
)


def is_number(cell: object) -> bool:
    if isinstance(cell, str):
        return bool(_NUMBER.fullmatch(cell) or _NUMBER.fullmatch(cell.translate(_SWAPPED)))
    return isinstance(cell, Real | Decimal | np.bool_)


def is_status(cell: object) -> bool:
    return isinstance(cell, str) and bool(_STATUS.fullmatch(cell))


def is_truth(cell: object) -> bool:
    return str(cell).lower() in _TRUTH


def decimal_mark(cells: Iterable[object]) -> str | None:
    """The mark of most numbers that can be read in only one way, as 0,123 can and 1,234 cannot."""
    votes: Counter[str] = Counter()
    for cell in cells:
        if isinstance(cell, str) and ("." in cell or "," in cell):
            point, comma = (bool(_NUMBER.fullmatch(c)) for c in (cell, cell.translate(_SWAPPED)))
            if point != comma:
                votes["." if point else ","] += 1
                if votes.total() == _VOTES:
                    break
    return votes.most_common(1)[0][0] if votes else None


def _number(cell: object, comma: bool) -> float:
    """NaN if the cell holds none."""
    if not isinstance(cell, str):
        return float(cell) if is_number(cell) else math.nan  # type: ignore[arg-type]
    text = cell.translate(_SWAPPED) if comma else cell
    try:
        return math.nan if "_" in text else float(text)
    except ValueError:
        return float(text.translate(_TO_PYTHON)) if _NUMBER.fullmatch(text) else math.nan


@dataclass
class Numerals:
    """How one table writes its numbers. `statuses` counts the words that stood in for them."""

    mark: str | None  # None if nothing in the source settles it
    given: bool  # by the user, and so beyond doubt
    continental: bool
    missing: Sequence[object] = ()
    statuses: Counter[str] = field(default_factory=Counter)

    def is_declared_missing(self, cell: object) -> bool:
        return str(cell).casefold() in [str(word).strip().casefold() for word in self.missing]

    def measured(self, column: Column) -> tuple[np.ndarray, bool]:
        """The column as floats, and whether its cells carry a percent sign."""
        values, percent = self.read(column)
        words = column.only(np.flatnonzero(np.isnan(values) & column.filled))
        words = words.only(~each(self.is_declared_missing, words.cells, bool))
        self._refuse_words(words, ~each(is_status, words.cells, bool))
        self.statuses.update(words.cells)
        declared = [_number(word, self.mark == ",") for word in self.missing]
        values = np.where(np.isin(values, declared), np.nan, values)
        column.refuse(
            np.isinf(values), "<cell> is not a finite number. Correct the cell, or leave it empty."
        )
        return values, percent

    def read(self, column: Column) -> tuple[np.ndarray, bool]:
        """As `measured`, with NaN for whatever is no number."""
        cells, comma = column.cells, self.mark == ","
        if cells.dtype.kind in "fm":
            return cells / (
                1 if cells.dtype.kind == "f" else np.timedelta64(1, "s")
            ), column.percent
        if all(map(is_truth, column.sample)) and not each(is_number, cells, bool).any():
            return each(lambda cell: _TRUTH.get(str(cell).lower()), cells, float), False
        values = np.full(len(cells), np.nan)
        filled = cells[column.filled].tolist()
        values[column.filled] = list(map(_number, filled, itertools.repeat(comma)))
        doubtful = {None: ",." if self.continental else ",", ".": ",", ",": "."}[self.mark]
        written = "".join(map(str, filled))
        if not self.given and any(sign in written for sign in doubtful):
            self._require_unambiguous(column.only(~np.isnan(values)), doubtful)
        percent = "%" in written and _has_percent_signs(column.only(~np.isnan(values)))
        return values, column.percent or percent

    def _require_unambiguous(self, column: Column, doubtful: str) -> None:
        texts = [cell for cell in column.cells if isinstance(cell, str)]
        if self.mark is not None:
            # Beside 0.987, a lone 1,234 is as likely a slip of the finger as a thousand.
            fractions = [text for text in texts if self.mark in text]
            if not fractions or any(doubtful in text for text in fractions):
                return
        signs = each(lambda cell: _doubtful_sign(cell, doubtful), column.cells)
        if (suspect := signs.astype(bool)).any():
            raise column.fault(
                suspect,
                f"the {'comma' if signs[suspect][0] == ',' else 'point'} in <cell> could mark "
                "decimals or thousands. Say which sign marks decimals, with "
                'ps.read_table(..., decimal=",") or decimal=".".',
            )

    def _refuse_words(self, column: Column, wrong: np.ndarray) -> None:
        if wrong.any() and is_number(column.cells[wrong.argmax()]):
            raise column.fault(
                wrong,
                f"<cell> is not written with a decimal {'comma' if self.mark == ',' else 'point'}, "
                "as the table is being read. Use one decimal mark throughout, and the same in "
                "decimal= if you give it.",
            )
        if wrong.any():
            words = [str(cell)[:40] for cell in dict.fromkeys(column.cells[wrong])][:3]
            raise column.fault(
                wrong,
                "<cell> is not a number. Correct the cell or, if it stands for a missing value, "
                f"pass ps.read_table(..., missing={words}). A unit belongs in the header, as in "
                "'T [°C]'.",
            )


def _has_percent_signs(column: Column) -> bool:
    signs = each(lambda cell: str(cell).endswith("%"), column.cells, bool)
    column.refuse(
        min(signs, ~signs, key=np.sum),
        "<cell> stands among numbers that differ from it in their percent sign. Write the whole "
        "column in one way.",
    )
    return bool(signs.any())


def _doubtful_sign(cell: object, signs: str) -> str | None:
    found = _EITHER.fullmatch(cell) if isinstance(cell, str) else None
    return found[1] if found and found[1] in signs else None
