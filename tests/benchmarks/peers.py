"""Five problems beside the same equations hand-written for SciPy and for CasADi."""

import math
from functools import partial

from cases import CASES
from measure import at_least, at_most, best_times, fresh, megabytes, seconds, table, timed
from solvers import METHODS, error, loosest, under_casadi, under_scipy

SAME = 1e-4  # how far two tight solutions may differ, through property fits and rounded constants


def solver_at(peer, method):
    """A function from rtol to a run of the peer."""
    if method == "IDAS":
        return partial(under_casadi, peer.in_casadi(), peer.TIMES)
    return partial(under_scipy, peer.in_numpy(), peer.TIMES, method)


def first_call(name, method=None, rtol=None):
    case = CASES[name]
    if method is None:
        return {"time": timed(lambda: case.build().solve())[0]}
    return {"time": timed(lambda: solver_at(case.peer, method)(rtol)())[0]}


def compare(case):
    """procsim's error; and the rtol, and the time of a repeated run, by method."""
    built = case.build()
    own, reference = built.solve(rtol=1e-11), solver_at(case.peer, "odeint")(1e-12)()
    if (apart := error(own, reference)) > SAME:
        raise RuntimeError(f"{case.title}: procsim and its peer differ by {apart:.1e}.")
    allowed = error(built.solve(), own)
    calls, rtols, fastest = {"procsim": built.solve}, {}, math.inf
    for method in ["IDAS", "odeint", *METHODS]:
        solver = solver_at(case.peer, method)
        if found := loosest(solver, reference, allowed, 1.5 * fastest):
            rtols[method], calls[method] = found[0], solver(found[0])
            fastest = min(fastest, found[1]) if method in METHODS else fastest
    return allowed, rtols, best_times(calls)


def main(names=CASES):
    scipy, casadi, first = [], [], []
    for name in names:
        title = CASES[name].title
        allowed, rtols, times = compare(CASES[name])
        ours = times["procsim"]
        best = min((method for method in METHODS if method in times), key=times.get)
        for method, label in ((best, f"solve_ivp, {best}"), ("odeint", "odeint")):
            cells = label, f"{rtols[method]:.1e}", seconds(times[method]), seconds(ours)
            scipy.append([title, f"{allowed:.0e}", *cells, *at_least(times[method] / ours, 3)])
        cells = f"{rtols['IDAS']:.1e}", seconds(times["IDAS"]), seconds(ours)
        casadi.append([title, f"{allowed:.0e}", *cells, *at_most(ours / times["IDAS"], 1.5)])
        best = min(best, "odeint", key=times.get)
        calls = [fresh(first_call, name, *how) for how in [(), (best, rtols[best])]]
        calls.append(fresh(first_call, name, "IDAS", rtols["IDAS"]))
        first.append([title, *(f"{seconds(c['time'])}, {megabytes(c['memory'])}" for c in calls)])
    verdict = ["target", "result"]
    table(
        "A repeated run against SciPy",
        ["problem", "error", "driver", "its rtol", "SciPy", "procsim", "SciPy / procsim", *verdict],
        scipy,
    )
    table(
        "A repeated run against hand-written CasADi",
        ["problem", "error", "its rtol", "CasADi", "procsim", "procsim / CasADi", *verdict],
        casadi,
    )
    table(
        "The first call with its assembly, and the peak memory that it adds",
        ["problem", "procsim", "SciPy", "CasADi"],
        first,
    )
