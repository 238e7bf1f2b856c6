"""Checks of the streams of any run against thermo, from the stream table alone."""

from dataclasses import dataclass

import numpy as np
import thermo
from scipy.optimize import brentq, minimize

import procsim as ps
from oracle import cubic_flash, excess_model, package, three_phase_flash

R = 8.31446261815324
CUBICS = {"pr": thermo.PRMIX, "srk": thermo.SRKMIX}
ADIABATIC = (ps.Valve, ps.CheckValve, ps.Resistance, ps.Pump, ps.Compressor)

TRACE = 1e-6  # thermo's flashes are unreliable with a mole fraction below this, so it is dropped
SPLIT_TOLERANCE = 1e-3  # in the vapour fraction
VOLUME_TOLERANCE = 2e-3  # relative
ENTROPY_TOLERANCE = 2e-3  # J/(mol·K)
INSOLUBLE = 1e12  # Pa, the Henry's constant that docs/fluids.md gives a gas with no data
LEAST_CONTRAST = 1e-3  # in density, below which docs/two-liquids.md says that liquids do not settle
LIGHT_GAS_BELOW = 320  # K of critical temperature, from the same page


@dataclass
class Stream:
    """A column of the stream table, without its traces."""

    flow: float
    T: float
    P: float
    h: float
    v: float
    vapor_fraction: float
    names: tuple[str, ...]
    z: list[float]
    heavy_fraction: float = 0.0

    @classmethod
    def read(cls, column, fluid):
        z = {name: column[f"z[{name}]"] for name in fluid.names if column[f"z[{name}]"] > TRACE}
        return cls(
            flow=column["flow [mol/s]"],
            T=float(column["T [K]"]),
            P=float(column["P [Pa]"]),
            h=float(column["h [J/mol]"]),
            v=column["volume_flow [m3/s]"] / column["flow [mol/s]"],
            vapor_fraction=column["vapor_fraction"],
            names=tuple(z),
            z=[float(part / sum(z.values())) for part in z.values()],
            heavy_fraction=column.get("heavy_fraction", 0.0),
        )

    @property
    def T_tolerance(self):
        """The fitted heat capacities follow thermo's to about 1e-4, from 298.15 K."""
        return 0.02 + 3e-4 * abs(self.T - 298.15)


@dataclass
class State:
    """What thermo finds. A single phase that is neither clearly gas nor liquid has no fraction."""

    T: float
    h: float
    s: float
    v: float
    vapor_fraction: float | None

    @classmethod
    def of(cls, found):
        if found.phase_count > 1:
            fraction = max(zip(found.phases, found.betas), key=lambda pair: pair[0].V())[1]
        elif found.V() > 2 * found.pseudo_Vc():
            fraction = 1.0
        elif found.T < 0.9 * found.pseudo_Tc():
            fraction = 0.0
        else:
            fraction = None
        return cls(found.T, found.H(), found.S(), found.V(), fraction)

    def toward(self, other, h):
        """The state with the enthalpy `h` between this and another, by the lever rule."""
        share = (h - self.h) / (other.h - self.h)
        pairs = zip(vars(self).values(), vars(other).values())
        return State(*(None if None in (a, b) else a + share * (b - a) for a, b in pairs))


def flashed(stream, model):
    """thermo's state at the stream's pressure and enthalpy.

    Enthalpy rises with temperature, so a TP flash that gives the stream's enthalpy is the answer.
    That is tried first, being ten times as quick. thermo's PH flash comes next. Where it fails, or
    settles on another enthalpy, TP flashes are bisected.
    """
    flasher, given = cubic_flash(stream.names, CUBICS[model]), {"P": stream.P, "zs": stream.z}

    def at(T):
        return State.of(flasher.flash(T=T, **given))

    found = at(stream.T)
    if abs(found.h - stream.h) < 0.3:
        return found
    try:
        found = State.of(flasher.flash(H=stream.h, **given))
        if abs(found.h - stream.h) < 0.3 and not differences(stream, found):
            return found
    except Exception:  # thermo's solvers raise many kinds
        pass
    width = 0.1
    while not at(stream.T - width).h < stream.h < at(stream.T + width).h:
        width *= 4
        assert width < stream.T, f"thermo finds no temperature for {stream}"
    T = brentq(lambda T: at(T).h - stream.h, stream.T - width, stream.T + width, xtol=1e-5)
    # A pure fluid's enthalpy jumps at its boiling point, so take both sides.
    return at(T - 1e-3).toward(at(T + 1e-3), stream.h)


def differences(stream, state):
    expected = state.vapor_fraction
    if expected is None:
        expected = round(stream.vapor_fraction)
    gap = abs(stream.vapor_fraction - expected)
    found = []
    if abs(stream.T - state.T) > stream.T_tolerance:
        found.append(f"T is {stream.T:.3f} K, and thermo's {state.T:.3f}")
    if state.vapor_fraction is not None and gap > SPLIT_TOLERANCE:
        found.append(f"the vapour fraction is {stream.vapor_fraction:.5f}, thermo's {expected:.5f}")
    # A few bubbles more or less change a liquid's volume greatly.
    bubbles = 1.5 * min(gap, SPLIT_TOLERANCE) * R * stream.T / stream.P
    if abs(stream.v - state.v) > VOLUME_TOLERANCE * state.v + bubbles:
        found.append(f"the molar volume is {stream.v:.5g} m³/mol, and thermo's {state.v:.5g}")
    return found


def raoult_split(stream, model, T, side):
    """The vapour fraction and the liquid at T and the stream's P, by yP = xγ·Psat.

    thermo has no say in a light gas's solubility, so `side` picks its least (−1) or greatest (1)
    volatility: as its vapour pressure has it, or insoluble.
    """
    constants, curves = package(*stream.names)
    fugacities = []
    for Tc, Psat in zip(constants.Tcs, curves.VaporPressures):
        insoluble = T > 1.02 * Tc and "water" not in stream.names
        doubtful = T > Tc or (Tc < LIGHT_GAS_BELOW and "water" in stream.names)
        fugacities.append(INSOLUBLE if insoluble or (doubtful and side > 0) else Psat(min(T, Tc)))
    z = x = np.array(stream.z)
    # A light gas has no activity parameters, so the liquids are taken without it.
    liquids = [i for i, Tc in enumerate(constants.Tcs) if Tc >= LIGHT_GAS_BELOW]
    mixes, gammas = model != "ideal" and len(liquids) > 1, np.ones(len(z))
    names = tuple(stream.names[i] for i in liquids)
    excess = excess_model(model, names, T, z[liquids].tolist()) if mixes else None
    for _ in range(200):
        if mixes:
            gammas[liquids] = excess.to_T_xs(T, (x[liquids] / x[liquids].sum()).tolist()).gammas()
        K = np.array(fugacities) * gammas / stream.P
        fraction = rachford_rice(z, K)
        last, x = x, z / (1 - fraction + fraction * K)
        x /= x.sum()
        if np.abs(x - last).max() < 1e-9:
            break
    return fraction, x


def rachford_rice(z, K):
    def residual(fraction):
        return z @ ((K - 1) / (1 - fraction + fraction * K))

    return 0.0 if residual(0) <= 0 else 1.0 if residual(1) >= 0 else brentq(residual, 0, 1)


def raoult_differences(stream, model):
    """The ideal and activity models have their own liquid enthalpy, so T is taken as given."""
    (least, _), (most, x) = (
        raoult_split(stream, model, stream.T + side * stream.T_tolerance, side) for side in (-1, 1)
    )
    fraction, found = stream.vapor_fraction, []
    if not least - SPLIT_TOLERANCE <= fraction <= most + SPLIT_TOLERANCE:
        found.append(f"the vapour fraction is {fraction:.5f}, thermo's {least:.5f} to {most:.5f}")
    constants, curves = package(*stream.names)
    volumes = [
        curve.T_dependent_property(min(stream.T, Tc))
        for curve, Tc in zip(curves.VolumeLiquids, constants.Tcs)
    ]
    liquid = (1 - fraction) * (x @ volumes)
    v = fraction * R * stream.T / stream.P + liquid
    if abs(stream.v - v) > VOLUME_TOLERANCE * v + 0.02 * liquid:  # for dissolved gas
        found.append(f"the molar volume is {stream.v:.5g} m³/mol, and thermo's {v:.5g}")
    return found


def binary_phases(flasher, T, P, z):
    """Of the three pairs of thermo's phases, that of least Gibbs energy, each with its share.

    With two components FlashVLN keeps the first pair that it finds, though it be unstable.
    """
    z, found = np.array(z), []
    gas = flasher.gas.to(T=T, P=P, zs=z.tolist())
    first, second = (flasher.liquids[0].to(T=T, P=P, zs=x) for x in ([1, 1e-9], [1e-9, 1]))
    for one, other in ((first, second), (first, gas), (second, gas)):
        K = np.exp(np.array(one.lnphis()) - (0.0 if other is gas else other.lnphis()))
        for _ in range(200):
            share = rachford_rice(z, K)
            x = z / (1 - share + share * K)
            one = one.to(T=T, P=P, zs=(x / x.sum()).tolist())
            other = other.to(T=T, P=P, zs=(K * x / (K @ x)).tolist())
            last, K = K, np.exp(np.subtract(one.lnphis(), other.lnphis()))
            if np.abs(K / last - 1).max() < 1e-7:
                break
        share *= np.abs(K - 1).max() > 1e-3  # two copies of one phase
        found.append([pair for pair in ((1 - share, one), (share, other)) if pair[0] > 0])

    def gibbs(phases):
        return sum(share * (np.log(p.zs) + p.lnphis()) @ p.zs for share, p in phases)

    return min(found, key=gibbs)


def with_missed_vapor(flasher, z, found):
    """FlashVLN's two liquids, or all three phases if a vapour would lower their Gibbs energy.

    It sometimes overlooks one. This is successive substitution, with the shares from Michelsen's
    (1994) convex function.
    """
    z, state = np.array(z), {"T": found.T, "P": found.P}
    fugacities = np.array(found.phases[0].fugacities()) / found.P
    vapor = flasher.gas.to(**state, zs=(fugacities / fugacities.sum()).tolist())
    if not (fugacities / vapor.phis()).sum() > 1 + 1e-6:
        return list(zip(found.betas, found.phases))
    phases, shares = [vapor, *found.phases], np.array([0.01, *found.betas])
    for _ in range(30):
        weights = np.exp(-np.array([phase.lnphis() for phase in phases]))

        def convex(shares, weights=weights):
            total = shares @ weights
            return shares.sum() - z @ np.log(total), 1 - weights @ (z / total)

        options = {"jac": True, "bounds": [(1e-12, 1)] * 3, "tol": 1e-14}
        shares = minimize(convex, shares, **options).x
        parts = weights * z / (shares @ weights)
        phases = [p.to(**state, zs=(x / x.sum()).tolist()) for p, x in zip(phases, parts)]
    return [pair for pair in zip(shares, phases) if pair[0] > 1e-9]


def three_phases(fluid, names, T, P, z, mended=True):
    """thermo's vapour, light liquid and heavy liquid, each as its share and its phase, or None.

    Only a cubic's kij are taken from the fluid. One liquid alone is given as the light one.
    Unless `mended`, three components or more get FlashVLN's answer as it stands.
    """
    places = [fluid.names.index(name) for name in names]
    kij = fluid._cubic and tuple(tuple(fluid._cubic.kij[i][j] for j in places) for i in places)
    if len(names) == 1:  # thermo needs a mixture
        other = next(name for name in fluid.names if name != names[0])
        return three_phases(fluid, (*names, other), T, P, [1 - 1e-12, 1e-12])
    flasher = three_phase_flash(names, fluid.model, kij)
    if len(names) == 2:
        phases = binary_phases(flasher, T, P, z)
    else:
        found = flasher.flash(T=T, P=P, zs=z)
        phases = list(zip(found.betas, found.phases))
        if mended and len(phases) == 2 and found.gas is None:
            phases = with_missed_vapor(flasher, z, found)
    phases.sort(key=lambda pair: np.dot(pair[1].zs, flasher.constants.MWs) / pair[1].V())
    lightest = phases[0][1]
    Vc, Tc = (np.dot(lightest.zs, each) for each in (flasher.constants.Vcs, flasher.constants.Tcs))
    is_gas = lightest.V() > Vc or Tc < T
    vapor = phases.pop(0) if is_gas else None
    return vapor, *phases, *[None] * (2 - len(phases))


def two_liquid_differences(stream, fluid):
    """The stream lies between thermo's states just below and just above its temperature.

    Two components that form three phases do so at one temperature, where every share jumps.
    """
    rows, settles = [], True
    for side in (-1, 1):
        T = stream.T + side * stream.T_tolerance
        found = three_phases(fluid, stream.names, T, stream.P, stream.z)
        present = [each for each in found if each]
        if found[2] and len(stream.names) > 1:
            masses = package(*stream.names)[0].MWs
            light, dense = (np.dot(phase.zs, masses) / phase.V() for _, phase in found[1:])
            settles &= dense / light - 1 > LEAST_CONTRAST
        h, v = (sum(share * getattr(phase, key)() for share, phase in present) for key in "HV")
        rows.append([found[0][0] if found[0] else 0.0, found[2][0] if found[2] else 0.0, h, v])
    (vapor, heavy, h, v), found = np.sort(np.transpose(rows)), []

    def compare(what, value, ends, margin):
        if not ends[0] - margin <= value <= ends[1] + margin:
            found.append(f"the {what} is {value:.6g}, and thermo's {ends[0]:.6g} to {ends[1]:.6g}")

    compare("vapour fraction", stream.vapor_fraction, vapor, SPLIT_TOLERANCE)
    # thermo does not say which of the two a single liquid is.
    if heavy[0] > 0 and settles:
        compare("heavy fraction", stream.heavy_fraction, heavy, SPLIT_TOLERANCE)
    elif heavy[1] == 0:
        lesser = min(stream.heavy_fraction, 1 - stream.vapor_fraction - stream.heavy_fraction)
        compare("share of a second liquid", lesser, heavy, SPLIT_TOLERANCE)
    if not fluid.shift:  # which thermo's equations lack
        bubbles = SPLIT_TOLERANCE * R * stream.T / stream.P * (vapor[1] > 0)
        compare("molar volume", stream.v, v, VOLUME_TOLERANCE * v[1] + bubbles)
    if fluid.model in CUBICS and not fluid.shift:
        compare("enthalpy", stream.h, h, 0.3)
    return found


def entropy_faults(plant, streams, states):
    """`streams` and `states` are by column of the table."""
    for name, unit in plant.units.items():
        ends = [c for c in states if c.endswith(f" → {name}")]
        ends += [c for c in states if c.startswith(f"{name} → ")]
        if isinstance(unit, ADIABATIC) and len(ends) == 2:
            # ds = dh/T makes up for the little by which thermo's enthalpy misses the stream's.
            first, second = (states[c].s + (streams[c].h - states[c].h) / states[c].T for c in ends)
            rise = (second - first) * np.sign(streams[ends[0]].flow)
            if rise < -ENTROPY_TOLERANCE:
                yield f"{name}: entropy falls by {-rise:.4g} J/(mol·K)"


def faults(plant, fluid, table, least_flow=1e-6):
    """What is unphysical in the stream table of a plant with one fluid, as a list of sentences.

    A stream with less than `least_flow` mol/s has no state to speak of, only a pressure.
    """
    pressures = table.loc["P [Pa]"]
    found = [f"{name}: the pressure is {P:.6g} Pa" for name, P in pressures.items() if not P > 0]
    if found or not isinstance(fluid, ps.Fluid):
        return found
    flowing = table.loc[:, table.loc["flow [mol/s]"].abs() > least_flow]
    streams = {name: Stream.read(column, fluid) for name, column in flowing.items()}
    # A drum in partial equilibrium may pass out both its phases, each at its own temperature.
    partial = [n for n, unit in plant.units.items() if getattr(unit, "equilibrium", 0) == "partial"]
    for name, stream in list(streams.items()):
        ends = {end.partition(".")[0] for end in name.split(" → ")}
        if ends.intersection(partial) and 0 < stream.vapor_fraction < 1:
            streams = {n: s for n, s in streams.items() if (s.T, s.P) != (stream.T, stream.P)}
    if fluid.liquids > 1:
        return [f"{n}: {f}" for n, s in streams.items() for f in two_liquid_differences(s, fluid)]
    if fluid.model not in CUBICS:
        return [f"{n}: {f}" for n, s in streams.items() for f in raoult_differences(s, fluid.model)]
    states = {name: flashed(stream, fluid.model) for name, stream in streams.items()}
    found = [f"{n}: {f}" for n, s in streams.items() for f in differences(s, states[n])]
    return found + list(entropy_faults(plant, streams, states))


def run_faults(plant, fluid, run, least_flow=1e-6, count=3):
    """The same at `count` of a run's output times, of which the last is its end."""
    times = run.t[np.linspace(0, len(run.t) - 1, count + 1).astype(int)[1:]]
    return [
        f"at {t:.6g} s, {fault}"
        for t in times.tolist()
        for fault in faults(plant, fluid, run.streams(at=t), least_flow)
    ]
