"""What eigenvalues say: of a steady state, and of the order that BDF can use."""

from __future__ import annotations

import contextlib
import warnings
from itertools import islice

import numpy as np

from ..modeling.errors import ProcsimError, warn
from ..modeling.expression import Delay
from ..structure.dae import Dae
from ..structure.form import Form
from .balance import modes
from .point import own_point


def eigenvalues(form: Form, values: np.ndarray) -> np.ndarray:
    if any(isinstance(leaf, Delay) for leaf in islice(form.slots, form.given)):
        warn(
            "The eigenvalues leave out dead time, which can make a loop unstable. Simulate it too."
        )
    return modes(form, values)


def highest_order(dae: Dae, span: float) -> int:
    """The highest order of BDF that is stable for the model's fast, lightly damped modes.

    Beyond it, such a mode keeps the steps short long after it has died away. Orders 5, 4 and 3 are
    stable within 51°, 73° and 86° of the negative axis.
    """
    if "modes" not in dae.cache:
        dae.cache["modes"] = np.zeros(0, dtype=complex)
        # A small model is quick anyway, and a large one's eigenvalues are slow.
        if 12 <= dae.free_initial_values <= 200:
            with (
                contextlib.suppress(ProcsimError, ValueError),
                warnings.catch_warnings(action="ignore"),
            ):
                point = own_point(dae)
                dae.cache["modes"] = modes(point.form, point.values)
    roots = dae.cache["modes"]
    fast = roots[(roots.real * span < -100) & (np.abs(roots) * span > 1000)]
    angle = np.degrees(np.abs(np.angle(-fast))).max(initial=0.0)
    return 5 if angle < 60 else 4 if angle < 73 else 3
