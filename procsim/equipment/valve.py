"""Control valves and check valves, sized as in IEC 60534-2-1."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..flowsheet.fields import Option, Parameter, Variable
from ..modeling.expression import Value
from ..modeling.functions import der
from ..modeling.quantities import GAS_CONSTANT
from ..modeling.smooth import at_least, clip, pick, raised, signed_root, step
from .conduit import Conduit

_WATER = 999.1  # kg/m³, at 15 °C
_CV_PER_KV = 1.156099
_LAMINAR = 1e-6  # of the pressure; below this drop the flow is linear in it
_SEAT = 0.01  # of the travel; over this an equal-percentage valve closes to nothing


class Valve(Conduit):
    """Turbulent flow: mass flow = Kv·f·Y·√(ρ₀ρ·ΔP/bar)/3600, in either direction.

    f is the `characteristic` of the stem's `position`, which follows `opening` (0 to 1) with the
    time constant `lag`. A gas expands (Y < 1), and chokes at ΔP/P = xT·γ/1.4.
    """

    Cv = Parameter("", None, at_least=0)
    Kv = Parameter("m3/h", None, at_least=0)
    opening = Parameter("", 1.0, at_least=0, at_most=1)
    characteristic = Option("linear", ["linear", "equal_percentage", "quick_opening"])
    rangeability = Parameter("", 50.0, above=1)
    lag = Parameter("s", None, above=0)
    xT = Parameter("", 0.72, above=0, at_most=1)
    position = Variable("", scale=1.0, at_least=0, at_most=1)

    def _check(self) -> None:
        self._one_of("Cv", "Kv")

    def equations(self) -> Iterator[Any]:
        wanted = clip(self.opening, 0.0, 1.0)
        if self.given("lag"):
            yield "travel", der(self.position) == (wanted - self.position) / self.lag
        else:
            yield "travel", self.position == wanted
        yield from super().equations()

    def defaults(self) -> Iterator[tuple[Any, Any]]:
        if self.given("lag"):
            yield self.position, clip(self.opening, 0.0, 1.0)

    def carried(self, upstream: Any) -> Value:
        Kv = self.Kv if self.given("Kv") else self.Cv / _CV_PER_KV
        P = pick(self.dP, self.inlet.P, self.outlet.P)
        drop, expansion = self._expanding(upstream, P, self._driving())
        # √(ρ₀ρ)/M, with the density ρ = M/v
        moles = raised(_WATER / (self.fluid.molar_mass(upstream.z) * upstream.v), 0.5)
        root = signed_root(drop / 1e5, _LAMINAR * P / 1e5)
        return Kv / 3600 * self._opened() * expansion * moles * root

    def _driving(self) -> Value:
        return self.dP

    def _opened(self) -> Value:
        travel = at_least(self.position, 0.0)
        if self.characteristic == "equal_percentage":
            return raised(self.rangeability, travel - 1) * clip(travel / _SEAT, 0.0, 1.0)
        return signed_root(travel, 1e-4) if self.characteristic == "quick_opening" else travel

    def _expanding(self, upstream: Any, P: Value, dP: Value) -> tuple[Value, Value]:
        """The drop that counts, and Y. Two phases count as gas by its share of their volume."""
        beta = upstream.vapor_fraction
        if not self.fluid.has_vapor:
            return dP, 1.0
        choked = self.xT * self.fluid._heat_capacity_ratio(upstream.T, upstream.z) / 1.4 * P
        drop = clip(dP, -choked, choked)
        gas = beta * GAS_CONSTANT * upstream.T / P
        share = gas / (gas + (1 - beta) * 1e-4)
        if cubic := self.fluid._cubic:
            # Above its critical temperature a fluid expands as a gas, however dense it is.
            share += (1 - share) * step((1.03 - cubic.coldness(upstream.T, upstream.z)) / 0.03)
        expansion = 1 - share * pick(drop, drop, -drop) / (3 * choked)
        return dP + share * (drop - dP), expansion


class CheckValve(Valve):
    """A valve that passes nothing backwards, and opens at the drop `cracking_pressure`."""

    cracking_pressure = Parameter("Pa", 0.0, at_least=0, difference=True)

    def _driving(self) -> Value:
        return at_least(self.dP - self.cracking_pressure, 0.0)
