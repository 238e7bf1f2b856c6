"""One pure chemical: a user's own data, over or in place of thermo's."""

from __future__ import annotations

import copy
import math
from functools import cached_property

from ..modeling.errors import ModelError, warn
from ..modeling.expression import Scalar
from ..modeling.quantities import ATMOSPHERE, GAS_CONSTANT, Quantity, to_any_unit
from . import databank, entropy, names, overlay
from .antoine import Antoine
from .curve import Curve, constant
from .roots import brent

REFERENCE_T = 298.15  # K; the ideal gas has zero enthalpy here, and at 1 atm zero entropy
_HOTTEST = 5000.0  # K; no vessel may be hotter

# The units that each datum may be given in. A bare number is in the first.
_UNITS = {
    "molar_mass": ["kg/mol"],
    "density": ["kg/m3", "mol/m3"],
    "heat_capacity": ["J/(mol*K)", "J/(kg*K)"],
    "vapor_heat_capacity": ["J/(mol*K)", "J/(kg*K)"],
    "latent_heat": ["J/mol", "J/kg"],
    "boiling_point": ["K"],
    "critical_temperature": ["K"],
    "critical_pressure": ["Pa"],
    "acentric_factor": [""],
    "formation_enthalpy": ["J/mol", "J/kg"],
    "formation_gibbs": ["J/mol", "J/kg"],
    "compressibility": ["1/Pa"],
    "r": [""],
    "q": [""],
    "viscosity": ["Pa*s"],
    "vapor_viscosity": ["Pa*s"],
    "conductivity": ["W/(m*K)"],
    "vapor_conductivity": ["W/(m*K)"],
}
# Each transport property, by the name that messages give it.
_TRANSPORT = {
    "viscosity": "liquid viscosity",
    "vapor_viscosity": "gas viscosity",
    "conductivity": "liquid thermal conductivity",
    "vapor_conductivity": "gas thermal conductivity",
}
_PITZER = (0.291, -0.080)  # Pitzer's critical compressibility, as a line in the acentric factor
_SIGNED = {"acentric_factor", "formation_enthalpy", "formation_gibbs"}


class Component:
    """A chemical whose data you give, in part or in whole. The rest is thermo's, if it has any.

    Under a name that could mean several things, it takes no other chemical's data in silence. Each
    property that you give is a constant.

    Arguments:
        name: any name; if it is a known chemical's, that chemical's data fill the gaps
        antoine: a `ps.Antoine`, for its vapour pressure
        molar_mass: in kg/mol
        density: of the liquid
        heat_capacity: of the liquid
        vapor_heat_capacity: of the gas at low pressure
        latent_heat: at the normal boiling point
        boiling_point: at 1 atm; with `latent_heat` and no `antoine`, it gives the vapour pressure
            by Clausius–Clapeyron
        critical_temperature: for the cubic equations
        critical_pressure: for the cubic equations
        acentric_factor: for the cubic equations
        formation_enthalpy: of the ideal gas at 25 °C
        formation_gibbs: of the ideal gas at 25 °C and 1 bar
        viscosity: of the liquid, in Pa·s
        vapor_viscosity: of the gas at low pressure
        conductivity: the liquid's thermal conductivity, in W/(m·K)
        vapor_conductivity: that of the gas at low pressure
        compressibility: of the liquid, in 1/Pa; it sets the pressure of a drum that is full
        r: UNIQUAC's volume
        q: UNIQUAC's area
    """

    def __init__(
        self,
        name: str,
        antoine: Antoine | None = None,
        *,
        molar_mass: Quantity | None = None,
        density: Quantity | None = None,
        heat_capacity: Quantity | None = None,
        vapor_heat_capacity: Quantity | None = None,
        latent_heat: Quantity | None = None,
        boiling_point: Quantity | None = None,
        critical_temperature: Quantity | None = None,
        critical_pressure: Quantity | None = None,
        acentric_factor: Quantity | None = None,
        formation_enthalpy: Quantity | None = None,
        viscosity: float | str | None = None,
        vapor_viscosity: float | str | None = None,
        conductivity: float | str | None = None,
        vapor_conductivity: float | str | None = None,
        formation_gibbs: float | str | None = None,
        compressibility: float | str | None = None,
        r: float | None = None,
        q: float | None = None,
    ) -> None:
        typed = {key: value for key, value in locals().items() if key in _UNITS}
        if not isinstance(name, str) or not name.strip():
            raise ModelError(f"A component needs a name first, as a string, and got {name!r}.")
        if not isinstance(antoine, Antoine | None):
            raise ModelError(f"{name}: antoine= is {antoine!r}. Write ps.Antoine(A, B, C).")
        self.name, self._antoine = name.strip(), antoine
        given = [key for key in _UNITS if typed[key] is not None]
        # These two tell which chemical is meant, and the others may need its molar mass.
        telling = [key for key in ("molar_mass", "boiling_point") if key in given]
        self._own: dict[str, float] = {key: self._read(key, typed[key]) for key in telling}
        self._record = overlay.beneath(
            self.name,
            given + ["antoine"] * bool(antoine),
            self._own.get("molar_mass"),
            self._own.get("boiling_point") or (antoine.boiling_point if antoine else None),
        )
        if self._record:
            self.name = names.shown_name(self.name, self._record)
        self.cas = self._record.cas if self._record else None
        self._transport_curves: dict[str, Curve | None] = {}
        self._own |= {key: self._read(key, typed[key]) for key in given}
        if antoine:
            self._check(antoine)

    def _read(self, key: str, typed: object) -> float:
        """The datum per mole; a density becomes a molar volume."""
        what = f"{self.name}, {key}="
        number, unit = to_any_unit(typed, _UNITS[key], what)
        if number <= 0 and key not in _SIGNED:
            raise ModelError(f"{what} is {typed!r}. Give a value above zero.")
        if key == "molar_mass":
            return checked_molar_mass(number, typed, what)
        grams = self._constant("molar_mass") if "kg" in unit else 1.0
        return grams / number if key == "density" else grams * number

    def _check(self, antoine: Antoine) -> None:
        found = antoine.boiling_point
        known = self._own.get("boiling_point") or (self._record and self._record.boiling_point)
        if known and abs(found - known) > 0.03 * known:
            cause = f"give a boiling point of {found:.5g} K, but it boils at {known:.5g} K"
        elif not -200 < antoine.kelvin_offset < 60 or not 0 < found < math.inf:
            cause = "are unlike those of any real liquid"
        else:
            return
        warn(
            f"{self.name}: Antoine's constants, read in {antoine.units}, {cause}. Check their "
            "units (P= and T=), and whether they are for log10 or ln (base=)."
        )

    def _lacks(self, what: str, argument: str) -> ModelError:
        return ModelError(
            f"No {what} is known for {self.name}. Give it with "
            f'ps.Component("{self.name}", {argument}=...).'
        )

    def _known(self, key: str) -> float | None:
        return self._own.get(key, getattr(self._record, key, None))

    def _constant(self, key: str) -> float:
        if (value := self._known(key)) is None:
            raise self._lacks(key.replace("_", " "), key)
        return value

    def _curve(self, key: str, attribute: str) -> Curve | None:
        if key in self._own:
            curve = constant(f"{key}[{self.name}]", self._own[key])
            curve.source = f"{key.replace('_', ' ')} (given)"
            return curve
        if found := getattr(self._record, attribute, None):
            found = copy.copy(found)
            found.component = self.name
        return found

    @property
    def _is_light_gas(self) -> bool:
        return (self._known("critical_temperature") or math.inf) < databank.LIGHT_GAS_BELOW

    @cached_property
    def _boiling_point(self) -> float | None:
        return self._antoine.boiling_point if self._antoine else self._known("boiling_point")

    @cached_property
    def _latent_heat(self) -> float | None:
        """At the boiling point."""
        T = self._boiling_point
        if "latent_heat" in self._own or T is None or math.inf == T:
            return self._own.get("latent_heat")
        if self._record and (found := self._record.latent_heat(self._record.boiling_point or T)):
            return found
        return GAS_CONSTANT * T * T * self._antoine._log_slope(T) if self._antoine else None

    @cached_property
    def _volatility(self) -> Curve | None:
        given = self._antoine or "boiling_point" in self._own
        return None if given else self._curve("", "volatility")

    def _log_vapor_pressure(self, T: Scalar) -> Scalar:
        if self._volatility:
            return self._volatility(T) / T
        if self._antoine:
            return self._antoine._log_pressure(T) + self._antoine_range(T)
        if not (self._boiling_point and self._latent_heat):
            raise self._lacks("vapour pressure", "antoine")
        slope = self._latent_heat / GAS_CONSTANT
        return math.log(ATMOSPHERE) + slope * (1 / self._boiling_point - 1 / T)

    @cached_property
    def _antoine_range(self) -> Curve:
        """Zero, as a curve that carries the range of validity into a run."""
        curve = constant(f"Antoine range[{self.name}]", 0.0)
        curve.component, curve.source = self.name, "vapour pressure (Antoine)"
        curve.valid = (self._antoine and self._antoine.valid) or curve.valid  # type: ignore[assignment]
        return curve

    @cached_property
    def _liquid_volume(self) -> Curve:
        if curve := self._curve("density", "liquid_volume"):
            return curve
        raise self._lacks("liquid density", "density")

    @cached_property
    def _heat_capacities(self) -> tuple[Curve, Curve] | None:
        """The liquid's and the gas's. Where only one is known, it serves for both."""
        liquid = self._curve("heat_capacity", "liquid_heat_capacity")
        gas = self._curve("vapor_heat_capacity", "vapor_heat_capacity") or liquid
        return (liquid or gas, gas) if gas else None

    @cached_property
    def _enthalpies(self) -> tuple[Curve, Curve]:
        """The liquid's and the ideal gas's, which differ by the latent heat where it boils."""
        if self._heat_capacities is None:
            raise self._lacks("heat capacity", "heat_capacity")
        liquid, gas = self._heat_capacities
        vapor = gas.integral(f"h_gas[{self.name}]", (REFERENCE_T, 0.0))
        T = self._boiling_point or REFERENCE_T
        anchor = (T, vapor(T) - (self._latent_heat or 0.0))
        return liquid.integral(f"h_liquid[{self.name}]", anchor), vapor

    @cached_property
    def _gas_entropy(self) -> Curve:
        """The ideal gas's at 1 atm, as a curve in ln T."""
        cp = self._enthalpies[1].derivative()
        return entropy.of_heating(f"s_gas[{self.name}]", cp, (REFERENCE_T, 0.0))

    @cached_property
    def _liquid_entropy(self) -> Curve:
        """A curve in ln T, below the gas's by the latent heat over T where it boils."""
        cp, T = self._enthalpies[0].derivative(), self._boiling_point or REFERENCE_T
        anchor = (T, self._gas_entropy(math.log(T)) - (self._latent_heat or 0.0) / T)
        return entropy.of_heating(f"s_liquid[{self.name}]", cp, anchor)

    @cached_property
    def _latent_heat_ends(self) -> float | None:
        """The temperature above which a dissolved light gas has the enthalpy of its gas."""
        liquid, gas = self._enthalpies
        if not self._is_light_gas or liquid(_HOTTEST) <= gas(_HOTTEST):
            return None
        boiling = self._boiling_point or REFERENCE_T
        if liquid(boiling) >= gas(boiling):
            return boiling
        return brent(lambda T: liquid(T) - gas(T), boiling, _HOTTEST)

    def _has_transport(self, key: str) -> bool:
        return self._find_transport(key) is not None

    def _transport(self, key: str) -> Curve:
        """One of `_TRANSPORT`. The curve of the liquid's viscosity is that of its logarithm."""
        if curve := self._find_transport(key):
            return curve
        raise self._lacks(_TRANSPORT[key], key)

    def _find_transport(self, key: str) -> Curve | None:
        if key not in self._transport_curves:
            curve = self._curve(key, "log_viscosity" if key == "viscosity" else key)
            if key == "viscosity" and key in self._own:
                curve = constant(f"ln viscosity[{self.name}]", math.log(self._own[key]))
            if (
                curve
                and "LETSOU_STIEL" in curve.source
                and key == "viscosity"
                and not self._is_light_gas
            ):
                warn(
                    f"{self.name}: the data bank has no viscosity for its liquid. The estimate, "
                    "Letsou and Stiel's, is meant for a hot one, and is often 3 to 100 times too "
                    f'low for a cold one. Give ps.Component({self.name!r}, viscosity="... cP").'
                )
            self._transport_curves[key] = curve
        return self._transport_curves[key]

    @cached_property
    def _critical_compressibility(self) -> float:
        """The data bank's, or else Pitzer's estimate."""
        if self._record and self._record.critical_compressibility:
            return self._record.critical_compressibility
        return _PITZER[0] + _PITZER[1] * self._constant("acentric_factor")

    @property
    def _critical_volume(self) -> float:
        Tc, Pc = self._constant("critical_temperature"), self._constant("critical_pressure")
        return self._critical_compressibility * GAS_CONSTANT * Tc / Pc

    def _sources(self) -> list[str]:
        found = [f"found as {self._record.description}"] if self._record else []
        if self._antoine or self._volatility is None:
            method = "Antoine, given" if self._antoine else "Clausius–Clapeyron"
            found.append(f"vapour pressure ({method})")
        curves = [self._volatility, self._curve("density", "liquid_volume")]
        curves += self._heat_capacities or ()
        for curve in dict.fromkeys(curve for curve in curves if curve):
            low, high = curve.valid
            span = f", from {low:.4g} K" + (f" to {high:.4g} K" if high < math.inf else "")
            found.append(curve.source + (span if low > -math.inf else ""))
        for key in _UNITS:
            # Transport curves are fitted only on demand, so only given values are listed.
            if "capacity" in key or key == "density" or key in _TRANSPORT.keys() - self._own:
                continue
            value = self._latent_heat if key == "latent_heat" else self._known(key)
            origin = "given" if key in self._own else "thermo" if self._record else "from Antoine"
            if value is not None:
                found.append(f"{key.replace('_', ' ')} {value:.6g} {_UNITS[key][0]} ({origin})")
        return [line.replace("  ", " ") for line in found]

    def __repr__(self) -> str:
        return f"Component({self.name!r})"


def checked_molar_mass(number: float, typed: object, what: str) -> float:
    if number >= 1 and not isinstance(typed, str) and not hasattr(typed, "units"):
        raise ModelError(
            f'{what} is {typed}, but a bare number is in kg/mol. Write "{typed} g/mol".'
        )
    return number
