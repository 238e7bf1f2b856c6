"""The reference describes every public name and argument, and is up to date."""

import importlib
from dataclasses import dataclass
from pathlib import Path

import pytest

import procsim as ps

SITE = Path(__file__).parents[2] / "docs" / "site"


@pytest.fixture(scope="module")
def reference():
    with pytest.MonkeyPatch.context() as patch:
        patch.syspath_prepend(SITE)
        return importlib.import_module("reference")


@pytest.fixture(scope="module")
def pages(reference):
    return reference.outline()


def test_every_public_name_and_the_results_have_an_entry(pages):
    entered = {page.prefix + entry.name for page in pages for entry in page.entries}
    packages = {"ps.": ps, "ps.parts.": ps.parts, "ps.methods.": ps.methods}
    public = {prefix + name for prefix, package in packages.items() for name in package.__all__}
    assert public - entered == {"ps.parts", "ps.methods"}
    assert {"Run", "SteadyState", "Snapshot", "Simulator", "Linear", "Fit", "Loop"} <= entered


def test_every_name_and_argument_has_a_description(reference, pages):
    assert reference.undescribed(pages) == []


def test_the_pages_are_up_to_date(reference, pages):
    kept = {path.name: path.read_text(encoding="utf-8") for path in reference.FOLDER.glob("*.md")}
    fresh = reference.files(pages)
    stale = sorted(name for name in kept | fresh if kept.get(name) != fresh.get(name))
    assert not stale, "Run: .venv/bin/python docs/site/reference.py"


def test_each_kind_of_missing_description_is_seen(reference):
    def wash(cloth, soap, rinses, T, speed):
        """Wash a `cloth` at T, with some speed.

        Arguments:
            soap: in kg
            bleach: in kg
        """

    @dataclass
    class Load:
        mass: float

    class Tub(ps.Unit):
        """A tub."""

        depth = ps.Parameter("m", doc="inside")
        width = ps.Parameter("m")
        level = ps.Variable("m")

    api = reference.api
    assert list(api.of_callable("wash", wash, {}).undescribed()) == [
        "wash: rinses",
        "wash: speed",
        "wash: bleach is described, but is no argument",
    ]
    assert list(api.of_callable("Load", Load, {}).undescribed()) == ["Load", "Load: mass"]
    assert list(api.of_unit("Tub", Tub).undescribed()) == ["Tub: width", "Tub: level"]
