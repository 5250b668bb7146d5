"""The figures of Farkas & Wang (2018) that a short run can reach."""

import numpy as np
import pytest

import flocking

pytestmark = pytest.mark.validation


def momentum_gain(degrees, gap, dt=4e-3):
    """Two birds close in from 1000 apart, in planes `gap` apart, until they are 1100 apart again."""
    half = np.radians(degrees / 2)
    sim = flocking.Simulation(
        "speed-control",
        positions=[[-500, 0, 0], [500, 0, gap]],
        velocities=[[np.sin(half), np.cos(half), 0], [-np.sin(half), np.cos(half), 0]],
        open=True,
        speed=1,
        cutoff=1e9,
        method="euler",
        dt=dt,
    )
    while np.ptp(sim.positions[:, 0]) < 1100:
        sim.run(10_000, every=10_000)
    return np.linalg.norm(sim.velocities.mean(axis=0)) - np.cos(half)


@pytest.mark.parametrize(("gap", "losing"), [(0, 25), (2, 40)])
def test_an_encounter_gains_momentum_above_40_to_50_degrees(gap, losing):
    # Birds in one plane start to gain near 32°, below the paper's range, but by less than it resolves.
    assert momentum_gain(losing, gap) < 0 < momentum_gain(50, gap) < momentum_gain(90, gap)


def test_an_aligned_start_stays_aligned():
    sim = flocking.Simulation("speed-control", start="aligned", dt=0.02, seed=1)
    assert sim.run(20_000, warmup=10_000).summary["polarisation"].mean == pytest.approx(0.999, abs=0.001)
