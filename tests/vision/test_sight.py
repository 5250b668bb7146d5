import tracemalloc

import numpy as np
import pytest

import flocking
from flocking import vision
from flocking.errors import InputError
from flocking.vision import _opacity, _sight
from tests.vision.oracles import circle_share, flocks, seen_from, sphere_share

PAIR = [[0.0, 0.0], [3.0, 0.0]]


@pytest.mark.parametrize("dim", [2, 3])
def test_a_bird_alone_has_a_clear_view(dim):
    assert vision.opacity(np.ones((1, dim))).tolist() == [0]
    assert vision.opacity(np.ones((1, dim)), eyes=np.zeros((1, 2, dim))).tolist() == [[0, 0]]


@pytest.mark.parametrize(("dim", "oracle", "error"), [(2, circle_share, 1e-10), (3, sphere_share, 0.002)])
def test_eyes_leave_out_their_own_body_and_viewpoints_do_not(dim, oracle, error):
    points = flocks(150, dim)["half dark"]
    eyes = points[:, None] + 2 * np.random.default_rng(1).normal(size=(150, 3, dim))
    seen = vision.opacity(points, 0.8, eyes=eyes)
    assert seen.shape == (150, 3)
    assert np.array_equal(vision.opacity(points, 0.8, eyes=eyes[:, 1]), seen[:, 1])
    for bird, k in [(0, 0), (128, 1), (149, 2)]:
        eye = eyes[bird, k]
        assert seen[bird, k] == pytest.approx(oracle(seen_from(points, bird, eye), 0.8), abs=error)
        outside = vision.opacity(points, 0.8, viewpoints=[eye])
        assert outside == pytest.approx([oracle(points - eye, 0.8)], abs=error)


def everything(threads):
    flat, solid = flocks(330, 2)["all scales"], flocks(330, 3)["all scales"]
    arcs, graph = vision.arcs(flat, threads=threads), vision.visible(flat, threads=threads)
    shares = [vision.opacity(points, threads=threads) for points in (flat, solid)]
    shares.append(vision.opacity(flat[:90], viewpoints=flat.repeat(5, axis=0), threads=threads))
    return [array.tobytes() for array in (*shares, arcs.indptr, arcs.ends, graph.indptr, graph.indices)]


def test_threads_and_batches_change_no_bit(monkeypatch):
    expected = everything(threads=1)
    assert everything(threads=3) == expected
    monkeypatch.setattr(_opacity, "_PAIRS", 20_000)
    monkeypatch.setattr(_sight, "_PAIRS_LISTED", 20_000)
    assert everything(threads=2) == expected


@pytest.mark.parametrize("dim", [2, 3])
@pytest.mark.parametrize("size", [1e-310, 1e-200, 1e200, 1e305])
def test_the_unit_of_length_does_not_matter(dim, size):
    points = flocks(30, dim)["half dark"]
    seen = vision.opacity(points * size, size)
    np.testing.assert_allclose(seen, vision.opacity(points), rtol=0, atol=1e-9 if dim == 2 else 1e-4)


@pytest.mark.parametrize("dim", [2, 3])
def test_bodies_at_the_ends_of_the_floats_darken_nothing(dim):
    points = np.random.default_rng(1).uniform(-1, 1, (40, dim)) * 1.7e308
    assert (vision.opacity(points, 1e-300) == 0).all()
    assert (vision.visible(points[:, :2]).counts == 39).all()


def test_lists_need_no_square_buffer():
    points = flocks(2500, 2)["heap"]
    tracemalloc.start()
    vision.arcs(points)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * 2500**2


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"points": [[0, np.nan]]}, "points must be finite"),
        ({"points": [1, 2]}, "points must have shape"),
        ({"radius": 0}, "radius must be above 0"),
        ({"radius": np.inf}, "radius must be finite"),
        ({"eyes": [[0, 0]]}, r"eyes must have shape \(2, 2\)"),
        ({"eyes": np.zeros((2, 0, 2))}, "eyes must have shape"),
        ({"eyes": 1.0}, "eyes must have shape"),
        ({"eyes": [[0, 0], [0, np.inf]]}, "those of bird 1"),
        ({"viewpoints": [0, 0]}, r"viewpoints must have shape \(M, 2\)"),
        ({"viewpoints": [[0, 0, 0]]}, "viewpoints must have shape"),
        ({"viewpoints": [[0, np.nan]]}, "viewpoints must be finite"),
        ({"viewpoints": PAIR, "eyes": PAIR}, "either eyes"),
        ({"tolerance": 0}, "tolerance must be between"),
        ({"threads": 0}, "threads must be"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(InputError, match=message):
        vision.opacity(**{"points": PAIR} | options)


@pytest.mark.parametrize("function", [vision.arcs, vision.visible])
def test_arcs_and_visibility_are_refused_in_3d(function):
    with pytest.raises(InputError, match="2D only"):
        function(np.eye(3))


@pytest.mark.parametrize("method", ["opacity", "arcs", "visible"])
def test_a_flock_in_a_box_refuses_to_look(method):
    flock = flocking.Simulation("topological-vicsek", n=10, box=20, seed=1).flock
    with pytest.raises(InputError, match="need open space"):
        getattr(flock, method)()
