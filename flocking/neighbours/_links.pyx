"""Sums and selections over a graph in compressed rows. Each row is added up in its stored order."""

from cython.parallel cimport prange
from libc.math cimport INFINITY

from flocking._space cimport Sides, shortest, sides_of
from flocking._typedefs cimport bird_t, dispatched, edge_t
from flocking._vectors cimport Vec, load, minus, plus, scaled, store, unit, vec

cdef enum:
    BLOCK = 2048  # birds that a thread takes at a time
    BATCH = 256  # links whose directions are normalised together, in vector registers


cdef struct Rows:
    const edge_t* start
    const bird_t* other


cdef inline Rows _rows(const edge_t[::1] indptr, const bird_t[::1] indices) noexcept:
    cdef Rows rows
    rows.start = &indptr[0]
    rows.other = &indices[0] if indices.shape[0] else NULL
    return rows


cdef inline int _team(Py_ssize_t n, int threads) noexcept:
    return threads if n >= 2 * BLOCK else 1


cdef inline void _add_vectors(
    Rows rows, const double* values, const double* weights, int dim, Py_ssize_t first, Py_ssize_t last,
    double* out
) noexcept nogil:
    cdef Py_ssize_t i
    cdef edge_t e
    cdef Vec total, term
    for i in range(first, last):
        total = vec(0, 0, 0)
        for e in range(rows.start[i], rows.start[i + 1]):
            term = load(values, rows.other[e] if rows.other else e, dim)
            total = plus(total, scaled(term, weights[e]) if weights else term)
        store(out, i, dim, total)


cdef inline void _add_columns(
    Rows rows, const double* values, const double* weights, Py_ssize_t width, Py_ssize_t first,
    Py_ssize_t last, double* out
) noexcept nogil:
    cdef Py_ssize_t i, k
    cdef edge_t e
    cdef double total, term
    for i in range(first, last):
        for k in range(width):
            total = 0
            for e in range(rows.start[i], rows.start[i + 1]):
                term = values[width * (rows.other[e] if rows.other else e) + k]
                total += term * weights[e] if weights else term
            out[width * i + k] = total


cdef void _add(
    Rows rows, const double* values, const double* weights, Py_ssize_t width, Py_ssize_t first,
    Py_ssize_t last, double* out
) noexcept nogil:
    if width == 2:
        _add_vectors(rows, values, weights, 2, first, last, out)
    elif width == 3:
        _add_vectors(rows, values, weights, 3, first, last, out)
    else:
        _add_columns(rows, values, weights, width, first, last, out)


def add(
    const edge_t[::1] indptr, const bird_t[::1] indices, const double[:, ::1] values,
    const double[::1] weights, double[:, ::1] out, int threads
):
    """Each bird's sum of its neighbours' values. With no indices, there is one value per link."""
    cdef Rows rows
    cdef Py_ssize_t i, n = out.shape[0]
    cdef const double* factors = NULL if weights is None else &weights[0]
    rows.start = &indptr[0]
    rows.other = NULL if indices is None else &indices[0]
    threads = _team(n, threads)
    for i in prange(0, n, BLOCK, nogil=True, num_threads=threads):
        _add(rows, &values[0, 0], factors, out.shape[1], i, min(i + BLOCK, n), &out[0, 0])


cdef inline Vec _offset(
    const double* points, Py_ssize_t i, Py_ssize_t j, const Sides* sides, int dim
) noexcept nogil:
    cdef Vec d = minus(load(points, j, dim), load(points, i, dim))
    if sides.length[0] == INFINITY:
        return d
    return vec(shortest(d.x, sides.length[0]), shortest(d.y, sides.length[1]), shortest(d.z, sides.length[2]))


def offsets(
    const edge_t[::1] indptr, const bird_t[::1] indices, const double[:, ::1] points, box, double[:, ::1] out
):
    cdef Sides sides = sides_of(box)
    cdef int dim = points.shape[1]
    cdef Py_ssize_t i
    cdef edge_t e
    with nogil:
        for i in range(points.shape[0]):
            for e in range(indptr[i], indptr[i + 1]):
                store(&out[0, 0], e, dim, _offset(&points[0, 0], i, indices[e], &sides, dim))


cdef struct Targets:
    const double* points
    const double* lead  # added to the far end of each link, or NULL
    Sides sides


cdef inline void _add_directions_in(
    Rows rows, const Targets* targets, int dim, Py_ssize_t first, Py_ssize_t last, double* out
) noexcept nogil:
    """Works through the links in batches, so that no loop has a row's unpredictable length."""
    cdef double x[BATCH]
    cdef double y[BATCH]
    cdef double z[BATCH]
    cdef bird_t opens[BATCH]
    cdef bird_t owner[BATCH]
    cdef Py_ssize_t k, count, row = first
    cdef bird_t i = first, j
    cdef edge_t base = rows.start[first], end = rows.start[last]
    cdef Vec d
    for k in range(dim * first, dim * last):
        out[k] = 0
    while base < end:
        count = min(<edge_t>BATCH, end - base)
        for k in range(BATCH):
            opens[k] = 0
        while row < last and rows.start[row] < base + count:
            opens[rows.start[row] - base] = row
            row += 1
        for k in range(count):
            i = max(i, opens[k])
            j = rows.other[base + k]
            d = _offset(targets.points, i, j, &targets.sides, dim)
            if targets.lead:
                d = plus(d, load(targets.lead, j, dim))
            owner[k], x[k], y[k] = i, d.x, d.y
            if dim == 3:
                z[k] = d.z
        for k in range(count):
            d = unit(vec(x[k], y[k], z[k] if dim == 3 else 0.0), dim)
            x[k], y[k] = d.x, d.y
            if dim == 3:
                z[k] = d.z
        for k in range(count):
            d = vec(x[k], y[k], z[k] if dim == 3 else 0.0)
            store(out, owner[k], dim, plus(load(out, owner[k], dim), d))
        base += count


cdef dispatched _add_directions(
    Rows rows, const Targets* targets, int dim, Py_ssize_t first, Py_ssize_t last, double* out
) noexcept nogil:
    if dim == 2:
        _add_directions_in(rows, targets, 2, first, last, out)
    else:
        _add_directions_in(rows, targets, 3, first, last, out)


def add_directions(
    const edge_t[::1] indptr, const bird_t[::1] indices, const double[:, ::1] points, box,
    const double[:, ::1] lead, double[:, ::1] out, int threads
):
    cdef Rows rows = _rows(indptr, indices)
    cdef Targets targets
    cdef Py_ssize_t i, n = out.shape[0]
    targets.points = &points[0, 0]
    targets.lead = NULL if lead is None else &lead[0, 0]
    targets.sides = sides_of(box)
    threads = _team(n, threads)
    for i in prange(0, n, BLOCK, nogil=True, num_threads=threads):
        _add_directions(rows, &targets, out.shape[1], i, min(i + BLOCK, n), &out[0, 0])


def among(
    const edge_t[::1] indptr, const bird_t[::1] indices, const bird_t[::1] groups, edge_t[::1] new_indptr,
    bird_t[::1] new_indices
):
    """Copies the links whose ends share a group that is not negative, and returns their count."""
    cdef Py_ssize_t i
    cdef edge_t e, kept = 0
    cdef bird_t group, j
    with nogil:
        new_indptr[0] = 0
        for i in range(groups.shape[0]):
            group = groups[i]
            if group >= 0:
                for e in range(indptr[i], indptr[i + 1]):
                    j = indices[e]
                    new_indices[kept] = j
                    kept += groups[j] == group
            new_indptr[i + 1] = kept
    return kept
