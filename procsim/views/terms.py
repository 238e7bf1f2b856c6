"""The expression graph, rewritten for reading: repeats merged, and long parts given names."""

from __future__ import annotations

import math
import re
from collections import Counter
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import Any

from ..modeling.expression import Call, Expr, Scalar, Switch, Symbol
from ..modeling.notes import Function, Note, Noted, Plain, Title
from ..modeling.printing import is_delay
from ..modeling.quantities import GAS_CONSTANT, GRAVITY
from ..modeling.vector import Vector

SUMS = ("add", "sub")
# Sizes count about one for each symbol, number and sign.
_WORTH_A_NAME = 7
_LONGEST = 32
_CONSTANTS = {
    GAS_CONSTANT: Symbol("R", "J/(mol*K)"),
    GRAVITY: Symbol("g", "m/s2"),
    math.pi: Symbol("pi"),
}
# A curve is named after its data, and these give something else of them.
_CURVES = {"vapour pressure": "T_ln_Psat", "liquid density": "v_liquid"}
_INDEXED = re.compile(r"(.*?)\[([^\[\]]*(?:\[[^\[\]]*\][^\[\]]*)*)\]('*)", re.DOTALL)


class Term:
    """Equal terms are the same object. `value` is a number, symbol, relation or function name."""

    __slots__ = ("args", "op", "value")

    def __init__(self, op: str, args: tuple[Term, ...], value: Any) -> None:
        self.op, self.args, self.value = op, args, value


def split_index(name: str) -> tuple[str, str | None]:
    """ "x[hexane]" as "x" and "hexane". The primes of a curve's slope stay with its stem."""
    match = _INDEXED.fullmatch(name)
    return (match[1] + match[3], match[2]) if match else (name, None)


class Terms:
    """Turns expressions into terms. Nothing recurses, so a sum of any length is safe.

    `meanings` gathers those of the named functions that it meets.
    """

    def __init__(self, smoothing: bool = True, properties: bool = True) -> None:
        """Each is written out if it is true, and else reads as its notes say."""
        self._followed: tuple[type, ...] = () if properties else (Function,)
        self._followed += () if smoothing else (Plain, Title)
        self._unique: dict[object, Term] = {}
        self._done: dict[Expr, Term] = {}
        self._numbers: dict[float, Term] = {}
        self._made: dict[str, Symbol] = {}
        self.meanings: dict[str, str] = {}

    def make(self, op: str, *args: Term, value: object = None) -> Term:
        key = (op, args, id(value) if isinstance(value, Expr) else value)
        if key not in self._unique:
            self._unique[key] = Term(op, args, value)
        return self._unique[key]

    def symbol(self, name: str, unit: str | None = None, owner: str = "", order: int = 0) -> Term:
        """One that stands for more than a single variable. Its name tells it from any other."""
        if name not in self._made:
            self._made[name] = Symbol(name, unit, owner)
        return self.make("symbol", value=self._made[name].derivative(order))

    def number(self, value: float) -> Term:
        if value not in self._numbers:
            self._numbers[value] = self._new_number(value)
        return self._numbers[value]

    def _new_number(self, value: float) -> Term:
        if value < 0:
            return self.negative(self.number(-value))
        if value in _CONSTANTS:
            return self.make("symbol", value=_CONSTANTS[value])
        if value and (math.pi / value in (2, 4, 6, 8) or value / math.pi in (2, 4)):
            op, factor = ("div", math.pi / value) if value < math.pi else ("mul", value / math.pi)
            return self.arithmetic(op, self.number(math.pi), self.number(factor))
        return self.make("number", value=float(value) + 0.0)

    def of(self, root: Scalar) -> Term:
        if not isinstance(root, Expr):
            return self.number(root)
        done, stack = self._done, [root]
        while stack:
            if (node := stack[-1]) in done:
                stack.pop()
                continue
            operands = self._operands(node)
            if missing := [a for a in operands if isinstance(a, Expr) and a not in done]:
                stack += missing
            else:
                done[node] = self._rewritten(node, [self.of(a) for a in operands])
        return done[root]

    def _note(self, node: Expr) -> Note | None:
        return node.note if type(node) is Noted and isinstance(node.note, self._followed) else None

    def _operands(self, node: Expr) -> tuple[Scalar, ...]:
        if isinstance(note := self._note(node), Function):
            return tuple(a for o in note.operands for a in (o if isinstance(o, Vector) else [o]))
        if isinstance(note, Plain):
            return (note.value,)
        if type(node) is Noted and node.inner is not None:
            return (node.inner,)
        if isinstance(node, Switch):
            return node.left, node.right
        if is_delay(node) and (past := getattr(node.args[2], "args", (node.args[2],))):
            return getattr(past[-1], "gap", past[-1]), getattr(past[-1], "lag", 0.0)
        return node.args[:2] if node.op in ("min", "max", "root") else node.args

    def _rewritten(self, node: Expr, args: list[Term]) -> Term:
        op = node.op
        if isinstance(note := self._note(node), Function):
            return self._function(note, args)
        if isinstance(note, Title):
            return self.build("called", args, note)
        if type(node) is Noted and node.inner is not None:
            return args[0]
        if isinstance(node, Symbol):
            return self.make("symbol", value=node)
        if isinstance(node, Switch):
            return self.make("compare", *args, value=node.relation)
        if isinstance(node, Call):
            return self._curve(node.function.name, args[0])
        if op == "link":
            return args[0] if args else self.make("function", value="unconnected")
        if is_delay(node):
            return self.make("function", *args, value="delay")
        if op == "pick":
            return self._picked(*args)
        if op == "max" and args[1] is self.negative(args[0]):
            return self.build("abs", args[:1])
        if op == "signed_root":
            return self._signed_root(args[0])
        op = {"where": "cases", "root": "pow"}.get(op, op)
        if op in (*SUMS, "mul", "div", "pow", "neg", "cases", "and", "or", "not"):
            return self.build(op, args)
        return self.build("function", args, op)

    def build(self, op: str, args: list[Term], value: object = None) -> Term:
        """As `make`, but in its simplest form."""
        if op in (*SUMS, "mul", "div"):
            return self.arithmetic(op, *args)
        if op == "neg":
            return self.negative(args[0])
        if op == "pow" and self.number(1) in args:
            return args[0]
        if op == "pow" and args[1] is self.number(0.5):
            return self.make("sqrt", args[0])
        if (op == "cases" and args[1] is args[2]) or (op == "called" and not args[0].args):
            return args[-1]
        if (op, value) == ("function", "exp") and is_log(args[0]):
            return args[0].args[0]
        if op == "vector" and all(part.op == "symbol" for part in args):
            stems = {split_index(part.value.name)[0] for part in args}
            if len(stems) == 1 and split_index(args[0].value.name)[1] is not None:
                return self.symbol(stems.pop(), args[0].value.unit, args[0].value.owner)
        return self.make(op, *args, value=value)

    def _function(self, note: Function, args: list[Term]) -> Term:
        operands, rest = [], iter(args)
        for operand in note.operands:
            if not isinstance(operand, Vector):
                operands.append(next(rest))
            elif len(parts := [next(rest) for _ in operand]) > 1:  # else it is a pure fluid's
                operands.append(self.build("vector", parts))
        name = note.name.removeprefix("ln ")
        self.meanings.setdefault(split_index(name)[0], note.meaning)
        function = self.make("curve", *operands, value=name)
        return function if name == note.name else self.make("function", function, value="log")

    def _curve(self, name: str, T: Term) -> Term:
        stem, bracket, rest = name.partition("[")
        return self.make("curve", T, value=_CURVES.get(stem, stem) + bracket + rest)

    def _signed_root(self, x: Term) -> Term:
        size = self.make("sqrt", self.build("abs", [x]))
        return self.arithmetic("mul", self.make("function", x, value="sign"), size)

    def negative(self, term: Term) -> Term:
        if term.op == "number" and not term.value:
            return term
        return term.args[0] if term.op == "neg" else self.make("neg", term)

    def arithmetic(self, op: str, a: Term, b: Term) -> Term:
        """Signs move to the front, and numbers to the left of a product."""
        zero, one = self.number(0), self.number(1)
        if op in SUMS:
            if b.op == "neg":
                op, b = "sub" if op == "add" else "add", b.args[0]
            if a is zero:
                return b if op == "add" else self.negative(b)
            return a if b is zero else self.make(op, a, b)
        if a.op == "neg":
            return self.negative(self.arithmetic(op, a.args[0], b))
        if b.op == "neg":
            return self.negative(self.arithmetic(op, a, b.args[0]))
        if b is one or a is zero:
            return a
        if op == "mul" and (a is one or b is zero):
            return b
        if op == "mul" and b.op == "div" and b.args[0] is one:
            op, b = "div", b.args[1]
        if op == "div" and a.op == "curve" and a.args == (b,) and self._followed:
            stem, component = split_index(a.value)
            if stem == "T_ln_Psat":
                self.meanings.setdefault("Psat", "vapour pressure")
                Psat = self.make("curve", b, value=f"Psat[{component}]")
                return self.make("function", Psat, value="log")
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
        if test is a and b is self.negative(a):
            return self.build("abs", [a])
        for name, difference in (("max", (a, b)), ("min", (b, a))):
            if test is self.arithmetic("sub", *difference):
                return self.build("function", [a, b], name)
        return self.make("cases", self.make("compare", test, self.number(0), value=">="), a, b)


def is_log(term: Term) -> bool:
    return term.op == "function" and term.value == "log"


def below(roots: Iterable[Term], known: Container[Term], seen: set[Term]) -> Iterator[Term]:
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


def mapped(root: Term, rule: Callable[[Term, list[Term]], Term], done: dict[Term, Term]) -> Term:
    """What the `rule` makes of each term and its new operands. Those in `done` are not entered."""
    if root not in done:
        for term in below([root], done, set()):
            done[term] = rule(term, [done[part] for part in term.args])
    return done[root]


def to_be_named(roots: list[Term], known: Mapping[Term, Symbol], ease: float = 1.0) -> set[Term]:
    """The parts that recur, or that would make a line too long. A sum may run over lines.

    With more `ease`, larger parts are left where they are.
    """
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
        while sum(map(width, parts)) > ease * _LONGEST and width(max(parts, key=width)) > 8:
            named.add(max(parts, key=width))
        widths[term] = 1 + 2 * (term.op == "curve") + sum(map(width, term.args))
        sizes[term] = 1 + sum(map(size, term.args))
        if uses[term] > 1 and sizes[term] >= ease * _WORTH_A_NAME and term.op != "compare":
            named.add(term)
    return {term for term in named if term not in known}
