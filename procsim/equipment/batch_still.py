"""A boiling pot: simple (Rayleigh) distillation."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from ..flowsheet.equilibrium import Bubble
from ..flowsheet.fields import Parameter, Variable
from ..flowsheet.initial import independent
from ..flowsheet.ports import Inlet, Outlet
from ..flowsheet.splitting import split_review
from ..modeling.errors import ModelError
from ..modeling.events import When
from ..modeling.expression import Value
from ..modeling.functions import der
from ..modeling.quantities import ATMOSPHERE
from ..modeling.smooth import at_least
from ..modeling.system import Limit
from ..properties.flash import flash
from ..properties.fluid import Fluid
from .vessel import Vessel, supply

_DEFAULT_CHARGE = 100.0  # mol
_ONSET = 1e-4  # s; the time over which heating gives way to boiling


class BatchStill(Vessel):
    """A pot at the pressure P, whose vapour leaves in equilibrium with it and is not held up.

    Given a `boilup` (mol/s), it stays at its bubble point, and `duty` is the heat that this takes.
    Given a `duty`, it may start cold, and boils once it is hot. It stops when it runs dry.
    """

    P = Parameter("Pa", ATMOSPHERE, jumps=True)
    boilup = Variable("mol/s", settable=True, at_least=0)
    duty = Variable("W", settable=True, optional=True)
    H = Variable("J", holdup=True, optional=True)
    T = Variable("K")
    x = Variable(fractions=True)
    y = Variable(fractions=True)
    inlet = Inlet("pressure", many=True)
    vapor = Outlet("flow", optional=True)

    def equations(self) -> Iterator[Any]:
        inlet, outlet, charge = self.inlet, self.vapor, self._charge()
        self._size(charge, self.H)
        by_duty, wet = self.given("duty"), supply(self.amount / charge)
        self._wetted = wet
        boiling_point = self._variable("bubble_T", "K") if by_duty else self.T
        self._bubble = bubble = Bubble(self, self.x, boiling_point, self.P)
        liquid = self.fluid.liquid(self.T, self.P, self.x) if by_duty else bubble.liquid
        leaving = self.boilup if by_duty else wet * self.boilup

        inlet.offer(bubble.vapor)
        outlet.offer(bubble.vapor)
        yield "inlet pressure", inlet.P == self.P
        flows, enthalpy_flow = leaving * self.y, leaving * bubble.vapor.h
        if outlet.connected:
            yield "vapour flow", outlet.flow == leaving
        else:
            self.book("out", flows, enthalpy_flow)

        yield from self.material_balances(inlet.flows - flows, 0.0)
        yield "liquid composition", self.x == self.n / self.amount
        yield from bubble.equations()
        yield "vapour composition", self.y == bubble.y
        gain = inlet.enthalpy_flow - enthalpy_flow
        if by_duty:
            yield from self._heated(self.amount * liquid.h, gain, wet * self.duty, boiling_point)
        else:
            yield from self.held_temperature(self.H, self.amount * liquid.h, gain)
        yield When(self.amount / charge < 1e-6, name=f"{self.name} runs dry")
        yield from split_review(self, liquid, self.amount / charge)

    def _heated(self, content: Value, gain: Value, duty: Value, boiling_point: Value) -> Any:
        """Heat either boils liquid (excess > 0) or changes its subcooling, never both."""
        self.fluid._require_energy()
        subcooling = self._variable("subcooling", "K", difference=True, scale=100.0)
        excess = self._variable("excess_heat", "mol/s", scale=self._charge() / 1000)
        kelvins_per_mole = 300 / self._charge()  # about latent heat over the pot's heat capacity
        yield "energy content", content == self.H
        yield "energy balance", der(self.H) - gain == duty
        yield "temperature", boiling_point - subcooling == self.T
        yield "boiling", self.boilup == at_least(excess, 0.0)
        cooling = kelvins_per_mole * at_least(-excess, 0.0)
        # However fast the pressure falls, the subcooling is used up before anything boils.
        haste = 1 / _ONSET + 1e4 * at_least(-der(self.P), 0.0) / self.P
        yield "subcooling", der(subcooling) == cooling - haste * subcooling
        self.book("heat", energy=duty)
        yield When(subcooling < 1e-3, name=f"{self.name} starts to boil")
        message = (
            f"{self.name} starts {{value}} K above its bubble point. Start it colder, or leave T "
            "out of initial= to start it boiling."
        )
        yield Limit(-subcooling, -1e4, 0.05, self.name, message, fatal=True)

    def _check(self) -> None:
        self._one_of("boilup", "duty")
        if not isinstance(self.fluid, Fluid):
            kind = type(self.fluid).__name__
            raise ModelError(f"{self.name}: a {kind} does not boil. Give it a ps.Fluid.")

    def _check_initial(self) -> None:
        if not self._charge():
            raise ModelError(f"{self.name}, initial amount is zero. Give it a charge to boil.")

    def _charge(self) -> float:
        known = self.initial
        return known.get("amount", sum(known["n"].values()) if "n" in known else _DEFAULT_CHARGE)

    def defaults(self) -> Iterator[tuple[Any, Any]]:
        if self.given("duty") and "T" not in self.initial:
            yield self._variable("subcooling"), 0.0
        if "n" not in self.initial:
            yield self.amount, _DEFAULT_CHARGE
        if not self._composition_key():
            yield from independent(self, self.x, self._starting_fractions())

    def guesses(self, present: Callable[[Value], Any]) -> dict[Any, Any]:
        dew = float(self._composition_key() == "y")
        state = flash(self.fluid, self._starting_fractions(), P=present(self.P), target=dew)
        n = [self._charge() * part for part in state.x]
        found = {self.n: n, self.amount: self._charge(), self.x: state.x, self.T: state.T}
        return found | self._bubble.guessed(state)
