"""A machine's curves, from the points on its data sheet, and the affinity laws that scale them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from itertools import pairwise
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..flowsheet.fields import Field, Owner, Parameter
from ..modeling.errors import ModelError
from ..modeling.expression import Param, Scalar
from ..modeling.notes import as_function, called, function, reads_as
from ..modeling.quantities import GRAVITY, Quantity, is_quantity, to_any_unit, to_unit
from ..modeling.smooth import at_least, clip, pick, raised, signed_root

_FLAT_TOP = 1e-5  # of the largest flow's square; below this, the flow is linear in the head
_AT_REST = 1e-6  # of the rated speed; keeps the affinity laws finite in a machine that has stopped
_LEAST_FLOW = 1e-4  # of the largest; flow over efficiency has reached its limit at shut-off by then
_LEAST_END_SLOPE = 1 / 3  # of the chord's; with none, shut-off would take an infinite power
# Left of its surge point, a compressor is taken to stop delivering at this much more head.
_SURGE_RISE = 0.02


class Spline:
    """Fritsch and Carlson's monotone cubic through points. It is level beyond the ends."""

    def __init__(self, x: Sequence[float], y: Sequence[float]) -> None:
        from scipy.interpolate import CubicHermiteSpline, PchipInterpolator

        slopes = PchipInterpolator(x, y).derivative()(x)
        chords = np.diff(y) / np.diff(x)
        for end in (0, -1):
            if abs(slopes[end]) < _LEAST_END_SLOPE * abs(chords[end]):
                slopes[end] = _LEAST_END_SLOPE * chords[end]
        self._knots, self._first = [float(knot) for knot in x], float(y[0])
        self._pieces = CubicHermiteSpline(x, y, slopes).c.T.tolist()

    def __call__(self, x: Scalar) -> Scalar:
        total: Scalar = self._first
        for (low, high), (a, b, c, _) in zip(pairwise(self._knots), self._pieces):
            s = clip(x, low, high) - low
            total = total + s * (c + s * (b + s * a))
        return total


class Operation(NamedTuple):
    """Where a machine works on its curve."""

    efficiency: Scalar
    head: Scalar  # J/kg; what the impeller gives, which is between nothing and its shut-off head
    torque: Scalar  # the shaft's power in W for each kg/m³, over the share of the rated speed


class HeadCurve:
    """Volume flow, head in J/kg and efficiency at the rated speed.

    The flow's square is interpolated in the head, so points on a parabola give that parabola.
    """

    def __init__(self, points: Sequence[Sequence[float]], surges: bool) -> None:
        flows, heads, efficiencies = ([point[k] for point in points] for k in range(3))
        self.least_flow, self.most_flow = flows[0], flows[-1]
        squares = [(flow / self.most_flow) ** 2 for flow in flows]
        self._square = Spline(heads[::-1], squares[::-1])
        self._top, self._bottom = heads[0], heads[-1]
        # The parabolas through the first two and the last two points carry it on.
        left, self._right = (
            (squares[k + 1] - squares[k]) / (heads[k] - heads[k + 1]) for k in (0, -2)
        )
        self.shutoff_head = heads[0] + (_SURGE_RISE * heads[0] if surges else squares[0] / left)
        self._left = squares[0] / (self.shutoff_head - heads[0]) if flows[0] else 0.0
        self._efficiency = Spline(flows, efficiencies)

    def surplus(self, head: Scalar, speed_squared: Scalar) -> Scalar:
        """The signed square of the flow, as a share of the largest, against this head.

        By the affinity laws, flow goes as the speed and head as its square. At rest, or driven
        backwards, the machine is a resistance.
        """
        rated = clip(head / (speed_squared + _AT_REST**2), self._bottom, self.shutoff_head)
        on_curve = self._square(rated) - self._left * at_least(rated - self._top, 0.0)
        lacking = at_least(speed_squared * self._bottom - head, 0.0)
        excess = at_least(head - speed_squared * self.shutoff_head, 0.0)
        surplus = speed_squared * on_curve + self._right * lacking - excess / self.shutoff_head
        meaning = "volume flow on its curve at a head and a speed, by the affinity laws"
        flow = function("F_curve", meaning, head, raised(speed_squared, 0.5))
        return reads_as(surplus, (flow / self.most_flow) ** 2)

    def flow(self, surplus: Scalar) -> Scalar:
        """The volume flow at this `surplus`."""
        return self.most_flow * signed_root(surplus, _FLAT_TOP)

    def operation(self, flow: Scalar, head: Scalar, speed_squared: Scalar) -> Operation:
        """Left of the first point, the efficiency falls in a straight line to nothing."""
        rated = rated_flow(flow, speed_squared)
        rated = reads_as(at_least(rated, _LEAST_FLOW * self.most_flow), rated)
        efficiency = self._efficiency(rated)
        if self.least_flow:
            efficiency = efficiency * clip(rated / self.least_flow, 0.0, 1.0)
        efficiency = as_function(efficiency, "eta", "efficiency on its curve", rated)
        head = reads_as(clip(head, 0.0, speed_squared * self.shutoff_head), head)
        return Operation(efficiency, head, rated * head / efficiency)


def rated_flow(flow: Scalar, speed_squared: Scalar) -> Scalar:
    """The flow at the like point of the curve for the rated speed."""
    rated = flow * raised(at_least(speed_squared, 0.0) + _AT_REST**2, -0.5)
    return called(reads_as(rated, flow / raised(speed_squared, 0.5)), "F_rated", "affinity law")


class Curve(Field[HeadCurve]):
    """Three or more points of (flow, head, efficiency). It reads as None if it is not given.

    The first is the surge point of a machine that `surges`.
    """

    def __init__(self, *, surges: bool = False, doc: str = "") -> None:
        self.__doc__ = self.doc = doc
        self._surges = surges

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: Iterable[Sequence[Quantity]] | None) -> None: ...

    def describe(self) -> tuple[object, str]:
        return list, "m3/s, m or J/kg, 0 to 1"

    def create(self, unit: Owner, given: object) -> HeadCurve | None:
        if given is None:
            return None
        name = f"{unit.name}.{self.name}"
        rows = _rows(given, name, 3, "(flow, head, efficiency)", '("30 m3/h", "45 m", 0.7)')
        points = [
            (flow, _head(row[1], f"{name}[{k}], head"), _efficiency(row[2], flow, f"{name}[{k}]"))
            for k, (flow, row) in enumerate(zip(_flows(rows, name), rows))
        ]
        for k, (before, after) in enumerate(pairwise(points), 1):
            if after[1] >= before[1]:
                raise ModelError(
                    f"{name}[{k}] has the head {rows[k][1]}, after {rows[k - 1][1]}. The head must "
                    "fall as the flow rises: leave out the points to the left of its peak."
                )
        if self._surges and not points[0][0]:
            raise ModelError(
                f"{name}[0] has no flow, and the first point is that of surge. Start the curve at "
                "the least flow on the data sheet."
            )
        return HeadCurve(points, self._surges)


class SuctionHead(Parameter[Param]):
    """A head in m: a parameter, or points of (flow, head), which read as a `SuctionCurve`."""

    def __init__(self, *, doc: str = "") -> None:
        super().__init__("m", None, above=0, doc=doc)

    if TYPE_CHECKING:

        def __set__(self, unit: object, value: object) -> None: ...

    def create(self, unit: Owner, given: object) -> Param | SuctionCurve | None:
        if not isinstance(given, list | tuple | np.ndarray):
            return super().create(unit, given)
        name = f"{unit.name}.{self.name}"
        rows = _rows(given, name, 2, "(flow, head)", '("30 m3/h", "2.5 m")')
        heads = [self.read(unit, row[1], f"{name}[{k}], head") for k, row in enumerate(rows)]
        return SuctionCurve(_flows(rows, name), heads)


class SuctionCurve:
    """The NPSH needed at a flow. Past the last point it grows as the square of the flow."""

    def __init__(self, flows: Sequence[float], heads: Sequence[float]) -> None:
        self._spline, self.most_flow = Spline(flows, heads), flows[-1]

    def __call__(self, flow: Scalar) -> Scalar:
        beyond = flow / self.most_flow
        head = self._spline(flow) * pick(beyond - 1, beyond * beyond, 1.0)
        return as_function(head, "H_required", "the NPSH that it requires at rated speed", flow)


def _is_list(typed: object) -> bool:
    return np.iterable(typed) and not (isinstance(typed, str | Mapping) or is_quantity(typed))


def _rows(given: Any, name: str, width: int, form: str, example: str) -> list[list[object]]:
    """As many points as each has values, or more."""
    typed = given.to_numpy() if hasattr(given, "to_numpy") else given
    if not _is_list(typed):
        raise ModelError(f"{name} is {given!r}. Give a list of points {form}, such as {example}.")
    rows = list(typed)
    for k, row in enumerate(rows):
        if not _is_list(row) or len(row) != width:
            raise ModelError(f"{name}[{k}] is {row!r}. Give {form}, such as {example}.")
    if len(rows) < width:
        count = f"{len(rows)} point{'s' * (len(rows) != 1)}"
        raise ModelError(f"{name} has {count}. Give {width} or more, from the least flow up.")
    return [list(row) for row in rows]


def _flows(rows: list[list[object]], name: str) -> list[float]:
    flows = [to_unit(row[0], "m3/s", f"{name}[{k}], flow") for k, row in enumerate(rows)]
    for k, (before, after) in enumerate(pairwise(flows), 1):
        if after <= before:
            raise ModelError(
                f"{name} is out of order: the flow {rows[k][0]} comes after {rows[k - 1][0]}. "
                "List the points from the least flow up, each flow once."
            )
    if flows[0] < 0:
        raise ModelError(f"{name}[0] has the flow {rows[0][0]}. Give flows from zero up.")
    return flows


def _head(typed: object, what: str) -> float:
    head, unit = to_any_unit(typed, ["m", "J/kg"], what)
    if head < 0:
        raise ModelError(f"{what} is {typed}. Give heads from zero up.")
    return head * GRAVITY if unit == "m" else head


def _efficiency(typed: object, flow: float, point: str) -> float:
    efficiency = to_unit(typed, "", f"{point}, efficiency")
    if efficiency > 1:
        raise ModelError(
            f"{point} has the efficiency {efficiency:g}. Give a fraction of 1, or write "
            f'"{efficiency:g} %".'
        )
    if efficiency < 0 or (flow and not efficiency):
        raise ModelError(
            f"{point} has the efficiency {efficiency:g}, which gives no finite power. Give one "
            "above zero, or leave the point out; only at zero flow may it be 0."
        )
    return efficiency
