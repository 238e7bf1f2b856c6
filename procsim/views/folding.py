"""A unit's expressions as they are in ordinary operation, with what flows at its ports named.

That is: flow is forward, no vessel is empty, and a controller is in automatic. A guard that is then
idle, such as max(F, 0), is folded away. One that may act, such as a weir's, stays.
"""

from __future__ import annotations

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ..flowsheet.fields import Number
from ..flowsheet.ports import PORT_UNITS, Port
from ..flowsheet.stream import Arrival, Stream
from ..flowsheet.unit import Unit
from ..modeling.expression import Expr, Param, Scalar, Symbol, Var
from ..modeling.quantities import GRAVITY
from ..modeling.vector import Vector
from ..parts import Reactions
from ..properties.dilute import DiluteLiquid
from ..properties.state import CARRIED, DEPENDENT
from .ranges import ANY, FRACTION, POSITIVE, Range, Ranges
from .terms import SUMS, Term, Terms, split_index

_NEGLIGIBLE = 1e-6  # a built-in unit's floor below this only keeps a quotient or a root finite
_TRACE = 1e-9  # and so does a number below this that it adds
_UNBOUNDED = 1e299  # stands for a limit that is not set
_OVERFLOWING = 30.0  # a bound on an exponent beyond this only keeps it finite
_NEVER_NEGATIVE = ("mol", "mol/s", "kg/s", "m3/s", "m", "m2", "m3", "kg", "mol/m3", "Pa", "K", "s")
_FRACTIONS = ("x", "y", "z", "vapor_fraction", "heavy_fraction", "void_fraction", "position")
_SIGNED = ("h", "u", "s")  # of a stream's properties
_WARMEST = Range(1.0, 6000.0)  # K


class Carried(NamedTuple):
    """One property of what an end of a stream passes out."""

    arrival: Arrival
    name: str
    component: str | None


def carried_by(streams: Iterable[Stream]) -> dict[Expr, Carried]:
    """What each link in these streams stands for. Only what has been asked for has a link."""
    found = {}
    for arrival in (end for stream in streams for end in (stream.forward, stream.backward)):
        for name in (*CARRIED, *DEPENDENT):
            value = vars(arrival).get(name)
            for component, link in value.items() if isinstance(value, Vector) else [(None, value)]:
                if link is not None:
                    found[link] = Carried(arrival, name, component)
    return found


class Folding(Terms):
    def __init__(self, unit: Unit, carried: Mapping[Expr, Carried]) -> None:
        super().__init__(smoothing=False, properties=False)
        self._unit, self._carried = unit, carried
        self._freed = set(unit._plant.system.freed)
        # What a user's own variables can be is known only from their declared bounds.
        self.is_built_in = re.match(r"procsim\.(?!flowsheets)", type(unit).equations.__module__)
        self._ports = {stream: port for port in unit._ports for stream in port.streams}
        self._of_streams: dict[Symbol, tuple[Stream, str]] = {
            v: (s, n) for s in self._ports for v, n in ((s.flow, "flow"), (s.P, "P"))
        }
        self._holds = any(getattr(field, "holdup", False) for field in unit._fields.values())
        fluid = unit._fluid
        self.is_pure = fluid is not None and len(fluid.names) == 1 and not fluid.has_solvent
        self._density = math.nan
        self._constants: dict[float, str] = {}
        if isinstance(fluid, DiluteLiquid):
            self._constants = {fluid._molar_mass: "M", fluid._molar_mass / fluid.density: "v"}
            self._density = fluid.density
        self._short_names = _short_names(unit)
        self.constants: dict[str, float] = {}  # those of them that have been met
        self.at_ports: set[Term] = set()
        self.met: set[Expr] = set()  # the links that an equation has read
        self._bounds: dict[Term, Range] = {}
        self._ranges = Ranges(lambda term: self._bounds.get(term, POSITIVE))

    def _new_number(self, value: float) -> Term:
        if name := self._constants.get(value):
            self.constants[name] = value
            return self.symbol(name)
        if math.isclose(value, self._density * GRAVITY):
            self.constants["rho"] = self._density
            return self.make("mul", self.symbol("rho"), self.number(GRAVITY))
        return super()._new_number(value)

    # Symbols.

    def port_symbol(self, stream: Stream, name: str, component: str | None = None) -> Term:
        """A property of a stream, under the name of this unit's port if it has one to itself."""
        if component is not None and self.is_pure:
            return self.number(1)
        port: Port | None = self._ports.get(stream)
        label = port.label if port and len(port.streams) == 1 else stream.source.label
        index = "" if component is None else f"[{component}]"
        term = self.symbol(f"{label}.{name}{index}", PORT_UNITS.get(name, ""), self._unit.name)
        self.at_ports.add(term)
        self._bounds[term] = (
            ANY if name in _SIGNED else FRACTION if name in _FRACTIONS else POSITIVE
        )
        return term

    def _operands(self, node: Expr) -> tuple[Scalar, ...]:
        if node in self._carried:
            return node.args if self.is_own(self._carried[node]) else ()
        return () if node.op == "link" and hasattr(node, "name") else super()._operands(node)

    def is_own(self, carried: Carried) -> bool:
        """Whether it is what a vessel passes out, which reads best in the vessel's own terms."""
        end = carried.arrival.end
        is_vessel = end.owner == self._unit.name and (end.sets == "pressure" or self._holds)
        is_forward = carried.arrival is carried.arrival.stream.forward
        return is_vessel and is_forward and carried.name in ("z", "h")

    def _rewritten(self, node: Expr, args: list[Term]) -> Term:
        if (carried := self._carried.get(node)) is not None:
            arrival, name, component = carried
            self.met.add(node)
            if name == "supply" or args:
                return args[0] if args else self.number(1)
            if name == "v" and self._constants:
                return self.number(next(k for k, own in self._constants.items() if own == "v"))
            is_forward = arrival is arrival.stream.forward
            return self.port_symbol(
                arrival.stream, name if is_forward else f"returning.{name}", component
            )
        if node.op == "link" and hasattr(node, "name"):
            term = self.symbol(node.name, node.unit, self._unit.name)  # type: ignore[attr-defined]
            self._bounds[term] = ANY
            return term
        return self._symbol(node) if isinstance(node, Symbol) else super()._rewritten(node, args)

    def _symbol(self, symbol: Symbol) -> Term:
        base = symbol.base
        stem, component = split_index(base.name)
        path, _, field = stem.rpartition(".")
        if base in self._of_streams and not symbol.order:
            return self.port_symbol(*self._of_streams[base])
        if isinstance(base, Param) and base not in self._freed:
            if symbol.order or (field == "manual" and self.is_built_in):
                return self.number(0)
            if abs(base.value) >= _UNBOUNDED:
                return self.number(math.copysign(math.inf, base.value))
        name, usual = self._short_names.get(base, base.name), self._usual(base, field)
        if self.is_pure and component is not None and field in ("x", "y", "z"):
            return self.number(0 if symbol.order else 1)
        if self.is_pure and component is not None and field == "n" and self.is_built_in:
            name = f"{path}.amount"
        elif field == "phase_split":
            name, usual = f"{path}.vapor_fraction", FRACTION
        elif field == "log_K" and component is not None:
            return self.make(
                "function", self.symbol(f"{path}.K[{component}]", "", base.owner), value="log"
            )
        if field == "primed" and self.is_built_in:
            return self.number(1)
        if name == base.name:
            self._made.setdefault(name, base)
        term = self.symbol(name, base.unit, base.owner, symbol.order)
        self._bounds[term] = ANY if symbol.order else usual
        return term

    def _usual(self, symbol: Symbol, field: str) -> Range:
        if isinstance(symbol, Param):
            is_fixed = symbol.quiet and (not symbol.jumps or field.startswith("held_"))
            if is_fixed and symbol not in self._freed:
                return Range(symbol.value, symbol.value)
            return Range(*symbol.bounds)
        if isinstance(symbol, Var) and symbol.ceiling < math.inf:
            return _WARMEST if symbol.unit == "K" else POSITIVE
        declared = self._unit._fields.get(field) if symbol.owner == self._unit.name else None
        if isinstance(declared, Number) and declared.bounds != ANY:
            return Range(*declared.bounds)
        if not (self.is_built_in and self._unit._ports):
            return ANY
        if field in _FRACTIONS:
            return FRACTION
        return POSITIVE if symbol.unit in _NEVER_NEGATIVE and symbol.unit != "K" else ANY

    # Guards.

    def _picked(self, test: Term, a: Term, b: Term) -> Term:
        low, high = self._ranges.of(test)
        if low >= 0 or high <= 0:
            return a if low >= 0 else b
        if self.is_built_in and b.op == "number" and b.value <= _NEGLIGIBLE:
            is_floor = test is self.arithmetic("sub", a, b)
            if is_floor and self._ranges.of(a).low >= 0:
                return a
        for bound, other in ((a, b), (b, a)):
            if _size(bound) == math.inf:
                return other
        return super()._picked(test, a, b)

    def _signed_root(self, x: Term) -> Term:
        is_forward = self.is_built_in or self._ranges.of(x).low >= 0
        return self.build("pow", [x, self.number(0.5)]) if is_forward else super()._signed_root(x)

    def build(self, op: str, args: list[Term], value: object = None) -> Term:
        if (op, value) == ("function", "exp") and self.is_built_in:
            while (bounded := args[0]).op == "function" and bounded.value in ("min", "max"):
                if _size(bounded.args[1]) < _OVERFLOWING:
                    break
                args = [bounded.args[0]]
        is_root = op == "pow" and args[1] is self.number(0.5) and self.is_built_in
        if is_root and args[0].op == "pow" and args[0].args[1] is self.number(2):
            return args[0].args[0]
        if (op, value) == ("function", "exp") and args[0] is self.number(0):
            return self.number(1)
        return super().build(op, args, value)

    def arithmetic(self, op: str, a: Term, b: Term) -> Term:
        if op in SUMS and self.is_built_in and 0 < _size(b) <= _TRACE and a.op != "number":
            return a
        if op == "sub" and a is b:
            return self.number(0)
        if op == "add":
            # A mean, a + s·(b − a), reads as (1 − s)·a + s·b.
            share, step = b.args if b.op == "mul" else (self.number(1), b)
            if step.op == "sub" and step.args[1] is a:
                rest = self.arithmetic("mul", self.arithmetic("sub", self.number(1), share), a)
                return super().arithmetic("add", rest, self.arithmetic("mul", share, step.args[0]))
        return super().arithmetic(op, a, b)


def _short_names(unit: Unit) -> dict[Symbol, str]:
    """A reaction's constants are k and Ea, or k_1 and k_2 for the first and second reaction."""
    fields = (name for name, field in unit._fields.items() if isinstance(field, Reactions))
    reactions = [reaction for name in fields for reaction in unit._value(name)]
    return {
        parameter: f"{unit.name}.{key}" + f"_{number}" * (len(reactions) > 1 or key in unit._fields)
        for number, reaction in enumerate(reactions, 1)
        for key, parameter in reaction._parameters.items()
    }


def _size(term: Term) -> float:
    """That of a number, and zero for anything else."""
    term = term.args[0] if term.op == "neg" else term
    return term.value if term.op == "number" else 0.0
