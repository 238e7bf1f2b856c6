"""How the field writes a name: `drum.x[hexane]` is an x with subscripts, and `duty` is Q."""

from __future__ import annotations

import re
from typing import NamedTuple

GREEK = dict(
    zip(
        "alpha beta gamma delta epsilon zeta eta theta kappa lambda mu nu xi pi rho sigma tau phi "  # noqa: SIM905
        "chi psi omega Gamma Delta Theta Lambda Sigma Phi Psi Omega".split(),
        "αβγδεζηθκλμνξπρστφχψωΓΔΘΛΣΦΨΩ",
    )
)
_LONGEST_REACTION = 14
_STAGE = re.compile(r"(?:tray|point|cell)\[?([\dj+-]+)\]?")
# For the fields of units alone. In a bare model, a name is its author's own symbol.
_USUAL = {
    "flow": ("F",),
    "molar_flow": ("F", "mol"),
    "mass_flow": ("F", "mass"),
    "volume_flow": ("F", "vol"),
    "amount": ("N",),
    "volume": ("V",),
    "area": ("A",),
    "diameter": ("D",),
    "level": ("ℓ",),
    "duty": ("Q",),
    "heat": ("ΔH",),
    "power": ("W",),
    "dP": ("ΔP",),
    "vapor_fraction": ("β",),
    "void_fraction": ("ε",),
    "density": ("ρ",),
    "viscosity": ("μ",),
    "flashing_pressure": ("P", "v"),
    "efficiency": ("η",),
    "length": ("L",),
    "velocity": ("u",),
    "reynolds": ("Re",),
    "mach": ("Ma",),
    "held": ("N", "L"),
    "Psat": ("P", "sat"),
    "cp": ("c", "p"),
    "holdup": ("N",),
    "pressure_drop": ("ΔP",),
    "liquid_from": ("L",),
    "vapor_to": ("V",),
    "holdup_from": ("N",),
    "volume_from": ("V", "tray"),
    "log_K": ("ln K",),
    "gain": ("K", "c"),
    "error": ("e",),
    "output": ("u",),
    "setpoint": ("y", "sp"),
    "integral": ("I",),
    "lag": ("τ",),
    **{
        name: (name[0], name[1:])
        for name in ("Ea", "Ti", "Td", "Tt", "Kv", "Cv", "xD", "xB", "xT", "FL", "Cd", "Kd")
    },
}

_ENDINGS = ("flow", "duty", "lag", "holdup", "volume", "level", "area", "diameter", "density")


class Spelling(NamedTuple):
    letter: str
    subscripts: tuple[str, ...] = ()


def relative(name: str, owner: str) -> str:
    """A name as it reads inside the unit `owner`."""
    return name.removeprefix(owner + ".") if owner else name


def spell(name: str, in_unit: bool) -> Spelling:
    match = re.fullmatch(r"(?:(.+)\.)?(\w+)(?:\[(.+)\])?", name, re.DOTALL)
    if not match:
        return Spelling(name)
    path, field, index = match.groups()
    letter, *subscripts = (in_unit and _usual(field)) or _split(field)
    if stage := _STAGE.fullmatch(path or ""):
        path = stage[1].replace("-", "−")
    place = re.sub(r"(^|\.)(in|out)let$", r"\1\2", path or "").replace("->", "→")
    if "→" in place and len(place) > _LONGEST_REACTION:  # the key to the symbols has it whole
        place = place[:_LONGEST_REACTION].rstrip() + "…"
    return Spelling(letter, tuple(part for part in (*subscripts, index, place) if part))


def _usual(field: str) -> tuple[str, ...]:
    """The field's own symbol, also for a name such as `reboiler_duty`, `dP_gas` or `Ea_2`."""
    if field in _USUAL:
        return _USUAL[field]
    for stem, symbol in _USUAL.items():
        rest = field.removeprefix(f"{stem}_")
        if rest != field and (rest.isdigit() or stem == "dP"):
            return *symbol, rest
        if stem in _ENDINGS and field.endswith(f"_{stem}"):
            return *symbol, field.removesuffix(f"_{stem}").replace("_", " ")
    return ()


def _split(field: str) -> list[str]:
    """`T_in` and `coolant_T` are a T with a subscript, and so is `T2`."""
    words = [word for word in re.split(r"_|(?<=[A-Za-z])(?=\d+$)", field) if word] or [field]
    if len(words) == 3 and len(words[1]) == 1 and field.endswith(words[1] + words[2]):
        words[1:] = [words[1] + words[2]]  # as in C_A0
    words = [GREEK.get(word, word) for word in words]
    if len(words) > 1 and len(words[0]) == 2 and words[0].isalpha() and not words[0].islower():
        return [words[0], " ".join(words[1:])]  # as in Cp_A and dH_rx
    for place in (0, -1):
        if len(words[place]) == 1 and words[place].isalpha():
            letter = words.pop(place)
            return [letter, " ".join(words)]
    return [words[0], words[1]] if words[1:] and words[1].isdigit() else [" ".join(words)]
