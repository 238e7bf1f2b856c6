"""Phases of a real fluid under Raoult's law, with or without activity coefficients."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..modeling.expression import Value
from ..modeling.functions import exp, log
from ..modeling.quantities import GAS_CONSTANT
from ..modeling.smooth import at_least, at_most, step
from ..modeling.vector import Vector
from .component import Component
from .databank import WATER

if TYPE_CHECKING:
    from .fluid import Fluid

# Henry's constant of a gas that counts as insoluble: a mole fraction of 1e-7 at 1 bar.
INSOLUBLE = 1e12  # Pa
# A vapour pressure gives way to Henry's constant over this fraction above the critical point.
_HANDOVER = 0.02


class Phase:
    """One phase at T, P and the mole fractions z.

    `h` is its molar enthalpy, `v` its molar volume, and `log_phi` the logarithms of its fugacity
    coefficients. Each is worked out when first read.
    """

    vapor_fraction = 0.0
    supply = 1.0

    def __init__(self, fluid: Fluid, T: Value, P: Value, z: Vector) -> None:
        self._fluid, self.T, self.P, self.z = fluid, T, P, z

    def _ideal_gas_enthalpy(self) -> Value:
        if not self._fluid.has_energy:
            return 0.0
        return self.z @ [c._enthalpies[1](self.T) for c in self._fluid.components]


class IdealGas(Phase):
    vapor_fraction = 1.0

    @cached_property
    def h(self) -> Value:
        return self._ideal_gas_enthalpy()

    @cached_property
    def v(self) -> Value:
        return GAS_CONSTANT * self.T / self.P

    @cached_property
    def log_phi(self) -> Vector:
        return 0.0 * self.z


class Solution(Phase):
    """A liquid whose pure volumes add, with no Poynting factor."""

    @cached_property
    def h(self) -> Value:
        fluid = self._fluid
        if not fluid.has_energy:
            return 0.0
        excess = fluid._activity.excess_enthalpy(self.T, self.z) if fluid._activity else 0.0
        return self.z @ [_liquid_enthalpy(c, self.T) for c in fluid.components] + excess

    @cached_property
    def v(self) -> Value:
        return self.z @ [c._liquid_volume(self.T) for c in self._fluid.components]

    @cached_property
    def log_gamma(self) -> Vector:
        """The logarithms of the activity coefficients."""
        activity = self._fluid._activity
        return activity.log_gamma(self.T, self.z) if activity else 0.0 * self.z

    @cached_property
    def log_phi(self) -> Vector:
        pure = [self._log_fugacity(component) for component in self._fluid.components]
        return self.log_gamma + pure - log(self.P)

    def _log_fugacity(self, component: Component) -> Value:
        """The vapour pressure, or above the critical temperature Henry's constant."""
        saturated = component._log_vapor_pressure(self.T)
        critical = component._known("critical_temperature")
        if critical is None or component._antoine:
            return saturated
        dissolved: Any = math.log(INSOLUBLE)
        if constants := henry_constants(component, self._fluid):
            water = self.z[[c.cas for c in self._fluid.components].index(WATER)]
            solubility = at_least(water, 0.0) * exp(-constants[0] - constants[1] / self.T)
            dissolved = -log(solubility + 1 / INSOLUBLE)
            if component._is_light_gas:
                # Water takes up far less of such a gas than Raoult's law says, however cold.
                in_water = constants[0] + constants[1] / self.T
                saturated = saturated + water * (in_water - saturated)
        return saturated + step((self.T / critical - 1) / _HANDOVER) * (dissolved - saturated)


def henry_constants(component: Component, fluid: Fluid) -> tuple[float, float] | None:
    """The data bank has them for water as the solvent."""
    if component.cas == WATER or all(other.cas != WATER for other in fluid.components):
        return None
    return component._record.henry_in_water() if component._record else None


def _liquid_enthalpy(component: Component, T: Value) -> Value:
    liquid, gas = component._enthalpies
    # Far above its critical point, a dissolved gas has no latent heat left.
    return at_most(liquid(T), gas(T)) if component._is_light_gas else liquid(T)
