"""`Wall` and `Flame`, and the field by which a vessel takes a wall."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import KW_ONLY, dataclass
from typing import TYPE_CHECKING

from ..flowsheet.fields import Field, Option, Owner, Parameter
from ..modeling.errors import ModelError
from ..modeling.expression import Scalar
from ..modeling.quantities import Quantity
from ..properties.component import REFERENCE_T
from .symbols import member

STEFAN_BOLTZMANN = 5.670374419e-8  # W/(m²·K⁴); CODATA
# API 521's heat into the wetted wall is this times (area/m²)^0.82, in W. The first is for a site
# that drains well and fights its fires promptly.
POOL_FIRES = {"api521": 43200.0, "api521 undrained": 70900.0}
_OXIDISED_STEEL = 0.8  # its usual emissivity


@dataclass(frozen=True)
class Flame:
    """A fire that gives a wall at Tw the flux emissivity·σ·(T⁴ − Tw⁴) + h·(T − Tw).

    The `emissivity` is that of the flame and the wall together.
    """

    T: Quantity
    emissivity: Quantity = 0.85
    h: Quantity = 30.0


@dataclass(frozen=True)
class Wall:
    """A vessel's wall, by default of carbon steel. A bare number is in SI units.

    Arguments:
        thickness: of the metal
        density: of the metal
        heat_capacity: of the metal, in J/(kg·K)
        conductivity: of the metal, in W/(m·K)
        h_inside: one coefficient for the whole inner face, in place of the estimates of natural
            convection, boiling, condensation and radiation
        inside_emissivity: of the inner face, whose dry part radiates to a drum's liquid
        inlet_diameter: of the nozzle by which gas enters, which stirs the vessel the more, the
            narrower it is; by default the vessel's own
        h_outside: the coefficient to the air
        ambient_T: the air's temperature
        fire: a flux; `"api521"` or `"api521 undrained"`; a `ps.Flame`; or a function that gives the
            flux in W/m² from the outer face's T in K
        exposure: the share of the fire's heat that the wall takes, which is API 521's environment
            factor
    """

    thickness: Quantity
    _: KW_ONLY
    density: Quantity = 7800.0
    heat_capacity: Quantity = 500.0
    conductivity: Quantity = 45.0
    h_inside: Quantity | None = None
    inside_emissivity: Quantity = _OXIDISED_STEEL
    inlet_diameter: Quantity | None = None
    h_outside: Quantity = 0.0
    ambient_T: Quantity = REFERENCE_T
    fire: Quantity | Flame | Callable[[Scalar], Scalar] | None = None
    exposure: Quantity = 1.0


class WallParameters:
    """A `Wall` on one unit. Events and `parameters=` take its numbers, as `drum.wall.exposure`."""

    def __init__(self, unit: Owner, field: Field[object], wall: Wall) -> None:
        def number(name: str, declared: Parameter, spec: object = wall) -> Scalar:
            return member(unit, field, name, declared, spec)

        coefficient = "W/(m2*K)"
        self.thickness = number("thickness", Parameter("m", above=0))
        self.density = number("density", Parameter("kg/m3", above=0))
        self.heat_capacity = number("heat_capacity", Parameter("J/(kg*K)", above=0))
        self.conductivity = number("conductivity", Parameter("W/(m*K)", above=0))
        self.h_inside = number("h_inside", Parameter(coefficient, None, at_least=0))
        share = Parameter("", _OXIDISED_STEEL, at_least=0, at_most=1)
        self.inside_emissivity = number("inside_emissivity", share)
        self.inlet_diameter = number("inlet_diameter", Parameter("m", None, above=0))
        self.h_outside = number("h_outside", Parameter(coefficient, 0.0, at_least=0))
        self.ambient_T = number("ambient_T", Parameter("K", REFERENCE_T))
        self.pool_fire = 0.0  # API 521's constant, if that is the fire
        self._flux: Callable[[Scalar], Scalar] | None = None
        self.has_fire = (fire := wall.fire) is not None
        if fire is None:
            return
        self.exposure = number("exposure", Parameter("", 1.0, at_least=0))
        if isinstance(fire, Flame):
            self.T = number("T", Parameter("K"), fire)
            self.emissivity = number("emissivity", Parameter("", at_least=0, at_most=1), fire)
            self.h = number("h", Parameter(coefficient, at_least=0), fire)
            self._flux = self._of_flame
        elif callable(fire):
            self._flux = fire
        elif isinstance(fire, str) and fire.strip()[:1].isalpha():
            choice: Option[str] = Option(choices=list(POOL_FIRES))
            choice.name = f"{field.name}.fire"
            spelt = " ".join(fire.lower().split()).replace("api 521", "api521")
            self.pool_fire = POOL_FIRES[choice.create(unit, spelt)]
        else:
            self.fire = number("fire", Parameter("W/m2", at_least=0))
            self._flux = self._as_given

    def _of_flame(self, T: Scalar) -> Scalar:
        return self.emissivity * STEFAN_BOLTZMANN * (self.T**4 - T**4) + self.h * (self.T - T)

    def _as_given(self, T: Scalar) -> Scalar:
        return self.fire

    def flux_at(self, T: Scalar) -> Scalar:
        """Into an outer face at T, from the air and from any fire but API 521's."""
        fire = self.exposure * self._flux(T) if self._flux else 0.0
        return self.h_outside * (self.ambient_T - T) + fire


class Walled(Field[WallParameters | None]):
    """A field for a `Wall`."""

    def __init__(self, *, doc: str = "") -> None:
        self.__doc__ = self.doc = doc

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: Wall | None) -> None: ...

    def describe(self) -> tuple[object, str]:
        return Wall, ""

    def create(self, unit: Owner, given: object) -> WallParameters | None:
        if given is None:
            return None
        if not isinstance(given, Wall):
            raise ModelError(f'{unit.name}.{self.name} is {given!r}. Give ps.Wall("20 mm", ...).')
        return WallParameters(unit, self, given)
