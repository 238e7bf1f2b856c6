"""Vapour–liquid equilibrium as equations that hold in one phase as in two."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from functools import cached_property
from typing import TypeAlias, cast

from ..modeling.expression import Equation, Expr, Guarded, Initializer, Present, Scalar, Value, Var
from ..modeling.functions import exp
from ..modeling.notes import called, function, reads_as, restated
from ..modeling.quantities import GAS_CONSTANT
from ..modeling.smooth import at_least, at_most, clip, step
from ..modeling.system import Statement
from ..modeling.vector import Vector
from .compressibility import stiffening
from .cubic import CubicPhase
from .flash import flash, mean_boiling_point
from .fluid import Fluid
from .layers import Layers
from .medium import Medium
from .phases import Liquid, Phase
from .stand_in import State as Flashed
from .state import TwoPhases, Unknowns, on_first_read
from .symbols import SYMBOLS, named
from .two_liquids import TwoLiquids

# For a liquid whose own volume falls with pressure, this only scales the split of a full drum.
_NOMINAL_COMPRESSIBILITY = 1e-9  # 1/Pa
# The range of K over which a fluid whose two phases are alike turns from one to the other. With
# none, it would jump: a pure stream at a given T, or a supercritical fluid in a drum.
_STREAM_OVERLAP, _DRUM_OVERLAP = 1e-5, 1e-7
_ALIKE = 0.02  # the contrast in packing below which a drum's phases overlap as a stream's do
_LARGEST_LOG_K = 200.0  # keeps exp() finite for a wild iterate
# Within this much subcooling, as a share of the pressure, the K-values give the bubble pressure.
_NEARLY_BOILING = 0.05
_LEAST_SLOPE = 0.2  # of ln K against ln P, which vanishes at a critical point
# The volume of vapour, over its liquid's, at which a liquid counts as flashing. With it, IEC 60534
# chokes a gassy liquid about where a homogeneous mixture would (Leung's omega method).
_FROTH, _MOST_BOILED = 0.12, 0.05
_PERMANENT, _HOTTEST_GUESS = 3.0, 1500.0  # a gas's T over its boiling point, and K
_PROBE_T = 300.0  # K
_SEED = 1e-12  # a mole fraction that gives a liquid a composition where the mixture lacks its parts

# What is to be zero, as a function of the enthalpy and the temperature.
Balance: TypeAlias = Callable[[Scalar, Scalar], Scalar]


class Unflashed(TwoPhases):
    """A fluid that has no phase equilibrium, at a temperature that a balance may determine."""

    def equations(self) -> Iterator[Statement]:
        return iter(())

    def start_from(self, balance: Balance) -> None:
        """Say which balance finds T, so that iteration can start near its solution."""


class Equilibrium(Unflashed):
    """The split of an overall composition z at T and P.

    The unknown `split` is the vapour fraction β while both phases exist. Below 0 it says how far a
    liquid is from boiling, and above 1 how far a vapour is from condensing. The one equation
    Σy − Σx = split − β is then mid(β, Σx − Σy, β − 1) = 0, in a form that Newton's method likes.
    """

    fluid: Fluid
    _on_demand = True
    _in_use: Scalar = 1.0  # while this is not above zero, no data are out of range

    def __init__(
        self, owner: Unknowns, fluid: Fluid, z: Vector, T: Scalar, P: Scalar, part: str = ""
    ) -> None:
        """`part` tells apart several splits in one unit."""
        self._part, self._overlap = part and part + " ", _STREAM_OVERLAP
        prefix = part and part + "."
        self.split: Var = owner._variable(prefix + "phase_split", scale=1.0)
        self.log_K: Vector = owner._variable(prefix + "log_K", names=fluid.names, scale=1.0)
        for unknown in (self.split, *self.log_K):
            unknown.guess, unknown.on_demand = 0.0, self._on_demand
        beta = clip(self.split, 0.0, 1.0)
        super().__init__(fluid, z, T, P, beta)
        self._given: tuple[Scalar | Vector, ...] = T, P, z  # what its properties are functions of
        K = exp(clip(self.log_K, -_LARGEST_LOG_K, _LARGEST_LOG_K))
        self._two = TwoLiquids(owner, fluid, part, self._on_demand) if fluid._gap else None
        if self._two:
            K = reads_as(K / self._two.dilution, K)
        self.K = K
        x = at_least(z, 0.0) / (1 - beta + beta * K)
        y = K * x
        self._imbalance = y.sum() - x.sum()
        self.x = _fractions(x / x.sum(), x, prefix + "x", "liquid composition")
        self.y = _fractions(y / y.sum(), K * self.x, prefix + "y", "vapour composition")
        # The data of a phase that is absent may be out of range without a warning.
        shares = (self._in_use * (1 - beta), self._in_use * beta)
        T, vapor_T = (Guarded(T, share) if isinstance(T, Expr) else T for share in shares)
        if self._two:
            self.liquid = self._two.layers(T, P, self.x, self._kept_apart if fluid._cubic else None)
            self._first = self.liquid.first
        else:
            if fluid._cubic and len(fluid.names) > 1:
                self.x = reads_as(self._kept_heavy(self.x, z, self.split - 1), self.x)
            self.liquid = self._first = fluid.liquid(T, P, self.x)
        self.vapor = fluid._vapor_over(self._first, vapor_T, self.y)
        self.vapor_fraction = self._named(beta, "vapor_fraction")
        self._start_by_flash(lambda z, P, present: flash(fluid, z, present(self.T), P))

    def _named(self, value: Scalar, name: str) -> Scalar:
        """A stream's flash reads as no more than properties, such as h(T, P, z)."""
        return reads_as(value, named(value, name, "", *self._given))

    def _mean(self, name: str, share: Scalar) -> Scalar:
        mean = super()._mean(name, share)
        return self._named(mean, name) if name in SYMBOLS else mean

    def _kept_heavy(self, x: Vector, z: Vector, absence: Scalar) -> Vector:
        """An absent liquid is drawn towards Wilson's estimate of the first drop from z.

        Left alone it would drift to the gas's own composition, and overlook a later dew point.
        """
        mixture = self.fluid._cubic
        assert mixture is not None
        drop = at_least(z, 0.0) / mixture.wilson_ratios(self.T, 1.0)
        is_gas = step((0.9 - mixture.coldness(self.T, z)) / 0.1)
        return x + is_gas * step(2 * absence) * (drop / drop.sum() - x)

    def _kept_apart(self, x: Vector, which: int) -> Vector:
        """The same for one of two liquids, with the components of its own side alone."""
        gap, absence = self.fluid._gap, at_least(self.split - 1, 0.0)
        assert gap and self._two
        own = at_least(self.z, 0.0) * [float((side > 0) == which) for side in gap.sides]
        own += [_SEED * (index == gap.keys[which]) for index in range(len(own))]
        absence += 0.0 if which else at_least(self._two.split - 1, 0.0)
        return self._kept_heavy(x, own / own.sum(), absence)

    def _unlike(self) -> Scalar:
        """The square of the contrast between the vapour and the liquid that is most like it."""
        vapor = cast(CubicPhase, self.vapor)
        unlike = cast(CubicPhase, self._first).contrast(vapor) ** 2
        if not self._two:
            return unlike
        of_second = cast(CubicPhase, cast(Layers, self.liquid).second).contrast(vapor) ** 2
        return unlike + step(10 * (self._two.split - 1)) * (of_second - unlike)

    def equations(self) -> Iterator[Statement]:
        overlap: Scalar = self._overlap
        beyond = self._beyond_saturation()
        if self.fluid._cubic:
            # Where the phases grow alike, Σy − Σx shrinks as this square, and the rest must too.
            unlike = self._unlike()
            overlap += (_STREAM_OVERLAP - overlap) * step(1 - unlike / _ALIKE**2)
            beyond = beyond * unlike + (self.split - self.vapor_fraction) * overlap
        overlap *= self.vapor_fraction - 0.5
        if self._two:
            yield from self._two.equations(at_least(self.split - 1, 0.0))
        equilibrium = self.log_K == self._first.log_phi - self.vapor.log_phi
        yield from self._as_read(equilibrium, self._imbalance == beyond + overlap)

    def _as_read(self, equilibrium: Vector, split: Equation) -> Iterator[Statement]:
        yield self._part + "equilibrium", restated(equilibrium)
        yield self._part + "phase split", restated(split)

    def _beyond_saturation(self) -> Scalar:
        return self.split - self.vapor_fraction

    @on_first_read
    def void_fraction(self) -> Scalar:
        return self._named(super().void_fraction, "void_fraction")

    @on_first_read
    def vapor_ratio(self) -> Scalar:
        return self._named(self.split * self.vapor.v / self._liquid_v, "vapor_ratio")

    @on_first_read
    def flashing_pressure(self) -> Scalar:
        return self._named(self._flashing_pressure(self.x, self._liquid_v), "flashing_pressure")

    def _flashing_pressure(self, x: Vector, v: Scalar) -> Scalar:
        """That of the liquid x, which may be either of two liquids, or both in any proportion."""
        if len(x) == 1:
            return self.bubble_pressure
        boiled = clip(
            _FROTH * v * self.bubble_pressure / (GAS_CONSTANT * self.T), 0.0, _MOST_BOILED
        )
        return self.bubble_pressure * (self.y @ ((x + _SEED) / (x + boiled * (self.y - x) + _SEED)))

    @on_first_read
    def bubble_pressure(self) -> Scalar:
        """A cubic equation's liquid only estimates it, but near boiling the K-values know it."""
        estimate = self.liquid.bubble_pressure
        if not self.fluid._cubic:
            return self._named(estimate, "bubble_pressure")
        # The K-values fall with pressure as P to the power of minus the difference in Z.
        slope = at_least(self.vapor.Z - self.liquid.Z, _LEAST_SLOPE)
        subcooling = at_least(-self._imbalance, 0.0) / slope
        near = step(1 - subcooling / _NEARLY_BOILING)
        return self._named(
            estimate + near * (self.P * (1 - subcooling) - estimate), "bubble_pressure"
        )

    def guessed(self, state: Flashed) -> dict[Value, object]:
        found: dict[Value, object] = {self.split: state.s, self.log_K: state.log_K, self.T: state.T}
        found |= self._two.guessed(state.liquids) if self._two else {}
        return {item: value for item, value in found.items() if isinstance(item, Var | Vector)}

    def _start_by_flash(self, solve: Callable[[list[float], float, Present], Flashed]) -> None:
        def guess(present: Present) -> dict[Value, object]:
            return self.guessed(solve(list(present(self.z)), present(self.P), present))

        self.split.initializer = Initializer(guess, first=bool(self.fluid._cubic or self._two))

    def start_from(self, balance: Balance) -> None:
        # The balance at three points tells its slopes, for it is linear in h and T, or nearly.
        probes = [balance(h, _PROBE_T + dT) for h, dT in ((0.0, 0.0), (1.0, 0.0), (0.0, 1.0))]

        def solve(z: list[float], P: float, present: Present) -> Flashed:
            base, more_h, more_T = map(present, probes)

            def target(state: Flashed) -> float:
                return base + (more_h - base) * state.h + (more_T - base) * (state.T - _PROBE_T)

            # From its boiling point, a permanent gas would take many turns to warm up.
            boiling = mean_boiling_point(self.fluid, z)
            near = present(self.T)
            first_T = near if _PERMANENT * boiling < near < _HOTTEST_GUESS else None
            return flash(self.fluid, z, None, P, target, first_T=first_T)

        self._start_by_flash(solve)

    def start_saturated(self, vapor_fraction: Scalar) -> None:
        """Say that a vapour fraction finds T."""
        fluid, self._given = self.fluid, (self.P, self.z, vapor_fraction)
        self.vapor_fraction = reads_as(self.vapor_fraction, vapor_fraction)
        self._start_by_flash(lambda z, P, now: flash(fluid, z, None, P, now(vapor_fraction)))


class Confined(Equilibrium):
    """An equilibrium in a rigid vessel, where a liquid that fills it is compressed.

    Below zero, `split` goes on measuring volume as it does above, as that of the vapour which the
    liquid has no room for. The corner where a drum fills then leaves the volume's slope unchanged.
    """

    _on_demand = False

    def __init__(
        self, owner: Unknowns, fluid: Fluid, z: Vector, T: Scalar, P: Scalar, part: str = ""
    ) -> None:
        super().__init__(owner, fluid, z, T, P, part)
        self.split.scale, self._overlap = 1e-2, _DRUM_OVERLAP if fluid._cubic else 0.0
        # An absent phase's composition can cease to exist, and must then be found afresh.
        self.split.initializer = Initializer(self._reflashed) if fluid._cubic else None
        if self._two and not fluid._cubic:
            self._two.start_alone()

    def _reflashed(self, present: Present) -> dict[Value, object]:
        z, T, P = list(present(self.z)), present(self.T), present(self.P)
        state = flash(self.fluid, z, T, P, sized=True, tolerance=1e-6)
        if math.dist(state.log_K, list(present(self.log_K))) < 0.1 * math.hypot(*state.log_K):
            # That is the one just lost. The next lies further towards the trivial solution.
            closer = [math.exp(0.85 * log_K) for log_K in state.log_K]
            state = flash(self.fluid, z, T, P, sized=True, tolerance=1e-6, ratios=closer)
        return self.guessed(state)

    def _named(self, value: Scalar, name: str) -> Scalar:
        """A vessel's phases are written out."""
        return value

    def _as_read(self, equilibrium: Vector, split: Equation) -> Iterator[Statement]:
        yield self._part + "equilibrium", _as_written(equilibrium, self.liquid, self.vapor)
        yield self._part + "phase split", restated(split, self.y.sum(), self.x.sum())

    def _compressibility(self, liquid: Liquid) -> Scalar:
        return _NOMINAL_COMPRESSIBILITY if self.fluid._liquid_is_elastic else liquid.compressibility

    def _beyond_saturation(self) -> Scalar:
        # In a liquid alone, Σy − Σx is (bubble pressure − P)/P.
        stiffness = self.vapor.v / (self.liquid.v * self._compressibility(self.liquid) * self.P)
        if not self.fluid._liquid_is_elastic:
            stiffness *= stiffening(-self.split * self.vapor.v / self.liquid.v)
        return stiffness * at_most(self.split, 0.0) + at_least(self.split - 1, 0.0)

    @cached_property
    def liquid_volume(self) -> Scalar:
        """Per mole of the whole, as is `vapor_volume`."""
        squeeze = 0.0 if self.fluid._liquid_is_elastic else at_most(self.split, 0.0) * self.vapor.v
        return (1 - self.vapor_fraction) * self.liquid.v + squeeze

    @cached_property
    def vapor_volume(self) -> Scalar:
        return self.vapor_fraction * self.vapor.v

    @on_first_read
    def v(self) -> Scalar:
        return self.liquid_volume + self.vapor_volume

    @on_first_read
    def u(self) -> Scalar:
        """Where a liquid's enthalpy ignores pressure, so must its energy."""
        return self._mean("_stored", self.vapor_fraction)

    def drawn(self, vapor_fraction: Scalar, liquid: Layers | None = None) -> TwoPhases:
        """Its phases in another proportion, as they leave by a nozzle."""
        x = liquid.z if liquid else self.x
        # A lone liquid leaves whole, with the trace that stands in for the other one.
        whole = x + (self.x - self.liquid.z) if liquid and self._two else x
        z = whole + vapor_fraction * (self.y - whole)
        drawn = TwoPhases(self.fluid, z, self.T, self.P, vapor_fraction)
        drawn.liquid, drawn.vapor = liquid or self.liquid, self.vapor
        drawn.bubble_pressure = self.bubble_pressure
        drawn.flashing_pressure = self._flashing_pressure(x, drawn._liquid_v)
        return drawn

    def guessed(self, state: Flashed) -> dict[Value, object]:
        liquid = self.fluid.liquid(state.T, state.P, state.x)
        softness = state.v_liquid * self._compressibility(liquid) * state.P / state.v_vapor
        split = state.s * (softness if state.s < 0 else 1.0)
        return super().guessed(state) | {self.split: split, self.P: state.P}


class Bubble:
    """A liquid x at its bubble point T and P, and the vapour y that leaves it."""

    def __init__(
        self, owner: Unknowns, fluid: Fluid, x: Vector, T: Scalar, P: Scalar, part: str = ""
    ) -> None:
        self._part, self.T = part and part + " ", T
        self.log_K = owner._variable((part and part + ".") + "log_K", names=fluid.names, scale=1.0)
        for log_K in self.log_K:
            log_K.guess = 0.0
        self.K = exp(clip(self.log_K, -_LARGEST_LOG_K, _LARGEST_LOG_K))
        self.liquid: Liquid
        self._two = TwoLiquids(owner, fluid, part) if fluid._gap else None
        if self._two:
            self.K, layers = (
                reads_as(self.K / self._two.dilution, self.K),
                self._two.layers(T, P, x),
            )
            self.liquid, self._first = layers, layers.first
            self._two.start_alone()
        else:
            self.liquid = self._first = fluid.liquid(T, P, x)
        y = self.K * x
        total = y.sum()
        self.y = _fractions(y / total, y, (part and part + ".") + "y", "vapour composition")
        self._sum = reads_as(total, self.y.sum())
        self.vapor = fluid._vapor_over(self._first, T, self.y)

    def equations(self) -> Iterator[Statement]:
        yield from self._two.equations() if self._two else ()
        equilibrium = self.log_K == self._first.log_phi - self.vapor.log_phi
        yield self._part + "equilibrium", _as_written(equilibrium, self.liquid, self.vapor)
        yield self._part + "bubble point", self._sum == 1

    def guessed(self, state: Flashed) -> dict[Value, object]:
        liquids = self._two.guessed(state.liquids) if self._two else {}
        return {self.log_K: state.log_K, self.T: state.T} | liquids


def _fractions(scaled: Vector, plain: Vector, name: str, meaning: str) -> Vector:
    """Mole fractions are scaled to a sum of 1, which they have anyway once they are solved for."""
    return (
        called(reads_as(scaled, plain), name, meaning) if len(plain) > 1 else reads_as(scaled, 1.0)
    )


def _as_written(equilibrium: Vector, liquid: Phase, vapor: Phase) -> Vector:
    """The equations for ln K, as a textbook has them for one component or for two liquids."""
    if len(equilibrium) == 1:
        return restated(equilibrium, liquid.P, function("Psat", "vapour pressure", liquid.T))
    if not isinstance(liquid, Layers):
        return equilibrium
    meaning, state = (
        "y/x over one liquid, or over two in equilibrium",
        (liquid.T, liquid.P, liquid.z, vapor.z),
    )
    each = (
        restated(e, e.left, function(f"ln K_eq[{n}]", meaning, *state))
        for n, e in equilibrium.items()
    )
    return Vector(equilibrium.names, each)


def at_temperature(
    owner: Unknowns,
    fluid: Medium,
    z: Vector,
    T: Scalar,
    P: Scalar,
    part: str = "",
    vapor_fraction: Scalar = 0.0,
) -> Unflashed:
    """The state at T and P. A fluid with no vapour pressures keeps the `vapor_fraction` given."""
    if isinstance(fluid, Fluid) and fluid._has_volatility:
        return Equilibrium(owner, fluid, z, T, P, part)
    return Unflashed(fluid, z, T, P, vapor_fraction)
