"""Reads CSV and its relatives: Python looks at the first rows, and pandas' C parser at the rest."""

from __future__ import annotations

import csv
import functools
import io
import re
from typing import TYPE_CHECKING

import numpy as np

from ..modeling.errors import ModelError, counted
from .cells import MISSING, MOST_CELLS, MOST_ROWS, Column, Sheet, cells_of, each, require_within
from .decoding import check_guess, decode
from .labview import labview_sheet, split_labview
from .layout import COMMENT, HEAD, SEARCHES, Layout, is_comment, no_table
from .numerals import decimal_mark
from .options import Header, Options

if TYPE_CHECKING:
    import pandas as pd

# The comma comes late because it also stands in numbers and in names.
_SEPARATORS = ["\t", ";", "|", ",", " "]
_DECLARED = re.compile(r'"?sep=(.)"?[,;\t ]*(?=\n)', re.IGNORECASE)
_SPACED_CELL = re.compile(r'"([^"]*)"|((?:# )?\S+(?: (?:\[[^\]]*\]|\([^)]*\)|/ \S+))?)')


def read_delimited(raw: bytes, origin: str, options: Options) -> Sheet:
    text, guess = decode(raw, options.encoding, origin)
    separators, decimal = _SEPARATORS, options.decimal
    if declared := _DECLARED.match(text):
        separators, text = [declared[1]], text[declared.end() :]
    text, labview = split_labview(text, origin)
    separator, layout, head, above = _survey(text, separators, origin, options.header)
    if guess:
        check_guess(layout.headers + layout.units, guess, origin)
    body = text.split("\n", above)[-1]
    del text
    if "#" in body or "//" in body:
        body = re.sub(f"(?m)^{COMMENT}.*", "", body)
    if separator == " ":
        body, separator = _with_tabs(body, len(layout.headers), above + 1, origin), "\t"
    sample = [row for row in head[layout.start :] if not is_comment(row)]
    if labview and not decimal:
        decimal = labview[min(labview)].get("Decimal_Separator", [""])[0]
    decimal = decimal or decimal_mark(cell.strip() for row in sample for cell in row)
    width = max(map(len, [layout.headers, *sample]))
    frame = _parse(body, separator, decimal, width, above + 1, origin)
    rows = np.arange(len(frame)) + above + 1
    columns = []
    for position in frame:
        header, unit = layout.of(position)
        columns.append(Column(origin, position, header, cells_of(frame[position]), rows, unit))
    if '"' in body and len(frame) < body.count("\n") + (not body.endswith("\n")):
        _require_no_rows_in_quotes(columns, frame, separator)
    sheet = Sheet(origin, columns, decimal, continental=separator == ";")
    return labview_sheet(sheet, labview) if labview else sheet


def _survey(
    text: str, separators: list[str], origin: str, header: Header
) -> tuple[str, Layout, list[list[str]], int]:
    """The separator, the layout, the first rows, and the number of lines above the data."""
    lines = text[:8_000_000].split("\n", HEAD)[:HEAD]
    split = functools.cache(lambda separator: _split(lines, separator))
    # Spaces split any text, so they come after the others, and a table with no header comes last.
    trials = [(separator, search) for search in SEARCHES for separator in separators]
    for separator, search in sorted(trials, key=lambda t: (t[1] is SEARCHES[-1], t[0] == " ")):
        rows, ends = split(separator)
        if layout := search(rows, header):
            return separator, layout, rows, [0, *ends][layout.start]
    raise no_table(origin, [split(separator)[0] for separator in separators], header)


def _split(lines: list[str], separator: str) -> tuple[list[list[str]], list[int]]:
    """Rows of cells, and the line on which each ends: a quoted cell may span several."""
    if separator == " ":
        return [_spaced(line) for line in lines], list(range(1, len(lines) + 1))
    reader = csv.reader((line + "\n" for line in lines), delimiter=separator, skipinitialspace=True)
    rows, ends = [], []
    try:
        for row in reader:
            rows.append(row)
            ends.append(reader.line_num)
    except csv.Error:  # a cell too long to be one, so this is the wrong separator
        pass
    return rows, ends


def _spaced(line: str) -> list[str]:
    return [quoted or bare for quoted, bare in _SPACED_CELL.findall(line)]


def _with_tabs(body: str, width: int, first: int, origin: str) -> str:
    lines = body.split("\n")
    for index, line in enumerate(lines):
        cells = _spaced(line) if '"' in line else line.split()
        if cells and len(cells) != width:
            raise ModelError(
                f"{origin}, row {first + index}: it has {counted(len(cells), 'cell')} under "
                f"{counted(width, 'name')}, and spaces do not show which belongs where. Write NaN "
                "for a missing value, or separate the columns with commas or tabs."
            )
        lines[index] = "\t".join(cells)
    return "\n".join(lines)


def _parse(
    body: str, sep: str, decimal: str | None, width: int, first: int, origin: str
) -> pd.DataFrame:
    import pandas as pd

    if not sep.isascii():
        body, sep = body.replace(sep, "\t"), "\t"
    data = body.encode()
    length = int(np.count_nonzero(np.frombuffer(data, np.uint8) == ord("\n")))
    require_within(origin, length, MOST_ROWS, "rows")
    # From 3.1 pandas rounds correctly unasked, and warns if it is asked.
    old = tuple(map(int, pd.__version__.split(".")[:2])) < (3, 1)
    exact = {"float_precision": "round_trip"} if old else {}
    # A full first row fixes the width, however short the real ones are.
    while True:
        require_within(origin, length * width, MOST_CELLS, "cells")
        try:
            return pd.read_csv(
                io.BytesIO(sep.encode() * (width - 1) + b"\n" + data),
                sep=sep,
                header=None,
                # Until the mark is settled, only whole numbers may be converted here.
                decimal=decimal if decimal and decimal != sep else "\x01",
                na_values=list(MISSING),
                keep_default_na=False,
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
                **exact,
            ).iloc[1:]
        except pd.errors.ParserError as error:
            if wider := re.search(r"saw (\d+)", str(error)):
                width = max(int(wider[1]), width + width // 2)
                continue
            at = re.search(r"starting at row (\d+)", str(error))
            raise ModelError(
                f"{origin}, row {first + int(at[1]) - 1}: a quotation mark opens a cell, and none "
                "closes it. Delete the mark, or add its partner."
                if at
                else f"{origin} could not be read as a table ({error}). Save it again as CSV."
            ) from None


def _require_no_rows_in_quotes(columns: list[Column], frame: pd.DataFrame, separator: str) -> None:
    """Two stray quotation marks would make one remark of all the rows between them."""
    row = re.compile(rf"\n[-+\d.,:/ T]*\d *{re.escape(separator)}")
    for column in columns:
        cells = frame[column.position].to_numpy()
        column.refuse(
            each(lambda cell: row.search(str(cell)), cells, bool),
            "a quotation mark opens a cell that swallows the rows below. Delete the mark, or add "
            "its partner.",
        )
