"""Equations as lines, grouped by their unit, with names for their long parts."""

from __future__ import annotations

import itertools
from collections.abc import Container, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, TypeVar

from ..flowsheet.stream import Stream
from ..modeling.expression import Equation, Expr, Scalar, Symbol
from ..modeling.system import System
from ..modeling.vector import Vector
from ..structure.dae import is_tally
from .document import WIDTH
from .notation import Latex, MathML, Text, upright
from .terms import Term, Terms, below, to_be_named

_Notation = TypeVar("_Notation", bound=Text)
_CARRIED = {"z": "", "T": "K", "h": "J/mol", "v": "m3/mol", "vapor_fraction": ""}
_WIDEST_LABEL = 32


@dataclass
class Line:
    label: str
    left: Term
    right: Term
    defines: Term | None = None  # written out here, though it stands as a symbol elsewhere


@dataclass
class Section:
    """The equations of one unit, whose own name is left off its symbols."""

    owner: str
    names: dict[Term, Symbol]
    independent: str
    lines: list[Line] = field(default_factory=list)

    def _written(self, kind: type[_Notation]) -> tuple[_Notation, list[tuple[str, list[str]]]]:
        notation = kind(self.names, self.owner, self.independent)
        return notation, [
            (line.label, notation.equation(line.left, line.right, line.defines))
            for line in self.lines
        ]

    def text(self) -> str:
        written = self._written(Text)[1]
        margin = min(max(len(label) for label, _ in written), _WIDEST_LABEL)
        lines: list[str] = []
        for label, (first, *rest) in written:
            lines += [f"  {label}"] * (len(label) > margin)
            lines.append(f"  {label * (len(label) <= margin):{margin}}  {first}")
            for piece in rest:
                if len(lines[-1] + piece) > WIDTH and not piece.startswith(" = "):
                    lines.append(" " * (margin + 7))
                lines[-1] += piece
        return "\n".join(lines)

    def html(self) -> str:
        notation, written = self._written(MathML)
        rows = "".join(
            f"<tr><td>{escape(label)}</td><td>"
            + "<wbr>".join(f"<math><mrow>{piece}</mrow></math>" for piece in pieces)
            + "</td></tr>"
            for label, pieces in written
        )
        key = "".join(
            f"<tr><td><math>{notation.spelt(spelling)}</math></td><td>{escape(symbol.name)}</td>"
            f"<td>{escape(symbol.unit or '')}</td></tr>"
            for spelling, symbol in notation.used.items()
            if symbol.unit is not None
        )
        key = key and f"<details><summary>symbols</summary><table>{key}</table></details>"
        return f'<div class="scroll"><table class="equations">{rows}</table></div>{key}'

    def latex(self) -> list[str]:
        return [f"&{upright(label)} && {''.join(p)}" for label, p in self._written(Latex)[1]]


@dataclass
class Key:
    """What each named function means."""

    meanings: dict[str, str]

    def text(self) -> str:
        width = max(map(len, self.meanings))
        return "\n".join(f"  {name:{width}}  {said}" for name, said in self.meanings.items())

    def html(self) -> str:
        notation = MathML({}, "", "t")
        rows = "".join(
            f"<tr><td><math>{notation.curve(name)}</math></td><td>{escape(said)}</td></tr>"
            for name, said in self.meanings.items()
        )
        return f'<table class="key">{rows}</table>'


def keeps_books(equation: Equation, system: System) -> bool:
    """Whether this only adds up a flow for `run.balance()`."""
    total = getattr(equation.left, "base", None)
    return total is not None and is_tally(total) and total.name not in system.named


def carried(subject: Any) -> list[tuple[Expr, Symbol]]:
    """A symbol for each property of each stream."""
    streams = subject._network.streams if hasattr(subject, "_network") else ()
    return [pair for stream in streams for pair in carried_symbols(stream, stream.source.label)]


def carried_symbols(stream: Stream, label: str) -> Iterator[tuple[Expr, Symbol]]:
    for name, unit in _CARRIED.items():
        value = vars(stream.material).get(name)  # only what an equation has asked for
        pairs = value.items() if isinstance(value, Vector) else [(None, value)]
        for component, part in pairs:
            if isinstance(part, Expr):
                index = f"[{component}]" if component else ""
                yield part, Symbol(f"{label}.{name}{index}", unit, stream.source.owner)


def sections(
    written: Sequence[Equation],
    system: System,
    known: Iterable[tuple[Expr, Symbol]],
    with_streams: bool = False,
    terms: Terms | None = None,
) -> list[Section]:
    """Group equations by owner, and name their parts. What is `known` has a symbol already."""
    terms, names = terms or Terms(), {}
    lines = [Line(_label(e), *map(terms.of, _sides(e))) for e in written]
    blends: dict[Term, Symbol] = {}  # what leaves a vessel that may hold either phase
    owners = {equation.owner for equation in written}
    for value, symbol in known:
        term = terms.of(value)
        # How a unit that is not shown works out what it sends is none of these units' business.
        is_foreign = term.args and not with_streams and symbol.owner not in owners
        if term.op == "cases" or isinstance(value, Symbol) or is_foreign:
            names[term] = symbol
        elif term.op == "add":
            blends.setdefault(term, symbol)
    streams = dict(names) if with_streams else {}
    groups: dict[str, Section] = {}

    def group(owner: str) -> Section:
        return groups.setdefault(owner, Section(owner, names, system.independent))

    reached: set[Term] = set()
    first_user: dict[Term, str] = {}
    for equation, line in zip(written, lines):
        group(equation.owner).lines.append(line)
        first_user |= dict.fromkeys(below([line.left, line.right], (), reached), equation.owner)
        # Where a unit has written `c == x / v`, every other x / v reads as c.
        plain = equation.owner and line.left.op == "symbol" and not line.left.value.order
        own = first_user[line.right] == equation.owner and line.right not in names
        if plain and own and line.right.args and line.right.op not in ("neg", "called"):
            inside = below([line.right], names, set())
            if not any(line.left in term.args for term in inside):
                names[line.right], line.defines = line.left.value, line.right

    def define(term: Term, symbol: Symbol, label: str, owner: str) -> None:
        names[term] = symbol
        lines.append(Line(label, terms.make("symbol", value=symbol), term, term))
        group(owner).lines.append(lines[-1])

    for term, symbol in blends.items():
        if term in reached and term not in names:
            define(term, symbol, "where", first_user[term])
    for term, symbol in streams.items():
        if term in reached and term.args:
            define(term, symbol, "upstream side", "")
    for term in list(below(_roots(lines, names), names, set())):
        if term.op == "called":
            names[term] = Symbol(_fresh(term.value.name, {s.name for s in names.values()}))
            line = Line(term.value.meaning, terms.make("symbol", value=names[term]), term.args[0])
            group(first_user.get(term, "")).lines.append(line)
    name_parts(list(groups.values()), terms, system.named)
    return list(groups.values())


def name_parts(
    sections: Sequence[Section], terms: Terms, taken: Container[str], ease: float = 1.0
) -> None:
    """Define each part that recurs or is too long under "where". The sections share their names."""
    if not sections:
        return
    names = sections[0].names
    every = [line for section in sections for line in section.lines]
    unnamed, seen = to_be_named(_roots(every, names), names, ease), set[Term]()
    fresh = (f"w{i}" for i in itertools.count(1) if f"w{i}" not in taken)
    for section in sections:
        for term in list(below(_roots(section.lines, names), names, seen)):
            if term in unnamed:
                names[term] = Symbol(next(fresh))
                section.lines.append(
                    Line("where", terms.make("symbol", value=names[term]), term, term)
                )


def _roots(lines: Iterable[Line], names: Container[Term]) -> list[Term]:
    sides = ((side, line) for line in lines for side in (line.left, line.right))
    return [side for side, line in sides if side is line.defines or side not in names]


def _fresh(name: str, taken: Container[str]) -> str:
    names = itertools.chain([name], (f"{name}_{n}" for n in itertools.count(2)))
    return next(name for name in names if name not in taken)


def _sides(equation: Equation) -> tuple[Scalar, Scalar]:
    """Python turns `der(x) == u` round, since u is of a subclass. Turn it back."""
    left, right = equation.left, equation.right
    turned = isinstance(left, Symbol) and getattr(right, "order", 0) > left.order
    return (right, left) if turned else (left, right)


def _label(equation: Equation) -> str:
    times = {0: "", 1: ", differentiated"}.get(
        equation.order, f", differentiated ×{equation.order}"
    )
    return (equation.name + times).removeprefix(", ")
