"""Seeded, random columns and absorbers that lose their feed, steam or cooling for a while.

To try many: `python tests/support/random_columns.py 1000 --jobs 2`, as with random_plants.py.
"""

import random
import sys
import warnings

import procsim as ps
import random_plants
from random_plants import fluid_of, fractions
from stream_checks import run_faults

# Each: the liquids from light to heavy, the models, a pressure, and the lightest's boiling point.
MIXTURES = [
    (("benzene", "toluene"), ("ideal", "wilson", "pr"), 1.2e5, 359),
    (("pentane", "hexane", "heptane"), ("ideal", "srk"), 2e5, 331),
    (("methanol", "water"), ("nrtl", "uniquac"), 1.1e5, 340),
    (("acetone", "ethanol", "water"), ("nrtl", "unifac"), 1.1e5, 332),
    (("propane", "butane", "pentane"), ("pr", "srk"), 15e5, 317),
    (("toluene", "ethylbenzene"), ("ideal",), 0.3e5, 347),
]
# Each: the solute, the solvent and the gas, the model, a pressure, and the usual L/G.
WASHES = [
    (("acetone", "water", "nitrogen"), "nrtl", 1.1e5, 3),
    (("hexane", "decane", "nitrogen"), "ideal", 2e5, 0.3),
    (("propane", "decane", "methane"), "pr", 30e5, 0.6),
    (("carbon dioxide", "water", "nitrogen"), "ideal", 10e5, 100),
]
LATENT = 3e4  # J/mol, roughly


def outage(rng, parameter, end):
    return ps.Pulse(
        parameter, to=0, at=rng.uniform(0.3, 0.6) * end, lasting=rng.uniform(0.02, 0.2) * end
    )


def column(rng, flow, end):
    names, models, P, T = rng.choice(MIXTURES)
    kind = rng.choice(["total", "total", "UA", "vented", "held", "cold", "batch"])
    has_gas = kind in ("vented", "held", "cold", "batch")
    fluid, z = (
        fluid_of(names + ("nitrogen",) * has_gas, rng.choice(models)),
        fractions(rng, len(names)),
    )
    gas = rng.choice([0, 1e-3]) if kind == "cold" else 1e-3
    fed = [part * (1 - gas) for part in z] + [gas] if has_gas else z
    trays, ratio, top = rng.randint(2, 10), rng.uniform(1, 4), 0.8 * z[0] * flow
    boilup, latent = top * (1 + ratio), LATENT / 2 if P > 1e6 else LATENT
    given = {"trays": trays, "P": P, "reboiler_duty": latent * boilup}
    given |= rng.choice(
        [{"reflux_ratio": ratio}, {"reflux": ratio * top}, {"distillate_flow": top}]
    )
    given |= rng.choice([{}, {"efficiency": rng.uniform(0.4, 0.9)}])
    given |= rng.choice([{}, {"diameter": 0.2 * boilup**0.5}])
    given |= rng.choice([{}, {}, {"side_draws": {rng.randint(1, trays): 0.05 * top}}])
    if kind in ("total", "held") and rng.random() < 0.5:
        given["boilup"] = given.pop("reboiler_duty") / latent
    if kind == "held":
        given |= {"condenser": "partial", "condenser_T": T - 15}
    elif kind != "total":
        given |= {"condenser_UA": latent * boilup / 20, "coolant_T": T - 25}
    if kind in ("cold", "batch"):
        given["initial"] = {"T": 290, "level": rng.choice([0, 0, 0.5])}
    if kind == "batch":
        given["initial"] |= {"charge": 3 * top * end, "x": [*z, 0]}
    unit = ps.Column("column", fluid, **given)
    parts, upsets = [unit.distillate >> ps.Product("top", P=P / 2)], []
    if kind != "batch":
        feed = ps.Feed("feed", fluid, flow=flow, z=fed, T=T + rng.uniform(-30, 25), P=2 * P)
        parts += [feed >> unit, unit.bottoms >> ps.Product("bottom", P=P / 2)]
        upsets.append(feed.flow)
    if kind != "total":
        Kv = boilup * rng.uniform(2, 6) * 1e5 / P
        outlet = ps.Valve("vent", Kv=Kv)
        if kind == "UA":
            outlet = ps.ReliefValve(
                "psv", set_pressure=1.3 * P + 1e5, area=Kv / 4e4, overpressure=0.1
            )
        parts.append(unit.vapor >> outlet >> ps.Product("gas", P=1e5 if kind == "UA" else P))
    heat = unit.boilup if "boilup" in given else unit.reboiler_duty
    upsets += [heat, *[unit.condenser_UA] * ("condenser_UA" in given)]
    return fluid, parts, upsets


def absorber(rng, flow, end):
    names, model, P, ratio = rng.choice(WASHES)
    fluid, strips, share = fluid_of(names, model), rng.random() < 0.4, rng.uniform(0.002, 0.05)
    x, y = (share / ratio / 5, 0) if strips else (0, share)
    T = rng.uniform(285, 320)
    liquid = ps.Feed("liquid", fluid, flow=ratio * flow, z=[x, 1 - x, 0], T=T, P=1.5 * P)
    gas = ps.Feed("gas", fluid, flow=flow, z=[y, 0, 1 - y], T=rng.uniform(285, 330), P=1.5 * P)
    given = rng.choice([{}, {"efficiency": rng.uniform(0.2, 0.9)}])
    given |= rng.choice([{}, {"diameter": 0.2 * flow**0.5}])
    given |= rng.choice([{}, {}, {"initial": {"T": 295, "level": 0}}])
    unit = ps.Absorber("absorber", fluid, trays=rng.randint(1, 10), P=P, **given)
    parts = [liquid >> unit.liquid_in, gas >> unit.gas_in]
    parts += [unit.gas >> ps.Product("top", P=P), unit.liquid >> ps.Product("bottom", P=P / 2)]
    return fluid, parts, [liquid.flow, gas.flow]


def simulated(seed):
    rng = random.Random(f"column {seed}")
    flow, end = 10 ** rng.uniform(-1, 2.5), 3600.0
    fluid, parts, upsets = rng.choice([column, column, column, absorber])(rng, flow, end)
    events = [
        outage(rng, each, end) for each in rng.sample(upsets, rng.randint(1, min(2, len(upsets))))
    ]
    plant = ps.Flowsheet(*parts)
    return fluid, flow, plant, plant.simulate(end, events=events)


def faults(seed):
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        fluid, flow, plant, run = simulated(seed)
        error = run.balance()["error"].max()
        found = [] if error < 1e-6 else [f"balance error {error:.1e}"]
        return found + run_faults(plant, fluid, run, least_flow=1e-3 * flow, count=1)


if __name__ == "__main__":
    sys.exit(random_plants.main(faults))
