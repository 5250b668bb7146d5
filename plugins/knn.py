"""The topological model of Christodoulidi et al.: Vicsek's rule on a fixed number of neighbours."""

from dataclasses import dataclass
from math import tau

from flocking import Defaults, Flock, SteeringRule, Supports, parameter
from flocking.vectors import Vectors


@dataclass(frozen=True, kw_only=True)
class Knn(SteeringRule):
    """Align with a fixed number of nearest birds."""

    paper = "Christodoulidi et al."
    defaults = Defaults(n=400, density=4, periodic=True, speed=0.03)
    supports = Supports(dims=(2,), reason="its noise is an angle in the plane")

    noise: float = parameter(1.0, "full width of the random turn in radians, η", low=0, high=tau)
    neighbours: int = parameter(7, "nearest birds to align with, n", low=1)

    def steer(self, flock: Flock) -> Vectors:
        total = flock.headings + flock.nearest(self.neighbours).sum(flock.headings)
        return flock.jitter(total, self.noise / tau)
