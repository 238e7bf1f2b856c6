"""What every figure shares: its size, its grid and the spelling of its labels."""

from __future__ import annotations

import re
import warnings
from typing import TYPE_CHECKING

from .reading import heading

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

NOISE = 1e-5  # a curve that varies by less than this share of itself is constant
_NOTHING = 1e-25  # in any unit, a value this small is what rounding has left of zero
_SYMBOLS = {
    "delta_": "Δ",
    "degC": "°C",
    "degF": "°F",
    "degR": "°R",
    "^3": "³",
    "^2": "²",
    "m3": "m³",
    "m2": "m²",
    "ft3": "ft³",
    "ft2": "ft²",
    "**": "^",
    "*": "·",
}


def literal(text: str) -> str:
    """Keep Matplotlib from reading a user's name as mathematics."""
    return text.replace("$", r"\$")


def with_symbols(text: str) -> str:
    """A unit as it is printed: "degC" becomes "°C"."""
    text = re.sub(r"(?i)\bdeg ?([CFR])\b", lambda found: "deg" + found[1].upper(), text)
    for typed, symbol in _SYMBOLS.items():
        text = text.replace(typed, symbol)
    return text


def axis_label(name: str, unit: str | None) -> str:
    is_fraction = unit == "" and name.split("[")[0].rpartition(".")[2] in ("x", "y", "z")
    return literal(heading(name, "mol/mol" if is_fraction else unit and with_symbols(unit)))


def hide_noise(axis: Axes) -> None:
    """Do not magnify the solver's noise on a constant."""
    low, high = axis.get_ylim()
    if high - low < NOISE * abs(high):
        axis.set_ylim(low - 0.01 * abs(high), high + 0.01 * abs(high), auto=None)
    elif max(abs(low), abs(high)) < _NOTHING:
        axis.set_ylim(-0.05, 0.05, auto=None)


def new_figure(
    rows: int, columns: int = 1, *, sharex: bool = False, **options: object
) -> tuple[Figure, list[Axes]]:
    """A figure and its axes, column by column."""
    import matplotlib.pyplot as plt

    size = (8.0 if columns == 1 else 6.5 * columns, max(3.6, 0.8 + 1.9 * rows))
    options = {"figsize": size, "layout": "constrained", "sharex": sharex, **options}
    # Not rc_context, which would undo what a notebook's backend sets on its first figure.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "More than .* figures")
        figure, axes = plt.subplots(rows, columns, squeeze=False, **options)  # type: ignore[call-overload]
    for axis in axes.flat:
        axis.grid(alpha=0.3)
        axis.ticklabel_format(useOffset=False)
    return figure, list(axes.T.flat)
