import numpy as np
import pytest

from flocking.forces import SelfPropulsion
from tests.equations import u
from tests.forces.force_rules import propulsion, simulate


def after_one_step(velocities):
    sim = simulate(
        [SelfPropulsion(0.7)], positions=0 * velocities, velocities=velocities, speed=2, method="euler"
    )
    sim.run(1)
    return sim.velocities


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("n", [1, 63, 64, 65, 200])
def test_it_equals_the_equation_in_every_chunk(n, dim):
    velocities = 3 * np.random.default_rng(n).normal(size=(n, dim))
    expected = velocities + 0.01 * propulsion(velocities, 2, 0.7)
    np.testing.assert_allclose(after_one_step(velocities), expected, rtol=1e-13, atol=1e-15)


@pytest.mark.parametrize("dim", [2, 3])
def test_a_bird_too_slow_to_square_its_speed_still_has_a_heading(dim):
    headings = u(np.random.default_rng(dim).normal(size=(70, dim)))
    np.testing.assert_allclose(after_one_step(1e-200 * headings), 0.01 * 2 / 0.7 * headings, rtol=1e-13)
