"""The Vicsek model (Vicsek et al. 1995), as Chaté et al. (2008) state it."""

from dataclasses import dataclass

from flocking import Defaults, Flock, SteeringRule, parameter
from flocking.vectors import Vectors, scale


@dataclass(frozen=True, kw_only=True)
class Vicsek(SteeringRule):
    """Align with all birds within a radius."""

    paper = "Vicsek et al. 1995; Chaté et al. 2008"
    defaults = Defaults(box=64, density=2, periodic=True, speed=0.5, streaming="new")

    noise: float = parameter(
        0.25,
        "share of the circle or sphere that the turn covers; if vectorial, length per bird summed over, η",
        low=0,
        high=1,
    )
    radius: float = parameter(1.0, "range of the alignment, r_0", above=0)
    noise_kind: str = parameter(
        "angular",
        "turn the mean heading, or add a random vector to the sum",
        choices=("angular", "vectorial"),
    )

    def steer(self, flock: Flock) -> Vectors:
        graph = flock.within(self.radius)
        total = graph.sum(flock.headings)
        total += flock.headings
        if self.noise_kind == "angular":
            return flock.jitter(total, self.noise)
        return total + scale(flock.random_directions(), self.noise * (graph.counts + 1))
