"""The live page: its stepping against exact solutions, and the page itself in a real browser."""

import contextlib
import csv
import gc
import importlib.util
import io
import math
import os
import re
import shutil
import socket
import subprocess
import sys
import time
import urllib.error
import urllib.request
import weakref

import numpy as np
import pytest
from typer.testing import CliRunner

import procsim as ps
from plants import flash_plant
from procsim.app import tab as tabs
from procsim.app.cli import app
from procsim.app.live import Live
from procsim.app.tab import Tab

# A full tank with a residence time of 100 s: its outlet follows the feed with that time constant.
# Beside it, a loop holds the level of a sump.
SCRIPT = """
"Salt & <i>water</i>."
import procsim as ps

liquid = ps.DiluteLiquid("A")
feed = ps.Feed("=1+1", liquid, flow="10 L/s", c=[100])
tank = ps.MixingTank("<b>R&D</b>", liquid, volume=1, initial={"c": [100]})


def guard(t, c):
    if c > 500:
        raise ValueError("too salty")
    return 101325


out = ps.Product("out")
trip = ps.SampledController("trip", measure=tank.c["A"], drive=out.P, function=guard, period=10)
sump = ps.MixingTank("sump", liquid, area=0.1, height=2, initial={"level": "100 cm"})
valve = ps.Valve("valve", Kv=46, opening=0.5)
loop = ps.PID(
    "<i>LC", measure=sump.level, drive=valve.opening, setpoint="100 cm", gain=-2, Ti="1 min"
)
drain = ps.Feed("tap", liquid, flow="2 L/s") >> sump >> valve >> ps.Product("drain")
plant = ps.Flowsheet(feed >> tank >> out, trip, drain, loop)
events = [ps.Step(feed.c["A"], to=0, at=1e6)]

if __name__ == "__main__":
    raise SystemExit("serving must not run this")
"""
FEED, TANK = "=1+1.c[A]", "<b>R&D</b>.c[A]"


@pytest.fixture(scope="module")
def live():
    names = {"__name__": "test"}
    exec(SCRIPT, names)
    return Live(names["plant"], names["events"], ["min"])


def test_a_change_acts_on_one_tab_from_its_next_step_and_rebuilds_nothing(live):
    moved, left, dae = Tab(live), Tab(live), live.plant.assemble()
    moved.advance(30)
    moved.set(FEED, "0.3 mol/L")
    for _ in range(4):
        moved.advance(25)
        left.advance(25)
    assert moved.value(TANK) == pytest.approx(300 - 200 * math.exp(-1), rel=1e-5)
    assert left.value(TANK) == pytest.approx(100)
    assert live.plant.assemble() is dae
    moved.reset()
    moved.advance(25)
    assert (moved.t, moved.value(FEED), moved.value(TANK)) == pytest.approx((25, 100, 100))


def test_steps_agree_with_one_run_through_events_and_a_dead_time():
    m = ps.Model()
    x, u = m.variable("x", initial=0), m.parameter("u", 1)
    m.add(ps.der(x) == u - ps.delay(x, 0.7))
    events = [ps.Step(u, to=2, at=1), ps.Ramp(u, to=0, at=2.2, lasting=1.5)]
    tab = Tab(Live(m, events))
    for _ in range(10):
        tab.advance(0.5)
    t, values = tab.history(["x"]).T
    assert values == pytest.approx(m.simulate(times=t, events=events)["x"], abs=1e-4)
    tab.set("u", 3)  # takes it from the events
    tab.advance(0.5)
    tab.advance(0.5)
    assert tab.value("u") == 3


def test_what_a_trip_has_set_is_not_undone_by_the_events_before_it():
    m = ps.Model()
    x, u, v = m.variable("x", initial=0), m.parameter("u", 0), m.parameter("v", 0)
    m.add(ps.der(x) == u + v)
    events = [
        ps.Step(u, to=1, at=0),
        ps.Ramp(v, to=1.6, at=0, lasting=1.6),
        ps.When(x > 1.3, set={u: 0.25, v: -2}),
        ps.Ramp(v, to=1, at=1.7, lasting=2),
        ps.Pulse(u, to=-1, at=2.7, lasting=1.2),
    ]
    tab = Tab(Live(m, events))
    for _ in range(10):
        tab.advance(0.5)
    t, values = tab.history(["x"]).T
    assert values == pytest.approx(m.simulate(times=t, events=events)["x"], abs=1e-4)


def test_a_fraction_takes_its_room_from_the_others():
    tab = Tab(Live(flash_plant()))
    tab.set("feed.z[pentane]", 0.65)
    tab.advance(1)
    assert not tab.problem
    assert [tab.value(f"feed.z[{n}]") for n in ("hexane", "heptane")] == pytest.approx([0.15, 0.2])


@pytest.mark.parametrize(
    ("typed", "message"),
    [
        (-1, "at least 0"),
        ("lots", "not a number"),
        ("nan", "not a number"),
        ("1e999", "not a finite"),
        ("1,5", "comma"),
        ("3 bar", "wrong dimension"),
        ("1 m**9**9**9", "plainly"),
        ("1 sq square cubic m4", "plainly"),
        ("__import__('os').getcwd()", "not a number"),
        ("1" * 100, "give a number"),
        ({"a": 1}, "give a number"),
    ],
)
def test_a_bad_value_is_refused_and_changes_nothing(live, typed, message):
    tab = Tab(live)
    with pytest.raises(ps.ModelError, match=message):
        tab.set(FEED, typed)
    assert tab.value(FEED) == 100


def test_a_stop_or_a_step_that_takes_too_long_pauses_with_the_reason(monkeypatch):
    m = ps.Model()
    h = m.variable("h", initial=1)
    m.add(ps.der(h) == -1)
    tab = Tab(Live(m, [ps.When(h <= 0.25, stop=True, name="nearly empty")]))
    tab.playing = True
    tab.advance(1)
    assert (tab.playing, tab.t) == (False, pytest.approx(0.75))
    assert "nearly empty" in tab.problem
    tab.reset()
    monkeypatch.setattr(tabs, "_PATIENCE", -1.0)
    tab.advance(1)
    assert "lower speed" in tab.problem


def test_a_tab_forgets_its_oldest_past(live, monkeypatch):
    monkeypatch.setattr(tabs, "_MOST_ROWS", 20)
    tab = Tab(live)
    tab.advance(60)
    first = weakref.ref(tab._state._trajectory)
    for _ in range(9):
        tab.advance(60)
    gc.collect()
    assert first() is None
    assert tab.history([])[:, 0] == pytest.approx(np.linspace(5.25, 10, 20))


def test_the_command_says_what_keeps_it_from_serving(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = str(taken.getsockname()[1])
        assert "another --port" in CliRunner().invoke(app, ["serve", "cstr", "--port", port]).output
    monkeypatch.setitem(sys.modules, "nicegui", None)
    assert "pip install nicegui" in CliRunner().invoke(app, ["serve", "cstr"]).output


@pytest.fixture
def browser():
    found = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "chrome"))), None)
    if not (found and importlib.util.find_spec("playwright")):
        give_up = pytest.fail if os.environ.get("PROCSIM_BROWSER") == "required" else pytest.skip
        give_up("this needs Playwright, and Chromium on PATH")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        flags = ["--disable-gpu", "--disable-quic", "--disable-background-networking"]
        with contextlib.closing(playwright.chromium.launch(executable_path=found, args=flags)) as b:
            yield b


@pytest.fixture
def address(tmp_path):
    (tmp_path / "plant.py").write_text(SCRIPT)
    # NiceGUI would take this variable for a sign of its own test harness.
    environment = {k: v for k, v in os.environ.items() if k != "PYTEST_CURRENT_TEST"}
    command = [sys.executable, "-m", "procsim", "serve", "plant.py", "--port", "0"]
    with subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE) as server:
        try:
            port = int(re.search(rb"http://127\.0\.0\.1:(\d+)", server.stdout.readline())[1])
            for _ in range(200):
                with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", port)):
                    break
                time.sleep(0.05)
            yield f"http://127.0.0.1:{port}"
        finally:
            server.terminate()


def test_in_a_browser_the_plant_answers_a_slider_and_a_faceplate(browser, address):
    """One test, so that one server and one browser serve, however the tests are shared out."""
    from playwright.sync_api import expect

    expect.set_options(timeout=20_000)
    page, requested, errors = browser.new_page(viewport={"width": 1000, "height": 600}), [], []
    page.set_default_timeout(90_000)
    page.on("request", lambda request: requested.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address)
    # Animations are slow to draw with no graphics card.
    page.add_style_tag(content="*, ::before, ::after { transition: none !important; }")
    page.wait_for_function("window.did_handshake")
    expect(page.locator(".about")).to_have_text("Salt & <i>water</i>.")
    expect(page.locator(".diagram")).to_contain_text("<b>R&D</b>")
    expect(page.locator(".value").first).to_contain_text("<b>R&D</b>.T = 298.1 K")

    move_a_slider(page, expect)
    page.set_viewport_size({"width": 360, "height": 740})
    work_a_loop_by_hand(page, expect)
    page.wait_for_function("document.documentElement.scrollWidth == 360")
    assert page.locator("b, i:not(.q-icon)").count() == 0

    visitor = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    expect(page.locator(".clock")).not_to_have_text("t = 0 min")
    with visitor.open(address) as another_tab:
        assert b"t = 0 min" in another_tab.read()
    assert not errors
    assert all(url.startswith((address, "blob:", "data:")) for url in requested)
    with pytest.raises(urllib.error.HTTPError, match="404") as refusal:
        visitor.open(f"{address}/plant.py")
    refusal.value.close()


def press(page, name):
    page.get_by_role("button", name=name).dispatch_event("click")


def downloaded(page, *headings):
    with page.expect_download() as download:
        press(page, "CSV")
    header, *rows = csv.reader(io.StringIO(download.value.path().read_text(encoding="utf-8-sig")))
    return np.array(rows, dtype=float)[:, [header.index(name) for name in headings]].T


def work_a_loop_by_hand(page, expect):
    plate = page.get_by_role("group", name="<i>LC")
    output = plate.get_by_role("textbox", name="manual_output")
    expect(output).to_be_hidden()
    plate.get_by_role("button", name="Man").click()
    expect(output).to_have_value("0.5")
    output.fill("0.8")
    output.press("Enter")
    press(page, "Play")
    expect(plate.locator(".pv .number")).to_have_text(re.compile(r"^([0-8]\d|9[0-4])\."))
    expect(page.locator(".diagram")).to_contain_text("MANUAL")
    press(plate, "Auto")
    expect(page.locator(".diagram")).not_to_contain_text("MANUAL")
    press(page, "Pause")
    expect(page.locator(".entry.move")).to_have_text(
        [re.compile(f"<i>LC{what}$") for what in (" to automatic", ".* set to 0.8", " to manual")]
    )
    manual, opening, level = downloaded(page, "<i>LC.manual", "valve.opening", "sump.level [m]")
    back = np.flatnonzero(manual)[-1] + 1
    # With this error, a controller that had not been balanced would shut the valve to under 0.4.
    assert level[back] < 0.95
    assert opening[back - 1 : back + 1] == pytest.approx([0.8, 0.8], abs=1e-6)
    assert opening[-1] != pytest.approx(0.8, abs=1e-4)


def move_a_slider(page, expect):
    knob = page.locator(".knob", has_text=FEED)
    field, slider = knob.get_by_role("textbox"), knob.locator(".q-slider")
    press(page, "Play")
    expect(page.locator(".clock")).not_to_have_text("t = 0 min")
    size = slider.bounding_box()
    slider.click(position={"x": 0.9 * size["width"], "y": size["height"] / 2})
    expect(field).not_to_have_value("100")
    value = page.locator(".line.pv", has_text=TANK)
    expect(value).to_contain_text(re.compile(r"]1[1-9]\d"))
    press(page, "Pause")
    expect(page.get_by_role("button", name="Play")).to_be_visible()

    t, feed, tank = downloaded(page, "t [s]", f"'{FEED} [mol/m3]", f"{TANK} [mol/m3]")
    assert feed[-1] == float(field.input_value()) > 150
    since = np.maximum(t - t[feed == 100][-1], 0)
    assert tank == pytest.approx(feed[-1] + (100 - feed[-1]) * np.exp(-since / 100), rel=1e-4)
    expect(value).to_contain_text(f"]{tank[-1]:.4g}mol/m³")

    field.fill("-5")
    field.press("Enter")
    expect(knob.locator(".message")).to_contain_text("at least 0")
    field.fill("20 mol/L")
    field.press("Enter")
    expect(field).to_have_value("20000")
    expect(knob.locator(".message")).to_be_empty()
    press(page, "Play")
    expect(page.locator(".problem")).to_contain_text("too salty")
    press(page, "Reset")
    expect(page.locator(".clock")).to_have_text("t = 0 min")
    expect(page.locator(".problem")).to_be_hidden()
    expect(field).to_have_value("100")
