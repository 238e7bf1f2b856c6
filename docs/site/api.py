"""Reads what procsim's docstrings and fields say of its public names, for the reference.

An argument counts as described in one of four places: its field's `doc`, a line under "Arguments:"
in the docstring, the docstring's prose, where it stands in backticks, or the lists of common
arguments below.
"""

from __future__ import annotations

import ast
import dataclasses
import functools
import inspect
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from types import ModuleType

import procsim as ps
from procsim.engine.stepper import Method
from procsim.flowsheet.fields import REQUIRED

# These mean the same wherever a description does not say otherwise.
COMMON = {
    "name": "what results and messages call it",
    "model": "a `Model` or a `Flowsheet`",
    "plant": "a `Flowsheet`",
    "variables": 'variables, their names such as `"drum.P"`, or expressions; by default all or the '
    "main ones",
    "units": 'the units to show: a list such as `["bar", "min"]`, of which each applies wherever '
    "its dimension fits, or a dict by name",
    "path": "the file to read or write",
    "events": "a list of events, such as `ps.Step`",
    "parameters": "a dict of values for this call alone",
    "initial": "a dict of the values that variables have at the start",
    "start": '`"steady"`, a steady state or an earlier run, from which to begin',
    "rtol": "the relative [tolerance](../equations.md#tolerances) of the integration",
    "atol": "the absolute tolerance: a number, or a dict by variable",
    "ax": "Matplotlib axes to draw in, in place of a new figure",
    "title": "the heading of a figure or a report",
}
COMMON_TO_PARTS = {
    "unit": "the unit whose equations are being written: `self`",
    "vessel": "the same, for a subclass of `Vessel`",
    "machine": "the same, for a subclass of `Machine`",
    "column": "the same, for a subclass of `TrayColumn`",
    "name": "the name of a field or a symbol within that unit",
    "doc": "a field's meaning, for `help()` and this reference",
    "default": "a field's value when it is left out; with none, it is required",
    "fluid": "the unit's `Fluid` or other medium",
    "port": "one of the unit's ports",
    "inlet": "the port by which a stream is drawn in",
    "outlet": "the port by which it is drawn out",
    "state": "a `State`, such as `inlet.arriving`",
    "material": "a `State`, a `Phase` or anything else that a port can offer",
    "T": "a temperature in K",
    "P": "a pressure in Pa",
    "z": "the mole fractions of a whole mixture",
    "x": "the mole fractions of a liquid",
    "part": "a label that tells apart several states in one unit",
}
# Of these classes, users call only the members that are listed.
ONLY = {
    "Dae": ("index", "differential", "algebraic", "differentiated", "free_initial_values"),
    "Profile": (),
}
PROFILE_METHODS = ("profile", "plot_profiles")
RESULTS_COME_FROM = ("results", "analysis", "views", "control", "methods", "engine", "structure")
SECTION = re.compile(r"^(Arguments|Attributes|Variables):\n((?:(?: {4}.*)?(?:\n|\Z))+)", re.M)
NONE_GIVEN = inspect.Parameter.empty


@dataclass
class Row:
    """An argument or a variable. `kind` is its unit or its choices."""

    name: str
    meaning: str
    kind: str = ""
    default: str = ""


@dataclass
class Entry:
    """A public name. `call` is its signature, and `gaps` says what has no description."""

    name: str
    module: str
    text: str
    call: str = ""
    arguments: list[Row] = field(default_factory=list)
    variables: list[Row] = field(default_factory=list)
    attributes: list[Row] = field(default_factory=list)
    ports: list[Row] = field(default_factory=list)
    members: list[Entry] = field(default_factory=list)
    gaps: list[str] = field(default_factory=list)

    def undescribed(self) -> Iterator[str]:
        if not self.text:
            yield self.name
        yield from (f"{self.name}: {gap}" for gap in self.gaps)
        for member in self.members:
            yield from (f"{self.name}.{gap}" for gap in member.undescribed())


def docstring(item: object) -> tuple[str, dict[str, dict[str, str]]]:
    """Its prose, and the lines of its sections by name."""
    text = inspect.cleandoc(item.__doc__ or "")
    if isinstance(item, type) and text.startswith(f"{item.__name__}("):
        text = ""  # what a dataclass writes for itself
    sections = {}
    for title, body in SECTION.findall(text):
        lines = re.findall(r"^ {4}(\w+): (.*(?:\n {8}.*)*)", body, re.M)
        sections[title] = {name: " ".join(meaning.split()) for name, meaning in lines}
    return SECTION.sub("", text).strip(), sections


def mentions(text: str, name: str) -> bool:
    """Whether it stands in backticks or, if it is a symbol such as Ea, in a formula."""
    is_symbol = len(name) == 1 or not name.islower()
    searched = text if is_symbol else " ".join(re.findall(r"`([^`]+)`", text))
    return re.search(rf"(?<![A-Za-z0-9_]){name}(?![A-Za-z0-9_])", searched) is not None


def typed(value: object) -> str:
    """A default as a user would type it."""
    if isinstance(value, str):
        return f'"{value}"'
    if isinstance(value, float):
        return f"{value:.7g}"
    return repr(value) if isinstance(value, int | tuple | list | None) else "..."


def parameters_of(item: object) -> list[inspect.Parameter]:
    if isinstance(item, type):
        made_by = item.__new__ if issubclass(item, tuple) else item.__init__
        if getattr(item, "_is_protocol", False) or not inspect.isfunction(made_by):
            return []
        found = list(inspect.signature(made_by).parameters.values())[1:]
    else:
        found = list(inspect.signature(item).parameters.values())
    return [p for p in found if p.name != "self" and not p.name.startswith("_")]


def spelt(parameters: list[inspect.Parameter]) -> str:
    words, starred = [], False
    for p in parameters:
        stars = {p.VAR_POSITIONAL: "*", p.VAR_KEYWORD: "**"}.get(p.kind, "")
        if p.kind is p.KEYWORD_ONLY and not starred:
            words.append("*")
        starred |= p.kind in (p.KEYWORD_ONLY, p.VAR_POSITIONAL)
        has_default = p.default is not NONE_GIVEN and p.default is not REQUIRED
        words.append(stars + p.name + (f"={typed(p.default)}" if has_default else ""))
    return ", ".join(words)


def of_callable(name: str, item: object, common: Mapping[str, str]) -> Entry:
    (text, sections), parameters = docstring(item), parameters_of(item)
    entry = Entry(name, item.__module__, text, f"{name}({spelt(parameters)})")
    listed = sections.get("Arguments", {})
    entry.arguments = [Row(*line) for line in listed.items()]
    entry.attributes = [Row(*line) for line in sections.get("Attributes", {}).items()]
    described = {*listed, *sections.get("Attributes", {}), *common}
    names = [p.name for p in parameters]
    entry.gaps = [n for n in names if n not in described and not mentions(text, n)]
    if not any(p.kind is p.VAR_KEYWORD for p in parameters):
        entry.gaps += [f"{n} is described, but is no argument" for n in listed if n not in names]
    return entry


def members_of(kind: type, bases: list[type], common: Mapping[str, str]) -> list[Entry]:
    """The public methods and properties that it has from these bases."""
    found = {name: item for base in bases[::-1] for name, item in vars(base).items()}
    members = []
    for name, item in found.items():
        if name.startswith("_") or name not in ONLY.get(kind.__name__, found):
            continue
        if inspect.isfunction(item):
            members.append(of_callable(name, item, common))
        elif isinstance(item, property | functools.cached_property):
            text, (of_class, sections) = docstring(item)[0], docstring(kind)
            if text or not (name in sections.get("Attributes", {}) or mentions(of_class, name)):
                members.append(Entry(name, kind.__module__, text))
    return members


def own_bases(kind: type) -> list[type]:
    """It and its bases, up to one that has its own entry."""
    public = [getattr(ps, name) for name in ps.__all__]
    bases = [kind]
    for base in kind.__mro__[1:]:
        if any(base is item for item in public) or not base.__module__.startswith("procsim."):
            break
        bases.append(base)
    return bases


def of_field(item: ps.parts.Field[object]) -> Row:
    default = item.default
    # Where the meaning tells of the default, the field's own value only stands in for it.
    is_told = default is None or default == () or callable(default) or "by default" in item.doc
    shown = "" if is_told else f"`{typed(default)}`"
    kind = item.describe()[1].replace("'", '"')
    return Row(item.name, item.doc, kind, "required" if default is REQUIRED else shown)


def of_unit(name: str, kind: type[ps.Unit]) -> Entry:
    text = docstring(kind)[0]
    first = [p.name for p in parameters_of(kind) if p.kind is p.POSITIONAL_OR_KEYWORD]
    first = [word for word in first if word != "fluid" or kind.needs_fluid is True]
    entry = Entry(name, kind.__module__, text, f"{name}({', '.join(first)}, ...)")
    # What is required comes first, and then the unit's own fields ahead of its bases'.
    names = dict.fromkeys(n for base in kind.__mro__ for n in vars(base) if n in kind._declared)
    for item in sorted((kind._declared[n] for n in names), key=lambda f: f.default is not REQUIRED):
        if isinstance(item, ps.Inlet | ps.Outlet):
            way = "inlet" if item.is_inlet else "outlet"
            entry.ports.append(Row(item.name, "any number of streams" * item.many, way))
        else:
            (entry.arguments if item.is_argument else entry.variables).append(of_field(item))
    if issubclass(kind, ps.parts.Profiled):  # a unit's other methods serve its own equations
        entry.members = [of_callable(n, getattr(kind, n), COMMON) for n in PROFILE_METHODS]
    entry.gaps = [row.name for row in entry.arguments + entry.variables if not row.meaning]
    described = {"name", "fluid", *kind._declared}
    entry.gaps += [word for word in first if word not in described and not mentions(text, word)]
    return entry


def of_constant(name: str, module: ModuleType) -> Entry:
    """A constant or a type's alias is described by the comment beside it, or else above it."""
    code = inspect.getsource(module)
    for node in ast.parse(code).body:
        if isinstance(node, ast.ImportFrom) and name in (alias.name for alias in node.names):
            source = import_module("." * node.level + str(node.module), module.__package__)
            return of_constant(name, source)
    found = re.search(rf"((?:^# .*\n)*)^{name}\b[^=\n]*= .*?(?:  # (.*))?$", code, re.M)
    comment = (found[2] or found[1].replace("# ", "")).strip() if found else ""
    value = getattr(module, name)
    call = f"{name} = {value:.10g}" if isinstance(value, float) else ""
    return Entry(name, module.__name__, comment, call)


def of_name(name: str, package: ModuleType) -> Entry:
    item = getattr(package, name)
    is_part = package is ps.parts
    is_class = inspect.isclass(item) and item.__module__.startswith("procsim.")
    if not is_class and not inspect.isfunction(item):
        return of_constant(name, package)
    is_unit = is_class and issubclass(item, ps.Unit) and item is not ps.Unit
    common = COMMON_TO_PARTS if is_part else COMMON
    entry = of_unit(name, item) if is_unit else of_callable(name, item, common)
    if is_class and is_part:
        # A part's methods serve the authors of units, who read its source: name the documented.
        entry.members = [m for m in members_of(item, [item], common) if m.text]
        for member in entry.members:
            member.gaps = []
    elif is_class and not is_unit and package is ps and not issubclass(item, ps.parts.Field):
        entry.members = members_of(item, own_bases(item), common)
        inherited = {name for base in item.__mro__[1:] for name in vars(base)}
        entry.members = [m for m in entry.members if m.text or m.name not in inherited]
    return entry


def named_in(package: ModuleType) -> list[Entry]:
    names = [name for name in package.__all__ if not inspect.ismodule(getattr(package, name))]
    return [of_name(name, package) for name in sorted(names, key=lambda name: (name.lower(), name))]


def result_classes() -> list[type]:
    """The classes that public functions and methods return, and those that theirs do in turn."""
    public = [getattr(package, name) for package in (ps, ps.methods) for name in package.__all__]
    found: list[type] = []
    # The methods of a unit or of an integration method serve the engine, and not the user.
    waiting = [i for i in public if not (inspect.isclass(i) and issubclass(i, ps.Unit | Method))]
    for item in waiting:
        is_class = inspect.isclass(item)
        names = ONLY.get(item.__name__, dir(item)) if is_class else []
        for each in [getattr(item, n, None) for n in names if n[0] != "_"] or [item]:
            function = getattr(each, "fget", None) or getattr(each, "func", each)
            if not inspect.isfunction(function):
                continue
            for word in re.findall(r"\w+", str(function.__annotations__.get("return", ""))):
                kind = function.__globals__.get(word)
                if is_result(kind) and kind not in found and kind not in public:
                    found.append(kind)
                    waiting.append(kind)
    return found


def is_result(kind: object) -> bool:
    layers = tuple(f"procsim.{layer}." for layer in RESULTS_COME_FROM)
    return inspect.isclass(kind) and kind.__module__.startswith(layers)


def of_result(kind: type, others: list[type]) -> Entry:
    """Users never make one, so it has attributes in place of arguments."""
    text, sections = docstring(kind)
    bases = [base for base in own_bases(kind) if base is kind or base not in others]
    entry = Entry(kind.__name__, kind.__module__, text, members=members_of(kind, bases, COMMON))
    if parent := next((base for base in kind.__mro__[1:] if base in others), None):
        link = f"[`{parent.__name__}`](#{parent.__name__.lower()})"
        entry.text += f"\n\nIt also has all that a {link} has." * bool(text)
    listed = sections.get("Attributes", {})
    entry.attributes = [Row(*line) for line in listed.items()]
    fields = getattr(kind, "_fields", ()) if issubclass(kind, tuple) else ()
    if dataclasses.is_dataclass(kind):
        fields = [item.name for item in dataclasses.fields(kind)]
    entry.gaps = [n for n in fields if n[0] != "_" and n not in listed and not mentions(text, n)]
    return entry


def results() -> list[Entry]:
    kinds = result_classes()
    return [of_result(kind, kinds) for kind in kinds]
