"""The state of what flows in a stream or fills a vessel: one phase, or two side by side."""

from __future__ import annotations

import functools
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

from ..modeling.expression import Scalar
from ..modeling.quantities import GAS_CONSTANT
from ..modeling.smooth import pick
from ..modeling.vector import Vector
from .medium import Medium
from .phases import Liquid, Phase

# What a valve leaves as it is, and what follows from that at a pressure.
CARRIED = ("z", "h", "supply")
DEPENDENT = (
    *(
        "T",
        "v",
        "vapor_fraction",
        "heavy_fraction",
        "void_fraction",
        "vapor_ratio",
        "bubble_pressure",
        "flashing_pressure",
    ),
    *("u", "s", "cp", "density", "Z", "viscosity", "conductivity"),
)
_USUAL_LIQUID_VOLUME = 1e-4  # m³/mol, for a fluid with no liquid density: that of a light oil

if TYPE_CHECKING:
    # To a type checker, a cached_property may not override an attribute of `State`.
    def on_first_read(method: Callable[..., Scalar]) -> Scalar: ...
else:
    on_first_read = functools.cached_property


class Unknowns(Protocol):
    """Makes the variables of the unit called `name`."""

    name: str

    def _variable(
        self, name: str, unit: str = "", names: Sequence[str] | None = None, *, scale: float = 0.0
    ) -> Any: ...


class Offered(Protocol):
    """The least that a port can pass out: a `Material`, a phase, or a `State`."""

    @property
    def z(self) -> Vector: ...
    @property
    def h(self) -> Scalar: ...


class State:
    """The state of a stream, as a port's `arriving` and `material` give it.

    Per mole and in SI units. Each property is worked out when it is first read.

    Over two phases, `viscosity` and `conductivity` are means by volume, and `cp` is that of the
    phases as they are, with no boiling.
    """

    z: Vector
    h: Scalar
    supply: Scalar  # falls from 1 to 0 as the source runs empty
    T: Scalar
    v: Scalar
    vapor_fraction: Scalar  # by mole
    heavy_fraction: Scalar  # the share of all the moles that is in the denser of two liquids
    void_fraction: Scalar  # by volume
    # The vapour's volume over that of the whole as a liquid. It is below zero for a subcooled
    # liquid whose distance from boiling is known.
    vapor_ratio: Scalar
    bubble_pressure: Scalar  # of its liquid
    # The same, but lower where the first bubbles are of a gas that hardly dissolves.
    flashing_pressure: Scalar
    u: Scalar
    s: Scalar
    cp: Scalar
    density: Scalar
    Z: Scalar
    viscosity: Scalar
    conductivity: Scalar


class TwoPhases(State):
    """A `liquid` and a `vapor` at T and P, with the mole fraction `vapor_fraction` of the second.

    Unless a subclass says otherwise, both have the composition z, and they need not be in
    equilibrium.
    """

    supply = 1.0

    def __init__(self, fluid: Medium, z: Vector, T: Scalar, P: Scalar, vapor_fraction: Scalar):
        self.fluid, self.z, self.T, self.P, self.vapor_fraction = fluid, z, T, P, vapor_fraction

    @functools.cached_property
    def liquid(self) -> Liquid:
        return self.fluid.liquid(self.T, self.P, self.z)

    @functools.cached_property
    def vapor(self) -> Phase:
        has_one = type(self.fluid).vapor is not Medium.vapor
        return self.fluid.vapor(self.T, self.P, self.z) if has_one else self.liquid

    def _mean(self, name: str, share: Scalar) -> Scalar:
        """A phase that is known to be absent is not asked, for it may have no data."""
        if isinstance(share, float | int) and share in (0, 1):
            return getattr(self.vapor if share else self.liquid, name)
        of_liquid = getattr(self.liquid, name)
        return of_liquid + share * (getattr(self.vapor, name) - of_liquid)

    @property
    def _is_liquid(self) -> bool:
        return isinstance(self.vapor_fraction, float | int) and not self.vapor_fraction

    @on_first_read
    def _liquid_v(self) -> Scalar:
        return self.liquid.v if self.fluid._has_volume else _USUAL_LIQUID_VOLUME

    @on_first_read
    def h(self) -> Scalar:
        return self._mean("h", self.vapor_fraction)

    @on_first_read
    def v(self) -> Scalar:
        if self.fluid._has_volume or self._is_liquid:
            return self._mean("v", self.vapor_fraction)
        return self.vapor.v

    @on_first_read
    def s(self) -> Scalar:
        return self._mean("s", self.vapor_fraction)

    @on_first_read
    def cp(self) -> Scalar:
        return self._mean("cp", self.vapor_fraction)

    @on_first_read
    def u(self) -> Scalar:
        return self.h - self.P * self.v

    @on_first_read
    def density(self) -> Scalar:
        return self.fluid.molar_mass(self.z) / self.v

    @on_first_read
    def Z(self) -> Scalar:
        return self.P * self.v / (GAS_CONSTANT * self.T)

    @on_first_read
    def viscosity(self) -> Scalar:
        return self._mean("viscosity", self.void_fraction)

    @on_first_read
    def conductivity(self) -> Scalar:
        return self._mean("conductivity", self.void_fraction)

    @on_first_read
    def heavy_fraction(self) -> Scalar:
        return (1 - self.vapor_fraction) * getattr(self.liquid, "heavy_fraction", 0.0)

    @on_first_read
    def void_fraction(self) -> Scalar:
        beta = self.vapor_fraction
        if isinstance(beta, float | int) and beta in (0, 1):
            return float(beta)
        gas = beta * self.vapor.v
        return gas / (gas + (1 - beta) * self._liquid_v)

    @on_first_read
    def vapor_ratio(self) -> Scalar:
        return 0.0 if self._is_liquid else self.vapor_fraction * self.vapor.v / self._liquid_v

    @on_first_read
    def bubble_pressure(self) -> Scalar:
        """A liquid with no known vapour pressure has none, unless there is vapour beside it."""
        alone = self.liquid.bubble_pressure if self.fluid._has_volatility else 0.0
        return pick(-self.vapor_fraction, alone, self.P)

    @on_first_read
    def flashing_pressure(self) -> Scalar:
        return self.bubble_pressure


class Blend(State):
    """Two states side by side, with the mole fraction `share` of the second."""

    _BY_VOLUME = ("void_fraction", "density", "viscosity", "conductivity")

    def __init__(self, first: State, second: State, share: Scalar) -> None:
        self._first, self._second, self._share = first, second, share

    def __getattr__(self, name: str) -> Any:
        if name not in (*CARRIED, *DEPENDENT):
            raise AttributeError(name)
        share = self._share * self._second.v / self.v if name in self._BY_VOLUME else self._share
        of_first = getattr(self._first, name)
        setattr(self, name, value := of_first + share * (getattr(self._second, name) - of_first))
        return value


class Stated(State):
    """A material as its unit states it, at the pressure P. The fluid supplies what it omits."""

    def __init__(self, fluid: Medium, material: Any, P: Scalar) -> None:
        self._material = material
        self._rest = TwoPhases(fluid, material.z, material.T, P, material.vapor_fraction)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        return getattr(self._material if hasattr(self._material, name) else self._rest, name)
