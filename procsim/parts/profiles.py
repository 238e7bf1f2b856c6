"""Tables and plots along a column or a tube."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, cast

import numpy as np

from ..flowsheet.unit import Unit
from ..modeling.errors import ModelError
from ..modeling.expression import Symbol
from ..modeling.quantities import Quantity
from ..results.profiles import Point, Profile, draw_profiles
from ..results.run import Run
from ..results.snapshot import Snapshot

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Profiled(Unit):
    """A unit with quantities along its length. Call `set_profile` in its equations."""

    def set_profile(self, label: str, measure: str, points: list[Point]) -> None:
        """Positions are called `label`, and are in the unit `measure`."""
        self._profile = Profile(label, measure, points)

    def profile(
        self,
        run: Run | Snapshot,
        at: Quantity | None = None,
        units: str | Sequence[str] | None = None,
    ) -> DataFrame:
        """A DataFrame along this unit: of a steady state, or a `run` `at` a time or its end."""
        return self._table(run, at, units, as_typed=False)

    def _table(
        self, run: Run | Snapshot, at: Quantity | None, units: object, as_typed: bool
    ) -> DataFrame:
        state = (run.final if at is None else run.at(at)) if isinstance(run, Run) else run
        itself = Symbol(self.name)
        itself.origin = (self._lineage[0], "")
        resolve = state._trajectory.dae.system.resolver
        if (copy := resolve and resolve(itself)) is None:
            raise ModelError(
                f"{self.name} is not in the Flowsheet that made this run, or the run was loaded "
                "from a file, so it has no profile."
            )
        return copy._profile.table(state, units, as_typed)

    def plot_profiles(
        self,
        run: Run | Snapshot,
        times: Quantity | Sequence[Quantity] | np.ndarray | None = None,
        units: str | Sequence[str] | None = None,
    ) -> Figure:
        """A figure of the profiles at the end of a `run`, or at `times`, the later ones darker."""
        several = isinstance(times, list | tuple | np.ndarray | range)
        moments = cast(Sequence[Quantity | None], times if several else [times])
        tables = [self._table(run, moment, units, as_typed=True) for moment in moments]
        figure = draw_profiles(self.name, tables, list(moments))
        if isinstance(run, Run):
            run._figure = figure
        return figure
