"""Separates a column's name from its unit, and finds the column that a name means."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from ..modeling.errors import ModelError, listing
from ..modeling.quantities import conversion
from .cells import Column

_BRACKETED = re.compile(r"(.*?)( ?)(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\))")
_JOINTS = [" / ", ", ", " in ", "/"]
# Pint skips punctuation that it does not know, and would read "a.u." as years times daltons.
_UNIT_LIKE = re.compile(r"(?:1 ?/|(?!\d))(?:[\w %°℃℉/*^()·⋅⁻-]|(?<=\d)\.(?=\d)){1,60}")
_SYNONYMS = {"-": "", "–": "", "—": "", "mol%": "%", "mol %": "%"}
_DEGREES = re.compile(r"(?i)(?:[°º˚]|o(?=(?-i:C))|deg) ?([CF])")
_CLOCK_FORMAT = re.compile(r"(?i)(?=.*\w[-:/.]\w)(?:[ymdhs]{1,4}\b|min|sec|[-:/., 0])+|utc|hhmmss")
_TIME_NAME = re.compile(
    r"t(?:_\w+)?|(?i:(?:elapsed|date|zeit|datum|temps|tiempo|time)(?:\b|_|time|stamp).*"
    r"|seconds|minutes|hours|days?)"
)


def plain(cell: Any) -> str:
    """A header's text on one line, without the apostrophe that guards against formulas."""
    text = unicodedata.normalize("NFC", "" if cell is None else str(cell))
    text = " ".join(re.sub("[\ufeff\u200b]", "", text).split())
    return re.sub(r"^' ?(?=[-=+@])", "", text)


def unbracketed(text: str) -> str:
    match = _BRACKETED.fullmatch(text)
    return (match[3] or match[4] or "").strip() if match and not match[1] else text


def as_unit(text: str) -> str | None:
    """The spelling of a unit that procsim can parse, or None if the text is no unit."""
    text = unbracketed(text.strip())
    if text in _SYNONYMS:
        return _SYNONYMS[text]
    if degrees := _DEGREES.fullmatch(text):
        return ("deg" if text[0] in "dD" else "°") + degrees[1].upper()
    if not _UNIT_LIKE.fullmatch(text) or re.search(r"\w ?%", text):
        return None
    try:
        conversion(text, "s", "")
    except ModelError:
        return None
    return text


def is_time_unit(text: str) -> bool:
    unit = as_unit(text)
    return bool(unit and conversion(unit, "s", ""))


def is_clock_format(text: str) -> bool:
    """Whether the text describes times, as hh:mm:ss does."""
    return len(text) <= 30 and bool(_CLOCK_FORMAT.fullmatch(unbracketed(text)))


def is_time_header(header: str) -> bool:
    name, unit = split(header)
    return bool(_TIME_NAME.fullmatch(name) or (unit and is_time_unit(unit)))


def _readings(header: str) -> Iterator[tuple[str, str]]:
    # A dotted name is a plant's variable, and what is glued to it is a component: tank.c[A].
    match = _BRACKETED.fullmatch(header)
    if match and (match[2] or "." not in match[1]):
        yield re.sub(r"(?: ?[/,]| in)$", "", match[1]), match[3] or match[4] or ""
    for joint in _JOINTS:
        name, found, unit = header.partition(joint)
        if found and (joint != "/" or "." not in name):
            yield name.strip(), unit


def split(header: str) -> tuple[str, str | None]:
    """The name and the unit. An unknown unit stays in the name, lest it pass for SI."""
    for name, written in _readings(header) if len(header) <= 200 else ():
        if name and is_clock_format(written):
            return name, None
        if name and (unit := as_unit(written)) is not None:
            return name, unit
    return header, None


def _name_and_unit(column: Column) -> tuple[str, str | None]:
    name, unit = split(column.header)
    written = column.unit
    if not written or is_clock_format(written):
        return name, unit
    below = as_unit(written)
    if below is None:
        return f"{column.header} [{unbracketed(written)}]", None
    if unit is None or not column.header.removeprefix(name).startswith((" ", ",")):
        return (name if unit == below else column.header) if unit else name, below
    if below and conversion(unit, below, name) != (1.0, 0.0):
        raise ModelError(
            f"{column.origin}, column {column.header!r}: the row of units says {written!r}, "
            "which is not the header's unit. Delete the one that is wrong."
        )
    return name, unit


def labels(columns: list[Column], known: Mapping[str, Any]) -> list[tuple[str, str | None]]:
    """A distinct name, and a unit, for each column. The names in `known` are already split."""
    found = [
        (column.header, known[column.header]) if column.header in known else _name_and_unit(column)
        for column in columns
    ]
    uses = Counter(name for name, _ in found)
    seen: dict[str, Column] = {}
    for index, (column, (name, unit)) in enumerate(zip(columns, found)):
        if uses[name] > 1 and column.header != name:
            # Side by side, c[A] and c[B] are components, whatever pint makes of A and B.
            spaced = column.header.removeprefix(name).startswith((" ", ","))
            name = column.header
            found[index] = name, unit if spaced or column.unit else None
        if (other := seen.setdefault(name, column)) is not column:
            raise ModelError(
                f"{column.origin}: columns {other.position + 1} and {column.position + 1} are "
                f"both named {name!r}. Rename or delete one of them."
            )
    return found


def column_named(table: Any, name: str) -> str | None:
    """The column of a `read_table` result that `name` means, or None if there is none.

    An exact name comes first, then a whole header, then either in any letter case and spacing.
    """
    if name in table.columns:
        return name
    known = table.attrs.get("headers", {})
    headers = {column: known.get(column, column) for column in table.columns}
    found = [column for column, header in headers.items() if header == name] or [
        column
        for column, header in headers.items()
        if _folded(name) in (_folded(column), _folded(header))
    ]
    if len(found) > 1:
        raise ModelError(
            f"{name!r} could mean any of the columns {listing(map(repr, found))}. Spell the "
            "column's name exactly, with its letter case."
        )
    return found[0] if found else None


def _folded(name: Any) -> str:
    return "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
