"""The fields that drums of liquid and vapour share."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import TYPE_CHECKING, ClassVar, cast

from ..flowsheet.fields import Field, Option, Parameter, Variable
from ..flowsheet.ports import Inlet, Outlet, Port
from ..modeling.errors import ModelError, UnknownField
from ..modeling.evaluation import as_built
from ..modeling.expression import Param, Scalar, Var
from .arguments import fill_in, one_of, together
from .fluids import require_boiling
from .geometry import Geometry
from .reactions import Reactions
from .vessel import Vessel

_USUAL_WEIR_POSITION = 0.8


def _volume(drum: Drum) -> Scalar:
    if not drum.given("shape"):
        raise ModelError(f"{drum.name}: give volume= or shape=.")
    return drum._geometry.volume


def _diameter(drum: Drum) -> Scalar:
    shape = drum._own("shape")
    return shape.diameter if shape else (2 / math.pi * drum.volume) ** (1 / 3)


class Drum(Vessel):
    """The fields of a rigid drum of liquid and vapour. With no `shape`, an upright cylinder."""

    volume: Parameter = Parameter(
        "m3", default=_volume, above=0, jumps=True, doc="inside, if it has no shape"
    )
    diameter: Parameter = Parameter(
        "m", default=_diameter, above=0, doc="inside; by default half its height"
    )
    weir_height: Parameter = Parameter(
        "m", default=None, above=0, doc="of a weir across a lying drum"
    )
    weir_position: Parameter = Parameter(
        "",
        default=None,
        above=0,
        at_most=0.99,
        doc="the share of the drum's volume before the weir; by default 0.8",
    )
    entry: Option[str] = Option(
        default="top",
        choices=["top", "bottom"],
        doc="where its inlets are. At the top they feel the gas and pass vapour back; at the "
        "bottom they feel the head and pass liquid back",
    )
    reactions: Reactions = Reactions(
        ("liquid", "vapor"), doc="a list of ps.Reaction, in either phase"
    )
    n = Variable(
        "mol", per_component=True, holdup=True, at_least=0, doc="the moles of each component"
    )
    amount = Variable("mol", holdup=True, at_least=0, doc="the moles in all")
    U = Variable("J", holdup=True, optional=True, doc="internal energy")
    T = cast(
        Field[Var | Param], Variable("K", doc="temperature")
    )  # a subclass may make it a parameter
    P = Variable("Pa", doc="pressure")
    z = Variable(fractions=True, doc="mole fractions of the whole")
    x = Variable(fractions=True, doc="mole fractions of the liquid")
    y = Variable(fractions=True, doc="mole fractions of the vapour")
    level = Variable("m", at_least=0, doc="the liquid's height above the bottom")
    vapor_fraction = Variable(
        "", at_least=0, at_most=1, scale=1.0, doc="the vapour's share of all the moles"
    )
    x_light = Variable(
        fractions=True, optional=True, doc="mole fractions of the lighter of two liquids"
    )
    x_heavy = Variable(
        fractions=True, optional=True, doc="mole fractions of the denser of two liquids"
    )
    heavy_fraction = Variable(
        "",
        at_least=0,
        at_most=1,
        scale=1.0,
        optional=True,
        doc="the denser liquid's share of all the moles",
    )
    interface_level = Variable("m", at_least=0, optional=True, doc="the top of the denser liquid")
    bucket_level = Variable(
        "m", at_least=0, optional=True, throughout=True, doc="the level past a weir"
    )
    inlet = Inlet("pressure", many=True)
    vapor = Outlet("pressure")
    liquid = Outlet("pressure")

    @property
    def cross_section(self) -> Scalar:
        return math.pi / 4 * self.diameter**2

    @property
    def _geometry(self) -> Geometry:
        floor = self.cross_section
        return self._own("shape") or Geometry.upright(floor, self.volume / floor)

    @property
    def _has_weir(self) -> bool:
        return self.given("weir_height") and self._fields["weir_height"] is Drum.weir_height

    if TYPE_CHECKING:
        light: ClassVar[Port]
        heavy: ClassVar[Port]
    else:

        def __getattr__(self, name):
            if name in ("light", "heavy") and name not in self._fields:
                raise UnknownField(
                    f"{self.name} has no outlet {name!r}, for its fluid has one liquid. Give the "
                    f"fluid liquids=2, or draw from {self.name}.liquid."
                )
            return super().__getattr__(name)

    def extra_ports(self) -> Iterator[tuple[str, Outlet]]:
        """With two liquids, each has an outlet of its own."""
        if self.fluid.liquids > 1:
            yield from ((name, Outlet("pressure")) for name in ("light", "heavy"))

    def check_arguments(self) -> None:
        require_boiling(self, ", or use a ps.MixingTank")
        if self._declared["shape"] is Vessel.shape:
            one_of(self, "volume", "shape")
            one_of(self, "diameter", "shape", needed=False)
        if self._has_weir:
            fill_in(self, "weir_position", _USUAL_WEIR_POSITION)
        elif self.given("weir_position") and self._declared["weir_position"] is Drum.weir_position:
            together(self, "weir_position", "weir_height")

    def set_up_for_fluid(self) -> None:
        super().set_up_for_fluid()
        height = as_built(self._geometry.height)
        self._check_weir(height)
        if self.initial.get("level", 0.0) > height * (1 + 1e-9):
            raise ModelError(
                f"{self.name}, initial level is {self.initial['level']:g} m, above its height of "
                f"{height:.6g} m. Lower it, or enlarge the drum."
            )
        if (interface := self.initial.get("interface_level")) is not None:
            if self.fluid.liquids == 1:
                raise ModelError(
                    f"{self.name}, initial interface_level needs two liquids. Give its fluid "
                    "liquids=2."
                )
            level = min(self.initial.get("level", math.inf), height)
            if interface > level * (1 + 1e-9):
                raise ModelError(
                    f"{self.name}, initial interface_level is {interface:g} m, above the top of "
                    f"its liquid at {level:.6g} m. Both are measured from the bottom; lower it."
                )
        n = self.initial.get("n", {})
        if self.initial.get("amount") == 0 or (n and not any(n.values())):
            raise ModelError(
                f"{self.name}, initial amount is zero, but a drum always holds some vapour. To "
                'start it empty of liquid, write initial={"level": 0}.'
            )

    def _check_weir(self, height: float) -> None:
        if not self._has_weir:
            if "bucket_level" in self.initial and self._fields["bucket_level"] is Drum.bucket_level:
                raise ModelError(f"{self.name}, initial bucket_level needs a weir_height=.")
            return
        if not self._geometry.is_lying:
            raise ModelError(
                f"{self.name}.weir_height needs a lying drum. Give it shape=ps.Cylinder(..., "
                'orientation="horizontal").'
            )
        levels = {"weir_height": self.weir_height.value, **self.initial}
        for key in ("weir_height", "bucket_level"):
            if levels.get(key, 0.0) > height:
                raise ModelError(
                    f"{self.name}: its {key} is {levels[key]:g} m, above its height of "
                    f"{height:.6g} m. Lower it, or enlarge the drum."
                )
