"""Bode and Nyquist plots of a loop."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, cast

import numpy as np

from ..modeling.errors import ModelError
from ..results.plots import axis_label, literal, new_figure
from .margins import Margins

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_GUIDE = "0.4"  # a grey
_TURNS = 3  # of a dead time's endless spiral, once it is inside the unit circle
_DEEPEST = 270.0  # degrees past the last crossover, beyond which a dead time's lag is not drawn


def unwrapped_phase(margins: Margins, w: np.ndarray) -> np.ndarray:
    """In degrees, from −90 for each integrator at the start, and 180 less for a negative gain."""
    known, L = margins.curve
    order = round(math.log(abs(L[1] / L[0])) / math.log(known[1] / known[0]))
    phase = np.unwrap(np.angle(L))
    phase -= 2 * np.pi * round((phase[0] - (order - 1) * np.pi / 2) / (2 * np.pi))
    # The curve is coarse where L is faint, so it is followed again over the frequencies asked for.
    fine = np.union1d(np.geomspace(min(known[0], w.min()), w.max(), 1000), known[known < w.max()])
    step = 1 / max(margins.system.lags.sum(), 5000 / w.max())
    fine = np.union1d(np.union1d(fine, np.arange(step, w.max(), step)), w)
    again = np.unwrap(np.angle(margins.at(fine)))
    again -= 2 * np.pi * round((again[0] - phase[0]) / (2 * np.pi))
    return np.degrees(np.interp(w, fine, again))


def _telling(margins: Margins) -> np.ndarray:
    """Frequencies that show the crossovers, or else the poles."""
    marks = [margins.phase_margin[1], *(edge.frequency for edge in margins.stable_range)]
    known = margins.curve[0]
    marks = [w for w in marks if 0 < w < math.inf] or [known[0] * 1e4, known[-1] / 1e4]
    w = np.geomspace(min(marks) / 50, max(marks) * 30, 600)
    phase = unwrapped_phase(margins, w)
    return w[(w <= max(marks)) | (phase > np.interp(max(marks), w, phase) - _DEEPEST)]


def bode(
    margins: Margins,
    w: np.ndarray | None,
    axes: tuple[Axes, Axes] | None,
    name: str,
    label: str | None,
    time_unit: str | None,
) -> Figure:
    from matplotlib.ticker import MaxNLocator

    if axes is not None and np.size(np.array(axes)) != 2:
        raise ModelError("bode takes two axes, as from: figure, ax = plt.subplots(2, sharex=True).")
    top, bottom = new_figure(2, sharex=True)[1] if axes is None else np.ravel(np.array(axes))
    w = _telling(margins) if w is None else np.sort(w)
    is_first = not top.lines
    (line,) = top.loglog(w, np.abs(margins.at(w)), label=literal(label or name))
    color = line.get_color()
    bottom.semilogx(w, unwrapped_phase(margins, w), color=color)
    if is_first:
        top.axhline(1, color=_GUIDE, linewidth=0.8)
        bottom.axhline(-180, color=_GUIDE, linewidth=0.8)
    notes = []
    for edge in margins.stable_range:
        if w[0] <= edge.frequency <= w[-1]:
            top.plot([edge.frequency] * 2, [1, 1 / edge.factor], ":o", color=color, markersize=3)
    if (factor := margins.stable_range[1].factor) < math.inf:
        notes.append(f"gain margin {factor:.3g}")
    angle, crossover = margins.phase_margin
    if w[0] <= crossover <= w[-1]:
        (phase,) = unwrapped_phase(margins, np.array([crossover]))
        edge_phase = 360 * round((phase - angle + 180) / 360) - 180
        bottom.plot([crossover] * 2, [phase, edge_phase], ":o", color=color, markersize=3)
        notes.append(f"phase margin {angle:.3g}°")
    notes += [] if margins.is_stable else ["unstable"]
    line.set_label(literal(label or name) + (": " if notes else "") + ", ".join(notes))
    top.legend(frameon=False)
    top.set_ylabel("amplitude ratio")
    bottom.set_ylabel("phase [°]")
    bottom.yaxis.set_major_locator(MaxNLocator(6, steps=[1, 1.5, 3, 4.5, 9, 10]))
    bottom.set_xlabel(axis_label("frequency", f"rad/{time_unit or 'time'}"))
    return cast("Figure", top.figure)


def nyquist(margins: Margins, axis: Axes | None, name: str, label: str | None) -> Figure:
    if axis is None:
        figure, (axis,) = new_figure(1)
        figure.set_size_inches(5.5, 5.2)
    w, L = margins.curve
    if lag := margins.system.lags.sum():
        L = L[w <= margins.crossovers[0].max(initial=0.0) + 2 * np.pi * _TURNS / lag]
    crossings = [1 / edge.factor for edge in margins.stable_range if 0 < edge.factor < math.inf]
    reach = max([2.0, *(1.25 * size for size in crossings if size < 20)])
    if not axis.lines:
        circle = np.exp(1j * np.linspace(0, 2 * np.pi, 200))
        axis.plot(circle.real, circle.imag, ":", color=_GUIDE, linewidth=0.8)
        axis.plot(-1, 0, "+", color="C3", markersize=12, markeredgewidth=2, zorder=3)
    else:
        reach = max(reach, -axis.get_xlim()[0])
    L = np.where(np.abs(L) < 100 * reach, L, np.nan)
    text = literal(label or name) + ("" if margins.is_stable else ": unstable")
    (line,) = axis.plot(L.real, L.imag, label=text)
    axis.plot(L.real, -L.imag, "--", color=line.get_color(), linewidth=0.8)
    # An arrow halfway along what is seen shows the way in which the frequency rises.
    steps = np.where(np.abs(L[1:]) < reach, np.nan_to_num(np.abs(np.diff(L))), 0.0).cumsum()
    if steps[-1]:
        tail, head = L[(index := int(np.searchsorted(steps, 0.3 * steps[-1]))) : index + 2]
        style = {"arrowstyle": "-|>", "color": line.get_color(), "mutation_scale": 16}
        axis.annotate("", (head.real, head.imag), (tail.real, tail.imag), arrowprops=style)
    axis.set(xlim=(-reach, reach), ylim=(-reach, reach), aspect="equal")
    axis.set(xlabel="real part of L", ylabel="imaginary part of L")
    axis.legend(frameon=False, loc="upper right")
    return cast("Figure", axis.figure)
