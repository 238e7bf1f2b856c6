"""A stream that parts, with no holdup."""

from __future__ import annotations

import math
from collections.abc import Iterator

import procsim as ps
from procsim import parts

ROUNDING = 1e-9
MOST_OUTLETS = 1000


class Splitter(parts.Metered):
    """Divides a stream among `outlets[0]`, `outlets[1]` and so on.

    With `fractions` it sets their flows: each but the last is a parameter, and the last outlet
    takes the rest. With none it is a tee at one pressure, whose branches set their own flows.
    """

    fractions: parts.Shares = parts.Shares(
        most=MOST_OUTLETS, doc="a list that sums to 1, or the first share alone"
    )
    ways: parts.Count = parts.Count(
        default=2, least=2, most=MOST_OUTLETS, doc="the number of branches of a tee"
    )
    P = ps.Variable("Pa", doc="the pressure at its inlet")
    inlet = ps.Inlet(None)

    def equations(self) -> parts.Equations:
        yield from self.divided() if self.given("fractions") else self.tee()
        yield "inlet pressure", self.inlet.P == self.P
        yield from parts.flow_readings(self, self.inlet)

    def tee(self) -> parts.Equations:
        parts.mix(self, [self.inlet, *self.outlets])
        for port in self.outlets:
            yield f"{port.name} pressure", port.P == self.P
        yield "total balance", sum(port.flow for port in self.outlets) == self.inlet.flow

    def divided(self) -> parts.Equations:
        inlet, rest = self.inlet, 1 - self.fractions.sum()
        for port, share in zip(self.outlets, [*self.fractions, rest]):
            port.offer(parts.Supplied(inlet.arriving, 1.0))
            yield f"{port.name} flow", port.flow == share * inlet.flow
        inlet.offer(parts.Supplied(inlet.arriving, 0.0))
        yield "pressure", self.P == (yield from parts.highest_outlet(self, self.outlets))
        message = f"{self.name}: its fractions leave {{value}} for the last outlet. Lower them."
        yield parts.Limit(rest, -ROUNDING, math.inf, self.name, message, fatal=True)
        yield parts.one_way(self, inlet)

    @property
    def branches(self) -> range:
        return range(len(self.fractions) + 1 if self.given("fractions") else self.ways)

    @property
    def outlets(self) -> list[parts.Port]:
        return [getattr(self, f"outlets[{index}]") for index in self.branches]

    def extra_ports(self) -> Iterator[tuple[str, ps.Outlet]]:
        return ((f"outlets[{index}]", ps.Outlet(None)) for index in self.branches)

    def check_arguments(self) -> None:
        parts.one_of(self, "fractions", "ways", needed=False)

    def flow_paths(self) -> Iterator[parts.FlowPath]:
        if self.given("fractions"):
            yield parts.FlowPath("dividing", self.inlet, self.outlets, one_way=True)
        else:
            yield parts.FlowPath("level", self.inlet, self.outlets)
