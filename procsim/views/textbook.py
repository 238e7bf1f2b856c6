"""A unit's equations in the form that a textbook gives them."""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from ..flowsheet.mixing import Branch
from ..flowsheet.stream import Arrival, Supplied
from ..flowsheet.unit import Unit
from ..modeling.expression import Equation, Expr, Scalar, Var
from ..modeling.notes import Noted, Restated
from ..modeling.vector import Vector
from .algebra import rearranged, tidied
from .folding import Carried, Folding
from .indices import Components, Stages
from .sections import Line, Section, name_parts
from .terms import Term, below, mapped, split_index

# The variables that serve reverse flow alone, that find a stream's state from its enthalpy, or that
# lie beyond the end of a grid.
_UNUSED = re.compile(r"(?:^|\.)(?:reverse|return(?:ing|ed)\b|flash\.|beyond\.|back_|onset_)")
_PLACE = r"\.([a-z_]+\d+|condenser|reboiler|upper|lower)\."
_EASE = 2.0  # a textbook would sooner repeat a part, or run long, than coin a name for it


class Textbook:
    """The `lines` of a unit, one for each component and stage, before any gets an index."""

    def __init__(
        self, unit: Unit, equations: Sequence[Equation], carried: Mapping[Expr, Carried]
    ) -> None:
        self._unit, self.terms = unit, Folding(unit, carried)
        self._carried, self._tidy = carried, dict[Term, Term]()
        self.abridged: set[str] = set()  # the functions that stand without their operands
        lines = [Line(e.name, *map(self.terms.of, _sides(e))) for e in equations]
        lines += self._outlets()
        if self.terms.is_pure:
            lines = [
                Line(line.label.removesuffix(f"[{unit.fluid.names[0]}]"), line.left, line.right)
                for line in lines
            ]
        lines = [line for line in self._ordered(lines) if not self._is_unused(line)]
        lines = self._with_titles(self._ordered(self._defined(self._without_aliases(lines))))
        self.lines = self._ordered(lines)

    def section(self) -> Section:
        unit = self._unit
        fluids = {id(port.fluid): port.fluid for port in unit._ports if port.streams}
        groups = [fluid.names for fluid in [*fluids.values(), unit._fluid] if fluid is not None]
        done: dict[Term, Term] = {}
        lines = [
            Line(n.label, *(mapped(s, self._abridged, done) for s in (n.left, n.right)))
            for n in self.lines
        ]
        lines = Components(self.terms, groups).collapsed(lines)
        lines = Stages(self.terms, unit.name, {n for group in groups for n in group}).collapsed(
            lines
        )
        section = Section(unit.name, {}, unit._plant.system.independent, _from_top(lines))
        name_parts([section], self.terms, unit._plant.system.named, _EASE)
        return section

    def _abridged(self, term: Term, args: list[Term]) -> Term:
        """A property at a tray's own state is h_j, and not h(T_j, P_j, x_j)."""
        if term.op == "curve" and len(args) > 1 and all(part.op == "symbol" for part in args):
            paths = {part.value.name.rpartition(".")[0] for part in args}
            if len(paths) == 1 and re.search(
                _PLACE + "$", f"{(path := paths.pop())}."[len(self._unit.name) :]
            ):
                self.abridged.add(split_index(term.value)[0])
                return self.terms.symbol(f"{path}.{term.value}", None, self._unit.name)
        return self.terms.make(term.op, *args, value=term.value)

    def _outlets(self) -> Iterator[Line]:
        """What it passes out is an equation too, though the assembler has no need of one."""
        terms = self.terms
        for port in (port for port in self._unit._ports if not port.is_inlet):
            for stream in port.streams:
                offered = stream.forward.offered
                while isinstance(offered, Supplied):
                    offered = offered.material
                if isinstance(offered, Branch) and len(offered.others) == 1:
                    offered = offered.others[0]
                for name, label in (("z", "composition"), ("h", "enthalpy"))[
                    : 1 + port.fluid.has_energy
                ]:
                    links = vars(stream.forward).get(name)
                    pairs = links.items() if isinstance(links, Vector) else [(None, links)]
                    for key, link in pairs:
                        if link is None or (
                            link in terms.met and terms.is_own(self._carried[link])
                        ):
                            continue
                        if isinstance(offered, Arrival):
                            value = terms.port_symbol(offered.stream, name, key)
                        else:
                            value = terms.of(link.args[0])
                        index = "" if key is None else f"[{key}]"
                        symbol = terms.port_symbol(stream, name, key)
                        yield Line(f"{port.name} {label}{index}", symbol, value)

    def _is_unused(self, line: Line) -> bool:
        symbols = (
            t.value.name for t in below([line.left, line.right], (), set()) if t.op == "symbol"
        )
        return any(_UNUSED.search(name.removeprefix(self._unit.name)) for name in symbols)

    def _ordered(self, lines: list[Line]) -> list[Line]:
        """Each in its simplest form, and without those that have come to say nothing."""
        done, tidy = self._tidy, functools.partial(tidied, self.terms)
        found: dict[tuple[Term, Term], Line] = {}
        for line in lines:
            sides = line.left, line.right
            if self.terms.is_built_in:
                sides = tuple(mapped(side, tidy, done) for side in sides)  # type: ignore[assignment]
                done.update(zip(sides, sides))
            if self.terms.is_built_in or line.left.op == "function":
                sides = rearranged(self.terms, *sides)
            elif line.right.op == line.left.op == "symbol" and line.right.value.order:
                sides = line.right, line.left  # Python turns `der(x) == u` round
            if sides[0] is not sides[1]:
                found.setdefault(sides, Line(line.label, *sides))
        return list(found.values())

    def _replaced(self, term: Term, done: dict[Term, Term]) -> Term:
        def rebuilt(term: Term, args: list[Term]) -> Term:
            return self.terms.build(term.op, args, term.value) if args else term

        return mapped(term, rebuilt, done)

    def _without_aliases(self, lines: list[Line]) -> list[Line]:
        """An inner variable that only equals another symbol, or a number, gives way to that."""
        done: dict[Term, Term] = {}
        pairs = [pair for n in lines for pair in ((n.left, n.right), (n.right, n.left))]
        for own, other in pairs:
            is_free = not {own, other} & done.keys() and own not in done.values()
            is_plain = not other.args and not (other.op == "symbol" and other.value.order)
            gives_way = self._is_held(own) or (self._is_inner(own) and not self._is_held(other))
            if is_free and is_plain and gives_way and own is not other:
                done[own] = other
        return [Line(n.label, *(self._replaced(s, done) for s in (n.left, n.right))) for n in lines]

    def _is_held(self, term: Term) -> bool:
        """Whether it is the parameter by which a run may set a line's pressure."""
        return term.op == "symbol" and term.value.name == f"{self._unit.name}.held_P"

    def _is_inner(self, term: Term) -> bool:
        """Whether results leave it out, and it is no part of a tray or a cell."""
        if term.op != "symbol" or term.value.order or term in self.terms.at_ports:
            return False
        symbol = term.value
        is_staged = re.search(_PLACE, symbol.name.removeprefix(self._unit.name))
        return isinstance(symbol, Var) and symbol.quiet and not is_staged

    def _defined(self, lines: list[Line]) -> list[Line]:
        """Where the unit has written `c == x / v`, every other x / v reads as c."""
        symbols: dict[Term, Term] = {}
        for line in lines:
            left, right = line.left, line.right
            is_own = (
                left.op == "symbol" and not left.value.order and left not in self.terms.at_ports
            )
            is_formula = right.args and right.op not in ("neg", "curve") and right not in symbols
            if (
                is_own
                and is_formula
                and (right.op == "called" or left not in below([right], (), set()))
            ):
                symbols[right], line.defines = left, right
        return self._substituted(lines, symbols)

    def _with_titles(self, lines: list[Line]) -> list[Line]:
        """Each part that the unit has given a name gets a line."""
        every = list(below([s for line in lines for s in (line.left, line.right)], (), set()))
        taken = {term.value.name for term in every if term.op == "symbol"}
        symbols, added = {}, []
        for term in (term for term in every if term.op == "called"):
            name, label = self._title(term, taken)
            symbols[term] = self.terms.symbol(name, None, self._unit.name)
            added.append(Line(label, symbols[term], term, term))
        return self._substituted([*lines, *added], symbols)

    def _substituted(self, lines: list[Line], symbols: dict[Term, Term]) -> list[Line]:
        found = []
        for line in lines:
            if (right := line.right) is line.defines:
                args = [self._replaced(part, symbols) for part in right.args]
                right = (
                    args[0]
                    if right.op == "called"
                    else self.terms.build(right.op, args, right.value)
                )
            else:
                right = self._replaced(right, symbols)
            found.append(Line(line.label, self._replaced(line.left, symbols), right))
        return found

    def _title(self, term: Term, taken: set[str]) -> tuple[str, str]:
        """A name and a label of its own, with the tray or cell that most of its symbols are in."""
        owner, (name, label) = self._unit.name, term.value
        if "." not in split_index(name)[0]:
            inside = (t.value.name for t in below([term], (), set()) if t.op == "symbol")
            pattern = re.escape(owner) + _PLACE
            places = Counter(match[1] for each in inside if (match := re.match(pattern, each)))
            name = "".join(f"{place}." for place, _ in places.most_common(1)) + name
        stem, component = split_index(name)
        label = f"{stem.rpartition('.')[0]} {label}".strip()
        index = "" if component is None else f"[{component}]"
        names = (f"{owner}.{stem}{mark}{index}" for mark in ("", *(f"_{n}" for n in range(2, 999))))
        taken.add(name := next(name for name in names if name not in taken))
        return name, label


def _from_top(lines: list[Line]) -> list[Line]:
    """A column's lines in the order of its parts, with those of one kind together."""
    kinds = [re.sub(r"^tray ?(?:j|\d+)|, j = .*", "", line.label) for line in lines]
    first = {kind: index for index, kind in reversed(list(enumerate(kinds)))}

    def place(index: int) -> tuple[int, int]:
        label, parts = lines[index].label, ("condenser", "tray", "reboiler", "")
        return next(n for n, part in enumerate(parts) if label.startswith(part)), first[
            kinds[index]
        ]

    has_trays = any(line.label.startswith("tray") for line in lines)
    return [lines[index] for index in sorted(range(len(lines)), key=place)] if has_trays else lines


def _sides(equation: Equation) -> tuple[Scalar, Scalar]:
    for side in (equation.right, equation.left):
        if type(side) is Noted and isinstance(side.note, Restated):
            return side.note
    return equation.left, equation.right
