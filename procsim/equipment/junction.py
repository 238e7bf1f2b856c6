"""What the mixer and the splitter share: streams at one pressure, with no holdup."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

from ..flowsheet.fields import Variable
from ..flowsheet.ports import Port
from ..flowsheet.stream import Stream, restocked
from ..flowsheet.unit import Unit
from ..modeling.expression import Value
from ..modeling.smooth import at_least
from ..modeling.system import Limit
from .conduit import Conduit
from .product import Product

# Below this fraction of the plant's typical flow, a junction's state tends to the mean of its
# inlets', so that it has one. At that flow the error is the square of this.
_STILL = 3e-5


def _is_mirrored(stream: Stream) -> bool:
    """Whether what would come back is a product's copy of what goes out, and so says nothing."""
    unit, seen = stream.target.unit, set()
    while isinstance(unit, Conduit) and unit not in seen:
        seen.add(unit)
        unit = unit.outlet.streams[0].target.unit
    return isinstance(unit, Product)


def _beyond_coolers(port: Port) -> Port:
    """The first port from here on that is not of a heater or the like, which sets nothing."""
    seen = set()
    while port not in seen and not isinstance(port.unit, Junction):
        seen.add(port)
        pairs = [ends for ends in port.unit._shared_pressures() if len(ends) == 2 and port in ends]
        far = next((end for ends in pairs for end in ends if end is not port), None)
        if far is None or not far.streams:
            break
        port = far.neighbour(far.streams[0])
    return port


class Junction(Unit):
    flow = Variable("mol/s")
    mass_flow = Variable("kg/s", optional=True)
    volume_flow = Variable("m3/s", optional=True)
    P = Variable("Pa")

    def _shared_pressures(self) -> Iterator[Sequence[Port]]:
        yield self._ports

    def _meeting(self) -> Iterator[tuple[str, Any]]:
        for port in self._ports:
            yield f"{port.name} pressure", port.P == self.P
        leaving = sum(port.flow for port in self._ports if not port.is_inlet)
        yield "total balance", leaving == self.inlet.flow

    def _mixing(self, but: Port | None = None, stillness: float = _STILL) -> Callable[[str], Value]:
        """Gives the mean of a quantity over what flows in, by whichever ports but one."""
        # A copy says nothing where the same mixture would be copied back.
        copied = but is None or (not but.is_inlet and _is_mirrored(but.streams[0]))
        ends = [
            (port, stream)
            for port in self._ports
            for stream in port.streams
            if port is not but and (port.is_inlet or not (copied and _is_mirrored(stream)))
        ]
        flows = [at_least(s.flow if port.is_inlet else -s.flow, 0.0) for port, s in ends]
        still = stillness * self._assembly.typical_flow
        trickle = still * still / (still + sum(flows))
        flows = [f + trickle * (p.is_inlet or but is self.inlet) for f, (p, _) in zip(flows, ends)]
        total = sum(flows)
        parts = [
            (f / total if ends[1:] else 1.0, p.offered_by(s)) for f, (p, s) in zip(flows, ends)
        ]
        return lambda name: sum(share * getattr(material, name) for share, material in parts)

    def _offer(self, port: Port, mixture: Any) -> None:
        """What is drawn through a junction comes from whatever sets its pressure."""
        sources = [
            other.offered_by(stream).supply
            for other in self._ports
            for stream in other.streams
            if other.is_inlet != port.is_inlet
            and _beyond_coolers(other.neighbour(stream)).sets != "flow"
        ]
        port.offer(restocked(mixture, sources[0] if len(sources) == 1 else 1.0))


def one_way(unit: Unit, inlet: Port) -> Limit:
    """Stops a run in which flow is forced backwards through a unit that cannot pass it."""
    message = (
        f"{unit.name} cannot carry flow backwards, and {{value}} mol/s is forced that way. Feed it "
        "through a valve or a pump."
    )
    nominal = inlet.nominal
    margin = 1e-3 * (nominal.flow or 1.0) if nominal else 1e-3
    return Limit(-inlet.flow, -math.inf, margin, unit.name, message, fatal=True)
