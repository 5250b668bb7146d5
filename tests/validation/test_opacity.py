"""The marginal-opacity rule (Lewis 2018, chapter 4), in short runs.

The figures are those of an independent implementation over 24,000 steps. The margins allow for the scatter
of runs an eighth as long.
"""

import numpy as np
import pytest

import flocking

pytestmark = pytest.mark.validation


def means(steps=3000, seed=1, **options):
    sim = flocking.Simulation("opacity", seed=seed, threads=1, **options)
    summary = sim.run(steps, warmup=steps // 3, observe=["opacity", "future_opacity"], every=10).summary
    return {name: statistics.mean for name, statistics in summary.items()}


@pytest.mark.parametrize(
    ("horizon", "order", "opacity"), [(6, 0.18, 0.48), (10, 0.57, 0.53), (20, 0.82, 0.61)]
)
def test_order_and_opacity_grow_with_the_horizon(horizon, order, opacity):
    found = means(horizon=horizon)
    assert found["polarisation"] == pytest.approx(order, abs=0.08)
    assert found["opacity"] == pytest.approx(opacity, abs=0.02)


def test_without_noise_the_future_is_half_dark():
    """Some starts collapse into one aligned heap and never leave it, so this takes the median of several."""
    runs = [means(steps=1000, seed=seed, noise=0, density=0.001) for seed in range(1, 6)]
    found = {name: np.median([run[name] for run in runs]) for name in runs[0]}
    assert found["future_opacity"] == pytest.approx(0.51, abs=0.02)
    assert found["opacity"] == pytest.approx(0.59, abs=0.03)
