"""The units and streams that a user drew, checked for what cannot work."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from typing import Any

from ..modeling.errors import ModelError
from .ports import Chain, Port
from .stream import Offer, Stream
from .unit import Unit


class _Groups:
    """Disjoint sets."""

    def __init__(self) -> None:
        self._parent: dict[Any, Any] = {}

    def find(self, item: Any) -> Any:
        parent = self._parent
        while parent.setdefault(item, item) != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    def join(self, first: Any, second: Any) -> None:
        self._parent[self.find(first)] = self.find(second)


def _flattened(items: Iterable[Any]) -> Iterator[Chain | Unit]:
    for item in items:
        if isinstance(item, Chain | Unit):
            yield item
        elif isinstance(item, Iterable) and not isinstance(item, str):
            yield from _flattened(item)
        else:
            raise ModelError(
                f"A Flowsheet takes units, and chains such as feed >> tank, and got {item!r}."
            )


class Network:
    def __init__(self, items: Iterable[Any]) -> None:
        self.units: dict[str, Unit] = {}
        joins: dict[tuple[Port, Port], None] = {}
        for item in _flattened(items):
            if isinstance(item, Unit):
                self._add(item)
            for source, target in item.joins() if isinstance(item, Chain) else ():
                self._add(source.unit)
                self._add(target.unit)
                joins[source, target] = None
        if not self.units:
            raise ModelError("The Flowsheet is empty. Give it chains such as feed >> tank.")
        self.ports = [port for unit in self.units.values() for port in unit._ports]
        for port in self.ports:
            port.streams = []
        self.unresolved: list[tuple[Offer, str, Any]] = []
        self.streams = [self._join(source, target) for source, target in joins]
        for port in self.ports:
            port.streams.sort(key=lambda stream: stream.source.label)
        self._require_connected()
        self._spread_fluids()
        self._require_one_pressure()
        self._spread_nominals()

    def _add(self, unit: Unit) -> None:
        if self.units.setdefault(unit.name, unit) is not unit:
            raise ModelError(
                f"Two units have the name {unit.name!r}: a {type(self.units[unit.name]).__name__} "
                f"and a {type(unit).__name__}. Give each a name of its own."
            )

    def _join(self, source: Port, target: Port) -> Stream:
        for port, other, cure in ((source, target, "Splitter"), (target, source, "Mixer")):
            if port.streams and not port.many:
                earlier = port.streams[0].source if port.is_inlet else port.streams[0].target
                raise ModelError(
                    f"{port.label} is joined twice, to {earlier.unit.name} and to "
                    f"{other.unit.name}. It takes one stream: put a ps.{cure} between them."
                )
        stream = Stream(source, target, self.unresolved)
        source.streams.append(stream)
        target.streams.append(stream)
        return stream

    def _require_connected(self) -> None:
        for port in self.ports:
            if not port.streams and not port.optional:
                unit = port.unit.name
                drawing = (
                    f"... >> {port.short_label}" if port.is_inlet else f"{port.short_label} >> ..."
                )
                raise ModelError(
                    f"{unit} is not connected at its {port.name}. Join it with {drawing}, or "
                    f"leave {unit} out of the Flowsheet."
                )

    def _spread_fluids(self) -> None:
        groups = _Groups()
        for stream in self.streams:
            groups.join(*((port.unit, port.side) for port in (stream.source, stream.target)))
        holders: dict[Any, Unit] = {}
        for unit in self.units.values():
            if unit._own_fluid is not None:
                first = holders.setdefault(groups.find((unit, "")), unit)
                if first._own_fluid != unit._own_fluid:
                    raise ModelError(
                        f"{first.name} and {unit.name} are joined by a stream, but have different "
                        f"fluids: {first._own_fluid!r} and {unit._own_fluid!r}. Make one fluid "
                        "with all the components, and give it to both."
                    )
        for port in self.ports:
            holder = holders.get(groups.find((port.unit, port.side)))
            if holder is None:
                raise ModelError(
                    f"{port.unit.name} has no fluid: nothing that it is joined to holds or "
                    "supplies one. Join it to a feed or a vessel."
                )
            port.fluid = holder._own_fluid
        for unit in self.units.values():
            unit._bind(next((p.fluid for p in unit._ports if not p.side), unit._own_fluid))

    def _require_one_pressure(self) -> None:
        groups = _Groups()
        for stream in self.streams:
            if stream.source.sets == stream.target.sets == "flow":
                raise ModelError(
                    f"{stream.source.unit.name} and {stream.target.unit.name} both set the flow "
                    "between them, and nothing sets the pressure. Put a vessel between them, or "
                    "between two valves a ps.Mixer. Or let one set no flow: give a Feed P= alone, "
                    "a Pump dP= or a curve, or a Compressor ratio=."
                )
        for unit in self.units.values():
            for ports in unit._shared_pressures():
                alike = [stream for port in ports for stream in port.streams]
                for stream in alike[1:]:
                    groups.join(alike[0], stream)
        setters: dict[Any, Port] = {}
        for stream in self.streams:
            for port in (stream.source, stream.target):
                if port.sets == "pressure":
                    first = setters.setdefault(groups.find(stream), port)
                    if first is not port:
                        raise ModelError(
                            f"{first.short_label} and {port.short_label} both set the pressure "
                            "between them, and nothing sets the flow. Put a ps.Valve, a "
                            "ps.Resistance or a ps.Pump between them."
                        )
        for stream in self.streams:
            stream.has_pressure = groups.find(stream) in setters

    def _spread_nominals(self) -> None:
        by_name = [unit for _, unit in sorted(self.units.items())]
        queue = [unit for unit in by_name if not any(p.is_inlet and p.streams for p in unit._ports)]
        for unit in queue:
            for port in unit._ports:
                fed = [p.nominal for p in unit._ports if p.is_inlet and p.side == port.side]
                nominal = next(filter(None, fed), None) if port.side else unit._nominal()
                for stream in () if port.is_inlet else port.streams:
                    if nominal and not stream.nominal:
                        stream.nominal = nominal
                        queue.append(stream.target.unit)
