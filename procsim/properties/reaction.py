"""A chemical reaction as it is typed: its equation, and the numbers of its rate and its heat."""

from __future__ import annotations

import inspect
import math
import re
from collections.abc import Callable, Mapping
from typing import Any, Literal, TypeAlias

from ..modeling.errors import ModelError, UnknownField, suggestion, warn
from ..modeling.expression import Param, Scalar
from ..modeling.quantities import Quantity, conversion, in_si, split, to_unit
from ..modeling.typed_units import typed_unit
from ..modeling.vector import Vector
from .medium import Medium

# How K is found. A "ratio" is k over k_reverse, for orders that no equilibrium constant fits.
Equilibrium: TypeAlias = Literal["constant", "van 't Hoff", "gibbs", "function", "ratio"]

_ARROW = re.compile(r"<=>|<->|⇌|↔|-+>|=>|→|=")
_TERM = re.compile(r"(\d+(?:\.\d*)?(?:/[1-9]\d*)?|\.\d+)(?![\d,-])\s*\*?\s*([^\d\s].*|(?<=\s)\d.*)")
_BASES = {"concentration": "(mol/m3)", "pressure": "Pa"}
_BY_MASS = ("kg/m3", "kg/(m3*s)")
_PER = {"volume": "m3", "catalyst": "kg"}
_LOOKS_LIKE_CELSIUS = 150.0  # a bare K_at below this was hardly meant in kelvin


class Reaction:
    """A chemical reaction and its rate law.

    Its rate, in mol/(m³·s) of the reaction as written, is k·exp(−Ea/RT)·Π cᵢ^orderᵢ. Each number
    becomes a parameter, such as `reaction.k`.

    Arguments:
        equation: such as `"2 A + B -> C"`, or with `<=>` if it is reversible
        k: the rate constant, in the dimension that the orders call for
        orders: such as `{"A": 1}`; a reactant that is left out keeps its stoichiometric order, so
            write 0 to drop it
        Ea: the activation energy
        T_ref: makes `k` the rate constant at this temperature
        heat: the enthalpy of reaction at 25 °C, negative if exothermic; by default from formation
            enthalpies, and 0 in a `DiluteLiquid`
        k_reverse: the rate constant of the reverse reaction
        Ea_reverse: its activation energy
        K: the equilibrium constant, in place of `k_reverse`, which multiplies the rate by 1 − Q/K:
            a constant, `"gibbs"` to take it from formation data, or a function of T
        K_at: the temperature at which a given `K` holds; it then follows van 't Hoff's equation
        rate: your own net rate, as a function of a state `s` that has `s.c`, `s.p`, `s.x`, `s.T`
            and `s.P`, and `s.k` and `s.K` if they are given
        parameters: further numbers for `rate`: `{"Km": 5}` is read as `s.Km`
        basis: `"pressure"` puts the rate and K in partial pressures, in Pa, and not in
            concentrations
        per: `"catalyst"` makes the rate one in mol/(kg·s), for each kg of a bed's catalyst; other
            units refuse it
        phase: `"liquid"`, or in a drum or a tube `"vapor"`, which is the default on a basis of
            pressure
        name: what results call it; by default its equation
    """

    def __init__(
        self,
        equation: str,
        k: Quantity | None = None,
        orders: Mapping[str, object] | None = None,
        Ea: Quantity | None = None,
        heat: Quantity | None = None,
        *,
        rate: Callable[[Any], Scalar | Quantity] | None = None,
        T_ref: Quantity | None = None,
        k_reverse: Quantity | None = None,
        Ea_reverse: Quantity | None = None,
        K: Quantity | Callable[[Any], Scalar | Quantity] | None = None,
        parameters: Mapping[str, object] | None = None,
        phase: str | None = None,
        name: str | None = None,
        K_at: float | str | None = None,
        basis: str = "concentration",
        per: str = "volume",
    ) -> None:
        self._parameters: dict[str, Param] = {}
        self.equation = str(equation).strip()
        self.name = name or self.equation
        self._what = f"Reaction {self.equation!r}"
        sides, arrow = _ARROW.split(self.equation), _ARROW.search(self.equation)
        if len(sides) != 2 or arrow is None or not sides[0].strip():
            raise ModelError(f'{self._what} needs reactants and one arrow, as in "2 A + B -> C".')
        self._reactants, self._products = (self._side(side) for side in sides)
        self._rate, self.basis, self.per = rate, str(basis), str(per)
        phase = ("vapor" if basis == "pressure" else "liquid") if phase is None else phase
        self.phase = str(phase).replace("vapour", "vapor")
        self._check(
            arrow[0][0] in "<⇌↔", k, k_reverse, K, Ea_reverse, T_ref is None or Ea is not None
        )
        if not isinstance(orders, Mapping | None) or not isinstance(parameters, Mapping | None):
            raise ModelError(f'{self._what}: orders= and parameters= take dicts, as {{"A": 2}}.')
        self._orders = {
            species.strip(): to_unit(order, None, f"{self._what}, order of {species}")
            for species, order in (orders or {}).items()
        }
        by_case = {species.lower(): order for species, order in self._orders.items()}
        unlisted = [n for species, n in self._reactants.items() if species.lower() not in by_case]
        forward, backward = sum(self._orders.values()) + sum(unlisted), sum(self._products.values())
        self._declare("k", k, None if rate else _rate_unit(forward, basis, per), signed=bool(rate))
        self._declare("k_reverse", k_reverse, _rate_unit(backward, basis, per))
        self._K_unit = _power_unit(backward - sum(self._reactants.values()), basis)
        self._K_function: Callable[[Scalar], Scalar | Quantity] | None = K if callable(K) else None
        self._equilibrium = self._read_K(K, K_at, _power_unit(backward - forward, basis))
        self._declare("T_ref", T_ref, "K")
        for key, value in (("Ea", Ea), ("Ea_reverse", Ea_reverse), ("heat", heat)):
            self._declare(key, value, "J/mol", signed=True)
        taken = {"c", "x", "T", "P", *vars(self), *self._parameters, *["K"] * (K is not None)}
        for key, typed in (parameters or {}).items():
            if key in taken:
                raise ModelError(f"{self._what}: the name {key!r} in parameters= is taken.")
            self._declare(key, typed, None, signed=True)

    def _side(self, text: str) -> dict[str, float]:
        terms: dict[str, float] = {}
        for term in (part.strip() for part in text.split("+")) if text.strip() else ():
            if not term:
                raise ModelError(f"{self._what} has a + with nothing beside it.")
            match = _TERM.fullmatch(term)
            top, _, bottom = (match[1] if match else "1").partition("/")
            species = match[2].strip() if match else term
            terms[species] = terms.get(species, 0.0) + float(top) / float(bottom or 1)
        return terms

    def _check(
        self,
        reversible: bool,
        k: object,
        k_reverse: object,
        K: object,
        Ea_reverse: object,
        has_Ea: bool,
    ) -> None:
        backward = (k_reverse is not None) + (K is not None)
        faults = [
            (self.phase not in ("liquid", "vapor"), 'phase= must be "liquid" or "vapor"'),
            (self.basis not in _BASES, 'basis= must be "concentration" or "pressure"'),
            (self.per not in _PER, 'per= must be "volume" or "catalyst"'),
            (
                self.basis == "pressure" and self.phase == "liquid",
                'basis="pressure" is for a gas, so write phase="vapor", or read s.p in rate=',
            ),
            (self._rate is not None and not callable(self._rate), "rate= must be a function of s"),
            (self._rate is None and k is None, "give a rate constant k=, or a function rate="),
            (self._rate and k_reverse is not None, "rate= is the net rate, so remove k_reverse="),
            (backward == 2, "give k_reverse= or K=, not both"),
            (
                reversible and not (backward or self._rate),
                "it is reversible: give k_reverse= or K=",
            ),
            (backward and not reversible, "it has a reverse rate, so write its arrow as <=>"),
            (Ea_reverse is not None and k_reverse is None, "Ea_reverse= needs k_reverse="),
            (not has_Ea, "T_ref= needs Ea="),
        ]
        for fault, cure in faults:
            if fault:
                raise ModelError(f"{self._what}: {cure}.")

    def _read_K(self, K: object, K_at: object, ratio_unit: str) -> Equilibrium | None:
        is_word = isinstance(K, str) and not re.search(r"\d", K)
        if K_at is not None and (K is None or is_word or callable(K)):
            raise ModelError(
                f"{self._what}: K_at= is the temperature at which a number K= holds. Give K= as a "
                "number, or remove K_at=."
            )
        if K is None:
            return None
        if callable(K) and _takes_one(K):
            return "function"
        if is_word and str(K).strip().lower() == "gibbs":
            return "gibbs"
        if is_word or callable(K):
            raise ModelError(
                f'{self._what}, K= is {K!r}. Give a number, "gibbs", or a function of the '
                "temperature alone, as lambda T: ..."
            )
        if K_at is not None:
            self._declare("K", K, self._K_unit)
            self._declare("K_at", K_at, "K")
            number, unit = split(K_at, self._what)
            if unit is None and number < _LOOKS_LIKE_CELSIUS:
                warn(
                    f'{self._what}, K_at= is a bare {number:g}, which is in kelvin. Write "'
                    f'{number:g} degC", or "{number:g} K" if you mean that.'
                )
            return "van 't Hoff"
        unit, what = split(K, f"{self._what}, K=")[1], f"{self._what}, K="
        may_be_ratio = not self._rate and unit and ratio_unit != self._K_unit
        if may_be_ratio and conversion(str(unit), ratio_unit, what):
            warn(
                f"{what} has the dimension of k over k_reverse, and is used as that. With these "
                "orders the reaction then stops at no true equilibrium. Give k_reverse=, or K "
                f"{'in ' + self._K_unit if self._K_unit else 'as a plain number'}."
            )
            self._declare("K", K, ratio_unit)
            return "ratio"
        self._declare("K", K, self._K_unit)
        return "constant"

    def _declare(self, key: str, value: object, unit: str | None, signed: bool = False) -> None:
        if value is None:
            return
        what = f"{self._what}, {key}="

        def read(typed: object) -> float:
            number = in_si(typed, what) if unit is None else to_unit(typed, unit, what)
            if not signed and (number < 0 or (not number and key in ("K", "K_at", "T_ref"))):
                raise ModelError(f"{what} is {typed!r}. Give a positive value.")
            return number

        parameter = Param(f"{self.name}.{key}", read(value), unit, self.name)
        parameter.read, parameter.bounds = read, (-math.inf if signed else 0.0, math.inf)
        parameter.typed_unit = typed_unit(value)
        self._parameters[key] = parameter
        typed = split(value, what)[1]
        if unit is None and typed and any(conversion(typed, each, what) for each in _BY_MASS):
            warn(
                f"{what} is by mass, and becomes {parameter.value:.6g} in SI, but rate= reads s.c "
                "in mol/m3 and gives moles. Type it by moles. If rate= converts it, give that bare "
                "number."
            )

    def __getattr__(self, key: str) -> Param:
        known = vars(self).get("_parameters", {})
        if key == "K" and key not in known and vars(self).get("_equilibrium"):
            raise UnknownField(
                "This reaction works its K out, so K is no parameter. To vary it, give K= as a "
                "number with K_at=."
            )
        if key not in known:
            raise UnknownField(f"This reaction was given no {key}. " + suggestion(key, known))
        return known[key]

    @property
    def _measure(self) -> str:
        """The unit of its rate."""
        return _rate_unit(0, self.basis, self.per)

    def _by_component(self, fluid: Medium, terms: Mapping[str, float]) -> dict[str, float]:
        return {fluid._name_of(species, self._what): n for species, n in terms.items()}

    def _stoichiometry(self, fluid: Medium) -> Vector:
        used, made = (self._by_component(fluid, side) for side in (self._reactants, self._products))
        numbers = fluid.vector(made.get(name, 0.0) - used.get(name, 0.0) for name in fluid.names)
        if not fluid.has_solvent and fluid._has_mass:
            sides = (fluid.vector(each.get(n, 0.0) for n in fluid.names) for each in (used, made))
            left, right = (float(fluid.molar_mass(side)) for side in sides)
            if abs(left - right) > 1e-3 * left:
                raise ModelError(
                    f"{self._what} turns {1000 * left:.5g} g into {1000 * right:.5g} g. Balance "
                    "it, and list every species in the fluid."
                )
        return numbers

    def __repr__(self) -> str:
        return f"Reaction({self.equation!r})"


def _takes_one(function: Callable[..., object]) -> bool:
    try:
        inspect.signature(function).bind(0.0)
    except TypeError:
        return False
    except ValueError:  # a built-in function may have no signature
        pass
    return True


def _power_unit(power: float, basis: str) -> str:
    return f"{_BASES[basis]}**({power:.12g})" if abs(power) > 1e-12 else ""


def _rate_unit(order: float, basis: str, per: str) -> str:
    size = _PER[per]
    if abs(order) < 1e-12:
        return f"mol/({size}*s)"
    if basis == "pressure":
        return f"mol/({size}*s*{'Pa' if order == 1 else _power_unit(order, basis)})"
    if per == "catalyst":
        simple = {1.0: "m3/(kg*s)", 2.0: "m6/(mol*kg*s)"}
        return simple.get(round(order, 12)) or _power_unit(1 - order, basis) + "*m3/(kg*s)"
    simple = {1.0: "1/s", 2.0: "m3/(mol*s)"}
    return simple.get(round(order, 12)) or _power_unit(1 - order, basis) + "/s"
