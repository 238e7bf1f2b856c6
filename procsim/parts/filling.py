"""What a drum holds at the start, in plain numbers, from as much or as little as is said of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from ..flowsheet.initial import Kind
from ..modeling.errors import ModelError
from ..modeling.quantities import ATMOSPHERE
from ..properties.blanket import Blanket
from ..properties.flash import flash
from ..properties.fluid import Fluid
from ..properties.stand_in import State

_HIGHEST_DEFAULT = 1e7  # Pa; a drum that would be above this if half full starts with gas
_DISTINCT = 1.2  # the least ratio of volumes at which two phases are told apart
_OVERFILLED = 1.1  # times its volume: more than any pressure would squeeze in
_LAYERINGS = 5
_THINNEST = 100  # a drum of gas is scaled as if it held this much less than one of liquid


class Setting(NamedTuple):
    """The numbers that a filling rests on."""

    fractions: tuple[float, ...]  # as given, or else those of the first feed
    fed: tuple[float, ...]  # those of all the feeds together
    T: float
    holds_T: bool
    volume: float
    height: float


class Filling:
    """By default a drum is half full, at its feed's temperature, of what its feed flashes to.

    It has the `defaults` of T, level, P and the vapour fraction that it needs, and the overall
    `fractions`, of which those in `order` are defaults too. `kinds` says which of the user's
    conditions cannot be taken as they stand.
    """

    def __init__(
        self, name: str, fluid: Fluid, initial: Mapping[str, Any], key: str | None, given: Setting
    ) -> None:
        self._name, self._fluid, self._key, self._given = name, fluid, key, given
        self._known = known = dict(initial)
        self.fractions, self._T = list(given.fractions), given.T
        if "n" in known:
            known["amount"] = sum(known["n"].values())
        self.kinds: dict[str, Kind] = {}
        self.defaults: dict[str, float] = {}
        self._half = (given.height + known.get("interface_level", 0.0)) / 2
        self._has_T = given.holds_T or "T" in known or "U" in known
        self._saturation = self._take_extremes()
        self._settled: State | None = None  # the two phases, where they are known exactly
        self._guessed: tuple[float | None, State] | None = None
        self._interface = self._take_interface()
        self._choose()
        if self._interface is not None:
            self._layer(self._interface)
        self.order = self._order()

    def capacity(self) -> float:
        """About how many moles it holds."""
        dense = float(self._fluid.liquid(self._T, ATMOSPHERE, self.fractions).v)
        state, volume = self.guess(None)[0], self._given.volume
        squeezed = self._known.get("amount", 0.0) * dense / volume
        if squeezed > _OVERFILLED and not self._fluid._cubic and state.s < 0:
            raise ModelError(
                f"{self._name}: its initial amount fills {squeezed:.3g} times its volume as a "
                "liquid. Give less, or a larger volume=."
            )
        return volume / max(min(state.v, _THINNEST * dense), dense)

    def guess(self, T: float | None) -> tuple[State, list[float], float]:
        """The phases, the overall mole fractions and the amount, at a held T or else its own."""
        T = self._T if T is None else T
        if self._guessed is None or self._guessed[0] != T:
            self._guessed = T, self._state(T)
        state = self._guessed[1]
        z = overall(state) if self._key in ("x", "y") else self.fractions
        return state, z, self._known.get("amount", self._given.volume / state.v)

    def _take_extremes(self) -> float | None:
        """No liquid, or no vapour, is true of many states. It is checked, but cannot fix one."""
        found = None
        extremes = (("level", 0.0, self._given.height), ("vapor_fraction", 1.0, 0.0))
        for key, none, all_of_it in extremes:
            value = self._known.get(key)
            if value is not None and (value == none or math.isclose(value, all_of_it)):
                found = 1.0 if value == none else 0.0
                self.kinds[key] = "check"
                del self._known[key]
        return found

    def _take_interface(self) -> float | None:
        """Its level, where the drum's composition is left to follow from it."""
        level = self._known.get("interface_level")
        if level is None or self._key in ("z", "n") or not self._fluid._gap:
            return None
        if level == 0 or math.isclose(level, self._known.get("level", self._given.height)):
            self.kinds["interface_level"] = "check"
        if self._key:
            self.kinds[self._key] = "soft"
        return level

    def _layer(self, interface: float) -> None:
        """Hold the two liquids in the proportion that puts their interface at this level."""
        level = self._known.get("level", self.filled() * self._given.height)
        # A liquid that the feed lacks is only an estimate at first, and is then flashed again.
        for _ in range(_LAYERINGS):
            state = _relayered(self._fluid, self._state(self._T), interface / (level or math.inf))
            if self._settled is not None or self._key:
                self._key = None
                state = _refilled(state, self.filled())
            self.fractions = overall(state)
            if self._settled is not None:
                found = flash(
                    self._fluid, self.fractions, self._T, state.P, sized=True, tolerance=1e-9
                )
                self._settled = _refilled(found, self.filled())
        self._guessed = None

    def _choose(self) -> None:
        known, half = self._known, self._half
        extents = [key for key in ("amount", "level", "vapor_fraction", "P") if key in known]
        self._finds_T = not self._has_T and len(extents) > 1
        settled = (not self._key and self._flash_the_feed()) or self._cover_with_gas()
        if extents == ["P"] and not self._has_T and not self._finds_T:
            if self._saturation is not None:
                # At its feed's temperature it might hold the wrong phase. Then it is saturated.
                as_fed = flash(self._fluid, self.fractions, self._T, known["P"])
                if as_fed.vapor_fraction != self._saturation:
                    self._finds_T = True
                    self._default("vapor_fraction", self._saturation)
            elif not settled and not self._fluid._holds_gas(self.fractions, self._T):
                # Given only a pressure, a drum starts half full and boiling.
                self._finds_T = True
                self._default("level", half)
        if not self._finds_T:
            self.defaults["T"] = self._T
        if not extents:
            self._choose_extent(half)

    def _choose_extent(self, half: float) -> None:
        if self._saturation is not None:
            at_one_atmosphere = flash(self._fluid, self.fractions, self._T, ATMOSPHERE)
            if at_one_atmosphere.vapor_fraction == self._saturation:
                self._default("P", ATMOSPHERE)
            else:
                self._default("vapor_fraction", self._saturation)
            return
        self._known["level"] = half
        state = self._state(self._T)
        distinct = state.v_vapor > _DISTINCT * state.v_liquid
        if 0 < state.s < 1 and state.P < _HIGHEST_DEFAULT and distinct:
            self._default("level", half)
            self._guessed = self._T, state
        else:
            del self._known["level"]
            self._default("P", ATMOSPHERE)

    def _default(self, key: str, value: float) -> None:
        self.defaults[key] = self._known[key] = value

    def filled(self) -> float:
        """The liquid's share of the volume."""
        if self._saturation is not None:
            return 1 - self._saturation
        return self._known.get("level", self._half) / self._given.height

    def _flash_the_feed(self) -> bool:
        """If the feed splits at the drum's pressure, hold its phases in the drum's proportion."""
        known = self._known
        P = known.get("P", ATMOSPHERE)
        state = flash(self._fluid, self.fractions, self._T, P, sized=True, tolerance=1e-9)
        if not 0 < state.s < 1 or "amount" in known or "vapor_fraction" in known:
            return False
        self._hold(state)
        if self._saturation is not None and "P" in known:
            self._finds_T = True
            self._default("vapor_fraction", self._saturation)
        return True

    def _hold(self, state: State) -> None:
        state = _refilled(state, self.filled())
        self.fractions, self._finds_T = overall(state), False
        self._settled = state if self._saturation is None else None

    def _cover_with_gas(self) -> bool:
        """A liquid at a given T and P has as much gas over it as makes up that pressure."""
        known, fluid = self._known, self._fluid
        if "P" not in known or self._saturation is not None or len(fluid.names) < 2:
            return False
        if self._key not in (None, "x", "y") or {"amount", "vapor_fraction", "U"} & set(known):
            return False
        fed_gas = not self._key and fluid._holds_gas(self.fractions, self._T)
        if not (self._has_T or fed_gas) or not (self._key or "level" in known):
            return False
        blanket = Blanket(fluid, self._T, known["P"])
        x, y = ([known[key].get(n) for n in fluid.names] if key in known else None for key in "xy")
        if not blanket.is_stated_apart(x, y):
            return False
        state = blanket.phases(self._name, x or self._given.fed, y or self._given.fed)
        self.kinds |= {key: "soft" for key in "xy" if key in known}
        self._key = None
        self._hold(state)
        return True

    def _order(self) -> list[int]:
        """The overall fractions that are defaults, best first. Their sum gives the largest.

        The last may have to yield to a given pressure, so it is the one that moves that most.
        """
        if self._key:
            return []
        order = list(range(len(self.fractions)))
        order.remove(self.fractions.index(max(self.fractions)))
        if (state := self._settled) is not None:
            order.sort(key=lambda index: abs(state.y[index] - state.x[index]))
        if self._interface is not None and "interface_level" not in self.kinds:
            # The interface stands in for the fraction that differs most between the liquids.
            liquids = self._state(self._T).liquids
            assert liquids is not None
            order.remove(max(order, key=lambda i: abs(liquids.second[i] - liquids.first[i])))
        return order

    def _state(self, held_T: float) -> State:
        known, volume = self._known, self._given.volume
        P = known.get("P")
        if self._settled is not None and held_T == self._T and P:
            return self._settled
        T = held_T if P is None or not self._finds_T else None
        if self._key in ("x", "y"):
            beta = float(self._key == "y")
            state = flash(self._fluid, self.fractions, T, None if T else P, beta, sized=True)
            if "amount" in known:
                beta = (volume / known["amount"] - state.v_liquid) / (
                    state.v_vapor - state.v_liquid
                )
                return replace(state, s=min(max(beta, 0.0), 1.0))
            if "vapor_fraction" in known:
                return replace(state, s=known["vapor_fraction"])
            return _refilled(state, self.filled() if "level" in known else 0.5)
        target: Callable[[State], float] | float = known.get("vapor_fraction", 0.0)
        if "amount" in known:
            target = lambda state: state.v * known["amount"] / volume - 1  # noqa: E731
        elif "level" in known:
            target = lambda state: state.filled - self.filled()  # noqa: E731
        return flash(self._fluid, self.fractions, T, P, target, sized=True, tolerance=1e-6)


def _refilled(state: State, filled: float) -> State:
    """The same two phases, with the liquid taking this share of the volume."""
    liquid, vapor = filled / state.v_liquid, (1 - filled) / state.v_vapor
    return replace(state, s=vapor / (liquid + vapor))


def _relayered(fluid: Fluid, state: State, below: float) -> State:
    """The same phases, with the denser liquid taking this share of the liquid's volume."""
    assert state.liquids is not None
    _, _, first, second, (v_first, v_second) = state.liquids
    second_sinks = fluid.molar_mass(second) / v_second > fluid.molar_mass(first) / v_first
    by_volume = below if second_sinks else 1 - below
    share = by_volume / v_second / (by_volume / v_second + (1 - by_volume) / v_first)
    return replace(
        state,
        x=[a + share * (b - a) for a, b in zip(first, second)],
        v_liquid=v_first + share * (v_second - v_first),
        liquids=state.liquids._replace(split=share),
    )


def overall(state: State) -> list[float]:
    return [x + state.vapor_fraction * (y - x) for x, y in zip(state.x, state.y)]
