"""Orders equations into blocks, and solves in closed form whatever can be."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from ..modeling.calculus import is_linear, partial, substitute
from ..modeling.errors import ModelError
from ..modeling.expression import Expr, Scalar, Symbol, divide, negate
from .diagnosis import mismatch
from .graphs import Matching, triangular_blocks
from .rows import Row, incidence, numbered

# Substituting along a longer chain inside a loop is shooting, which amplifies rounding.
_LONGEST_CHAIN = 10


@dataclass(slots=True, eq=False)
class Block:
    """Equations that are solved together.

    Iteration finds the `tears` from the `residuals`. The `definitions`, in order, give the rest.
    """

    rows: list[Row]
    definitions: dict[Symbol, Scalar]
    defining: list[Row]
    tears: list[Symbol]
    residuals: list[Row]

    @property
    def unknowns(self) -> list[Symbol]:
        return [*self.tears, *self.definitions]


def ordered_blocks(rows: list[Row], unknowns: Sequence[Symbol]) -> list[Block]:
    pattern = incidence(rows, numbered(unknowns))
    matching = Matching(pattern, len(unknowns))
    if not matching.is_complete():
        raise ModelError(mismatch(rows, unknowns, pattern, matching))
    blocks = []
    for group in triangular_blocks(pattern, matching):
        if len(group) == 1:
            blocks.append(_single(rows[group[0]], unknowns[matching.column_of[group[0]]]))
        else:
            own = sorted(matching.column_of[index] for index in group)
            blocks.append(_torn([rows[index] for index in group], [unknowns[j] for j in own]))
    return blocks


def _single(row: Row, unknown: Symbol) -> Block:
    rows, residual = [row], row.equation.residual
    if unknown in row.alone:
        return Block(rows, {unknown: row.alone[unknown]}, rows, [], [])
    if is_linear([residual], {unknown}):
        slope = partial(residual, unknown)
        if isinstance(slope, Expr) or slope:
            value = divide(negate(substitute(residual, {unknown: 0.0})), slope)
            return Block(rows, {unknown: value}, rows, [], [])
    return Block(rows, {}, [], [unknown], rows)


def _torn(rows: list[Row], unknowns: list[Symbol]) -> Block:
    """Use each `x == ...` of a loop as a definition, tearing the loop where that gets stuck."""
    pending = set(unknowns)
    users = defaultdict(list)
    missing: dict[Row, int] = {}
    for row in rows:
        held = [symbol for symbol in row.symbols if symbol in pending]
        missing[row] = len(held)
        for symbol in held:
            users[symbol].append(row)
    spelt_out = {symbol for row in rows for symbol in row.alone}
    block = Block(rows, {}, [], [], [])
    depth: dict[Symbol, int] = {}

    def known(symbol: Symbol) -> list[Row]:
        pending.remove(symbol)
        for row in users[symbol]:
            missing[row] -= 1
        return [row for row in users[symbol] if missing[row] == 1]

    def merit(symbol: Symbol) -> tuple[bool, bool, bool, int]:
        plain, unguessed = (getattr(symbol, key, None) is None for key in ("initializer", "guess"))
        return plain, symbol in spelt_out, unguessed, -len(users[symbol])

    for tear in sorted(unknowns, key=merit):
        if tear not in pending:
            continue
        block.tears.append(tear)
        ready = known(tear)
        for row in ready:
            if missing[row] != 1 or pending.isdisjoint(row.alone):
                continue
            symbol = next(symbol for symbol in row.alone if symbol in pending)
            value = row.alone[symbol]
            reach = max(depth.get(s, 0) for s in row.symbols) + (not isinstance(value, Symbol))
            if reach <= _LONGEST_CHAIN:
                depth[symbol], block.definitions[symbol] = reach, value
                block.defining.append(row)
                ready += known(symbol)
    used = set(block.defining)
    block.residuals += [row for row in rows if row not in used]
    return block


def needed_by(wanted: Iterable[Symbol], blocks: list[Block]) -> list[Block]:
    """The blocks that the wanted symbols depend on, in order."""
    needed = set(wanted)
    kept = []
    for block in reversed(blocks):
        if not (needed.isdisjoint(block.definitions) and needed.isdisjoint(block.tears)):
            kept.append(block)
            for row in block.rows:
                needed.update(row.symbols)
    return kept[::-1]
