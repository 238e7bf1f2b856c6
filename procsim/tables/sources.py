"""Opens a file, a buffer or a DataFrame, and hands it to the reader of its format."""

from __future__ import annotations

import os
from pathlib import Path

from ..modeling.errors import ModelError, suggestion
from .cells import MOST_BYTES, Sheet, require_within
from .delimited import read_delimited
from .frames import read_frame
from .options import Options
from .workbook import read_workbook


def read_sheet(source: object, options: Options) -> Sheet:
    import pandas as pd

    if isinstance(source, pd.DataFrame):
        return read_frame(source)
    if isinstance(source, str | os.PathLike):
        origin, raw = str(source), _content(Path(source))
    elif hasattr(source, "read"):
        origin, raw = str(getattr(source, "name", "The buffer")), source.read(MOST_BYTES + 1)
        raw = raw.encode(options.encoding or "utf-8") if isinstance(raw, str) else raw
    else:
        raise ModelError(
            f"Data must be a file's path or a DataFrame, and got a {type(source).__name__}. For "
            'arrays, use pandas.DataFrame({"t": times, "T": values}).'
        )
    require_within(origin, len(raw), MOST_BYTES, "bytes or more")
    # The content decides, since exports often carry the wrong extension.
    if raw.startswith(b"PK\x03\x04"):
        return read_workbook(raw, origin, options.sheet, options.header)
    if raw.startswith(b"\xd0\xcf\x11\xe0"):
        raise ModelError(
            f"{origin} is an old xls workbook, or one with a password. Save it as xlsx with no "
            "password, or as CSV."
        )
    if options.sheet is not None:
        raise ModelError(f"{origin} is a text file, which has no sheets. Leave out sheet=.")
    return read_delimited(raw, origin, options)


def _content(given: Path) -> bytes:
    try:
        path = Path(os.path.expanduser(given))
        require_within(str(given), path.stat().st_size, MOST_BYTES, "bytes")
        with path.open("rb") as file:
            return file.read(MOST_BYTES + 1)  # a pipe states no size
    except FileNotFoundError:
        files = [each.name for each in path.parent.glob("*") if each.suffix == path.suffix]
        hint = suggestion(path.name, files) if files else "Check the path."
        raise ModelError(f"There is no file {path.absolute()}. {hint}") from None
    except (OSError, ValueError) as error:
        raise ModelError(
            f"Could not read {str(given)[:200]}: {getattr(error, 'strerror', error)}. Give the "
            "path of a CSV, TSV or xlsx file that no other program has locked."
        ) from None
