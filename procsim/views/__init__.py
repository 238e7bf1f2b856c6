"""Equations, structure, diagram and report, as functions of a plant or a run.

The layers below cannot import this one, so their objects get their notebook display here.
"""

from __future__ import annotations

from typing import Any

from ..flowsheet.unit import Unit
from ..model import Model
from ..structure.dae import Dae

_MOST_DISPLAYED = 120


def _as_html(subject: Any) -> str | None:
    from .equations import equations

    try:
        return equations(subject, most=_MOST_DISPLAYED)._repr_html_()
    except Exception:  # the notebook then shows the plain repr
        return None


for _kind in (Unit, Model, Dae):
    _kind._repr_html_ = _as_html  # type: ignore[union-attr]
