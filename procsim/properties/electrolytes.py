"""Knows the strong acids, bases and salts, which no model here can dissolve in water."""

from __future__ import annotations

import re
from collections.abc import Sequence

from ..modeling.errors import listing, warn
from .component import Component
from .databank import WATER

# Hydrochloric, hydrobromic, hydriodic, sulfuric, nitric, perchloric and phosphoric acid.
_STRONG_ACIDS = {
    *("7647-01-0", "10035-10-6", "10034-85-2", "7664-93-9", "7697-37-2", "7601-90-3", "7664-38-2")
}
_METAL = re.compile(r"(?:Li|Na|K|Cs|Mg|Ca|Sr|Ba|Al|Fe|Cu|Zn)(?![a-z])")


def warn_of_electrolytes(components: Sequence[Component]) -> None:
    """A component with a vapour pressure of the user's own is taken to be meant as it is."""
    records = {c.name: c._record for c in components if c._record and not c._antoine}
    ionic = [
        name for name, r in records.items() if r.cas in _STRONG_ACIDS or _METAL.search(r.formula)
    ]
    if ionic and any(c.cas == WATER for c in components):
        warn(
            f"Fluid: no model here lets {listing(ionic)} form ions in water, so such a solution's "
            "boiling point, density and heat of mixing are far out. A dry or hot gas is not "
            "affected. For a solution, use a ps.DiluteLiquid with its density and heat capacity."
        )
