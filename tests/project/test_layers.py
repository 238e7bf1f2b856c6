"""Imports point one way, as docs/architecture.md draws them, and units use public names alone."""

import ast
import graphlib
import sys
from importlib.util import resolve_name
from pathlib import Path

import pytest

import procsim as ps

PACKAGE = Path(__file__).parents[2] / "procsim"
ROWS = [
    ["modeling"],
    ["tables"],
    ["properties"],
    ["numerics"],
    ["structure"],
    ["results"],
    ["engine"],
    ["methods"],
    ["analysis"],
    ["model"],
    ["flowsheet"],
    ["parts"],
    ["equipment", "control"],
    ["views"],
    ["__init__"],  # the public names
    ["flowsheets"],
    ["app"],
    ["__main__"],
]
AS_USERS_WRITE = ["equipment", "control"]  # these import the package itself, as a script does
FOLDERS = sorted(path.parent for path in PACKAGE.glob("*/**/__init__.py"))
# The imports that are allowed to close a circle: the methods of an expression call these modules.
KNOWN_CIRCLES = {"modeling": ("expression", {"functions", "numpy_support", "printing"})}
RANK = {layer: rank for rank, row in enumerate(ROWS) for layer in row}


def layer_of(path):
    return path.relative_to(PACKAGE).parts[0].removesuffix(".py")


def imported_names(source, package):
    """Each dotted name that a module imports, with the line: in functions and for typing too."""
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import):
            names = [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names = [f"{module}.{alias.name}" for alias in node.names]
        else:
            continue
        yield from ((name, node.lineno) for name in names)


def imported_layers(source, package):
    for name, line in imported_names(source, package):
        top, *rest = name.split(".")
        if top == "procsim":
            yield rest[0] if rest and rest[0] in RANK else "__init__", line


def test_every_module_belongs_to_a_layer():
    assert {layer_of(path) for path in PACKAGE.rglob("*.py")} <= set(RANK)


def test_a_layer_imports_only_from_those_above_it():
    faults = set()
    for path in PACKAGE.rglob("*.py"):
        own, relative = layer_of(path), path.relative_to(PACKAGE.parent)
        package = ".".join(relative.parent.parts)
        for layer, line in imported_layers(path.read_text(encoding="utf-8"), package):
            if layer == "__init__" and own in AS_USERS_WRITE:
                continue
            if layer != own and RANK[layer] >= RANK[own]:
                faults.add(f"{relative}:{line} imports {layer}")
    assert not faults


def test_every_form_of_import_is_seen():
    source = "import procsim.app.cli\nfrom .. import views, Model\ndef f():\n from ..model import X"
    found = {layer for layer, _ in imported_layers(source, "procsim.engine")}
    assert found == {"app", "views", "__init__", "model"}


def circle_among(sources, package):
    """Modules of one folder that import each other in a circle, or None."""
    graph = {}
    for module, source in sources.items():
        names = [name for name, _ in imported_names(source, package)]
        inside = [name[len(package) + 1 :] for name in names if name.startswith(package + ".")]
        heads = {name.partition(".")[0] for name in inside}
        graph[module] = {head if head in sources else "__init__" for head in heads} - {module}
    if known := KNOWN_CIRCLES.get(package.rpartition(".")[2]):
        graph[known[0]] -= known[1]
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return " imports ".join(error.args[1][::-1])
    return None


@pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)
def test_no_import_circle_among_the_modules_of_a_folder(folder):
    sources = {path.stem: path.read_text(encoding="utf-8") for path in folder.glob("*.py")}
    sources |= {path.parent.name: "" for path in folder.glob("*/__init__.py")}
    assert circle_among(sources, ".".join(folder.relative_to(PACKAGE.parent).parts)) is None


def test_a_circle_through_typing_and_local_imports_is_seen():
    sources = {"a": "if TYPE_CHECKING:\n from .b import B", "b": "def f():\n from . import a"}
    assert circle_among(sources, "procsim.engine")
    assert circle_among(sources | {"b": ""}, "procsim.engine") is None


def private_uses(source):
    """What a module uses that a user's script could not, or that ties it to one kind of fluid."""
    public = {"ps": ps.__all__, "parts": ps.parts.__all__}
    for name, line in imported_names(source, "procsim.equipment"):
        is_ours = name in ("procsim", "procsim.parts")
        if not is_ours and name.partition(".")[0] not in {"numpy", *sys.stdlib_module_names}:
            yield line, name
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.alias) and node.name in ("procsim", "parts", "procsim.parts"):
            if (node.asname or node.name) not in public:  # under another name it would go unseen
                yield node.lineno, node.asname or node.name
            continue
        if isinstance(node, ast.Attribute):
            owner, name = node.value, node.attr
        elif isinstance(node, ast.Call) and ast.unparse(node.func) in (
            "getattr",
            "hasattr",
            "setattr",
        ):
            owner, name = node.args[0], str(getattr(node.args[1], "value", ""))
        else:
            continue
        offered = public.get(ast.unparse(owner).replace("ps.parts", "parts"))
        is_private = name.startswith("_") and not name.endswith("__")
        if is_private or name == "model" or (offered and name not in offered):
            yield node.lineno, name


@pytest.mark.parametrize("folder", AS_USERS_WRITE)
def test_built_in_units_use_public_names_alone(folder):
    faults = [
        f"{path.name}:{line} uses {name}"
        for path in (PACKAGE / folder).glob("*.py")
        for line, name in private_uses(path.read_text(encoding="utf-8"))
    ]
    assert not faults


@pytest.mark.parametrize(
    "source",
    [
        "import scipy",
        "import procsim",
        "from .valve import Valve",
        "from procsim.parts.lines import mix",
        "ps.engine",
        "parts.lines",
        "ps.parts.lines",
        "self._plant",
        "getattr(self, '_plant')",
        "self.fluid.model == 'pr'",
    ],
)
def test_every_form_of_private_use_is_seen(source):
    assert list(private_uses(source))
