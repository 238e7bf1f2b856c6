"""Finds a flowsheet by name or path, and runs it as the script that it is."""

from __future__ import annotations

import ast
import contextlib
import runpy
import sys
import traceback
from importlib import resources
from pathlib import Path
from typing import Any

from ..model import Model
from ..modeling.errors import ProcsimError, listing, suggestion
from ..results.reading import UnitsGiven
from ..results.run import Run
from ..results.snapshot import SteadyState
from .live import Live


def ready_flowsheets() -> dict[str, Path]:
    folder = Path(str(resources.files("procsim.flowsheets")))
    return {path.stem: path for path in sorted(folder.glob("[!_]*.py"))}


def summary(path: Path) -> str:
    """The first line of a script's docstring."""
    docstring = ast.get_docstring(ast.parse(path.read_text(encoding="utf-8")))
    return (docstring or "").partition("\n")[0]


def locate(name: str) -> Path:
    ready = ready_flowsheets()
    if name in ready:
        return ready[name]
    path = Path(name)
    if path.is_file():
        return path
    if path.suffix or len(path.parts) > 1:
        raise ProcsimError(f"There is no file {name}. Check the path, or see `procsim list`.")
    raise ProcsimError(f"There is no ready flowsheet named {name!r}. " + suggestion(name, ready))


def execute(path: Path, run_name: str = "__main__") -> dict[str, Any]:
    """Run a script as Python itself would, and return the names that it defines.

    Under another `run_name`, it skips its `if __name__ == "__main__":` part.
    """
    folder, arguments = str(path.resolve().parent), sys.argv
    sys.path.insert(0, folder)
    sys.argv = [str(path)]
    try:
        return runpy.run_path(str(path), run_name=run_name)
    finally:
        sys.argv = arguments
        with contextlib.suppress(ValueError):
            sys.path.remove(folder)


def plant_of(names: dict[str, object], path: Path) -> Model:
    models = {name: item for name, item in names.items() if isinstance(item, Model)}
    if "plant" in models or len(set(map(id, models.values()))) == 1:
        return models.get("plant") or next(iter(models.values()))
    raise ProcsimError(
        f"{path.name} defines several models ({listing(models)}). Name the one to run `plant`."
        if models
        else f"{path.name} defines no Flowsheet or Model. Write plant = ps.Flowsheet(...) in it."
    )


def start_of(names: dict[str, object]) -> SteadyState | str | None:
    """What the script calls `start`, if that is where a run can begin. It may mean much else."""
    start = names.get("start")
    if isinstance(start, SteadyState) or (isinstance(start, str) and start == "steady"):
        return start
    return None


def trends_of(names: dict[str, object]) -> list[object]:
    trends = names.get("trends")
    return list(trends) if isinstance(trends, list | tuple) else []


def live_of(names: dict[str, Any], path: Path, units: UnitsGiven | None = None) -> Live:
    plant, events = plant_of(names, path), names.get("events") or ()
    return Live(plant, events, units, names.get("__doc__"), start_of(names), trends_of(names))


def plant_behind(run: Run, names: dict[str, object], path: Path) -> Model:
    """The model of a script that made this run."""
    models = (item for item in names.values() if isinstance(item, Model))
    return next((m for m in models if m._dae is run._trajectory.dae), None) or plant_of(names, path)


def described(error: BaseException, path: Path | None) -> str:
    """An error in one message, with the line of the user's script that led to it."""
    text = str(error) if isinstance(error, ProcsimError) else f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if path and frame.filename == str(path)]
    return f"{path.name}, line {own[-1].lineno}: {text}" if own and path else text
