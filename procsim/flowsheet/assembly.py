"""Stitches the units' equations into one system. Recycles need nothing special."""

from __future__ import annotations

from ..modeling.errors import ModelError
from ..modeling.evaluation import as_built
from ..modeling.expression import Expr
from .floating import Region
from .network import Network
from .site import Site
from .states import States, undefined_loop
from .unit import Unit
from .writing import Writer

# With no feed to go by, a plant's typical flow turns its smallest vessel over in this time, and
# with no vessel either, it is that of a vessel of this size.
_TURNOVER, _USUAL_HOLDUP = 1000.0, 10.0  # s, mol
_TRICKLE = 1e-4  # of the typical flow; a stream that carries less is not warned about


class Assembly:
    def __init__(self, network: Network, site: Site[Unit]) -> None:
        self._site, self._system, self._ledger = site, site.system, site.ledger
        streams, writer = network.streams, Writer(site)
        for stream in streams:
            site.declare(stream.flow)
            site.declare(stream.P)
        writer.add(network.units.values())
        # A flow matters by what it does to a holdup in a second. Its first value may be nothing.
        scale = min((s.flow.scale for s in streams if s.flow.scale), default=None)
        fed = (
            as_built(s.nominal.flow) for s in streams if s.nominal and s.nominal.flow is not None
        )
        site.typical_flow.args = (
            min(filter(None, fed), default=(scale or _USUAL_HOLDUP) / _TURNOVER),
        )
        for stream in streams:
            stream.flow.scale = stream.flow.scale or scale
            self._system.streams[stream.name] = stream.table()
        for region in network.hydraulics.regions:
            if any(stream.line.floating for stream in region):
                for owner, limit in Region(region, network.hydraulics.paths_of(region)).prepare():
                    writer.write(owner, [limit])
        for parameter, driver in site.drivers.items():
            if parameter not in site.declared:
                raise ModelError(
                    f"{driver} drives {parameter.name}, whose unit is not in this flowsheet. "
                    "Connect that unit too."
                )
        self._states = States(network.unresolved, network.units, writer.write)
        self._complete()
        self._states.write_checks(_TRICKLE * site.typical_flow)
        site.complete = self._complete
        self._ledger.close()

    def _complete(self) -> None:
        """Fill in what has been read of the streams."""
        if not (links := self._states.resolve()):
            return
        _require_no_circle(links)
        for link, value in zip(links, self._site.adopt("", [link.args[0] for link in links])):
            link.args = (value,)
        for unit in self._site.units.values():
            for item in unit._extra.values():
                self._site.declare(item)


def _require_no_circle(owners: dict[Expr, str]) -> None:
    """Refuse material that is defined by itself. `owners` has the unit behind each link."""
    finished: dict[Expr, bool] = {}
    stack: list[tuple[Expr, bool]] = [(link, False) for link in owners]
    while stack:
        node, leaving = stack.pop()
        if leaving or finished.get(node):
            finished[node] = True
        elif node in finished:
            raise undefined_loop(
                next(owners[n] for n, open_ in stack[::-1] if open_ and n in owners)
            )
        else:
            finished[node] = False
            stack.append((node, True))
            stack += [(operand, False) for operand in node.args if type(operand) is not float]
