"""Named equations, unit by unit, typeset or as text."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeVar

from ..flowsheet.unit import Unit
from ..model import Model
from ..modeling.errors import ModelError, counted
from ..modeling.expression import Equation, Symbol
from ..modeling.system import System
from ..structure.dae import Dae
from .document import Document, Heading, Paragraph, Part
from .folding import carried_by
from .lone_unit import placed
from .notation import upright
from .sections import Key, Section, carried, carried_symbols, keeps_books, sections
from .terms import Terms, below, split_index
from .textbook import Textbook

_Line = TypeVar("_Line")
_ORDINARY = (
    "These hold in ordinary operation: flow is forward, no vessel is empty, a pump is primed and a "
    "controller is in automatic. smoothing=True shows what is solved."
)
_ONE_PHASE = "With one phase alone, a vapour fraction of 0 or 1 takes the place of the phase split."
_AT_PORTS = "At a port, z and h are those of the stream, and its other properties follow from them."
_CONSTANTS = {
    "M": ("the solvent's molar mass", "kg/mol"),
    "v": ("the solvent's molar volume", "m3/mol"),
    "rho": ("the solvent's density", "kg/m3"),
}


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


def equations(
    subject: Unit | Model | Dae,
    *,
    most: int | None = 500,
    smoothing: bool = False,
    properties: bool = False,
) -> Equations:
    """The named equations of a `subject`: a unit, a model, a flowsheet or a `Dae`.

    They are as a textbook has them, with one line for all the components and for trays that are
    alike. With `smoothing` they are as they are solved, with every guard; a `Dae` always is.
    Properties are named functions, such as Psat(T), unless `properties` asks to have them written
    out. A part that recurs, or is too long for its line, is given a name such as w1.

    It shows the first `most` of them, or all with None.
    """
    if not isinstance(subject, Unit | Model | Dae):
        raise ModelError(
            f"ps.equations takes a unit, a Model, a Flowsheet or a Dae, and got {subject!r}."
        )
    page = _Page(most, smoothing or properties or isinstance(subject, Dae), properties)
    page.parts.append(Paragraph(repr(subject).removeprefix("<").removesuffix(">")))
    if isinstance(subject, Unit):
        page.add_unit(subject)
    else:
        page.add_model(subject)
    return Equations([*page.parts, *page.notes()])


@dataclass
class _Page:
    room: int | None  # for further lines
    smoothing: bool
    properties: bool
    parts: list[Part] = field(default_factory=list)
    _meanings: dict[str, str] = field(default_factory=dict)
    _remarks: dict[str, None] = field(default_factory=dict)
    _left_out: int = 0

    def add_unit(self, unit: Unit) -> None:
        try:
            copy = placed(unit)
        except ModelError as error:
            self.parts.append(Paragraph(f"Its equations cannot be written yet. {error}"))
            return
        system = copy._plant.system
        own = [e for e in system.equations if e.owner == copy.name and not keeps_books(e, system)]
        if not self.smoothing:
            self._add_textbook([copy], {copy.name: own}, is_headed=False)
            return
        streams = {
            stream: port.label if len(port.streams) == 1 else stream.source.label
            for port in copy._ports
            for stream in port.streams
        }
        known = [pair for each in streams.items() for pair in carried_symbols(*each)]
        for stream, label in streams.items():
            for variable, name in ((stream.flow, "flow"), (stream.P, "P")):
                known.append((variable, Symbol(f"{label}.{name}", variable.unit, copy.name)))
        terms = Terms(True, self.properties)
        for section in sections(self._fitting(own), system, known, terms=terms):
            self._add(section, terms)
        self._remarks |= dict.fromkeys([_AT_PORTS] * bool(streams))

    def add_model(self, subject: Model | Dae) -> None:
        system = subject.system if isinstance(subject, Dae) else subject._system
        written = (
            [r.equation for r in subject.rows] if isinstance(subject, Dae) else system.equations
        )
        rest = [equation for equation in written if not keeps_books(equation, system)]
        if totals := len(written) - len(rest):
            self._remarks[f"Not shown: {counted(totals, 'running total')} for the balance."] = None
        units = {} if self.smoothing else _units(subject)
        by_owner: dict[str, list[Equation]] = defaultdict(list)
        for equation in rest:
            by_owner[equation.owner if equation.owner in units else ""].append(equation)
        if not system.streams:  # the model's own come before those of its controllers
            self._add_as_written(by_owner.pop("", []), system, subject)
        self._add_textbook(list(units.values()), by_owner, is_headed=True)
        self._add_as_written(by_owner[""], system, subject)

    def _add_as_written(self, written: list[Equation], system: System, subject: object) -> None:
        terms = Terms(self.smoothing, self.properties)
        known = carried(subject) if written else []
        for section in sections(self._fitting(written), system, known, self.smoothing, terms):
            title = section.owner or ("the plant as a whole" if system.streams else "")
            self.parts += [Heading(title)] if title else []
            self._add(section, terms)

    def _add_textbook(
        self, units: Sequence[Unit], by_owner: dict[str, list[Equation]], is_headed: bool
    ) -> None:
        neighbours = units[0]._plant.units.values() if units else ()
        links = carried_by({s for unit in neighbours for p in unit._ports for s in p.streams})
        for unit in units:
            if self.room == 0:
                self._left_out += len(by_owner[unit.name])
                continue
            book = Textbook(unit, by_owner[unit.name], links)
            if not (section := book.section()).lines:
                continue
            if is_headed:
                self.parts += [Heading(unit.name), Paragraph(_placing(unit))]
            self._add(replace(section, lines=self._fitting(section.lines)), book.terms)
            for name in sorted(book.abridged):
                self._meanings.setdefault(name, book.terms.meanings[name])
            for name, value in book.terms.constants.items():
                self._meanings[name] = f"{_CONSTANTS[name][0]}, {value:.6g} {_CONSTANTS[name][1]}"
            splits = any("phase split" in line.label for line in section.lines)
            remarks = [_AT_PORTS] * bool(unit._ports) + [_ORDINARY]
            self._remarks |= dict.fromkeys(remarks + [_ONE_PHASE] * splits)

    def _fitting(self, lines: list[_Line]) -> list[_Line]:
        kept = lines[: self.room]
        self._left_out += len(lines) - len(kept)
        self.room = None if self.room is None else self.room - len(kept)
        return kept

    def _add(self, section: Section, terms: Terms) -> None:
        self.parts.append(section)
        sides = [side for line in section.lines for side in (line.left, line.right)]
        for term in below(sides, (), set()):
            if term.op == "curve" and (name := split_index(term.value)[0]) in terms.meanings:
                self._meanings.setdefault(name, terms.meanings[name])

    def notes(self) -> Iterator[Part]:
        if self._meanings:
            yield Key(self._meanings)
        yield from map(Paragraph, self._remarks)
        if self._left_out:
            yield Paragraph(
                f"Not shown: {counted(self._left_out, 'more equation')}. Show one unit's with "
                "ps.equations(unit), or all with ps.equations(..., most=None)."
            )


def _units(model: Model | Dae) -> dict[str, Unit]:
    """The model's own copies, with the controllers last."""
    site = getattr(model, "_site", None)
    units: dict[str, Unit] = site.units if site else {}
    return dict(sorted(units.items(), key=lambda pair: not pair[1]._ports))


def _placing(unit: Unit) -> str:
    """What it is, and what each of its ports is joined to."""
    joins = [
        f"{port.name} {'from' if port.is_inlet else 'to'} "
        + " and ".join((s.source if port.is_inlet else s.target).short_label for s in port.streams)
        for port in unit._ports
        if port.streams
    ]
    return type(unit).__name__ + (f": {'; '.join(joins)}." if joins else "")
