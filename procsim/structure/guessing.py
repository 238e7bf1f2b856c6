"""Asks units for first guesses."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from ..modeling.evaluation import Evaluator
from ..modeling.expression import Expr, Present, Scalar
from ..modeling.system import Guesser
from ..modeling.vector import Vector
from .graph import Slots

Definitions = Mapping[Any, Scalar]


def reader(slots: Slots, values: np.ndarray, definitions: Definitions | None = None) -> Present:
    """Gives what any expression comes to at these values."""
    return Evaluator(lambda leaf: float(values[slots[leaf]]), definitions or {})


def ask(
    guessers: Iterable[Guesser],
    slots: Slots,
    values: np.ndarray,
    first_slot: int = 0,
    definitions: Definitions | None = None,
) -> dict[int, float]:
    """The guesses by slot, for the slots from `first_slot` on."""
    present = reader(slots, values, definitions)
    guessed = {}
    for guesser in guessers:
        guesses: Mapping[Expr | Vector, Any] = guesser(present)
        for item, guess in guesses.items():
            for symbol, number in zip(item, guess) if isinstance(item, Vector) else [(item, guess)]:
                if slots.get(symbol, -1) >= first_slot and np.isfinite(number):
                    guessed[slots[symbol]] = number
    return guessed
