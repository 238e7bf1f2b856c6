"""What every phase of a real fluid offers, and the phases of Raoult's law and activity models."""

from __future__ import annotations

import functools
import inspect
import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Protocol

from ..modeling.expression import Expr, Scalar
from ..modeling.functions import exp, log
from ..modeling.notes import as_function
from ..modeling.quantities import ATMOSPHERE, GAS_CONSTANT
from ..modeling.smooth import at_least, at_most, pick
from ..modeling.vector import Vector
from . import compressibility, entropy, henry, transport
from .activity import Activity
from .component import Component
from .symbols import SYMBOLS, named

_VACUUM = 1e-10  # Pa; an iterate below it has the entropy of this pressure
_LARGEST_LOG_FUGACITY = 100.0  # far above any real one; it keeps exp() finite for a wild iterate
_VOLATILITY = "vapour pressure; above the critical temperature, Henry's constant"
_WARMER = 0.01  # K, for a difference quotient


class Mixture(Protocol):
    """What a phase needs of its fluid."""

    components: tuple[Component, ...]
    _activity: Activity | None

    @property
    def has_energy(self) -> bool: ...
    def molar_mass(self, z: Vector) -> Scalar: ...


class Phase:
    """One phase at T, P and the mole fractions z, in numbers or in expressions.

    Each property is in SI units, per mole where that applies, and is worked out when first read.
    """

    vapor_fraction = 0.0
    supply = 1.0
    heavy_fraction: Scalar = 0.0  # of the denser of two liquids
    _written_out: tuple[str, ...] = ()  # the properties that read best as their formulas

    def __init__(self, fluid: Mixture, T: Scalar, P: Scalar, z: Vector) -> None:
        self._fluid, self.T, self.P, self.z = fluid, T, P, z

    def __init_subclass__(cls) -> None:
        """Give each property its name for `ps.equations`, whichever class works it out."""
        for name in SYMBOLS:
            if isinstance(found := getattr(cls, name, None), cached_property):
                method = inspect.unwrap(found.func)
                own = cached_property(method if name in cls._written_out else _named(method, name))
                own.__set_name__(cls, name)
                setattr(cls, name, own)

    def _state(self, name: str) -> tuple[Scalar | Vector, ...]:
        """What a property is a function of."""
        return self.T, self.P, self.z

    @cached_property
    def h(self) -> Scalar:
        """The enthalpy in J/mol."""
        raise NotImplementedError

    @cached_property
    def s(self) -> Scalar:
        """The entropy in J/(mol·K)."""
        raise NotImplementedError

    @cached_property
    def v(self) -> Scalar:
        """The volume in m³/mol."""
        raise NotImplementedError

    @cached_property
    def cp(self) -> Scalar:
        """The heat capacity at constant pressure, in J/(mol·K)."""
        raise NotImplementedError

    @cached_property
    def viscosity(self) -> Scalar:
        """In Pa·s."""
        raise NotImplementedError

    @cached_property
    def conductivity(self) -> Scalar:
        """The thermal conductivity in W/(m·K)."""
        raise NotImplementedError

    @cached_property
    def log_phi(self) -> Vector:
        """The logarithms of the fugacity coefficients."""
        raise NotImplementedError

    @cached_property
    def u(self) -> Scalar:
        """The internal energy in J/mol."""
        return self.h - self.P * self.v

    @cached_property
    def density(self) -> Scalar:
        """In kg/m³."""
        return self._fluid.molar_mass(self.z) / self.v

    @cached_property
    def Z(self) -> Scalar:
        """The compressibility factor, Pv/RT."""
        return self.P * self.v / (GAS_CONSTANT * self.T)

    @cached_property
    def expansivity(self) -> Scalar:
        """∂ln v/∂T at constant pressure, in 1/K."""
        warmer = type(self)(self._fluid, self.T + _WARMER, self.P, self.z)
        return (warmer.v / self.v - 1) / _WARMER

    def parts(self) -> list[tuple[Phase, Scalar]]:
        """The uniform phases that it is made of, each with its share of the volume."""
        return [(self, 1.0)]

    @property
    def _stored(self) -> Scalar:
        """The energy that a vessel holds in each mole."""
        return self.u

    def _ideal_gas_enthalpy(self) -> Scalar:
        if not self._fluid.has_energy:
            return 0.0
        return self.z @ [c._enthalpies[1](self.T) for c in self._fluid.components]

    def _ideal_gas_heat_capacity(self) -> Scalar:
        return self.z @ [c._enthalpies[1].derivative()(self.T) for c in self._fluid.components]

    def _ideal_gas_entropy(self, P: Scalar) -> Scalar:
        log_T = entropy.log_temperature(self.T)
        pure = self.z @ [c._gas_entropy(log_T) for c in self._fluid.components]
        compression = GAS_CONSTANT * log(at_least(P, _VACUUM) / ATMOSPHERE)
        return pure + entropy.of_mixing(self.z) - compression


def _named(method: Callable[[Phase], Any], name: str) -> Callable[[Phase], Any]:
    @functools.wraps(method)
    def with_name(phase: Phase) -> Any:
        value = method(phase)
        if not isinstance(value[0] if isinstance(value, Vector) else value, Expr):
            return value
        return named(value, name, "L" if isinstance(phase, Liquid) else "V", *phase._state(name))

    return with_name


class Liquid(Phase):
    @cached_property
    def bubble_pressure(self) -> Scalar:
        """The pressure in Pa at which it starts to boil at this temperature."""
        raise NotImplementedError

    @cached_property
    def compressibility(self) -> Scalar:
        """−∂ln v/∂P at constant temperature, in 1/Pa."""
        raise NotImplementedError


class IdealGas(Phase):
    vapor_fraction = 1.0
    _written_out = ("v", "density")

    def _state(self, name: str) -> tuple[Scalar | Vector, ...]:
        return super()._state(name) if name == "s" else (self.T, self.z)

    @cached_property
    def h(self) -> Scalar:
        return self._ideal_gas_enthalpy()

    @cached_property
    def u(self) -> Scalar:
        return self.h - GAS_CONSTANT * self.T

    @cached_property
    def s(self) -> Scalar:
        return self._ideal_gas_entropy(self.P)

    @cached_property
    def cp(self) -> Scalar:
        return self._ideal_gas_heat_capacity()

    @cached_property
    def v(self) -> Scalar:
        return GAS_CONSTANT * self.T / self.P

    @cached_property
    def density(self) -> Scalar:
        return self._fluid.molar_mass(self.z) * self.P / (GAS_CONSTANT * self.T)

    @cached_property
    def Z(self) -> Scalar:
        return 1.0

    @cached_property
    def viscosity(self) -> Scalar:
        return transport.gas_viscosity(self._fluid.components, self.T, self.z)

    @cached_property
    def conductivity(self) -> Scalar:
        return transport.gas_conductivity(self._fluid.components, self.T, self.z)

    @cached_property
    def log_phi(self) -> Vector:
        return 0.0 * self.z


class Solution(Liquid):
    """A liquid whose pure volumes add, with no Poynting factor."""

    _written_out = ("log_phi",)

    def _state(self, name: str) -> tuple[Scalar | Vector, ...]:
        return super()._state(name) if name in ("u", "Z") else (self.T, self.z)

    @cached_property
    def h(self) -> Scalar:
        fluid = self._fluid
        if not fluid.has_energy:
            return 0.0
        pure = [_liquid_enthalpy(c, self.T) for c in fluid.components]
        return self.z @ pure + self._excess_enthalpy

    @property
    def _stored(self) -> Scalar:
        """The enthalpy ignores pressure, so the energy must too, or compression would heat it."""
        return self.h

    @cached_property
    def _excess_enthalpy(self) -> Scalar:
        activity = self._fluid._activity
        return activity.excess_enthalpy(self.T, self.z) if activity else 0.0

    @cached_property
    def s(self) -> Scalar:
        log_T = entropy.log_temperature(self.T)
        pure = self.z @ [_liquid_entropy(c, log_T) for c in self._fluid.components]
        excess = self._excess_enthalpy / self.T - GAS_CONSTANT * (self.z @ self.log_gamma)
        return pure + entropy.of_mixing(self.z) + excess

    @cached_property
    def cp(self) -> Scalar:
        activity = self._fluid._activity
        excess = activity.excess_heat_capacity(self.T, self.z) if activity else 0.0
        return self.z @ [_liquid_heat_capacity(c, self.T) for c in self._fluid.components] + excess

    @cached_property
    def v(self) -> Scalar:
        return self.z @ self._pure_volumes

    @cached_property
    def _pure_volumes(self) -> list[Scalar]:
        return [c._liquid_volume(self.T) for c in self._fluid.components]

    @cached_property
    def compressibility(self) -> Scalar:
        """That of the real liquid, although `v` ignores pressure."""
        volumes = self.z * self._pure_volumes
        return compressibility.of_mixture(self._fluid.components, self.T, volumes)

    @cached_property
    def viscosity(self) -> Scalar:
        return transport.liquid_viscosity(self._fluid.components, self.T, self.z)

    @cached_property
    def conductivity(self) -> Scalar:
        return transport.liquid_conductivity(self._fluid.components, self.T, self.z)

    @cached_property
    def log_gamma(self) -> Vector:
        """The logarithms of the activity coefficients."""
        activity = self._fluid._activity
        return activity.log_gamma(self.T, self.z) if activity else 0.0 * self.z

    @cached_property
    def log_phi(self) -> Vector:
        return self._log_volatilities - log(self.P)

    @cached_property
    def bubble_pressure(self) -> Scalar:
        return at_least(self.z, 0.0) @ exp(at_most(self._log_volatilities, _LARGEST_LOG_FUGACITY))

    @cached_property
    def _log_volatilities(self) -> Vector:
        """ln(fᵢ/xᵢ), with the fugacities in Pa."""
        components = self._fluid.components
        pure = [henry.log_fugacity(c, components, self.T, self.z) for c in components]
        return self.log_gamma + [
            as_function(value, f"ln Psat[{name}]", _VOLATILITY, self.T)
            for name, value in zip(self.z.names, pure)
        ]


def _liquid_enthalpy(component: Component, T: Scalar) -> Scalar:
    liquid, gas = component._enthalpies
    # Far above its critical point, a dissolved gas has no latent heat left.
    return at_most(liquid(T), gas(T)) if component._is_light_gas else liquid(T)


def _liquid_heat_capacity(component: Component, T: Scalar) -> Scalar:
    liquid, gas = component._enthalpies
    if component._is_light_gas:
        return pick(gas(T) - liquid(T), liquid.derivative()(T), gas.derivative()(T))
    return liquid.derivative()(T)


def _liquid_entropy(component: Component, log_T: Scalar) -> Scalar:
    liquid, gas = component._liquid_entropy, component._gas_entropy
    if component._latent_heat_ends is None:
        return liquid(log_T)
    end = math.log(component._latent_heat_ends)
    return pick(end - log_T, liquid(log_T), gas(log_T) + (liquid(end) - gas(end)))
