"""A stream between two ports. It has a flow and a pressure, and carries what is upstream."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

from ..modeling.errors import ModelError
from ..modeling.expression import Expr, Link, Value
from ..modeling.smooth import pick
from ..modeling.vector import Vector

if TYPE_CHECKING:
    from .ports import Port

_FIELDS = ("z", "T", "h", "v", "vapor_fraction", "supply")


@dataclass
class Nominal:
    """The plain numbers of the nearest feed upstream, for defaults and first guesses."""

    z: list[float]
    T: float
    P: float | None = None
    flow: float | None = None
    vapor_fraction: float = 0.0


class Offer:
    """What a port would pass out. It can be read before that port's unit has said."""

    def __init__(self, port: Port, unresolved: list[tuple[Offer, str, Any]]) -> None:
        self.port, self.material, self._unresolved = port, None, unresolved

    def __getattr__(self, name: str) -> Any:
        if name not in _FIELDS:
            raise AttributeError(name)
        if self.material is not None and not isinstance(self.material, Offer | _Restocked):
            value = getattr(self.material, name)
        else:
            names = self.port.fluid.names
            value = Vector(names, [Link() for _ in names]) if name == "z" else Link()
            self._unresolved.append((self, name, value))
        setattr(self, name, value)
        return value

    def resolve(self, name: str, stand_in: Any) -> list[Link]:
        if self.material is None:
            raise ModelError(
                f"{self.port.label} offers nothing. In {self.port.unit.name}'s equations(), call "
                f"self.{self.port.name}.offer(...) with what would leave through it."
            )
        value = getattr(self.material, name)
        pairs = list(zip(stand_in, value)) if name == "z" else [(stand_in, value)]
        for link, part in pairs:
            link.args = (part if isinstance(part, Expr) else float(part),)
        return [link for link, _ in pairs]


class Upstream:
    """The material on whichever side `direction` comes from: the one place where that is chosen."""

    def __init__(self, direction: Value, forward: Any, backward: Any) -> None:
        self._direction, self._sides = direction, (forward, backward)

    def __getattr__(self, name: str) -> Any:
        if name not in _FIELDS:
            raise AttributeError(name)
        value = pick(self._direction, *(getattr(side, name) for side in self._sides))
        setattr(self, name, value)
        return value


class Stream:
    def __init__(self, source: Port, target: Port, unresolved: list[tuple[Offer, str, Any]]):
        self.source, self.target = source, target
        self.name = f"{source.short_label} → {target.short_label}"
        self.flow, self.P = source.own_variables
        self.forward, self.backward = Offer(source, unresolved), Offer(target, unresolved)
        self.material: Any = Upstream(self.flow, self.forward, self.backward)
        self.nominal: Nominal | None = None
        self.has_pressure = False  # whether a vessel or a boundary sets it

    @cached_property
    def flows(self) -> Vector:
        return self.flow * self.material.z

    @cached_property
    def enthalpy_flow(self) -> Value:
        return self.flow * self.material.h

    @cached_property
    def mass_flow(self) -> Value:
        return self.flow * self.source.fluid.molar_mass(self.material.z)

    @cached_property
    def volume_flow(self) -> Value:
        return self.flow * self.material.v

    def table(self) -> dict[str, tuple[Value, str]]:
        """Its column of the stream table."""
        fluid, material = self.source.fluid, self.material
        rows = {"flow": (self.flow, "mol/s")}
        if fluid._has_mass:
            rows["mass_flow"] = (self.mass_flow, "kg/s")
        if fluid._has_volume:
            rows["volume_flow"] = (self.volume_flow, "m3/s")
        rows |= {"T": (material.T, "K"), "P": (self.P, "Pa")}
        if fluid.has_vapor:
            rows["vapor_fraction"] = (material.vapor_fraction, "")
        if fluid.has_solvent:
            return rows | {f"c[{n}]": (z / material.v, "mol/m3") for n, z in material.z.items()}
        return rows | {f"z[{name}]": (z, "") for name, z in material.z.items()}


class _Restocked:
    def __init__(self, material: Any, changes: dict[str, Value]) -> None:
        self._material = material
        vars(self).update(changes)

    def __getattr__(self, name: str) -> Any:
        if name not in _FIELDS:
            raise AttributeError(name)
        return getattr(self._material, name)


def restocked(material: Any, supply: Value, **changes: Value) -> Any:
    """The same material from a source with another `supply`, and with any other changes."""
    return _Restocked(material, {"supply": supply, **changes})
