"""A mixture of real chemicals under one thermodynamic model."""

from __future__ import annotations

import functools
from collections.abc import Collection, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, overload

import numpy as np

from ..modeling.errors import ModelError, suggestion
from ..modeling.expression import Expr, Scalar
from ..modeling.notes import as_function, reads_as
from ..modeling.quantities import GAS_CONSTANT, Quantity, to_unit
from ..modeling.smooth import step
from ..modeling.vector import Vector
from . import compressibility, cubic, henry, names, steam
from .component import Component
from .diagram import bubble_curve, draw_txy
from .electrolytes import warn_of_electrolytes
from .gap import Gap, miscibility_gap
from .medium import NO_CRITICAL_PRESSURE, Fractions, Medium, require_distinct
from .mixing import Mixing
from .phases import IdealGas, Liquid, Phase, Solution
from .state import State

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


_MODELS = {
    "ideal": "Raoult's law, an ideal gas, and liquid volumes that add",
    "pr": "the Peng–Robinson equation for both phases",
    "srk": "the Soave–Redlich–Kwong equation for both phases",
    "wilson": "Wilson's activity coefficients and an ideal gas",
    "nrtl": "NRTL activity coefficients and an ideal gas",
    "uniquac": "UNIQUAC activity coefficients and an ideal gas",
    "unifac": "original UNIFAC activity coefficients and an ideal gas",
    "iapws": "the steam tables of IAPWS-IF97",
}
_CUBICS = {"pr": cubic.PENG_ROBINSON, "srk": cubic.SOAVE}
# A liquid turns into a gas over this range of coldness, about 2 % of the critical temperature.
_NEAR_CRITICAL = 0.03
Given = Scalar | str  # a number in SI, an expression, or a string with its unit


class Fluid(Medium):
    """Real chemicals, as liquid and vapour. Printing it shows where its data came from.

    Arguments:
        components: names, formulas, CAS numbers or `ps.Component`s
        model: `"ideal"` (the default), `"pr"`, `"srk"`, `"wilson"`, `"nrtl"`, `"uniquac"`,
            `"unifac"` or `"iapws"`, the steam tables, which `Fluid("steam")` takes by itself
        pairs: binary parameters, in a dict by pairs of names
        missing: what stands for a pair that neither you nor the data bank give: `"estimate"`, which
            warns, `"error"`, `"ideal"` or `"unifac"`
        liquids: 2 lets the liquid split in two
        shift: whether to translate the volumes of `"pr"` or `"srk"`, for true liquid densities
    """

    has_vapor = True

    def __init__(
        self,
        *components: str | Component,
        model: str | None = None,
        pairs: Mapping[tuple[str, str], object] | None = None,
        missing: str | None = "estimate",
        liquids: int = 1,
        shift: bool = False,
    ) -> None:
        if len(components) == 1 and isinstance(components[0], list | tuple):
            components = tuple(components[0])
        self.model, self.shift = _model(model, components), shift
        _check_shift(shift, self.model)
        self.components = tuple(map(_component, components))
        self.names = tuple(component.name for component in self.components)
        require_distinct(self.names, "Fluid")
        require_distinct(
            tuple(c._record.name if c._record else c.name for c in self.components), "Fluid"
        )
        self.liquids = _checked_liquids(liquids, self.model)
        if self._is_steam:
            steam.require_water(self.components)
        # Pure water has nothing to mix with.
        rule = "ideal" if self._is_steam else self.model
        mixing = Mixing(rule, self.components, self._named_pairs(pairs), missing, self.liquids)
        self._activity, self._pair_sources = mixing.activity, mixing.sources
        warn_of_electrolytes(self.components)
        self._cubic = None
        if self.model in _CUBICS:
            self._cubic = cubic.CubicMixture(
                _CUBICS[self.model], self.components, mixing.kij, shift
            )

    @property
    def _is_steam(self) -> bool:
        return self.model == "iapws"

    @property
    def _has_ideal_gas(self) -> bool:
        return not (self._is_steam or self._cubic)

    @property
    def _liquid_is_elastic(self) -> bool:
        """Whether a liquid's own `v` falls with pressure. If not, a full vessel must squeeze it."""
        return self._is_steam or bool(self._cubic)

    def _named_pairs(self, pairs: object) -> dict[tuple[str, ...], Any]:
        if pairs is not None and not (
            isinstance(pairs, Mapping) and all(isinstance(k, tuple) and len(k) == 2 for k in pairs)
        ):
            raise ModelError('Fluid: pairs= takes a dict such as {("ethanol", "water"): ...}.')
        return {
            tuple(self._name_of(name, "Fluid, pairs=") for name in key): value
            for key, value in (pairs or {}).items()
        }

    @cached_property
    def _gap(self) -> Gap | None:  # type: ignore[override]
        """What tells its two liquids apart, if it has two."""
        can_split = self.liquids == 2 and len(self.names) > 1 and self._has_volatility
        return miscibility_gap(self) if can_split else None

    def _aliases(self) -> dict[str, str]:
        return {
            alias.lower(): c.name
            for c in self.components
            for alias in (c.name, *((c._record.name, c._record.cas) if c._record else ()))
        }

    @cached_property
    def has_energy(self) -> bool:  # type: ignore[override]
        return all(component._heat_capacities for component in self.components)

    def _require_energy(self) -> None:
        for component in self.components:
            component._enthalpies  # noqa: B018

    def _state(self, T: Given, P: Given, z: Fractions) -> tuple[Fluid, Scalar, Scalar, Vector]:
        T, P = (
            value if isinstance(value, Expr | float) else to_unit(value, unit, what)
            for value, unit, what in ((T, "K", "T"), (P, "Pa", "P"))
        )
        return self, T, P, self._fractions(z)

    def _fractions(self, z: Fractions) -> Vector:
        if isinstance(z, Mapping):
            named = {self._name_of(key, "z"): value for key, value in z.items()}
            z = [named.get(name, 0.0) for name in self.names]
        if len(z) != len(self.names):
            raise ModelError(f"Give one mole fraction for each of {', '.join(self.names)}.")
        return self.vector(part if isinstance(part, Expr) else float(part) for part in z)

    def liquid(self, T: Given, P: Given, x: Fractions) -> Liquid:
        """The liquid at T, P and the mole fractions x, in numbers or in expressions.

        It has `h`, `u`, `s`, `v`, `density`, `Z`, `cp`, `viscosity`, `conductivity`, `log_phi`,
        `bubble_pressure` and `compressibility`, per mole and in SI units.
        """
        if self._is_steam:
            return steam.Water(*self._state(T, P, x))
        return (self._cubic.liquid if self._cubic else Solution)(*self._state(T, P, x))

    def vapor(self, T: Given, P: Given, y: Fractions) -> Phase:
        """The vapour at T, P and the mole fractions y.

        It has the properties of a `liquid`, but for `bubble_pressure` and `compressibility`.
        """
        if self._is_steam:
            return steam.Steam(*self._state(T, P, y))
        return (self._cubic.vapor if self._cubic else IdealGas)(*self._state(T, P, y))

    def _phases(self, T: Scalar, P: Scalar, x: Fractions, y: Fractions) -> tuple[Liquid, Phase]:
        """A liquid and a vapour that are in contact."""
        liquid = self.liquid(T, P, x)
        return liquid, self._vapor_over(liquid, T, y)

    def _vapor_over(self, liquid: Phase, T: Given, y: Fractions) -> Phase:
        if self._cubic:
            assert isinstance(liquid, cubic.CubicLiquid)
            return self._cubic.vapor(*self._state(T, liquid.P, y), over=liquid)
        return self.vapor(T, liquid.P, y)

    @overload
    def molar_mass(self, z: Collection[float] | Mapping[str, float]) -> float: ...
    @overload
    def molar_mass(self, z: Fractions) -> Scalar: ...
    def molar_mass(self, z: Fractions) -> Scalar:
        """That of the mole fractions z, in kg/mol."""
        z = self._fractions(z)
        mean = z @ [c._constant("molar_mass") for c in self.components]
        return as_function(mean, "M", "molar mass", z)

    @property
    def _has_mass(self) -> bool:  # type: ignore[override]
        return all(component._known("molar_mass") for component in self.components)

    @cached_property
    def _has_volume(self) -> bool:  # type: ignore[override]
        return bool(self._cubic) or all(
            c._curve("density", "liquid_volume") for c in self.components
        )

    @property
    def _has_volatility(self) -> bool:  # type: ignore[override]
        return all(c._antoine or c._volatility or c._latent_heat for c in self.components)

    def _holds_gas(self, z: list[float], T: float) -> bool:
        """Whether a mixture holds a component above its critical temperature."""
        criticals = [c._known("critical_temperature") or np.inf for c in self.components]
        return any(part > 0 and critical < T for part, critical in zip(z, criticals))

    def _supercritical(self, T: Scalar, z: Vector) -> Scalar:
        if not self._cubic:
            return 0.0
        coldness = self._cubic.coldness(T, self._fractions(z))
        return reads_as(step((1 + _NEAR_CRITICAL - coldness) / _NEAR_CRITICAL), 0.0)

    def _critical_pressure(self, z: Vector) -> Scalar:
        """Kay's rule: the mean of the components' by mole."""
        pressures = [component._known("critical_pressure") for component in self.components]
        if None in pressures:
            return NO_CRITICAL_PRESSURE
        z = self._fractions(z)
        return as_function(z @ pressures, "P_c", "critical pressure, by Kay's rule", z)

    def _critical_temperature(self, z: Vector) -> Scalar:
        """By the same rule."""
        return self._fractions(z) @ [c._constant("critical_temperature") for c in self.components]

    def _pumped_volume(self, liquid: State, P: Scalar, rise: Scalar) -> Scalar:
        """A liquid's mean volume as a pump raises it from P. Only the steam tables are so exact
        that its shrinking counts: by 0.4 % over 160 bar.
        """
        if not self._is_steam:
            return liquid.v
        water = steam.Water(*self._state(liquid.T, P, liquid.z))
        return liquid.v / (1 + water.isentropic_compressibility * rise / 2)

    def _heat_capacity_ratio(self, T: Scalar, z: Vector) -> Scalar:
        """cp/cv of the ideal gas."""
        if not self.has_energy:
            return 1.4
        cp = self._least_heat_capacity(T, z)
        return as_function(cp / (cp - GAS_CONSTANT), "k", "cp/cv of the ideal gas", T, z)

    def _least_heat_capacity(self, T: Scalar, z: Vector) -> Scalar:
        """That of the ideal gas."""
        return z @ [c._enthalpies[1].derivative()(T) for c in self.components]

    def txy(self, P: Quantity = "1 atm", *components: str, points: int = 41) -> DataFrame:
        """The bubble curve of two `components` at P, as a DataFrame of so many `points`.

        Its columns are T, and x and y of the first component. Where two liquids boil together, T
        and y are level between the rows of those liquids, and `attrs["three_phase"]` has the T, the
        two x and the y.
        """
        import pandas as pd

        names = [self._name_of(name, "txy") for name in components] or list(self.names)
        if len(set(names)) != 2:
            raise ModelError(
                f"A T-x-y diagram is of two components. Name them after the pressure, as in "
                f'("1 atm", "{self.names[0]}", ...).'
            )
        pressure = to_unit(P, "Pa", "txy, P=")
        rows, three_phase = bubble_curve(self, pressure, names, points)
        table = pd.DataFrame(rows, columns=["T", "x", "y"])
        table.attrs |= {"components": names, "P": pressure}
        if three_phase:
            table.attrs["three_phase"] = three_phase
        return table

    def plot_txy(self, P: Quantity = "1 atm", *components: str) -> Figure:
        """The T-x-y diagram of two `components` at P, as a Matplotlib figure."""
        return draw_txy(self.txy(P, *components), self.model)

    def _identity(self) -> tuple[object, ...]:
        return self.components, self.model, self.shift, self.liquids, tuple(self._pair_sources)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Fluid) and self._identity() == other._identity()

    def __hash__(self) -> int:
        return hash(self._identity())

    def __repr__(self) -> str:
        more = ", liquids=2" * (self.liquids == 2) + ", shift=True" * self.shift
        return f"Fluid({', '.join(map(repr, self.names))}, model={self.model!r}{more})"

    def __str__(self) -> str:
        lines = [f"{self!r}: {_MODELS[self.model]}"]
        for index, component in enumerate(self.components):
            lines.append(component.name + (f" (CAS {component.cas})" if component.cas else ""))
            sources = component._sources()
            if self._is_steam:
                sources = list(steam.SOURCES)
            elif self._cubic:
                unused = ("vapour pressure", "liquid", "latent", "boiling", "compressibility")
                sources = [line for line in sources if not line.startswith(unused)]
                if self.shift:
                    sources.append(f"volume shift, fitted to {self._cubic.shifts[index].source}")
            else:
                sources += compressibility.described(component)
                sources += henry.described(component, self.components)
            lines += [f"    {line}" for line in sources]
        if self._pair_sources:
            lines += ["binary parameters", *(f"    {line}" for line in self._pair_sources)]
        return "\n".join(lines)

    def _repr_pretty_(self, printer: Any, cycle: bool) -> None:
        printer.text(str(self))


def _checked_liquids(liquids: int, model: str) -> int:
    if isinstance(liquids, bool) or liquids not in (1, 2):
        raise ModelError(
            f"Fluid: liquids= is {liquids!r}. Give 1, or 2 for a liquid that may split."
        )
    if liquids == 2 and model in ("ideal", "wilson", "iapws"):
        raise ModelError(
            f'Fluid: under model="{model}" a liquid never splits. For liquids=2, use "nrtl", '
            '"uniquac" or "unifac", or "pr" for water with hydrocarbons.'
        )
    return int(liquids)


def _model(typed: str | None, components: tuple[str | Component, ...]) -> str:
    if typed is None:
        is_steam = [str(given).strip().lower() for given in components] == ["steam"]
        return "iapws" if is_steam else "ideal"
    if (model := str(typed).strip().lower()) not in _MODELS:
        raise ModelError(f"Fluid: there is no model {typed!r}. " + suggestion(typed, _MODELS))
    return model


def _check_shift(shift: bool, model: str) -> None:
    if shift not in (True, False):
        raise ModelError(f"Fluid: shift= is {shift!r}. Give True or False.")
    if shift and model not in _CUBICS:
        raise ModelError(
            f'Fluid: shift=True corrects the volumes of a cubic equation, and model="{model}" '
            'takes its liquid densities from data already. Remove shift=, or use model="pr" or '
            '"srk".'
        )


def _component(given: object) -> Component:
    if isinstance(given, Component):
        return given
    if not isinstance(given, str) or not given.strip():
        raise ModelError(f"Fluid: {given!r} is not a name, a CAS number or a ps.Component.")
    return _from_databank(given.strip())


@functools.cache
def _from_databank(name: str) -> Component:
    if names.find(name) is None:
        raise names.unknown(name)
    component = Component(name)
    # Every spelling of a name gives one object, so that equal fluids can share a stream.
    return component if component.name == name else _from_databank(component.name)
