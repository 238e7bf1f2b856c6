"""A stream that parts, with no holdup."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ..flowsheet.fields import Count, Option, Parameter
from ..flowsheet.ports import Inlet, Outlet, Port
from ..flowsheet.stream import restocked
from ..modeling.errors import ModelError, listing
from ..modeling.quantities import to_unit
from ..modeling.smooth import at_least
from ..modeling.system import Limit
from ..modeling.vector import Vector
from ..properties.medium import Material
from .junction import Junction, one_way
from .meter import flow_readings

# A junction's stillness for what valves and pumps read, and no balance does. Less makes them jump.
_GENTLE = 1e-2
_MIXED = [
    ("T", "K", 300.0),
    ("h", "J/mol", 1e4),
    ("v", "m3/mol", 1e-4),
    ("vapor_fraction", "", 1.0),
]


class Splitter(Junction):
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
