"""A skid behaves as its units would in a flat plant, under names that carry its own."""

import pytest
from pytest import approx

import procsim as ps
from plants import alkanes, worst_balance

TIMES = {"times": [0, 100, 300, 600], "rtol": 1e-8}
READINGS = ("drum.P", "drum.T", "drum.level", "drain.opening", "vent.flow")
TUNING = {"setpoint": 0.8, "gain": -1, "Ti": 300}


class Parts:
    """A drum with its two valves, and a level controller that is wired as `control` says."""

    def __init__(self, prefix="", control="by object"):
        self.drum = ps.FlashDrum(f"{prefix}drum", alkanes(), volume=2, diameter=1, duty="80 kW")
        self.vent = ps.Valve(f"{prefix}vent", Kv=40)
        self.drain = ps.Valve(f"{prefix}drain", Kv=8, opening=0.5)
        self.chains = [self.drum.vapor >> self.vent, self.drum.liquid >> self.drain]
        if control == "by object":
            wiring = {"measure": self.drum.level, "drive": self.drain.opening}
        else:
            wiring = {"measure": "drum.level", "drive": "drain.opening"}
        if control:
            self.chains.append(ps.PID(f"{prefix}LC", **wiring, **TUNING))

    def skid(self, name):
        # A port keyword takes a unit or a port.
        ports = {"inlet": self.drum, "outlet": self.drain, "gas": self.vent.outlet}
        return ps.Subflowsheet(name, *self.chains, **ports)


def feed(number):
    return ps.Feed(f"feed{number}", alkanes(), flow=8 + 2 * number, z=[0.3, 0.3, 0.4], T=353)


def piped(skid, number):
    return [
        feed(number) >> skid >> ps.Product(f"oil{number}"),
        skid.gas >> ps.Product(f"gas{number}"),
    ]


def two_trains(first, second, *others):
    return ps.Flowsheet(*piped(first, 1), *piped(second, 2), *others)


def fresh_trains(control="by object"):
    return [Parts(control=control).skid(name) for name in ("train1", "train2")]


def shared_trains(control="by object"):
    parts = Parts(control=control)
    return [parts.skid(name) for name in ("train1", "train2")]


@pytest.fixture(scope="module")
def flat():
    """The same two trains with no skid, under names such as "train1_drum"."""
    chains = []
    for number in (1, 2):
        parts = Parts(f"train{number}_")
        chains += [
            *parts.chains,
            feed(number) >> parts.drum,
            parts.drain >> ps.Product(f"oil{number}"),
            parts.vent >> ps.Product(f"gas{number}"),
        ]
    return ps.Flowsheet(*chains)


def assert_same(run, flat_run, prefixes=("train1", "train2")):
    for number, prefix in enumerate(prefixes, 1):
        for name in READINGS:
            assert run[f"{prefix}.{name}"] == approx(flat_run[f"train{number}_{name}"], rel=1e-5)
        assert run[f"oil{number}.flow"] == approx(flat_run[f"oil{number}.flow"], rel=1e-5)


@pytest.mark.parametrize("control", ["by object", "by name"])
@pytest.mark.parametrize("trains", [fresh_trains, shared_trains])
def test_a_skid_used_twice_runs_as_the_flat_plant(trains, control, flat):
    run = two_trains(*trains(control)).simulate(**TIMES)
    assert_same(run, flat.simulate(**TIMES))
    assert run.final["train2.drum.P"] != approx(run.final["train1.drum.P"], rel=1e-3)
    assert worst_balance(run) < 1e-6


@pytest.mark.parametrize("trains", [fresh_trains, shared_trains])
def test_a_skids_units_are_its_attributes(trains):
    first, second = trains()
    run = two_trains(first, second).simulate(**TIMES)
    for skid in (first, second):
        assert run[skid.drum.P] == approx(run[f"{skid.name}.drum.P"])
        assert run[skid.drum.x["hexane"]] == approx(run[f"{skid.name}.drum.x[hexane]"])
    difference = run["train2.drum.P"] - run["train1.drum.P"]
    assert run[second.drum.P - first.drum.P] == approx(difference)


def test_skids_nest(flat):
    train = Parts().skid("train1")
    ports = {"inlet": train, "outlet": train, "gas": train.gas}
    first, second = (ps.Subflowsheet(name, train, **ports) for name in ("plant1", "plant2"))
    run = two_trains(first, second).simulate(**TIMES)
    assert_same(run, flat.simulate(**TIMES), ("plant1.train1", "plant2.train1"))
    assert run[second.train1.drum.P] == approx(run["plant2.train1.drum.P"])


def test_skids_join_each_other_and_pass_reverse_flow():
    a, b = ps.Valve("a", Kv=10), ps.Valve("b", Kv=10)
    first, second = (ps.Subflowsheet(name, a >> b, inlet=a, outlet=b) for name in ("one", "two"))
    source, out = ps.Feed("feed", ps.DiluteLiquid(), P="2 bar"), ps.Product("out", P="1 bar")
    plant = ps.Flowsheet(source >> first >> second >> out)
    run = plant.simulate(times=[1, 3], events=[ps.Step(out.P, to="3 bar", at=2)])
    flow = 10 * (0.25 * 0.9991) ** 0.5  # Kv·√(ΔP/bar · ρ₀/ρ), with a quarter of a bar to each valve
    assert run["two.a.volume_flow", "m3/h"] == approx([flow, -flow], rel=1e-5)


@pytest.mark.parametrize("trains", [fresh_trains, shared_trains])
def test_controllers_outside_reach_into_a_skid_by_name_or_by_attribute(trains, flat):
    first, second = trains(control=None)
    by_name = ps.PID("LC1", measure="train1.drum.level", drive="train1.drain.opening", **TUNING)
    by_attribute = ps.PID("LC2", measure=second.drum.level, drive=second.drain.opening, **TUNING)
    run = two_trains(first, second, by_name, by_attribute).simulate(**TIMES)
    assert_same(run, flat.simulate(**TIMES))


@pytest.mark.parametrize("trains", [fresh_trains, shared_trains])
@pytest.mark.filterwarnings("ignore:.*taken for an ideal gas")  # alkanes above 1.3 bar
def test_events_and_parameters_act_on_one_copy_alone(trains, flat):
    def changed(plant, duty, Kv, setpoint, level, opening):
        events = [
            ps.Step(setpoint, to=1.6, at=50),
            ps.When(level > 1.35, set={opening: 0.7}, name="high"),
        ]
        return plant.simulate(**TIMES, parameters={duty: "100 kW", Kv: 30}, events=events)

    first, second = trains()
    keys = first.drum.duty, "train2.vent.Kv", "train2.LC.setpoint"
    run = changed(two_trains(first, second), *keys, second.drum.level, second.vent.opening)
    keys = "train1_drum.duty", "train2_vent.Kv", "train2_LC.setpoint"
    assert_same(run, changed(flat, *keys, flat["train2_drum.level"], "train2_vent.opening"))
    assert (run.final["train1.vent.opening"], run.final["train2.vent.opening"]) == (1, 0.7)
    assert (run.final["train1.drum.duty"], run.final["train2.drum.duty"]) == (100e3, 80e3)


def test_the_original_unit_is_a_key_while_it_is_used_once():
    parts = Parts()
    plant = ps.Flowsheet(*piped(parts.skid("train1"), 1))
    events = [ps.Step(parts.vent.opening, to=0.8, at=50)]
    run = plant.simulate(**TIMES, parameters={parts.drum.duty: 90e3}, events=events)
    assert run[parts.drum.P] == approx(run["train1.drum.P"])
    assert (run.final["train1.drum.duty"], run.final["train1.vent.opening"]) == (90e3, 0.8)


def test_the_original_unit_is_refused_as_a_key_when_it_is_used_twice():
    parts = Parts()
    plant = two_trains(parts.skid("train1"), parts.skid("train2"))
    run = plant.simulate(1)
    for use, name in [
        (lambda: run[parts.drum.P], "drum.P"),
        (lambda: plant.simulate(1, parameters={parts.drum.duty: 0}), "drum.duty"),
        (lambda: plant.simulate(2, events=[ps.Step(parts.vent.Kv, to=1, at=1)]), "vent.Kv"),
    ]:
        with pytest.raises(ps.ModelError) as caught:
            use()
        assert f"train1.{name}" in str(caught.value) and f"train2.{name}" in str(caught.value)


def test_tables_and_diagrams_carry_the_skids_name():
    plant = two_trains(*shared_trains())
    run = plant.simulate(1)
    assert "train2.drum.P" in run.to_frame()
    assert {"feed1 → train1.drum", "train2.drum.vapor → train2.vent"} <= set(run.streams())
    svg = ps.diagram(plant, run).svg
    assert "train1.drum" in svg and "train2.drum" in svg


def test_a_units_own_events_carry_the_skids_name():
    water = ps.DiluteLiquid()
    tank = ps.MixingTank("tank", water, area=1, height=1)
    first, second = (ps.Subflowsheet(name, tank, inlet=tank) for name in ("north", "south"))
    plant = ps.Flowsheet(
        ps.Feed("slow", water, flow="1 L/s") >> first,
        ps.Feed("fast", water, flow="10 L/s") >> second,
    )
    ((time, what),) = plant.simulate(100).events.itertuples(index=False)
    assert what.startswith("south.tank is full, and overflows") and time == approx(
        50, rel=1e-3
    )  # half of 1 m³


def test_messages_carry_the_skids_name():
    plant = two_trains(*shared_trains())
    with pytest.raises(ps.ModelError, match=r"train2\.vent\.opening"):
        plant.simulate(1, parameters={"train2.vent.opening": 2})
    with pytest.raises(ps.ModelError, match=r"train1\.drum\.level"):
        plant["train1.drum.levle"]

    pump = ps.Pump("pump", dP="10 bar")
    skid = ps.Subflowsheet("booster", pump, inlet=pump, outlet=pump)
    source = ps.Feed("feed", ps.DiluteLiquid(), flow="1 kg/s")
    with pytest.raises(ps.ProcsimError, match=r"booster\.pump has no suction"):
        ps.Flowsheet(source >> skid >> ps.Product("out")).simulate(1)


def test_a_port_that_is_left_open_is_named_with_its_skid():
    with pytest.raises(ps.ModelError, match=r"train1\.(vent|gas)"):
        ps.Flowsheet(feed(1) >> Parts().skid("train1") >> ps.Product("oil")).simulate(1)


def with_ports(**ports):
    """A skid whose ports are functions of its parts."""
    parts = Parts()
    return ps.Subflowsheet("train1", *parts.chains, **{k: f(parts) for k, f in ports.items()})


# Each: what is attempted, and what its message must mention.
MISTAKES = {
    "no name": (lambda: ps.Subflowsheet(*Parts().chains), "name"),
    "nothing inside": (lambda: ps.Subflowsheet("train1"), "train1"),
    "not a chain": (lambda: ps.Subflowsheet("train1", 42), "42"),
    "not a port": (lambda: with_ports(inlet=lambda p: 42), "inlet"),
    "a port from outside": (lambda: with_ports(inlet=lambda p: ps.Valve("stray", Kv=1)), "stray"),
    "an outlet as the inlet": (lambda: with_ports(inlet=lambda p: p.vent.outlet), "inlet"),
    "a unit with two outlets": (lambda: with_ports(outlet=lambda p: p.drum), "drum"),
    "a port named as a unit": (lambda: with_ports(drum=lambda p: p.vent.outlet), "drum"),
    "no inlet to join": (lambda: feed(1) >> with_ports(outlet=lambda p: p.drain), "train1"),
    "no outlet to join": (lambda: with_ports(inlet=lambda p: p.drum) >> ps.Product("p"), "train1"),
    "two skids of one name": (lambda: two_trains(*(Parts().skid("twin") for _ in "ab")), "twin"),
    "two units of one name": (
        lambda: ps.Subflowsheet("train1", ps.Valve("twin", Kv=1) >> ps.Valve("twin", Kv=2)),
        "twin",
    ),
}


@pytest.mark.parametrize("mistake", MISTAKES)
def test_a_mistake_is_refused_by_name(mistake):
    attempt, mention = MISTAKES[mistake]
    with pytest.raises(ps.ModelError, match=mention):
        attempt()


def test_a_misspelt_attribute_suggests_the_unit():
    with pytest.raises(AttributeError, match="drum"):
        _ = Parts().skid("train1").durm
