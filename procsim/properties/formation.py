"""A reaction's heat and equilibrium from formation data, on the scale of its fluid's enthalpies.

A fluid counts enthalpy from each ideal gas at 25 °C. What a reaction adds to enthalpies so counted
is its `release`, and it is the same at every temperature. A liquid's own formation data imply a
slightly different ideal gas from the tables', for the fluid's latent heats are not exact.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.expression import Scalar
from ..modeling.functions import log
from ..modeling.quantities import ATMOSPHERE, GAS_CONSTANT
from ..modeling.smooth import at_least
from ..modeling.vector import Vector
from .component import REFERENCE_T, Component
from .entropy import log_temperature
from .fluid import Fluid
from .formation_data import STANDARD_P, Formation, formation
from .medium import Medium
from .phases import Phase

_VACUUM = 1e-10  # Pa; keeps the logarithm real for an iterate below it
_RT = GAS_CONSTANT * REFERENCE_T
_DIGITS, _RANK_TOLERANCE = 10, 1e-8  # tell rounding noise from a stoichiometric number


def content(fluid: Medium, numbers: Vector, phase: str) -> Scalar:
    """The products' enthalpy less the reactants', as the fluid counts it, each pure at 25 °C."""
    if fluid.has_solvent or not fluid.has_energy:
        return 0.0
    gases = [c.name for c, _ in _taking_part(fluid, numbers) if c._is_light_gas]
    total: Scalar = 0.0
    for name, number in numbers.items():
        # A cubic equation has no pure liquid for a light gas.
        pure = getattr(fluid, "vapor" if fluid._cubic and name in gases else phase)
        alone = fluid.vector(float(other == name) for other in fluid.names)
        total += number * pure(REFERENCE_T, ATMOSPHERE, alone).h if number else 0.0
    return total


def release(fluid: Fluid, numbers: Vector, by_liquid: Vector) -> float:
    """From the liquids' data for the part `by_liquid` of the `numbers`, and else the gases'."""
    of_liquids = _total(fluid, by_liquid, lambda c: _enthalpy_by_liquid(fluid, c))
    return -of_liquids - _total(fluid, numbers - by_liquid, _enthalpy)


def log_change(fluid: Medium, numbers: Vector, phase: str, released: Scalar, T: Scalar) -> Scalar:
    """∫ΔH/RT² dT from 25 °C to T, for the pure liquids or the ideal gases."""
    heat = (content(fluid, numbers, phase) if phase == "liquid" else 0.0) - released
    parts = _taking_part(fluid, numbers) if fluid.has_energy else ()
    warming = sum(n * _warming(c, T, phase == "liquid" and not c._is_light_gas) for c, n in parts)
    return _van_t_hoff(heat, T) + warming


def log_equilibrium(
    fluid: Fluid,
    numbers: Vector,
    by_liquid: Vector,
    released: Scalar,
    phase: Phase,
    by_fugacity: bool,
) -> Scalar:
    """ln Π xᵢ^νᵢ at equilibrium, with this phase's activity or fugacity coefficients.

    Unless `by_fugacity`, all but light gases are reckoned from their pure liquids.
    """
    fluid._require_energy()
    gibbs = _total(fluid, by_liquid, lambda c: _gibbs_by_liquid(fluid, c))
    gibbs += _total(fluid, numbers - by_liquid, _gibbs)
    heat, rest = -released, 0.0
    for component, number in _taking_part(fluid, numbers):
        name, is_liquid = component.name, not (by_fugacity or component._is_light_gas)
        if is_liquid:
            gibbs += number * _condensing(fluid, component)
            heat += number * _pure_liquid(fluid, component).h
            coefficient = phase.log_gamma[name]  # type: ignore[attr-defined]
        else:
            coefficient = phase.log_phi[name] + log(at_least(phase.P, _VACUUM) / STANDARD_P)
        rest += number * (_warming(component, phase.T, is_liquid) - coefficient)
    return _van_t_hoff(heat, phase.T) + rest - gibbs / _RT


def retraced(numbers: Vector, vapor: Sequence[Vector], liquid: Sequence[Vector]) -> Vector:
    """The part of a vapour reaction that closes a cycle with the `liquid` reactions.

    Hess's law holds if that part takes the liquids' data. It is zero where there is no cycle.
    """
    if not liquid:
        return 0.0 * numbers
    gases, liquids = (np.array([list(row) for row in rows]) for rows in ([numbers, *vapor], liquid))
    # What is left of each vapour reaction once the liquid ones have undone all that they can.
    left = (gases - gases @ np.linalg.pinv(liquids, _RANK_TOLERANCE) @ liquids).round(_DIGITS)
    closing = gases - left @ np.linalg.pinv(left, _RANK_TOLERANCE) @ gases
    return Vector(numbers.names, closing[0].round(_DIGITS - 2).tolist())


def rough_enthalpies(fluid: Fluid, numbers: Vector, phase: str) -> list[str]:
    """The components whose enthalpy of formation in this phase is only an estimate."""
    return [
        c.name
        for c, _ in _taking_part(fluid, numbers)
        if _data(c).rough_enthalpy and "formation_enthalpy" not in c._own
        if phase == "vapor" or _data(c).liquid_enthalpy is None
    ]


def rough_gibbs_energies(fluid: Fluid, numbers: Vector, phase: str) -> list[str]:
    """The components whose Gibbs energy of formation in this phase is in doubt."""

    def is_rough(component: Component) -> bool:
        data = _data(component)
        if "formation_gibbs" in component._own:
            return False
        if phase == "liquid" and _liquid_gibbs(component) is not None:
            return False
        estimated = data.rough_enthalpy and "formation_enthalpy" not in component._own
        return estimated or data.rough_entropy or (phase == "liquid" and data.associates)

    return [c.name for c, _ in _taking_part(fluid, numbers) if is_rough(c)]


def _taking_part(fluid: Medium, numbers: Vector) -> Iterator[tuple[Component, float]]:
    components = fluid.components if isinstance(fluid, Fluid) else ()
    return ((component, n) for component, n in zip(components, numbers) if n)


def _total(fluid: Fluid, numbers: Vector, of: Callable[[Component], float]) -> float:
    return sum(number * of(component) for component, number in _taking_part(fluid, numbers))


def _van_t_hoff(heat: Scalar, T: Scalar) -> Scalar:
    return heat / GAS_CONSTANT * (1 / REFERENCE_T - 1 / T)


def _warming(component: Component, T: Scalar, is_liquid: bool) -> Scalar:
    """∫(h − h at 25 °C)/RT² dT from 25 °C: what the heat capacity adds to ln K."""
    h = component._enthalpies[0 if is_liquid else 1]
    s = component._liquid_entropy if is_liquid else component._gas_entropy
    gained = s(log_temperature(T)) - s(math.log(REFERENCE_T))
    return (gained - (h(T) - h(REFERENCE_T)) / T) / GAS_CONSTANT


def _data(component: Component) -> Formation:
    return formation(component.cas) if component.cas else Formation()


def _pure_liquid(fluid: Fluid, component: Component) -> Phase:
    return fluid.liquid(REFERENCE_T, ATMOSPHERE, {component.name: 1.0})


def _condensing(fluid: Fluid, component: Component) -> float:
    """The pure liquid's Gibbs energy less the ideal gas's, as the fluid has them."""
    log_phi = _pure_liquid(fluid, component).log_phi[component.name]
    return _RT * (log_phi + math.log(ATMOSPHERE / STANDARD_P))


def _enthalpy(component: Component) -> float:
    found = component._own.get("formation_enthalpy", _data(component).gas_enthalpy)
    if found is None:
        raise component._lacks("formation enthalpy", "formation_enthalpy")
    return found


def _enthalpy_by_liquid(fluid: Fluid, component: Component) -> float:
    """The ideal gas's that gives the fluid's liquid its tabulated value."""
    liquid = _data(component).liquid_enthalpy
    if liquid is None or "formation_enthalpy" in component._own:
        return _enthalpy(component)
    return liquid - float(_pure_liquid(fluid, component).h)


def _gibbs(component: Component) -> float:
    if "formation_gibbs" in component._own:
        return component._own["formation_gibbs"]
    data = _data(component)
    if data.gas_gibbs is None or data.gas_enthalpy is None:
        raise component._lacks("Gibbs energy of formation", "formation_gibbs")
    # An enthalpy of the user's own goes with the tables' entropy.
    return data.gas_gibbs + _enthalpy(component) - data.gas_enthalpy


def _liquid_gibbs(component: Component) -> float | None:
    is_own = "formation_gibbs" in component._own or "formation_enthalpy" in component._own
    return None if is_own else _data(component).liquid_gibbs


def _gibbs_by_liquid(fluid: Fluid, component: Component) -> float:
    liquid = _liquid_gibbs(component)
    return _gibbs(component) if liquid is None else liquid - _condensing(fluid, component)


def require_fluid(fluid: Medium, need: str, cure: str) -> Fluid:
    if not isinstance(fluid, Fluid):
        raise ModelError(
            f"{need} needs formation data, and a {type(fluid).__name__} has none. Use a ps.Fluid, "
            f"or {cure}."
        )
    return fluid
