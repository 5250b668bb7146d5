"""The Vicsek model on Voronoi neighbours (Ginelli & Chaté 2010)."""

from dataclasses import dataclass

from flocking import Defaults, Flock, SteeringRule, parameter
from flocking.vectors import Vectors, scale


@dataclass(frozen=True, kw_only=True)
class TopologicalVicsek(SteeringRule):
    """Align with Voronoi neighbours, under vectorial noise."""

    paper = "Ginelli & Chaté 2010"
    defaults = Defaults(n=1024, density=0.1)

    noise: float = parameter(0.35, "length of the random vector per bird summed over, η", low=0)

    def steer(self, flock: Flock) -> Vectors:
        graph = flock.voronoi()
        kicks = scale(flock.random_directions(), self.noise * (graph.counts + 1))
        return flock.headings + graph.sum(flock.headings) + kicks
