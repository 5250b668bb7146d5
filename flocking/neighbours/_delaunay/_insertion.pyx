"""Inserting points into a Delaunay mesh (Bowyer 1981; Watson 1981).

A walk finds a cell whose sphere holds the new point. All such cells form a *cavity*, which is replaced by
one new cell on each of its faces. Which way a test goes cannot be predicted, so the loops add its result
to a counter instead of branching on it.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memset

from flocking._typedefs cimport dispatched
from flocking.neighbours._delaunay._exact cimport conflicts, holds, twin_in, walk
from flocking.neighbours._delaunay._lanes cimport LANES, Columns
from flocking.neighbours._delaunay._mesh cimport DEAD, NO_CELL, Cell, Point, corner, join
from flocking.neighbours._delaunay._spheres cimport Verdicts, circumscribe, probe, spread_point

cdef enum:
    MOST_LABELLED = 64  # walls whose corners can be told apart by a byte
    STRIDE = 4 * MOST_LABELLED + 64  # of `pairs`; not a power of two, whose rows would collide in the cache
    UNLABELLED = 255
    EXACT_EFFORT = 100  # of an exact test, at its worst
    STINT = 4000000  # effort between looks for Ctrl-C


cdef Py_ssize_t scratch_size(Py_ssize_t room, vertex_t ghost) noexcept nogil:
    return (room + 8) * (sizeof(Wall) + 4 * (2 + 12)) + 4 * MOST_LABELLED * STRIDE + ghost + 1


cdef void use_scratch(Inserter* inserter, void* scratch, Py_ssize_t room) noexcept nogil:
    inserter.room = room
    inserter.walls = <Wall*>scratch
    inserter.cavity = <cell_t*>(inserter.walls + room + 8)
    inserter.faces = inserter.cavity + room + 8
    inserter.buckets = inserter.faces + room + 8
    inserter.pairs = <uint8_t*>(inserter.buckets + 12 * (room + 8))
    inserter.label = inserter.pairs + 4 * MOST_LABELLED * STRIDE


cdef inline cell_t _descend(const Mesh* mesh, Inserter* inserter, Columns p, int dim, bint shared) noexcept nogil:
    """A cell that surely conflicts, or NO_CELL. A point's power falls towards the cell that holds it."""
    cdef Cell* cells = mesh.cells
    cdef cell_t c = inserter.last
    cdef double least, before = INFINITY
    cdef Verdicts verdicts
    cdef unsigned k, best
    while True:
        verdicts = probe(cells, &cells[c], p, dim)
        best, least = 0, verdicts.power[0]
        for k in range(1, dim + 1):
            best += (k - best) * (verdicts.power[k] < least)
            least = min(verdicts.power[k], least)
        c = cells[c].across[best] >> 2
        if least >= before or verdicts.doubtful >> best & 1:
            return NO_CELL
        if shared and not holds(inserter.land, &cells[c], mesh.ghost, dim):
            return NO_CELL
        if least < 0:
            return c
        inserter.last, before = c, least
        inserter.effort += 4


cdef inline unsigned _conflicts_around(
    const Mesh* mesh, Inserter* inserter, Cell* cells, cell_t c, vertex_t v, Columns p, int dim
) noexcept nogil:
    cdef Verdicts verdicts = probe(cells, &cells[c], p, dim)
    cdef cell_t other
    cdef unsigned k, inside = verdicts.inside
    if verdicts.doubtful:
        inside &= ~verdicts.doubtful
        for k in range(dim + 1):
            if verdicts.doubtful >> k & 1:
                other = cells[c].across[k] >> 2
                if mesh.doomed[other] or conflicts(mesh, other, v):
                    inside |= 1u << k
                inserter.effort += EXACT_EFFORT
    return inside


cdef inline Outcome _dig(
    const Mesh* mesh, Inserter* inserter, cell_t first, vertex_t v, Columns p, int dim, bint shared
) noexcept nogil:
    """Lists the cavity's cells and faces, breadth first."""
    cdef Cell* cells = mesh.cells
    cdef uint8_t* doomed = mesh.doomed
    cdef cell_t* cavity = inserter.cavity
    cdef face_t* faces = inserter.faces
    cdef size_t head = 0, dug = 1, walled = 0, room = inserter.room, hit
    cdef Outcome outcome = DONE
    cdef cell_t c, other
    cdef unsigned k, inside
    cavity[0], doomed[first] = first, True
    while head < dug:
        c = cavity[head]
        head += 1
        if (dug | walled) >= room:
            outcome = NEEDS_SCRATCH
            break
        if shared and not holds(inserter.land, &cells[c], mesh.ghost, dim):
            outcome = BLOCKED
            break
        inside = _conflicts_around(mesh, inserter, cells, c, v, p, dim)
        for k in range(dim + 1):
            other, hit = cells[c].across[k] >> 2, inside >> k & 1
            cavity[dug], faces[walled] = other, 4 * c + k
            dug += hit - doomed[other]
            walled += 1 - hit
            doomed[other] = hit
    inserter.dug, inserter.walled = dug, walled
    inserter.effort += 4 * dug
    return outcome


cdef inline bint _claim_cells(Cell* cells, Inserter* inserter) noexcept nogil:
    """Makes the list of the cavity's cells as long as that of its faces, if there are cells enough."""
    cdef cell_t* cavity = inserter.cavity
    cdef Py_ssize_t k, count = inserter.dug, wanted = inserter.walled
    if wanted - count > <Py_ssize_t>(inserter.limit - inserter.fresh):
        return False
    while inserter.spare != NO_CELL and count < wanted:
        cavity[count] = inserter.spare
        inserter.spare = cells[inserter.spare].across[0]
        count += 1
    cdef cell_t fresh = inserter.fresh
    if count <= wanted:
        inserter.fresh += wanted - count
    while count < wanted:
        # Eight at a time, for a loop that is nearly always run once.
        for k in range(8):
            cavity[count + k] = fresh + k
        count, fresh = count + 8, fresh + 8
    return True


cdef inline void _read_walls(const Mesh* mesh, Inserter* inserter, int dim) noexcept nogil:
    """Copies the faces out of the doomed cells. Each vertex is labelled by the last corner that it is."""
    cdef const Cell* cells = mesh.cells
    cdef const face_t* faces = inserter.faces
    cdef Wall* walls = inserter.walls
    cdef uint8_t* label = inserter.label
    cdef const Cell* cell
    cdef Py_ssize_t j
    cdef unsigned k, turn
    cdef vertex_t v
    label[mesh.ghost] = UNLABELLED
    for j in range(inserter.walled):
        cell, k = &cells[faces[j] >> 2], faces[j] & 3
        walls[j].outside = cell.across[k]
        for turn in range(dim):
            v = cell.vertex[corner(k, turn + 1, dim)]
            walls[j].vertex[turn] = v
            if dim == 3 or turn == 0:
                label[v] = <uint8_t>(4 * j + turn)


cdef inline void _raise_cells(const Mesh* mesh, Inserter* inserter, vertex_t v, int dim) noexcept nogil:
    """Puts a cell on each wall, and notes in `pairs` which face stands on each directed edge of a wall."""
    cdef Cell* cells = mesh.cells
    cdef uint8_t* doomed = mesh.doomed
    cdef const cell_t* new = inserter.cavity
    cdef const uint8_t* label = inserter.label
    cdef uint8_t* pairs = inserter.pairs
    cdef const Wall* walls = inserter.walls
    cdef size_t j, a, b, c
    cdef Wall wall
    cdef Cell* cell
    cdef cell_t index
    for j in range(<size_t>inserter.walled):
        wall, index = walls[j], new[j]
        cell = &cells[index]
        cell.vertex[0], cell.vertex[1], cell.vertex[2] = v, wall.vertex[0], wall.vertex[1]
        cell.vertex[3] = wall.vertex[2] if dim == 3 else v
        join(cells, 4 * index, wall.outside)
        doomed[index] = False
        if dim == 3:
            a, b, c = label[wall.vertex[0]], label[wall.vertex[1]], label[wall.vertex[2]]
            pairs[STRIDE * b + c] = <uint8_t>(4 * j + 1)
            pairs[STRIDE * c + a] = <uint8_t>(4 * j + 2)
            pairs[STRIDE * a + b] = <uint8_t>(4 * j + 3)


cdef inline void _join_by_labels(Cell* cells, Inserter* inserter, int dim) noexcept nogil:
    """Joins the new cells: each meets the one whose wall has the same edge the other way round."""
    cdef const cell_t* new = inserter.cavity
    cdef const uint8_t* label = inserter.label
    cdef const uint8_t* pairs = inserter.pairs
    cdef const Wall* walls = inserter.walls
    cdef size_t j, a, b, c
    cdef Cell* cell
    for j in range(<size_t>inserter.walled):
        b = label[walls[j].vertex[1]]
        if dim == 2:
            join(cells, 4 * new[j] + 1, 4 * new[b >> 2] + 2)
            continue
        a, c, cell = label[walls[j].vertex[0]], label[walls[j].vertex[2]], &cells[new[j]]
        a, b, c = pairs[STRIDE * c + b], pairs[STRIDE * a + c], pairs[STRIDE * b + a]
        cell.across[1] = 4 * new[a >> 2] + (a & 3)
        cell.across[2] = 4 * new[b >> 2] + (b & 3)
        cell.across[3] = 4 * new[c >> 2] + (c & 3)


cdef inline uint64_t _rim(Cell* cells, face_t face, int dim) noexcept nogil:
    """The vertices of a new cell's face other than the new one, as a key."""
    cdef const vertex_t* vertex = cells[face >> 2].vertex
    cdef unsigned k = face & 3
    cdef uint64_t a = vertex[k % dim + 1], b = vertex[(k + 1) % 3 + 1] if dim == 3 else 0
    return min(a, b) << 32 | max(a, b)


cdef inline void _join_by_hashing(Cell* cells, Inserter* inserter, int dim) noexcept nogil:
    """The same for a cavity of any size."""
    cdef uint32_t* buckets = inserter.buckets
    cdef uint64_t key, slot, size = 12 * inserter.walled
    cdef Py_ssize_t j
    cdef face_t face
    memset(buckets, 0, size * sizeof(uint32_t))
    for j in range(inserter.walled):
        for face in range(4 * inserter.cavity[j] + 1, 4 * inserter.cavity[j] + 1 + dim):
            key = _rim(cells, face, dim)
            slot = (key * 0x9E3779B97F4A7C15ULL >> 32) * size >> 32
            while buckets[slot] and _rim(cells, buckets[slot], dim) != key:
                slot = slot + 1 if slot + 1 < size else 0
            if buckets[slot]:
                join(cells, face, buckets[slot])
            buckets[slot] = face


cdef inline void _fill(const Mesh* mesh, Inserter* inserter, vertex_t v, Columns p, int dim) noexcept nogil:
    cdef Cell* cells = mesh.cells
    cdef Point* points = mesh.points
    cdef cell_t* new = inserter.cavity
    cdef Py_ssize_t j, count = inserter.walled
    _read_walls(mesh, inserter, dim)
    _raise_cells(mesh, inserter, v, dim)
    if count <= MOST_LABELLED:
        _join_by_labels(cells, inserter, dim)
    else:
        _join_by_hashing(cells, inserter, dim)
    for j in range(count, inserter.dug):
        cells[new[j]].vertex[0], cells[new[j]].across[0], mesh.doomed[new[j]] = DEAD, inserter.spare, False
        inserter.spare = new[j]
    inserter.last = new[count - 1]
    for j in range(LANES - 1):
        new[count + j] = inserter.last
    if inserter.label[mesh.ghost] == UNLABELLED:
        for j in range((count + LANES - 1) // LANES):
            circumscribe(cells, points, new + LANES * j, p, dim, False)
    else:
        for j in range((count + LANES - 1) // LANES):
            circumscribe(cells, points, new + LANES * j, p, dim, True)


cdef inline Outcome _insert(const Mesh* mesh, Inserter* inserter, vertex_t v, int dim) noexcept nogil:
    """Changes the mesh only if the outcome is DONE."""
    cdef bint shared = inserter.land.count < mesh.ghost
    cdef Columns p = spread_point(&mesh.points[v])
    cdef cell_t first = _descend(mesh, inserter, p, dim, shared)
    cdef Py_ssize_t j, steps = 0
    cdef vertex_t twin
    if first == NO_CELL:
        first = walk(mesh, inserter.last, v, inserter.land, &steps)
        inserter.effort += EXACT_EFFORT * steps
        if first == NO_CELL:
            return BLOCKED
        twin = twin_in(mesh, first, v)
        if twin >= 0:
            inserter.twin[v], inserter.last = twin, first
            inserter.twins += 1
            return DONE
    cdef Outcome outcome = _dig(mesh, inserter, first, v, p, dim, shared)
    if outcome == DONE and not _claim_cells(mesh.cells, inserter):
        outcome = NEEDS_CELLS
    if outcome == DONE:
        _fill(mesh, inserter, v, p, dim)
    else:
        inserter.last = first
        for j in range(inserter.dug):
            mesh.doomed[inserter.cavity[j]] = False
    return outcome


cdef inline Outcome _insert_queue(const Mesh* mesh, Inserter* inserter, int dim) noexcept nogil:
    cdef Outcome outcome
    inserter.effort = 0
    while inserter.done < inserter.count:
        if inserter.effort > STINT:
            return TIRED
        outcome = _insert(mesh, inserter, inserter.queue[inserter.done], dim)
        if outcome == BLOCKED:
            inserter.queue[inserter.blocked] = inserter.queue[inserter.done]
            inserter.blocked += 1
        elif outcome != DONE:
            return outcome
        inserter.done += 1
    return DONE


cdef dispatched _insert_queue_2d(const Mesh* mesh, Inserter* inserter) noexcept nogil:
    inserter.outcome = _insert_queue(mesh, inserter, 2)


cdef dispatched _insert_queue_3d(const Mesh* mesh, Inserter* inserter) noexcept nogil:
    inserter.outcome = _insert_queue(mesh, inserter, 3)


cdef void insert_queue(const Mesh* mesh, Inserter* inserter) noexcept nogil:
    if mesh.dim == 2:
        _insert_queue_2d(mesh, inserter)
    else:
        _insert_queue_3d(mesh, inserter)
