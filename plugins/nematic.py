"""Vicsek-style birds that align their axes, head or tail alike (Chaté et al. 2008)."""

from dataclasses import dataclass, replace

import numpy as np

from flocking import Defaults, Flock, Preset, SteeringRule, parameter
from flocking.vectors import Vectors, scale

from ._references import CHATE

_NOISE = "share of the half circle or hemisphere that the random turn covers, η"


@dataclass(frozen=True, kw_only=True)
class Rods(SteeringRule):
    """Fly along the main axis of all birds within a radius, toward its nearer end."""

    paper = "Chaté et al. 2008"
    reference = CHATE
    defaults = Defaults(
        box=64,
        density=0.25,
        periodic=True,
        speed=0.5,
        streaming="new",
        observe=("nematic_order",),
        colour="axis",
    )
    presets = {
        "ordered": Preset("two streams along one axis", steps=5000, noise=0.1),
        "band": Preset("one dense band, travelled both ways", steps=20_000, box=256, noise=0.215),
        "disordered": Preset("a gas, above the critical noise", steps=1000, noise=0.35),
    }

    noise: float = parameter(0.1, _NOISE, low=0, high=1)
    radius: float = parameter(1.0, "range of the alignment, r_0", above=0)

    def steer(self, flock: Flock) -> Vectors:
        axis = flock.within(self.radius).main_axis(flock.headings)
        return flock.jitter(axis, self.noise / 2)


@dataclass(frozen=True, kw_only=True)
class Nematic(Rods):
    """Step along the main axis of all birds within a radius, forward or back at random."""

    defaults = replace(Rods.defaults, density=0.5)
    presets = {
        "ordered": Preset("a shared axis, with giant fluctuations of density", steps=20_000, noise=0.08),
        "bands": Preset(
            "dense, ordered bands that bend and break in a thin gas",
            steps=20_000,
            box=160,
            density=0.25,
            noise=0.12,
            start="aligned",
        ),
        "disordered": Preset("a gas, above the critical noise", steps=1000, noise=0.35),
    }

    noise: float = parameter(0.08, _NOISE, low=0, high=1)

    def steer(self, flock: Flock) -> Vectors:
        return scale(super().steer(flock), np.copysign(1.0, flock.random_uniform() - 0.5))
