"""Units as control systems and the trade write them are read rightly, or refused.

Factors are those of NIST Special Publication 811, appendix B. Gas volumes are of ideal gas.
"""

import pytest
from pytest import approx

import procsim as ps
from procsim.modeling.quantities import in_si, to_unit

POUND, GALLON, BARREL, PSI, BTU = 0.45359237, 3.785411784e-3, 0.158987295, 6894.757, 1055.056
ATM, AT, HOUR, DAY = 101325, 98066.5, 3600, 86400
NORMAL = 1 / 0.02241396954  # mol in a cubic metre at 0 °C and 1 atm (CODATA)
SCF = POUND * 1000 / 379.484  # mol; a pound-mole is 379.48 ft³ at 60 °F

READ = {
    "kg/s": {
        "KG/H|Kg/hr|KG/HR|kg/H|KGS/HOUR|KG PER HOUR": 1 / HOUR,
        "KG/S|Kg/Sec": 1,
        "LB/HR|Lbs/Hr|PPH|lbm/h": POUND / HOUR,
        "KLB/HR|KPPH": 1000 * POUND / HOUR,
        "T/H|T/h|TPH|MT/HR|mtph|TONNES/HR|te/h": 1000 / HOUR,
        "mtpd|MTPD|T/D|TPD|t/D": 1000 / DAY,
        "STPD": 2000 * POUND / DAY,
        "G/S": 1e-3,
    },
    "m3/s": {
        "M3/HR|M3/H|M3/h|M³/H|M^3/H|Am3/h|am3/h|CUM/HR|CMH": 1 / HOUR,
        "GPM|Gal/Min": GALLON / 60,
        "GPH": GALLON / HOUR,
        "MGD": 1e6 * GALLON / DAY,
        "BPD|bpd|BBL/D|bbl/day|barrels/day|BOPD": BARREL / DAY,
        "KBPD|kbbl/d": 1000 * BARREL / DAY,
        "L/MIN|LPM": 1e-3 / 60,
        "L/S": 1e-3,
        "ML/d": 1000 / DAY,
        "mL/min|ml/min": 1e-6 / 60,
        "acfm|ACFM|FT3/MIN": 0.3048**3 / 60,
    },
    "mol/s": {
        "nm3/h|NM3/H|Nm3/h|Nm³/hr|NM^3/HR": NORMAL / HOUR,
        "KNM3/H|kNm3/h": 1000 * NORMAL / HOUR,
        "SM3/H|sm3/h": NORMAL * 273.15 / 288.15 / HOUR,
        "NL/MIN|Nl/min|SLPM": NORMAL / 60_000,
        "MMSCFD|mmscfd|MMscf/d": 1e6 * SCF / DAY,
        "SCFM": SCF / 60,
        "KSCFH": 1000 * SCF / HOUR,
        "lb-mol/h|LBMOL/HR|lbmole/hr|lb mol/h": 1000 * POUND / HOUR,
        "KMOL/H|kg-mol/h|KGMOLE/HR": 1000 / HOUR,
    },
    "Pa": {
        "PA|pa": 1,
        "KPA|Kpa|KPAA|kPa(a)|KPA ABS|KPAD": 1e3,
        "MPA|Mpa": 1e6,
        "mPa": 1e-3,
        "MBAR|mBar": 100,
        "BAR|BARA|bar (a)": 1e5,
        "BARG|BarG|BAR G|bar(g)|bar gauge": 1e5 + ATM,
        "PSIG|psi g": PSI + ATM,
        "PSIA|PSID": PSI,
        "KPAG|kPa(G)": 1e3 + ATM,
        "MPAG": 1e6 + ATM,
        "KG/CM2|kg/cm²|KG/CM2A|KGF/CM2": AT,
        "KG/CM2G|kg/cm2(g)|kgf/cm² G": AT + ATM,
        "MMHG|mm Hg": 133.3224,
        "MMH2O|MM WC": 9.80665,
        "INH2O|IN WC|in W.C.": 249.0889,
    },
    "K": {
        "DEG C|DEGC|Deg. C|degc|°c|oC|C|℃|CELSIUS|deg_C": 274.15,
        "DEG F|DEGF|F": 460.67 / 1.8,
        "DEG K|°K|KELVIN": 1,
        "DEG R": 1 / 1.8,
    },
    "m3": {"bbl|BBL|barrel": BARREL, "MMbbl": 1e6 * BARREL, "M3": 1, "GAL": GALLON},
    "m": {"MM": 1e-3, "CM": 1e-2, "FT": 0.3048, "IN": 0.0254},
    "m/s": {"M/S": 1},
    "s": {"SEC|Secs": 1, "MIN": 60, "HR|HOURS": HOUR, "DAYS": DAY},
    "W": {
        "MW": 1e6,
        "mW": 1e-3,
        "KW|kw": 1e3,
        "MMBTU/HR|mmBtu/h": 1e6 * BTU / HOUR,
        "GJ/H": 1e9 / HOUR,
        "MJ/H": 1e6 / HOUR,
        "GCAL/H": 4.184e9 / HOUR,
    },
    "mol/m3": {"M|MOL/L": 1000, "mM|MMOL/L": 1},
    "kg/m3": {"KG/M3|G/L": 1, "MG/L": 1e-3, "LB/FT3": POUND / 0.3048**3},
    "Pa*s": {"CP|cp|mPa.s|mPa s": 1e-3},
    "J/(kg*K)": {"KJ/KG-K|kJ/kg.K|kJ/kg K|KJ/KG/K": 1e3, "BTU/LB-F": 4186.8},
    "W/(m2*K)": {"W/m2K|W/m2 K|W/M2-K": 1, "BTU/HR-FT2-F": 5.678263},
    "m3/(mol*s)": {"1/(M*s)": 1e-3},
    "S/m": {"mS/cm": 0.1},
    "": {"%|PCT|MOL%|% OPEN": 0.01, "PPM|ppmv": 1e-6, "FRAC": 1},
}


@pytest.mark.parametrize("si", READ)
def test_the_trades_spellings_give_their_value_in_si(si):
    wanted = {each: value for names, value in READ[si].items() for each in names.split("|")}
    assert {each: to_unit(f"1 {each}", si, each) for each in wanted} == approx(wanted, 1e-5, 0)
    assert {each: in_si(f"1 {each}", each) for each in wanted} == approx(wanted, 1e-5, 0)


@pytest.mark.parametrize(
    ("spellings", "reason"),
    [
        ("mw|Mw|mj/h|ML/MIN|Ml|MG/H|Mg/L|MA|MV|Mm|Mbar|MPA.S|MPA S", "milli or mega"),
        ("TON/H|Tons/day|MSCFD|mscfd|MLB/HR|MBPD|MBTU/HR|MCF|MTPA", "different trades"),
        ("nl/min", "normal litre or a nanolitre"),
        ("wt%|VOL %|ppmw|KGPH|MSm3/d", "not a unit"),
    ],
)
def test_a_spelling_with_two_meanings_is_refused(spellings, reason):
    for spelling in spellings.split("|"):
        with pytest.raises(ps.ModelError, match=reason):
            in_si(f"1 {spelling}", "x")


def test_a_lone_m_is_molar_and_no_length():
    with pytest.raises(ps.ModelError, match="wrong dimension"):
        to_unit("2 M", "m", "x")
