"""The Peng–Robinson and Soave–Redlich–Kwong equations of state, for both phases.

With the packing η = b/v, B = Pb/RT and θ = a/(bRT), both read
B = η/(1 − η) − θη²/((1 + δ₁η)(1 + δ₂η)).

Where a phase does not exist, the cubic offers only the other's root, and equilibrium would be met
trivially. So a liquid's packing is kept above a bound, and a vapour's below one, each lying between
saturation and the spinodal. A real phase never reaches its bound. An absent one gets the Gibbs
energy of the bounded volume, which is higher than the true one, so it stays absent.
"""

from __future__ import annotations

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from ..modeling.expression import Value
from ..modeling.functions import OTHER_ELEMENTARY, cos, log
from ..modeling.quantities import GAS_CONSTANT
from ..modeling.smooth import at_least, at_most, clip, frozen, pick, raised
from ..modeling.vector import Vector
from .phases import Phase


@dataclass(frozen=True)
class Cubic:
    omega_a: float
    omega_b: float
    deltas: tuple[float, float]
    kappa: tuple[float, float, float]  # a polynomial in the acentric factor
    critical_z: float

    def bounds(self, theta: Value) -> tuple[Value, Value]:
        """The least packing of a liquid and the greatest of a vapour."""
        critical = self.omega_b / self.critical_z
        ratio = at_most(self.omega_a / self.omega_b / theta, 1.0)
        # √(1 − ratio), rounded off at the critical point, whose steepness would trap the solver.
        depth = (1 - ratio) ** 2 * raised(1 - ratio + 1e-3, -1.5)
        liquid = critical + (1 - critical) * depth * (0.62 + 0.1 * depth + 0.22 * depth * depth)
        return liquid, critical * ratio / (1 + 1.7 * depth + 1.6 * depth * depth)

    def attraction(self, eta: Value) -> Value:
        return (1 + self.deltas[0] * eta) * (1 + self.deltas[1] * eta)

    def packing(self, theta: Value, B: Value, liquid: bool) -> Value:
        u, w = sum(self.deltas), math.prod(self.deltas)
        low, high = self.bounds(theta)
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
            attraction, free = self.attraction(eta), 1 - eta
            error = eta / free - theta * eta * eta / attraction - B
            slope = 1 / (free * free) - theta * eta * (2 + u * eta) / (attraction * attraction)
            eta = eta - pick(exists, error / at_least(slope, 1e-9), 0.0)
        return eta


PENG_ROBINSON = Cubic(
    0.45723552892138218,
    0.07779607390388846,
    (1 + math.sqrt(2), 1 - math.sqrt(2)),
    (0.37464, 1.54226, -0.26992),
    0.30740130869870384,
)
SOAVE = Cubic(0.42748023354034140, 0.08664034996495772, (1.0, 0.0), (0.480, 1.574, -0.176), 1 / 3)


def _largest_root(c2: Value, c1: Value, c0: Value) -> Value:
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
    """An equation of state with its components' constants and their kij."""

    def __init__(self, cubic: Cubic, components: Any, kij: list[list[float]]) -> None:
        self.cubic, self.kij = cubic, kij
        keys = ("critical_temperature", "critical_pressure", "acentric_factor")
        constants = [[c._constant(key) for key in keys] for c in components]
        self.critical = [Tc for Tc, _, _ in constants]
        self.b = [cubic.omega_b * GAS_CONSTANT * Tc / Pc for Tc, Pc, _ in constants]
        self.root_a = [GAS_CONSTANT * Tc * (cubic.omega_a / Pc) ** 0.5 for Tc, Pc, _ in constants]
        self.kappa = [sum(k * w**i for i, k in enumerate(cubic.kappa)) for _, _, w in constants]

    def liquid(self, *state: Any) -> CubicPhase:
        return CubicPhase(self, 0.0, *state)

    def vapor(self, *state: Any) -> CubicPhase:
        return CubicPhase(self, 1.0, *state)


class CubicPhase(Phase):
    def __init__(self, mixture: CubicMixture, vapor_fraction: float, *state: Any) -> None:
        super().__init__(*state)
        self._mixture, self.vapor_fraction = mixture, vapor_fraction
        cubic, z, RT = mixture.cubic, self.z, GAS_CONSTANT * self.T
        root_T = raised(at_least(self.T, 1.0), 0.5)
        roots, slopes = [], []  # √a of each component, and T times its slope
        for root_a, kappa, critical in zip(mixture.root_a, mixture.kappa, mixture.critical):
            fall = root_a * kappa / critical**0.5 * root_T
            root = root_a * (1 + kappa) - fall
            roots.append(pick(root, root, -root))
            slopes.append(pick(root, -0.5, 0.5) * fall)
        weighted = z * roots
        total = weighted.sum()
        pulls = Vector(z.names, [total - weighted @ row for row in mixture.kij])
        self._a_i = pulls * roots  # Σⱼ zⱼ aᵢⱼ
        self._a, self._b = weighted @ pulls, z @ mixture.b
        self._a_slope = 2 * ((z * slopes) @ pulls)  # T da/dT
        self._theta, self._B = self._a / (self._b * RT), self.P * self._b / RT
        self._eta = eta = cubic.packing(self._theta, at_least(self._B, 1e-14), not vapor_fraction)
        self._Z = self._B / eta
        first, second = cubic.deltas
        self._cohesion = log((1 + first * eta) / (1 + second * eta)) / (first - second)

    @cached_property
    def v(self) -> Value:
        return self._b / self._eta

    @property
    def density_margin(self) -> Value:
        """Positive where the phase is as densely packed as a liquid."""
        return self._eta - 0.5

    @cached_property
    def departure_enthalpy(self) -> Value:
        internal = (self._a_slope - self._a) / self._b * self._cohesion
        return internal + GAS_CONSTANT * self.T * (self._Z - 1)

    @cached_property
    def h(self) -> Value:
        return self._ideal_gas_enthalpy() + self.departure_enthalpy

    @cached_property
    def log_phi(self) -> Vector:
        size = Vector(self.z.names, self._mixture.b) / self._b
        attraction = self._theta * self._cohesion * (2 / self._a * self._a_i - size)
        return size * (self._Z - 1) - log(at_least(self._Z - self._B, 1e-300)) - attraction
