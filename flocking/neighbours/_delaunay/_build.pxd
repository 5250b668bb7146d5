from flocking.neighbours._delaunay._insertion cimport Inserter
from flocking.neighbours._delaunay._mesh cimport Buffer, Mesh, Triangulation, vertex_t


cdef class Builder:
    cdef Triangulation triangulation
    cdef Mesh* mesh
    cdef Buffer queue_memory, twin_memory, team_memory
    cdef list scratch
    cdef vertex_t* queue
    cdef vertex_t* twin
    cdef Inserter* team
    cdef int threads

    cdef int prepare(self, int threads) except -1
    cdef int insert_alone(self, Py_ssize_t count) except -1
    cdef void finish(self) noexcept
    cdef Py_ssize_t count_twins(self) noexcept

    cdef int _give_scratch(self, int t, Py_ssize_t room) except -1
    cdef int _give_cells(self, Inserter* inserter) except -1
    cdef int _insert_rounds(self, const vertex_t* simplex) except -1
    cdef Py_ssize_t _insert_together(self, Py_ssize_t count, int threads, int attempt) except -1
    cdef int _run(self, int threads) except -1
