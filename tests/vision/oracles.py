"""Sight done the slow and obvious way, and the flocks that it is tried on."""

import numpy as np


def half_angles(offsets, radius):
    distances = np.hypot.reduce(offsets, axis=1)
    return np.arcsin(radius / np.maximum(distances, radius))


def pieces(offsets, radius):
    """Each body's arc as (start, end, body), split at ±π."""
    centres, halves = np.arctan2(offsets[:, 1], offsets[:, 0]), half_angles(offsets, radius)
    found = []
    for body, (start, end) in enumerate(zip(centres - halves, centres + halves, strict=True)):
        found.append((max(start, -np.pi), min(end, np.pi), body))
        if start < -np.pi:
            found.append((start + 2 * np.pi, np.pi, body))
        if end > np.pi:
            found.append((-np.pi, end - 2 * np.pi, body))
    return found


def merged(offsets, radius):
    """Sort and merge: disjoint arcs within [−π, π]."""
    arcs = []
    for start, end, _ in sorted(pieces(offsets, radius)):
        if arcs and start <= arcs[-1][1]:
            arcs[-1][1] = max(arcs[-1][1], end)
        else:
            arcs.append([start, end])
    return np.array(arcs).reshape(-1, 2)


def circle_share(offsets, radius=1.0):
    return np.diff(merged(offsets, radius)).sum() / (2 * np.pi)


def sphere_share(offsets, radius=1.0, rays=200_000):
    """The share of a Fibonacci spiral of rays that hit a body."""
    heights = (2 * np.arange(rays) + 1) / rays - 1
    longitudes, flat = np.arange(rays) * np.pi * (3 - np.sqrt(5)), np.sqrt(1 - heights**2)
    directions = np.stack([flat * np.cos(longitudes), flat * np.sin(longitudes), heights], axis=1)
    hit = np.zeros(rays, bool)
    units = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    for unit, half in zip(units, half_angles(offsets, radius), strict=True):
        band = slice(*np.searchsorted(heights, [unit[2] - half, unit[2] + half]))
        hit[band] |= directions[band] @ unit > np.cos(half)
    return hit.mean()


def seen_from(points, bird, eye=None):
    """The offsets of all other birds from a bird's eye."""
    return np.delete(points, bird, axis=0) - (points[bird] if eye is None else eye)


def visible_birds(points, bird, radius):
    """Those that are the nearest body along some ray between two neighbouring edges, nearest first."""
    offsets = seen_from(points, bird)
    distances = np.hypot(*offsets.T)
    starts, ends, bodies = np.array(pieces(offsets, radius)).reshape(-1, 3).T
    edges, bodies = np.unique([starts, ends]), bodies.astype(int)
    found = set()
    for ray in ((edges[1:] + edges[:-1]) / 2)[np.diff(edges) > 1e-10]:
        struck = bodies[(starts < ray) & (ray < ends)]
        if len(struck):
            found.add(min((distances[body], body) for body in struck))
    return [body + (body >= bird) for _, body in sorted(found)]


def polar(distances, angles):
    return np.stack([distances * np.cos(angles), distances * np.sin(angles)], axis=-1)


def rotation(rng, dim):
    matrix = np.linalg.qr(rng.normal(size=(dim, dim)))[0]
    return matrix * np.linalg.det(matrix) ** np.eye(dim)[0].astype(int)


def flocks(n, dim, seed=0):
    """Flocks by name, from a heap of overlapping bodies to specks."""
    rng = np.random.default_rng(seed)
    half_dark = 0.4 * n ** (1 / (dim - 1))
    side = int(np.ceil(n ** (1 / dim)))

    def cloud(size):
        return rng.normal(size=(n, dim)) * size

    return {
        "heap": cloud(1.5),
        "dense": cloud(0.3 * half_dark),
        "half dark": cloud(half_dark),
        "sparse": cloud(30 * half_dark),
        "all scales": cloud(10 ** rng.uniform(0, 5, (n, 1))),
        "two clumps": cloud(0.3 * half_dark) + 50 * half_dark * (np.arange(n) % 2)[:, None],
        "flat": cloud(half_dark) * (np.arange(dim) > 0),
        "lattice": 6.0 * np.indices((side,) * dim).reshape(dim, -1).T[:n],
        "far from the origin": cloud(half_dark) + 1e9,
    }
