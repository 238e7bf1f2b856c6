"""One chemical's constants in the thermo and chemicals libraries, and its fitted correlations."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Mapping
from functools import cached_property
from typing import Any

import numpy as np

from ..modeling.quantities import GAS_CONSTANT
from . import data_checks, heat_capacity, transport_data
from .curve import Curve, fit
from .stored import stored, stored_curve, stored_number

# Below this critical temperature a component is a light gas, expected to be supercritical.
LIGHT_GAS_BELOW = 320.0  # K
WATER = "7732-18-5"
# Formic, acetic, propionic, butyric, isobutyric and acrylic acid, and hydrogen fluoride.
_ASSOCIATING = {"64-18-6", "64-19-7", "79-09-4", "107-92-6", "79-31-2", "79-10-7", "7664-39-3"}

# Liquids' transport curves end at this reduced temperature, short of their critical anomalies.
_TRANSPORT_REACH = 0.95
_TRANSPORT_TOLERANCE = 1e-4  # relative; the data themselves are good to about 1e-2
_LEAST_SPAN = 0.15  # of its lowest temperature; a narrower correlation gives no trend to extend


@functools.cache
def record(cas: str) -> Record:
    return Record(stored(["constants", cas], lambda: _constants(cas)))


def _constants(cas: str) -> dict[str, str | float | None]:
    from chemicals import acentric, critical, phase_change
    from chemicals.identifiers import search_chemical

    found = search_chemical(cas)
    return {
        "name": found.common_name,
        "cas": found.CASs,
        "formula": found.formula,
        "MW": found.MW,
        "Tb": phase_change.Tb(found.CASs),
        "Tc": critical.Tc(found.CASs),
        "Pc": critical.Pc(found.CASs),
        "omega": acentric.omega(found.CASs),
    }


class Record:
    """What thermo holds on one chemical. A curve follows its default correlation, if sound."""

    def __init__(self, found: Mapping[str, Any]) -> None:
        self.name: str = found["name"]
        self.cas: str = found["cas"]
        self.formula: str = found["formula"]
        self.molar_mass: float = found["MW"] / 1000
        self.boiling_point: float | None = found["Tb"]
        self.critical_temperature: float | None = found["Tc"]
        self.critical_pressure: float | None = found["Pc"]
        self.acentric_factor: float | None = found["omega"]

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if not key.startswith("_")}

    @property
    def description(self) -> str:
        return f"{self.name}, {self.formula}"

    @stored_number
    def formation_enthalpy(self) -> float | None:
        from chemicals.reaction import Hfg

        return Hfg(self.cas)

    @stored_number
    def associated_formation_enthalpy(self) -> float | None:
        """The liquid's, where a latent heat to a vapour of dimers cannot give it from the gas's."""
        from chemicals.reaction import Hfl

        return Hfl(self.cas) if self.cas in _ASSOCIATING else None

    def _correlation(self, kind: str, *constants: str, **more: object) -> Any:
        import thermo
        from chemicals.elements import similarity_variable, simple_formula_parser

        grams = 1000 * self.molar_mass
        known = {
            "MW": grams,
            "Tb": self.boiling_point,
            "Tc": self.critical_temperature,
            "Pc": self.critical_pressure,
            "omega": self.acentric_factor,
            "similarity_variable": similarity_variable(simple_formula_parser(self.formula), grams),
        }
        given = {name: known[name] for name in constants}
        return getattr(thermo, kind)(CASRN=self.cas, **given, **more)

    def _fitted(
        self,
        what: str,
        correlation: Any,
        reach: float | None,
        transform: Callable[[float, float], float] | None = None,
        tolerance: float = 1e-6,
        *,
        logarithm: bool = False,
        level_ends: bool = True,
    ) -> Curve | None:
        """Fit up to the reduced temperature `reach`, or with None as far as the data go.

        The curve is of the value, of its `logarithm`, or of a `transform` to T times a logarithm.
        """
        if correlation.method is None:
            return None
        low, high = correlation.T_limits[correlation.method]
        critical = self.critical_temperature
        if reach is None or critical is None:
            start, end = min(max(low, 20.0), 150.0), min(high, 3000.0)
        else:
            start, end = min(max(low, 0.2 * critical), 0.45 * critical), reach * critical

        def value(T: float) -> float:
            found = correlation.T_dependent_property(T)
            if found is None or not found > 0:
                raise ValueError(T)
            return math.log(found) if logarithm else transform(T, found) if transform else found

        def allowed(T: np.ndarray, values: np.ndarray) -> np.ndarray:
            loose = np.where((low > T) | (high < T), 30.0, 1.0)
            return tolerance * loose * (1.0 if logarithm else T if transform else np.abs(values))

        joints = (low, *getattr(correlation, "joints", ()), high)
        inner = [limit for limit in joints if start + 1 < limit < end - 1]
        for breaks in ([start, *inner, end], [max(start, low) + 1e-6, min(end, high) - 1e-6]):
            try:
                curve = fit(f"{what}[{self.name}]", value, breaks, allowed, level_ends)
            except (ValueError, IndexError, ArithmeticError):  # no extrapolation: keep to the data
                continue
            is_gas = reach is not None and (critical or math.inf) < LIGHT_GAS_BELOW
            curve.valid = (low, math.inf if is_gas else min(high, end))
            curve.source = f"{what} (thermo, {correlation.method})"
            return curve
        return None

    @cached_property
    def _vapor_pressure(self) -> Any:
        return self._correlation("VaporPressure", "Tb", "Tc", "Pc", "omega")

    @stored_curve
    def volatility(self) -> Curve | None:
        """T·ln(Psat/Pa), which is nearly straight, and extends as Clausius and Clapeyron say."""
        curve = self._fitted(
            "vapour pressure",
            self._vapor_pressure,
            1.0,
            lambda T, P: T * math.log(P),
            level_ends=False,
        )
        if curve:
            coldest = data_checks.coldest_borne_out(
                self._vapor_pressure, lambda T: math.exp(curve(T) / T)
            )
            curve.valid = min(curve.valid[0], coldest), curve.valid[1]
        return curve

    @stored_number
    def critical_volume(self) -> float | None:
        from chemicals.critical import Vc

        return Vc(self.cas)

    @property
    def critical_compressibility(self) -> float | None:
        Vc, Tc, Pc = self.critical_volume, self.critical_temperature, self.critical_pressure
        return Vc * Pc / (GAS_CONSTANT * Tc) if Vc and Tc and Pc else None

    def _shape(self) -> dict[str, float | None]:
        """The constants beyond Tc and Pc that thermo's estimates take."""
        from chemicals.dipole import dipole_moment

        Vc, Zc = self.critical_volume, self.critical_compressibility
        return {"Vc": Vc, "Zc": Zc, "dipole": dipole_moment(self.cas)}

    @stored_curve
    def liquid_volume(self) -> Curve | None:
        constants = ("MW", "Tb", "Tc", "Pc", "omega")
        correlation = self._correlation("VolumeLiquid", *constants, **self._shape())
        return self._fitted("liquid density", data_checks.of_volume(correlation), 0.98)

    @cached_property
    def _gas_heat_capacity(self) -> Any:
        return self._correlation("HeatCapacityGas", "MW", "similarity_variable")

    @stored_curve
    def vapor_heat_capacity(self) -> Curve | None:
        correlation = heat_capacity.into_the_heat(self._gas_heat_capacity)
        return self._fitted("gas heat capacity", correlation, None, tolerance=2e-5)

    @stored_curve
    def liquid_heat_capacity(self) -> Curve | None:
        constants = ("MW", "similarity_variable", "Tc", "omega")
        correlation = self._correlation(
            "HeatCapacityLiquid", *constants, Cpgm=self._gas_heat_capacity
        )
        sound = heat_capacity.of_liquid(correlation)
        return self._fitted("liquid heat capacity", sound, 0.95, tolerance=2e-5)

    def _transport(
        self, what: str, correlation: Any, fitted: Callable[[str, Any], Curve | None]
    ) -> Curve | None:
        """The curve of the best of thermo's methods that has a useful range and can be fitted."""
        for method in data_checks.best_first(correlation):
            low, high = correlation.T_limits[method]
            correlation.method = method
            wide = high - low >= _LEAST_SPAN * low
            if wide and (curve := fitted(what, correlation)):
                return curve
        return None

    def _of_liquid(self, what: str, correlation: Any, logarithm: bool = False) -> Curve | None:
        return self._fitted(
            what, correlation, _TRANSPORT_REACH, tolerance=_TRANSPORT_TOLERANCE, logarithm=logarithm
        )

    def _of_gas(self, what: str, correlation: Any) -> Curve | None:
        sound = transport_data.of_gas(correlation, self.critical_temperature)
        return self._fitted(what, sound, None, tolerance=_TRANSPORT_TOLERANCE, level_ends=False)

    @stored_curve
    def log_viscosity(self) -> Curve | None:
        """Of the saturated liquid's, in Pa·s."""

        def fitted(what: str, correlation: Any) -> Curve | None:
            sound = transport_data.of_liquid_viscosity(correlation, self.critical_temperature)
            return self._of_liquid(what, sound, logarithm=True)

        constants = ("MW", "Tc", "Pc", "omega")
        correlation = self._correlation("ViscosityLiquid", *constants, Vc=self.critical_volume)
        return self._transport("liquid viscosity", correlation, fitted)

    @stored_curve
    def conductivity(self) -> Curve | None:
        constants = ("MW", "Tb", "Tc", "Pc", "omega")
        correlation = self._correlation("ThermalConductivityLiquid", *constants)
        return self._transport("liquid thermal conductivity", correlation, self._of_liquid)

    def _gas_viscosity(self) -> Any:
        shape = {name: value for name, value in self._shape().items() if name != "Vc"}
        return self._correlation("ViscosityGas", "MW", "Tc", "Pc", **shape)

    @stored_curve
    def vapor_viscosity(self) -> Curve | None:
        return self._transport("gas viscosity", self._gas_viscosity(), self._of_gas)

    @stored_curve
    def vapor_conductivity(self) -> Curve | None:
        constants = ("MW", "Tb", "Tc", "Pc", "omega")
        more = {**self._shape(), "Cpgm": self._gas_heat_capacity, "mug": self._gas_viscosity()}
        correlation = self._correlation("ThermalConductivityGas", *constants, **more)
        return self._transport("gas thermal conductivity", correlation, self._of_gas)

    def latent_heat(self, T: float) -> float | None:
        constants = ("Tb", "Tc", "Pc", "omega", "similarity_variable")
        return stored(
            ["latent_heat", self.cas, float(T)],
            lambda: self._correlation("EnthalpyVaporization", *constants).T_dependent_property(T),
        )
