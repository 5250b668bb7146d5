cdef struct Entry:
    double key
    Py_ssize_t item


cdef struct Sorter:
    Entry* entries  # what is to be sorted
    Entry* spare  # as many again
    int* counts  # one more than the entries


cdef void sort_entries(Sorter sorter, Py_ssize_t count) noexcept nogil
