"""Turns a file's bytes into text."""

from __future__ import annotations

import codecs
import re

from ..modeling.errors import ModelError, warn

_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
]
_DEGREES = {"cp1252": rb"\xb0[CF]\b", "cp850": rb"\xf8[CF]\b", "mac_roman": rb"\xa1[CF]\b"}
_UTF8_FIRST = re.compile(rb"[\0-\x7f]*(?:[\xc2\xc3\xce][\x80-\xbf]|\xe2[\x80-\xbf]{2})")
_ADVICE = 'Save it as UTF-8, or name its encoding, as in ps.read_table(..., encoding="cp1250").'


def decode(raw: bytes, encoding: str | None, origin: str) -> tuple[str, str | None]:
    """The text with plain line ends, and the code page if it had to be guessed."""
    guess = None
    declared = encoding or _evident(raw)
    try:
        text = raw.decode(declared or "utf-8")
    except LookupError:
        raise ModelError(
            f"encoding={encoding!r} is not an encoding that Python knows. Try 'utf-8' or 'cp1252'."
        ) from None
    except UnicodeError as error:
        if declared:
            raise ModelError(
                f"{origin} is cut short, or is not in {declared}: {error}. {_ADVICE}"
            ) from None
        head = raw[:65536]
        guess = next((page for page, sign in _DEGREES.items() if re.search(sign, head)), "cp1252")
        if _UTF8_FIRST.match(head):  # with a stray byte further down, pasted into some remark
            guess = "utf-8"
        text = raw.decode(guess, errors="replace")
    # Loggers pad their files with zeros, and DOS ends them with Ctrl-Z.
    text = text.lstrip("\ufeff").rstrip("\0\x1a")
    if "\0" in text:
        row = text.count("\n", 0, text.index("\0")) + 1
        raise ModelError(
            f"{origin}, row {row}: it holds a zero byte, so the file is damaged or is not text. "
            "Delete that row, or save the data again as CSV or xlsx."
        )
    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    return text, guess


def _evident(raw: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if raw.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows by a zero in every other byte.
    even, odd = raw[:4096:2], raw[1:4096:2]
    for high, low, encoding in ((odd, even, "utf-16-le"), (even, odd, "utf-16-be")):
        if high.count(0) > 0.6 * len(high) and low.count(0) < 0.1 * len(low):
            return encoding
    return None


def check_guess(headers: list[str], guess: str, origin: str) -> None:
    """Digits are the same in every code page, so a wrong guess can only harm names and units."""
    odd = "\ufffd" if guess == "utf-8" else r"[^\0-\x7f°ºµ²³·–]"
    doubtful = [text for text in headers if re.search(odd, text)]
    for text in doubtful:
        if re.search(r"[^\0-\x7f°ºµ²³·–À-ÿ‘’“”€]|[À-ÿ]{3}", text):
            raise ModelError(f"{origin} is not in UTF-8, and a header reads as {text!r}. {_ADVICE}")
    if doubtful:
        warn(
            f"{origin} is not in UTF-8, so it was read as {guess}, which gives the header "
            f"{doubtful[0]!r}. That may be wrong. {_ADVICE}"
        )
