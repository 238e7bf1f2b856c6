"""Checks the declared units in equations: unlike terms, hidden factors, and °C taken for K.

A number in an equation may have any unit, and a symbol may have none declared. The check is
silent wherever such a number or symbol could make the equation right.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import NamedTuple

from .calculus import leaves, postorder
from .errors import listing
from .expression import (
    STAGE,
    TIME,
    Condition,
    Delay,
    Equation,
    Expr,
    Param,
    Scalar,
    Switch,
    Symbol,
    Var,
)
from .printing import text
from .quantities import BASE_UNITS, GAS_CONSTANT, in_base_units
from .system import System

Powers = tuple[float, ...]  # of each of the base units
_NONE: Powers = (0.0,) * len(BASE_UNITS)
_TEMPERATURE: Powers = tuple(float(unit == "K") for unit in BASE_UNITS)
_ROUNDING = 2e-3  # how nearly a typed constant, such as 16.67 or 8.314, must be right
_COLDEST = 150.0  # K; a smaller value may be a difference of temperature
_ZEROS = (273.15, 459.67)  # of the Celsius and Fahrenheit scales, in their own degrees
_PURE_BASES = (2.0, math.e, 10.0)  # any other, as in 1.047**(T - 20), may hide a unit
_WITH_PLAIN_OPERAND = ("exp", "sin", "cos", "tan", "sinh", "cosh", "tanh")


class Unstated(str):
    """The unit of a field that was declared without one, which may yet have a dimension."""


UNSTATED = Unstated("")


class Measure(NamedTuple):
    """The unit of a term's symbols, as `powers` of the base units and its `size` in those."""

    powers: Powers
    size: float = 1.0
    number: float = 1.0  # the product of the term's numbers
    is_firm: bool = True  # whether nothing in it could have a unit that was not declared
    term: Expr | None = None  # in a sum, the term that it was taken from
    celsius: tuple[Symbol, ...] = ()  # the factors whose zero is not absolute

    def term_or(self, whole: Expr) -> Expr:
        return whole if self.term is None else self.term


_PLAIN = Measure(_NONE)
_ANY = Measure(_NONE, number=math.nan, is_firm=False)  # plain, or with a unit that is not declared


def unit_faults(equations: Iterable[Equation], system: System) -> Iterator[str]:
    """A message for each of a system's `equations` whose units do not agree."""
    check = _Check(system)
    for equation in equations:
        if fault := check.first_fault(equation):
            yield f"In the equation {equation.label}, {fault}"


class _Check:
    def __init__(self, system: System) -> None:
        self._time_unit, self._time_name = system.time_unit, system.independent
        self._initial = {c.left: c.right for c in system.conditions if isinstance(c.left, Var)}
        self._known: dict[Expr, Measure | None] = {}
        self._faults: list[str] = []

    def first_fault(self, equation: Equation) -> str | None:
        self._faults = []
        self._compare(equation.left, equation.right)
        return next(iter(self._faults), None)

    def _compare(self, left: Scalar, right: Scalar) -> None:
        for node in postorder([left, right], self._known):
            self._known[node] = self._measure(node)
        self._alike(left, right)

    def _of(self, value: Scalar) -> Measure | None:
        return self._known[value] if isinstance(value, Expr) else _of_number(value)

    def _of_term(self, term: Expr) -> Measure | None:
        """Time on its own, as in sin(t) or 30 − t, has a coefficient of 1 that may have a unit."""
        is_time = (term.args[0] if term.op == "neg" else term) is TIME
        own = self._known[term]
        return own._replace(is_firm=False) if own and is_time else own

    def _measure(self, node: Expr) -> Measure | None:
        op, args = node.op, node.args
        if isinstance(node, Switch) and not node.kink:
            self._compare(node.left, node.right)
        if isinstance(node, Condition):
            return _PLAIN
        if isinstance(node, Symbol):
            return self._of_symbol(node)
        if op in ("mul", "div"):
            return self._product(node, 1.0 if op == "mul" else -1.0)
        if op == "add" and (fault := self._wrong_zero(node)):
            self._faults.append(fault)
        if op in ("add", "sub", "min", "max"):
            return self._alike(args[0], args[1])
        if op in ("where", "pick"):
            return self._alike(args[1], args[2])
        if op in ("neg", "link") and args:
            return _of_unit(unit) if (unit := getattr(node, "unit", None)) else self._of(args[0])
        if op in ("pow", "root"):
            return self._power(node)
        if op in _WITH_PLAIN_OPERAND:
            return self._function(node, args[0])
        return _ANY if op == "log" else None

    def _of_symbol(self, symbol: Symbol) -> Measure | None:
        base, time = symbol.base, _of_unit(self._time_unit)
        if isinstance(base, Delay):
            self._compare(base.gap, 0.0)
            own = self._of(base.gap)
        else:
            own = time if base is TIME else None if base is STAGE else _of_unit(base.unit)
        if own is None or symbol.order:
            return own and time and _times(own, time, -symbol.order)
        has_zero = own.powers == _TEMPERATURE and _zero(base) and not base.difference
        return own._replace(celsius=(base,)) if has_zero else own

    def _product(self, node: Expr, exponent: float) -> Measure | None:
        first, second = map(self._of, node.args)
        if exponent < 0 and second and self._is_interval(node):
            second = second._replace(celsius=())
        if exponent < 0 and second and second.celsius:
            self._faults.append(_not_absolute(second.celsius[0], f"is a divisor in {text(node)}"))
        if first is None or second is None:
            return None
        return _times(first, second, exponent)._replace(celsius=first.celsius + second.celsius)

    def _is_interval(self, quotient: Expr) -> bool:
        """Whether the divisor is a number of degrees, as z is in (T − T_ref)/z."""
        top, divisor = quotient.args
        while isinstance(top, Expr) and top.op == "neg":
            top = top.args[0]
        if not isinstance(top, Expr) or top.op != "sub" or not isinstance(divisor, Param):
            return False
        own = self._of(top)
        is_apart = all(leaf is not divisor for leaf in leaves(top))
        return bool(own and own.powers == _TEMPERATURE and is_apart)

    def _wrong_zero(self, total: Expr) -> str | None:
        """A temperature plus the zero of another scale, as in °F + 273.15."""
        T, number = total.args if isinstance(total.args[0], Expr) else total.args[::-1]
        if not isinstance(T, Var | Param) or isinstance(number, Expr) or T.difference:
            return None
        own = self._of(T)
        if not own or own.powers != _TEMPERATURE:
            return None
        shift = _zero(T) / own.size
        is_a_zero = [abs(number / zero - 1) < _ROUNDING for zero in _ZEROS]
        if not any(is_a_zero) or abs(shift / number - 1) < _ROUNDING:
            return None
        wrong = f"{T.name} is in {T.unit}, so {text(total)} is not its absolute temperature."
        if shift:
            return f"{wrong} Write {T.name} + {shift:.5g}, or declare it in K."
        is_absolute = _typical(T, self._initial) * own.size > _COLDEST
        return f"{wrong} It is absolute already: leave the number out." if is_absolute else None

    def _power(self, node: Expr) -> Measure | None:
        base, exponent = self._of(node.args[0]), node.args[1]
        if not isinstance(node.args[0], Expr):
            return self._function(node, exponent)
        if isinstance(exponent, Expr):
            return base if base and base[:4] == _PLAIN[:4] else None
        if base and base.celsius and (exponent < 0 or exponent == 4):
            self._faults.append(
                _not_absolute(base.celsius[0], f"is raised to a power in {text(node)}")
            )
        return base and _times(_PLAIN, base, exponent)

    def _function(self, node: Expr, operand: Expr) -> Measure:
        inner, where = self._of_term(operand), f"the operand of {text(node)}"
        if inner and node.op == "pow" and node.args[0] not in _PURE_BASES:
            inner = inner._replace(is_firm=False)
        if inner and inner.celsius and node.op in ("exp", "pow"):
            self._faults.append(_not_absolute(inner.celsius[0], f"is inside {text(node)}"))
        elif inner and not _same(inner.powers, _NONE) and inner.is_firm:
            self._faults.append(
                f"{where} must be a plain number, and is in {_spelt(inner.powers)} "
                f"({self._declared(operand)}). Divide it by a parameter with that unit."
            )
        elif inner and _same(inner.powers, _NONE) and _is_hidden(inner.size, inner.number):
            self._faults.append(self._hidden(operand, "a plain number", inner.size, operand))
        # In exp(A − B/T), A hides the logarithm of a unit.
        top = operand.args[0] if operand.op == "neg" else operand
        is_product = top.op in ("mul", "div", "leaf") and inner and not math.isnan(inner.number)
        return _PLAIN if is_product else _ANY

    def _alike(self, left: Scalar, right: Scalar) -> Measure | None:
        """The measure of two terms that must have the same one."""
        if not isinstance(left, Expr) or not isinstance(right, Expr):
            term, number = (left, right) if isinstance(left, Expr) else (right, left)
            return self._beside_number(term, number) if isinstance(term, Expr) else None
        first, second = self._of_term(left), self._of_term(right)
        first, second = (m and m._replace(celsius=()) for m in (first, second))
        if first is None or second is None:
            known, term = (first, left) if first else (second, right)
            return known._replace(term=known.term_or(term)) if known and known.is_firm else None
        a, b = first.term_or(left), second.term_or(right)
        if not _same(first.powers, second.powers):
            if first.is_firm and second.is_firm:
                self._faults.append(
                    f"{text(a)} is in {_spelt(first.powers)} and {text(b)} is in "
                    f"{_spelt(second.powers)}, so the two cannot be added or compared "
                    f"({self._declared(a, b)}). Look for a missing factor, or a wrong unit=."
                )
            if not first.is_firm and not second.is_firm:
                return None
        elif _is_hidden(second.size / first.size, second.number / first.number):
            factor = second.size / first.size
            self._faults.append(self._hidden(b, f"in the unit of {text(a)}", factor, a, b))
        elif fault := _unlike_zeros(left, right, self._initial):
            self._faults.append(fault)
        is_first = first.is_firm or not second.is_firm
        return first._replace(term=a) if is_first else second._replace(term=b)

    def _beside_number(self, term: Expr, number: Scalar) -> Measure | None:
        """A number takes the unit of the term beside it, but the 1 of 1 + K·c is truly one."""
        if (own := self._of_term(term)) is None:
            return None
        if number == 1 and _same(own.powers, _NONE) and _is_hidden(own.size, own.number):
            self._faults.append(self._hidden(term, "a plain number", own.size, term))
        return own._replace(term=own.term_or(term), celsius=()) if own.is_firm else None

    def _hidden(self, term: Expr, goal: str, factor: float, *terms: Expr) -> str:
        inverse = f", or 1/{1 / factor:.5g}," if factor < 1 else ""
        return (
            f"{text(term)} needs a factor of {factor:.5g}{inverse} to be {goal} "
            f"({self._declared(*terms)}). Equations convert no units. Write the factor in, or "
            'declare one set of units, as in m.parameter("q", "6 m3/h", unit="L/min").'
        )

    def _declared(self, *terms: Expr) -> str:
        symbols = [leaf for term in terms for leaf in leaves(term) if isinstance(leaf, Symbol)]
        units = {s.base.name: s.base.unit for s in symbols if s.base.unit}
        if any(symbol.order or symbol is TIME for symbol in symbols):
            units[self._time_name] = self._time_unit or ""
        return listing(f"{name} in {unit}" for name, unit in units.items()) or "all plain numbers"


def _of_unit(unit: str | None) -> Measure | None:
    if isinstance(unit, Unstated):
        return _ANY
    return None if unit is None else _of_stated(str(unit))


@functools.cache
def _of_stated(unit: str) -> Measure | None:
    found = in_base_units(unit)
    return found and Measure(found.powers, found.size)


def _of_number(number: float) -> Measure | None:
    if abs(abs(number) / GAS_CONSTANT - 1) < _ROUNDING:
        gas_constant = _of_stated("J/(mol*K)")
        return gas_constant and gas_constant._replace(is_firm=False)
    return Measure(_NONE, 1.0, abs(number) or math.nan, is_firm=False)


def _times(first: Measure, second: Measure, exponent: float) -> Measure:
    """first·second**exponent."""
    powers = tuple(a + exponent * b for a, b in zip(first.powers, second.powers))
    try:
        size, number = first.size * second.size**exponent, first.number * second.number**exponent
    except (OverflowError, ZeroDivisionError):
        size = number = math.nan
    return Measure(powers, size or math.nan, number or math.nan, first.is_firm and second.is_firm)


def _same(first: Powers, second: Powers) -> bool:
    return first == second or all(abs(a - b) < _ROUNDING for a, b in zip(first, second))


def _is_hidden(factor: float, written: float) -> bool:
    """Whether a term that needs `factor` lacks it, given the numbers that are `written` in it."""
    if not (0 < factor < math.inf and 0 < written < math.inf) or abs(factor - 1) < 1e-6:
        return False
    if written == 1 or _is_simple(written / factor):
        return written == 1
    if _is_simple(written) or _is_conversion(written):
        return True
    return abs(math.log(written)) < abs(math.log(written / factor))


def _is_simple(number: float) -> bool:
    """Whether it could be a coefficient of stoichiometry or of shape: 2, 1/3, 4π/3 and so on."""
    for value in (number, number / math.pi, number * math.pi):
        near = Fraction(value).limit_denominator(4)
        if 0 < near.numerator <= 6 and abs(near / value - 1) < _ROUNDING:
            return True
    return False


def _is_conversion(number: float) -> bool:
    """Whether it is made of thousands and sixties, as factors between metric units are."""
    known = (1000.0**i * 60.0**j for i in range(-2, 3) for j in range(-2, 3))
    return any(abs(number / factor - 1) < _ROUNDING for factor in known)


def _zero(symbol: Symbol) -> float:
    found = None if symbol.unit is None else in_base_units(str(symbol.unit))
    return found.zero if found else 0.0


def _typical(symbol: Var | Param, initial: dict[Var, Scalar]) -> float:
    value = symbol.value if isinstance(symbol, Param) else initial.get(symbol)
    return value if isinstance(value, float) else getattr(symbol, "guess", None) or 0.0


def _unlike_zeros(left: Expr, right: Expr, initial: dict[Var, Scalar]) -> str | None:
    """A temperature in °C beside one that, by its value, is in K and no difference."""
    for shifted, absolute in ((left, right), (right, left)):
        if not isinstance(shifted, Var | Param) or not isinstance(absolute, Var | Param):
            return None
        own = _of_unit(shifted.unit)
        if not own or own.powers != _TEMPERATURE or shifted.difference or absolute.difference:
            return None
        if (
            _zero(shifted)
            and not _zero(absolute)
            and _typical(absolute, initial) * own.size > _COLDEST
        ):
            return (
                f"{shifted.name} is in {shifted.unit} and {absolute.name} is in {absolute.unit}, "
                f"whose zeros differ by {_zero(shifted) / own.size:.5g}. Equations convert no "
                "units. Declare both in one."
            )
    return None


def _not_absolute(temperature: Symbol, how: str) -> str:
    own = _of_unit(temperature.unit)
    shift = _zero(temperature) / (own.size if own else 1.0)
    return (
        f"{temperature.name} is in {temperature.unit} and {how}, which calls for an absolute "
        f"temperature. Write {temperature.name} + {shift:.5g} there, or declare it in K. If a "
        "correlation does want this scale, subtract a parameter for its zero."
    )


def _spelt(powers: Powers) -> str:
    def joined(sign: int) -> list[str]:
        raised = [(unit, sign * power) for unit, power in zip(BASE_UNITS, powers)]
        return [unit + (f"{n:.3g}" if n != 1 else "") for unit, n in raised if n > _ROUNDING]

    for unit in ("Pa", "J", "W", "J/mol", "J/K", "W/K"):
        if (named := _of_stated(unit)) and _same(named.powers, powers):
            return unit
    top, bottom = "*".join(joined(1)), joined(-1)
    below = f"({'*'.join(bottom)})" if len(bottom) > 1 else "".join(bottom)
    return f"{top or 1}/{below}" if bottom else top or "no unit"
