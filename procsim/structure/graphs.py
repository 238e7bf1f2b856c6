"""Matching and ordering on incidence lists: `rows[i]` holds the columns of equation i."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    from scipy.sparse import csr_matrix

Rows = Sequence[Sequence[int]]
FREE = -1


def _matrix(rows: Rows, width: int) -> csr_matrix:
    from scipy.sparse import csr_matrix

    starts = np.cumsum([0, *map(len, rows)])
    columns = np.fromiter(chain.from_iterable(rows), dtype=np.int32, count=starts[-1])
    return csr_matrix((np.ones(len(columns), np.int8), columns, starts), (len(rows), width))


def _paired(rows: Rows, width: int) -> list[int]:
    """Each row's column in a largest matching, found as a flow from rows to columns.

    SciPy's `maximum_bipartite_matching` did not finish in minutes on a column of 550 trays.
    """
    from scipy.sparse.csgraph import maximum_flow

    count = len(rows)
    source, sink = width + count, width + count + 1
    network = _matrix([*[(sink,)] * width, *rows, range(width, source), ()], sink + 1)
    flow = maximum_flow(network, source, sink).flow.tocoo()
    used = (flow.data > 0) & (flow.col < width)
    column_of = np.full(count, FREE)
    column_of[flow.row[used] - width] = flow.col[used]
    return column_of.tolist()


class Matching:
    """A largest pairing of rows with columns, which can be extended."""

    def __init__(self, rows: Rows, width: int) -> None:
        self.column_of = _paired(rows, width) if rows and width else [FREE] * len(rows)
        self.row_of = [FREE] * width
        for row, column in enumerate(self.column_of):
            if column != FREE:
                self.row_of[column] = row

    def free_rows(self) -> list[int]:
        return [row for row, column in enumerate(self.column_of) if column == FREE]

    def free_columns(self) -> list[int]:
        return [column for column, row in enumerate(self.row_of) if row == FREE]

    def is_complete(self) -> bool:
        return FREE not in self.column_of and FREE not in self.row_of

    def extend(self, start: int, columns_of: Callable[[int], Iterable[int]]) -> list[int] | None:
        """Match a free row by the shortest alternating path.

        Returns None on success, or else the columns that the search reached.
        """
        reached_from: dict[int, int] = {}
        queue = [start]
        for row in queue:
            for column in columns_of(row):
                if column in reached_from:
                    continue
                reached_from[column] = row
                if self.row_of[column] != FREE:
                    queue.append(self.row_of[column])
                    continue
                while column != FREE:
                    row = reached_from[column]
                    self.row_of[column] = row
                    self.column_of[row], column = column, self.column_of[row]
                return None
        return list(reached_from)

    def overdetermined(self, rows: Rows) -> tuple[list[int], list[int]]:
        """The rows that compete for too few columns, and those columns (Dulmage–Mendelsohn)."""
        return _reach(self.free_rows(), rows, self.row_of)

    def underdetermined(self, rows: Rows) -> tuple[list[int], list[int]]:
        """The columns that share too few rows, and those rows (Dulmage–Mendelsohn)."""
        users: list[list[int]] = [[] for _ in self.row_of]
        for row, columns in enumerate(rows):
            for column in columns:
                users[column].append(row)
        return _reach(self.free_columns(), users, self.column_of)


def _reach(starts: list[int], edges: Rows, partner: list[int]) -> tuple[list[int], list[int]]:
    own, other = list(starts), {}
    for node in own:
        for neighbour in edges[node]:
            if neighbour not in other:
                other[neighbour] = True
                own.append(partner[neighbour])
    return own, list(other)


def _grouped(labels: Iterable[int], count: int) -> list[list[int]]:
    groups: list[list[int]] = [[] for _ in range(count)]
    for index, label in enumerate(labels):
        groups[label].append(index)
    return groups


def triangular_blocks(rows: Rows, matching: Matching) -> list[list[int]]:
    """The rows in the smallest groups that must be solved together, each after those it needs."""
    from scipy.sparse.csgraph import connected_components

    if not rows:
        return []
    needs = [[matching.row_of[column] for column in columns] for columns in rows]
    count, found = connected_components(_matrix(needs, len(rows)), connection="strong")
    labels = found.tolist()
    waiting = [0] * count
    users: list[list[int]] = [[] for _ in range(count)]
    for label, needed in zip(labels, needs):
        for row in needed:
            if labels[row] != label:
                waiting[label] += 1
                users[labels[row]].append(label)
    order = [label for label in range(count) if not waiting[label]]
    for label in order:
        for user in users[label]:
            waiting[user] -= 1
            if not waiting[user]:
                order.append(user)
    groups = _grouped(labels, count)
    return [groups[label] for label in order]


def connected_rows(rows: Rows, width: int) -> list[list[int]]:
    """The rows in groups that share no column."""
    from scipy.sparse.csgraph import connected_components

    if not rows:
        return []
    edges = [[len(rows) + column for column in columns] for columns in rows] + [[]] * width
    count, labels = connected_components(_matrix(edges, len(edges)), directed=False)
    return [group for group in _grouped(labels[: len(rows)].tolist(), count) if group]
