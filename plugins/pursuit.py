"""A predator in pure pursuit."""

from dataclasses import dataclass

import numpy as np

from flocking import Defaults, Flock, Preset, SteeringRule, parameter
from flocking.vectors import Vectors, lengths, scale, turn_towards


@dataclass(frozen=True, kw_only=True)
class Pursuit(SteeringRule):
    """Chase the nearest bird of another species, and catch it."""

    paper = "our own"
    defaults = Defaults(n=1, speed=1.5, streaming="new")
    presets = {
        "hunt": Preset(
            "a hawk that clears a space in a fleeing flock",
            steps=300,
            box=40,
            species={
                "starling": {
                    "rule": "vicsek",
                    "n": 1500,
                    "noise": 0.2,
                    "cues": [{"kind": "flee", "species": "hawk", "radius": 6, "weight": 2}],
                },
                "hawk": {"speed": 0.8, "target": "starling"},
            },
        ),
    }

    target: str = parameter("", "the species to chase; with none, a bird flies straight on")
    catch: float = parameter(0.0, "distance at which the prey is caught and removed; 0 for never", low=0)
    turn: float = parameter(180.0, "largest turn in one step, in degrees", low=0, high=180)
    noise: float = parameter(0.0, "share of the circle or sphere that a random turn covers", low=0, high=1)

    def check(self, flock: Flock) -> None:
        if self.target:
            flock.others(self.target)

    def steer(self, flock: Flock) -> Vectors:
        if not self.target or not flock.others(self.target).n:
            return flock.jitter(flock.headings, self.noise)
        offsets = flock.others(self.target).nearest(1).offsets
        turned = turn_towards(flock.headings, offsets, np.radians(self.turn))
        # Prey that is dead astern gives no side to turn to, so only a free turn reaches it.
        return flock.jitter(np.where(np.reshape(self.turn == 180, (-1, 1)), offsets, turned), self.noise)

    def move(self, flock: Flock, headings: Vectors) -> Vectors:
        if self.target and self.catch and (prey := flock.others(self.target)).n:
            # The two may pass each other within a step, so it is their closest approach that counts.
            nearest = prey.nearest(1)
            closing = (flock.speed * headings - prey.velocities[nearest.indices]) * flock.dt
            when = (nearest.offsets * closing).sum(axis=1) / np.maximum(lengths(closing) ** 2, 1e-300)
            miss = lengths(nearest.offsets - scale(closing, when.clip(0, 1)))
            flock.remove(prey.ids[nearest.indices[(miss <= self.catch) & (self.catch > 0)]])
        return headings
