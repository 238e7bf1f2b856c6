"""Named equations, unit by unit, typeset or as text."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any, TypeVar

from ..flowsheet.unit import Unit
from ..model import Model
from ..modeling.errors import ModelError, counted
from ..modeling.expression import Equation, Expr, Symbol
from ..modeling.system import System
from ..modeling.vector import Vector
from ..structure.dae import Dae, is_tally
from .document import WIDTH, Document, Heading, Paragraph, Part
from .lone_unit import placed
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
    names: Mapping[Term, Symbol]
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


class Equations(Document):
    """Shows typeset in a notebook, and as text elsewhere. `latex()` gives them for a paper."""

    def latex(self) -> str:
        """The equations as LaTeX source, in an `aligned` block."""
        lines = []
        for part in self._parts:
            if isinstance(part, Heading):
                lines.append(rf"&\underline{{{upright(part.words)}}}")
            elif isinstance(part, Section):
                lines += part.latex()
        return "\\begin{aligned}\n" + " \\\\\n".join(lines) + "\n\\end{aligned}"

    def _repr_latex_(self) -> str:
        return f"$${self.latex()}$$"


def equations(subject: Unit | Model | Dae, *, most: int | None = 500) -> Equations:
    """The named equations of a `subject`: a unit, a model, a flowsheet or a `Dae`.

    A part that recurs, or is too long for its line, is given a name such as w1.

    It shows the first `most` of them, or all with None.
    """
    parts: list[Part] = [Paragraph(repr(subject).removeprefix("<").removesuffix(">"))]
    if isinstance(subject, Unit):
        return Equations(parts + _of_unit(subject, most))
    if isinstance(subject, Dae):
        system, written = subject.system, [row.equation for row in subject.rows]
    elif isinstance(subject, Model):
        system, written = subject._system, subject._system.equations
    else:
        raise ModelError(
            f"ps.equations takes a unit, a Model, a Flowsheet or a Dae, and got {subject!r}."
        )
    own = [equation for equation in written if not keeps_books(equation, system)]
    listed = sections(own[:most], system, carried(subject), with_streams=True)
    for section in listed:
        title = section.owner or ("the plant as a whole" if system.streams else "")
        parts += [Heading(title), section] if title else [section]
    if totals := len(written) - len(own):
        parts.append(Paragraph(f"Not shown: {counted(totals, 'running total')} for the balance."))
    return Equations(parts + _rest(len(own), most))


def _of_unit(unit: Unit, most: int | None) -> list[Part]:
    try:
        copy = placed(unit)
    except ModelError as error:
        return [Paragraph(f"Its equations cannot be written yet. {error}")]
    system = copy._plant.system
    own = [e for e in system.equations if e.owner == unit.name and not keeps_books(e, system)]
    streams = {
        stream: port.label if len(port.streams) == 1 else stream.source.label
        for port in copy._ports
        for stream in port.streams
    }
    known = [pair for stream, label in streams.items() for pair in _carried_by(stream, label)]
    for stream, label in streams.items():
        for variable, name in ((stream.flow, "flow"), (stream.P, "P")):
            known.append((variable, Symbol(f"{label}.{name}", variable.unit, unit.name)))
    parts: list[Part] = [*sections(own[:most], system, known)]
    if streams:
        parts.append(Paragraph("At a port, z, T, h and v are those of what flows through it."))
    return parts + _rest(len(own), most)


def _rest(count: int, most: int | None) -> list[Part]:
    if most is None or count <= most:
        return []
    advice = "Show one unit's with ps.equations(unit), or all with ps.equations(..., most=None)."
    return [Paragraph(f"Not shown: {counted(count - most, 'more equation')}. {advice}")]


def keeps_books(equation: Equation, system: System) -> bool:
    """Whether this only adds up a flow for `run.balance()`."""
    total = getattr(equation.left, "base", None)
    return total is not None and is_tally(total) and total.name not in system.named


def carried(subject: Any) -> list[tuple[Expr, Symbol]]:
    """A symbol for each property of each stream."""
    streams = subject._network.streams if hasattr(subject, "_network") else ()
    return [pair for stream in streams for pair in _carried_by(stream, stream.source.label)]


def _carried_by(stream: Any, label: str) -> Iterator[tuple[Expr, Symbol]]:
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
) -> list[Section]:
    """Group equations by owner, and name their parts. What is `known` has a symbol already."""
    terms, names = Terms(), {}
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
        if plain and own and line.right.args and line.right.op != "neg":
            inside = below([line.right], names, set())
            if not any(line.left in term.args for term in inside):
                names[line.right], line.defines = line.left.value, line.right

    def roots(of: Iterable[Line]) -> list[Term]:
        sides = ((side, line) for line in of for side in (line.left, line.right))
        return [side for side, line in sides if side is line.defines or side not in names]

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
    unnamed = to_be_named(roots(lines), names)
    seen: set[Term] = set()
    fresh = (f"w{i}" for i in range(1, 10**9) if f"w{i}" not in system.named)
    for section in groups.values():
        for term in list(below(roots(section.lines), names, seen)):
            if term in unnamed:
                define(term, Symbol(next(fresh)), "where", section.owner)
    return list(groups.values())


def _sides(equation: Equation) -> tuple[Any, Any]:
    """Python turns `der(x) == u` round, since u is of a subclass. Turn it back."""
    left, right = equation.left, equation.right
    turned = isinstance(left, Symbol) and getattr(right, "order", 0) > left.order
    return (right, left) if turned else (left, right)


def _label(equation: Equation) -> str:
    times = {0: "", 1: ", differentiated"}.get(
        equation.order, f", differentiated ×{equation.order}"
    )
    return (equation.name + times).removeprefix(", ")
