"""Sorts birds by cell, and within a cell by index.

A counting sort in two rounds: first into bands of consecutive cells, then each band by itself. So the
counters always fit the cache, and threads share both rounds without changing the result.
"""

from cython.parallel cimport prange
from libc.stdint cimport int32_t, int64_t

from flocking._typedefs cimport bird_t, dispatched

import numpy as np

cdef enum:
    BAND_BITS = 12  # a band has at least 2¹² cells
    MOST_BANDS = 256
    BLOCK = 4096  # birds that a thread takes at a time


cdef struct Lattice:
    double origin[3]
    double per_length[3]
    int32_t shape[3]


cdef struct Entry:
    int32_t cell
    bird_t bird


def bounds(const double[:, ::1] points):
    """The least and the greatest coordinate on each axis."""
    cdef Py_ssize_t i
    cdef int axis
    cdef double low, high
    lows, highs = [], []
    for axis in range(points.shape[1]):
        low = high = points[0, axis]
        for i in range(points.shape[0]):
            low, high = min(low, points[i, axis]), max(high, points[i, axis])
        lows.append(low)
        highs.append(high)
    return lows, highs


cdef inline void _locate_in(
    Lattice lattice, const double* points, int dim, Py_ssize_t n, int32_t* cells
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int axis
    cdef int32_t cell, place
    for i in range(n):
        cell = 0
        for axis in range(dim - 1, -1, -1):
            place = <int32_t>((points[dim * i + axis] - lattice.origin[axis]) * lattice.per_length[axis])
            cell = cell * lattice.shape[axis] + min(place, lattice.shape[axis] - 1)
        cells[i] = cell


cdef dispatched _locate(
    const Lattice* lattice, const double* points, int dim, Py_ssize_t n, int32_t* cells
) noexcept nogil:
    if dim == 2:
        _locate_in(lattice[0], points, 2, n, cells)
    else:
        _locate_in(lattice[0], points, 3, n, cells)


def locate(const double[:, ::1] points, origin, per_length, shape, int32_t[::1] cells, int threads):
    """Each bird's cell on an even lattice, with x counting fastest."""
    cdef Lattice lattice
    cdef Py_ssize_t i, n = points.shape[0]
    cdef int axis, dim = points.shape[1]
    for axis in range(dim):
        lattice.origin[axis], lattice.per_length[axis] = origin[axis], per_length[axis]
        lattice.shape[axis] = shape[axis]
    for i in prange(0, n, BLOCK, nogil=True, num_threads=threads, schedule="static"):
        _locate(&lattice, &points[i, 0], dim, min(<Py_ssize_t>BLOCK, n - i), &cells[i])


cdef void _sort_into_bands(
    const int32_t[::1] cells, int bits, bird_t[:, ::1] places, bird_t* band_starts, Entry* entries
) noexcept nogil:
    """`places` has a row of zeros for each thread, which takes one stretch of the birds."""
    cdef Py_ssize_t part, band, i, n = cells.shape[0], parts = places.shape[0]
    cdef bird_t place, total = 0
    for part in prange(parts, num_threads=parts, schedule="static"):
        for i in range(n * part // parts, n * (part + 1) // parts):
            places[part, cells[i] >> bits] += 1
    for band in range(MOST_BANDS):
        band_starts[band] = total
        for part in range(parts):
            places[part, band], total = total, total + places[part, band]
    band_starts[MOST_BANDS] = total
    for part in prange(parts, num_threads=parts, schedule="static"):
        for i in range(n * part // parts, n * (part + 1) // parts):
            place = places[part, cells[i] >> bits]
            places[part, cells[i] >> bits] = place + 1
            entries[place].cell, entries[place].bird = cells[i], i


cdef double _sort_band(
    const Entry* entries, bird_t first, bird_t last, Py_ssize_t first_cell, Py_ssize_t last_cell,
    bird_t* starts, bird_t* order, int64_t* keys
) noexcept nogil:
    """Returns the sum of the squares of the cells' counts."""
    cdef Py_ssize_t cell, k
    cdef bird_t end = first
    cdef int64_t pairs = 0
    cdef Entry entry
    for cell in range(first_cell, last_cell):
        starts[cell] = 0
    for k in range(first, last):
        starts[entries[k].cell] += 1
    for cell in range(first_cell, last_cell):
        pairs += <int64_t>starts[cell] * starts[cell]
        end += starts[cell]
        starts[cell] = end
    for k in range(last - 1, first - 1, -1):
        entry = entries[k]
        end = starts[entry.cell] - 1
        starts[entry.cell], order[end], keys[end] = end, entry.bird, entry.cell
    return pairs


def sort(const int32_t[::1] cells, bird_t[::1] starts, bird_t[::1] order, int64_t[::1] keys, int threads):
    """Fills in the birds in order, their cells, and where each cell starts.

    Returns the number of ordered pairs that share a cell, a bird and itself included.
    """
    cdef Py_ssize_t band, count = starts.shape[0] - 1
    cdef int bits = BAND_BITS
    while (count - 1) >> bits >= MOST_BANDS:
        bits += 1
    cdef int64_t[::1] room = np.empty(cells.shape[0], np.int64)
    cdef Entry* entries = <Entry*>&room[0]
    cdef bird_t[:, ::1] places = np.zeros((threads, MOST_BANDS), np.int32)
    cdef bird_t band_starts[MOST_BANDS + 1]
    cdef double pairs[MOST_BANDS]
    cdef Py_ssize_t bands = ((count - 1) >> bits) + 1
    with nogil:
        _sort_into_bands(cells, bits, places, band_starts, entries)
        for band in prange(bands, num_threads=threads, schedule="dynamic"):
            pairs[band] = _sort_band(
                entries, band_starts[band], band_starts[band + 1], band << bits,
                min((band + 1) << bits, count), &starts[0], &order[0], &keys[0]
            )
    starts[count] = cells.shape[0]
    return sum([pairs[band] for band in range(bands)])


def cut_slabs(const double[::1] ascending, double width, double side, int64_t[::1] slabs):
    """Numbers the coordinates by slabs that each start at a bird and are wider than `width`.

    Returns the number of slabs. In a box the last one reaches round to the first.
    """
    cdef Py_ssize_t i, opened = 0, n = ascending.shape[0]
    cdef int64_t slab = 0
    with nogil:
        for i in range(n):
            if ascending[i] - ascending[opened] > width:
                opened, slab = i, slab + 1
            slabs[i] = slab
        if slab and side - (ascending[opened] - ascending[0]) <= width:
            slab -= 1
            for i in range(opened, n):
                slabs[i] = slab
    return slab + 1


cdef inline void _gather_in(
    const double* rows, Py_ssize_t stride, const bird_t* order, int width, Py_ssize_t n, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    cdef int k
    cdef double row[3]
    for i in range(n):
        for k in range(width):
            row[k] = rows[stride * order[i] + k]
        for k in range(width):
            out[width * i + k] = row[k]


def gather(
    const double[:, ::1] rows, Py_ssize_t column, const bird_t[::1] order, double[:, ::1] out, int threads
):
    """Copies one to three columns of `rows`, from `column` on, in the given order."""
    cdef Py_ssize_t i, count, n = order.shape[0], stride = rows.shape[1]
    for i in prange(0, n, BLOCK, nogil=True, num_threads=threads, schedule="static"):
        count = min(<Py_ssize_t>BLOCK, n - i)
        if out.shape[1] == 1:
            _gather_in(&rows[0, column], stride, &order[i], 1, count, &out[i, 0])
        elif out.shape[1] == 2:
            _gather_in(&rows[0, column], stride, &order[i], 2, count, &out[i, 0])
        else:
            _gather_in(&rows[0, column], stride, &order[i], 3, count, &out[i, 0])
