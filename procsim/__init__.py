"""A dynamic simulator for chemical processes. Everything public is named here."""

from . import methods, parts
from .analysis.branch import continuation
from .analysis.experiment import Experiment
from .analysis.fitting import fit
from .analysis.fopdt import FOPDT, fit_fopdt
from .analysis.optimum import optimize
from .analysis.sweeping import sweep
from .analysis.tuning import tune
from .flowsheet.drawing import Subflowsheet
from .flowsheet.fields import Option, Parameter, Variable
from .flowsheet.flowsheet import Flowsheet
from .flowsheet.ports import Inlet, Outlet
from .flowsheet.unit import Unit
from .model import Model
from .modeling.errors import ModelError, ProcsimError, ProcsimWarning, SolverError
from .modeling.events import Follow, Pulse, Ramp, Sequence, Stage, Step, When
from .modeling.functions import absolute as abs
from .modeling.functions import cos, delay, der, exp, log, maximum, minimum, sin, sqrt, tanh, where
from .modeling.vector import Vector
from .parts.shapes import Cylinder, Sphere
from .parts.wall import Flame, Wall
from .properties.antoine import Antoine
from .properties.component import Component
from .properties.dilute import DiluteLiquid
from .properties.fluid import Fluid
from .properties.medium import Material, Medium
from .properties.reaction import Reaction
from .properties.volatility import ConstantVolatility
from .results.files import write_table
from .results.loading import load
from .tables import read_table
from .tables.profile import Profile

# The built-in units are written as a user's are, so the names above must come first.
# isort: split
from .equipment.mixing_tank import MixingTank

# isort: split
from .control.mpc import MPC
from .control.on_off import OnOff
from .control.pid import PID
from .control.ratio import Ratio
from .control.sampled import SampledController
from .control.selector import Selector
from .control.sensor import Sensor
from .control.transfer_function import TransferFunction
from .equipment.absorber import Absorber
from .equipment.batch_still import BatchStill
from .equipment.column import Column
from .equipment.compressor import Compressor
from .equipment.cstr import CSTR
from .equipment.feed import Feed
from .equipment.flash_drum import FlashDrum
from .equipment.heat_exchanger import HeatExchanger
from .equipment.heater import Heater
from .equipment.isothermal_flash import IsothermalFlash
from .equipment.jacket import Jacket
from .equipment.mixer import Mixer
from .equipment.orifice import Orifice
from .equipment.pipe import Pipe
from .equipment.product import Product
from .equipment.pump import Pump
from .equipment.relief_valve import ReliefValve
from .equipment.resistance import Resistance
from .equipment.separator import ComponentSeparator
from .equipment.splitter import Splitter
from .equipment.tubular_reactor import TubularReactor
from .equipment.valve import CheckValve, Valve
from .views.diagram import diagram
from .views.equations import equations
from .views.explanation import explain
from .views.report import report

__all__ = [
    "CSTR",
    "FOPDT",
    "MPC",
    "PID",
    "Absorber",
    "Antoine",
    "BatchStill",
    "CheckValve",
    "Column",
    "Component",
    "ComponentSeparator",
    "Compressor",
    "ConstantVolatility",
    "Cylinder",
    "DiluteLiquid",
    "Experiment",
    "Feed",
    "Flame",
    "FlashDrum",
    "Flowsheet",
    "Fluid",
    "Follow",
    "HeatExchanger",
    "Heater",
    "Inlet",
    "IsothermalFlash",
    "Jacket",
    "Material",
    "Medium",
    "Mixer",
    "MixingTank",
    "Model",
    "ModelError",
    "OnOff",
    "Option",
    "Orifice",
    "Outlet",
    "Parameter",
    "Pipe",
    "ProcsimError",
    "ProcsimWarning",
    "Product",
    "Profile",
    "Pulse",
    "Pump",
    "Ramp",
    "Ratio",
    "Reaction",
    "ReliefValve",
    "Resistance",
    "SampledController",
    "Selector",
    "Sensor",
    "Sequence",
    "SolverError",
    "Sphere",
    "Splitter",
    "Stage",
    "Step",
    "Subflowsheet",
    "TransferFunction",
    "TubularReactor",
    "Unit",
    "Valve",
    "Variable",
    "Vector",
    "Wall",
    "When",
    "abs",
    "continuation",
    "cos",
    "delay",
    "der",
    "diagram",
    "equations",
    "exp",
    "explain",
    "fit",
    "fit_fopdt",
    "load",
    "log",
    "maximum",
    "methods",
    "minimum",
    "optimize",
    "parts",
    "read_table",
    "report",
    "sin",
    "sqrt",
    "sweep",
    "tanh",
    "tune",
    "where",
    "write_table",
]
