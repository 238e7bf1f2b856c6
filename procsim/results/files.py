"""Writes files whole or not at all."""

from __future__ import annotations

import contextlib
import os
import uuid
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from ..modeling.errors import ProcsimError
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


def write_csv(table: Any, path: str | os.PathLike[str]) -> None:
    units = table.attrs["units"]
    flat = table.reset_index()
    header = [as_text(heading(name, units[name])) for name in flat.columns]
    # Excel needs a byte-order mark to read anything beyond ASCII.
    encoding = "utf-8" if "".join(header).isascii() else "utf-8-sig"
    with replacing(path) as draft:
        flat.to_csv(draft, header=header, index=False, encoding=encoding)
