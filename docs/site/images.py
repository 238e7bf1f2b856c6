"""Renews the manual's plots and diagrams: all of them, or those of the pages and plants named.

    python docs/site/images.py
    python docs/site/images.py tutorial blowdown

The images are committed, so that the site builds without running a simulation.
"""

import contextlib
import io
import re
import runpy
import sys
import tempfile
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt
from PIL import Image

import procsim as ps

ROOT = Path(__file__).resolve().parents[2]
IMAGES = ROOT / "docs" / "images"
PAGES = {"README": ROOT / "README.md", "tutorial": ROOT / "docs" / "tutorial.md"}
PLANTS = {path.stem: path for path in sorted(ROOT.glob("flowsheets/[!_]*.py"))}
WITH_VALUES = "recycle_plant"  # the diagram of docs/views.md
DPI = 100
COLOURS = 64  # a plot looks the same with these, in a third of the bytes


def keep(drawn: Path, target: Path) -> None:
    target.parent.mkdir(parents=True, exist_ok=True)
    if drawn.suffix == ".svg":
        target.write_bytes(drawn.read_bytes())
    else:
        with Image.open(drawn) as image:
            few = image.convert("RGB").quantize(COLOURS, Image.Quantize.MAXCOVERAGE)
        few.save(target, optimize=True)
    print(f"{target.relative_to(ROOT)}: {target.stat().st_size / 1000:.0f} kB")


def draw_page(page: Path) -> None:
    """Run a page's code, and keep each file that it saves under the name of one of its images."""
    text = page.read_text(encoding="utf-8")
    blocks = re.findall(r"^```python\n(.*?)^```", text, re.DOTALL | re.MULTILINE)
    code = "\n".join(block for block in blocks if "# raises" not in block)
    with contextlib.redirect_stdout(io.StringIO()):
        exec(code, {"__name__": "__main__"})
    for link in re.findall(r"!\[[^\]]*\]\(([^)]+)\)", text):
        if (drawn := Path(Path(link).name)).exists():
            keep(drawn, page.parent / link)


def draw_plant(script: Path) -> None:
    """Keep a ready flowsheet's own plot, and its diagram."""
    names = runpy.run_path(str(script), run_name="__main__")
    plot, diagram = Path(f"{script.stem}.png"), Path(f"{script.stem}.svg")
    plt.gcf().savefig(plot)
    ps.diagram(names["plant"]).save(diagram)
    for drawn in (plot, diagram):
        keep(drawn, IMAGES / "gallery" / drawn.name)
    if script.stem == WITH_VALUES:
        ps.diagram(names["plant"], names["run"], units=["degC", "bar", "h"]).save(diagram)
        keep(diagram, IMAGES / "diagram.svg")


if __name__ == "__main__":
    known = [*PAGES, *PLANTS]
    if unknown := [name for name in sys.argv[1:] if name not in known]:
        sys.exit(f"There are no images of {unknown[0]!r}. Choose among {', '.join(known)}.")
    matplotlib.use("Agg")
    matplotlib.rcParams["savefig.dpi"] = DPI
    for name in sys.argv[1:] or known:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            draw_page(PAGES[name]) if name in PAGES else draw_plant(PLANTS[name])
        plt.close("all")
