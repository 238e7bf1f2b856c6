"""Asks units for first guesses."""

from __future__ import annotations

from collections.abc import Iterable

import numpy as np

from ..modeling.expression import Expr, Symbol, Value
from ..modeling.system import Guesser
from ..modeling.vector import Vector
from ..structure.kernel import Kernel
from ..structure.translator import Definitions, Slots


def ask(
    guessers: Iterable[Guesser],
    slots: Slots,
    values: np.ndarray,
    first_slot: int = 0,
    definitions: Definitions | None = None,
) -> dict[int, float]:
    """The guesses by slot, for the slots from `first_slot` on."""

    def present(value: Value) -> Value:
        if isinstance(value, Vector):
            return Vector(value.names, map(present, value))
        if isinstance(value, Symbol) and value not in (definitions or ()):
            return float(values[slots[value]])
        if isinstance(value, Expr):
            return float(Kernel([value], slots, definitions)(values)[0])
        return value

    guessed = {}
    for guesser in guessers:
        for item, guess in guesser(present).items():
            for symbol, number in zip(item, guess) if isinstance(item, Vector) else [(item, guess)]:
                if slots.get(symbol, -1) >= first_slot and np.isfinite(number):
                    guessed[slots[symbol]] = number
    return guessed
