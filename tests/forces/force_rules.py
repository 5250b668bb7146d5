"""Rules made from a list of forces, and the bundled forces in plain NumPy."""

from dataclasses import dataclass

import numpy as np

import flocking
from tests.equations import u


def simulate(forces, **options):
    @dataclass(frozen=True, kw_only=True)
    class Listed(flocking.ForceRule):
        def forces(self):
            return forces

    return flocking.Simulation(Listed, **{"seed": 1, "dt": 0.01} | options)


def propulsion(velocities, speed, relaxation):
    return (speed - np.linalg.norm(velocities, axis=1, keepdims=True)) * u(velocities) / relaxation


def repulsion(points, strength, cutoff=None, box=None, birds=slice(None)):
    offsets = points[None, :] - points[birds, None]
    if box is not None:
        offsets -= box * np.rint(offsets / box)
    squares = (offsets**2).sum(axis=2)
    squares[(squares == 0) | (squares >= (cutoff or np.inf) ** 2)] = np.inf
    return -strength * (u(offsets) / squares[..., None]).sum(axis=1)


def same_bits(one, other):
    def arrays(sim):
        return [array.tobytes() for array in (sim.positions, sim.velocities, sim.flock.unwrapped_positions)]

    return arrays(one) == arrays(other)
