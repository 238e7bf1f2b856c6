"""A chemical reaction: its stoichiometry, its rate and its heat."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Container, Mapping
from types import SimpleNamespace
from typing import Any

from ..modeling.errors import ModelError, UnknownField, suggestion
from ..modeling.expression import Expr, Param, Value
from ..modeling.functions import exp
from ..modeling.quantities import ATMOSPHERE, GAS_CONSTANT, in_si, to_unit
from ..modeling.smooth import at_least, pick, positive_power
from ..modeling.vector import Vector
from .component import REFERENCE_T
from .medium import Medium

_ARROW = re.compile(r"<=>|<->|⇌|↔|-+>|=>|→|=")
_TERM = re.compile(r"(\d+(?:\.\d*)?(?:/[1-9]\d*)?|\.\d+)(?![\d,-])\s*\*?\s*([^\d\s].*|(?<=\s)\d.*)")
# Below this concentration a rate of order under 1 turns linear, so that it ends with its reactant.
_TRACE = 1e-7  # mol/m³


class Reaction:
    """A reaction such as "2 A + B -> C", or with "<=>" a reversible one.

    Its rate, in mol/(m³·s) of the reaction as written, is k·exp(−Ea/RT)·Π cᵢ^orderᵢ. Orders are
    the stoichiometric numbers unless `orders` says otherwise. With `T_ref`, k is the rate constant
    at that temperature. A reversible reaction takes `k_reverse` (and `Ea_reverse`), or an
    equilibrium constant `K` in concentrations.

    `rate` replaces all that by a function of a state `s`, which has `s.c`, `s.x`, `s.T` and `s.P`,
    and `s.k` if k is given. `parameters` adds numbers that a run can change, read as `s.name`.

    `heat` is the enthalpy of reaction at 25 °C, negative if exothermic. In a drum, `phase` says
    whether it runs in the "liquid" or the "vapor". Each number becomes a parameter: `reaction.k`.
    """

    def __init__(
        self,
        equation: str,
        k: Any = None,
        orders: Mapping[str, Any] | None = None,
        Ea: Any = None,
        heat: Any = None,
        *,
        rate: Callable[[Any], Any] | None = None,
        T_ref: Any = None,
        k_reverse: Any = None,
        Ea_reverse: Any = None,
        K: Any = None,
        parameters: Mapping[str, Any] | None = None,
        phase: str = "liquid",
        name: str | None = None,
    ) -> None:
        self._parameters: dict[str, Param] = {}
        self.equation = str(equation).strip()
        self.name = name or self.equation
        self._what = f"Reaction {self.equation!r}"
        sides, arrow = _ARROW.split(self.equation), _ARROW.search(self.equation)
        if len(sides) != 2 or arrow is None or not sides[0].strip():
            raise ModelError(f'{self._what} needs reactants and one arrow, as in "2 A + B -> C".')
        self._reactants, self._products = (self._side(side) for side in sides)
        self._rate, self.phase = rate, str(phase).replace("vapour", "vapor")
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
        self._declare("k", k, None if rate else _rate_unit(forward), signed=bool(rate))
        self._declare("k_reverse", k_reverse, _rate_unit(backward))
        self._declare("K", K, _concentration_unit(backward - forward))
        self._declare("T_ref", T_ref, "K")
        for key, value in (("Ea", Ea), ("Ea_reverse", Ea_reverse), ("heat", heat)):
            self._declare(key, value, "J/mol", signed=True)
        for key, value in (parameters or {}).items():
            if key in ("c", "x", "T", "P", *vars(self), *self._parameters):
                raise ModelError(f"{self._what}: the name {key!r} in parameters= is taken.")
            self._declare(key, value, None, signed=True)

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
        self, reversible: bool, k: Any, k_reverse: Any, K: Any, Ea_reverse: Any, has_Ea: bool
    ) -> None:
        backward = (k_reverse is not None) + (K is not None)
        faults = [
            (self.phase not in ("liquid", "vapor"), 'phase= must be "liquid" or "vapor"'),
            (self._rate is not None and not callable(self._rate), "rate= must be a function of s"),
            (self._rate is None and k is None, "give a rate constant k=, or a function rate="),
            (self._rate and backward, "rate= is the net rate, so remove k_reverse= and K="),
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

    def _declare(self, key: str, value: Any, unit: str | None, signed: bool = False) -> None:
        if value is None:
            return
        what = f"{self._what}, {key}="

        def read(typed: Any) -> float:
            number = in_si(typed, what) if unit is None else to_unit(typed, unit, what)
            if not signed and (number < 0 or (not number and key in ("K", "T_ref"))):
                raise ModelError(f"{what} is {typed!r}. Give a positive value.")
            return number

        parameter = Param(f"{self.name}.{key}", read(value), unit, self.name)
        parameter.read, parameter.bounds = read, (-math.inf if signed else 0.0, math.inf)
        self._parameters[key] = parameter

    def __getattr__(self, key: str) -> Param:
        known = vars(self).get("_parameters", {})
        if key not in known:
            raise UnknownField(f"This reaction was given no {key}. " + suggestion(key, known))
        return known[key]

    def _by_component(self, fluid: Medium, terms: Mapping[str, float]) -> dict[str, float]:
        return {fluid._name_of(species, self._what): n for species, n in terms.items()}

    def _stoichiometry(self, fluid: Any) -> Vector:
        used, made = (self._by_component(fluid, side) for side in (self._reactants, self._products))
        numbers = fluid.vector(made.get(name, 0.0) - used.get(name, 0.0) for name in fluid.names)
        if not fluid.has_solvent and fluid._has_mass:
            left, right = (fluid.molar_mass(side) for side in (used, made))
            if abs(left - right) > 1e-3 * left:
                raise ModelError(
                    f"{self._what} turns {1000 * left:.5g} g into {1000 * right:.5g} g. Balance "
                    "it, and list every species in the fluid."
                )
        return numbers

    def _rate_at(self, fluid: Medium, c: Vector, x: Vector, T: Value, P: Value) -> Value:
        given = self._parameters
        coldness = 1 / T - (1 / given["T_ref"] if "T_ref" in given else 0.0)

        def arrhenius(k: str, Ea: str) -> Value:
            return given[k] * exp(-given.get(Ea, 0.0) / GAS_CONSTANT * coldness)

        k = {"k": arrhenius("k", "Ea")} if "k" in given else {}
        if self._rate:
            found = self._rate(SimpleNamespace(**{**given, **k}, c=c, x=x, T=T, P=P))
            return found if isinstance(found, Expr) else to_unit(found, "mol/(m3*s)", self._what)
        used = self._by_component(fluid, self._reactants)
        orders = used | self._by_component(fluid, self._orders)
        rate = k["k"] * _mass_action(c, {s: n for s, n in orders.items() if n or s in used}, used)
        if "K" in given or "k_reverse" in given:
            reverse = k["k"] / given["K"] if "K" in given else arrhenius("k_reverse", "Ea_reverse")
            rate = rate - reverse * _mass_action(c, self._by_component(fluid, self._products))
        return rate

    def _release(self, fluid: Any) -> Value:
        """The heat that one mole of reaction adds to enthalpies that are measured from 25 °C."""
        if fluid.has_solvent or not fluid.has_energy:
            return -self._parameters.get("heat", 0.0)
        numbers = self._stoichiometry(fluid)
        if "heat" not in self._parameters:
            try:
                pairs = zip(numbers, fluid.components)
                return -sum(n * self._formation(fluid, c) for n, c in pairs if n)
            except ModelError as error:
                raise ModelError(f"{self._what}: {error} Or give the reaction's heat=.") from None
        pure = getattr(fluid, self.phase)
        contents = [pure(REFERENCE_T, ATMOSPHERE, {name: 1.0}).h for name in fluid.names]
        return numbers @ contents - self._parameters["heat"]

    def _formation(self, fluid: Any, component: Any) -> float:
        """The enthalpy of formation of the state from which the component's enthalpy is counted."""
        record, is_own = component._record, "formation_enthalpy" in component._own
        if (
            self.phase == "liquid"
            and record
            and not is_own
            and record.associated_formation_enthalpy
        ):
            pure = fluid.liquid(REFERENCE_T, ATMOSPHERE, {component.name: 1.0})
            return record.associated_formation_enthalpy - pure.h
        return component._constant("formation_enthalpy")

    def __repr__(self) -> str:
        return f"Reaction({self.equation!r})"


def _mass_action(c: Vector, orders: Mapping[str, float], used: Container[str] = ()) -> Value:
    """Whatever its order, a species that is `used` stops the reaction as it runs out."""
    product: Value = 1.0
    for species, order in orders.items():
        value = c[species]
        if order == 1:
            product = product * value
        elif order == 2:
            product = product * value * pick(value, value, -value)
        elif order < 0 and species not in used:
            product = product * at_least(value, _TRACE) ** order
        else:
            product = product * positive_power(value, order, _TRACE)
    return product


def _concentration_unit(power: float) -> str:
    return f"(mol/m3)**({power:.12g})" if abs(power) > 1e-12 else ""


def _rate_unit(order: float) -> str:
    simple = {0.0: "mol/(m3*s)", 1.0: "1/s", 2.0: "m3/(mol*s)"}
    return simple.get(order) or _concentration_unit(1 - order) + "/s"
