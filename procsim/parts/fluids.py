"""What a unit asks of its fluid, whichever thermodynamic model is behind it."""

from __future__ import annotations

import math
from collections.abc import Generator, Iterator, Sequence
from typing import NamedTuple

from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.expression import Guarded, Scalar
from ..modeling.functions import exp
from ..modeling.notes import called, function, reads_as, restated
from ..modeling.quantities import ATMOSPHERE
from ..modeling.smooth import at_least, at_most, raised
from ..modeling.system import Limit, Statement
from ..modeling.vector import Vector
from ..properties.assumptions import phase_checks
from ..properties.equilibrium import Balance, Bubble, Equilibrium, Unflashed, at_temperature
from ..properties.flash import flash
from ..properties.fluid import Fluid
from ..properties.medium import Medium
from ..properties.phases import Phase
from ..properties.stand_in import State as Flashed
from ..properties.state import State, TwoPhases
from ..properties.two_liquids import TwoLiquids
from .symbols import Equations, variable

_LEAST_CONTRAST = 1.01  # in density, between phases that are not one and the same
_BOILING_MARGIN = 1.02  # a liquid may pass its boiling pressure by this factor unremarked
# The liquid critical pressure ratio factor of IEC 60534-2-1 is FF = 0.96 − 0.28·√(Pv/Pc).
_FF_COLD, _FF_FALL = 0.96, 0.28
_AIR_GAMMA = 1.4  # the ratio of heat capacities for which a valve's xT is measured


def require_energy(fluid: Medium) -> None:
    """Raise if an energy balance cannot be written, and name the data that are missing."""
    fluid._require_energy()


def require_boiling(unit: Unit, cure: str = "") -> None:
    """Raise if a unit's fluid has no vapour pressures. `cure` adds to the message's advice."""
    if not isinstance(unit.fluid, Fluid):
        kind = type(unit.fluid).__name__
        raise ModelError(
            f"{unit.name}: a {kind} has no vapour pressures, and does not boil. Give it a "
            f"ps.Fluid{cure}."
        )


def _boiling(unit: Unit) -> Fluid:
    require_boiling(unit)
    assert isinstance(unit.fluid, Fluid)
    return unit.fluid


def state_at(
    unit: Unit,
    z: Vector,
    T: Scalar,
    P: Scalar,
    part: str = "",
    energy: Balance | None = None,
    like: State | None = None,
    fluid: Medium | None = None,
) -> Generator[Statement, None, Unflashed]:
    """Yield the equations of phase equilibrium at T and P, and return the state.

    If T is unknown, `energy(h, T)` is the balance that is to be zero. `part` tells apart several
    states in one unit. A fluid that has no vapour pressures is liquid, or split as `like` is.
    """
    fluid = fluid or unit.fluid
    frozen = like.vapor_fraction if like and not fluid._has_volatility and fluid.has_vapor else 0.0
    state = at_temperature(unit, fluid, z, T, P, part, frozen)
    yield from state.equations()
    if energy:
        state.start_from(energy)
        yield f"{part} energy balance".strip(), energy(state.h, T) == 0
    return state


def liquid_at(
    unit: Unit, x: Vector, T: Scalar, P: Scalar, part: str = "", presence: Scalar | None = None
) -> Generator[Statement, None, Phase]:
    """The state of a liquid that is taken not to boil. It yields equations only if it may split.

    While its `presence` is not above zero, its data may be out of range without a warning.
    """
    if presence is not None:
        T = Guarded(T, presence)
    fluid = unit.fluid
    if not (isinstance(fluid, Fluid) and fluid._gap):
        return fluid.liquid(T, P, x)
    two = TwoLiquids(unit, fluid, part)
    liquid = two.layers(T, P, x)
    two.start_alone()
    yield from two.equations()
    return liquid


def saturated(
    unit: Unit, z: Vector, T: Scalar, P: Scalar, vapor_fraction: Scalar, part: str = ""
) -> Generator[Statement, None, State]:
    """As `state_at`, at a given `vapor_fraction`. That finds T, if the fluid can boil."""
    if not unit.fluid.has_vapor:
        return TwoPhases(unit.fluid, z, T, P, vapor_fraction)
    state = Equilibrium(unit, _boiling(unit), z, T, P, part)
    state.start_saturated(vapor_fraction)
    yield from state.equations()
    boiling = function("T_sat", "temperature at a vapour fraction", P, z, vapor_fraction)
    yield f"{part} saturation".strip(), restated(state.split == vapor_fraction, T, boiling)
    if state.fluid._cubic:
        message = (
            f"{unit.name} is given a vapour fraction at {{0}} Pa, where its fluid is above its "
            "critical point and has only one phase. Give it T=, or lower the pressure."
        )
        contrast = state.liquid.density / state.vapor.density
        yield Limit(contrast, _LEAST_CONTRAST, math.inf, unit.name, message, True, (P,))
    return state


def compressed(
    unit: Unit, gas: State, P_in: Scalar, ratio: Scalar
) -> Generator[Statement, None, Scalar]:
    """The work on each mole of compressing a `gas` from `P_in` by `ratio` at constant entropy.

    A fluid that has no phase equilibrium is taken for an ideal gas.
    """
    fluid = unit.fluid
    exponent: Scalar = 0.0
    for _ in range(2):  # the ratio of heat capacities is that at the mean temperature
        exponent = 1 - 1 / fluid._heat_capacity_ratio(gas.T * raised(ratio, exponent / 2), gas.z)
    ideal = P_in * gas.v * gas.void_fraction * (raised(ratio, exponent) - 1) / exponent
    if not fluid._has_volatility:
        return ideal
    T = variable(unit, "isentropic.T", "K")
    end = at_temperature(unit, fluid, gas.z, T, ratio * P_in, "isentropic")
    end.start_from(lambda h, T: h - gas.h - ideal)
    yield from end.equations()
    yield "isentrope", end.s == gas.s
    return end.h - gas.h


def pumped(fluid: Medium, liquid: State, P_in: Scalar, rise: Scalar) -> Scalar:
    """The work on each mole of raising a `liquid` from `P_in` by `rise`, at constant entropy."""
    v = fluid._pumped_volume(liquid, P_in, rise) if isinstance(fluid, Fluid) else liquid.v
    return v * rise


def bubble_point(unit: Unit, x: Vector, T: Scalar, P: Scalar, part: str = "") -> Bubble:
    """A liquid x that boils at T and P. It has `equations()`, `y`, `liquid` and `vapor`."""
    return Bubble(unit, _boiling(unit), x, T, P, part)


def dew_or_bubble_point(
    fluid: Medium,
    z: Sequence[float] | Vector,
    vapor_fraction: float = 0.0,
    *,
    T: float | None = None,
    P: float | None = None,
) -> Flashed:
    """The phases at a `vapor_fraction` and one of T and P, in plain numbers."""
    assert isinstance(fluid, Fluid)
    return flash(fluid, list(z), T, P, vapor_fraction, sized=fluid._has_volume, tolerance=1e-6)


def holds_gas(fluid: Medium, z: Sequence[float] | Vector, T: float) -> bool:
    """Whether a mixture, in plain numbers, has a component above its critical temperature."""
    return isinstance(fluid, Fluid) and fluid._has_volatility and fluid._holds_gas(list(z), T)


def may_hold_gas(fluid: Medium) -> bool | None:
    """Whether a fluid has a light gas among its components; None if it cannot boil at all."""
    if not (isinstance(fluid, Fluid) and fluid._has_volatility):
        return None
    return any(component._is_light_gas for component in fluid.components)


def wetness(fluid: Medium, state: State) -> Scalar:
    """The mole fraction of true liquid. A fluid above its critical point has none."""
    return (1 - state.vapor_fraction) * (1 - fluid._supercritical(state.T, state.z))


class Choking(NamedTuple):
    drop: Scalar  # beyond which the flow rises no further
    gas: Scalar  # the share of the volume that expands as a gas


def choking(fluid: Medium, state: State, P: Scalar, xT: Scalar, FL: Scalar) -> Choking | None:
    """When a valve chokes, by IEC 60534-2-1; None for a liquid that never boils.

    A gas does at ΔP = xT·γ/1.4·P, and a liquid at ΔP = FL²·(P − FF·Pv). Two phases have the
    harmonic mean by volume, as compressibilities add: with a plain mean, the first bubbles would
    raise the flow. Above its critical point a fluid is a gas, however dense.
    """
    if not fluid.has_vapor:
        return None
    void = state.void_fraction
    gas = reads_as(void + (1 - void) * fluid._supercritical(state.T, state.z), void)
    as_gas = xT * fluid._heat_capacity_ratio(state.T, state.z) / _AIR_GAMMA * P
    as_gas = called(as_gas, "dP_gas", "choking of a gas")
    boiling = reads_as(
        at_least(at_most(state.flashing_pressure, P), 1e-30), state.flashing_pressure
    )
    reduced = at_most(boiling / fluid._critical_pressure(state.z), 1.0)
    FF = called(_FF_COLD - _FF_FALL * raised(reduced, 0.5), "F_F", "critical ratio factor")
    as_liquid = called(FL * FL * (P - FF * boiling), "dP_liquid", "choking of a liquid")
    drop = as_liquid * as_gas / (as_gas + gas * (as_liquid - as_gas))
    return Choking(called(drop, "dP_choked", "choking"), gas)


def least_heat_capacity(fluid: Medium, state: State) -> Scalar:
    """A lower bound on the molar heat capacity, whichever phases there are."""
    return fluid._least_heat_capacity(state.T, state.z)


def enthalpy_range(fluid: Medium, z: Vector, coldest: float, hottest: float) -> list[Scalar]:
    """About the molar enthalpies of the liquid at its `coldest` and of the gas at its `hottest`."""
    ends = []
    for T, beta in ((coldest, 0.0), (hottest, float(fluid.has_vapor))):
        each = [fluid.vector(float(n == name) for n in fluid.names) for name in fluid.names]
        if fluid.has_solvent:
            ends.append(TwoPhases(fluid, z, T, ATMOSPHERE, beta).h)
        else:
            ends.append(z @ [TwoPhases(fluid, pure, T, ATMOSPHERE, beta).h for pure in each])
    return ends


def would_boil(unit: Unit, liquid: Phase, fill: Scalar, cure: str) -> Iterator[Limit]:
    """Warns where the `liquid` of a unit that holds no vapour would boil.

    `fill` is 1 while it holds any. `cure` ends the message, with a way out.
    """
    if not unit.fluid._has_volatility:
        return
    vapor = unit.fluid.vapor(liquid.T, liquid.P, liquid.z)
    message = (
        f"{unit.name} would boil: its vapour pressure reaches {{value}} times its P, and it was "
        f"taken to stay liquid. Raise P=, or {cure}."
    )
    # Two liquids in equilibrium boil together.
    boiling = sum(
        share * (part.z @ exp(part.log_phi - vapor.log_phi)) for part, share in liquid.parts()
    )
    yield Limit(boiling * fill, -1.0, _BOILING_MARGIN, unit.name, message)


def checked(unit: Unit, phase: Phase, share: Scalar, in_equilibrium: bool = False) -> Equations:
    """Warns if a `phase` that takes this `share` of a unit leaves its fluid's assumptions.

    Say if it is `in_equilibrium` with the unit's other phases. What flows in a stream is checked
    without being asked.
    """
    return phase_checks(unit.name, unit.fluid, phase, share, in_equilibrium=in_equilibrium)
