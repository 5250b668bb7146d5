"""The update step of a steering rule: take up the new headings, and move."""

from cython.parallel cimport prange
from libc.math cimport INFINITY, fabs

from flocking._arrays cimport doubles, extent, frozen, import_array, new_rows
from flocking._space cimport Sides, sides_of, wrap
from flocking._typedefs cimport dispatched
from flocking._vectors cimport Vec, dot, load, store, unit, vec

import_array()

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


def turn(wishes, headings, int threads):
    """`wishes` normalised, with the old heading in place of 0; None unless all are finite."""
    cdef Py_ssize_t i, n = extent(headings, 0), dim = extent(headings, 1)
    cdef long faults = 0
    result = frozen(new_rows(n, dim))
    cdef const double* new = doubles(wishes)
    cdef const double* old = doubles(headings)
    cdef double* out = doubles(result)
    if n < THREADED:
        faults = _turn(new, old, n, dim, out)
    else:
        for i in prange(0, n, BLOCK, nogil=True, num_threads=threads):
            faults += _turn(new + dim * i, old + dim * i, min(<Py_ssize_t>BLOCK, n - i), dim, out + dim * i)
    return None if faults else result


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


def fly(positions, travel, double stride, box, crossings, int threads):
    """The positions and crossings after a move by `stride·travel`; None unless all are finite."""
    cdef Py_ssize_t i, n = extent(positions, 0), dim = extent(positions, 1)
    cdef long faults = 0
    cdef Flight flight
    result = frozen(new_rows(n, dim)), None if box is None else frozen(new_rows(n, dim))
    flight.positions, flight.travel = doubles(positions), doubles(travel)
    flight.crossings = doubles(crossings)
    flight.new_positions, flight.new_crossings = doubles(result[0]), doubles(result[1])
    flight.stride, flight.sides, flight.dim = stride, sides_of(box), dim
    if n < THREADED:
        faults = _fly(&flight, 0, n)
    else:
        for i in prange(0, n, BLOCK, nogil=True, num_threads=threads):
            faults += _fly(&flight, i, min(i + BLOCK, n))
    return None if faults else result
