"""The cache on disk changes how soon an answer comes, and never the answer."""

import json
import math
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import pytest
from scipy.optimize import brentq

from procsim.modeling import cache
from procsim.properties import stored
from procsim.properties.roots import brent

SCRIPT = """
import json, runpy, sys
import procsim as ps
from procsim.app.scripts import locate

names = runpy.run_path(str(locate("isothermal_flash")))
found = [names["plant"].simulate("25 min", events=names["events"])["drum.P"].tolist()]
for model in ("pr", "nrtl", "uniquac", "unifac"):
    missing = {"pr": "ideal", "unifac": None}.get(model, "unifac")
    fluid = ps.Fluid("Ethanol", "7732-18-5", "ethyl acetate", "CO2", model=model, missing=missing)
    found.append(str(fluid))
    for phase in (fluid.liquid, fluid.vapor):
        state = phase("40 degC", "2 barg", [0.3, 0.5, 0.199, 0.001])
        found += [state.h, state.s, state.v, state.viscosity, state.conductivity, *state.log_phi]
found.append(repr(ps.Component("my own oil", molar_mass="200 g/mol")))
heavy = {"thermo", "chemicals", "fluids", "pandas", "pint"} & {*sys.modules}
print(json.dumps([found, sorted(heavy)]))
"""


def in_new_process(folder):
    line = [sys.executable, "-W", "error", "-c", SCRIPT]
    done = subprocess.run(
        line, env=os.environ | {"PROCSIM_CACHE": str(folder)}, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return json.loads(done.stdout)


def test_a_warm_start_loads_no_data_bank_and_gives_the_same_bits(tmp_path):
    with ThreadPoolExecutor(2) as pool:  # two processes fill the folder at once
        (cold, loaded), (other, _) = pool.map(in_new_process, [tmp_path] * 2)
    assert "thermo" in loaded and other == cold
    assert in_new_process(tmp_path) == [cold, []]


def test_a_stored_curve_is_the_one_that_was_fitted():
    from procsim.properties.databank import Record
    from procsim.properties.names import find

    record = find("toluene")
    kept = record.volatility
    fitted = Record.volatility.func.__wrapped__(record)
    assert (kept._joints, kept._terms, kept.valid) == (fitted._joints, fitted._terms, fitted.valid)
    assert (kept.name, kept.source) == (fitted.name, fitted.source)


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("PROCSIM_CACHE", str(tmp_path / "cache"))
    return tmp_path / "cache"


def read(value, sources=(), key="key"):
    """What a new process would get, if working the entry out gave `value`."""
    return cache.Cache("test", sources, ["numpy"]).get([key], lambda: value)


def files(folder):
    return [path for path in folder.rglob("*") if path.is_file()]


@pytest.mark.parametrize("value", [None, [0.1 + 0.2, math.inf, 5e-324], {"α": "β"}])
def test_an_entry_is_kept(folder, value):
    assert read(value) == value and read("again") == value and len(files(folder)) == 1


@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[:-1],
        lambda content: content.replace(b"1.25", b"1.35"),
        lambda content: bytes(range(256)),
    ],
)
def test_a_damaged_entry_is_replaced(folder, damage):
    read(1.25)
    (path,) = files(folder)
    path.write_bytes(damage(path.read_bytes()))
    assert (read(2.5), read(3.5)) == (2.5, 2.5)


def test_a_folder_that_cannot_be_made(folder):
    folder.write_text("a file is in the way")
    assert (read(1), read(2)) == (1, 2)


def test_a_read_only_cache_is_read_and_left_as_it_is(folder, monkeypatch):
    def refuse(*_):
        raise PermissionError

    read(1)
    monkeypatch.setattr(os, "replace", refuse)
    assert (read(2), read(3, key="new"), len(files(folder))) == (1, 3, 1)


def test_the_cache_can_be_turned_off(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("PROCSIM_CACHE", "off")
    assert (read(1), read(2), files(tmp_path)) == (1, 2, [])


def test_new_code_or_a_new_library_starts_afresh(folder, tmp_path, monkeypatch):
    source = tmp_path / "fitting.py"
    source.write_text("degree = 8")
    assert (read(1, [source]), read(2, [source])) == (1, 1)
    source.write_text("degree = 9")
    assert read(3, [source]) == 3
    monkeypatch.setattr(cache, "_version", lambda library: "99")
    assert read(4, [source]) == 4


def test_the_key_holds_the_installed_version_and_every_module_that_asks_thermo():
    import thermo

    assert thermo.__version__ in cache._version("thermo")
    watched = {path.stem for path in stored._SOURCES}
    assert {"databank", "catalog", "pair_tables", "curve"} <= watched and stored._CACHE._edition


@pytest.mark.parametrize(
    "function",
    [lambda x: x**3 - 2 * x - 5, lambda x: math.tanh(50 * (x - 1)), lambda x: x, lambda x: x - 3],
)
def test_the_root_finder_that_spares_an_import_agrees_with_scipy(function):
    assert brent(function, 0, 3) == pytest.approx(brentq(function, 0, 3), abs=1e-14)
