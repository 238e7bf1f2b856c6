"""Follows steady states as one parameter changes, round folds."""

from __future__ import annotations

import functools
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine import runs
from ..engine.balance import eigenvalues
from ..engine.bare_numbers import question
from ..engine.parameters import read_parameters
from ..engine.point import Point
from ..engine.schedule import settable
from ..engine.tolerances import Tolerances
from ..modeling.errors import ModelError, warn
from ..modeling.expression import Param
from ..results.plots import axis_label, new_figure
from ..results.reading import Units, label, listed, read
from ..results.snapshot import SteadyState
from ..results.tables import frame
from ..results.trajectory import Trajectory, record
from ..structure.dae import Dae
from .inputs import assembled, items
from .optimum import read_bounds

if TYPE_CHECKING:
    from .manifold import Manifold


class Branch:
    """`states` along a curve, in order, and among them its `folds`.

    `branch["T"]` is an array along it, and `branch.stable` says where it is stable.
    """

    def __init__(self, parameter: Param, states: list[SteadyState], folds: list[SteadyState]):
        self._parameter, self.states, self.folds = parameter, states, folds
        records = [state._trajectory.last for state in states]
        self._trajectory = Trajectory(states[0]._trajectory.dae, records)
        self.stable = np.array([state.stable for state in states])

    def __getitem__(self, key: Any) -> np.ndarray:
        return read(self._trajectory, key)

    def to_frame(self, *variables: Any, units: Any = None) -> Any:
        """A DataFrame with the parameter, the variables named or else all, and `stable`."""
        shown = items(self._trajectory.dae.system, variables) or listed(self._trajectory)
        table = frame(self._trajectory, list(dict.fromkeys([self._parameter, *shown])), units)
        return table.reset_index(drop=True).assign(stable=self.stable)

    def plot(self, *variables: Any, units: Any = None) -> Any:
        """A figure of each variable against the parameter: solid where stable, dashed where not."""
        dae = self._trajectory.dae
        shown = (
            items(dae.system, variables)
            or [s for s in listed(self._trajectory) if s in dae.integrated][:4]
        )
        asked = Units.shown(dae.system, units)
        figure, axes = new_figure(len(shown), sharex=True)
        x, unit = asked.apply(self._parameter, self[self._parameter])
        axes[-1].set_xlabel(axis_label(self._parameter.name, unit))
        at_folds = [i for i, state in enumerate(self.states) if any(state is f for f in self.folds)]
        for axis, item in zip(axes, shown):
            y, unit = asked.apply(item, self[item])
            for style, name, kept in (
                ("-", "stable", self.stable),
                ("--", "unstable", ~self.stable),
            ):
                if kept.any():
                    joined = kept | np.append(False, kept[:-1])
                    axis.plot(x, np.where(joined, y, np.nan), style, color="C0", label=name)
            if at_folds:
                axis.plot(x[at_folds], y[at_folds], "o", color="C3", label="fold")
            axis.set_ylabel(axis_label(label(dae.system, item), unit))
        asked.require_all_used()
        axes[0].legend()
        return figure

    def __repr__(self) -> str:
        folds = ", ".join(f"{fold[self._parameter]:.7g}" for fold in self.folds) or "none"
        return f"<Branch of {len(self.states)} steady states; folds in {self._parameter}: {folds}>"


def continuation(
    model: Any, parameter: Any, span: Any, *, guess: Any = None, parameters: Any = None
) -> Branch:
    """The curve of steady states as a `parameter` goes over `span = (first, last)`.

    It begins at the steady state at `first`, and `guess` chooses among those. A curve that does not
    join it, such as an isola, needs its own call.
    """
    # With these comes CasADi, which a run does without.
    from .arclength import Curve, value_along
    from .manifold import Manifold

    dae = assembled(model, "ps.continuation")
    varied = settable(dae, dae.system.find(parameter), "ps.continuation")
    if not isinstance(span, list | tuple) or len(span) != 2:
        raise ModelError(f"ps.continuation: give the span of {varied} as a pair (first, last).")
    question(dae.system, {varied: span}, parameters)
    first, last = map(varied.read, span)
    read_bounds(varied, [f"{end!r} {varied.unit or ''}" for end in sorted((first, last))])
    state = runs.steady_state(dae, guess, {**read_parameters(dae, parameters), varied: first})
    with runs.solving():
        manifold = Manifold(dae, state, [varied], [])
        points, folds, ended = Curve(manifold, first, last).follow(np.append(manifold.start, 0.0))
        states = [_state(dae, manifold, w, varied, value_along(first, last, w[-1])) for w in points]
    if not ended or points[-1][-1] < 0.5:
        how = "turns back out of the span" if ended else "could not be followed further"
        warn(
            f"The curve of steady states {how} at {varied} = {states[-1][varied]:.6g}, short of "
            f"{last:g}. Widen the span, or follow it from its other end."
        )
    return Branch(varied, states, [states[index] for index in folds])


def _state(dae: Dae, manifold: Manifold, w: np.ndarray, varied: Param, value: float) -> SteadyState:
    form, values = manifold.form, manifold.values.copy()
    values[manifold.slots], values[dae.slots[varied]] = w[:-1] * manifold.sizes, value
    if dae.switches:
        watch = Point(dae, Tolerances(dae)).watch
        watch.use(form)
        for _ in dae.switches:
            if not watch.set_sides(values):
                break
    trajectory = Trajectory(dae)
    trajectory.add(0.0, record(form, values))
    return SteadyState(trajectory, functools.partial(eigenvalues, form, values))
