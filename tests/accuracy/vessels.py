"""The errors of examples/experiments against the measurements: `vessels.py FOLDER`.

The folder has a CSV for each experiment, named as in FILES, with the columns series, time_s, value
and unit. docs/accuracy.md says where the points come from.
"""

import runpy
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import procsim as ps

SCRIPTS = Path(__file__).parents[2] / "examples" / "experiments"
FILES = {
    "nitrogen_blowdown": "haque_I1_nitrogen.csv",
    "hydrogen_fill": "striednig_hydrogen_fill.csv",
    "condensing_gas": "haque_condensing_gas.csv",
    "propane_fire": "moodie_propane_fire.csv",
}
WALL_FACES = "T_wall_inner", "T_wall_outer"
PROPANE = 0.044096  # kg/mol


def simulated(name):
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        return runpy.run_path(str(SCRIPTS / f"{name}.py"))["run"]


def rms(run, values, table, *series):
    """Against the mean of the series, at the times of the first."""
    lines = [table[table.series == name].sort_values("time_s") for name in series]
    times = lines[0].time_s.clip(run.t[0], run.t[-1])
    measured = np.mean([np.interp(times, line.time_s, line.value) for line in lines], axis=0)
    found = np.interp(times, run.t, values)
    return float(np.sqrt(np.mean((found - measured) ** 2)))


def last_temperatures(run):
    return [run.final[f"vessel.{zone}_T"] for zone in ("vapor", "liquid", "dry_wall", "wet_wall")]


def fire_figures(run):
    """The time of the first lift, the gas's °C then, and the kg lost."""
    lift = run.events.time[run.events.what.str.startswith("valve")].iloc[0]
    gas = run.at(lift)["vessel.vapor_T"] - 273.15
    return lift, gas, run.final["air.collected"] * PROPANE


def figures(name, table):
    run = simulated(name)
    if name == "nitrogen_blowdown":
        faces = (run["vessel.dry_wall_T"] + run["vessel.dry_wall_outer_T"]) / 2
        return {
            "RMS error in gas T, K": rms(run, run["vessel.T"], table, "T_gas_high", "T_gas_low"),
            "in the mean of the wall's faces, K": rms(run, faces, table, *WALL_FACES),
            "in P, bar": rms(run, run["vessel.P", "bar"], table, "P"),
        }
    if name == "hydrogen_fill":
        return {"RMS error in gas T, K": rms(run, run["vessel.T"], table, "T_gas_mean")}
    if name == "condensing_gas":
        labels = ["last gas T, K", "liquid", "dry wall", "wet wall"]
        error = {"RMS error in P, atm": rms(run, run["vessel.P", "atm"], table, "P")}
        return dict(zip(labels, last_temperatures(run))) | error
    return dict(zip(["first lift, s", "gas then, °C", "lost, kg"], fire_figures(run)))


if __name__ == "__main__":
    for name in sys.argv[2:] or FILES:
        found = figures(name, pd.read_csv(Path(sys.argv[1]) / FILES[name]))
        print(f"{name}: " + "; ".join(f"{label} {value:.4g}" for label, value in found.items()))
