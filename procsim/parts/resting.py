"""What a signal was before the start, when no controller had yet acted."""

from __future__ import annotations

from ..modeling.calculus import rewrite
from ..modeling.expression import Expr, Param, Scalar, Symbol
from .signals import Block
from .symbols import at_start


class _InLoop(Exception):
    """A signal has been followed back to a block that it had already passed."""


def resting(block: Block, signal: Scalar) -> Scalar:
    """The value at which a `signal` that a `block` reads is at rest.

    A parameter rests at its own value, driven or not, and a variable at its first. Another block's
    output rests at its `output_at_rest`, or at its bias if that lies on a loop.
    """

    def follow(value: Scalar, passed: tuple[Block, ...]) -> Scalar:
        return rewrite(value, lambda leaf: of_leaf(leaf, passed), {})

    def of_leaf(leaf: Expr, passed: tuple[Block, ...]) -> Scalar:
        if isinstance(leaf, Param):
            return at_start(block, leaf.name, leaf)
        source = block.source_of(leaf) if isinstance(leaf, Symbol) else None
        if source is None:
            return leaf
        try:
            if source in passed:
                raise _InLoop
            return source.output_at_rest(lambda value: follow(value, (*passed, source)))
        except _InLoop:
            if len(passed) > 1:
                raise
            return follow(getattr(source, "bias", 0.0), passed)

    return follow(signal, (block,))
