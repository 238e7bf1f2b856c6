"""Runs the courses' notebooks, and saves them with their outputs.

    pip install -e ".[notebooks]"
    python tests/support/renew_notebooks.py [NOTEBOOK ...]

With no arguments it renews them all. A notebook that fails or warns is left as it was.
"""

import base64
import io
import os
import sys
from pathlib import Path

import nbformat
from nbclient import NotebookClient
from nbclient.exceptions import CellExecutionError
from PIL import Image

ROOT = Path(__file__).resolve().parents[2]
COLOURS = 128  # enough for smooth lines, in a third of the space
METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def shrunk(png: str) -> str:
    """The same picture with a palette, and with no note of what drew it."""
    picture = Image.open(io.BytesIO(base64.b64decode(png))).convert("RGB")
    small = io.BytesIO()
    picture.quantize(COLOURS, Image.Quantize.MAXCOVERAGE).save(small, "png", optimize=True)
    return base64.b64encode(small.getvalue()).decode()


def renew(path: Path) -> str | None:
    """Returns what went wrong, if anything did."""
    notebook = nbformat.read(path, as_version=4)
    client = NotebookClient(
        notebook,
        record_timing=False,
        coalesce_streams=True,
        resources={"metadata": {"path": path.parent}},
    )
    try:
        client.execute()
    except CellExecutionError as error:
        return str(error)
    notebook.metadata = nbformat.from_dict(METADATA)
    for cell in notebook.cells:
        cell.metadata = {}
        for output in cell.get("outputs", []):
            if output.get("name") == "stderr":
                return output.text
            if "image/png" in output.get("data", {}):
                output.data["image/png"] = shrunk(output.data["image/png"])
    nbformat.write(notebook, path)
    return None


def main() -> int:
    os.environ.pop("MPLBACKEND", None)  # another backend would keep the plots out of the notebook
    os.environ["PYTHONPATH"] = str(ROOT)  # this checkout, whichever procsim is installed
    paths = [Path(name) for name in sys.argv[1:]] or sorted(ROOT.glob("examples/*/*.ipynb"))
    failed = False
    for path in paths:
        fault = renew(path)
        print(f"{path.parent.name}/{path.name}: {fault or 'renewed'}", flush=True)
        failed |= fault is not None
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
