"""The flow that a drop of pressure drives along a round pipe, with no iteration left to the solver.

Colebrook's equation is explicit in the Kármán number Re·√f, which the drop gives. A compressible
stream follows the homogeneous "omega" law of Leung (1986), v/v₁ = 1 + ω·(P₁/P − 1), with ω fitted
to its real state at the exit.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

from ..modeling.expression import Scalar
from ..modeling.functions import log
from ..modeling.notes import as_function, called, function, reads_as
from ..modeling.quantities import GRAVITY
from ..modeling.smooth import at_least, at_most, clip, pick, raised, step
from ..properties.medium import Medium
from ..properties.state import State
from .fluids import wetness

_LAMINAR, _TURBULENT = 2000.0, 4000.0  # the Reynolds numbers that bound Moody's critical zone
_USUAL_FRICTION = 0.03  # Darcy's factor, from which each substitution starts
_TURNS = 4  # of substitution; each gains about a digit
_STILL = 1e-6  # of the pressure; below this drop the flow is linear in it, as in a valve
_VACUUM = 1e-3  # Pa; keeps the law finite for a wild iterate
_SLIGHT = 1e-3  # the expansion below which a stream's own volumes tell too little of its ω
_LEAST_OMEGA, _LEAST_GROWTH = 1e-12, 1e-3
_TURNOVER = 10.0  # how sharply the flow turns where a heavy fluid stands over a light one
_CHOKED = "pressure at which the flow reaches the speed of sound"
_GAUSS = [(0.5 - math.sqrt(0.15), 5 / 18), (0.5, 8 / 18), (0.5 + math.sqrt(0.15), 5 / 18)]


class Properties(Protocol):
    @property
    def density(self) -> Scalar: ...
    @property
    def viscosity(self) -> Scalar: ...


@dataclass(frozen=True)
class Bore:
    """A round pipe of a `length`, an inside `diameter` and a `roughness`.

    It climbs by `rise`, and has fittings that lose `K` velocity heads.
    """

    length: Scalar
    diameter: Scalar
    roughness: Scalar
    rise: Scalar
    K: Scalar

    @property
    def area(self) -> Scalar:
        return math.pi / 4 * self.diameter**2

    def piece(self, share: float) -> Bore:
        """A share of its length, with that share of its rise and its fittings."""
        return replace(self, length=share * self.length, rise=share * self.rise, K=share * self.K)

    def reversed(self) -> Bore:
        return replace(self, rise=-self.rise)

    def flux(self, push: Scalar, viscosity: Scalar, more_K: Scalar = 0.0) -> Scalar:
        """The G in kg/(m²·s) for which G²·(f·L/D + K + more_K)/2 is `push`, which is ρ·ΔP > 0.

        Across the critical zone, Re is a power of the push, so that it is continuous and rising.
        """
        slender, K = self.length / self.diameter, self.K + more_K
        demand = 2 * push * (self.diameter / viscosity) ** 2  # Re²·(f·L/D + K)
        friction: Scalar = _USUAL_FRICTION
        for _ in range(2 * _TURNS):
            friction = self._colebrook(_TURBULENT * _root(friction))
        low = _LAMINAR**2 * (64 / _LAMINAR * slender + K)
        high = _TURBULENT**2 * (friction * slender + K)

        slow, fast = at_most(demand, low), at_least(demand, high)
        laminar = slow / (32 * slender + _root((32 * slender) ** 2 + K * slow))
        for _ in range(_TURNS):
            friction = self._colebrook(_root(fast * friction / (friction * slender + K)))
        turbulent = _root(fast / (friction * slender + K))
        across = log(clip(demand, low, high) / low) / log(high / low)
        flux = laminar * raised(turbulent / _LAMINAR, across) * viscosity / self.diameter
        reynolds = function("Re", "Reynolds number of that flow")
        f = function("f", "Darcy's friction factor", reynolds, self.roughness / self.diameter)
        return reads_as(flux, _root(2 * push / (f * slender + K)))

    def _colebrook(self, karman: Scalar) -> Scalar:
        """Darcy's friction factor at Re·√f."""
        inverse_root = (
            2 / math.log(10) * log(self.roughness / (3.7 * self.diameter) + 2.51 / karman)
        )
        return 1 / (inverse_root * inverse_root)


def _root(x: Scalar) -> Scalar:
    return raised(x, 0.5)


class Passing(NamedTuple):
    flux: Scalar  # kg/(m²·s)
    mach: Scalar  # the velocity at the exit over that at which the stream chokes
    void: Scalar  # the vapour's share of the volume there


class Step:
    """One way along a bore between two known states, at the mean of their densities.

    The stream speeds up by the ratio of those densities, or else by `growth`.
    """

    def __init__(
        self, bore: Bore, source: Properties, end: Properties, growth: Scalar | None = None
    ) -> None:
        self._bore, self._source = bore, source
        self._density = (source.density + end.density) / 2
        growth = source.density / end.density if growth is None else growth
        self._speeding = 2 * log(at_least(growth, 1.0))
        self.head = self._density * GRAVITY * bore.rise

    def passing(self, drive: Scalar) -> Passing:
        """What passes when friction and acceleration take up the drop `drive`."""
        flux = self._bore.flux(self._density * drive, self._source.viscosity, self._speeding)
        return Passing(flux, 0.0, 0.0)


class Expansion:
    """One way along a bore for a stream that expands from `source` at P₁ to `end` at P₂.

    ∫ρ·dP = G²·((f·L/D + K)/2 + ln(ρ₁/ρ₂)) + ρ²·g·rise. A liquid keeps its density down to its
    bubble pressure. The stream chokes at the pressure below which G would fall again.
    """

    def __init__(
        self, bore: Bore, fluid: Medium, source: State, end: State, P1: Scalar, P2: Scalar
    ) -> None:
        self._bore, self._source, self._void = bore, source, end.void_fraction
        self._P1, self._P2 = P1, P2 = [reads_as(at_least(P, _VACUUM), P) for P in (P1, P2)]
        self._subcooling = wetness(fluid, source) * clip(P1 - source.flashing_pressure, 0.0, P1)
        self._onset = P1 - self._liquid_share(P2) * (P1 - P2)
        swell, stretch = end.v / source.v - 1, self._onset / P2 - 1
        fitted = (swell * stretch + source.void_fraction * _SLIGHT**2) / (stretch**2 + _SLIGHT**2)
        self._omega = at_least(fitted, _LEAST_OMEGA)
        self.head = self._density(P2) * GRAVITY * bore.rise

    def _liquid_share(self, P: Scalar) -> Scalar:
        """The share of the drop to P that comes before it boils."""
        return self._subcooling / at_least(at_least(self._P1 - P, self._subcooling), _VACUUM)

    def _growth(self, P: Scalar) -> Scalar:
        growth = at_least(1 + self._omega * (self._onset / P - 1), _LEAST_GROWTH)
        return as_function(growth, "v_ratio", "volume at a pressure over that at the inlet", P)

    def _density(self, P: Scalar) -> Scalar:
        """The mean over the drop to P."""
        expanded = sum(weight / self._growth(P + at * (self._onset - P)) for at, weight in _GAUSS)
        mean = self._source.density * (expanded + self._liquid_share(P) * (1 - expanded))
        return as_function(mean, "rho_mean", "mean density between two pressures", self._P1, P)

    def _balance(self, drive: Scalar, P: Scalar) -> tuple[Scalar, Scalar]:
        """The push, and the velocity heads that acceleration takes, if the exit is at P."""
        drop = drive - (P - self._P2)
        push = self._density(P) * reads_as(at_least(drop, _STILL * drive), drop)
        return push, 2 * log(at_least(self._growth(P), 1.0))

    def _choking_pressure(self, flux_squared: Scalar) -> Scalar:
        """That at which G² = −dP/dv."""
        return _root(self._omega * self._onset * flux_squared / self._source.density)

    def passing(self, drive: Scalar) -> Passing:
        """What passes when friction and acceleration take up the drop `drive`."""
        P, viscosity = self._P2, self._source.viscosity
        push, speeding = self._balance(drive, P)
        losses = 2 * push / self._bore.flux(push, viscosity, speeding) ** 2 - speeding
        # The flux is greatest at the pressure that is sought, so each turn squares the error.
        for _ in range(_TURNS):
            choking = self._choking_pressure(2 * push / (losses + speeding))
            choking = as_function(at_most(choking, self._onset), "P_choked", _CHOKED, self._P1)
            P = called(at_least(choking, self._P2), "P_exit", "exit pressure")
            push, speeding = self._balance(drive, P)
        flux = self._bore.flux(push, viscosity, speeding)
        mach = at_most(self._choking_pressure(flux * flux) / P, 1.0)
        return Passing(flux, as_function(mach, "Ma", "Mach number at the exit", P), self._void)


def either_way(
    forward: Step | Expansion, backward: Step | Expansion | None, drop: Scalar, P: Scalar
) -> Passing:
    """What passes under a `drop` at about the pressure P; the flux is negative if it goes back.

    Each way lifts its own fluid. Where neither can be lifted, nothing flows. Where either could
    flow, it goes forward.
    """
    still = _STILL * _root(P * P + _VACUUM**2)

    def signed(way: Step | Expansion, drive: Scalar) -> Passing:
        size = reads_as(_root(drive * drive + still * still), drive)
        flux, mach, void = way.passing(size)
        return Passing(flux * drive / size, mach * drive * drive / (size * size), void)

    drive = drop - forward.head
    ahead = signed(forward, drive)
    if backward is None:
        return ahead
    gap = forward.head + backward.head
    gap = gap * step(pick(gap, gap, -gap) / still - 1)  # rounding must not open one
    back = signed(backward, clip(drive + gap, _TURNOVER * drive, 0.0))
    return Passing(*(reads_as(pick(drive, a, b), a) for a, b in zip(ahead, back)))
