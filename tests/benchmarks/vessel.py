"""The nitrogen blowdown, against HydDown."""

import runpy

import numpy as np
from hyddown import HydDown
from measure import TESTS, VERDICT, at_least, best_times, seconds, table

SCRIPT = str(TESTS.parent / "examples" / "experiments" / "nitrogen_blowdown.py")
USUAL_STEP, CLOSE = 0.05, 0.5  # s, K


def hyddown(step):
    steel = {"thickness": 0.025, "heat_capacity": 500, "density": 7800.0}
    orifice = {"type": "orifice", "diameter": 0.00635, "discharge_coef": 0.8}
    air = {"temp_ambient": 288.0, "h_outer": 5}
    case = {
        "vessel": {"length": 1.524, "diameter": 0.273, "orientation": "vertical", **steel},
        "initial": {"temperature": 288.0, "pressure": 150e5, "fluid": "N2"},
        "calculation": {"type": "energybalance", "time_step": step, "end_time": 100.0},
        "valve": {"flow": "discharge", "back_pressure": 101300.0, **orifice},
        "heat_transfer": {"type": "specified_h", "h_inner": "calc", **air},
    }
    model = HydDown(case)
    model.run(disable_pbar=True)
    return model.time_array, model.T_fluid


def longest_step():
    reference = hyddown(USUAL_STEP)
    for step in (1.0, 0.5, 0.25, 0.2, 0.1):
        t, T = hyddown(step)
        if np.abs(T - np.interp(t, *reference)).max() < CLOSE:
            return step
    return USUAL_STEP


def main():
    plant, steps = runpy.run_path(SCRIPT)["plant"], (USUAL_STEP, longest_step())
    calls = {step: lambda step=step: hyddown(step) for step in steps}
    calls["repeated"] = lambda: plant.simulate(100)["vessel.T"]
    calls["built anew"] = lambda: runpy.run_path(SCRIPT)["run"]["vessel.T"]
    best = best_times(calls)
    rows = [
        [
            run,
            seconds(best[run]),
            f"{step:g} s",
            seconds(best[step]),
            *at_least(best[step] / best[run], 10),
        ]
        for run in ("repeated", "built anew")
        for step in steps
    ]
    return table(
        ["procsim's run", "its time", "HydDown's step", "its time", "ratio", *VERDICT], rows
    )
