"""The outcome of a fit, and how far it can be trusted."""

from __future__ import annotations

from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine import runs
from ..modeling.errors import counted, listing, warn
from ..modeling.expression import TIME
from ..results.plots import axis_label, literal, new_figure
from ..results.reading import Units, UnitsGiven, label
from ..results.run import Run
from ..structure.dae import Dae

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# A combination of estimates is undetermined if it moves the residuals this much less than another.
_INDISTINCT = 1e-5
_ENTANGLED = 0.9999


class Fit:
    """`values` and standard `errors` by name, the weighted `sse`, and `correlations`.

    The covariance is s²·(JᵀJ)⁻¹, with s² = sse/(measurements − estimates).
    """

    def __init__(
        self,
        dae: Dae,
        trials: list[Any],
        values: dict[str, float],
        residuals: np.ndarray,
        jacobian: np.ndarray,
        at_bound: list[str],
    ) -> None:
        self._dae, self._trials, self.values = dae, trials, values
        self.sse, self._count = float(residuals @ residuals), len(residuals)
        lengths = np.linalg.norm(jacobian, axis=0)
        lengths[lengths == 0] = 1.0
        _, singular, right = np.linalg.svd(jacobian / lengths, full_matrices=False)
        flat = singular <= _INDISTINCT * singular[0]
        undetermined = (np.abs(right[flat]) > 0.02).any(axis=0)
        spread = right.T / np.maximum(singular, 1e-16)
        inverse = spread @ spread.T
        self._correlations = inverse / np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))
        freedom = len(residuals) - len(values)
        variance = self.sse / freedom if freedom else np.inf
        errors = np.sqrt(variance * (spread[:, ~flat] ** 2).sum(axis=1) + 1e-300) / lengths
        self.errors = dict(zip(values, np.where(undetermined, np.inf, errors).tolist()))
        entangled = (np.abs(self._correlations) > _ENTANGLED).sum(axis=0) > 1
        if doubtful := [name for name, bad in zip(values, undetermined | entangled) if bad]:
            warn(
                f"The data cannot tell {listing(doubtful)} apart: other values fit as well. Fix "
                "one of them, or add an experiment that separates them."
                if doubtful[1:]
                else f"The data say nothing of {doubtful[0]}. Leave it out of the fit."
            )
        if at_bound:
            warn(f"{listing(at_bound)} ended at a bound, so the standard errors are only a guide.")

    @property
    def correlations(self) -> DataFrame:
        """A DataFrame, by name both ways."""
        import pandas as pd

        return pd.DataFrame(self._correlations, list(self.values), list(self.values))

    @cached_property
    def runs(self) -> list[Run]:
        """Each experiment at the fitted values, at its measured times and evenly between."""
        estimates, found = np.array(list(self.values.values())), []
        for trial in self._trials:
            request = trial.request
            times = np.union1d(request.times, np.linspace(request.begin, request.end, 301))
            settings = trial.settings(estimates)
            found.append(
                runs.simulate(self._dae, replace(request, times=times), settings, trial.start)
            )
        return found

    @cached_property
    def residuals(self) -> DataFrame:
        """A DataFrame of each measurement: `measured`, `fitted`, and the first less the second."""
        import pandas as pd

        tables = []
        for trial, run in zip(self._trials, self.runs):
            data = trial.data
            times = data.times[data.rows]
            for output, measured, present in zip(data.outputs, data.values.T, data.present.T):
                fitted = run[output][np.searchsorted(run.t, times)]
                columns = {"experiment": trial.name, "variable": str(output), "time": times}
                columns |= {"measured": measured, "fitted": fitted, "residual": measured - fitted}
                tables.append(pd.DataFrame(columns)[present])
        return pd.concat(tables, ignore_index=True)

    def plot(self, units: UnitsGiven | None = None) -> Figure:
        """A figure with a row for each measured variable: the fit, and beside it the residuals."""
        system = self._dae.system
        asked = Units.shown(system, units)
        outputs = {str(output): output for trial in self._trials for output in trial.data.outputs}
        figure, axes = new_figure(len(outputs), 2, sharex=True)
        for row, (name, output) in enumerate(outputs.items()):
            curve, rest = axes[row], axes[row + len(outputs)]
            for colour, (trial, run) in enumerate(zip(self._trials, self.runs)):
                table = self.residuals
                table = table[(table["experiment"] == trial.name) & (table["variable"] == name)]
                t, time_unit = asked.apply(TIME, table["time"].to_numpy())
                (measured, unit), (fitted, _) = (
                    asked.apply(output, table[column].to_numpy())
                    for column in ("measured", "fitted")
                )
                dots: dict[str, Any] = {
                    "color": f"C{colour}",
                    "markersize": 4 if len(t) < 100 else 1.5,
                }
                curve.plot(t, measured, "o", alpha=0.6, label=literal(trial.name), **dots)
                line = "black" if len(self._trials) == 1 else dots["color"]
                curve.plot(
                    asked.apply(TIME, run.t)[0],
                    asked.apply(output, run[output])[0],
                    color=line,
                    lw=1,
                )
                rest.plot(t, measured - fitted, "o", **dots)
            rest.axhline(0, color="black", linewidth=0.8)
            curve.set_ylabel(axis_label(label(system, output), unit))
            rest.set_ylabel(axis_label("residual", unit))
        asked.require_all_used()
        for axis in (axes[len(outputs) - 1], axes[-1]):
            axis.set_xlabel(
                axis_label("time" if system.independent == "t" else system.independent, time_unit)
            )
        if len(self._trials) > 1:
            axes[0].legend()
        return figure

    def __repr__(self) -> str:
        lines = [f"Fit to {counted(self._count, 'measurement')}, with SSE = {self.sse:.6g}"]
        lines += [f"  {n} = {v:.6g} ± {self.errors[n]:.3g}" for n, v in self.values.items()]
        return "\n".join(lines)
