"""A unit on the sheet: its symbol and its text, and where lines may join it."""

from __future__ import annotations

import math
import textwrap
import unicodedata

from ..flowsheet.stream import End as Port
from ..flowsheet.unit import Unit
from .layout import ROW, Box, Point, Rect
from .readings import Reading
from .routing import End
from .shapes import STUB, box, bubble, shape_of

NAME, VALUE = 12, 11  # font sizes
LEADING = 13
CLEARANCE = 8  # that lines keep from a symbol
_LAST_RESORT = 100.0  # the cost of a poor place for a signal
_ROUNDING = 9  # of an instrument's corners
_LONGEST_ROW = 16  # letters of an instrument's description


def text_width(text: str, size: float) -> float:
    """A generous estimate, since the font is the reader's."""
    wide = sum(unicodedata.east_asian_width(c) in "WF" or c.isupper() for c in text)
    return size * (0.6 * len(text) + 0.4 * wide)


def values_width(readings: list[Reading]) -> float:
    return max((0.9 * text_width(r.longest.lower(), VALUE) for r in readings), default=0.0)


def description_of(unit: Unit) -> str:
    found = unit._value("description") if "description" in unit._fields else None
    return found if isinstance(found, str) else ""


class Node:
    """Its `names` and then its readings stand in rows: below a symbol, or inside a plain figure.

    One that `is_turned` faces left, on a stream that returns.
    """

    def __init__(
        self, unit: Unit, readings: list[Reading], inlets: list[Port], outlets: list[Port]
    ) -> None:
        streams, ports = max(len(inlets), len(outlets)), [*inlets, *outlets]
        self._inlets = {port.name for port in inlets}
        self.unit, self.readings, self.is_turned = unit, readings, False
        self.names = textwrap.wrap(description_of(unit), _LONGEST_ROW) or [unit.name]
        width = max(values_width(readings), *(text_width(name, NAME) for name in self.names))
        width, text = 2 * math.ceil(width / 2), LEADING * (len(self.names) + len(readings))
        shape = shape_of(unit, streams)
        self.is_plain = shape is None
        if shape is None and "measure" in unit._fields and not unit._has_ports:
            shape = bubble(max(width + 10, 30), max(2 * math.ceil(text / 2) + 10, 30))
        self.shape = shape = shape or box(width + 16, max(20 + 16 * streams, text + 15) // 2 * 2)
        heights = [-shape.height / 2, shape.height / 2 - shape.blank]
        heights += [ROW * round(shape.heights.get(port.name, 0) / ROW) for port in ports]
        # Lines join a box at 2, 6, 10... points from its top, and so at multiples of 4 from here.
        self.middle = ROW * math.ceil(-min(heights) / ROW) + 2 * unit._has_ports
        self._text = Rect(-width / 2, max(heights) + 3, width / 2, max(heights) + 3 + text)
        foot = self._text.bottom
        if self.is_plain:
            self._text, foot = Rect(-width / 2, -text / 2, width / 2, text / 2), shape.height / 2
        self.box = Box(
            max(shape.width + 2 * STUB * unit._has_ports, width),
            ROW * math.ceil((self.middle + foot) / ROW),
        )

    @property
    def centre(self) -> Point:
        return self.box.left + self.box.width / 2, self.box.top + self.middle

    @property
    def outline(self) -> Rect:
        (x, y), shape = self.centre, self.shape
        across, down = shape.width / 2, shape.height / 2
        return Rect(x - across, y - down, x + across, y + down - shape.blank)

    @property
    def text(self) -> Rect:
        (x, y), (left, top, right, bottom) = self.centre, self._text
        return Rect(x + left, y + top, x + right, y + bottom)

    def make_headroom(self, height: float) -> None:
        """Keep so much free above it."""
        room = ROW * math.ceil(height / ROW)
        self.middle += room
        self.box.height += room

    def end(self, port: Port, height: float, longer: float = 0.0, behind: bool = False) -> End:
        """Where a stream joins it, at this height below its middle, or else from `behind`."""
        (x, y), shape = self.centre, self.shape
        nozzle, is_inlet = shape.nozzles.get(port.name), port.name in self._inlets
        if abs(height) > shape.height / 2:
            across, down = nozzle or (0, math.copysign(shape.height / 2, height))
            return End((x + across, y + down), (x + across, y + height))
        side = 1 if is_inlet == (self.is_turned or behind) else -1
        across = nozzle[0] if nozzle else side * shape.width / 2
        stub = STUB + longer + 4 * is_inlet  # an arrow's head needs more
        return End((x + across, y + height), (x + side * (shape.width / 2 + stub), y + height))

    def signal_ends(self, arriving: bool) -> list[End]:
        """Where a signal may join it. The middle of a side is best."""
        (x, y), (left, top, right, bottom), stub = self.centre, self.outline, STUB + 2 * arriving
        if self.shape.has_actuator:
            sides = [
                End((left, y), (left - stub, y), _LAST_RESORT),
                End((right, y), (right + stub, y), _LAST_RESORT),
            ]
            return [End((x, top), (x, top - stub))] if arriving else sides
        is_wide, is_tall = right - left > 56 and self.is_plain, bottom - top > 44
        ends = []
        for shift in (0, -16, 16) if is_wide else (0,):
            at, cost = x + shift, float(abs(shift))
            ends.append(End((at, top), (at, top - stub), cost))
            ends += [End((at, bottom), (at, bottom + stub), cost)] * self.is_plain
        for shift in (0, -12, 12, -28, 28)[: 5 if bottom - top > 76 else 3] if is_tall else (0,):
            at, cost = y + shift, abs(shift) / 2
            ends += [
                End((left, at), (left - stub, at), cost),
                End((right, at), (right + stub, at), cost),
            ]
        return ends

    def facing(self, others: list[End]) -> list[End]:
        """Places on a plain figure from which a signal could run straight to one of the others."""
        left, top, right, bottom = self.outline
        ends = []
        for x, y in (other.clear for other in others if self.is_plain):
            if left + _ROUNDING < x < right - _ROUNDING:
                edge, way = (top, -1) if y < top else (bottom, 1)
                ends.append(End((x, edge), (x, edge + way * (CLEARANCE + 1)), _ROUNDING))
            elif top + _ROUNDING < y < bottom - _ROUNDING:
                edge, way = (left, -1) if x < left else (right, 1)
                ends.append(End((edge, y), (edge + way * (CLEARANCE + 1), y), _ROUNDING))
        return ends
