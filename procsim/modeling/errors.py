"""Errors and warnings, and the phrases that their messages share."""

from __future__ import annotations

import contextlib
import difflib
import importlib
import os
import sys
import warnings
from collections.abc import Iterable, Iterator
from contextvars import ContextVar
from typing import Any

_PACKAGE = os.path.dirname(os.path.dirname(__file__)) + os.sep
_COLLECTED: ContextVar[list[str] | None] = ContextVar("collected warnings", default=None)


class ProcsimError(Exception):
    """The base of every error that procsim raises on purpose."""


class ModelError(ProcsimError):
    """What the user wrote cannot be solved as written."""


class UnknownName(ModelError, KeyError):
    """A look-up of a name that does not exist."""

    __str__ = Exception.__str__  # KeyError would quote the message


class UnknownField(ModelError, AttributeError):
    """An attribute that a unit does not have."""


class SolverError(ProcsimError):
    """The numerical solution failed.

    The `message` says where and why, and `run` holds the trajectory so far, if there is one.
    """

    def __init__(self, message: str, run: Any = None) -> None:
        super().__init__(message)
        self.run = run


class ProcsimWarning(UserWarning):
    """A result exists, but deserves a second look."""


@contextlib.contextmanager
def collected_warnings() -> Iterator[list[str]]:
    """Gather the messages of `warn` in place of showing them, in this thread alone.

    `warnings.catch_warnings` would act on every thread.
    """
    messages: list[str] = []
    token = _COLLECTED.set(messages)
    try:
        yield messages
    finally:
        _COLLECTED.reset(token)


def warn(message: str) -> None:
    """Warn, pointing at the user's line rather than at ours."""
    if (messages := _COLLECTED.get()) is not None:
        messages.append(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_code.co_filename.startswith(_PACKAGE):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ProcsimWarning, stacklevel=level)


def listing(items: Iterable[str], most: int = 8) -> str:
    """Join names with commas, cut short so that a message stays on one screen."""
    names = list(items)
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def suggestion(name: object, choices: Iterable[str]) -> str:
    """A sentence that offers the nearest of `choices`, or else lists them."""
    known = list(choices)
    typed = str(name).strip().lower()
    near = [choice for choice in known if choice.lower() == typed]
    near = near or [choice for choice in known if choice.lower().endswith("." + typed)][:3]
    if not near:
        folded = {choice.lower(): choice for choice in known}
        near = [folded[match] for match in difflib.get_close_matches(typed, folded, n=1)]
    if near:
        return f"Did you mean {' or '.join(map(repr, near))}?"
    return f"The choices are {listing(known, 12)}." if known else "There are none to choose from."


def extra(module: str, purpose: str, package: str = "") -> Any:
    """An optional library, or an error that says how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = package or module
        raise ProcsimError(
            f"{purpose} needs {package}. Install it: pip install {package}"
        ) from None
