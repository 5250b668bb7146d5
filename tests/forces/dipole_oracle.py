"""The dipole flow in plain NumPy, from the paper's equation."""

import itertools

import numpy as np

from tests.equations import u


def open_flow(targets, sources, velocities, radius):
    ahead = u(velocities)
    left = ahead[:, ::-1] * [-1, 1]
    offsets = targets[:, None] - sources
    x, y = (offsets * ahead).sum(axis=2), (offsets * left).sum(axis=2)
    size = np.linalg.norm(velocities, axis=1) / np.maximum(np.hypot(x, y), radius) ** 4
    return (size * (x * x - y * y)) @ ahead + (size * 2 * x * y) @ left


def periodic_flow(points, velocities, box, radius, shells=12):
    """Images over growing rectangles, extrapolated. A square would leave no mean flow; other shapes do."""
    box = np.broadcast_to(box, 2)

    def out_to(last):
        shifts = np.array(list(itertools.product(range(-last, last + 1), repeat=2))) * box
        images = (points + shifts[:, None]).reshape(-1, 2)
        return open_flow(points, images, np.tile(velocities, (len(shifts), 1)), radius)

    # What lies beyond the rectangle falls as the square of its size.
    small, large = (shells + 0.5) ** 2, (2 * shells + 0.5) ** 2
    limit = (large * out_to(2 * shells) - small * out_to(shells)) / (large - small)
    mean = (np.pi - 4 * np.arctan(box[1] / box[0])) / box.prod() * velocities.sum(axis=0) * [1, -1]
    return limit - mean
