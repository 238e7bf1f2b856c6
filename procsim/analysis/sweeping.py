"""Runs one model over many cases, and gathers a row from each."""

from __future__ import annotations

import contextlib
import itertools
import math
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..engine import runs
from ..engine.bare_numbers import question
from ..engine.beginning import StartGiven
from ..engine.parameters import Exact
from ..engine.request import Request
from ..engine.simulation import Simulation
from ..modeling.errors import ModelError, collected_warnings, counted, warn
from ..modeling.events import EventsGiven
from ..modeling.expression import Assignments, Keys, Param, Scalar, Symbol
from ..modeling.quantities import Span, to_unit
from ..results.reading import checked
from ..results.snapshot import Snapshot
from ..structure.dae import Dae
from . import workers
from .inputs import Assembling, adjustable, assembled, items, labelled, refuse_initial_values

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_CASES = 10_000_000
_PATIENCE = 1.0  # s before a progress bar appears


@dataclass
class Job:
    """All that a worker needs to turn cases into rows."""

    dae: Dae
    request: Request | None  # None for steady states
    varied: list[Param]
    fixed: dict[Param, float]
    start: Any
    outputs: list[Scalar]

    def __call__(self, case: np.ndarray) -> workers.Outcome:
        values = self.fixed | dict(zip(self.varied, case.tolist()))
        given = {parameter: Exact(value) for parameter, value in values.items()}
        with runs.unobserved(), collected_warnings() as messages:
            try:
                if self.request is None:
                    final: Snapshot = runs.steady_state(self.dae, self.start, given)
                else:
                    final = runs.simulate(self.dae, self.request, given, self.start).final
                found = checked(final._trajectory, self.outputs)[0]
            except Exception as error:  # a user's own function may raise anything
                return workers.Outcome(None, str(error) or type(error).__name__)
        return workers.Outcome(found, warning=messages[0] if messages else "")


def sweep(
    model: Assembling,
    cases: Assignments | Sequence[Assignments] | DataFrame,
    until: Span | None = None,
    outputs: Keys | None = None,
    executor: object = None,
    *,
    events: EventsGiven = (),
    start: StartGiven | Assignments | None = None,
    parameters: Assignments | None = None,
    rtol: float = 1e-6,
    progress: bool | None = None,
) -> DataFrame:
    """A DataFrame with a row for each case: its values, the final `outputs`, and any `error`.

    `cases` is a dict of lists, for every combination, or a DataFrame or a list of dicts, for a case
    a row. A variable there stands for its initial value. `until="steady"` gives steady states.

    `executor` is "cores" for all of this machine's, a number of processes, a Dask `Client` or a
    `concurrent.futures` executor. A failed case has its reason in `error`. An interrupt ends the
    sweep with a warning, and returns the rows that were finished.

    `progress` turns the bar on or off; by default it appears on a terminal or in a notebook.
    """
    import pandas as pd

    base = assembled(model, "ps.sweep")
    keys, typed, is_grid = _columns(base, cases)
    fixed = dict(base.system.pairs(parameters or {}, "parameters="))
    dae, parameter_of = adjustable(base, [*keys, *fixed], "ps.sweep")
    events = runs.as_list(events)
    question(base.system, dict(zip(keys, typed)), parameters, events=events)
    varied = [parameter_of[key] for key in keys]
    table, faults = _table(varied, typed, is_grid)
    named = labelled(
        base.system,
        [s for s in base.states if s.name in base.system.named] if outputs is None else outputs,
    )
    request = _request(dae, until, events, rtol)
    refuse_initial_values([*keys, *fixed], start if request else None, "ps.sweep")
    given = {parameter_of[key]: parameter_of[key].read(value) for key, value in fixed.items()}
    job = Job(dae, request, varied, given, start, list(named.values()))
    base.form(base.states).kernel(job.outputs)  # refuses another model's variable once, and now

    results = np.full((len(table), len(named)), np.nan)
    errors, notes = np.array(faults, dtype=object), np.full(len(table), "", dtype=object)
    done = errors != ""
    lost = np.zeros(len(table), dtype=bool)
    try:
        due = np.flatnonzero(~done)
        with contextlib.closing(workers.results(job, table, due, executor)) as outcomes:
            for index, outcome in _shown(outcomes, len(due), progress):
                found, errors[index], notes[index], lost[index] = outcome
                results[index], done[index] = np.nan if found is None else found, True
    except KeyboardInterrupt:
        warn(
            f"The sweep was interrupted, and holds {done.sum():,} of "
            f"its {counted(len(done), 'case')}."
        )
    if lost.any():
        warn(
            f"{counted(int(lost.sum()), 'case')} of the sweep failed with a worker; the "
            f"first: {errors[lost][0]}"
        )
    if (notes != "").any():
        warn(
            f"{counted(int((notes != '').sum()), 'case')} warned; the "
            f"first: {notes[notes != ''][0]}"
        )
    names = [p.name if p.name not in named else f"given {p.name}" for p in varied]
    frame = pd.DataFrame(np.hstack([table, results]), columns=[*names, *named])
    frame["error" if "error" not in frame else "error of the case"] = [
        error or None for error in errors
    ]
    units = [item.unit if hasattr(item, "unit") else None for item in [*varied, *named.values()]]
    frame.attrs["units"] = dict(zip(frame.columns, units))
    return frame[done]


def _columns(dae: Dae, cases: Any) -> tuple[list[Symbol], list[list[object]], bool]:
    is_grid = isinstance(cases, Mapping)
    if isinstance(cases, list | tuple) and all(isinstance(case, Mapping) for case in cases):
        rows = [dict(dae.system.pairs(case, "ps.sweep")) for case in cases]
        if any(row.keys() != rows[0].keys() for row in rows):
            raise ModelError("ps.sweep: each case must give values for the same parameters.")
        cases = {key: [row[key] for row in rows] for key in (rows[0] if rows else ())}
    if not hasattr(cases, "items") or not len(columns := dict(cases.items())):
        raise ModelError("ps.sweep takes cases as {k: [1, 2, 3]}, a DataFrame or a list of dicts.")
    for key, values in columns.items():
        if isinstance(values, str) or not np.iterable(values) or len(items(dae.system, key)) != 1:
            raise ModelError(f"ps.sweep: give {key} a list of single values, one for each case.")
    return items(dae.system, list(columns)), [list(values) for values in columns.values()], is_grid


def _table(
    varied: list[Param], typed: list[list[object]], is_grid: bool
) -> tuple[np.ndarray, list[str]]:
    """The cases as numbers, and for each the reason why it cannot run, if there is one."""
    if is_grid and (count := math.prod(map(len, typed))) > _MOST_CASES:
        raise ModelError(f"ps.sweep: the grid has {count:,} cases. Keep to {_MOST_CASES:,}.")

    def read(parameter: Param, value: object) -> tuple[float, str]:
        try:
            return parameter.read(value), ""
        except ModelError as error:
            return value if isinstance(value, int | float) else math.nan, str(error)

    columns = [[read(p, value) for value in values] for p, values in zip(varied, typed)]
    rows = list(itertools.product(*columns) if is_grid else zip(*columns))
    table = np.array([[number for number, _ in row] for row in rows]).reshape(-1, len(varied))
    return table, [next((fault for _, fault in row if fault), "") for row in rows]


def _request(dae: Dae, until: Span | None, events: EventsGiven, rtol: float) -> Request | None:
    if until is None:
        raise ModelError('ps.sweep: say how long to run, as until=10, or give until="steady".')
    if isinstance(until, str) and until == "steady":
        if runs.as_list(events):
            warn(
                'ps.sweep: until="steady" leaves out events=. Give the values that they lead to '
                "in parameters=, or give until= a time."
            )
        return None
    ends = until if isinstance(until, tuple) else (0.0, until)
    begin, end = (to_unit(time, dae.system.time_unit, "until=") for time in ends)
    if end <= begin:
        raise ModelError(f"ps.sweep would run from {begin:g} to {end:g}. Give a later end.")
    request = Request(begin, end, np.array([end]), runs.as_list(events), rtol)
    Simulation(dae, request)  # refuses a faulty event once, and not in every row
    return request


def _shown(
    rows: Iterator[tuple[int, workers.Outcome]], total: int, progress: bool | None
) -> Iterable[tuple[int, workers.Outcome]]:
    """By default the bar appears only on a terminal or in a notebook, and after a moment."""
    from tqdm import tqdm

    if progress is None:
        watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        return tqdm(rows, total=total, unit="case", delay=_PATIENCE, disable=not watched)
    return tqdm(rows, total=total, unit="case", disable=not progress)
