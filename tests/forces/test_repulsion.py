import signal
import tracemalloc

import numpy as np
import pytest

from flocking.forces import Repulsion, SelfPropulsion
from tests.forces.force_rules import repulsion, same_bits, simulate


def felt(points, cutoff, box=None, threads=1):
    """One Euler step of length 1 from rest leaves the force as the velocity."""
    sim = simulate(
        [Repulsion(1.5, cutoff)],
        positions=points,
        velocities=0 * points,
        box=box,
        dt=1,
        method="euler",
        threads=threads,
    )
    sim.run(1)
    return sim.velocities


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("n", [1, 2, 37, 512, 600])
@pytest.mark.parametrize("periodic", [False, True])
@pytest.mark.parametrize("cutoff", [1.5, 7.0, 1e200, None])
def test_equals_brute_force_also_past_half_the_box(dim, n, periodic, cutoff):
    sides = np.array([10.0, 17.0, 13.0])[:dim]
    points, box = np.random.default_rng(n).random((n, dim)) * sides, sides if periodic else None
    some = slice(None, None, -1 - n // 100)
    expected = repulsion(points, 1.5, cutoff and min(cutoff, 1e9), box, some)
    np.testing.assert_allclose(felt(points, cutoff, box)[some], expected, rtol=1e-10, atol=1e-10)


@pytest.mark.parametrize(("n", "cutoff"), [(9000, 2.0), (700, None)])
def test_blocks_and_threads_change_no_bit(n, cutoff):
    points = np.random.default_rng(0).random((n, 3)) * 25
    forces, some = felt(points, cutoff, 25), slice(0, n, 97)
    np.testing.assert_allclose(forces[some], repulsion(points, 1.5, cutoff, 25, some), atol=1e-10)
    assert forces.tobytes() == felt(points, cutoff, 25, threads=2).tobytes()


def test_every_way_of_finding_pairs_gives_the_same_bits():
    rng = np.random.default_rng(0)
    cluster = rng.random((500, 3)) * 10
    alone = felt(cluster, 9.0)
    for others in (25 + rng.random((100, 3)), 100 + 1000 * rng.random((5000, 3))):
        assert felt(np.concatenate([cluster, others]), 9.0)[:500].tobytes() == alone.tobytes()


@pytest.mark.parametrize("n", [60, 520])
@pytest.mark.parametrize("box", [None, 20.0])
@pytest.mark.parametrize("pace", [1, 30, 2000, 1e5])
def test_the_skin_list_never_misses_a_pair(n, box, pace):
    rng = np.random.default_rng(1)
    points, velocities = rng.random((n, 2)) * 20, rng.normal(size=(n, 2)) + 50
    velocities[::20] = 50 + pace * rng.normal(size=(n // 20, 2))
    # In open space the fast birds start outside, and cross the flock in the fourth step.
    points -= 0.04 * (velocities - 50)
    sim = simulate([Repulsion(1e-3, 2)], positions=points, velocities=velocities, box=box, method="euler")
    for _ in range(8):
        expected = sim.velocities + 0.01 * repulsion(sim.positions, 1e-3, 2, box)
        sim.run(1)
        np.testing.assert_allclose(sim.velocities, expected, rtol=1e-14, atol=1e-12)


@pytest.mark.parametrize("n", [100, 600])
def test_the_age_of_the_list_changes_no_bit(n):
    forces = [SelfPropulsion(), Repulsion(0.3, 2)]
    whole = simulate(forces, n=n, box=30)
    positions, velocities = whole.positions, whole.velocities
    whole.run(210)
    for _ in range(30):
        piece = simulate(forces, positions=positions, velocities=velocities, box=30)
        piece.run(7)
        positions, velocities = piece.positions, piece.velocities
    assert (positions.tobytes(), velocities.tobytes()) == (
        whole.positions.tobytes(),
        whole.velocities.tobytes(),
    )


def test_a_pair_at_the_cutoff_is_out_of_range():
    assert not felt(np.array([[0.0, 0], [2, 0]]), 2.0).any()


@pytest.mark.parametrize("cutoff", [1.0, None])
def test_memory_is_linear_for_far_clusters_and_for_no_cutoff(cutoff):
    points = np.random.default_rng(0).random((4000, 3)) * 12
    points[2000:] += 1e6
    tracemalloc.start()
    try:
        felt(points, cutoff)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 2000 * len(points)


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs a timer signal")
def test_ctrl_c_stops_a_long_sum_over_all_pairs():
    sim = simulate([Repulsion()], n=200_000, threads=1)
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.1)
        with pytest.raises(KeyboardInterrupt):
            sim.run(1)
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
        signal.signal(signal.SIGVTALRM, previous)
    assert sim.step == 0


def test_two_simulations_may_share_their_forces():
    forces = [Repulsion(1, 3)]
    first, second, alone = (simulate(forces, n=n, box=9) for n in (30, 50, 30))
    for sim in (first, second, first):
        sim.run(10)
    alone.run(20)
    assert same_bits(first, alone)
