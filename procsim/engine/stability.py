"""The eigenvalues of a steady state."""

from __future__ import annotations

import numpy as np

from ..structure.form import Form
from ..structure.linear import sparse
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
