"""Puts what is left of an equation in order, once its smoothing has been folded away."""

from __future__ import annotations

import math
from collections import Counter

from .terms import SUMS, Term, Terms, is_log


def addends(term: Term) -> list[tuple[int, Term]]:
    """The terms of a sum in their order, each with its sign."""
    found, stack = [], [(1, term)]
    while stack:
        sign, term = stack.pop()
        if term.op in SUMS:
            stack += [(sign if term.op == "add" else -sign, term.args[1]), (sign, term.args[0])]
        elif term.op == "neg":
            stack.append((-sign, term.args[0]))
        else:
            found.append((sign, term))
    return found


def summed(terms: Terms, parts: list[tuple[int, Term]]) -> Term:
    """Their sum, which begins with a positive one if there is any."""
    first = next((index for index, (sign, _) in enumerate(parts) if sign > 0), 0)
    total = terms.number(0)
    for sign, part in [*parts[first : first + 1], *parts[:first], *parts[first + 1 :]]:
        total = Terms.arithmetic(terms, "add" if sign > 0 else "sub", total, part)
    return total


def tidied(terms: Terms, term: Term, args: list[Term]) -> Term:
    """A rule for `mapped`: like terms cancel, and a product has one line of division."""
    term = terms.build(term.op, args, term.value) if args else term
    if term.op in (*SUMS, "neg"):
        return _collected(terms, term)
    return _one_fraction(terms, term) if term.op in ("mul", "div") else term


def _collected(terms: Terms, term: Term) -> Term:
    counts: Counter[Term] = Counter()
    for sign, part in addends(term):
        counts[part] += sign
    parts = [
        (1 if count > 0 else -1, terms.arithmetic("mul", terms.number(abs(count)), part))
        for part, count in counts.items()
        if count
    ]
    return summed(terms, parts)


def _one_fraction(terms: Terms, term: Term) -> Term:
    powers: Counter[Term] = Counter()
    numbers, sign, stack = {1: 1.0, -1: 1.0}, 1, [(1, term)]
    while stack:
        power, term = stack.pop()
        if term.op in ("mul", "div"):
            stack += [(power if term.op == "mul" else -power, term.args[1]), (power, term.args[0])]
        elif term.op == "neg":
            sign = -sign
            stack.append((power, term.args[0]))
        elif term.op == "number":
            numbers[power] *= term.value
        else:
            powers[term] += power
    if math.isclose(numbers[1], numbers[-1]):
        numbers = {1: 1.0, -1: 1.0}
    roots = [part for part, power in powers.items() if part.op == "sqrt" and power == 1]
    if len(roots) > 1:
        inside = terms.number(1)
        for root in roots:
            inside = terms.make("mul", inside, root.args[0])
            del powers[root]
        powers[terms.make("sqrt", _one_fraction(terms, inside))] += 1

    def product(side: int) -> Term:
        whole = terms.number(numbers[side])
        # A root or an exponential reads best at the end.
        for part in sorted(powers, key=lambda part: part.op == "sqrt"):
            if (power := side * powers[part]) > 0:
                whole = terms.arithmetic(
                    "mul", whole, terms.build("pow", [part, terms.number(power)])
                )
        return whole

    whole = terms.arithmetic("div", product(1), product(-1))
    return whole if sign > 0 else terms.negative(whole)


def rearranged(terms: Terms, left: Term, right: Term) -> tuple[Term, Term]:
    """a − b = 0 and a/b = 1 become a = b, and ln a = ln b − ln c becomes a = b/c."""
    if right is terms.number(0) and left.op == "div":
        left = left.args[0]
    if right is terms.number(1) and left.op == "div":
        left, right = left.args
    elif right is terms.number(0) and len({sign for sign, _ in addends(left)}) == 2:
        parts = addends(left)
        left, right = (summed(terms, [(1, p) for s, p in parts if s == side]) for side in (1, -1))
    if is_log(left) and all(is_log(part) for _, part in addends(right)):
        ratio = terms.number(1)
        for sign, part in addends(right):
            ratio = terms.make("mul" if sign > 0 else "div", ratio, part.args[0])
        left, right = left.args[0], _one_fraction(terms, ratio)
    is_turned = right.op == "symbol" and (
        left.op != "symbol" or right.value.order > left.value.order
    )
    return (right, left) if is_turned else (left, right)
