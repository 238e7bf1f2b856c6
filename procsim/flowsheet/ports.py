"""Inlets and outlets, and the `>>` that joins them."""

from __future__ import annotations

from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..modeling.errors import ModelError
from ..modeling.expression import Value, Var
from ..modeling.vector import Vector
from .fields import Field
from .stream import Nominal, Stream

if TYPE_CHECKING:
    from .unit import Unit


class _PortField(Field):
    is_argument = False
    is_inlet: bool

    def __init__(
        self, sets: str | None = "pressure", *, optional: bool | None = None, side: str = ""
    ) -> None:
        if sets not in ("pressure", "flow", None):
            raise ModelError(f'A port sets "pressure", "flow" or None, and not {sets!r}.')
        self.sets, self.side, self.many = sets, side, False
        self.optional = sets == "pressure" if optional is None else optional

    def create(self, unit: Unit, given: Any) -> Port:
        return Port(unit, self.name, self)


class Inlet(_PortField):
    """Where a stream is drawn in; with `many`, any number of them.

    `sets` says what the unit determines here: a vessel the "pressure", a valve the "flow", and a
    unit that passes both through None. A port that sets the pressure is closed when unconnected.
    Ports on different `side`s of a unit may carry different fluids.
    """

    is_inlet = True

    def __init__(self, sets: str | None = "pressure", *, many: bool = False, **more: Any) -> None:
        super().__init__(sets, **more)
        self.many = many


class Outlet(_PortField):
    """Where a stream is drawn out. The arguments are those of `Inlet`."""

    is_inlet = False


class Joinable:
    """A unit, a port or a chain: whatever `>>` takes."""

    def _end(self, inlet: bool) -> Port:
        raise NotImplementedError

    def __rshift__(self, other: Any) -> Chain:
        return Chain([self], other)

    def __rrshift__(self, other: Any) -> Chain:
        return Chain(list(other) if isinstance(other, list | tuple) else [other], self)


class Chain(Joinable):
    """The joins that `>>` has drawn. Drawing changes no unit, so a unit can serve many plants."""

    def __init__(self, sources: list[Any], target: Any) -> None:
        for item in [*sources, target]:
            if not isinstance(item, Joinable):
                raise ModelError(
                    f">> joins units and ports, and got {item!r}. To send a stream two ways, use "
                    "a ps.Splitter."
                )
        self._first, self._last = sources[0], target
        self._parts = [item for item in [*sources, target] if isinstance(item, Chain)]
        self._own = [(source._end(False), target._end(True)) for source in sources]
        if isinstance(self._first, Chain):
            self._first = self._first._first
        if isinstance(target, Chain):
            self._last = target._last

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
    """One end of a stream. Flows are positive as drawn: into an inlet, and out of an outlet.

    `flow` (mol/s), `flows` (by component), `enthalpy_flow`, `mass_flow` and `volume_flow` add up
    over its streams, and are zero with none.
    """

    def __init__(self, unit: Unit, name: str, field: _PortField) -> None:
        self.unit, self.name, self.label = unit, name, f"{unit.name}.{name}"
        self.is_inlet, self.sets, self.side = field.is_inlet, field.sets, field.side
        self.many, self.optional = field.many, field.optional
        self.streams: list[Stream] = []  # those of the flowsheet last assembled
        self.fluid: Any = None

    def _end(self, inlet: bool) -> Port:
        if self.is_inlet != inlet:
            kind, side = ("an inlet", "right") if self.is_inlet else ("an outlet", "left")
            raise ModelError(f"{self.label} is {kind}. Write it on the {side} of >>.")
        return self

    @property
    def short_label(self) -> str:
        return self.unit.name if self.name in ("inlet", "outlet") else self.label

    @cached_property
    def own_variables(self) -> tuple[Var, Var]:
        """The flow and the pressure of an outlet's stream."""
        flow, P = (Var(f"{self.label}.{n}", u, self.unit.name) for n, u in _STREAM_VARIABLES)
        flow.quiet = P.quiet = True
        P.scale = 1e5
        return flow, P

    @property
    def connected(self) -> bool:
        return bool(self.streams)

    def _total(self, quantity: str) -> Value:
        return sum((getattr(stream, quantity) for stream in self.streams), 0.0)

    @property
    def flow(self) -> Value:
        assembled = self.is_inlet or self.fluid is not None
        return self._total("flow") if assembled else self.own_variables[0]

    @property
    def flows(self) -> Vector:
        return self.fluid.vector([0.0] * len(self.fluid.names)) + self._total("flows")

    @property
    def enthalpy_flow(self) -> Value:
        return self._total("enthalpy_flow")

    @property
    def mass_flow(self) -> Value:
        return self._total("mass_flow")

    @property
    def volume_flow(self) -> Value:
        return self._total("volume_flow")

    @property
    def P(self) -> Value:
        """The pressure. `port.P == ...` is an equation for each stream, and none if closed."""
        if len(self.streams) == 1:
            return self.streams[0].P
        return Vector([s.source.label for s in self.streams], [s.P for s in self.streams])

    def _only_stream(self) -> Stream:
        if len(self.streams) != 1:
            raise ModelError(f"{self.label} has {len(self.streams)} streams where one is needed.")
        return self.streams[0]

    @property
    def arriving(self) -> Any:
        """What the unit at the stream's other end would pass in."""
        return self.offered_by(self._only_stream())

    def offered_by(self, stream: Stream) -> Any:
        return stream.forward if self.is_inlet else stream.backward

    def neighbour(self, stream: Stream) -> Port:
        return stream.source if self.is_inlet else stream.target

    @property
    def material(self) -> Any:
        """What the stream carries, whichever way it flows."""
        return self._only_stream().material

    @property
    def nominal(self) -> Nominal | None:
        return next((stream.nominal for stream in self.streams if stream.nominal), None)

    def offer(self, material: Any) -> None:
        """Say what would leave through this port: a phase of the fluid, or what is `arriving`."""
        for stream in self.streams:
            (stream.backward if self.is_inlet else stream.forward).material = material

    def __repr__(self) -> str:
        return f"<{'Inlet' if self.is_inlet else 'Outlet'} {self.label}>"


_STREAM_VARIABLES = (("flow", "mol/s"), ("P", "Pa"))
