"""Tells which columns hold times, tags and values, and which values go with which times."""

from __future__ import annotations

import functools
import itertools
import re
from dataclasses import dataclass, replace

import numpy as np

from ..modeling.errors import ModelError, suggestion, warn
from . import clocks
from .cells import Column, each
from .header_rows import TAG, UNITS, VALUE
from .headers import TIME_WORD, folded, is_named_time, is_time_header, names_of, split
from .numerals import is_number, is_status, is_truth
from .options import Options
from .times import holds_clocks

_COUNTER = re.compile(
    r"(?i)#|(?:no|nr|num(?:ber)?|index|idx|id|row|line|record|rec|sample|scan|seq|obs|count)"
    r"(?:[ ._]*(?:no|nr|num(?:ber)?|id|#))?\.?|"
)
_SURELY_TAGS = re.compile(r"(?i)(?:pi[ _]?)?tag[ _]?(?:name|id|index|path)?|messstelle")
_PERHAPS_TAGS = re.compile(
    r"(?i)_?(?:point|var(?:iable)?|signal|sensor|channel|param(?:eter)?|item|field|metric|node|series"
    r"|instrument|measurement|attribute|name|id)[ _]?(?:name|id)?"
)
_MILLISECONDS = "Millitm"  # FactoryTalk keeps them in a column of their own
_WHOLE_SECONDS = re.compile(r":\d\d:\d\d(?![.,:])")
_QUALITY = re.compile(r"(?i)(.*?)[ ._]*(?:quality|status)")
_REMARKS = re.compile(r"(?i).*(?:quality|status|state|note|remark|comment|flag|alarm|event)s?")


@dataclass(frozen=True)
class Block:
    """Columns that share their times. With `tags`, its one column of values holds several."""

    time: Column
    values: list[Column]
    words: list[Column]
    tags: Column | None = None
    units: Column | None = None

    @functools.cached_property
    def qualities(self) -> dict[str, Column]:
        """Columns such as "FI101 Status", by their tag. A plain "Status" has an empty one."""
        found = ((_QUALITY.fullmatch(column.header), column) for column in self.words)
        return {match[1]: column for match, column in found if match}

    def quality_of(self, column: Column) -> Column | None:
        tag = re.sub(r"(?i)[ ._](?:value|pv)$", "", split(column.header)[0])
        return self.qualities.get(tag) or (
            self.qualities.get("") if len(self.values) == 1 else None
        )


def holds_numbers(column: Column) -> bool:
    if column.cells.dtype != object:
        return column.cells.dtype.kind != "M"
    if any(map(is_number, column.sample)):
        return True
    if holds_clocks(column):
        return False
    if any(map(is_number, column.distinct)) or all(map(is_truth, column.distinct)):
        return True
    return all(map(is_status, column.distinct)) and not _REMARKS.fullmatch(column.header)


def blocks_of(columns: list[Column], options: Options, *, indexed: bool) -> list[Block]:
    """With `indexed`, the first column is a DataFrame's named index."""
    columns = [column for column in columns if column.header or column.filled.any()]
    if any((is_time_header(c.header) and c.filled.any()) or holds_clocks(c) for c in columns):
        columns = [c for c in columns if c.filled.any() or not is_time_header(split(c.header)[0])]
    columns = _with_dates_joined(columns)
    if options.time:
        times = [same for name in options.time for same in _named(columns, str(name), "time")]
    else:
        first = _first_time(columns, indexed)
        times = _own_times(first, columns)
    if not any(columns[0] is time for time in times) and _counts_rows(columns[0]):
        columns = columns[1:]
    starts = sorted(map(columns.index, times))
    if starts[0] and not any(map(holds_numbers, columns[starts[-1] + 1 :])):
        cuts = [0, *(start + 1 for start in starts[:-1]), len(columns)]  # times follow their values
    else:
        cuts = [0, *starts[1:], len(columns)]
    blocks = []
    for start, left, right in zip(starts, cuts, cuts[1:]):
        time, others = columns[start], columns[left:start] + columns[start + 1 : right]
        values = [column for column in others if holds_numbers(column)]
        words = [column for column in others if not holds_numbers(column)]
        unnamed = len(values) == 1 and VALUE.fullmatch(values[0].header or "value")
        if unnamed and holds_clocks(time) and TAG.fullmatch(time.header):
            values, time = [replace(values[0], header=time.header)], replace(time, header="")
        blocks.append(Block(replace(time, header=time.header or "time"), values, words))
    return [_with_tags(blocks[0], options)] if len(blocks) == 1 else blocks


def _named(columns: list[Column], name: str, option: str) -> list[Column]:
    found = [column for column in columns if name in names_of(column)]
    found = found or [c for c in columns if folded(name) in map(folded, names_of(c))]
    if not found:
        hint = suggestion(name, [column.header for column in columns])
        raise ModelError(f"{option}= names {name!r}, and there is no such column. {hint}")
    return found


def _with_dates_joined(columns: list[Column]) -> list[Column]:
    """A column of dates and one of clock times become one, if neighbours or the only ones."""
    texts = [column for column in columns if column.cells.dtype.kind in "OM"]
    days = [c for c in texts if 2 * sum(map(clocks.is_day, c.sample)) > len(c.sample)]
    hours = [c for c in texts if any(map(clocks.is_time_of_day, c.sample))]
    pairs = [(a, b) for a, b in itertools.pairwise(columns) if a in days and b in hours]
    if not pairs and len(days) == len(hours) == 1 and days != hours:
        pairs = [(days[0], hours[0])]
    for date, clock in pairs:
        # A log often gives the date only where it changes.
        latest = np.maximum.accumulate(np.where(date.filled, np.arange(len(date.cells)), 0))
        day, hour = each(clocks.as_text, date.cells[latest]), each(clocks.as_text, clock.cells)
        cells = np.array([h and f"{d or ''} {h}".strip() for d, h in zip(day, hour)], dtype=object)
        for fine in (c for c in columns if c.header == _MILLISECONDS and c.cells.dtype == float):
            for row in np.flatnonzero(fine.filled & clock.filled):
                cells[row] = _WHOLE_SECONDS.sub(rf"\g<0>.{fine.cells[row]:03.0f}", cells[row])
        joined = replace(clock, cells=cells)
        columns = [joined if c is date else c for c in columns if c is not clock]
    return columns


def _counts_rows(column: Column) -> bool:
    if column.cells.dtype.kind != "f" or not _COUNTER.fullmatch(column.header):
        return False
    counts = column.cells[column.filled]
    return bool(counts.size and (counts % 1 == 0).all() and (np.diff(counts) > 0).all())


def _first_time(columns: list[Column], indexed: bool) -> Column:
    first, *rest = columns
    counts_rows, is_words = _counts_rows(first), not holds_numbers(first)
    is_chosen = indexed and not counts_rows and not is_words
    if not rest or is_chosen or holds_clocks(first) or is_time_header(first.header):
        return first
    named = [c for c in rest if is_named_time(c.header) and (holds_numbers(c) or holds_clocks(c))]
    stamped = [column for column in rest if holds_clocks(column)]
    likely = [column for column in rest if is_time_header(column.header) and holds_numbers(column)]
    by_name = [
        c
        for c in likely
        if is_time_header(name := split(c.header)[0]) and not re.match(r"t[_\d]", name)
    ]
    steps = np.diff(first.cells[first.filled]) if first.cells.dtype.kind == "f" else np.zeros(0)
    is_numbered = bool(steps.size and (steps == 1).all() and first.sample[0] in (0, 1))
    is_no_axis = counts_rows or is_words or (steps < 0).any()
    is_tagged = bool(_SURELY_TAGS.fullmatch(first.header))
    sure = named or [column for column in stamped if is_time_header(column.header)]
    if is_no_axis or is_tagged:
        sure = sure or stamped or by_name or likely
    elif is_numbered and split(first.header)[1] is None:
        sure = sure or stamped or by_name
    if sure:
        return sure[0]
    if is_numbered and first.header in ("", "#"):
        raise ModelError(
            f"{first.origin}: the first column has no name, and could hold times or row numbers. "
            "Name it if it is the time, and delete it if not."
        )
    rivals = stamped or by_name
    if rivals or (is_numbered and counts_rows):
        doubt = f"{rivals[0].header!r} holds times" if rivals else "it seems to count the rows"
        warn(
            f"{first.origin}: the first column, {first.header!r}, is taken as the time, though "
            f"{doubt}. Name the time column with ps.read_table(..., time=...)."
        )
    return first


def _stem(column: Column, columns: list[Column]) -> list[str]:
    """A time column's name, less its numbers and its neighbours' tags: Time, of "FI101 Time"."""

    def words(other: Column) -> list[str]:
        return re.findall(r"[^\W\d_]+", split(other.header)[0])

    at = columns.index(column)
    beside = [word for c in columns[at + 1 : at + 2] for word in words(c)]
    return [word for word in words(column) if word not in beside] or words(column)


def _own_times(first: Column, columns: list[Column]) -> list[Column]:
    """The time columns, where tags have their own: like the first, with values in between."""
    stem, stamped, start = _stem(first, columns), holds_clocks(first), columns.index(first)
    is_named = is_time_header(split(first.header)[0]) or any(map(is_time_header, stem))
    follows = start > 0 and holds_numbers(columns[start - 1]) and not _counts_rows(columns[0])
    times, seen = [first], False
    for at, column in enumerate(columns[start + 1 :], start + 1):
        has_values = follows or any(map(holds_numbers, columns[at + 1 : at + 3]))
        if not (seen and has_values and holds_clocks(column) == stamped and (stamped or is_named)):
            seen = seen or holds_numbers(column)
        elif _is_twin(first, column, columns) or (stamped and not (is_named and column.header)):
            times, seen = [*times, column], False
        elif stamped or (re.search(rf"^t\d+$|\b{TIME_WORD}\b", column.header) and _rises(column)):
            warn(
                f"{first.origin}: every column is given the times of {first.header!r}, though "
                f"{column.header!r} holds times too. Pass ps.read_table(..., time="
                f"{first.header!r}) if that is right, or list both if the columns after it are its."
            )
    return times


def _is_twin(first: Column, column: Column, columns: list[Column]) -> bool:
    """Whether two names differ only in their tags or numbers. Beside t, t1 may be a temperature."""
    is_doubtful = split(first.header)[0] == "t" and re.fullmatch(r"t\d+", split(column.header)[0])
    return _stem(first, columns) == _stem(column, columns) and not is_doubtful


def _rises(column: Column) -> bool:
    return column.cells.dtype.kind == "f" and bool((np.diff(column.sample) > 0).all())


def _with_tags(block: Block, options: Options) -> Block:
    """The block as rows of tag, time and value, if that is what it holds."""
    if options.tags is False:
        return block
    others = sorted([*block.words, *block.values], key=lambda column: column.position)
    sure = [c for c in others if _SURELY_TAGS.fullmatch(c.header) and _is_full(c, block, 0.5)]
    sure = _named(others, str(options.tags), "tags") if options.tags else sure
    values = [c for c in block.values if c not in sure and not _QUALITY.fullmatch(c.header)]
    generic = [column for column in values if VALUE.fullmatch(split(column.header)[0])]
    if not values or not (sure or generic or len(values) == 1):
        return block
    perhaps = [
        c for c in block.words if not (_REMARKS.fullmatch(c.header) or UNITS.fullmatch(c.header))
    ]
    perhaps.sort(key=lambda column: not _PERHAPS_TAGS.fullmatch(column.header))
    tags = next(iter(sure), None) or next(
        (c for c in perhaps if _are_tags(c, block, generic)), None
    )
    if tags is None:
        return block
    units = next((column for column in block.words if UNITS.fullmatch(column.header)), None)
    unused = [column for column in others if _QUALITY.fullmatch(column.header)]
    return Block(block.time, generic[:1] or values, unused, tags, units)


def _is_full(column: Column, block: Block, share: float) -> bool:
    return bool(column.filled.sum() >= share * block.time.filled.sum())


def _are_tags(column: Column, block: Block, generic: list[Column]) -> bool:
    """Whether a column of words names what was measured, rather than a batch or a mode."""
    import pandas as pd

    rows = column.filled & block.time.filled
    if not _is_full(column, block, 0.9) or holds_clocks(column):
        return False
    codes, names = pd.factorize(column.cells[rows])
    clues = bool(generic) + bool(_PERHAPS_TAGS.fullmatch(column.header))
    clues += any(UNITS.fullmatch(other.header) for other in block.words)
    clues += all(TAG.fullmatch(str(name)) for name in names)
    if clues > 1 or len(names) < 2:
        return clues > 1 + (len(names) < 2)
    take_turns = np.count_nonzero(np.diff(codes)) > max(len(names), len(codes) / 4)
    share_times = 3 * pd.Series(block.time.cells[rows]).duplicated().sum() >= len(codes)
    if not clues and (take_turns or share_times):
        warn(
            f"{column.origin}: the rows are read as one series, though {column.header!r} may name "
            f"several. Pass ps.read_table(..., tags={column.header!r}) for a column for each, or "
            "tags=False."
        )
    return bool(clues and (take_turns or share_times))
