"""Solves ordered blocks one after another, and says which one fails."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable
from typing import Any

import numpy as np

from ..modeling.errors import ModelError, SolverError, listing
from ..modeling.expression import Symbol, Value
from ..structure.blocks import Block
from ..structure.diagnosis import equations_by_owner, variables_by_owner
from ..structure.kernel import Kernel
from ..structure.linear import dependence
from ..structure.rows import Row
from ..structure.translator import Slots
from . import newton
from .guessing import ask


def state_of(symbols: Iterable[Value], slots: Slots, values: np.ndarray, most: int = 8) -> str:
    named = [s for s in symbols if isinstance(s, Symbol) and s in slots]
    return listing((f"{s.name} = {values[slots[s]]:.6g}" for s in named), most)


class Unsolved(SolverError):
    """A block has no solution that could be found. It holds the `symbols`."""

    def __init__(self, symbols: Container[Symbol], message: str) -> None:
        super().__init__(message)
        self.symbols = symbols

    def __reduce__(self) -> tuple[Any, ...]:
        return SolverError, self.args


class _Evaluation:
    """A run of explicit equations."""

    def __init__(self, steps: list[tuple[Symbol, Value, Row]], slots: Slots) -> None:
        self._rows = [row for _, _, row in steps]
        self._symbols = [symbol for symbol, _, _ in steps]
        self._kernel = Kernel(self._symbols, slots, {symbol: value for symbol, value, _ in steps})
        self._targets = np.array([slots[symbol] for symbol in self._symbols])
        self._slots = slots

    def run(self, values: np.ndarray, spared: Container[Symbol]) -> None:
        results = self._kernel(values)
        finite = np.isfinite(results)
        if finite.all():
            values[self._targets] = results
            return
        values[self._targets[finite]] = results[finite]
        first = next((i for i in np.flatnonzero(~finite) if self._symbols[i] not in spared), None)
        if first is None:
            return
        row, symbol = self._rows[first], self._symbols[first]
        inputs = [leaf for leaf in [*row.symbols, *row.others] if leaf is not symbol]
        raise ModelError(
            f"The equation {row.equation.label} gives {symbol.name} = "
            f"{'NaN' if np.isnan(results[first]) else 'infinity'} from "
            f"{state_of(inputs, self._slots, values) or 'its constants'}. Look for a root or a "
            "logarithm of a negative number, or a division by zero, and change the values behind "
            "it."
        )


class _Iteration:
    """One block that needs Newton's method."""

    def __init__(self, block: Block, slots: Slots) -> None:
        self._block, self._slots = block, slots
        residuals = [row.equation.residual for row in block.residuals]
        self._kernel = Kernel(residuals, slots, block.definitions, block.tears)
        self._traits = newton.traits(block.tears)
        self._known_regular = False
        rescues = {s: rescue for s in block.tears if (rescue := getattr(s, "rescue", None))}
        self._rescues = [rescue.guess for rescue in rescues.values()]
        self._blank = [(slots[s], getattr(s, "guess", None)) for s, r in rescues.items() if r.first]

    def _rescued(self, problem: newton.Problem, guess: np.ndarray, values: np.ndarray) -> Any:
        """Iterate from the last solution, or else from what the units guess now."""
        unknowns = self._kernel.unknowns
        with np.errstate(all="ignore"):
            is_blank = any(values[slot] == blank for slot, blank in self._blank)
            if not is_blank and (found := newton.newton(problem, guess, iterations=15)) is not None:
                return found
        values[unknowns] = guess
        own = set(unknowns.tolist())
        # In a loop, each guess improves the inputs of the next.
        for rescue in self._rescues * min(len(self._rescues), 3):
            try:
                guessed = ask([rescue], self._slots, values, 0, self._block.definitions)
            except (ArithmeticError, ValueError):  # the inputs themselves are out of range
                continue
            for slot in own.intersection(guessed):
                values[slot] = guessed[slot]
        return newton.solve(problem, values[unknowns])

    def run(self, values: np.ndarray, spared: Container[Symbol]) -> None:
        guess = values[self._kernel.unknowns]
        problem = newton.kernel_problem(self._kernel, values, *self._traits)
        found = self._rescued(problem, guess, values) if self._rescues else None
        if found is None:
            found = newton.solve(problem, guess)
        values[self._kernel.unknowns] = guess if found is None else found
        if found is None or not self._known_regular:
            self._require_independent(values)
            self._known_regular = True
        if found is not None:
            return
        block = self._block
        equations = equations_by_owner(block.residuals + block.defining)
        inputs = dict.fromkeys(s for row in block.rows for s in [*row.symbols, *row.others])
        own = set(block.unknowns)
        given = state_of((s for s in inputs if s not in own), self._slots, values)
        where = f"from {state_of(block.tears, self._slots, values)}"
        where += f", with {given}" if given else ""
        if not np.isfinite(self._kernel(values)).all():
            raise ModelError(
                f"These equations give NaN {where}:\n{equations}\nLook for a root or a logarithm "
                "of a negative number, or a division by zero, and change the values behind it."
            )
        raise Unsolved(
            inputs,
            f"No solution was found for these equations, starting {where}:\n{equations}\nCheck "
            "that the given values allow one; if they do, give a guess= nearer to it.",
        )

    def _require_independent(self, values: np.ndarray) -> None:
        """Refuse a Jacobian that is singular both here and at a point nearby."""
        block, trial = self._block, values.copy()
        unknowns = block.unknowns
        kernel = self._kernel
        if block.definitions:
            inner = Kernel(list(block.definitions), self._slots, block.definitions)
            trial[[self._slots[symbol] for symbol in block.definitions]] = inner(trial)
            kernel = Kernel([r.equation.residual for r in block.rows], self._slots, None, unknowns)
        found = None
        for attempt in range(2):
            if attempt:
                jitter = np.random.default_rng(0).uniform(0.01, 0.02, len(unknowns))
                trial[kernel.unknowns] += jitter * (np.abs(trial[kernel.unknowns]) + 1e-3)
            found = dependence((kernel.slopes(trial), kernel.rows, kernel.columns), len(unknowns))
            if found is None:
                return
        assert found is not None
        raise ModelError(
            "These equations are dependent: at these values one repeats or contradicts the "
            f"others, so the Jacobian is singular.\n"
            f"{equations_by_owner(block.rows[i] for i in found[0])}\n  They leave undetermined:\n"
            f"{variables_by_owner(unknowns[j] for j in found[1])}\n"
            "  Replace one of them with an equation that says something new."
        )


class Sequence:
    """Fills in the unknowns of some ordered blocks. Explicit equations are evaluated in batches."""

    def __init__(self, blocks: list[Block], slots: Slots) -> None:
        depth: dict[Symbol, int] = {}  # how many iterations lie behind a symbol
        explicit: dict[int, list[tuple[Symbol, Value, Row]]] = defaultdict(list)
        implicit: dict[int, list[Block]] = defaultdict(list)
        for block in blocks:
            level = max(depth.get(symbol, 0) for row in block.rows for symbol in row.symbols)
            if block.tears:
                implicit[level].append(block)
                level += 1
            depth.update(dict.fromkeys(block.unknowns, level))
            explicit[level] += zip(block.definitions, block.definitions.values(), block.defining)
        self._stages: list[_Evaluation | _Iteration] = []
        for level in range(max(explicit, default=-1) + 1):
            self._stages += [_Evaluation(explicit[level], slots)] if explicit[level] else []
            self._stages += [_Iteration(block, slots) for block in implicit[level]]

    def run(self, values: np.ndarray, spared: Container[Symbol] = ()) -> None:
        """An explicit result among `spared` may fail to be a number."""
        for stage in self._stages:
            stage.run(values, spared)
