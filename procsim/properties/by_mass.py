"""Gives a component's concentration a unit that knows the component's molar mass."""

from __future__ import annotations

from collections.abc import Callable
from functools import partial

from ..modeling.concentration import MolarConcentration
from ..modeling.vector import Vector
from . import names
from .dilute import DiluteLiquid
from .fluid import Fluid
from .medium import Medium


def concentration_unit(fluid: Medium, name: str) -> MolarConcentration:
    """Tables carry their units and may be pickled, so it holds no fluid of ours."""
    mass: Callable[[], float | None]
    cure = f"a concentration by mass needs the molar mass of {name}. Write it in mol/L"
    if isinstance(fluid, DiluteLiquid):
        cure += f', or give ps.DiluteLiquid(..., solute_molar_mass={{"{name}": "... g/mol"}})'
        given = fluid._solute_masses.get(name)
        mass = partial(_as_given, given) if given else partial(names.molar_mass, name)
    elif isinstance(fluid, Fluid):
        cure += f', or give ps.Component("{name}", molar_mass=...)'
        mass = partial(_as_given, fluid.components[fluid.names.index(name)]._known("molar_mass"))
    elif fluid._has_mass and not fluid.has_solvent:
        mass = partial(_of_mixture, fluid, fluid.vector(float(n == name) for n in fluid.names))
    else:
        mass = partial(_as_given, None)
    return MolarConcentration.of(mass, f"{cure}.")


def _of_mixture(fluid: Medium, z: Vector) -> float:
    return float(fluid.molar_mass(z))


def _as_given(molar_mass: float | None) -> float | None:
    return molar_mass
