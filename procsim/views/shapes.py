"""The symbols of a process flow diagram, each centred on the origin, with y running down."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from ..equipment.column import Column
from ..flowsheet.unit import Unit
from ..modeling.evaluation import as_built
from ..parts.drum import Drum
from ..parts.vessel import Vessel
from .layout import Point

STUB = 12  # how far a stream goes up or down from a vessel before it turns
Outline = list[Point]  # of a convex figure


@dataclass(frozen=True)
class Shape:
    """`body` is drawn first, then the liquid in each of its `pools`, and `details` over that.

    `heights` fixes where a port's stream runs; one beyond the outline leaves by top or bottom, and
    from the middle unless it is among the `nozzles`. Any other port takes a place on its side,
    within `spread` of the middle.
    """

    width: float
    height: float
    body: str
    details: str = ""
    heights: Mapping[str, float] = field(default_factory=dict)
    spread: float = 0.0
    nozzles: Mapping[str, Point] = field(default_factory=dict)
    pools: Mapping[str, Outline] = field(default_factory=dict)
    blank: float = 0.0  # how much of its height is empty at the foot
    has_actuator: bool = False  # on top, where its signal should arrive


def path(outline: Outline) -> str:
    return "M" + " ".join(f"{x:.1f},{y:.1f}" for x, y in outline) + "z"


def cut(outline: Outline, axis: int, least: float, sign: int = 1) -> Outline:
    """The part whose coordinate on this axis is at least `least`, or at most with a sign of -1."""
    kept = []
    for a, b in zip(outline, [*outline[1:], *outline[:1]]):
        here, there = sign * (a[axis] - least), sign * (b[axis] - least)
        if here >= 0:
            kept.append(a)
        if here * there < 0:
            share = here / (here - there)
            kept.append((a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])))
    return kept


def _capsule(width: float, height: float, bulge: Point, middle: Point = (0, 0)) -> Outline:
    """A rectangle whose corners are quarters of an ellipse, with the half-axes `bulge`."""
    outline = []
    for quarter, (right, low) in enumerate([(1, 1), (-1, 1), (-1, -1), (1, -1)]):
        x = middle[0] + right * (width / 2 - bulge[0])
        y = middle[1] + low * (height / 2 - bulge[1])
        angles = (math.pi / 2 * (quarter + step / 6) for step in range(7))
        outline += [(x + bulge[0] * math.cos(a), y + bulge[1] * math.sin(a)) for a in angles]
    return outline


def _vessel(width: float, height: float, inside: str = "", bulge: Point | None = None) -> Shape:
    """Upright with dished ends, unless it has another `bulge`."""
    outline = _capsule(width, height, bulge or (width / 2, 9))
    body, details = f'<path d="{path(outline)}"/>', path(outline) + inside
    return Shape(width, height, body, details, spread=height / 4, pools={"level": outline})


def _ends(height: float, top: str, bottom: str) -> dict[str, float]:
    return {top: -height / 2 - STUB, bottom: height / 2 + STUB}


def _trays(x: float, heights: range) -> str:
    return "".join(f"M{x - 20 + 10 * (i % 2)} {y}h30" for i, y in enumerate(heights))


def box(width: float, height: float) -> Shape:
    x, y = width / 2, height / 2
    outline: Outline = [(-x, -y), (x, -y), (x, y), (-x, y)]
    body = f'<path d="{path(outline)}"/>'
    return Shape(width, height, body, path(outline), spread=y - 8, pools={"level": outline})


def bubble(width: float, height: float) -> Shape:
    place = f'x="{-width / 2}" y="{-height / 2}" width="{width}" height="{height}"'
    return Shape(width, height, f'<rect {place} rx="{15 if height < 36 else 9}"/>')


def _wedge(way: int, streams: int) -> Shape:
    y = 6 * max(streams, 3)
    body = f'<path d="M{-13 * way} {-y}L{13 * way} 0L{-13 * way} {y}z"/>'
    return Shape(26, 2 * y, body, spread=y - 6)


_ARROW = Shape(32, 16, '<path d="M-16 -8H7L16 0L7 8H-16z"/>')
_BOWTIE = '<path d="M-14 -8L14 8V-8L-14 8z"/>'
_CIRCLE = '<circle r="17"/>'
_STIRRER = "M0 -34V14M0 14l-11 -4v8l22 -8v8z"
_TUBES = "M-22 -16V16M22 -16V16" + "".join(f"M-22 {y}H22" for y in (-8, 0, 8))
_ACTUATOR = '<path d="M0 0V-12M-7 -12a7 6 0 0 1 14 0z"/>'
_SHAPES = {
    "Feed": _ARROW,
    "Product": _ARROW,
    "Valve": Shape(28, 36, _BOWTIE + _ACTUATOR, blank=10, has_actuator=True),
    "CheckValve": Shape(28, 16, _BOWTIE + '<path d="M0 0L14 8V-8z" fill="#222"/>'),
    "Orifice": Shape(16, 24, "", "M-8 0H8M-3 -12V-3M-3 3V12M3 -12V-3M3 3V12"),
    "ReliefValve": Shape(28, 44, _BOWTIE, "M0 0V-8l-5 -2l10 -4l-10 -4l10 -4", blank=14),
    "Resistance": Shape(32, 16, "", "M-16 0h4l3 -7l6 14l6 -14l6 14l3 -7h4"),
    "Pipe": Shape(56, 16, '<path d="M-28 -4H28V4H-28z"/>', "M-28 -8V8M28 -8V8"),
    "Pump": Shape(34, 40, f'<path d="M0 0L-15 20H15z"/>{_CIRCLE}', "M-8 -15L17 0L-8 15"),
    "Compressor": Shape(36, 40, '<path d="M-18 -20L18 -9V9L-18 20z"/>'),
    "Heater": Shape(34, 34, _CIRCLE, "M-17 0h6l6 -9l10 18l6 -9h6"),
    "HeatExchanger": Shape(
        64,
        40,
        '<rect x="-32" y="-20" width="64" height="40" rx="7"/>',
        _TUBES.replace("16", "20"),
        {"hot_in": -12, "hot_out": -12, "cold_in": 12, "cold_out": 12},
    ),
    "TubularReactor": Shape(
        84,
        26,
        '<rect x="-42" y="-13" width="84" height="26" rx="11"/>',
        "M-28 -13V13L28 -13V13L-28 -13",
    ),
    "Mixer": _wedge(1, 2),
    "Splitter": _wedge(-1, 2),
    "MixingTank": replace(
        box(64, 68), body="", details=f"M-32 -34V34H32V-34{_STIRRER}", heights={"outlet": 24}
    ),
    "CSTR": replace(_vessel(60, 80, f"{_STIRRER}M0 -34V-40"), heights={"outlet": 24}),
    "Drum": replace(_vessel(48, 88), heights=_ends(88, "vapor", "liquid")),
    "BatchStill": replace(
        _vessel(64, 64, "M-18 19l4 -5l7 10l7 -10l7 10l7 -10l4 5"), heights={"vapor": -32 - STUB}
    ),
    "Absorber": replace(
        _vessel(40, 136, _trays(0, range(-40, 41, 10))),
        heights=_ends(136, "gas", "liquid") | {"liquid_in": -48, "gas_in": 48},
        pools={"level": cut(_capsule(40, 136, (20, 9)), 1, 44)},
    ),
    "ComponentSeparator": Shape(
        40, 52, '<path d="M-20 -26H20V26H-20z"/>', "M-20 26L20 -26", _ends(52, "top", "bottom")
    ),
}
_BUILT_IN = ("procsim.equipment.", "procsim.parts.")


def _lying(vessel: Vessel, is_sphere: bool) -> Shape:
    """With its weir, if it has one, at its true place and height."""
    width, height, bulge = (72, 72, 36) if is_sphere else (120, 56, 14)
    shape = _vessel(width, height, bulge=(bulge, height / 2))
    heights = _ends(height, "vapor", "liquid") | {"outlet": height / 2 + STUB}
    nozzles: dict[str, Point] = {}
    if vessel.fluid.liquids > 1:
        heights |= {"light": 0, "liquid": 12, "heavy": height / 2 + STUB}
    if isinstance(vessel, Drum) and vessel._has_weir:
        x = (as_built(vessel.weir_position) - 0.5) * (width - 2 * bulge)
        y = height * (0.5 - as_built(vessel.weir_height / vessel._geometry.height))
        whole = shape.pools["level"]
        pools = {"level": cut(whole, 0, x, -1), "bucket_level": cut(whole, 0, x)}
        shape = replace(shape, pools=pools, details=f"{shape.details}M{x:.1f} {height / 2}V{y:.1f}")
        nozzles["liquid"] = (round(x + width / 2 - bulge) // 2 + 4, height / 2)
        if vessel.fluid.liquids > 1:
            heights["light"], nozzles = 16, {}
    return replace(shape, heights=heights, nozzles=nozzles, spread=10)


def _column(column: Column) -> Shape:
    """A tower with its condenser, reflux drum and kettle. Feeds and draws are at their trays."""
    tower = _capsule(40, 168, (20, 9), (-48, 0))
    drum, kettle = _capsule(52, 28, (8, 14), (32, -70)), _capsule(60, 32, (9, 16), (24, 92))
    vessels = "".join(map(path, (tower, drum, kettle)))
    body = f'<path d="{vessels}"/><circle cx="-8" cy="-96" r="12"/>'
    overhead = "M-48 -84V-96H-20h4l4 -6l8 12l4 -6h4H24V-84"
    reflux = "M32 -56V-44M68 -44H-12V-64H-28m6 -3l-6 3l6 3"
    boilup = (
        "M-48 84V96H-6M24 76V60H-28m6 -3l-6 3l6 3M54 96H68M6 100l3 -4l6 8l6 -8l6 8l6 -8l6 8l3 -4"
    )
    details = vessels + overhead + reflux + boilup + _trays(-48, range(-56, 45, 10))

    def at(tray: int) -> float:
        return -60 + 104 * (tray - 0.5) / max(column.trays, 1) if tray <= column.trays else 68

    heights: dict[str, float] = {"distillate": -44, "bottoms": 96, "vapor": -108 - STUB}
    heights |= {port.name: at(tray) for port, tray in zip(column.feeds, column.feed_trays)}
    nozzles: dict[str, Point] = {"vapor": (44, -84)}
    for tray, port in column.sides.items():
        heights[port.name] = y = 4 * round(max(at(tray), -32) / 4)
        nozzles[port.name] = (-28, y)
    pools = {"condenser": drum, "reboiler": kettle}
    return Shape(136, 216, body, details, heights, 36, nozzles, pools)


def shape_of(unit: Unit, streams: int) -> Shape | None:
    """That of the nearest built-in class, or of the one that the unit's class is `drawn_as`.

    It has room for so many `streams` on a side. A user's class may share a name with a built-in
    one, but no more.
    """
    if isinstance(unit, Column):
        return _column(unit)
    like = getattr(type(unit), "drawn_as", None)
    kinds = (like if isinstance(like, type) else type(unit)).__mro__
    names = (kind.__name__ for kind in kinds if kind.__module__.startswith(_BUILT_IN))
    if (shape := next((_SHAPES[name] for name in names if name in _SHAPES), None)) is None:
        return None
    if shape in (_SHAPES["Mixer"], _SHAPES["Splitter"]):
        return _wedge(1 if shape is _SHAPES["Mixer"] else -1, streams)
    if isinstance(unit, Vessel) and (own := unit._own("shape")) and own.is_lying:
        return _lying(unit, is_sphere=isinstance(own.length, float))
    if isinstance(unit, Drum) and unit.fluid.liquids > 1:
        return replace(shape, heights=_ends(88, "vapor", "heavy") | {"light": 0, "liquid": 24})
    if isinstance(ports := getattr(type(unit), "drawn_ports", None), Mapping):
        heights = {own: shape.heights[to] for own, to in ports.items() if to in shape.heights}
        return replace(shape, heights=heights)
    return shape
