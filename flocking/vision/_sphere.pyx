"""Opacity in 3D: the area of a union of spherical caps, on an equal-area grid of directions.

The grid lies along meridians, at even steps in height. Each meridian is shifted by a golden-ratio share of
a step, so there are no parallels to line up with; their number is odd, so no two lie in one plane; and the
pole points along no axis or diagonal. A cap cuts a meridian in one run of heights, found with a square root
and a division, and each run is set in a bit mask. `LANES` meridians are painted at once. Single precision
serves for the painting, whose error is that of the grid.

A *speck* is a cap narrow enough to slip between two meridians. It is not painted. It adds its exact area if
one point in it is covered neither by the mask nor by an earlier speck, which is the unbiased estimator of
a union due to Karp & Luby (1983).
"""

from cython.parallel cimport prange, threadid
from libc.math cimport M_PI, fabs, floor, sqrt
from libc.stdint cimport int64_t, uint32_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from flocking._typedefs cimport dispatched
from flocking._vectors cimport Vec, dot, minus, plus, scaled, vec
from flocking.vision._angles cimport Body, any_body, direction_at, greater, inverse_root, lesser, sqrtf
from flocking.vision._scene cimport (
    BATCH, Arena, Scene, copy_bodies, eye_of, owner_of, place_of, reserve, scene_of, take, take_bodies,
    take_sorter,
)
from flocking.vision._sorting cimport Entry, Sorter, sort_entries


cdef extern from "<math.h>" nogil:
    float fabsf(float x)


cdef enum:
    LANES = 8
    BITS = 31  # heights in a word; one short of 32, so that no shift is by the whole width
    CHUNK = 8 * BATCH  # bodies projected before they are painted


cdef struct Grid:
    int meridians
    int words  # along a meridian
    int stride  # from a word to the next one up: the meridians, and then the first `LANES` again
    float speck  # the sine of the widest speck's half-angle
    float* cosines  # of each meridian's longitude
    float* sines
    float* shifts  # each meridian's level at the equator


cdef struct Caps:
    # A chunk of caps in the grid's frame.
    float x[CHUNK]
    float y[CHUNK]
    float z[CHUNK]
    float sine[CHUNK]
    float cosine[CHUNK]
    float share[CHUNK]  # of the sphere
    int first[CHUNK]  # meridian
    int count[CHUNK]  # of meridians
    int low[CHUNK]  # word
    int high[CHUNK]


cdef struct Patch:
    # `LANES` meridians by two words.
    int first  # meridian
    int word
    int counted  # the meridians whose points in the cap are still to be counted


cdef struct View:
    # One thread's scratch.
    uint32_t* mask
    Body* specks
    Body* active  # the specks that reach the height of the sweep
    Sorter order


cdef struct Tally:
    double share  # of all painted caps, overlaps counted again
    int64_t hits  # the same in grid points
    Py_ssize_t specks


cdef inline float _lesser(float a, float b) noexcept nogil:
    return a if a < b else b


cdef inline float _greater(float a, float b) noexcept nogil:
    return a if a > b else b


cdef inline int _clamp(int value, int high) noexcept nogil:
    value = value if value > 0 else 0
    return value if value < high else high


cdef inline double _golden(Py_ssize_t k) noexcept nogil:
    cdef double turns = (k + 0.5) * 0.6180339887498949
    return turns - floor(turns)


cdef inline Vec _tilted(Vec v) noexcept nogil:
    """`v` in the grid's frame: the rotation of the quaternion (23, 13, 7, 17)."""
    return vec(
        (360 / 1036.0) * v.x - (600 / 1036.0) * v.y + (764 / 1036.0) * v.z,
        (964 / 1036.0) * v.x + (120 / 1036.0) * v.y - (360 / 1036.0) * v.z,
        (120 / 1036.0) * v.x + (836 / 1036.0) * v.y + (600 / 1036.0) * v.z,
    )


cdef View* _take_views(Arena* arena, Scene* scene, Grid* grid, int threads, bint placed) noexcept nogil:
    cdef View view
    cdef View* views = <View*>take(arena, threads * sizeof(View))
    cdef int thread
    take_bodies(arena, scene)
    grid.cosines = <float*>take(arena, grid.stride * sizeof(float))
    grid.sines = <float*>take(arena, grid.stride * sizeof(float))
    grid.shifts = <float*>take(arena, grid.stride * sizeof(float))
    for thread in range(threads):
        view.mask = <uint32_t*>take(arena, _mask_size(grid))
        view.specks = <Body*>take(arena, scene.n * sizeof(Body))
        view.active = <Body*>take(arena, scene.n * sizeof(Body))
        view.order = take_sorter(arena, scene.n)
        if placed:
            views[thread] = view
    return views


cdef inline size_t _mask_size(const Grid* grid) noexcept nogil:
    """Words are painted in pairs, so there is a spare row of them."""
    return <size_t>(grid.words + 1) * grid.stride * sizeof(uint32_t)


cdef void _draw_meridians(Grid* grid) noexcept nogil:
    cdef int m, meridian
    cdef Vec along
    for m in range(grid.stride):
        meridian = m % grid.meridians
        along = direction_at(<double>meridian / grid.meridians)
        grid.cosines[m], grid.sines[m] = along.x, along.y
        grid.shifts[m] = 0.5 * BITS * grid.words + 0.001 + 0.998 * _golden(meridian)


cdef inline void _set_cap(Caps* caps, Py_ssize_t k, Vec direction, double sine) noexcept nogil:
    direction = _tilted(direction)
    caps.x[k], caps.y[k], caps.z[k], caps.sine[k] = direction.x, direction.y, direction.z, sine


cdef inline void _project(
    const Scene* scene, Vec eye, Py_ssize_t start, Py_ssize_t count, Caps* caps
) noexcept nogil:
    cdef double squared, sine, scale = 1 / scene.radius
    cdef Py_ssize_t k
    cdef int unusual = 0
    cdef bint ordinary
    cdef Vec offset
    cdef Body body
    for k in range(count):
        offset = scaled(minus(place_of(scene, start + k), eye), scale)
        squared = dot(offset, offset, 3)
        sine = inverse_root(squared)
        ordinary = (squared > 1.001) & (squared < 1e30)
        unusual += not ordinary
        _set_cap(caps, k, scaled(offset, sine), sine if ordinary else -1.0)
    k = 0
    while unusual:
        if caps.sine[k] < 0:
            body = any_body(place_of(scene, start + k), eye, scene.radius)
            _set_cap(caps, k, body.direction, body.sine)
            unusual -= 1
        k += 1


cdef inline float _rough_bearing(float x, float y) noexcept nogil:
    """The angle of (x, y) in turns, to 2e-6."""
    cdef float along = _greater(_greater(fabsf(x), fabsf(y)), <float>1e-30)
    cdef float t = _lesser(fabsf(x), fabsf(y)) / along, q = t * t
    cdef float angle = <float>0.009006576 + q * <float>-0.002089765
    angle = <float>0.031090375 + q * (<float>-0.019169988 + q * angle)
    angle = t * (<float>0.159154121 + q * (<float>-0.052991770 + q * angle))
    angle = <float>0.25 - angle if fabsf(y) > fabsf(x) else angle
    angle = <float>0.5 - angle if x < 0 else angle
    return 1 - angle if y < 0 else angle


cdef inline void _bound(Grid grid, Py_ssize_t count, Caps* caps) noexcept nogil:
    """Finds the meridians and the words that each cap can touch."""
    cdef float sine, cosine, flat, clear, half, centre, bottom, top
    cdef float meridians = grid.meridians, middle = <float>0.5 * grid.words, step = <float>1 / BITS
    cdef int first, last
    cdef Py_ssize_t k
    for k in range(count):
        sine = caps.sine[k]
        cosine = caps.cosine[k] = sqrtf((1 - sine) * (1 + sine))
        caps.share[k] = sine * sine / (2 + 2 * cosine)
        flat = caps.x[k] * caps.x[k] + caps.y[k] * caps.y[k]
        clear = flat - sine * sine
        # The tangent of the half-width in longitude bounds it, as does a quarter turn.
        half = _lesser(<float>(0.5 / M_PI) * sine / sqrtf(_greater(clear, <float>1e-30)), <float>0.25)
        centre = 1 + _rough_bearing(caps.x[k], caps.y[k])
        first, last = <int>((centre - half) * meridians) + 1, <int>((centre + half) * meridians)
        caps.count[k] = last - first + 1 if clear > <float>1e-6 else grid.meridians
        first = first - grid.meridians if first >= grid.meridians else first
        caps.first[k] = first - grid.meridians if first >= grid.meridians else first
        bottom = -1 if caps.z[k] <= -cosine else caps.z[k] * cosine - sqrtf(flat) * sine
        top = 1 if caps.z[k] >= cosine else caps.z[k] * cosine + sqrtf(flat) * sine
        caps.low[k] = _clamp(<int>((bottom + 1) * middle), grid.words - 1)
        caps.high[k] = _clamp(<int>((top + 1) * middle + step), grid.words - 1)


cdef inline uint32_t _run(int low, int high) noexcept nogil:
    """The bits of a word from `low` up to `high`, which may lie outside it."""
    return (<uint32_t>1 << _clamp(high, BITS)) - (<uint32_t>1 << _clamp(low, BITS))


cdef inline void _stamp(
    Grid grid, const Caps* caps, Py_ssize_t k, Patch patch, bint wide, uint32_t* mask, int* hits
) noexcept nogil:
    """Paints cap `k` on one patch, and adds to `hits` the points that it covers on each whole meridian."""
    cdef float x = caps.x[k], y = caps.y[k], z = caps.z[k], sine = caps.sine[k], cosine = caps.cosine[k]
    cdef float along, across, chord, scale, bottom, top, levels = <float>0.5 * BITS * grid.words
    cdef const float* cosines = grid.cosines + patch.first
    cdef const float* sines = grid.sines + patch.first
    cdef const float* shifts = grid.shifts + patch.first
    cdef float lowest_top = levels if z > cosine else -levels
    cdef float highest_bottom = -levels if z < -cosine else levels
    cdef uint32_t* words = mask + <Py_ssize_t>patch.word * grid.stride + patch.first
    cdef uint32_t lower[LANES]
    cdef uint32_t upper[LANES]
    cdef int lane, low, high, length, level = patch.word * BITS
    # Negative numbers are brought up to 0 by arithmetic, since a branch here stops the vectoriser.
    for lane in range(LANES):
        along, across = x * cosines[lane] + y * sines[lane], y * cosines[lane] - x * sines[lane]
        chord = sine * sine - across * across
        chord = along * sqrtf(<float>0.5 * (chord + fabsf(chord)))
        scale = levels / (along * along + z * z + <float>1e-12)
        bottom, top = (z * cosine - chord) * scale, (z * cosine + chord) * scale
        if wide:  # it may hold a pole, and the meridians may reach behind it
            bottom = _greater(_lesser(bottom, highest_bottom), -levels)
            top = _lesser(_greater(top, lowest_top), levels)
        low = <int>(bottom + shifts[lane]) - level
        length = <int>(top + shifts[lane]) - level - low
        length &= ~(length >> 31)
        high = low + length
        hits[lane] += length & ((lane - patch.counted) >> 31)
        lower[lane], upper[lane] = _run(low, high), _run(low - BITS, high - BITS)
    _overlay(words, lower)
    _overlay(words + grid.stride, upper)


cdef inline void _overlay(uint32_t* words, const uint32_t* runs) noexcept nogil:
    cdef uint32_t old[LANES]
    cdef int lane
    memcpy(old, words, sizeof(old))
    for lane in range(LANES):
        old[lane] |= runs[lane]
    memcpy(words, old, sizeof(old))


cdef inline int64_t _total(const int* hits) noexcept nogil:
    cdef int64_t total = 0
    cdef int lane
    for lane in range(LANES):
        total += hits[lane]
    return total


cdef inline int64_t _paint_wide(Grid grid, const Caps* caps, Py_ssize_t k, uint32_t* mask) noexcept nogil:
    """Paints a cap of any size, and returns the number of grid points in it."""
    cdef int hits[LANES]
    cdef int64_t total = 0
    cdef int left = caps.count[k]
    cdef Patch patch = Patch(caps.first[k], 0, 0)
    while left > 0:
        memset(hits, 0, sizeof(hits))
        patch.word, patch.counted = caps.low[k], left
        while patch.word <= caps.high[k]:
            _stamp(grid, caps, k, patch, True, mask, hits)
            patch.word, patch.counted = patch.word + 2, 0
        total += _total(hits)
        left -= LANES
        patch.first += LANES - (grid.meridians if patch.first + LANES >= grid.meridians else 0)
    return total


cdef inline void _paint(
    Grid grid, const Caps* caps, Py_ssize_t count, Py_ssize_t own, View view, Tally* tally
) noexcept nogil:
    cdef int hits[LANES]
    cdef double share = 0
    cdef Py_ssize_t k
    memset(hits, 0, sizeof(hits))
    for k in range(count):
        if k == own:
            continue
        if caps.sine[k] < grid.speck:
            view.specks[tally.specks] = Body(vec(caps.x[k], caps.y[k], caps.z[k]), caps.sine[k])
            tally.specks += 1
            continue
        share += caps.share[k]
        if (caps.count[k] <= LANES) & (caps.high[k] <= caps.low[k] + 1):
            _stamp(grid, caps, k, Patch(caps.first[k], caps.low[k], LANES), False, view.mask, hits)
        else:
            tally.hits += _paint_wide(grid, caps, k, view.mask)
    tally.share += share
    tally.hits += _total(hits)


cdef inline uint32_t _ones(uint32_t word) noexcept nogil:
    word -= (word >> 1) & 0x55555555U
    word = (word & 0x33333333U) + ((word >> 2) & 0x33333333U)
    return (((word + (word >> 4)) & 0x0F0F0F0FU) * 0x01010101U) >> 24


cdef inline int64_t _count_dark(Grid grid, uint32_t* mask) noexcept nogil:
    """The dark grid points, once the repeated meridians are folded onto the first ones."""
    cdef int64_t total = 0
    cdef uint32_t in_row
    cdef uint32_t* words
    cdef Py_ssize_t word, m
    for word in range(grid.words):
        words, in_row = mask + word * grid.stride, 0
        for m in range(LANES):
            words[m] |= words[grid.meridians + m]
        for m in range(grid.meridians):
            in_row += _ones(words[m])
        total += in_row
    return total


cdef inline bint _is_dark(Grid grid, const uint32_t* mask, Vec point) noexcept nogil:
    """Whether the grid point by `point` is dark."""
    cdef int m = <int>(_rough_bearing(point.x, point.y) * grid.meridians + 0.5)
    m = m if m < grid.meridians else 0
    cdef int level = <int>(point.z * 0.5 * BITS * grid.words + grid.shifts[m] - 0.5)
    level = _clamp(level, BITS * grid.words - 1)
    return (mask[<Py_ssize_t>(level // BITS) * grid.stride + m] >> (level % BITS)) & 1


cdef inline Vec _point_in(Body speck, Py_ssize_t k) noexcept nogil:
    """A point of a speck. Those for k = 0, 1, 2… spread evenly over it."""
    cdef Vec centre = speck.direction
    cdef Vec east = vec(-centre.y, centre.x, 0) if fabs(centre.z) < 0.7 else vec(0, -centre.z, centre.y)
    cdef Vec north = vec(
        centre.y * east.z - centre.z * east.y,
        centre.z * east.x - centre.x * east.z,
        centre.x * east.y - centre.y * east.x,
    )
    cdef double area = (k + 0.5) * 0.41421356237309515
    cdef double reach = speck.sine * sqrt((area - floor(area)) / dot(east, east, 3))
    cdef Vec turn = direction_at(_golden(k))
    return plus(centre, plus(scaled(east, reach * turn.x), scaled(north, reach * turn.y)))


cdef inline double _add_specks(Grid grid, View view, Py_ssize_t count) noexcept nogil:
    """The share that the specks add, taken from the lowest up so that each meets only those at its height."""
    cdef Py_ssize_t k, i, kept, active = 0
    cdef Body speck, other
    cdef Vec point, offset
    cdef double total = 0, squared
    cdef bint hidden
    for k in range(count):
        view.order.entries[k] = Entry(view.specks[k].direction.z - view.specks[k].sine, k)
    sort_entries(view.order, count)
    for k in range(count):
        speck = view.specks[view.order.entries[k].item]
        point = _point_in(speck, view.order.entries[k].item)
        hidden, kept = _is_dark(grid, view.mask, point), 0
        for i in range(active):
            other = view.active[kept] = view.active[i]
            offset = minus(point, other.direction)
            hidden |= dot(offset, offset, 3) < other.sine * other.sine
            kept += other.direction.z + other.sine >= view.order.entries[k].key
        view.active[kept], active = speck, kept + 1
        squared = speck.sine * speck.sine
        total += 0 if hidden else squared / (2 + 2 * sqrt(1 - squared))
    return total


cdef inline double _painted_share(Grid grid, int64_t dark, Tally tally) noexcept nogil:
    """The dark share of the grid, corrected by how far it miscounts the caps' known areas.

    That makes a lone cap exact. Caps stacked behind each other share one error, so the correction is capped.
    """
    cdef double points = <double>grid.meridians * grid.words * BITS, share = dark / points
    cdef double limit = lesser(0.125 / grid.meridians, 0.5 * (1 - share))
    if dark == 0:
        return 0
    return share + greater(lesser(dark * tally.share / tally.hits - share, limit), -limit)


cdef dispatched _look(
    const Scene* scene, const Grid* shared, Py_ssize_t e, const View* scratch, double* out
) noexcept nogil:
    cdef Grid grid = shared[0]
    cdef View view = scratch[0]
    cdef Caps caps
    cdef Tally tally = Tally(0, 0, 0)
    cdef Py_ssize_t count, start = 0
    cdef double dark
    memset(view.mask, 0, _mask_size(&grid))
    while start < scene.n:
        count = min(CHUNK, scene.padded - start)
        _project(scene, eye_of(scene, e), start, count, &caps)
        _bound(grid, count, &caps)
        _paint(grid, &caps, min(count, scene.n - start), owner_of(scene, e) - start, view, &tally)
        start += CHUNK
    dark = _painted_share(grid, _count_dark(grid, view.mask), tally)
    out[0] = lesser(dark + _add_specks(grid, view, tally.specks), 1)


def opacity(
    const double[:, ::1] points, double radius, const double[:, ::1] eyes, Py_ssize_t eyes_per_bird,
    Py_ssize_t first, Py_ssize_t last, int threads, double[::1] out, int meridians
):
    """Fills `out[first:last]` with the dark share of the sphere about those eyes."""
    cdef Scene scene = scene_of(points, radius, eyes, eyes_per_bird)
    cdef Arena arena = Arena(0)
    cdef Grid grid
    cdef Py_ssize_t e
    assert meridians >= LANES and meridians % 2
    grid.meridians, grid.stride, grid.words = meridians, meridians + LANES, meridians // 16 + 1
    grid.speck = 0.6 * 2 * M_PI / meridians
    _take_views(&arena, &scene, &grid, threads, False)
    cdef void* memory = reserve(&arena)
    cdef View* views = _take_views(&arena, &scene, &grid, threads, True)
    copy_bodies(&scene, &points[0, 0])
    _draw_meridians(&grid)
    for e in prange(first, last, nogil=True, num_threads=threads, schedule="dynamic", chunksize=4):
        _look(&scene, &grid, e, views + threadid(), &out[e])
    free(memory)
