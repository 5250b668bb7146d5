"""Published models of bird flocks, on fast Cython kernels."""

from flocking import errors, measure, neighbours, vectors
from flocking._flock import Flock
from flocking._parameters import parameter
from flocking._registry import rules
from flocking._result import Result
from flocking._rule import Defaults, Rule, SteeringRule, Supports, observable
from flocking._simulation import Simulation
from flocking._version import VERSION as __version__

__all__ = [
    "Defaults",
    "Flock",
    "Result",
    "Rule",
    "Simulation",
    "SteeringRule",
    "Supports",
    "__version__",
    "errors",
    "measure",
    "neighbours",
    "observable",
    "parameter",
    "rules",
    "vectors",
]
