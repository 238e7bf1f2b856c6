"""Where everything on a sheet goes: first the units and streams, then instruments and signals."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Mapping
from functools import partial

from ..flowsheet.stream import Stream
from .layout import ROW, Box, Line, Point, Rect, around, arrange, mark_returns
from .nodes import CLEARANCE, Node
from .placing import settle_instrument, settle_labels, stretches
from .routing import End, Router

_MOST_TRIALS, _EFFORT = 8, 120  # layouts to choose from, and streams in all of them
_GAP = 26  # between units
_ABOVE_LABELS = 14  # more room under an instrument, which is wider than its valve
_ABOVE = 80  # a unit, where its controller is best
_MOST_STACKED = 2  # instruments over a unit
_LANE = 10  # between streams that turn side by side
_RESERVED = 3.0  # what a stream pays for each point within the room kept for another's label
_STREAM_CROSSING, _SIGNAL_CROSSING = 250.0, 60.0  # the detours that they are worth
_PORT_PITCH = 24
_MEASURED = 0.45  # the pull on an instrument of what it reads; what it drives pulls by 1


class Plan:
    """It moves the nodes' boxes, and has the `lines` of streams and the corners of `signals`."""

    def __init__(
        self,
        nodes: Mapping[str, Node],
        labels: Mapping[Stream, Box | None],
        signals: list[tuple[str, str]],
    ) -> None:
        self._nodes = nodes
        self._units = [node for node in nodes.values() if node.unit._has_ports]
        self.lines = {
            s: Line(nodes[s.source.owner].box, nodes[s.target.owner].box, label=label)
            for s, label in labels.items()
        }
        self._sides: dict[tuple[str, int], list[Stream]] = defaultdict(list)  # out (0) and in (1)
        for stream in labels:
            self._sides[stream.source.owner, 0].append(stream)
            self._sides[stream.target.owner, 1].append(stream)
        self._heights: dict[tuple[Stream, int], float] = {}
        mark_returns([node.box for node in self._units], list(self.lines.values()))
        self._turn_returns()
        for node in self._units:
            node.make_headroom(self._stack(node.unit.name, signals))
        is_branched = any(len(group) > 1 for group in self._sides.values())
        trials = min(_MOST_TRIALS, _EFFORT // (len(labels) + 1), len(labels) // 2) * is_branched
        scores = [self._try(trial) for trial in range(trials if trials > 1 else 0)]
        self._try(scores.index(min(scores)) if scores else 0)
        self._place_instruments(signals)
        self.signals = self._route_signals(signals)

    @property
    def extent(self) -> Rect:
        rects = [rect for node in self._nodes.values() for rect in (node.outline, node.text)]
        rects += self._labels()
        ways = [*(line.points for line in self.lines.values()), *self.signals.values()]
        return around(*(p for r in rects for p in (r[:2], r[2:])), *(p for w in ways for p in w))

    def _labels(self) -> list[Rect]:
        return [line.label.rect for line in self.lines.values() if line.label]

    def _turn_returns(self) -> None:
        """A pump or a valve on a recycle faces back, on the way home."""
        for stream in [s for s, line in self.lines.items() if line.returns]:
            way, home = [stream], stream.target.owner
            while (name := way[-1].source.owner) != home and self._is_in_line(name):
                way.append(self._sides[name, 1][0])
            if name != home:
                for later, earlier in zip(way, way[1:]):  # noqa: RUF007
                    self._nodes[later.source.owner].is_turned = self.lines[earlier].returns = True

    def _stack(self, name: str, signals: list[tuple[str, str]]) -> float:
        """The height of the instruments that drive a unit, if they are to stand above it."""
        height, nodes = 0.0, self._nodes
        for _ in range(0 if nodes[name].shape.pools else _MOST_STACKED):
            drivers = (a for a, b in signals if b == name and not nodes[a].unit._has_ports)
            if (name := next(drivers, "")) in nodes:
                height += nodes[name].box.height + _GAP + _ABOVE_LABELS * (not height)
        return height

    def _is_in_line(self, name: str) -> bool:
        node = self._nodes[name]
        is_simple = len(self._sides[name, 0]) == len(self._sides[name, 1]) == 1
        return is_simple and not node.shape.heights and node.shape.width < 80

    def _try(self, trial: int) -> float:
        """Lay the process out in one way, and say how hard that is to read."""
        boxes, lines = [node.box for node in self._units], list(self.lines.values())
        self._join(spread=False)
        arrange(boxes, lines, _GAP, trial)
        if any(len(group) > 1 for group in self._sides.values()):
            # Now that it is known where each stream comes from, give it its own place on a unit.
            self._join(spread=True)
            arrange(boxes, lines, _GAP, trial)
        cost = self._route_streams()
        return cost + settle_labels(lines, [r for n in self._units for r in (n.outline, n.text)])

    def _approach(self, stream: Stream, end: int) -> float:
        """The height of a stream once it is clear of the unit at this end."""
        points = self.lines[stream].points[:: -1 if end else 1] or [(0.0, 0.0)]
        return next((y for x, y in points if abs(x - points[0][0]) > 60), points[-1][1])

    def _join(self, spread: bool) -> None:
        for (name, end), group in self._sides.items():
            shape = self._nodes[name].shape
            fixed = {s: shape.heights.get((s.target if end else s.source).name) for s in group}
            free = [stream for stream in group if fixed[stream] is None]
            if spread:
                free.sort(key=partial(self._approach, end=end))
            gap = min(_PORT_PITCH, 2 * shape.spread / max(len(free) - 1, 1)) * spread
            for index, stream in enumerate(free):
                fixed[stream] = gap * (index - (len(free) - 1) / 2)
            for stream, height in fixed.items():
                self._heights[stream, end] = ROW * round((height or 0) / ROW)
        for stream, line in self.lines.items():
            source, target = (self._nodes[p.owner] for p in (stream.source, stream.target))
            heights = self._heights[stream, 0], self._heights[stream, 1]
            line.depths = source.middle + heights[0], target.middle + heights[1]

    def _router(self, nodes: list[Node], crossing: float) -> Router:
        router = Router(crossing)
        for node in nodes:
            router.avoid(node.outline.grown(CLEARANCE))
            router.avoid(node.text.grown(2))
        return router

    def _end(self, stream: Stream, side: int) -> End:
        """A stream turns further out than those that it would otherwise cross."""
        port = stream.target if side else stream.source
        node, height = self._nodes[port.owner], self._heights[stream, side]
        way = self._approach(stream, side) - node.centre[1] - height
        others = (self._heights[other, side] for other in self._sides[port.owner, side])
        passed = sum((h - height) * way > 0 and abs(h) < node.shape.height / 2 for h in others)
        return node.end(port, height, _LANE * min(passed, 3))

    def _back_doors(self, stream: Stream) -> list[End]:
        """A recycle may enter a vessel from the side on which it comes."""
        name = stream.target.owner
        shape = self._nodes[name].shape
        if not self.lines[stream].returns or stream.target.name in shape.heights:
            return []
        outlets = [self._heights[other, 0] for other in self._sides[name, 0]]
        heights = [ROW * k for k in range(-6, 7) if abs(ROW * k) <= shape.spread]
        free = [h for h in heights if all(abs(h - outlet) >= 16 for outlet in outlets)]
        ends = [self._nodes[name].end(stream.target, height, behind=True) for height in free]
        return [end._replace(cost=_GAP) for end in ends if "level" in shape.pools]

    def _route_streams(self) -> float:
        router, total = self._router(self._units, _STREAM_CROSSING), 0.0
        for node in self._units:
            left, top, right, _ = node.outline
            if top - node.box.top > _GAP:
                router.avoid(Rect(left - _GAP, node.box.top, right + _GAP, top), _RESERVED)
        ends = {stream: [self._end(stream, 0), self._end(stream, 1)] for stream in self.lines}
        for stream, line in self.lines.items():
            for end in ends[stream]:
                router.lay(end[:2], owner=stream)
            if line.label and not line.returns:
                router.avoid(line.label.rect, _RESERVED, owner=stream)

        def difficulty(stream: Stream) -> tuple[bool, float]:
            (x0, y0), (x1, y1) = (end.clear for end in ends[stream])
            return self.lines[stream].returns, abs(x1 - x0) + 3 * abs(y1 - y0)

        for stream in sorted(ends, key=difficulty):
            forks = len(self._sides[stream.source.owner, 0]) > 1
            start, stop = ends[stream]
            stops = [stop, *self._back_doors(stream)]
            self.lines[stream].points, cost = router.route([start], stops, stream, forks)
            router.lay(self.lines[stream].points)
            total += cost
        return total

    def _place_instruments(self, signals: list[tuple[str, str]]) -> None:
        """Each goes beside what it drives, so an inner loop is placed before its outer one."""
        nodes = self._nodes
        solid = [rect for node in self._units for rect in (node.outline, node.text)]
        lines = [rect for line in self.lines.values() for rect in stretches(line.points)]
        lines += [label.grown(-10) for label in self._labels()]
        waiting = {name: node for name, node in nodes.items() if not node.unit._has_ports}

        def pulls(name: str) -> list[tuple[Point, float]]:
            driven = [nodes[b] for a, b in signals if a == name and b not in waiting]
            read = [nodes[a] for a, b in signals if b == name and a not in waiting]
            # A valve's signal comes from above.
            found = [
                ((n.centre[0], n.centre[1] - _ABOVE * (not n.shape.pools)), 1.0) for n in driven
            ]
            return found + [(node.centre, _MEASURED) for node in read]

        while waiting:
            name = max(waiting, key=lambda key: next((weight for _, weight in pulls(key)), 0.0))
            settle_instrument(nodes[name].box, pulls(name) or [((0.0, 0.0), 1.0)], solid, lines)
            node = waiting.pop(name)
            solid += [node.outline, node.text]

    def _taps(self, name: str) -> list[End]:
        """What is read at a unit that holds nothing may be read from the stream that leaves it."""
        leaving = self._sides[name, 0]
        if len(leaving) != 1 or self._nodes[name].shape.pools:
            return []
        (x, y), (far, level), *_ = self.lines[leaving[0]].points
        places = [x + math.copysign(d, far - x) for d in (10, 20) if d + 8 < abs(far - x)]
        return [End((at, y), (at, y + way)) for at in places for way in (-8, 8) if y == level]

    def _route_signals(self, signals: list[tuple[str, str]]) -> dict[tuple[str, str], list[Point]]:
        nodes, router = self._nodes, self._router(list(self._nodes.values()), _SIGNAL_CROSSING)
        for label in self._labels():
            router.avoid(label.grown(1))
        taken: list[Point] = []  # where lines already join symbols
        for line in self.lines.values():
            router.lay(line.points)
            taken += [line.points[0], line.points[-1]]

        def free(ends: list[End]) -> list[End]:
            return [e for e in ends if all(math.dist(e.point, p) > 9 for p in taken)] or ends

        def difficulty(signal: tuple[str, str]) -> tuple[bool, float]:
            source, target = (nodes[name] for name in signal)
            return source.unit._has_ports, math.dist(source.centre, target.centre)

        found = {}
        for a, b in sorted(signals, key=difficulty):
            starts, stops = nodes[a].signal_ends(False) + self._taps(a), nodes[b].signal_ends(True)
            starts, stops = starts + nodes[a].facing(stops), stops + nodes[b].facing(starts)
            found[a, b], _ = router.route(free(starts), free(stops))
            router.lay(found[a, b])
            taken += [found[a, b][0], found[a, b][-1]]
        return found
