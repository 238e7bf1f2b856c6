"""A control loop, opened at its controller's output while all the others stay closed."""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..engine.delayed import Delayed, is_stable
from ..modeling.errors import warn
from .linear import Linear, read_frequencies
from .loop_plots import bode, nyquist
from .margins import Edge, Margins

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure


class Loop:
    """The margins and the frequency response of a loop, with its dead times exact.

    Frequencies are in radians for each of the model's units of time. `process` is the linear
    model from the controller's output to its measurement.
    """

    def __init__(
        self, name: str, gain: float, closed: Delayed, opened: Delayed, process: Linear
    ) -> None:
        self.name, self.process = name, process
        self._gain, self._closed, self._margins = gain, closed, Margins(opened)

    @property
    def poles(self) -> np.ndarray:
        """Those of the whole plant with this loop closed, by falling real part."""
        return self._closed.poles.copy()

    @property
    def stable(self) -> bool:
        """Whether the plant is stable with this loop closed. The poles decide, not the margins."""
        return is_stable(self._closed.poles)

    @property
    def gain_margin(self) -> float:
        """The factor on the controller's gain above which the loop is unstable."""
        margin = self._margins.stable_range[1].factor
        if not self.stable and not margin <= 1:
            warn(f"The gain margin of {self.name} is no measure of safety: {self._verdict()}.")
        return margin

    @property
    def gain_range(self) -> tuple[float, float]:
        """The least and the greatest factor on the gain with which the loop is stable."""
        low, high = self._margins.stable_range
        return low.factor, high.factor

    @property
    def phase_margin(self) -> float:
        """The least change of phase, in degrees, that takes the loop to the edge of stability."""
        margin = self._margins.phase_margin[0]
        if not self.stable and not margin <= 0:
            warn(f"The phase margin of {self.name} is no measure of safety: {self._verdict()}.")
        return margin

    @property
    def delay_margin(self) -> float:
        """The dead time that the loop can gain before it is unstable."""
        return self._margins.delay_margin if self.stable else 0.0

    @property
    def peak_sensitivity(self) -> float:
        """Ms, the greatest |1/(1 + L)|. A robust loop has 1.2 to 2."""
        return self._margins.peak_sensitivity if self.stable else math.inf

    @property
    def gain_crossover(self) -> float:
        """The frequency of the phase margin."""
        return self._margins.phase_margin[1]

    @property
    def phase_crossover(self) -> float:
        """The frequency of the gain margin."""
        return self._margins.stable_range[1].frequency

    @cached_property
    def _ultimate(self) -> tuple[float, Edge]:
        return ultimate(self.process._system, self._gain)

    @property
    def ultimate_gain(self) -> float:
        """The gain at which the loop would cycle under proportional control alone."""
        gain, edge = self._ultimate
        return gain * edge.factor

    @property
    def ultimate_period(self) -> float:
        """The period of that cycle."""
        return 2 * math.pi / self._ultimate[1].frequency

    def response(self, frequencies: ArrayLike) -> np.ndarray:
        """L(iω) at these `frequencies`: the controller times the process, as in 1/(1 + L)."""
        asked = read_frequencies(frequencies)
        return self._margins.at(asked.ravel()).reshape(asked.shape)

    def bode(
        self,
        frequencies: ArrayLike | None = None,
        *,
        ax: tuple[Axes, Axes] | None = None,
        label: str | None = None,
    ) -> Figure:
        """Amplitude ratio and phase, with the margins marked, under a `label` in the legend.

        By default the `frequencies` lie round the crossovers. `ax` is a pair of axes.
        """
        asked = None if frequencies is None else read_frequencies(frequencies).ravel()
        return bode(self._margins, asked, ax, self.name, label, self.process.time_unit)

    def nyquist(self, *, ax: Axes | None = None, label: str | None = None) -> Figure:
        """L in the complex plane, near the point −1, under a `label` in the legend."""
        return nyquist(self._margins, ax, self.name, label)

    def _verdict(self) -> str:
        if self.stable:
            return "stable"
        if self._margins.is_stable:
            return "the plant is unstable in a part that this loop does not reach"
        low, high = self.gain_range
        if math.isnan(low):
            return "it is unstable at any gain of this sign; check the sign, and then Ti and Td"
        factors = f"{low:.4g} to {high:.4g}" if high < math.inf else f"over {low:.4g}"
        return f"it is unstable, and would be stable at {factors} times its gain"

    def __repr__(self) -> str:
        low, high = self.gain_range
        if not self.stable:
            return f"<Loop at {self.name}: {self._verdict()}>"
        return (
            f"<Loop at {self.name}: stable; gain margin {high:.4g}"
            + (f" (and {low:.4g} downward)" if low else "")
            + f", phase margin {self.phase_margin:.4g}°, "
            f"peak sensitivity {self.peak_sensitivity:.3g}>"
        )


def ultimate(process: Delayed, gain: float) -> tuple[float, Edge]:
    """A proportional gain of the sign that suits the process, and its upper edge of stability."""
    for trial in (gain, -gain):
        edge = Margins(process.scaled(trial)).stable_range[1]
        # The wrong sign runs away with no cycle, or is never stable.
        if edge.frequency != 0 and not math.isnan(edge.factor):
            return trial, edge
    return math.nan, Edge(math.nan, math.nan, 0)
