"""Inverse-square repulsion within a cutoff, over a list of pairs with a skin (Verlet 1967).

The list holds the pairs within cutoff + skin. It stands until some bird has moved half the skin, not counting
the drift that all share, and that is tested before every evaluation.

Each bird adds up its partners in the order of their indices, and a pair beyond the cutoff adds exactly 0.
So the bits depend neither on when or how the list was made, nor on the threads.
"""

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange
from libc.math cimport INFINITY, fabs, sqrt

from flocking._space cimport shortest
from flocking._typedefs cimport bird_t, dispatched, edge_t
from flocking.forces._compiled cimport Birds, CompiledForce

import numpy as np

from flocking.forces._pair_list import list_pairs

cdef enum:
    FEW = 512  # up to this many birds, trying every pair is the quickest way to make the list
    CHUNK = 128  # pairs taken through each pass at a time
    LANES = 32  # birds that add up their partners side by side, where there is no list
    STRIPE = 1 << 25  # pairs between two polls for Ctrl-C


cdef struct Quad:  # a vector padded with zeros, so that one instruction handles it
    double at[4]


cdef struct Pair:  # a row of PairList.pairs
    bird_t first, second, sink


cdef struct Field:
    Py_ssize_t n
    Quad* points  # like the next two, by slot
    Quad* anchors  # the points when the list was made
    Quad* sums
    Quad sides, drift
    double strength, cutoff_squared


cdef inline Quad _between(const Quad* start, const Quad* end, const Quad* sides) noexcept nogil:
    cdef Quad d
    cdef int axis
    for axis in range(4):
        d.at[axis] = shortest(end.at[axis] - start.at[axis], sides.at[axis])
    return d


cdef inline double _square(double x, double y, double z) noexcept nogil:
    return x * x + y * y + z * z


cdef inline double _weight(double squared, double strength, double cutoff_squared) noexcept nogil:
    """The force over the distance. Birds at one point have no direction to push in."""
    cdef double weight = strength / (squared * sqrt(squared))
    return weight if (squared > 0) & (squared < cutoff_squared) else 0.0


cdef inline void _accumulate(Quad* total, const Quad* d, double weight) noexcept nogil:
    cdef Quad new
    cdef int axis
    for axis in range(4):
        new.at[axis] = total.at[axis] + weight * d.at[axis]
    for axis in range(4):
        total.at[axis] = new.at[axis]


cdef dispatched _push_listed(const Field* field, const Pair* pairs, Py_ssize_t count) noexcept nogil:
    cdef Field f = field[0]
    cdef Quad d[CHUNK]
    cdef double weights[CHUNK]
    cdef Py_ssize_t k, size
    while count > 0:
        size = min(count, <Py_ssize_t>CHUNK)
        for k in range(size):
            d[k] = _between(&f.points[pairs[k].first], &f.points[pairs[k].second], &f.sides)
        for k in range(size):
            weights[k] = _weight(_square(d[k].at[0], d[k].at[1], d[k].at[2]), f.strength, f.cutoff_squared)
        for k in range(size):
            _accumulate(&f.sums[pairs[k].first], &d[k], -weights[k])
            _accumulate(&f.sums[pairs[k].sink], &d[k], weights[k])
        pairs += size
        count -= size


cdef dispatched _push_from_all(const Field* field, Py_ssize_t first) noexcept nogil:
    """The sums of LANES birds from `first` on. Slots are in the order of the birds."""
    cdef Field f = field[0]
    cdef double own[3][LANES]
    cdef double sums[3][LANES]
    cdef double x, y, z, weight
    cdef Py_ssize_t j, k, axis
    for axis in range(3):
        for k in range(LANES):
            own[axis][k], sums[axis][k] = f.points[min(first + k, f.n - 1)].at[axis], 0
    for j in range(f.n):
        for k in range(LANES):
            x = shortest(own[0][k] - f.points[j].at[0], f.sides.at[0])
            y = shortest(own[1][k] - f.points[j].at[1], f.sides.at[1])
            z = shortest(own[2][k] - f.points[j].at[2], f.sides.at[2])
            weight = _weight(_square(x, y, z), f.strength, f.cutoff_squared)
            sums[0][k] += weight * x
            sums[1][k] += weight * y
            sums[2][k] += weight * z
    for axis in range(3):
        for k in range(min(<Py_ssize_t>LANES, f.n - first)):
            f.sums[first + k].at[axis] = sums[axis][k]


cdef inline double _strayed(const Field* f, Py_ssize_t i, int axis) noexcept nogil:
    cdef double moved = shortest(f.points[i].at[axis] - f.anchors[i].at[axis], f.sides.at[axis])
    return shortest(moved - f.drift.at[axis], f.sides.at[axis])


cdef dispatched _count_strays(const Field* field, double slack, long* strays) noexcept nogil:
    cdef Field f = field[0]
    cdef Py_ssize_t i
    cdef long count = 0
    for i in range(f.n):
        count += _square(_strayed(&f, i, 0), _strayed(&f, i, 1), _strayed(&f, i, 2)) > slack * slack
    strays[0] = count


cdef double _follow_drift(Field* f) noexcept nogil:
    """Sets the drift to the mean displacement, and returns its size."""
    cdef Py_ssize_t i
    cdef int axis
    cdef double total
    for axis in range(3):
        total = 0
        for i in range(f.n):
            total += _strayed(f, i, axis)
        f.drift.at[axis] = shortest(f.drift.at[axis] + total / f.n, f.sides.at[axis])
    return fabs(f.drift.at[0]) + fabs(f.drift.at[1]) + fabs(f.drift.at[2])


cdef dispatched _list_few(const Field* field, double reach, Pair* pairs, edge_t* count) noexcept nogil:
    cdef Field f = field[0]
    cdef double columns[3][FEW]
    cdef double squares[FEW]
    cdef Py_ssize_t i, j, axis, found = 0
    for i in range(f.n):
        for axis in range(3):
            columns[axis][i] = f.points[i].at[axis]
        for j in range(i):
            squares[j] = _square(
                shortest(columns[0][j] - columns[0][i], f.sides.at[0]),
                shortest(columns[1][j] - columns[1][i], f.sides.at[1]),
                shortest(columns[2][j] - columns[2][i], f.sides.at[2]),
            )
        for j in range(i):
            if squares[j] <= reach * reach:
                pairs[found] = Pair(i, j, j)
                found += 1
    count[0] = found


cdef inline void _load_in(const Birds* birds, const bird_t* order, int dim, Field* f) noexcept nogil:
    cdef Py_ssize_t i
    cdef int axis
    for i in range(f.n):
        for axis in range(dim):
            f.points[i].at[axis] = birds.positions[dim * (order[i] if order else i) + axis]


cdef dispatched _load(const Birds* birds, const bird_t* order, Field* field) noexcept nogil:
    cdef Field f = field[0]
    if birds.dim == 2:
        _load_in(birds, order, 2, &f)
    else:
        _load_in(birds, order, 3, &f)


cdef inline void _unload_in(const Field* f, const bird_t* order, int dim, double* out) noexcept nogil:
    cdef Py_ssize_t i
    cdef int axis
    for i in range(f.n):
        for axis in range(dim):
            out[dim * (order[i] if order else i) + axis] += f.sums[i].at[axis]


cdef dispatched _unload(const Field* field, const bird_t* order, int dim, double* out) noexcept nogil:
    cdef Field f = field[0]
    if dim == 2:
        _unload_in(&f, order, 2, out)
    else:
        _unload_in(&f, order, 3, out)


cdef class Repel(CompiledForce):
    """The force for `n` birds in `box`. `stride`, a typical step's length, only tunes the skin."""

    cdef Field field
    cdef double cutoff, skin
    cdef bint listed
    cdef readonly long lists_made
    cdef object box
    cdef double[:, ::1] storage
    cdef bird_t[::1] order
    cdef bird_t[:, ::1] pairs
    cdef edge_t[::1] starts
    cdef const bird_t* birds_by_slot  # NULL while slots are in the order of the birds

    def __init__(self, double strength, double cutoff, Py_ssize_t n, box, double stride):
        self.box, self.cutoff = box, cutoff
        # The skin's extra pairs cost in proportion to it, and making lists in inverse proportion.
        self.skin = min((2 if n <= FEW else 6) * sqrt(cutoff * stride), 0.5 * cutoff)
        self.storage = np.zeros((3 * n + n // 64 + 16, 4))
        self.field.points = <Quad*>((<size_t>&self.storage[0, 0] + 63) & ~(<size_t>63))
        self.field.anchors, self.field.sums = self.field.points + n, self.field.points + 2 * n
        self.field.n, self.field.strength, self.field.cutoff_squared = n, strength, cutoff * cutoff
        for axis in range(4):
            self.field.sides.at[axis] = box[axis] if box is not None and axis < len(box) else INFINITY
        if n <= FEW:
            self.pairs = np.empty((n * (n - 1) // 2 + 1, 3), np.int32)
            self.starts = np.zeros(2, np.int64)

    cdef int add(self, const Birds* birds, double* accelerations) except -1 nogil:
        cdef Py_ssize_t i
        cdef int axis
        _load(birds, self.birds_by_slot, &self.field)
        if not self._list_stands():
            self._make_list(birds)
        for i in range(birds.n):
            for axis in range(4):
                self.field.sums[i].at[axis] = 0
        if self.listed:
            self._push_blocks(birds.threads)
        else:
            self._push_all(birds.threads)
        _unload(&self.field, self.birds_by_slot, birds.dim, accelerations)
        return 0

    cdef bint _list_stands(self) noexcept nogil:
        # A little under half the skin, and a bound on the drift, leave room for rounding.
        cdef double slack = 0.499 * self.skin
        cdef long strays
        if not self.lists_made:
            return False
        _count_strays(&self.field, slack, &strays)
        if strays and _follow_drift(&self.field) < 1e9 * slack:
            _count_strays(&self.field, slack, &strays)
        return strays == 0

    cdef int _make_list(self, const Birds* birds) except -1 nogil:
        cdef Py_ssize_t i
        if birds.n <= FEW:
            _list_few(&self.field, self.cutoff + self.skin, <Pair*>&self.pairs[0, 0], &self.starts[1])
            self.listed = True
        else:
            with gil:
                self._list_many(birds)
            _load(birds, self.birds_by_slot, &self.field)
        for i in range(birds.n):
            self.field.anchors[i] = self.field.points[i]
        for i in range(4):
            self.field.drift.at[i] = 0
        self.lists_made += 1
        return 0

    cdef int _list_many(self, const Birds* birds) except -1:
        points = np.array(<double[:birds.n, :birds.dim]><double*>birds.positions)
        found = list_pairs(points, self.cutoff + self.skin, self.box, birds.threads)
        self.listed, self.birds_by_slot = found is not None, NULL
        if self.listed:
            self.order, self.pairs, self.starts = found
            self.birds_by_slot = &self.order[0]
        return 0

    cdef void _push_blocks(self, int threads) noexcept nogil:
        cdef Py_ssize_t block, blocks = self.starts.shape[0] - 1
        cdef const edge_t* starts = &self.starts[0]
        cdef const Pair* pairs
        if starts[blocks] == 0:
            return
        pairs = <const Pair*>&self.pairs[0, 0]
        if blocks == 1:
            _push_listed(&self.field, pairs, starts[1])
            return
        for block in prange(blocks, num_threads=threads, schedule="dynamic"):
            _push_listed(&self.field, pairs + starts[block], starts[block + 1] - starts[block])

    cdef int _push_all(self, int threads) except -1 nogil:
        cdef Py_ssize_t first, stop, start = 0, n = self.field.n
        cdef Py_ssize_t stripe = LANES * threads * (1 + STRIPE // (LANES * n))
        while start < n:
            stop = min(start + stripe, n)
            for first in prange(start, stop, LANES, num_threads=threads):
                _push_from_all(&self.field, first)
            start = stop
            with gil:
                PyErr_CheckSignals()
        return 0
