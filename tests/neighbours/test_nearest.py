"""`nearest` against brute force."""

import numpy as np
import pytest
from scipy.spatial import KDTree

from flocking.errors import InputError
from flocking.neighbours import nearest
from tests.equations import u
from tests.neighbours.layouts import BOXES, LAYOUTS, all_offsets, rows


def brute_force(points, k, box, headings=None, blind=0):
    offsets = all_offsets(points, box)
    squared = (offsets**2).sum(axis=2)
    np.fill_diagonal(squared, np.inf)
    if blind:
        behind = -np.einsum("ijk,ik->ij", u(offsets), u(headings))
        squared[(behind > np.cos(np.radians(blind / 2))) & (squared > 0)] = np.inf
    ranked = np.argsort(squared, axis=1, kind="stable")[:, :k]
    return [row[np.isfinite(squared[i, row])].tolist() for i, row in enumerate(ranked)]


@pytest.mark.parametrize("layout", LAYOUTS)
@pytest.mark.parametrize("dim", [2, 3])
def test_links_equal_brute_force(layout, dim):
    rng = np.random.default_rng(dim)
    cases = [(1, 3, 0), (2, 1, 53), (9, 20, 0), (17, 1, 0), (170, 7, 0), (70, 40, 0)]
    cases += [(130, 7, 53), (150, 3, 180), (200, 2, 330)]
    for sides in BOXES:
        box = sides and np.array(sides[:dim], float)
        for n, k, blind in cases:
            points, headings = LAYOUTS[layout](rng, n, dim), rng.normal(size=(n, dim))
            graph = nearest(points, k, box, headings=headings, blind=blind)
            assert rows(graph) == brute_force(points, k, box, headings, blind)


@pytest.mark.parametrize(("dim", "box"), [(2, (150, 100)), (3, None)])
def test_a_large_flock_equals_scipy_on_any_threads(dim, box):
    points = np.random.default_rng(2).uniform(0, 1, (10_001, dim)) * (box or 30)
    expected = KDTree(points, boxsize=box).query(points, 8)[1][:, 1:]
    for threads in (1, 3):
        assert np.array_equal(nearest(points, 7, box, threads=threads).indices.reshape(-1, 7), expected)


def test_a_great_many_coincident_birds_take_the_lowest_indices():
    found = nearest(np.ones((200_000, 2)), 3).indices.reshape(-1, 3)
    assert found[:3].tolist() == [[1, 2, 3], [0, 2, 3], [0, 1, 3]]
    assert (found[3:] == [0, 1, 2]).all()


@pytest.mark.parametrize("k", [1, 2, 30])
def test_distances_that_differ_in_the_last_bits_are_no_tie(k):
    points = np.zeros((41, 2))
    points[1:, 0] = 1 + np.arange(40, 0, -1) * 2.0**-52
    assert rows(nearest(points, k))[0] == list(range(40, 40 - k, -1))


def test_the_blind_sector_is_skipped_before_counting():
    points, east = [[0, 0], [-1, 0], [-2, 0.1], [0, 5], [9, 0]], np.tile([1, 0], (5, 1))
    seen = rows(nearest(points, 2, headings=east, blind=90))
    assert seen[0] == [3, 4]
    assert seen[4] == []
    assert rows(nearest(points, 9, headings=east, blind=90))[0] == [3, 4]


def test_the_bearing_goes_the_shorter_way_round():
    points, east = [[9.5, 5], [0.5, 5]], [[1, 0], [1, 0]]
    assert rows(nearest(points, 1, 10, headings=east, blind=53)) == [[1], []]
    assert rows(nearest(points, 1, headings=east, blind=53)) == [[], [0]]


def test_the_edges_of_the_box_wrap_to_inside():
    graph = nearest([[-1e-17, 5], [10, 5], [9.5, 5]], 1, 10)
    assert rows(graph) == [[1], [0], [0]]
    assert graph.offsets[:, 0].tolist() == [0, 0, 0.5]


def test_a_bird_without_a_heading_sees_all_round():
    points = np.random.default_rng(3).normal(size=(300, 2))
    assert rows(nearest(points, 5, headings=0 * points, blind=300)) == rows(nearest(points, 5))


@pytest.mark.parametrize("scale", [2.0**-1000, 2.0**1000])
def test_the_unit_of_length_does_not_matter(scale):
    points, headings = np.random.default_rng(4).uniform(-1, 1, (2, 100, 3))
    expected = rows(nearest(points, 4, 2, headings=headings, blind=100))
    assert rows(nearest(points * scale, 4, 2 * scale, headings=headings * scale, blind=100)) == expected


def test_a_graph_outlives_its_points():
    points = np.array([[0.0, 0.0], [3.0, 4.0]])
    graph = nearest(points, 1)
    points[:] = 0
    assert graph.distances.tolist() == [5, 5]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"k": 0}, "k must be at least 1"),
        ({"k": 1.5}, "k must be a whole number"),
        ({"k": 1, "blind": 53}, "blind needs headings"),
        ({"k": 1, "blind": 361}, "blind must be between 0 and 360"),
        ({"k": 1, "blind": 53, "headings": [[1, 0]]}, "headings must have shape"),
        ({"k": 1, "box": -1}, "box sides must be finite and above 0"),
    ],
)
def test_bad_input_is_refused_by_name(options, message):
    with pytest.raises(InputError, match=message):
        nearest([[0, 0], [1, 1]], **options)
