"""The hybrid projection model of Pearce et al. (2014)."""

from dataclasses import dataclass

from flocking import Defaults, Flock, SteeringRule, Supports, parameter
from flocking.errors import InputError
from flocking.vectors import Vectors, unit


@dataclass(frozen=True, kw_only=True)
class HybridProjection(SteeringRule):
    """Head for the edges between light and dark, and align with the nearest birds in sight."""

    paper = "Pearce et al. 2014"
    defaults = Defaults(n=100, density=0.005)
    supports = Supports(dims=(2,), spaces=("open",), reason="it steers by arcs of an open horizon")

    projection: float = parameter(0.03, "weight of the mean direction to the edges, φ_p", low=0, high=1)
    alignment: float = parameter(0.8, "weight of the alignment, φ_a; the rest is noise", low=0, high=1)
    neighbours: int = parameter(4, "nearest visible birds to align with, σ", low=1)
    radius: float = parameter(1.0, "radius of a body, b", above=0)

    def check(self, flock: Flock) -> None:
        if self.projection + self.alignment > 1:
            raise InputError("projection and alignment must add up to 1 at most, since the rest is noise")

    def steer(self, flock: Flock) -> Vectors:
        edges = flock.arcs(self.radius).mean_edge_direction()
        align = unit(flock.visible(self.radius, k=self.neighbours).sum(flock.headings))
        noise = 1 - self.projection - self.alignment
        return self.projection * edges + self.alignment * align + noise * flock.random_directions()
