"""Picks out the small algebraic loops that a user wrote, which may have several roots."""

from __future__ import annotations

from ..modeling.calculus import is_linear, leaves, nodes
from ..modeling.expression import Call, Scalar, Switch
from .blocks import Block

_MOST_TEARS = 4


def is_smooth_loop(block: Block) -> bool:
    """Units' own loops have corners and property curves, and are written to have one root."""
    if not 0 < len(block.tears) <= _MOST_TEARS:
        return False
    if any(isinstance(leaf, Call | Switch) for row in block.rows for leaf in row.others):
        return False
    residuals = [row.equation.residual for row in block.rows]
    if is_linear(residuals, set(block.unknowns)):
        return False
    return not any(node.op == "pick" for node in nodes(*residuals))


def denominators(block: Block) -> list[Scalar]:
    own = set(block.unknowns)
    quotients = (n for n in nodes(*(row.equation.residual for row in block.rows)) if n.op == "div")
    return [node.args[1] for node in quotients if not own.isdisjoint(leaves(node.args[1]))]
