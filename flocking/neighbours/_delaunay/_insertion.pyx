"""Inserting points into a Delaunay mesh (Bowyer 1981; Watson 1981).

A walk finds a cell whose sphere holds the new point. All such cells form a *cavity*, which is replaced by
one new cell on each of its faces. Which way a test goes cannot be predicted, so the loops add its result
to a counter instead of branching on it.
"""

from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from flocking._typedefs cimport dispatched
from flocking.neighbours._delaunay._exact cimport conflicts, holds, twin_in, walk
from flocking.neighbours._delaunay._lanes cimport LANES, Columns, pick_four, shift_four
from flocking.neighbours._delaunay._mesh cimport CELL, NO_CELL, Cell, Point, across, apex, at, cell_of, join, turned
from flocking.neighbours._delaunay._spheres cimport (
    Cofactors, Verdicts, cache_spheres, find_cofactors, probe, spread_point,
)

cdef enum:
    LABELS = 80  # the most for a cavity; not a power of two, so that rows of the table spread over the cache
    UNLABELLED = 255
    BATCH = 16  # groups of new cells whose spheres are found together
    SLACK = 64  # entries after the end of a list that may be written
    EXACT_EFFORT = 100  # of an exact test, at its worst
    STINT = 4000000  # effort between looks for Ctrl-C

# For each mask of four bits, the places of those that are set, and their number.
cdef uint32_t PLACES[16][4]
cdef size_t COUNTS[16]
for _mask in range(16):
    PLACES[_mask] = sorted(range(4), key=lambda k: not _mask >> k & 1)
    COUNTS[_mask] = _mask.bit_count()

cdef uint32_t[4][4] TURNS = [[0, 1, 2, 3], [1, 0, 3, 2], [2, 3, 0, 1], [3, 2, 1, 0]]


cdef inline Py_ssize_t _table_size(Py_ssize_t room) noexcept nogil:
    return max(LABELS * LABELS, 12 * (room + SLACK))


cdef Py_ssize_t scratch_size(Py_ssize_t room, vertex_t ghost) noexcept nogil:
    return sizeof(uint32_t) * (4 * (room + SLACK) + _table_size(room)) + ghost + 1


cdef void use_scratch(Inserter* inserter, void* scratch, Py_ssize_t room) noexcept nogil:
    inserter.room = room
    inserter.spare = <cell_t*>scratch
    inserter.cavity = inserter.spare + room + SLACK
    inserter.walls = inserter.cavity + room + SLACK
    inserter.hits = inserter.walls + room + SLACK
    inserter.table = inserter.hits + room + SLACK
    inserter.label = <uint8_t*>(inserter.table + _table_size(room))


cdef inline cell_t _descend(
    const Mesh* mesh, Inserter* inserter, Columns p, int dim, bint shared
) noexcept nogil:
    """A cell that surely conflicts, or NO_CELL. A point's power falls towards the cell that holds it."""
    cdef Cell* cells = mesh.cells
    cdef size_t c = inserter.last
    cdef double least, before = INFINITY
    cdef Verdicts verdicts
    cdef unsigned k, best
    while True:
        verdicts = probe(cells, at(cells, c), p, dim)
        best, least = 0, verdicts.power[0]
        for k in range(1, dim + 1):
            best = max(best, k * (verdicts.power[k] < least))
            least = min(verdicts.power[k], least)
        c = cell_of(across(cells, c + best))
        if least >= before or verdicts.doubtful >> best & 1:
            return NO_CELL
        if shared and not holds(inserter.land, at(cells, c), mesh.ghost, dim):
            return NO_CELL
        if verdicts.inside:
            return c
        inserter.last, before = c, least
        inserter.effort += 4


cdef inline bint _test_neighbours(
    const Mesh* mesh, Inserter* inserter, size_t first, size_t last, vertex_t v, Columns p, int dim, bint shared
) noexcept nogil:
    """For a run of the cavity's cells. Returns whether they are all in the territory."""
    cdef Cell* cells = mesh.cells
    cdef const face_t* cavity = inserter.cavity
    cdef uint32_t* hits = inserter.hits
    cdef Verdicts verdicts
    cdef size_t i, c
    for i in range(first, last):
        c = cell_of(cavity[i])
        if shared and not holds(inserter.land, at(cells, c), mesh.ghost, dim):
            return False
        verdicts = probe(cells, at(cells, c), p, dim)
        hits[i] = verdicts.inside
        if verdicts.doubtful:
            hits[i] = verdicts.inside & ~verdicts.doubtful | _ask(mesh, inserter, c, v, verdicts.doubtful)
    return True


cdef inline void _spread(const Mesh* mesh, Inserter* inserter, size_t first, size_t last, int dim) noexcept nogil:
    """Adds a run's neighbours to the cavity or the walls. Each cell brings at most one vertex to label."""
    cdef Cell* cells = mesh.cells
    cdef uint32_t* seen = mesh.seen
    cdef const uint32_t* hits = inserter.hits
    cdef face_t* cavity = inserter.cavity
    cdef face_t* walls = inserter.walls + inserter.walled
    cdef uint8_t* label = inserter.label
    cdef size_t i, c, k, number, unseen, outside, dug = last
    cdef uint32_t now = inserter.clock
    for i in range(first, last):
        c, unseen = cell_of(cavity[i]), 0
        label[apex(cells, cavity[i])] = <uint8_t>(i + dim)
        for k in range(dim + 1):
            number = across(cells, c + dim - k) // CELL
            unseen += unseen + (seen[number] < now)
            seen[number] = now
        unseen, outside = unseen & hits[i], ~hits[i] & ((2 << dim) - 1)
        pick_four(cavity + dug, at(cells, c).across, PLACES[unseen])
        shift_four(walls, PLACES[outside], c)
        dug += COUNTS[unseen]
        walls += COUNTS[outside]
    inserter.dug, inserter.walled = dug, walls - inserter.walls


cdef inline Outcome _dig(
    const Mesh* mesh, Inserter* inserter, cell_t start, vertex_t v, Columns p, int dim, bint shared
) noexcept nogil:
    """Lists the cavity's cells and walls, a layer at a time so that the tests of a layer can overlap."""
    cdef size_t k, last, first = 0
    inserter.clock += 1
    mesh.seen[start // CELL], inserter.cavity[0], inserter.dug, inserter.walled = inserter.clock, start, 1, 0
    inserter.label[mesh.ghost] = UNLABELLED
    for k in range(dim):
        inserter.label[apex(mesh.cells, start + 1 + k)] = k
    while first < <size_t>inserter.dug:
        last = inserter.dug
        if max(last, <size_t>inserter.walled) + 4 * (last - first) > <size_t>inserter.room:
            return NEEDS_SCRATCH
        if not _test_neighbours(mesh, inserter, first, last, v, p, dim, shared):
            return BLOCKED
        _spread(mesh, inserter, first, last, dim)
        first = last
    inserter.effort += 4 * first
    return DONE


cdef inline size_t _ask(const Mesh* mesh, Inserter* inserter, size_t c, vertex_t v, size_t which) noexcept nogil:
    """The exact verdicts on some of a cell's neighbours."""
    cdef size_t k, inside = 0
    for k in range(<size_t>mesh.dim + 1):
        if which >> k & 1:
            inside |= <size_t>conflicts(mesh, cell_of(across(mesh.cells, c + k)), v) << k
            inserter.effort += EXACT_EFFORT
    return inside


cdef inline Outcome _stock_cells(Inserter* inserter) noexcept nogil:
    """Sees that there is a spare cell for each wall, and room to keep the cavity's afterwards."""
    cdef Py_ssize_t k
    cdef cell_t* top
    cdef cell_t fresh
    while inserter.spares < inserter.walled:
        if inserter.fresh + SLACK // 2 > inserter.limit:
            return NEEDS_CELLS
        top, fresh = inserter.spare + inserter.spares, CELL * inserter.fresh
        for k in range(SLACK // 2):
            top[k] = fresh + CELL * k
        inserter.spares += SLACK // 2
        inserter.fresh += SLACK // 2
    return DONE if inserter.spares + inserter.dug < inserter.room else NEEDS_SCRATCH


cdef inline void _raise_cells(
    Cell* cells, Inserter* inserter, const cell_t* new, vertex_t v, int dim, bint labelled
) noexcept nogil:
    """Puts a cell on each wall, and notes in the table which new face stands on each directed edge."""
    cdef const face_t* walls = inserter.walls
    cdef const uint8_t* label = inserter.label
    cdef face_t* table = inserter.table
    cdef size_t j, wall, cell, a, b, c
    for j in range(<size_t>inserter.walled):
        wall, cell = walls[j], new[j]
        a, b = apex(cells, turned(wall, 1, dim)), apex(cells, turned(wall, 2, dim))
        c = apex(cells, turned(wall, 3, dim)) if dim == 3 else v
        if dim == 3:
            pick_four(<uint32_t*>at(cells, cell).vertex, <uint32_t*>at(cells, cell_of(wall)).vertex, TURNS[wall & 3])
            at(cells, cell).vertex[0] = v
        else:
            at(cells, cell).vertex = [v, a, b, v]
        join(cells, cell, across(cells, wall))
        if labelled:
            a, b, c = label[a], label[b], label[c]
            if dim == 2:
                table[a] = cell + 2
            else:
                table[LABELS * b + c] = cell + 1
                table[LABELS * c + a] = cell + 2
                table[LABELS * a + b] = cell + 3


cdef inline void _join_by_labels(Cell* cells, Inserter* inserter, const cell_t* new, int dim) noexcept nogil:
    """Joins the new cells: each meets the one whose wall has the same edge the other way round."""
    cdef const uint8_t* label = inserter.label
    cdef const face_t* table = inserter.table
    cdef size_t j, a, b, c
    cdef Cell* cell
    for j in range(<size_t>inserter.walled):
        cell = at(cells, new[j])
        a, b, c = label[cell.vertex[1]], label[cell.vertex[2]], label[cell.vertex[3]]
        if dim == 2:
            join(cells, <size_t>new[j] + 1, table[b])
        else:
            cell.across[1] = table[LABELS * c + b]
            cell.across[2] = table[LABELS * a + c]
            cell.across[3] = table[LABELS * b + a]


cdef inline uint64_t _rim(Cell* cells, face_t face, int dim) noexcept nogil:
    """The vertices of a new cell's face other than the new one, as a key."""
    cdef const vertex_t* vertex = at(cells, cell_of(face)).vertex
    cdef unsigned k = face & 3
    cdef uint64_t a = vertex[k % dim + 1], b = vertex[(k + 1) % 3 + 1] if dim == 3 else 0
    return min(a, b) << 32 | max(a, b)


cdef inline void _join_by_hashing(Cell* cells, Inserter* inserter, const cell_t* new, int dim) noexcept nogil:
    """The same for a cavity of any size."""
    cdef uint32_t* buckets = inserter.table
    cdef uint64_t key, slot, size = 12 * inserter.walled
    cdef Py_ssize_t j
    cdef face_t face
    memset(buckets, 0, size * sizeof(uint32_t))
    for j in range(inserter.walled):
        for face in range(new[j] + 1, new[j] + 1 + dim):
            key = _rim(cells, face, dim)
            slot = (key * 0x9E3779B97F4A7C15ULL >> 32) * size >> 32
            while buckets[slot] and _rim(cells, buckets[slot], dim) != key:
                slot = slot + 1 if slot + 1 < size else 0
            if buckets[slot]:
                join(cells, face, buckets[slot])
            buckets[slot] = face


cdef inline void _circumscribe(
    const Mesh* mesh, const cell_t* new, size_t count, Columns p, int dim, bint on_hull
) noexcept nogil:
    cdef Cofactors found[BATCH]
    cdef Cell* cells = mesh.cells
    cdef Point* points = mesh.points
    cdef size_t j, batch, groups = (count + LANES - 1) // LANES
    while groups:
        batch = min(groups, <size_t>BATCH)
        for j in range(batch):
            find_cofactors(&found[j], cells, points, new + LANES * j, p, dim, on_hull)
        for j in range(batch):
            cache_spheres(&found[j], cells, new + LANES * j, p, dim)
        groups, new = groups - batch, new + LANES * BATCH


cdef inline void _fill(const Mesh* mesh, Inserter* inserter, vertex_t v, Columns p, int dim) noexcept nogil:
    cdef Py_ssize_t j, k, count = inserter.walled
    cdef cell_t* new = inserter.spare + inserter.spares - count
    cdef const face_t* cavity = inserter.cavity
    cdef cell_t freed[32]
    inserter.last = new[count - 1]
    for j in range(LANES - 1):
        new[count + j] = inserter.last
    if inserter.dug + dim <= LABELS:
        _raise_cells(mesh.cells, inserter, new, v, dim, True)
        _join_by_labels(mesh.cells, inserter, new, dim)
    else:
        _raise_cells(mesh.cells, inserter, new, v, dim, False)
        _join_by_hashing(mesh.cells, inserter, new, dim)
    if inserter.label[mesh.ghost] == UNLABELLED and inserter.dug < LABELS:
        _circumscribe(mesh, new, count, p, dim, False)
    else:
        _circumscribe(mesh, new, count, p, dim, True)
    # Many at a time, for a loop that nearly always runs once.
    for j in range(0, inserter.dug, 32):
        for k in range(32):
            freed[k] = cell_of(cavity[j + k])
        memcpy(new + j, freed, sizeof(freed))
    inserter.spares += inserter.dug - count


cdef inline Outcome _insert(const Mesh* mesh, Inserter* inserter, vertex_t v, int dim) noexcept nogil:
    """Changes the mesh only if the outcome is DONE."""
    cdef bint shared = inserter.land.count < mesh.ghost
    cdef Columns p = spread_point(&mesh.points[v])
    cdef cell_t first = _descend(mesh, inserter, p, dim, shared)
    cdef Py_ssize_t steps = 0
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
    inserter.last = first
    cdef Outcome outcome = _dig(mesh, inserter, first, v, p, dim, shared)
    if outcome == DONE:
        outcome = _stock_cells(inserter)
    if outcome == DONE:
        _fill(mesh, inserter, v, p, dim)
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
