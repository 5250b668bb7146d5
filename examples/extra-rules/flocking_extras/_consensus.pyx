# cython: language_level=3, cdivision=True
"""dv_i/dt = Σ_j strength·(v_j − v_i)/(core² + r_ij²)^decay, over all pairs."""

from libc.math cimport pow

from flocking.forces cimport Birds, CompiledForce, offset


cdef class Consensus(CompiledForce):
    cdef double strength, core, decay

    def __init__(self, double strength, double core, double decay):
        self.strength, self.core, self.decay = strength, core, decay

    cdef int add(self, const Birds* birds, double* accelerations) except -1 nogil:
        cdef Py_ssize_t i, j
        cdef int axis, dim = birds.dim
        cdef double squared, influence, pull
        for i in range(birds.n):
            for j in range(i):
                squared = self.core * self.core
                for axis in range(dim):
                    squared += offset(birds, i, j, axis) * offset(birds, i, j, axis)
                influence = self.strength * pow(squared, -self.decay)
                for axis in range(dim):
                    pull = influence * (birds.velocities[dim * j + axis] - birds.velocities[dim * i + axis])
                    accelerations[dim * i + axis] += pull
                    accelerations[dim * j + axis] -= pull
        return 0
