"""Sphinx's settings for the manual. docs/contributing.md has the command that builds it.

The pages are plain Markdown, which must also read well in the repository. So whatever only the site
needs, such as its sidebar, is added here as each page is read.
"""

import re
from pathlib import Path

from docutils import nodes
from sphinx.addnodes import pending_xref
from sphinx.application import Sphinx
from sphinx.util import logging

project = "procsim"
extensions = ["myst_parser"]

# The source folder is the whole repository, so that a relative link means the same in both places.
root_doc = "docs/index"
include_patterns = ["README.md", "docs/**.md", "examples/**.md"]
exclude_patterns = [".*", "**/.*", "build", "dist", "out", "procsim", "tests", "*venv*"]
myst_heading_anchors = 4
highlight_language = "none"
smartquotes = False  # they would turn --out into a dash, and take a third of the build's time

html_theme = "furo"
html_title = "procsim"
html_static_path = ["static"]
html_css_files = ["manual.css"]
html_copy_source = html_show_copyright = html_use_index = False

LISTED_PAGE = re.compile(r"^\| \[([^\]]+)\]\(([^)#]+)\.md\)", re.MULTILINE)
SCRIPT = re.compile(r"^Script: \[`(\w+)`\]\(([^)]+\.py)\)$", re.MULTILINE)
FOREIGN = re.compile(r"""(?:\bsrc=|<link[^>]*href=|url\(|@import )["']?((?:https?:)?//[^"')]+)""")


def sidebar(text: str, captioned: bool) -> str:
    """A hidden table of contents for each section of an index, from the pages that it lists."""
    trees = []
    for section in re.split(r"^## ", text, flags=re.MULTILINE):
        if pages := LISTED_PAGE.findall(section):
            caption = [f":caption: {section.splitlines()[0]}"] * captioned
            entries = [f"{title} <{page}>" for title, page in pages]
            trees.append("\n".join(["```{toctree}", ":hidden:", *caption, "", *entries, "```"]))
    return "\n\n".join(trees)


def complete_page(app: Sphinx, name: str, source: list[str]) -> None:
    folded = (
        "<details><summary>Script: <code>\\1</code></summary>\n\n"
        "```{literalinclude} \\2\n:language: python\n```\n\n</details>"
    )
    source[0] = SCRIPT.sub(folded, source[0])
    if name.endswith("/index"):
        source[0] += "\n" + sidebar(source[0], captioned=name == root_doc)
    elif name.startswith("examples/"):
        app.env.metadata[name]["orphan"] = True  # a course need not list its own pages in an index


def unlink_folders(app: Sphinx, tree: nodes.document) -> None:
    """A repository can show a folder and a site cannot, so such a link becomes its text."""
    here = Path(app.env.doc2path(app.env.docname)).parent
    for link in list(tree.findall(pending_xref)):
        if link["reftype"] == "myst" and not link.get("refdomain"):
            target = link["reftarget"]
            if target and (here / target).is_dir():
                link.replace_self(link.children)


def finish(app: Sphinx, error: Exception | None) -> None:
    """Lead the site's top to its first page, and warn of anything loaded from another host."""
    if error or app.builder.format != "html":
        return
    out = Path(app.outdir)
    redirect = f'<!DOCTYPE html><meta http-equiv="refresh" content="0; url={root_doc}.html">\n'
    (out / "index.html").write_text(redirect, encoding="utf-8")
    for path in [*out.rglob("*.html"), *out.rglob("*.css")]:
        for address in FOREIGN.findall(path.read_text(encoding="utf-8")):
            logging.getLogger(__name__).warning(f"{path.name} loads {address} from another host")


def setup(app: Sphinx) -> None:
    app.connect("source-read", complete_page)
    app.connect("doctree-read", unlink_folders)
    app.connect("build-finished", finish)
