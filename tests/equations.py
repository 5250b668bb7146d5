"""The notation of the papers in plain NumPy, for oracles."""

import numpy as np
from scipy.spatial import Delaunay


def u(vectors):
    length = np.linalg.norm(vectors, axis=-1, keepdims=True)
    return vectors / np.where(length > 0, length, 1)


def qhull_neighbours(points):
    """Each bird's Delaunay neighbours, and its depth from the hull."""
    mesh = Delaunay(points)
    indptr, indices = mesh.vertex_neighbor_vertices
    around = np.split(indices, indptr[1:-1])
    depth = np.full(len(points), -1)
    shell, level = np.unique(mesh.convex_hull), 0
    while len(shell):
        depth[shell] = level
        shell, level = [j for i in shell for j in around[i] if depth[j] < 0], level + 1
        shell = np.unique(shell).astype(int)
    return around, depth
