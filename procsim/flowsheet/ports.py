"""Inlets and outlets, and the `>>` that joins them."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, Protocol

from ..modeling.errors import ModelError
from ..modeling.expression import Scalar, Symbol, Var
from ..modeling.vector import Vector
from ..properties.medium import Medium
from ..properties.state import CARRIED, DEPENDENT, Offered, State
from .fields import CEILINGS, Field, Owner
from .stream import Arrival, Line, Nominal, Stream

PORT_UNITS = {
    **dict.fromkeys(("flow", "flows"), "mol/s"),
    "P": "Pa",
    "enthalpy_flow": "W",
    "mass_flow": "kg/s",
    "volume_flow": "m3/s",
    "T": "K",
    "h": "J/mol",
    "v": "m3/mol",
    "density": "kg/m3",
    "z": "",
    "vapor_fraction": "",
    "heavy_fraction": "",
}
TYPICAL_PRESSURE = 1e5  # Pa


class Host(Owner, Protocol):
    """What a port needs of its unit."""

    @property
    def _is_placed(self) -> bool: ...
    @property
    def _latest(self) -> Host: ...
    def _end(self, inlet: bool, side: str | None = None) -> Port: ...


class PortField(Field["Port"]):
    is_argument = False
    is_inlet: bool

    def __init__(
        self,
        sets: str | None = "pressure",
        *,
        optional: bool | None = None,
        side: str = "",
        doc: str = "",
    ) -> None:
        if sets not in ("pressure", "flow", None):
            raise ModelError(f'A port sets "pressure", "flow" or None, and not {sets!r}.')
        self.sets, self.side, self.many, self.doc = sets, side, False, doc
        self.optional = sets == "pressure" if optional is None else optional

    def create(self, unit: Any, given: object) -> Port:
        return Port(unit, self.name, self)


class Inlet(PortField):
    """A port by which a stream is drawn in.

    Arguments:
        sets: what the unit determines here: a vessel the `"pressure"`, a valve the `"flow"`, and a
            unit that passes both through None
        many: whether it takes any number of streams
        optional: whether it may be left unconnected, and is then closed; by default it may if it
            sets the pressure
        side: ports on different sides of a unit may carry different fluids
        doc: its meaning
    """

    is_inlet = True

    def __init__(
        self,
        sets: str | None = "pressure",
        *,
        many: bool = False,
        optional: bool | None = None,
        side: str = "",
        doc: str = "",
    ) -> None:
        super().__init__(sets, optional=optional, side=side, doc=doc)
        self.many = many


class Outlet(PortField):
    """A port by which a stream is drawn out.

    `sets`, `optional`, `side` and `doc` are as for an `Inlet`.
    """

    is_inlet = False


class Joinable:
    """A unit, a port or a chain: whatever `>>` takes."""

    def _end(self, inlet: bool) -> Port:
        raise NotImplementedError

    def __rshift__(self, other: Joinable) -> Chain:
        return Chain([self], other)

    def __rrshift__(self, other: Any) -> Chain:
        return Chain(list(other) if isinstance(other, list | tuple) else [other], self)


class Side(Joinable):
    """One way through a unit that has several, as in `feed >> exchanger.hot >> product`."""

    def __init__(self, inlet: Port, outlet: Port) -> None:
        self.inlet, self.outlet = inlet, outlet

    def _end(self, inlet: bool) -> Port:
        return self.inlet if inlet else self.outlet


class Chain(Joinable):
    """The joins that `>>` has drawn. Drawing changes no unit, so a unit can serve many plants."""

    def __init__(self, sources: list[Joinable], target: Joinable) -> None:
        for item in [*sources, target]:
            if not isinstance(item, Joinable):
                raise ModelError(
                    f">> joins units and ports, and got {item!r}. To send a stream two ways, use "
                    "a ps.Splitter."
                )
        first = sources[0]
        self._first: Joinable = first._first if isinstance(first, Chain) else first
        self._last: Joinable = target._last if isinstance(target, Chain) else target
        self._parts = [item for item in [*sources, target] if isinstance(item, Chain)]
        self._own = [(source._end(False), target._end(True)) for source in sources]

    def _end(self, inlet: bool) -> Port:
        end = self._first if inlet else self._last
        if isinstance(end, Port) and end.is_inlet != inlet:
            return end.unit._end(inlet, end.side)
        return end._end(inlet)

    def joins(self) -> list[tuple[Port, Port]]:
        found, pending = [], [self]
        while pending:
            chain = pending.pop()
            found += chain._own[::-1]
            pending += chain._parts
        return found[::-1]


class Port(Joinable):
    """One end of a stream: what an `Inlet` or an `Outlet` `field` reads as on a unit.

    Flows are positive as drawn: into an inlet, and out of an outlet. `flow` (mol/s), `flows` (by
    component), `enthalpy_flow`, `mass_flow` and `volume_flow` add up over its streams, and are zero
    with none. Outside a unit's own equations each is a symbol, for which every plant with that unit
    has its own meaning.
    """

    fluid: Medium
    # For messages, in kg/s: the most that a valve can pass out, and what a machine is set to draw.
    choked_flow: Scalar | None = None
    demand: Scalar | None = None
    climb: Scalar | None = None  # for messages: the pressure that a pipe's rise to here takes
    recycles = False  # whether its pressure follows from that of its own unit's inlet
    has_own_pressure = True  # whether anything but its own unit bears on its pressure
    # At a machine's inlet: the inflow and the other branches of each tee between it and a vessel.
    tees: Sequence[tuple[Stream, list[Stream]]] = ()

    def __init__(self, unit: Host, name: str, field: PortField) -> None:
        self.unit, self.owner, self.name, self.label = unit, unit.name, name, f"{unit.name}.{name}"
        self.short_label = unit.name if name in ("inlet", "outlet") else self.label
        self.is_inlet, self.sets, self.side = field.is_inlet, field.sets, field.side
        self.many, self.optional = field.many, field.optional
        self._streams: list[Stream] = []

    def _end(self, inlet: bool) -> Port:
        if self.is_inlet != inlet:
            kind, side = ("an inlet", "right") if self.is_inlet else ("an outlet", "left")
            raise ModelError(f"{self.label} is {kind}. Write it on the {side} of >>.")
        return self

    @property
    def streams(self) -> list[Stream]:
        """Outside its unit's equations, those in the last flowsheet that was built with it."""
        return self._streams if self.unit._is_placed else self._latest._streams

    @property
    def _latest(self) -> Port:
        return self.unit._latest._value(self.name)

    def new_variables(self) -> Iterator[Var]:
        """The flow and the pressure of an outlet's stream."""
        flow, P = (
            Var(f"{self.label}.{name}", PORT_UNITS[name], self.owner) for name in ("flow", "P")
        )
        flow.quiet = P.quiet = True
        P.scale, P.ceiling = TYPICAL_PRESSURE, CEILINGS["Pa"]
        return map(self.unit._register, (flow, P))

    @cached_property
    def _symbols(self) -> _Symbols:
        return _Symbols(self, self.label)

    @property
    def connected(self) -> bool:
        return bool(self.streams)

    def _total(self, quantity: str) -> Any:
        if not self.unit._is_placed:
            return getattr(self._symbols, quantity)
        return sum((getattr(stream, quantity) for stream in self._streams), 0.0)

    @property
    def flow(self) -> Scalar:
        return self._total("flow")

    @property
    def flows(self) -> Vector:
        total = self._total("flows")
        return (
            total if isinstance(total, Vector) else self.fluid.vector(0.0 for _ in self.fluid.names)
        )

    @property
    def enthalpy_flow(self) -> Scalar:
        return self._total("enthalpy_flow")

    @property
    def mass_flow(self) -> Scalar:
        return self._total("mass_flow")

    @property
    def volume_flow(self) -> Scalar:
        return self._total("volume_flow")

    @property
    def P(self) -> Any:
        """The pressure. `port.P == ...` is an equation for each stream, and none if closed."""
        if not self.unit._is_placed or len(self._streams) == 1:
            return self._total("P")
        return Vector([s.source.label for s in self._streams], [s.P for s in self._streams])

    def _only_stream(self) -> Stream:
        if len(self.streams) != 1:
            raise ModelError(f"{self.label} has {len(self.streams)} streams where one is needed.")
        return self.streams[0]

    @property
    def arriving(self) -> State:
        """What the unit at the stream's other end would pass in, at the stream's pressure."""
        if not self.unit._is_placed:
            return _Symbols(self, f"{self.label}.arriving")
        return self.offered_by(self._only_stream())

    def offered_by(self, stream: Stream) -> Arrival:
        return stream.forward if self.is_inlet else stream.backward

    @property
    def material(self) -> State:
        """What the stream carries, whichever way it flows."""
        if not self.unit._is_placed:
            return _Symbols(self, f"{self.label}.material")
        return self._only_stream().material

    def __getattr__(self, name: str) -> Any:
        """`port.T` is short for `port.material.T`, and so for the stream's other properties."""
        if name not in PORT_UNITS:
            raise AttributeError(f"A port has no attribute {name!r}.")
        return getattr(self.material, name)

    @property
    def reversible(self) -> bool:
        """False if a feed, a check valve or the like in its line keeps the flow from turning."""
        return any(stream.reversible for stream in self.streams)

    @property
    def line(self) -> Line:
        return self._only_stream().line

    @property
    def nominal(self) -> Nominal | None:
        return next((stream.nominal for stream in self.streams if stream.nominal), None)

    def offer(self, material: Offered) -> None:
        """Say what would leave through this port: a phase of the fluid, or what is `arriving`."""
        for stream in self.streams:
            self.offer_to(stream, material)

    def offer_to(self, stream: Stream, material: Offered) -> None:
        (stream.backward if self.is_inlet else stream.forward).offered = material

    def __repr__(self) -> str:
        return f"<{'Inlet' if self.is_inlet else 'Outlet'} {self.label}>"


class _Symbols(State):
    """Stands for the quantities at a port of a unit that may serve any number of plants."""

    def __init__(self, port: Port, prefix: str) -> None:
        self._port, self._prefix = port, prefix

    def __getattr__(self, quantity: str) -> Any:
        if quantity not in (*PORT_UNITS, *CARRIED, *DEPENDENT):
            raise AttributeError(quantity)
        unit, name = self._port.unit, f"{self._prefix}.{quantity}"

        def symbol(name: str) -> Symbol:
            return unit._register(Symbol(name, PORT_UNITS.get(quantity), unit.name))

        if quantity in ("z", "flows"):  # not kept, for the next plant may have another fluid
            names = (getattr(self._port._latest, "fluid", None) or unit.fluid).names
            return unit._register(Vector(names, (symbol(f"{name}[{n}]") for n in names), name))
        setattr(self, quantity, item := symbol(name))
        return item
