"""Compares ChemSep's rows for a pair with each other and with UNIFAC, to find the bad ones."""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable

from . import activity, contributions, pair_tables
from .activity import NumericLogGammas
from .contributions import DORTMUND, PSRK, SPLITTING, UNIFAC
from .databank import record

_MODELS = ("nrtl", "uniquac", "wilson")
_ROOM = 298.15  # K
# How far a row's landmarks may lie outside all the others': a factor of 2 in either γ at infinite
# dilution, and 13 % in the equimolar mixture's.
_ALLOWED = (0.7, 0.7, 0.5)
# Boiling points say little of a γ above 400, so there a pair's rows can be wrong together. None may
# then lie further than a factor of 12 outside both forms of UNIFAC.
_UNSEEN, _AGAINST_UNIFAC = 6.0, 2.5
_CLEARLY_SPLITTING = 2.3  # in 4gᴱ/RT; UNIFAC gives this much to some liquids that mix
# The dilute ends of liquids that mix well may be this much more lopsided than another's, in ln γ.
# It moves the equimolar mixture's relative volatility by a quarter.
_MOST_SKEW, _WELL_MIXED = 0.9, 3.0
_MIDDLE = 2  # the place of the equimolar mixture among the landmarks


@functools.cache
def screened(first: str, second: str) -> Screening:
    return Screening(first, second)


class Screening:
    """`sound` holds the rows that pass, by model, and `faults` says why the others do not."""

    def __init__(self, first: str, second: str) -> None:
        self._pair = first, second
        self.sound = {m: found for m in _MODELS if (found := _banked(m, first, second))}
        self.faults: dict[str, str] = {}
        # Most rows were fitted to boiling mixtures at 1 atm.
        self.T = sum(record(cas).boiling_point or _ROOM for cas in self._pair) / 2
        self._rows = {m: contributions.landmarks(row, self.T) for m, row in self.sound.items()}
        self._predicted = {
            method: marks
            for method in (UNIFAC, DORTMUND)
            if (marks := contributions.predicted(method, first, second, self.T))
        }
        if UNIFAC not in self._predicted and (
            marks := contributions.predicted(PSRK, *self._pair, self.T)
        ):
            self._predicted[PSRK] = marks
        # The worst goes first, lest one bad row vouch for another.
        while self._rows:
            (excess, fault), model = max((self._judged(model), model) for model in self._rows)
            if excess <= 1:
                break
            self.faults[model] = fault
            del self._rows[model], self.sound[model]

    def _judged(self, model: str) -> tuple[float, str]:
        """How far out a row lies, where 1 is the limit, and that in words."""
        marks, predicted = self._rows[model], list(self._predicted.values())
        others = predicted + [row for name, row in self._rows.items() if name != model]
        verdicts = [(0.0, "")]
        for place, (found, allowed) in enumerate(zip(marks, _ALLOWED) if others[1:] else ()):
            near = _nearest(found, (each[place] for each in others))
            if place == _MIDDLE and model == "wilson" and near > SPLITTING:
                continue  # Wilson's equation cannot follow a liquid that splits
            verdicts.append((abs(found - near) / allowed, self._worded(place, found, near)))
            if len(predicted) > 1:
                near = _nearest(found, (each[place] for each in predicted))
                if max(found, near) > _UNSEEN:
                    excess = abs(found - near) / _AGAINST_UNIFAC
                    verdicts.append((excess, self._worded(place, found, near)))
        return max(verdicts)

    def _worded(self, place: int, found: float, expected: float) -> str:
        if place == _MIDDLE:
            what, found, expected = "a mean γ of {} at x = 0.5", found / 4, expected / 4
        else:
            what = f"γ = {{}} for dilute {record(self._pair[place]).name.lower()}"
        return f"{what.format(f'{math.exp(found):.3g}')}, against {math.exp(expected):.3g}"

    def against(self, method: str) -> str | None:
        """How a group method differs from the sound rows, if it does."""
        return self._differing(method, list(self._rows.values()))

    def against_dortmund(self) -> str | None:
        """How UNIFAC differs from its later form, where no row speaks for either."""
        if self.sound or DORTMUND not in self._predicted:
            return None
        return self._differing(UNIFAC, [self._predicted[DORTMUND]])

    def _differing(self, method: str, others: list[list[float]]) -> str | None:
        if not others or method not in self._predicted:
            return None
        marks = self._predicted[method]
        near = _nearest(marks[_MIDDLE], (each[_MIDDLE] for each in others))
        # Where the liquid splits, there is no equimolar mixture to have been measured.
        if min(marks[_MIDDLE], near) > SPLITTING:
            return None
        if abs(marks[_MIDDLE] - near) > _ALLOWED[_MIDDLE]:
            return self._worded(_MIDDLE, marks[_MIDDLE], near)
        skew = marks[0] - marks[1]
        near = _nearest(skew, (each[0] - each[1] for each in others))
        if abs(skew - near) > _MOST_SKEW and max(marks) < _WELL_MIXED:
            found, expected = math.exp(skew), math.exp(near)
            return f"a ratio of {found:.3g} between the two dilute γ, against {expected:.3g}"
        return None

    def too_miscible(self, model: str) -> str | None:
        """How a row that was fitted to boiling points overstates two cold liquids' solubility."""
        cold = [contributions.predicted(m, *self._pair, _ROOM) for m in (UNIFAC, DORTMUND)]
        if model not in self.sound or cold[0] is None or cold[1] is None:
            return None
        least = [min(marks) for marks in zip(cold[0], cold[1])]
        found = contributions.landmarks(self.sound[model], _ROOM)
        for place in (0, 1) if least[_MIDDLE] > _CLEARLY_SPLITTING else ():
            if least[place] - found[place] > _ALLOWED[place]:
                return self._worded(place, found[place], least[place])
        return None

    def dispute(self, model: str) -> str | None:
        """How a sound row differs from both forms of UNIFAC, where either side may be right."""
        if model not in self.sound or len(self._predicted) < 2 or not self.against(UNIFAC):
            return None
        found = self._rows[model][_MIDDLE]
        near = _nearest(found, (marks[_MIDDLE] for marks in self._predicted.values()))
        is_far = abs(found - near) > _ALLOWED[_MIDDLE]
        return self._worded(_MIDDLE, found, near) if is_far else None


def _nearest(value: float, others: Iterable[float]) -> float:
    """The point nearest to `value` in the span of the `others`."""
    ordered = sorted(others)
    return min(max(value, ordered[0]), ordered[-1])


def _banked(model: str, first: str, second: str) -> NumericLogGammas | None:
    if (entry := pair_tables.row(model, first, second)) is None:
        return None
    if model != "uniquac":
        return activity.of_pairs(model, 2, {(0, 1): entry})
    one, other = pair_tables.size(first), pair_tables.size(second)
    return activity.of_pairs(model, 2, {(0, 1): entry}, [one, other]) if one and other else None
