"""The units in which a user typed a model's quantities, and in which they are therefore shown.

A quantity is shown in the unit that was typed for it: for its value, its initial value, or the set
point of its controller. Any other is shown in the unit most often typed for its dimension, in its
own piece of equipment or else in the plant; lengths, areas and pure numbers go by name instead.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import TypeVar

from .errors import ModelError
from .expression import Param, Symbol
from .quantities import conversion, is_quantity, split
from .spellings import without_gauge

# A level has nothing in common with a pipe's roughness, nor a mole fraction with an efficiency.
_BY_NAME = ("", "m", "m2")
# The zero of °C or barg is passed on only to what is named as a temperature or a pressure is, for
# a user's own variable in kelvins may be a difference, or E/R.
_ABSOLUTE = re.compile(r"(?:.*_)?(?:[TPp][a-z0-9]{0,4}|(?i:temp|press)[a-z]*)(?:_.*)?")
_DIFFERENCE = re.compile(r"(?i)diff|delta|rise|drop|err|approach|dev")
_Item = TypeVar("_Item")


def typed_unit(typed: object) -> str | None:
    """The unit in a value that has been read already, or None for a bare number."""
    if is_quantity(typed):
        short = format(typed.units, "~C").replace("**", "^")
        return short.replace("Δ°", "delta_deg") or None
    return split(typed, "")[1] if isinstance(typed, str) else None


class ShownUnits:
    """What was typed for some symbols, sorted so as to answer for any quantity of their model."""

    def __init__(self, symbols: Iterable[Symbol]) -> None:
        self._signals: dict[str, list[Symbol]] = defaultdict(list)
        self._votes: dict[tuple[str, bool, str], Counter[str]] = defaultdict(Counter)
        for symbol in symbols:
            if symbol.typed_unit is None or symbol.unit is None:
                continue
            self._signals[_signal(symbol).name].append(symbol)
            if symbol.unit in _BY_NAME:
                scopes = [f".{_field(_signal(symbol).name)}"]
            else:
                scopes = [symbol.owner, ""] if symbol.owner else [""]
            for scope in scopes:
                self._votes[symbol.unit, symbol.difference, scope][symbol.typed_unit] += 1

    def of(self, item: object, own: str) -> str:
        """The unit for an item whose numbers are in `own`. With no item, that for any such."""
        is_difference = getattr(item, "difference", False)
        unit, is_absolute = self._typed_for(item, is_difference), True
        if unit is None:
            source = _signal(item)
            name = _field(getattr(source, "name", ""))
            unit = self._typed_for_its_like(own, is_difference, getattr(source, "owner", ""), name)
            is_absolute = not name or bool(
                _ABSOLUTE.fullmatch(name) and not _DIFFERENCE.search(name)
            )
        if unit is None or (found := scaling(unit, own)) is None:
            return str(own)
        if not found[1] or (is_absolute and not is_difference):
            return unit
        if scaling(unit, "Pa"):
            return without_gauge(unit)
        return "delta_degF" if is_difference and "F" in unit.upper() else str(own)

    def _typed_for(self, item: object, is_difference: bool) -> str | None:
        if isinstance(item, Param) and item.typed_unit:
            return item.typed_unit
        source = _signal(item)
        typed = self._signals.get(getattr(source, "name", ""), [])
        typed = [symbol for symbol in typed if is_difference or not symbol.difference]
        typed.sort(key=lambda symbol: (_field(symbol.name) != "setpoint", symbol is not source))
        return typed[0].typed_unit if typed else None

    def _typed_for_its_like(
        self, own: str, is_difference: bool, owner: str, name: str
    ) -> str | None:
        # A difference of 5 K says nothing of how temperatures are liked.
        kinds = [False] if own == "K" and not is_difference else [is_difference, not is_difference]
        for kind in kinds:
            for scope in [f".{name}"] if own in _BY_NAME else [owner, ""]:
                if votes := self._votes.get((own, kind, scope)):
                    return votes.most_common(1)[0][0]
        return None


def _signal(item: _Item) -> _Item:
    """What a block's quantity takes its unit from, through any sensors and cascades."""
    seen = {id(item)}
    while (like := getattr(item, "like", None)) is not None and id(like) not in seen:
        seen.add(id(item := like))
    return item


def _field(name: str) -> str:
    return re.sub(r"\[.*?\]", "", name).rpartition(".")[2]


def scaling(unit: str, own: str) -> tuple[float, float] | None:
    """The factor and the offset from a typed unit to an item's own, if there are such."""
    try:
        return conversion(unit, own, "")
    except ModelError:  # a concentration by mass, of a component with no molar mass
        return None
