from flocking.neighbours._delaunay._mesh cimport Cell, Mesh, cell_t, vertex_t


cdef struct Territory:
    # The vertices first, first + 1, ... of one thread, counted round the end of the curve.
    vertex_t first, count


cdef inline bint holds(Territory land, const Cell* cell, vertex_t ghost, int dim) noexcept nogil:
    """Whether a thread may destroy the cell. If so, no other thread touches the cell's neighbours."""
    cdef bint inside = True
    cdef vertex_t v, place
    cdef int k
    for k in range(4):
        v = cell.vertex[k]
        place = v - land.first + (ghost if v < land.first else 0)
        # Two threads could meet at a ghost triangle, with one vertex each.
        inside &= (dim == 3 or land.count == ghost) if v == ghost else place < land.count
    return inside


# The orientation of a cell with `v` in the place `slot`. The other places must not hold the ghost.
cdef int side_of_face(const Mesh* mesh, const Cell* cell, int slot, vertex_t v) noexcept nogil

# Whether `v` is inside the cell's sphere, ties broken. For a ghost cell that is the far side of the hull.
cdef bint conflicts(const Mesh* mesh, cell_t c, vertex_t v) noexcept nogil

# A cell that holds `v`, or a ghost cell that faces it; NO_CELL if the way there leaves `land`.
cdef cell_t walk(const Mesh* mesh, cell_t c, vertex_t v, Territory land, Py_ssize_t* steps) noexcept nogil

# The vertex of the cell that lies where `v` does, or −1.
cdef vertex_t twin_in(const Mesh* mesh, cell_t c, vertex_t v) noexcept nogil
