"""A reaction in one fluid: its rate, its equilibrium constant and its heat, as expressions."""

from __future__ import annotations

import math
from collections.abc import Callable, Container, Iterator, Mapping, Sequence
from functools import cached_property, reduce
from typing import Any

import numpy as np

from ..modeling.errors import ModelError, UnknownField, listing, suggestion
from ..modeling.expression import TIME, Expr, Scalar, Value
from ..modeling.functions import exp, log
from ..modeling.notes import as_function, called, reads_as
from ..modeling.quantities import GAS_CONSTANT, to_unit
from ..modeling.smooth import at_least, at_most, clip, pick, positive_power
from ..modeling.system import Limit, RunCheck
from ..modeling.vector import Vector
from . import formation
from .component import REFERENCE_T
from .constant_k import ConstantK
from .entropy import log_temperature
from .fluid import Fluid
from .medium import Medium
from .phases import Phase
from .reaction import Reaction

# Below this amount a rate of order under 1 turns linear, so that it ends with its reactant. It is
# in mol/m³, or in Pa as that of the same gas at 25 °C.
_TRACE = {"concentration": 1e-7, "pressure": 2.5e-4}
_LARGEST_LOG_K = 300.0  # keeps K and its inverse finite
_TINY = 1e-300
_DIGITS = 12  # to which orders are rounded, so that those that cancel are zero
# A concentration this far below zero is no error of the solver's: as a share of the reaction's
# largest, and in mol/m³.
_OVERDRAWN, _NOISE = 1e-2, 1e-5
_NOTABLE_HEAT = 2e3  # J/mol; about the uncertainty of a heat from good tables


class Kinetics:
    """`beside` are the reactions of the same unit, and `in_plant` all that run in this fluid."""

    def __init__(
        self,
        reaction: Reaction,
        fluid: Medium,
        beside: Sequence[Reaction],
        in_plant: Sequence[Reaction],
    ) -> None:
        self._reaction, self._fluid, self._given = reaction, fluid, reaction._parameters
        self._beside, self._in_plant, self._what = beside, in_plant, reaction._what
        self.numbers = reaction._stoichiometry(fluid)
        self.checks: list[Limit | RunCheck] = []  # on what has been read so far

    def extent(self, phase: Phase, P: Scalar, volume: Scalar) -> Scalar:
        """Moles of the reaction as written, each second, in a volume or on a mass of catalyst."""
        reaction, given = self._reaction, self._given
        c = called(phase.z / phase.v, "c", "concentration")
        amounts = phase.z * P if reaction.basis == "pressure" else c
        K = self._constant(phase, P) if reaction._equilibrium else None
        if reaction._equilibrium in ("gibbs", "van 't Hoff"):
            K = as_function(K, f"K_c[{reaction.name}]", "equilibrium constant", phase.T)
        k = self._arrhenius("k", "Ea", phase.T) if "k" in given else 1.0
        if reaction._rate:
            known: dict[str, Value] = {**given, **({"k": k} if "k" in given else {})}
            known |= {"c": c, "x": phase.z, "T": phase.T, "P": P}
            forward, rate = k, self._own_rate(known, K, lambda: self._pressures(phase, P))
            self.checks.append(self._supply_check(volume * rate, c))
        else:
            ahead, back = self._mass_actions(amounts)
            forward = rate = k * ahead
            if K is not None:
                rate = forward - k / K * back
            elif "k_reverse" in given:
                rate = forward - self._arrhenius("k_reverse", "Ea_reverse", phase.T) * back
        if reaction._equilibrium == "constant":
            self.checks += self._constant_check(phase.T, volume * forward, amounts)
        number = f"_{self._beside.index(reaction) + 1}" if len(self._beside) > 1 else ""
        return volume * called(rate, f"r{number}", f"rate of {reaction.name}")

    def _arrhenius(self, k: str, Ea: str, T: Scalar) -> Scalar:
        given = self._given
        coldness = 1 / T - (1 / given["T_ref"] if "T_ref" in given else 0.0)
        return given[k] * exp(-given.get(Ea, 0.0) / GAS_CONSTANT * coldness)

    def _mass_actions(self, amounts: Vector) -> tuple[Scalar, Scalar]:
        """The forward and reverse rates over their constants."""
        reaction, trace = self._reaction, _TRACE[self._reaction.basis]
        used, made, typed = (
            reaction._by_component(self._fluid, terms)
            for terms in (reaction._reactants, reaction._products, reaction._orders)
        )
        ahead, back = used | typed, made
        if reaction._equilibrium not in (None, "ratio"):
            # The two then differ by the factor Q/K, whatever the forward orders are.
            back = {s: round(ahead.get(s, 0.0) + n, _DIGITS) for s, n in self.numbers.items()}
        return _mass_action(amounts, ahead, used, trace), _mass_action(amounts, back, made, trace)

    def _own_rate(
        self, known: dict[str, Value], K: Scalar | None, pressures: Callable[[], Vector]
    ) -> Scalar:
        assert self._reaction._rate is not None
        state = _State({"p": pressures} | ({} if K is None else {"K": lambda: K}), known)
        try:
            found = self._reaction._rate(state)
        except UnknownField as error:
            raise ModelError(f"{self._what}, rate=: {error}") from None
        if K is not None and "K" not in vars(state):
            raise ModelError(
                f"{self._what}: rate= is the net rate, and it never reads s.K. Write the reverse "
                "rate into it, or remove K=."
            )
        measure = self._reaction._measure
        return found if isinstance(found, Expr) else to_unit(found, measure, self._what)

    def _supply_check(self, extent: Scalar, c: Vector) -> RunCheck:
        """Unlike mass action, a user's rate may go on after a reactant has run out."""
        numbers = {name: n for name, n in self.numbers.items() if n}

        def judge(table: np.ndarray) -> str | None:
            extents, held = table[:, :1], table[:, 1:]
            least = -max(_OVERDRAWN * held.max(initial=0.0), _NOISE)
            is_overdrawn = (held < least) & (extents * list(numbers.values()) < 0)
            if not is_overdrawn.any():
                return None
            at = int(is_overdrawn.any(axis=0).argmax())
            name = list(numbers)[at]
            return (
                f"{self._what} goes on using {name} after it has run out, down to "
                f"{held[:, at].min():.4g} mol/m3. Make rate= fall to zero with it and stay there, "
                f"as by reading ps.maximum(s.c[{name!r}], 0)."
            )

        return RunCheck([extent, *(c[name] for name in numbers)], judge, f"{self._what}, supply")

    def _pressures(self, phase: Phase, P: Scalar) -> Vector:
        """In a liquid, those of an ideal gas in equilibrium with it."""
        if self._reaction.phase == "vapor":
            return phase.z * P
        if not isinstance(self._fluid, Fluid):
            raise UnknownField("s.p needs a ps.Fluid, whose liquid has vapour pressures. Read s.c.")
        return phase.z * exp(phase.log_phi) * phase.P

    # The equilibrium constant.

    def _constant(self, phase: Phase, P: Scalar) -> Scalar:
        """What Π cᵢ^νᵢ, or the same in partial pressures, comes to at equilibrium."""
        kind, given = self._reaction._equilibrium, self._given
        if kind == "function":
            return self._own_constant(phase.T)
        if kind == "gibbs":
            return _bounded_exp(self._log_by_gibbs(phase, P))
        if kind == "van 't Hoff":
            change = self._log_change(phase.T) - self._log_change(given["K_at"])
            return given["K"] * _bounded_exp(change)
        return given["K"]

    def _own_constant(self, T: Scalar) -> Scalar:
        reaction, what = self._reaction, f"{self._what}, K="
        assert reaction._K_function is not None
        try:
            found = reaction._K_function(T)
        except ModelError as error:
            raise ModelError(f"{what}: {error}") from None
        K = found if isinstance(found, Expr) else to_unit(found, reaction._K_unit, what)
        message = f"{what} gives {{value}} at {{0}} K. Write a function that stays above zero."
        if isinstance(K, Expr):
            self.checks.append(Limit(K, _TINY, math.inf, what, message, True, (T,)))
        elif K <= 0:
            raise ModelError(f"{what} gives {K:g}. Write a function that stays above zero.")
        return K

    @property
    def _expansion(self) -> float:
        """Kc is Kp over RT to this power. A liquid's volume counts as constant."""
        is_gas = self._reaction.phase == "vapor" and self._reaction.basis == "concentration"
        return self.numbers.sum() if is_gas else 0.0

    def _log_change(self, T: Scalar) -> Scalar:
        if not self._has_heat:
            raise ModelError(
                f"{self._what}: K_at= moves K by the heat of reaction, and none is known in this "
                "fluid. Give heat=, or remove K_at=."
            )
        phase = self._reaction.phase
        change = formation.log_change(self._fluid, self.numbers, phase, self.release, T)
        return change - self._expansion * log_temperature(T)

    def _log_by_gibbs(self, phase: Phase, P: Scalar) -> Scalar:
        reaction, numbers = self._reaction, self.numbers
        fluid = formation.require_fluid(
            self._fluid, f'{self._what}: K="gibbs"', "give K= as a number with K_at= and heat="
        )
        vapor, liquid = self._by_phase([r for r in self._beside if r._equilibrium == "gibbs"])
        # Phases that touch must share one standard state, or a cycle would run for ever.
        is_cycle = any(any(formation.retraced(each, vapor, liquid)) for each in vapor)
        by_fugacity = reaction.phase == "vapor" or bool(fluid._cubic) or is_cycle
        by_liquid = numbers
        if reaction.phase == "vapor":
            by_liquid = formation.retraced(numbers, vapor, liquid)
        try:
            fluid._require_energy()
        except ModelError as error:
            raise ModelError(f'{self._what}, K="gibbs": {error}') from None
        released = self.release
        try:
            log_K = formation.log_equilibrium(
                fluid, numbers, by_liquid, released, phase, by_fugacity
            )
        except ModelError as error:
            raise ModelError(f"{self._what}: {error} Or give K= as a number.") from None
        if rough := formation.rough_gibbs_energies(fluid, numbers, reaction.phase):
            self._remark(
                "K",
                f"the Gibbs energy of formation is only a rough estimate for {listing(rough)}, so "
                "K may be out tenfold. Give ps.Component(..., formation_gibbs=), or K= with K_at=.",
            )
        total = P if reaction.basis == "pressure" else 1 / phase.v
        return log_K + round(numbers.sum(), _DIGITS) * log(at_least(total, _TINY))

    def _constant_check(self, T: Scalar, forward: Scalar, amounts: Vector) -> Iterator[RunCheck]:
        if not self._has_heat or not any(self.numbers):
            return
        given = self._given
        heat = formation.content(self._fluid, self.numbers, self._reaction.phase) - self.release
        own_T, why = (given["T_ref"], "T_ref") if "T_ref" in given else (REFERENCE_T, "25 °C")
        numbers, present = zip(*((n, amount) for n, amount in zip(self.numbers, amounts) if n))
        judge = ConstantK(self._what, why, numbers, self._expansion)
        values = [TIME, T, own_T, given["K"], heat, forward, *present]
        yield RunCheck(values, judge, f"{self._what}, K")

    # The heat.

    @property
    def _has_heat(self) -> bool:
        return "heat" in self._given or (self._fluid.has_energy and not self._fluid.has_solvent)

    @cached_property
    def release(self) -> Scalar:
        """The heat that one mole of reaction adds to enthalpies that are measured from 25 °C."""
        numbers, phase = self.numbers, self._reaction.phase
        if not self._has_heat:
            return 0.0
        if "heat" in self._given:
            return formation.content(self._fluid, numbers, phase) - self._given["heat"]
        fluid = formation.require_fluid(self._fluid, f"{self._what}: its heat", "give heat=")
        by_liquid = numbers
        if phase == "vapor":
            tabulated = [r for r in self._in_plant if "heat" not in r._parameters]
            by_liquid = formation.retraced(numbers, *self._by_phase(tabulated))
        try:
            released = formation.release(fluid, numbers, by_liquid)
            own = formation.release(fluid, numbers, 0.0 * numbers) if phase == "vapor" else released
        except ModelError as error:
            raise ModelError(f"{self._what}: {error} Or give the reaction's heat=.") from None
        if abs(released - own) > _NOTABLE_HEAT:
            self._remark(
                "cycle",
                f"its heat in the vapour is taken as {-released / 1000:.1f} kJ/mol, where the gas "
                f"tables give {-own / 1000:.1f}. It forms a cycle with reactions in the liquid, "
                "which would otherwise make energy. Give heat= to choose it yourself.",
            )
        if rough := formation.rough_enthalpies(fluid, numbers, phase):
            self._remark(
                "heat",
                f"the enthalpy of formation is only an estimate for {listing(rough)}, so its heat "
                "may be out by tens of kJ/mol. Give heat=, or ps.Component(..., "
                "formation_enthalpy=).",
            )
        return released

    def _by_phase(self, reactions: Sequence[Reaction]) -> tuple[list[Vector], list[Vector]]:
        """The stoichiometric numbers of those in the vapour, and of those in the liquid."""
        vapor, liquid = (
            [r._stoichiometry(self._fluid) for r in reactions if r.phase == phase]
            for phase in ("vapor", "liquid")
        )
        return vapor, liquid

    def _remark(self, topic: str, message: str) -> None:
        """Warn once in each run, however many units and cells hold the reaction."""
        told = f"{self._what}: {message}"
        self.checks.append(RunCheck([TIME], lambda _: told, f"{self._what}, {topic}"))


class _State:
    """The `s` of a rate function. What is `on_demand` yields to a parameter of the same name."""

    def __init__(
        self, on_demand: Mapping[str, Callable[[], Value]], known: Mapping[str, Value]
    ) -> None:
        self._on_demand = on_demand
        vars(self).update({k: v for k, v in known.items() if k != "K" or k not in on_demand})

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_") or name not in self._on_demand:
            offered = [key for key in {**vars(self), **self._on_demand} if key[0] != "_"]
            hint = "Give the reaction a K=." if name == "K" else suggestion(name, offered)
            raise UnknownField(f"the state has no {name}. {hint}")
        return vars(self).setdefault(name, self._on_demand[name]())


def _bounded_exp(x: Scalar) -> Scalar:
    return exp(clip(x, -_LARGEST_LOG_K, _LARGEST_LOG_K))


def _mass_action(
    amounts: Vector, orders: Mapping[str, float], used: Container[str], trace: float
) -> Scalar:
    """Whatever its order, a species that is `used` stops the reaction as it runs out."""
    product: Scalar = 1.0
    for species, order in orders.items():
        value = amounts[species]
        if order == 1:
            product = product * value
        elif order == 2:
            product = product * value * pick(value, value, -value)
        elif order < 0 and species not in used:
            product = product * reads_as(at_least(value, trace), value) ** order
        elif order or species in used:
            product = product * positive_power(value, order, trace)
    spent = [amounts[species] for species in orders if species in used]
    if len(spent) > 1 and any(orders[species] < 1 for species in orders if species in used):
        # Two reactants that are both just below zero would otherwise go on being used.
        return pick(reduce(at_most, spent), product, -pick(product, product, -product))
    return product
