"""Many runs: sweeps, what they tell of a transition, and fits."""

from flocking.study._scaling import binder_crossing, critical_point, power_law
from flocking.study._sweep import sweep
from flocking.study._table import Sweep, open_sweep

__all__ = ["Sweep", "binder_crossing", "critical_point", "open_sweep", "power_law", "sweep"]
