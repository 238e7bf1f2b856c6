"""Writes docs/reference/ from the docstrings and fields. Run it after changing any of them."""

from __future__ import annotations

import re
import textwrap
from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from pathlib import Path

import api

import procsim as ps

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Written by docs/site/reference.py. Change the docstrings, and run that. -->"
WIDTH = 80  # of a signature, which must fit the site's column


@dataclass
class Page:
    """`modules` are the beginnings of the modules whose public names it takes."""

    file: str
    title: str
    opening: str
    modules: tuple[str, ...] = ()
    prefix: str = "ps."
    entries: list[api.Entry] = field(default_factory=list)


def outline() -> list[Page]:
    pages = [
        Page(
            "models",
            "Models and flowsheets",
            "What you build and run, and the errors that it can raise. "
            "[Flowsheet basics](../flowsheet.md) and [Equations and events](../equations.md) "
            "show them in use.",
            ("model", "modeling.errors", "flowsheet.flowsheet", "flowsheet.drawing"),
        ),
        Page(
            "events",
            "Events and functions",
            "What happens during a run, and the functions that equations are written with. "
            "[Equations and events](../equations.md#events) has their rules.",
            ("modeling.events", "modeling.functions", "tables.profile"),
        ),
        Page(
            "fluids",
            "Fluids and reactions",
            "What flows, and how it reacts. [Fluids](../fluids.md) helps to choose a model, and "
            "[Reactions](../reactions.md) has examples of rate laws.",
            ("properties",),
        ),
        Page(
            "equipment",
            "Equipment",
            "Each unit takes a name first, then a fluid if its call below shows one, and the rest "
            "by keyword. Each also takes `initial=`, a dict of its variables' values at the start. "
            "A numeric argument is a parameter, which events and controllers can change. "
            "[Basic units](../units.md) leads to each unit's equations, and "
            "[examples/](../../examples) has a script for each.",
            ("equipment", "parts"),
        ),
        Page(
            "control",
            "Control blocks",
            "Each block takes a name first, and is listed in a flowsheet beside the chains of "
            "units. [Control](../control.md) shows them in use.",
            ("control",),
        ),
        Page(
            "analysis",
            "Analysis, files and views",
            "The functions that study a model, read and write its data, and show it. See "
            "[Analysis](../analysis.md), [Files](../files.md) and "
            "[Diagrams and reports](../views.md).",
            ("analysis", "tables", "results", "views"),
        ),
        Page(
            "results",
            "Results",
            "What runs, steady states and analyses return. You never make these yourself. "
            "[Flowsheet basics](../flowsheet.md#results) shows how to read a run.",
            prefix="",
            entries=api.results(),
        ),
        Page(
            "methods",
            "Methods",
            "The values of `simulate(method=...)`. [Integration methods](../methods.md) explains "
            "them.",
            prefix="ps.methods.",
            entries=api.named_in(ps.methods),
        ),
        Page(
            "units",
            "Units of your own",
            "The base class and the fields that a unit declares. "
            "[Writing your own unit](../own-unit.md) goes through them.",
            ("flowsheet", "modeling.vector"),
        ),
        Page(
            "parts",
            "Parts",
            "The pieces that units are built from. [Parts](../parts.md) groups them by their job. "
            "These arguments mean the same wherever a description does not say otherwise:\n\n"
            + glossary(api.COMMON_TO_PARTS),
            prefix="ps.parts.",
            entries=api.named_in(ps.parts),
        ),
    ]
    for entry in api.named_in(ps):
        module = entry.module.removeprefix("procsim.") + "."
        homes = (page for page in pages for start in page.modules if module.startswith(f"{start}."))
        next(homes, pages[0]).entries.append(entry)
    return pages


def escaped(text: str) -> str:
    """Prose in which nothing but code and links is taken for Markdown."""
    pieces = re.split(r"(`[^`]*`)", text)
    pieces[::2] = [re.sub(r"([*<])", r"\\\1", piece) for piece in pieces[::2]]
    return "".join(pieces)


def prose(text: str) -> str:
    paragraphs = text.split("\n\n")
    return "\n\n".join(part if part.startswith("    ") else escaped(part) for part in paragraphs)


def table(first: str, rows: list[api.Row]) -> str:
    """A table with only the columns that have something in them."""
    columns = {
        first: [f"`{row.name}`" for row in rows],
        "unit": [escaped(row.kind) for row in rows],
        "default": [row.default for row in rows],
        "meaning": [escaped(" ".join(row.meaning.split())) for row in rows],
    }
    columns = {heading: cells for heading, cells in columns.items() if any(cells)}
    lines = [list(columns), ["---"] * len(columns), *zip(*columns.values())]
    return "\n".join(
        "| " + " | ".join(cell.replace("|", "\\|") for cell in line) + " |" for line in lines
    )


def glossary(meanings: Mapping[str, str]) -> str:
    return table("argument", [api.Row(*line) for line in meanings.items()])


def signature(call: str) -> str:
    if len(call) > WIDTH:
        head, _, arguments = call[:-1].partition("(")
        indent = dict.fromkeys(("initial_indent", "subsequent_indent"), "    ")
        call = f"{head}(\n{textwrap.fill(arguments, WIDTH, break_on_hyphens=False, **indent)}\n)"
    return f"```python\n{call}\n```"


def with_choices(row: api.Row) -> api.Row:
    """Choices and counts are too long for the column of units, so they join the meaning."""
    if not row.kind.startswith(('"', "up to", "for each", "True", "False")):
        return row
    choices = re.sub(
        r'("[^"]*")', r"`\1`", row.kind.replace(" or ", ", ", row.kind.count(" or ") - 1)
    )
    return api.Row(row.name, f"{row.meaning} ({choices})", "", row.default)


def ports(rows: list[api.Row]) -> str:
    sentences = []
    for way in ("inlet", "outlet"):
        names = [f"`{r.name}`" + f" ({r.meaning})" * bool(r.meaning) for r in rows if r.kind == way]
        if names:
            sentences.append(f"{way.title()}{'s' * (len(names) > 1)}: {', '.join(names)}.")
    return " ".join(sentences)


def body(entry: api.Entry, prefix: str) -> Iterator[str]:
    if entry.call:
        yield signature(prefix + entry.call)
    yield prose(entry.text)
    if entry.ports:
        yield ports(entry.ports)
    properties = [api.Row(m.name, m.text) for m in entry.members if not m.call]
    for heading, rows in (
        ("argument", [with_choices(row) for row in entry.arguments]),
        ("variable", entry.variables),
        ("attribute", entry.attributes + properties),
    ):
        if rows:
            yield table(heading, rows)
    for method in (member for member in entry.members if member.call):
        yield f"### {entry.name}.{method.name}"
        yield from body(method, "")


def part_body(entry: api.Entry) -> Iterator[str]:
    """Parts are many, so theirs are short: fields by name alone, and methods in a list."""
    is_base = entry.call.endswith("...)")
    yield f"`ps.parts.{entry.name if is_base else entry.call or entry.name}`"
    yield prose(entry.text)
    fields = entry.arguments + entry.variables + entry.ports
    if is_base and fields:
        names = ", ".join(f"`{row.name}`" for row in fields)
        yield f"A base class, with the fields {names}. The units made from it describe them."
    rows = [] if is_base else entry.arguments + entry.attributes
    rows += [api.Row(member.call or member.name, member.text) for member in entry.members]
    if rows:
        yield "\n".join(f"- `{row.name}`: {escaped(' '.join(row.meaning.split()))}" for row in rows)


def written(page: Page) -> str:
    blocks = [NOTICE, f"# {page.title}", page.opening]
    for entry in page.entries:
        blocks.append(f"## {entry.name}")
        blocks += part_body(entry) if page.file == "parts" else body(entry, page.prefix)
    return "\n\n".join(filter(None, blocks)) + "\n"


def links(page: Page) -> Iterator[str]:
    seen = Counter[str]()
    for entry in page.entries:
        anchor = entry.name.lower()
        # A second heading that differs only in its capitals gets a number.
        count = seen[anchor] + (anchor == page.title.lower())
        yield f"[`{entry.name}`]({page.file}.md#{anchor}{f'-{count}' * bool(count)})"
        seen[anchor] += 1


def index(pages: list[Page]) -> str:
    rows = []
    for page in pages:
        names = "`ps.parts`, for writing units" if page.file == "parts" else ", ".join(links(page))
        rows.append(f"| [{page.title}]({page.file}.md) | {names} |")
    blocks = [
        NOTICE,
        "# Reference",
        "These pages list every public name with its arguments. They are made from the docstrings, "
        "so `help(ps.Valve)` says the same. A bare number is in SI units, or in the unit that a "
        'table gives, and a string such as `"2 bar"` carries '
        "[its own](../flowsheet.md#units-of-measure).",
        "\n".join(["| page | names |", "|---|---|", *rows]),
        "## Common arguments",
        "These mean the same wherever a description does not say otherwise.",
        glossary(api.COMMON),
    ]
    return "\n\n".join(blocks) + "\n"


def files(pages: list[Page]) -> dict[str, str]:
    return {"index.md": index(pages)} | {f"{page.file}.md": written(page) for page in pages}


def undescribed(pages: list[Page]) -> list[str]:
    return [page.prefix + gap for page in pages for e in page.entries for gap in e.undescribed()]


if __name__ == "__main__":
    pages = outline()
    FOLDER.mkdir(exist_ok=True)
    for name, text in files(pages).items():
        (FOLDER / name).write_text(text, encoding="utf-8", newline="\n")
    for gap in undescribed(pages):
        print(f"no description: {gap}")
