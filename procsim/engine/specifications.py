"""A design case's `specs=` and `free=`, read and checked."""

from __future__ import annotations

import math
from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from ..modeling.calculus import leaves
from ..modeling.derived import Derivation, affected, derive
from ..modeling.errors import ModelError, counted, listing
from ..modeling.expression import Assignments, Expr, Keys, Param, Symbol
from ..modeling.quantities import conversion, split, to_unit, with_unit
from ..modeling.vector import Vector
from ..structure.dae import Dae, is_tally
from ..structure.rows import with_watched
from .schedule import settable


class Specification(NamedTuple):
    """At the steady state, `reading` must come to `target`."""

    reading: Expr
    target: float

    def shown(self, value: float) -> str:
        return with_unit(value, getattr(self.reading, "unit", None))

    def __str__(self) -> str:
        return f"{self.reading} = {self.shown(self.target)}"


class Freedom:
    """The freed `parameters`, and what follows from them: together, those that are `moved`."""

    def __init__(self, dae: Dae, free: Keys, fixed: dict[Param, float]) -> None:
        """`fixed` is the case's `parameters=`, which gives a freed one its first value."""
        keys = free if isinstance(free, Iterable) and not isinstance(free, str | Vector) else [free]
        found = [dae.system.find(key) for key in keys]
        parts = (part for item in found for part in (item if isinstance(item, Vector) else [item]))
        self.parameters = [settable(dae, part, "free=") for part in parts]
        for index, parameter in enumerate(self.parameters):
            if parameter in set(self.parameters[:index]):
                raise ModelError(f"free= names {parameter.name} twice. Name each only once.")
        self._fixed = fixed
        self.first = np.array([self._value(parameter) for parameter in self.parameters])
        self.low, self.high = np.array([p.bounds for p in self.parameters]).reshape(-1, 2).T.copy()
        vectors = (v for v in dae.system.named.values() if isinstance(v, Vector) and v.check)
        self._checked = [v for v in vectors if not set(self.parameters).isdisjoint(v)]
        self._groups = [*self._fractions()]
        direct = [*self.parameters, *(p for _, others in self._groups for p in others)]
        derived = [d for p in direct for d in affected(dae.system.derivations, p)]
        self.moved = [p for p in dict.fromkeys([*direct, *derived]) if p not in dae.unknowns]

    def _value(self, parameter: Param) -> float:
        return self._fixed.get(parameter, parameter.value)

    def _fractions(self) -> Iterable[tuple[list[Param], dict[Param, float]]]:
        """The freed fractions of each set that sums to 1, and the others' shares of the rest."""
        for group in self._checked:
            if not math.isclose(sum(map(self._value, group)), 1.0, rel_tol=1e-3):
                continue
            freed = [part for part in group if part in set(self.parameters)]
            others = {part: self._value(part) for part in group if part not in set(freed)}
            if not others:
                raise ModelError(
                    f"free= names all of {group.name}, which must sum to 1. Leave one of them "
                    "out, and it takes up the rest."
                )
            total = sum(others.values())
            yield freed, {p: v / total if total else 1 / len(others) for p, v in others.items()}

    def given(self, point: np.ndarray) -> dict[Param, float]:
        """What `parameters=` would be for these values of the freed ones."""
        given = self._fixed | dict(zip(self.parameters, point.tolist()))
        for freed, shares in self._groups:
            if (rest := 1 - sum(given[part] for part in freed)) < 0:
                raise ModelError(f"The fractions {listing(p.name for p in freed)} sum to over 1.")
            given |= {part: share * rest for part, share in shares.items()}
        for group in self._checked:
            if group.check:
                group.check([given.get(part, part.value) for part in group])
        return given

    def values(self, point: np.ndarray, derivations: Sequence[Derivation]) -> np.ndarray:
        """The value of each of those `moved`."""
        given = self.given(point)
        given |= derive(derivations, given)
        return np.array([given.get(parameter, parameter.value) for parameter in self.moved])

    def shown(self, point: np.ndarray) -> str:
        pairs = zip(self.parameters, point)
        return listing(f"{p.name} = {with_unit(float(f'{v:.4g}'), p.unit)}" for p, v in pairs)


def read_specifications(
    dae: Dae, specs: Assignments | None, freedom: Freedom
) -> list[Specification]:
    pairs = dae.system.pairs({} if specs is None else specs, "specs=")
    found = [_specification(dae, reading, target) for reading, target in pairs]
    if len(found) == len(freedom.parameters):
        return found
    asked, freed = listing(str(s.reading) for s in found), listing(map(str, freedom.parameters))
    excess = len(found) - len(freedom.parameters)
    if excess > 0:
        cure = f"Drop {excess} of the specifications, or free {excess} of"
        choices = other_parameters(dae, found, freedom)
    else:
        cure = f"Free {-excess} fewer, or specify {-excess} of"
        choices = _nearest_first(dae, list(dae.unknowns), found, freedom)
    raise ModelError(
        f"steady_state has {counted(len(found), 'specification')} ({asked or 'specs='}) and frees "
        f"{counted(len(freedom.parameters), 'parameter')} ({freed or 'free='}). It needs as many "
        f"of one as of the other. {cure} {choices}."
    )


def other_parameters(dae: Dae, specs: list[Specification], freedom: Freedom) -> str:
    return _nearest_first(dae, dae.parameters, specs, freedom)


def _nearest_first(
    dae: Dae, symbols: Sequence[Symbol], specs: list[Specification], freedom: Freedom
) -> str:
    """The names not yet used, beginning with those of the units that the case names."""
    used = {*leaves(*(spec.reading for spec in specs)), *freedom.parameters}
    owners = {symbol.owner for symbol in used if isinstance(symbol, Symbol)}
    spare = [s for s in symbols if s not in used and s.name in dae.system.named]
    spare = [s for s in spare if not (getattr(s, "quiet", False) or is_tally(s))]
    spare.sort(key=lambda symbol: (symbol.owner not in owners, symbol.name.count(".")))
    return listing((symbol.name for symbol in spare), 12) or "others, of which this model has none"


def _specification(dae: Dae, reading: Expr, typed: object) -> Specification:
    if isinstance(typed, Expr):
        reading, typed = reading - typed, 0.0
    symbols = [leaf for leaf in with_watched(leaves(reading)) if isinstance(leaf, Symbol)]
    for symbol in symbols:
        if symbol not in dae.slots or is_tally(symbol):
            cause = "only adds up a flow" if is_tally(symbol) else "is not this model's"
            raise ModelError(
                f"specs= reads {symbol.name}, which {cause}. Specify a variable that has a value "
                "at this model's steady state."
            )
    if isinstance(reading, Param) and not dae.is_unknown(reading):
        raise ModelError(
            f"specs= names {reading.name}, which is a parameter. Give its value in parameters=, "
            "and specify what the equations determine."
        )
    unit, what = getattr(reading, "unit", None), f"The specification of {reading}"
    target = to_unit(typed, unit, what)
    if unit and getattr(reading, "difference", False) and (own := split(typed, what)[1]):
        target -= (conversion(own, unit, what) or (0.0, 0.0))[1]
    return Specification(reading, target)
