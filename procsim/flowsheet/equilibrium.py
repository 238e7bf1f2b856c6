"""Vapour–liquid equilibrium as equations that hold in one phase as in two."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any

from ..modeling.expression import Value, Var
from ..modeling.functions import exp
from ..modeling.smooth import at_least, at_most, clip
from ..modeling.vector import Vector
from ..properties.flash import State, flash
from ..properties.medium import Material
from .unit import Unit, set_scale

# Of a liquid above its bubble pressure, so that a drum full of it has a pressure. A cubic
# equation of state has its own.
COMPRESSIBILITY = 1e-9  # 1/Pa
# Lets a supercritical fluid turn from "vapour" to "liquid" with no jump; it shifts K this much.
_OVERLAP = 1e-7


class Equilibrium:
    """The split of an overall composition z at T and P.

    The unknown s is the vapour fraction β while both phases exist. Below 0 it says how far a
    liquid is from boiling, and above 1 how far a vapour is from condensing. The one equation
    Σy − Σx = s − β is then mid(β, Σx − Σy, β − 1) = 0, in a form that Newton's method likes.
    """

    def __init__(
        self, unit: Unit, z: Vector, T: Value, P: Value, part: str = "", fluid: Any = None
    ) -> None:
        """`part` tells apart several splits in one unit."""
        self._fluid = fluid = fluid or unit.fluid
        self._part, self.z, self.T, self.P = part and part + " ", z, T, P
        prefix = part and part + "."
        self.s = unit._variable(prefix + "phase_split")
        self.log_K = unit._variable(prefix + "log_K", names=fluid.names)
        set_scale(self.log_K, 1.0)
        self.s.scale, self.s.guess = 0.1, 0.0
        for log_K in self.log_K:
            log_K.guess = 0.0
        self.vapor_fraction = beta = clip(self.s, 0.0, 1.0)
        K = exp(clip(self.log_K, -200.0, 200.0))
        x = at_least(z, 0.0) / (1 - beta + beta * K)
        y = K * x
        self._sums = x.sum(), y.sum()
        self.x, self.y = x / self._sums[0], y / self._sums[1]
        self.liquid, self.vapor = fluid.liquid(T, P, self.x), fluid.vapor(T, P, self.y)

    def equations(self) -> Iterator[tuple[str, Any]]:
        sum_x, sum_y = self._sums
        overlap = _OVERLAP * (self.vapor_fraction - 0.5) if self._fluid._cubic else 0.0
        yield self._part + "equilibrium", self.log_K == self.liquid.log_phi - self.vapor.log_phi
        yield self._part + "phase split", sum_y - sum_x == self._beyond_saturation() + overlap

    def _beyond_saturation(self) -> Value:
        return self.s - self.vapor_fraction

    @property
    def h(self) -> Value:
        return self.liquid.h + self.vapor_fraction * (self.vapor.h - self.liquid.h)

    @property
    def liquid_volume(self) -> Value:
        """Per mole of the whole."""
        return (1 - self.vapor_fraction) * self.liquid.v

    @property
    def vapor_volume(self) -> Value:
        return self.vapor_fraction * self.vapor.v

    def material(self, supply: Value = 1.0, h: Value = None) -> Material:
        v = self.liquid_volume + self.vapor_volume if self._fluid._has_volume else self.vapor.v
        return Material(self.z, self.T, self.h if h is None else h, v, self.vapor_fraction, supply)

    def guessed(self, state: State) -> dict[Any, Any]:
        found = {self.s: state.s, self.log_K: state.log_K, self.T: state.T, self.P: state.P}
        return {item: value for item, value in found.items() if isinstance(item, Var | Vector)}

    def start_by_flash(self, h: Value = None) -> None:
        """Should iteration fail, start it again from a flash at P and T, or at P and `h`."""

        def guess(present: Callable[[Value], Any]) -> dict[Any, Any]:
            z, P = list(present(self.z)), present(self.P)
            if h is None:
                return self.guessed(flash(self._fluid, z, present(self.T), P))
            wanted = present(h)
            return self.guessed(flash(self._fluid, z, P=P, target=lambda state: state.h - wanted))

        self.s.rescue = guess


class Confined(Equilibrium):
    """An equilibrium in a rigid vessel, where a liquid that fills it is compressed.

    Below zero, s goes on measuring volume as it does above, as that of the vapour which the
    liquid has no room for. The corner where a drum fills then leaves the volume's slope unchanged.
    """

    def __init__(self, unit: Unit, z: Vector, T: Value, P: Value) -> None:
        super().__init__(unit, z, T, P)
        self.s.scale = 1e-2

    def _beyond_saturation(self) -> Value:
        # In a liquid alone, Σy − Σx is (bubble pressure − P)/P.
        stiffness = self.vapor.v / (self.liquid.v * COMPRESSIBILITY * self.P)
        return stiffness * at_most(self.s, 0.0) + at_least(self.s - 1, 0.0)

    @property
    def liquid_volume(self) -> Value:
        squeeze = 0.0 if self._fluid._cubic else at_most(self.s, 0.0) * self.vapor.v
        return super().liquid_volume + squeeze

    def guessed(self, state: State) -> dict[Any, Any]:
        softness = state.v_liquid * COMPRESSIBILITY * state.P / state.v_vapor
        return super().guessed(state) | {self.s: state.s * (softness if state.s < 0 else 1.0)}


class Bubble:
    """A liquid x at its bubble point T and P, and the vapour y that leaves it."""

    def __init__(self, unit: Unit, x: Vector, T: Value, P: Value, part: str = "") -> None:
        fluid, self._part, self.T = unit.fluid, part and part + " ", T
        self.log_K = unit._variable((part and part + ".") + "log_K", names=fluid.names, scale=1.0)
        for log_K in self.log_K:
            log_K.guess = 0.0
        y = exp(clip(self.log_K, -200.0, 200.0)) * x
        self._sum = y.sum()
        self.y = y / self._sum
        self.liquid, self.vapor = fluid.liquid(T, P, x), fluid.vapor(T, P, self.y)

    def equations(self) -> Iterator[tuple[str, Any]]:
        yield self._part + "equilibrium", self.log_K == self.liquid.log_phi - self.vapor.log_phi
        yield self._part + "bubble point", self._sum == 1

    def guessed(self, state: State) -> dict[Any, Any]:
        return {self.log_K: state.log_K, self.T: state.T}
