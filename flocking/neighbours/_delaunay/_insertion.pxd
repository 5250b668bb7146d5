from libc.stdint cimport uint8_t, uint32_t

from flocking.neighbours._delaunay._exact cimport Territory
from flocking.neighbours._delaunay._mesh cimport Mesh, cell_t, face_t, vertex_t

cdef enum Outcome:
    DONE
    BLOCKED  # by the edge of the territory
    TIRED  # time to look for Ctrl-C
    NEEDS_CELLS
    NEEDS_SCRATCH


cdef struct Wall:
    # A face of the cavity.
    vertex_t vertex[3]
    face_t outside


cdef struct Inserter:
    # What one thread needs to insert vertices.
    Territory land
    vertex_t* queue  # the vertices to insert; those that were blocked gather at its start
    Py_ssize_t count, done, blocked
    vertex_t* twin  # by vertex, shared: the vertex that was already in the same place
    Py_ssize_t twins
    Outcome outcome
    Py_ssize_t effort  # in conflict tests, roughly

    cell_t last  # where the next walk starts
    cell_t fresh, limit  # its own unused cells
    cell_t spare  # the head of a list of dead cells, linked through `across[0]`

    Py_ssize_t room  # the most cells and the most faces that a cavity may have
    Py_ssize_t dug, walled  # the numbers that this one has
    cell_t* cavity  # then the new cells
    face_t* faces
    Wall* walls
    uint32_t* buckets
    uint8_t* label  # by vertex
    uint8_t* pairs  # by two labels

    char padding[64]  # keeps the next thread's off this cache line


# The bytes of scratch that `use_scratch` shares out.
cdef Py_ssize_t scratch_size(Py_ssize_t room, vertex_t ghost) noexcept nogil
cdef void use_scratch(Inserter* inserter, void* scratch, Py_ssize_t room) noexcept nogil

# Works through the queue until it is done or `outcome` says what is wanted. Then it can be called again.
cdef void insert_queue(const Mesh* mesh, Inserter* inserter) noexcept nogil
