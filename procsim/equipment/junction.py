"""Where streams meet or part, with no holdup: the mixer and the splitter."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from ..flowsheet.equilibrium import at_enthalpy
from ..flowsheet.fields import Count, Option, Parameter, Variable
from ..flowsheet.ports import Inlet, Outlet, Port
from ..flowsheet.stream import Nominal, Stream, restocked
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError, listing
from ..modeling.expression import Value
from ..modeling.quantities import to_unit
from ..modeling.smooth import at_least
from ..modeling.system import Limit
from ..modeling.vector import Vector
from ..properties.medium import Material
from .conduit import Conduit
from .meter import flow_readings
from .product import Product

# Below this fraction of the plant's typical flow, a junction's state tends to the mean of its
# inlets', so that it has one. At that flow the error is the square of this.
_STILL = 3e-5
# The same for what valves and pumps read, which no balance does. A narrow one makes them jump.
_GENTLE = 1e-2


def _is_mirrored(stream: Stream) -> bool:
    """Whether what would come back is a product's copy of what goes out, and so says nothing."""
    unit, seen = stream.target.unit, set()
    while isinstance(unit, Conduit) and unit not in seen:
        seen.add(unit)
        unit = unit.outlet.streams[0].target.unit
    return isinstance(unit, Product)


class _Junction(Unit):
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
            if other.is_inlet != port.is_inlet and other.neighbour(stream).sets != "flow"
        ]
        port.offer(restocked(mixture, sources[0] if len(sources) == 1 else 1.0))


class Mixer(_Junction):
    """Any number of streams meet at one pressure, and leave mixed, with their enthalpy."""

    T = Variable("K")
    z = Variable(fractions=True)
    inlet = Inlet(None, many=True)
    outlet = Outlet(None)

    def equations(self) -> Iterator[Any]:
        h, mean = self._variable("h", "J/mol", scale=1e4), self._mixing()
        yield from self._meeting()
        yield "component balance", self.z == mean("z")
        yield "energy balance", h == mean("h")
        if self.fluid.has_energy:
            mixture = yield from at_enthalpy(self, self.z, h, self.T, self.P)
        else:
            beta = self._variable("vapor_fraction", scale=1.0)
            yield "mean temperature", self.T == mean("T")
            yield "mean vapour fraction", beta == mean("vapor_fraction")
            mixture = restocked(self.fluid.liquid(self.T, self.P, self.z), 1.0, vapor_fraction=beta)
        self._offer(self.inlet, mixture)
        self._offer(self.outlet, mixture)
        yield from flow_readings(self, self.outlet)

    def _nominal(self) -> Nominal | None:
        known = [stream.nominal for stream in self.inlet.streams if stream.nominal]
        flows = [nominal.flow or 0.0 for nominal in known]
        if not (total := sum(flows)):
            return super()._nominal()
        shares = [flow / total for flow in flows]
        z = [
            sum(s * part for s, part in zip(shares, parts)) for parts in zip(*(n.z for n in known))
        ]
        return Nominal(z, sum(share * n.T for share, n in zip(shares, known)), None, total)


class Splitter(_Junction):
    """Divides a stream among `outlets[0]`, `outlets[1]` and so on.

    With `fractions`, a list that sums to 1 or the first outlet's share alone, it sets their flows:
    each fraction but the last is a parameter, and the last outlet takes the rest. With none it is a
    tee of `ways` branches at one pressure, whose flows are set by what they lead to.
    """

    fractions = Option(None)
    ways = Count(2, least=2)
    inlet = Inlet(None)

    def _check(self) -> None:
        self._one_of("fractions", "ways", needed=False)

    def _create(self, per_component: bool) -> None:
        if per_component:
            return
        super()._create(per_component)
        shares = self._read_fractions() if self.given("fractions") else None
        self._values["fractions"] = shares
        count = self.ways if shares is None else len(shares) + 1
        sets = None if shares is None else "flow"
        self.outlets = [self._add_port(f"outlets[{i}]", Outlet(sets)) for i in range(count)]
        self.inlet.sets = None if shares is None else "pressure"

    def _read_fractions(self) -> Vector:
        typed, name = self._arguments["fractions"], f"{self.name}.fractions"
        several = isinstance(typed, list | tuple) or bool(np.ndim(typed))
        shares = []
        for index, value in enumerate(typed if several else [typed]):
            field = Parameter("", at_least=0, at_most=1)
            field.name = f"fractions[{index}]"
            shares.append(field.create(self, to_unit(value, "", name)))
        total = math.fsum(share.value for share in shares)
        if several and (len(shares) < 2 or abs(total - 1) > 2e-4):
            raise ModelError(
                f"{name}: {listing(f'{share.value:g}' for share in shares)} sum to {total:.6g}. "
                "Give one fraction for each outlet, and make them sum to 1."
            )
        shares = shares[:-1] if several else shares
        return Vector([str(index) for index in range(len(shares))], shares, name)

    def _shared_pressures(self) -> Iterator[Sequence[Port]]:
        return super()._shared_pressures() if self.fractions is None else iter(())

    def equations(self) -> Iterator[Any]:
        if self.fractions is not None:
            self._assembly.declare(self.fractions)
        yield from self._tee() if self.fractions is None else self._divided()
        yield from flow_readings(self, self.inlet)

    def _tee(self) -> Iterator[Any]:
        yield from self._meeting()
        for port in self._ports:
            exact, gentle = self._mixing(port), self._mixing(port, _GENTLE)
            mixed = {"z": self._variable(f"{port.name}.z", names=self.fluid.names, scale=1.0)}
            for name, unit, scale in _MIXED:
                mixed[name] = self._variable(f"{port.name}.{name}", unit, scale=scale)
            for name, variable in mixed.items():
                mean = gentle if name in ("v", "vapor_fraction") else exact
                known = name != "v" or self.fluid._has_volume
                yield f"{name} at {port.name}", variable == (mean(name) if known else 1.0)
            self._offer(port, Material(**mixed))

    def _divided(self) -> Iterator[Any]:
        inlet, rest = self.inlet, 1 - self.fractions.sum()
        shares = [*self.fractions, rest]
        highest = self.outlets[0].P
        for port, share in zip(self.outlets, shares):
            port.offer(inlet.arriving)
            highest = at_least(highest, port.P)
            yield f"{port.name} flow", port.flow == share * inlet.flow
        inlet.offer(restocked(inlet.arriving, 0.0))
        yield "pressure", self.P == highest
        yield "inlet pressure", inlet.P == self.P
        message = f"{self.name}: its fractions leave {{value}} for the last outlet. Lower them."
        yield Limit(rest, -1e-9, math.inf, self.name, message, fatal=True)
        yield one_way(self, inlet)


_MIXED = [
    ("T", "K", 300.0),
    ("h", "J/mol", 1e4),
    ("v", "m3/mol", 1e-4),
    ("vapor_fraction", "", 1.0),
]


def one_way(unit: Unit, inlet: Port) -> Limit:
    """Stops a run in which flow is forced backwards through a unit that cannot pass it."""
    message = (
        f"{unit.name} cannot carry flow backwards, and {{value}} mol/s is forced that way. Feed it "
        "through a valve or a pump."
    )
    nominal = inlet.nominal
    margin = 1e-3 * (nominal.flow or 1.0) if nominal else 1e-3
    return Limit(-inlet.flow, -math.inf, margin, unit.name, message, fatal=True)
