"""An adiabatic gas compressor."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from typing import Any

from ..flowsheet.equilibrium import at_enthalpy
from ..flowsheet.fields import Variable
from ..flowsheet.ports import Port
from ..flowsheet.stream import restocked
from ..modeling.errors import ModelError
from ..modeling.quantities import GAS_CONSTANT
from ..modeling.smooth import at_least, raised, step
from ..modeling.system import Limit
from .machine import Machine


class Compressor(Machine):
    """It delivers a `flow` (molar, mass, or volume at its inlet), or multiplies the pressure by
    `ratio`. The work per mole is P₁v₁·γ/(γ − 1)·(ratio^((γ − 1)/γ) − 1)/efficiency, with the
    ideal gas's γ at the mean temperature. `T` is that of the discharge.
    """

    ratio = Variable("", settable=True, at_least=1, scale=1.0)
    T = Variable("K")

    def equations(self) -> Iterator[Any]:
        inlet, outlet, feed, fluid = self.inlet, self.outlet, self.inlet.arriving, self.fluid
        fluid._require_energy()
        if self.given("flow"):
            yield "delivery", inlet.flow == self._set_flow()
            yield "pressure ratio", self.ratio == outlet.P / inlet.P
        else:
            yield "pressure ratio", outlet.P == self.ratio * inlet.P
        ratio, exponent = at_least(self.ratio, 1.0), 0.0
        for _ in range(2):
            mean_T = feed.T * raised(ratio, exponent / 2)
            exponent = 1 - 1 / fluid._heat_capacity_ratio(mean_T, feed.z)
        # P₁v₁ is ZRT, which an ideal gas keeps on its way here.
        size = inlet.P * feed.v if fluid._cubic else feed.vapor_fraction * GAS_CONSTANT * feed.T
        work = size * (raised(ratio, exponent) - 1) / exponent / self.efficiency
        leaving = yield from at_enthalpy(self, feed.z, feed.h + work, self.T, outlet.P)
        outlet.offer(restocked(leaving, feed.supply))
        yield from self._passing(at_least(inlet.flow, 0.0), work)
        message = (
            f"{self.name} takes in liquid, up to the mole fraction {{value}}, and its work is then "
            "that on the vapour alone. Put a drum before it, or use a ps.Pump."
        )
        wetness = (1 - feed.vapor_fraction) * step(1e6 * inlet.flow)
        yield Limit(wetness, -math.inf, 0.1, self.name, message)

    def _check(self) -> None:
        self._one_of("flow", "ratio")

    def _prepare(self) -> None:
        if not self.fluid.has_vapor:
            raise ModelError(f"{self.name}: its fluid has no vapour. Use a ps.Pump.")

    def _shared_pressures(self) -> Iterator[Sequence[Port]]:
        if self.given("ratio"):
            yield self._ports
