"""Reading rows of tag, time and value, beside `pandas.read_csv` with a pivot."""

import tempfile
import warnings
from pathlib import Path

import measure
import numpy as np
import pandas as pd

import procsim as ps

TAGS, ROWS = 20, 1_000_000
CASES = {
    "ISO times, shared by the tags": {},
    "each tag at its own times": {"staggered": True},
    "`01-Mar-24` times, and status words": {"form": "%d-%b-%y %H:%M:%S", "statuses": True},
}


def export(path, rows, form="%Y-%m-%d %H:%M:%S", staggered=False, statuses=False):
    """A historian's export, in which no two values are alike."""
    row = np.arange(rows)
    seconds, places = np.unique(row if staggered else row // TAGS * 10, return_inverse=True)
    times = (pd.Timestamp("2024-05-01") + pd.to_timedelta(seconds, "s")).strftime(form)
    values = pd.Series(np.random.default_rng(0).normal(50, 10, rows).round(6))
    columns = {
        "Tag": np.array([f"FI{100 + n}.PV" for n in range(TAGS)])[row % TAGS],
        "Timestamp": times[places],
        "Value": values.astype(object).mask(row % 997 == 0, "Bad Input") if statuses else values,
    }
    pd.DataFrame(columns).to_csv(path, index=False)


def with_pandas(path):
    """It leaves the times as text, and any status words among the numbers."""
    return pd.read_csv(path).pivot(index="Timestamp", columns="Tag", values="Value")


def read_once(path):
    """Beyond what a first, small file costs."""
    ps.read_table(Path(path).with_name("small.csv"))
    before = measure.peak_memory()
    time, table = measure.timed(lambda: ps.read_table(path))
    return {"time": time, "memory": measure.peak_memory() - before, "cells": table.size}


def main():
    rows = []
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
        path = Path(folder, "log.csv")
        for name, options in CASES.items():
            export(path, ROWS, **options)
            calls = {"procsim": lambda: ps.read_table(path), "pandas": lambda: with_pandas(path)}
            ours, theirs = measure.best_times(calls).values()
            rows.append(
                [name, *map(measure.seconds, (ours, theirs)), *measure.at_most(ours / theirs, 3)]
            )
        paths = [str(Path(folder, name)) for name in ("small.csv", "tenth.csv", "whole.csv")]
        for each, size in zip(paths, (100, ROWS // 10, ROWS)):
            export(each, size)
        tenth, whole = measure.fresh_by_turns(read_once, paths[1:])
    assert whole["cells"] == ROWS
    growth = [
        [
            name,
            shown(tenth[name]),
            shown(whole[name]),
            *measure.at_most(whole[name] / tenth[name], 12),
        ]
        for name, shown in (("time", measure.seconds), ("memory", measure.megabytes))
    ]
    return "\n\n".join(
        [
            measure.table(["a million rows", "procsim", "pandas", "ratio", *measure.VERDICT], rows),
            measure.table(["", "100,000 rows", "a million", "ratio", *measure.VERDICT], growth),
        ]
    )
