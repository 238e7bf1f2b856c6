"""The names under which `ps.equations` shows a fluid's properties, as in h_L(T, P, x)."""

from __future__ import annotations

from typing import TypeVar

from ..modeling.expression import Scalar
from ..modeling.notes import as_function
from ..modeling.vector import Vector

_Value = TypeVar("_Value")

SYMBOLS = {
    "h": ("h", "molar enthalpy"),
    "u": ("u", "molar internal energy"),
    "s": ("s", "molar entropy"),
    "v": ("v", "molar volume"),
    "cp": ("cp", "molar heat capacity"),
    "density": ("rho", "density"),
    "Z": ("Z", "compressibility factor"),
    "viscosity": ("mu", "viscosity"),
    "conductivity": ("lambda", "thermal conductivity"),
    "expansivity": ("alpha", "thermal expansivity"),
    "compressibility": ("kappa", "compressibility"),
    "isentropic_compressibility": ("kappa_s", "isentropic compressibility"),
    "bubble_pressure": ("P_bubble", "bubble pressure"),
    "flashing_pressure": ("P_v", "flashing pressure"),
    "vapor_fraction": ("beta", "vapour fraction"),
    "void_fraction": ("epsilon", "vapour's share of the volume"),
    "vapor_ratio": ("epsilon_ratio", "ratio of vapour to liquid by volume"),
    "log_phi": ("ln phi", "fugacity coefficient"),
    "log_gamma": ("ln gamma", "activity coefficient"),
}
_WHOSE = {"L": "of the liquid", "V": "of the vapour", "": "at phase equilibrium"}
_OF_LIQUIDS_ALONE = ("bubble_pressure", "log_gamma")


def named(value: _Value, name: str, phase: str, *state: Scalar | Vector) -> _Value:
    """The property `name` of the `phase` "L" or "V", or with "" of a mixture of them."""
    symbol, meaning = SYMBOLS[name]
    symbol += f"_{phase}" if phase and name not in _OF_LIQUIDS_ALONE else ""
    return as_function(value, symbol, f"{meaning} {_WHOSE[phase]}", *state)
