"""A flowsheet laid out once, and drawn as SVG with any values."""

from __future__ import annotations

import math
import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from html import escape

from ..flowsheet.flowsheet import Flowsheet
from ..modeling.expression import Expr, Scalar
from ..results.reading import Units
from .gauges import Liquid, lamps_of, liquids_of
from .layout import Box, Point, Rect
from .nodes import LEADING, NAME, VALUE, Node, text_width, values_width
from .plan import Plan
from .readings import Reading, of_stream, of_unit
from .shapes import cut, path
from .signals import signals

_MARGIN = 18
_INK, _READING, _SIGNAL = "#222", "#14508c", "#b4500f"
_LIQUID, _HEAVY_LIQUID = "#b9daf7", "#6fa3d6"
_FILLS = {"trip": "#ffb3ad", "alarm": "#ffe49c", "shut": "#555"}
_BADGES = {"trip": "#c62828", "alarm": "#9a6400"}
_LEAK = 1e-8  # of the largest flow; less is what a shut valve passes for the solver's sake
_UNKNOWN_SHARE = 0.45  # how full a vessel is drawn with no run


def _clean(text: str) -> str:
    return escape(re.sub(r"[\x00-\x1f]", " ", text))


class Sheet:
    """With `asked`, the units to show values in, it leaves room for readings.

    `values` are then the expressions whose numbers `svg` takes.
    """

    def __init__(self, plant: Flowsheet, asked: Units | None, flow: str = "flow") -> None:
        streams, tables = plant._network.streams, plant._system.streams
        inlets, outlets = defaultdict(list), defaultdict(list)
        for stream in streams:
            inlets[stream.target.owner].append(stream.target)
            outlets[stream.source.owner].append(stream.source)
        self.nodes = nodes = {
            name: Node(unit, of_unit(asked, unit) if asked else [], inlets[name], outlets[name])
            for name, unit in plant._network.units.items()
        }
        self._labels = {s: of_stream(asked, tables[s.name], flow) if asked else [] for s in streams}
        boxes = {
            stream: Box(round(values_width(readings)), LEADING * len(readings) + 2)
            if asked
            else None
            for stream, readings in self._labels.items()
        }
        self.plan = Plan(nodes, boxes, signals(plant))
        self._liquids = {name: liquids_of(node.unit) for name, node in nodes.items()}
        self._lamps = {name: lamps_of(node.unit) for name, node in nodes.items()}
        values = [r.value for node in nodes.values() for r in node.readings]
        values += [r.value for readings in self._labels.values() for r in readings]
        values += [liquid.share for liquids in self._liquids.values() for liquid in liquids]
        values += [lamp.value for lamps in self._lamps.values() for lamp in lamps]
        self.values = values if asked else []
        self.extent = extent = self.plan.extent.grown(_MARGIN)
        self.width, self.height = (
            round(extent.right - extent.left),
            round(extent.bottom - extent.top),
        )
        self._lines = "".join(self._ways())

    def unit_at(self, across: float, down: float) -> str:
        """The name of the unit at a place, which is given in shares of the width and the height."""
        x, y = self.extent.left + across * self.width, self.extent.top + down * self.height
        outlines = ((name, node.outline) for name, node in self.nodes.items())
        return next(
            (n for n, r in outlines if r.left <= x <= r.right and r.top <= y <= r.bottom), ""
        )

    def _ways(self) -> Iterator[str]:
        ways = [(f"{a} → {b}", points, True) for (a, b), points in self.plan.signals.items()]
        ways += [(stream.name, line.points, False) for stream, line in self.plan.lines.items()]
        for title, points, dashed in ways:
            way = "M" + " ".join(f"{x:g},{y:g}" for x, y in points)
            style = (
                f'"{_SIGNAL}" stroke-dasharray="5 3"' if dashed else f'"{_INK}" stroke-width="1.5"'
            )
            # A white edge breaks the line beneath, where two cross without joining.
            edge = "" if dashed else f'<path d="{way}" stroke="#fff" stroke-width="7"/>'
            line = f'<path d="{way}" stroke={style}/>'
            yield f'<g fill="none"><title>{_clean(title)}</title>{edge}{line}</g>'
        for _, points, dashed in ways:
            yield _head(points, _SIGNAL if dashed else _INK)

    def svg(
        self, numbers: Sequence[float] = (), note: str = "", alarms: Mapping[str, str] | None = None
    ) -> str:
        """The picture, with a number for each of `values`, in the model's own units.

        `alarms` has "alarm" or "trip" for the names of units that should stand out.
        """
        known = {id(value): number for value, number in zip(self.values, numbers)}
        flows = [id(readings[0].value) for readings in self._labels.values() if readings]
        least = _LEAK * max((abs(known.get(key, 0.0)) for key in flows), default=0.0)
        known |= {key: 0.0 for key in flows if abs(known.get(key, least)) < least}
        parts, badges = [], []
        for name, node in self.nodes.items():
            lit = [lamp[1:] for lamp in self._lamps[name] if known.get(id(lamp.value), 0.0) > 0]
            if (kind := (alarms or {}).get(name)) and all(kind != own for own, _ in lit):
                lit.append((kind, kind.upper()))
            fill = min(lit, key=lambda lamp: list(_FILLS).index(lamp[0]))[0] if lit else ""
            parts.append(self._symbol(name, known, _FILLS.get(fill, "#fff")))
            worded = (lamp for lamp in lit if lamp[1])
            badges += [_badge(node.outline, row, *lamp) for row, lamp in enumerate(worded)]
        for stream, line in self.plan.lines.items():
            if line.label:
                parts.append(_rows(line.label.rect, self._labels[stream], known))
        left, top = self.extent[:2]
        width = max(self.width, round(text_width(note, VALUE)) + 2 * _MARGIN)
        height = self.height + LEADING * bool(note)
        footer = (
            f'<text x="{_MARGIN}" y="{height - 10}" text-anchor="start" fill="{_READING}">'
            f"{_clean(note)}</text>"
        )
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
            f'viewBox="0 0 {width} {height}" font-family="Helvetica, Arial, sans-serif" '
            f'font-size="{VALUE}" text-anchor="middle" fill="{_INK}" role="img" '
            f'aria-label="flowsheet"><rect width="{width}" height="{height}" fill="#fff"/>'
            f'<g transform="translate({-left:g} {-top:g})">{self._lines}{"".join(parts + badges)}'
            f"</g>{footer}</svg>"
        )

    def _symbol(self, name: str, known: Mapping[int, float], fill: str) -> str:
        node = self.nodes[name]
        (x, y), shape, text = node.centre, node.shape, node.text
        liquids = "".join(
            _liquid(
                node, liquid, _number(liquid.share, known, _UNKNOWN_SHARE / (1 + liquid.is_heavy))
            )
            for liquid in self._liquids[name]
            if liquid.pool in shape.pools
        )
        names = "".join(
            f'<text x="{x:g}" y="{text.top + 10 + LEADING * row:g}" font-size="{NAME}">'
            f"{_clean(words)}</text>"
            for row, words in enumerate(node.names)
        )
        below = text._replace(top=text.top + LEADING * len(node.names))
        return (
            f'<g data-unit="{_clean(name)}"><title>{_clean(f"{name}: {type(node.unit).__name__}")}'
            f'</title><g transform="translate({x:g} {y:g}){" scale(-1 1)" * node.is_turned}" '
            f'fill="{fill}" stroke="{_INK if node.unit._has_ports else _SIGNAL}" '
            f'stroke-width="1.4" stroke-linejoin="round">{shape.body}{liquids}'
            + f'<path d="{shape.details}" fill="none"/>' * bool(shape.details)
            + f"</g>{names}{_rows(below, node.readings, known)}</g>"
        )


def _number(value: Scalar, known: Mapping[int, float], otherwise: float) -> float:
    return known.get(id(value), otherwise) if isinstance(value, Expr) else value


def _liquid(node: Node, liquid: Liquid, share: float) -> str:
    outline = node.shape.pools[liquid.pool]
    # Both sides of a weir are measured against the whole vessel.
    whole = node.shape.pools.get("level", outline) + outline
    top, bottom = min(y for _, y in whole), max(y for _, y in whole)
    if not share > 1e-4:
        return ""
    below = cut(outline, 1, bottom - share * (bottom - top))
    colour = _HEAVY_LIQUID if liquid.is_heavy else _LIQUID
    return f'<path class="liquid" d="{path(below)}" fill="{colour}" stroke="none"/>' * bool(below)


def _rows(place: Rect, readings: list[Reading], known: Mapping[int, float]) -> str:
    return "".join(
        f'<text x="{(place.left + place.right) / 2:g}" y="{place.top + 10 + LEADING * row:g}" '
        f'fill="{_READING}">{_clean(r.text(known[id(r.value)]))}</text>'
        for row, r in enumerate(readings)
        if id(r.value) in known
    )


def _badge(outline: Rect, row: int, kind: str, word: str) -> str:
    """A word on a tag, on top of a symbol."""
    width = 7 * len(word) + 8
    x, y = (outline.left + outline.right - width) / 2, outline.top - 13 - 15 * row
    return (
        f'<g class="{kind}"><rect x="{x:g}" y="{y:g}" width="{width}" height="14" rx="3" '
        f'fill="{_BADGES[kind]}"/><text x="{x + width / 2:g}" y="{y + 10.5:g}" font-size="9" '
        f'font-weight="bold" fill="#fff">{word}</text></g>'
    )


def _head(points: list[Point], colour: str) -> str:
    (x0, y0), (x, y) = points[-2:] if len(points) > 1 else points * 2
    angle = math.degrees(math.atan2(y - y0, x - x0))
    return (
        f'<path d="M0 0l-8 -3.2v6.4z" fill="{colour}" '
        f'transform="translate({x:g} {y:g}) rotate({angle:.0f})"/>'
    )
