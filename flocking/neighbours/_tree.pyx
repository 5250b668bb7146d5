"""Builds a k-d tree (Friedman, Bentley & Finkel 1977), one level at a time.

Each node is halved across its widest axis, at a multiple of LANES birds, so all leaves but one are full
and the depth is logarithmic however the birds are spread. Equal coordinates are split by index.
"""

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange
from libc.math cimport fabs, frexp, ldexp
from libc.stdint cimport uint64_t

from flocking._noise._counter cimport mix
from flocking._space cimport sides_of
from flocking._typedefs cimport dispatched
from flocking.neighbours._lanes cimport LANES

import numpy as np


cdef inline bint _before(const Bird* a, const Bird* b, int axis) noexcept nogil:
    if a.at[axis] == b.at[axis]:
        return a.index < b.index
    return a.at[axis] < b.at[axis]


cdef inline Py_ssize_t _pivot(const Bird* birds, Py_ssize_t first, Py_ssize_t last, int axis) noexcept nogil:
    """The median of three birds at scattered places, which no natural order of a flock defeats."""
    cdef uint64_t size = last - first, bits = mix((<uint64_t>first << 32) + last)
    cdef Py_ssize_t a = first + ((bits & 0x1FFFFF) * size >> 21)
    cdef Py_ssize_t b = first + ((bits >> 21 & 0x1FFFFF) * size >> 21)
    cdef Py_ssize_t c = first + ((bits >> 43) * size >> 21)
    cdef bint ab = _before(&birds[a], &birds[b], axis)
    cdef bint bc = _before(&birds[b], &birds[c], axis)
    cdef bint ac = _before(&birds[a], &birds[c], axis)
    return b if ab == bc else c if ab == ac else a


cdef inline void _select(
    Bird* birds, Py_ssize_t first, Py_ssize_t last, Py_ssize_t cut, int axis
) noexcept nogil:
    """Moves the lowest birds ahead of `cut`: quickselect, with a partition that does not branch."""
    cdef Py_ssize_t i, split
    cdef Bird pivot, bird
    cdef bint lower
    while first < cut < last:
        i = _pivot(birds, first, last, axis)
        pivot = birds[i]
        birds[i] = birds[last - 1]
        split = first
        for i in range(first, last - 1):
            lower = _before(&birds[i], &pivot, axis)
            bird = birds[i]
            birds[i] = birds[split]
            birds[split] = bird
            split += lower
        birds[last - 1] = birds[split]
        birds[split] = pivot
        if split < cut:
            first = split + 1
        else:
            last = split


cdef inline void _enclose(const Bird* birds, Node* node) noexcept nogil:
    cdef Bird low = birds[node.first], high = low
    cdef Py_ssize_t i
    cdef int axis
    for i in range(node.first + 1, node.last):
        low.index = min(low.index, birds[i].index)
        for axis in range(3):
            low.at[axis] = min(low.at[axis], birds[i].at[axis])
            high.at[axis] = max(high.at[axis], birds[i].at[axis])
    node.low, node.high, node.least = low.at, high.at, low.index


cdef dispatched _grow(Bird* birds, Node* nodes, Py_ssize_t number) noexcept nogil:
    cdef Node* node = &nodes[number]
    cdef Py_ssize_t cut, size = node.last - node.first
    cdef int axis, widest = 0
    if size:
        _enclose(birds, node)
    if size <= LANES:
        return
    for axis in range(1, 3):
        if node.high[axis] - node.low[axis] > node.high[widest] - node.low[widest]:
            widest = axis
    cut = node.first + (size + LANES - 1) // LANES // 2 * LANES
    _select(birds, node.first, node.last, cut, widest)
    nodes[2 * number].first, nodes[2 * number].last = node.first, cut
    nodes[2 * number + 1].first, nodes[2 * number + 1].last = cut, node.last


cdef double _scale(const double* coordinates, Py_ssize_t count) noexcept nogil:
    """A power of two that brings the largest coordinate near 2⁵⁰⁰, where squares have the most room."""
    cdef double largest = 0
    cdef Py_ssize_t k
    cdef int exponent
    for k in range(count):
        largest = max(largest, fabs(coordinates[k]))
    frexp(largest, &exponent)
    return ldexp(1.0, min(500 - exponent, 1000))


cdef class Tree:
    """The tree of some checked, wrapped points."""

    def __init__(self, const double[:, ::1] points, box, int threads):
        cdef Py_ssize_t i, level = 1
        cdef int axis
        self.n, self.dim, self.size = points.shape[0], points.shape[1], 2
        while self.size // 2 * LANES < self.n:
            self.size *= 2
        cdef double[:, ::1] birds = np.empty((self.n, sizeof(Bird) // sizeof(double)))
        cdef double[:, ::1] nodes = np.zeros((self.size, sizeof(Node) // sizeof(double)))
        self.birds, self.nodes, self.storage = <Bird*>&birds[0, 0], <Node*>&nodes[0, 0], (birds, nodes)

        cdef double scale = _scale(&points[0, 0], self.n * self.dim)
        self.sides = sides_of(box)
        for axis in range(3):
            self.sides.length[axis] *= scale
        for i in range(self.n):
            self.birds[i].index = i
            for axis in range(3):
                self.birds[i].at[axis] = scale * points[i, axis] if axis < self.dim else 0.0
        self.nodes[1].last = self.n
        while level < self.size:
            for i in prange(level, 2 * level, nogil=True, num_threads=threads, schedule="static"):
                _grow(self.birds, self.nodes, i)
            PyErr_CheckSignals()
            level *= 2
