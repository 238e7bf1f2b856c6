"""What drums, tanks and stills share: a shape, a height above grade, and a wall."""

from __future__ import annotations

import math
from typing import Any

from ..flowsheet.fields import Parameter, Variable
from ..flowsheet.ports import Port
from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.expression import Scalar, Var
from ..modeling.quantities import GRAVITY
from ..modeling.smooth import clip
from ..modeling.system import Limit
from ..modeling.vector import Vector
from .geometry import Geometry
from .shapes import Shape
from .symbols import Equations
from .wall import Walled

_BRIM = 1.001  # of its volume
_TURNING = 1e-3  # of the typical flow: the reverse flow at which a riser has changed its contents


def _wall_T(doc: str, throughout: bool = False) -> Variable:
    return Variable("K", optional=True, throughout=throughout, doc=doc)


class Vessel(Unit):
    """The fields of a vessel that may have a shape, an elevation and a wall."""

    needs_fluid = True

    shape: Shape = Shape(doc="a ps.Cylinder or a ps.Sphere")
    elevation: Parameter = Parameter(
        "m", default=None, doc="the height of its bottom above its lines"
    )
    wall: Walled = Walled(doc="a ps.Wall; with none, it is insulated and holds no heat")
    liquid_volume = Variable(
        "m3", optional=True, doc="the liquid's volume, if it has a shape or a wall"
    )
    wetted_area = Variable(
        "m2", optional=True, doc="the wall's area below the level, if it has a shape or a wall"
    )
    dry_wall_T = _wall_T("at the inner face, above the level", throughout=True)
    wet_wall_T = _wall_T("at the inner face, below the level", throughout=True)
    dry_wall_outer_T = _wall_T("at the outer face, above the level")
    wet_wall_outer_T = _wall_T("at the outer face, below the level")
    wall_duty = Variable("W", optional=True, doc="heat from the wall to the contents")
    outside_duty = Variable("W", optional=True, doc="heat from a fire and the air to the wall")

    def _own(self, name: str) -> Any:
        """One of these fields, or None where a subclass has its own of that name."""
        return self._value(name) if self._fields.get(name) is vars(Vessel)[name] else None

    @property
    def _geometry(self) -> Geometry:
        """Its shape, or what stands for one."""
        if self.shape is None:
            raise ModelError(f"{self.name}: its wall needs an area. Give it a shape= too.")
        return self.shape

    def set_up_for_fluid(self) -> None:
        for key in ("liquid_volume", "wetted_area"):
            if key in self.initial and self._own(key) is not None:
                raise ModelError(f"{self.name}: initial= cannot give its {key}. Give its level.")
        for key in ("dry_wall_T", "wet_wall_T"):
            if key in self.initial and self._own(key) is not None and not self.given("wall"):
                raise ModelError(
                    f"{self.name}, initial {key} needs a wall. Give wall=ps.Wall(...)."
                )


def level_equation(vessel: Vessel, level: Var, volume: Scalar) -> object:
    """The equation that ties a level to the volume below it."""
    geometry = vessel._geometry
    if geometry.is_prism:
        return level == volume / geometry.cross_section
    vessel._plant.declare(level)  # for it is on neither side alone
    return geometry.filled(level) == volume


def wetted_readings(vessel: Vessel, level: Scalar, volume: Scalar) -> Equations:
    """`liquid_volume` and `wetted_area`, for a vessel that has a shape or a wall."""
    if vessel._own("shape") or vessel._own("wall"):
        yield "liquid volume", vessel.liquid_volume == volume
        yield "wetted area", vessel.wetted_area == vessel._geometry.wetted(level)


def level_of(vessel: Vessel, level: Var, volume: Scalar) -> Equations:
    """The `level` of this `volume` of liquid in a vessel with a shape. It warns of an overflow."""
    yield "level", level_equation(vessel, level, volume)
    yield from wetted_readings(vessel, level, volume)
    message = (
        f"{vessel.name} holds {{value}} times as much liquid as its shape has room for. Charge "
        "less, or enlarge it."
    )
    yield Limit(volume / vessel._geometry.volume, -math.inf, _BRIM, f"{vessel.name} level", message)


def covered_share(vessel: Vessel, level: Scalar) -> Scalar:
    """The share of a jacket's area below this `level`; all of it, on a vessel with no shape."""
    return vessel._geometry.wetted(level) / vessel._geometry.area if vessel._own("shape") else 1.0


def port_pressure(vessel: Vessel, port: Port, P: Scalar, density: Scalar | None) -> object:
    """The equation for a port's pressure at grade, where it is P at the vessel's elevation.

    Between the two, the line is full of what flows: what arrives, or else what the vessel would
    pass out, at this `density`. That is None if it passes nothing out there.
    """
    if vessel._own("elevation") is None or not port.connected:
        return port.P == P
    raised = []
    for stream in port.streams:
        inside = stream.forward.density if port.is_inlet or density is None else density
        if port.is_inlet and stream.reversible and density is not None:
            leaving = clip(-stream.flow / (_TURNING * vessel._plant.typical_flow), 0.0, 1.0)
            inside += leaving * (density - inside)
        raised.append(stream.P - inside * GRAVITY * vessel.elevation)
    return (Vector(port.P.names, raised) if len(raised) > 1 else raised[0]) == P
