"""The warning of a unit that holds liquid alone, where that liquid would boil."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..modeling.expression import Value
from ..modeling.functions import exp
from ..modeling.smooth import pick, step
from ..modeling.system import Limit


def fed_vapor(inlet: Any) -> Value:
    """1 while a stream of vapour flows in, and 0 while all are less than half vapour."""
    fractions = (pick(-s.flow, 0.0, s.forward.vapor_fraction) for s in inlet.streams)
    return step(2 * sum(fractions) - 1.0)


def would_boil(unit: Any, liquid: Any, heeded: Value, cure: str) -> Iterator[Limit]:
    """The check counts where `heeded` is 1, and not where it is 0."""
    if not unit.fluid._has_volatility:
        return
    if isinstance(heeded, float) and not heeded:
        return
    vapor = unit.fluid.vapor(liquid.T, unit.P, liquid.z)
    message = (
        f"{unit.name} would boil: its vapour pressure reaches {{value}} times its P, and it was "
        f"taken to stay liquid. Raise P=, or {cure}."
    )
    boiling = liquid.z @ exp(liquid.log_phi - vapor.log_phi)
    yield Limit(boiling * heeded, -1.0, 1.02, unit.name, message)
