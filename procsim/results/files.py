"""Writes files whole or not at all."""

from __future__ import annotations

import contextlib
import itertools
import math
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..modeling.errors import ProcsimError, extra
from .reading import heading


@contextlib.contextmanager
def replacing(path: str | os.PathLike[str]) -> Iterator[Path]:
    """Give a temporary path, which takes the place of `path` only if all goes well."""
    target = Path(path)
    draft = target.with_name(f".{uuid.uuid4().hex[:8]}{target.suffix}")
    try:
        yield draft
        os.replace(draft, target)
    except OSError as error:
        raise ProcsimError(
            f"Could not write {target}: {error.strerror or error}. Check that its folder exists "
            "and can be written to."
        ) from None
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


def as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return "'" + name if name.lstrip()[:1] in ("=", "+", "-", "@") else name


def _flattened(table: Any) -> tuple[Any, list[str]]:
    """The table with any meaningful index as a column, and its headings with their units."""
    units = table.attrs.get("units", {})
    plain = table.index.name is None and table.index.dtype.kind == "i"
    flat = table if plain else table.reset_index(allow_duplicates=True)
    return flat, [heading(str(name), units.get(name)) for name in flat.columns]


def write_csv(table: Any, path: str | os.PathLike[str]) -> None:
    flat, header = _flattened(table)
    flat = flat.set_axis(range(len(header)), axis=1)
    words = [column for column in flat if flat[column].dtype.kind == "O"]
    for column in words:
        flat[column] = flat[column].map(
            lambda cell: as_text(cell) if isinstance(cell, str) else cell
        )
    # Excel needs a byte-order mark to read anything beyond ASCII.
    is_ascii = "".join(
        [*header, *(str(cell) for column in words for cell in flat[column])]
    ).isascii()
    with replacing(path) as draft:
        flat.to_csv(
            draft,
            header=list(map(as_text, header)),
            index=False,
            encoding="utf-8" if is_ascii else "utf-8-sig",
        )


def write_workbook(sheets: dict[str, Any], path: str | os.PathLike[str]) -> None:
    openpyxl = extra("openpyxl", "Writing a workbook")
    flats = {name: _flattened(table) for name, table in sheets.items()}
    if any(len(flat) >= 2**20 or len(header) > 2**14 for flat, header in flats.values()):
        raise ProcsimError(
            f"{path}: a sheet holds 1,048,576 rows and 16,384 columns, and this table has more. "
            "Name fewer variables, or write CSV."
        )

    def cell(sheet: Any, value: Any) -> Any:
        if not isinstance(value, str):
            return None if isinstance(value, float) and not math.isfinite(value) else value
        text = openpyxl.cell.WriteOnlyCell(
            sheet, openpyxl.cell.cell.ILLEGAL_CHARACTERS_RE.sub("", value)
        )
        text.data_type = "s"  # or a leading = would make it a formula
        return text

    with replacing(path) as draft, open(draft, "wb") as file:
        book = openpyxl.Workbook(write_only=True)
        for name, (flat, header) in flats.items():
            sheet = book.create_sheet(name)
            sheet.freeze_panes = "B2"
            for row in itertools.chain([header], flat.itertuples(index=False, name=None)):
                sheet.append([cell(sheet, value) for value in row])
        book.save(file)


def write_table(table: Any, path: str | os.PathLike[str]) -> None:
    """Write any DataFrame, such as a sweep's, as CSV or, by the file's suffix, as xlsx.

    The file is written whole or not at all, and names in it stay text.
    """
    if Path(path).suffix.lower() == ".xlsx":
        write_workbook({"results": table}, path)
    else:
        write_csv(table, path)
