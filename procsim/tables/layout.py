"""Finds the names, the units and the first row of data, below any title."""

from __future__ import annotations

import itertools
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from ..modeling.errors import ModelError
from .cells import tidy
from .clocks import is_clock
from .headers import (
    UNIT_SIGN,
    as_unit,
    is_clock_format,
    is_time_header,
    is_time_unit,
    plain,
    split,
    unbracketed,
)
from .numerals import is_number
from .options import Header

HEAD = 1000  # rows searched for the header
_DEEPEST = 12  # rows in one header
_LONGEST_UNIT = 8  # characters, in a row that may as well hold descriptions
# Spreadsheets begin their error values with # too: #N/A, #DIV/0!, #NAME?, and ### for no room.
COMMENT = r"(?:#(?!(?i:N/A|NV)\b|[A-Z/0]+[!?]|#*[,;\t|])|//)"
TAG = re.compile(r"(?=.*[A-Za-z]\W?\d\d|.*\d\d\W?[A-Za-z]{2})\S+")  # FI101, 21-TI-5.PV
VALUE = re.compile(r"(?i)_?(?:val(?:ue)?|(?:mess)?wert|pv|reading|result|avg|average|data)")
UNITS = re.compile(r"(?i)(?:eng(?:ineering)?[ ._]*)?units?(?: of measure)?:?|uom|eu|einheit")
_TAGS = re.compile(r"(?i)(?:tag|point|channel|signal)s?[ _]?(?:name|id)?:?|name:?")
_REMARKS = re.compile(r"(?i)(?:desc\w*|comment|min\w*|max\w*|low|high|zero|span|range|type):?")

Row = Sequence[object]
Rows = Sequence[Row]


@dataclass(frozen=True)
class Layout:
    headers: list[str]
    units: list[str]
    start: int  # the number of rows above the data

    def of(self, position: int) -> tuple[str, str]:
        return _cell(self.headers, position), _cell(self.units, position)


def _cell(row: list[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def is_comment(row: Row) -> bool:
    return bool(row and isinstance(row[0], str) and re.match(COMMENT, row[0] + ","[: len(row) - 1]))


def is_value(cell: object) -> bool:
    return is_number(cell) or is_clock(cell)


def _kinds(row: Row) -> str:
    """A letter for each cell that is not blank: v for a value, m for missing, w for words."""
    cells = [tidy(cell) for cell in row if cell is not None and str(cell).strip()]
    return "".join("m" if cell is None else "v" if is_value(cell) else "w" for cell in cells)


def _is_data(row: Row) -> bool:
    return len(kinds := _kinds(row)) > 1 and "v" in kinds and not is_comment(row)


def _texts(row: Row) -> list[str]:
    texts = [plain(cell) for cell in row] or [""]
    if texts[0] != "#":
        texts[0] = re.sub(r"^(?:#+|//) ?", "", texts[0])
    return texts


def _time_first(rows: Rows, header: Header) -> Layout | None:
    """The usual table, whose rows begin with a value."""
    starts = (at for at, row in enumerate(rows) if _is_data(row) and _kinds(row)[0] == "v")
    return next(filter(None, (_below_words(rows, at, header) for at in starts)), None)


def _words_first(rows: Rows, header: Header) -> Layout | None:
    """Rows that begin with a word may be notes, such as "Interval,5". The table has the most."""
    runs = [
        [at for at, _ in run]
        for is_data, run in itertools.groupby(enumerate(rows), lambda pair: _is_data(pair[1]))
        if is_data
    ]
    weights: Counter[str] = Counter()
    for run in runs:
        weights[_kinds(rows[run[0]])[:3]] += len(run)
    usual = [
        run[0] for run in runs if _kinds(rows[run[0]])[:3] == max(weights, key=weights.__getitem__)
    ]
    return _below_words(rows, usual[0], header) if usual else None


def _no_header(rows: Rows, header: Header) -> Layout | None:
    """A first row with a clock in it is data. One of numbers might be names, so the user says."""
    filled = [at for at, row in enumerate(rows) if _kinds(row).count("v") > 1 and _is_data(row)]
    if not filled or isinstance(header, int):
        return None
    start = next(
        at
        for at, row in enumerate(rows)
        if (_is_data(row) and len(row) == len(rows[filled[-1]])) or at == filled[0]
    )
    if header is not None and not any(is_clock(tidy(cell)) for cell in rows[start]):
        return None
    used = {at for row in rows[start:] if _is_data(row) for at, c in enumerate(row) if plain(c)}
    names = [f"column {at + 1}" * (at in used) for at in range(len(rows[start]))]
    return Layout(names, [], start)


SEARCHES = (_time_first, _words_first, _no_header)


def _below_words(rows: Rows, data: int, header: Header) -> Layout | None:
    """The layout of a table that has its first values in row `data`, if it has a header."""
    if header is None or (isinstance(header, int) and data <= header):
        return None
    places = [at for at, cell in enumerate(rows[data]) if plain(cell)]
    above = range(max(data - _DEEPEST, 0), data)
    above = above if any(_could_name(rows[at]) for at in above) else range(data)
    words = [at for at in above if "v" not in (kinds := _kinds(rows[at])) and "w" in kinds]
    # NumPy's savetxt writes its header as a comment.
    comments = [at for at in words if is_comment(rows[at])]
    if any(_could_name(rows[at]) for at in words if at not in comments):
        words = [at for at in words if at not in comments]
    else:
        words = [at for at in comments if len(rows[at]) == len(rows[data])]
    if isinstance(header, int):
        words = [header, *(at for at in words if at > header)]
    block = {at: _texts(rows[at]) for at in words}
    units = [at for at in words if _are_units(block[at], [block[i] for i in words if i < at])]

    def merit(at: int) -> tuple[int, ...]:
        names = [_cell(block[at], place) for place in places]
        return (
            not _REMARKS.fullmatch(block[at][0]),
            -sum(i not in words for i in range(at, data)),  # a gap parts a title from the table
            sum(map(bool, names[1:])),
            _is_labelled(block[at], rows[data]),
            any(map(is_time_header, names)),
            all(map(TAG.fullmatch, names[1:])),
            at,
        )

    choices = [at for at in words if at not in units and _could_name(rows[at])]
    if not choices and not isinstance(header, int):
        return None
    chosen = header if isinstance(header, int) else max(choices, key=merit)
    start = chosen + 1
    for at in range(start, data):
        texts, kinds = _texts(rows[at]), _kinds(rows[at])
        is_words = at in words and (kinds.count("w") > 1 or not _cell(texts, places[0]))
        if at in units or is_words or _REMARKS.fullmatch(texts[0]):
            start = at + 1
        elif kinds and not is_comment(rows[at]):
            break
    below = [block[at] for at in words if chosen < at < start and at in units]
    below = below or [block[at] for at in words if chosen < at < start and _may_be_units(block[at])]
    others = [block[at] for at in words if at not in (chosen, *units) and abs(at - chosen) < 4]
    names = _completed(block[chosen], others, _is_labelled(block[chosen], rows[data]))
    best = max(map(_units, below), key=lambda row: sum(map(_is_unit, row)), default=[])
    return Layout(names, best, start)


def _could_name(row: Row) -> bool:
    kinds = _kinds(row)
    unnamed_time = kinds == "w" and len(row) == 2 and not plain(row[0])
    return "v" not in kinds and "w" in kinds and (len(kinds) > 1 or unnamed_time)


def _is_labelled(texts: list[str], data: Row) -> bool:
    """Whether the word above the times says that the row holds the tags."""
    is_above_times = is_value(tidy(data[0])) and not any(map(is_time_header, texts))
    return is_above_times and bool(_TAGS.fullmatch(texts[0]))


def _completed(names: list[str], others: list[list[str]], labelled: bool) -> list[str]:
    """The header's other rows give the time its name, and tell equal names apart."""
    names = ["", *names[1:]] if labelled else list(names)
    for row in reversed(others):
        uses, group = Counter(names), ""
        for at, name in enumerate(names):
            group = _cell(row, at) or group
            if not name and is_time_header(_cell(row, at)):
                names[at] = group
            elif name and uses[name] > 1 and group and not is_time_header(name):
                is_generic = VALUE.fullmatch(bare := split(name)[0])
                names[at] = group + name.removeprefix(bare) if is_generic else f"{group}.{name}"
    return [names[0] or "time" * labelled, *names[1:]]


def _units(row: list[str]) -> list[str]:
    return ["" if UNITS.fullmatch(text) or tidy(text) is None else text for text in row]


def _is_unit(text: str) -> bool:
    return bool(text) and (is_clock_format(text) or as_unit(text) is not None)


def _are_units(row: list[str], earlier: list[list[str]]) -> bool:
    filled = {at: text for at, text in enumerate(_units(row)) if text}
    above = [names for names in earlier if all(_cell(names, at) for at in filled)]
    if not filled or not above:
        return bool(earlier and UNITS.fullmatch(row[0]))
    if UNITS.fullmatch(row[0]) or all(unbracketed(text) != text for text in filled.values()):
        return True
    at, first = next(iter(filled.items()))
    known = [text for text in filled.values() if _is_unit(text)]
    if any(any(names[:at]) for names in above) or (at and not any(above[-1][:at])):
        # Nothing stands under the time's name, as it would in a row of names.
        return bool(known) and (any(above[-1][:at]) or max(map(len, known)) > 1)
    # Pint reads the names t, T and h as tonne, tesla and hour.
    if is_clock_format(first) or (len(known) == len(filled) and first not in "tT"):
        return True
    under_time = any(is_time_header(name) for names in above for name in names)
    sure = [text for text in known if len(text) > 2 or UNIT_SIGN.search(text)]
    return under_time and (is_time_unit(first.lower()) or 2 * len(sure) >= len(filled))


def _may_be_units(row: list[str]) -> bool:
    """A row with no known unit holds descriptions or unknown units, which must not pass for SI."""
    texts = [text for text in row if text]
    brief = all(len(text) <= _LONGEST_UNIT for text in texts)
    signed = any(UNIT_SIGN.search(text) and text.count(" ") < 2 for text in texts)
    return not _REMARKS.fullmatch(row[0]) and (brief or signed)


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
