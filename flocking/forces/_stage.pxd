# What the integrator tells the bundled forces beyond `Birds`.
# It also lets them read two doubles past the end of the positions.

from libc.stdint cimport uint64_t

from flocking.forces._compiled cimport Birds


cdef struct Stage:
    Birds birds  # first, so that a pointer to it also points to the stage
    uint64_t seed, step
    int index  # 0 at the start of a step, 1 at its middle
    double span  # the time over which this evaluation will act


cdef inline const Stage* stage_of(const Birds* birds) noexcept nogil:
    return <const Stage*>birds
