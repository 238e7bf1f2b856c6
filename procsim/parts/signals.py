"""What controllers and instruments share: a signal that they read, and a parameter they drive."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Callable
from numbers import Real
from typing import Unpack, dataclass_transform

from ..flowsheet.blocks import add_blocks
from ..flowsheet.fields import REQUIRED, Checks, Count, Option, Parameter, symbols_of
from ..flowsheet.site import Site, scopes
from ..flowsheet.unit import Unit
from ..modeling.calculus import leaves
from ..modeling.doubt import doubt
from ..modeling.errors import ModelError, UnknownName, suggestion, warn
from ..modeling.expression import Expr, Param, Scalar, Symbol, overridden
from ..modeling.quantities import in_si, is_quantity, ratio, split, to_unit
from ..modeling.system import Limit, Signals, System
from ..modeling.typed_units import scaling, typed_unit
from ..modeling.vector import Vector
from .symbols import Equations, drive, in_plant

_ROUNDING = 1e-6  # of a parameter's own value: the solver's error, by which it may pass a bound
_FLOWS = {"mol/s", "kg/s", "m3/s"}


class Signal(Parameter[Param]):
    """A number in the unit of what is measured or driven, which is known once those are found.

    `checks` are the keywords of a `Parameter`.
    """

    def __init__(self, default: object = REQUIRED, **checks: Unpack[Checks]) -> None:
        checks["jumps"] = True
        super().__init__(None, default, **checks)

    def read_unitless(self, typed: object, what: str) -> float:
        return in_si(typed, what)


@dataclass_transform(
    kw_only_default=True, eq_default=False, field_specifiers=(Parameter, Option, Count, Signal)
)
class Block(Unit):
    """A controller or an instrument. Write `attach`, and call `attached` to use its signals."""

    measure: Option[object] = Option(
        copied=True, doc='a variable, an expression, another block, or a name such as "drum.level"'
    )
    description: Option[str | None] = Option(
        default=None, doc='what diagrams and the live page call it, such as "reactor temperature"'
    )

    def attach(self) -> None:
        """Find the signals, and give this block's own numbers their units."""

    def attached(self) -> None:
        """Call `attach` unless that is done: another block may have needed this one's units."""
        if not vars(self).get("_is_attached"):
            self._is_attached = True
            self.attach()
            if not self._plant.is_in_si:
                self._read_signals_as_typed()

    def _read_signals_as_typed(self) -> None:
        """A bare model need not be in SI, so a signal of unknown unit takes only a bare number."""
        for name, field in self._fields.items():
            item = self._value(name) if isinstance(field, Signal) else None
            if isinstance(item, Param) and item.unit is None:
                item.read = functools.partial(_bare, item.read, item.name)
                if self.given(name):
                    item.read(self._arguments[name])

    @staticmethod
    def _site_for(system: System) -> Site[Unit]:
        site = Site[Unit](system, {})
        site.is_in_si = False
        return site

    _attach_all = staticmethod(add_blocks)

    def measured(self, key: object) -> Scalar:
        """This plant's expression for what a user has named."""
        found = self._find(key, "measure")
        self._reads = [*vars(self).get("_reads", ()), found]
        return found if isinstance(found, Expr) else to_unit(found, None, f"{self.name}.measure")

    def driven(self, key: object, field: str = "drive") -> Param:
        """The same for a parameter."""
        found = overridden(self._find(key, field))
        if not isinstance(found, Param):
            raise ModelError(
                f"{self.name}.{field} is {found}, which is no parameter. Name an argument that "
                "its unit was given, such as a valve's opening or a feed's flow."
            )
        return found

    def driving(self, target: Param | None, output: Scalar) -> Equations:
        """Make a parameter, if there is one, follow an output."""
        if target is not None:
            drive(self, target)
            yield "drive", target == output

    def keeping_in_range(self, target: Param | None) -> Equations:
        """For a block with no limits of its own: warn if it drives a parameter out of range."""
        if target is not None and any(map(math.isfinite, target.bounds)):
            low, high = target.bounds
            message = (
                f"{self.name} takes {target.name} to {{value}}, outside its range of {low:g} to "
                f"{high:g}, so the results are not physical. Limit it with a median ps.Selector "
                "of this signal and two fixed values."
            )
            margin = _ROUNDING * (abs(target.value) or 1.0)
            yield Limit(target, low - margin, high + margin, target.name, message)

    def owner_of(self, parameter: Param) -> Unit | None:
        """The unit or the block that has this parameter, if any."""
        return self._plant.units.get(parameter.owner)

    def source_of(self, signal: object) -> Block | None:
        """The block whose output this is, if any."""
        source = self._plant.units.get(signal.owner) if isinstance(signal, Symbol) else None
        if not isinstance(source, Block) or source._values.get("output") is not signal:
            return None
        source.attached()
        return source

    def output_at_rest(self, rest: Callable[[Scalar], Scalar]) -> Scalar:
        """What it gave before the start, if each signal was then at `rest(signal)`."""
        return self._value("output")

    def constant(self, value: Scalar, field: str) -> Scalar:
        """This plant's own for a number, or for an expression of parameters."""
        (found,) = self._plant.adopt(self.name, [value])
        if not is_given(found):
            raise ModelError(
                f"{self.name}.{field} holds '{found}', which changes in a run. Give numbers or "
                "parameters, or write the equations out with ps.der."
            )
        return found

    def fixed(self, typed: object, like: object, field: str) -> float:
        """A typed value in the unit of a signal."""
        (unit, is_difference), what = _unit_of(like), f"{self.name}.{field}"
        if unit is not None:
            return Parameter(unit, loose=True, difference=is_difference).read(self, typed, what)
        return in_si(typed, what) if self._plant.is_in_si else to_unit(typed, None, what)

    @property
    def model_time_unit(self) -> str | None:
        return self._plant.system.time_unit

    def duration(self, typed: object, field: str) -> float:
        """A typed time in the model's unit of time."""
        return to_unit(typed, self.model_time_unit, f"{self.name}.{field}")

    def in_unit_of(
        self, name: str, like: object, default: float | None = None, **checks: Unpack[Checks]
    ) -> None:
        """Give a field the unit of a signal, and a `default` if no value was typed."""
        item, (unit, is_difference) = self._value(name), _unit_of(like)
        if item is None:
            return
        if isinstance(declared := self._fields[name], Parameter):
            checks = declared.checks | checks
        checks["difference"] = item.difference = is_difference or checks.get("difference", False)
        item.unit, item.like = (
            unit,
            like if isinstance(like, Expr) and hasattr(like, "name") else None,
        )
        if not isinstance(item, Param):
            item.scale = getattr(like, "scale", None) or item.scale
            return
        if unit is not None:
            # In a bare model, a small or negative number of kelvins may be a deviation.
            checks["loose"] = checks.get("loose", False) or not self._plant.is_in_si
            field: Parameter = Parameter(unit, **checks)
            item.read = lambda typed: field.read(self, typed, item.name)
        if self.given(name):
            typed = self._arguments[name] if item.assigned is None else item.assigned
            item.built = item.read(typed)
            is_bare = isinstance(typed, int | float) and item.difference == is_difference
            if is_bare and isinstance(like, Param) and (told := doubt(item.name, item.value, like)):
                warn(told)
        elif default is not None:
            item.built = default

    def check_label(self, output: Symbol, source: object) -> None:
        """For an `output` whose unit the user named, and whose numbers come from `source`'s."""
        (own, is_difference), unit = _unit_of(source), str(output.unit)
        found = None if own is None else scaling(unit, own)
        output.difference = is_difference and found is not None
        if self._plant.is_in_si and found and found != (1.0, 0.0):
            warn(
                f"{self.name} reads {source} in {own}, and unit={unit!r} only labels its numbers. "
                f"Unless its gain converts them, give unit={own!r}."
            )

    def in_ratio_of(self, name: str, top: object, bottom: object) -> None:
        """Let a gain be typed with any unit of `top` for each unit of `bottom`."""
        above, below = _unit_of(top)[0], _unit_of(bottom)[0]
        if above is None or below is None:
            return
        unit, what = ratio(above, below), f"{self.name}.{name}"
        if not self._plant.is_in_si:
            self.in_unit_of(name, Symbol(name, unit), difference=True)
            return
        given = typed_unit(self._arguments.get(name))
        if given is None and name == "ratio" and {above, below} <= _FLOWS:
            given = ""  # a bare ratio of two flows is meant for flows on one basis
        if given is not None and scaling(given, unit) is None:
            warn(
                f"{what} is typed in {given or 'plain numbers'}, but {top} is in "
                f"{above or 'plain numbers'} and {bottom} in {below or 'plain numbers'}, so it "
                f"counts as {self._value(name).value:g} {unit}. Type it in a unit of that kind, "
                "or measure another variable."
            )

    def _loop(self) -> Signals:
        def own(name: str) -> list[Expr]:
            item = self._value(name) if name in self._fields else None
            return [part for part in symbols_of(item) if isinstance(part, Symbol)]

        measured = [signal for signal in vars(self).get("_reads", ()) if isinstance(signal, Expr)]
        driven: list[Expr] = [p for p, name in self._plant.drivers.items() if name == self.name]
        setpoints: list[Expr | None] = [*own("setpoint")]
        if len(setpoints) > 1:  # a measurement of several may only have limits
            setpoints = [
                s if self.given(f"setpoint[{i}]") else None for i, s in enumerate(setpoints)
            ]
        return Signals(measured, setpoints, driven or own("output"), *own("band"))

    def _find(self, key: object, field: str) -> object:
        plant = self._plant
        try:
            key = self._named(key) if isinstance(key, str) else plant.adopt(self.name, [key])[0]
        except (UnknownName, AttributeError) as error:
            raise ModelError(f"{self.name}.{field}: {error}") from None
        if isinstance(key, Block) and "output" in key._fields:
            key = in_plant(self, key)._value("output")
        if isinstance(key, Symbol) and isinstance(source := plant.units.get(key.owner), Block):
            source.attached()
        if isinstance(key, Vector):
            raise ModelError(
                f"{self.name}.{field}: {key.name} has a value for each component. Name one. "
                + suggestion("", (f"{key.name}[{name}]" for name in key.names))
            )
        return key

    def _named(self, key: str) -> object:
        """A name means the nearest thing that it can: within this block's subflowsheet first."""
        plant = self._plant
        for name in (scope + key for scope in scopes(self.name)):
            owner, _, field = name.partition("[")[0].rpartition(".")
            if owner in plant.units:
                item = getattr(plant.units[owner], field)
                return item[name.partition("[")[2][:-1]] if "[" in name else item
            if (found := plant.system.named.get(name, plant.at_port(name))) is not None:
                return found
        return plant.system.find(key)


def is_number(key: object) -> bool:
    """Whether a user's `key` is a value, such as 2 or "2 bar", and not a signal or its name."""
    if isinstance(key, str):
        return bool(re.fullmatch(r"\s*[-+−]?\.?\d[\d.]*(?:[eE][-+]?\d+)?(?:[\s%].*)?", key))
    return isinstance(key, Real) or is_quantity(key)


def is_given(value: Scalar) -> bool:
    """Whether a `value` rests on parameters alone."""
    return all(isinstance(leaf, Param) for leaf in leaves(value))


def number_or_expression(typed: object, what: str) -> Scalar:
    """What was `typed`: an expression as it is, or else a checked number with no unit.

    `what` names the argument in an error.
    """
    if isinstance(typed, Expr):
        return typed
    number, unit = split(typed, what)
    if unit is not None:
        raise ModelError(f"{what}: {typed!r} has a unit. Give a bare number.")
    return number


def _bare(read: Callable[[object], float], what: str, typed: object) -> float:
    return read(to_unit(typed, None, what))


def _unit_of(signal: object) -> tuple[str | None, bool]:
    """Its unit, if that can be told, and whether it is a difference, as tank.T − feed.T is."""
    if isinstance(signal, Expr) and signal.op == "sub":
        first, second = (getattr(operand, "unit", None) for operand in signal.args)
        return first if first == second else None, True
    return getattr(signal, "unit", None), getattr(signal, "difference", False)
