"""Marginal opacity (Lewis 2018, chapter 4), and its extension to 3D."""

import math
from dataclasses import dataclass

import numpy as np

from flocking import Defaults, Flock, SteeringRule, Supports, observable, parameter, vision
from flocking.vectors import Vectors, blend, lengths, unit

_LEFT_AND_RIGHT = np.array([[0.0, 1, 0, -1], [-1, 0, 1, 0]])  # two quarter turns, side by side


@dataclass(frozen=True, kw_only=True)
class Opacity(SteeringRule):
    """Turn toward where the view ahead will be nearest to half dark."""

    paper = "Lewis 2018"
    defaults = Defaults(n=100, density=0.005)
    supports = Supports(spaces=("open",), reason="in a periodic box no line of sight ends")

    noise: float = parameter(0.15, "weight of the random direction, η", low=0, high=1)
    horizon: float = parameter(10.0, "time that a bird looks ahead, τ", low=0)
    turn: float = parameter(
        45.0, "angle between the heading and each candidate in degrees, γ", low=0, high=180
    )
    target: float = parameter(0.5, "opacity that a bird seeks, Ω_des", low=0, high=1)
    radius: float = parameter(1.0, "radius of a body, b", above=0)
    candidates: int = parameter(
        4, "in 3D, the directions tried on the cone about the heading", low=3, high=360
    )
    tolerance: float = parameter(0.005, "in 3D, the largest error of an opacity", low=1e-4, high=0.05)

    def start_gap(self, density: float, dim: int) -> float:
        return 2 * self.radius

    def accuracy(self, flock: Flock) -> float:
        # In 3D two grids differ by two tolerances, the weights double that, and their total is 2.
        return 8 * self.tolerance if flock.dim == 3 else super().accuracy(flock)

    def steer(self, flock: Flock) -> Vectors:
        ways, seen = flock.once(self._look_ahead)
        share = 2 / seen.shape[1]
        wish = np.einsum("ik,ikd->id", share - 2 * share * np.abs(seen - self.target), ways)
        return blend(wish, flock.random_directions(), self.noise)

    @observable
    def opacity(self, flock: Flock) -> float:
        """The mean dark share of the present views."""
        seen = vision.opacity(flock.positions, self.radius, tolerance=self.tolerance, threads=flock.threads)
        return float(seen.mean())

    @observable
    def future_opacity(self, flock: Flock) -> float:
        """The mean dark share of the views at the horizon, over all candidates."""
        return float(flock.once(self._look_ahead)[1].mean())

    def _look_ahead(self, flock: Flock) -> tuple[Vectors, Vectors]:
        """Each bird's candidate directions, and the opacity that each leads to."""
        turn, reach = math.radians(self.turn), self.horizon * flock.speed
        sideways = self._sideways(flock)
        # Repeating is quicker than broadcasting over such short rows.
        positions = flock.positions[:, None].repeat(sideways.shape[1], axis=1)
        headings = flock.headings[:, None].repeat(sideways.shape[1], axis=1)
        ways = math.cos(turn) * headings + math.sin(turn) * sideways
        bodies, eyes = flock.positions + reach * flock.headings, positions + reach * ways
        seen = vision.opacity(bodies, self.radius, eyes=eyes, tolerance=self.tolerance, threads=flock.threads)
        return ways, seen

    def _sideways(self, flock: Flock) -> Vectors:
        """Unit vectors evenly spaced about each heading and square to it: (N, candidates, dim)."""
        if flock.dim == 2:
            return flock.headings.dot(_LEFT_AND_RIGHT).reshape(-1, 2, 2)
        first = _toward_centre(flock)
        second = np.cross(flock.headings, first)
        angles = np.arange(self.candidates)[:, None] * (2 * np.pi / self.candidates)
        return np.cos(angles) * first[:, None] + np.sin(angles) * second[:, None]


def _toward_centre(flock: Flock) -> Vectors:
    """Square to each heading, on the side of the flock's centre, so that the cone turns with the flock."""
    headings = flock.headings
    normals = np.cross(headings, unit(flock.positions.mean(axis=0) - flock.positions))
    spare = np.cross(headings, np.eye(3)[np.abs(headings).argmin(axis=1)])
    return unit(np.cross(np.where(lengths(normals)[:, None] > 1e-9, normals, spare), headings))
