"""Tells which of a header's rows holds the names, which the units, and which descriptions."""

from __future__ import annotations

import re
from collections import Counter

from .cells import tidy
from .headers import (
    UNIT_SIGN,
    as_unit,
    is_clock_format,
    is_time_header,
    is_time_unit,
    split,
    unbracketed,
)

TAG = re.compile(r"(?=.*[A-Za-z]\W?\d\d|.*\d\d\W?[A-Za-z]{2})\S+")  # FI101, 21-TI-5.PV
VALUE = re.compile(r"(?i)_?(?:val(?:ue)?|(?:mess)?wert|pv|reading|result|avg|average|data)")
UNITS = re.compile(r"(?i)(?:eng(?:ineering)?[ ._]*)?units?(?: of measure)?:?|uom|eu|einheit")
# Words in the first cell that say what their row holds.
_TAGS = re.compile(r"(?i)(?:tag|point|channel|signal)s?[ _]?(?:name|id)?:?|name:?")
REMARKS = re.compile(r"(?i)(?:desc\w*|comment|min\w*|max\w*|low|high|zero|span|range|type):?")
_LONGEST_UNIT = 8  # characters, in a row that may as well hold descriptions


def cell_at(row: list[str], position: int) -> str:
    return row[position] if position < len(row) else ""


def merit(row: list[str], places: list[int], over_time: bool, above_units: bool) -> list[int]:
    """The signs that a row names the columns at `places`, the weightiest first."""
    names = [cell_at(row, place) for place in places]
    return [
        sum(map(bool, names[1:])),
        _is_labelled(row, over_time),
        any(map(is_time_header, names)),
        above_units,
        any(split(name)[1] for name in names),
        all(map(TAG.fullmatch, names[1:])),
    ]


def _is_labelled(row: list[str], over_time: bool) -> bool:
    """Whether the word above the times says that the row holds the tags."""
    return over_time and not any(map(is_time_header, row)) and bool(_TAGS.fullmatch(row[0]))


def names_in(row: list[str], others: list[list[str]], over_time: bool) -> list[str]:
    """The header's other rows give the time its name, and tell equal names apart."""
    names = ["", *row[1:]] if _is_labelled(row, over_time) else list(row)
    for other in reversed(others):
        uses, group = Counter(names), ""
        for at, name in enumerate(names):
            group = cell_at(other, at) or group
            if not name and is_time_header(cell_at(other, at)):
                names[at] = group
            elif name and uses[name] > 1 and group and not is_time_header(name):
                is_generic = VALUE.fullmatch(bare := split(name)[0])
                names[at] = group + name.removeprefix(bare) if is_generic else f"{group}.{name}"
    return [names[0] or "time" * _is_labelled(row, over_time), *names[1:]]


def units_in(sure: list[list[str]], rows: list[list[str]]) -> list[str]:
    """Of the `sure` rows of units, the one with most known. Else any of `rows` that may be one."""
    choices = map(_units, sure or filter(_may_be_units, rows))
    return max(choices, key=lambda row: sum(map(_is_unit, row)), default=[])


def _units(row: list[str]) -> list[str]:
    return ["" if UNITS.fullmatch(text) or tidy(text) is None else text for text in row]


def _is_unit(text: str) -> bool:
    return bool(text) and (is_clock_format(text) or as_unit(text) is not None)


def are_units(row: list[str], earlier: list[list[str]]) -> bool:
    filled = {at: text for at, text in enumerate(_units(row)) if text}
    above = [names for names in earlier if all(cell_at(names, at) for at in filled)]
    if not filled or not above:
        return bool(earlier and UNITS.fullmatch(row[0]))
    if UNITS.fullmatch(row[0]) or all(unbracketed(text) != text for text in filled.values()):
        return True
    at, first = next(iter(filled.items()))
    known = [text for text in filled.values() if _is_unit(text)]
    if at > 0:  # nothing stands under the time's name, as it would in a row of names
        return any(len(text) > 1 or any(above[-1][:at]) for text in known)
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
    return not REMARKS.fullmatch(row[0]) and (brief or signed)
