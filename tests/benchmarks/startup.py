"""The command as a whole process, against one that only loads what the command must load."""

import os
import subprocess
import sys
import tempfile

from measure import at_most, seconds, table

FLOOR = """
import casadi, matplotlib.figure, numpy, pandas, pint, rich, scipy.linalg, thermo, typer
pint.UnitRegistry()
thermo.ChemicalConstantsPackage.from_IDs(["pentane", "hexane", "heptane"])
"""


def process_time(*arguments):
    before = os.times()
    subprocess.run([sys.executable, *arguments], check=True, capture_output=True)
    after = os.times()
    return sum(after[2:4]) - sum(before[2:4])


def main():
    with tempfile.TemporaryDirectory() as folder:
        command = "-m", "procsim", "run", "isothermal_flash", "--out", folder
        turns = [(process_time(*command), process_time("-c", FLOOR)) for _ in range(5)]
    ours, floor = map(min, zip(*turns))
    table(
        "A whole process",
        ["command", "time", "imports and look-ups", "ratio", "target", "result"],
        [
            [
                "`procsim run isothermal_flash`",
                seconds(ours),
                seconds(floor),
                *at_most(ours / floor, 2),
            ]
        ],
    )
