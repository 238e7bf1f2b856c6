"""Gives a drum the defaults that its `initial=` leaves open, and guesses the rest with a flash."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from ..flowsheet.initial import Provisional, nominal_fractions
from ..flowsheet.stream import together
from ..modeling.evaluation import as_built
from ..modeling.expression import Param, Present, Scalar
from ..modeling.vector import Vector
from ..properties.equilibrium import Confined
from ..properties.fluid import Fluid
from .drum import Drum
from .filling import Filling, Setting
from .holdup import composition_key, starting_fractions, starting_T
from .symbols import Guesses, Pairs, derived

_CHOICES = {"T": "K", "level": "m", "P": "Pa", "vapor_fraction": ""}


class FirstFilling:
    """A drum's `Filling` for the parameters of each run, whatever its shape.

    A filling knows an upright cylinder, so it is given the levels at which one is as full.
    """

    def __init__(self, drum: Drum, initial: Mapping[str, Any]) -> None:
        self._drum, self._initial, self._key = drum, initial, composition_key(drum)
        self._z, self._T = starting_fractions(drum), starting_T(drum, drum.T)
        if "T" in initial and not isinstance(drum.T, Param):
            self._T = initial["T"]
        if drum.fluid.liquids > 1 and not self._key:
            self._z = self._fed()  # each phase may have a feed of its own
        # A drum with a weir starts full up to it, unless something else says how full it is.
        self.is_up_to_weir = drum._has_weir and not {"level", "n", "amount"} & set(initial)
        self._last: tuple[object, Filling] | None = None

    def _fed(self) -> Vector:
        feeds = [stream.nominal for stream in self._drum.inlet.streams if stream.nominal]
        return together(feeds).z if feeds else nominal_fractions(self._drum)

    def levels(self, present: Present) -> dict[str, float]:
        """Those that are known before any flash."""
        drum, keys = self._drum, ("level", "interface_level", "bucket_level")
        found = {key: self._initial[key] for key in keys if key in self._initial}
        if drum._has_weir:
            crest = present(drum.weir_height)
            found |= {"level": crest} if self.is_up_to_weir else {}
            level = found.get("level", 0.0)
            found.setdefault("bucket_level", level if level > crest else level / 2)
        return found

    def bucket_volume(self, present: Present) -> float:
        drum, level = self._drum, self.levels(present)["bucket_level"]
        filled = float(drum._geometry.in_numbers(present).filled(level))
        return (1 - present(drum.weir_position)) * filled

    def __call__(self, present: Present) -> Filling:
        drum, geometry = self._drum, self._drum._geometry.in_numbers(present)
        is_blanketed = "P" in self._initial and not {"n", "z"}.intersection(self._initial)
        setting = Setting(
            tuple(present(self._z)),
            tuple(present(self._fed() if is_blanketed else self._z)),
            present(self._T),
            isinstance(drum.T, Param),
            present(drum.volume),
            float(geometry.height),
        )
        levels = self.levels(present)
        if not geometry.is_prism:
            share = present(drum.weir_position) if drum._has_weir else 1.0
            volumes = {key: share * geometry.filled(level) for key, level in levels.items()}
            if drum._has_weir and "level" in volumes:
                volumes["level"] += self.bucket_volume(present)
            levels = {
                key: float(geometry.height * v / geometry.volume) for key, v in volumes.items()
            }
        if (last := self._last) is None or last[0] != (setting, levels):
            assert isinstance(drum.fluid, Fluid)
            filling = Filling(
                drum.name, drum.fluid, {**self._initial, **levels}, self._key, setting
            )
            last = self._last = (setting, levels), filling
        return last[1]

    def guessed_levels(self, present: Present, filled: float) -> Guesses:
        """For a shape whose levels must be found by iteration, where liquid fills this share."""
        drum, geometry = self._drum, self._drum._geometry.in_numbers(present)
        if geometry.is_prism:
            return {}
        levels = {"level": geometry.level_at(filled)} | self.levels(present)
        if drum.fluid.liquids > 1:
            levels.setdefault("interface_level", levels["level"] / 2)
        return {drum._value(key): level for key, level in levels.items()}


class DrumStart:
    """Which defaults apply, and their values, follow the parameters of each run."""

    def __init__(self, drum: Drum, phases: Confined) -> None:
        self._drum, self._phases, self._filling = drum, phases, FirstFilling(drum, drum.initial)
        names = drum.fluid.names
        targets = {f"start.{key}": measure for key, measure in _CHOICES.items()}
        targets |= {f"start.z[{name}]": "" for name in names}
        targets |= {f"{name} applies": "" for name in targets}
        found = derived(drum, self._numbers, targets)
        pairs = list(map(Provisional, found, found[len(found) // 2 :]))
        self._defaults, self._fractions = dict(zip(_CHOICES, pairs)), pairs[len(_CHOICES) :]
        self.bucket_volume = first_bucket_volume(drum, self._filling)
        filling = self._filling(as_built)
        self.capacity = filling.capacity()
        drum._initial_kinds |= filling.kinds
        self._order = filling.order

    def _numbers(self, present: Present) -> list[float]:
        filling, geometry = self._filling(present), self._drum._geometry.in_numbers(present)
        defaults = dict(filling.defaults)
        if self._filling.is_up_to_weir:
            defaults["level"] = present(self._drum.weir_height)
        elif "level" in defaults and not geometry.is_prism:
            defaults["level"] = geometry.level_at(defaults["level"] / float(geometry.height))
        values = [*(defaults.get(key, 0.0) for key in _CHOICES), *filling.fractions]
        applies = [key in defaults for key in _CHOICES]
        applies += [index in filling.order for index in range(len(filling.fractions))]
        return [*values, *map(float, applies)]

    def defaults(self) -> Pairs:
        drum, chosen = self._drum, self._defaults
        variables = {"level": drum.level, "P": drum.P, "vapor_fraction": self._phases.split}
        extents = [(variable, chosen[key]) for key, variable in variables.items()]
        rest = [index for index in range(len(drum.z)) if index not in self._order]
        fractions = [(drum.z[i], self._fractions[i]) for i in [*self._order, *rest]]
        yield drum.T, chosen["T"]
        # Beside a given pressure, an extent stands in for the temperature, and so comes first.
        yield from [*extents, *fractions] if "P" in drum.initial else [*fractions, *extents]

    def guesses(self, present: Present) -> Guesses:
        drum, filling = self._drum, self._filling(present)
        state, z, amount = filling.guess(present(drum.T) if isinstance(drum.T, Param) else None)
        found = {drum.z: z, drum.amount: amount, drum.n: [amount * part for part in z]}
        found |= {drum.x: state.x, drum.y: state.y, drum.vapor_fraction: state.vapor_fraction}
        levels = self._filling.guessed_levels(present, state.filled)
        return {**found, **levels, **self._phases.guessed(state)}


def first_bucket_volume(drum: Drum, filling: FirstFilling) -> Scalar:
    if not drum._has_weir:
        return 0.0
    return derived(drum, lambda now: [filling.bucket_volume(now)], {"start.bucket": "m3"})[0]
