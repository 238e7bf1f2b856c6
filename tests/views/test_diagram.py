"""A diagram shows the plant and its values, with nothing in the way, and keeps names as text."""

import itertools
import re
import sys
from xml.etree import ElementTree

import pytest

import procsim as ps
from markup import MARKUP, oddly_named, words_of
from plants import flash_plant
from procsim.app import scripts
from procsim.results.reading import Units
from procsim.views.layout import around
from procsim.views.placing import stretches
from procsim.views.sheet import Sheet


def test_a_diagram_shows_the_streams_at_the_time_asked(tmp_path):
    plant = flash_plant()
    run = plant.simulate(600, events=[ps.Step("feed.flow", to=11, at=300)])
    before = words_of(ps.diagram(plant, run, at=100, units=["bar", "degC"]).svg)
    # The feed is given as a liquid at 350 K, and some of it boils off at its line's pressure.
    fed = run.at(100)["feed.outlet.T", "degC"]
    assert fed < 76.85
    assert f"10 mol/s {fed:.4g} °C" in before
    assert f"{run.at(100)['drum.P', 'bar']:.4g} bar" in before
    assert "11 mol/s" in words_of(ps.diagram(plant, run).svg)
    assert "kg/h" in words_of(ps.diagram(plant, run, units="kg/h").svg)
    assert "mol/s" not in words_of(ps.diagram(plant)._repr_svg_())
    ps.diagram(plant, plant.steady_state()).save(tmp_path / "plant.svg")
    assert "at steady state" in words_of((tmp_path / "plant.svg").read_text(encoding="utf-8"))


def test_a_control_loop_is_dashed_from_the_measurement_to_the_valve():
    root = ElementTree.fromstring(ps.diagram(oddly_named()).svg)
    dashed = [g[0].text for g in root.iter() if any("stroke-dasharray" in e.attrib for e in g)]
    assert sorted(dashed) == [f"{MARKUP} → <i>LC", '<i>LC → "$a$ \\N']


def overlap(a, b):
    return min(a.right, b.right) > max(a.left, b.left) and min(a.bottom, b.bottom) > max(
        a.top, b.top
    )


@pytest.mark.parametrize("name", ["recycle_plant", "williams_otto", "tennessee_eastman"])
def test_lines_are_square_and_nothing_overlaps_in_a_plant_with_recycles(name):
    plant = scripts.execute(scripts.locate(name), "test")["plant"]
    sheet = Sheet(plant, Units.shown(plant._system))
    nodes, plan = sheet.nodes, sheet.plan
    solids = [node.outline for node in nodes.values()]
    solids += [node.text for node in nodes.values() if not node.is_plain]
    solids += [line.label.rect for line in plan.lines.values()]
    assert not [pair for pair in itertools.combinations(solids, 2) if overlap(*pair)]
    ways = [((s.source.owner, s.target.owner), line.points) for s, line in plan.lines.items()]
    pieces = []
    for ends, points in [*ways, *plan.signals.items()]:
        for end, point in zip(ends, (points[0], points[-1])):
            assert overlap(nodes[end].outline.grown(21), around(point).grown(1))
        pieces += stretches(points)
    for piece in pieces:
        assert piece.left == piece.right or piece.top == piece.bottom
        assert not [solid for solid in solids if overlap(piece.grown(0.5), solid.grown(-1))]
    # Lines may cross, but none may run along another.
    for a, b in itertools.combinations(pieces, 2):
        if (a.top == a.bottom) == (b.top == b.bottom):
            assert not overlap(a.grown(1), b.grown(1))


def drawn(svg, unit):
    """The lowest and highest points of a unit's body, and those of each liquid in it."""
    (group,) = ElementTree.fromstring(svg).findall(f".//*[@data-unit='{unit}']")
    paths = [e for e in group.iter() if e.tag.endswith("path")]
    liquids = [e for e in paths if e.get("class") == "liquid"]
    heights = [
        [-float(y) for y in re.findall(r",(\S+?)[ z]", e.get("d"))] for e in paths[:1] + liquids
    ]
    return [(min(ys), max(ys)) for ys in heights]


@pytest.mark.parametrize(
    "size",
    [
        {"area": 1, "height": 2},
        {"shape": ps.Sphere(2)},
        {"shape": ps.Cylinder(2, 5, "horizontal", "elliptical")},
    ],
)
def test_a_liquid_is_drawn_at_its_level(size):
    water = ps.DiluteLiquid()
    tank = ps.CSTR("tank", water, reactions=[], initial={"level": 0.3}, **size)
    plant = ps.Flowsheet(ps.Feed("feed", water, flow="1 L/s") >> tank)
    run = plant.simulate(1500)
    assert run.final["tank.level"] > 0.45
    for t in (0, 1500):
        (foot, top), (bottom, surface) = drawn(ps.diagram(plant, run, at=t).svg, "tank")
        assert bottom == foot
        assert (surface - foot) / (top - foot) == pytest.approx(
            run.at(t)["tank.level"] / 2, abs=0.003
        )


def test_a_column_has_its_drums_and_takes_feeds_and_draws_at_their_trays():
    mixture = ps.ConstantVolatility({"light": 2, "heavy": 1})
    column = ps.Column(
        "column", mixture, trays=6, feed_tray=[2, 5], reflux=3, boilup=4, side_draws={3: 0.1}
    )
    plant = ps.Flowsheet(
        [ps.Feed(f"feed{k}", mixture, flow=1, z=[0.5, 0.5]) >> column.feeds[k] for k in (0, 1)],
        column.distillate >> ps.Product("top"),
        column.sides[3] >> ps.Product("side"),
        column.bottoms >> ps.Product("bottom"),
    )
    depths = {}
    for stream, line in Sheet(plant, None).plan.lines.items():
        is_feed = stream.target.owner == "column"
        depths[(stream.source if is_feed else stream.target).owner] = line.points[-is_feed][1]
    assert sorted(depths, key=depths.get) == ["top", "feed0", "side", "feed1", "bottom"]
    _, drum, kettle = drawn(ps.diagram(plant, plant.simulate(1)).svg, "column")
    assert drum[0] > 0 > kettle[1]


def test_a_loop_in_manual_is_flagged_and_a_description_stays_text():
    water = ps.DiluteLiquid()
    feed = ps.Feed("feed", water, flow="60 L/min")
    tank = ps.MixingTank("tank", water, area=1, initial={"level": "50 cm"})
    loop = ps.PID(
        "LC", measure=tank.level, drive=feed.flow, setpoint="80 cm", gain=1e-3, description=MARKUP
    )
    plant = ps.Flowsheet(feed >> tank, loop)
    run = plant.simulate(2, events=[ps.Step(loop.manual, to=True, at=1)])
    first, last = (words_of(ps.diagram(plant, run, at=t).svg) for t in (0, 2))
    assert f"{MARKUP} PV 50 cm SP 80 cm" in first
    assert "78 L/min" in first  # 1 L/s, and 1 L/s more for each metre of error
    assert ("MANUAL" in first, "MANUAL" in last) == (False, True)


def test_a_diagram_says_what_it_needs(tmp_path, monkeypatch):
    plant = oddly_named()
    with pytest.raises(ps.ModelError, match="another model"):
        ps.diagram(plant, oddly_named().simulate(1))
    with pytest.raises(ps.ModelError, match="Give the run too"):
        ps.diagram(plant, at=3)
    with pytest.raises(ps.ModelError, match="draws a Flowsheet"):
        ps.diagram(ps.Model())
    with pytest.raises(ps.ModelError, match=r"ends in \.svg"):
        ps.diagram(plant).save(tmp_path / "plant.docx")
    monkeypatch.setitem(sys.modules, "pygraphviz", None)
    with pytest.raises(ps.ProcsimError, match="pip install pygraphviz"):
        ps.diagram(plant)
