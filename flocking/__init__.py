"""Published models of bird flocks, on fast Cython kernels."""

from flocking import _checkout  # noqa: F401 (it must come before any kernel)

# isort: split
from flocking import errors, forces, measure, neighbours, study, vectors, vision
from flocking._analysis import Analysis, analyse
from flocking._flock import Flock
from flocking._force_rule import ForceRule
from flocking._io.run import Run, open_run
from flocking._io.tracks import Tracks, read_tracks
from flocking._parameters import parameter
from flocking._registry import rules
from flocking._result import Result
from flocking._resume import resume
from flocking._rule import Defaults, Rule, SteeringRule, Supports, observable
from flocking._simulation import Simulation
from flocking._version import VERSION as __version__

__all__ = [
    "Analysis",
    "Defaults",
    "Flock",
    "ForceRule",
    "Result",
    "Rule",
    "Run",
    "Simulation",
    "SteeringRule",
    "Supports",
    "Tracks",
    "__version__",
    "analyse",
    "errors",
    "forces",
    "measure",
    "neighbours",
    "observable",
    "open_run",
    "parameter",
    "read_tracks",
    "resume",
    "rules",
    "study",
    "vectors",
    "vision",
]
