"""Follows the runs of a script: shows how far a long one has come, and keeps the last."""

from __future__ import annotations

import sys
import time
from typing import TYPE_CHECKING

from ..engine.runs import Observer
from ..results.run import Run

if TYPE_CHECKING:
    from tqdm import tqdm

_PATIENCE = 1.0  # s before anything is shown


class Follower(Observer):
    def __init__(self) -> None:
        self.run: Run | None = None
        self._next: float | None = None
        self._bar: tqdm | None = None

    def progress(self, fraction: float) -> None:
        now = time.monotonic()
        self._next = self._next or now + _PATIENCE
        if now < self._next:
            return
        if not sys.stderr.isatty():
            self._next = now + 5 * _PATIENCE
            print(f"simulating: {fraction:.0%}", file=sys.stderr, flush=True)
            return
        self._next = now + 0.1
        if self._bar is None:
            from rich.console import Console
            from rich.progress import Progress

            console = Console(stderr=True)
            self._bar = Progress(console=console, transient=True, redirect_stdout=False)
            self._task = self._bar.add_task("simulating", total=1.0)
            self._bar.start()
        self._bar.update(self._task, completed=fraction)

    def finished(self, run: Run) -> None:
        self.run = run
        self.close()

    def close(self) -> None:
        if self._bar is not None:
            self._bar.stop()
        self._bar = self._next = None
