from .model import Model
from .modeling.errors import ModelError, ProcsimError, ProcsimWarning, SolverError
from .modeling.events import Follow, Profile, Pulse, Ramp, Step, When
from .modeling.functions import absolute as abs
from .modeling.functions import cos, der, exp, log, maximum, minimum, sin, sqrt, tanh, where
