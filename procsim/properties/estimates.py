"""Fits a pair's Wilson, NRTL or UNIQUAC parameters to UNIFAC, or to other evidence of the pair."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from . import activity, contributions, henry, pair_tables
from .activity import Entry, NumericLogGammas, Size
from .contributions import DORTMUND, PSRK, UNIFAC
from .databank import WATER, record
from .screening import screened
from .stored import stored

Evidence = tuple[NumericLogGammas, str]  # a binary, and its source

_NAMES = {UNIFAC: "UNIFAC", PSRK: "PSRK's groups", DORTMUND: "Dortmund UNIFAC"}
_ROOM = 298.15  # K
_LEAST_SPAN = 50.0  # K, between the two temperatures of a fit
_FRACTIONS = np.linspace(0, 1, 11).tolist()
# Compositions at which to look for two liquids, evenly spaced in ln(x₁/x₂).
_FINE = (1 / (1 + np.exp(-np.linspace(-20, 20, 201)))).tolist()
_TIE_WEIGHT = 10.0  # of the two liquids' equilibrium, against one ln γ
_RIDGE = 0.02  # draws each `a` to zero where the evidence leaves it free, to extrapolate safely
_ALPHA_OF_TWO_LIQUIDS = 0.2  # Renon and Prausnitz (1968)
_STARTS = ((0.1, 0.1), (2.0, -0.5), (-0.5, 2.0))  # b12/T and b21/T, signed to repel
_CLOSE = 0.01  # half the sum of squares of a fit that needs no other start
_SETTLED = 1e-5  # a relative fall in that sum at which a fit ends
_MILD = 1.5  # no mixture splits whose landmarks are all below this
_LARGEST = 30.0  # bounds a + b/T, whose exponential is taken


def estimate(
    model: str, first: str, second: str, sizes: Sequence[Size], by_unifac: bool = False
) -> tuple[Entry, str] | None:
    """The parameters and their source, or None. With `by_unifac`, no other evidence counts."""

    def look_up() -> tuple[Entry, str] | None:
        evidence = _by_groups(first, second, UNIFAC) if by_unifac else _best(model, first, second)
        if evidence is None:
            return None
        target, source = evidence
        return _fitted(model, target, _temperatures(first, second), sizes), f"fitted to {source}"

    found = stored(["estimate", model, first, second, sizes, by_unifac], look_up)
    return (found[0], found[1]) if found else None


def _best(model: str, first: str, second: str) -> Evidence | None:
    """UNIFAC, unless measurements behind another model's row say otherwise."""
    screening = screened(first, second)
    predicted = _by_groups(first, second, UNIFAC)
    for other, row in screening.sound.items():
        if predicted and model not in screening.faults and not screening.against(UNIFAC):
            # UNIFAC splits some liquids that mix. Wilson's equation cannot tell.
            false_gap = other != "wilson" and gap(predicted[0], _ROOM) and not gap(row, _ROOM)
            if not false_gap:
                break
        return row, f"the row of {pair_tables.TABLES[other]}"
    return (
        _by_henry(predicted, first, second)
        or predicted
        or _by_groups(first, second, PSRK)
        or _by_groups(first, second, DORTMUND)
    )


def _by_groups(first: str, second: str, method: str) -> Evidence | None:
    model = contributions.of_pair(method, first, second)
    return (model, _NAMES[method]) if model else None


def _by_henry(predicted: Evidence | None, first: str, second: str) -> Evidence | None:
    """A gas in water: UNIFAC bent to Henry's constant, or else a symmetric mixture that has it."""
    if WATER not in (first, second):
        return None
    gas = int(first == WATER)
    solute = record((first, second)[gas])
    law, volatility = henry.in_water(solute.cas), solute.volatility
    if not (law and law.is_curved and volatility and henry.is_gas(solute.boiling_point)):
        return None

    def log_gammas(T: float, x: list[float]) -> list[float]:
        dilute = law.log_constant(T) - volatility(T) / T
        if predicted is None:
            return [dilute * x[1] ** 2, dilute * x[0] ** 2]
        # This term of Margules's moves one end alone.
        found, part = predicted[0](T, x), x[gas]
        lacking = dilute - predicted[0](T, [float(gas), 1.0 - gas])[gas]
        found[gas] += lacking * (1 - part) ** 2 * (1 - 2 * part)
        found[1 - gas] += lacking * 2 * part**2 * (1 - part)
        return found

    return log_gammas, "UNIFAC and Henry's constant" if predicted else "Henry's constant"


def _temperatures(first: str, second: str) -> tuple[float, float]:
    """Room temperature, and about where the mixture boils."""
    boiling = sum(record(cas).boiling_point or _ROOM for cas in (first, second)) / 2
    return _ROOM, max(boiling, _ROOM + _LEAST_SPAN)


def gap(model: NumericLogGammas, T: float) -> tuple[float, float] | None:
    """About the first component's fractions in two liquids, by the convex hull of Gibbs energy."""
    if max(contributions.landmarks(model, T)) < _MILD:
        return None
    energies = [float(np.dot([x, 1 - x], _log_activities(model, T, x))) for x in _FINE]

    def slope(i: int, j: int) -> float:
        return (energies[j] - energies[i]) / (_FINE[j] - _FINE[i])

    hull: list[int] = []
    for point in range(len(_FINE)):
        while len(hull) > 1 and slope(*hull[-2:]) >= slope(hull[-1], point):
            hull.pop()
        hull.append(point)
    spans = [(_FINE[i], _FINE[j]) for i, j in pairwise(hull) if j - i > 2]
    return max(spans, key=lambda span: span[1] - span[0], default=None)


def _log_activities(model: NumericLogGammas, T: float, x: float) -> np.ndarray:
    return np.log([x, 1 - x]) + model(T, [x, 1 - x])


def _fitted(
    model: str, target: NumericLogGammas, temperatures: tuple[float, float], sizes: Sequence[Size]
) -> Entry:
    """Matches ln γ wherever one liquid is stable, and the compositions where there are two."""
    from scipy.optimize import least_squares

    gaps = {T: gap(target, T) for T in temperatures}
    fixed = {}
    if model == "nrtl":
        fixed["alpha"] = _ALPHA_OF_TWO_LIQUIDS if gaps[_ROOM] else activity.ALPHA

    def sample(mixture: NumericLogGammas) -> np.ndarray:
        found: list[float] = []
        for T, ends in gaps.items():
            stable = [x for x in _FRACTIONS if not (ends and ends[0] < x < ends[1])]
            for x in [*stable, *(ends or ())]:
                found += mixture(T, [x, 1 - x])
            if ends and model != "wilson":
                lean, rich = (_log_activities(mixture, T, x) for x in ends)
                found += list(_TIE_WEIGHT * (rich - lean))
        return np.array(found)

    def entry(values: np.ndarray) -> Entry:
        """From a + b/T at room temperature, and a, in each direction."""
        a, b = values[2:].tolist(), (_ROOM * (values[:2] - values[2:])).tolist()
        return {"a12": a[0], "a21": a[1], "b12": b[0], "b21": b[1]} | fixed

    def errors(values: np.ndarray) -> np.ndarray:
        mixture = activity.of_pairs(model, 2, {(0, 1): entry(values)}, sizes)
        return np.append(sample(mixture) - wanted, _RIDGE * values[2:])

    wanted, sign = sample(target), 1 if model == "nrtl" else -1
    fits = []
    for one, other in _STARTS:
        start = [sign * one, sign * other, 0.0, 0.0]
        fits.append(least_squares(errors, start, bounds=(-_LARGEST, _LARGEST), ftol=_SETTLED))
        if fits[-1].cost < _CLOSE:
            break
    return entry(min(fits, key=lambda fit: fit.cost).x)
