"""The particles in a bed: the room that they leave, their mass, and Ergun's friction."""

from __future__ import annotations

from typing import NamedTuple

from ..modeling.expression import Scalar
from ..modeling.notes import called
from ..modeling.smooth import pick
from ..properties.phases import Phase

_VISCOUS, _INERTIAL = 150.0, 1.75  # Ergun's constants


class Packing(NamedTuple):
    """A tube of a `length` and a cross-section `area`, and what fills it.

    An empty one has a `voidage` of 1 and no `particle_diameter`. `catalyst_density` and
    `catalyst_heat_capacity` are those of the particles.
    """

    length: Scalar
    area: Scalar
    voidage: Scalar = 1.0
    particle_diameter: Scalar | None = None
    catalyst_density: Scalar = 0.0  # of the particles
    catalyst_heat_capacity: Scalar = 0.0  # J/(kg·K)

    @property
    def fluid_volume(self) -> Scalar:
        return called(self.voidage * self.area * self.length, "V", "volume of fluid")

    @property
    def mass(self) -> Scalar:
        mass = (1 - self.voidage) * self.area * self.length * self.catalyst_density
        return called(mass, "W", "mass of catalyst")

    def drop(self, mass_flow: Scalar, phase: Phase) -> Scalar:
        """What the whole length would take from a fluid that stayed in this state, in Pa."""
        assert self.particle_diameter is not None
        flux, solid, d = mass_flow / self.area, 1 - self.voidage, self.particle_diameter
        friction = _VISCOUS * solid * phase.viscosity / d + _INERTIAL * pick(flux, flux, -flux)
        return self.length * solid / (self.voidage**3 * d) * friction * flux / phase.density
