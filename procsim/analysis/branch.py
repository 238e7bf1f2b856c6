"""Follows steady states as one parameter changes, round folds."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, TypeVar

import numpy as np

from ..engine import runs
from ..engine.bare_numbers import question
from ..engine.parameters import Exact, read_parameters
from ..engine.schedule import settable
from ..modeling.errors import ModelError, warn
from ..modeling.expression import Assignments, Key, Param
from ..modeling.quantities import Quantity
from ..results.plots import axis_label, hide_noise, new_figure
from ..results.reading import Asked, Units, UnitsGiven, label, listed, read
from ..results.run import Run
from ..results.snapshot import SteadyState
from ..results.tables import frame
from ..results.trajectory import Trajectory
from ..results.trends import AxesGiven, given_axes
from .inputs import Assembling, assembled, items
from .multiplicity import nearest
from .optimum import read_bounds

if TYPE_CHECKING:
    from casadi import SX
    from matplotlib.figure import Figure
    from pandas import DataFrame

_Share = TypeVar("_Share", float, "SX")
_INSIDE = 1e-3  # of the span: where the curve begins if its first end does not fix a state


class Branch:
    """`states` along a curve, in order, and among them its `folds`, `hopf` points and `crossings`.

    At a Hopf point an oscillation begins or ends, and at a crossing another branch meets this one.
    `branch["T"]` is an array along it, and `branch.stable` says where it is stable.
    """

    def __init__(
        self,
        parameter: Param,
        states: list[SteadyState],
        folds: list[SteadyState],
        hopf: list[SteadyState],
        crossings: list[SteadyState],
    ) -> None:
        self._parameter, self.states = parameter, states
        self.folds, self.hopf, self.crossings = folds, hopf, crossings
        records = [state._trajectory.last for state in states]
        self._trajectory = Trajectory(states[0]._trajectory.dae, records)
        self.stable = np.array([state.stable for state in states])

    def __getitem__(self, key: Asked) -> np.ndarray:
        return read(self._trajectory, key)

    def to_frame(self, *variables: Key, units: UnitsGiven | None = None) -> DataFrame:
        """A DataFrame with the parameter, the variables named or else all, and `stable`."""
        shown = items(self._trajectory.dae.system, variables) or listed(self._trajectory)
        table = frame(self._trajectory, list(dict.fromkeys([self._parameter, *shown])), units)
        return table.reset_index(drop=True).assign(stable=self.stable)

    def plot(
        self, *variables: Key, units: UnitsGiven | None = None, ax: AxesGiven = None
    ) -> Figure:
        """A figure of each variable against the parameter: solid where stable, dashed where not.

        `ax` is the caller's own axes, or one for each variable.
        """
        dae = self._trajectory.dae
        shown = (
            items(dae.system, variables)
            or [s for s in listed(self._trajectory) if s in dae.integrated][:4]
        )
        asked = Units.shown(dae.system, units)
        axes = new_figure(len(shown), sharex=True)[1] if ax is None else given_axes(ax)
        if len(axes) < len(shown):
            raise ModelError(f"ax= has room for {len(axes)} of {len(shown)} variables. Name fewer.")
        x, unit = asked.apply(self._parameter, self[self._parameter])
        axes[-1].set_xlabel(axis_label(self._parameter.name, unit))
        places = {id(state): index for index, state in enumerate(self.states)}
        marks = [
            ([places[id(state)] for state in states], name, style)
            for states, name, style in (
                (self.folds, "fold", "oC3"),
                (self.hopf, "Hopf", "sC1"),
                (self.crossings, "crossing", "DC2"),
            )
            if states
        ]
        for axis, item in zip(axes, shown):
            y, unit = asked.apply(item, self[item])
            for style, name, kept in (
                ("-", "stable", self.stable),
                ("--", "unstable", ~self.stable),
            ):
                if kept.any():
                    joined = kept | np.append(False, kept[:-1])
                    axis.plot(x, np.where(joined, y, np.nan), style, color="C0", label=name)
            for at, name, style in marks:
                axis.plot(x[at], y[at], style, label=name)
            axis.set_ylabel(axis_label(label(dae.system, item), unit))
            hide_noise(axis)
        asked.require_all_used()
        axes[0].legend()
        return axes[0].figure.figure

    def __repr__(self) -> str:
        kinds = {"folds": self.folds, "Hopf points": self.hopf, "crossings": self.crossings}
        told = [
            f"{kind} in {self._parameter}: "
            + (", ".join(f"{state[self._parameter]:.7g}" for state in states) or "none")
            for kind, states in kinds.items()
            if states or kind == "folds"
        ]
        return f"<Branch of {len(self.states)} steady states; {'; '.join(told)}>"


def continuation(
    model: Assembling,
    parameter: Key,
    span: Sequence[Quantity],
    *,
    guess: Assignments | Run | None = None,
    parameters: Assignments | None = None,
) -> Branch:
    """The curve of steady states as a `parameter` goes over `span = (first, last)`.

    It begins at the steady state at `first`, and `guess` chooses among those. A curve that does not
    join it, such as an isola, needs its own call.
    """
    # With these comes CasADi, which a run does without.
    import casadi as ca

    from .arclength import Curve
    from .bifurcations import Tracing
    from .manifold import Manifold

    dae = assembled(model, "ps.continuation")
    varied = settable(dae, dae.system.find(parameter), "ps.continuation")
    if not isinstance(span, list | tuple) or len(span) != 2:
        raise ModelError(f"ps.continuation: give the span of {varied} as a pair (first, last).")
    question(dae.system, {varied: span}, parameters)
    first, last = map(varied.read, span)
    read_bounds(varied, [f"{end!r} {varied.unit or ''}" for end in sorted((first, last))])
    given = read_parameters(dae, parameters)
    # With no flow a reactor is a batch, and where that rests is on no curve of steady states.
    for begin in (0.0, _INSIDE):
        state = nearest(dae, guess, {**given, varied: Exact(_along(first, last, begin))})
        with runs.solving():
            manifold = Manifold(dae, state, [varied], [])
        if not manifold.is_singular:
            break
    with runs.solving():
        share = ca.SX.sym("share")
        residual = ca.substitute(manifold.residual, manifold.p, _along(first, last, share))
        curve = Curve(ca.vertcat(manifold.u, share), residual, np.ones(len(manifold.start)), 1.0)
        tracing = Tracing(
            curve, lambda w: manifold.state(w[:-1], [_along(first, last, w[-1])]), manifold.count
        )
        end = tracing.follow(np.append(manifold.start, begin))
    if end != 1:
        how = "could not be followed further" if end is None else "turns back out of the span"
        warn(
            f"The curve of steady states {how} at {varied} = {tracing.states[-1][varied]:.6g}, "
            f"short of {last:g}. Widen the span, or follow it from its other end."
        )
    return Branch(varied, tracing.states, *tracing.special.values())


def _along(first: float, last: float, share: _Share) -> _Share:
    """The parameter at a share of its span. A span of several decades is taken by its logarithm."""
    if first * last > 0 and not 1e-2 <= last / first <= 1e2:
        return first * (last / first) ** share
    return first + share * (last - first)
