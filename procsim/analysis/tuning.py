"""Tuning rules for a PID in the parallel form, gain·(1 + 1/(Ti·s) + Td·s).

The rules are those of Skogestad (SIMC, 2003), Rivera, Morari and Skogestad (IMC, 1986), Ziegler
and Nichols (1942), and Cohen and Coon (1953).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ..engine.delayed import Delayed
from ..modeling.errors import ModelError, counted, suggestion, warn
from ..modeling.quantities import Quantity, WithUnit, in_base_units, ratio, to_unit
from .fopdt import FOPDT
from .linear import Linear
from .loop import Loop, ultimate
from .margins import Margins

Settings = tuple[float, float | None, float]

_USUAL = {"simc": "PI", "imc": "PID", "ziegler_nichols": "PID", "cohen_coon": "PID"}
_MATCHED = math.radians(120)  # a process lags by about this at the crossover of a tight PI loop
_SHORTEST_TI = 0.05  # of the loop's own time, where a rule asks for integral action alone
_FILTER = 10.0  # the N of ps.PID, by default
_RESTING = 1e-10  # of the fastest pole: one so near zero is an integrator's


class _Lag(NamedTuple):
    """slope·exp(−theta·s)/(s + 1/tau), which integrates if `tau` is infinite."""

    slope: float
    tau: float
    theta: float


def tune(
    model: FOPDT | Linear | Loop,
    rule: str = "simc",
    *,
    controller: str | None = None,
    closed_loop_time: Quantity | None = None,
) -> dict[str, float | None]:
    """The `gain`, `Ti` and `Td` that a rule gives, for `ps.PID(..., **settings)`.

    `rule` is "simc", "imc", "ziegler_nichols" or "cohen_coon". `controller` is "P", "PI" or
    "PID"; by default it is "PI" for "simc" and "PID" for the others. `closed_loop_time` is the
    time constant that "simc" and "imc" aim for: a longer one gives a gentler loop.
    """
    if str(rule).lower() in ("lambda", "λ"):
        raise ModelError('tune: lambda tuning is "imc", controller="PI", closed_loop_time=λ.')
    if not isinstance(rule, str) or rule not in _USUAL:
        raise ModelError(f"tune: there is no rule {rule!r}. {suggestion(rule, _USUAL)}")
    kind, is_direct = str(controller or _USUAL[rule]).upper(), rule in ("simc", "imc")
    if kind not in (kinds := ("PI", "PID") if is_direct else ("P", "PI", "PID")):
        raise ModelError(f"tune: {rule} has no controller {controller!r}. Give one of {kinds}.")
    if closed_loop_time is not None and not is_direct:
        raise ModelError(f'tune: {rule} has no closed_loop_time. Leave it out, or use "simc".')
    process, unit = _process(model)
    if rule == "ziegler_nichols" and not isinstance(model, FOPDT):
        settings = _from_cycle(process, kind)
    else:
        lag = _as_lag(model) if isinstance(model, FOPDT) else _reduced(process)
        if is_direct:
            aim = _aim(lag, rule, kind, closed_loop_time, unit)
            settings = _simc(lag, kind, aim) if rule == "simc" else _imc(lag, kind, aim)
        elif not lag.theta:
            raise _no_limit(rule)
        else:
            settings = _cohen_coon(lag, kind) if rule == "cohen_coon" else _from_step(lag, kind)
    if not Margins(_in_series(process, *settings)).is_stable:
        cure = "Give a longer closed_loop_time=" if is_direct else 'Use rule="simc"'
        warn(f"The settings of {rule} make this loop unstable. {cure}, and check plant.loop(pid).")
    gain, Ti, Td = settings
    # With their units, the settings suit a model in minutes or in kW as well as one in SI.
    return {
        "gain": WithUnit.of(gain, _unit_of_gain(model)),
        "Ti": Ti and WithUnit.of(Ti, unit),
        "Td": WithUnit.of(Td, unit) if Td else 0.0,
    }


def _unit_of_gain(model: FOPDT | Linear | Loop) -> str | None:
    """That of a controller for measured data. Any other model is in the plant's own units."""
    test = model._fit.test if isinstance(model, FOPDT) and model._fit else None
    if test is None or not test.is_measured or None in (test.input.unit, test.output.unit):
        return None
    units = str(test.input.unit), str(test.output.unit)
    return ratio(*units) if all(map(in_base_units, units)) else None


def _simc(lag: _Lag, kind: str, aim: float) -> Settings:
    slope, tau, theta = lag
    Ti = min(tau, 4 * (aim + theta))
    gain = 1 / (slope * (aim + theta))
    if kind == "PI":
        return _with_some_gain(gain, Ti, aim + theta)
    # Grimholt and Skogestad's derivative time is for the series form, which is converted here.
    Td = theta / 3
    return gain * (1 + Td / Ti), Ti + Td, Ti * Td / (Ti + Td)


def _imc(lag: _Lag, kind: str, aim: float) -> Settings:
    slope, tau, theta = lag
    half = theta / 2 if kind == "PID" else 0.0
    if tau == math.inf:  # Chien and Fruehauf's (1990), as the rule itself would have no integral
        Ti = 2 * aim + theta
        return Ti / (slope * (aim + theta - half) ** 2), Ti, (aim * 2 * half + half**2) / Ti
    gain = (1 + half / tau) / (slope * (aim + theta - half))
    if kind == "PI":
        return _with_some_gain(gain, tau, aim + theta)
    return gain, tau + half, tau * half / (tau + half)


def _with_some_gain(gain: float, Ti: float, loop_time: float) -> Settings:
    """A process with no lag calls for an integral alone, and a PID needs a gain to have one."""
    factor = max(1.0, _SHORTEST_TI * loop_time / Ti)
    return gain * factor, Ti * factor, 0.0


def _from_step(lag: _Lag, kind: str) -> Settings:
    gain, theta = 1 / (lag.slope * lag.theta), lag.theta
    if kind == "P":
        return gain, None, 0.0
    return (0.9 * gain, theta / 0.3, 0.0) if kind == "PI" else (1.2 * gain, 2 * theta, theta / 2)


def _from_cycle(process: Delayed, kind: str) -> Settings:
    trial, edge = ultimate(process, 1 / abs(_curve(process)[1]).clip(1e-6, 1e6).mean())
    if not edge.frequency < math.inf:
        raise _no_limit("ziegler_nichols")
    gain, period = trial * edge.factor, 2 * math.pi / edge.frequency
    if kind == "P":
        return gain / 2, None, 0.0
    return (
        (0.45 * gain, period / 1.2, 0.0) if kind == "PI" else (0.6 * gain, period / 2, period / 8)
    )


def _cohen_coon(lag: _Lag, kind: str) -> Settings:
    theta, gain, r = lag.theta, 1 / (lag.slope * lag.theta), lag.theta / lag.tau
    if kind == "P":
        return gain * (1 + r / 3), None, 0.0
    if kind == "PI":
        return gain * (0.9 + r / 12), theta * (30 + 3 * r) / (9 + 20 * r), 0.0
    return gain * (4 / 3 + r / 4), theta * (32 + 6 * r) / (13 + 8 * r), theta * 4 / (11 + 2 * r)


def _no_limit(rule: str) -> ModelError:
    return ModelError(
        f"tune: {rule} rests on a dead time or a gain at which the loop cycles, and this process "
        'has neither. Use rule="simc" with a closed_loop_time=, or add the sensor\'s dead time.'
    )


def _aim(lag: _Lag, rule: str, kind: str, typed: object, unit: str | None) -> float:
    """The closed loop's time constant."""
    _, tau, theta = lag
    if typed is not None:
        aim = to_unit(typed, unit, "tune, closed_loop_time=")
        if aim < 0 or not aim + theta or (not aim and tau == math.inf):
            raise ModelError(f"tune: closed_loop_time= is {typed!r}. Give a time above zero.")
        return aim
    if theta and rule == "simc":
        return theta
    if theta:  # the least that Rivera, Morari and Skogestad advise
        return (
            3 * theta if tau == math.inf else max((0.8 if kind == "PID" else 1.7) * theta, tau / 10)
        )
    if not _RESTING < tau < math.inf:
        raise ModelError(
            "tune: this process has no dead time and no time constant to set the loop's speed by. "
            "Give the time constant that the loop should have, as closed_loop_time=."
        )
    warn(
        "With no dead time nothing limits the gain, so the loop is tuned to be as fast as the "
        f"process, {tau:.4g}. For a faster one, give a shorter closed_loop_time=."
    )
    return tau


def _process(model: object) -> tuple[Delayed, str | None]:
    """A stable or an integrating system of one input and one output, and its unit of time."""
    model = model.process if isinstance(model, Loop) else model
    if isinstance(model, FOPDT):
        slope, tau, theta = _as_lag(model)
        unit = model._fit.test.time.unit if model._fit else None
        matrix = np.array([[-1 / tau, 0, slope], [1, 0, 0], [0, 1, 0]])
        process = Delayed(matrix, 1, np.array([theta])).without(np.array([not theta]))
    elif not isinstance(model, Linear):
        raise ModelError(
            "tune takes a model from ps.fit_fopdt, ps.FOPDT(gain, time_constant, dead_time), "
            f"plant.loop or plant.linearize, and got a {type(model).__name__}."
        )
    elif model._system.shape != (1, 1):
        raise ModelError(
            f"tune: this model has {counted(len(model.inputs), 'input')} and "
            f"{counted(len(model.outputs), 'output')}. Linearise with one of each."
        )
    else:
        process, unit = model._system.path(0, 0), model.time_unit
    if not process.matrix.any() or (isinstance(model, FOPDT) and not model.gain):
        raise ModelError("tune: the input does not move the output. Pair it with another.")
    poles = process.poles
    fastest = np.abs(poles[np.isfinite(poles)]).max(initial=0.0)
    if (poles.real > _RESTING * fastest).any():
        raise ModelError(
            f"tune: the process is unstable, with a pole at {np.real_if_close(poles[0]):.4g}, and "
            f"tuning rules are for stable or integrating ones. {_stabilising(process)} Then check "
            "plant.loop(pid), whose gain_range tells how far the gain may go each way."
        )
    return process, unit


def _stabilising(process: Delayed) -> str:
    size = 1 / np.abs(_curve(process)[1]).clip(1e-6, 1e6).mean()
    for gain in (size, -size):
        low, high = Margins(process.scaled(gain)).stable_range
        if not math.isnan(low.factor):
            ends = sorted([gain * low.factor, gain * high.factor])
            return f"Start from a gain between {ends[0]:.4g} and {ends[1]:.4g}, and a long Ti."
    return "No gain alone steadies it, so try a Td, or close a faster loop inside this one."


def _as_lag(model: FOPDT) -> _Lag:
    tau = model.time_constant or 1e-6 * model.dead_time or _RESTING
    return _Lag(model.gain / tau, tau, model.dead_time)


def _curve(process: Delayed) -> tuple[np.ndarray, np.ndarray]:
    poles = process.poles
    fastest = np.abs(poles).max(initial=0.0)
    w = process.frequencies(50, 1e4, poles[np.abs(poles) > _RESTING * fastest])
    return w, process.response(w)[:, 0, 0]


def _reduced(process: Delayed) -> _Lag:
    """The lag with the same steady gain, and the same response where the loop will cross over."""
    from scipy.optimize import brentq

    w, G = _curve(process)
    order = round(math.log(abs(G[0] / G[1])) / math.log(w[1] / w[0]))
    if order not in (0, 1):
        cause = "comes back after a step" if order < 0 else "integrates twice"
        raise ModelError(
            f"tune: the output {cause}, which no tuning rule allows for. Pair the input with "
            "another output, or choose settings by the margins of plant.loop(pid)."
        )
    gain = float((G[0] * (1j * w[0]) ** order).real)
    lags = -np.unwrap(np.angle(G / gain))
    if (reached := lags >= _MATCHED).any():
        ends = w[reached.argmax() - 1 : reached.argmax() + 1]
        at = brentq(
            lambda x: np.angle(process.response(np.array([x]))[0, 0, 0] / gain) + _MATCHED,
            *ends,
            xtol=1e-14 * ends[0],
        )
        size = abs(process.response(np.array([at]))[0, 0, 0] / gain)
        if order:
            return _Lag(gain * size * at, math.inf, (_MATCHED - math.pi / 2) / at)
        if size > 1 + 1e-6:
            raise ModelError(
                "tune: the process swings or overshoots too much to be taken for a lag with dead "
                'time. Use rule="ziegler_nichols", or choose by the margins of plant.loop(pid).'
            )
        tau = math.sqrt(max(size**-2 - 1, 1e-12)) / at
        return _Lag(gain / tau, tau, (_MATCHED - math.atan(tau * at)) / at)
    if order:
        return _Lag(gain, math.inf, 0.0)
    # It never lags enough to limit the gain. The time constant is its mean residence time.
    tau = max(float(lags[0] / w[0]), _RESTING)
    return _Lag(gain / tau, tau, 0.0)


def _in_series(process: Delayed, gain: float, Ti: float | None, Td: float) -> Delayed:
    """The process behind a PID, whose integral and filter are two more states."""
    n, rate = process.states, _FILTER / Td if Td else 0.0
    matrix = np.insert(np.insert(process.matrix, [n, n], 0.0, axis=0), [n, n], 0.0, axis=1)
    weights = [1 / Ti if Ti else 0.0, -_FILTER * bool(Td), 1 + _FILTER * bool(Td)]
    matrix[:, n : n + 3] = gain * np.outer(matrix[:, n + 2], weights)
    matrix[n : n + 2, n : n + 3] = [[0, 0, 1], [0, -rate, rate]]
    return Delayed(matrix, n + 2, process.lags)
