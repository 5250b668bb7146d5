# LANES doubles at a time. Cython takes `lanes` for a double, so the arithmetic operators work on it.

cdef extern from "flocking/neighbours/_delaunay/_lanes.h" nogil:
    enum:
        LANES  # 4 or 1

    ctypedef double lanes

    ctypedef struct Columns:
        lanes x, y, z, w

    lanes spread(double a)
    double lane(lanes a, int k)
    lanes magnitude(lanes a)
    lanes if_below(lanes a, lanes b, lanes yes, lanes no)
    unsigned signs(lanes a)  # bit k is the sign bit of lane k
    Columns gather(double** rows)  # lane k comes from the four doubles at rows[k]
    void scatter(double** rows, Columns columns)
