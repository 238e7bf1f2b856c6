"""The shortest vector within linear limits, by the active-set solver DAQP that CasADi ships."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable
from functools import cached_property

import numpy as np

_TOLERANCE = 1e-9  # by which a solution may pass a limit, in signals of about unit size
_SOLVED = 1e-6


class LeastDistance:
    """Minimises |v|² + penalty·|s|², with low ≤ rows·v + s ≤ high. Only `soft` rows have an s."""

    def __init__(self, rows: np.ndarray, soft: np.ndarray, penalty: float) -> None:
        self._count = rows.shape[1]
        self._rows = np.hstack([rows, np.eye(len(rows))[:, soft] / math.sqrt(penalty)])
        self._lock = threading.Lock()  # runs in several threads share the solver's arrays

    def solve(self, low: np.ndarray, high: np.ndarray) -> np.ndarray | None:
        """v, or None if there is none."""
        if not len(low) or (low.max() <= _TOLERANCE and high.min() >= -_TOLERANCE):
            return np.zeros(self._count)
        with self._lock:
            arrays, run, _ = self._solver
            arrays["lba"][:], arrays["uba"][:], arrays["x"][:] = low, high, np.nan
            run()
            found = arrays["x"].copy()
        reached = self._rows @ found
        margin = _SOLVED * (1 + np.abs(reached))
        is_within = ((reached >= low - margin) & (reached <= high + margin)).all()
        return found[: self._count] if is_within else None

    @cached_property
    def _solver(self) -> tuple[dict[str, np.ndarray], Callable[[], None], object]:
        """It works in place on NumPy's arrays, since converting them would cost more than it."""
        import casadi

        height, width = self._rows.shape
        shapes = {"h": casadi.Sparsity.diag(width), "a": casadi.Sparsity.dense(height, width)}
        options = {"error_on_fail": False, "daqp": {"primal_tol": _TOLERANCE}}
        solver = casadi.conic("move", "daqp", shapes, options)
        arrays = {
            "h": np.ones(width),
            "g": np.zeros(width),
            "a": self._rows.ravel(order="F"),
            "lba": np.zeros(height),
            "uba": np.zeros(height),
            "lbx": np.full(width, -np.inf),
            "ubx": np.full(width, np.inf),
        }
        buffer, run = solver.buffer()
        for name, array in arrays.items():
            buffer.set_arg(solver.index_in(name), array.data)
        arrays["x"] = np.zeros(width)
        buffer.set_res(solver.index_out("x"), arrays["x"].data)
        return arrays, run, (solver, buffer)
