"""`Unit`: the base class of every unit operation, built in or a user's."""

from __future__ import annotations

import copy
import dataclasses
import inspect
import uuid
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, ClassVar, Self, TypeVar, dataclass_transform, overload

import numpy as np

from ..model import checked_name
from ..modeling.dimensions import UNSTATED
from ..modeling.errors import ModelError, UnknownField, listing, suggestion
from ..modeling.expression import Assignments, Param, Present, Scalar, Symbol, Value, Var
from ..modeling.quantities import Quantities, Quantity
from ..modeling.system import Signals, Statement
from ..modeling.vector import Vector
from ..properties.medium import Medium
from .fields import REQUIRED, Count, Field, Option, Parameter, Variable, symbols_of
from .initial import Kind, read_initial
from .paths import FlowPath
from .ports import Joinable, Port, PortField
from .signature import documented, signature_of
from .site import Site
from .stream import Nominal, together

_Item = TypeVar("_Item")
Initial = Mapping[str, Quantity | Quantities]
_RESERVED = ("name", "initial", "fluid", "equations", "defaults", "guesses", "book", "given")
_KEPT_APART = ("_fluid", "_has_warned", "_initial", "_typed_initial")  # each copy has its own
_ABSENT = ...  # stands for an attribute that is not there, in a pickle too

# What textbooks call some arguments, in lower case.
_IN_TEXTBOOKS = {
    "kc": "gain",
    "kp": "gain",
    "taui": "Ti",
    "taud": "Td",
    "sp": "setpoint",
    "tau": "lag",
    "theta": "dead_time",
    "delay": "dead_time",
}


class _Fluid:
    """A unit's fluid, whether given or learnt from its streams."""

    @overload
    def __get__(self, unit: None, owner: type | None = None) -> Self: ...
    @overload
    def __get__(self, unit: Unit, owner: type | None = None) -> Medium: ...
    def __get__(self, unit: Unit | None, owner: type | None = None) -> Self | Medium:
        if unit is None:
            return self
        if (fluid := unit._latest._fluid) is None:
            raise ModelError(f"{unit.name} has no fluid. Give it one, or join it to a stream.")
        return fluid

    def __set__(self, unit: object, value: Medium | None) -> None:
        raise ModelError("A unit's fluid cannot be changed. Make a new unit.")


class _Initial:
    """A unit's `initial=`, as checked numbers."""

    def __get__(self, unit: Unit | None, owner: type | None = None) -> dict[str, Any]:
        return {} if unit is None else unit._latest._initial

    def __set__(self, unit: Unit, value: Initial | None) -> None:
        unit._typed_initial = value
        unit._initial = read_initial(unit, value) if unit._fluid else {}


@dataclass_transform(
    kw_only_default=True,
    eq_default=False,
    field_specifiers=(Parameter, Option, Count, dataclasses.field),
)
class _Specification(Joinable):
    """Tells type checkers that each annotated field of a subclass is a keyword."""


class Unit(_Specification):
    """The base class of every unit. Declare its fields, and write `equations`.

    The fields are `Parameter`, `Option`, `Variable`, `Inlet` and `Outlet`. A unit that is given no
    `fluid` learns it from its streams. `initial` gives conditions on any of its variables at the
    start, and the other `arguments` are the values of its fields.

    A unit is a specification, which no plant changes: each `Flowsheet` calls the methods below on a
    copy of its own.
    """

    if TYPE_CHECKING:
        name: str = dataclasses.field(kw_only=False)
        fluid: _Fluid = dataclasses.field(default=_Fluid(), kw_only=False)
        initial: _Initial = _Initial()
    else:
        fluid, initial = _Fluid(), _Initial()

    needs_fluid: ClassVar[bool] = False  # whether the fluid must be given
    _declared: ClassVar[dict[str, Field[object]]] = {}
    __signature__: ClassVar[inspect.Signature]

    def __init_subclass__(cls) -> None:
        members = {name: item for base in cls.__mro__[::-1] for name, item in vars(base).items()}
        cls._declared = {name: item for name, item in members.items() if isinstance(item, Field)}
        for name in cls._declared:
            if user := _user_of(cls, name):
                raise ModelError(f"{cls.__name__} declares {name!r}, which {user} uses. Rename it.")
        cls.__signature__ = signature_of(cls.__init__, cls._declared)
        cls.__doc__ = documented(cls.__doc__, cls._declared)

    def __init__(
        self,
        name: str,
        fluid: Medium | None = None,
        *,
        initial: Initial | None = None,
        **arguments: object,
    ) -> None:
        kind = type(self).__name__
        self.name = checked_name(name, kind)
        if not isinstance(fluid, Medium) and (fluid is not None or type(self).needs_fluid is True):
            raise ModelError(
                f"{name}: a {kind} takes a ps.Fluid or a ps.DiluteLiquid after its name, and got "
                f"{fluid!r}. Give all other arguments by name."
            )
        self._arguments: dict[str, Any] = self._read_arguments(arguments)
        self._own_fluid, self._typed_initial = fluid, _snapshot(initial)
        self._lineage: tuple[int, ...] = (uuid.uuid4().int,)
        self._subflowsheet: object = None  # the one that this unit was copied for
        self._assigned: dict[str, tuple[object, object]] = {}  # by name: before and after
        self._reset(has_warned=False)
        self._hook("check_arguments")()
        self._create()

    # What a subclass writes.

    def equations(self) -> Iterable[Statement]:
        """Yield each equation as `name, left == right`, and any `ps.When` of the unit's own."""
        raise ModelError(f"{self.name}: {type(self).__name__} has no equations() method.")

    def defaults(self) -> Iterable[tuple[Value, object]]:
        """Yield `variable, value` for the start, best first. Each yields to any other condition."""
        return ()

    def guesses(self, present: Present) -> Assignments:
        """Values that start the first iteration. `present(parameter)` is its value in this run."""
        return {}

    def check_arguments(self) -> None:
        """Refuse arguments that do not go together. The fields cannot be read yet."""

    def extra_ports(self) -> Iterable[tuple[str, PortField]]:
        """Yield `name, ps.Inlet(...)` or an outlet, for ports whose number is an argument."""
        return ()

    def set_up_for_fluid(self) -> None:
        """Called once the fluid, every field and `initial` are known, to check them together."""

    def flow_paths(self) -> Iterable[FlowPath]:
        """Yield a `parts.FlowPath` for each way through the unit."""
        return ()

    def nominal_outflow(self) -> Nominal | None:
        """What the units downstream take their defaults from: by default, what this one is fed."""
        feeds = [
            s.nominal for port in self._ports if port.is_inlet for s in port.streams if s.nominal
        ]
        # With two liquids, each phase often has a feed of its own, and none can stand for all.
        is_mixed = len(feeds) > 1 and self._fluid is not None and self._fluid.liquids > 1
        return together(feeds) if is_mixed else self._nominal

    # What a subclass calls.

    def book(
        self,
        column: str,
        flows: Iterable[Scalar] | None = None,
        energy: Scalar = 0.0,
        flow: Scalar = 0.0,
    ) -> None:
        """Enter rates in `run.balance()`, in the `column` "in", "out", "made" or "heat".

        `flows` are by component, and `energy` is in W. For a `DiluteLiquid`, `flow` is the total
        with the solvent.
        """
        fluid = self._fluid if flows is None else self.fluid
        self._plant.ledger.book(self.name, fluid, column, flows, energy, flow)

    def given(self, name: str) -> bool:
        """Whether this argument was passed."""
        return name in self._arguments

    # Making the fields.

    def _read_arguments(self, arguments: dict[str, object]) -> dict[str, object]:
        kind, fields = type(self).__name__, self._declared
        offered = [key for key, field in fields.items() if field.is_argument]
        for key in arguments:
            if key in fields and key not in offered:
                raise ModelError(
                    f"{self.name}: {key} is not an argument, for the equations determine it. For "
                    f'its value at the start, write initial={{"{key}": ...}}.'
                )
            if key not in offered:
                meant = _IN_TEXTBOOKS.get(key.lower().replace("_", ""))
                hint = suggestion(meant if meant in offered else key, [*offered, "initial"])
                raise ModelError(f"{self.name}: a {kind} has no argument {key!r}. {hint}")
        for key in offered:
            if fields[key].default is REQUIRED and arguments.get(key) is None:
                raise ModelError(f"{self.name}: a {kind} needs {key}=. Give it a value.")
        return {
            key: _snapshot(value) if fields[key].copied else value
            for key, value in arguments.items()
            if value is not None
        }

    def _reset(self, has_warned: bool, site: Site[Unit] | None = None) -> None:
        self._has_warned, self._site, self._fluid = has_warned, site, self._own_fluid
        self._fields = dict(self._declared)
        self._values: dict[str, Any] = {}
        self._extra: dict[str, Any] = {}  # symbols beyond the declared ones
        self._symbols: dict[str, Any] = {}  # all of them, by their names within the unit
        self._initial: dict[str, Any] = {}
        self._initial_kinds: dict[str, Kind] = {}
        self._last_copy: Unit | None = None

    def _create(self) -> None:
        """Make what needs no fluid. Unknowns wait until they are read."""
        for name, field in self._declared.items():
            if not field.needs_fluid() and (field.is_argument or isinstance(field, PortField)):
                self._value(name)
        for name, field in self._hook("extra_ports")():
            field.name, self._fields[name] = name, field
            self._value(name)
        self._ports: list[Port] = [v for v in self._values.values() if isinstance(v, Port)]
        if self._fluid is not None:
            self._set_up()

    def _set_up(self) -> None:
        for name, field in self._declared.items():
            if field.is_argument or self._is_placed:
                self._value(name)
        self._initial = read_initial(self, self._typed_initial)
        self._hook("set_up_for_fluid")()

    def _learn(self, fluid: Medium | None) -> None:
        """Take the fluid of the streams. A bare temperature can be judged only now."""
        self._fluid, self._has_warned = fluid, fluid is None
        for key, typed in self._arguments.items() if fluid else ():
            if isinstance(parameter := self._values.get(key), Param):
                parameter.read(typed)
        self._set_up()
        self._has_warned = False

    def _value(self, name: str) -> Any:
        if name not in self._values:
            field = self._fields[name]
            if field.needs_fluid() and self._fluid is None and not self._is_placed:
                if self._last_copy is not None:
                    return self._last_copy._value(name)
                raise ModelError(
                    f"{self.name}.{name} has a value for each component, and {self.name} learns "
                    "its fluid from its stream. Put it in a Flowsheet first."
                )
            self._values[name] = field.create(self, self._arguments.get(name))
        return self._values[name]

    def _register(self, item: _Item) -> _Item:
        assert isinstance(item, Symbol | Vector)
        local = item.name[len(self.name) + 1 :]
        item.origin, self._symbols[local] = (self._lineage[0], local), item
        return item

    def _variable(
        self,
        name: str,
        unit: str = UNSTATED,
        names: Sequence[str] | None = None,
        *,
        scale: float = 0.0,
    ) -> Any:
        """A variable beyond the declared ones, which tables of results leave out."""
        if name not in self._extra:
            self._extra[name] = Variable(unit, scale=scale).unknown(self, name, names)
            for part in symbols_of(self._extra[name]):
                part.quiet = True
        return self._extra[name]

    def _loop(self) -> Signals | None:
        """The signals of a block, once its equations are written."""
        return None

    # Copies, for a plant or for a subflowsheet.

    def _copy(self, site: Site[Unit] | None = None, prefix: str = "") -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), name=prefix + self.name)
        twin._forget_assigned()
        if site is None:
            twin._lineage = (uuid.uuid4().int, *self._lineage)
        elif twin.name in site.initials:
            twin._typed_initial = site.initials[twin.name]
        twin._reset(has_warned=True, site=site)
        twin._create()
        for local, item in self._symbols.items():
            if isinstance(item, Param) and local in twin._symbols:
                own = twin._symbols[local]
                own.built, own.assigned = item.value, item.assigned
            elif isinstance(item, Var) and local in twin._fields:
                twin._value(local).guess, twin._value(local).scale = item.guess, item.scale
        for name, kept in vars(self).items():
            # A user's own __init__ may have kept some of the ports.
            if isinstance(kept, Port) and kept.unit is self:
                setattr(twin, name, twin._value(kept.name))
        twin._has_warned = False
        return twin

    @contextmanager
    def _standing_for(self, twin: Unit, lasts: bool) -> Iterator[None]:
        """While `twin` writes its equations, and after if it `lasts`, let it be read from here.

        That is a learnt fluid and its fields, its signals' units, and any attribute that its
        equations assign.
        """
        earlier, self._last_copy, before = self._last_copy, twin, dict(vars(twin))
        try:
            yield
        except BaseException:
            self._last_copy = earlier
            raise
        if not lasts:
            self._last_copy = earlier
            return
        self._forget_assigned()
        for name, field in self._fields.items():
            is_open = getattr(field, "units", [""])[0] is None  # as a block's signals are
            placed = twin._symbols.get(name) if is_open else None
            if isinstance(placed, Symbol) and isinstance(item := self._value(name), Symbol):
                item.unit, item.difference = placed.unit, placed.difference
        for name, value in vars(twin).items():
            own = vars(self).get(name, inspect.getattr_static(type(self), name, _ABSENT))
            # `__getattr__` serves the names that would not be found here otherwise.
            is_hidden = own is not _ABSENT and not hasattr(own, "__get__")
            if is_hidden and name not in _KEPT_APART and value is not before.get(name, _ABSENT):
                self._assigned[name] = vars(self).get(name, _ABSENT), value
                vars(self)[name] = value

    def _forget_assigned(self) -> None:
        """Put back the attributes that the last plant's equations assigned."""
        for name, (own, assigned) in self._assigned.items():
            if vars(self).get(name, _ABSENT) is assigned:
                vars(self)[name] = own
                if own is _ABSENT:
                    del vars(self)[name]
        self._assigned = {}

    def _hook(self, name: str) -> Callable[..., Any]:
        """The method of this name, even if a subclass has a field that is called the same."""
        methods = (vars(base).get(name) for base in type(self).__mro__)
        return next(filter(inspect.isfunction, methods)).__get__(self)

    @property
    def _is_placed(self) -> bool:
        return self._site is not None

    @property
    def _latest(self) -> Unit:
        return self._last_copy or self

    @property
    def _plant(self) -> Site[Unit]:
        if self._site is None:
            raise ModelError(f"{self.name} can write its equations only in a Flowsheet.")
        return self._site

    @property
    def _has_ports(self) -> bool:
        return any(isinstance(field, PortField) for field in self._fields.values())

    @property
    def _nominal(self) -> Nominal | None:
        return next((port.nominal for port in self._ports if port.is_inlet and port.nominal), None)

    def _end(self, inlet: bool, side: str | None = None) -> Port:
        kind = "inlet" if inlet else "outlet"
        ports = [p for p in self._ports if p.is_inlet == inlet and side in (None, p.side)]
        ports = [port for port in ports if port.name == kind] or ports
        if len(ports) != 1:
            raise ModelError(
                f"{self.name} has several {kind}s. Name one: {listing(p.label for p in ports)}."
                if ports
                else f"{self.name} has no {kind}, so it cannot stand on that side of >>."
            )
        return ports[0]

    if not TYPE_CHECKING:  # so that a misspelt field is an error to a type checker too

        def __getattr__(self, name):
            if name.startswith("__") or "_last_copy" not in vars(self):
                raise AttributeError(name)
            if name in self._fields:
                return self._value(name)
            if self._last_copy is not None and name in vars(self._last_copy):
                return getattr(self._last_copy, name)
            if name.startswith("_"):
                raise AttributeError(name)
            hint = suggestion(name, self._fields)
            raise UnknownField(f"{self.name} has no field {name!r}. {hint}")

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


def _user_of(cls: type, name: str) -> str | None:
    """The built-in base class, if any, whose own method a field of this name would hide."""
    if name in vars(Unit) or name in _RESERVED:
        return "ps.Unit" if name in _RESERVED else None  # `_hook` finds the other methods
    for base in cls.__mro__:
        member = vars(base).get(name)
        is_method = inspect.isfunction(member) or isinstance(member, property)
        if is_method and base.__module__.startswith("procsim."):
            return base.__name__
    return None


def _snapshot(typed: Any) -> Any:
    """A copy of a list, an array or a dict, so that changing it later changes no unit."""
    if isinstance(typed, dict):
        return {key: _snapshot(value) for key, value in typed.items()}
    return copy.copy(typed) if isinstance(typed, list | np.ndarray) else typed
