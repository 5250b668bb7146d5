"""Streaming a stored run or real tracks through named measures."""

from flocking._analysis.result import Analysis
from flocking._analysis.stream import analyse

__all__ = ["Analysis", "analyse"]
