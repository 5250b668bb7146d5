# A triangulation in flat arrays. A *cell* is a triangle or a tetrahedron of positive orientation. Its
# face k lies opposite its vertex k. One *ghost* vertex, joined to every face of the hull, closes the mesh.

from libc.stdint cimport int32_t, uint8_t, uint32_t

from flocking._typedefs cimport bird_t

ctypedef int32_t vertex_t  # a point's place along the space-filling curve
ctypedef uint32_t cell_t
ctypedef uint32_t face_t  # 4·cell + k

cdef enum:
    DEAD = -1  # vertex 0 of a cell that is not in the mesh
    NO_CELL = 0x3FFFFFFF


cdef struct Cell:  # one cache line
    double sphere[4]  # see _spheres.pxd
    vertex_t vertex[4]  # a triangle repeats one of its vertices in the last place
    face_t across[4]  # each face as the neighbouring cell knows it


cdef struct Point:
    double x[4]  # coordinates, moved and scaled exactly to within a unit cube; then 1, or 0 for the ghost


cdef struct Mesh:
    int dim
    vertex_t ghost  # also the number of points
    const double* given  # the caller's coordinates, by bird
    bird_t* bird  # by vertex
    Point* points  # by vertex
    Cell* cells
    uint8_t* doomed  # by cell: whether it is in the cavity being dug
    Py_ssize_t size  # cells, the dead included


cdef class Buffer:
    cdef object array
    cdef char* start
    cdef Py_ssize_t size

    cdef void* reserve(self, Py_ssize_t size, Py_ssize_t keep=*) except NULL


cdef class Triangulation:
    cdef Mesh mesh
    cdef const double[:, ::1] given
    cdef Buffer birds, points, cells, doomed

    cdef int start(self, const double[:, ::1] given) except -1
    cdef int move(self, const double[:, ::1] given) except -1
    cdef Py_ssize_t add_cells(self, Py_ssize_t count) except -1


cdef inline const double* position(const Mesh* mesh, vertex_t v) noexcept nogil:
    return mesh.given + <Py_ssize_t>mesh.dim * mesh.bird[v]


cdef inline bint is_ghost(const Cell* cell, vertex_t ghost) noexcept nogil:
    return max(max(cell.vertex[0], cell.vertex[1]), max(cell.vertex[2], cell.vertex[3])) == ghost


cdef inline int slot_of(const Cell* cell, vertex_t v) noexcept nogil:
    """The place of `v`, which must be a vertex of the cell."""
    return 0 if cell.vertex[0] == v else 1 if cell.vertex[1] == v else 2 if cell.vertex[2] == v else 3


cdef inline unsigned corner(unsigned k, unsigned turn, int dim) noexcept nogil:
    """For turn = 1..dim, the places of the vertices of face k. After k, they keep the cell's orientation."""
    return k ^ turn if dim == 3 else (0x924 >> 2 * (k + turn)) & 3


cdef inline void join(Cell* cells, face_t a, face_t b) noexcept nogil:
    cells[a >> 2].across[a & 3] = b
    cells[b >> 2].across[b & 3] = a
