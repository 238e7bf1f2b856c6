"""The textbook liquid: solutes in a solvent of constant properties."""

from __future__ import annotations

from typing import Any

from ..modeling.errors import ModelError
from ..modeling.expression import Value
from ..modeling.quantities import to_unit
from .component import REFERENCE_T, checked_molar_mass
from .medium import Material, Medium, require_distinct


class DiluteLiquid(Medium):
    """Solutes that add neither volume nor heat capacity to their solvent, which never boils.

    `density` is in kg/m³ and `heat_capacity` in J/(kg·K). The defaults are water's.
    """

    has_solvent = True

    def __init__(
        self,
        *solutes: str,
        density: Any = 1000.0,
        heat_capacity: Any = 4184.0,
        molar_mass: Any = 0.01801528,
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
        grams = _positive(molar_mass, "kg/mol", "molar_mass")
        self._molar_mass = checked_molar_mass(grams, molar_mass, "DiluteLiquid, molar_mass=")

    def molar_mass(self, z: Any = None) -> Value:
        return self._molar_mass

    def liquid(self, T: Any, P: Any, x: Any) -> Material:
        h = self._molar_mass * self.heat_capacity * (T - REFERENCE_T)
        return Material(self.vector(x), T, h, self._molar_mass / self.density)

    def _least_heat_capacity(self, T: Any, z: Any) -> Value:
        return self._molar_mass * self.heat_capacity

    def _identity(self) -> tuple[Any, ...]:
        return self.names, self.density, self.heat_capacity, self._molar_mass

    def __eq__(self, other: object) -> bool:
        return isinstance(other, DiluteLiquid) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        properties = [f"density={self.density:g}", f"heat_capacity={self.heat_capacity:g}"]
        return f"DiluteLiquid({', '.join([*map(repr, self.names), *properties])})"


def _positive(value: Any, unit: str, field: str) -> float:
    number = to_unit(value, unit, f"DiluteLiquid, {field}=")
    if number <= 0:
        raise ModelError(f"DiluteLiquid, {field}= is {value!r}. Give a value above zero.")
    return number
