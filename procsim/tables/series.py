"""Reads each block of columns into series, which have a name, times and values."""

from __future__ import annotations

import contextlib
import re
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from ..modeling.errors import ModelError, counted, listing, suggestion, warn
from .cells import BadCells, Column, each
from .header_rows import VALUE
from .headers import names_of, plain, split, with_unit_given
from .layout import is_value
from .numerals import Numerals, is_status
from .options import Options
from .roles import Block, holds_numbers
from .times import Times, read_times

# Under "Status", these may be said of the plant while its instruments go on measuring.
_PLANT_STATE = re.compile(r"(?i)shut ?down|off-?line|fault|fail\w*|overflow|overload")
_PLACEHOLDERS = (-9999, -99999, -999.25)
_OVERLOAD = 9e37  # meters send 9.9e37, and others the largest single-precision number


@dataclass(frozen=True)
class Series:
    column: Column
    clock: int  # its place in the reader's `clocks`
    values: np.ndarray
    percent: bool


class Reader:
    """Gathers a table's series, and its faults so that one refusal can count them all."""

    def __init__(self, numerals: Numerals, options: Options, known: Mapping[str, object]) -> None:
        self._numerals, self._options, self._known = numerals, options, known
        self.clocks: list[tuple[Column, Times]] = []
        self.series: list[Series] = []
        self.words: dict[str, str] = {}  # why each column of text was left out
        self._faults: list[BadCells] = []
        self._names: list[str] = []

    @contextlib.contextmanager
    def _noting_faults(self) -> Iterator[None]:
        try:
            yield
        except BadCells as fault:
            self._faults.append(fault)

    def add(self, block: Block) -> None:
        import pandas as pd

        values = [self._without_bad_quality(column, block) for column in block.values]
        values = list(map(self._read_at_once, values)) if block.tags else values
        time, rows = self._with_unit(block.time), self._timed_rows(block)
        for column in block.words:
            self._set_aside(column)
        codes, tags = pd.factorize(block.tags.cells[rows]) if block.tags else (None, [None])
        if not rows.size:
            return
        parts = []
        with self._noting_faults():
            bare = time.header in self._known and not time.unit
            parts = read_times(time.only(rows), codes, self._numerals, self._options, bare=bare)
        for column in values if not parts and not block.tags else ():
            self._read(column.only(rows))  # only to count its faults
        for tag, times in zip(tags, parts):
            self.clocks.append((time, times))
            for column in values:
                own = column.only(rows[times.rows])
                self._read(own if tag is None else self._tagged(own, tag, block, rows[times.rows]))

    def _read_at_once(self, column: Column) -> Column:
        """That is quicker than tag by tag, and fails where some tags hold words or percentages."""
        with contextlib.suppress(BadCells):
            values, percent = self._numerals.measured(column)
            return replace(column, cells=values, percent=percent)
        return column

    def _with_unit(self, column: Column) -> Column:
        self._names += (names := names_of(column))
        given = [name for name in names if name in self._options.units]
        return with_unit_given(column, given[0], self._options.units[given[0]]) if given else column

    def _timed_rows(self, block: Block) -> np.ndarray:
        """The rows that have a time. The others may hold remarks, but no data."""
        time, timed = block.time, block.time.filled.copy()
        has_data = np.zeros(len(timed), dtype=bool)
        for column in block.values:
            has_data |= column.filled
        # Words alone below the table, such as "End of log", are a footer.
        end = len(timed) - int(has_data[::-1].argmax())
        timed[end:] &= each(is_value, time.cells[end:], bool)
        for what, key in {"time": time, "tag": block.tags}.items():
            if key is not None:
                problem = f"the row has data but no {what}. Give its {what}, or delete the row."
                with self._noting_faults():
                    key.refuse(has_data & ~key.filled, problem)
                timed &= key.filled
        return np.flatnonzero(timed)

    def _without_bad_quality(self, column: Column, block: Block) -> Column:
        """A value counts as missing if its own column of quality says that it is bad."""
        quality = block.quality_of(column)
        if quality is None or column.cells.dtype.kind not in "fO":
            return column
        if quality.cells.dtype != object:
            if len(codes := np.unique(quality.cells[quality.filled])) > 1:
                warn(
                    f"{column.origin}: {quality.header!r} holds the codes "
                    f"{listing(f'{code:g}' for code in codes)}, which differ between systems, so "
                    "every row is kept. Delete the rows whose code means a bad value."
                )
            return column
        bad = each(is_status, quality.cells, bool) & column.filled
        if not block.tags and "quality" not in quality.header.lower():
            bad &= ~each(_PLANT_STATE.fullmatch, quality.cells.astype(str), bool)
        declared = each(self._numerals.is_declared_missing, quality.cells, bool)
        self._numerals.statuses.update(quality.cells[bad & ~declared])
        cells = column.cells.copy()
        cells[bad | declared] = None
        return replace(column, cells=cells)

    def _tagged(self, column: Column, tag: object, block: Block, rows: np.ndarray) -> Column:
        name, unit = split(column.header)
        tag = f"{tag:.15g}" if isinstance(tag, float) else plain(tag)
        alone = len(block.values) == 1 or VALUE.fullmatch(name)
        # A unit that is not known must stay in the name.
        kept = column.header.removeprefix(names_of(column)[:2][-1]) if unit is None else ""
        header = tag + kept if alone else f"{tag}.{name}"
        column = replace(column, header=header, unit=column.unit or unit or "")
        if block.units and (units := block.units.only(rows)).filled.any():
            with self._noting_faults():
                units.refuse(
                    units.filled & (units.cells != units.sample[0]),
                    f"<cell> is not the unit that {tag} has in its other rows. Use one for a tag.",
                )
            column = replace(column, unit=plain(units.sample[0]))
        return column

    def _read(self, column: Column) -> None:
        column = self._with_unit(column)
        if not holds_numbers(column):
            return self._set_aside(column)
        with self._noting_faults():
            values, percent = self._numerals.measured(column)
            column.refuse(
                column.filled & (not column.header),
                "<cell> has no name above it. Name the column, or delete it. If commas both "
                "separate the cells and mark decimals, save the file with semicolons.",
            )
            self.series.append(Series(column, len(self.clocks) - 1, values, percent))
        return None

    def _set_aside(self, column: Column) -> None:
        if column.header and column.filled.any():
            first = column.only(np.flatnonzero(column.filled)[:1])
            problem = "<cell> is not a number, and the column holds none. Give it numbers."
            self.words[split(column.header)[0]] = str(first.fault(first.filled, problem))

    def finish(self, origin: str) -> None:
        """Refuse every bad cell at once, or else say what was taken as missing."""
        if self._faults:
            places = [place for fault in self._faults for place in fault.places]
            raise BadCells(self._faults[0].first, places)
        if not self.clocks:
            raise ModelError(f"{origin} has no times. Add them, or name their column with time=.")
        for name in self._options.units:
            if name not in self._names:
                hint = suggestion(name, dict.fromkeys(self._names))
                raise ModelError(f"units= names {name!r}, and there is no such column. {hint}")
        if statuses := self._numerals.statuses:
            words = [word for word, _ in statuses.most_common(8)]
            warn(
                f"{origin}: a status word marks {counted(statuses.total(), 'value')} as missing: "
                f"{listing(f'{word!r} ({n:,})' for word, n in statuses.most_common())}. To accept "
                f"that with no warning, pass ps.read_table(..., missing={words})."
            )
        placeholders: Counter[float] = Counter()
        for values in (series.values for series in self.series):
            placeholders.update(values[np.isin(values, _PLACEHOLDERS) | (abs(values) > _OVERLOAD)])
        if placeholders:
            number, count = placeholders.most_common(1)[0]
            warn(
                f"{origin}: {float(number)!r} is read as a measurement in {counted(count, 'cell')}"
                ", though loggers write it for a missing one. If it is that, pass "
                f"ps.read_table(..., missing=[{float(number)!r}])."
            )
