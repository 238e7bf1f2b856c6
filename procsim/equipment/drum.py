"""A rigid drum that holds up liquid and vapour in equilibrium."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from ..flowsheet.equilibrium import Confined
from ..flowsheet.fields import Option, Parameter, Variable
from ..flowsheet.ports import Inlet, Outlet
from ..flowsheet.splitting import split_review
from ..modeling.errors import ModelError
from ..modeling.events import When
from ..modeling.expression import Value
from ..modeling.quantities import GRAVITY, to_unit
from ..modeling.smooth import step
from ..modeling.system import Limit, Review
from ..properties.fluid import Fluid
from ..properties.medium import blend
from .drum_start import DrumStart
from .reacting import Reactions, sources
from .vessel import Vessel

# An outlet passes its own phase while that fills more than this fraction of the drum. Below that
# it passes more and more of the other.
_NOZZLE = 1e-4
_BURST = 1e8  # Pa


class Drum(Vessel):
    """An upright cylinder, by default twice as tall as it is wide.

    Its pressure is whatever makes the two phases fill its volume. Either may vanish and return.
    """

    volume = Parameter("m3", above=0, jumps=True)
    diameter = Parameter("m", above=0, default=None)
    entry = Option("top", ["top", "bottom"])
    reactions = Reactions(("liquid", "vapor"))
    U = Variable("J", holdup=True, optional=True)
    P = Variable("Pa")
    z = Variable(fractions=True)
    x = Variable(fractions=True)
    y = Variable(fractions=True)
    level = Variable("m", at_least=0)
    vapor_fraction = Variable("", at_least=0, at_most=1, scale=1.0)
    inlet = Inlet("pressure", many=True)
    vapor = Outlet("pressure")
    liquid = Outlet("pressure")

    def _energy(self, content: Value, gain: Value) -> Iterator[Any]:
        raise NotImplementedError

    def equations(self) -> Iterator[Any]:
        inlet, vapor, liquid, amount = self.inlet, self.vapor, self.liquid, self.amount
        self._split = split = Confined(self, self.z, self.T, self.P)
        self._start = DrumStart(self)
        self._size(self._start.capacity, self.U)
        below, above = amount * split.liquid_volume, amount * split.vapor_volume
        made, released = sources(
            self, self.P, liquid=(split.liquid, below), vapor=(split.vapor, above)
        )
        self.book("made", made, released)

        yield from self.material_balances(inlet.flows - vapor.flows - liquid.flows + made, 0.0)
        gain = inlet.enthalpy_flow - vapor.enthalpy_flow - liquid.enthalpy_flow + released
        # Outside a cubic equation a liquid's enthalpy ignores pressure, and so must its energy.
        work = self.P * (self.volume if self.fluid._cubic else above)
        yield from self._energy(amount * split.h - work, gain)

        yield "overall composition", self.z == self.n / amount
        yield from split.equations()
        yield "liquid composition", self.x == split.x
        yield "vapour composition", self.y == split.y
        yield "vapour fraction", self.vapor_fraction == split.vapor_fraction
        yield "volume constraint", (below + above) / self.volume == 1
        yield "level", self.level == below / (math.pi / 4 * self.diameter**2)
        yield from self._nozzles(split, below / self.volume, above / self.volume)

    def _nozzles(self, split: Confined, wet: Value, dry: Value) -> Iterator[Any]:
        top = blend(step(dry / _NOZZLE), split.vapor, split.liquid)
        bottom = blend(step(wet / _NOZZLE), split.liquid, split.vapor)
        head = self.fluid.molar_mass(split.x) / split.liquid.v * GRAVITY * self.level
        self.vapor.offer(top)
        self.liquid.offer(bottom)
        self.inlet.offer(top if self.entry == "top" else bottom)
        yield "vapour outlet pressure", self.vapor.P == self.P
        yield "liquid outlet pressure", self.P + head == self.liquid.P
        yield "inlet pressure", self.P + (0.0 if self.entry == "top" else head) == self.inlet.P
        yield When(wet < _NOZZLE, name=f"{self.name} runs out of liquid")
        yield When(dry < _NOZZLE, name=f"{self.name} fills with liquid")
        message = (
            f"{self.name} has reached {{value}} Pa: it is full, and more is forced in or its "
            "contents expand. Give it a way out, such as a relief valve, or stop its feed."
        )
        yield Limit(self.P, 0.0, _BURST, self.name, message, fatal=True)
        message = (
            f"{self.name} has been pumped empty, down to {{value}} Pa. Draw less from it, or give "
            "it a feed."
        )
        yield Limit(self.P, 1e-4, math.inf, self.name, message, fatal=True)
        yield from split_review(self, split.liquid, wet)
        if any(reaction.phase == "liquid" for reaction in self.reactions):
            yield Review([wet], self._idle_reactions, f"{self.name}.reactions")

    def _idle_reactions(self, wet: Any) -> str | None:
        if len(wet) > 1 and not (wet > 0).any():
            return (
                f"{self.name} held no liquid, so its liquid reactions never ran. For a reaction in "
                'the gas, write ps.Reaction(..., phase="vapor").'
            )
        return None

    def _check(self) -> None:
        if not isinstance(self.fluid, Fluid):
            raise ModelError(
                f"{self.name}: a {type(self.fluid).__name__} has no vapour pressures. Give a "
                "ps.Fluid, or use a ps.MixingTank."
            )
        if not self.given("diameter"):
            volume = to_unit(self._arguments["volume"], "m3", f"{self.name}.volume")
            self._arguments["diameter"] = (2 * abs(volume) / math.pi) ** (1 / 3)

    def _check_initial(self) -> None:
        height = self.volume.value / (math.pi / 4 * self.diameter.value**2)
        if self.initial.get("level", 0.0) > height * (1 + 1e-9):
            raise ModelError(
                f"{self.name}, initial level is {self.initial['level']:g} m, above its height of "
                f"{height:.6g} m. Lower it, or enlarge the drum."
            )
        n = self.initial.get("n", {})
        if self.initial.get("amount") == 0 or (n and not any(n.values())):
            raise ModelError(
                f"{self.name}, initial amount is zero, but a drum always holds some vapour. To "
                'start it empty of liquid, write initial={"level": 0}.'
            )

    def _checked_only(self) -> list[str]:
        return self._start.only_checked

    def defaults(self) -> list[tuple[Any, Any]]:
        return self._start.defaults

    def _guesser(self) -> Callable[[Callable[[Value], Any]], dict[Any, Any]]:
        return self._start.guesses
