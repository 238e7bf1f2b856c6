"""Entries in `run.balance()`, beyond a unit's declared holdups and what it books."""

from __future__ import annotations

from ..flowsheet.fields import Field, Owner
from ..flowsheet.ports import Port
from ..flowsheet.unit import Unit
from ..modeling.expression import Scalar, Var
from ..modeling.functions import der
from ..modeling.vector import Vector
from .symbols import Equations, vector


def hold(unit: Unit, n: Vector | None = None, amount: Scalar = 0.0, energy: Scalar = 0.0) -> None:
    """Count holdups that are no declared fields: the moles n, their `amount`, and `energy`.

    `amount` includes a dilute liquid's solvent.
    """
    if n is not None:
        unit._plant.ledger.hold(unit.fluid, n, amount)
    unit._plant.ledger.hold_energy(unit._fluid, energy)


def imply_heat(unit: Unit, content: Scalar, inflow: Scalar) -> None:
    """Book whatever heat and work make up the rise in `content`, beyond the `inflow` of energy."""
    unit._plant.ledger.imply_heat(unit.name, unit.fluid, content, inflow)


class Total(Var):
    """An amount in all, which gives each component's when indexed."""

    __slots__ = ("holder",)
    __iter__ = None
    holder: Unit

    def __getitem__(self, component: str | int) -> Var:
        local = self.name[len(self.owner) + 1 :]
        return self.holder._latest._extra[f"{local} of each"][component]


class Collected(Field[Total]):
    """The moles that have passed since the start. Index it for those of one component."""

    is_argument = False

    def __init__(self, *, doc: str = "") -> None:
        self.__doc__ = self.doc = doc

    def create(self, unit: Owner, given: object) -> Total:
        total = unit._register(Total(f"{unit.name}.{self.name}", "mol", unit.name))
        assert isinstance(unit, Unit)
        total.holder = unit
        return total


def collect(unit: Unit, total: Total, port: Port) -> Equations:
    """Add up what leaves the plant by a port, in the `Collected` field `total` and the balance."""
    ledger, name = unit._plant.ledger, total.name[len(unit.name) + 1 :]
    each = unit._extra[f"{name} of each"] = vector(unit, name, "mol", shown=True)
    unit._symbols[name] = total  # the vector has the same name
    for tally in [total, *each]:
        ledger.adopt(tally)
    yield name, der(total) == port.flow
    yield name, der(each) == port.flows
    ledger.enter(unit.fluid, "out", each, total)
    unit.book("out", energy=port.enthalpy_flow)
