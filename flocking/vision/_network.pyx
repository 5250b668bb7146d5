"""Opacity in 2D for a small flock, with no branch that depends on the data.

The arcs are sorted by their starts and merged, for `EYES` eyes side by side, one in each lane of a vector.
The sort is a network, the odd-even merge of Batcher (1968), whose N·log²N steps beat the bins of `_circle`
while N is small. It moves only the starts, each of which carries its body's index in its lowest bits.
"""

from cython.parallel cimport prange, threadid
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy

from flocking._typedefs cimport dispatched
from flocking._vectors cimport Vec
from flocking.vision._angles cimport Arc, any_arc, arc_about, closed, greater, is_ordinary, lesser
from flocking.vision._scene cimport (
    Arena, Scene, copy_bodies, eye_of, owner_of, place_of, reserve, scene_of, take, take_bodies,
)
from flocking.vision._sightings cimport Sightings, find_angles

cdef enum:
    EYES = 24  # with 16 or fewer, GCC unrolls the loops over them instead of using vectors
    INDICES = 128  # that fit below a rounded start
    AHEAD = 8  # rows whose widths are fetched together
    BODIES = 4  # projected together; their sightings fit in a chunk

MOST_BIRDS = INDICES


cdef struct Swap:
    int low, high  # places in a table of `EYES` columns


cdef struct Network:
    int count
    Swap* swaps


cdef struct Group:
    double x[EYES]
    double y[EYES]
    Py_ssize_t owners[EYES]


cdef inline Swap* _add_swaps(Swap* swaps, int first, int gap, int n) noexcept nogil:
    """Swaps `gap` rows with the next `gap`. Rows past the last count as greatest, so they never move."""
    cdef int i
    for i in range(first, min(first + gap, n - gap)):
        swaps[0] = Swap(i * EYES, (i + gap) * EYES)
        swaps += 1
    return swaps


cdef int _plan(Swap* swaps, int n) noexcept nogil:
    """Lists the swaps a layer at a time, so that one seldom waits for the last, and returns their number."""
    cdef Swap* end = swaps
    cdef int first, gap, half = 1
    while half < n:
        gap = half
        while gap:
            first = gap % half
            while first + gap < n:
                if (first + gap) & (2 * half - 1):  # not across two merges
                    end = _add_swaps(end, first, gap, n)
                first += 2 * gap
            gap //= 2
        half *= 2
    return end - swaps


cdef inline void _sort(const Network* network, double* table) noexcept nogil:
    cdef double* low
    cdef double* high
    cdef double a, b
    cdef Py_ssize_t k, lane
    for k in range(network.count):
        low, high = table + network.swaps[k].low, table + network.swaps[k].high
        for lane in range(EYES):
            a, b = low[lane], high[lane]
            low[lane], high[lane] = lesser(a, b), greater(a, b)


cdef inline void _project(
    const Scene* scene, const Group* group, Py_ssize_t first, double* starts, double* widths
) noexcept nogil:
    """The arcs of `BODIES` bodies. One that needs `any_arc` gets a negative width."""
    cdef Sightings seen
    cdef double scale = 1 / scene.radius
    cdef Py_ssize_t j, k
    for j in range(BODIES):
        for k in range(EYES):
            seen.x[j * EYES + k] = (scene.x[first + j] - group.x[k]) * scale
            seen.y[j * EYES + k] = (scene.y[first + j] - group.y[k]) * scale
    find_angles(&seen, BODIES * EYES)
    for k in range(BODIES * EYES):
        starts[k] = arc_about(seen.centres[k], seen.halves[k]).start
        widths[k] = 2 * seen.halves[k] if is_ordinary(seen.sines[k]) else -1.0


cdef inline void _mend(
    const Scene* scene, const Group* group, Py_ssize_t j, double* starts, double* widths
) noexcept nogil:
    """Fills in the arcs of body `j` that `_project` left out."""
    cdef Py_ssize_t lane, missing = 0
    cdef Arc arc
    for lane in range(EYES):
        missing += widths[lane] < 0
    lane = 0
    while missing:
        if widths[lane] < 0:
            arc = any_arc(place_of(scene, j), Vec(group.x[lane], group.y[lane], 0), scene.radius)
            starts[lane], widths[lane] = arc.start, arc.end - arc.start
            missing -= 1
        lane += 1


cdef inline void _tag(double* starts, const double* widths, Py_ssize_t n, double* reach) noexcept nogil:
    """Puts the indices into the starts, and finds how far the arcs reach past a whole turn.

    A start is rounded to a multiple of 2⁻⁴⁴ and moved into [2, 4), where its lowest bit is worth 2⁻⁵¹.
    """
    cdef double start
    cdef Py_ssize_t j, lane
    for lane in range(EYES):
        reach[lane] = 0
    for j in range(n):
        for lane in range(EYES):
            start = starts[j * EYES + lane] = (starts[j * EYES + lane] + 384) - 382 + j * 2.0 ** -51
            reach[lane] = greater(reach[lane], start + widths[j * EYES + lane] - 1)


cdef inline void _fetch(const double* starts, const double* widths, double* out) noexcept nogil:
    """The widths that belong to a row of tagged starts."""
    cdef uint64_t bits = 0
    cdef Py_ssize_t lane
    for lane in range(EYES):
        memcpy(&bits, starts + lane, sizeof(bits))
        out[lane] = widths[bits % INDICES * EYES + lane]


cdef inline void _sweep(
    const double* starts, const double* widths, Py_ssize_t n, double* fetched, double* reach, double* dark
) noexcept nogil:
    cdef double start, end
    cdef Py_ssize_t j, row, lane
    for lane in range(EYES):
        dark[lane] = 0
    for j in range(n):
        if j % AHEAD == 0:
            for row in range(min(AHEAD, n - j)):
                _fetch(starts + (j + row) * EYES, widths, fetched + row * EYES)
        for lane in range(EYES):
            start = starts[j * EYES + lane]
            end = start + fetched[j % AHEAD * EYES + lane]
            start = greater(start, reach[lane])
            dark[lane] += greater(end, start) - start
            reach[lane] = greater(reach[lane], end)


cdef dispatched _look(
    const Scene* scene, const Network* network, Py_ssize_t first, Py_ssize_t count, double* starts,
    double* out
) noexcept nogil:
    """The opacity of `count` eyes. Spare lanes repeat the last of them."""
    cdef double* widths = starts + scene.padded * EYES
    cdef double reach[EYES]
    cdef double dark[EYES]
    cdef Group group
    cdef Py_ssize_t e, j, lane
    for lane in range(EYES):
        e = first + min(lane, count - 1)
        group.x[lane], group.y[lane] = eye_of(scene, e).x, eye_of(scene, e).y
        group.owners[lane] = owner_of(scene, e)
    for j in range((scene.n + BODIES - 1) // BODIES):
        _project(scene, &group, j * BODIES, starts + j * BODIES * EYES, widths + j * BODIES * EYES)
    for lane in range(EYES):
        if group.owners[lane] >= 0:
            starts[group.owners[lane] * EYES + lane] = widths[group.owners[lane] * EYES + lane] = 0
    for j in range(scene.n):
        _mend(scene, &group, j, starts + j * EYES, widths + j * EYES)
    _tag(starts, widths, scene.n, reach)
    _sort(network, starts)
    _sweep(starts, widths, scene.n, widths + scene.padded * EYES, reach, dark)
    for lane in range(count):
        out[first + lane] = closed(dark[lane])


cdef double* _take_tables(Arena* arena, Scene* scene, Network* network, int threads) noexcept nogil:
    take_bodies(arena, scene)
    network.swaps = <Swap*>take(arena, scene.n * scene.n * sizeof(Swap))
    return <double*>take(arena, threads * (2 * scene.padded + AHEAD) * EYES * sizeof(double))


def opacity(
    const double[:, ::1] points, double radius, const double[:, ::1] eyes, Py_ssize_t eyes_per_bird,
    Py_ssize_t first, Py_ssize_t last, int threads, double[::1] out
):
    """Fills `out[first:last]` with the dark share of the circle about those eyes."""
    cdef Scene scene = scene_of(points, radius, eyes, eyes_per_bird)
    cdef Network network = Network(0, NULL)
    cdef Arena arena = Arena(0)
    cdef Py_ssize_t e, stride = (2 * scene.padded + AHEAD) * EYES
    assert scene.n <= INDICES
    _take_tables(&arena, &scene, &network, threads)
    cdef void* memory = reserve(&arena)
    cdef double* tables = _take_tables(&arena, &scene, &network, threads)
    copy_bodies(&scene, &points[0, 0])
    network.count = _plan(network.swaps, scene.n)
    if threads == 1:  # even a team of one costs a system call
        for e in range(first, last, EYES):
            _look(&scene, &network, e, min(EYES, last - e), tables, &out[0])
    else:
        for e in prange(first, last, EYES, nogil=True, num_threads=threads):
            _look(&scene, &network, e, min(EYES, last - e), tables + threadid() * stride, &out[0])
    free(memory)
