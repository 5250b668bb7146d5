"""Opacity in 3D: the area of a union of spherical caps, on an equal-area grid of directions.

The grid lies along meridians, at even steps in height. Each meridian is shifted by a golden-ratio share of
a step, so there are no parallels to line up with; their number is odd, so no two lie in one plane; and the
pole points along no axis or diagonal. A cap cuts a meridian in one run of heights, found with a square root
and a division, and each run is set in a bit mask. The crossings of many caps are queued, so that they fill
whole vectors. Single precision serves for the painting, whose error is that of the grid.

A *speck* is a cap with about the area of a grid point, or less. It is not painted. It adds its exact area if
one point in it is covered neither by the mask nor by an earlier speck, which is the unbiased estimator of
a union due to Karp & Luby (1983).
"""

from cython.parallel cimport prange, threadid
from libc.math cimport M_PI, fabs, floor, sqrt
from libc.stdint cimport int64_t, uint8_t, uint32_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from flocking._typedefs cimport dispatched
from flocking._vectors cimport Vec, dot, minus, plus, scaled, vec
from flocking.vision._angles cimport Body, any_body, direction_at, greater, lesser, sqrtf
from flocking.vision._scene cimport (
    CHUNK, Arena, Scene, copy_bodies, eye_of, owner_of, place_of, reserve, scene_of, take, take_bodies,
    take_sorter,
)
from flocking.vision._sorting cimport Entry, Sorter, sort_entries


cdef extern from "<math.h>" nogil:
    float fabsf(float x)


cdef extern from "flocking/vision/_words.h" nogil:
    void set_bits "flocking_set_bits"(uint8_t* bytes, uint64_t bits)


cdef enum:
    LANES = 8  # meridians of a cap that are queued at once
    QUEUE = 256  # crossings that are painted together
    WIDEST = 64  # crossings of a cap that is queued with others
    SHORT = 56  # levels that one word holds, wherever in a byte they start

# The bits of each short run, counted from the byte where it starts, by its pattern.
cdef uint64_t BITS[8 * (SHORT + 1)]
BITS[:] = [((<uint64_t>1 << (index // 8)) - 1) << (index % 8) for index in range(8 * (SHORT + 1))]


cdef struct Grid:
    int meridians
    int levels  # points on a meridian. Bit `meridian·levels + level` of the mask is one point.
    float speck  # the sine of the widest speck's half-angle
    int* numbers  # of the meridians, twice round
    float* cosines  # of their longitudes
    float* sines
    Vec* samples  # one point for each body, spread evenly over the unit disc


cdef struct Caps:
    # A chunk of caps in the grid's frame.
    float x[CHUNK]
    float y[CHUNK]
    float z[CHUNK]
    float sine[CHUNK]
    float cosine[CHUNK]
    float middle[CHUNK]  # the height of the centre of its rim
    float share[CHUNK]  # of the sphere
    int first[CHUNK]  # meridian
    int count[CHUNK]  # of meridians


cdef struct Crossings:
    # Pairs of a cap and a meridian, waiting to be painted.
    float x[QUEUE + LANES]
    float y[QUEUE + LANES]
    float sine[QUEUE + LANES]
    float middle[QUEUE + LANES]
    float cosines[QUEUE + LANES]
    float sines[QUEUE + LANES]
    int meridian[QUEUE + LANES]


cdef struct Runs:
    int byte[QUEUE]  # of the mask, where a run starts
    int pattern[QUEUE]  # 8·length + the bit of that byte


cdef struct View:
    # One thread's scratch.
    uint8_t* mask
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


cdef inline float _equator(Grid grid, int meridian) noexcept nogil:
    """A meridian's level at height 0. Its golden-ratio shift stays clear of 0 and 1, for rounding's sake."""
    cdef int shift = (<uint32_t>meridian * 2654435769U) >> 8
    return <float>0.5 * grid.levels + <float>0.02 + <float>(0.96 / (1 << 24)) * shift


cdef View* _take_views(Arena* arena, Scene* scene, Grid* grid, int threads, bint placed) noexcept nogil:
    cdef View view
    cdef View* views = <View*>take(arena, threads * sizeof(View))
    cdef int thread
    take_bodies(arena, scene)
    grid.cosines = <float*>take(arena, (2 * grid.meridians + LANES) * sizeof(float))
    grid.sines = <float*>take(arena, (2 * grid.meridians + LANES) * sizeof(float))
    grid.numbers = <int*>take(arena, (2 * grid.meridians + LANES) * sizeof(int))
    grid.samples = <Vec*>take(arena, scene.n * sizeof(Vec))
    for thread in range(threads):
        view.mask = <uint8_t*>take(arena, _mask_words(grid[0]) * sizeof(uint64_t))
        view.specks = <Body*>take(arena, scene.n * sizeof(Body))
        view.active = <Body*>take(arena, scene.n * sizeof(Body))
        view.order = take_sorter(arena, scene.n)
        if placed:
            views[thread] = view
    return views


cdef inline Py_ssize_t _mask_words(Grid grid) noexcept nogil:
    """With room for a word that starts at the last bit."""
    return grid.meridians * grid.levels // 64 + 2


cdef inline double _fraction(double x) noexcept nogil:
    return x - floor(x)


cdef void _fill_tables(Grid grid, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t k
    cdef Vec way
    for k in range(2 * grid.meridians + LANES):
        grid.numbers[k] = k % grid.meridians
        way = direction_at(<double>grid.numbers[k] / grid.meridians)
        grid.cosines[k], grid.sines[k] = way.x, way.y
    for k in range(n):
        way = direction_at(_fraction(k * 0.6180339887498949))
        grid.samples[k] = scaled(way, sqrt(_fraction((k + 0.5) * 0.41421356237309515)))


cdef inline void _set_centre(Caps* caps, Py_ssize_t k, float x, float y, float z) noexcept nogil:
    """Turns a direction into the grid's frame, by the rotation of the quaternion (23, 13, 7, 17)."""
    caps.x[k] = <float>(360 / 1036.0) * x - <float>(600 / 1036.0) * y + <float>(764 / 1036.0) * z
    caps.y[k] = <float>(964 / 1036.0) * x + <float>(120 / 1036.0) * y - <float>(360 / 1036.0) * z
    caps.z[k] = <float>(120 / 1036.0) * x + <float>(836 / 1036.0) * y + <float>(600 / 1036.0) * z


cdef inline void _project(
    const Scene* scene, Vec eye, Py_ssize_t start, Py_ssize_t count, Caps* caps
) noexcept nogil:
    cdef double scale = 1 / scene.radius
    cdef float sine
    cdef Py_ssize_t k
    cdef int unusual = 0
    cdef Vec offset
    cdef Body body
    for k in range(count):
        offset = scaled(minus(place_of(scene, start + k), eye), scale)
        _set_centre(caps, k, offset.x, offset.y, offset.z)
    for k in range(count):
        sine = 1 / sqrtf(caps.x[k] * caps.x[k] + caps.y[k] * caps.y[k] + caps.z[k] * caps.z[k])
        caps.x[k], caps.y[k], caps.z[k] = caps.x[k] * sine, caps.y[k] * sine, caps.z[k] * sine
        caps.sine[k] = sine
        unusual += not _is_ordinary(sine)
    k = 0
    while unusual:
        if not _is_ordinary(caps.sine[k]):
            body = any_body(place_of(scene, start + k), eye, scene.radius)
            _set_centre(caps, k, body.direction.x, body.direction.y, body.direction.z)
            caps.sine[k] = body.sine
            unusual -= 1
        k += 1


cdef inline bint _is_ordinary(float sine) noexcept nogil:
    return (sine < <float>0.999) & (sine > <float>1e-15)


cdef inline float _rough_bearing(float x, float y) noexcept nogil:
    """The angle of (x, y) in turns, to 1e-6."""
    cdef float along = _greater(_greater(fabsf(x), fabsf(y)), <float>1e-30)
    cdef float t = _lesser(fabsf(x), fabsf(y)) / along, q = t * t
    cdef float angle = <float>0.009006576 + q * <float>-0.002089765
    angle = <float>0.031090375 + q * (<float>-0.019169988 + q * angle)
    angle = t * (<float>0.159154121 + q * (<float>-0.052991770 + q * angle))
    angle = <float>0.25 - angle if fabsf(y) > fabsf(x) else angle
    angle = <float>0.5 - angle if x < 0 else angle
    return 1 - angle if y < 0 else angle


cdef inline void _bound(Grid grid, Py_ssize_t count, Caps* caps) noexcept nogil:
    """Finds the meridians that each cap can touch: all of them if it holds a pole."""
    cdef float centres[CHUNK]
    cdef float sine, clear, half, meridians = grid.meridians
    cdef int first, last
    cdef Py_ssize_t k
    for k in range(count):
        sine = caps.sine[k]
        caps.cosine[k] = sqrtf((1 - sine) * (1 + sine))
        caps.middle[k] = caps.z[k] * caps.cosine[k]
        caps.share[k] = sine * sine / (2 + 2 * caps.cosine[k])
    for k in range(count):
        centres[k] = 1 + _rough_bearing(caps.x[k], caps.y[k])
    for k in range(count):
        sine = caps.sine[k]
        clear = caps.x[k] * caps.x[k] + caps.y[k] * caps.y[k] - sine * sine
        # The half-width in longitude is less than its tangent, and than a quarter turn.
        half = _lesser(<float>(0.5 / M_PI) * sine / sqrtf(_greater(clear, <float>1e-30)), <float>0.25)
        first, last = <int>((centres[k] - half) * meridians) + 1, <int>((centres[k] + half) * meridians)
        caps.count[k] = last - first + 1 if clear > <float>1e-6 else grid.meridians
        first = first - grid.meridians if first >= grid.meridians else first
        caps.first[k] = first - grid.meridians if first >= grid.meridians else first


cdef inline void _repeat(float* out, float value) noexcept nogil:
    cdef int lane
    for lane in range(LANES):
        out[lane] = value


cdef inline void _enqueue(
    Grid grid, const Caps* caps, Py_ssize_t k, Py_ssize_t first, Crossings* queue, Py_ssize_t place
) noexcept nogil:
    """Writes the crossings of cap `k` with `LANES` meridians, whether or not all are wanted."""
    _repeat(queue.x + place, caps.x[k])
    _repeat(queue.y + place, caps.y[k])
    _repeat(queue.sine + place, caps.sine[k])
    _repeat(queue.middle + place, caps.middle[k])
    memcpy(queue.cosines + place, grid.cosines + first, LANES * sizeof(float))
    memcpy(queue.sines + place, grid.sines + first, LANES * sizeof(float))
    memcpy(queue.meridian + place, grid.numbers + first, LANES * sizeof(int))


cdef inline int _cut(
    Grid grid, const Crossings* queue, Py_ssize_t count, bint north, bint south, Runs* runs
) noexcept nogil:
    """Turns crossings, of caps that hold the poles named, into runs of bits. Returns their total length."""
    cdef float bottoms[QUEUE]
    cdef float tops[QUEUE]
    cdef float along, across, inside, chord, scale, equator, pole = <float>0.5 * grid.levels
    cdef float lowest_top = pole if north else -pole, highest_bottom = -pole if south else pole
    cdef int meridian, low, length, total = 0
    cdef Py_ssize_t k
    for k in range(count):
        along = queue.x[k] * queue.cosines[k] + queue.y[k] * queue.sines[k]
        across = queue.y[k] * queue.cosines[k] - queue.x[k] * queue.sines[k]
        inside = queue.sine[k] * queue.sine[k] - across * across
        # Negative numbers are brought up to 0 by arithmetic, since a branch stops the vectoriser.
        chord = along * sqrtf(<float>0.5 * (inside + fabsf(inside)))
        scale = pole / (fabsf(1 - across * across) + <float>1e-12)
        bottoms[k] = _greater(_lesser((queue.middle[k] - chord) * scale, highest_bottom), -pole)
        tops[k] = _lesser(_greater((queue.middle[k] + chord) * scale, lowest_top), pole)
    for k in range(count):
        meridian = queue.meridian[k]
        equator = _equator(grid, meridian)
        low = <int>(bottoms[k] + equator)
        length = <int>(tops[k] + equator) - low
        length &= ~(length >> 31)
        low += meridian * grid.levels
        runs.byte[k], runs.pattern[k] = low >> 3, 8 * length + (low & 7)
        total += length
    return total


cdef inline int _paint_queue(
    Grid grid, const Crossings* queue, Py_ssize_t count, uint8_t* mask
) noexcept nogil:
    """Paints crossings whose runs are all short, and returns their total length."""
    cdef Runs runs
    cdef Py_ssize_t k
    cdef int hits = _cut(grid, queue, count, False, False, &runs)
    for k in range(count):
        set_bits(mask + runs.byte[k], BITS[runs.pattern[k]])
    return hits


cdef inline void _paint_run(uint8_t* place, int pattern) noexcept nogil:
    while pattern >= 8 * SHORT:
        set_bits(place, BITS[8 * SHORT + (pattern & 7)])
        place, pattern = place + SHORT // 8, pattern - 8 * SHORT
    set_bits(place, BITS[pattern])


cdef inline int64_t _paint_large(Grid grid, const Caps* caps, Py_ssize_t k, uint8_t* mask) noexcept nogil:
    """Paints one cap of any size, and returns the number of grid points in it."""
    cdef Crossings queue
    cdef Runs runs
    cdef int64_t hits = 0
    cdef Py_ssize_t i, count, done = 0
    cdef bint north = caps.z[k] > caps.cosine[k], south = caps.z[k] < -caps.cosine[k]
    while done < caps.count[k]:
        count = min(caps.count[k] - done, QUEUE)
        for i in range((count + LANES - 1) // LANES):
            _enqueue(grid, caps, k, caps.first[k] + done + i * LANES, &queue, i * LANES)
        hits += _cut(grid, &queue, count, north, south, &runs)
        for i in range(count):
            _paint_run(mask + runs.byte[i], runs.pattern[i])
        done += count
    return hits


cdef inline void _paint(
    Grid grid, const Caps* caps, Py_ssize_t count, Py_ssize_t own, View view, Tally* tally
) noexcept nogil:
    cdef Crossings queue
    cdef float largest = <float>(SHORT - 2) / grid.levels
    cdef int widest = min(grid.meridians, WIDEST)
    cdef Py_ssize_t k, done, queued = 0
    cdef double share = 0
    for k in range(count):
        if k == own:
            continue
        if caps.sine[k] < grid.speck:
            view.specks[tally.specks] = Body(vec(caps.x[k], caps.y[k], caps.z[k]), caps.sine[k])
            tally.specks += 1
            continue
        share += caps.share[k]
        if caps.sine[k] > largest or caps.count[k] >= widest:
            tally.hits += _paint_large(grid, caps, k, view.mask)
            continue
        _enqueue(grid, caps, k, caps.first[k], &queue, queued)
        done = LANES
        while done < caps.count[k]:
            _enqueue(grid, caps, k, caps.first[k] + done, &queue, queued + done)
            done += LANES
        queued += caps.count[k]
        if queued > QUEUE - WIDEST:
            tally.hits += _paint_queue(grid, &queue, queued, view.mask)
            queued = 0
    tally.hits += _paint_queue(grid, &queue, queued, view.mask)
    tally.share += share


cdef inline uint64_t _ones(uint64_t word) noexcept nogil:
    word -= (word >> 1) & 0x5555555555555555ULL
    word = (word & 0x3333333333333333ULL) + ((word >> 2) & 0x3333333333333333ULL)
    return (((word + (word >> 4)) & 0x0F0F0F0F0F0F0F0FULL) * 0x0101010101010101ULL) >> 56


cdef inline int64_t _count_dark(Grid grid, const uint8_t* mask) noexcept nogil:
    cdef uint64_t word = 0, total = 0
    cdef Py_ssize_t k
    for k in range(_mask_words(grid)):
        memcpy(&word, mask + k * sizeof(word), sizeof(word))
        total += _ones(word)
    return total


cdef inline bint _is_dark(Grid grid, const uint8_t* mask, Vec point) noexcept nogil:
    """Whether the grid point by `point` is dark."""
    cdef int meridian = <int>(_rough_bearing(point.x, point.y) * grid.meridians + 0.5)
    meridian = meridian if meridian < grid.meridians else 0
    cdef int level = <int>(point.z * 0.5 * grid.levels + _equator(grid, meridian) - 0.5)
    cdef int bit = meridian * grid.levels + max(min(level, grid.levels - 1), 0)
    return (mask[bit >> 3] >> (bit & 7)) & 1


cdef inline Vec _point_in(Body speck, Vec sample) noexcept nogil:
    """The point of a speck that stands for `sample` in the unit disc."""
    cdef Vec centre = speck.direction
    cdef Vec east = vec(-centre.y, centre.x, 0) if fabs(centre.z) < 0.7 else vec(0, -centre.z, centre.y)
    cdef Vec north = vec(
        centre.y * east.z - centre.z * east.y,
        centre.z * east.x - centre.x * east.z,
        centre.x * east.y - centre.y * east.x,
    )
    cdef double scale = speck.sine / sqrt(dot(east, east, 3))
    return plus(centre, plus(scaled(east, scale * sample.x), scaled(north, scale * sample.y)))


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
        point = _point_in(speck, grid.samples[view.order.entries[k].item])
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

    That makes a lone cap exact, even one that holds no grid point. Caps stacked behind each other share one
    error, so the correction is limited.
    """
    cdef double share = dark / (<double>grid.meridians * grid.levels)
    cdef double exposed = <double>dark / tally.hits if dark else 1.0
    cdef double limit = lesser(0.125 / grid.meridians, 0.5 * (1 - share))
    return share + greater(lesser(exposed * tally.share - share, limit), -limit)


cdef dispatched _look(
    const Scene* scene, const Grid* shared, Py_ssize_t e, const View* scratch, double* out
) noexcept nogil:
    cdef Grid grid = shared[0]
    cdef View view = scratch[0]
    cdef Caps caps
    cdef Tally tally = Tally(0, 0, 0)
    cdef Py_ssize_t count, start = 0
    cdef double dark
    memset(view.mask, 0, _mask_words(grid) * sizeof(uint64_t))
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
    assert meridians % 2 and meridians < 1 << 15
    grid.meridians, grid.levels = meridians, 2 * meridians
    grid.speck = 0.3 * 2 * M_PI / meridians
    _take_views(&arena, &scene, &grid, threads, False)
    cdef void* memory = reserve(&arena)
    cdef View* views = _take_views(&arena, &scene, &grid, threads, True)
    copy_bodies(&scene, &points[0, 0])
    _fill_tables(grid, scene.n)
    for e in prange(first, last, nogil=True, num_threads=threads, schedule="dynamic", chunksize=4):
        _look(&scene, &grid, e, views + threadid(), &out[e])
    free(memory)
