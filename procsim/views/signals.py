"""Which units read or drive which, other than through a stream."""

from __future__ import annotations

from ..flowsheet.flowsheet import Flowsheet
from ..modeling.calculus import leaves
from ..modeling.expression import Param, Scalar
from ..structure.rows import with_watched


def signals(plant: Flowsheet) -> list[tuple[str, str]]:
    """Pairs of names, from the unit that is read to its reader, and from a driver to the driven."""
    system, units = plant._system, plant._network.units
    portless = {name for name, unit in units.items() if not unit._has_ports}
    if not portless:
        return []
    freed = set(system.freed)
    found: list[tuple[str, str]] = []

    def owners(*values: Scalar) -> list[str]:
        return [getattr(leaf, "owner", "") for leaf in with_watched(leaves(*values))]

    for equation in system.equations:
        own, sides = equation.owner, (equation.left, equation.right)
        if own not in portless:
            found += [(other, own) for other in owners(*sides) if other in portless]
            continue
        given = (side for side in sides if isinstance(side, Param) and side in freed)
        driven = [p for p in given if p.owner != own and not _reads(units[own], p)]
        found += [(own, parameter.owner) for parameter in driven]
        read = owners(*(side for side in sides if not any(side is p for p in driven)))
        found += [(other, own) for other in read]
    for name in sorted(portless):
        found += [(other, name) for other in owners(*vars(units[name]).get("_reads", ()))]
    for sample in system.samples:
        own_moves = set(sample.targets)
        reads = [value for value in sample.reads if value not in own_moves]
        found += [(other, sample.name) for other in owners(*reads)]
        found += [(sample.name, target.owner) for target in sample.targets]
    return [(a, b) for a, b in dict.fromkeys(found) if a != b and a in units and b in units]


def _reads(block: object, signal: object) -> bool:
    return any(read is signal for read in vars(block).get("_reads", ()))
