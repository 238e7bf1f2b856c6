"""Writes files whole or not at all."""

from __future__ import annotations

import contextlib
import errno
import io
import itertools
import math
import os
import shutil
import stat
import sys
import tempfile
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import IO, TYPE_CHECKING, Any

from ..modeling.errors import ModelError, ProcsimError, extra
from .reading import heading

if TYPE_CHECKING:
    from pandas import DataFrame

Destination = str | os.PathLike[str] | IO[str] | IO[bytes]

_FULL = "The disk is full. Free some space, or write to another disk."
_CAUSES = {
    errno.ENOSPC: _FULL,
    errno.EDQUOT: _FULL,
    errno.EFBIG: "The file is larger than this disk or account allows. Write fewer variables.",
    errno.EPIPE: "The program that was reading it has closed it.",
    errno.EISDIR: "Give the name of a file in that folder.",
    errno.EACCES: "Check that you may write there, and that no other program has it open.",
}
_STREAMS = {"/dev/stdout": 1, "/dev/stderr": 2}


@contextlib.contextmanager
def replacing(target: Destination) -> Iterator[Path]:
    """Give a temporary path, whose content reaches `target` only if all goes well.

    Every writer goes through here. The target is a path, which may be a link or a pipe, or an
    open file or buffer.
    """
    try:
        if isinstance(target, str | os.PathLike):
            path = Path(os.path.expanduser(target))
            with _renamed(path) if _can_be_renamed_over(path) else _poured(path) as draft:
                yield draft
        elif hasattr(target, "write"):
            with _poured(target) as draft:
                yield draft
        else:
            raise ModelError(f"Give a path or an open file to write to, and not {target!r}.")
    except OSError as error:
        advice = _CAUSES.get(
            error.errno or 0, "Check that its folder exists and can be written to."
        )
        raise ProcsimError(
            f"Could not write {name_of(target)}: {error.strerror or error}. {advice}"
        ) from None


def name_of(target: Destination) -> str:
    if isinstance(target, str | os.PathLike):
        return os.fspath(target)
    return str(getattr(target, "name", "buffer"))


def suffix_of(target: Destination) -> str:
    """In small letters, with its dot. A buffer has none."""
    return Path(name_of(target)).suffix.lower()


def _descriptor(path: Path) -> int | None:
    """The open file of this process that a name such as /dev/stdout stands for."""
    if str(path.parent) in ("/dev/fd", "/proc/self/fd") and path.name.isdigit():
        return int(path.name)
    return _STREAMS.get(str(path))


def _can_be_renamed_over(path: Path) -> bool:
    """Renaming would put a plain file in place of a pipe, and part a file from its other names."""
    if _descriptor(path) is not None:
        return False
    try:
        found = path.stat()
    except FileNotFoundError:
        return True
    may_write = os.access(path, os.W_OK) and os.access(path.resolve().parent, os.W_OK)
    return stat.S_ISREG(found.st_mode) and found.st_nlink == 1 and may_write


@contextlib.contextmanager
def _renamed(path: Path) -> Iterator[Path]:
    real = path.resolve()
    draft = real.with_name(f".{uuid.uuid4().hex[:8]}{path.suffix}")
    old = real.stat() if real.exists() else None
    try:
        draft.touch(0o600 if old else 0o666, exist_ok=False)
        yield draft
        with draft.open("ab") as file:
            os.fsync(file.fileno())  # some file systems report a full disk only now
        if old:
            if hasattr(os, "chown"):
                for owner, group in ((-1, old.st_gid), (old.st_uid, -1)):
                    with contextlib.suppress(OSError):  # only root may give a file away
                        os.chown(draft, owner, group)
            with contextlib.suppress(PermissionError):  # a memory stick has no modes
                draft.chmod(stat.S_IMODE(old.st_mode))
        os.replace(draft, real)
    finally:
        with contextlib.suppress(OSError):
            draft.unlink()


@contextlib.contextmanager
def _poured(target: Path | IO[Any]) -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, "draft" + suffix_of(target))
        yield draft
        if not isinstance(target, Path):
            _into_buffer(draft, target)
        elif (descriptor := _descriptor(target)) is not None:
            sys.stdout.flush()
            with open(descriptor, "wb", closefd=False) as file:
                _into_buffer(draft, file)
        elif target.is_file():
            _in_place(draft, target)
        else:
            with target.open("wb") as file:
                _into_buffer(draft, file)


def _in_place(draft: Path, path: Path) -> None:
    """The new content's end is written first, so that a full disk leaves the old file as it was."""
    length = path.stat().st_size
    try:
        with draft.open("rb") as new, path.open("ab") as file:
            new.seek(length)
            shutil.copyfileobj(new, file)
    except BaseException:
        with contextlib.suppress(OSError):
            os.truncate(path, length)
        raise
    with path.open("r+b") as file:
        _into_buffer(draft, file)
        file.truncate()


def _into_buffer(draft: Path, buffer: IO[Any]) -> None:
    if getattr(buffer, "closed", False):
        raise ProcsimError(f"Could not write {name_of(buffer)}: it is closed. Open it again.")
    takes_text = isinstance(buffer, io.TextIOBase) or hasattr(buffer, "encoding")
    try:
        with draft.open(encoding="utf-8-sig") if takes_text else draft.open("rb") as content:
            shutil.copyfileobj(content, buffer)
    except UnicodeError:
        raise ProcsimError(
            f"Could not write {name_of(buffer)}: it is open for text, and cannot hold this. "
            'Open it with "wb", or use io.BytesIO().'
        ) from None
    if hasattr(buffer, "flush"):
        buffer.flush()


def as_text(name: str) -> str:
    """Keep a spreadsheet from running a name as a formula."""
    return "'" + name if name.lstrip()[:1] in ("=", "+", "-", "@") else name


def _flattened(table: DataFrame) -> tuple[DataFrame, list[str]]:
    """The table with any meaningful index as a column, and its headings with their units."""
    units = table.attrs.get("units", {})
    plain = table.index.name is None and table.index.dtype.kind == "i"
    flat = table if plain else table.reset_index(allow_duplicates=True)
    return flat, [heading(str(name), units.get(name)) for name in flat.columns]


def write_csv(table: DataFrame, path: Destination) -> None:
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


def write_workbook(sheets: dict[str, DataFrame], path: Destination) -> None:
    openpyxl = extra("openpyxl", "Writing a workbook")
    flats = {name: _flattened(table) for name, table in sheets.items()}
    if any(len(flat) >= 2**20 or len(header) > 2**14 for flat, header in flats.values()):
        raise ProcsimError(
            f"{name_of(path)}: a sheet holds 1,048,576 rows and 16,384 columns, and this table "
            "has more. Name fewer variables, or write CSV."
        )

    def cell(sheet: Any, value: object) -> object:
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


def write_table(table: DataFrame, path: Destination) -> None:
    """Write a `table`, which is any DataFrame, as CSV or, by the file's suffix, as xlsx.

    `path` may also be an open file or a buffer. The file is written whole or not at all, and
    names in it stay text.
    """
    if not hasattr(table, "columns"):
        if not hasattr(table, "to_frame"):
            raise ModelError(
                f"write_table takes a DataFrame and then a path, and got a {type(table).__name__}."
            )
        table = table.to_frame()
    if suffix_of(path) == ".xlsx":
        write_workbook({"results": table}, path)
    else:
        write_csv(table, path)
