"""The error allowed in each integrated variable."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.expression import Assignments, Symbol, Tangent, Var
from ..modeling.quantities import to_unit
from ..numerics.workspace import UNCONTROLLED
from ..structure.dae import Dae
from ..structure.form import Form
from ..structure.sequence import traits

# The default atol is rtol times a variable's scale times this. An algebraic variable inherits
# the error of the states behind it, and cannot be held as tightly.
_STATE_FRACTION = 1e-3
_ALGEBRAIC_FRACTION = 1e-1
# An unknown that its own equation divides by, such as [H⁺], matters however small it gets.
_DIVISOR_FRACTION = 1e-12
# Flows follow from small differences in a line's pressure, and must match for balances to close.
_FLOATING_FRACTION = 0.02
_UNSET = UNCONTROLLED * 1e3  # stays uncontrolled when the solver tightens it


class Tolerances:
    def __init__(
        self, dae: Dae, rtol: float = 1e-6, atol: float | Assignments | None = None
    ) -> None:
        self.rtol = to_unit(rtol, None, "rtol")
        if not 1e-14 <= self.rtol < 1:
            raise ModelError(f"rtol is {self.rtol:g}. Give a value from 1e-14 to below 1.")
        self._everywhere = None
        self._each: dict[Symbol, float] = {}
        if isinstance(atol, Mapping):
            self._each = {
                s: _positive(v, f"atol of {s}") for s, v in dae.system.pairs(atol, "atol")
            }
        elif atol is not None:
            self._everywhere = _positive(atol, "atol")
        self._known: dict[Form, np.ndarray] = {}

    def absolute(self, form: Form, values: np.ndarray) -> np.ndarray:
        """The atol of each of the form's y, fixed at the form's first use."""
        if form not in self._known:
            count = len(form.states)
            atol = scales(form, values) * self.rtol * _ALGEBRAIC_FRACTION
            atol[:count] *= _STATE_FRACTION / _ALGEBRAIC_FRACTION
            atol[_divisors(form)] *= _DIVISOR_FRACTION
            if self._everywhere:
                atol[:] = self._everywhere
            atol[_derivatives(form)] = _UNSET
            for index, symbol in enumerate(form.y) if self._each else ():
                atol[index] = self._each.get(symbol, atol[index])
            self._known[form] = atol
        return self._known[form]

    def allowed(self, form: Form, values: np.ndarray) -> np.ndarray:
        """The error that y may carry at `values`; zero where it is not controlled."""
        atol = self.absolute(form, values)
        return np.where(atol < UNCONTROLLED, atol + self.rtol * np.abs(values[form.y_slots]), 0.0)


def scales(form: Form, values: np.ndarray) -> np.ndarray:
    """The typical size of each of y: as declared, or else as it is at `values`.

    A state that starts from zero borrows the size of the smallest other, and at most 1.
    """
    if "scales" not in form.cache:
        form.cache["scales"] = np.array([getattr(s, "scale", None) or np.nan for s in form.y])
    declared = form.cache["scales"]
    sizes = np.where(np.isnan(declared), np.abs(values[form.y_slots]), declared)
    missing = np.isnan(declared) & (sizes < 1e-14)
    count = len(form.states)
    others = sizes[:count][np.isnan(declared[:count]) & ~missing[:count]]
    sizes[missing] = others.min(initial=1.0)
    return sizes


def touchy(form: Form) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Which of y are a line's pressure or its flash, and so turn sharp corners, as at boiling.

    With that come the flashes' ceilings, and the share of its tolerance to which each is iterated.
    """
    if "touchy" not in form.cache:
        floats = np.array([isinstance(s, Var) and s.floats for s in form.y], dtype=bool)
        flashes = np.array([isinstance(s, Var) and s.on_demand for s in form.y], dtype=bool)
        ceilings = np.where(flashes, traits(form.y)[1], np.inf)
        form.cache["touchy"] = floats | flashes, ceilings, np.where(floats, _FLOATING_FRACTION, 1.0)
    return form.cache["touchy"]


def _derivatives(form: Form) -> list[int]:
    """A derivative's error is already counted in the state that it feeds."""
    if "derivatives" not in form.cache:
        numbered = enumerate(form.algebraic, len(form.states))
        form.cache["derivatives"] = [i for i, s in numbered if s.order or isinstance(s, Tangent)]
    return form.cache["derivatives"]


def _divisors(form: Form) -> list[int]:
    if "divisors" not in form.cache:
        found = set().union(*form.smooth_loops.values())
        numbered = enumerate(form.algebraic, len(form.states))
        form.cache["divisors"] = [index for index, symbol in numbered if symbol in found]
    return form.cache["divisors"]


def _positive(value: object, what: str) -> float:
    number = to_unit(value, None, what)
    if number <= 0:
        raise ModelError(f"{what} is {number:g}. Give a positive number, or leave it out.")
    return number
