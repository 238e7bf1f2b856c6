"""Shows a unit's fields to `help()`, `inspect.signature` and editors, as its keywords."""

from __future__ import annotations

import inspect
import textwrap
from collections.abc import Callable, Mapping
from typing import Annotated

from .fields import REQUIRED, Field, Variable

_Parameter = inspect.Parameter
_WIDTH = 92


def signature_of(
    init: Callable[..., None], fields: Mapping[str, Field[object]]
) -> inspect.Signature:
    """That of a unit's `__init__`, with the fields in place of its other keywords."""
    own = list(inspect.signature(init).parameters.values())[1:]
    if not own or own[-1].kind is not _Parameter.VAR_KEYWORD:
        return inspect.Signature(own)
    named = {parameter.name for parameter in own}
    keywords = [_keyword(f) for name, f in fields.items() if f.is_argument and name not in named]
    leading = [_positional(p, fields[p.name]) if p.name in fields else p for p in own[:-1]]
    return inspect.Signature([*leading, *keywords])


def _positional(own: inspect.Parameter, field: Field[object]) -> inspect.Parameter:
    """A field that the `__init__` itself names, so that it can be given by its place."""
    default = _Parameter.empty if field.default is REQUIRED else own.default
    return _keyword(field).replace(kind=own.kind, default=default)


def _keyword(field: Field[object]) -> inspect.Parameter:
    kind, unit = field.describe()
    notes = tuple(note for note in (unit, field.doc) if note)
    default = None if callable(field.default) else field.default
    return _Parameter(
        field.name,
        _Parameter.KEYWORD_ONLY,
        default=_Parameter.empty if default is REQUIRED else default,
        annotation=Annotated[(kind, *notes)] if notes else kind,
    )


def documented(doc: str | None, fields: Mapping[str, Field[object]]) -> str:
    """A unit's docstring, followed by its arguments and its variables."""
    lines = [inspect.cleandoc(doc or "")]
    arguments = [field for field in fields.values() if field.is_argument]
    variables = [f for f in fields.values() if isinstance(f, Variable) and not f.is_argument]
    for title, members in (("Arguments", arguments), ("Variables", variables)):
        lines += ["", f"{title}:", *map(_entry, members)] if members else []
    return "\n".join(lines).strip()


def _entry(field: Field[object]) -> str:
    default, notes = field.default, [field.describe()[1]]
    if default is REQUIRED:
        notes.append("required")
    elif default is not None and default != () and not callable(default):
        notes.append(
            f"by default {default:g}" if type(default) is float else f"by default {default!r}"
        )
    head = field.name + (f" ({'; '.join(filter(None, notes))})" if any(notes) else "")
    text = f"{head}: {field.doc}" if field.doc else head
    return textwrap.fill(text, _WIDTH, initial_indent=" " * 4, subsequent_indent=" " * 8)
