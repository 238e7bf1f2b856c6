"""Recipes, on a tank whose level moves in straight lines and whose temperature is a first lag."""

import math

import numpy as np
import pytest

import procsim as ps
from procsim.app.live import Live
from procsim.app.tab import Tab

pytestmark = pytest.mark.filterwarnings("error")

# Filling to 2 at 0.5 takes 4. Heating from 20 to 80 with steam at 100 takes 2·ln(80/20).
FILLED = 4.0
HOT = FILLED + 2 * math.log(4)
TIMES = {
    "batch: fill": 0.0,
    "batch: heat": FILLED,
    "batch: hold": HOT,
    "batch: drain": HOT + 3,
    "batch: idle": HOT + 3 + 1.5,
}


def kettle(hold=3):
    m = ps.Model(time_unit="min")
    h, T = m.variable("h", initial=0, unit="m"), m.variable("T", initial=20)
    q, steam = m.parameter("q", 0, unit="m/min"), m.parameter("steam", 20)
    m.add([ps.der(h) == q, ps.der(T) == (steam - T) / 2])
    recipe = ps.Sequence(
        "batch",
        ps.Stage("fill", set={q: m.parameter("pump", 0.5)}, until=h >= "200 cm"),
        ps.Stage("heat", set={"q": 0, steam: 100}, until=T > 80),
        ps.Stage("hold", set={steam: T}, lasting=m.parameter("hold", hold)),
        ps.Stage("drain", set={q: "-1 m/min"}, until=h < 0.5),
        ps.Stage("idle", set={q: 0}),
    )
    return m, recipe


def times(run):
    return dict(zip(run.events.what, run.events.time))


def test_each_stage_begins_when_the_last_ends():
    m, recipe = kettle()
    run = m.simulate(15, events=[recipe])
    assert times(run) == pytest.approx(TIMES, rel=1e-5)
    assert [run.final["h"], run.final["T"]] == pytest.approx([0.5, 80], rel=1e-5)
    assert run.at(1.2345)["h"] == pytest.approx(0.5 * 1.2345)


def test_a_condition_that_holds_already_ends_its_stage_at_once():
    m, _ = kettle()
    h = m["h"]
    stages = [ps.Stage(f"dose {i}", set={h: h + 1}, until=h >= 0) for i in range(150)]
    run = m.simulate(1, events=ps.Sequence("s", ps.Stage("check", until=h >= 0), *stages))
    assert set(run.events.time) == {0} and run.events.what.iloc[-1] == "s ends"
    assert run["h"][0] == 150


def test_a_condition_counts_only_during_its_stage():
    m = ps.Model()
    y = m.variable("y", initial=0)
    m.add(ps.der(y) == ps.cos(m.t))
    recipe = ps.Sequence("s", ps.Stage("wait", lasting=4), ps.Stage("rise", until=y > 0.5))
    run = m.simulate(20, events=[recipe])
    assert times(run)["s ends"] == pytest.approx(2 * math.pi + math.pi / 6, rel=1e-5)


@pytest.mark.parametrize(("lasting", "end"), [("90 s", 1.5), ("10 min", 4.0), (0, 0.0)])
def test_until_and_lasting_mean_whichever_comes_first(lasting, end):
    m, _ = kettle()
    fill = ps.Stage("fill", set={"q": 0.5}, until=m["h"] >= 2, lasting=lasting)
    run = m.simulate(20, events=[ps.Sequence("s", fill, stop=True)])
    assert run.t[-1] == pytest.approx(end) == times(run)["s ends"]


def test_sequences_run_side_by_side_and_beside_other_events():
    m, recipe = kettle()
    h, T = m["h"], m["T"]
    quench = ps.Stage("quench", set={T: ps.where(h > 1, T - 10, 0)})
    other = ps.Sequence("guard", ps.Stage("watch", until=(T > 60) & (m.t > 1)), quench)
    alarm = ps.When(m["steam"] > 90, name="steam on")
    found = times(m.simulate(20, events=[recipe, other, alarm]))
    at_60 = FILLED + 2 * math.log(2)
    assert found["steam on"] == found["batch: heat"]
    assert found["guard: quench"] == pytest.approx(at_60, rel=1e-5)
    assert found["batch: hold"] == pytest.approx(at_60 + 2 * math.log(50 / 20), rel=1e-5)


def test_a_stage_that_never_ends_is_named():
    m, recipe = kettle()
    with pytest.warns(ps.ProcsimWarning, match="'heat' of 'batch' began at 4 min.*T > 80.*'hold'"):
        m.simulate(30, events=[recipe, ps.Step("steam", to=70, at=5)])
    m.simulate(8, events=[recipe])  # "hold" has an end, though this run does not reach it
    m.simulate(8, events=[recipe, ps.When(m["h"] > 1, stop=True)])


@pytest.mark.parametrize("way", ["run", "file", "moment"])
def test_a_later_run_goes_on_within_the_stage(way, tmp_path):
    m, recipe = kettle()
    start = m.simulate(8, events=[recipe])
    if way == "file":
        start.save(tmp_path / "first.npz")
        start = ps.load(tmp_path / "first.npz")
    if way == "moment":
        start = m.simulate(15, times=[8, 15], events=[recipe]).at(8)
    rest = {what: time for what, time in TIMES.items() if time > 8}
    assert times(m.simulate((8, 15), start=start, events=[recipe])) == pytest.approx(rest, rel=1e-5)
    anew = times(m.simulate(7, start=start, events=[recipe]))
    assert anew == pytest.approx({what: time - 8 for what, time in rest.items()}, rel=1e-4)


def test_a_sequence_that_has_ended_runs_again_only_under_another_name():
    m, _ = kettle()
    dose = ps.Stage("dose", set={"h": m["h"] + 1}, lasting=1)
    first = m.simulate(2, events=[ps.Sequence("one", dose)])
    with pytest.warns(ps.ProcsimWarning, match="'one' had ended"):
        assert m.simulate(2, start=first, events=[ps.Sequence("one", dose)]).final["h"] == 1
    assert m.simulate(2, start=first, events=[ps.Sequence("two", dose)]).final["h"] == 2
    halfway = m.simulate(0.5, events=[ps.Sequence("one", dose)])
    with pytest.raises(ps.ModelError, match="was in the stage 'dose'"):
        m.simulate(1, start=halfway, events=[ps.Sequence("one", ps.Stage("other"))])


def test_a_simulator_and_its_copy_each_keep_their_stage():
    m, recipe = kettle()
    sim = m.simulator(events=[recipe])
    sim.advance(1)
    faster = sim.copy()
    faster.advance(2, set={"q": 1.5})
    for _ in range(14):
        sim.advance(1)
    assert times(sim.run) == pytest.approx(TIMES, rel=1e-5)
    assert times(faster.run) == pytest.approx({"batch: fill": 0, "batch: heat": 2})


def test_a_sweep_and_sensitivities_see_the_stages_move():
    m, recipe = kettle()
    timed = ps.Sequence("batch", *recipe.stages[:-1], stop=True)
    cases = {"hold": [1, 5], "pump": [0.5, 1]}
    table = ps.sweep(m, cases, until=30, outputs=["t"], events=[timed])
    expected = 2 / table.pump + (HOT - FILLED) + table.hold + 1.5
    assert table.t.to_numpy() == pytest.approx(expected.to_numpy(), rel=1e-5)
    draining = ps.Sequence("batch", *recipe.stages[:3], ps.Stage("drain", set={"q": -1}))
    run = m.simulate(10.5, events=[draining], sensitivities=["pump", "hold"])
    assert run.sensitivity("h", "pump")[-1] == pytest.approx(-2 / 0.5**2, rel=1e-3)
    assert run.sensitivity("h", "hold")[-1] == pytest.approx(1, rel=1e-3)


def test_the_live_page_and_the_report_follow_a_recipe(tmp_path):
    m, recipe = kettle()
    tab = Tab(Live(m, [recipe]))
    for _ in range(30):
        tab.advance(0.5)
    stages = [entry.text.partition("batch: ")[2] for entry in tab.journal]
    assert sorted(stages) == sorted(["fill", "heat", "hold", "drain", "idle"])
    assert np.allclose([tab.value("h"), tab.value("T")], [0.5, 80], rtol=1e-5)
    path = ps.report(m, m.simulate(15, events=[recipe]), tmp_path / "report.html")
    assert "batch: drain" in path.read_text(encoding="utf-8")


def test_the_batch_reactor_runs_away_only_if_its_cooling_fails():
    from procsim.flowsheets import batch_reactor as script

    with pytest.warns(ps.ProcsimWarning, match=script.accepted):
        cooled = script.plant.simulate("10 h", events=[script.recipe])
        failed = script.plant.simulate("150 min", events=script.events)
    assert list(cooled.events.what) == [f"batch: {stage.name}" for stage in script.recipe.stages]
    assert cooled["reactor.T", "degC"].max() < 50 and "relief_valve lifts" in times(failed)
    assert 3 < failed["reactor.P", "barg"].max() < 3.3
    dosed = 0.25 * 3000 / 0.10209  # mol, by the anhydride's molar mass
    assert failed.balance().loc["ethyl acetate", "made"] == pytest.approx(dosed, rel=1e-3)


def alone(**arguments):
    return [ps.Sequence("s", ps.Stage("a", **arguments))]


@pytest.mark.parametrize(
    ("events", "message"),
    [
        (lambda m: ps.Sequence(ps.Stage("a")), "Sequence needs a name"),
        (lambda m: ps.Sequence("s"), "one or more ps.Stage"),
        (lambda m: ps.Sequence("s", [ps.Stage("a")]), "Unpack a list"),
        (lambda m: ps.Sequence("s", ps.Stage("a"), ps.Stage("b")), "'a' has no end"),
        (lambda m: ps.Sequence("s", *[ps.Stage("a", lasting=1)] * 2), "two stages named 'a'"),
        (lambda m: alone() + alone(), "two sequences named 's'"),
        (lambda m: [ps.Stage("a")], "no event.*ps.Sequence"),
        (lambda m: alone(until="5 min"), "A time goes in lasting="),
        (lambda m: alone(until=m["h"] == 1), "until= takes a comparison"),
        (lambda m: alone(lasting=m["h"] > 1), "goes in until="),
        (lambda m: alone(lasting=-1), "'a' of 's': lasting= is -1"),
        (lambda m: alone(lasting="5 m"), "'a' of 's', lasting=.*dimension"),
        (lambda m: alone(set=[1]), "set= takes a dict"),
        (lambda m: alone(set={"stem": 1}), "'a' of 's'.*Did you mean 'steam'"),
        (lambda m: alone(until=kettle()[0]["h"] > 1), "'a' of 's' reads h"),
    ],
)
def test_bad_input_is_named(events, message):
    m, _ = kettle()
    with pytest.raises(ps.ModelError, match=message):
        m.simulate(1, events=events(m))
