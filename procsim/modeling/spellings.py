"""How the trade writes its units, and how pint must be told them.

Control systems write in capitals, which lose the difference between milli and mega. A word is
read in any letter case only if a plant can mean one thing by it, and is refused otherwise.
"""

from __future__ import annotations

import re

ATMOSPHERE = 101325.0  # Pa
GAS_CONSTANT = 8.31446261815324  # J/(mol K)

DEFINITIONS = [
    "lbmol = 453.59237 * mol",
    "kgmol = 1000 * mol",
    "mmH2O = 9.80665 * pascal",  # conventional water, which pint 0.24 has only in cm and ft
    "inH2O = 25.4 * mmH2O",
    "gmol = mol",
    "bpd = oil_barrel / day",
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
    "scfd = scf / day",
    "MMscf = 1e6 * scf",
    "MMscfd = MMscf / day",
    "MMBtu = 1e6 * Btu",
    "tpd = tonne / day",
    "tph = tonne / hour",
    "ppb = 1e-9",
]

# Words that pint knows in this letter case, and that are read in any other.
_ANY_CASE = """
    ms sec min hr day second minute hour week year Hz rpm mm cm km ft inch meter metre
    kg lb klb gram tonne kilogram pound mol kmol mole lbmol kgmol gmol
    cc gal kgal liter litre gallon
    Pa hPa kPa MPa bar mbar psi atm torr mmHg inHg mmH2O cmH2O inH2O ftH2O kgf lbf kN cP cSt
    kJ GJ cal kcal Gcal Btu kBtu MMBtu kW GW kWh hp kV watt volt amp kelvin celsius fahrenheit
    gpm lpm cfm bpd kbpd tph tpd sccm scf scfm scfh scfd kscf kscfm kscfh kscfd MMscf MMscfd
    percent ppm ppb
"""
_ABBREVIATIONS = {
    "oil_barrel": "bbl barrel",  # pint's own barrel is the 31.5-gallon cask
    "kilooil_barrel": "kbbl",
    "megaoil_barrel": "mmbbl",
    "(oil_barrel/h)": "bph",
    "bpd": "bopd bwpd",
    "(gal/h)": "gph",
    "(gal/d)": "gpd",
    "(megagallon/d)": "mgd",
    "(L/s)": "lps",
    "(L/h)": "lph",
    "L": "ltr",
    "(m**3)": "cum",
    "(m**3/h)": "cmh",
    "(ft**3)": "cuft acf",
    "(ft**3/s)": "cfs",
    "(ft**3/h)": "cfh acfh",
    "cfm": "acfm",
    "(normal_litre/min)": "slpm slm nlpm",
    "tonne": "mt te",
    "tpd": "mtpd",
    "tph": "mtph",
    "(short_ton/d)": "stpd",
    "(short_ton/h)": "stph",
    "(lb/h)": "pph",
    "(klb/h)": "kpph",
    "lb": "lbm",
    "refrigeration_ton": "tr rt",
    "Gcal": "mmkcal",
    "percent": "pct",
    "ppm": "ppmv",
    "dimensionless": "frac fraction",
}
_WORDS = {word.lower(): word for word in _ANY_CASE.split()}
_WORDS |= {word: unit for unit, words in _ABBREVIATIONS.items() for word in words.split()}
_PLURALS = "sec min hr day second minute hour week year meter metre kg lb klb gram tonne kilogram"
_PLURALS += " pound mole gal liter litre gallon ltr bbl barrel watt volt amp"
_WORDS |= {word + "s": _WORDS[word] for word in _PLURALS.split()}
# In a unit that is all in capitals. Elsewhere M is molar, T a tesla and H a henry.
_CAPITALS = {"M": "m", "T": "t", "H": "h", "S": "s", "D": "d", "G": "g", "IN": "in", "UM": "um"}
_CAPITALS |= {"MMOL": "mmol", "MWH": "MWh", "MCAL": "Mcal", "UG": "ug"}
_WORD = re.compile(r"[A-Za-zµμ_]+(?:2[Oo])?")
_PREFIXED = re.compile(r"m[SMT]|mP[Aa]|Ms|Gmol")  # their letter case was typed on purpose

_POWER = r"(?:\^|\*\*)?"
_CUBE = rf"(?:{_POWER}3|³)"
_PER_AREA = rf"kgf?/cm(?:{_POWER}2|²)"
_PRESSURE = re.compile(
    rf"(?i)(m?bar|psi|[hkm]?pa|atm|{_PER_AREA}|(?:mm|in) ?(?:h2o|wc|hg))[ _-]?"
    r"(?:\(?(?:(g|ga|gauge)|a|abs|d)\)?)"
)
_PHRASES = [
    (r"(?i) per ", "/"),
    (r"(?<=[A-Za-z2²])(?=[°º˚][CFRK]\b)", " "),  # kJ/kg°C
    (r"(?i)\b(mm|in) ?W\.?C\b\.?", r"\1H2O"),
    (r"(?i)(?:[°º˚]\s*|\bdeg(?:rees?)?[\s._]*)([CFRK])\b", lambda found: "deg" + found[1].upper()),
    (r"\bo?(C)\b|\b([FR])\b", r"deg\1\2"),  # to pint, R is the gas constant
    (r"(?i)\b(bar|psi)(?:[ad]\b|\s*\(a\))", r"\1"),
    (r"(?i)\bmole?\s*%|%\s*(?:mole?|open|op|level|span)$", "percent"),
    (r"(?i)\b(?!(?-i:Gmol))(lb|kg|g|k)(?:[- ]?mole?s?)\b", lambda found: found[1].lower() + "mol"),
    (r"(?i)\b(mm|in) (Hg|H2O)\b", r"\1\2"),
    (rf"(?i)^{_PER_AREA}$", "kgf/cm2"),
    (rf"(?i)\bknm{_CUBE}", "kilonormal_cubic_metre"),
    (rf"(?i)\bnm{_CUBE}", "normal_cubic_metre"),
    (rf"(?i)\bksm{_CUBE}", "kilostandard_cubic_metre"),
    (rf"(?i)\bsm{_CUBE}", "standard_cubic_metre"),
    (rf"\b(?:[Aa][Mm]|M){_CUBE}(?=/|$)", "m3"),  # the A is for actual
    (r"^M(?:2|²)$", "m2"),
    (r"\bN[Ll]\b", "normal_litre"),
    (r"^MG(?=/(?:L|KG|normal_cubic_metre)$)", "mg"),
    (r"^T(?=/(?i:h|d|min))", "t"),
    (r"(?<=/)[HSD]$", lambda found: found[0].lower()),
]
_FACTOR = r"[^\W\d]\w*(?:\^\d)?"
_GRAMMAR = [
    (r"(?<=m[2²])(?=K$)", " "),
    (rf"/\s*({_FACTOR}(?:[ ·⋅.-]{_FACTOR})+)$", r"/(\1)"),  # J/mol K, Btu/h-ft2-F
    (r"(?<=\w)[.-](?=[^\W\d])|⋅", "*"),
    (r"(?<=[A-Za-z])(-?\d)(?![\dA-Za-z])", r"**\1"),
    (r"^/", "1/"),
]
_AMBIGUOUS = [
    (
        # In the trade M is a thousand, and to pint a million. A ton is one of three.
        r"(?i)\b(?:m(?:btu|lbs?|lbmol|bbls?|bpd|gal|gpm|pph|s?cf[mhd]?|tpa)|tons?|(?-i:Mt))\b",
        "means different amounts in different trades. Write it as in kBtu, MMBtu, klb, kscf, "
        "tonne or short_ton.",
    ),
    (
        r"\b(?:m[wj]h?|M[wj]h?|M[AGVm]|Mbar|M[Ll](?!/d)|M(?:g|mol)(?=/[Ll]\b)"
        r"|(?:MPA|[Mm]pa)(?=[ .*·⋅-]?[Ss]\b))\b",
        "could be milli or mega. Write it as in mW or MW, mL or megalitre, mg or Mg, mPa*s.",
    ),
    (r"\bnl\b", "could be a normal litre or a nanolitre. Write NL or nL."),
]


def for_pint(spelling: str) -> tuple[str, float]:
    """A unit as pint spells it, and the pascals to add to it for a gauge pressure."""
    text, gauge = spelling.strip().replace("℃", "°C").replace("℉", "°F"), 0.0
    in_capitals = text.isupper() and sum(map(str.isalpha, text)) > 1
    if pressure := _PRESSURE.fullmatch(text):
        text, gauge = pressure[1], ATMOSPHERE if pressure[2] else 0.0
    for pattern, replacement in _PHRASES:
        text = re.sub(pattern, replacement, text)  # type: ignore[call-overload]
    for pattern, reason in _AMBIGUOUS:
        if found := re.search(pattern, text):
            raise ValueError(f"{found[0]!r} {reason}")
    for pattern, replacement in _GRAMMAR:
        text = re.sub(pattern, replacement, text)

    def known(found: re.Match[str]) -> str:
        word = found[0]
        if in_capitals and word in _CAPITALS:
            return _CAPITALS[word]
        return word if _PREFIXED.fullmatch(word) else _WORDS.get(word.lower(), word)

    return _WORD.sub(known, text), gauge


def without_gauge(spelling: str) -> str:
    """The unit for a difference of two such pressures, in the same letters: PSI for PSIG."""
    pressure = _PRESSURE.fullmatch(spelling.strip())
    return pressure[1] if pressure and pressure[2] else spelling
