"""Solves ordered blocks one after another, and says which one fails."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Container, Iterable
from weakref import WeakKeyDictionary

import numpy as np

from ..modeling.errors import ModelError, SolverError, listing
from ..modeling.expression import Initializer, Scalar, Symbol
from ..numerics import newton
from ..numerics.linear import Triplets, dependence
from .blocks import Block
from .diagnosis import equations_by_owner, variables_by_owner
from .graph import Slots
from .guessing import ask, reader
from .kernel import Corrector, Kernel
from .rows import Row

_MOST_TURNS = 32  # of substitution; Newton's method is tried after 1, 2, 4 and so on


def _is_flash(symbol: Symbol) -> bool:
    return getattr(symbol, "on_demand", False)


def traits(unknowns: Iterable[Symbol]) -> tuple[np.ndarray, np.ndarray]:
    """The `scales` and `ceilings` of a problem in these unknowns."""
    pairs = [(getattr(u, "scale", None) or 1.0, getattr(u, "ceiling", np.inf)) for u in unknowns]
    scales, ceilings = np.array(pairs).reshape(-1, 2).T
    return scales, ceilings


def kernel_problem(kernel: Kernel, values: np.ndarray, *trait: np.ndarray) -> newton.Problem:
    """The kernel's outputs as residuals. Each evaluation writes its trial point into `values`."""

    def residual(u: np.ndarray) -> np.ndarray:
        values[kernel.unknowns] = u
        return kernel(values)

    def jacobian(u: np.ndarray) -> Triplets:
        values[kernel.unknowns] = u
        return kernel.slopes(values), kernel.rows, kernel.columns

    return newton.Problem(residual, jacobian, *trait)


def state_of(symbols: Iterable[object], slots: Slots, values: np.ndarray, most: int = 8) -> str:
    named = [s for s in symbols if isinstance(s, Symbol) and s in slots]
    return listing((f"{s.name} = {values[slots[s]]:.6g}" for s in named), most)


def unsolved(symbols: Container[Symbol], message: str) -> SolverError:
    """The error for a block with no solution, which says what `symbols` it holds."""
    error = SolverError(message)
    _HELD[error] = symbols
    return error


def symbols_behind(error: Exception) -> Container[Symbol] | None:
    return _HELD.get(error)


_HELD: WeakKeyDictionary[Exception, Container[Symbol]] = WeakKeyDictionary()


class _Evaluation:
    """A run of explicit equations."""

    def __init__(self, steps: list[tuple[Symbol, Scalar, Row]], slots: Slots) -> None:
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


class Iteration:
    """One block that needs Newton's method."""

    def __init__(self, block: Block, slots: Slots) -> None:
        self._block, self._slots = block, slots
        residuals = [row.equation.residual for row in block.residuals]
        self.kernel = Kernel(residuals, slots, block.definitions, block.tears)
        self.traits = traits(block.tears)
        self.corrector = Corrector(self.kernel, self.traits)
        self._known_regular = False
        own = {s: found for s in block.tears if (found := getattr(s, "initializer", None))}
        self._initializers = list(own.values())
        self._blank = [(slots[s], getattr(s, "guess", None)) for s, i in own.items() if i.first]

    def _initialize(self, values: np.ndarray) -> None:
        # In a loop, each guess improves the inputs of the next.
        self._ask(self._initializers * min(len(self._initializers), 3), values)

    def _ask(self, initializers: list[Initializer], values: np.ndarray) -> None:
        own = set(self.kernel.unknowns.tolist())
        for initializer in initializers:
            try:
                guessed = ask([initializer.guess], self._slots, values, 0, self._block.definitions)
            except (ArithmeticError, ValueError):  # the inputs themselves are out of range
                continue
            for slot in own.intersection(guessed):
                values[slot] = guessed[slot]

    def solve(self, values: np.ndarray, afresh: bool = False) -> np.ndarray | None:
        """The tears: from their last values, or else, or if `afresh`, from what the units guess."""
        unknowns = self.kernel.unknowns
        last, problem = values[unknowns], kernel_problem(self.kernel, values, *self.traits)
        afresh = afresh or any(values[slot] == blank for slot, blank in self._blank)
        if not afresh and self.corrector(values[None], self.kernel.inputs)[0]:
            return values[unknowns]
        if not self._initializers:
            return newton.solve(problem, last)
        with np.errstate(all="ignore"):
            if not afresh and (found := newton.newton(problem, last, iterations=15)) is not None:
                return found
        values[unknowns] = last
        self._initialize(values)
        if self.corrector(values[None], self.kernel.inputs)[0]:
            return values[unknowns]
        guess = values[unknowns]
        with np.errstate(all="ignore"):
            if (found := newton.newton(problem, guess)) is None:
                values[unknowns] = guess
                found = self._by_substitution(problem, values)
        if found is None:
            found = newton.solve(problem, guess)
        return newton.solve(problem, last) if found is None else found

    def _by_substitution(self, problem: newton.Problem, values: np.ndarray) -> np.ndarray | None:
        """Flash the streams and work out their flows and mixtures in turn, until Newton can finish.

        This is how a sequential simulator goes round a recycle. It needs no guess for a flow, and
        it leaves a root that has ceased to exist for a stable one.
        """
        block, unknowns = self._block, self.kernel.unknowns
        own = {s: getattr(s, "initializer", None) for s in block.tears}
        flashes = [found for s, found in own.items() if found and _is_flash(s)]
        plain = {s for s, found in own.items() if not (found or _is_flash(s))}
        spelt = {s: row.alone[s] for row in block.residuals for s in row.alone if s in plain}
        if not (flashes and spelt):
            return None
        kernel = Kernel(list(spelt.values()), self._slots, block.definitions)
        targets = [self._slots[symbol] for symbol in spelt]
        for turn in range(1, _MOST_TURNS + 1):
            for _ in spelt:  # each pass carries a change one equation further
                values[targets] = kernel(values)
            if not np.isfinite(values[targets]).all():
                return None
            self._ask(flashes, values)
            if turn.bit_count() == 1:
                reached = values[unknowns]
                if (found := newton.newton(problem, reached, iterations=15)) is not None:
                    return found
                values[unknowns] = reached
        return None

    def run(self, values: np.ndarray, spared: Container[Symbol]) -> None:
        guess = values[self.kernel.unknowns]
        found = self.solve(values)
        values[self.kernel.unknowns] = guess if found is None else found
        diagnose = next((i.diagnose for i in self._initializers if i.diagnose), None)
        if diagnose and found is None:
            self._initialize(values)
            cause = diagnose(reader(self._slots, values, self._block.definitions))
            values[self.kernel.unknowns] = guess
            raise unsolved((), cause)
        if not diagnose and (found is None or not self._known_regular):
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
        if not np.isfinite(self.kernel(values)).all():
            raise ModelError(
                f"These equations give NaN {where}:\n{equations}\nLook for a root or a logarithm "
                "of a negative number, or a division by zero, and change the values behind it."
            )
        raise unsolved(
            inputs,
            f"No solution was found for these equations, starting {where}:\n{equations}\nCheck "
            "that the given values allow one; if they do, give a guess= nearer to it.",
        )

    def _require_independent(self, values: np.ndarray) -> None:
        """Refuse a Jacobian that is singular both here and at a point nearby."""
        block, trial = self._block, values.copy()
        unknowns = block.unknowns
        kernel = self.kernel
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
        explicit: dict[int, list[tuple[Symbol, Scalar, Row]]] = defaultdict(list)
        implicit: dict[int, list[Block]] = defaultdict(list)
        for block in blocks:
            level = max(depth.get(symbol, 0) for row in block.rows for symbol in row.symbols)
            if block.tears:
                implicit[level].append(block)
                level += 1
            depth.update(dict.fromkeys(block.unknowns, level))
            explicit[level] += zip(block.definitions, block.definitions.values(), block.defining)
        self._stages: list[_Evaluation | Iteration] = []
        for level in range(max(explicit, default=-1) + 1):
            self._stages += [_Evaluation(explicit[level], slots)] if explicit[level] else []
            self._stages += [Iteration(block, slots) for block in implicit[level]]

    def run(self, values: np.ndarray, spared: Container[Symbol] = ()) -> None:
        """An explicit result among `spared` may fail to be a number."""
        for stage in self._stages:
            stage.run(values, spared)
