"""The problems as a user of procsim writes them. The released version runs this file too."""

import importlib
from dataclasses import dataclass
from typing import Any

import numpy as np

import procsim as ps
from plants import flash_plant
from problems import exothermic_cstr

VOLATILITIES = [2.0, 1.7, 1.5, 1.2, 1.0]
KMOL_MIN, HOUR = 1000 / 60, 3600
# Each ready flowsheet's own length of run in s, and the results to read.
READY = {
    "batch_still": (2400, ["still.T", "still.amount"]),
    "column_a": (30_000, ["column.xD", "column.xB"]),
    "cstr": (1800, ["reactor.c", "reactor.T"]),
    "isothermal_flash": (1500, ["drum.P", "drum.level", "drum.x"]),
    "mixing_tank": (5400, ["tank.level", "tank.c"]),
    "reactive_flash": (4 * HOUR, ["drum.T", "drum.x"]),
    "recycle_plant": (20 * HOUR, ["reactor.level", "drum.level", "reactor.T", "drum.P"]),
    "tennessee_eastman": (24 * HOUR, ["reactor.P", "stripper.x[G]"]),
    "williams_otto": (200 * HOUR, ["reactor.m"]),
}


@dataclass
class Built:
    """A model, the arguments of its run, and the results to read, in the peer's order."""

    model: Any
    arguments: dict[str, Any]
    results: list[Any]

    def solve(self, **more):
        self.run = self.model.simulate(**self.arguments | more)
        return np.vstack([self.run[key].T for key in self.results])


def grid(end):
    return np.linspace(0, end, 301)


def flash():
    arguments = {"times": grid(1500), "events": [ps.Step("feed.flow", to=11, at=600)]}
    results = ["drum.P", "drum.level", "vent.flow", "drain.flow", "drum.x"]
    return Built(flash_plant(), arguments, results)


def cstr():
    return Built(exothermic_cstr(coolant=305), {"times": grid(60)}, ["cA", "T"])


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
        "times": grid(500),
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
        "times": grid(60 * minutes),
        "start": plant.steady_state() if at_rest else None,
        "events": [ps.Step(feed.flow, to=1.01 * KMOL_MIN, at=0)],
    }
    results = ["column.xD[c0]", "column.xB[c0]", unit.bottoms_flow / KMOL_MIN]
    return Built(plant, arguments, results)


def eastman(control="continuous", hours=24):
    from procsim.flowsheets import tennessee_eastman as te

    arguments = {"times": grid(hours * HOUR), "events": te.events}
    plant = te.plant if control == "continuous" else te.build(control)
    return Built(plant, arguments, ["reactor.P", 100 * te.feed_a.position, "stripper.x[G]"])


def long_design(equations):
    """Five components make 18 equations a stage. It starts full of feed, and runs for 100 min."""
    return equations // 18 - 2, VOLATILITIES, 100, False


def long_column(equations):
    return column(*long_design(equations))


def real_column(trays):
    names = "propane", "isobutane", "butane", "isopentane", "pentane"
    fluid = ps.Fluid(*names, model="pr", missing="ideal")
    feed = ps.Feed("feed", fluid, flow=10, z=[0.2] * 5, T=330)
    unit = ps.Column("column", fluid, trays=trays, P="8 bar", reflux=12, reboiler_duty=3.2e5)
    plant = ps.Flowsheet(
        feed >> unit, unit.distillate >> ps.Product("top"), unit.bottoms >> ps.Product("bottom")
    )
    arguments = {"times": grid(4 * HOUR), "events": [ps.Step(feed.flow, to=11, at="2 h")]}
    return Built(plant, arguments, ["column.xD[propane]", "column.xB[pentane]"])


def ready(name):
    script, (end, results) = importlib.import_module(f"procsim.flowsheets.{name}"), READY[name]
    start = "steady" if name == "column_a" else None
    return Built(
        script.plant, {"times": grid(end), "events": script.events, "start": start}, results
    )
