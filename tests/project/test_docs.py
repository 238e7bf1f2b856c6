"""The manual's code runs, its messages are the real ones, and its links lead somewhere.

The Python blocks of a page share a namespace. A block with the comment `# raises SomeError` or
`# warns` must do so, with the message in the text block after it, numbers aside. In the tutorial, a
text block after any other code is what that code prints, numbers and all.
"""

import re
import runpy
import tomllib
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

import procsim as ps
from procsim.modeling.dimensions import unit_faults

ROOT = Path(__file__).parents[2]
README = ROOT / "README.md"
INDEX = ROOT / "docs" / "index.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]
TUTORIAL = ROOT / "docs" / "tutorial.md"
REFERENCE = sorted(ROOT.glob("docs/reference/*.md"))
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
BLOCK = re.compile(r"^```python\n(.*?)^```\n(?:\n```text\n(.*?)^```)?", re.DOTALL | re.MULTILINE)
FENCED = re.compile(r"^```.*?^```", re.DOTALL | re.MULTILINE)


def each(paths):
    return pytest.mark.parametrize("path", paths, ids=lambda path: path.name)


def read(path):
    return path.read_text(encoding="utf-8")


def wording(message):
    return re.sub(r"-?\d[\d.]*(e[-+]?\d+)?", "0", message).split()


def anchors(path):
    headings = re.findall(r"^#+ (.+)", FENCED.sub("", read(path)), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plt, "show", lambda: None)
    plt.close("all")
    yield
    plt.close("all")


@each([page for page in PAGES if BLOCK.search(read(page))])
@pytest.mark.filterwarnings("error")
def test_the_code_of_a_page_runs(path, capsys):
    text, namespace = read(path), {"__name__": "__main__"}
    for block in BLOCK.finditer(text):
        # Padded, so that a traceback has the page's own line numbers.
        code = compile("\n" * text.count("\n", 0, block.start(1)) + block[1], str(path), "exec")
        fault = re.search(r"# (?:raises (\w+)|warns)$", block[1], re.MULTILINE)
        if not fault:
            exec(code, namespace)
            if path == TUTORIAL:
                assert capsys.readouterr().out == (block[2] or "")
            continue
        with pytest.raises(getattr(ps, fault[1] or "ProcsimWarning")) as caught:
            exec(code, namespace)
        if block[2]:
            assert wording(block[2]) == wording(str(caught.value)), str(caught.value)


@each(EXAMPLES)
@pytest.mark.filterwarnings("error")
def test_an_example_ends_in_a_plot(path):
    names = runpy.run_path(str(path), run_name="__main__")
    assert any(axis.lines for axis in plt.gcf().axes)
    for system in (each._system for each in names.values() if isinstance(each, ps.Model)):
        assert not list(unit_faults(system.equations, system))


@each([*PAGES, *REFERENCE])
def test_relative_links_resolve(path):
    prose = re.sub(r"`[^`\n]*`", "", FENCED.sub("", read(path)))
    broken = []
    for link in re.findall(r"\]\((?!\w+:)([^)\s]+)\)", prose):
        name, _, anchor = link.partition("#")
        target = path.parent / name if name else path
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    assert not broken


def test_the_index_lists_every_page():
    unlisted = [page.name for page in PAGES[1:] if f"({page.name})" not in read(INDEX)]
    assert unlisted == [INDEX.name]


def test_the_gallery_shows_every_ready_flowsheet():
    gallery = read(ROOT / "docs" / "gallery.md")
    names = [path.stem for path in ROOT.glob("flowsheets/[!_]*.py")]
    links = [f"/{name}.{kind})" for name in names for kind in ("py", "png", "svg")]
    assert names and [link for link in links if link not in gallery] == []


def test_every_image_is_shown_on_some_page():
    manual = "\n".join(map(read, PAGES))
    images = [
        path.relative_to(ROOT / "docs").as_posix() for path in ROOT.glob("docs/images/**/*.*")
    ]
    assert images and [image for image in images if f"{image})" not in manual] == []


def test_the_readme_lists_every_extra():
    extras = tomllib.loads(read(ROOT / "pyproject.toml"))["project"]["optional-dependencies"]
    assert [name for name in extras if f'".[{name}]"' not in read(README)] == []


def test_the_manual_mentions_every_public_name():
    manual = "\n".join(map(read, PAGES))
    assert [name for name in ps.__all__ if not re.search(rf"(ps\.|`){name}\b", manual)] == []


def test_every_unit_and_block_has_an_example():
    scripts = "\n".join(map(read, EXAMPLES))
    kinds = {name: getattr(ps, name) for name in ps.__all__ if name != "Unit"}
    units = [n for n, kind in kinds.items() if isinstance(kind, type) and issubclass(kind, ps.Unit)]
    assert [name for name in units if f"ps.{name}(" not in scripts] == []


def test_ci_runs_the_readmes_test_command():
    command = next(line for line in read(README).splitlines() if line.endswith("/pytest"))
    assert command in read(ROOT / ".ci" / "run").splitlines()


def test_ci_builds_the_site_as_the_guide_for_contributors_does():
    guide = read(ROOT / "docs" / "contributing.md").splitlines()
    command = next(line for line in guide if "sphinx-build" in line)
    assert command in read(ROOT / ".ci" / "run").splitlines()


def test_no_page_installs_the_unrelated_package_of_our_name():
    assert not [page for page in PAGES if re.search(r"pip install \W?procsim(?!-)", read(page))]


def test_the_page_of_parts_names_each_of_them():
    page = (ROOT / "docs" / "parts.md").read_text(encoding="utf-8")
    rows = [line.split("|")[1] for line in page.splitlines() if line.startswith("| `")]
    assert set(re.findall(r"`(\w+)`", " ".join(rows))) == set(ps.parts.__all__)
