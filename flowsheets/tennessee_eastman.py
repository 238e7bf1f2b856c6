"""The Tennessee Eastman plant, under 19 control loops, answers a step in its feed's composition.

The gases A, C, D and E react to the liquids G and H and the by-product F, and B is inert. Left to
itself, the plant is unstable. The process is that of Downs and Vogel (1993), without its noise.
The loops are those of Russell, Chiang and Braatz (2000), Data-driven Techniques for Fault Detection
and Diagnosis in Chemical Processes.

`build` makes the plant with continuous loops, sampled loops or none. `disturbance` gives the
published upsets. Results are SI, and `run[measurements["reactor pressure"]]` is in the published
unit. A run ends at a shutdown limit, which `run.events` names.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import procsim as ps
from procsim.flowsheets import _eastman_units as te
from procsim.flowsheets._eastman_units import FT3, HOUR, LB, LBMOL, M3, MBTU, ZERO_C

LBMOL_H, LB_H = LBMOL / HOUR, LB / HOUR

# The published base state: the amounts of A to H in lbmol, then the energy in MBtu.
# fmt: off
BASE_STATE = {
    "mixer": [107.7562698, 29.77250546, 88.32481135, 23.03929507, 62.85848794,
              5.546318688, 11.92244772, 5.555448243, 0.9218489762],
    "reactor": [10.40491389, 4.363996017, 7.570059737, 0.4230042431, 24.15513437,
                2.942597645, 154.3770655, 159.1865960, 2.808522723],
    "separator": [63.75581199, 26.74026066, 46.38532432, 0.2464521543, 15.20484404,
                  1.852266172, 52.44639459, 41.20394008, 0.5699317760],
    "stripper": [0.4306056376, 0.0079906200783, 0.9056036089, 0.016054258216, 0.7509759687,
                 0.088582855955, 48.27726193, 39.38459028, 0.3755297257],
}
# fmt: on


def base_state(vessel: str, **more: Any) -> dict[str, Any]:
    *amounts, energy = BASE_STATE[vessel]
    return {"n": [n * LBMOL for n in amounts], "E": energy * MBTU, **more}


fluid = te.EastmanFluid()


def feed(name: str, z: dict[str, float], capacity: float, command: float, lag: float) -> te.GasFeed:
    return te.GasFeed(name, fluid, z=z, capacity=capacity * LBMOL_H, command=command, lag=lag)


feed_a = feed("feed_a", {"A": 0.9999, "B": 0.0001}, capacity=100, command=0.2464355755, lag=6)
feed_d = feed("feed_d", {"D": 0.9999, "B": 0.0001}, capacity=400, command=0.6305263039, lag=8)
feed_e = feed("feed_e", {"E": 0.9999, "F": 0.0001}, capacity=400, command=0.5397970677, lag=8)
feed_ac = feed(
    "feed_ac", {"A": 0.485, "B": 0.005, "C": 0.510}, capacity=1500, command=0.6130192144, lag=9
)

reactor_feed = te.GasLine("reactor_feed", conductance=1937.6 * LB_H)
effluent = te.GasLine("effluent", conductance=4574.21 * LB_H)
compressor = te.Compressor("compressor", command=0.2221, lag=7)
purge_valve = te.GasValve("purge_valve", conductance=15.1169 * LB_H, command=0.4006374673, lag=5)
underflow = te.LiquidValve("underflow", capacity=1500 * LBMOL_H, command=0.3810034370, lag=5)
product_valve = te.LiquidValve(
    "product_valve", capacity=1000 * LBMOL_H, command=0.4653415582, lag=5
)
steam = te.Actuator("steam", command=0.4744573456, lag=120)
reactor_water = te.Actuator("reactor_water", command=0.4110581288, lag=5)
condenser_water = te.Actuator("condenser_water", command=0.1811349055, lag=5)
agitator = te.Actuator("agitator", command=0.5, lag=5)

mixer = te.MixingZone("mixer", fluid, initial=base_state("mixer"))
reactor = te.Reactor(
    "reactor",
    fluid,
    volume=1300 * FT3,
    agitator=agitator,
    water_valve=reactor_water,
    water_inlet_T=ZERO_C + 35,
    initial=base_state("reactor", water_T=ZERO_C + 94.59927549),
)
separator = te.Separator(
    "separator",
    fluid,
    volume=3500 * FT3,
    compressor=compressor,
    water_valve=condenser_water,
    water_inlet_T=ZERO_C + 40,
    initial=base_state("separator", water_T=ZERO_C + 77.29698353),
)
stripper = te.Stripper("stripper", fluid, steam_valve=steam, initial=base_state("stripper"))

process = [
    [feed_a, feed_d, feed_e] >> mixer >> reactor_feed >> reactor >> effluent >> separator,
    separator.recycle >> compressor >> mixer,
    separator.purge >> purge_valve >> ps.Product("purge", P="0 kPag"),
    separator.liquid >> underflow >> stripper.liquid,
    feed_ac >> stripper.gas,
    stripper.overhead >> mixer,
    stripper.bottoms >> product_valve >> ps.Product("product"),
    *(steam, reactor_water, condenser_water, agitator),
]


def disturbance(number: int, at: Any = 0) -> list[ps.Step]:
    """The events of the published step disturbance IDV 1 to 7."""
    changes = {
        1: (feed_ac.z, {"A": 0.455, "B": 0.005, "C": 0.540}),
        2: (feed_ac.z, {"A": 0.48256281, "B": 0.010, "C": 0.50743719}),
        3: (feed_d.T, ZERO_C + 50),
        4: (reactor.water_inlet_T, ZERO_C + 40),
        5: (separator.water_inlet_T, ZERO_C + 45),
        6: (feed_a.capacity, 0),
        7: (feed_ac.capacity, 1200 * LBMOL_H),
    }
    if number not in changes:
        raise ps.ModelError(f"There is no disturbance {number!r}. Give a number from 1 to 7.")
    return [ps.Step(*changes[number], at=at)]


class Scale(NamedTuple):
    """A published unit: its size and its zero in SI, as the published program rounds them.

    A set point is typed, and so shown, in `typed`, whose exact size in SI is `typed_size`.
    """

    size: float
    typed: str
    typed_size: float
    zero: float = 0.0

    def quantity(self, published: float) -> str:
        return f"{published * self.size / self.typed_size!r} {self.typed}"


KSCM_H = Scale(35.3145 / 0.359 * LBMOL_H, "kmol/h", 1000 / HOUR)  # thousands of standard m³ an hour
KG_H, M3_H = Scale(LB_H / 0.454, "kg/h", 1 / HOUR), Scale(M3 / HOUR, "m3/h", 1 / HOUR)
KW, KPA_GAUGE = Scale(MBTU / HOUR / 293.07, "kW", 1000), Scale(1000, "kPag", 1000, 101325)
CELSIUS, PERCENT = Scale(1, "degC", 1, ZERO_C), Scale(0.01, "%", 0.01)

# The 22 continuous measurements in their published order, then the analyses that the loops use.
METERS = {
    "A feed": (feed_a.flow, KSCM_H),
    "D feed": (feed_d.mass_flow, KG_H),
    "E feed": (feed_e.mass_flow, KG_H),
    "A and C feed": (feed_ac.flow, KSCM_H),
    "recycle flow": (compressor.flow, KSCM_H),
    "reactor feed": (reactor_feed.flow, KSCM_H),
    "reactor pressure": (reactor.P, KPA_GAUGE),
    "reactor level": (reactor.level, PERCENT),
    "reactor temperature": (reactor.T, CELSIUS),
    "purge flow": (purge_valve.flow, KSCM_H),
    "separator temperature": (separator.T, CELSIUS),
    "separator level": (separator.level, PERCENT),
    "separator pressure": (separator.P, KPA_GAUGE),
    "separator underflow": (underflow.volume_flow, M3_H),
    "stripper level": (stripper.level, PERCENT),
    "stripper pressure": (stripper.P, KPA_GAUGE),
    "product flow": (product_valve.volume_flow, M3_H),
    "stripper temperature": (stripper.T, CELSIUS),
    "steam flow": (stripper.steam_flow, KG_H),
    "compressor power": (compressor.power, KW),
    "reactor water temperature": (reactor.water_T, CELSIUS),
    "condenser water temperature": (separator.water_T, CELSIUS),
    "A in reactor feed": (mixer.y["A"], PERCENT),
    "D in reactor feed": (mixer.y["D"], PERCENT),
    "E in reactor feed": (mixer.y["E"], PERCENT),
    "B in purge": (separator.y["B"], PERCENT),
    "E in product": (stripper.x["E"], PERCENT),
}
measurements = {name: (signal - unit.zero) / unit.size for name, (signal, unit) in METERS.items()}


class Loop(NamedTuple):
    """`setpoint` and `span` are in the published unit, and `gain` is in spans for each span."""

    measure: str
    setpoint: float
    span: float
    drives: Any  # a valve, or the number of an inner loop
    gain: float
    Ti: float | None = None  # s
    period: int = 3  # s, when sampled


# By their published numbers. None holds the pressure, and the agitator is left alone.
LOOPS = {
    1: Loop("D feed", 3664.0, 5811, feed_d, 1),
    2: Loop("E feed", 4509.3, 8354, feed_e, 1),
    3: Loop("A feed", 0.25052, 1.017, feed_a, 1),
    4: Loop("A and C feed", 9.3477, 15.25, feed_ac, 1),
    5: Loop("recycle flow", 26.902, 53, compressor, -0.083, Ti=1),
    6: Loop("purge flow", 0.33712, 1, purge_valve, 1.22),
    7: Loop("separator level", 50, 70, underflow, -2.06),
    8: Loop("stripper level", 50, 70, product_valve, -1.62),
    9: Loop("steam flow", 230.31, 460, steam, 0.41),
    10: Loop("reactor water temperature", 94.599, 150, reactor_water, -1.56, Ti=1452),
    11: Loop("product flow", 22.949, 46, condenser_water, 1.09, Ti=2600),
    13: Loop("A in reactor feed", 32.188, 100, 3, 18, Ti=3168, period=360),
    14: Loop("D in reactor feed", 6.8820, 100, 1, 8.3, Ti=3168, period=360),
    15: Loop("E in reactor feed", 18.776, 100, 2, 2.37, Ti=5069, period=360),
    16: Loop("stripper temperature", 65.731, 130, 9, 0.169, Ti=236),
    17: Loop("reactor level", 75, 50, 4, 1.11, Ti=3168),
    18: Loop("reactor temperature", 120.40, 150, 10, 28.3, Ti=982),
    19: Loop("B in purge", 13.823, 26, 6, -5.546667, Ti=6336, period=360),
    20: Loop("E in product", 0.83570, 1.6, 16, -3.26, Ti=12408, period=900),
}
VALVES = [loop.drives for loop in LOOPS.values() if loop.drives not in LOOPS]


def continuous_loops() -> list[ps.PID]:
    """A PID for each loop: "loop1" to "loop20", described by what it holds.

    Analyses come with no delay.
    """
    pids: dict[int, ps.PID] = {}
    spans: dict[int, float] = {}
    for number, loop in LOOPS.items():
        signal, unit = METERS[loop.measure]
        spans[number], inner = loop.span * unit.size, pids.get(loop.drives)
        pids[number] = ps.PID(
            f"loop{number}",
            description=loop.measure,
            measure=signal,
            setpoint=unit.quantity(loop.setpoint),
            drive=inner.setpoint if inner else loop.drives.command,
            gain=loop.gain * (spans[loop.drives] if inner else 1) / spans[number],
            Ti=loop.Ti,
        )
    return list(pids.values())


def scan(t: float, readings: list[float], memory: dict[Any, Any]) -> list[float]:
    """One pass of the published control program: each loop that is due acts, in velocity form."""
    if not memory:
        memory["outputs"] = {valve: valve.command.value for valve in VALVES}
        memory["outputs"] |= {number: loop.setpoint for number, loop in LOOPS.items()}
        memory["errors"] = dict.fromkeys(LOOPS, 0.0)
        memory["queues"] = {number: [reading] * 2 for number, reading in zip(LOOPS, readings)}
    else:
        outputs, errors, queues = memory["outputs"], memory["errors"], memory["queues"]
        for (number, loop), reading in zip(LOOPS.items(), readings):
            if round(t) % loop.period:
                continue
            if loop.period > 3:  # an analysis is two periods old when its loop sees it
                queues[number].append(reading)
                reading = queues[number].pop(0)
            error = (outputs[number] - reading) / loop.span
            reset = error * loop.period / loop.Ti if loop.Ti else 0.0
            move, errors[number] = loop.gain * (error - errors[number] + reset), error
            if loop.drives in LOOPS:
                outputs[loop.drives] += move * LOOPS[loop.drives].span
            else:
                outputs[loop.drives] = min(max(outputs[loop.drives] + move, 0.0), 1.0)
    return [memory["outputs"][valve] for valve in VALVES]


def sampled_loops() -> ps.SampledController:
    """The published scheme, less its override of the purge at extreme separator pressures."""
    return ps.SampledController(
        "computer",
        measure=[measurements[loop.measure] for loop in LOOPS.values()],
        drive=[valve.command for valve in VALVES],
        function=scan,
        period=3,
    )


def build(control: str | None = "continuous") -> ps.Flowsheet:
    """The plant at its base state, under "continuous" or "sampled" control, or with None."""
    schemes: dict[str | None, Callable[[], ps.Unit | Sequence[ps.Unit]]]
    schemes = {"continuous": continuous_loops, "sampled": sampled_loops, None: list}
    if control not in schemes:
        raise ps.ModelError(f'control is {control!r}. Give "continuous", "sampled" or None.')
    return ps.Flowsheet(process, schemes[control]())


plant = build()
events = disturbance(1, at="0 h")
trends = ["reactor.P", "reactor.level", "stripper.T", "feed_a.flow", "stripper.x[G]"]

if __name__ == "__main__":
    run = plant.simulate("24 h", events=events)
    run.plot(*trends, units=["kPag", "degC", "kmol/h", "%", "h"])
