"""Fills in what a drum's `initial=` leaves open, and guesses the rest with a flash."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from ..flowsheet.initial import independent
from ..modeling.errors import ModelError
from ..modeling.expression import Param, Value
from ..modeling.quantities import ATMOSPHERE
from ..properties.flash import State, flash

_HIGHEST_DEFAULT = 1e7  # Pa


class DrumStart:
    """By default a drum is half full, at its feed's temperature, of what its feed flashes to."""

    def __init__(self, drum: Any) -> None:
        self._drum, self._split, self._fluid = drum, drum._split, drum.fluid
        self._known = known = dict(drum.initial)
        self._key = drum._composition_key() or "z"
        self._fractions = drum._starting_fractions()
        self._T = drum._starting_T()
        if "n" in known:
            known["amount"] = sum(known["n"].values())
        self.only_checked: list[str] = []
        self.defaults: list[tuple[Any, Any]] = []
        height = drum.volume.value / (math.pi / 4 * drum.diameter.value**2)
        self._saturation = self._take_extremes(height)
        self._choose(height)
        dense = self._fluid.liquid(self._T, ATMOSPHERE, self._fractions).v
        state = self._state(lambda parameter: parameter.value)
        self.capacity = drum.volume.value / max(min(state.v, 100 * dense), dense)
        squeezed = known.get("amount", 0.0) * dense / drum.volume.value
        if squeezed > 1.1 and not self._fluid._cubic and state.s < 0:
            raise ModelError(
                f"{drum.name}: its initial amount fills {squeezed:.3g} times its volume as a "
                "liquid. Give less, or a larger volume=."
            )

    def _take_extremes(self, height: float) -> float | None:
        """No liquid, or no vapour, is true of many states. It is checked, but cannot fix one."""
        found = None
        for key, none, all_of_it in (("level", 0.0, height), ("vapor_fraction", 1.0, 0.0)):
            value = self._known.get(key)
            if value is not None and (value == none or math.isclose(value, all_of_it)):
                found = 1.0 if value == none else 0.0
                self.only_checked.append(key)
                del self._known[key]
        return found

    def _choose(self, height: float) -> None:
        drum, known = self._drum, self._known
        has_T = isinstance(drum.T, Param) or "T" in known or "U" in known
        extents = [key for key in ("amount", "level", "vapor_fraction", "P") if key in known]
        self._finds_T = not has_T and len(extents) > 1
        settled = not drum._composition_key() and self._flash_the_feed(height)
        # Given only a pressure, a drum starts half full and boiling.
        boils = extents == ["P"] and not has_T and not settled and self._saturation is None
        if boils and not self._fluid._holds_gas(self._fractions, self._T):
            self._finds_T = True
            self._default(drum.level, "level", height / 2)
        if extents == ["P"] and not (has_T or self._finds_T or self._saturation is None):
            # At its feed's temperature it might hold the wrong phase. Then it starts saturated.
            as_fed = flash(self._fluid, self._fractions, self._T, known["P"])
            if as_fed.vapor_fraction != self._saturation:
                self._finds_T = True
                self._default(self._split.s, "vapor_fraction", self._saturation)
        if not self._finds_T:
            self.defaults.append((drum.T, self._T))
        if not drum._composition_key():
            self.defaults += independent(drum, drum.z, self._fractions)
        if extents:
            return
        if self._saturation is None:
            known["level"] = height / 2
            state = self._state(lambda parameter: parameter.value)
            if (
                0 < state.s < 1
                and state.P < _HIGHEST_DEFAULT
                and state.v_vapor > 1.2 * state.v_liquid
            ):
                self._default(drum.level, "level", height / 2)
                return
            del known["level"]
            self._default(drum.P, "P", ATMOSPHERE)
            return
        at_one_atmosphere = flash(self._fluid, self._fractions, self._T, ATMOSPHERE)
        if at_one_atmosphere.vapor_fraction == self._saturation:
            self._default(drum.P, "P", ATMOSPHERE)
        else:
            self._default(self._split.s, "vapor_fraction", self._saturation)

    def _default(self, variable: Any, key: str, value: float) -> None:
        self.defaults.append((variable, value))
        self._known[key] = value

    def _flash_the_feed(self, height: float) -> bool:
        """If the feed splits at the drum's pressure, hold its phases in the drum's proportion."""
        known = self._known
        state = flash(
            self._fluid,
            self._fractions,
            self._T,
            known.get("P", ATMOSPHERE),
            sized=True,
            tolerance=1e-9,
        )
        if not 0 < state.s < 1 or "amount" in known or "vapor_fraction" in known:
            return False
        filled = known.get("level", height / 2) / height
        if self._saturation is not None:
            filled = 1 - self._saturation
        self._fractions = _overall(_refilled(state, filled))
        self._finds_T = False
        if self._saturation is not None and "P" in known:
            self._finds_T = True
            self._default(self._split.s, "vapor_fraction", self._saturation)
        return True

    def _state(self, present: Callable[[Value], Any]) -> State:
        drum, known = self._drum, self._known
        volume = present(drum.volume)
        T = None if self._finds_T else present(drum.T) if isinstance(drum.T, Param) else self._T
        P = known.get("P")
        T = self._T if T is None and P is None else T
        filled = known.get("level", math.nan) * math.pi / 4 * present(drum.diameter) ** 2 / volume
        if self._key in ("x", "y"):
            beta = float(self._key == "y")
            state = flash(self._fluid, self._fractions, T, None if T else P, beta, sized=True)
            if "amount" in known:
                beta = (volume / known["amount"] - state.v_liquid) / (
                    state.v_vapor - state.v_liquid
                )
                return replace(state, s=min(max(beta, 0.0), 1.0))
            if "vapor_fraction" in known:
                return replace(state, s=known["vapor_fraction"])
            return _refilled(state, filled if "level" in known else 0.5)
        target: Any = known.get("vapor_fraction", 0.0)
        if "amount" in known:
            target = lambda state: state.v * known["amount"] / volume - 1  # noqa: E731
        elif "level" in known:
            target = lambda state: state.filled - filled  # noqa: E731
        return flash(self._fluid, self._fractions, T, P, target, sized=True, tolerance=1e-6)

    def guesses(self, present: Callable[[Value], Any]) -> dict[Any, Any]:
        drum, state = self._drum, self._state(present)
        z = _overall(state) if self._key in ("x", "y") else self._fractions
        amount = self._known.get("amount", present(drum.volume) / state.v)
        found = {drum.z: z, drum.amount: amount, drum.n: [amount * part for part in z]}
        found |= {drum.x: state.x, drum.y: state.y, drum.vapor_fraction: state.vapor_fraction}
        return found | self._split.guessed(state)


def _refilled(state: State, filled: float) -> State:
    """The same two phases, with the liquid taking this share of the volume."""
    liquid, vapor = filled / state.v_liquid, (1 - filled) / state.v_vapor
    return replace(state, s=vapor / (liquid + vapor))


def _overall(state: State) -> list[float]:
    return [x + state.vapor_fraction * (y - x) for x, y in zip(state.x, state.y)]
