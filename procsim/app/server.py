"""Serves the live page."""

from __future__ import annotations

import contextlib
import socket

from ..modeling.errors import ProcsimError
from .live import Live


def free_port(host: str, port: int | None) -> int:
    """The port asked for, or else the first free one from 8080."""
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    for candidate in range(8080, 8100) if port is None else [port]:
        try:
            with socket.create_server((host, candidate), family=family) as trial:
                return trial.getsockname()[1]
        except OSError as error:
            reason = (error.strerror or str(error)).partition(" (")[0]
    raise ProcsimError(
        f"Cannot listen on {host}, port {candidate}: {reason}. Give another --port or --host."
    )


def serve(live: Live, title: str, host: str, port: int) -> None:
    """Run until interrupted."""
    from nicegui import app, ui

    from .page import Page

    @ui.page("/")
    def index() -> None:
        Page(live, title)

    address = f"http://{f'[{host}]' if ':' in host else host}:{port}"
    app.on_startup(lambda: print(f"{title} is at {address} (Ctrl+C stops it)", flush=True))
    with contextlib.suppress(KeyboardInterrupt):
        ui.run(
            host=host,
            port=port,
            title="procsim",
            reload=False,
            show=False,
            show_welcome_message=False,
            reconnect_timeout=30,  # a tab keeps its plant through a short break in the network
            message_history_length=200,
        )
