"""Opacity in 2D: the length of a union of arcs, in linear time.

The circle is cut into bins narrower than most arcs, and each arc is filed in the bin where it starts. Arcs
that run out of the same bin all cross its far edge, so their union is one arc: a bin keeps just the least
start and the greatest end. The bins are then in order, and one sweep merges them.

An arc that ends in its own bin joins that bin's arc if the two meet. Otherwise it is a stray. Strays are
sorted, and add what the sweep left light. So the number of bins decides the speed, and not the result.

The circle is swept as `LANES` sectors side by side, one in each lane of a vector.
"""

from cython.parallel cimport prange, threadid
from libc.math cimport M_PI, sqrt
from libc.stdlib cimport free
from libc.string cimport memset

from flocking._typedefs cimport dispatched
from flocking._vectors cimport Vec, dot, minus, plus, scaled, vec
from flocking.vision._angles cimport Arc, any_arc, greater, is_ordinary, lesser, ordinary_arc
from flocking.vision._scene cimport (
    Arena, Scene, copy_bodies, eye_of, owner_of, place_of, reserve, scene_of, take, take_bodies, take_sorter,
)
from flocking.vision._sorting cimport Entry, Sorter, sort_entries

cdef enum:
    LANES = 16
    NARROW = -2  # in place of a bin: the arc ends in the bin where it starts
    UNUSUAL = -1  # in place of a bin: the body is too near or too far for `ordinary_arc`


cdef struct Span:
    # An arc in a form where a union is two maxima, and zeros are an empty one.
    double lead  # 2 − start
    double end


cdef struct View:
    # One thread's scratch. Bin `row·LANES + lane` is the row-th of its sector, and row −1 exists.
    int rows
    Span* bins
    Span* spans  # of each body
    int* homes  # each body's bin
    int* narrow  # the bodies whose arcs are
    Sorter strays


cdef struct Spread:
    Vec centre
    double variance


cdef inline int _most_rows(Py_ssize_t n) noexcept nogil:
    return <int>min(n // 2 + 2, 1 << 24)


cdef View* _take_views(Arena* arena, Scene* scene, int threads, bint placed) noexcept nogil:
    cdef View view
    cdef View* views = <View*>take(arena, threads * sizeof(View))
    cdef int thread
    take_bodies(arena, scene)
    for thread in range(threads):
        view.rows = 0
        view.bins = <Span*>take(arena, (_most_rows(scene.n) + 1) * LANES * sizeof(Span)) + LANES
        view.spans = <Span*>take(arena, scene.padded * sizeof(Span))
        view.homes = <int*>take(arena, scene.padded * sizeof(int))
        view.narrow = <int*>take(arena, scene.n * sizeof(int))
        view.strays = take_sorter(arena, scene.n)
        if placed:
            views[thread] = view
    return views


cdef Spread _spread_of(const Scene* scene) noexcept nogil:
    cdef Spread spread
    cdef Vec offset, total = vec(0, 0, 0)
    cdef double squares = 0
    cdef Py_ssize_t j
    for j in range(scene.n):
        total = plus(total, place_of(scene, j))
    spread.centre = scaled(total, 1.0 / scene.n)
    for j in range(scene.n):
        offset = minus(place_of(scene, j), spread.centre)
        squares += dot(offset, offset, 2)
    spread.variance = squares / scene.n
    return spread


cdef inline int _rows_for(const Scene* scene, const Spread* spread, Vec eye) noexcept nogil:
    """Enough that a body somewhat beyond the root-mean-square distance still spans a bin."""
    cdef Vec offset = minus(eye, spread.centre)
    cdef double far = 1.5 * sqrt(dot(offset, offset, 2) + spread.variance) / scene.radius
    return <int>lesser(2 + M_PI * far / LANES, _most_rows(scene.n))


cdef inline Span _span_of(Arc arc) noexcept nogil:
    cdef Span span
    span.lead, span.end = 2 - arc.start, arc.end
    return span


cdef inline int _home_of(Arc arc, int rows, bint flag_narrow) noexcept nogil:
    cdef int lane = <int>(arc.start * LANES)
    cdef int row = <int>((arc.start * LANES - lane) * rows)
    cdef bint narrow = <int>((arc.end * LANES - lane) * rows) == row
    return NARROW if flag_narrow & narrow else row * LANES + lane


cdef inline void _project(const Scene* scene, Vec eye, View view) noexcept nogil:
    cdef const double* xs = scene.x
    cdef const double* ys = scene.y
    cdef double x, y, scale = 1 / scene.radius
    cdef bint ordinary
    cdef Arc arc
    cdef Py_ssize_t j
    cdef Span* spans = view.spans
    cdef int* homes = view.homes
    cdef int rows = view.rows
    for j in range(scene.padded):
        x, y = (xs[j] - eye.x) * scale, (ys[j] - eye.y) * scale
        ordinary = is_ordinary(x * x + y * y)
        arc = ordinary_arc(x, y)
        spans[j].lead, spans[j].end = 2 - arc.start, arc.end
        homes[j] = _home_of(arc, rows, True) | (0 if ordinary else UNUSUAL)


cdef inline void _join(Span* bin, const Span* span) noexcept nogil:
    cdef double lead = greater(bin.lead, span.lead), end = greater(bin.end, span.end)
    bin.lead, bin.end = lead, end


cdef inline Py_ssize_t _file_wide(const Scene* scene, Vec eye, Py_ssize_t own, View view) noexcept nogil:
    """Files the arcs that leave their bins. Lists the others, and returns how many they are."""
    cdef Py_ssize_t j, count = 0
    cdef int home
    cdef Arc arc
    if own >= 0:
        view.homes[own] = UNUSUAL
    for j in range(scene.n):
        home = view.homes[j]
        if home >= 0:
            _join(view.bins + home, view.spans + j)
            continue
        if j == own:
            continue
        if home == UNUSUAL:
            arc = any_arc(place_of(scene, j), eye, scene.radius)
            view.spans[j] = _span_of(arc)
            home = _home_of(arc, view.rows, True)
        if home == NARROW:
            view.narrow[count] = j
            count += 1
        else:
            _join(view.bins + home, view.spans + j)
    return count


cdef inline Span* _bin_at(View view, double start) noexcept nogil:
    cdef Arc arc
    arc.start = arc.end = start
    return view.bins + _home_of(arc, view.rows, False)


cdef inline Py_ssize_t _file_narrow(View view, Py_ssize_t count) noexcept nogil:
    """Files the narrow arcs that can be. Lists the strays, and returns how many they are."""
    cdef Py_ssize_t k, strays = 0
    cdef Span* span
    cdef Span* bin
    for k in range(count):
        span = view.spans + view.narrow[k]
        bin = _bin_at(view, 2 - span.lead)
        if (bin.lead == 0) | ((2 - span.lead <= bin.end) & (2 - bin.lead <= span.end)):
            _join(bin, span)
        else:
            view.strays.entries[strays] = Entry(2 - span.lead, view.narrow[k])
            strays += 1
    return strays


cdef inline void _find_carries(View view) noexcept nogil:
    """Puts in row −1 how far the arcs of earlier sectors reach, those that pass a whole turn included."""
    cdef double furthest[LANES]
    cdef double reach = 0
    cdef Py_ssize_t row, lane
    cdef const Span* bins
    for lane in range(LANES):
        furthest[lane] = 0
    for row in range(view.rows):
        bins = view.bins + row * LANES
        for lane in range(LANES):
            furthest[lane] = greater(furthest[lane], bins[lane].end)
    for lane in range(LANES):
        reach = greater(reach, furthest[lane] - 1)
    for lane in range(LANES):
        view.bins[lane - LANES].end = reach
        reach = greater(reach, furthest[lane])


cdef inline double _sweep(View view) noexcept nogil:
    """The length that the bins cover. Each bin's end becomes the reach of all arcs up to it."""
    cdef double dark[LANES]
    cdef double reach[LANES]
    cdef double total = 0, lead, end
    cdef Py_ssize_t row, lane
    cdef Span* bins
    for lane in range(LANES):
        dark[lane], reach[lane] = 0, view.bins[lane - LANES].end
    for row in range(view.rows):
        bins = view.bins + row * LANES
        for lane in range(LANES):
            lead, end = bins[lane].lead, greater(bins[lane].end, reach[lane])
            dark[lane] += greater(end - greater(2 - lead, reach[lane]), 0)
            reach[lane] = end
            bins[lane].lead, bins[lane].end = lead, end
    for lane in range(LANES):
        total += dark[lane]
    return total


cdef inline double _add_strays(View view, Py_ssize_t count) noexcept nogil:
    """The length that the strays cover and the swept bins do not."""
    cdef double start, end, total = 0, reach = 0
    cdef Py_ssize_t k
    cdef const Span* bin
    sort_entries(view.strays, count)
    for k in range(count):
        start, end = view.strays.entries[k].key, view.spans[view.strays.entries[k].item].end
        bin = _bin_at(view, start)
        start = greater(start, greater(reach, bin[-LANES].end))
        total += greater(end - start, 0) - greater(lesser(end, bin.end) - greater(start, 2 - bin.lead), 0)
        reach = greater(reach, end)
    return total


cdef dispatched _look(
    const Scene* scene, const Spread* spread, Py_ssize_t e, const View* scratch, double* out
) noexcept nogil:
    cdef Vec eye = eye_of(scene, e)
    cdef View view = scratch[0]
    cdef Py_ssize_t strays
    cdef double dark
    view.rows = _rows_for(scene, spread, eye)
    _project(scene, eye, view)
    memset(view.bins, 0, view.rows * LANES * sizeof(Span))
    strays = _file_narrow(view, _file_wide(scene, eye, owner_of(scene, e), view))
    _find_carries(view)
    dark = _sweep(view)
    if strays:
        dark += _add_strays(view, strays)
    out[0] = dark if dark < 1 - 2e-12 else 1.0  # a gap within the error of the angles is none


def opacity(
    const double[:, ::1] points, double radius, const double[:, ::1] eyes, Py_ssize_t eyes_per_bird,
    Py_ssize_t first, Py_ssize_t last, int threads, double[::1] out
):
    """Fills `out[first:last]` with the dark share of the circle about those eyes."""
    cdef Scene scene = scene_of(points, radius, eyes, eyes_per_bird)
    cdef Arena arena = Arena(0)
    cdef Py_ssize_t e
    _take_views(&arena, &scene, threads, False)
    cdef void* memory = reserve(&arena)
    cdef View* views = _take_views(&arena, &scene, threads, True)
    copy_bodies(&scene, &points[0, 0])
    cdef Spread spread = _spread_of(&scene)
    for e in prange(first, last, nogil=True, num_threads=threads, schedule="dynamic", chunksize=8):
        _look(&scene, &spread, e, views + threadid(), &out[e])
    free(memory)
