"""A flock's outline with its concavities: the α-shape (Edelsbrunner & Mücke 1994)."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from flocking._checks import Floats, Indices, Mask
from flocking.measure import _alpha, _components
from flocking.neighbours._voronoi import VoronoiSearch
from flocking.vectors import unit

_LEAST_VOLUME = 1e-12


class AlphaShape(NamedTuple):
    """The Delaunay cells that a ball of radius α cannot reach from outside. Hollows count as inside."""

    points: Floats
    cells: Indices
    volumes: Floats
    faces: Indices
    """The border's segments or triangles."""

    def holds(self) -> Mask:
        """Which birds are inside or on the border."""
        held = np.zeros(len(self.points), bool)
        held[self.cells] = True
        return held

    def deeper_than(self, depth: float) -> Mask:
        """Which birds are inside, and further than `depth` from the border."""
        return self._approach(np.where(self.holds(), 2 * depth**2 or 1.0, 0.0), depth) > depth**2

    def depths(self) -> Floats:
        """Each bird's distance from the border."""
        from scipy.spatial import KDTree

        bounds = np.asarray(KDTree(self.points[np.unique(self.faces)]).query(self.points)[0])
        return np.sqrt(self._approach(bounds**2, float(np.max(bounds))))

    def sampled_depths(self, reach: float) -> Floats:
        """The distance from the border of one random point in each cell, or `reach` if that is less."""
        mix = np.random.default_rng(0).exponential(size=self.cells.shape)
        samples = np.einsum("ck,ckd->cd", mix / mix.sum(axis=1, keepdims=True), self.points[self.cells])
        points = np.concatenate([self.points, samples])
        order = np.argsort(points[:, 0])
        places = np.empty(len(order), np.int32)
        places[order] = np.arange(len(order))
        squares = np.full(len(order), reach**2)
        _alpha.approach(points[order], places[self.faces], reach, squares)
        return np.asarray(np.sqrt(squares[places[len(self.points) :]]))

    @property
    def spacing(self) -> float:
        """The side of a square or cube with the mean volume per bird."""
        return float((self.volumes.sum() / len(self.points)) ** (1 / self.points.shape[1]))

    def shares(self) -> Floats:
        """The volume that falls to each bird, when each cell is shared equally among its corners."""
        corners = self.cells.shape[1]
        parts = np.repeat(self.volumes / corners, corners)
        return np.asarray(np.bincount(self.cells.ravel(), parts, len(self.points)), dtype=float)

    def border_angles(self) -> Floats:
        """The share of the full angle about each bird on the border that lies in the shape; 0 for others."""
        n, dim = self.points.shape
        on_border = np.zeros(n, bool)
        on_border[self.faces] = True
        cell, corner = np.nonzero(on_border[self.cells])
        tips = self.cells[cell, corner]
        edges = [
            unit(self.points[self.cells[cell, (corner + k) % (dim + 1)]] - self.points[tips])
            for k in range(1, dim + 1)
        ]
        return np.asarray(np.bincount(tips, _angle_shares(edges), n), dtype=float)

    def _approach(self, squares: Floats, reach: float) -> Floats:
        squares[self.faces] = 0
        if reach:
            _alpha.approach(self.points, self.faces, reach, squares)
        return squares


class Mesh(NamedTuple):
    """A Delaunay triangulation, with each cell's circumradius, volume and neighbours."""

    points: Floats
    cells: Indices
    radii: Floats
    volumes: Floats
    beyond: NDArray[np.int64]

    def least_alpha(self) -> float:
        """The least α at which the cells hold every bird, and are one piece joined through faces."""
        return float(self.radii[_components.first_to_unite(self.cells, self.beyond, np.argsort(self.radii))])

    def shape(self, alpha: float) -> AlphaShape:
        # On a lattice many cells share one radius, which rounding must not tell apart.
        kept, border = _alpha.carve(self.beyond, self.radii > alpha * (1 + 1e-9))
        cell, opposite = np.nonzero(border)
        corners = self.cells.shape[1]
        faces = self.cells[cell[:, None], (opposite[:, None] + np.arange(1, corners)) % corners]
        return AlphaShape(self.points, self.cells[kept], self.volumes[kept], np.ascontiguousarray(faces))


def triangulate(points: Floats) -> Mesh | None:
    """None if the points enclose no volume. They are distinct, sorted by x and of order 1."""
    n, dim = points.shape
    if n <= dim:
        return None
    search = VoronoiSearch()
    search(points, None, 1)
    cells = np.ascontiguousarray(search.simplices(), np.int32)
    if not len(cells) or cells.shape[1] != dim + 1:
        return None
    radii, volumes = np.empty(len(cells)), np.empty(len(cells))
    _alpha.measure_cells(points, cells, radii, volumes)
    if volumes.sum() < _LEAST_VOLUME:
        return None
    return Mesh(points, cells, radii, volumes, _alpha.pair_faces(cells, n))


def _angle_shares(edges: list[Floats]) -> Floats:
    """The share of the circle between two unit vectors, or of the sphere among three.

    The second is by Van Oosterom & Strackee (1983).
    """
    a, b = edges[:2]
    if len(edges) == 2:
        sine, cosine = a[:, 0] * b[:, 1] - a[:, 1] * b[:, 0], (a * b).sum(axis=1)
    else:
        c = edges[2]
        sine, cosine = (a * np.cross(b, c)).sum(axis=1), 1 + (a * b + b * c + c * a).sum(axis=1)
    return np.asarray(np.arctan2(np.abs(sine), cosine) / (2 * np.pi))
