"""The classroom mixture for distillation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NoReturn

from ..modeling.errors import ModelError
from ..modeling.expression import Scalar
from ..modeling.quantities import to_unit
from ..modeling.vector import Vector
from .medium import Fractions, Material, Medium, require_distinct


class ConstantVolatility(Medium):
    """Components with constant relative `volatilities`, as in `{"light": 1.5, "heavy": 1}`.

    It has no energy, mass or volume, so it serves only a `Column`, feeds, products and junctions.
    """

    has_energy = _has_mass = _has_volume = False

    def __init__(self, volatilities: Mapping[str, float]) -> None:
        if not isinstance(volatilities, Mapping):
            raise ModelError('ConstantVolatility takes a dict, such as {"light": 1.5, "heavy": 1}.')
        self.names = tuple(str(name).strip() for name in volatilities)
        require_distinct(self.names, "ConstantVolatility")
        self.volatilities = [
            to_unit(value, None, f"The volatility of {name}")
            for name, value in volatilities.items()
        ]
        if min(self.volatilities) <= 0:
            raise ModelError("ConstantVolatility: give each component a volatility above zero.")

    def _require_energy(self) -> None:
        self.molar_mass(None)

    def molar_mass(self, z: Fractions | None) -> NoReturn:
        raise ModelError(
            "A ConstantVolatility mixture has only molar flows, and no mass, volume or energy. "
            "Use it in a ps.Column, or use a ps.Fluid here."
        )

    def liquid(self, T: Scalar, P: Scalar | None, x: Iterable[Scalar]) -> Material:
        return _Sizeless(self.vector(x), T, self)

    def __repr__(self) -> str:
        return f"ConstantVolatility({dict(zip(self.names, self.volatilities))})"


class _Sizeless(Material):
    def __init__(self, z: Vector, T: Scalar, fluid: ConstantVolatility) -> None:
        self.z, self.T, self.h, self._fluid = z, T, 0.0, fluid

    @property
    def v(self) -> Scalar:  # type: ignore[override]
        return self._fluid.molar_mass(self.z)
