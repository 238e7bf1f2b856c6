"""For units that hold fluid: what flows in, their scales, and their usual start."""

from __future__ import annotations

from typing import Any

from ..flowsheet.fields import symbols_of
from ..flowsheet.floating import BURST
from ..flowsheet.initial import filled, nominal_fractions
from ..flowsheet.ledger import HEAT_PER_MOLE
from ..flowsheet.unit import Unit
from ..modeling.evaluation import as_built
from ..modeling.expression import Param, Scalar, Symbol, Var
from ..modeling.functions import der
from ..modeling.quantities import ATMOSPHERE
from ..modeling.smooth import usually_one
from ..modeling.system import Limit
from ..modeling.vector import Vector
from ..properties.component import REFERENCE_T
from .books import imply_heat
from .symbols import Equations, at_start

# As fractions of a vessel's capacity: the heel that stays in it, and the layer above that over
# which its outflow falls to nothing.
_HEEL, _TAPER = 1e-7, 1e-6
_COLDEST, _HOTTEST = 1.0, 5000.0  # K; no fluid's data reach beyond these
_LEAST_SOLUTE = 1e-18  # mol/m³; the smallest concentration that sets a scale


def supply(fill: Scalar) -> Scalar:
    """1 while a vessel has something to give, and 0 when its `fill`, a share of full, is gone."""
    return usually_one((fill - _HEEL) / _TAPER)


def _net(unit: Unit, quantity: str) -> Any:
    total: Any = 0.0
    for port in unit._ports:
        flow = getattr(port, quantity)
        total = total + flow if port.is_inlet else total - flow
    return total


def inflows(unit: Unit) -> Vector:
    """What comes in by all the ports, less what goes out, in mol/s of each component."""
    return _net(unit, "flows")


def enthalpy_in(unit: Unit) -> Scalar:
    """The enthalpy that comes in by all the ports, less what goes out, in W."""
    return _net(unit, "enthalpy_flow")


def held_temperature(
    unit: Unit, duty: Var, energy: Var, content: Scalar, gain: Scalar, work: Scalar = 0.0
) -> Equations:
    """The energy balance, solved for the `duty` that keeps the temperature as it is given.

    The holdup `energy` equals `content`, and rises by the duty, the `gain` from streams and
    reactions, and the `work` done on it.
    """
    if unit.fluid.has_energy:
        yield "energy content", energy == content
        yield "energy balance", duty == der(energy) - gain - work
        imply_heat(unit, energy, gain)


def temperature_limit(unit: Unit, T: Scalar) -> Limit:
    """Ends a run whose temperature has run away."""
    message = (
        f"{unit.name} has reached {{value}} K, beyond any fluid's data. Check its duty and "
        "its reactions' heat against what it holds."
    )
    return Limit(T, _COLDEST, _HOTTEST, unit.name, message, fatal=True)


def burst_limit(unit: Unit, P: Scalar) -> Limit:
    """Ends a run in which a vessel's pressure P rises without bound."""
    message = (
        f"{unit.name} has reached {{value}} Pa: it is full, and more is forced in or its "
        "contents expand. Give it a way out, such as a ps.ReliefValve, or stop its feed."
    )
    return Limit(P, 0.0, BURST, unit.name, message, fatal=True)


def set_scale(item: Symbol | Vector, scale: float) -> None:
    for part in symbols_of(item):
        if isinstance(part, Var):
            part.scale = scale


def size(unit: Unit, capacity: float, n: Vector, amount: Var, energy: Var) -> None:
    """Scale a vessel's holdups n, `amount` and `energy`, and its flows, to a `capacity` in mol."""
    set_scale(n, capacity)
    set_scale(amount, capacity)
    set_scale(energy, capacity * HEAT_PER_MOLE)
    for port in unit._ports:
        for stream in port.streams:
            stream.flow.scale = min(stream.flow.scale or capacity, capacity)


def scale_fractions(unit: Unit, item: Vector, whole: float, first: Vector) -> None:
    """Give tolerances to an `item` that is `whole` times the mole fractions.

    Those are `first` at the start. A solute is resolved to its own concentration, or to 1 mol/m³ if
    that is less.
    """
    fluid = unit.fluid
    if not fluid.has_solvent:
        set_scale(item, whole)
        return
    most = as_built(fluid.liquid(REFERENCE_T, ATMOSPHERE, 0.0 * first).v)
    own = [max(as_built(x), as_built(fed)) for x, fed in zip(first, nominal_fractions(unit))]
    absent = max(own, default=0.0) or most
    for part, fraction in zip(item, own):
        resolved = max(fraction, _LEAST_SOLUTE * most) if fraction else absent
        set_scale(part, whole * min(resolved, most))


def starting_T(unit: Unit, T: Var | Param) -> Scalar:
    """The temperature at which the unit is held, or that in `initial`, or else its feed's."""
    if isinstance(T, Param):
        return at_start(unit, "T", T)
    nominal = unit._nominal
    return unit.initial.get("T", nominal.T if nominal else REFERENCE_T)


def composition_key(unit: Unit) -> str | None:
    """Which key of `initial`, if any, says what the unit holds."""
    return next((key for key in ("z", "x", "n", "c", "y") if key in unit.initial), None)


def starting_fractions(unit: Unit, volume: float = 1.0) -> Vector:
    """The mole fractions that `initial` gives or suggests, or else the feed's.

    Amounts of solutes are taken to be dissolved in the `volume`.
    """
    key, fluid = composition_key(unit), unit.fluid
    if key is None:
        return nominal_fractions(unit)
    values = filled(unit, key)
    if fluid.has_solvent:
        v = fluid.liquid(REFERENCE_T, ATMOSPHERE, 0.0 * values).v
        return values * {"c": v, "n": v / volume}.get(key, 1.0)
    return values / values.sum() if as_built(values.sum()) else nominal_fractions(unit)
