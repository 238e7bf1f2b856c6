"""Flow through a nozzle, as a homogeneous mixture in equilibrium on the fluid's own isentrope.

At a throat pressure P the molar flux is √(2w/M)/v, where w = ∫v dP from P up to the inlet. It
chokes where that is greatest. The integral stands for the fall in enthalpy, which cancels at a
small drop and is not consistent with v under every model.

The isentrope is known at a few points. A liquid runs straight to where it starts to boil, since
the flux often peaks at that corner. From there the fluid is flashed at given growths in volume, so
the points crowd wherever it expands quickly. Between two points v is linear in 1/P, as in Leung's
omega method. No point depends on the back pressure, so no flash joins a loop with what lies
downstream.
"""

from __future__ import annotations

from collections.abc import Generator
from itertools import pairwise
from typing import NamedTuple

from ..flowsheet.unit import Unit
from ..modeling.expression import Guarded, Scalar, Switch
from ..modeling.functions import exp, log
from ..modeling.notes import called, function, reads_as
from ..modeling.smooth import at_least, at_most, clip, raised, signed_root, step
from ..modeling.system import Statement
from ..properties.expansion import MOSTLY_GAS, Expanded, IsentropePoint, boiling_onset
from ..properties.fluid import Fluid
from ..properties.state import State
from .symbols import only_if

# Each flash is where the volume has grown by this share, and the share shrinks to nothing over this
# fall in ln P. The last lands near the throat of an ideal gas.
_FLASHES = ((0.05, 2.0), (0.24, 3.5), (0.68, 5.0))
_FURTHEST = 3.0  # the fall in ln P over which the last stretch is extended
_LAMINAR = 1e-6  # of the pressure; below this drop the flow is linear in it, as a valve's is
_NEWTON_STEPS = 3  # towards the throat; the flux is level there, so their error counts squared
# A slope that grows by the first factor from one stretch to the next is a smooth bend, as in a
# liquid that flashes, and one that grows by the second is a corner.
_BEND, _CORNER = 1.05, 1.25
# Where gas has come out already, its solvent starts to boil in a rounded corner. A smooth curve
# lies about this share of the way from its chord to where the neighbouring chords meet.
_ROUNDED = 0.25
_MARGIN = 0.01  # of a stretch; a corner keeps this far from its ends
_TINY = 1e-9  # keeps a ratio finite for a liquid that does not expand, or for a wild iterate


class _Stretch:
    """The isentrope between two points. `fall` is ln(P at its start / P), and `work` is ∫v dP."""

    def __init__(self, start: IsentropePoint, end: IsentropePoint, is_last: bool) -> None:
        self.P, self.v = start
        ratio = at_least(start.P / end.P, 1 + _TINY)
        self.omega = at_least(end.v / start.v - 1, _TINY) / (ratio - 1)
        self.length = log(ratio) + _FURTHEST * is_last

    def growth(self, fall: Scalar) -> Scalar:
        return self.v * self.omega * (exp(fall) - 1)

    def work(self, fall: Scalar) -> Scalar:
        return self.P * self.v * ((1 - self.omega) * (1 - exp(-fall)) + self.omega * fall)

    def subsonic(self, earlier_work: Scalar) -> Scalar:
        """The fall over which the flow stays below the speed of sound: 2w < −v²·dP/dv."""
        omega, Pv = self.omega, self.P * self.v
        # This start has the right limit for a large ω, and is a little too far for the rest.
        fall = at_most(log(1 + raised(omega, -2 / 3)), self.length)
        for _ in range(_NEWTON_STEPS):
            speed = 2 * omega * (earlier_work + self.work(fall)) / Pv
            sound = omega + (1 - omega) * exp(-fall)
            # Newton's method on speed/sound² − 1 times (v/v at the start)², which is convex.
            change = (1 - sound * sound / at_least(speed, _TINY * _TINY)) / 2
            fall = clip(fall - at_least(change, -1.0), 0.0, self.length)
        return fall


def _with_corners(
    points: list[IsentropePoint], softness: Scalar, split: list[Scalar]
) -> list[IsentropePoint]:
    """The points, and between them any corner that the slopes on both sides give away.

    Such a corner is a phase boundary that was not foreseen, as near a critical point. It lies where
    the lines of the neighbouring stretches meet. Where there is none, the new point is on the line.
    `split` is 1 for each point that has two phases already, and 0 for one that has not.
    """
    widths = [at_least(1 / b.P - 1 / a.P, _TINY / a.P) for a, b in pairwise(points)]
    slopes = [softness * points[0].P ** 2]
    for (a, b), width in zip(pairwise(points), widths):
        slopes.append(at_least(b.v - a.v, _TINY * a.v) / width)
    found = []
    for index, (start, width, is_split) in enumerate(zip(points[:-2], widths, split)):
        before, own, after = slopes[index : index + 3]
        flatter = at_least(own - before, 0.0)
        steeper = (after - own) * step((after / own - _BEND) / (_CORNER - _BEND))
        share = clip(steeper / (steeper + flatter + _MARGIN * own), _MARGIN, 1 - _MARGIN)
        depth = 1 - (1 - _ROUNDED) * is_split
        slope = own - depth * at_most(flatter, steeper * (1 - share) / share)
        corner = IsentropePoint(1 / (1 / start.P + share * width), start.v + slope * share * width)
        found += [start, corner]
    return [*found, *points[-2:]]


class Nozzle(NamedTuple):
    """What flows through an ideal nozzle from one state, and the pressure at which it chokes.

    Arguments:
        molar_mass: of what flows
        inlet: its pressure and molar volume at rest
        softness: −dv/dP down to the first stretch
        stretches: the pieces of the isentrope below that
        choking_drop: the drop at which it chokes; None for a liquid that never boils
    """

    molar_mass: Scalar
    inlet: IsentropePoint
    softness: Scalar
    stretches: list[_Stretch]
    choking_drop: Scalar | None

    def throat_drop(self, dP: Scalar) -> Scalar:
        """The drop from the inlet to the throat, when that to the outlet is dP."""
        if self.choking_drop is None:
            return dP
        P = self.inlet.P
        throat = called(at_least(P - dP, P - self.choking_drop), "P_throat", "throat pressure")
        return reads_as(at_most(dP, self.choking_drop), P - throat)

    def flux(self, dP: Scalar) -> Scalar:
        """In mol/(m²·s). Under a negative drop, it is that of a liquid as dense as the inlet."""
        (P, v), drop = self.inlet, self.throat_drop(dP)
        straight = at_most(drop, P - self.stretches[0].P) if self.stretches else drop
        growth = self.softness * at_least(straight, 0.0)
        work = (v + growth / 2) * straight
        for stretch in self.stretches:
            fall = clip(log(stretch.P / at_least(P - drop, _TINY * P)), 0.0, stretch.length)
            work, growth = work + stretch.work(fall), growth + stretch.growth(fall)
        root = signed_root(work, _LAMINAR * P * v)
        fall = function("dh_s", "fall in molar enthalpy at constant entropy", P, P - drop)
        volume = function("v_s", "molar volume at the inlet's entropy", P - drop)
        flux = root * raised(2 / self.molar_mass, 0.5) / (v + growth)
        return reads_as(flux, raised(2 * fall / self.molar_mass, 0.5) / volume)


def _only_if_wet(
    unit: Unit,
    part: str,
    state: State,
    inlet: IsentropePoint,
    onset: IsentropePoint,
    softness: Scalar,
) -> Generator[Statement, None, tuple[IsentropePoint, Scalar]]:
    """A liquid's boiling point is half of the work, and a run leaves it out while gas arrives."""
    is_wet = state.void_fraction < MOSTLY_GAS
    if not isinstance(is_wet, Switch):
        return onset, softness

    def ratio(name: str, value: Scalar, of_gas: float) -> Generator[Statement, None, Scalar]:
        return (yield from only_if(unit, is_wet, f"{part}.onset_{name}", value, of_gas, "wet"))

    P = inlet.P * (yield from ratio("P", onset.P / inlet.P, 1.0))
    v = inlet.v * (yield from ratio("v", onset.v / inlet.v, 1.0))
    scale = inlet.v / inlet.P
    return IsentropePoint(P, v), scale * (yield from ratio("softness", softness / scale, 0.0))


def nozzle(
    unit: Unit,
    state: State,
    P: Scalar,
    part: str = "throat",
    in_use: Scalar = 1.0,
    is_spare: bool = False,
) -> Generator[Statement, None, Nozzle]:
    """Yield the flashes along the isentrope from a state at rest at P, and return the nozzle.

    They warn of data out of range only while `in_use` is above zero. A run need not know
    the state at a nozzle that `is_spare`, such as one for reverse flow, until it reads the flux.
    """
    fluid, inlet = unit.fluid, IsentropePoint(P, state.v)
    molar_mass = fluid.molar_mass(state.z)
    if not fluid.has_vapor:
        return Nozzle(molar_mass, inlet, 0.0, [], None)
    if isinstance(fluid, Fluid) and fluid._has_volatility and fluid.has_energy:
        onset, softness = boiling_onset(fluid, state, P)
        if fluid._liquid_is_elastic and not is_spare:
            onset, softness = yield from _only_if_wet(unit, part, state, inlet, onset, softness)
        points = [onset]
        split: list[Scalar] = [float(len(fluid.names) > 1)]
        for number, (growth, fall) in enumerate(_FLASHES, 1):
            flashed = Expanded(unit, fluid, state, onset, f"{part}{number}", in_use)
            yield from flashed.grown_by(growth, fall)
            points.append(IsentropePoint(flashed.P, flashed.v))
            split.append(step(flashed.void_fraction * (1 - flashed.void_fraction) / _MARGIN))
        points = _with_corners(points, softness, split)
    else:  # whatever vapour there is expands as an ideal gas, and none forms or condenses
        gamma = fluid._heat_capacity_ratio(Guarded(state.T, state.vapor_fraction), state.z)
        softness, points = 0.0, [inlet]
        for ratio in (1 + growth for growth, _ in _FLASHES):
            v = state.v * (1 + state.void_fraction * (ratio - 1))
            points.append(IsentropePoint(P * raised(ratio, -gamma), v))
    stretches = [_Stretch(a, b, b is points[-1]) for a, b in pairwise(points)]
    work = (inlet.v + points[0].v) / 2 * (P - points[0].P)
    subsonic: Scalar = 0.0
    for stretch in stretches:
        subsonic = subsonic + stretch.subsonic(work)
        work = work + stretch.work(stretch.length)
    choked = function("P_choked", "pressure at which the flow reaches the speed of sound", P)
    throat = reads_as(points[0].P * exp(-subsonic), choked)
    return Nozzle(molar_mass, inlet, softness, stretches, P - throat)
