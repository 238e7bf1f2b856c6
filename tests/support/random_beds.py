"""Seeded, random tubes, beds and exchangers, which lose their feed and their cooling.

To try many: `python tests/support/random_beds.py 60`. The options are those of random_plants.py.
"""

import functools
import sys
import warnings

import procsim as ps
import random_plants
from random_plants import Drawing, fluid_of
from stream_checks import faults as stream_faults

R = 8.314
# Each: the components, the reaction, the feed and its temperature. The moles rise, stay or fall.
GASES = [
    (("ethane", "ethylene", "hydrogen"), "ethane -> ethylene + hydrogen", [1, 0, 0], 500),
    (("butane", "isobutane", "nitrogen"), "butane <=> isobutane", [0.5, 0, 0.5], 450),
    (("ethylene", "hydrogen", "ethane"), "ethylene + hydrogen -> ethane", [0.3, 0.7, 0], 400),
]


@functools.cache
def solution():
    return ps.DiluteLiquid("A", "B", "C")


def chemistry(drawing):
    """The fluid's feed, its molar volume and mass, its reactions, and their adiabatic heat."""
    rng = drawing.rng
    if rng.random() < 0.4:
        drawing.fluid, c = solution(), 10 ** rng.uniform(0, 3)
        heat = -4e6 * rng.uniform(0, 40) / c
        steps = [("A -> B", {"A": rng.choice([0.5, 1, 2])}, heat), ("B -> C", {"B": 1}, 0)]
        return {"c": [c, 0, 0], "T": 310, "P": 4e5}, 1.8e-5, 0.018, c, steps[: rng.randint(1, 2)]
    names, equation, z, T = rng.choice(GASES)
    drawing.fluid, P = fluid_of(names, rng.choice(["ideal", "pr"])), rng.uniform(4e5, 2e6)
    orders = dict.fromkeys(equation.split()[2:3] if "+" in equation.split()[1] else [], 0)
    steps = [(equation, orders | {names[0]: 1}, rng.uniform(-1e4, 4e3))]
    return {"z": z, "T": T, "P": P}, R * T / P, drawing.fluid.molar_mass(z), P / R / T, steps


def reactor(drawing, state, v, M, c, steps):
    rng, volume = drawing.rng, drawing.flow * v * drawing.residence
    phase = "liquid" if "c" in state else "vapor"
    diameter = (volume / rng.uniform(3, 50)) ** (1 / 3)
    options = {"length": volume / (0.785 * diameter**2), "diameter": diameter}
    speed, per, loading = options["length"] / drawing.residence, "volume", 1.0
    if rng.random() < 0.7:
        # Particles whose viscous drop is from a thousandth to a tenth of the pressure.
        drop = state["P"] * 10 ** rng.uniform(-3, -1)
        viscous = 850 * (1e-3 if phase == "liquid" else 1.5e-5) * speed * options["length"] / drop
        inertial = 16 * M / v * speed**2 * options["length"] / drop
        options |= {"voidage": 0.4, "particle_diameter": max(viscous**0.5, inertial)}
        options |= {"catalyst_density": 2000, "catalyst_heat_capacity": rng.choice([None, 30, 900])}
        per, loading = "catalyst", 1200.0
    reactions = []
    for equation, orders, heat in steps:
        k = 10 ** rng.uniform(-0.5, 1.3) / drawing.residence / loading
        constants = {"k": k * c ** (1 - sum(orders.values())), "Ea": 3e4, "T_ref": state["T"]}
        constants |= {"K": 2} if "<=>" in equation else {}
        reactions.append(
            ps.Reaction(equation, orders=orders, heat=heat, phase=phase, per=per, **constants)
        )
    cooled = {"UA": 200 * drawing.flow * rng.uniform(0.3, 3), "coolant_T": state["T"]}
    options |= rng.choice([{}, cooled, cooled, {"T": state["T"]}])
    if rng.random() < 0.3:
        options["dispersion"] = speed * options["length"] / rng.uniform(2, 100)
    points = rng.choice([8, 15, 25])
    return ps.TubularReactor(
        "tube", drawing.fluid, phase=phase, reactions=reactions, points=points, **options
    )


def simulated(seed):
    """Feed, perhaps warmed by the effluent; a tube; a cooler, whose water may boil; a product."""
    drawing = Drawing(seed)
    rng, flow, end = drawing.rng, drawing.flow, 20 * drawing.residence
    state, v, M, c, steps = chemistry(drawing)
    tube, P = reactor(drawing, state, v, M, c, steps), state["P"]

    def exchanger(name, NTU):
        drops = {f"{s}_dP": 0.02 * P for s in ("hot", "cold") if rng.random() < 0.4}
        arrangement = rng.choice(["counter-current", "counter-current", "co-current"])
        cells = rng.choice([2, 5, 10])
        return ps.HeatExchanger(
            name, UA=60 * flow * NTU, arrangement=arrangement, cells=cells, **drops
        )

    if rng.random() < 0.5:
        chain = feed = ps.Feed("feed", drawing.fluid, flow=flow, **state)
        supply, outlet_P = feed.flow, 0.7 * P
    else:
        valve = ps.Valve("supply", Kv=3600 * flow * v * (M / v / 1000 / (0.1 * P / 1e5)) ** 0.5)
        chain, supply, outlet_P = (
            ps.Feed("feed", drawing.fluid, **state) >> valve,
            valve.opening,
            0.7 * P,
        )
    if rng.random() < 0.4:
        economizer = exchanger("economizer", rng.uniform(0.2, 2))
        chain = chain >> economizer.cold >> tube >> economizer.hot
    else:
        chain = chain >> tube
    cooler = exchanger("cooler", 10 ** rng.uniform(-0.5, 1.3))
    water = ps.Feed(
        "water",
        drawing.fluid if "c" in state else fluid_of(("water",), "ideal"),
        flow=2 * flow,
        T=295,
    )
    chain = chain >> cooler.hot
    if rng.random() < 0.6:
        chain = chain >> drawing.valve(
            flow * v, M / v, 0.15 * P, rng.choice([ps.Valve, ps.CheckValve])
        )
    plant = ps.Flowsheet(
        chain >> ps.Product("out", P=outlet_P), water >> cooler.cold >> ps.Product("drain")
    )
    lost = [supply, water.flow, *([tube.UA] if tube.given("UA") else [])]
    events = [
        ps.Pulse(each, to=0, at=rng.uniform(0.1, 0.6) * end, lasting=rng.uniform(0.05, 0.3) * end)
        for each in lost
    ]
    return drawing, plant, plant.simulate(end, events=events)


def faults(seed):
    with warnings.catch_warnings(action="ignore", category=ps.ProcsimWarning):
        drawing, plant, run = simulated(seed)
        error = run.balance()["error"].max()
        found = [] if error < 1e-6 else [f"balance error {error:.1e}"]
        if (least := run["tube.c"].min() / run["tube.c"].max()) < -1e-4:
            found.append(f"a concentration falls to {least:.1e} of the largest")
        for t in (run.t[-1] / 2, run.t[-1]):
            table = run.streams(at=t)
            own = table.loc[:, ~table.columns.str.contains("water|drain")]
            if (own.loc["flow [mol/s]"].abs() > 1e-3 * drawing.flow).any():
                found += stream_faults(plant, drawing.fluid, own, 1e-3 * drawing.flow)
        return found


if __name__ == "__main__":
    random_plants.faults = faults
    sys.exit(random_plants.main())
