"""The Peng–Robinson and Soave–Redlich–Kwong equations of state, for both phases.

With the packing η = b/v, B = Pb/RT and θ = a/(bRT), both read
B = η/(1 − η) − θη²/((1 + δ₁η)(1 + δ₂η)).

Where a phase does not exist, the cubic offers only the other's root, and equilibrium would be met
trivially. So a liquid's packing is kept above a bound, and a vapour's below one, each lying between
saturation and the spinodal. A pure phase never reaches its bound. An absent one gets the Gibbs
energy of the bounded volume, which is higher than the true one, so it stays absent.

Above the critical θ the bounds are drawn to leave room for the tie lines of binary mixtures, from
benzene with toluene to hydrogen with hexane. Near a mixture's critical point one can still bite.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from ..modeling.expression import Scalar
from ..modeling.functions import OTHER_ELEMENTARY, cos, exp, log
from ..modeling.quantities import GAS_CONSTANT
from ..modeling.smooth import at_least, clip, frozen, pick, raised, step
from ..modeling.vector import Vector
from . import bubble, transport
from .component import Component
from .dense_gas import DenseGas
from .phases import Liquid, Mixture, Phase
from .volume_shift import Shift, Translation

_LEAST_STIFFNESS = 1e-9  # dB/dη, which vanishes at a critical point and is divided by
_LEAST_B = 1e-14  # a vacuum, in which the roots can still be told apart
_COLDEST = 1.0  # K; keeps roots and logarithms real for an iterate below it
# A liquid's transport properties turn into the dense gas's between these values of coldness, from
# about 0.9 of the critical temperature up to it. So they do not jump where only the label changes.
_LIQUID_LIKE, _GAS_LIKE = 1.2, 1.0
_FAR_BELOW_CRITICAL = 0.7  # a reduced temperature at which that change has not begun


@dataclass(frozen=True)
class Cubic:
    omega_a: float
    omega_b: float
    deltas: tuple[float, float]
    kappa: tuple[float, float, float]  # a polynomial in the acentric factor
    critical_z: float

    def coldness(self, theta: Scalar) -> Scalar:
        """θ over its critical value. Below 1, a fluid of this composition alone cannot boil."""
        return theta * self.omega_b / self.omega_a

    def bounds(self, theta: Scalar, denser: Scalar | None = None) -> tuple[Scalar, Scalar]:
        """The least packing of a liquid, and the greatest of a vapour beside a `denser` liquid."""
        critical, coldness = self.omega_b / self.critical_z, self.coldness(theta)
        ratio = 1 / at_least(coldness, 1.0)
        # √(1 − ratio), rounded off at the critical point, whose steepness would trap the solver.
        depth = (1 - ratio) ** 2 * raised(1 - ratio + 1e-3, -1.5)
        liquid = critical + (1 - critical) * depth * (0.62 + 0.1 * depth + 0.22 * depth * depth)
        vapor = critical * ratio / (1 + 1.7 * depth + 1.6 * depth * depth)
        # No real liquid is far above its own critical temperature, so there all is gas.
        hot = 0.6 * step((0.68 - coldness) / 0.25)
        if denser is None:
            return liquid + hot, vapor + hot
        # A compressed gas over a heavier liquid is packed more densely than at its critical point.
        room = step((1 - coldness) / 0.1) * (0.92 * denser - critical)
        return liquid + hot, vapor + at_least(room, hot)

    def attraction(self, eta: Scalar) -> Scalar:
        return (1 + self.deltas[0] * eta) * (1 + self.deltas[1] * eta)

    def cohesion(self, eta: Scalar) -> Scalar:
        """∫dη/((1 + δ₁η)(1 + δ₂η)), the attraction's part in each departure function."""
        first, second = self.deltas
        return log((1 + first * eta) / (1 + second * eta)) / (first - second)

    def pressure(self, theta: Scalar, eta: Scalar) -> Scalar:
        """B at this packing."""
        return eta / (1 - eta) - theta * eta * eta / self.attraction(eta)

    def stiffness(self, theta: Scalar, eta: Scalar) -> Scalar:
        """dB/dη."""
        attraction, free, u = self.attraction(eta), 1 - eta, sum(self.deltas)
        return 1 / (free * free) - theta * eta * (2 + u * eta) / (attraction * attraction)

    def packing(self, theta: Scalar, B: Scalar, liquid: bool, denser: Scalar | None) -> Scalar:
        u, w = sum(self.deltas), math.prod(self.deltas)
        low, high = self.bounds(theta, denser)
        # In Z = B/η the cubic is Z³ + c₂Z² + c₁Z + c₀.
        c2, c1 = (u - 1) * B - 1, B * (theta - u + (w - u) * B)
        c0 = -B * B * (theta + w + w * B)
        largest = _largest_root(c2, c1, c0)
        if liquid:
            # The other two roots follow from the largest with no loss of digits.
            product = -c0 / largest
            half_sum = (c1 - product) / largest / 2
            gap = half_sum * half_sum - product
            smallest = product / (half_sum + raised(at_least(gap, 1e-300), 0.5))
            Z = pick(gap, pick(smallest - B, smallest, largest), largest)
            eta, bound = frozen(B / Z), low
            exists = eta - low
        else:
            eta, bound = B / frozen(largest), high
            exists = high - eta
        # Newton steps from a frozen root give exact derivatives; the formula's own are singular.
        eta = pick(exists, eta, bound)
        for _ in range(2):
            slope = at_least(self.stiffness(theta, eta), _LEAST_STIFFNESS)
            eta = eta - pick(exists, (self.pressure(theta, eta) - B) / slope, 0.0)
        return eta


PENG_ROBINSON = Cubic(
    0.45723552892138218,
    0.07779607390388846,
    (1 + math.sqrt(2), 1 - math.sqrt(2)),
    (0.37464, 1.54226, -0.26992),
    0.30740130869870384,
)
SOAVE = Cubic(0.42748023354034140, 0.08664034996495772, (1.0, 0.0), (0.480, 1.574, -0.176), 1 / 3)


def _largest_root(c2: Scalar, c1: Scalar, c0: Scalar) -> Scalar:
    """Viète's formula for three real roots, and Cardano's for one."""
    q = (c2 * c2 - 3 * c1) / 9
    r = (2 * c2 * c2 * c2 - 9 * c2 * c1 + 27 * c0) / 54
    root_q = raised(at_least(q, 1e-100), 0.5)
    angle = OTHER_ELEMENTARY["arccos"](clip(-r / (root_q * root_q * root_q), -1.0, 1.0))
    excess = r * r - q * q * q
    size = raised(pick(r, r, -r) + raised(at_least(excess, 1e-200), 0.5), 1 / 3)
    single = pick(r, -1.0, 1.0) * (size + q / size)
    return pick(excess, single, 2 * root_q * cos(angle / 3)) - c2 / 3


class CubicMixture:
    """An equation of state with its components' constants and their kij.

    With `shift`, its volumes are translated to the true liquids'.
    """

    def __init__(
        self,
        cubic: Cubic,
        components: Sequence[Component],
        kij: list[list[float]],
        shift: bool = False,
    ) -> None:
        self.cubic, self.kij = cubic, kij
        keys = ("critical_temperature", "critical_pressure", "acentric_factor")
        self._constants = constants = [[c._constant(key) for key in keys] for c in components]
        self.critical = [Tc for Tc, _, _ in constants]
        self.b = [cubic.omega_b * GAS_CONSTANT * Tc / Pc for Tc, Pc, _ in constants]
        self.root_a = [GAS_CONSTANT * Tc * (cubic.omega_a / Pc) ** 0.5 for Tc, Pc, _ in constants]
        self.kappa = [sum(k * w**i for i, k in enumerate(cubic.kappa)) for _, _, w in constants]
        self.shifts = [
            Shift(component, functools.partial(self._boiling_volume, index))
            for index, component in enumerate(components if shift else ())
        ]

    def _boiling_volume(self, index: int, T: float) -> float:
        """Of one pure liquid, at Wilson's estimate of its vapour pressure."""
        root = self.root_a[index] * (
            1 + self.kappa[index] * (1 - (T / self.critical[index]) ** 0.5)
        )
        b, RT, P = self.b[index], GAS_CONSTANT * T, self.wilson_ratios(T, 1.0)[index]
        eta = self.cubic.packing(root * root / (b * RT), max(P * b / RT, _LEAST_B), True, None)
        return b / float(eta)

    def attractions(self, T: Scalar, z: Vector) -> tuple[list[Scalar], list[Scalar], Vector]:
        """For each component: √a, T times its slope, and Σⱼ zⱼ √aⱼ (1 − kᵢⱼ)."""
        root_T = raised(at_least(T, _COLDEST), 0.5)
        roots, slopes = [], []
        for root_a, kappa, critical in zip(self.root_a, self.kappa, self.critical):
            fall = root_a * kappa / critical**0.5 * root_T
            root = root_a * (1 + kappa) - fall
            roots.append(pick(root, root, -root))
            slopes.append(pick(root, -0.5, 0.5) * fall)
        return roots, slopes, self.paired(z * roots)

    def paired(self, weights: Vector) -> Vector:
        """For each component, Σⱼ weightⱼ (1 − kᵢⱼ)."""
        total = weights.sum()
        return Vector(weights.names, [total - weights @ row for row in self.kij])

    def coldness(self, T: Scalar, z: Vector) -> Scalar:
        roots, _, pulls = self.attractions(T, z)
        return self.cubic.coldness((z * roots) @ pulls / ((z @ self.b) * GAS_CONSTANT * T))

    def wilson_ratios(self, T: Scalar, P: Scalar) -> list[Scalar]:
        """Wilson's estimate of each K = y/x."""
        T = at_least(T, 0.05 * max(self.critical))
        return [Pc / P * exp(5.373 * (1 + w) * (1 - Tc / T)) for Tc, Pc, w in self._constants]

    def liquid(self, fluid: Mixture, T: Scalar, P: Scalar, x: Vector) -> CubicLiquid:
        return CubicLiquid(self, 0.0, fluid, T, P, x)

    def vapor(
        self, fluid: Mixture, T: Scalar, P: Scalar, y: Vector, over: CubicPhase | None = None
    ) -> CubicPhase:
        return CubicPhase(self, 1.0, fluid, T, P, y, denser=over._eta if over else None)


class CubicPhase(Phase):
    def __init__(
        self,
        mixture: CubicMixture,
        vapor_fraction: float,
        fluid: Mixture,
        T: Scalar,
        P: Scalar,
        z: Vector,
        denser: Scalar | None = None,
    ) -> None:
        super().__init__(fluid, T, P, z)
        self._mixture, self.vapor_fraction = mixture, vapor_fraction
        cubic, RT = mixture.cubic, GAS_CONSTANT * T
        roots, slopes, pulls = mixture.attractions(self.T, z)
        self._roots, self._slopes = roots, slopes
        self._a_i = pulls * roots  # Σⱼ zⱼ aᵢⱼ
        self._a, self._b = (z * roots) @ pulls, z @ mixture.b
        self._a_slope = 2 * ((z * slopes) @ pulls)  # T da/dT
        self._theta, self._B = self._a / (self._b * RT), self.P * self._b / RT
        self._eta = eta = cubic.packing(
            self._theta, at_least(self._B, _LEAST_B), not vapor_fraction, denser
        )
        self._Z = self._B / eta
        self._cohesion = cubic.cohesion(eta)
        self._shift = Translation(mixture.shifts, T, P, z) if mixture.shifts else None

    @cached_property
    def v(self) -> Scalar:
        return self._unshifted_v + self._shift.v if self._shift else self._unshifted_v

    @cached_property
    def _unshifted_v(self) -> Scalar:
        return self._b / self._eta

    @property
    def density_margin(self) -> Scalar:
        """Positive where the phase is as densely packed as a liquid."""
        return self._eta - 0.5

    def contrast(self, vapor: CubicPhase) -> Scalar:
        """How far the two differ in packing: 0 at a critical point, and near 1 far below it."""
        return (self._eta - vapor._eta) / (self._eta + vapor._eta)

    @cached_property
    def departure_enthalpy(self) -> Scalar:
        internal = (self._a_slope - self._a) / self._b * self._cohesion
        h = internal + GAS_CONSTANT * self.T * (self._Z - 1)
        return h + self._shift.h if self._shift else h

    @cached_property
    def h(self) -> Scalar:
        return self._ideal_gas_enthalpy() + self.departure_enthalpy

    @cached_property
    def s(self) -> Scalar:
        # This pressure takes in the departure's R·ln(Z − B), and is positive even if P is not.
        repulsion = GAS_CONSTANT * self.T / (self._unshifted_v - self._b)
        attraction = self._a_slope / (self._b * self.T) * self._cohesion
        s = self._ideal_gas_entropy(repulsion) + attraction
        return s + self._shift.s if self._shift else s

    @cached_property
    def cp(self) -> Scalar:
        slopes, bT = self.z * self._slopes, self._b * self.T
        curvature = 2 * (slopes @ self._mixture.paired(slopes)) - self._a_slope / 2  # T² d²a/dT²
        cv = self._ideal_gas_heat_capacity() - GAS_CONSTANT + curvature / bT * self._cohesion
        # cp − cv = −T (∂P/∂T)²/(∂P/∂v).
        cp = cv + GAS_CONSTANT * self._rise * self._rise / self._stiffness
        return cp + self._shift.cp if self._shift else cp

    @cached_property
    def expansivity(self) -> Scalar:
        return self._rise / (self.T * self._stiffness) * self._unshifted_v / self.v

    @cached_property
    def _rise(self) -> Scalar:
        """(v/R) ∂P/∂T at constant volume."""
        eta, bRT = self._eta, self._b * GAS_CONSTANT * self.T
        return 1 / (1 - eta) - self._a_slope / bRT * eta / self._mixture.cubic.attraction(eta)

    @cached_property
    def _stiffness(self) -> Scalar:
        return at_least(self._mixture.cubic.stiffness(self._theta, self._eta), _LEAST_STIFFNESS)

    @cached_property
    def viscosity(self) -> Scalar:
        return self._gas_viscosity(self.T)

    @cached_property
    def conductivity(self) -> Scalar:
        return self._gas_conductivity(self.T)

    def _gas_viscosity(self, T: Scalar) -> Scalar:
        dilute = transport.gas_viscosity(self._fluid.components, T, self.z)
        return dilute + self._dense_gas.added_viscosity()

    def _gas_conductivity(self, T: Scalar) -> Scalar:
        dilute = transport.gas_conductivity(self._fluid.components, T, self.z)
        return dilute + self._dense_gas.added_conductivity()

    @cached_property
    def _dense_gas(self) -> DenseGas:
        return DenseGas(self._fluid.components, self.z, self.v)

    @cached_property
    def log_phi(self) -> Vector:
        size = Vector(self.z.names, self._mixture.b) / self._b
        attraction = self._theta * self._cohesion * (2 / self._a * self._a_i - size)
        log_phi = size * (self._Z - 1) - log(at_least(self._Z - self._B, 1e-300)) - attraction
        return log_phi + self._shift.log_phi if self._shift else log_phi


class CubicLiquid(CubicPhase, Liquid):
    @cached_property
    def compressibility(self) -> Scalar:
        return self._unshifted_v**2 / (GAS_CONSTANT * self.T * self._stiffness * self.v)

    @cached_property
    def viscosity(self) -> Scalar:
        liquid = transport.liquid_viscosity(self._fluid.components, self.T, self.z)
        return self._towards_gas(liquid, self._gas_viscosity, "vapor_viscosity")

    @cached_property
    def conductivity(self) -> Scalar:
        liquid = transport.liquid_conductivity(self._fluid.components, self.T, self.z)
        needed = ("vapor_viscosity", "vapor_conductivity")
        return self._towards_gas(liquid, self._gas_conductivity, *needed)

    def _towards_gas(self, liquid: Scalar, gas: Callable[[Scalar], Scalar], *needed: str) -> Scalar:
        """The liquid's value, which gives way to the dense gas's if the `needed` data are known."""
        components = self._fluid.components
        if not all(
            c._known("molar_mass") and all(map(c._has_transport, needed)) for c in components
        ):
            return liquid
        coldness = self._mixture.cubic.coldness(self._theta)
        share = step((_LIQUID_LIKE - coldness) / (_LIQUID_LIKE - _GAS_LIKE))
        # A cold liquid should not be warned about the range of gas data that do not count.
        T = at_least(self.T, _FAR_BELOW_CRITICAL * self._dense_gas.Tc)
        return liquid + share * (gas(T) - liquid)

    @cached_property
    def bubble_pressure(self) -> Scalar:
        """An estimate of the pressure in Pa at which it starts to boil at this temperature."""
        return bubble.bubble_pressure(self._mixture.cubic, self.z, self._mixed)

    def _mixed(self, z: Vector) -> bubble.Mixed:
        a_i = self._mixture.paired(z * self._roots) * self._roots
        a, b, RT = z @ a_i, z @ self._mixture.b, GAS_CONSTANT * at_least(self.T, _COLDEST)
        return bubble.Mixed(a / (b * RT), b / RT, Vector(z.names, self._mixture.b) / b, 2 / a * a_i)
