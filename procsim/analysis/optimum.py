"""The best steady state, by IPOPT with exact first and second derivatives."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from ..engine import runs
from ..engine.bare_numbers import question
from ..engine.parameters import read_parameters
from ..engine.schedule import settable
from ..modeling.errors import ModelError, SolverError, listing
from ..modeling.expression import Assignments, Condition, Equation, Key, Param, Switch
from ..results.run import Run
from ..results.snapshot import SteadyState
from ..structure.dae import Dae
from .inputs import Assembling, assembled

if TYPE_CHECKING:
    from .manifold import Manifold

_OPTIONS = {"print_level": 0, "sb": "yes", "tol": 1e-10, "max_iter": 500, "mu_init": 1e-3}
_SLACK = 1e-6  # in the scaled objective and constraints


class Optimum(SteadyState):
    """A steady state, with its `objective` and, in `best`, the varied parameters by name."""

    objective: float
    best: dict[str, float]


def optimize(
    model: Assembling,
    *,
    maximize: Key | None = None,
    minimize: Key | None = None,
    vary: Assignments,
    constraints: Condition | Equation | bool | Iterable[object] = (),
    guess: Assignments | Run | None = None,
    parameters: Assignments | None = None,
) -> Optimum:
    """The steady state, stable or not, at which an expression is locally greatest or least.

    Give the expression as `maximize` or as `minimize`. `vary` gives each free parameter its `(low,
    high)`, where None is no bound. `constraints` are comparisons or equations. The search begins at
    `steady_state(guess, parameters=parameters)`.
    """
    dae = assembled(model, "ps.optimize")
    if (maximize is None) == (minimize is None):
        raise ModelError("ps.optimize: give maximize= or minimize=, and not both.")
    objective = dae.system.find(minimize if maximize is None else maximize)
    bounds = _bounds(dae, vary)
    rules: list[Switch | Equation] = []
    for rule in constraints if isinstance(constraints, Iterable) else [constraints]:
        if not isinstance(rule, Switch | Equation):
            raise ModelError(f"constraints= holds '{rule}'. Give comparisons such as x <= 1.")
        rules.append(rule)
    gaps = [dae.system.adopt(r.gap if isinstance(r, Switch) else r.residual) for r in rules]
    question(dae.system, vary, parameters)
    given = read_parameters(dae, parameters)
    given |= {p: min(max(given.get(p, p.value), low), high) for p, (low, high) in bounds.items()}
    from .manifold import Manifold  # with it comes CasADi, which a run does without

    manifold = Manifold(dae, runs.steady_state(dae, guess, given), list(bounds), [objective, *gaps])
    first = np.array([given[p] for p in bounds])
    u, best = _solve(manifold, first, bounds, rules, -1.0 if minimize is None else 1.0)
    given |= dict(zip(bounds, best.tolist()))
    state = runs.steady_state(dae, manifold.states(u), given)
    optimum = Optimum(state._trajectory, state._find_eigenvalues)
    optimum.objective, optimum.best = state[objective], {p.name: given[p] for p in bounds}
    return optimum


def _bounds(dae: Dae, vary: object) -> dict[Param, tuple[float, float]]:
    if not isinstance(vary, Mapping) or not vary:
        raise ModelError("ps.optimize: give vary= as a dict of parameters and their (low, high).")
    parameters = {settable(dae, dae.system.find(key), "vary="): pair for key, pair in vary.items()}
    return {parameter: read_bounds(parameter, pair) for parameter, pair in parameters.items()}


def read_bounds(parameter: Param, pair: object) -> tuple[float, float]:
    """A user's (low, high). None, or an infinity, leaves the parameter's own bound."""
    if not isinstance(pair, list | tuple) or len(pair) != 2:
        raise ModelError(f"The bounds of {parameter} are {pair!r}. Give a pair (low, high).")
    low, high = (
        own if end is None or end in (own, -np.inf, np.inf) else parameter.read(end)
        for end, own in zip(pair, parameter.bounds)
    )
    if not low < high:
        raise ModelError(
            f"The bounds of {parameter} are {low:g} and {high:g}. Put the lower first."
        )
    return low, high


def _solve(
    manifold: Manifold,
    first: np.ndarray,
    bounds: dict[Param, tuple[float, float]],
    rules: list[Switch | Equation],
    sign: float,
) -> tuple[np.ndarray, np.ndarray]:
    import casadi as ca

    low, high = np.array(list(bounds.values())).T
    width = np.where(np.isfinite(high - low), high - low, np.where(first, np.abs(first), 1.0))
    scaled = ca.SX.sym("scaled", len(first))
    residual, wanted = ca.substitute(
        [manifold.residual, manifold.wanted], [manifold.p], [scaled * width]
    )
    x, start = ca.vertcat(manifold.u, scaled), np.append(manifold.start, first / width)
    slopes = ca.Function("slopes", [x], [ca.jacobian(wanted, x)])(start).full()
    norms = np.abs(slopes).max(axis=1)
    wanted = wanted / np.where(norms > 0, norms, 1.0)
    cost, met = sign * wanted[0], ca.vertcat(residual, wanted[1:, 0])
    options = {"ipopt": _OPTIONS, "print_time": False, "show_eval_warnings": False}
    positive = [s.unit in ("mol", "K") or s.name.endswith(".P") for s in manifold.symbols]
    positive = np.array(positive) & (manifold.start > 1e-6)
    upper = [np.inf if isinstance(rule, Switch) else 0.0 for rule in rules]
    ends = {
        "lbx": np.append(np.where(positive, 0.0, -np.inf), low / width),
        "ubx": np.append(np.full(len(positive), np.inf), high / width),
        "lbg": 0.0,
    }
    most = np.append(np.zeros(residual.numel()), upper)
    solver = ca.nlpsol("optimum", "ipopt", {"x": x, "f": cost, "g": met}, options)
    found = solver(x0=start, ubg=most, **ends)
    at_first, kept = (each.full().ravel() for each in ca.Function("at", [x], [cost, met])(start))
    is_allowed = ((kept > -_SLACK) & (kept < most + _SLACK))[residual.numel() :].all()
    if is_allowed and float(found["f"]) > at_first[0] + _SLACK:
        # It has leapt to a worse branch, such as washout, where nothing changes the objective.
        problem = {"x": x, "f": cost, "g": ca.vertcat(met, at_first[0] - cost)}
        solver = ca.nlpsol("optimum", "ipopt", problem, options)
        found = solver(x0=start, ubg=np.append(most, np.inf), **ends)
    x, gaps = found["x"].full().ravel(), found["g"].full().ravel()[residual.numel() :]
    if not solver.stats()["success"]:
        status = solver.stats()["return_status"].replace("_", " ").lower()
        # An infeasible problem may end with its rules just met, and the balances not.
        tight = (rule for rule, gap, top in zip(rules, gaps, upper) if gap < 1e-4 or not top)
        broken = [f"'{rule}'" for rule in tight] if "infeasible" in status else []
        raise SolverError(
            f"No optimum was found ({status}). "
            + (
                f"It could not meet {listing(broken)}: relax that, or widen the bounds."
                if broken
                else "Bound each parameter to where a steady state exists, or begin from others."
            )
        )
    return x[: len(positive)], np.clip(x[len(positive) :] * width, low, high)
