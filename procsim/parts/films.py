"""The heat flux in W/m² from a vessel's wall into what touches it, and between two phases.

The correlations are the classical ones of McAdams, Nusselt, Mostinski, and Chilton and Colburn.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from ..modeling.expression import Scalar
from ..modeling.functions import exp, log
from ..modeling.notes import as_function
from ..modeling.quantities import GRAVITY
from ..modeling.smooth import at_least, clip, pick, positive_power, raised, step
from ..modeling.vector import Vector
from ..properties.fluid import Fluid
from ..properties.medium import Medium
from ..properties.phases import Phase

_STILL = 1e-2  # K; keeps the slope of a root of ΔT finite at zero
_LEAST_EXPANSIVITY = 1e-6  # 1/K; water's is zero at 4 °C
# The liquid at a wall boils only once this share of it can vaporise. So a trace of dissolved gas
# does not count as boiling, and a mixture needs more superheat than a pure liquid.
_BOILED_OFF = 0.01
_SLOPES = 4.0, 25.0  # the range of d ln Psat/d ln T, from helium to cold water
_HIGHEST_REDUCED = 0.9  # the P/Pc at which Mostinski's correlations end
_NEAR_CRITICAL = 0.02  # of the critical temperature: boiling and condensation fade out over this
_PURE = 1e-30  # the least share of a vapour that counts as not condensing
_SHARPNESS = 12  # of the change from one regime to the next
_TINY = 1e-12


class Contact(NamedTuple):
    """A liquid and a vapour at one temperature, either of which may be absent, with each y/x."""

    liquid: Phase
    vapor: Phase
    K: Vector


def _rayleigh(fluid: Medium, phase: Phase, dT: Scalar, length: Scalar) -> Scalar:
    prandtl = phase.cp / fluid.molar_mass(phase.z) * phase.viscosity / phase.conductivity
    squared = (dT * dT + _STILL**2) * (phase.expansivity**2 + _LEAST_EXPANSIVITY**2)
    grashof = GRAVITY * raised(squared, 0.5) * length**3 * (phase.density / phase.viscosity) ** 2
    return grashof * at_least(prandtl, _TINY)


def natural_convection(fluid: Medium, phase: Phase, dT: Scalar, height: Scalar) -> Scalar:
    """The coefficient on an upright wall: the larger of McAdams' laminar and turbulent ones."""
    rayleigh = _rayleigh(fluid, phase, dT, height)
    laminar, turbulent = 0.59 * raised(rayleigh, 1 / 4), 0.13 * raised(rayleigh, 1 / 3)
    nusselt = raised(1 + laminar**_SHARPNESS + turbulent**_SHARPNESS, 1 / _SHARPNESS)
    h = nusselt * phase.conductivity / height
    return as_function(h, "h_free", "coefficient of natural convection, by McAdams", dT)


def jet_convection(gas: Phase, mass_flow: Scalar, nozzle: Scalar, height: Scalar) -> Scalar:
    """What an entering jet of gas adds to that, by Woodfield, Monde and Mitsutake (2007)."""
    reynolds = 4 / math.pi * mass_flow / (nozzle * gas.viscosity)
    h = 0.56 * positive_power(reynolds, 0.67, 1.0) * gas.conductivity / height
    return as_function(h, "h_jet", "what an entering jet adds to that", mass_flow)


def over_surface(fluid: Medium, gas: Phase, liquid_T: Scalar, width: Scalar) -> Scalar:
    """The coefficient between a gas and the liquid below it. A warmer gas lies still."""
    dT = liquid_T - gas.T
    rayleigh = _rayleigh(fluid, gas, dT, width / 4)
    stable, unstable = 0.27 * raised(rayleigh, 1 / 4), 0.15 * raised(rayleigh, 1 / 3)
    overturning = (1 + dT * raised(dT * dT + _STILL**2, -0.5)) / 2
    h = (1 + stable + overturning * (unstable - stable)) * gas.conductivity / (width / 4)
    return as_function(h, "h_surface", "coefficient of convection over the liquid", dT)


def _slope(contact: Contact) -> Scalar:
    """d ln Psat/d ln T, by Clapeyron's equation."""
    liquid, vapor, _ = contact
    work = at_least(vapor.P * (vapor.v - liquid.v), _TINY)
    return clip((vapor.h - liquid.h) / work, *_SLOPES)


def _is_subcritical(fluid: Fluid, liquid: Phase, T: Scalar) -> Scalar:
    return step((1 - T / fluid._critical_temperature(liquid.z)) / _NEAR_CRITICAL)


class Boiling(NamedTuple):
    flux: Scalar
    burnout: Scalar  # what nucleate boiling would give, over the critical flux that caps it


def boiling(fluid: Fluid, contact: Contact, wall_T: Scalar) -> Boiling:
    """Nucleate boiling, by Mostinski's correlations in the reduced pressure."""
    liquid, _, K = contact
    volatility = at_least(liquid.z, 0.0) @ (K / (1 + _BOILED_OFF * (K - 1)))
    subcooling = -liquid.T / _slope(contact) * log(at_least(volatility, _TINY))
    superheat = at_least(wall_T - liquid.T - subcooling, 0.0)
    kilopascals = fluid._critical_pressure(liquid.z) / 1e3
    p = clip(liquid.P / 1e3 / kilopascals, _TINY, _HIGHEST_REDUCED)
    by_pressure = 1.8 * raised(p, 0.17) + 4 * raised(p, 1.2) + 10 * p**10
    # h = 0.00417·Pc^0.69·q^0.7·F(p), solved for the flux q = h·superheat.
    root = 0.00417 * raised(kilopascals, 0.69) * by_pressure * superheat
    flux = _is_subcritical(fluid, liquid, liquid.T) * raised(root + _TINY, 1 / 0.3)
    burnout = flux / (367 * kilopascals * raised(p, 0.35) * raised(1 - p, 0.9))
    flux, meaning = flux * raised(1 + burnout**4, -0.25), "flux of nucleate boiling, by Mostinski"
    return Boiling(as_function(flux, "q_boil", meaning, wall_T), burnout)


def condensing(fluid: Fluid, contact: Contact, wall_T: Scalar, h: Scalar, height: Scalar) -> Scalar:
    """The flux to a wall below the dew point, where `h` is the gas's coefficient.

    The vapour diffuses through whatever does not condense, by Chilton and Colburn's analogy, and
    its heat then crosses Nusselt's film.
    """
    liquid, vapor, K = contact
    slope, T = _slope(contact), vapor.T
    saturation = at_least((at_least(vapor.z, 0.0) / K).sum(), _TINY)
    log_excess = at_least(log(saturation) + slope * (T - wall_T) / T, 0.0)
    below_dew = T / slope * log_excess
    latent = at_least(vapor.h - liquid.h, _TINY)

    gaps = vapor.z - liquid.z
    inert = clip(pick(gaps, gaps, -gaps).sum() / 2, _PURE, 1.0)
    surplus = (1 - inert) * (1 - exp(-log_excess))
    by_diffusion = latent * h / vapor.cp * log(1 + surplus / inert)

    weight = GRAVITY * liquid.density * at_least(liquid.density - vapor.density, _TINY)
    drained = weight * latent / fluid.molar_mass(liquid.z) * liquid.conductivity**3
    film = 0.943 * raised(drained / (liquid.viscosity * height * (below_dew + _STILL)), 0.25)
    by_film = film * below_dew
    # The slower of the two sets the pace, since diffusion is far from linear in its drive.
    both = by_film * by_diffusion * raised(by_film**4 + by_diffusion**4 + _TINY, -0.25)
    flux = _is_subcritical(fluid, liquid, wall_T) * both
    return as_function(flux, "q_cond", "flux of condensation", wall_T)
