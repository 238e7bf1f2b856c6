"""Mends thermo's default heat capacities where its own other data show them to be poor."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

_ROOM = 298.15  # K
_WARM = 330.0  # K; far enough from room temperature for two values to give a slope
_HOT = 1500.0  # K
_WIDE = ("TRCIG", "WEBBOOK_SHOMATE", "JANAF", "POLING_POLY", "JOBACK")
_BEST_ESTIMATE = "ROWLINSON_POLING"
_ESTIMATES = ("DADGOSTAR_SHAW", _BEST_ESTIMATE, "ROWLINSON_BONDI")
_MEASURED = ("CRCSTD", "POLING_CONST")  # one value each, at 25 °C
_HOT_LIQUID, _NEARLY_CRITICAL = 0.75, 0.95  # reduced temperatures
_NEAR = 0.1  # the share by which an estimate may miss a measurement, and stand
_ASTRAY = 1.3  # an extrapolation that is further from the estimate, by their ratio, is dropped
_SLIP = 1.55  # and so is a measurement that is this many times both estimates

Values: TypeAlias = Callable[[float], float]


@dataclass
class Mended:
    """Stands in for one of thermo's correlations. Its slope may jump at the `joints`."""

    method: str
    limits: tuple[float, float]
    T_dependent_property: Values
    joints: tuple[float, ...] = ()

    @property
    def T_limits(self) -> dict[str, tuple[float, float]]:
        return {self.method: self.limits}


def into_the_heat(gas: Any) -> Any:
    """A reference equation may end at 450 K. Beyond it, follow the rise of a wider correlation."""
    if gas.method is None:
        return gas
    low, high = gas.T_limits[gas.method]
    spans = {name: gas.T_limits[name] for name in _WIDE if name in gas.all_methods}
    wider = [(name, end) for name, (start, end) in spans.items() if start < high < end - 100]
    if high >= _HOT or not wider:
        return gas
    name, end = wider[0]
    shift = gas.T_dependent_property(high) - gas.calculate(high, name)

    def value(T: float) -> float:
        return gas.T_dependent_property(T) if high >= T else gas.calculate(T, name) + shift

    return Mended(f"{gas.method}, then {name}", (low, min(end, 2000.0)), value, (high,))


def of_liquid(liquid: Any) -> Any:
    """Drop a table that is wildly high, and put any measurements before an estimate."""
    if _BEST_ESTIMATE in liquid.all_methods and liquid.method == "VDI_TABULAR":
        low, high = liquid.T_limits[liquid.method]
        tried = np.linspace(low, max(low, min(high, 0.85 * liquid.Tc)), 20).tolist()
        ratios = [
            liquid.T_dependent_property(T) / liquid.calculate(T, _BEST_ESTIMATE) for T in tried
        ]
        if max(ratios) > 2.5:
            liquid.method = _BEST_ESTIMATE
    measured = [name for name in _MEASURED if name in liquid.all_methods]
    if measured and liquid.method == "VDI_TABULAR" and liquid.T_limits[liquid.method][0] > _WARM:
        return _down_to_room(liquid, measured[0])
    if liquid.method not in _ESTIMATES:
        return _within_reason(liquid)
    estimate = _estimated(liquid, measured)
    is_crcs = estimate.method.endswith(_MEASURED[0])  # the one table that ranks above Perry's
    return estimate if is_crcs else _of_perry(liquid, estimate) or estimate


def _continued(liquid: Any, name: str, limits: tuple[float, float], data: Values) -> Mended:
    """Beyond their ends, `data` go on in proportion to the best estimate."""
    low, high = limits

    def value(T: float) -> float:
        end = min(max(T, low), high)
        shape = [liquid.calculate(each, _BEST_ESTIMATE) for each in (T, end)]
        return data(end) * shape[0] / shape[1]

    return Mended(name, limits, value, limits)


def _within_reason(liquid: Any) -> Any:
    """thermo extends data along their last slope, which may treble them by the boiling point."""
    if liquid.method is None or _BEST_ESTIMATE not in liquid.all_methods:
        return liquid
    limits, hot = liquid.T_limits[liquid.method], _HOT_LIQUID * liquid.Tc
    if hot <= limits[1]:
        return liquid
    sound = _continued(liquid, liquid.method, limits, liquid.T_dependent_property)
    ratio = (liquid.T_dependent_property(hot) or 0.0) / sound.T_dependent_property(hot)
    return liquid if 1 / _ASTRAY < ratio < _ASTRAY else sound


def _of_perry(liquid: Any, estimate: Mended) -> Mended | None:
    """Table 2-153 of Perry's Handbook, which thermo passes over, if the estimate misses it."""
    from chemicals.dippr import EQ100
    from chemicals.heat_capacity import Cp_data_Perry_Table_153_100 as table

    if liquid.CASRN not in table.index or _BEST_ESTIMATE not in liquid.all_methods:
        return None
    row = table.loc[[liquid.CASRN]].iloc[0]
    limits = float(row["Tmin"]), min(float(row["Tmax"]), _NEARLY_CRITICAL * liquid.Tc)
    terms = [float(row[name]) / 1000 for name in "ABCDE"]  # the table is for a kmol
    found = _continued(liquid, "Perry's table 2-153", limits, lambda T: EQ100(T, *terms))
    T = min(max(_ROOM, limits[0]), limits[1])
    if _is_near(estimate.T_dependent_property(T), found.T_dependent_property(T)):
        return None
    return replace(found, limits=liquid.T_limits[_BEST_ESTIMATE])


def _is_near(value: float | None, wanted: float) -> bool:
    return abs((value or wanted) / wanted - 1) < _NEAR


def _estimated(liquid: Any, measured: list[str]) -> Any:
    """The default stands if it is near a measurement at 25 °C, or else the best estimate."""
    critical, default = liquid.Tc or np.inf, liquid.method
    T, has_best = min(_ROOM, _HOT_LIQUID * critical), _BEST_ESTIMATE in liquid.all_methods
    first = liquid.T_dependent_property(T)
    best = liquid.calculate(T, _BEST_ESTIMATE) if has_best else first
    if not measured or critical < 1.2 * _ROOM:
        if has_best and not _is_near(first, best):
            liquid.method = _BEST_ESTIMATE
        return liquid
    wanted, first = liquid.calculate(_ROOM, measured[0]), liquid.T_dependent_property(_ROOM)
    if _is_near(first, wanted):
        return liquid
    if has_best:
        liquid.method = _BEST_ESTIMATE
    if not liquid.T_dependent_property(_ROOM):
        liquid.method = default
    factor = wanted / liquid.T_dependent_property(_ROOM)
    if min(factor, wanted / first) > _SLIP:
        return liquid
    return Mended(
        f"{liquid.method}, scaled to {measured[0]}",
        liquid.T_limits[liquid.method],
        lambda T: factor * (liquid.T_dependent_property(T) or 0.0),
    )


def _down_to_room(liquid: Any, measured: str) -> Mended:
    """A table may start at the boiling point. Below it, follow a line to the measured value."""
    low, high = liquid.T_limits[liquid.method]
    at_room = liquid.calculate(_ROOM, measured)
    slope = (liquid.T_dependent_property(low) - at_room) / (low - _ROOM)

    def value(T: float) -> float:
        return liquid.T_dependent_property(T) if low <= T else at_room + slope * (T - _ROOM)

    limits = (liquid.T_limits[measured][0], high)
    return Mended(f"{measured}, then {liquid.method}", limits, value, (low,))
