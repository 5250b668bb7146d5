"""Many runs: sweeps, what they tell of a transition, and fits."""

from flocking.study._finite_size import Scaling
from flocking.study._fit import fit
from flocking.study._fit_result import Fit, open_fit
from flocking.study._scaling import Peak, PowerLaw, binder_crossing, critical_point, power_law
from flocking.study._sweep import sweep
from flocking.study._table import Sweep, open_sweep

__all__ = [
    "Fit",
    "Peak",
    "PowerLaw",
    "Scaling",
    "Sweep",
    "binder_crossing",
    "critical_point",
    "fit",
    "open_fit",
    "open_sweep",
    "power_law",
    "sweep",
]
