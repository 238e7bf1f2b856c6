"""How the trade writes its units, and how pint must be told them."""

from __future__ import annotations

import re

ATMOSPHERE = 101325.0  # Pa
GAS_CONSTANT = 8.31446261815324  # J/(mol K)

_GAUGE = re.compile(r"(bar|mbar|psi|kPa|MPa|Pa|atm)\s*(?:g|\(g\))")
_SPELLINGS = [
    (r"(?:[°º]\s*|\bdeg(?:rees?)?\s+|\b)([CF])\b", r"deg\1"),
    (r"[°º]\s*R\b", "degR"),
    (r"[°º]\s*K\b", "K"),
    (r"\b(bar|psi)(?:a\b|\s*\(a\))", r"\1"),
    (r"\b(?:mt|MT)\b", "tonne"),  # pint would read a thousandth, or a million, of something
    (r"\b(?:mol|mole)\s*%", "percent"),
    (r"\b(mm|in) (Hg|H2O)\b", r"\1\2"),
    (r"\b(mm|in) ?W\.?C\b\.?", r"\1H2O"),
    (r"^kg/cm(?:2|²|\^2)$", "kgf/cm2"),
    (r"\bpsid\b", "psi"),
    (r"\bslpm\b", "normal_litre/min"),
    (r"\bSm(?:3|³|\^3)", "standard_cubic_metre"),
    (r"\bNm(?:3|³|\^3)", "normal_cubic_metre"),
    (r"(?<=[A-Za-z])(-?\d)(?![\dA-Za-z])", r"**\1"),
    (r"^/", "1/"),
    (r"/\s*(\w+)[ ·⋅](\w+)$", r"/(\1*\2)"),  # J/mol K
    (r"⋅", "*"),
]
DEFINITIONS = [
    "lbmol = 453.59237 * mol",
    "kgmol = 1000 * mol",
    "gmol = mol",
    "barrel = 42 * gallon = bbl",  # pint's own is the 31.5-gallon cask
    "bpd = barrel / day",
    "gpm = gallon / minute",
    "lpm = liter / minute",
    "cfm = foot ** 3 / minute",
    f"normal_cubic_metre = {ATMOSPHERE / (GAS_CONSTANT * 273.15)!r} * mol",
    "normal_litre = normal_cubic_metre / 1000",
    "sccm = normal_litre / 1000 / minute",
    "standard_cubic_metre = 273.15 / 288.15 * normal_cubic_metre",
    f"scf = {0.3048**3 * 491.67 / 519.67!r} * normal_cubic_metre",  # at 60 °F
    "scfm = scf / minute",
    "scfh = scf / hour",
    "MMscf = 1e6 * scf = MMSCF",
    "MMscfd = MMscf / day = MMSCFD",
    "MMBtu = 1e6 * Btu = MMBTU",
    "tpd = tonne / day",
    "tph = tonne / hour",
    "ppb = 1e-9",
]
# In the trade M is a thousand, and to pint a million. A ton is one of three.
_AMBIGUOUS = re.compile(r"\b(?:[Mm](?:Btu|BTU|lbs?|lbmol|bbl|bpd|gal|scf[mh]?)|tons?)\b")


def for_pint(spelling: str) -> tuple[str, float]:
    """A unit as pint spells it, and the pascals to add to it for a gauge pressure."""
    spelling = spelling.strip().replace("℃", "degC").replace("℉", "degF")
    if gauge := _GAUGE.fullmatch(spelling):
        return gauge[1], ATMOSPHERE
    if ambiguous := _AMBIGUOUS.search(spelling):
        raise ValueError(
            f"{ambiguous[0]!r} means different amounts in different trades. Write it as in kBtu, "
            "MMBtu, klb, tonne or short_ton."
        )
    for pattern, replacement in _SPELLINGS:
        spelling = re.sub(pattern, replacement, spelling)
    return spelling, 0.0
