"""`Cylinder` and `Sphere`, and the field by which a vessel takes one."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from ..flowsheet.fields import Field, Option, Owner, Parameter
from ..modeling.errors import ModelError
from ..modeling.quantities import Quantity
from .geometry import Geometry
from .heads import KINDS, head
from .symbols import member


@dataclass(frozen=True)
class Cylinder:
    """The inside of a cylindrical vessel, for its `shape=`.

    Arguments:
        diameter: inside
        length: of the straight part, from tangent to tangent
        orientation: `"vertical"` or `"horizontal"`
        heads: `"flat"`, `"elliptical"` (2:1), `"hemispherical"`, or `"dished"`, with a crown radius
            of one diameter and a knuckle radius of 6 % of that
    """

    diameter: Quantity
    length: Quantity
    orientation: Literal["vertical", "horizontal"] = "vertical"
    heads: Literal["flat", "elliptical", "hemispherical", "dished"] = "flat"


@dataclass(frozen=True)
class Sphere:
    """A spherical vessel of this inside `diameter`, for its `shape=`."""

    diameter: Quantity


class Shape(Field[Geometry | None]):
    """A field for a `Cylinder` or a `Sphere`. It reads as a `Geometry` of parameters."""

    def __init__(self, *, doc: str = "") -> None:
        self.__doc__ = self.doc = doc

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: Cylinder | Sphere | None) -> None: ...

    def describe(self) -> tuple[object, str]:
        return Cylinder | Sphere, ""

    def create(self, unit: Owner, given: object) -> Geometry | None:
        if given is None:
            return None
        if not isinstance(given, Cylinder | Sphere):
            raise ModelError(
                f"{unit.name}.{self.name} is {given!r}. Give ps.Cylinder(diameter=, length=) or "
                "ps.Sphere(diameter=)."
            )
        diameter = member(unit, self, "diameter", Parameter("m", above=0, jumps=True), given)
        if isinstance(given, Sphere):
            return Geometry(diameter, 0.0, head("hemispherical"), is_lying=True)
        length = member(unit, self, "length", Parameter("m", above=0, jumps=True), given)
        ways: Option[str] = Option("vertical", ["vertical", "horizontal"])
        is_lying = member(unit, self, "orientation", ways, given) == "horizontal"
        ends = head(member(unit, self, "heads", Option("flat", KINDS), given))
        return Geometry(diameter, length, ends, is_lying)
