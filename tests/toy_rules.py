"""Small rules that test the engine and nothing else."""

from dataclasses import dataclass

import numpy as np

from flocking import Defaults, SteeringRule, observable, parameter


@dataclass(frozen=True, kw_only=True)
class Wander(SteeringRule):
    """Turn at random."""

    defaults = Defaults(n=40, density=0.5)

    noise: float = parameter(0.2, "share of the circle, in 100%", low=0, high=1)
    gap: float = parameter(0.0, "least distance at the start", low=0)

    def steer(self, flock):
        return flock.jitter(flock.headings, self.noise)

    def start_gap(self, density, dim):
        return self.gap


@dataclass(frozen=True, kw_only=True)
class Stubborn(SteeringRule):
    """Follow the sum of all past kicks."""

    def initial_memory(self, flock):
        return {"kicks": flock.random_directions()}

    def steer(self, flock):
        flock.memory["kicks"] += flock.random_directions()
        return flock.memory["kicks"]

    @observable
    def resolve(self, flock):
        return np.abs(flock.memory["kicks"]).mean() + flock.random_uniform()[0]


def steering(function):
    """The rule whose `steer` is `function(flock)`."""

    @dataclass(frozen=True, kw_only=True)
    class Custom(SteeringRule):
        defaults = Defaults(n=10)

        def steer(self, flock):
            return function(flock)

    return Custom
