"""Walks over the expression graph: contents, derivatives and substitution.

None of them recurses, so a sum of any length is safe.
"""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from typing import Any

from .expression import (
    TIME,
    Call,
    Expr,
    Scalar,
    Symbol,
    add,
    choose,
    divide,
    multiply,
    negate,
    power,
    subtract,
)

_NOTHING: Mapping[Any, Scalar] = {}


def postorder(
    roots: Iterable[object], done: Container[Expr], definitions: Mapping[Any, Scalar] = _NOTHING
) -> Iterator[Expr]:
    """Each node after its operands. The caller puts each node it is given into `done`.

    A symbol in `definitions` has its definition as its one operand.
    """
    stack = [root for root in roots if isinstance(root, Expr)][::-1]
    while stack:
        node = stack[-1]
        if node in done:
            stack.pop()
            continue
        height = len(stack)
        for operand in node.args or ((definitions[node],) if node in definitions else ()):
            if type(operand) is not float and operand not in done:
                stack.append(operand)
        if len(stack) == height:
            yield stack.pop()


def nodes(*roots: object) -> dict[Expr, None]:
    """Every node once, in a repeatable order."""
    stack = [root for root in roots if isinstance(root, Expr)]
    seen = dict.fromkeys(stack)
    while stack:
        for operand in stack.pop().args:
            if type(operand) is not float and operand not in seen:
                seen[operand] = None
                stack.append(operand)
    return seen


def leaves(*roots: object) -> list[Any]:
    """The symbols and switches in the expressions. What a switch compares is not entered."""
    return [node for node in nodes(*roots) if not node.args]


def differentiate(
    root: Scalar, of_leaf: Callable[[Expr], Scalar], known: dict[Expr, Scalar] | None = None
) -> Scalar:
    """The chain rule, given the derivative of each leaf. `known` carries work between calls."""
    known = {} if known is None else known
    for node in postorder([root], known):
        if not node.args:
            known[node] = of_leaf(node)
            continue
        rates = [0.0 if type(operand) is float else known[operand] for operand in node.args]
        still = all(type(rate) is float and not rate for rate in rates)
        known[node] = 0.0 if still else _chain(node, rates)
    return known[root] if isinstance(root, Expr) else 0.0


def time_derivative(root: Scalar, known: dict[Expr, Scalar] | None = None) -> Scalar:
    def rate(leaf: Expr) -> Scalar:
        return 1.0 if leaf is TIME else leaf.derivative() if isinstance(leaf, Symbol) else 0.0

    return differentiate(root, rate, known)


def partial(root: Scalar, symbol: Symbol) -> Scalar:
    return differentiate(root, lambda leaf: float(leaf is symbol))


_SLOPES: dict[str, Callable[[Expr, Expr], Scalar]] = {
    "floor": lambda x, f: 0.0,
    "exp": lambda x, f: f,
    "log": lambda x, f: 1 / x,
    "sin": lambda x, f: Expr("cos", (x,)),
    "cos": lambda x, f: -Expr("sin", (x,)),
    "tan": lambda x, f: 1 + f**2,
    "sinh": lambda x, f: Expr("cosh", (x,)),
    "cosh": lambda x, f: Expr("sinh", (x,)),
    "tanh": lambda x, f: 1 - f**2,
    "arcsin": lambda x, f: (1 - x**2) ** -0.5,
    "arccos": lambda x, f: -((1 - x**2) ** -0.5),
    "arctan": lambda x, f: 1 / (1 + x**2),
}


def _chain(node: Expr, rates: list[Scalar]) -> Scalar:
    op, args = node.op, node.args
    if op in _LINEAR:
        return _LINEAR[op](*rates)
    if op == "mul":
        return add(multiply(rates[0], args[1]), multiply(args[0], rates[1]))
    if op == "div":
        return divide(subtract(rates[0], multiply(node, rates[1])), args[1])
    if op in ("pow", "root"):
        base, exponent = args[:2]
        slope = multiply(exponent, _raw_power(base, subtract(exponent, 1.0)))
        by_base = multiply(slope, rates[0])
        by_exponent = multiply(multiply(node, Expr("log", (base,))), rates[1])
        rate = add(by_base, by_exponent)
        if op == "pow":
            return rate
        # From zero down, a root is flat. An exponent that is a parameter may yet be 1, 2 or 3.
        below: Scalar = 0.0
        if type(exponent) is not float:
            power_below = Expr("root", (base, subtract(exponent, 1.0), args[2]))
            whole = multiply(multiply(exponent, power_below), rates[0])
            below = choose("pick", subtract(exponent, 1.0), whole, 0.0)
        return choose("pick", negate(base), below, rate)
    if op in ("where", "pick"):
        return choose(op, args[0], rates[1], rates[2])
    if op in ("min", "max"):
        return choose("where", args[2], rates[0], rates[1])
    if isinstance(node, Call):
        return multiply(Call(node.function.derivative(), args[0]), rates[0])
    return multiply(_SLOPES[op](args[0], node), rates[0])


def _raw_power(base: Scalar, exponent: Scalar) -> Scalar:
    simple = type(exponent) is float and exponent.is_integer()
    return power(base, exponent) if simple else Expr("pow", (base, exponent))


_LINEAR: dict[str, Callable[..., Scalar]] = {
    "add": add,
    "sub": subtract,
    "neg": negate,
    "link": lambda a: a,
}
_BUILDERS = {**_LINEAR, "mul": multiply, "div": divide}


def substitute(root: Scalar, replacements: Mapping[Any, Scalar]) -> Scalar:
    """The expression with some leaves replaced."""
    return rewrite(root, lambda leaf: replacements.get(leaf, leaf), {})


def rewrite(root: Scalar, of_leaf: Callable[[Expr], Scalar], new: dict[Expr, Scalar]) -> Scalar:
    """The expression with each leaf put through `of_leaf`. `new` carries work between calls."""
    for node in postorder([root], new):
        args = tuple(operand if type(operand) is float else new[operand] for operand in node.args)
        if not args:
            new[node] = of_leaf(node)
        elif all(a is b for a, b in zip(args, node.args)):
            new[node] = node
        elif node.op in _BUILDERS:
            new[node] = _BUILDERS[node.op](*args)
        elif isinstance(node, Call):
            new[node] = Call(node.function, args[0])
        else:
            new[node] = type(node)(node.op, args)
    return new[root] if isinstance(root, Expr) else root


def is_linear(roots: Iterable[object], unknowns: Container[Expr]) -> bool:
    """Whether every expression is a constant plus multiples of the unknowns."""
    holds: dict[Expr, bool] = {}
    for node in postorder(roots, holds):
        within = [type(operand) is not float and holds[operand] for operand in node.args]
        holds[node] = any(within) if within else node in unknowns
        if any(within) and node.op not in _LINEAR:
            allowed = (
                (node.op == "mul" and not all(within))
                or (node.op == "div" and not within[1])
                or (node.op in ("where", "pick") and not within[0])
            )
            if not allowed:
                return False
    return True
