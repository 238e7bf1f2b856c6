"""The textbook liquid: solutes in a solvent of constant properties."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NoReturn

from ..modeling.errors import ModelError
from ..modeling.expression import Scalar
from ..modeling.notes import as_function
from ..modeling.quantities import ATMOSPHERE, GAS_CONSTANT, Quantity, to_unit
from ..modeling.vector import Vector
from . import entropy
from .component import REFERENCE_T, checked_molar_mass
from .medium import Fractions, Material, Medium, require_distinct

# IAPWS gives 1.0016e-3 and 0.598 at 20 °C.
_WATER_VISCOSITY = 1.0e-3  # Pa·s
_WATER_CONDUCTIVITY = 0.6  # W/(m·K)


class DiluteLiquid(Medium):
    """Solutes that add neither volume nor heat capacity to their solvent, which never boils.

    The defaults are water's properties at 20 °C, rounded.

    Arguments:
        solutes: their names, which may be labels such as "A"
        density: in kg/m³
        heat_capacity: in J/(kg·K)
        molar_mass: the solvent's, in kg/mol
        viscosity: in Pa·s
        conductivity: the thermal conductivity, in W/(m·K)
        solute_molar_mass: a dict such as `{"S": "180 g/mol"}`, which lets concentrations be typed
            by mass; a solute that has a real chemical's name needs none
    """

    has_solvent = True

    def __init__(
        self,
        *solutes: str,
        density: Quantity = 1000.0,
        heat_capacity: Quantity = 4184.0,
        molar_mass: Quantity = 0.01801528,
        viscosity: float | str = _WATER_VISCOSITY,
        conductivity: float | str = _WATER_CONDUCTIVITY,
        solute_molar_mass: Mapping[str, float | str] | None = None,
    ) -> None:
        if len(solutes) == 1 and isinstance(solutes[0], list | tuple):
            solutes = tuple(solutes[0])
        for name in solutes:
            if not isinstance(name, str) or not name.strip() or name in ("solvent", "energy"):
                raise ModelError(f'DiluteLiquid: {name!r} cannot name a solute. Write "A", "B".')
        self.names = tuple(name.strip() for name in solutes)
        if self.names:
            require_distinct(self.names, "DiluteLiquid")
        self.density = _positive(density, "kg/m3", "density")
        self.heat_capacity = _positive(heat_capacity, "J/(kg*K)", "heat_capacity")
        self._viscosity = _positive(viscosity, "Pa*s", "viscosity")
        self._conductivity = _positive(conductivity, "W/(m*K)", "conductivity")
        grams = _positive(molar_mass, "kg/mol", "molar_mass")
        self._molar_mass = checked_molar_mass(grams, molar_mass, "DiluteLiquid, molar_mass=")
        self._solute_masses = self._read_masses(solute_molar_mass)

    def _read_masses(self, typed: Mapping[str, float | str] | None) -> dict[str, float]:
        what, masses = "DiluteLiquid, solute_molar_mass=", {}
        if not isinstance(typed, Mapping | None):
            raise ModelError(f'{what} is {typed!r}. Give a dict such as {{"S": "180 g/mol"}}.')
        for key, value in (typed or {}).items():
            name = self._name_of(key, what)
            mass = _positive(value, "kg/mol", f"solute_molar_mass[{name}]")
            masses[name] = checked_molar_mass(mass, value, f"{what} of {name}")
        return {name: masses[name] for name in self.names if name in masses}

    def molar_mass(self, z: Fractions | None = None) -> float:
        return self._molar_mass

    def liquid(self, T: Scalar, P: Scalar | None, x: Iterable[Scalar]) -> Material:
        """The liquid at T, P and the solutes' mole fractions x.

        Only its `u` and `Z` depend on P, for which None is 1 atm.
        """
        h = self._molar_mass * self.heat_capacity * (T - REFERENCE_T)
        h = as_function(h, "h", "molar enthalpy, M·cp·(T − 298.15 K)", T)
        v = self._molar_mass / self.density
        return DilutePhase(self.vector(x), T, h, v, P=ATMOSPHERE if P is None else P, _fluid=self)

    def _least_heat_capacity(self, T: Scalar, z: Vector) -> Scalar:
        return self._molar_mass * self.heat_capacity

    def _identity(self) -> tuple[object, ...]:
        transport = self._viscosity, self._conductivity
        masses = self._molar_mass, *self._solute_masses.items()
        return self.names, self.density, self.heat_capacity, masses, transport

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DiluteLiquid) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        properties = [f"density={self.density:g}", f"heat_capacity={self.heat_capacity:g}"]
        if (self._viscosity, self._conductivity) != (_WATER_VISCOSITY, _WATER_CONDUCTIVITY):
            properties += [f"viscosity={self._viscosity:g}", f"conductivity={self._conductivity:g}"]
        if self._solute_masses:
            properties.append(f"solute_molar_mass={self._solute_masses}")
        return f"DiluteLiquid({', '.join([*map(repr, self.names), *properties])})"


@dataclass(kw_only=True)
class DilutePhase(Material):
    """A `DiluteLiquid` at one state, with the properties of any other phase."""

    P: Scalar
    _fluid: DiluteLiquid = field(repr=False)

    @cached_property
    def u(self) -> Scalar:
        return self.h - self.P * self.v

    @property
    def _stored(self) -> Scalar:
        """The enthalpy ignores pressure, so the energy that a vessel holds must too."""
        return self.h

    @cached_property
    def s(self) -> Scalar:
        """Zero for the pure solvent at 25 °C."""
        heating = self.cp * (entropy.log_temperature(self.T) - math.log(REFERENCE_T))
        return heating + entropy.of_mixing([*self.z, 1 - self.z.sum()])

    @property
    def cp(self) -> float:
        return self._fluid._molar_mass * self._fluid.heat_capacity

    @property
    def density(self) -> float:
        return self._fluid.density

    @property
    def expansivity(self) -> float:
        """For natural convection alone: that of water at 30 °C, in 1/K."""
        return 3e-4

    @property
    def viscosity(self) -> float:
        return self._fluid._viscosity

    @property
    def conductivity(self) -> float:
        return self._fluid._conductivity

    @cached_property
    def Z(self) -> Scalar:
        return self.P * self.v / (GAS_CONSTANT * self.T)

    @property
    def log_phi(self) -> NoReturn:
        raise ModelError(
            "A DiluteLiquid never boils, so it has no fugacity coefficients (log_phi). "
            "Use a ps.Fluid."
        )


def _positive(value: object, unit: str, name: str) -> float:
    number = to_unit(value, unit, f"DiluteLiquid, {name}=")
    if number <= 0:
        raise ModelError(f"DiluteLiquid, {name}= is {value!r}. Give a value above zero.")
    return number
