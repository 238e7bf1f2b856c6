"""Some of a model's expressions as a compiled function of its values, with its Jacobian."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property

import numpy as np

from ..modeling.expression import Expr, Scalar, Symbol
from ..numerics import corrector, gradients, lu, tape
from ..numerics.compiling import Flags, Floats, Indices
from ..numerics.inputs import Function
from .graph import Slots


class Kernel:
    """It keeps no work arrays, so any number of threads may call it at once."""

    def __init__(
        self,
        outputs: Sequence[Scalar],
        slots: Slots,
        definitions: Mapping[Symbol, Scalar] | None = None,
        unknowns: Sequence[Expr] = (),
        *,
        equations: int | None = None,
        moves: Callable[[Expr], bool] | None = None,
    ) -> None:
        """The Jacobian is that of the first so many `equations`, or of all, by the `unknowns`."""
        recorded = slots.graph.record(outputs, slots, definitions or {}, unknowns, moves)
        self.tape, self.leaves, self._registers = recorded
        self.inputs = np.array([slots[leaf] for leaf in self.leaves], dtype=np.uint32)
        self.unknowns = self.inputs[: len(unknowns)].astype(np.intp)
        self.shape = (len(outputs) if equations is None else equations, len(unknowns))

    def __call__(self, values: Floats) -> Floats:
        results = np.empty((1, len(self.tape.outputs)))
        tape.evaluate(self.tape, self._registers.copy(), values[None], self.inputs, results)
        return results[0]

    def over(self, table: Floats, columns: Indices) -> Floats:
        """The outputs for each row of a table, whose `columns` hold the `leaves`."""
        results = np.empty((len(table), len(self.tape.outputs)))
        tape.evaluate(self.tape, self._registers.copy(), table, columns, results)
        return results

    def function(self) -> Function:
        """For compiled code to call, with registers of its own."""
        return Function(self.tape, self._registers.copy(), self.inputs)

    @cached_property
    def _sparsity(self) -> tuple[gradients.Gradients, np.ndarray, np.ndarray]:
        found, rows, columns = gradients.gradients_of(self.tape, self.shape[1], self.shape[0])
        return found, rows.astype(np.intp), columns.astype(np.intp)

    @property
    def rows(self) -> np.ndarray:
        return self._sparsity[1]

    @property
    def columns(self) -> np.ndarray:
        return self._sparsity[2]

    def slopes(self, values: Floats) -> Floats:
        """The Jacobian's entries, at `rows` and `columns`."""
        found = self._sparsity[0]
        g, results = gradients.work_array(found, self.shape[1]), np.empty((1, len(found.jacobian)))
        w = self._registers.copy()
        gradients.jacobians(self.tape, w, found, g, values[None], self.inputs, results)
        return results[0]

    def equations(self, diagonal: int = 0) -> corrector.Equations:
        """For Newton's method, with work arrays, and so many more entries on the diagonal."""
        if "_pattern" not in vars(self):
            extra = np.arange(diagonal)
            rows, columns = np.append(self.rows, extra), np.append(self.columns, extra)
            self._pattern = lu.pattern_of(rows, columns, self.shape[1])
        found, (pattern, places) = self._sparsity[0], self._pattern
        g, w = gradients.work_array(found, self.shape[1]), self._registers.copy()
        return corrector.Equations(self.tape, w, found, g, places, lu.factors_for(pattern))


class Corrector:
    """Makes a kernel's outputs zero, from values near a solution."""

    def __init__(self, kernel: Kernel, traits: tuple[Floats, Floats]) -> None:
        """`traits` are the unknowns' scales and ceilings."""
        self._kernel, self._traits = kernel, traits
        self._idle: list[tuple[corrector.Equations, Floats]] = []  # work arrays, for any thread

    def __call__(self, table: Floats, columns: Indices, longest: float = 0.5) -> Flags:
        """Solve each row in place, and say which were solved, with no step beyond `longest`."""
        try:
            equations, traits = self._idle.pop()
        except IndexError:
            equations, traits = self._kernel.equations(), np.array(self._traits * 2)
        equations.lu.step_of[0] = -1  # pivots from earlier calls would change the last digits
        solved = np.zeros(len(table), dtype=bool)
        while not corrector.correct(equations, table, columns, traits, longest, solved):
            equations = equations._replace(lu=lu.enlarged(equations.lu))
        self._idle.append((equations, traits))
        return solved


def vectorised(outputs: list[Scalar], inputs: list[Symbol]) -> Callable[[Floats], Floats]:
    """The outputs for each row of a table that has a column for each of the inputs."""
    kernel = Kernel(outputs, Slots.of(inputs))
    return lambda table: kernel.over(np.ascontiguousarray(table), kernel.inputs)
