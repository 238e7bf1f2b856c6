"""Translates expressions to CasADi's, for IPOPT and for continuation."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import casadi as ca

from ..modeling.expression import Call, Expr, Scalar, Slack, Switch
from ..properties.curve import Curve, horner
from ..structure.graph import unknown_leaf

Slots = Mapping[Any, int]
Definitions = Mapping[Any, Scalar]

# SX.binary and SX.unary are ten times as fast as Python's operators on SX.
_binary, _unary = ca.SX.binary, ca.SX.unary
_BINARY = {
    "add": ca.OP_ADD,
    "sub": ca.OP_SUB,
    "mul": ca.OP_MUL,
    "div": ca.OP_DIV,
    "pow": ca.OP_POW,
    "and": ca.OP_AND,
    "or": ca.OP_OR,
}
_UNARY = {
    name: getattr(ca, "OP_" + name.upper().replace("ARC", "A"))
    for name in (
        *("neg", "not", "exp", "log", "sin", "cos", "tan", "sinh", "cosh", "tanh"),
        *("arcsin", "arccos", "arctan", "floor"),
    )
}
_ZERO, _ONE, _NAN = ca.SX(0.0), ca.SX(1.0), ca.SX(math.nan)


def _if_else(test: ca.SX, a: ca.SX, b: ca.SX) -> ca.SX:
    chosen = _binary(ca.OP_IF_ELSE_ZERO, test, a)
    return _binary(ca.OP_ADD, chosen, _binary(ca.OP_IF_ELSE_ZERO, _unary(ca.OP_NOT, test), b))


def _root(base: ca.SX, exponent: ca.SX, slack: ca.SX) -> ca.SX:
    """A fractional power: zero just below zero, and not a number further down."""
    positive = _binary(ca.OP_LT, _ZERO, base)
    safe = _if_else(positive, base, _ONE)
    if exponent.is_constant():
        half = float(exponent) == 0.5
        above = _unary(ca.OP_SQRT, safe) if half else _binary(ca.OP_POW, safe, exponent)
        return _if_else(positive, above, _if_else(base >= -slack, _ZERO, _NAN))
    rounded = ca.floor(exponent)
    whole = _if_else(positive, _ONE, base) ** rounded
    below = _if_else(ca.logic_and(base >= -slack, exponent > 0), _ZERO, _NAN)
    return _if_else(positive, safe**exponent, _if_else(rounded == exponent, whole, below))


def _extreme(a: ca.SX, b: ca.SX, a_wins: ca.SX, b_wins: ca.SX) -> ca.SX:
    """Unlike CasADi's fmin and fmax, this does not hide an operand that is not a number."""
    if b.is_constant() and b.is_regular():
        return _if_else(b_wins, b, a)
    if a.is_constant() and a.is_regular():
        return _if_else(a_wins, a, b)
    return _if_else(a_wins, a, _if_else(b_wins, b, _NAN))


class Translator:
    """Turns expressions into CasADi's, putting `definitions` in place of the symbols they define.

    A switch with no slot is not held by the event loop, and is evaluated where it stands.
    """

    def __init__(self, slots: Slots, definitions: Definitions | None = None) -> None:
        self.slots = slots
        self.definitions = definitions or {}
        self.inputs: dict[Expr, ca.SX] = {}
        self._done: dict[Expr, ca.SX] = {}
        self._numbers: dict[float, ca.SX] = {}
        self._calls: dict[tuple[int, int], ca.SX] = {}

    def symbol(self, leaf: Expr) -> ca.SX:
        if leaf not in self.inputs:
            self.inputs[leaf] = self._done[leaf] = ca.SX.sym("v")
        return self.inputs[leaf]

    def column(self, roots: Iterable[Scalar]) -> ca.SX:
        return stack([self._translate(root) for root in roots])

    def _number(self, number: float) -> ca.SX:
        if number not in self._numbers:
            self._numbers[number] = ca.SX(number)
        return self._numbers[number]

    def _translate(self, root: Scalar) -> ca.SX:
        if not isinstance(root, Expr):
            return self._number(float(root))
        done, number = self._done, self._number
        pending = [root]
        while pending:
            node = pending[-1]
            if node in done:
                pending.pop()
                continue
            operands: tuple[Any, ...] = node.args or self._stands_for(node)
            if node.op in ("min", "max"):
                operands = operands[:2]
            height = len(pending)
            for operand in operands:
                if type(operand) is not float and operand not in done:
                    pending.append(operand)
            if len(pending) == height:
                args = [number(a) if type(a) is float else done[a] for a in operands]
                code = _BINARY.get(node.op)
                done[node] = _binary(code, *args) if code else self._apply(node, args)
                pending.pop()
        return done[root]

    def _stands_for(self, leaf: Expr) -> tuple[Scalar, ...]:
        if leaf in self.definitions:
            return (self.definitions[leaf],)
        if leaf in self.slots:
            return ()
        if isinstance(leaf, Switch | Slack):
            return (leaf.gap if isinstance(leaf, Switch) else 1e-9,)
        raise unknown_leaf(leaf, self.slots)

    def _apply(self, node: Expr, args: list[ca.SX]) -> ca.SX:
        op = node.op
        if not args:
            return self.symbol(node)
        if op in _UNARY:
            return _unary(_UNARY[op], args[0])
        if op in ("pick", "where") and args[1] is args[2]:
            return args[1]
        if op == "pick":
            return _if_else(_binary(ca.OP_LT, args[0], _ZERO), args[2], args[1])
        if op == "where":
            return _if_else(*args)
        if op == "root":
            return _root(*args)
        if op in ("min", "max"):
            a, b = args if op == "min" else args[::-1]
            return _extreme(args[0], args[1], _binary(ca.OP_LE, a, b), _binary(ca.OP_LT, b, a))
        if isinstance(node, Call):
            key = (id(node.function), id(args[0]))
            if key not in self._calls:
                self._calls[key] = _curve(node.function, args[0])
            return self._calls[key]
        if isinstance(node, Switch):
            return _binary(ca.OP_LE if "=" in node.relation else ca.OP_LT, _ZERO, args[0])
        return args[0]


def stack(entries: Sequence[ca.SX]) -> ca.SX:
    return ca.densify(ca.vcat(entries)) if entries else ca.SX(0, 1)


def _curve(curve: Curve, x: ca.SX) -> ca.SX:
    value = horner(curve._terms[-1], x)
    for joint, terms in zip(curve._joints[::-1], curve._terms[-2::-1]):
        value = ca.if_else(joint >= x, horner(terms, x), value)
    return value
