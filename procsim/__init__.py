"""A dynamic simulator for chemical processes. Everything public is named here."""

from .control.on_off import OnOff
from .control.pid import PID
from .control.sampled import SampledController
from .control.sensor import Sensor
from .equipment.batch_still import BatchStill
from .equipment.cstr import CSTR
from .equipment.feed import Feed
from .equipment.flash_drum import FlashDrum
from .equipment.isothermal_flash import IsothermalFlash
from .equipment.mixing_tank import MixingTank
from .equipment.product import Product
from .equipment.resistance import Resistance
from .equipment.valve import CheckValve, Valve
from .flowsheet.fields import Option, Parameter, Variable
from .flowsheet.flowsheet import Flowsheet
from .flowsheet.ports import Inlet, Outlet
from .flowsheet.unit import Unit
from .model import Model
from .modeling.errors import ModelError, ProcsimError, ProcsimWarning, SolverError
from .modeling.events import Follow, Profile, Pulse, Ramp, Step, When
from .modeling.functions import absolute as abs
from .modeling.functions import cos, delay, der, exp, log, maximum, minimum, sin, sqrt, tanh, where
from .properties.antoine import Antoine
from .properties.component import Component
from .properties.dilute import DiluteLiquid
from .properties.fluid import Fluid
from .properties.reaction import Reaction

__all__ = [
    "Antoine",
    "BatchStill",
    "CSTR",
    "CheckValve",
    "Component",
    "DiluteLiquid",
    "Feed",
    "FlashDrum",
    "Flowsheet",
    "Fluid",
    "Follow",
    "Inlet",
    "IsothermalFlash",
    "MixingTank",
    "Model",
    "ModelError",
    "OnOff",
    "Option",
    "Outlet",
    "PID",
    "Parameter",
    "ProcsimError",
    "ProcsimWarning",
    "Product",
    "Profile",
    "Pulse",
    "Ramp",
    "Reaction",
    "Resistance",
    "SampledController",
    "Sensor",
    "SolverError",
    "Step",
    "Unit",
    "Valve",
    "Variable",
    "When",
    "abs",
    "cos",
    "delay",
    "der",
    "exp",
    "log",
    "maximum",
    "minimum",
    "sin",
    "sqrt",
    "tanh",
    "where",
]
