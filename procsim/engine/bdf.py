"""Variable-order BDF on the whole DAE at once: SUNDIALS IDA, with CasADi's exact Jacobian."""

from __future__ import annotations

import contextlib
import io
import warnings
from collections.abc import Callable, Iterator
from typing import Any

import casadi as ca
import numpy as np

from ..structure.form import Form
from ..structure.kernel import Buffered
from .stepper import StepFailed, Stepper
from .tolerances import UNCONTROLLED

_LARGEST_DENSE = 60
# IDA bounds the error of each step, and the error of a whole run is several times that.
_SAFETY = 0.05
_REASONS = {
    -2: "the tolerances ask for more digits than there are",
    -3: "no step was short enough to meet the tolerances",
    -4: "Newton's iteration did not converge, however short the step",
    -6: "the Jacobian became singular",
}


def tightening(atol: np.ndarray) -> float:
    """The factor on IDA's tolerances. Its norm is a mean, which uncontrolled variables dilute."""
    return _SAFETY * max(np.count_nonzero(atol < UNCONTROLLED) / len(atol), 0.01) ** 0.5


def _functions(form: Form) -> tuple[Any, Any]:
    """IDA's residual F(y, y', given) and its iteration matrix ∂F/∂y + c·∂F/∂y'."""
    if "ida" not in form.cache:
        size, count = len(form.y), len(form.states)
        y, rates = ca.SX.sym("y", size), ca.SX.sym("rates", size)
        given, c = ca.SX.sym("given", form.given), ca.SX.sym("c")
        sides = form.function(y, given)
        mass = ca.DM(ca.Sparsity.triplet(size, size, range(count), range(count)), 1.0)
        residual = ca.densify(ca.mtimes(mass, rates) - sides)
        matrix = c * mass - ca.jacobian(sides, y)
        form.cache["ida"] = (
            ca.Function("residual", [y, rates, given], [residual]),
            ca.Function("matrix", [y, c, given], [matrix]),
        )
    return form.cache["ida"]


class Bdf(Stepper):
    def __init__(
        self,
        form: Form,
        values: np.ndarray,
        rtol: float,
        atol: np.ndarray,
        longest: float,
        order: int,
    ) -> None:
        from sksundae.ida import IDA

        super().__init__()
        size = len(form.y)
        residual_function, matrix_function = _functions(form)
        y_in, rates_in, c_in = np.zeros(size), np.zeros(size), np.zeros(1)
        given = values[: form.given]
        residual = Buffered(residual_function, [y_in, rates_in, given])
        matrix = Buffered(matrix_function, [y_in, c_in, given])
        pattern = matrix_function.sparsity_out(0)
        place: Any = slice(None)
        options: dict[str, Any] = {}
        if size <= _LARGEST_DENSE:
            place = tuple(np.array(part, dtype=np.intp) for part in pattern.get_triplet())
        else:
            from scipy.sparse import csc_matrix

            parts = (np.ones(pattern.nnz()), pattern.row(), pattern.colind())
            options = {"linsolver": "sparse", "sparsity": csc_matrix(parts, (size, size))}
        # The callbacks hold no reference to self, so that IDA's memory is freed with the stepper.
        drive: list[Callable[[float], None]] = [lambda tau: None]
        self._drive = drive
        run, result = residual.run, residual.result

        def fill_residual(tau: float, y: np.ndarray, rates: np.ndarray, out: np.ndarray) -> None:
            drive[0](tau)
            y_in[:] = y
            rates_in[:] = rates
            run()
            out[:] = result

        def fill_matrix(tau: float, y: Any, rates: Any, _: Any, c: float, out: np.ndarray) -> None:
            drive[0](tau)
            y_in[:] = y
            c_in[0] = c
            matrix.run()
            entries = matrix.result
            if not np.isfinite(entries).all():
                entries = np.nan_to_num(entries, posinf=0.0, neginf=0.0)
            out[place] = entries

        tighter = tightening(atol)
        self._residual = residual  # `run` does not keep its buffer alive
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Custom sparse Jacobian")
            self._ida = IDA(
                fill_residual,
                jacfn=fill_matrix,
                rtol=max(rtol * tighter, 1e-14),
                atol=atol * tighter,
                max_step=longest if longest < np.inf else 0.0,
                max_order=order,
                max_conv_fails=25,
                **options,
            )

    @staticmethod
    @contextlib.contextmanager
    def quiet() -> Iterator[None]:
        """scikit-sundae prints IDA's complaints; ours are raised instead."""
        with contextlib.redirect_stdout(io.StringIO()):
            yield

    def start(
        self,
        y: np.ndarray,
        rates: np.ndarray,
        length: float,
        drive: Callable[[float], None],
        first: float,
    ) -> None:
        super().start(y, rates, length, drive, first)
        self._drive[0] = drive
        self._aim = min(length, 1000 * first)  # IDA's first step is at most a thousandth of this
        self._counted = (self.residuals, self.jacobians)
        self._ida.init_step(0.0, y, rates)

    def step(self) -> None:
        # After an interpolation, IDA first returns the end of the old step again.
        for _ in range(2):
            result = self._ida.step(self._aim, "onestep", self.length)
            if result.t != self.tau or not result.success:
                break
        self.residuals = self._counted[0] + result.nfev
        self.jacobians = self._counted[1] + result.njev
        if not result.success:
            raise StepFailed(_REASONS.get(result.status, result.message))
        self.tau, self.y, self.rates = result.t, result.y, result.yp
        self._aim = self.length
        self.steps += 1

    def at(self, tau: float) -> tuple[np.ndarray, np.ndarray]:
        if tau >= self.tau:
            return self.y, self.rates
        result = self._ida.step(tau, "normal")
        return result.y, result.yp
