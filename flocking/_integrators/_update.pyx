"""The update step of a steering rule: take up the new headings, and move."""

from cython.parallel cimport prange
from libc.math cimport INFINITY, fabs

from flocking._space cimport Sides, sides_of, wrap
from flocking._typedefs cimport dispatched
from flocking._vectors cimport Vec, dot, load, store, unit, vec

cdef enum:
    BLOCK = 512  # birds handled at a time, so that a second pass finds them in the first-level cache
    THREADED = 16384  # the smallest flock that gains from threads


cdef inline long _turn_in(
    const double* wishes, const double* old, Py_ssize_t n, int dim, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    cdef long faults = 0
    cdef double squared
    cdef Vec new, kept
    for i in range(n):
        new, kept = unit(load(wishes, i, dim), dim), load(old, i, dim)
        squared = dot(new, new, dim)
        faults += squared != squared
        store(out, i, dim, vec(
            kept.x if squared == 0 else new.x,
            kept.y if squared == 0 else new.y,
            kept.z if squared == 0 else new.z,
        ))
    return faults


cdef dispatched _turn_block(
    const double* wishes, const double* old, Py_ssize_t n, int dim, double* out, long* faults
) noexcept nogil:
    faults[0] = _turn_in(wishes, old, n, 2, out) if dim == 2 else _turn_in(wishes, old, n, 3, out)


cdef long _turn(const double* wishes, const double* old, Py_ssize_t n, int dim, double* out) noexcept nogil:
    cdef long faults
    _turn_block(wishes, old, n, dim, out, &faults)
    return faults


def turn(const double[:, ::1] wishes, const double[:, ::1] old, double[:, ::1] out, int threads):
    """Normalises `wishes`, keeping the old heading for 0. Returns whether all were finite."""
    cdef Py_ssize_t i, n = old.shape[0]
    cdef int dim = old.shape[1]
    cdef long faults = 0
    if n < THREADED:
        return _turn(&wishes[0, 0], &old[0, 0], n, dim, &out[0, 0]) == 0
    for i in prange(0, n, BLOCK, nogil=True, num_threads=threads):
        faults += _turn(&wishes[i, 0], &old[i, 0], min(<Py_ssize_t>BLOCK, n - i), dim, &out[i, 0])
    return faults == 0


cdef struct Flight:
    const double* positions
    const double* travel
    const double* crossings  # NULL in open space
    double* new_positions
    double* new_crossings
    double stride
    Sides sides
    int dim


cdef dispatched _shift(const Flight* flight, Py_ssize_t first, Py_ssize_t last, long* faults) noexcept nogil:
    cdef Py_ssize_t k
    cdef long count = 0
    cdef double x, stride = flight.stride
    cdef const double* positions = flight.positions
    cdef const double* travel = flight.travel
    cdef double* out = flight.new_positions
    for k in range(first, last):
        x = positions[k] + stride * travel[k]
        out[k] = x
        count += not fabs(x) < INFINITY
    faults[0] = count


cdef inline void _wrap_in(const Flight* flight, Py_ssize_t first, Py_ssize_t last, int dim) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef int axis
    cdef double x
    cdef Flight f = flight[0]
    for k in range(dim * first, dim * last):
        f.new_crossings[k] = f.crossings[k]
    for i in range(first, last):
        for axis in range(dim):
            k = dim * i + axis
            x = f.new_positions[k]
            if not 0 <= x < f.sides.length[axis]:
                f.new_positions[k] = wrap(x, f.sides.length[axis], &f.new_crossings[k])


cdef long _fly(const Flight* flight, Py_ssize_t first, Py_ssize_t last) noexcept nogil:
    cdef long faults
    _shift(flight, flight.dim * first, flight.dim * last, &faults)
    if flight.crossings and flight.dim == 2:
        _wrap_in(flight, first, last, 2)
    elif flight.crossings:
        _wrap_in(flight, first, last, 3)
    return faults


def fly(
    const double[:, ::1] positions, const double[:, ::1] travel, double stride, box,
    const double[:, ::1] crossings, double[:, ::1] new_positions, double[:, ::1] new_crossings, int threads
):
    """Moves each bird by `stride·travel`, and wraps it in a box. Returns whether all stayed finite."""
    cdef Py_ssize_t i, n = positions.shape[0]
    cdef long faults = 0
    cdef Flight flight
    flight.positions, flight.travel = &positions[0, 0], &travel[0, 0]
    flight.new_positions = &new_positions[0, 0]
    flight.crossings = NULL if box is None else &crossings[0, 0]
    flight.new_crossings = NULL if box is None else &new_crossings[0, 0]
    flight.stride, flight.sides, flight.dim = stride, sides_of(box), positions.shape[1]
    if n < THREADED:
        return _fly(&flight, 0, n) == 0
    for i in prange(0, n, BLOCK, nogil=True, num_threads=threads):
        faults += _fly(&flight, i, min(i + BLOCK, n))
    return faults == 0
