"""Row-by-row arithmetic on (N, 2) and (N, 3) arrays, where NumPy's short inner loops are slow."""

from flocking._typedefs cimport dispatched


cdef dispatched _normalise(const double* rows, Py_ssize_t n, int dim, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if dim == 2:
        for i in range(n):
            store(out, i, 2, unit(load(rows, i, 2), 2))
    else:
        for i in range(n):
            store(out, i, 3, unit(load(rows, i, 3), 3))


def normalise(const double[:, ::1] rows, double[:, ::1] out):
    _normalise(&rows[0, 0], rows.shape[0], rows.shape[1], &out[0, 0])


cdef dispatched _measure(const double* rows, Py_ssize_t n, int dim, double* out) noexcept nogil:
    cdef Py_ssize_t i
    if dim == 2:
        for i in range(n):
            out[i] = length(load(rows, i, 2), 2)
    else:
        for i in range(n):
            out[i] = length(load(rows, i, 3), 3)


def measure(const double[:, ::1] rows, double[::1] out):
    _measure(&rows[0, 0], rows.shape[0], rows.shape[1], &out[0])


cdef inline void _mix_rows(
    const double* a, const double* b, const double* weights, Py_ssize_t n, int dim, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double weight
    for i in range(n):
        weight = weights[i]
        store(out, i, dim, plus(scaled(load(a, i, dim), 1 - weight), scaled(load(b, i, dim), weight)))


cdef dispatched _mix(
    const double* a, const double* b, const double* weights, bint shared, Py_ssize_t n, int dim, double* out
) noexcept nogil:
    cdef Py_ssize_t k
    cdef double weight = weights[0]
    if shared:
        for k in range(n * dim):
            out[k] = (1 - weight) * a[k] + weight * b[k]
    elif dim == 2:
        _mix_rows(a, b, weights, n, 2, out)
    else:
        _mix_rows(a, b, weights, n, 3, out)


def mix(const double[:, ::1] a, const double[:, ::1] b, const double[::1] weights, double[:, ::1] out):
    """(1 − w)·a + w·b, with one weight for all rows or one for each."""
    _mix(&a[0, 0], &b[0, 0], &weights[0], weights.shape[0] == 1, a.shape[0], a.shape[1], &out[0, 0])


cdef dispatched _stretch(
    const double* rows, const double* factors, Py_ssize_t n, int dim, double* out
) noexcept nogil:
    cdef Py_ssize_t i
    if dim == 2:
        for i in range(n):
            store(out, i, 2, scaled(load(rows, i, 2), factors[i]))
    else:
        for i in range(n):
            store(out, i, 3, scaled(load(rows, i, 3), factors[i]))


def stretch(const double[:, ::1] rows, const double[::1] factors, double[:, ::1] out):
    _stretch(&rows[0, 0], &factors[0], rows.shape[0], rows.shape[1], &out[0, 0])


cdef enum:
    LANES = 24  # a multiple of both dimensions, so that each lane adds up one axis


cdef dispatched _add_lanes(const double* values, Py_ssize_t count, double* lanes) noexcept nogil:
    cdef Py_ssize_t block, k, whole = count // LANES
    cdef double sums[LANES]
    for k in range(LANES):
        sums[k] = 0
    for block in range(whole):
        for k in range(LANES):
            sums[k] += values[LANES * block + k]
    for k in range(LANES):
        lanes[k] = sums[k]
    for k in range(count - LANES * whole):
        lanes[k] += values[LANES * whole + k]


def mean_length(const double[:, ::1] rows):
    """The length of the mean row."""
    cdef int k, dim = rows.shape[1]
    cdef double lanes[LANES]
    cdef Vec total = vec(0, 0, 0)
    _add_lanes(&rows[0, 0], rows.shape[0] * dim, lanes)
    for k in range(LANES // dim):
        total = plus(total, load(lanes, k, dim))
    return length(total, dim) / rows.shape[0]
