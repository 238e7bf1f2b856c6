"""A form's rates and constraints as functions of y less its tallies, and their eigenvalues."""

from __future__ import annotations

import numpy as np

from ..numerics.linear import Triplets, sparse
from ..structure.dae import is_tally
from ..structure.form import Form
from .slopes import delays_of, linearised


class Balance:
    """f and g of a form as functions of y less its tallies, which never come to rest."""

    def __init__(self, form: Form, values: np.ndarray) -> None:
        if "steady" not in form.cache:
            kept = [index for index, symbol in enumerate(form.y) if not is_tally(symbol)]
            sides = [*form.rates, *form.constraints]
            form.cache["steady"] = (
                kept,
                form.kernel([sides[i] for i in kept], [form.y[i] for i in kept]),
            )
        self.kept, self._kernel = form.cache["steady"]
        self.symbols = [form.y[index] for index in self.kept]
        self.count = len(self.kept) - len(form.algebraic)
        self.slots, self._values = form.y_slots[self.kept], values.copy()
        self._values[np.delete(form.y_slots, self.kept)] = 0.0

    def sides(self, u: np.ndarray) -> np.ndarray:
        self._values[self.slots] = u
        return self._kernel(self._values)

    def slopes(self, u: np.ndarray) -> Triplets:
        self._values[self.slots] = u
        return self._kernel.slopes(self._values), self._kernel.rows, self._kernel.columns

    def is_at_rest(self, u: np.ndarray, sizes: np.ndarray) -> bool:
        """Whether each rate is small beside the terms that make it up."""
        entries, rows, columns = self.slopes(u)
        parts = np.nan_to_num(np.abs(entries)) * np.maximum(np.abs(u), sizes)[columns]
        terms = np.bincount(rows, parts, len(u))
        return bool((np.abs(self.sides(u)) <= 1e-6 * terms + 1e-14)[: self.count].all())


def modes(form: Form, values: np.ndarray) -> np.ndarray:
    """The eigenvalues of ∂f/∂x with the algebraic variables eliminated, slowest to decay first."""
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


def eigenvalues(form: Form, values: np.ndarray) -> np.ndarray:
    """With dead time in a loop they are endless, and these are the ones furthest to the right."""
    if not delays_of(form):
        return modes(form, values)
    return linearised(form, values, [s for s in form.states if not is_tally(s)]).system.poles
