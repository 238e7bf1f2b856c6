"""Stitches the units' equations into one system. Recycles need nothing special."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from ..model import named_equations
from ..modeling.errors import ModelError
from ..modeling.events import Sample, When
from ..modeling.expression import Equation, Expr, Link, Param, Symbol
from ..modeling.system import Limit, Review, System
from ..modeling.vector import Vector
from .fields import Option, Variable
from .initial import conditions
from .ledger import Ledger
from .network import Network
from .unit import Unit, parts


class Assembly:
    def __init__(self, network: Network, system: System) -> None:
        self.system, self.ledger = system, Ledger(system)
        self._declared: set[Any] = set()
        self._drivers: dict[Param, Unit] = {}
        self.units = network.units
        self.typical_flow = Link()  # known once the vessels are sized
        for stream in network.streams:
            system.declare(stream.flow)
            system.declare(stream.P)
        # Controllers come last, for they may name the others' variables.
        for unit in sorted(network.units.values(), key=lambda unit: not unit._ports):
            unit._assembly = self
            try:
                self._add(unit)
            except ModelError as error:
                if str(error).startswith(unit.name):
                    raise
                raise ModelError(f"{unit.name}: {error}") from None
        # A flow matters by what it does to a holdup in a second. Its first value may be nothing.
        scale = min((s.flow.scale for s in network.streams if s.flow.scale), default=None)
        fed = [s.nominal.flow for s in network.streams if s.nominal and s.nominal.flow]
        self.typical_flow.args = (float(min(fed, default=(scale or 10.0) / 1000)),)
        for stream in network.streams:
            stream.flow.scale = stream.flow.scale or scale
            system.streams[stream.name] = stream.table()
        for parameter, unit in self._drivers.items():
            if parameter not in self._declared:
                raise ModelError(
                    f"{unit.name} drives {parameter.name}, whose unit is not in this flowsheet. "
                    "Connect that unit too."
                )
        self.ledger.close()
        _resolve(network)

    def declare(self, item: Symbol | Vector, shared: bool = False) -> None:
        """A `shared` symbol, such as a reaction's, may repeat another's name."""
        if item not in self._declared:
            self._declared.update([item, *parts(item)])
            self.system.declare(item, hidden=shared and item.name in self.system.named)

    def drive(self, unit: Unit, parameter: Param, free: bool = True) -> None:
        """Give a parameter to `unit`; with `free`, as an unknown whose equation it yields."""
        first = self._drivers.setdefault(parameter, unit)
        if first is not unit:
            raise ModelError(
                f"{first.name} and {unit.name} both drive {parameter.name}. Remove one of them."
            )
        parameter.shown = True
        self.system.freed += [parameter] * free

    def _add(self, unit: Unit) -> None:
        system = self.system
        written = list(self._written(unit))
        system.equations += written
        sides = (side for equation in written for side in (equation.left, equation.right))
        spelt_out = {side.base for side in sides if isinstance(side, Symbol)}
        absent = set()
        for name, field in unit._fields.items():
            item = unit._values[name]
            if isinstance(field, Option) or not isinstance(item, Symbol | Vector):
                continue
            optional = isinstance(field, Variable) and field.optional and not unit.given(name)
            if optional and spelt_out.isdisjoint(parts(item)):
                absent.update(parts(item))
                if name in unit.initial and name not in unit._spread_initial:
                    raise ModelError(f"{unit.name}: as set up, it has no {name} to start from.")
            else:
                self.declare(item)
        for item in unit._in_use.values():
            self.declare(item)
        self.ledger.close_unit(unit, absent)
        lists = {"firm": system.conditions, "check": system.checks, "soft": system.defaults}
        for kind, condition in conditions(unit):
            if condition.left not in absent:
                lists[kind].append(condition)
        if guesser := unit._guesser():
            system.guessers.append(guesser)

    def _written(self, unit: Unit) -> Iterator[Equation]:
        unit._in_use = {}
        for item in unit.equations() or ():
            if isinstance(item, When):
                self.system.events.append(item)
            elif isinstance(item, Sample):
                self.system.samples.append(item)
            elif isinstance(item, Limit):
                self.system.limits.append(item)
            elif isinstance(item, Review):
                self.system.reviews.append(item)
            elif isinstance(item, tuple) and len(item) == 2 and isinstance(item[0], str):
                yield from named_equations(item[1], item[0], unit.name)
            else:
                yield from named_equations(item, "", unit.name)


def _resolve(network: Network) -> None:
    """Put in what each port offers, and refuse material that is defined by itself."""
    owners: dict[Expr, str] = {}
    for offer, name, stand_in in network.unresolved:  # resolving one may add others
        owners |= dict.fromkeys(offer.resolve(name, stand_in), offer.port.unit.name)
    finished: dict[Expr, bool] = {}
    stack: list[tuple[Expr, bool]] = [(link, False) for link in owners]
    while stack:
        node, leaving = stack.pop()
        if leaving or finished.get(node):
            finished[node] = True
        elif node in finished:
            name = next(owners[n] for n, on_path in stack[::-1] if on_path and n in owners)
            raise ModelError(
                f"{name} is in a loop in which nothing holds or mixes the fluid, so nothing says "
                "what flows there. Put a vessel or a ps.Mixer in the loop."
            )
        else:
            finished[node] = False
            stack.append((node, True))
            stack += [(operand, False) for operand in node.args if type(operand) is not float]
