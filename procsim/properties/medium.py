"""What units ask of any fluid, and the material that they hand to one another."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from ..modeling.errors import ModelError, suggestion
from ..modeling.expression import Scalar
from ..modeling.vector import Vector

NO_CRITICAL_PRESSURE = 1e30  # Pa; stands for one that is not known, and is above any pressure
Fractions = Vector | Collection[Scalar] | Mapping[str, Scalar]  # in order, or by name


@dataclass
class Material:
    """Mole fractions `z`, temperature `T`, molar enthalpy `h` and molar volume `v`.

    `vapor_fraction` is by mole. `supply` falls from 1 to 0 as the source of the material runs
    empty.
    """

    z: Vector
    T: Scalar
    h: Scalar
    v: Scalar
    vapor_fraction: Scalar = 0.0
    supply: Scalar = 1.0


def blend(share: Scalar, first: object, second: object) -> Material:
    """A mixture of two materials, with the mole fraction `share` of the first."""
    fields = ("z", "T", "h", "v", "vapor_fraction", "supply")
    pairs = [(getattr(first, name), getattr(second, name)) for name in fields]
    return Material(*(b + share * (a - b) for a, b in pairs))


class Medium:
    """The base of `Fluid` and `DiluteLiquid`.

    For properties of your own, subclass it: set `names`, and write `molar_mass`, `liquid` and, with
    `has_vapor`, `vapor`. A `Feed` of it is a liquid.

    With `has_solvent`, the listed components are solutes, and their fractions sum to less than 1.
    """

    names: tuple[str, ...]
    has_solvent = False
    has_vapor = False
    liquids = 1  # the most that it can have side by side
    _has_volatility = False  # whether it can be flashed
    model = "ideal"
    _cubic: Any = None
    _gap: object = None
    has_energy = _has_mass = _has_volume = True

    def vector(self, values: Iterable[object]) -> Vector:
        """A `Vector` of these `values`, one for each component."""
        return Vector(self.names, values)

    def _aliases(self) -> dict[str, str]:
        return {}

    def _name_of(self, key: object, what: str) -> str:
        """The component that a user means by `key`."""
        typed = str(key).strip()
        if typed in self.names:
            return typed
        if found := self._aliases().get(typed.lower()):
            return found
        raise ModelError(
            f"{what}: the fluid has no component {key!r}. " + suggestion(typed, self.names)
        )

    def _least_heat_capacity(self, T: Scalar, z: Vector) -> Scalar:
        """A lower bound in J/(mol·K): that of a monatomic gas."""
        return 20.0

    def _heat_capacity_ratio(self, T: Scalar, z: Vector) -> Scalar:
        return 1.4

    def _supercritical(self, T: Scalar, z: Vector) -> Scalar:
        """0 where a fluid of this composition can boil, rising smoothly to 1 where it cannot."""
        return 0.0

    def _critical_pressure(self, z: Vector) -> Scalar:
        return NO_CRITICAL_PRESSURE

    def _require_energy(self) -> None:
        """Raise if an energy balance cannot be written."""

    # Subclasses differ in the forms of fractions that they take, and in whether they need P.
    def molar_mass(self, z: Any) -> Scalar:
        """That of the mole fractions z, in kg/mol."""
        raise NotImplementedError

    def liquid(self, T: Scalar, P: Any, x: Any) -> Any:
        """The liquid at T, P and the mole fractions x, as a `Material`."""
        raise NotImplementedError

    def vapor(self, T: Scalar, P: Scalar, y: Any) -> Any:
        """The vapour at T, P and the mole fractions y, if the medium `has_vapor`."""
        raise ModelError(f"A {type(self).__name__} has no vapour. Use a ps.Fluid.")


def require_distinct(names: tuple[str, ...], kind: str) -> None:
    if not names:
        raise ModelError(f"{kind} needs at least one component.")
    if repeated := [name for i, name in enumerate(names) if name in names[:i]]:
        raise ModelError(f"{kind}: {repeated[0]} is listed twice. Name each component once.")
