"""Published models of bird flocks, on fast Cython kernels."""

import importlib as _importlib
import typing as _typing

from flocking import _checkout, _threads  # noqa: F401 (these must come before any kernel)

# isort: split
from flocking import errors, neighbours, vectors, vision
from flocking._flock import Flock
from flocking._parameters import parameter
from flocking._registry import rules
from flocking._rule import Defaults, Rule, SteeringRule, Supports, observable
from flocking._version import VERSION as __version__

# What a steering rule does not need is imported on first use, to keep start-up short.
_PACKAGES = ("claims", "forces", "measure", "plot", "study", "testing")
_HOMES = {
    "Analysis": "_analysis",
    "ForceRule": "_force_rule",
    "Frame": "_io.frame",
    "Result": "_result",
    "Run": "_io.run",
    "Simulation": "_simulation",
    "Tracks": "_io.tracks",
    "analyse": "_analysis",
    "open_run": "_io.run",
    "read_tracks": "_io.tracks",
    "resume": "_resume",
}

if _typing.TYPE_CHECKING:
    from flocking import claims, forces, measure, plot, study, testing
    from flocking._analysis import Analysis, analyse
    from flocking._force_rule import ForceRule
    from flocking._io.frame import Frame
    from flocking._io.run import Run, open_run
    from flocking._io.tracks import Tracks, read_tracks
    from flocking._result import Result
    from flocking._resume import resume
    from flocking._simulation import Simulation
else:

    def __getattr__(name: str) -> object:
        if name in _PACKAGES:
            return _importlib.import_module(f"{__name__}.{name}")
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        globals()[name] = found = getattr(_importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
        return found

    def __dir__() -> list[str]:
        return list(__all__)


__all__ = [
    "Analysis",
    "Defaults",
    "Flock",
    "ForceRule",
    "Frame",
    "Result",
    "Rule",
    "Run",
    "Simulation",
    "SteeringRule",
    "Supports",
    "Tracks",
    "__version__",
    "analyse",
    "claims",
    "errors",
    "forces",
    "measure",
    "neighbours",
    "observable",
    "open_run",
    "parameter",
    "plot",
    "read_tracks",
    "resume",
    "rules",
    "study",
    "testing",
    "vectors",
    "vision",
]
