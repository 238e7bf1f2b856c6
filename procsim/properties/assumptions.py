"""Examines the phases of a finished run, and says where they left their fluid's assumptions."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ..modeling.expression import Scalar, Symbol
from ..modeling.functions import exp
from ..modeling.smooth import at_least, at_most, clip
from ..modeling.system import Compiler, PhaseCheck
from ..modeling.vector import Vector
from . import cubic
from .component import Component
from .databank import WATER
from .fluid import Fluid
from .freezing import solid_of
from .medium import Medium
from .phases import Phase
from .samples import TRACE, Samples, sampled
from .solubility import misjudged_gas
from .tangent_plane import Fugacities, tangent_plane, would_form

# The most that goes unremarked.
_GAS_ERROR, _DENSITY_ERROR, _HEAT_CAPACITY_ERROR = 0.05, 0.10, 0.20
# A liquid's heat capacity matters if its temperature ranges further than 5 K, or than this share of
# itself, as a cryogen's does.
_WARMING, _WARMING_SHARE = 5.0, 1 / 60
_BULK = 0.01  # of the moles or of a vessel; the density of less does not matter
_NASCENT = 1e-3  # the same; a phase that has only just formed is read too roughly to be tested
_LEAST_SOLID = 1e-4  # a mole fraction; less of a component makes no solid to speak of
_SUPERCOOLING = 0.01  # in ln f, which is about 1 K for water
_DENSITY_DATA_END = 0.97  # of the critical temperature
_FITS_END = 0.9  # the same; thermo's fits to reference equations stop there
_SHIFT_END = 0.93  # the same; beyond it, a volume shift leaves about as large an error
_HEAT_CAPACITY_DATA_END = 0.87  # the same; beyond it, pressure changes a heat capacity too much
_MODERATE_PRESSURE = 5e6  # Pa; density data are for the saturated liquid
_ABOVE_BOILING = 1.1  # allows for the error in Wilson's estimate of a vapour pressure
_MOSTLY = 0.7  # of a liquid's moles; with less that has data, it is not judged
_MOST_DECIMALS = 6
_STEAM_TABLES = 'model="iapws"'
_CHILLING = 30.0  # K; a boiling point this near to a triple point lets a let-down freeze

_Outputs = Callable[[Fluid, Scalar, Scalar, Vector], list[Scalar]]


def phase_checks(
    name: str,
    fluid: Medium,
    phase: Phase,
    share: Scalar,
    *,
    in_equilibrium: bool = False,
    is_needed: bool = False,
    is_stream: bool = False,
) -> Iterator[PhaseCheck]:
    """The checks on a phase of the unit `name`, where it is the `share` of what is there.

    That is a share of a vessel's volume, or of a stream's moles. A phase that is `in_equilibrium`
    should be stable against any other.
    """
    if not (isinstance(fluid, Fluid) and fluid._has_volatility):
        return
    for part, volume in phase.parts():
        values = [share * volume, float(in_equilibrium), float(is_stream), part.T, part.P, *part.z]
        yield PhaseCheck(values, _examiner(fluid, bool(part.vapor_fraction)), name, is_needed)


def may_surprise(fluid: Medium) -> bool:
    """Whether mixing or a let-down alone could make a solid or a second liquid."""
    if not isinstance(fluid, Fluid):
        return False
    solids = [solid.triple_point for c in fluid.components if (solid := solid_of(c.cas))]
    boiling = min(c._boiling_point or np.inf for c in fluid.components)
    return boiling < max(solids, default=0.0) + _CHILLING or _can_split(fluid)


def _can_split(fluid: Fluid) -> bool:
    return len(fluid.names) > 1 and fluid.model not in ("ideal", "wilson")


class _Examiner:
    """For all the liquids of one fluid, or all its vapours. It yields each topic and complaint."""

    def __init__(self, fluid: Fluid, is_vapor: bool) -> None:
        self._fluid, self._is_vapor = fluid, is_vapor

    def __call__(
        self, names: Sequence[str], table: np.ndarray, compiler: Compiler
    ) -> Iterator[tuple[str, str]]:
        samples, fluid = sampled(names, table), self._fluid
        if not len(samples.states):
            return
        density = _gas_error if self._is_vapor else _density_error
        with np.errstate(all="ignore"):
            found = {
                f"density {self._is_vapor}": density(fluid, samples, compiler),
                "solid": self._solid(samples, compiler),
                "heat capacity": None if self._is_vapor else _heat_error(fluid, samples, compiler),
                **dict(self._missed_phases(samples, compiler)),
            }
        if not self._is_vapor:
            found["gas in water"] = misjudged_gas(fluid, samples)
        yield from ((f"{topic} of {fluid!r}", text) for topic, text in found.items() if text)

    def _solid(self, samples: Samples, compiler: Compiler) -> str | None:
        fluid, coldest = self._fluid, samples.states[:, 0].min()
        for index, component in enumerate(fluid.components):
            if not (solid := solid_of(component.cas)) or coldest > solid.triple_point:
                continue
            T, held = samples.states[:, 0], samples.states[:, 2 + index]
            names, *_, states = samples.where((solid.triple_point > T) & (held > _LEAST_SOLID))
            if not len(states):
                continue
            pure = np.hstack([states[:, :2], np.eye(len(fluid.names))[[index] * len(states)]])
            own = tangent_plane(_fugacities(fluid, self._is_vapor, compiler), states)[:, index]
            melted = _fugacities(fluid, False, compiler)(pure)[:, index]
            excess = own - melted - solid.log_activity(states[:, 0])
            if excess[worst := excess.argmax()] > _SUPERCOOLING:
                return (
                    f"{names[worst]}: at {_conditions(states[worst])} {component.name} is below "
                    f"its triple point of {solid.triple_point:.5g} K, and would form a solid. No "
                    "model here has solids, so the results there are those of a supercooled fluid. "
                    "Keep it warmer, or let it down less far."
                )
        return None

    def _missed_phases(self, samples: Samples, compiler: Compiler) -> Iterator[tuple[str, str]]:
        fluid = self._fluid
        if self._is_vapor:  # beside a liquid, that liquid's test is the same
            samples = samples.where(samples.in_equilibrium & (samples.shares > 1 - TRACE))
        names, shares, in_equilibrium, _, states = samples
        if not (_can_split(fluid) and len(states)):
            return
        of_phase = _fugacities(fluid, self._is_vapor, compiler)
        plane = tangent_plane(of_phase, states)
        splits, is_missed = would_form(_fugacities(fluid, False, compiler), states, plane)
        if fluid._cubic:
            # Under a cubic equation, only a densely packed phase is a liquid that can split.
            is_gas = of_phase(states)[:, -1] <= 0
            is_missed |= np.logical_or(
                *would_form(_fugacities(fluid, True, compiler), states, plane)
            )
            is_missed, splits = is_missed | (splits & is_gas), splits & ~is_gas
        if splits.any():
            yield "second liquid", self._split(names[splits.argmax()], states[splits.argmax()])
        if (is_missed := is_missed & in_equilibrium & (shares > _NASCENT)).any():
            cure = (
                "Keep further from the mixture's critical point, or start in the two-phase region."
            )
            if fluid.liquids == 1 and any(c.cas == WATER for c in fluid.components):
                cure = "Give the fluid liquids=2, with which it looks for free water too."
            row = is_missed.argmax()
            complaint = (
                f"{names[row]}: at {_conditions(states[row])} its equation of state calls for "
                f"another split into phases than the one found, so the results there are not "
                f"exact. {cure}"
            )
            yield "missed phase", complaint

    def _split(self, name: str, state: np.ndarray) -> str:
        fluid = self._fluid
        held = ", ".join(f"{n} {x:.3g}" for n, x in zip(fluid.names, state[2:]) if x > 1e-4)
        what = "vapour" if self._is_vapor else "liquid"
        outcome = "condense" if self._is_vapor else "split into two liquids"
        cure = (
            "Only one liquid is modelled, so the results there are not physical. Give the fluid "
            "liquids=2."
        )
        if fluid.liquids > 1:
            cure = (
                "That is a third liquid, or a split close to a plait point, and the results there "
                "are not exact. Leave components that it never holds out of the fluid, or keep "
                "away from this composition."
            )
        return f"{name}: its {what} ({held}) would {outcome} at {state[0]:.5g} K. {cure}"


_examiner = functools.lru_cache(maxsize=32)(_Examiner)


def _conditions(state: np.ndarray) -> str:
    return f"{state[0]:.5g} K and {state[1]:.4g} Pa"


def _gas_error(fluid: Fluid, samples: Samples, compiler: Compiler) -> str | None:
    """An ideal gas against the cubic equations."""
    if not fluid._has_ideal_gas or (critical := _critical_constants(fluid)) is None:
        return None
    names, *_, states = samples.where(samples.shares > _BULK)
    # A generous bound on the second virial term spares most runs the rest.
    Tc, Pc = (states[:, 2:] @ critical).T
    bound = 0.5 * states[:, 1] / Pc * np.maximum(Tc / states[:, 0], 0.6) ** 3.5
    if not (bound > _GAS_ERROR / 2).any():
        return None
    peng_robinson, soave, cooling = _compiled(_real_gas, fluid, compiler)(states).T
    # Peng–Robinson is the better where attraction rules, and they straddle a compressed gas.
    Z = np.where(peng_robinson < 1 - _GAS_ERROR, peng_robinson, (peng_robinson + soave) / 2)
    share = np.abs(cooling) / states[:, 0]
    if abs(Z[worst := np.abs(Z - 1).argmax()] - 1) > _GAS_ERROR:
        limit = 1 + np.sign(Z[worst] - 1) * _GAS_ERROR
        fault = (
            f"has a compressibility factor of about {_beyond(Z[worst], limit, 3)}. Densities, "
            "flows and latent heats"
        )
    elif share[worst := share.argmax()] > _GAS_ERROR:
        # Near its Boyle temperature, a dense gas has the ideal volume but not the ideal enthalpy.
        fault = (
            f"would {'cool' if cooling[worst] > 0 else 'warm'} by about {abs(cooling[worst]):.0f} "
            "K if it were let down. Duties and temperatures"
        )
    else:
        return None
    better = _STEAM_TABLES if _is_water(fluid) else 'model="pr" with shift=True'
    if fluid._activity:
        better += " if that matters more than the liquid's activity coefficients"
    return (
        f"{names[worst]}: its vapour is taken for an ideal gas, but at "
        f"{_conditions(states[worst])} the real one {fault} there are off accordingly. Use "
        f"{better}."
    )


def _is_water(fluid: Fluid) -> bool:
    return [c.cas for c in fluid.components] == [WATER]


def _beyond(value: float, limit: float, decimals: int) -> str:
    """With as many more decimals as show that it has passed the limit."""
    while decimals < _MOST_DECIMALS and round(value, decimals) == round(limit, decimals):
        decimals += 1
    return f"{value:.{decimals}f}"


@functools.lru_cache(maxsize=32)
def _critical_constants(fluid: Fluid) -> np.ndarray | None:
    keys = ("critical_temperature", "critical_pressure", "acentric_factor")
    table = np.array([[c._known(key) for key in keys] for c in fluid.components], dtype=float)
    return table[:, :2] if np.isfinite(table).all() else None


def _real_gas(fluid: Fluid, T: Scalar, P: Scalar, z: Vector) -> list[Scalar]:
    """Z by each equation, and the K by which the gas would cool if it were let down."""
    kij = np.zeros((len(z), len(z))).tolist()
    mixtures = (
        cubic.CubicMixture(c, fluid.components, kij) for c in (cubic.PENG_ROBINSON, cubic.SOAVE)
    )
    gases = [mixture.vapor(fluid, T, P, z) for mixture in mixtures]
    cooling: Scalar = 0.0
    if fluid.has_energy:
        departure = sum(gas.departure_enthalpy for gas in gases) / len(gases)
        cooling = -departure / fluid._least_heat_capacity(T, z)
    return [*(gas.Z for gas in gases), cooling]


def _density_error(fluid: Fluid, samples: Samples, compiler: Compiler) -> str | None:
    """A cubic equation's liquid, without its dissolved gases, against the pure liquids' data."""
    if not fluid._cubic:
        return None
    names, *_, states = samples.where(samples.shares > 10 * _BULK)
    if not len(states):
        return None
    errors, free = _against_data(_density_ratio, _ends_of_density_data, fluid, states, compiler)
    if abs(error := errors[worst := np.abs(errors).argmax()]) <= _DENSITY_ERROR:
        return None
    cure = 'Use an activity model, or model="ideal".'
    if _is_water(fluid):
        cure = f"Use {_STEAM_TABLES}."
    elif states[worst, 0] > _SHIFT_END * (free[worst, 2:] @ fluid._cubic.critical):
        cure = "No model here does much better so near the critical point, so allow for it."
    elif not fluid.shift:
        cure = "Give the fluid shift=True."
    return (
        f"{names[worst]}: at {_conditions(states[worst])} the equation of state makes its liquid "
        f"{_beyond(abs(100 * error), 100 * _DENSITY_ERROR, 1)} % too "
        f"{'dense' if error > 0 else 'light'}, which spoils levels, heads and flows through "
        f"valves. {cure}"
    )


def _heat_error(fluid: Fluid, samples: Samples, compiler: Compiler) -> str | None:
    """The same for its heat capacity, if the liquid is warmed or cooled."""
    names, *_, states = samples.where(samples.shares > 10 * _BULK)
    T = states[:, 0]
    is_warmed = len(T) and np.ptp(T) > min(_WARMING, _WARMING_SHARE * T.min())
    if not (fluid._cubic and fluid.has_energy and is_warmed):
        return None
    errors, _ = _against_data(_heat_ratio, _ends_of_heat_data, fluid, states, compiler)
    if abs(error := errors[worst := np.abs(errors).argmax()]) <= _HEAT_CAPACITY_ERROR:
        return None
    better = _STEAM_TABLES if _is_water(fluid) else 'an activity model, or model="ideal",'
    return (
        f"{names[worst]}: at {_conditions(states[worst])} the equation of state makes its liquid's "
        f"heat capacity {_beyond(abs(100 * error), 100 * _HEAT_CAPACITY_ERROR, 1)} % too "
        f"{'high' if error > 0 else 'low'}, which spoils duties and temperatures. Use {better} "
        "where those matter."
    )


def _against_data(
    ratio: _Outputs,
    ends: Callable[[Fluid], np.ndarray],
    fluid: Fluid,
    states: np.ndarray,
    compiler: Compiler,
) -> tuple[np.ndarray, np.ndarray]:
    """Each state's error, and that state without the components that are beyond their data."""
    x = states[:, 2:] * (states[:, :1] < ends(fluid))
    free = np.column_stack([states[:, :2], x / x.sum(axis=1, keepdims=True)])
    if not (is_mostly_liquid := x.sum(axis=1) > _MOSTLY).any():
        return np.zeros(len(states)), free
    return np.where(is_mostly_liquid, _compiled(ratio, fluid, compiler)(free)[:, 0] - 1, 0.0), free


@functools.lru_cache(maxsize=32)
def _ends_of_heat_data(fluid: Fluid) -> np.ndarray:
    assert fluid._cubic
    curves = [c._curve("heat_capacity", "liquid_heat_capacity") for c in fluid.components]
    ends = [curve.valid[1] if curve else 0.0 for curve in curves]
    return np.minimum(ends, _HEAT_CAPACITY_DATA_END * np.array(fluid._cubic.critical))


def _uncompressed(fluid: Fluid, T: Scalar, P: Scalar, z: Vector) -> Phase:
    """The liquid at no more than a moderate pressure, or the one that keeps it from boiling."""
    assert fluid._cubic
    boiling = _ABOVE_BOILING * z @ fluid._cubic.wilson_ratios(T, 1.0)
    return fluid.liquid(T, at_most(P, at_least(boiling, _MODERATE_PRESSURE)), z)


def _heat_ratio(fluid: Fluid, T: Scalar, P: Scalar, z: Vector) -> list[Scalar]:
    by_data = z @ [c._enthalpies[0].derivative()(T) for c in fluid.components]
    return [_uncompressed(fluid, T, P, z).cp / by_data]


@functools.lru_cache(maxsize=32)
def _ends_of_density_data(fluid: Fluid) -> np.ndarray:
    has_data = [bool(c._curve("density", "liquid_volume")) for c in fluid.components]
    return _DENSITY_DATA_END * np.array(fluid._cubic.critical) * has_data


def _density_ratio(fluid: Fluid, T: Scalar, P: Scalar, z: Vector) -> list[Scalar]:
    volumes = [_saturated_volume(component, T) for component in fluid.components]
    return [z @ volumes / _uncompressed(fluid, T, P, z).v]


def _saturated_volume(component: Component, T: Scalar) -> Scalar:
    """By the data, and nearer the critical point than most of them go, by Rackett's equation."""
    if not (curve := component._curve("density", "liquid_volume")):
        return 0.0
    critical = component._constant("critical_temperature")
    reduced = clip(T / critical, _FITS_END, _DENSITY_DATA_END)
    power = (1 - reduced) ** (2 / 7) - (1 - _FITS_END) ** (2 / 7)
    swelling = exp(math.log(component._critical_compressibility) * power)
    return curve(at_most(T, _FITS_END * critical)) * swelling


def _of_liquid(fluid: Fluid, T: Scalar, P: Scalar, z: Vector) -> list[Scalar]:
    liquid = fluid.liquid(T, P, z)
    return [*liquid.log_phi, getattr(liquid, "density_margin", 1.0)]


def _of_vapor(fluid: Fluid, T: Scalar, P: Scalar, z: Vector) -> list[Scalar]:
    vapor = fluid.vapor(T, P, z)
    return [*vapor.log_phi, getattr(vapor, "density_margin", -1.0)]


def _fugacities(fluid: Fluid, is_vapor: bool, compiler: Compiler) -> Fugacities:
    return _compiled(_of_vapor if is_vapor else _of_liquid, fluid, compiler)


@functools.lru_cache(maxsize=64)
def _compiled(
    outputs: _Outputs,
    fluid: Fluid,
    compiler: Compiler,
) -> Callable[[np.ndarray], np.ndarray]:
    """A function of rows of T, P and mole fractions."""
    T, P, *z = symbols = [Symbol(name) for name in ("T", "P", *fluid.names)]
    return compiler(outputs(fluid, T, P, fluid.vector(z)), symbols)
