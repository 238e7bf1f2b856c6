"""Finds the states at the start from conditions on any variables."""

from __future__ import annotations

from collections.abc import Iterable
from typing import cast

import numpy as np

from ..modeling.calculus import leaves
from ..modeling.errors import ModelError, ProcsimError, counted, listing
from ..modeling.expression import Equation, Symbol, Var
from ..modeling.quantities import with_unit
from ..numerics.linear import dense
from ..structure.blocks import needed_by, ordered_blocks
from ..structure.dae import Dae, building, is_tally
from ..structure.diagnosis import variables_by_owner
from ..structure.graphs import FREE, Matching
from ..structure.guessing import ask
from ..structure.kernel import Kernel
from ..structure.rows import Row, incidence, numbered
from ..structure.sequence import Sequence, symbols_behind

# Conditions typed to six or seven digits count as agreeing.
_AGREEMENT = 2e-6
_LARGEST_RANKED = 2000


class Start:
    """Takes conditions in order while each fixes something new.

    `firm` conditions that are left over are checked against the solution. `soft` ones yield.
    """

    def __init__(
        self,
        dae: Dae,
        firm: list[Row],
        soft: list[Row],
        checks: Iterable[Row] = (),
        last: Row | None = None,
    ) -> None:
        """`checks` are never taken, and `last` only if no other firm condition will do."""
        self._dae, self._given = dae, (firm, soft)
        states = set(dae.states)
        # Conditions on the chosen states go first: the others follow from them most safely.
        firm = sorted(firm, key=lambda row: (states.isdisjoint(row.alone), row.equation.label))
        if dae.chooser.kernel is not None and len(firm) > dae.free_initial_values:
            firm = _most_telling_first(dae, firm)
        firm.sort(key=lambda row: row is last)
        soft = [*soft, *(dae.row(Equation(s, 0.0)) for s in dae.states if is_tally(s))]
        self.taken = taken = self._take([*firm, *soft])
        self._used = [row for row in firm if row in taken]
        self._checks = list(checks)
        defaults = [row.equation for row in dae.defaults if row in taken]
        self.defaulted = [cast(Symbol, e.left) for e in defaults if _is_a_choice(e)]
        self.defaulted_slots = np.array([dae.slots[s] for s in self.defaulted], dtype=np.intp)
        self.spare = [*(row for row in firm if row not in taken), *self._checks]
        wanted = [symbol for symbol in dae.symbols if symbol.order < dae.highest[symbol.base]]
        if dae.chooser.kernel is None:
            wanted = list(dae.states)
        else:
            candidates = dae.chooser.candidates
            wanted = [symbol for symbol in wanted if symbol in states or symbol.base in candidates]
            wanted += [leaf for leaf in dae.chooser.kernel.leaves if dae.is_unknown(leaf)]
        wanted += [symbol for row in self.spare for symbol in row.symbols]
        if all(len(row.symbols) == 1 and row.symbols[0] in states for row in taken) and (
            states.issuperset(wanted)
        ):
            blocks = ordered_blocks(list(taken), dae.states)
        else:
            blocks = needed_by(wanted, ordered_blocks([*dae.rows, *taken], dae.symbols))
        self._sequence = Sequence(blocks, dae.slots)
        sides = [side for row in self.spare for side in (row.equation.left, row.equation.right)]
        self._sides = Kernel(sides, dae.slots)

    def _take(self, conditions: list[Row]) -> dict[Row, None]:
        dae = self._dae
        states = set(dae.states)
        symbols = [*(symbol for symbol in dae.symbols if symbol not in states), *dae.states]
        column = numbered(symbols)
        for row in conditions:
            if stray := [symbol.name for symbol in row.symbols if symbol not in column]:
                raise ModelError(
                    f"The initial condition {row.equation.label} is on {stray[0]}, which no "
                    "equation holds. Give a condition on a variable instead."
                )
        solved = len(symbols) - len(states)
        pattern = incidence([*dae.rows, *conditions], column)
        for_solved = [[j for j in columns if j < solved] for columns in pattern[: len(dae.rows)]]
        matching = Matching(for_solved + [[]] * len(conditions), len(symbols))
        full: set[int] = set()  # columns from which no search can succeed
        taken: dict[Row, None] = {}
        for index, row in enumerate(conditions, len(dae.rows)):
            reached = matching.extend(index, lambda i: [j for j in pattern[i] if j not in full])
            if reached is None:
                taken[row] = None
            else:
                full.update(reached)
        if missing := matching.free_columns():
            used = [p if j != FREE else [] for p, j in zip(pattern, matching.column_of)]
            open_ones = [symbols[j] for j in matching.underdetermined(used)[0]]
            shown = [s for s in open_ones if (s in states or not s.order) and not is_tally(s)]
            raise ModelError(
                f"The start needs {counted(len(missing), 'more initial condition')}. Give "
                f"initial= to {len(missing)} of these (a guess= fixes nothing):\n"
                + variables_by_owner(shown)
            )
        return taken

    def solve(self, values: np.ndarray) -> None:
        guesses = values.copy()
        try:
            self._sequence.run(values)
        except ProcsimError as failure:
            if (found := self._otherwise(failure, guesses)) is None:
                raise
            values[:] = found

    def _otherwise(self, failure: ProcsimError, guesses: np.ndarray) -> np.ndarray | None:
        """With conditions to spare, one that was taken may say nothing, or be impossible to meet.

        Gives a solution that meets them all, or names those that disagree.
        """
        symbols = self._dae.slots if (held := symbols_behind(failure)) is None else held
        involved = [row for row in self._used if any(s in symbols for s in row.symbols)]
        for suspect in involved[:8] if len(self.spare) > len(self._checks) else ():
            other, values = Start(self._dae, *self._given, self._checks, suspect), guesses.copy()
            try:
                other._sequence.run(values)
            except ProcsimError:
                continue
            other.check(values)
            return values
        return None

    def check(self, values: np.ndarray) -> None:
        """Refuse conditions that were left over and disagree with the equations."""
        if not self.spare:
            return
        clashes = []
        largest = np.abs(values[[self._dae.slots[s] for s in self._dae.states]]).max(initial=0.0)
        typical = min(max(largest or 1.0, 1e-6), 1.0)
        for row, (found, given) in zip(self.spare, self._sides(values).reshape(-1, 2)):
            left = row.equation.left
            floor = (getattr(left, "scale", None) or typical) * (
                1e-6 if row in self._checks else 1e-9
            )
            if not abs(found - given) <= _AGREEMENT * max(abs(found), abs(given)) + floor:
                unit = getattr(left, "unit", None)
                clashes.append(
                    f"    {left} is given as {with_unit(given, unit)}, but the equations demand "
                    f"{with_unit(found + 0.0, unit)}"
                )
        if not clashes:
            return
        free = self._dae.free_initial_values
        used = listing(str(row.equation.left) for row in self._used)
        raise ModelError(
            "The initial conditions are inconsistent:\n"
            + "\n".join(clashes[:8])
            + (f"\n    and {len(clashes) - 8:,} more" if len(clashes) > 8 else "")
            + f"\n  The model has {counted(free, 'free initial value')}"
            + (f", and the conditions on {used} were taken first." if used else ".")
            + " Remove or correct the conditions that disagree, or make them guesses."
        )


def _most_telling_first(dae: Dae, conditions: list[Row]) -> list[Row]:
    """Order surplus conditions by what they say of the states, as the guesses have it.

    The pattern cannot tell that a level pendulum's horizontal speed says nothing.
    """
    from scipy.linalg import qr

    states = set(dae.states)
    symbols = [*(symbol for symbol in dae.symbols if symbol not in states), *dae.states]
    if not 0 < len(symbols) <= _LARGEST_RANKED or not states:
        return conditions
    if not all(symbol in dae.slots for row in conditions for symbol in row.symbols):
        return conditions
    residuals = [row.equation.residual for row in [*dae.rows, *conditions]]
    kernel, solved = Kernel(residuals, dae.slots, unknowns=symbols), len(dae.rows)
    jacobian = dense((kernel.slopes(dae.guesses), kernel.rows, kernel.columns), kernel.shape)
    try:
        tangents = np.linalg.solve(jacobian[:solved, :solved], jacobian[:solved, solved:])
        told = jacobian[solved:, solved:] - jacobian[solved:, :solved] @ tangents
        # Of conditions that say equally much, the earlier is kept ahead.
        lengths = np.maximum(np.linalg.norm(told, axis=1), 1.0) * np.linspace(1, 2, len(told))
        return [conditions[i] for i in qr(told.T / lengths, mode="r", pivoting=True)[1]]
    except (np.linalg.LinAlgError, ValueError):
        return conditions


def own_start(dae: Dae, values: np.ndarray) -> Start:
    """The start from the model's own conditions, and the defaults that apply at `values`."""
    key = ("start", *(bool(values[dae.slots[flag]]) for flag in dae.system.provisos.values()))
    if key not in dae.cache:
        with building():
            checks = map(dae.row, dae.system.checks)
            dae.cache[key] = Start(dae, dae.conditions, dae.active_defaults(values), checks)
    return dae.cache[key]


def write_guesses(dae: Dae, values: np.ndarray) -> None:
    """Let each unit guess its own start, at the present values of the parameters."""
    if not dae.system.guessers:
        return
    key = values[: dae.given].tobytes()
    last = dae.cache.get("guesses")
    if last is None or last[0] != key:
        guessed = ask(dae.system.guessers, dae.slots, values, dae.given)
        slots = np.array(list(guessed), dtype=np.intp)
        last = dae.cache["guesses"] = key, slots, np.array(list(guessed.values()))
    values[last[1]] = last[2]


def _is_a_choice(default: Equation) -> bool:
    """A hidden state that only follows from other variables is not worth telling a user of."""
    follows = any(isinstance(leaf, Var) for leaf in leaves(default.right))
    return isinstance(default.left, Var) and not (default.left.quiet and follows)
