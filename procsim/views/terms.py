"""The expression graph, rewritten for reading: repeats merged, and long parts given names."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any

from ..modeling.expression import Call, Expr, Switch, Symbol, Value
from ..modeling.printing import is_delay
from ..modeling.quantities import GAS_CONSTANT

SUMS = ("add", "sub")
# Sizes count about one for each symbol, number and sign.
_WORTH_A_NAME = 7
_LONGEST = 32
_R = Symbol("R", "J/(mol*K)")
# A curve is named after its data, and these give something else of them.
_CURVES = {"vapour pressure": "T_ln_Psat", "liquid density": "v_liquid"}


class Term:
    """Equal terms are the same object. `value` is a number, symbol, relation or function name."""

    __slots__ = ("args", "op", "value")

    def __init__(self, op: str, args: tuple[Term, ...], value: Any) -> None:
        self.op, self.args, self.value = op, args, value


class Terms:
    """Turns expressions into terms. Nothing recurses, so a sum of any length is safe."""

    def __init__(self) -> None:
        self._unique: dict[Any, Term] = {}
        self._done: dict[Expr, Term] = {}

    def make(self, op: str, *args: Term, value: Any = None) -> Term:
        key = (op, args, id(value) if isinstance(value, Expr) else value)
        if key not in self._unique:
            self._unique[key] = Term(op, args, value)
        return self._unique[key]

    def number(self, value: float) -> Term:
        if value < 0:
            return self.make("neg", self.number(-value))
        if value == GAS_CONSTANT:
            return self.make("symbol", value=_R)
        return self.make("number", value=float(value) + 0.0)

    def of(self, root: Value) -> Term:
        if not isinstance(root, Expr):
            return self.number(root)
        done, stack = self._done, [root]
        while stack:
            if (node := stack[-1]) in done:
                stack.pop()
                continue
            operands = _operands(node)
            if missing := [a for a in operands if isinstance(a, Expr) and a not in done]:
                stack += missing
            else:
                done[node] = self._rewritten(node, [self.of(a) for a in operands])
        return done[root]

    def _rewritten(self, node: Expr, args: list[Term]) -> Term:
        op = node.op
        if isinstance(node, Symbol):
            return self.make("symbol", value=node)
        if isinstance(node, Switch):
            return self.make("compare", *args, value=node.relation)
        if isinstance(node, Call):
            return self.make("curve", *args, value=_curve_name(node.function.name))
        if op == "link":
            return args[0] if args else self.make("function", value="unconnected")
        if is_delay(node):
            return self.make("function", *args, value="delay")
        if op == "pick":
            return self._picked(*args)
        if op == "where":
            return args[1] if args[1] is args[2] else self.make("cases", *args)
        if op in ("pow", "root"):
            half = args[1] is self.number(0.5)
            return self.make("sqrt", args[0]) if half else self.make("pow", *args)
        if op == "max" and args[1] is self._negative(args[0]):
            return self.make("abs", args[0])
        if op in (*SUMS, "mul", "div"):
            return self._arithmetic(op, *args)
        if op == "neg":
            return self._negative(args[0])
        if op in ("and", "or", "not"):
            return self.make(op, *args)
        return self.make("function", *args, value=op)

    def _negative(self, term: Term) -> Term:
        return term.args[0] if term.op == "neg" else self.make("neg", term)

    def _arithmetic(self, op: str, a: Term, b: Term) -> Term:
        """Signs move to the front, and numbers to the left of a product."""
        zero, one = self.number(0), self.number(1)
        if op in SUMS:
            if b.op == "neg":
                op, b = "sub" if op == "add" else "add", b.args[0]
            if a is zero:
                return b if op == "add" else self._negative(b)
            return a if b is zero else self.make(op, a, b)
        if a.op == "neg":
            return self._negative(self._arithmetic(op, a.args[0], b))
        if b.op == "neg":
            return self._negative(self._arithmetic(op, a, b.args[0]))
        if b is one or a is zero:
            return a
        if op == "mul" and (a is one or b is zero):
            return b
        if op == "mul" and b.op == "div" and b.args[0] is one:
            op, b = "div", b.args[1]
        if op == "div" and a.op == "div":
            return self.make("div", a.args[0], self.make("mul", a.args[1], b))
        if op == "mul" and a is b:
            return self.make("pow", a, self.number(2))
        if op == "mul" and b.op == "number":
            a, b = b, a
        return self.make(op, a, b)

    def _picked(self, test: Term, a: Term, b: Term) -> Term:
        """`a` if `test >= 0`, else `b`: mostly a maximum, a minimum or an absolute value."""
        if a is b:
            return a
        if test is a and b is self._negative(a):
            return self.make("abs", a)
        for name, difference in (("max", (a, b)), ("min", (b, a))):
            if test is self._arithmetic("sub", *difference):
                return self.make("function", a, b, value=name)
        return self.make("cases", self.make("compare", test, self.number(0), value=">="), a, b)


def _curve_name(name: str) -> str:
    stem, bracket, rest = name.partition("[")
    return _CURVES.get(stem, stem) + bracket + rest


def _operands(node: Any) -> tuple[Value, ...]:
    if isinstance(node, Switch):
        return node.left, node.right
    if is_delay(node) and (past := getattr(node.args[2], "args", (node.args[2],))):
        return getattr(past[-1], "gap", past[-1]), getattr(past[-1], "lag", 0.0)
    return node.args[:2] if node.op in ("min", "max", "root") else node.args


def below(roots: Iterable[Term], known: Any, seen: set[Term]) -> Iterator[Term]:
    """Each term not yet `seen`, after its operands. Only a root is entered if it is `known`."""
    for root in roots:
        stack = [(root, iter(root.args))]
        while stack:
            term, rest = stack[-1]
            child = next((a for a in rest if a not in seen and a not in known), None)
            if child is not None:
                stack.append((child, iter(child.args)))
                continue
            stack.pop()
            if term not in seen:
                seen.add(term)
                yield term


def to_be_named(roots: list[Term], known: Any) -> set[Term]:
    """The parts that recur, or that would make a line too long. A sum may run over lines."""
    order = list(below(roots, known, set()))
    uses = Counter(part for term in order for part in term.args)
    uses.update(roots)
    sizes: dict[Term, int] = {}
    widths: dict[Term, float] = {}
    named: set[Term] = set()

    def size(term: Term) -> int:
        return 1 if term in named or term in known else sizes[term]

    def width(term: Term) -> float:
        """As `size`, but with room for long names and numbers."""
        if term in named or (term.args and term not in known):
            return 1 if term in named else widths[term]
        return min(1 + len(str(known.get(term, term.value))) / 12, 8)

    for term in order:
        runs_on = term.op in SUMS and term.args[0].op in SUMS
        parts = term.args[1:] if runs_on else term.args
        while sum(map(width, parts)) > _LONGEST:
            named.add(max(parts, key=width))
        widths[term] = 1 + 2 * (term.op == "curve") + sum(map(width, term.args))
        sizes[term] = 1 + sum(map(size, term.args))
        if uses[term] > 1 and sizes[term] >= _WORTH_A_NAME and term.op != "compare":
            named.add(term)
    return {term for term in named if term not in known}
