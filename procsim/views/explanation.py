"""What kind of problem a model is, and how procsim brings it into a form that it can solve."""

from __future__ import annotations

import math
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

from ..model import Model
from ..modeling.errors import ModelError, ProcsimError, counted, listing
from ..modeling.expression import Expr, Symbol
from ..modeling.quantities import with_unit
from ..modeling.system import System
from ..results.reading import heading
from ..results.run import Run
from ..results.snapshot import Snapshot
from ..structure.dae import Dae, is_tally
from ..structure.pantelides import Pantelides
from .document import Document, Heading, Paragraph, Part, Table
from .incidence import Incidence, title
from .modes import Mode, modes
from .sections import carried, keeps_books, sections

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_NAMES = 60
_MOST_STEPS = 8
_MOST_SHOWN = 4  # equations in one step
_MOST_MODES = 12
_STIFF = 1000.0


class Explanation(Document):
    """Shows as HTML in a notebook, and as text elsewhere."""

    def __init__(self, parts: list[Part], incidence: Incidence | ProcsimError) -> None:
        super().__init__(parts)
        self._incidence = incidence

    def plot(self) -> Figure:
        """A Matplotlib figure of the incidence matrix in block order."""
        if isinstance(self._incidence, ProcsimError):
            raise self._incidence
        return self._incidence.plot()


def explain(model: Model | Dae, state: Snapshot | Run | None = None) -> Explanation:
    """A model's variables, degrees of freedom, index reduction, time constants and blocks.

    The time constants are those at the start, or at `state`: a steady state, or a run's end.
    A model that cannot be solved is explained as far as it goes.
    """
    if not isinstance(model, Model | Dae):
        raise ModelError(f"ps.explain takes a Model, a Flowsheet or a Dae, and got {model!r}.")
    parts = _freedom(model.system if isinstance(model, Dae) else model._system)
    try:
        dae = model if isinstance(model, Dae) else model.assemble()
    except ProcsimError as error:
        return Explanation([*parts, Heading("What is wrong"), Paragraph(str(error))], error)
    state = state.final if isinstance(state, Run) else state
    if state is not None and not (isinstance(state, Snapshot) and state._trajectory.dae is dae):
        raise ModelError("ps.explain: state= takes a steady state or a run of this same model.")
    incidence = Incidence(dae)
    parts += [Heading("Variables"), *_variables(dae)]
    parts += [Heading("Index"), *_reduction(dae, carried(model))]
    parts += [Heading("Time constants"), *_time_constants(dae, state)]
    parts += [Heading("Order of solution"), _blocks(incidence), incidence]
    return Explanation(parts, incidence)


def _freedom(system: System) -> list[Part]:
    totals = sum(keeps_books(equation, system) for equation in system.equations)
    unknowns = len(system.variables) + len(system.freed) - totals
    written, given = len(system.equations) - totals, len(system.parameters) - len(system.freed)
    words = (
        f"{counted(unknowns, 'unknown')} less {counted(written, 'equation')} leaves "
        f"{counted(unknowns - written, 'degree')} of freedom, "
        f"with {counted(given, 'parameter')} given."
    )
    if totals:
        words += f" Not counted: {counted(totals, 'running total')} for the balance."
    return [Heading("Degrees of freedom"), Paragraph(words)]


def _variables(dae: Dae) -> Iterator[Part]:
    totals = [s.name for s in dae.states if is_tally(s) and s.name in dae.system.named]
    for kind, names in (
        ("Differential", dae.differential),
        ("Algebraic", dae.algebraic),
        *[("Totals, which start at zero", totals)] * bool(totals),
    ):
        yield Paragraph(f"{kind} ({len(names):,}): {listing(names, _MOST_NAMES) or 'none'}.")
    yield Paragraph(f"The start takes {counted(dae.free_initial_values, 'free initial value')}.")


def _steps(dae: Dae) -> Iterator[tuple[list[tuple[int, int]], list[Symbol]]]:
    """Each set of (row, order) that index reduction differentiates, and the unknowns it holds."""
    variables, search = list(dae.unknowns), Pantelides(dae.written, dae.unknowns)
    for rows, held in search.steps():
        orders = [(i, search.counts[i]) for i in sorted(rows)]
        yield orders, [variables[j].derivative(search.highest[j]) for j in held]


def _reduction(dae: Dae, known: list[tuple[Expr, Symbol]]) -> Iterator[Part]:
    if not any(dae.counts):
        yield Paragraph(
            "The index is 1: given the differential variables, the equations fix their rates and "
            "the algebraic variables, and none has to be differentiated."
            if dae.index
            else "The index is 0: these are ordinary differential equations."
        )
        return
    yield Paragraph(
        f"The index is {dae.index}. With the differential variables known, some equations have "
        "too few unknowns left to fix. Pantelides' algorithm finds each such set, and "
        "differentiates it."
    )
    derived = iter(dae.rows[len(dae.written) :])
    versions = [[row, *islice(derived, count)] for row, count in zip(dae.written, dae.counts)]
    steps = _steps(dae)
    for number, (rows, unknowns) in enumerate(islice(steps, _MOST_STEPS), 1):
        names = listing(f"'{title(versions[i][order].equation)}'" for i, order in rows)
        held = f"{counted(len(unknowns), 'unknown')}: {listing(s.name for s in unknowns)}"
        yield Paragraph(
            f"Step {number}. The {len(rows)} equations {names} hold only {held}. "
            "Differentiate them:"
            if unknowns
            else f"Step {number}. The equation {names} holds no unknown. Differentiate it:"
        )
        pairs = [
            versions[i][order + more].equation for i, order in rows[:_MOST_SHOWN] for more in (0, 1)
        ]
        yield from sections(pairs, dae.system, known)
        if len(rows) > _MOST_SHOWN:
            yield Paragraph(f"Likewise for {counted(len(rows) - _MOST_SHOWN, 'other')}.")
    if rest := sum(1 for _ in steps):
        yield Paragraph(f"Then {counted(rest, 'more step')} of the same kind.")
    states = set(dae.states)
    if lost := [symbol.name for symbol in dae.integrated if symbol not in states]:
        yield Paragraph(
            "The original equations stay in force, so nothing drifts. In exchange, these are no "
            "longer integrated and take no initial value, and their rates become ordinary unknowns "
            f"(dummy derivatives): {listing(lost, _MOST_NAMES)}."
        )


def _time_constants(dae: Dae, state: Snapshot | None) -> Iterator[Part]:
    try:
        found = modes(dae, state)
    except ProcsimError as error:
        yield Paragraph(f"They are not available. {error}")
        return
    if not found:
        yield Paragraph("There are none, for nothing is integrated.")
        return
    unit = dae.system.time_unit
    words = "These are of the model linearised at "
    words += "its start" if state is None else "the state given"
    words += ", with its dead times held still." if dae.delays else "."
    decaying = [mode for mode in found if mode.eigenvalue.real < 0]
    if len(decaying) > 1:
        fast, slow = decaying[0], decaying[-1]
        ratio = slow.time_constant / fast.time_constant
        words += f" The slowest decay takes {ratio:.3g} times as long as the fastest"
        words += f", so the model is {'stiff' if ratio >= _STIFF else 'not very stiff'} there."
    if decaying:
        longest, name = min((-2 * z.real / abs(z) ** 2, name) for z, name in decaying)
        limit = with_unit(float(f"{longest:.3g}"), unit)
        words += f" Explicit Euler is stable only for steps below {limit}, because of {name}."
    yield Paragraph(words)
    rows = [_described(mode, unit) for mode in found]
    if len(rows) > _MOST_MODES:
        half = _MOST_MODES // 2
        rows[half:-half] = [["…", f"{len(rows) - 2 * half} more", ""]]
    yield Table([heading("time constant", unit), "mostly in", "motion"], rows)


def _described(mode: Mode, unit: str | None) -> list[object]:
    root = mode.eigenvalue
    motion = "decays" if root.real < 0 else "grows" if root.real else "neither decays nor grows"
    if root.imag:
        period = with_unit(float(f"{2 * math.pi / root.imag:.4g}"), unit)
        motion += f", oscillating with the period {period}"
    return [float(f"{mode.time_constant:.4g}"), mode.state, motion]


def _blocks(incidence: Incidence) -> Part:
    loops = [size for _, size in incidence.blocks if size > 1]
    words = (
        "Given the differential variables, the equations are solved from the top down in "
        f"{counted(len(incidence.blocks), 'block')}, each for the unknowns on its diagonal. "
    )
    if not loops:
        return Paragraph(words + "Each block is a single equation.")
    return Paragraph(
        f"{words}Equations must be solved together in {counted(len(loops), 'block')}, of "
        f"{'up to ' * (len(loops) > 1)}{max(loops)}."
    )
