"""A stream between two ports: a flow, a pressure, and whatever the upstream end passes out."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Protocol

from ..modeling.errors import ModelError
from ..modeling.expression import Expr, Link, Scalar, Switch, Var
from ..modeling.notes import reads_as
from ..modeling.smooth import pick
from ..modeling.vector import Vector
from ..properties.medium import Medium
from ..properties.state import CARRIED, DEPENDENT, Offered, State

_PROPERTIES = frozenset((*CARRIED, *DEPENDENT))


class End(Protocol):
    """What a stream knows of a port."""

    name: str
    label: str
    short_label: str
    owner: str  # the name of its unit
    sets: str | None
    fluid: Medium


@dataclass
class Nominal:
    """The nearest feed upstream as it is at the start, for defaults and first guesses.

    Its `flow` is molar, or None if that is not known beforehand, and `vapor_fraction` is by mole.
    """

    z: Vector
    T: Scalar
    flow: Scalar | None = None
    vapor_fraction: Scalar = 0.0
    P: Scalar | None = None  # if it was given one, at which it may be partly vapour


def together(feeds: Sequence[Nominal]) -> Nominal:
    """The first, with the mole fractions of all, weighted by their flows where those are known."""
    flows: list[Scalar] = [1.0 if feed.flow is None else feed.flow + 1e-30 for feed in feeds]
    first, *rest = (feed.z * flow for flow, feed in zip(flows, feeds))
    is_known = all(feed.flow is not None for feed in feeds)
    return replace(feeds[0], z=sum(rest, first) / sum(flows), flow=sum(flows) if is_known else None)


@dataclass(eq=False)
class Line:
    """Streams that share one pressure. It is `floating` if no vessel or boundary sets that."""

    floating: bool = True
    machines: list[str] = field(default_factory=list)  # the pumps and compressors that draw on it


@dataclass(eq=False)
class Carried:
    """A composition z and an enthalpy h, whose state each stream finds at its own pressure.

    A fluid that has no phase equilibrium keeps the vapour fraction of what it was `before`.
    `supply` is that of its source.
    """

    z: Vector
    h: Scalar
    before: State
    supply: Scalar = 1.0


class Supplied:
    """The same material, from a source that has another `supply`."""

    def __init__(self, material: Offered, supply: Scalar) -> None:
        self.material, self.supply = material, supply

    @property
    def z(self) -> Vector:
        return self.material.z

    @property
    def h(self) -> Scalar:
        return self.material.h


class Arrival(State):
    """What one end of a stream passes out, in its state at the stream's pressure.

    It can be read before that end's unit has said what it offers, or the state has been made.
    Each such reading is a link, which the assembler fills in.
    """

    def __init__(self, stream: Stream, end: End, unresolved: list[tuple[Arrival, str]]) -> None:
        self.stream, self.end, self._unresolved = stream, end, unresolved
        self.offered: Any = None
        # For a reader that needs this only while a switch holds: that, and what serves until then.
        self.until: tuple[Switch, State] | None = None

    def when(self, needed: Switch, meanwhile: State) -> Arrival:
        """The same, for a reader that has no use for it unless `needed` holds."""
        twin = Arrival(self.stream, self.end, self._unresolved)
        twin.offered, twin.until = self, (needed, meanwhile)
        return twin

    def __getattr__(self, name: str) -> Any:
        if name not in _PROPERTIES:
            raise AttributeError(name)
        names = self.end.fluid.names
        value = Vector(names, [Link() for _ in names]) if name == "z" else Link()
        self._unresolved.append((self, name))
        setattr(self, name, value)
        return value

    def require_offer(self) -> Any:
        if self.offered is None:
            raise ModelError(
                f"{self.end.label} offers nothing. In {self.end.owner}'s equations(), call "
                f"self.{self.end.name}.offer(...) with what would leave through it."
            )
        return self.offered

    def fill_in(self, name: str, value: Any) -> list[Link]:
        links = list(self.z) if name == "z" else [getattr(self, name)]
        for link, part in zip(links, value if name == "z" else [value]):
            link.args = (part if isinstance(part, Expr) else float(part),)
        return links


class Either(State):
    """The state `forward` while `direction` is not negative, and else the state `backward`."""

    def __init__(self, direction: Scalar, forward: State, backward: State) -> None:
        self._direction, self._sides = direction, (forward, backward)

    def __getattr__(self, name: str) -> Any:
        if name not in _PROPERTIES:
            raise AttributeError(name)
        value = pick(self._direction, *(getattr(side, name) for side in self._sides))
        setattr(self, name, value)
        return value


class Turning(Either):
    """The same where the `direction` is a flow's, which `ps.equations` takes to be forward."""

    def __getattr__(self, name: str) -> Any:
        setattr(
            self, name, value := reads_as(super().__getattr__(name), getattr(self._sides[0], name))
        )
        return value


class Stream:
    def __init__(
        self, source: End, target: End, flow: Var, P: Var, unresolved: list[tuple[Arrival, str]]
    ) -> None:
        self.source, self.target, self.flow, self.P = source, target, flow, P
        self.name = f"{source.short_label} → {target.short_label}"
        self.forward, self.backward = (Arrival(self, end, unresolved) for end in (source, target))
        self.nominal: Nominal | None = None
        # The analysis of the pressure network fills these in.
        self.line = Line()
        self.reversible = True
        self.set_by: End | None = None  # the end beyond which its pressure is set
        self.feeders: list[Stream] = []  # those that leave the last vessels or feeds before it

    @cached_property
    def material(self) -> State:
        """What it carries, whichever way it flows."""
        return Either(self.flow, self.forward, self.backward) if self.reversible else self.forward

    @cached_property
    def flows(self) -> Vector:
        return self.flow * self.material.z

    @cached_property
    def enthalpy_flow(self) -> Scalar:
        return self.flow * self.material.h

    @cached_property
    def mass_flow(self) -> Scalar:
        return self.flow * self.source.fluid.molar_mass(self.material.z)

    @cached_property
    def volume_flow(self) -> Scalar:
        return self.flow * self.material.v

    def table(self) -> dict[str, tuple[Scalar, str]]:
        """Its column of the stream table."""
        fluid, material = self.source.fluid, self.material
        rows: dict[str, tuple[Scalar, str]] = {"flow": (self.flow, "mol/s")}
        if fluid._has_mass:
            rows["mass_flow"] = (self.mass_flow, "kg/s")
        if fluid._has_volume:
            rows["volume_flow"] = (self.volume_flow, "m3/s")
        rows |= {"T": (material.T, "K"), "P": (self.P, "Pa")}
        if fluid.has_vapor:
            rows["vapor_fraction"] = (material.vapor_fraction, "")
        if fluid.liquids > 1:
            rows["heavy_fraction"] = (material.heavy_fraction, "")
        if fluid.has_solvent:
            rows |= {f"c[{n}]": (z / material.v, "mol/m3") for n, z in material.z.items()}
        else:
            rows |= {f"z[{name}]": (z, "") for name, z in material.z.items()}
        return rows | ({"h": (material.h, "J/mol")} if fluid.has_energy else {})
