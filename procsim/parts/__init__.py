"""The pieces that units are built from, as `ps.parts`. Built-in units use nothing else."""

from ..flowsheet.fields import REQUIRED, Count, Field, Flag
from ..flowsheet.initial import independent
from ..flowsheet.paths import FlowPath
from ..flowsheet.ports import Port, Side
from ..flowsheet.stream import Carried, Either, Nominal, Supplied
from ..modeling.evaluation import as_built
from ..modeling.events import Rule, Sample
from ..modeling.expression import TIME, Param, Present, Scalar, Var
from ..modeling.notes import as_function, called, reads_as, restated
from ..modeling.quantities import ATMOSPHERE, GAS_CONSTANT, GRAVITY, Quantities, Quantity
from ..modeling.smooth import (
    at_least,
    at_most,
    clip,
    pick,
    positive_power,
    raised,
    signed_root,
    step,
)
from ..modeling.system import Handover, Limit, RunCheck, Statement
from ..properties.component import REFERENCE_T
from ..properties.phases import Phase
from ..properties.state import Offered, State
from .arguments import Shares, fill_in, forget, one_of, together
from .books import Collected, collect, hold, imply_heat
from .column_design import ColumnDesign
from .curves import Curve, SuctionHead
from .draws import Draws
from .drum import Drum
from .drum_contents import DrumContents
from .fluids import (
    bubble_point,
    checked,
    choking,
    compressed,
    dew_or_bubble_point,
    enthalpy_range,
    holds_gas,
    least_heat_capacity,
    liquid_at,
    may_hold_gas,
    pumped,
    require_boiling,
    require_energy,
    saturated,
    state_at,
    wetness,
    would_boil,
)
from .friction import Bore
from .geometry import Geometry
from .grids import Along, Collocation, FiniteVolumes, Grid
from .holdup import (
    HEAT_PER_MOLE,
    burst_limit,
    enthalpy_in,
    held_temperature,
    inflows,
    scale_fractions,
    size,
    starting_fractions,
    starting_T,
    supply,
    temperature_limit,
)
from .lines import (
    Metered,
    Way,
    downstream,
    flow_readings,
    leak,
    may_turn,
    mix,
    one_way,
    per_mole,
    returned,
    typical_flow,
    upstream,
    ways,
)
from .machines import TURNING, Machine, cavitation, npsh_available, npsh_ratio, off_curve
from .noise import noise
from .nozzle_flow import Nozzle, nozzle
from .overrides import Overridable
from .packing import Packing
from .pipe_cells import pipe_cells
from .pipework import Passage, lifted, passage, pipe_limits
from .predictor import Predictor, Readings
from .pressure import (
    LinePressure,
    depends_on,
    highest_outlet,
    implied_machine,
    implied_valve,
    line_pressure,
    non_return,
    pressure_lag,
    suction,
)
from .profiles import Point, Profiled
from .reactions import Reactions, react
from .resolution import resolution
from .resting import resting
from .signal_lists import SignalList, listed
from .signals import Block, Signal, is_given, is_number, number_or_expression
from .stages import Rising, Stage
from .symbols import (
    Equations,
    Guesses,
    Pairs,
    at_start,
    derived,
    discrete,
    drive,
    in_plant,
    only_if,
    variable,
    vector,
)
from .tank import Tank, TankContents
from .tray_column import TrayColumn, require_tray
from .trays import Traffic, Trays
from .tube_contents import GasContents, TubeContents
from .vessel import Vessel, covered_share, level_of, port_pressure
from .wall_heat import WallHeat
from .zones import DrumZones

__all__ = [
    "ATMOSPHERE",
    "GAS_CONSTANT",
    "GRAVITY",
    "HEAT_PER_MOLE",
    "REFERENCE_T",
    "REQUIRED",
    "TIME",
    "TURNING",
    "Along",
    "Block",
    "Bore",
    "Carried",
    "Collected",
    "Collocation",
    "ColumnDesign",
    "Count",
    "Curve",
    "Draws",
    "Drum",
    "DrumContents",
    "DrumZones",
    "Either",
    "Equations",
    "Field",
    "FiniteVolumes",
    "Flag",
    "FlowPath",
    "GasContents",
    "Geometry",
    "Grid",
    "Guesses",
    "Handover",
    "Limit",
    "LinePressure",
    "Machine",
    "Metered",
    "Nominal",
    "Nozzle",
    "Offered",
    "Overridable",
    "Packing",
    "Pairs",
    "Param",
    "Passage",
    "Phase",
    "Point",
    "Port",
    "Predictor",
    "Present",
    "Profiled",
    "Quantities",
    "Quantity",
    "Reactions",
    "Readings",
    "Rising",
    "Rule",
    "RunCheck",
    "Sample",
    "Scalar",
    "Shares",
    "Side",
    "Signal",
    "SignalList",
    "Stage",
    "State",
    "Statement",
    "SuctionHead",
    "Supplied",
    "Tank",
    "TankContents",
    "Traffic",
    "TrayColumn",
    "Trays",
    "TubeContents",
    "Var",
    "Vessel",
    "WallHeat",
    "Way",
    "as_built",
    "as_function",
    "at_least",
    "at_most",
    "at_start",
    "bubble_point",
    "burst_limit",
    "called",
    "cavitation",
    "checked",
    "choking",
    "clip",
    "collect",
    "compressed",
    "covered_share",
    "depends_on",
    "derived",
    "dew_or_bubble_point",
    "discrete",
    "downstream",
    "drive",
    "enthalpy_in",
    "enthalpy_range",
    "fill_in",
    "flow_readings",
    "forget",
    "held_temperature",
    "highest_outlet",
    "hold",
    "holds_gas",
    "implied_machine",
    "implied_valve",
    "imply_heat",
    "in_plant",
    "independent",
    "inflows",
    "is_given",
    "is_number",
    "leak",
    "least_heat_capacity",
    "level_of",
    "lifted",
    "line_pressure",
    "liquid_at",
    "listed",
    "may_hold_gas",
    "may_turn",
    "mix",
    "noise",
    "non_return",
    "nozzle",
    "npsh_available",
    "npsh_ratio",
    "number_or_expression",
    "off_curve",
    "one_of",
    "one_way",
    "only_if",
    "passage",
    "per_mole",
    "pick",
    "pipe_cells",
    "pipe_limits",
    "port_pressure",
    "positive_power",
    "pressure_lag",
    "pumped",
    "raised",
    "react",
    "reads_as",
    "require_boiling",
    "require_energy",
    "require_tray",
    "resolution",
    "restated",
    "resting",
    "returned",
    "saturated",
    "scale_fractions",
    "signed_root",
    "size",
    "starting_T",
    "starting_fractions",
    "state_at",
    "step",
    "suction",
    "supply",
    "temperature_limit",
    "together",
    "typical_flow",
    "upstream",
    "variable",
    "vector",
    "ways",
    "wetness",
    "would_boil",
]
