"""Draws a fluid's phase diagram."""

from __future__ import annotations

from typing import Any


def draw_txy(table: Any, model: str) -> Any:
    import matplotlib.pyplot as plt

    first, second = (name.replace("$", r"\$") for name in table.attrs["components"])
    figure, axis = plt.subplots(figsize=(6, 4.5), layout="constrained")
    axis.plot(table["x"], table["T"], label="bubble point (x)")
    axis.plot(table["y"], table["T"], label="dew point (y)")
    axis.set(xlim=(0, 1), xlabel=f"{first} [mol/mol]", ylabel="T [K]")
    axis.set_title(f"{first} and {second} at {table.attrs['P'] / 1e5:.4g} bar ({model})")
    axis.grid(alpha=0.3)
    axis.legend()
    return figure
