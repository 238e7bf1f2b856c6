"""A diagram shows the plant and its values, with nothing in the way, and keeps names as text."""

import itertools
import sys
from xml.etree import ElementTree

import pytest

import procsim as ps
from plants import flash_plant
from procsim.app import scripts
from procsim.results.reading import Units
from procsim.views.sheet import Sheet

MARKUP, FORMULA = "<b>R&D</b>", "=1+1"


def oddly_named():
    liquid = ps.DiluteLiquid("A")
    feed = ps.Feed(FORMULA, liquid, flow="1 L/s", c=[100])
    tank = ps.MixingTank(MARKUP, liquid, area=1, height=2, initial={"level": 1})
    valve = ps.Valve('"$a$ \\N', Kv=20, opening=0.5)
    loop = ps.PID("<i>LC", measure=tank.level, drive=valve.opening, setpoint=1, gain=-1, Ti=600)
    return ps.Flowsheet(feed >> tank >> valve >> ps.Product("out"), loop)


def words_of(markup):
    """The text of a fragment, which must be well formed."""
    root = ElementTree.fromstring(f"<div>{markup.replace('<wbr>', '')}</div>")
    assert not [element for element in root.iter() if element.tag in ("b", "i", "script")]
    return " ".join(root.itertext())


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


@pytest.mark.parametrize(
    "name", ["compressor_station", "recycle_plant", "williams_otto", "tennessee_eastman"]
)
def test_nothing_overlaps_in_the_diagram_of_a_plant_with_recycles(name):
    plant = scripts.execute(scripts.locate(name), "test")["plant"]
    sheet = Sheet(plant, Units(plant._system, None))
    boxes = [node.box for node in sheet._nodes.values()]
    boxes += [line.label for line in sheet._lines.values()]
    for a, b in itertools.combinations(boxes, 2):
        across = min(a.left + a.width, b.left + b.width) - max(a.left, b.left)
        down = min(a.top + a.height, b.top + b.height) - max(a.top, b.top)
        assert min(across, down) < 2
    assert all(-3 < box.left < sheet.width - box.width for box in boxes)
    assert all(-3 < box.top < sheet.height - box.height for box in boxes)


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
