"""The eigenvalues of a steady state."""

from __future__ import annotations

import contextlib
import warnings

import numpy as np

from ..modeling.errors import ProcsimError
from ..structure.dae import Dae
from ..structure.form import Form
from ..structure.linear import sparse
from .point import own_point
from .steady import Balance


def eigenvalues(form: Form, values: np.ndarray) -> np.ndarray:
    """Those of ∂f/∂x with the algebraic variables eliminated, slowest to decay first."""
    from scipy.sparse import csc_matrix
    from scipy.sparse.csgraph import connected_components
    from scipy.sparse.linalg import spsolve

    balance = Balance(form, values)
    size, count = len(balance.kept), balance.count
    if not count:
        return np.zeros(0, dtype=complex)
    jacobian = sparse(balance.slopes(values[balance.slots]), (size, size))
    matrix = jacobian[:count, :count]
    if size > count:
        response = spsolve(jacobian[count:, count:], jacobian[count:, :count])
        matrix = matrix - jacobian[:count, count:] @ csc_matrix(response.reshape(-1, count))
    # A plant is mostly a cascade, whose eigenvalues are those of its recycle loops and lone units.
    matrix = matrix.tocsr()
    matrix.eliminate_zeros()
    _, labels = connected_components(matrix, connection="strong")
    sizes = np.bincount(labels)
    found = [matrix.diagonal()[sizes[labels] == 1].astype(complex)]
    for label in np.flatnonzero(sizes > 1):
        loop = np.flatnonzero(labels == label)
        roots = np.linalg.eigvals(matrix[loop][:, loop].toarray())
        found.append(np.where(np.abs(roots) <= 1e-12 * np.abs(roots).max(), 0.0, roots))
    return np.sort_complex(np.concatenate(found))[::-1]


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
                dae.cache["modes"] = eigenvalues(point.form, point.values)
    modes = dae.cache["modes"]
    modes = modes[(modes.real * span < -100) & (np.abs(modes) * span > 1000)]
    angle = np.degrees(np.abs(np.angle(-modes))).max(initial=0.0)
    return 5 if angle < 60 else 4 if angle < 73 else 3
