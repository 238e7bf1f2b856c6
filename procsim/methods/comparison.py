"""Tries several methods and steps on one model, against a tight run of the default method."""

from __future__ import annotations

import copy
import re
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..engine.runs import unobserved
from ..modeling.errors import ModelError, SolverError
from ..modeling.quantities import Quantity, Span, to_unit
from ..results.plots import new_figure
from ..results.run import Run
from ..structure.dae import Dae
from .bdf import BDF, ImplicitEuler
from .collocation import Collocation
from .fixed_step import FixedStep
from .nested import NestedEuler, NestedRK4

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_FLOOR = 1e-10  # errors below this are the reference's own


class Simulating(Protocol):
    """A `Model` or a `Flowsheet`."""

    @property
    def simulate(self) -> Callable[..., Run]: ...
    def assemble(self) -> Dae: ...


class Comparison:
    """`table` has a row for each method and step: its `error`, its `work`, or why it `failed`.

    The error is the largest at the end, relative to each variable's largest value. The work is the
    number of evaluations of the equations and of their Jacobian.
    """

    def __init__(self, table: DataFrame) -> None:
        self.table = table

    @property
    def orders(self) -> dict[str, float]:
        """Each method's measured order: the slope of log(error) between its two finest steps."""
        orders = {}
        for name, rows in self.table.groupby("method", sort=False):
            finest = rows[rows["error"] > _FLOOR].nsmallest(2, "step")
            rise, run = (np.diff(np.log(finest[column])) for column in ("error", "step"))
            orders[name] = float(rise[0] / run[0]) if len(finest) == 2 else np.nan
        return orders

    def plot(self) -> Figure:
        """A figure of error against step, and against work."""
        figure, axes = new_figure(1, 2, sharey=True)
        for name, rows in self.table.dropna(subset="error").groupby("method", sort=False):
            for axis, column in zip(axes, ("step", "work")):
                label = f"{name}: order {self.orders[name]:.1f}".removesuffix(": order nan")
                axis.loglog(rows[column], rows["error"].clip(lower=1e-16), "o-", label=label)
        for axis in axes:
            axis.tick_params(which="minor", labelbottom=False)
        axes[0].set(xlabel="step", ylabel="relative error at the end")
        axes[1].set_xlabel("evaluations of the equations and their Jacobian")
        axes[1].legend(loc="center left", bbox_to_anchor=(1, 0.5), frameon=False)
        return figure

    def __repr__(self) -> str:
        errors = self.table.pivot(index="step", columns="method", values="error")
        return errors[list(self.orders)].to_string(float_format="{:.2g}".format)


def compare(
    model: Simulating,
    until: Span,
    methods: Sequence[FixedStep | type[FixedStep]] | None = None,
    *,
    steps: Iterable[Quantity] | None = None,
    **options: Any,
) -> Comparison:
    """Run each of the fixed-step `methods` at each of `steps`, which replace its own.

    By default they are five methods, and five steps from a tenth of the run. Each run goes to
    `until`. Other `options`, such as `events`, go to `simulate`.
    """
    import pandas as pd

    usual = [NestedEuler(1), ImplicitEuler(1), BDF(2, 1), NestedRK4(1), Collocation(2, 1)]
    chosen = [
        m(step=1) if isinstance(m, type) and issubclass(m, FixedStep) else m
        for m in methods or usual
    ]
    if strays := [method for method in chosen if not isinstance(method, FixedStep)]:
        raise ModelError(f"compare takes fixed-step methods, and got {strays[0]!r}. Remove it.")
    dae, rows = model.assemble(), []
    shown = [item for item in dae.system.named.values() if item in dae.integrated]
    shown = [item for item in shown if not getattr(item, "tally", False)] or list(dae.unknowns)
    with unobserved():
        reference = model.simulate(until, **{**options, "rtol": 1e-12})
        exact = reference._trajectory.evaluate(shown)
        sizes = np.abs(exact).max(axis=0) + 1e-9 * np.abs(exact).max() + 1e-300
        # An energy that stays at its zero is rounding noise, which its scale makes harmless.
        sizes = np.fmax(sizes, [1e-3 * (getattr(item, "scale", None) or 0.0) for item in shown])
        span = reference.t[-1] - reference.t[0]
        ends = None if options.get("events") else reference.t[-1:]
        steps = span / 10 / 2.0 ** np.arange(5) if steps is None else steps
        for original in chosen:
            name = re.sub(r",? ?(step=[^,)]*|start='collocation')", "", repr(original))
            for step in steps:
                method: FixedStep = copy.copy(original)
                method.step = to_unit(step, dae.system.time_unit, "compare, steps=")
                row = {"method": name.removesuffix("()"), "step": method.step, "error": np.nan}
                try:
                    settings = {"rtol": 1e-10, "times": ends, **options}
                    run = model.simulate(until, method=method, **settings)
                    row["error"] = (
                        abs(run._trajectory.evaluate(shown)[-1] - exact[-1]) / sizes
                    ).max()
                    rows.append(row | {"work": run.stats["residuals"] + run.stats["jacobians"]})
                except SolverError as error:
                    rows.append(row | {"failed": str(error)})
    return Comparison(pd.DataFrame(rows, columns=["method", "step", "error", "work", "failed"]))
