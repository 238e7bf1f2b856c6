"""Says in the user's own names why a set of equations cannot be solved."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence

from ..modeling.errors import counted, listing
from ..modeling.expression import Symbol
from .graphs import Matching, Rows
from .rows import Row

_MOST_OWNERS = 5


def _by_owner(items: Iterable[tuple[str, str]]) -> str:
    grouped = defaultdict(list)
    for owner, name in items:
        grouped[owner].append(name)
    lines = [
        f"    {f'in {owner}: ' if owner else ''}{listing(dict.fromkeys(names), 6 if owner else 8)}"
        for owner, names in list(grouped.items())[:_MOST_OWNERS]
    ]
    if len(grouped) > _MOST_OWNERS:
        lines[-1] += f"; and in {counted(len(grouped) - _MOST_OWNERS, 'more unit')}"
    return "\n".join(lines)


def equations_by_owner(rows: Iterable[Row]) -> str:
    equations = sorted((row.equation for row in rows), key=lambda equation: bool(equation.owner))
    return _by_owner((e.owner, f"'{e.name or repr(e)[:60]}'") for e in equations)


def variables_by_owner(symbols: Iterable[Symbol]) -> str:
    return _by_owner((symbol.owner, symbol.name) for symbol in symbols)


def mismatch(rows: list[Row], unknowns: Sequence[Symbol], pattern: Rows, matching: Matching) -> str:
    """The over- and under-determined parts of a system whose matching is incomplete."""
    surplus, shortfall = len(matching.free_rows()), len(matching.free_columns())
    lines = [
        f"The model has {counted(len(rows), 'equation')} for {counted(len(unknowns), 'unknown')}"
        + (", but they are in the wrong places." if surplus == shortfall else ".")
    ]
    if surplus:
        clashing, contested = matching.overdetermined(pattern)
        lines += [
            f"Over-determined: {counted(surplus, 'equation')} too many. These clash:",
            equations_by_owner(rows[index] for index in clashing),
        ]
        if contested:
            lines += ["  They all determine:", variables_by_owner(unknowns[j] for j in contested)]
        lines.append(f"  Remove {surplus} of them, or make a parameter in them an unknown.")
    if shortfall:
        candidates, shared = matching.underdetermined(pattern)
        lines += [
            f"Under-determined: {counted(shortfall, 'equation')} too few. The candidates are:",
            variables_by_owner(unknowns[index] for index in candidates),
        ]
        if shared:
            lines += ["  They share only:", equations_by_owner(rows[index] for index in shared)]
        held = {column for columns in pattern for column in columns}
        if unused := [unknowns[index].name for index in candidates if index not in held]:
            lines.append(f"  Unused, in no equation at all: {listing(unused)}.")
        lines.append(f"  Add an equation for {shortfall} of them, or make them parameters.")
    return "\n".join(lines)
