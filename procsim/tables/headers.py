"""Separates a column's name from its unit, and finds the column that a name means."""

from __future__ import annotations

import re
import unicodedata
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from ..modeling.errors import ModelError, listing
from ..modeling.quantities import conversion
from .cells import Column

if TYPE_CHECKING:
    import pandas as pd

_BRACKETED = re.compile(r"(.*?)( ?)(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\})")
_JOINTS = [" / ", ", ", " in ", "/"]
# Pint skips punctuation that it does not know, and would read "a.u." as years times daltons.
_UNIT_LIKE = re.compile(r"(?:1 ?/|(?!\d|.\.))(?:[\w %°º˚℃℉/*^()·⋅⁻-]|\.(?!$)){1,60}")
UNIT_SIGN = re.compile(r"[/%°º℃℉²³]|(?i:\bdeg)")
_CLOCK_FORMAT = re.compile(
    r"(?i)(?=.*\w[-:/.]\w)(?:[ymdhs]{1,4}\b|min|sec|[-:/., 0])+|[ymdhs]{6,}|(?:utc|gmt)[-+\d:]*"
    r"|local(?: time)?|unix|epoch|[ecmp][sd]t|[cew]es?t|mes?z|[bij]st"
)
TIME_WORD = r"(?i:elapsed|date|zeit|uhrzeit|datum|temps|tiempo|time|epoch|unix)"
_TIME_NAME = re.compile(
    rf"t(?:_\w+|[.]?\d+)?|X_Value|{TIME_WORD}(?i:\b|_|time|stamp|stempel|\d).*|(?i:ts|seconds|minutes|hours|days?)"
)
_LONGEST = 200  # characters in a header that is searched for a unit


def plain(cell: object) -> str:
    """A header's text on one line, without the apostrophe that guards against formulas."""
    text = unicodedata.normalize("NFC", "" if cell is None else str(cell))
    text = " ".join(re.sub("[\ufeff\u200b]", "", text).split())
    return re.sub(r"^' ?(?=[-=+@])", "", text)


def unbracketed(text: str) -> str:
    match = _BRACKETED.fullmatch(text)
    return _inside(match) if match and not match[1] else text


def _inside(match: re.Match[str]) -> str:
    return (match[3] or match[4] or match[5] or "").strip()


def as_unit(text: str) -> str | None:
    """The spelling of a unit that procsim can parse, or None if the text is no unit."""
    text = unbracketed(text.strip())
    if text in ("-", "–", "—"):
        return ""
    if degrees := re.fullmatch(r"(?i)(?:[°º˚]|o(?=(?-i:C))|(deg)) ?([CF])", text):
        return ("deg" if degrees[1] else "°") + degrees[2].upper()
    if not _UNIT_LIKE.fullmatch(text):
        return None
    try:
        conversion(text, "s", "")
    except ModelError:
        return None
    return "%" if re.fullmatch("mol ?%", text) else text


def is_time_unit(text: str) -> bool:
    unit = as_unit(text)
    return bool(unit and conversion(unit, "s", ""))


def is_clock_format(text: str) -> bool:
    """Whether the text describes times, as hh:mm:ss does and m/s does not."""
    fits = len(text) <= 30 and _CLOCK_FORMAT.fullmatch(unbracketed(text))
    return bool(fits) and as_unit(text) is None


def is_named_time(header: str) -> bool:
    """Whether the name can hardly be anything else's, as t_wall or one in seconds can."""
    return bool(re.fullmatch(r"(?i)(?:date[ _/]?)?time(?:[ _]?stamp)?", split(header)[0]))


def is_time_header(header: str) -> bool:
    name, unit = split(header)
    return bool(_TIME_NAME.fullmatch(name) or (unit and is_time_unit(unit)))


def readings(header: str, *, every: bool = False) -> Iterator[tuple[str, str]]:
    """Each way to cut a header into a name and what may be its unit, or `every` conceivable one."""
    if len(header) > _LONGEST:
        return
    # A dotted name is a plant's variable, and what is glued to it is a component: tank.c[A].
    match = _BRACKETED.fullmatch(header)
    if match and (every or match[2] or "." not in match[1] or UNIT_SIGN.search(_inside(match))):
        yield re.sub(r"(?: ?[/,]| in)$", "", match[1]), _inside(match)
    name, _, last = header.rpartition(" ")
    if name[-1:].isalnum() and not name.endswith(" in") and UNIT_SIGN.search(last) and not match:
        yield name, last
    for joint in _JOINTS:
        name, found, unit = header.partition(joint)
        if found and (joint != "/" or "." not in name):
            yield name.strip(), unit


def split(header: str) -> tuple[str, str | None]:
    """The name and the unit. An unknown unit stays in the name, lest it pass for SI."""
    for name, written in readings(header):
        if name and is_clock_format(written):
            return name, None
        if name and (unit := as_unit(written)) is not None:
            return name, unit
    return header, None


def name_and_unit(column: Column) -> tuple[str, str | None]:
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


def names_of(column: Column) -> list[str]:
    """What a user may call the column: its whole header, or its name alone."""
    return [column.header, *(name for name, _ in readings(column.header, every=True))]


def with_unit_given(column: Column, name: str, unit: str) -> Column:
    """The column, called `name`, with the user's unit in place of any that its source gives."""
    if unit and as_unit(unit) is None and not is_clock_format(unit):
        conversion(unit, "s", f"units= of {name!r}")  # says what is wrong with it
    if name == column.header and " " in name:
        name = split(name)[0]
    return replace(column, header=name, unit=unit or "-")


def labels(columns: list[Column], known: Mapping[str, str | None]) -> list[tuple[str, str | None]]:
    """A distinct name, and a unit, for each column. The names in `known` are already split."""
    found = [
        (column.header, known[column.header])
        if column.header in known and not column.unit
        else name_and_unit(column)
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


def column_named(table: pd.DataFrame, name: str) -> str | None:
    """The column of a `read_table` result that `name` means, or None if there is none.

    An exact name comes first, then a whole header, then either in any letter case and spacing,
    and last a name that still carries an unknown unit.
    """
    if name in table.columns:
        return name
    known = table.attrs.get("headers", {})
    headers = {column: known.get(column, column) for column in table.columns}
    found = [column for column, header in headers.items() if header == name] or [
        column
        for column, header in headers.items()
        if folded(name) in (folded(column), folded(header))
    ]
    found = found or [
        column for column in headers if any(folded(name) == folded(n) for n, _ in readings(column))
    ]
    if len(found) > 1:
        raise ModelError(
            f"{name!r} could mean any of the columns {listing(map(repr, found))}. Spell the "
            "column's name exactly, with its letter case."
        )
    return found[0] if found else None


def folded(name: object) -> str:
    return "".join(unicodedata.normalize("NFKC", str(name)).casefold().split())
