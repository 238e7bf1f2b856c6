"""What one flowsheet offers its own copies of the units, while they write their equations."""

from __future__ import annotations

import functools
import re
from collections import defaultdict
from collections.abc import Callable, Iterable
from typing import Any, Generic, Protocol, TypeVar

from ..modeling.adoption import adopt_all
from ..modeling.errors import ModelError, listing
from ..modeling.expression import Expr, Link, Param, Symbol
from ..modeling.system import Statement, System
from ..modeling.vector import Vector
from .fields import component_key, symbols_of
from .ledger import Ledger
from .ports import PORT_UNITS


class Member(Protocol):
    name: str
    _lineage: tuple[int, ...]  # its serial number, then those of the units it was copied from
    _symbols: dict[str, Any]

    def _value(self, name: str) -> Any: ...


_Written = TypeVar("_Written")
_Unit = TypeVar("_Unit", bound=Member)


class Site(Generic[_Unit]):
    def __init__(self, system: System, initials: dict[str, dict[str, object]]) -> None:
        """`initials` stand for some units' own `initial=`, by their names."""
        self.initials = initials
        self.is_in_si = True  # a bare model's equations may be in any units
        self.system, self.ledger = system, Ledger(system)
        self.units: dict[str, _Unit] = {}
        self.typical_flow = Link()  # known once the vessels are sized
        self.drivers: dict[Param, str] = {}
        self.declared: set[Symbol | Vector] = set()
        self._kept = {"": system.adopted}
        self._copies: dict[int, list[_Unit]] = defaultdict(list)
        # The assembler supplies these: to add equations under a unit's name, and to fill in the
        # properties of streams that are asked for after it has finished.
        self.write: Callable[[str, Iterable[Statement]], None]
        self.complete: Callable[[], None] = lambda: None
        system.resolver, system.at_port = functools.partial(self._resolve, ""), self.at_port

    def add(self, unit: _Unit) -> None:
        self.units[unit.name] = unit
        for serial in unit._lineage:
            self._copies[serial].append(unit)

    def remove(self, name: str) -> None:
        unit = self.units.pop(name)
        for serial in unit._lineage:
            self._copies[serial].remove(unit)

    def declare(self, item: Symbol | Vector, shared: bool = False) -> None:
        """A `shared` symbol, such as a reaction's, may repeat another's name."""
        if item not in self.declared:
            self.declared.update([item, *symbols_of(item)])
            self.system.declare(item, hidden=shared and item.name in self.system.named)

    def drive(self, driver: str, parameter: Param, free: bool) -> None:
        """Give a parameter to a unit; with `free`, as an unknown whose equation that yields."""
        if self.drivers.setdefault(parameter, driver) != driver:
            raise ModelError(
                f"{self.drivers[parameter]} and {driver} both drive {parameter.name}. Remove one "
                "of them."
            )
        parameter.shown = True
        self.system.freed += [parameter] * free

    def copy_of(self, serial: int, asker: str, local: str = "") -> _Unit | None:
        """This plant's copy of a unit. Of several, that in the same subflowsheet as `asker`."""
        copies = self._copies.get(serial, [])
        if len(copies) < 2:
            return copies[0] if copies else None
        for scope in scopes(asker):
            near = [unit for unit in copies if unit.name.startswith(scope)]
            exact = [unit for unit in near if unit._lineage[0] == serial]
            if len(exact or near) == 1:
                return (exact or near)[0]
            if near:
                break
        names = [f"{unit.name}.{local}".rstrip(".") for unit in copies]
        raise ModelError(
            f"This plant holds {len(copies)} copies of that unit, in its subflowsheets. Name one: "
            f"{listing(names)}."
        )

    def adopt(self, asker: str, values: list[_Written]) -> list[_Written]:
        """What a unit wrote in the symbols of other units, in those of this plant's copies."""
        kept = self._kept.setdefault(scopes(asker)[0], {})
        return adopt_all(values, functools.partial(self._resolve, asker), kept)

    def at_port(self, name: str) -> Expr | Vector | None:
        """What a name such as "valve.outlet.T" stands for, or None."""
        for scope in scopes(name)[:-1]:
            if (unit := self.units.get(scope[:-1])) is not None:
                found = _at_port(unit, name[len(scope) :])
                self.complete()
                return found if isinstance(found, Expr | Vector) else None
        return None

    def _resolve(self, asker: str, item: Symbol | Vector) -> Any:
        assert item.origin is not None
        serial, local = item.origin
        if any(unit._symbols.get(local) is item for unit in self._copies.get(serial, ())):
            return item
        if (unit := self.copy_of(serial, asker, local)) is None:
            return None
        if not local or local in unit._symbols:
            return unit._symbols[local] if local else unit
        found = _at_port(unit, local)
        self.complete()
        return found


class _Reading(Link):
    """An expression with its name and its unit, as a result needs them."""

    __slots__ = ("name", "unit")

    def __init__(self, value: Expr, name: str, unit: str | None) -> None:
        super().__init__()
        self.args, self.name, self.unit = (value,), name, unit


def _at_port(unit: Member, path: str) -> Any:
    """What a name such as "inlet.flows[water]" or "outlet.material.T" stands for, or None."""
    match = re.fullmatch(r"(\w+(?:\[\d+\])?)\.((?:arriving\.|material\.)?)(.+)", path)
    if match is None:
        return None
    quantity, component = component_key(match[3])
    try:
        found = unit._value(match[1])
        if match[2] or not hasattr(found, quantity):
            found = getattr(found, match[2][:-1] or "material")
        found = getattr(found, quantity)
    except (AttributeError, KeyError):
        return None
    found = found if component is None else found[component]
    is_bare = isinstance(found, Expr) and not isinstance(found, Symbol)
    return _Reading(found, f"{unit.name}.{path}", PORT_UNITS.get(quantity)) if is_bare else found


def scopes(name: str) -> list[str]:
    """The prefixes of the subflowsheets that hold a unit, from the innermost out, and then ""."""
    ends = [index + 1 for index, letter in enumerate(name) if letter == "."]
    return [name[:end] for end in [*ends[::-1], 0]]
