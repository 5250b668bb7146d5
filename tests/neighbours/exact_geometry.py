"""Geometry in whole numbers: the slow, obvious oracle for the Delaunay kernels."""

import itertools
from collections import Counter
from fractions import Fraction


def whole(points):
    """The points as tuples of integers, all scaled by one power of two."""
    rows = [[Fraction(x) for x in row] for row in points.tolist()]
    scale = max(x.denominator for row in rows for x in row)
    return [tuple(int(x * scale) for x in row) for row in rows]


def determinant(rows):
    if len(rows) == 2:
        return rows[0][0] * rows[1][1] - rows[0][1] * rows[1][0]
    if len(rows) == 3:
        (a, b, c), (d, e, f), (g, h, i) = rows
        return a * (e * i - f * h) - b * (d * i - f * g) + c * (d * h - e * g)
    minors = (determinant([other[1:] for other in rows[:i] + rows[i + 1 :]]) for i in range(len(rows)))
    return sum((-1) ** i * rows[i][0] * minor for i, minor in enumerate(minors))


def _from(origin, points):
    return [[a - b for a, b in zip(point, origin, strict=True)] for point in points]


def volume(corners):
    return determinant(_from(corners[0], corners[1:]))


def in_sphere(corners, point):
    """Positive inside the sphere of a simplex of positive volume, and 0 on it."""
    return determinant([[sum(x * x for x in row), *row] for row in _from(point, corners)])


def assert_delaunay(points, simplices):
    """The simplices tile the hull, and none has a neighbour's corner in its sphere. Returns the hull."""
    exact = whole(points)
    sides = {}
    for simplex in simplices.tolist():
        corners = [exact[i] for i in simplex]
        assert volume(corners) > 0
        for apex in simplex:
            sides.setdefault(tuple(sorted(set(simplex) - {apex})), []).append((corners, apex))
    outer = {face: cells[0][1] for face, cells in sides.items() if len(cells) == 1}
    for face, cells in sides.items():
        if face not in outer:
            (corners, near), (_, far) = cells
            base = [exact[i] for i in face]
            assert volume([*base, exact[near]]) * volume([*base, exact[far]]) < 0
            assert in_sphere(corners, exact[far]) <= 0
    hull = {i for face in outer for i in face}
    for face, apex in outer.items():
        base = [exact[i] for i in face]
        inward = volume([*base, exact[apex]])
        assert all(inward * volume([*base, exact[i]]) >= 0 for i in hull)
    rims = Counter(rim for face in outer for rim in itertools.combinations(face, len(face) - 1))
    assert set(rims.values()) == {2}
    assert {exact[i] for i in simplices.ravel()} == set(exact)
    return hull


def perturbed_delaunay(points):
    """The simplices whose spheres are empty once point i is lifted by ε^(N − i), by trying them all."""
    exact = whole(points)
    n, dim = points.shape

    def conflicts(simplex, i):
        lifts = [[1 << 40 * j, 1, *exact[j]] for j in (*simplex, i)]
        return (in_sphere([exact[j] for j in simplex], exact[i]) or (-1) ** dim * determinant(lifts)) > 0

    found = set()
    for simplex in itertools.combinations(range(n), dim + 1):
        size = volume([exact[i] for i in simplex])
        turned = simplex if size > 0 else (simplex[1], simplex[0], *simplex[2:])
        if size and not any(conflicts(turned, i) for i in range(n) if i not in simplex):
            found.add(simplex)
    return found
