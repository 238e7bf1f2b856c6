"""The options of `read_table`, checked."""

from __future__ import annotations

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from ..modeling.errors import ModelError

Header = int | Literal["find"] | None


@dataclass(frozen=True)
class Options:
    sheet: str | int | None = None
    decimal: str | None = None
    dayfirst: bool | None = None
    encoding: str | None = None
    missing: list[object] = field(default_factory=list)
    timezone: dt.tzinfo | None = None
    sort: bool = False
    header: Header = "find"
    time: list[object] = field(default_factory=list)
    tags: str | bool | None = None
    units: Mapping[str, str] = field(default_factory=dict)

    def __post_init__(self) -> None:
        counts_rows = type(self.header) is int and self.header >= 0
        for name, is_right, takes in [
            ("decimal", self.decimal in (None, ".", ","), '"." or ","'),
            ("dayfirst", self.dayfirst in (None, True, False), "True or False"),
            ("sort", self.sort in (True, False), "True or False"),
            ("missing", _all(self.missing, str | int | float), "a list of words or numbers"),
            ("header", counts_rows or self.header in (None, "find"), "None or a row, from 0"),
            ("time", _all(self.time, str), "a column's name, or a list of them"),
            ("tags", self.tags in (None, False) or _all([self.tags], str), "a name or False"),
            (
                "units",
                isinstance(self.units, Mapping) and _all([*self.units, *self.units.values()], str),
                'a dict such as {"FI101": "kg/h"}',
            ),
        ]:
            if not is_right:
                raise ModelError(f"{name}= takes {takes}, and got {getattr(self, name)!r}.")


def _all(items: list[object], kind: object) -> bool:
    return all(isinstance(item, kind) for item in items)  # type: ignore[arg-type]
