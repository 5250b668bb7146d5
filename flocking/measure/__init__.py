"""Observables and statistics: functions of arrays, the same for simulated and real birds."""

from flocking.measure._statistics import Estimate, Summary, binder, summarise, susceptibility

__all__ = ["Estimate", "Summary", "binder", "summarise", "susceptibility"]
