"""What a user has drawn: units, the joins between them, and subflowsheets of more."""

from __future__ import annotations

from collections.abc import Iterable
from typing import Any, TypeAlias

from ..model import checked_name
from ..modeling.errors import ModelError, UnknownField, listing, suggestion
from .ports import Chain, Joinable, Port
from .unit import Unit

# A unit, a subflowsheet or a chain of them, or a list of such.
Drawn: TypeAlias = "Joinable | Iterable[Drawn]"


class Drawing:
    """The `units` by name and the `joins` of their ports, in the order in which they were met."""

    def __init__(self, items: Iterable[Drawn], what: str = "Flowsheet") -> None:
        self.units: dict[str, Unit] = {}
        self.joins: dict[tuple[Port, Port], None] = {}
        self.subflowsheets: dict[str, Subflowsheet] = {}
        self._what = what
        self._read(items)
        if not self.units:
            raise ModelError(f"The {what} is empty. Give it chains such as feed >> tank.")

    def _read(self, item: object) -> None:
        if isinstance(item, Unit):
            self._add(item)
        elif isinstance(item, Subflowsheet):
            self._include(item)
        elif isinstance(item, Chain):
            for join in item.joins():
                for port in join:
                    self._read(port.unit)
                self.joins[join] = None
        elif isinstance(item, Iterable) and not isinstance(item, str):
            for part in item:
                self._read(part)
        else:
            raise ModelError(
                f"A {self._what} takes units, and chains such as feed >> tank, and got {item!r}."
            )

    def _add(self, unit: Unit) -> None:
        if isinstance(unit._subflowsheet, Subflowsheet):
            self._include(unit._subflowsheet)
        if self.units.setdefault(unit.name, unit) is not unit:
            raise ModelError(
                f"Two units have the name {unit.name!r}: a {type(self.units[unit.name]).__name__} "
                f"and a {type(unit).__name__}. Give each a name of its own."
            )

    def _include(self, skid: Subflowsheet) -> None:
        if self.subflowsheets.get(skid.name) is skid:
            return
        if self.subflowsheets.setdefault(skid.name, skid) is not skid:
            raise ModelError(
                f"Two subflowsheets have the name {skid.name!r}. Give each a name of its own."
            )
        for unit in skid.units.values():
            self._add(unit)
        self.joins |= dict.fromkeys(skid._joins)


class Subflowsheet(Joinable):
    """A group of units that joins like one: a skid. It may hold controllers, and others like it.

    `chains` are whatever a `Flowsheet` takes. `inlet` and `outlet` are the units or ports that `>>`
    joins, and each other keyword in `ports` names one more. It copies its units, and puts its own
    name before theirs, so the same chains can serve several. `skid.drum` is its copy of the unit
    "drum", whose results are "skid.drum.P" and so on. A controller in it may name variables without
    that prefix.
    """

    def __init__(
        self,
        name: str,
        *chains: Drawn,
        inlet: Joinable | None = None,
        outlet: Joinable | None = None,
        **ports: Joinable,
    ) -> None:
        self.name = checked_name(name, "Subflowsheet")
        self._drawing = drawing = Drawing(chains, f"Subflowsheet {name!r}")
        self.units = {key: unit._copy(prefix=f"{name}.") for key, unit in drawing.units.items()}
        for unit in self.units.values():
            unit._subflowsheet = self
        self._joins = [(self._own(a, ""), self._own(b, "")) for a, b in drawing.joins]
        self._ports: dict[str, Port] = {
            f"{inner.name}.{key}": self._own(port, key)
            for inner in drawing.subflowsheets.values()
            for key, port in inner._ports.items()
        }
        for key, end in {"inlet": inlet, "outlet": outlet, **ports}.items():
            if end is not None:
                self._ports[key] = self._own(self._port_at(end, key), key)

    def _port_at(self, end: object, key: str) -> Port:
        if not isinstance(end, Joinable):
            raise ModelError(f"{self.name}: {key}= is {end!r}. Give one of its units, or a port.")
        if key in ("inlet", "outlet"):
            try:
                return end._end(key == "inlet")
            except ModelError as error:
                raise ModelError(f"{self.name}, {key}=: {error}") from None
        if key in self.units or key in ("name", "units"):
            raise ModelError(f"{self.name}: the name {key!r} is taken. Call the port otherwise.")
        if isinstance(end, Port):
            return end
        joined = {port for join in self._drawing.joins for port in join}
        free = [port for port in getattr(end, "_ports", ()) if port not in joined]
        if not isinstance(end, Unit) or len(free) != 1:
            choices = listing(port.label for port in free if isinstance(port, Port))
            raise ModelError(
                f"{self.name}: {key}= must name one port, such as {choices or 'a.inlet'}."
            )
        return free[0]

    def _own(self, port: Port, key: str) -> Port:
        """This subflowsheet's copy of a port."""
        if self._drawing.units.get(port.owner) is not port.unit:
            raise ModelError(
                f"{self.name}: {key}= is {port.label}, whose unit is not in this Subflowsheet. "
                "List it among the chains."
            )
        return self.units[port.owner]._value(port.name)

    def _end(self, inlet: bool) -> Port:
        kind = "inlet" if inlet else "outlet"
        if kind not in self._ports:
            named = [f"{self.name}.{k}" for k, p in self._ports.items() if p.is_inlet == inlet]
            raise ModelError(
                f"{self.name} has no {kind}, so it cannot stand on that side of >>. Give it {kind}="
                + (f", or name a port: {listing(named)}." if named else ".")
            )
        return self._ports[kind]

    def __getitem__(self, name: str) -> Any:
        """A port or a unit, by its name within this subflowsheet."""
        members = {**self.units, **self._ports}
        if name in members:
            return members[name]
        if any(key.startswith(f"{name}.") for key in members):
            return _Section(self, f"{name}.")
        raise UnknownField(
            f"{self.name} has no unit or port {name!r}. " + suggestion(name, members)
        )

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or "_ports" not in vars(self):
            raise AttributeError(name)
        return self[name]

    def __repr__(self) -> str:
        return f"<Subflowsheet {self.name!r}: {listing(self.units)}>"


class _Section(Joinable):
    """A subflowsheet within another."""

    def __init__(self, whole: Subflowsheet, prefix: str) -> None:
        self._whole, self._prefix = whole, prefix

    def _end(self, inlet: bool) -> Port:
        return self["inlet" if inlet else "outlet"]

    def __getitem__(self, name: str) -> Any:
        return self._whole[self._prefix + name]

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return self[name]
