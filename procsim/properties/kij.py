"""Estimates the kij of a cubic equation, and screens the data bank's."""

from __future__ import annotations

import math
import re

from ..modeling.quantities import GAS_CONSTANT
from . import contributions, eppr78, henry, pair_tables
from .component import Component
from .contributions import DORTMUND, PSRK, SPLITTING, UNIFAC
from .cubic import PENG_ROBINSON, SOAVE, Cubic
from .databank import WATER
from .roots import brent

Estimate = tuple[float, str]  # a kij and its source

_CUBICS = {"pr": PENG_ROBINSON, "srk": SOAVE}
_ROOM = 298.15  # K
# A pair is judged at 25 °C, or where its heavier member is well a liquid, but not below 100 K.
_WELL_LIQUID, _COLDEST = 0.8, 100.0
_STILL_LIQUID = 0.85  # the reduced temperature up to which a cubic has a liquid at no pressure
_NO_PRESSURE = 1e-10  # as Pb/RT
# Water in a gas or in paraffins: Søreide and Whitson, Fluid Phase Equilibria 77 (1992), have 0.48
# to 0.55 for nitrogen and the alkanes. E-PPR78 is not used there, as it gives 1.5 for hexane.
_WATER_IN_OIL = 0.5
_WATER_IN_BENZENE = 0.27  # gives the measured 0.003 at 25 °C; no hydrocarbon holds much more
_PERMANENT = 200.0  # K; a gas with a lower critical temperature has little attraction to misjudge
_VOLATILE = 300.0  # K of normal boiling point, which takes in nitrogen dioxide
_PSRK_Q = -0.64663  # of PSRK's mixing rule (Holderbaum and Gmehling, 1991)
_VOLUME_EXPONENT = 1.2  # of Chueh and Prausnitz's rule, as Oellrich and others (1981) set it
_MOST_OFF = 0.7  # a row may differ from E-PPR78 by a factor of 2 in the lighter one's solubility
_LOWEST, _HIGHEST = -1.0, 1.0  # an estimate beyond these is not believed


def estimate(model: str, first: Component, second: Component) -> Estimate | None:
    """By the first method that covers the pair."""
    if first.cas is None or second.cas is None:
        return None
    if henry.AIR in (first.cas, second.cas):
        return _with_air(model, second if first.cas == henry.AIR else first)
    pair = _Pair(first, second)
    methods = [pair.water_in_oil, pair.by_eppr78, pair.by_unifac, pair.by_psrk]
    for method in (*methods, pair.by_henry, pair.by_size):
        if (found := method(_CUBICS[model])) and _LOWEST < found[0] < _HIGHEST:
            return found
    return None


def fault(first: Component, second: Component, banked: float) -> str | None:
    """Why a kij of the data bank's is not to be trusted, if it is not."""
    if WATER in (first.cas, second.cas):  # no one value serves both phases; runs check them
        return None
    pair = _Pair(first, second)
    if not (expected := pair.by_eppr78(PENG_ROBINSON)) or not pair.is_liquid(pair.heavy):
        return None
    found, wanted = (pair.log_fugacity(PENG_ROBINSON, k, 0.0)[0] for k in (banked, expected[0]))
    if abs(found - wanted) <= _MOST_OFF:
        return None
    return f"kij = {banked:.3g}, against {expected[0]:.3g}"


def _with_air(model: str, other: Component) -> Estimate | None:
    total = 0.0
    for cas, share in henry.AIR_PARTS.items():
        if cas == other.cas:
            continue
        gas, row = Component(cas), pair_tables.row(model, cas, other.cas)
        if row and not fault(gas, other, row["kij"]):
            total += share * row["kij"]
        elif found := estimate(model, gas, other):
            total += share * found[0]
        elif cas == henry.OXYGEN:  # nitrogen stands for it
            total /= henry.AIR_PARTS[henry.NITROGEN]
        else:
            return None
    return total, "the mean of nitrogen's and oxygen's"


class _Pair:
    """Two chemicals, the `light` one first, at the temperature where their kij matters most."""

    def __init__(self, first: Component, second: Component) -> None:
        self.both = sorted((first, second), key=_critical)
        self.light, self.heavy = self.both
        self.cas = str(self.light.cas), str(self.heavy.cas)
        self.T = max(min(_ROOM, _WELL_LIQUID * _critical(self.heavy)), _COLDEST)

    def is_liquid(self, component: Component) -> bool:
        return self.T < _STILL_LIQUID * _critical(component)

    def _terms(self, cubic: Cubic) -> tuple[list[float], list[float]]:
        """Each one's √(a/RT) and b."""
        roots, volumes = [], []
        for Tc, Pc, omega in map(_constants, self.both):
            kappa = sum(k * omega**i for i, k in enumerate(cubic.kappa))
            root = abs(1 + kappa * (1 - math.sqrt(self.T / Tc)))
            roots.append(root * Tc * math.sqrt(cubic.omega_a * GAS_CONSTANT / (Pc * self.T)))
            volumes.append(cubic.omega_b * GAS_CONSTANT * Tc / Pc)
        return roots, volumes

    def log_fugacity(self, cubic: Cubic, kij: float, x: float) -> list[float]:
        """Each ln(f/xRT) at no pressure, in a liquid with the fraction x of the light one."""
        (r1, r2), (b1, b2) = self._terms(cubic)
        cross = r1 * r2 * (1 - kij)
        pulls = x * r1 * r1 + (1 - x) * cross, x * cross + (1 - x) * r2 * r2
        a, b = x * pulls[0] + (1 - x) * pulls[1], x * b1 + (1 - x) * b2
        eta = cubic.packing(a / b, _NO_PRESSURE, True, None)
        assert isinstance(eta, float)
        free, cohesion = math.log(b / eta - b), a / b * float(cubic.cohesion(eta))
        return [
            -own / b - free - cohesion * (2 * pull / a - own / b)
            for pull, own in zip(pulls, (b1, b2))
        ]

    def water_in_oil(self, cubic: Cubic) -> Estimate | None:
        """Water with what hardly dissolves in it. The aim is the water in the other phase."""
        if WATER not in self.cas:
            return None
        other = self.both[1 - self.cas.index(WATER)]
        usual = _WATER_IN_OIL, "the usual value for water in gas and oil"
        law = henry.in_water(other.cas)
        if law and law.is_sparing:
            return usual
        if not _is_hydrocarbon(other):
            return None
        found = self.by_unifac(cubic)
        if found is None:
            return None if henry.is_gas(other._boiling_point) else usual
        if found[0] < _WATER_IN_BENZENE:  # UNIFAC overrates water's liking for double bonds
            return _WATER_IN_BENZENE, "the value for water in benzene"
        return min(found, usual)

    def by_eppr78(self, cubic: Cubic) -> Estimate | None:
        found = eppr78.kij(*self.cas, [*_constants(self.light), *_constants(self.heavy)], self.T)
        if found is None:
            return None
        # Keep the excess energy at infinite pressure (Jaubert and Privat, 2010).
        old, new = ([r / b for r, b in zip(*self._terms(c))] for c in (PENG_ROBINSON, cubic))
        energy = (old[0] - old[1]) ** 2 + 2 * found * old[0] * old[1]
        ratio = float(PENG_ROBINSON.cohesion(1.0) / cubic.cohesion(1.0))
        return (ratio * energy - (new[0] - new[1]) ** 2) / (2 * new[0] * new[1]), "E-PPR78"

    def by_unifac(self, cubic: Cubic) -> Estimate | None:
        """Two liquids: their equimolar mixture, or the water in one that does not mix with it."""
        if not self.is_liquid(self.light):
            return None
        methods = (contributions.predicted(m, *self.cas, self.T) for m in (UNIFAC, PSRK, DORTMUND))
        if (wanted := next(filter(None, methods), None)) is None:
            return None
        place = self.cas.index(WATER) if WATER in self.cas and wanted[2] > SPLITTING else 2
        pure = self.log_fugacity(cubic, 0.0, 1.0)[0], self.log_fugacity(cubic, 0.0, 0.0)[1]

        def error(kij: float) -> float:
            def log_gammas(T: float, x: list[float]) -> list[float]:
                return [f - own for f, own in zip(self.log_fugacity(cubic, kij, x[0]), pure)]

            return contributions.landmarks(log_gammas, self.T)[place] - wanted[place]

        if error(_LOWEST) * error(_HIGHEST) > 0:
            return None
        return brent(error, _LOWEST, _HIGHEST), "fitted to UNIFAC"

    def by_psrk(self, cubic: Cubic) -> Estimate | None:
        """A gas in a liquid: the solubility that PSRK gives."""
        wanted = contributions.predicted(PSRK, *self.cas, self.T)
        if wanted is None or not self.is_liquid(self.heavy):
            return None
        (r1, r2), (b1, b2) = self._terms(SOAVE)
        # The gas's partial molar a/bRT at infinite dilution, by either mixing rule.
        partial = r1 * r1 / b1 + (wanted[0] + math.log(b2 / b1) + b1 / b2 - 1) / _PSRK_Q
        kij = 1 - (partial * b2 + r2 * r2 * b1 / b2) / (2 * r1 * r2)
        return self._dissolving(cubic, self.log_fugacity(SOAVE, kij, 0.0)[0]), "fitted to PSRK"

    def by_henry(self, cubic: Cubic) -> Estimate | None:
        """A gas in water: its measured solubility."""
        law = henry.in_water(self.light.cas)
        if law is None or self.heavy.cas != WATER or not _is_volatile(self.light):
            return None
        wanted = law.log_constant(self.T) - math.log(GAS_CONSTANT * self.T)
        return self._dissolving(cubic, wanted), "fitted to Henry's constant"

    def _dissolving(self, cubic: Cubic, wanted: float) -> float:
        """The kij that gives the light one this `log_fugacity` at infinite dilution."""
        at_zero, at_one = (self.log_fugacity(cubic, k, 0.0)[0] for k in (0.0, 1.0))
        return (wanted - at_zero) / (at_one - at_zero)

    def by_size(self, cubic: Cubic) -> Estimate | None:
        """A permanent gas, or two gases or hydrocarbons, whose kij comes mostly from size."""
        is_simple = all(_is_volatile(c) or _is_hydrocarbon(c) for c in self.both)
        # Fluorine repels what has none: R-32 with propane is far from ideal.
        is_alike = len({bool(re.search(r"F(?![a-z])", _formula(c))) for c in self.both}) == 1
        if not (_critical(self.light) < _PERMANENT or (is_simple and is_alike)):
            return None
        one, other = (component._critical_volume ** (1 / 3) for component in self.both)
        likeness = 2 * math.sqrt(one * other) / (one + other)
        return 1 - likeness**_VOLUME_EXPONENT, "Chueh and Prausnitz's rule"


def _critical(component: Component) -> float:
    return component._constant("critical_temperature")


def _constants(component: Component) -> list[float]:
    keys = ("critical_temperature", "critical_pressure", "acentric_factor")
    return [component._constant(key) for key in keys]


def _is_hydrocarbon(component: Component) -> bool:
    return bool(re.fullmatch(r"C\d*H\d+", _formula(component)))


def _is_volatile(component: Component) -> bool:
    return (component._boiling_point or math.inf) < _VOLATILE


def _formula(component: Component) -> str:
    return component._record.formula if component._record else ""
