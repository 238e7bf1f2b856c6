"""The `procsim` command."""

from __future__ import annotations

import os
import sys
import warnings
from pathlib import Path
from typing import Annotated, Any, NoReturn

import numpy as np
import typer

from ..engine.runs import OBSERVER
from ..modeling.errors import ProcsimError, counted, extra
from ..modeling.expression import TIME
from ..modeling.quantities import with_unit
from ..results.files import replacing
from ..results.run import Run, describe_defaults
from ..views.report import report as write_report
from . import scripts, server
from .progress import Follower

app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
Source = Annotated[str, typer.Argument(metavar="NAME_OR_FILE.py", show_default=False)]

_MOST_LINES = 8


@app.callback()
def procsim() -> None:
    """A dynamic simulator for chemical processes."""


@app.command("list")
def list_flowsheets() -> None:
    """List the ready flowsheets."""
    ready = scripts.ready_flowsheets()
    for name, path in ready.items():
        print(f"{name:{max(map(len, ready))}}  {scripts.summary(path)}")


@app.command()
def show(name: Source) -> None:
    """Print a ready flowsheet's source, to copy and change."""
    try:
        print(scripts.locate(name).read_text(encoding="utf-8"), end="")
    except (ProcsimError, OSError, UnicodeError) as error:
        _fail(scripts.described(error, None))


@app.command()
def run(
    name: Source,
    out: Annotated[Path, typer.Option(help="The folder for the table and the plot.")] = Path("out"),
    until: Annotated[
        str | None, typer.Option(help='How long to run a file that only builds a plant: "2 h".')
    ] = None,
    report: Annotated[bool, typer.Option("--report", help="Write an HTML report too.")] = False,
) -> None:
    """Run a ready flowsheet or a script, and write its last run as CSV and PNG."""
    os.environ["MPLBACKEND"] = "Agg"
    follower, path = Follower(), None
    token = OBSERVER.set(follower)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            warnings.filterwarnings("ignore", ".*non-interactive.*")
            path = scripts.locate(name)
            _make_folder(out)
            names = scripts.execute(path)
            result = _simulate(names, path, until, follower)
            _say(_summary(path.stem, result))
            _write(result, out / path.stem)
            if report:
                plant = scripts.plant_behind(result, names, path)
                _say(f"wrote {write_report(plant, result, out / f'{path.stem}.html')}")
    except (Exception, KeyboardInterrupt) as error:
        follower.close()
        interrupted = isinstance(error, KeyboardInterrupt)
        message = "Interrupted." if interrupted else scripts.described(error, path)
        _fail(message + _keep_partial(error, out, path), 130 if interrupted else 1)
    finally:
        OBSERVER.reset(token)


@app.command()
def serve(
    name: Source,
    host: Annotated[str, typer.Option(help="0.0.0.0 lets other machines in.")] = "127.0.0.1",
    port: Annotated[
        int | None, typer.Option(min=0, max=65535, help="By default the first free from 8080.")
    ] = None,
    units: Annotated[str, typer.Option(help="Units to show, such as bar,degC,min.")] = "",
) -> None:
    """Serve a plant as a live page, with faceplates, trends and sliders."""
    os.environ["MPLBACKEND"] = "Agg"
    path = None
    try:
        extra("nicegui", "The live page")
        with warnings.catch_warnings():
            warnings.showwarning = _show_warning
            path = scripts.locate(name)
            names = scripts.execute(path, run_name="__live__")
            listed = [unit.strip() for unit in units.split(",") if unit.strip()]
            live = scripts.live_of(names, path, listed)
        port = server.free_port(host, port)
    except Exception as error:
        _fail(scripts.described(error, path))
    if live.no_diagram:
        _show_warning(live.no_diagram)
    server.serve(live, path.stem, host, port)


def _make_folder(out: Path) -> None:
    try:
        out.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise ProcsimError(f"--out {out} cannot be made a folder: {error.strerror}.") from None


def _simulate(names: dict[str, Any], path: Path, until: str | None, follower: Follower) -> Run:
    if until is not None:
        plant, events = scripts.plant_of(names, path), names.get("events", ())
        result = plant.simulate(until, events=events, start=scripts.start_of(names))
        if trends := scripts.trends_of(names):
            result.plot(*trends)
        return result
    if follower.run is None:
        scripts.plant_of(names, path)
        raise ProcsimError(
            f'{path.name} builds a plant but does not run it. Add --until "1 h", or end the file '
            'with run = plant.simulate("1 h").'
        )
    return follower.run


def _metal_temperatures(result: Run) -> list[str]:
    """The extremes of each vessel's wall, over both its zones and both its faces."""
    lines, named = [], result._system.named
    for vessel in (name.rpartition(".")[0] for name in named if name.endswith(".wet_wall_outer_T")):
        faces = [
            f"{vessel}.{zone}_wall{face}_T" for zone in ("dry", "wet") for face in ("", "_outer")
        ]
        T = np.array([result[face] for face in faces])
        face, row = np.unravel_index(T.argmin(), T.shape)
        lines.append(
            f"  coldest metal: {faces[face]} = {T.min():.1f} K ({T.min() - 273.15:.1f} °C) at "
            f"{result.t[row]:.5g} s; hottest {T.max():.1f} K"
        )
    return lines


def _summary(name: str, result: Run) -> str:
    system, stats, units = result._system, result.stats, result._units()
    lines = [
        f"{name}: ran to {with_unit(*units.apply(TIME, result.t[-1]))} in "
        f"{counted(stats['steps'], 'step')} ({stats['seconds']:.2f} s), with "
        f"{counted(stats['events'], 'event')}"
    ]
    for time, what in result._log[:_MOST_LINES]:
        lines.append(f"  at {with_unit(*units.apply(TIME, time))}: {what}")
    for item in result._featured()[: 2 * _MOST_LINES]:
        (first, last), unit = units.apply(item, result[item][[0, -1]])
        lines.append(f"  {item}: {first:.7g} -> {with_unit(last, unit)}")
    lines += _metal_temperatures(result)
    if system.ledger:
        lines.append(
            f"  largest relative error of a balance: {result.balance()['error'].max():.1e}"
        )
    return "\n".join(lines + describe_defaults(result._defaults, result._system))


def _write(result: Run, stem: Path) -> None:
    table, picture = (stem.with_name(stem.name + suffix) for suffix in (".csv", ".png"))
    figure = result._figure or result.plot()
    with replacing(picture) as draft:
        figure.savefig(draft, dpi=130)
        result.to_csv(table)
    _say(f"wrote {table} and {picture}")


def _say(text: str) -> None:
    """A reader that has left, as `head` does, must not keep the files from being written."""
    try:
        print(text, flush=True)
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _keep_partial(error: BaseException, out: Path, path: Path | None) -> str:
    partial = getattr(error, "run", None)
    if not isinstance(partial, Run) or path is None:
        return ""
    target = out / f"{path.stem}-partial.csv"
    try:
        with warnings.catch_warnings(action="ignore"):
            partial.to_csv(target)
    except ProcsimError as second:
        return f"\n{second}"
    return f"\nThe run so far is in {target}."


def _show_warning(message: Warning | str, *_: object, **__: object) -> None:
    print(f"warning: {message}", file=sys.stderr)


def _fail(message: str, code: int = 1) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    raise typer.Exit(code)


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")  # a narrow code page must not end a run
    app(prog_name="procsim")
