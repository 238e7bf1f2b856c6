"""A valid set of arguments for each built-in unit, from which tests depart one field at a time."""

import procsim as ps
from plants import alkanes

CURVE = [(1, 30, 0.6), (2, 25, 0.7), (3, 15, 0.6)]
COASTING = {"curve": CURVE, "inertia": 1, "rated_speed": 300, "lag": 1}
# The first dict is the usual set; later ones serve fields that do not go with it.
ARGUMENTS = {
    ps.Feed: [{"flow": 1, "z": [0.3, 0.3, 0.4]}, {"flow": 1, "c": [1, 1, 1]}],
    ps.Product: [{}],
    ps.Resistance: [{"conductance": 1}],
    ps.Valve: [{"Cv": 1}, {"Kv": 1}],
    ps.CheckValve: [{"Cv": 1}, {"Kv": 1}],
    ps.Orifice: [{"diameter": 0.01}],
    ps.ReliefValve: [{"set_pressure": 1e6, "area": 1e-4}],
    ps.Pipe: [{"length": 10, "diameter": 0.1}],
    ps.MixingTank: [{"area": 1, "height": 1}, {"volume": 1}],
    ps.CSTR: [{"area": 1, "height": 1}, {"volume": 1}, {"volume": 1, "UA": 1, "coolant_T": 300}],
    ps.IsothermalFlash: [{"T": 300, "volume": 1}],
    ps.FlashDrum: [{"volume": 1}],
    ps.BatchStill: [{"boilup": 1}, {"duty": 1}],
    ps.ComponentSeparator: [{"split": [1, 0, 0]}],
    ps.Heater: [{"T": 300}, {"duty": 1}, {"UA": 1, "utility_T": 300}],
    ps.HeatExchanger: [{"UA": 1}],
    ps.Pump: [{"flow": 1}, {"dP": 1e5}, {"shutoff_dP": 1e5, "max_flow": 1}, COASTING],
    ps.Compressor: [{"flow": 1}, {"ratio": 2}, COASTING],
    ps.TubularReactor: [
        {"length": 1, "area": 1},
        {"length": 1, "area": 1, "voidage": 0.4, "particle_diameter": 0.003},
        {"length": 1, "diameter": 1, "UA": 1, "coolant_T": 300},
    ],
    ps.Column: [
        {"trays": 3, "boilup": 1},
        {"trays": 3, "reboiler_duty": 1},
        {"trays": 3, "boilup": 1, "condenser_UA": 1, "coolant_T": 300},
    ],
    ps.Absorber: [{"trays": 3}],
}


def build(kind, **changes):
    """The unit, named "thing", on a real fluid."""
    sets = ARGUMENTS[kind]
    arguments = next((each for each in sets if each.keys() >= changes.keys()), sets[0])
    return kind("thing", alkanes(), **{**arguments, **changes})
