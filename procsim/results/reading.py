"""Turns a user's key into numbers, in the unit asked for."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ..modeling.errors import ModelError, listing, warn
from ..modeling.expression import TIME, Expr, Key, Scalar, Symbol
from ..modeling.quantities import Numbers, conversion, convert
from ..modeling.spellings import without_gauge
from ..modeling.system import System
from ..modeling.typed_units import scaling
from ..modeling.vector import Vector
from .trajectory import Trajectory

# What a result is asked for: a key, or a key and the unit in which it is wanted.
Asked: TypeAlias = Key | tuple[Key, str]
# A `units=`: units that each serve for their dimension, or a dict of them by `Key`.
UnitsGiven: TypeAlias = str | Sequence[str] | Mapping[Any, str]


class Labelled(Expr):
    """An expression under a name of the user's choosing."""

    __slots__ = ("name", "unit")

    def __init__(self, name: str, system: System, key: object) -> None:
        item = system.find(key)
        if isinstance(item, Vector):
            raise ModelError(f"The label {name!r} is for one value. Name one component of it.")
        super().__init__("link", (item,))
        self.name, self.unit = name, system.unit_of(item)

    def __repr__(self) -> str:
        return self.name


def read(trajectory: Trajectory, key: object) -> np.ndarray:
    """A value for each record; a per-component variable has a column for each component."""
    system = trajectory.dae.system
    key, unit = key if isinstance(key, tuple) and len(key) == 2 else (key, None)
    item = system.find(key)
    several = isinstance(item, Vector)
    values = checked(trajectory, list(item) if several else [item])
    if unit is not None:
        values = convert(
            values, system.unit_of(item), unit, label(system, item), _is_difference(item)
        )
    return values if several else values[:, 0]


def _unlabelled(item: object) -> object:
    return item.args[0] if isinstance(item, Labelled) else item


def _is_difference(item: object) -> bool:
    return getattr(_unlabelled(item), "difference", False)


def checked(trajectory: Trajectory, items: Sequence[Scalar]) -> np.ndarray:
    """Evaluate, and warn of a result that is not a number."""
    values = trajectory.evaluate(items)
    broken = ~np.isfinite(values)
    if broken.any():
        names = listing(str(item) for item, bad in zip(items, broken.any(axis=0)) if bad)
        warn(
            f"{names}: not a finite number, first at {trajectory.dae.system.independent} = "
            f"{trajectory.t[broken.any(axis=1).argmax()]:.6g}. Check its equation for a division "
            "by zero, or a root or logarithm of a negative number."
        )
    return values


def listed(trajectory: Trajectory) -> list[Symbol]:
    """What a table of results shows: the variables, and the parameters that were changed."""
    dae = trajectory.dae
    changed = set(trajectory.changed_parameters())
    return [
        item
        for item in dae.system.named.values()
        if isinstance(item, Symbol)
        and not getattr(item, "quiet", False)
        and (item in dae.unknowns or item in changed or getattr(item, "shown", False))
    ]


def label(system: System, item: object) -> str:
    return system.independent if item is TIME else getattr(item, "name", None) or str(item)


def heading(name: str, unit: str | None) -> str:
    return f"{name} [{unit}]" if unit else name


class Units:
    """The units that a user asked for: a dict by variable, or a list that applies by dimension."""

    def __init__(self, system: System, asked: object) -> None:
        self._system = system
        self._by_item: dict[object, str] = {}
        self._by_dimension: list[str] = []
        if isinstance(asked, Mapping):
            for key, unit in asked.items():
                item = TIME if isinstance(key, str) and key == "time" else system.find(key)
                self._by_item |= dict.fromkeys(item if isinstance(item, Vector) else [item], unit)
        elif isinstance(asked, str | list | tuple):
            self._by_dimension = [asked] if isinstance(asked, str) else list(asked)
        elif asked is not None:
            raise ModelError(f'units= is {asked!r}. Give ["bar", "min"] or {{"drum.P": "bar"}}.')
        self._unused = set(self._by_dimension)
        self._is_shown = False
        self._typed_time: str | None = None

    @classmethod
    def shown(cls, system: System, asked: object = None, time: str | None = None) -> Units:
        """For people to read: what was not asked for is as it was typed, and time is in `time`."""
        units = cls(system, asked)
        units._is_shown, units._typed_time = True, time
        return units

    def named_for(self, item: object) -> str | None:
        """The unit that a dict has asked for this very item."""
        return self._by_item.get(item, self._by_item.get(_unlabelled(item)))

    def apply(
        self, item: object, values: Numbers, own: str | None = None, prefer: str | None = None
    ) -> tuple[Numbers, str | None]:
        """The values in the unit to be shown, and that unit.

        `own` is theirs, if `item` has none. One to `prefer` goes before the typed one, if it fits.
        """
        own = self._system.unit_of(item) if own is None else own
        wanted = self.named_for(item)
        if wanted is None and own is not None:
            fitting = (unit for unit in self._by_dimension if conversion(own, unit, "units="))
            wanted = next(fitting, None)
        self._unused.discard(wanted or "")
        if wanted is None and None not in (own, prefer) and scaling(str(prefer), own or ""):
            wanted = prefer
        if wanted is None and self._is_shown:
            is_time = item is TIME
            wanted = (
                self._typed_time if is_time else self._system.shown_unit(_unlabelled(item), own)
            )
        if wanted is not None and _is_difference(item):
            wanted = without_gauge(wanted)
        return self.convert(item, values, wanted, own), own if wanted is None else wanted

    def convert(
        self, item: object, values: Numbers, unit: str | None, own: str | None = None
    ) -> Numbers:
        own = self._system.unit_of(item) if own is None else own
        if unit is None or unit == own:
            return values
        return convert(values, own, unit, label(self._system, item), _is_difference(item))

    def require_all_used(self) -> None:
        if self._unused:
            raise ModelError(
                f"units= asks for {listing(sorted(self._unused))}, but nothing shown has that "
                "dimension. Check the spelling, and that the variable was declared with a unit."
            )
