# What the two searches share. Each serves a few nearby birds at once, one in each lane of a vector.

from libc.math cimport fabs

cdef enum:
    LANES = 8


cdef inline double apart(double offset, double side) noexcept nogil:
    """The size of `shortest(offset, side)`, in fewer instructions."""
    return min(fabs(offset), side - fabs(offset))
