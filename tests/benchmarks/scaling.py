"""How time and memory grow with the size of a model. Each size has a process to itself."""

import math
from itertools import pairwise

import numpy as np
from cases import long_column
from measure import (
    at_least,
    at_most,
    best_times,
    fresh,
    fresh_by_turns,
    megabytes,
    seconds,
    table,
    timed,
)
from peers import solver_at
from plants import chain_of_tanks
from problems import tanks_in_series
from solvers import METHODS, error, loosest

import procsim as ps

SIZES = [1_000, 10_000, 100_000]
PATIENCE = 120  # s, for a peer to find its tolerance at one size
QUANTITIES = {"assembly": seconds, "time per step": seconds, "memory": megabytes}


def _best(call, fewest=1):
    return best_times({"only": call}, seconds=1.0, fewest=fewest)["only"]


def tanks(count):
    assembly, plant = _best(lambda: chain_of_tanks(count).assemble(), 3), chain_of_tanks(count)
    steps = plant.simulate(2).stats["steps"]
    return {"assembly": assembly, "time per step": _best(lambda: plant.simulate(2)) / steps}


def tank_equations(count):
    tanks_in_series(2).check()
    return {"build and start": _best(lambda: tanks_in_series(count).check())}


def real_column(trays):
    def first_line_to_last():
        names = "propane", "isobutane", "butane", "isopentane", "pentane"
        fluid = ps.Fluid(*names, model="pr", missing="ideal")
        feed = ps.Feed("feed", fluid, flow=10, z=[0.2] * 5, T=330)
        unit = ps.Column("column", fluid, trays=trays, P="8 bar", reflux=12, reboiler_duty=3.2e5)
        plant = ps.Flowsheet(
            feed >> unit, unit.distillate >> ps.Product("top"), unit.bottoms >> ps.Product("bottom")
        )
        return plant.simulate("4 h", events=[ps.Step(feed.flow, to=11, at="2 h")])[unit.xD]

    return {"whole run": timed(first_line_to_last)[0]}


def column_assembly(equations):
    build = long_column(equations).build
    return {"assembly": _best(lambda: build().model.assemble(), 2)}


def column(equations):
    long_column(100).build().model.simulate(1)  # one-off costs would flatter the ratios
    building, built = timed(long_column(equations).build)
    first, results = timed(built.solve)
    again = _best(built.solve)
    return {
        "first": building + first,
        "again": again,
        "time per step": again / built.run.stats["steps"],
        "results": results.tolist(),
    }


def column_peer(equations, methods, reference, allowed):
    """The fastest of these methods at the error allowed."""
    peer, best = long_column(equations).peer, {"again": math.inf}
    for method in methods:
        solver = solver_at(peer, method)
        if found := loosest(solver, np.array(reference), allowed, 1.5 * best["again"]):
            again = min(found[1], _best(solver(found[0])))
            best = min(best, {"again": again, "method": method}, key=lambda b: b["again"])
    return best


def _growth(title, sizes, found, formats, limit):
    for (few, small), (many, large) in pairwise(zip(sizes, found)):
        for name, shown in formats.items():
            cells = f"{title}, {few:,} to {many:,}", name, shown(small[name]), shown(large[name])
            yield [*cells, *at_most(large[name] / small[name], limit)]


def _under(title, found, gigabytes):
    verdict = "met" if found["peak"] < 1e9 * gigabytes else "missed"
    return [title, "whole process", "", megabytes(found["peak"]), "", f"< {gigabytes} GB", verdict]


def _against_peers(equations, ours):
    reference = solver_at(long_column(equations).peer, "odeint")(1e-11)()
    allowed = error(np.array(ours["results"]), reference)
    for label, methods in ("solve_ivp", METHODS), ("odeint", ["odeint"]), ("CasADi", ["IDAS"]):
        arguments = equations, methods, reference.tolist(), allowed
        peer = fresh(column_peer, *arguments, patience=PATIENCE)
        row = [f"{equations:,}", f"{allowed:.0e}", seconds(ours["first"]), seconds(ours["again"])]
        if peer is None or "method" not in peer:
            yield [*row, label, f"did not reach the error in {PATIENCE} s", "", "", ""]
            continue
        row += [label + f", {peer['method']}" * (len(methods) > 1), seconds(peer["again"])]
        speed = peer["again"] / ours["again"]
        yield [*row, *(at_most(1 / speed, 1.5) if label == "CasADi" else at_least(speed, 3))]


def main():
    rows = []
    for title, function, sizes, names, limit in (
        ("mixing tanks", tanks, [100, 1000], ["assembly", "time per step"], 15),
        ("tanks as equations", tank_equations, [500, 5000], ["build and start"], 15),
        ("Peng–Robinson trays", real_column, [10, 40], ["whole run"], 6),
    ):
        found = fresh_by_turns(function, sizes)
        rows += _growth(title, sizes, found, dict.fromkeys(names, seconds), limit)
    rows.append(_under("Peng–Robinson trays, 40", found[-1], 1))
    parts = (fresh_by_turns(function, SIZES, 2) for function in (column_assembly, column))
    found = list(map(dict.__or__, *parts))
    rows += _growth("column equations", SIZES, found, QUANTITIES, 12)
    rows.append(_under(f"column equations, {SIZES[-1]:,}", found[-1], 4))
    headings = ["model", "measure", "smaller", "larger", "ratio", "target", "result"]
    table("Growth with size", headings, rows)
    headings = ["equations", "error", "procsim, first", "repeated", "peer", "repeated", "ratio"]
    table(
        "The five-component column: SciPy / procsim, and procsim / CasADi",
        [*headings, "target", "result"],
        [row for size, ours in zip(SIZES, found) for row in _against_peers(size, ours)],
    )
