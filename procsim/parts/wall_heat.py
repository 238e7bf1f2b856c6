"""Conduction through a vessel's wall, in a dry zone and a wetted one whose border moves.

Each zone has five temperatures through its thickness, at Gauss–Lobatto points: one spectral element
(Karniadakis and Sherwin, 2005). The states are their means over both zones, which hold the energy
exactly, and their differences.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from ..modeling.errors import ModelError, UnknownField
from ..modeling.expression import Scalar, Var
from ..modeling.functions import der, exp
from ..modeling.notes import called, function, reads_as, restated
from ..modeling.smooth import at_least, at_most, raised, step
from ..modeling.system import Limit, RunCheck
from ..properties.equilibrium import Bubble
from ..properties.fluid import Fluid
from ..properties.phases import Phase
from . import films
from .books import hold
from .symbols import Equations, Pairs, variable
from .vessel import Vessel
from .wall import STEFAN_BOLTZMANN, WallParameters

_DEPTHS = (1 + np.array([-1, -math.sqrt(3 / 7), 0, math.sqrt(3 / 7), 1])) / 2  # of the thickness
_WEIGHTS = np.array([9, 49, 64, 49, 9]) / 180
_POWERS = np.vander(_DEPTHS, increasing=True)
# Row i gives the slope at point i from the values at all five.
_SLOPES = np.c_[np.zeros(5), _POWERS[:, :-1] * np.arange(1, 5)] @ np.linalg.inv(_POWERS)

_OUTSIDE = "heat from outside, were it all {}"
_SLIVER = 1e-3  # of the area; a smaller zone takes on the other's temperatures
_BORDER_LAG = 0.5  # s, over which the border's speed is measured
_AT_REST = 1e-7  # 1/s; rounds off the corner where the border turns
_USUAL_SLOPE = 10.5  # d ln Psat/d ln T at a normal boiling point, by Trouton's rule
_LIQUID_EMISSIVITY = 0.95  # water's; a deep pool of most liquids is as nearly black
_TINY = 1e-12
_POOL_EXPONENT, _FLAME_HEIGHT = 0.82, 7.6  # API 521, whose pool fire reaches so many metres
_WEAK_STEEL = 866.0  # K; the wall temperature that API 521 recommends as the most for carbon steel


class WallHeat:
    """The heat from the wall of a vessel whose liquid stands at `level`.

    `to_liquid` and `to_vapor` are in W, and are zero for a vessel with no wall. Give the `liquid`
    alone if it does not boil, or else a `Contact` for it and one for the `vapor`.
    """

    to_liquid: Scalar = 0.0
    to_vapor: Scalar = 0.0

    def __init__(
        self,
        vessel: Vessel,
        level: Scalar,
        liquid: Phase | films.Contact,
        vapor: films.Contact | None = None,
    ) -> None:
        self._vessel, self._level, self._wall = vessel, level, vessel._own("wall")
        if self._wall is None:
            return
        self._geometry = geometry = vessel._geometry
        self._wet = wet = geometry.wetted(level) / geometry.area
        points = range(len(_DEPTHS))
        self._means = [variable(vessel, f"wall.mean_T{i}", "K") for i in points]
        self._gaps = [
            variable(vessel, f"wall.gap_T{i}", "K", scale=300.0, difference=True) for i in points
        ]
        self._lagged = variable(vessel, "wall.lagged_wet", scale=100.0)
        self._wet_T = [mean + (1 - wet) * gap for mean, gap in zip(self._means, self._gaps)]
        self._dry_T = [mean - wet * gap for mean, gap in zip(self._means, self._gaps)]
        for zone, T in (("wet", self._wet_T), ("dry", self._dry_T)):
            T[0] = reads_as(T[0], getattr(vessel, f"{zone}_wall_T"))
            T[-1] = reads_as(T[-1], getattr(vessel, f"{zone}_wall_outer_T"))
        self._burnout: Scalar = 0.0
        try:
            dry = called(self._into_vapor(vapor), "q_dry", "flux from the dry wall")
            wetted = called(self._into_liquid(liquid), "q_wet", "flux from the wet wall")
        except (ModelError, UnknownField, AttributeError) as error:
            raise ModelError(
                f"{vessel.name}.wall: its heat transfer cannot be estimated. {error} Or give the "
                "wall h_inside=."
            ) from None
        radiated = called(self._radiated(liquid), "q_rad", "radiation inside") if vapor else 0.0
        self._inside = dry + radiated, wetted
        self.to_vapor = geometry.area * (1 - wet) * dry
        self.to_liquid = geometry.area * (wet * wetted + (1 - wet) * radiated)

    @classmethod
    def of_pot(cls, vessel: Vessel, level: Scalar, liquid: Phase, bubble: Bubble) -> WallHeat:
        """For a liquid that may be below its `bubble` point, with no vapour held over it."""
        if vessel._own("wall") is None:
            return cls(vessel, level, liquid)
        K = bubble.K * exp(_USUAL_SLOPE * (liquid.T / bubble.T - 1))
        return cls(vessel, level, films.Contact(liquid, bubble.vapor, K))

    @property
    def to_contents(self) -> Scalar:
        return self.to_liquid + self.to_vapor

    def _into_liquid(self, touching: Phase | films.Contact) -> Scalar:
        fluid, T = self._vessel.fluid, self._wet_T[0]
        liquid = touching.liquid if isinstance(touching, films.Contact) else touching
        if self._wall.h_inside is not None:
            return self._wall.h_inside * (T - liquid.T)
        h = films.natural_convection(fluid, liquid, T - liquid.T, self._geometry.height)
        if not isinstance(touching, films.Contact):
            return h * (T - liquid.T)
        assert isinstance(fluid, Fluid)
        boiled, self._burnout = films.boiling(fluid, touching, T)
        return h * (T - liquid.T) + boiled

    def _radiated(self, touching: Phase | films.Contact) -> Scalar:
        """From each m² of dry wall to the liquid, whose flat surface sees nothing else.

        They are the two grey surfaces of an enclosure, and the gas between them is transparent.
        """
        if self._wall.h_inside is not None:
            return 0.0
        liquid = touching.liquid if isinstance(touching, films.Contact) else touching
        geometry, emissivity = self._geometry, self._wall.inside_emissivity
        dry = geometry.area * at_least(1 - self._wet, _SLIVER)
        view = at_most(geometry.surface(self._level) / dry, 1.0)
        resistance = emissivity / _LIQUID_EMISSIVITY + (1 - emissivity) * view
        black = STEFAN_BOLTZMANN * (self._dry_T[0] ** 4 - liquid.T**4)
        return black * emissivity * view / (resistance + _TINY)

    def _into_vapor(self, touching: films.Contact | None) -> Scalar:
        if touching is None:
            return 0.0
        fluid, T, vapor = self._vessel.fluid, self._dry_T[0], touching.vapor
        if self._wall.h_inside is not None:
            return self._wall.h_inside * (T - vapor.T)
        assert isinstance(fluid, Fluid)
        # The film's properties count, but a colder film might be no vapour at all.
        rise = T - vapor.T
        film = fluid.vapor(vapor.T + (rise + raised(rise * rise + 1, 0.5)) / 4, vapor.P, vapor.z)
        height = self._geometry.height
        h = films.natural_convection(fluid, film, rise, height)
        if inlets := [s for port in self._vessel._ports if port.is_inlet for s in port.streams]:
            gas = (at_least(stream.flow, 0.0) * stream.forward.vapor_fraction for stream in inlets)
            entering = sum(gas) * fluid.molar_mass(vapor.z)
            nozzle = self._wall.inlet_diameter
            nozzle = self._geometry.diameter if nozzle is None else nozzle
            h += films.jet_convection(film, entering, nozzle, height)
        return h * rise - films.condensing(fluid, touching, T, h, height)

    def equations(self) -> Equations:
        if (wall := self._wall) is None:
            return
        vessel, geometry, wet = self._vessel, self._geometry, self._wet
        areas = [geometry.area_at(depth * wall.thickness) for depth in _DEPTHS.tolist()]
        per_area = wall.density * wall.heat_capacity * wall.thickness
        capacities = [per_area * area * weight for area, weight in zip(areas, _WEIGHTS.tolist())]
        outside = [areas[-1] * wall.flux_at(T[-1]) for T in (self._dry_T, self._wet_T)]
        outside[1] += self._pool_fire(wall) / reads_as(at_least(wet, _SLIVER), wet)
        outside = [
            called(Q, f"Q_{zone}", _OUTSIDE.format(zone))
            for Q, zone in zip(outside, ("dry", "wet"))
        ]

        def rates(T: Sequence[Scalar], inside: Scalar, outside: Scalar) -> list[Scalar]:
            """As if the whole wall were in this zone."""
            gains = [-part for part in _conducted(T, areas, wall.conductivity / wall.thickness)]
            gains[0], gains[-1] = gains[0] - areas[0] * inside, gains[-1] + outside
            return [gain / capacity for gain, capacity in zip(gains, capacities)]

        dry_rates, wet_rates = map(rates, (self._dry_T, self._wet_T), self._inside, outside)
        # A zone that grows takes in metal at the other's temperature.
        spreading = (wet - self._lagged) / _BORDER_LAG
        speed = raised(spreading * spreading + _AT_REST**2, 0.5)
        mixing = (speed + spreading) / (2 * wet + _SLIVER)
        mixing += (speed - spreading) / (2 * (1 - wet) + _SLIVER)
        both = step(wet * (1 - wet) / _SLIVER)
        mixing += (1 - both) / _BORDER_LAG
        yield "wall border", restated(der(self._lagged) == spreading)
        for i, (mean, gap, in_dry, in_wet) in enumerate(
            zip(self._means, self._gaps, dry_rates, wet_rates)
        ):
            yield f"wall conduction {i}", restated(der(mean) == wet * in_wet + (1 - wet) * in_dry)
            yield f"wall zones {i}", restated(der(gap) == both * (in_wet - in_dry) - mixing * gap)

        for end, face, suffix, label in (
            (0, "inner", "T", ""),
            (-1, "outer", "outer_T", " outside"),
        ):
            meaning = "that face's temperature, by conduction through the wall under these heats"
            for zone, T, q, Q in zip(
                ("dry", "wet"), (self._dry_T, self._wet_T), self._inside, outside
            ):
                reading, law = (
                    getattr(vessel, f"{zone}_wall_{suffix}"),
                    function(f"T_{face}", meaning, q, Q),
                )
                yield f"{zone} wall{label}", restated(reading == T[end], reading, law)
        yield "heat from the wall", vessel.wall_duty == self.to_contents
        yield "heat to the wall", vessel.outside_duty == (1 - wet) * outside[0] + wet * outside[1]
        vessel.book("heat", energy=vessel.outside_duty)
        hold(vessel, energy=sum(c * T for c, T in zip(capacities, self._means)))
        yield from self._warnings(wall)

    def _pool_fire(self, wall: WallParameters) -> Scalar:
        """API 521's heat in W, which goes to the wetted wall within the flames' reach."""
        if not wall.pool_fire:
            return 0.0
        geometry, elevation = self._geometry, self._vessel._own("elevation")
        reach: Scalar = _FLAME_HEIGHT - (0.0 if elevation is None else elevation)
        if isinstance(geometry.length, float) and not geometry.length:
            reach = at_least(reach, geometry.diameter / 2)  # a sphere counts up to its equator
        area = geometry.wetted(at_most(self._level, reach))
        thinning = raised(area * area + (_SLIVER * geometry.area) ** 2, (_POOL_EXPONENT - 1) / 2)
        return (
            wall.exposure * wall.pool_fire * reads_as(area * thinning, raised(area, _POOL_EXPONENT))
        )

    def _warnings(self, wall: WallParameters) -> Equations:
        name = f"{self._vessel.name}.wall"
        message = (
            f"{name} reaches {{value}} K. Above {_WEAK_STEEL:g} K carbon steel has lost much of "
            "its strength, and a rupture is not modelled. Check its stress, or insulate it by a "
            "lower exposure=."
        )
        hottest = at_least(self._dry_T[-1], self._wet_T[-1])
        if wall.has_fire:
            yield Limit(hottest, -math.inf, _WEAK_STEEL, f"{name} strength", message)
        message = (
            f"{name} is hot enough for {{value}} times the critical flux of nucleate boiling. "
            "The flux was held at that limit, but film boiling would give less and a hotter wall. "
            "Give the wall an h_inside= for film boiling."
        )
        if not isinstance(self._burnout, float):
            wetted = self._burnout * step(self._wet / _SLIVER - 1)
            yield Limit(wetted, -math.inf, 1.0, f"{name} burnout", message)
        if wall.pool_fire:
            yield RunCheck([self._pool_fire(wall), wall.exposure], self._unheated, f"{name} fire")

    def _unheated(self, table: np.ndarray) -> str | None:
        heat, exposure = table.T
        if not ((exposure > 0) & (heat <= 1.0)).any():
            return None
        return (
            f"{self._vessel.name}.wall: API 521's formula heats only wetted wall below "
            f"{_FLAME_HEIGHT:g} m, and at times there was none, so the fire gave no heat. For a "
            "vessel of gas, give fire=ps.Flame(T=...) or a flux."
        )

    def defaults(self, dry_T: Scalar, wet_T: Scalar) -> Pairs:
        """Each zone is at what `initial=` gives for it or the other, or else as given here."""
        if self._wall is None:
            return
        given = self._vessel.initial
        stated = [given[key] for key in ("dry_wall_T", "wet_wall_T") if key in given]
        if stated:
            dry_T, wet_T = stated[0], stated[-1]
        gap = step(self._wet * (1 - self._wet) / _SLIVER) * (wet_T - dry_T)
        pairs: list[tuple[Var, Scalar]] = [(self._lagged, self._wet)]
        pairs += [(mean, dry_T + self._wet * (wet_T - dry_T)) for mean in self._means]
        yield from [*pairs, *((each, gap) for each in self._gaps)]


def _conducted(T: Sequence[Scalar], areas: list[Scalar], conductance: Scalar) -> list[Scalar]:
    """The heat in W that leaves each point for the others."""
    rises = [each - T[0] for each in T]
    slopes = [sum(d * rise for d, rise in zip(row, rises)) for row in _SLOPES.tolist()]
    flows = [w * conductance * area * s for w, area, s in zip(_WEIGHTS.tolist(), areas, slopes)]
    return [sum(d * flow for d, flow in zip(column, flows)) for column in _SLOPES.T.tolist()]
