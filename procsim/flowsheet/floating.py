"""Starts the pressures that no vessel sets, and says why if none of them will do."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np

from ..modeling.errors import listing
from ..modeling.expression import Initializer, Present, Value
from ..modeling.system import Limit
from .paths import FlowPath
from .ports import TYPICAL_PRESSURE
from .stream import Line, Stream

BURST = 1e8  # Pa; no line or vessel of a process plant holds more
# For a first guess: the drop that a forced flow causes in a valve, as a share of the pressure.
_USUAL_DROP = 0.1
_STIFF = 1e3  # how much better than a valve a given rise of pressure is met in that guess
_LOWEST_GUESS = 0.05  # of the lowest pressure that is set


class Region:
    """Streams that valves and machines join, with the `paths` in and round them."""

    def __init__(self, streams: list[Stream], paths: list[FlowPath]) -> None:
        self._streams = streams
        self._floating = [stream for stream in streams if stream.line.floating]
        lines = {stream.line for stream in self._floating}
        self._paths = [p for p in paths if any(stream.line in lines for stream in p.streams)]
        self._index = {line: i for i, line in enumerate(dict.fromkeys(s.line for s in streams))}
        self._valves = [path for path in self._paths if path.law == "resistance"]
        forcing = [p for p in self._paths if p.law in ("forced", "following", "dividing")]
        self._pushing = [p for p in forcing if any(s.line in lines for s in p.leaving)]
        self._drawing = [p for p in forcing if any(s.line in lines for s in p.entering)]

    def prepare(self) -> Iterator[tuple[str, Limit]]:
        """Give each floating line its first guess, and yield its limit with the unit before it."""
        initializer = Initializer(self._guess, first=True, diagnose=self._diagnose)
        for stream in {stream.line: stream for stream in self._floating[::-1]}.values():
            stream.P.initializer, stream.P.guess = initializer, TYPICAL_PRESSURE
            stream.P.floats = True
            message = f"The line {stream.name} has reached {{value}} Pa. {self._blocked()}"
            if self._valves:
                yield (
                    stream.source.owner,
                    Limit(stream.P, -math.inf, BURST, stream.name, message, True),
                )

    def _guess(self, present: Present) -> dict[Value, object]:
        """The pressures in a network in which every valve is the same linear resistance."""
        index: dict[Line, int] = self._index
        fixed = {index[s.line]: present(s.P) for s in self._streams if not s.line.floating}
        for path in self._paths:
            if path.P is not None:
                fixed = {index[s.line]: path.P for s in path.streams} | fixed
        usual = min(fixed.values(), default=TYPICAL_PRESSURE)
        matrix, right = 1e-6 * np.eye(len(index)), np.full(len(index), 1e-6 * usual)
        for path in self._paths:
            if path.law in ("resistance", "rise"):
                ends = [index[stream.line] for stream in path.streams]
                weight = _STIFF if path.law == "rise" else 1.0
                for end, sign in zip(ends, (weight, -weight)):
                    np.add.at(matrix[end], ends, [sign * present(path.ratio), -sign])
                    right[end] -= sign * present(path.rise)
        for paths, side, sign in ((self._pushing, "leaving", 1), (self._drawing, "entering", -1)):
            for stream in (s for path in paths for s in getattr(path, side) if s.line in index):
                right[index[stream.line]] += sign * _USUAL_DROP * usual
        for row, P in fixed.items():
            matrix[row], matrix[row, row], right[row] = 0.0, 1.0, P
        found = np.maximum(np.linalg.solve(matrix, right), _LOWEST_GUESS * usual)
        return {stream.P: found[index[stream.line]] for stream in self._floating}

    def _blocked(self) -> str:
        valves = listing(path.owner for path in self._valves)
        if not self._pushing:
            return f"What it holds expands, and cannot get out by {valves}. Give it a way out."
        return (
            f"{listing(path.owner for path in self._pushing)} forces a flow that {valves} cannot "
            "pass. Open or enlarge that, stop the flow with it, or let the source give way: a Feed "
            "with P= alone, or a Pump with a curve."
        )

    def _diagnose(self, present: Present) -> str:
        demands = [
            port.demand for p in self._drawing for port in p.inlets if port.demand is not None
        ]
        demand = sum(map(present, demands))
        machines = listing(path.owner for path in self._drawing)
        for valve in self._valves if demands else ():
            most = valve.outlets[0].choked_flow
            if most is not None and not valve.entering[0].line.floating and present(most) < demand:
                return (
                    f"{valve.owner} chokes at {_rounded(present(most), demand)} kg/s, and "
                    f"{machines} is set to draw {demand:.3g} kg/s. Open or enlarge {valve.owner}, "
                    "or draw less."
                )
        if demands and self._valves:
            return (
                f"{machines} is set to draw {demand:.3g} kg/s, which is more than "
                f"{listing(p.owner for p in self._valves)} can pass. Open or enlarge that, or draw "
                "less."
            )
        for path in self._valves:
            climb, foot = path.outlets[0].climb, path.entering[0]
            if climb is not None and not foot.line.floating and present(climb) > present(foot.P):
                return (
                    f"{path.owner} cannot lift its liquid: its rise takes {present(climb):.6g} Pa, "
                    f"and there are {present(foot.P):.6g} Pa at its foot. Lower its rise, or put a "
                    "pump before it."
                )
        lines = listing(stream.name for stream in self._floating)
        cause = f"No pressure was found at which the flows match in {lines}. "
        if self._pushing and self._valves:
            return cause + self._blocked()
        return cause + "Check the sizes and the pressures round it, or put a vessel in the line."


def _rounded(flow: float, other: float) -> str:
    """To two figures, which is all that a valve's data are good for, unless that hides a gap."""
    short = float(f"{flow:.2g}")
    return f"{short if short < other else flow:g}"
