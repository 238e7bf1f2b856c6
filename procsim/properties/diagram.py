"""Works out and draws the T-x-y diagram of two of a fluid's components."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from .flash import flash
from .partition import IN_NUMBERS, Partition
from .stand_in import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_DISTINCT = 1.05  # the least ratio of volumes at which a vapour is told from its liquid

Row = tuple[float, float, float]  # T, x and y


def bubble_curve(
    fluid: Any, P: float, names: Sequence[str], points: int
) -> tuple[list[Row], dict[str, object] | None]:
    """Rows in order of x, and the point where two liquids boil together, if there is one."""
    first = fluid.names.index(names[0])

    def boiling(fractions: np.ndarray) -> list[tuple[Row, State]]:
        mixtures = [list(fluid._fractions(dict(zip(names, (x, 1 - x))))) for x in fractions]
        states = ((z, _bubble_point(fluid, z, P)) for z in mixtures)
        return [((s.T, z[first], s.y[first]), s) for z, s in states if s]

    found = boiling(_spaced(0.0, 1.0, points))
    split = [(row, s.liquids) for row, s in found if s.liquids and 0 < s.liquids.split < 1]
    if not split:
        return [row for row, _ in found], None
    (T, _, y), liquids = split[len(split) // 2]
    low, high = sorted((liquids.first[first], liquids.second[first]))
    # A liquid that dissolves little of the other has a whole branch of the dew curve to itself.
    left, right = (boiling(_spaced(a, b, points // 2 + 2)) for a, b in ((0.0, low), (high, 1.0)))
    rows = [row for row, _ in left[:-1]] + [(T, low, y), (T, high, y)]
    return rows + [row for row, _ in right[1:]], {"T": T, "x": (low, high), "y": y}


def _spaced(low: float, high: float, points: int) -> np.ndarray:
    """Closer together towards the ends."""
    return low + (high - low) * (1 - np.cos(np.linspace(0, np.pi, points))) / 2


def _bubble_point(fluid: Any, z: list[float], P: float) -> State | None:
    """None beyond a critical point, where there is none."""
    state = flash(fluid, z, P=P, tolerance=1e-8)
    liquids = state.liquids
    liquid, vapor = fluid._phases(state.T, P, liquids.first if liquids else z, state.y)
    K = np.exp(list(liquid.log_phi - vapor.log_phi))
    if liquids:
        K /= Partition(fluid._gap, liquids.split, liquids.log_ratios, IN_NUMBERS).dilution
        liquid = fluid.liquid(state.T, P, liquids.second) if liquids.share == 1 else liquid
    is_distinct = not fluid._cubic or state.v_vapor > _DISTINCT * liquid.v
    return state if abs(K @ z - 1) < 1e-5 and is_distinct else None


def draw_txy(table: DataFrame, model: str) -> Figure:
    import matplotlib.pyplot as plt

    first, second = (name.replace("$", r"\$") for name in table.attrs["components"])
    figure, axis = plt.subplots(figsize=(6, 4.5), layout="constrained")
    axis.plot(table["x"], table["T"], label="bubble point (x)")
    axis.plot(table["y"], table["T"], label="dew point (y)")
    if point := table.attrs.get("three_phase"):
        ends = sorted([*point["x"], point["y"]])
        axis.plot(ends, [point["T"]] * 3, "ko-", markersize=4, label="vapour and two liquids")
    axis.set(xlim=(0, 1), xlabel=f"{first} [mol/mol]", ylabel="T [K]")
    axis.set_title(f"{first} and {second} at {table.attrs['P'] / 1e5:.4g} bar ({model})")
    axis.grid(alpha=0.3)
    axis.legend()
    return figure
