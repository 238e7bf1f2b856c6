"""How time and memory grow with the size of a model. Each size has a process to itself."""

from itertools import pairwise

import models
from measure import (
    VERDICT,
    at_most,
    best_time,
    fresh_by_turns,
    megabytes,
    seconds,
    table,
    timed,
    under,
)
from sizes import SIZES, ours

from plants import chain_of_tanks
from problems import tanks_in_series

QUANTITIES = {"assembly": seconds, "time per step": seconds, "memory": megabytes}


def tanks(count):
    plant = chain_of_tanks(count)
    steps = plant.simulate(2).stats["steps"]
    return {
        "assembly": best_time(lambda: chain_of_tanks(count).assemble(), fewest=2),
        "time per step": best_time(lambda: plant.simulate(2)) / steps,
    }


def tank_equations(count):
    tanks_in_series(2).check()
    return {"build and start": best_time(lambda: tanks_in_series(count).check(), fewest=2)}


def real_column(trays):
    return {"first run": timed(lambda: models.real_column(trays).solve())[0]}


def _growth(title, sizes, found, formats, limit):
    for (few, small), (many, large) in pairwise(zip(sizes, found)):
        for name, shown in formats.items():
            cells = f"{title}, {few:,} to {many:,}", name, shown(small[name]), shown(large[name])
            yield [*cells, *at_most(large[name] / small[name], limit)]


def _limit(title, name, value, limit, shown):
    value, *verdict = under(value, limit, shown)
    return [title, name, "", value, "", *verdict]


def main():
    rows = []
    for title, function, sizes, names, limit in (
        ("mixing tanks", tanks, [100, 1000], ["assembly", "time per step"], 15),
        ("tanks as equations", tank_equations, [500, 5000], ["build and start"], 15),
        ("Peng–Robinson trays", real_column, [10, 40], ["first run"], 6),
    ):
        found = fresh_by_turns(function, sizes, turns=1)
        rows += _growth(title, sizes, found, dict.fromkeys(names, seconds), limit)
    rows.append(_limit("Peng–Robinson trays, 40", "peak memory", found[-1]["peak"], 1e9, megabytes))
    found, title = list(map(ours, SIZES)), f"column equations, {SIZES[-1]:,}"
    rows += _growth("column equations", SIZES, found, QUANTITIES, 12)
    rows.append(_limit(title, "peak memory", found[-1]["peak"], 4e9, megabytes))
    rows.append(_limit(title, "Ctrl-C acts", found[-1]["interrupt"], 0.2, seconds))
    return table(["model", "measure", "smaller", "larger", "ratio", *VERDICT], rows)
