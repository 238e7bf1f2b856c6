"""What a second liquid costs a drum, and how soon a large fluid is ready."""

import tempfile
import warnings

from measure import VERDICT, at_most, best_times, fresh, seconds, table, timed, under

import procsim as ps

TEN = [
    "nitrogen", "carbon dioxide", "methane", "ethane", "propane", "butane", "pentane", "hexane",
    "decane", "water",
]  # fmt: skip


def drum(names, model, z, T, P, liquids):
    """A run through a step in the feed. With one liquid, the same components are held as one."""
    fluid = ps.Fluid(*names, model=model, liquids=liquids)
    feed = ps.Feed("feed", fluid, flow=50, z=z, T=T, P=P)
    vessel = ps.FlashDrum("drum", fluid, volume=2, initial={"P": P, "level": 1})
    vent, drain = ps.Valve("vent", Kv=2e8 / P, opening=0.3), ps.Valve("drain", Kv=10, opening=0.3)
    plant = ps.Flowsheet(
        feed >> vessel,
        vessel.vapor >> vent >> ps.Product("gas"),
        vessel.liquid >> drain >> ps.Product("liquid"),
        ps.PID("PC", measure=vessel.P, drive=vent.opening, setpoint=P, gain=-2 / P, Ti=60),
        ps.PID("LC", measure=vessel.level, drive=drain.opening, setpoint=1, gain=-1, Ti=600),
    )
    events = [ps.Step(feed.flow, to=60, at=1800)]

    def run():
        found = plant.simulate(3600, events=events)
        return found["drum.P"], found["drum.level"], found["drum.x"], found

    end = run()[-1].final
    assert 0 < end["drum.vapor_fraction"] < 1
    assert liquids == 1 or 0 < end["drum.heavy_fraction"] < 1 - end["drum.vapor_fraction"]
    return run


def drum_row(names, model, dry, wet, T, P):
    """The two-phase drum has too little water for a second liquid."""
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        runs = {3: drum(names, model, wet, T, P, 2), 2: drum(names, model, dry, T, P, 1)}
        three, two = best_times(runs, seconds=3).values()
    measure = f"three phases against two: {', '.join(names)}, `{model}`"
    return [measure, f"{seconds(three)} and {seconds(two)}", *at_most(three / two, 3)]


def prepared(liquids):
    """From the names to the properties of both phases, and the search for a second liquid."""

    def prepare():
        fluid, z = ps.Fluid(*TEN, model="pr", liquids=liquids), [0.1] * 10
        phases = fluid.liquid(300.0, 2e6, z), fluid.vapor(300.0, 2e6, z)
        return fluid._gap, [(phase.h, phase.density, phase.log_phi) for phase in phases]

    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        return {"time": timed(prepare)[0]}


def ready_row(liquids):
    with tempfile.TemporaryDirectory() as folder:
        variables = {"PROCSIM_CACHE": folder}
        cold, *warm = (fresh(prepared, liquids, variables=variables)["time"] for _ in range(3))
    measure = f"ten components from the cache, `pr`, `liquids={liquids}`"
    return [measure, f"{seconds(cold)} with an empty cache", *under(min(warm), 0.3, seconds)]


def main():
    dry, wet = [0.5, 0.4999, 0.0001], [0.3, 0.3, 0.4]
    rows = [
        drum_row(("methane", "hexane", "water"), "pr", dry, wet, 320, 20e5),
        drum_row(("nitrogen", "toluene", "water"), "unifac", dry, wet, 320, 5e5),
        ready_row(2),
    ]
    return table(["measure", "detail", "value", *VERDICT], rows)
