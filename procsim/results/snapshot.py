"""The values of a model at one moment: the end of a run, or a steady state."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterator, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from ..modeling.errors import listing
from .archive import save
from .reading import Asked, UnitsGiven, listed, read
from .tables import stream_table
from .trajectory import Trajectory

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_PRINTED = 20


class Snapshot(Mapping[Any, Any]):
    """Look up a variable or a parameter, by itself or by name; add a unit as `["T", "degC"]`."""

    def __init__(self, trajectory: Trajectory) -> None:
        self._trajectory = trajectory
        self._placed: tuple[Any, ...] = (None,)  # the last model started from this, and its slots

    def __getitem__(self, key: Asked) -> Any:
        value = read(self._trajectory, key)[0]
        return value if np.ndim(value) else float(value)

    def __contains__(self, key: object) -> bool:
        dae = self._trajectory.dae
        system = dae.system
        if not isinstance(key, str):
            return system.adopt(key) in dae.slots
        return key in system.named or bool(system.at_port and system.at_port(key) is not None)

    def __iter__(self) -> Iterator[str]:
        return (symbol.name for symbol in listed(self._trajectory))

    def __len__(self) -> int:
        return len(listed(self._trajectory))

    def streams(self, units: UnitsGiven | None = None) -> DataFrame:
        """The stream table, as a DataFrame with a column for each stream."""
        return stream_table(self._trajectory, units)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Keep it in a file. `ps.load` gives a run of this one moment, which serves as `start=`."""
        trajectory = self._trajectory.copy()
        trajectory.marks = [trajectory.last] * 2
        save(path, trajectory, {}, {"featured": [], "events": [], "stats": {}})

    @cached_property
    def _known(self) -> dict[str, float]:
        """What is carried, and the parameters that were left as they were."""
        return {p.name: p.value for p in self._trajectory.dae.parameters} | self._carried

    @cached_property
    def _carried(self) -> dict[str, float]:
        """What a later run takes over: every unknown, and the parameters that were changed."""
        trajectory = self._trajectory
        waiting = trajectory.last[0].waiting
        symbols = [symbol for symbol in trajectory.dae.symbols if symbol not in waiting]
        symbols += trajectory.changed_parameters()
        return dict(zip((s.name for s in symbols), trajectory.evaluate(symbols)[0].tolist()))

    def __repr__(self) -> str:
        symbols = listed(self._trajectory)
        if len(symbols) > _MOST_PRINTED:  # the answers of a design case must not be cut off
            changed = set(self._trajectory.changed_parameters())
            symbols.sort(key=lambda symbol: symbol not in changed)
        values = self._trajectory.evaluate(symbols)[0]
        system = self._trajectory.dae.system
        pairs = (f"{s.name}={system.quoted(s, value)}" for s, value in zip(symbols, values))
        return f"{type(self).__name__}({listing(pairs, _MOST_PRINTED)})"


class SteadyState(Snapshot):
    """A state at rest, with its stability."""

    def __init__(self, trajectory: Trajectory, eigenvalues: Callable[[], np.ndarray]) -> None:
        super().__init__(trajectory)
        self._find_eigenvalues = eigenvalues

    @cached_property
    def eigenvalues(self) -> np.ndarray:
        """Those of the linearised model, by falling real part. An open inventory gives a zero.

        Dead time in a loop gives endless roots, of which these are the furthest to the right.
        """
        return self._find_eigenvalues()

    @property
    def stable(self) -> bool:
        """Whether every small disturbance dies away, other than one in an open inventory."""
        moving = self.eigenvalues[self.eigenvalues != 0]
        return bool((moving.real < -1e-10 * np.abs(moving)).all())
