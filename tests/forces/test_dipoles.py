import numpy as np
import pytest

from flocking.errors import InputError
from flocking.forces import dipole_flow
from tests.equations import u
from tests.forces.dipole_oracle import open_flow, periodic_flow


def swimmers(n, sides, seed=0):
    rng = np.random.default_rng(seed)
    return rng.random((n, 2)) * sides, rng.normal(size=(n, 2))


def test_one_dipole_pushes_ahead_and_pulls_beside():
    points, velocities = [[0, 0], [0, 2], [2, 0], [0, 0.5], [0, 0]], [[0, 3]] + [[0, 0]] * 4
    np.testing.assert_allclose(
        dipole_flow(points, velocities), [[0, 0], [0, 0.75], [0, -0.75], [0, 0.75], [0, 0]]
    )


@pytest.mark.parametrize("n", [1, 2, 33, 150])
def test_open_space_equals_the_equation(n):
    points, velocities = swimmers(n, 10)
    expected = open_flow(points, points, velocities, 1.3)
    np.testing.assert_allclose(dipole_flow(points, velocities, radius=1.3), expected, atol=1e-13)


@pytest.mark.parametrize("box", [6, (5, 9), (12, 4)])
def test_a_box_equals_the_sum_over_images(box):
    points, velocities = swimmers(9, box)
    points[1:4] = points[0] + [[0, 0], [1e-9, 0], [0.02, 0.03]]
    expected = periodic_flow(points, velocities, box, 1.3)
    np.testing.assert_allclose(dipole_flow(points, velocities, box, radius=1.3), expected, atol=2e-6)


@pytest.mark.parametrize("copies", [(2, 1), (1, 3), (40, 1)])
def test_copies_of_a_box_have_its_flow(copies):
    box = np.array([7.0, 5.0])
    points, velocities = swimmers(12, box)
    points[1] = points[0] + [0.04, 0.02]
    shifts = np.argwhere(np.ones(copies)) * box
    tiled = (points + shifts[:, None]).reshape(-1, 2), np.tile(velocities, (len(shifts), 1))
    flow = dipole_flow(*tiled, box * copies, exact=True)
    np.testing.assert_allclose(flow[:12], dipole_flow(points, velocities, box), atol=1e-11)


def test_a_box_has_no_mean_flow():
    probes = (np.argwhere(np.ones((24, 48))) + 0.5) / 4
    velocities = np.zeros((len(probes) + 1, 2))
    velocities[0] = 1, 2
    flow = dipole_flow(np.vstack([[0, 0], probes]), velocities, (6, 12), exact=True)[1:]
    assert np.abs(flow.mean(axis=0)).max() < 1e-4 * np.abs(flow).mean()


def shapes(n=900):
    rng = np.random.default_rng(1)
    even, blob = rng.random((n, 2)), rng.normal(size=(n, 2))
    edges = np.where(rng.random((n, 2)) < 0.2, rng.choice([0, -1e-14], (n, 2)), 85 * even)
    return {
        "even": (85 * even, 85),
        "long box": (even * [300, 30], (300, 30)),
        "tall box": (even * [30, 300], (30, 300)),
        "sparse": (3000 * even, 3000),
        "dense": (15 * even, 15),
        "radius of half the box": (2 * even, 2),
        "band": (even * [8, 85], 85),
        "blob over a corner": (3 * blob, 85),
        "tight blob": (0.3 * blob + 40, 85),
        "on the edges": (edges, 85),
        "open": (85 * even - 1e7, None),
        "open blob": (blob, None),
        "open line": (even * [0, 500], None),
        "far clusters": (5 * blob + 1e6 * (even < 0.5), None),
    }


@pytest.mark.parametrize("aligned", [False, True])
@pytest.mark.parametrize("shape", shapes())
def test_the_mesh_keeps_its_stated_error(shape, aligned):
    points, box = shapes()[shape]
    headings = u(swimmers(len(points), 1)[1] + 100 * aligned)
    exact = dipole_flow(points, headings, box, exact=True)
    error = np.linalg.norm(dipole_flow(points, headings, box) - exact) / np.linalg.norm(exact)
    assert 0 < error < 1e-3


@pytest.mark.parametrize(("n", "exact"), [(300, True), (3000, False), (40_000, False)])
def test_threads_change_no_bit(n, exact):
    points, velocities = swimmers(n, 200)
    one, two = (dipole_flow(points, velocities, 200, exact=exact, threads=t).tobytes() for t in (1, 2))
    assert one == two


@pytest.mark.parametrize("box", [None, 50])
def test_a_flock_at_one_point_stays_finite(box):
    assert np.abs(dipole_flow(np.ones((800, 2)), np.ones((800, 2)), box)).max() < 1e-3


@pytest.mark.parametrize("size", [1e-200, 1e45, 1e200])
def test_extreme_sizes_stay_finite(size):
    assert np.isfinite(dipole_flow(*swimmers(800, size))).all()


def test_the_callers_arrays_are_kept():
    points, velocities = swimmers(300, 90)
    dipole_flow(points, velocities, 40)
    np.testing.assert_array_equal([points, velocities], swimmers(300, 90))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"points": np.ones((2, 3))}, "is 2D"),
        ({"velocities": np.ones((3, 2))}, "velocities must have shape"),
        ({"points": [[0, 0], [np.nan, 0]]}, "NaN"),
        ({"radius": 0}, "radius must be above 0"),
        ({"box": (9, 1.9)}, "radius 1 is above half the box"),
    ],
)
def test_bad_input_is_named(change, message):
    with pytest.raises(InputError, match=message):
        dipole_flow(**{"points": np.eye(2), "velocities": np.eye(2)} | change)
