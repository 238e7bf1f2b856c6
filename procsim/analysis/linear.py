"""The linear model about a state: x' = Ax + Bu and y = Cx + Du, with any dead times kept."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..engine.delayed import Delayed, is_stable
from ..engine.schedule import settable
from ..engine.slopes import linearised
from ..modeling.calculus import leaves
from ..modeling.errors import ModelError, extra, listing, warn
from ..modeling.expression import AT_REST, STAGE, Keys, Scalar
from ..results.snapshot import Snapshot, SteadyState
from ..structure.dae import Dae, is_tally
from ..structure.form import Form
from .inputs import items, labelled

_MOST_PADE = 200


@dataclass(frozen=True, eq=False)
class Linear:
    """`A`, `B`, `C` and `D`, with rows and columns named by `states`, `inputs` and `outputs`.

    `poles`, `stable` and `response` are true to any `dead_times`. Four matrices cannot hold
    those, so take them from `pade(order)`. Times are in the model's `time_unit`.
    """

    _system: Delayed
    states: list[str]
    inputs: list[str]
    outputs: list[str]
    _delays: list[str]
    time_unit: str | None = None

    @property
    def dead_times(self) -> dict[str, float]:
        """The length of each, by its name."""
        return dict(zip(self._delays, self._system.lags.tolist()))

    @cached_property
    def _prompt(self) -> tuple[np.ndarray, np.ndarray, np.ndarray, np.ndarray]:
        """The matrices with every dead time at zero."""
        return self._system.without(np.ones(len(self._delays), dtype=bool)).blocks

    def _matrices(self, cure: str = "pade(5)") -> tuple[np.ndarray, ...]:
        if self._delays:
            warn(
                f"A state-space model leaves out the dead time of {listing(self._delays)}. To "
                f"keep it as an approximant of the fifth order, say, use {cure}."
            )
        return self._prompt

    @property
    def A(self) -> np.ndarray:
        """The slopes of the states' rates by the states."""
        return self._matrices()[0]

    @property
    def B(self) -> np.ndarray:
        """The slopes of the states' rates by the inputs."""
        return self._matrices()[1]

    @property
    def C(self) -> np.ndarray:
        """The slopes of the outputs by the states."""
        return self._matrices()[2]

    @property
    def D(self) -> np.ndarray:
        """The slopes of the outputs by the inputs."""
        return self._matrices()[3]

    def pade(self, order: int) -> Linear:
        """The model with `order` more states in place of each dead time; 0 drops them."""
        if not isinstance(order, Integral) or not 0 <= order <= _MOST_PADE:
            raise ModelError(
                f"The Padé order is {order!r}. Give a whole number from 0 to {_MOST_PADE}."
            )
        count = len(self._delays)
        every = np.ones(count, dtype=bool)
        system = self._system.pade([order] * count) if order else self._system.without(every)
        states = [*self.states, *(f"{name}[{i}]" for name in self._delays for i in range(order))]
        return Linear(system, states, self.inputs, self.outputs, [], self.time_unit)

    def response(self, frequencies: ArrayLike) -> np.ndarray:
        """The complex gain by frequency, output and input. `frequencies` are angular."""
        asked = read_frequencies(frequencies)
        return self._system.response(asked.ravel()).reshape(*asked.shape, *self._system.shape)

    @property
    def poles(self) -> np.ndarray:
        """By falling real part. Dead time in a loop gives endless poles: these are the first."""
        return self._system.poles.copy()

    @property
    def stable(self) -> bool:
        """Whether every mode decays, other than an open inventory that ramps no output."""
        poles = self._system.poles
        return is_stable(poles) and bool(poles.all() or np.isfinite(self.gains).all())

    @property
    def time_constants(self) -> np.ndarray:
        """Those of the modes that decay, slowest first."""
        rates = -self.poles.real
        return 1 / rates[rates > 1e-14 * np.abs(rates).max(initial=0.0)]

    @property
    def gains(self) -> np.ndarray:
        """The steady change of each output (row) per change of each input; ±inf if it ramps."""
        return steady_gains(self._system)

    @property
    def relative_gains(self) -> np.ndarray:
        """Bristol's array of the steady gains."""
        gains = self.gains
        if not np.isfinite(gains).all():
            ramping = (name for name, row in zip(self.outputs, gains) if np.isinf(row).any())
            raise ModelError(
                f"{listing(ramping)} never settles after a step, so there are no relative gains. "
                "Close its loop, or leave it out of the outputs."
            )
        if gains.shape[0] != gains.shape[1]:
            return gains * np.linalg.pinv(gains).T
        scaled = gains / (np.abs(gains).max(axis=1, keepdims=True) + 1e-300)
        scaled /= np.abs(scaled).max(axis=0) + 1e-300
        if np.linalg.cond(scaled) > 1e12:
            raise ModelError(
                "The steady gains are singular: these inputs cannot set these outputs apart. "
                "Choose others."
            )
        return scaled * np.linalg.inv(scaled).T

    def to_control(self, pade: int | None = None) -> Any:
        """A python-control `StateSpace`, with each dead time as an approximant of order `pade`.

        It forbids a dot in a name, so that becomes `_`.
        """
        model = self if pade is None else self.pade(pade)
        names = {
            kind: [name.replace(".", "_") for name in getattr(model, kind)]
            for kind in ("states", "inputs", "outputs")
        }
        control = extra("control", "to_control()")
        return control.ss(*model._matrices("to_control(pade=5)"), **names)

    def __repr__(self) -> str:
        lags = listing(f"{lag:g}" for lag in self._system.lags)
        return (
            f"<Linear: {len(self.states)} states; inputs {listing(self.inputs) or 'none'}; "
            f"outputs {listing(self.outputs) or 'none'}{lags and '; dead times '}{lags}>"
        )


def read_frequencies(frequencies: ArrayLike) -> np.ndarray:
    try:
        asked = np.asarray(frequencies)
    except ValueError:
        asked = np.array(np.nan)
    if asked.dtype.kind not in "fiu" or not (np.isfinite(asked) & (asked > 0)).all():
        raise ModelError(
            "Give the frequencies as real numbers above zero, in radians for each unit of time."
        )
    return asked.astype(float)


def steady_gains(system: Delayed) -> np.ndarray:
    from scipy.linalg import matrix_balance

    # The first approximant has the true slope at s = 0, on which an inventory's share rests.
    A, B, C, D = system.pade([1] * len(system.lags)).blocks
    if not len(A):
        return D.copy()
    A, (scale, _) = matrix_balance(A, permute=False, separate=True)
    B, C = B / scale[:, None], C * scale
    size = float(np.linalg.norm(A, 2)) or 1.0
    (modes, depth), (weights, _) = _integrating(A, size), _integrating(A.T, size)
    # The projection on the modes that integrate, along all the others.
    projection = modes @ np.linalg.pinv(weights.T @ modes) @ weights.T
    settled = np.linalg.lstsq(A + size * projection, B - projection @ B, rcond=0)[0]
    gains, driven = D - C @ settled, projection @ B
    noise = 1e-9 * np.outer(np.linalg.norm(C, axis=1), np.linalg.norm(B, axis=0))
    for _ in range(depth):  # the terms in t, t² and so on, of which the last decides the sign
        gains = np.where(np.abs(C @ driven) > noise, np.copysign(np.inf, C @ driven), gains)
        driven = A @ driven / (np.linalg.norm(A @ modes, 2) or 1.0)
    return gains


def _integrating(A: np.ndarray, size: float) -> tuple[np.ndarray, int]:
    """The vectors that some power of A makes zero, and that power: 2 for a double integrator."""
    basis, depth = np.zeros((len(A), 0)), 0
    while True:
        _, singular, right = np.linalg.svd(A - basis @ (basis.T @ A))
        found = right[singular <= 1e-14 * size].T
        if found.shape[1] <= basis.shape[1]:
            return basis, depth
        basis, depth = found, depth + 1


def form_at(dae: Dae, state: Snapshot, wanted: list[Scalar]) -> tuple[Form, np.ndarray]:
    """The form in which the `wanted` are known, and its values at the state."""
    trajectory = state._trajectory
    own = trajectory.last[0].states
    if trajectory.dae is not dae and not all(
        symbol in trajectory.dae.slots for symbol in dae.symbols
    ):
        raise ModelError(
            "This state belongs to another model, or to this one before it was changed. Find it "
            "again with steady_state() or simulate()."
        )
    states = tuple(symbol for symbol in own if symbol in dae.slots)
    form = dae.form(states, [leaf for leaf in leaves(*wanted) if dae.is_unknown(leaf)], dae.gates)
    known = [*list(dae.slots)[: dae.given], *form.y]
    known = [leaf for leaf in known if leaf in trajectory.dae.slots]
    values = dae.guesses.copy()
    values[[dae.slots[leaf] for leaf in known]] = trajectory.evaluate(known)[0]
    if dae.delays:
        values[dae.slots[STAGE]] = AT_REST
    return form, values


def moment_of(dae: Dae, state: Snapshot, wanted: list[Scalar]) -> tuple[Form, np.ndarray]:
    """As `form_at`, but in a run each delayed signal keeps the value that it had there."""
    form, values = form_at(dae, state, wanted)
    if dae.delays:
        values[dae.slots[STAGE]] = state._trajectory.evaluate([STAGE])[0, 0]
    return form, values


def linearize(dae: Dae, state: Snapshot, inputs: Keys, outputs: Keys | None) -> Linear:
    moved = [settable(dae, item, "inputs=") for item in items(dae.system, inputs)]
    if twice := [p for index, p in enumerate(moved) if p in set(moved[:index])]:
        raise ModelError(f"inputs= names {twice[0]} twice. Name each input once.")
    lengths = set(leaves(*(delay.lag for delay in dae.delays))).intersection(moved)
    if lengths and not isinstance(state, SteadyState):
        raise ModelError(
            f"inputs=: {lengths.pop()} sets a dead time, whose effect in a run rests on the past. "
            "Use simulate(sensitivities=) for it."
        )
    named = None if outputs is None else labelled(dae.system, outputs)
    form, values = moment_of(dae, state, list((named or {}).values()))
    read = set(leaves(*(named or {}).values()))
    states = [s for s in form.states if not is_tally(s) or s in read]
    named = {s.name: s for s in states} if named is None else named
    system, delays, shifted = linearised(form, values, states, moved, list(named.values()))
    return Linear(
        system,
        [f"{s.name} (shifted)" if s in shifted else s.name for s in states],
        [p.name for p in moved],
        list(named),
        [delay.name for delay in delays],
        dae.system.time_unit,
    )
