import re
from pathlib import Path

import nbformat
import pytest
from nbclient import NotebookClient

COURSE = Path(__file__).parents[2] / "examples" / "course"
NOTEBOOKS = sorted(COURSE.glob("*.ipynb"))


@pytest.mark.filterwarnings("ignore")  # the client's own; a notebook's show in its output
@pytest.mark.parametrize("path", NOTEBOOKS, ids=lambda path: path.stem)
def test_a_notebook_runs_with_no_warning_and_draws(path, tmp_path, monkeypatch):
    monkeypatch.delenv("MPLBACKEND", raising=False)
    notebook = nbformat.read(path, as_version=4)
    NotebookClient(notebook, timeout=300, resources={"metadata": {"path": tmp_path}}).execute()
    outputs = [output for cell in notebook.cells for output in cell.get("outputs", [])]
    assert not [output.text for output in outputs if "Warning" in output.get("text", "")]
    plots = sum(bool(re.search(r"\.plot|plt\.", cell.source)) for cell in notebook.cells)
    assert sum("image/png" in output.get("data", {}) for output in outputs) == plots > 0


def test_the_index_lists_every_notebook():
    index = (COURSE / "README.md").read_text(encoding="utf-8")
    assert [path.name in index for path in NOTEBOOKS] == [True] * 8
