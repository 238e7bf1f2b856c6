"""What must hold on any line, tried on seeded random ones. Each seed picks one of `SERVICES`."""

import functools
import random
from dataclasses import dataclass, field, replace

import numpy as np
import pytest
from pytest import approx

import procsim as ps
from plants import alkanes
from random_plants import fluid_of, fractions
from stream_checks import faults, run_faults

# A random line may leave a correlation's range, or wet a compressor.
pytestmark = pytest.mark.filterwarnings("ignore::procsim.ProcsimWarning")

# Each: what flows, its components and model, and the source's P and T. A flashing fluid is a
# liquid there, and boils before it reaches a third of that pressure.
SERVICES = [
    ("gas", ("nitrogen",), "ideal", 10e5, 300),
    ("gas", ("methane", "ethane"), "pr", 60e5, 320),
    ("gas", ("carbon dioxide",), "pr", 30e5, 330),
    ("liquid", ("methanol", "water"), "ideal", 6e5, 300),
    ("liquid", ("hexane", "heptane"), "pr", 8e5, 310),
    ("flashing", ("pentane", "hexane"), "ideal", 6e5, 370),
    ("flashing", ("propane", "butane"), "pr", 15e5, 315),
    ("flashing", ("propane",), "pr", 13e5, 300),
]
FLOW = 10  # mol/s, roughly
RUN = {"times": [0, 2, 10, 30], "rtol": 1e-7}
each_service = pytest.mark.parametrize("seed", range(len(SERVICES)))


@dataclass
class Item:
    """A unit that is yet to be made. A line goes on from its `port`, if it has several."""

    kind: type
    name: str
    numbers: dict = field(default_factory=dict)
    options: dict = field(default_factory=dict)
    port: str | None = None

    def make(self):
        return self.kind(self.name, **self.numbers, **self.options)


class Line:
    def __init__(self, seed):
        self.rng = random.Random(seed)
        self.service, names, model, self.P, self.T = SERVICES[seed % len(SERVICES)]
        self.fluid, self.z = fluid_of(names, model), fractions(self.rng, len(names))
        phase = self.fluid.vapor if self.service == "gas" else self.fluid.liquid
        v = phase(float(self.T), self.P, self.z).v
        self.volume_flow, density = FLOW * v, self.fluid.molar_mass(self.z) / v
        self.Kv = 3600 * self.volume_flow * (density / 1000 / (self.P / 4e5)) ** 0.5

    def feed(self, **numbers):
        z = {"z": self.z} if len(self.z) > 1 else {}
        return Item(ps.Feed, "feed", z | numbers, {"fluid": self.fluid})

    def restriction(self, name, kinds=(ps.Valve, ps.Resistance, ps.CheckValve)):
        kind, size = self.rng.choice(kinds), self.rng.uniform(1, 2)
        if kind is ps.Resistance:
            return Item(kind, name, {"conductance": size * FLOW / (self.P / 4)})
        return Item(kind, name, {"Kv": size * self.Kv, "opening": self.rng.uniform(0.6, 1)})

    def heater(self):
        T = self.T + self.rng.uniform(2, 8)
        laws = [{"T": T}, {"duty": 200 * FLOW}, {"UA": 30 * FLOW, "utility_T": T}]
        return Item(ps.Heater, "heater", self.rng.choice(laws))

    def machine(self):
        if self.service == "gas":
            return Item(ps.Compressor, "compressor", {"ratio": self.rng.uniform(1.2, 2)})
        curve = {"shutoff_dP": self.P / 2, "max_flow": 3 * self.volume_flow}
        return Item(ps.Pump, "pump", self.rng.choice([curve, {"dP": self.P / 3}]))

    def vessel(self):
        """It takes its start from the feed, by default."""
        volume, options = 200 * self.volume_flow, {"fluid": self.fluid}
        if self.service == "liquid":
            numbers = {"area": volume, "height": 2, "P": 0.6 * self.P}
            return Item(ps.MixingTank, "tank", numbers, options)
        options["initial"] = {"P": 0.6 * self.P}
        port = "vapor" if self.service == "gas" else self.rng.choice(["vapor", "liquid"])
        return Item(ps.FlashDrum, "drum", {"volume": volume}, options, port)

    def draw(self):
        """A source, flow elements and perhaps a vessel, and a product at a lower pressure."""
        rng = self.rng
        items = [self.restriction("first", [ps.Valve])]
        if rng.random() < 0.7:
            items.append(self.restriction("second"))
        if rng.random() < 0.7:
            items.insert(rng.randint(0, len(items)), self.heater())
        if rng.random() < 0.7:
            # A pump goes first, where the liquid is not boiling.
            place = rng.randint(0, len(items)) if self.service == "gas" else 0
            items.insert(place, self.machine())
        if rng.random() < 0.5:
            items += [self.vessel(), self.restriction("last")]
        out = Item(ps.Product, "out", {"P": self.P * rng.uniform(0.2, 0.33)})
        return [self.feed(P=self.P, T=self.T), *items, out]


def plant_of(items):
    """The items joined in their order."""
    units = [item.make() for item in items]
    outlets = [getattr(unit, item.port) if item.port else unit for item, unit in zip(items, units)]
    return ps.Flowsheet(*(outlet >> unit for outlet, unit in zip(outlets, units[1:])))


@functools.cache
def drawn(seed):
    line = Line(seed)
    items = line.draw()
    plant = plant_of(items)
    return line, items, plant, plant.simulate(**RUN)


def assert_same(run, expected, rel):
    """Every variable of `expected`, to a share of its largest value. Zero needs a little room."""
    for name, values in expected.to_frame().items():
        room = rel * np.abs(values).max() + 1e-6
        assert run[name] == approx(values.to_numpy(), rel=0, abs=room), name


@pytest.mark.parametrize("seed", range(2 * len(SERVICES)))
def test_every_stream_is_in_its_own_true_state_and_no_adiabatic_unit_lowers_entropy(seed):
    line, _, plant, run = drawn(seed)
    assert run.final["feed.molar_flow"] > 0.01 * FLOW
    assert run_faults(plant, line.fluid, run, count=2) == []


@each_service
@pytest.mark.parametrize("what", ["mixer", "heater", "valve"])
def test_an_idle_unit_changes_nothing_wherever_it_is_put(seed, what):
    line, items, _, run = drawn(seed)
    idle = {
        "mixer": Item(ps.Mixer, "idle"),
        "heater": Item(ps.Heater, "idle", {"duty": 0}),
        "valve": Item(ps.Valve, "idle", {"Kv": 1e4 * line.Kv}),
    }[what]
    place = random.Random(f"{what} {seed}").randrange(1, len(items))
    assert_same(plant_of([*items[:place], idle, *items[place:]]).simulate(**RUN), run, rel=1e-4)


@each_service
def test_parameters_give_what_rebuilding_gives(seed):
    _, items, plant, _ = drawn(seed)
    rng = random.Random(seed)

    def moved(key, value):
        if key == "z":
            return fractions(rng, len(value))
        return value * rng.uniform(0.99 if key.endswith("T") else 0.9, 1)

    items = [replace(i, numbers={k: moved(k, v) for k, v in i.numbers.items()}) for i in items]
    parameters = {f"{i.name}.{key}": value for i in items for key, value in i.numbers.items()}
    assert_same(plant.simulate(**RUN, parameters=parameters), plant_of(items).simulate(**RUN), 1e-5)


def drum_plant(z=(0.3, 0.3, 0.4), T=350, volume=2):
    drum = ps.FlashDrum("drum", alkanes(), volume=volume)
    return ps.Flowsheet(
        ps.Feed("feed", alkanes(), flow=10, z=list(z), T=T) >> drum,
        drum.vapor >> ps.Valve("vent", Kv=20) >> ps.Product("gas", P=0.5e5),
        drum.liquid >> ps.Valve("drain", Kv=5) >> ps.Product("oil", P=0.5e5),
    )


def tank_plant(z=(0.3, 0.3, 0.4), T=300, height=2):
    feed = ps.Feed("feed", alkanes(), flow=10, z=list(z), T=T)
    tank = ps.MixingTank("tank", alkanes(), area=1, height=height)
    return ps.Flowsheet(feed >> tank >> ps.Valve("drain", Kv=5) >> ps.Product("out"))


def exchanger_plant(UA=1000, T=360):
    water, exchanger = ps.DiluteLiquid(), ps.HeatExchanger("exchanger", UA=UA)
    return ps.Flowsheet(
        ps.Feed("hot", water, flow="1 kg/s", T=T) >> exchanger.hot >> ps.Product("cooled"),
        ps.Feed("cold", water, flow="2 kg/s", T=290) >> exchanger.cold >> ps.Product("warmed"),
    )


def column_plant(boilup=8, flow=10, P=1e5):
    fluid = fluid_of(("benzene", "toluene"), "ideal")
    column = ps.Column("column", fluid, trays=3, reflux_ratio=2, boilup=boilup, P=P)
    return ps.Flowsheet(
        ps.Feed("feed", fluid, flow=flow, z=[0.5, 0.5], T=360) >> column,
        column.distillate >> ps.Product("top", P=0.9e5),
        column.bottoms >> ps.Product("bottom", P=0.9e5),
    )


@pytest.mark.parametrize(
    ("plant", "name", "value"),
    [
        (drum_plant, "feed.z", [0.7, 0.2, 0.1]),  # the drum's start
        (drum_plant, "feed.T", 330),
        (drum_plant, "drum.volume", 5),  # its diameter, and half of its height
        (tank_plant, "feed.z", [0.1, 0.1, 0.8]),
        (tank_plant, "feed.T", 285),
        (tank_plant, "tank.height", 3),
        (exchanger_plant, "exchanger.UA", 5000),  # the wall's heat capacity
        (exchanger_plant, "hot.T", 330),  # the wall's start
        (column_plant, "column.boilup", 15),  # the holdups, and the trays' resistance
        (column_plant, "feed.flow", 20),
        (column_plant, "column.P", 2e5),  # the trays' pressure drop
    ],
    ids=lambda each: each if isinstance(each, str) else getattr(each, "__name__", "changed"),
)
def test_a_default_follows_the_parameter_that_it_comes_from(plant, name, value):
    rebuilt = plant(**{name.partition(".")[2]: value}).simulate(**RUN)
    assert_same(plant().simulate(**RUN, parameters={name: value}), rebuilt, rel=1e-5)


def two_way_items(line):
    kinds = [ps.Valve, ps.Resistance]
    items = [line.restriction("first", [ps.Valve]), line.restriction("second", kinds)]
    items.insert(line.rng.randint(0, 2), line.heater())
    return items


def assert_mirrored(forward, backward, items):
    """The items' streams and duty are the same in two snapshots, and their flows opposite."""

    def around(snapshot, name):
        table = snapshot.streams()
        (entering,) = (column for column in table if column.endswith(f" → {name}"))
        (leaving,) = (column for column in table if column.startswith(f"{name} → "))
        return table[entering], table[leaving]

    for item in items:
        for ours, theirs in zip(around(forward, item.name), around(backward, item.name)[::-1]):
            signs = [-1 if "flow" in row else 1 for row in theirs.index]
            assert ours["flow [mol/s]"] > 0.01 * FLOW
            assert dict(theirs * signs) == approx(dict(ours), rel=1e-4, abs=1e-5), item.name
    assert backward["heater.duty"] == approx(forward["heater.duty"], rel=1e-4)


@each_service
def test_a_line_between_two_vessels_drawn_backwards_only_changes_its_sign(seed):
    line = Line(seed)
    items = two_way_items(line)

    def vessel(name, P, T):
        volume, options = 2000 * line.volume_flow, {"fluid": line.fluid}
        if line.service == "liquid":
            options["initial"] = {"x": line.z, "T": T, "level": 1}
            return Item(ps.MixingTank, name, {"area": volume, "P": P}, options)
        # Each drum's inlet is where its outlet is: in the gas, or under the liquid.
        if line.service == "gas":
            options["initial"], port = {"z": line.z, "T": T, "P": P}, "vapor"
        else:
            options |= {"initial": {"x": line.z, "T": T, "level": 0.5}, "entry": "bottom"}
            port = "liquid"
        return Item(ps.FlashDrum, name, {"volume": volume}, options, port)

    colder = line.T - (30 if line.service == "flashing" else 10)
    high, low = vessel("high", line.P, line.T), vessel("low", line.P / 3, colder)
    forward = plant_of([high, *items, low]).simulate(**RUN).final
    plant = plant_of([low, *items[::-1], high])
    backward = plant.simulate(**RUN).final
    assert_mirrored(forward, backward, items)
    for name in ("high.n", "high.T", "low.n", "low.T"):
        assert backward[name] == approx(forward[name], rel=1e-5)
    assert faults(plant, line.fluid, backward.streams()) == []


@each_service
def test_a_line_from_a_product_into_a_feed_only_changes_its_sign(seed):
    line = Line(seed)
    items, low = two_way_items(line), line.P / 3
    high_end = Item(ps.Product, "out", {"P": line.P})
    plant = plant_of([line.feed(P=low, T=line.T - 10), *items[::-1], high_end])
    backward = plant.simulate(1).final
    assert faults(plant, line.fluid, backward.streams()) == []

    # The forward line is fed with what the product gave back.
    returned = backward.streams()[f"{items[0].name} → out"]
    assert [returned[f"z[{name}]"] for name in line.fluid.names] == approx(line.z)
    fraction = returned["vapor_fraction"]
    state = {"vapor_fraction": fraction} if 1e-6 < fraction < 1 - 1e-6 else {"T": returned["T [K]"]}
    forward = plant_of([line.feed(P=line.P, **state), *items, Item(ps.Product, "out", {"P": low})])
    assert_mirrored(forward.simulate(1).final, backward, items)
