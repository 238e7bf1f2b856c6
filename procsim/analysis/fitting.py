"""Estimates parameters from data by least squares, with the model's exact sensitivities."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..engine import runs
from ..engine.bare_numbers import question
from ..engine.beginning import StartGiven
from ..engine.parameters import Exact
from ..engine.request import Request
from ..modeling.errors import (
    ModelError,
    ProcsimError,
    SolverError,
    collected_warnings,
    counted,
    listing,
    warn,
)
from ..modeling.events import EventsGiven
from ..modeling.expression import Assignments, Keys, Param, Symbol
from ..structure.dae import Dae
from .experiment import Experiment, Measurements
from .fit_result import Fit
from .inputs import Assembling, adjustable, assembled, items, refuse_initial_values
from .optimum import read_bounds
from .sensitivity import sensitive_run

_AT_BOUND = 1e-6  # how near to its bound an interrupted estimate is at it, relative to its size
_BESIDE = (
    1e-2  # a failed trial this near to the estimates, relative to them, may have barred the way
)
_MISSED = 1e-3  # of a measurement, by which the model must differ for that to be worth a warning
_UNMOVED = 1e-6  # of that miss; a measurement that the estimates move by less is out of their reach


@dataclass
class Trial:
    """One experiment, ready to run. `places` says where its estimates lie among all of them."""

    name: str
    data: Measurements
    request: Request
    given: dict[Param, float]
    start: StartGiven | None
    places: dict[Param, int]

    def settings(self, estimates: np.ndarray) -> dict[Param, float]:
        values = {p: float(estimates[place]) for p, place in self.places.items()}
        return {p: Exact(value) for p, value in (self.given | values).items()}


class _Evaluation(NamedTuple):
    """The weighted residuals at some scaled estimates, and their slopes by those."""

    scaled: np.ndarray
    residuals: np.ndarray
    jacobian: np.ndarray

    @property
    def norm(self) -> float:
        return float(np.linalg.norm(self.residuals))


class _Objective:
    def __init__(self, dae: Dae, trials: list[Trial], sizes: np.ndarray) -> None:
        self._dae, self._trials, self._sizes = dae, trials, sizes
        self.count = sum(int(trial.data.present.sum()) for trial in trials)
        self._last: _Evaluation | None = None
        self.best: _Evaluation | None = None
        self.evaluations = 0
        self.failure: tuple[np.ndarray, str] | None = None  # the last trial that failed, and why

    def evaluate(self, scaled: np.ndarray) -> _Evaluation:
        if self._last is None or not np.array_equal(self._last.scaled, scaled):
            self.evaluations += 1
            parts = [self._compare(trial, scaled * self._sizes) for trial in self._trials]
            self._last = _Evaluation(scaled.copy(), *map(np.concatenate, zip(*parts)))
            if self.best is None or self._last.norm < self.best.norm:
                self.best = self._last
        return self._last

    def _compare(self, trial: Trial, estimates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        data, by = trial.data, list(trial.places)
        run = sensitive_run(self._dae, trial.request, trial.settings(estimates), trial.start, by)
        if len(run.t) != len(data.times) or run.t[-1] != data.times[-1]:
            raise SolverError(f"The run stops at {run.t[-1]:g}, before the last measurement.")
        errors = run._trajectory.evaluate(data.outputs)[data.rows] - data.values
        jacobian = np.zeros((int(data.present.sum()), len(estimates)))
        for place, slopes in zip(trial.places.values(), run._sensitivities.values()):
            jacobian[:, place] = (data.weights * slopes(data.outputs)[data.rows])[data.present]
        residuals = (data.weights * errors)[data.present]
        if not (np.isfinite(residuals).all() and np.isfinite(jacobian).all()):
            raise SolverError("A measured variable, or its slope, is not a finite number.")
        return residuals, jacobian * self._sizes

    def residuals(self, scaled: np.ndarray) -> np.ndarray:
        try:
            return self.evaluate(scaled).residuals
        except ProcsimError as error:  # the search then tries a shorter step
            self.failure = scaled.copy(), str(error).partition("\n")[0]
            return np.full(self.count, np.inf)


def fit(
    model: Assembling,
    data: object,
    parameters: Keys,
    *,
    bounds: Assignments | None = None,
    weights: Assignments | None = None,
    columns: Mapping[str, object] | None = None,
    hold: bool = False,
    events: EventsGiven = (),
    start: StartGiven | None = None,
    rtol: float = 1e-7,
) -> Fit:
    """Find the `parameters` at which a model best follows `data`. It leaves the model as it is.

    `data` is a DataFrame, a file or an `Experiment`, or a list of them. The first column is time.
    A column named as a variable is a measurement, and one named as a parameter drives it, in
    straight lines or, with `hold`, in steps. `columns` maps other names, or drops them with None.

    A variable among `parameters` stands for its initial value, and a dict gives first guesses.
    `bounds` are `{k: (low, high)}`, within a unit's own bounds. `weights` multiply the residuals,
    and are best `{T: 1 / sigma}`, with one number or one for each row. An interrupt ends the search
    with a warning, and returns the best estimates so far.
    """
    base = assembled(model, "ps.fit")
    listed = data if isinstance(data, list | tuple) else [data]
    experiments = [e if isinstance(e, Experiment) else Experiment(e) for e in listed]
    events = runs.as_list(events)
    question(base.system, parameters, bounds, *(e.parameters for e in experiments), events=events)
    dae, trials, unknowns = _set_up(
        base, experiments, parameters, (columns, weights, hold), events, start, rtol
    )
    names = list(unknowns)
    first, low, high = _limits(base, unknowns, parameters, bounds)
    sizes = np.where(first, np.abs(first), np.where(np.isfinite(high - low), high - low, 1.0))
    objective = _Objective(dae, trials, sizes)
    if objective.count < len(names):
        raise ModelError(
            f"ps.fit has {counted(objective.count, 'measurement')} for "
            f"{counted(len(names), 'estimate')}. Give more data, or fit fewer."
        )
    low, high = low / sizes, high / sizes
    try:
        with runs.unobserved(), collected_warnings():  # a trial's warnings are not the fit's
            found, active, converged = _search(objective, first / sizes, low, high, rtol)
    except KeyboardInterrupt:
        if objective.best is None:
            raise
        found = objective.best
        active = np.minimum(found.scaled - low, high - found.scaled) <= _AT_BOUND
        warn(
            f"ps.fit was interrupted after {counted(objective.evaluations, 'trial')}, and holds "
            "the best estimates so far. Begin it again from these values to finish it."
        )
    else:
        if not converged:
            warn("ps.fit did not converge. Begin it again from these values, or bound them.")
        elif objective.failure and np.allclose(objective.failure[0], found.scaled, rtol=_BESIDE):
            warn(
                "ps.fit ended beside values at which the model fails, and may have stopped short "
                f"of the best fit. Begin it from other values, or mend this. {objective.failure[1]}"
            )
    _warn_of_unmoved(trials, found)
    at_bound = [name for name, is_active in zip(names, active) if is_active]
    estimates = dict(zip(names, (found.scaled * sizes).tolist()))
    return Fit(dae, trials, estimates, found.residuals, found.jacobian / sizes, at_bound)


def _warn_of_unmoved(trials: list[Trial], found: _Evaluation) -> None:
    """A measurement that no estimate can move was most likely meant to drive the model."""
    unmoved, start = dict[str, None](), 0
    for data in (trial.data for trial in trials):
        which = data.present.nonzero()[1]
        residuals, jacobian = (part[start : start + len(which)] for part in found[1:])
        measured, start = (data.weights * data.values)[data.present], start + len(which)
        for index, output in enumerate(data.outputs):
            miss, slope, size = (
                np.linalg.norm(part[which == index]) for part in (residuals, jacobian, measured)
            )
            if miss > _MISSED * size and slope < _UNMOVED * miss:
                unmoved[str(output)] = None
    if unmoved:
        warn(
            f"No estimate moves {listing(unmoved)}, and the data differ from the model there. If "
            "that is an input, match its column to the parameter that sets it, such as a feed's "
            "flow, with columns=. If not, leave it out."
        )


def _search(
    objective: _Objective, first: np.ndarray, low: np.ndarray, high: np.ndarray, rtol: float
) -> tuple[_Evaluation, np.ndarray, bool]:
    """Where the search ends, which estimates are at a bound there, and whether it converged."""
    from scipy.optimize import least_squares

    try:
        norm = objective.evaluate(first).norm or 1.0
    except SolverError as error:
        raise SolverError(f"ps.fit cannot begin at its first guesses. {error}", error.run) from None
    found = least_squares(
        lambda scaled: objective.residuals(scaled) / norm,
        first,
        lambda scaled: objective.evaluate(scaled).jacobian / norm,
        (low, high),
        ftol=1e-9,
        xtol=10 * rtol,
        gtol=1e-14,
        max_nfev=200 + 20 * len(first),
    )
    end = _Evaluation(found.x, norm * found.fun, norm * found.jac)
    return end, found.active_mask != 0, found.status > 0


def _set_up(
    base: Dae,
    experiments: list[Experiment],
    parameters: Keys,
    reading: tuple[object, object, bool],
    events: EventsGiven,
    start: StartGiven | None,
    rtol: float,
) -> tuple[Dae, list[Trial], dict[str, tuple[Symbol, Param]]]:
    system = base.system
    shared = items(system, parameters)
    own = [items(system, experiment.fit) for experiment in experiments]
    fixed = [
        dict(system.pairs({**(e.parameters or {}), **(e.initial or {})}, "Experiment"))
        for e in experiments
    ]
    if not experiments or not (shared or any(own)):
        raise ModelError("ps.fit needs data, and in parameters= something to estimate.")
    dae, parameter_of = adjustable(
        base, [*shared, *(k for keys in [*own, *fixed] for k in keys)], "ps.fit"
    )
    unknowns = {key.name: (key, parameter_of[key]) for key in shared}
    trials = []
    for index, (experiment, keys, settings) in enumerate(zip(experiments, own, fixed), 1):
        name = experiment.name or f"experiment {index}"
        data = Measurements(base, experiment.data, *reading)
        if clash := {*shared, *keys} & {profile.parameter for profile in data.inputs} | {
            *shared
        } & {*settings}:
            raise ModelError(f"{clash.pop()} is both estimated and given in {name}. Remove one.")
        labels = {key: key.name for key in shared} | {key: f"{key.name} ({name})" for key in keys}
        if any(labels[key] in unknowns and key not in set(shared) for key in keys):
            raise ModelError(f"Two experiments are named {name!r}. Give each a name of its own.")
        unknowns |= {labels[key]: (key, parameter_of[key]) for key in keys}
        places = {parameter_of[key]: list(unknowns).index(label) for key, label in labels.items()}
        begin, end = min(data.times[0], 0.0), data.times[-1]
        if end <= begin:
            raise ModelError(f"The data of {name} span no time. Give measurements after the start.")
        happenings = [*runs.as_list(events), *runs.as_list(experiment.events), *data.inputs]
        request = Request(begin, end, data.times, happenings, rtol)
        given = {
            parameter_of[key]: parameter_of[key].read(value) for key, value in settings.items()
        }
        first = start if experiment.start is None else experiment.start
        refuse_initial_values([*keys, *settings], first, name)
        if begin < 0 and first is None:
            warn(
                f"The data of {name} begin at {begin:g}, so the run does too, and the initial "
                "values hold there. If they are for time 0, leave the earlier rows out."
            )
        trials.append(Trial(name, data, request, given, first, places))
    if all(trial.start is not None for trial in trials):
        refuse_initial_values(shared, trials[0].start, "ps.fit")
    return dae, trials, unknowns


def _limits(
    base: Dae, unknowns: dict[str, tuple[Symbol, Param]], parameters: Keys, bounds: object
) -> np.ndarray:
    """The first guess and the two bounds of each estimate, in three rows."""
    guesses = (
        dict(base.system.pairs(parameters, "parameters="))
        if isinstance(parameters, Mapping)
        else {}
    )
    if not isinstance(bounds, Mapping | None):
        raise ModelError("ps.fit: bounds= takes a dict such as {k: (0, None)}.")
    pairs = {part: pair for key, pair in (bounds or {}).items() for part in items(base.system, key)}
    if strays := pairs.keys() - {key for key, _ in unknowns.values()}:
        raise ModelError(f"bounds= names {strays.pop()}, which is not being estimated. Remove it.")
    rows = []
    for key, parameter in unknowns.values():
        low, high = read_bounds(parameter, pairs.get(key, (None, None)))
        guess = parameter.read(guesses[key]) if key in guesses else parameter.value
        rows.append((min(max(guess, low), high), low, high))
    return np.array(rows).T
