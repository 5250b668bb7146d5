# Sorting each column of a table, with no branch that depends on the data.
#
# It is the bitonic sort of Batcher (1968), taken sixteen rows at a time so that they stay in registers
# through several layers. Where those rows are two sorted halves, his shorter odd-even merge does the same.

from flocking.vision._angles cimport greater, lesser

cdef enum:
    COLUMNS = 8  # one in each lane of a vector
    HELD = 16  # rows
    MOST_ROWS = 256


# The recursion is written out, since only straight code keeps `held` in registers.

cdef inline void _order(double* held, int gap) noexcept nogil:
    held[0], held[gap] = lesser(held[0], held[gap]), greater(held[0], held[gap])


cdef inline void _merge_4(double* held, int step) noexcept nogil:
    _order(held, 2 * step)
    _order(held + step, 2 * step)
    _order(held + step, step)


cdef inline void _merge_8(double* held, int step) noexcept nogil:
    _merge_4(held, 2 * step)
    _merge_4(held + step, 2 * step)
    _order(held + step, step)
    _order(held + 3 * step, step)
    _order(held + 5 * step, step)


cdef inline void _merge_16(double* held) noexcept nogil:
    cdef int k
    _merge_8(held, 2)
    _merge_8(held + 1, 2)
    for k in range(7):
        _order(held + 2 * k + 1, 1)


cdef inline void _sort_8(double* held) noexcept nogil:
    _clean(held, 8, 1)
    _merge_4(held, 1)
    _merge_4(held + 4, 1)
    _merge_8(held, 1)


cdef inline void _clean(double* held, int count, int gap) noexcept nogil:
    """Orders the two halves of every 2·`gap` values, each with its fellow."""
    cdef int k
    for k in range(count // 2):
        _order(held + k + (k & -gap), gap)


cdef enum Task:
    SORT
    MERGE  # two sorted halves
    CLEAN  # every `size` values, which rise and then fall or the reverse


cdef inline void _work(double* low, double* high, int stride, Task task, int size) noexcept nogil:
    """Does the task on eight rows from `low` and eight from `high`, `stride` rows apart."""
    cdef double held[HELD]
    cdef Py_ssize_t column, k
    for column in range(COLUMNS):
        for k in range(HELD // 2):
            held[k] = low[k * stride * COLUMNS + column]
            held[HELD // 2 + k] = high[k * stride * COLUMNS + column]
        if task == SORT:
            _sort_8(held)
            _sort_8(held + 8)
        if task == CLEAN:
            if size > 8:
                _clean(held, HELD, 8)
            if size > 4:
                _clean(held, HELD, 4)
            if size > 2:
                _clean(held, HELD, 2)
            _clean(held, HELD, 1)
        else:
            _merge_16(held)
        for k in range(HELD // 2):
            low[k * stride * COLUMNS + column] = held[k]
            high[k * stride * COLUMNS + column] = held[HELD // 2 + k]


cdef inline void _work_through(double* table, Py_ssize_t rows, Task task, int size) noexcept nogil:
    cdef Py_ssize_t k
    for k in range((rows + HELD - 1) // HELD):
        _work(table + k * HELD * COLUMNS, table + (k * HELD + HELD // 2) * COLUMNS, 1, task, size)


cdef inline void _merge_runs(double* table, Py_ssize_t rows, int run) noexcept nogil:
    """Makes sorted runs of `run` rows twice as long."""
    cdef int k, stride = 2 * run // HELD
    cdef Py_ssize_t first = 0
    while first + run < rows:
        for k in range(stride):
            _work(
                table + (first + k) * COLUMNS, table + (first + run + stride - 1 - k) * COLUMNS, stride,
                MERGE, HELD,
            )
        first += 2 * run
    _work_through(table, min(first, rows), CLEAN, stride)


cdef inline Py_ssize_t rows_needed(Py_ssize_t rows) noexcept nogil:
    cdef Py_ssize_t needed = HELD
    while needed < rows:
        needed *= 2
    return needed


cdef inline void sort_columns(double* table, Py_ssize_t rows) noexcept nogil:
    """The table goes on to `rows_needed`, with infinities. They stay where they are."""
    _work_through(table, rows, SORT, HELD)
    # Spelled out, so that each is compiled for its stride.
    _merge_runs(table, rows, 16)
    _merge_runs(table, rows, 32)
    _merge_runs(table, rows, 64)
    _merge_runs(table, rows, 128)
