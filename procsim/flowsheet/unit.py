"""`Unit`: the base class of every unit operation, built in or a user's."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from ..model import checked_name
from ..modeling.errors import ModelError, UnknownField, listing, suggestion
from ..modeling.expression import Param, Value, Var
from ..modeling.vector import Vector
from ..properties.medium import Medium
from .fields import REQUIRED, Field, Variable
from .initial import read_initial
from .ports import Inlet, Joinable, Outlet, Port
from .stream import Nominal

if TYPE_CHECKING:
    from .assembly import Assembly


def _fields_of(cls: type) -> dict[str, Field]:
    members = {name: item for base in cls.__mro__[::-1] for name, item in vars(base).items()}
    fields = {name: item for name, item in members.items() if isinstance(item, Field)}
    if taken := [name for name in fields if hasattr(Unit, name) or name in ("name", "initial")]:
        raise ModelError(f"{cls.__name__} declares {taken[0]!r}, which ps.Unit uses. Rename it.")
    return fields


class Unit(Joinable):
    """Declare `Parameter`, `Variable`, `Inlet` and `Outlet` fields, and write `equations`.

    A unit that is given no fluid learns it from its streams. `initial` gives conditions on any of
    its variables at the start.
    """

    _takes_fluid = False  # whether the fluid must be given
    _spread_initial: tuple[str, ...] = ()  # keys of `initial` that `defaults` applies throughout
    _assembly: Assembly
    _declared: ClassVar[dict[str, Field]] = {}

    def __init_subclass__(cls) -> None:
        cls._declared = _fields_of(cls)

    def __init__(self, name: str, fluid: Any = None, *, initial: Any = None, **arguments: Any):
        kind = type(self).__name__
        self._values: dict[str, Any] = {}
        self.name = checked_name(name, kind)
        self._fields = dict(self._declared)
        if not isinstance(fluid, Medium) and (fluid is not None or self._takes_fluid):
            raise ModelError(
                f"{name}: a {kind} takes a ps.Fluid or a ps.DiluteLiquid after its name, and got "
                f"{fluid!r}. Give all other arguments by name."
            )
        offered = [key for key, field in self._fields.items() if field.is_argument]
        for key in arguments:
            if key in self._fields and key not in offered:
                raise ModelError(
                    f"{name}: {key} is not an argument, for the equations determine it. For its "
                    f'value at the start, write initial={{"{key}": ...}}.'
                )
            if key not in offered:
                hint = suggestion(key, [*offered, "initial"])
                raise ModelError(f"{name}: a {kind} has no argument {key!r}. {hint}")
        self._arguments = {key: value for key, value in arguments.items() if value is not None}
        for key in offered:
            if self._fields[key].default is REQUIRED and key not in self._arguments:
                raise ModelError(f"{name}: a {kind} needs {key}=. Give it a value.")
        self._own_fluid = self._fluid = fluid
        self._typed_initial = initial
        self.initial: dict[str, Any] = {}
        self._extra: dict[Any, Any] = {}  # kept, so that every plant with this unit shares them
        self._in_use: dict[Any, Any] = {}
        self._check()
        self._create(per_component=False)
        self._is_bound = False
        if fluid is not None:
            self._bind(fluid)

    def equations(self) -> Iterable[Any]:
        """Yield each equation as `name, left == right`, and any `ps.When` of the unit's own."""
        raise ModelError(f"{self.name}: {type(self).__name__} has no equations() method.")

    def defaults(self) -> Iterable[tuple[Any, Any]]:
        """Yield `variable, value` for the start, best first. Each yields to any other condition."""
        return ()

    def guesses(self, present: Callable[[Value], Any]) -> Mapping[Any, Any]:
        """Values that start the first iteration. `present(parameter)` is its value in this run."""
        return {}

    @property
    def fluid(self) -> Any:
        if self._fluid is None:
            raise ModelError(f"{self.name} has no fluid. Give it one, or join it to a stream.")
        return self._fluid

    def book(self, column: str, flows: Any = None, energy: Value = 0.0, flow: Value = 0.0) -> None:
        """Enter rates in `run.balance()`, under "in", "out", "made" or "heat".

        `flows` are by component, and `energy` is in W. For a `DiluteLiquid`, `flow` is the total
        with the solvent.
        """
        self._assembly.ledger.book(self, column, flows, energy, flow)

    def given(self, name: str) -> bool:
        """Whether this argument was passed."""
        return name in self._arguments

    def _check(self) -> None:
        """Refuse arguments that do not go together, and fill in those that depend on others."""

    def _prepare(self) -> None:
        """Called once the fluid is known."""

    def _check_initial(self) -> None:
        """Refuse an `initial` that cannot be."""

    def _guesser(self) -> Callable[..., Mapping[Any, Any]] | None:
        return None if type(self).guesses is Unit.guesses else self.guesses

    def _one_of(self, *names: str, needed: bool = True) -> None:
        given = [name for name in names if self.given(name)]
        if len(given) > 1 or (needed and not given):
            choices = " or ".join(f"{name}=" for name in given or names)
            raise ModelError(f"{self.name}: give {choices}{', not both' if given else ''}.")

    def _together(self, *names: str) -> None:
        given = [name for name in names if self.given(name)]
        if missing := given and [name for name in names if name not in given]:
            raise ModelError(f"{self.name}: {given[0]}= needs {missing[0]}= beside it.")

    def _create(self, per_component: bool) -> None:
        for key, field in self._fields.items():
            if field.needs_fluid() == per_component:
                self._values[key] = field.create(self, self._arguments.get(key))

    def _bind(self, fluid: Medium | None) -> None:
        if self._is_bound and fluid == self._fluid:
            return
        learnt, self._fluid = self._own_fluid is None, fluid
        for key, typed in self._arguments.items() if learnt and fluid else ():
            if isinstance(parameter := self._values.get(key), Param):
                parameter.read(typed)
        self._create(per_component=True)
        self._prepare()
        self.initial = read_initial(self, self._typed_initial)
        self._check_initial()
        self._is_bound = True

    def _read_unitless(self, field: str, typed: Any, what: str) -> float:
        raise ModelError(f"{what}: {typed!r} has a unit, and this field has none. Give a number.")

    def _variable(
        self, name: str, unit: str = "", names: Sequence[str] | None = None, **options: Any
    ) -> Any:
        """A variable beyond the declared ones, which tables of results leave out unless `shown`."""
        key = (name, None if names is None else tuple(names))
        if key not in self._extra:
            shown = options.pop("shown", False)
            self._extra[key] = Variable(unit, **options).unknown(self, name, names)
            for part in parts(self._extra[key]):
                part.quiet = not shown
        self._in_use[key] = self._extra[key]
        return self._extra[key]

    def _add_port(self, name: str, field: Inlet | Outlet) -> Port:
        field.name = name
        self._fields[name], self._values[name] = field, field.create(self, None)
        return self._values[name]

    @property
    def _has_ports(self) -> bool:
        return any(isinstance(field, Inlet | Outlet) for field in self._fields.values())

    @property
    def _ports(self) -> list[Port]:
        return [value for value in self._values.values() if isinstance(value, Port)]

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

    def _nominal(self) -> Nominal | None:
        """What this unit passes on for the defaults of those downstream."""
        return next((port.nominal for port in self._ports if port.is_inlet and port.nominal), None)

    def _shared_pressures(self) -> Iterator[Sequence[Port]]:
        """Groups of ports whose pressures differ by a given amount."""
        return iter(())

    def _checked_only(self) -> Iterable[str]:
        """The keys of `initial` that are verified, but fix nothing."""
        return ()

    def __getattr__(self, name: str) -> Any:
        values = vars(self).get("_values", {})
        if name in values:
            return values[name]
        if name.startswith("_") or "name" not in vars(self):
            raise AttributeError(name)
        raise UnknownField(f"{self.name} has no field {name!r}. " + suggestion(name, self._fields))

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.name!r}>"


def parts(item: Any) -> list[Any]:
    return list(item) if isinstance(item, Vector) else [item]


def set_scale(item: Any, scale: float) -> None:
    for part in parts(item):
        if isinstance(part, Var):
            part.scale = scale
