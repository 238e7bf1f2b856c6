"""A plant whose names look like markup, and a check that they have stayed text."""

from xml.etree import ElementTree

import procsim as ps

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
