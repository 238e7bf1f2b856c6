"""A model's expressions as one table of numbered nodes, from which each tape is recorded."""

from __future__ import annotations

import threading
from collections.abc import Callable, Container, Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..modeling.errors import ModelError
from ..modeling.expression import STAGE, Call, Delay, Expr, Scalar, Slack, Switch, Symbol
from ..numerics import tape as ops
from ..numerics.compiling import Floats, Signed
from ..numerics.recording import FIXED, MOVING, ONE, ZERO, empty_nodes, record_tape
from ..properties.curve import Curve

_NAMES = {"arcsin": "ASIN", "arccos": "ACOS", "arctan": "ATAN"}
_CODES = {
    name: getattr(ops, _NAMES.get(name, name.upper()))
    for name in (
        *("add", "sub", "mul", "div", "neg", "pick", "where", "and", "or", "not", "floor", "exp"),
        *("log", "sin", "cos", "tan", "sinh", "cosh", "tanh", "root", *_NAMES),
    )
}
_NONE = [-1, -1, -1]
# A longer sum is added in pairs, or each of its partial sums would have a long gradient.
_LONGEST_SUM = 12
_HIGHEST_PRODUCT = 8  # the highest power that is multiplied out
_UNHELD_SLACK = 1e-9


class Definitions(dict[Symbol, Scalar]):
    """Symbols that stand for expressions. Once it is complete, a graph may keep its `nodes`."""

    nodes: tuple[Graph, Signed, Signed] | None = None

    def __getstate__(self) -> dict[str, object]:
        return {}


class Recorded(NamedTuple):
    tape: ops.Tape
    leaves: list[Expr]  # of the input registers
    registers: Floats  # with the constants in place


class Graph:
    def __init__(self) -> None:
        self._node: dict[Expr, int] = {}
        self._constants = {0.0: ZERO, 1.0: ONE}
        self._meaning: dict[int, Any] = {ZERO: 0.0, ONE: 1.0}  # of inputs and constants
        self._pending = [ops.CONSTANT, *_NONE] * 2  # rows that are not in the table yet
        self._count, self._nodes = 2, empty_nodes(64)
        self._curve_at: dict[object, int] = {}
        self._curves = np.zeros(0)
        self._lock = threading.Lock()  # held only while a tape is recorded

    def __reduce__(self) -> tuple[type[Graph], tuple[()]]:
        return Graph, ()

    def keep(self, roots: Iterable[Scalar]) -> None:
        """Add expressions that many tapes will need."""
        with self._lock:
            self._add(roots)

    def record(
        self,
        outputs: Sequence[Scalar],
        slots: Container[Expr],
        definitions: Mapping[Symbol, Scalar],
        unknowns: Sequence[Expr],
        moves: Callable[[Expr], bool] | None,
    ) -> Recorded:
        """The tape of the outputs, in which each of the definitions stands for its symbol.

        Variables and time are moving inputs, as is any other leaf for which `moves` is true.
        """
        with self._lock:
            if isinstance(definitions, Definitions):
                if definitions.nodes is None or definitions.nodes[0] is not self:
                    definitions.nodes = (
                        self,
                        self._add(definitions),
                        self._add(definitions.values()),
                    )
                aliases = [definitions.nodes[1:]]
            marks = self._count, len(self._node), len(self._constants), len(self._meaning)
            if not isinstance(definitions, Definitions):
                aliases = [(self._add(definitions), self._add(definitions.values()))]
            try:
                return self._record(self._add(outputs), self._add(unknowns), aliases, slots, moves)
            finally:
                for symbols, _ in aliases:
                    self._nodes.alias[symbols] = -1
                self._forget(*marks)

    def _record(
        self,
        roots: Signed,
        unknowns: Signed,
        aliases: list[tuple[Signed, Signed]],
        slots: Container[Expr],
        moves: Callable[[Expr], bool] | None,
    ) -> Recorded:
        moving = unknowns
        while True:
            nodes = self._nodes
            for symbols, values in aliases:
                nodes.alias[symbols] = values
            nodes.alias[unknowns], roles = -1, nodes.role[moving]
            nodes.role[moving] = MOVING
            tape, inputs, constants = record_tape(nodes, roots, unknowns, self._curves)
            nodes.role[moving] = roles
            leaves = [self._meaning[node] for node in inputs.tolist()]
            if unheld := [leaf for leaf in leaves if leaf not in slots]:
                stand_ins = [_stand_in(leaf, slots) for leaf in unheld]
                aliases.append((self._add(unheld), self._add(stand_ins)))
            elif late := [leaf for leaf in leaves[tape.moving :] if moves and moves(leaf)]:
                moving = np.append(moving, self._add(late))
            else:
                break
        registers = np.zeros(len(tape.op))
        registers[len(inputs) :][: len(constants)] = [self._meaning[k] for k in constants.tolist()]
        return Recorded(tape, leaves, registers)

    def _forget(self, count: int, *sizes: int) -> None:
        """Drop what one tape added, or reading results would make the graph grow without end."""
        tables: list[dict[Any, Any]] = [self._node, self._constants, self._meaning]
        for table, size in zip(tables, sizes):
            for _ in range(len(table) - size):
                table.popitem()
        self._nodes.role[count : self._count], self._count, self._pending = FIXED, count, []

    def _add(self, roots: Iterable[Scalar]) -> Signed:
        found = np.array([self._node_of(root) for root in roots], dtype=np.int32)
        if self._count > len(self._nodes.found):
            old, self._nodes = self._nodes, empty_nodes(2 * self._count)
            for source, target in zip(old, self._nodes):
                target[: len(source)] = source
        rows = np.array(self._pending, dtype=np.int32).reshape(-1, 4)
        new = slice(self._count - len(rows), self._count)
        self._nodes.table[new], self._pending = rows, []
        for node in (new.start + np.flatnonzero(rows[:, 0] == ops.INPUT)).tolist():
            self._nodes.role[node] = self._meaning[node].is_moving
        return found

    def _new(self, op: int, a: int = -1, b: int = -1, c: int = -1) -> int:
        self._pending += (op, a, b, c)
        self._count += 1
        return self._count - 1

    def _constant(self, number: float) -> int:
        if number not in self._constants:
            self._constants[number] = node = self._new(ops.CONSTANT)
            self._meaning[node] = number
        return self._constants[number]

    def _node_of(self, root: Scalar) -> int:
        if not isinstance(root, Expr):
            return self._constant(float(root))
        known, constant, stack = self._node, self._constant, [root]
        sums: dict[Expr, list[tuple[int, Scalar]]] = {}
        while stack:
            node = stack[-1]
            if node in known:
                stack.pop()
                continue
            operands, op = node.args, node.op
            if op == "add" or op == "sub":
                if node not in sums and (terms := _long_sum(node, known)):
                    sums[node] = terms
                if sums and node in sums:
                    operands = tuple(term for _, term in sums[node])
            elif op == "min" or op == "max":
                operands = operands[:2]
            missing = [a for a in operands if type(a) is not float and a not in known]
            if missing:
                stack += missing
                continue
            args = [constant(a) if type(a) is float else known[a] for a in operands]
            if len(args) > 3:
                known[node] = self._pairwise([(sign, a) for (sign, _), a in zip(sums[node], args)])
            elif op in _CODES:
                known[node] = self._new(_CODES[op], *args)
            else:
                known[node] = self._special(node, args)
            stack.pop()
        return known[root]

    def _pairwise(self, terms: list[tuple[int, int]]) -> int:
        """The sum of signed nodes, of which the first is positive."""
        while len(terms) > 1:
            pairs = zip(terms[::2], terms[1::2])
            added = [
                (s, self._new(ops.ADD if s == t else ops.SUB, a, b)) for (s, a), (t, b) in pairs
            ]
            terms = added + terms[2 * len(added) :]
        return terms[0][1]

    def _special(self, node: Expr, args: list[int]) -> int:
        if not args:
            self._meaning[self._count] = node
            return self._new(ops.INPUT)
        if isinstance(node, Call):
            return self._new(ops.CURVE, args[0], self._curve(node.function))
        if node.op == "pow":
            return self._power(args[0], node.args[1], args[1])
        if node.op == "link":
            return args[0]
        return self._new(getattr(ops, node.op.upper()), *args)

    def _power(self, base: int, exponent: Scalar, its_node: int) -> int:
        """Square roots and products are several times as quick as a general power."""
        if (
            type(exponent) is not float
            or exponent * 4 % 1
            or not 0 < abs(exponent) <= _HIGHEST_PRODUCT
        ):
            return self._new(ops.POW, base, its_node)
        product, root = ONE, base
        for _ in range(int(abs(exponent))):
            product = self._new(ops.MUL, product, base)
        for share in (0.5, 0.25):
            if abs(exponent) % (2 * share):
                root = self._new(ops.SQRT, root)
            if abs(exponent) % (2 * share) >= share:
                product = self._new(ops.MUL, product, root)
        return product if exponent > 0 else self._new(ops.DIV, ONE, product)

    def _curve(self, curve: Curve) -> int:
        if curve not in self._curve_at:
            pieces = np.zeros((len(curve._terms), ops.PIECE))
            for piece, (offset, factor, coefficients) in zip(pieces, curve._terms):
                piece[: 3 + len(coefficients)] = offset, factor, len(coefficients), *coefficients
            self._curve_at[curve] = len(self._curves)
            joints = [len(curve._joints), *curve._joints]
            self._curves = np.concatenate([self._curves, joints, pieces.ravel()])
        return self._curve_at[curve]


class Slots(dict[Expr, int]):
    """The place of each leaf in one flat array of numbers, which is called `values` throughout."""

    graph: Graph

    @classmethod
    def of(cls, leaves: Iterable[Expr], graph: Graph | None = None) -> Slots:
        slots = cls((leaf, place) for place, leaf in enumerate(leaves))
        slots.graph = graph or Graph()
        return slots


def _long_sum(node: Scalar, known: Container[Expr]) -> list[tuple[int, Scalar]]:
    """The signed terms of a long chain of additions; none if it is short."""
    terms = []
    while isinstance(node, Expr) and node.op in ("add", "sub") and node not in known:
        terms.append((1 if node.op == "add" else -1, node.args[1]))
        node = node.args[0]
    return [(1, node), *terms[::-1]] if len(terms) > _LONGEST_SUM else []


def _stand_in(leaf: Expr, slots: Container[Expr]) -> Scalar:
    """A switch that has no slot is not held by the event loop, and is evaluated where it stands."""
    if isinstance(leaf, Switch):
        return Expr("not_negative" if "=" in leaf.relation else "positive", (leaf.gap,))
    if isinstance(leaf, Slack):
        return _UNHELD_SLACK
    raise unknown_leaf(leaf, slots)


def unknown_leaf(leaf: Expr, slots: Container[Expr]) -> ModelError:
    if leaf is STAGE or isinstance(leaf, Delay):
        return ModelError(
            "ps.delay works only in a model's equations. Declare a variable, and add an "
            "equation that sets it equal to the delayed signal."
        )
    if isinstance(leaf, Symbol) and leaf.order and leaf.base in slots:
        return ModelError(
            f"{leaf} is not among the model's unknowns. Declare a variable, and add an "
            f"equation that sets it equal to {leaf}."
        )
    return ModelError(f"{leaf} belongs to another model. Use this model's own, or its name.")
