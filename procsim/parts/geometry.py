"""How a level fills and wets a vessel, in numbers or in expressions."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from ..modeling.expression import Present, Scalar
from ..modeling.notes import as_function, called
from ..modeling.smooth import clip, raised
from ..properties.roots import brent
from .heads import Head, arc_share, head, segment_share

# Within this share of the height from the bottom or the top, volume and wetted area are straight
# in the level. Otherwise a first drop would raise the level at once, or wet all of a flat floor.
_END = 0.005


@dataclass(frozen=True)
class Geometry:
    """The inside of a cylinder with two like heads. A sphere is a lying one of no length.

    Arguments:
        diameter: inside
        length: of the straight part
        ends: the shape of its heads
        is_lying: whether its axis is horizontal
        has_lid: if not, it is upright, with a flat floor
        floor: the cross-section, where that was given in place of a diameter
    """

    diameter: Scalar
    length: Scalar
    ends: Head = head("flat")  # noqa: RUF009
    is_lying: bool = False
    has_lid: bool = True
    floor: Scalar | None = None

    @classmethod
    def upright(cls, floor: Scalar, height: Scalar, has_lid: bool = True) -> Geometry:
        return cls(raised(4 / math.pi * floor, 0.5), height, has_lid=has_lid, floor=floor)

    def in_numbers(self, present: Present) -> Geometry:
        floor = None if self.floor is None else present(self.floor)
        diameter, length = present(self.diameter), present(self.length)
        return replace(self, floor=floor, diameter=diameter, length=length)

    @property
    def cross_section(self) -> Scalar:
        return math.pi / 4 * self.diameter**2 if self.floor is None else self.floor

    @property
    def is_prism(self) -> bool:
        """Whether its volume is straight in the level."""
        return self.ends.is_flat and not self.is_lying

    @property
    def height(self) -> Scalar:
        return self.diameter if self.is_lying else self.length + self.ends.depth * self.diameter

    @property
    def _head_volume(self) -> Scalar:
        return self.ends.volume / 8 * self.diameter**3

    @property
    def _head_area(self) -> Scalar:
        return self.ends.area / 4 * self.diameter**2

    @property
    def volume(self) -> Scalar:
        return self.cross_section * self.length + 2 * self._head_volume

    @property
    def area(self) -> Scalar:
        """Of its whole inner face."""
        area = math.pi * self.diameter * self.length + (1 + self.has_lid) * self._head_area
        return called(area, "A_wall", "area of the wall")

    def area_at(self, depth: Scalar) -> Scalar:
        """Of the surface that lies this deep in its wall."""
        lengthening = (1 + self.has_lid) * (1 - self.ends.depth) * depth
        diameter, length = self.diameter + 2 * depth, self.length + lengthening
        area = replace(self, floor=None, diameter=diameter, length=length).area
        return as_function(area, "A_layer", "area at a depth in the wall", depth)

    def filled(self, level: Scalar) -> Scalar:
        """The volume below a level. Beyond the bottom and the top it goes on in a straight line."""
        if self.is_prism:
            return self.cross_section * level
        volume = self._straight_at_ends(self._filled, level / self.height)
        return as_function(volume, "V_shape", "volume below a level", level)

    def wetted(self, level: Scalar) -> Scalar:
        """The area of the wall below a level."""
        u = clip(level / self.height, 0.0, 1.0)
        if not self.has_lid:
            side = math.pi * self.diameter * self.length
            area = self.cross_section * clip(u / _END, 0.0, 1.0) + side * u
        else:
            area = self._straight_at_ends(self._wetted, u)
        return as_function(area, "A_wet", "area of the wall below a level", level)

    def surface(self, level: Scalar) -> Scalar:
        """About the area of a liquid's surface. It falls to nothing at the bottom and the top."""
        u = clip(level / self.height, _END, 1 - _END)
        if self.is_lying:
            chord = 2 * raised(u * (1 - u), 0.5) * self.diameter
            area = chord * self.length + 12 * u * (1 - u) * self._head_volume / self.diameter
        elif self.is_prism:
            area = self.cross_section
        else:
            low, high = self._in_heads(u)
            area = self.cross_section * low * (2 - low) * high * (2 - high)
        from_ends = level / self.height * (1 - level / self.height)
        area = area * clip(from_ends / _END, 0.0, 1.0)
        return as_function(area, "A_surface", "area of the liquid's surface", level)

    def level_at(self, share: float) -> float:
        """The level that fills this share of it, in plain numbers."""
        if self.is_prism or not 0 < share < 1:
            return share * float(self.height)
        volume, height = share * self.volume, float(self.height)
        return brent(lambda h: float(self.filled(h) - volume), 0.0, height, xtol=1e-14, rtol=1e-13)

    def _straight_at_ends(self, curve: Callable[[Scalar], Scalar], u: Scalar) -> Scalar:
        inside = clip(u, _END, 1 - _END)
        return curve(inside) + (u - inside) / _END * curve(_END)  # exactly 0 when it is empty

    def _in_heads(self, u: Scalar) -> tuple[Scalar, Scalar]:
        """How much of the lower head's depth is below the level, and of the upper's above it."""
        heads = self.height / (self.ends.depth * self.diameter / 2)
        return clip(u * heads, 0.0, 1.0), clip((1 - u) * heads, 0.0, 1.0)

    def _side(self, u: Scalar) -> Scalar:
        """The height of an upright vessel's straight part that is below the level."""
        return clip(u * self.height - self.ends.depth * self.diameter / 2, 0.0, self.length)

    def _filled(self, u: Scalar) -> Scalar:
        if self.is_lying:
            barrel = self.cross_section * self.length * segment_share(u)
            return barrel + 2 * self._head_volume * self.ends.filled_lying(u)
        low, high = map(self.ends.filled_upright, self._in_heads(u))
        return self.cross_section * self._side(u) + self._head_volume * (low + 1 - high)

    def _wetted(self, u: Scalar) -> Scalar:
        rim = math.pi * self.diameter
        if self.is_lying:
            ends = 2 * self._head_area * self.ends.wetted_lying(u)
            return rim * self.length * arc_share(u) + ends
        if self.is_prism:
            return self._head_area + rim * self.length * u
        low, high = map(self.ends.wetted_upright, self._in_heads(u))
        return rim * self._side(u) + self._head_area * (low + 1 - high)
