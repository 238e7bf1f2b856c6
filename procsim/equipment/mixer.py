"""Streams that meet, with no holdup."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.equilibrium import at_enthalpy
from ..flowsheet.fields import Variable
from ..flowsheet.ports import Inlet, Outlet
from ..flowsheet.stream import Nominal, restocked
from .junction import Junction
from .meter import flow_readings


class Mixer(Junction):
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
