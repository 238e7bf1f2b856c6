"""Joins controllers and instruments to a model that already has its equations."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager

from ..modeling.errors import ModelError
from ..modeling.expression import Param
from ..modeling.quantities import to_unit
from .fields import Parameter
from .site import Site
from .unit import Unit
from .writing import Writer


def add_blocks(site: Site[Unit], blocks: Sequence[Unit]) -> None:
    """Add them all, or none if one is at fault. They may refer to each other."""
    with _undone_on_error(site), ExitStack() as stack:
        twins = [_placed(site, block) for block in blocks]
        for block, twin in zip(blocks, twins):
            stack.enter_context(block._standing_for(twin, lasts=True))
        Writer(site).add(twins)
        site.complete()
        own = set(site.system.parameters)
        for parameter, driver in site.drivers.items():
            if parameter not in own:
                raise ModelError(
                    f"{driver} drives {parameter.name}, which is not in this model. Add its "
                    "block first, or both together, as in m.add([outer, inner])."
                )


def _placed(site: Site[Unit], block: Unit) -> Unit:
    if block.name in site.units:
        raise ModelError(
            f"This model already has a block or a unit named {block.name!r}. Give each a name of "
            "its own, and add it once."
        )
    twin = block._copy(site)
    site.add(twin)
    if site.system.time_unit != "s":
        for name, field in twin._fields.items():
            if isinstance(field, Parameter) and isinstance(item := twin._value(name), Param):
                _in_model_time(twin, field, item, site.system.time_unit)
    return twin


def _in_model_time(block: Unit, field: Parameter, item: Param, time_unit: str | None) -> None:
    """A block's times are in the model's unit of time, as its other numbers are."""
    if item.unit != "s":
        return
    item.unit = time_unit
    item.read = lambda typed: field.read(block, to_unit(typed, time_unit, item.name), item.name)
    typed = block._arguments.get(field.name, item.built)
    item.built = item.read(typed if item.assigned is None else item.assigned)


@contextmanager
def _undone_on_error(site: Site[Unit]) -> Iterator[None]:
    system, units, drivers = site.system.copy(), site.units.copy(), site.drivers.copy()
    try:
        yield
    except BaseException:
        vars(site.system).update(vars(system))
        site.drivers = drivers
        for name in set(site.units).difference(units):
            site.remove(name)
        raise
