"""Each problem as a user of procsim writes it, beside its hand-written peer."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import column_peer
import cstr_peer
import eastman_peer
import flash_peer
import numpy as np
from plants import flash_plant
from problems import exothermic_cstr

import procsim as ps

VOLATILITIES = [2.0, 1.7, 1.5, 1.2, 1.0]
KMOL_MIN = 1000 / 60


@dataclass
class Built:
    """A model, the arguments of its run, and the results to read, in the peer's order."""

    model: Any
    arguments: dict[str, Any]
    results: list[Any]

    def solve(self, **more):
        self.run = self.model.simulate(**self.arguments, **more)
        return np.vstack([self.run[key].T for key in self.results])


@dataclass
class Case:
    title: str
    build: Callable[[], Built]
    peer: Any


def flash():
    arguments = {"times": flash_peer.TIMES, "events": [ps.Step("feed.flow", to=11, at=600)]}
    results = ["drum.P", "drum.level", "vent.flow", "drain.flow", "drum.x"]
    return Built(flash_plant(), arguments, results)


def cstr():
    return Built(exothermic_cstr(coolant=305), {"times": cstr_peer.TIMES}, ["cA", "T"])


def column_a_equations():
    """As Skogestad states them: stages count from the bottom."""
    m = ps.Model()
    F, reflux, V = m.parameter("F", 1), m.parameter("LT", 2.70629), m.parameter("VB", 3.20629)
    M = [m.variable(f"M{i + 1}", initial=0.5) for i in range(41)]
    x = [m.variable(f"x{i + 1}", initial=0.5) for i in range(41)]
    y = [1.5 * light / (1 + 0.5 * light) for light in x]
    L = [(3.70629 if i <= 20 else 2.70629) + (M[i] - 0.5) / 0.063 for i in range(40)] + [reflux]
    B, D = 0.5 + 10 * (M[0] - 0.5), 0.5 + 10 * (M[40] - 0.5)
    m.add(ps.der(M[0]) == L[1] - V - B)
    m.add(ps.der(M[0] * x[0]) == L[1] * x[1] - V * y[0] - B * x[0])
    for i in range(1, 40):
        fed = F if i == 20 else 0
        m.add(ps.der(M[i]) == L[i + 1] - L[i] + fed)
        carried = L[i + 1] * x[i + 1] - L[i] * x[i] + V * (y[i - 1] - y[i])
        m.add(ps.der(M[i] * x[i]) == carried + 0.5 * fed)
    m.add(ps.der(M[40]) == V - reflux - D)
    m.add(ps.der(M[40] * x[40]) == V * y[39] - (reflux + D) * x[40])
    arguments = {
        "times": np.linspace(0, 500, 301),
        "start": m.steady_state(),
        "events": [ps.Step(F, to=1.01, at=0)],
    }
    return Built(m, arguments, [x[40], x[0], B])


def column(trays, volatilities, minutes, at_rest):
    mixture = ps.ConstantVolatility({f"c{i}": alpha for i, alpha in enumerate(volatilities)})
    feed = ps.Feed("feed", mixture, flow=KMOL_MIN, z=[1 / len(volatilities)] * len(volatilities))
    unit = ps.Column(
        "column",
        mixture,
        trays=trays,
        reflux=2.70629 * KMOL_MIN,
        boilup=3.20629 * KMOL_MIN,
        tray_holdup=500,
        condenser_holdup=500,
        reboiler_holdup=500,
        liquid_lag=0.063 * 60,
        level_lag=6,
    )
    plant = ps.Flowsheet(
        feed >> unit, unit.distillate >> ps.Product("top"), unit.bottoms >> ps.Product("bottom")
    )
    arguments = {
        "times": np.linspace(0, 60 * minutes, 301),
        "start": plant.steady_state() if at_rest else None,
        "events": [ps.Step(feed.flow, to=1.01 * KMOL_MIN, at=0)],
    }
    results = ["column.xD[c0]", "column.xB[c0]", unit.bottoms_flow / KMOL_MIN]
    return Built(plant, arguments, results)


def eastman():
    from procsim.flowsheets import tennessee_eastman as te

    arguments = {"times": 3600 * eastman_peer.TIMES, "events": te.events}
    return Built(te.plant, arguments, ["reactor.P", 100 * te.feed_a.position, "stripper.x[G]"])


def column_case(title, *design):
    return Case(title, partial(column, *design), column_peer.Column(*design))


def long_column(equations):
    """Five components make 18 equations a stage. It starts full of feed, and runs for 100 min."""
    return column_case(f"{equations:,} equations", equations // 18 - 2, VOLATILITIES, 100, False)


_UNIT = column_case("Column A, on the column unit", 39, [1.5, 1.0], 500, True)
CASES = {
    "flash": Case("isothermal flash", flash, flash_peer),
    "cstr": Case("CSTR limit cycle", cstr, cstr_peer),
    "column_equations": Case("Column A, as equations", column_a_equations, _UNIT.peer),
    "column_unit": _UNIT,
    "eastman": Case("Tennessee Eastman, 24 h", eastman, eastman_peer),
}
