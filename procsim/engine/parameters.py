"""Sets the parameters of one run."""

from __future__ import annotations

import numpy as np

from ..modeling.derived import derive
from ..modeling.expression import Assignments, Param
from ..modeling.vector import Vector
from ..structure.dae import Dae
from .schedule import settable


class Exact(float):
    """A value that has been read and checked already."""


def read_parameters(dae: Dae, given: Assignments | None) -> dict[Param, float]:
    pairs = dae.system.pairs({} if given is None else given, "parameters=")
    found = ((settable(dae, item, "parameters="), value) for item, value in pairs)
    return {p: value if type(value) is Exact else Exact(p.read(value)) for p, value in found}


def assign(dae: Dae, values: np.ndarray, given: dict[Param, float], rederive: bool = True) -> None:
    """A run that goes on from an earlier one keeps the values that were derived for that."""
    if not given:
        return
    before = values.copy()
    for parameter, value in given.items():
        values[dae.slots[parameter]] = value
    check_together(dae, values, before)
    for parameter, value in derive(dae.system.derivations, given).items() if rederive else ():
        if parameter not in dae.unknowns:
            values[dae.slots[parameter]] = value


def check_together(dae: Dae, values: np.ndarray, before: np.ndarray) -> None:
    """Check changed parameters that must agree with each other, such as mole fractions."""
    if "groups" not in dae.cache:
        groups = [v for v in dae.system.named.values() if isinstance(v, Vector) and v.check]
        given = [group for group in groups if not any(map(dae.is_unknown, group))]
        slots = [np.array([dae.slots[p] for p in group]) for group in given]
        checks = [group.check for group in given]
        dae.cache["groups"] = checks, slots, np.concatenate([np.zeros(0, dtype=int), *slots])
    checks, slots, every = dae.cache["groups"]
    if values[every].tobytes() != before[every].tobytes():
        for check, own in zip(checks, slots):
            if (values[own] != before[own]).any():
                check(values[own].tolist())
