"""The semi-explicit system x' = f(t, x, z, p), 0 = g(t, x, z, p) for one choice of states."""

from __future__ import annotations

from collections.abc import Collection, Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from ..modeling.calculus import is_linear
from ..modeling.expression import Scalar, Symbol, subtract
from .blocks import Block, needed_by, ordered_blocks
from .graph import Definitions, Slots
from .kernel import Corrector, Kernel
from .loops import denominators, is_smooth_loop
from .rows import Row
from .sequence import traits

# A definition that rests on more unknowns than this stays an unknown, to keep the Jacobian sparse.
_WIDEST = 48


class Form:
    """Explicit equations are substituted away, and loops that only feed results wait.

    `y` is the `states` x followed by the `algebraic` unknowns z. The `deferred` unknowns are
    solved for only when a result needs them: those of linear loops, such as the one behind an
    isothermal unit's duty, and those that are `on_demand`, such as a product's temperature.
    """

    def __init__(
        self,
        rows: list[Row],
        symbols: list[Symbol],
        states: tuple[Symbol, ...],
        watched: Collection[Symbol],
        slots: Slots,
        given: int,
        time_unit: str | None,
    ) -> None:
        self.states, self.slots, self.given, self.time_unit = states, slots, given, time_unit
        self.cache: dict[Hashable, Any] = {}  # for what later layers compile from this form
        known = set(states)
        self.blocks = ordered_blocks(rows, [symbol for symbol in symbols if symbol not in known])
        self.rates = [state.derivative() for state in states]
        wanted = [*self.rates, *watched]
        wanted += [block.tears[0] for block in self.blocks if block.tears and not _can_wait(block)]
        integrated = set(needed_by(wanted, self.blocks))

        self.algebraic: list[Symbol] = []
        self.constraints: list[Scalar] = []
        self.constraint_rows: list[Row] = []
        self.definitions = Definitions()
        self.deferred: list[Block] = []
        self.immediate: list[Block] = []  # those that need nothing deferred
        self.waiting: set[Symbol] = set()
        self.outputs: set[Symbol] = set()  # explicit, and read by results alone
        support: dict[Symbol, Collection[Symbol]] = {state: (state,) for state in states}
        rates = set(self.rates)
        for block in self.blocks:
            self.definitions.update(block.definitions)
            if block in integrated:
                self._integrate(block, support, rates)
                self.immediate.append(block)
            elif block.tears or not self.waiting.isdisjoint(block.rows[0].symbols):
                self.waiting.update(block.unknowns)
                self.deferred += [block] if block.tears else []
            else:
                self.immediate.append(block)
                self.outputs.update(block.definitions)
        self.y = [*states, *self.algebraic]
        self.y_slots = np.array([slots[symbol] for symbol in self.y], dtype=np.intp)
        self.stored_slots = np.concatenate((np.arange(given), self.y_slots))
        self.rate_slots = np.array([slots[rate] for rate in self.rates], dtype=np.intp)

    def __getstate__(self) -> dict[str, object]:
        """Another process records what it needs for itself."""
        return vars(self) | {"cache": {}}

    def _integrate(
        self, block: Block, support: dict[Symbol, Collection[Symbol]], rates: set[Symbol]
    ) -> None:
        for tear, row in zip(block.tears, block.residuals):
            self._keep(tear, row.equation.residual, row)
            support[tear] = (tear,)
        for (symbol, value), row in zip(block.definitions.items(), block.defining):
            parts = [support[other] for other in row.symbols if other is not symbol]
            support[symbol] = parts[0] if len(parts) == 1 else set().union(*parts)
            if len(support[symbol]) > _WIDEST and symbol not in rates:
                del self.definitions[symbol]
                self._keep(symbol, subtract(symbol, value), row)
                support[symbol] = (symbol,)

    def _keep(self, symbol: Symbol, residual: Scalar, row: Row) -> None:
        self.algebraic.append(symbol)
        self.constraints.append(residual)
        self.constraint_rows.append(row)

    def kernel(self, outputs: Sequence[Scalar], unknowns: Collection[Symbol] = ()) -> Kernel:
        """Compile expressions as functions of y and of what is given."""
        return Kernel(outputs, self.slots, self.definitions, list(unknowns))

    @cached_property
    def sides(self) -> Kernel:
        """f and g, with their Jacobian by y."""
        return self.kernel([*self.rates, *self.constraints], self.y)

    def waiting_as_written(self) -> list[Block]:
        """The blocks that wait for results, less those that rest on a differentiated equation or
        on an unknown that is found on demand.
        """
        derived: set[Symbol] = set()
        kept = []
        for block in self.blocks if self.waiting else ():
            if block.unknowns[0] not in self.waiting:
                continue
            if is_on_demand(block) or any(
                row.equation.order or not derived.isdisjoint(row.symbols) for row in block.rows
            ):
                derived.update(block.unknowns)
            else:
                kept.append(block)
        return kept

    @cached_property
    def smooth_loops(self) -> dict[Block, list[Scalar]]:
        """The loops that may have several roots, each with its denominators."""
        return {block: denominators(block) for block in self.immediate if is_smooth_loop(block)}

    @cached_property
    def constraint_kernel(self) -> Kernel:
        return self.kernel(self.constraints, self.algebraic)

    @cached_property
    def corrector(self) -> Corrector:
        """Solves for all of z at once, from values near their solution."""
        return Corrector(self.constraint_kernel, traits(self.algebraic))


def is_on_demand(block: Block) -> bool:
    return bool(block.tears) and all(getattr(tear, "on_demand", False) for tear in block.tears)


def _can_wait(block: Block) -> bool:
    residuals = [row.equation.residual for row in block.rows]
    return is_on_demand(block) or is_linear(residuals, set(block.unknowns))
