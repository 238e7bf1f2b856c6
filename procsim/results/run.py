"""The result of a simulation."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..modeling.errors import ModelError, counted, listing, warn
from ..modeling.expression import TIME, Expr, Key, Scalar, Symbol
from ..modeling.quantities import Quantity, to_unit, with_unit
from ..modeling.system import Signals, System
from ..modeling.vector import Vector
from ..structure.dae import is_tally
from .archive import save
from .files import Destination, write_csv, write_workbook
from .reading import Asked, Labelled, Units, UnitsGiven, listed, read
from .snapshot import Snapshot
from .step_info import StepInfo, step_info
from .steps import Again, Tracer
from .tables import balance_table, frame
from .trajectory import Trajectory
from .trends import AxesGiven, Plot

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

# The value and the unit of each variable that a default fixed at the start, by its name.
Defaults = dict[str, tuple[float, str | None]]

_MOST_UNITS, _MOST_STATES, _MOST_CURVES = 12, 8, 24
_TELLING = re.compile(r".+\.(T|P|level|x\[.*\])")


def _flat(items: Iterable[Expr | Vector | Signals]) -> list[Expr]:
    return [part for item in items for part in _parts(item)]


def _parts(item: Expr | Vector | Signals) -> list[Expr]:
    if isinstance(item, Signals):
        return [*item.measured, *(s for s in item.setpoints if s is not None), *item.outputs]
    return list(item) if isinstance(item, Vector) else [item]


def describe_defaults(defaults: Defaults, system: System) -> list[str]:
    """Lines that say, unit by unit, what the start took by default."""
    by_unit: dict[str, list[str]] = {}
    for name, (value, unit) in defaults.items():
        owner = re.sub(r"(\.\w+\[\w+\])?\.[^.]*$", "", name)  # a tube's cells count as the tube
        quoted = system.quoted(system.named.get(name, Symbol(name, unit)), value, unit)
        by_unit.setdefault(owner, []).append(f"{name} = {quoted}")
    lines = [f"  {listing(values, 6)}" for values in list(by_unit.values())[:_MOST_UNITS]]
    if len(by_unit) > _MOST_UNITS:
        lines.append(f"  and those of {len(by_unit) - _MOST_UNITS:,} more, which run.defaults has")
    return ["It starts by default from these, which initial= changes:", *lines] if lines else []


class Run:
    """Trajectories, events, tables and plots.

    `run["drum.P"]` or `run[drum.P]` is an array over `run.t`, and `run["drum.P", "bar"]` converts
    it. `run["drum.x"]` has a column for each component. Any expression can be a key.
    """

    def __init__(
        self,
        trajectory: Trajectory,
        log: list[tuple[float, str]],
        stats: dict[str, Any],
        again: Again | None,
        defaults: Defaults,
        typed_time: str | None = None,
    ) -> None:
        self._defaults, self._typed_time = defaults, typed_time
        self._trajectory, self._log, self._again = trajectory, log, again
        self._system = trajectory.dae.system
        self._origin: Trajectory | None = None  # the state of this model that it started from
        self._figure: Figure | None = None  # the last one made
        self._plotted = Plot([])  # what was last asked for
        self._usual: list[Any] = []
        self._sensitivities: dict[str, Callable[[Sequence[Scalar]], np.ndarray]] = {}
        self.stats = stats

    @property
    def t(self) -> np.ndarray:
        """The output times."""
        return self._trajectory.t.copy()

    def __getitem__(self, key: Asked) -> np.ndarray:
        return read(self._trajectory, key)

    def __contains__(self, key: object) -> bool:
        return key in self.final

    @property
    def defaults(self) -> dict[str, float]:
        """The initial values that nobody gave, and that the units chose, by name."""
        return {name: value for name, (value, _) in self._defaults.items()}

    @cached_property
    def final(self) -> Snapshot:
        """The values at the last of `t`."""
        return Snapshot(self._trajectory.part([self._trajectory.last]))

    def at(self, t: Quantity) -> Snapshot:
        """The values at any time t of the run. Between output times, the run is repeated for it."""
        trajectory, unit = self._trajectory, self._system.time_unit
        time = to_unit(t, unit, "The time")
        first, last = trajectory.marks[0][1][0], trajectory.marks[-1][1][0]
        if not first <= time <= last + 1e-14 * abs(last):
            raise ModelError(
                f"The time {with_unit(time, unit)} is outside this run. Give one from "
                f"{first:g} to {with_unit(last, unit)}."
            )
        stored = np.flatnonzero(np.isclose(trajectory.t, time, rtol=1e-14, atol=0))
        if len(stored):
            record = trajectory.record(stored[-1])
        elif self._again:
            record = self._again(np.array([time])).record(0)
        else:
            raise ModelError(
                f"A loaded run holds its output times alone, and {time:g} is not among run.t."
            )
        return Snapshot(trajectory.part([record]))

    def at_peak(self, key: Key) -> Snapshot:
        """The values when `key`, a variable or an expression such as `-drum.T`, is at its highest.

        The run is repeated for it, since the peak may well lie between two output times.
        """
        item = self._system.find(key)
        if isinstance(item, Vector):
            raise ModelError(f"at_peak: {item.name} has a value for each component. Name one.")
        if not self._again:
            warn(
                "A loaded run holds its output times alone, and its peak may lie between them. Ask "
                "the run itself, before it is saved."
            )
        return self.at(self._tracer().peak_time(item))

    def step_info(
        self,
        y: object,
        *,
        at: Quantity | None = None,
        until: Quantity | None = None,
        band: float = 0.02,
    ) -> StepInfo:
        """Overshoot, rise and settling times, decay ratio and IAE of `y`, a variable or a PID.

        They are of the step `at` a time, by default the first, `until` the next. The run is
        repeated for them, so the output times do not matter. It has settled within `band`, a share
        of its change.
        """
        return step_info(self._trajectory, self._tracer(), y, at, until, band)

    def _tracer(self) -> Tracer:
        return Tracer(self._trajectory, self._origin, self._again, [time for time, _ in self._log])

    def sensitivity(self, variable: Key, parameter: Key) -> np.ndarray:
        """d(`variable`)/d(`parameter`) at each of `t`, for a parameter in `sensitivities=`."""
        item = self._system.find(variable)
        name: Any = getattr(self._system.adopt(parameter), "name", parameter)
        if name not in self._sensitivities:
            raise ModelError(
                f"This run has no sensitivities to {name}. Simulate with sensitivities=[{name!r}]."
            )
        slopes = self._sensitivities[name](_flat([item]))
        return slopes if isinstance(item, Vector) else slopes[:, 0]

    @property
    def events(self) -> DataFrame:
        """A DataFrame of what happened, with the columns `time` and `what`."""
        import pandas as pd

        return pd.DataFrame(self._log, columns=["time", "what"]).astype({"time": float})

    def _units(self, asked: UnitsGiven | None = None) -> Units:
        """The units in which people are shown this run: as `asked`, or else as they were typed."""
        return Units.shown(self._system, asked, self._typed_time)

    def _items(self, keys: tuple[object, ...]) -> list[Any]:
        flat = [k for key in keys for k in (key if isinstance(key, list | tuple) else [key])]
        items: list[Any] = []
        for key in flat:
            if isinstance(key, Mapping):
                items += [Labelled(str(name), self._system, part) for name, part in key.items()]
            else:
                items += self._of_unit(key) or [self._system.find(key)]
        return items

    def _groups(self, keys: Sequence[object]) -> dict[str, int]:
        """A list among other keys is one panel. Alone, it is just the list of what to plot."""
        lists = [key for key in keys if isinstance(key, list | tuple)] * (len(keys) > 1)
        return {
            item.name: number
            for number, key in enumerate(lists)
            for item in _flat(self._items((key,)))
            if hasattr(item, "name")
        }

    def _of_unit(self, key: object) -> Sequence[Symbol | Signals]:
        """For a block or its name, its signals; for other equipment, what tells most of it."""
        system = self._system
        if isinstance(key, Expr | Vector) or (isinstance(key, str) and key in system.named):
            return []
        name = key if isinstance(key, str) else self._name_of(key)
        if name in system.loops:
            return [system.loops[name]]
        own = [s for s in listed(self._trajectory) if s.name.rpartition(".")[0] == name]
        if not own and not isinstance(key, str) and name:
            raise ModelError(f"{name} is not in the model that made this run. Name a unit that is.")
        return [symbol for symbol in own if _TELLING.fullmatch(symbol.name)] or own[:_MOST_STATES]

    def _name_of(self, unit: Any) -> str:
        """That of this model's copy of a unit, which in a subflowsheet has a prefix."""
        if not hasattr(unit, "_lineage"):
            return ""
        if self._system.resolver is None:  # a loaded run knows its units by name alone
            return unit.name
        itself = Symbol(unit.name)
        itself.origin = (unit._lineage[0], "")
        return (self._system.resolver(itself) or unit).name

    def to_frame(self, *variables: object, units: UnitsGiven | None = None) -> DataFrame:
        """A DataFrame indexed by time: of the variables named, or else of all of them.

        `units` is a list that applies by dimension, such as `["bar", "min"]`, or a dict by name.
        """
        items = self._items(variables) or listed(self._trajectory)
        return frame(self._trajectory, _flat(items), units)

    def to_csv(
        self, path: Destination, *variables: object, units: UnitsGiven | None = None
    ) -> None:
        """Write `to_frame` to a file, with each unit in its heading."""
        write_csv(self.to_frame(*variables, units=units), path)

    def to_excel(
        self, path: Destination, *variables: object, units: UnitsGiven | None = None
    ) -> None:
        """Write `to_frame` and the events to an xlsx workbook."""
        sheets = {"results": self.to_frame(*variables, units=units), "events": self.events}
        write_workbook(sheets, path)

    def save(self, path: Destination) -> None:
        """Keep the whole run in a file, for `ps.load`."""
        notes = {
            "featured": [item.name for item in self._featured() if isinstance(item, Symbol)],
            "events": self._log,
            "stats": self.stats,
            "defaults": self._defaults,
            "typed_time": self._typed_time,
        }
        save(path, self._trajectory, self._sensitivities, notes)

    def plot(
        self,
        *variables: object,
        x: object = None,
        ax: AxesGiven = None,
        units: UnitsGiven | None = None,
        title: str | None = None,
        label: str | None = None,
        events: bool = True,
    ) -> Figure:
        """A Matplotlib figure of the variables named, or else of the main ones.

        A controller gives its set point over its measurement, with its output below. A dict such
        as `{"conversion": 1 - tank.c["A"] / 2500}` gives expressions their labels. `x` takes the
        place of time, for a phase plane. Each quantity is in the unit in which it was typed, unless
        `units` names another, and the run's `events` are marked.

        `ax` is the caller's own axes, or one for each panel. To compare runs, draw each in the
        `axes` of the first one's figure, with a `label` for the legend.
        """
        along = [TIME] if x is None or (isinstance(x, str) and x == "time") else self._items((x,))
        if len(along) != 1 or not isinstance(along[0], Expr):
            raise ModelError(f'x= takes one value, such as "tank.T" or "tank.c[A]", and got {x}.')
        plot = Plot(self._items(variables) or self._main(), along[0], title, label, events)
        plot.groups = self._groups(variables)
        self._figure = plot.draw(self._trajectory, self._log, self._units(units), ax)
        self._plotted = plot
        return self._figure

    def _featured(self) -> list[Any]:
        """What was last plotted, or else what tells most of the run."""
        return _flat(self._plotted.items) or self._main()

    def _main(self) -> list[Any]:
        if self._usual:
            return self._usual
        dae, shown = self._trajectory.dae, listed(self._trajectory)
        telling = [s for s in shown if s in dae.unknowns and _TELLING.fullmatch(s.name)]
        holders = {state.owner for state in dae.states if not is_tally(state)}
        states = [s for s in shown if s in dae.integrated and not is_tally(s)]
        held = [s for s in telling if s.owner in holders]
        return held[:_MOST_CURVES] or (states or shown)[:_MOST_STATES]

    def streams(self, at: Quantity | None = None, units: UnitsGiven | None = None) -> DataFrame:
        """The stream table `at` any time of the run, by default the last."""
        return (self.final if at is None else self.at(at)).streams(units)

    def balance(self) -> DataFrame:
        """What came in, went out, was made and accumulated, in mol and J, and the relative error.

        Flows across the boundary and reactions are integrated apart from the holdups, so a unit
        that loses or makes material shows as an error.
        """
        return balance_table(self._trajectory)

    def __str__(self) -> str:
        return "\n".join([repr(self), *describe_defaults(self._defaults, self._system)])

    def __repr__(self) -> str:
        t, unit = self._units().apply(TIME, self._trajectory.t)
        return (
            f"<Run from {t[0]:g} to {with_unit(t[-1], unit)}: "
            f"{counted(len(t), 'time')}, {counted(len(self._log), 'event')}>"
        )
