"""Sets thermo's default correlations against the other data that come with it."""

from __future__ import annotations

import math
from typing import Protocol

import numpy as np

from .heat_capacity import Mended, Values
from .transport_data import Correlation

_PERRY = "DIPPR_PERRY_8E"
_HANDBOOKS = (_PERRY, "VDI_PPDS")
_CONTRADICTED = 1.2  # a transport property that is further from every handbook's is not used
_BORNE_OUT = 1.1  # an extrapolated vapour pressure that is nearer to Perry's is as good as data
_CORRESPONDING_STATES = (
    *("MMSNM0", "HTCOSTALD", "YEN_WOODS_SAT", "RACKETT", "YAMADA_GUNN", "BHIRUD_NORMAL"),
    *("TOWNSEND_HALES", "CAMPBELL_THODOS"),
)
_CRC_T = 293.15  # K, at which most of the CRC Handbook's densities hold
_LARGEST_CORRECTION = 1.3  # a density that is further from its estimate is probably a misprint


class Methods(Correlation, Protocol):
    """One of thermo's properties, with all the ways in which it can be had."""

    CASRN: str
    MW: float
    all_methods: set[str]

    def calculate(self, T: float, method: str) -> float: ...
    def valid_methods(self) -> list[str]: ...


def best_first(transport: Methods) -> list[str]:
    """thermo's own fits are its default, yet it does not rank them. A few of them are far out."""
    ranked, default = transport.valid_methods(), transport.method
    if default is None or default in ranked:
        return ranked
    if _PERRY not in transport.all_methods:  # the VDI's rows alone are wrong more often
        return [default, *ranked]
    misses = []
    for handbook in transport.all_methods.intersection(_HANDBOOKS):
        lows, highs = zip(*(transport.T_limits[name] for name in (default, handbook)))
        shared = np.linspace(max(lows), min(highs), 5).tolist() if max(lows) < min(highs) else []
        ratios = [
            transport.calculate(T, default) / transport.calculate(T, handbook) for T in shared
        ]
        misses.append(max((max(r, 1 / r) for r in ratios), default=math.inf))
    return [default, *ranked] if min(misses) < _CONTRADICTED else [*ranked, default]


def coldest_borne_out(vapor_pressure: Methods, fitted: Values) -> float:
    """A Wagner fit may begin at 30 °C. This is how far down Perry's agrees with its extension."""
    coldest = vapor_pressure.T_limits[vapor_pressure.method][0]
    if _PERRY in vapor_pressure.all_methods:
        for T in np.linspace(
            coldest, min(coldest, vapor_pressure.T_limits[_PERRY][0]), 20
        ).tolist():
            if not 1 / _BORNE_OUT < fitted(T) / vapor_pressure.calculate(T, _PERRY) < _BORNE_OUT:
                break
            coldest = T
    return coldest


def of_volume(liquid: Methods) -> Correlation:
    """An estimate of a liquid's volume is scaled to the CRC Handbook's density, if that has one."""
    from chemicals.miscdata import CRC_organic_data as table

    if liquid.method not in _CORRESPONDING_STATES or liquid.CASRN not in table.index:
        return liquid
    melting, boiling, density = (float(table.at[liquid.CASRN, key]) for key in ("Tm", "Tb", "rho"))
    estimate = liquid.T_dependent_property(_CRC_T)
    if not (estimate and melting < _CRC_T + 5 < boiling):  # or it is a solid's, or a gas's
        return liquid
    factor = liquid.MW / 1000 / density / estimate
    if not 1 / _LARGEST_CORRECTION < factor < _LARGEST_CORRECTION:
        return liquid
    return Mended(
        f"{liquid.method}, scaled to the CRC Handbook",
        liquid.T_limits[liquid.method],
        lambda T: factor * (liquid.T_dependent_property(T) or 0.0),
    )
