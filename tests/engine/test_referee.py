"""The default method against SUNDIALS IDA, which is run a hundred times tighter."""

import importlib
import warnings

import numpy as np
import pytest

import procsim as ps
from procsim.app.scripts import ready_flowsheets
from random_plants import Drawing, flash_train, tank_farm

RTOL = 1e-6

# The runs that the flowsheets' own scripts make.
RUNS = {
    "absorber": {"until": "40 min"},
    "ammonia_loop": {"until": "30 s"},  # the start alone, for IDA is slow on it
    "batch_reactor": {"until": "150 min"},
    "batch_still": {"until": "40 min"},
    "blowdown": {"until": "1 h"},
    "column_a": {"until": "500 min", "start": "steady"},
    "column_startup": {"until": (1800, 5400)},  # once it is hot, for IDA crawls on dry trays
    "compressor_station": {"until": "6 min"},
    "cstr": {
        "until": "30 min",
        "allowed": 5 * RTOL,
    },  # a limit cycle never forgets an error of phase
    "decanter": {"until": "4 h"},
    "depropanizer": {"until": "14 min", "start": "steady"},
    "fire_relief": {"until": "90 min"},
    "isothermal_flash": {"until": "25 min"},
    "mixing_tank": {"until": "90 min"},
    "reactive_flash": {"until": "4 h"},
    "recycle_plant": {"until": "20 h"},
    "tennessee_eastman": {"until": "24 h"},
    "three_phase_separator": {"until": "90 min"},
    "williams_otto": {"until": "200 h"},
}


def check(plant, allowed=2 * RTOL, **request):
    """Each state is right to the share `allowed` of its largest size, and of the time elapsed.

    rtol bounds the error of each step, and a run adds those up.
    """
    run = plant.simulate(**request, rtol=RTOL)
    referee = plant.simulate(**request, rtol=RTOL / 100, method=ps.methods.IDA())
    assert run.t == pytest.approx(referee.t, rel=RTOL)
    errors = {}
    for state in plant.assemble().states:
        # Below a thousandth of its declared scale, a state is held by atol.
        size = np.abs(referee[state]).max() + 1e-3 * (getattr(state, "scale", None) or 1.0)
        if state.name.endswith(".spilled"):  # a small excess over the holdup has the holdup's error
            size += state.scale
        shift = run.t * np.abs(referee[ps.der(state)])
        errors[state.name] = (np.abs(run[state] - referee[state]) / (size + shift)).max()
    assert {name: error for name, error in errors.items() if not error < allowed} == {}


@pytest.mark.parametrize("name", ready_flowsheets())
def test_a_ready_flowsheet_agrees_with_ida(name):
    if name == "recycle_plant":  # as its script does; pytest restores the filters
        warnings.filterwarnings("ignore", ".*taken for an ideal gas")
    script = importlib.import_module(f"procsim.flowsheets.{name}")
    if name == "batch_reactor":
        warnings.filterwarnings("ignore", script.accepted)
    request = dict(RUNS[name], events=script.events)
    if isinstance(request["until"], tuple):
        request["start"] = script.plant.simulate(request["until"][0], events=script.events)
    check(script.plant, **request)


# In plant 1 a tank overflows, and what it spills is a small difference of large flows.
@pytest.mark.parametrize(("seed", "allowed"), [(1, 8), (2, 2), (3, 2), (5, 2), (8, 2)])
def test_a_random_plant_agrees_with_ida(seed, allowed):
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        drawing = Drawing(seed, None)
        feed = drawing.rng.choice([tank_farm, flash_train, flash_train])(drawing)
        plant, end = ps.Flowsheet(*drawing.parts), 20 * drawing.residence
        check(plant, allowed * RTOL, until=end, events=drawing.upsets(feed, end))
