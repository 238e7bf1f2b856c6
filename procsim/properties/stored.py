"""Keeps what thermo and chemicals give in the cache on disk, since they take seconds to load."""

from __future__ import annotations

import functools
import threading
import warnings
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, Protocol, TypeVar

from numpy.polynomial import Polynomial

from ..modeling.cache import Cache
from .curve import Curve

# The modules whose code shapes an entry: those that store one, and those that help them to fit it.
# A change to one of them starts the cache afresh.
_FITTING = ("activity", "curve", "data_checks", "heat_capacity", "stored", "transport_data")
_SOURCES = [
    path
    for path in sorted(Path(__file__).parent.glob("*.py"))
    if path.stem in _FITTING or b"from .stored import" in path.read_bytes()
]
# CoolProp adds to thermo's methods where it is installed, and the last three set the last digits.
_LIBRARIES = ("thermo", "chemicals", "fluids", "CoolProp", "numpy", "scipy", "pandas")
_CACHE = Cache("properties", _SOURCES, _LIBRARIES)
# thermo fills its tables on first use, and warning filters belong to the whole process.
_LOADING = threading.RLock()


class Chemical(Protocol):
    cas: str


Owner = TypeVar("Owner", bound=Chemical)


def stored(key: Sequence[object], look_up: Callable[[], object]) -> Any:
    """The plain data that `look_up` gives. Every use of thermo should pass through here."""

    def quietly() -> object:
        with _LOADING, warnings.catch_warnings():
            # chemicals reads its viscosity tables with an argument that pandas has deprecated.
            warnings.filterwarnings("ignore", message=".*float_precision")
            warnings.simplefilter("ignore", ResourceWarning)  # thermo leaves its files open
            return look_up()

    return _CACHE.get(key, quietly)


def stored_number(
    look_up: Callable[[Owner], float | None],
) -> functools.cached_property[float | None]:
    """A chemical's property that is looked up once, for all processes."""

    @functools.wraps(look_up)
    def read(owner: Owner) -> float | None:
        return stored([look_up.__name__, owner.cas], lambda: look_up(owner))

    return functools.cached_property(read)


def stored_curve(fit: Callable[[Owner], Curve | None]) -> functools.cached_property[Curve | None]:
    """A chemical's curve that is fitted once, for all processes."""

    @functools.wraps(fit)
    def read(owner: Owner) -> Curve | None:
        return _as_curve(stored([fit.__name__, owner.cas], lambda: _as_data(fit(owner))))

    return functools.cached_property(read)


def stored_fit(key: Sequence[object], fit: Callable[[], Curve]) -> Curve:
    """A curve that is fitted without thermo. The `key` holds all that it depends on."""
    curve = _as_curve(_CACHE.get(key, lambda: _as_data(fit())))
    assert curve is not None
    return curve


def _as_curve(data: dict[str, Any] | None) -> Curve | None:
    if data is None:
        return None
    curve = Curve(data["name"], data["joints"], [Polynomial(*p) for p in data["pieces"]])
    curve.source, curve.valid = data["source"], tuple(data["valid"])
    return curve


def _as_data(curve: Curve | None) -> dict[str, object] | None:
    if curve is None:
        return None
    return {
        "name": curve.name,
        "source": curve.source,
        "valid": curve.valid,
        "joints": curve.joints,
        "pieces": [[p.coef.tolist(), p.domain.tolist(), p.window.tolist()] for p in curve._pieces],
    }
