"""One equilibrium stage of a column: a tray, a condenser's drum or a reboiler."""

from __future__ import annotations

from typing import NamedTuple

from ..flowsheet.unit import Unit
from ..modeling.evaluation import as_built
from ..modeling.expression import Param, Scalar, Var
from ..modeling.smooth import usually_one
from ..modeling.vector import Vector
from ..properties.component import REFERENCE_T
from ..properties.equilibrium import Bubble, Confined
from ..properties.fluid import Fluid
from ..properties.phases import Phase
from ..properties.state import State, TwoPhases
from ..properties.volatility import ConstantVolatility
from .fluids import bubble_point
from .holdup import HEAT_PER_MOLE, set_scale, supply
from .symbols import Equations, variable, vector

_PUDDLE = 1e-3  # of its usual liquid: with less, a stage's outflow and heating fade out
_BRIMMING = 1e-3  # of its volume: with less vapour, a stage passes liquid upwards too


class Rising(NamedTuple):
    """The mole fractions z and molar enthalpy h of what leaves a stage by its top."""

    z: Vector
    h: Scalar


class Stage:
    """One equilibrium stage of a column.

    It holds `n`, or `amount` in all, and sends `L` of a liquid `x` down and `V` of `y` up.

    On a fluid that has a vapour it has `T`, `P` and the energy `H`. If it `holds_vapor`, it is a
    rigid drum of both phases, and either may vanish. If not, it is a liquid at its bubble point.
    """

    liquid: Phase
    vapor: Phase
    phases: Confined | Bubble
    wet: Scalar  # falls from 1 to 0 as it runs dry
    energy: Scalar  # that of what it holds, which `H` must equal
    top: Rising  # in equilibrium with the liquid
    vented: State  # the same, with all its properties

    def __init__(self, column: Unit, name: str, holds_vapor: bool, T: Param | None = None) -> None:
        """A stage that is given a `T` is held at it."""
        self.name, self._column, fluid = name, column, column.fluid
        self.holds_vapor = holds_vapor and fluid.has_vapor and fluid._has_volume
        self.n = vector(column, f"{name}.n", "mol")
        self.amount = variable(column, f"{name}.amount", "mol")
        self.x = vector(column, f"{name}.x", scale=1.0, shown=True)
        self.y = vector(column, f"{name}.y", scale=1.0)
        self.L, self.V = (variable(column, f"{name}.{flow}", "mol/s") for flow in "LV")
        if fluid.has_vapor:
            self.H, self.P = variable(column, f"{name}.H", "J"), variable(column, f"{name}.P", "Pa")
            self.T = variable(column, f"{name}.T", "K", shown=True)
            self._T: Var | Param = self.T if T is None else T
        self.held: Var = self.amount  # the moles of liquid
        if self.holds_vapor:
            self.held = variable(column, f"{name}.held", "mol")
            self.level = variable(column, f"{name}.level", scale=1.0)

    def fill(self, holdup: Scalar, volume: Scalar, P: Scalar | None = None) -> None:
        """Size it for its usual liquid, and make its phases: at its own pressure, or else at P."""
        column, fluid, size = self._column, self._column.fluid, as_built(holdup)
        set_scale(self.n, size)
        set_scale(self.amount, size)
        self.wet, self._volume = supply(self.amount / size), volume
        if not isinstance(fluid, Fluid) and not fluid.has_vapor:
            self.liquid = self.vapor = fluid.liquid(REFERENCE_T, None, self.x)
            assert isinstance(fluid, ConstantVolatility)
            volatile = self.x * fluid.volatilities
            self.top = Rising(volatile / volatile.sum(), 0.0)
            return
        set_scale(self.H, size * HEAT_PER_MOLE)
        if self.holds_vapor:
            self._confine(size)
        else:
            self.phases = bubble_point(
                column, self.x, self._T, self.P if P is None else P, self.name
            )
            self.top = Rising(self.phases.y, self.phases.vapor.h)
            self.energy = self.amount * self.phases.liquid.h
            self.vented = TwoPhases(fluid, self.phases.y, self._T, self.P, 1.0)
        self.liquid, self.vapor = self.phases.liquid, self.phases.vapor

    def _confine(self, size: float) -> None:
        column, amount = self._column, self.amount
        assert isinstance(column.fluid, Fluid)
        phases = Confined(column, column.fluid, self.n / amount, self._T, self.P, self.name)
        self.phases, self.energy = phases, amount * phases.u
        set_scale(self.held, size)
        self.wet = usually_one(self.held / (_PUDDLE * size))
        gas = usually_one(amount * phases.vapor_volume / (_BRIMMING * self._volume))
        self.vented = phases.drawn(gas)
        self.top = Rising(self.vented.z, self.vented.h)

    @property
    def gives(self) -> Scalar:
        """The share of the vapour that is asked of it which it can give."""
        return 1.0 if self.holds_vapor else self.wet

    @property
    def reacting(self) -> dict[str, tuple[Phase, Scalar]]:
        """Each phase with its volume."""
        if not isinstance(self.phases, Confined):
            return {
                "liquid": (self.liquid, self.amount * self.liquid.v),
                "vapor": (self.vapor, 0.0),
            }
        liquid, vapor = (
            self.amount * v for v in (self.phases.liquid_volume, self.phases.vapor_volume)
        )
        return {"liquid": (self.liquid, liquid), "vapor": (self.vapor, vapor)}

    def equilibrium(self) -> Equations:
        """Its phases, and the room that they take."""
        name = self.name
        yield f"{name} total amount", self.amount == self.n.sum()
        if not self.holds_vapor:
            yield f"{name} composition", self.x == self.n / self.amount
        if not self._column.fluid.has_vapor:
            return
        yield from self.phases.equations()
        if self._T is not self.T:
            yield f"{name} temperature", self.T == self._T
        if isinstance(phases := self.phases, Confined):
            yield f"{name} composition", self.x == phases.x
            yield f"{name} liquid", self.held == self.amount * (1 - phases.vapor_fraction)
            yield f"{name} volume", self.amount * phases.v / self._volume == 1
            yield f"{name} level", self.level == self.amount * phases.liquid_volume / self._volume
