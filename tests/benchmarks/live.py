"""The speed of the live page: one step, thirty tabs together, and a tab's memory.

Run it with `python tests/benchmarks/live.py`. It exits with 1 if a target is missed. The tabs are
NiceGUI's simulated visitors, so the server does all its work and no browser competes for the cores.
"""

import asyncio
import gc
import os
import statistics
import sys
import time
import tracemalloc

from nicegui.testing import User, user_simulation

from procsim.app import charts, scripts
from procsim.app.live import REFRESH
from procsim.app.page import Page
from procsim.app.tab import Tab

FLOWSHEETS = ["cstr", "isothermal_flash", "mixing_tank", "batch_still", "reactive_flash"]
TABS, SECONDS = 30, 10


def load(name):
    path = scripts.locate(name)
    return scripts.live_of(scripts.execute(path, "benchmark"), path)


def step(tab, number):
    """All that a refresh works out, with a slider moved every fourth time."""
    live = tab.live
    if number % 4 == 0:
        knob = live.knobs[live.first_knobs[0]]
        tab.set(knob.name, knob.at(100 + number % 8))
    tab.advance(REFRESH * tab.speed)
    tab.svg()
    loops = [charts.of_station(s) for s in live.stations if s.name in live.first_loops]
    for strips in [*loops, *charts.panels(live, live.first_trends)]:
        charts.options(live, strips, tab.history(charts.columns(strips)), list(tab.journal.marks))
    if tab.problem:
        assert "stopped" in tab.problem, tab.problem  # the still boils down
        tab.reset()


def one_step(name):
    live, seconds = load(name), []
    tab, dae = Tab(live), live.plant.assemble()
    for number in range(100):
        began = time.perf_counter()
        step(tab, number)
        seconds.append(time.perf_counter() - began)
    assert live.plant.assemble() is dae, "a slider rebuilt the model"
    middle, high = statistics.median(seconds), statistics.quantiles(seconds, n=20)[-1]
    print(f"{name}: a step takes {middle * 1e3:.1f} ms, and 95 % under {high * 1e3:.1f} ms")
    return high <= REFRESH / 10


async def many_tabs(name):
    live, pages = load(name), []
    os.environ["PYTEST_CURRENT_TEST"] = "benchmark"  # or NiceGUI refuses to simulate visitors
    async with user_simulation(lambda: pages.append(Page(live, name))) as first:
        users = [first, *(User(first.http_client) for _ in range(TABS - 1))]
        for user in users:
            await user.open("/")
        for user in users:
            user.find("Play").click()
        began, waits, used = time.perf_counter(), [], time.process_time()
        while (now := time.perf_counter()) < began + SECONDS:
            await asyncio.sleep(0.01)
            waits.append(time.perf_counter() - now)
        busy = (time.process_time() - used) / SECONDS
        tabs = [page._tab for page in pages]
        pace = min(tab.t / tab.speed for tab in tabs) / SECONDS
        refreshes = min(tab._count // 4 for tab in tabs) / SECONDS
        running = sum(tab.playing for tab in tabs)
        for user in users:
            user.client.delete()
        await asyncio.sleep(2 * REFRESH)
    print(
        f"{name}: {running} of {TABS} tabs play; the slowest keeps {pace:.0%} of its speed, with "
        f"{refreshes:.1f} refreshes a second; "
        f"the server answers within {max(waits) * 1e3:.0f} ms, "
        f"and uses {busy:.0%} of a core"
    )
    return running == TABS and pace > 0.8


def memory(name):
    tab, held = Tab(load(name)), []
    tracemalloc.start()
    for _ in range(3):
        for number in range(700):
            step(tab, number)
        gc.collect()
        held.append(tracemalloc.get_traced_memory()[0])
    tracemalloc.stop()
    growth = held[-1] - held[0]
    print(f"{name}: a tab's history is {tab._ring.nbytes / 1e6:.1f} MB; ", end="")
    print(f"all else grows by {growth / 1e3:.1f} kB from step 700 to step 2,100")
    return growth < 100e3


if __name__ == "__main__":
    print(f"The page refreshes every {REFRESH * 1e3:.0f} ms.")
    met = [one_step(name) for name in FLOWSHEETS]
    met += [asyncio.run(many_tabs(name)) for name in ("isothermal_flash", "reactive_flash")]
    met += [memory("mixing_tank")]
    print("All targets are met." if all(met) else "A target is missed.")
    sys.exit(not all(met))
