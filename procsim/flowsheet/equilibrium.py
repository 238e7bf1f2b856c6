"""Vapour–liquid equilibrium as equations that hold in one phase as in two."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from typing import Any

from ..modeling.expression import Rescue, Value, Var
from ..modeling.functions import exp
from ..modeling.smooth import at_least, at_most, clip, step
from ..modeling.vector import Vector
from ..properties.flash import State, flash
from ..properties.medium import Material
from .splitting import missed_review
from .stream import restocked
from .unit import Unit, set_scale

# Of a liquid above its bubble pressure, so that a drum full of it has a pressure. A cubic
# equation of state has its own.
COMPRESSIBILITY = 1e-9  # 1/Pa
# The range of K over which a fluid whose two phases are alike turns from one to the other. With
# none, it would jump: a pure stream at a given T, or a supercritical fluid in a drum.
_STREAM_OVERLAP, _DRUM_OVERLAP = 1e-5, 1e-7
_ALIKE = 0.02  # the contrast in packing below which a drum's phases overlap as a stream's do

Balance = Callable[[Value, Value], Value]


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
        self._unit, self._fluid = unit, (fluid := fluid or unit.fluid)
        self._part, self.z, self.T, self.P = part and part + " ", z, T, P
        prefix = part and part + "."
        self.s = unit._variable(prefix + "phase_split")
        self.log_K = unit._variable(prefix + "log_K", names=fluid.names)
        set_scale(self.log_K, 1.0)
        self.s.scale, self.s.guess, self._overlap = 1.0, 0.0, _STREAM_OVERLAP
        for log_K in self.log_K:
            log_K.guess = 0.0
        self.vapor_fraction = beta = clip(self.s, 0.0, 1.0)
        K = exp(clip(self.log_K, -200.0, 200.0))
        x = at_least(z, 0.0) / (1 - beta + beta * K)
        y = K * x
        self._sums = x.sum(), y.sum()
        self.x, self.y = x / self._sums[0], y / self._sums[1]
        if fluid._cubic and len(fluid.names) > 1:
            self.x = self._kept_heavy(self.x)
        self.liquid, self.vapor = fluid._phases(T, P, self.x, self.y)

    def _kept_heavy(self, x: Vector) -> Vector:
        """An absent liquid is drawn towards Wilson's estimate of the first drop.

        Left alone it would drift to the gas's own composition, and overlook a later dew point.
        """
        mixture = self._fluid._cubic
        drop = at_least(self.z, 0.0) / mixture.wilson_ratios(self.T, 1.0)
        is_gas = step((0.9 - mixture.coldness(self.T, self.z)) / 0.1)
        return x + is_gas * step(2 * (self.s - 1)) * (drop / drop.sum() - x)

    def equations(self) -> Iterator[Any]:
        sum_x, sum_y = self._sums
        overlap, beyond = self._overlap, self._beyond_saturation()
        if self._fluid._cubic:
            # Where the phases grow alike, Σy − Σx shrinks as this square, and the rest must too.
            unlike = self.liquid.contrast(self.vapor) ** 2
            overlap += (_STREAM_OVERLAP - overlap) * step(1 - unlike / _ALIKE**2)
            beyond = beyond * unlike + (self.s - self.vapor_fraction) * overlap
            yield from missed_review(self._unit, self._fluid, self)
        overlap *= self.vapor_fraction - 0.5
        yield self._part + "equilibrium", self.log_K == self.liquid.log_phi - self.vapor.log_phi
        yield self._part + "phase split", sum_y - sum_x == beyond + overlap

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

    def material(self) -> Material:
        v = self.liquid_volume + self.vapor_volume if self._fluid._has_volume else self.vapor.v
        return Material(self.z, self.T, self.h, v, self.vapor_fraction)

    def guessed(self, state: State) -> dict[Any, Any]:
        found = {self.s: state.s, self.log_K: state.log_K, self.T: state.T, self.P: state.P}
        return {item: value for item, value in found.items() if isinstance(item, Var | Vector)}

    def start_by_flash(self, energy: Balance | None = None, vapor_fraction: Value = None) -> None:
        """Should iteration fail, start it again from a flash at P and one of these, or else T."""
        # The balance at three points tells its slopes, for it is linear in h and T, or nearly.
        probes = (
            [energy(*at) for at in ((0.0, 300.0), (1.0, 300.0), (0.0, 301.0))] if energy else []
        )

        def guess(present: Callable[[Value], Any]) -> dict[Any, Any]:
            z, P = list(present(self.z)), present(self.P)
            if vapor_fraction is not None:
                return self.guessed(flash(self._fluid, z, None, P, present(vapor_fraction)))
            if not probes:
                return self.guessed(flash(self._fluid, z, present(self.T), P))
            base, hotter_h, hotter_T = map(present, probes)

            def target(state: State) -> float:
                return base + (hotter_h - base) * state.h + (hotter_T - base) * (state.T - 300)

            return self.guessed(flash(self._fluid, z, None, P, target))

        self.s.rescue = Rescue(guess, first=bool(self._fluid._cubic))


class Confined(Equilibrium):
    """An equilibrium in a rigid vessel, where a liquid that fills it is compressed.

    Below zero, s goes on measuring volume as it does above, as that of the vapour which the
    liquid has no room for. The corner where a drum fills then leaves the volume's slope unchanged.
    """

    def __init__(self, unit: Unit, z: Vector, T: Value, P: Value) -> None:
        super().__init__(unit, z, T, P)
        self.s.scale, self._overlap = 1e-2, _DRUM_OVERLAP if self._fluid._cubic else 0.0
        if self._fluid._cubic:
            # An absent phase's composition can cease to exist, and must then be found afresh.
            self.s.rescue = Rescue(self._reflashed)

    def _reflashed(self, present: Callable[[Value], Any]) -> dict[Any, Any]:
        z, T, P = list(present(self.z)), present(self.T), present(self.P)
        state = flash(self._fluid, z, T, P, sized=True, tolerance=1e-6)
        if math.dist(state.log_K, list(present(self.log_K))) < 0.1 * math.hypot(*state.log_K):
            # That is the one just lost. The next lies further towards the trivial solution.
            closer = [math.exp(0.85 * log_K) for log_K in state.log_K]
            state = flash(self._fluid, z, T, P, sized=True, tolerance=1e-6, ratios=closer)
        return self.guessed(state)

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
        self.liquid, self.vapor = fluid._phases(T, P, x, self.y)

    def equations(self) -> Iterator[tuple[str, Any]]:
        yield self._part + "equilibrium", self.log_K == self.liquid.log_phi - self.vapor.log_phi
        yield self._part + "bubble point", self._sum == 1

    def guessed(self, state: State) -> dict[Any, Any]:
        return {self.log_K: state.log_K, self.T: state.T}


def at_temperature(
    unit: Unit,
    z: Vector,
    T: Value,
    P: Value,
    part: str = "",
    energy: Balance | None = None,
    fluid: Any = None,
) -> Any:
    """Yield the equations of a stream at T and P, and return its material.

    If T is unknown, `energy(h, T)` is the balance that is to be zero.
    """
    fluid = fluid or unit.fluid
    if fluid._has_volatility:
        split = Equilibrium(unit, z, T, P, part, fluid)
        split.start_by_flash(energy)
        yield from split.equations()
        material = split.material()
    else:
        material = fluid.liquid(T, P, z)
    if energy:
        yield f"{part} energy balance".strip(), energy(material.h, T) == 0
    return material


def at_enthalpy(unit: Unit, z: Vector, h: Value, T: Var, P: Value) -> Any:
    """The same at a known enthalpy, which the material then carries exactly."""
    material = yield from at_temperature(unit, z, T, P, energy=lambda found, T: found - h)
    return restocked(material, 1.0, h=h)
