"""The k nearest visible birds, from a k-d tree.

The birds of a leaf search together, one to a vector lane: first their own leaf, then the sibling of each
of its ancestors. Each keeps its best k in order of (distance, index). A node is skipped if no lane could
take a bird from it, being too far, or as far with higher indices, or wholly in the blind cone. Bounds
round as the distances do, so the result is that of brute force, whatever shape the tree has.
"""

from cpython.exc cimport PyErr_CheckSignals
from cython.parallel cimport prange, threadid
from libc.math cimport INFINITY, cos, fabs, sin, sqrt
from libc.stdint cimport int64_t

from flocking._space cimport Sides, shortest
from flocking._typedefs cimport bird_t, dispatched
from flocking._vectors cimport Vec, dot, load, minus, scaled, unit, vec
from flocking.neighbours._lanes cimport LANES, apart
from flocking.neighbours._tree cimport Bird, Node, Tree

import numpy as np

cdef enum:
    DEEPEST = 64
    POLL = 1 << 22  # leaves × k² that a thread searches between two looks for Ctrl-C


cdef struct Rank:
    # One place in the lists of all lanes. An empty place is infinitely far, with index −1.
    double squared[LANES]
    double index[LANES]


cdef struct Search:
    const Bird* birds
    const Node* nodes
    Sides sides
    int dim
    Py_ssize_t k
    const double* headings  # NULL if birds see all round
    double cosine, sine  # of half the blind angle
    bird_t* found


cdef struct Vecs:
    double x[LANES]
    double y[LANES]
    double z[LANES]


cdef struct Eyes:
    Vecs at
    double index[LANES]
    Vecs back  # the axis of the blind cone; 0 for a bird with no heading, which sees all round
    double edge[LANES]  # cos·|cos| of the cone's half angle


cdef inline Vec _lane(const Vecs* vecs, Py_ssize_t lane) noexcept nogil:
    return vec(vecs.x[lane], vecs.y[lane], vecs.z[lane])


cdef inline Vec _offset(Vec to, Vec origin, Sides sides) noexcept nogil:
    cdef Vec d = minus(to, origin)
    return vec(shortest(d.x, sides.length[0]), shortest(d.y, sides.length[1]), shortest(d.z, sides.length[2]))


cdef inline bint _closer(double squared, double index, const Rank* rank, Py_ssize_t lane) noexcept nogil:
    return (squared < rank.squared[lane]) | ((squared == rank.squared[lane]) & (index < rank.index[lane]))


cdef inline double _gap(const Node* node, int axis, double x, double side) noexcept nogil:
    cdef double below = node.low[axis] - x, above = x - node.high[axis]
    return min(max(max(below, above), 0.0), side + min(below, above))


cdef inline double _squared_gap(const Node* node, Vec at, Sides sides, int dim) noexcept nogil:
    cdef Vec gap = vec(
        _gap(node, 0, at.x, sides.length[0]),
        _gap(node, 1, at.y, sides.length[1]),
        _gap(node, 2, at.z, sides.length[2]),
    )
    return dot(gap, gap, dim)


cdef inline bint _hidden(const Search* search, const Node* node, Vec at, Vec back) noexcept nogil:
    """Whether a ball about the node lies well inside the blind cone, and all on one side of the box."""
    cdef Vec half = scaled(minus(load(node.high, 0, 3), load(node.low, 0, 3)), 0.5)
    cdef Vec d = _offset(half, minus(at, load(node.low, 0, 3)), search.sides)
    cdef Sides sides = search.sides
    cdef double along = dot(d, back, 3), squared = dot(d, d, 3)
    cdef double depth = along * search.sine - sqrt(fabs(squared - along * along)) * search.cosine
    return (
        dot(back, back, 3) > 0
        and depth > sqrt(dot(half, half, 3)) + 1e-6 * sqrt(squared)
        and fabs(d.x) + half.x < 0.499 * sides.length[0]
        and fabs(d.y) + half.y < 0.499 * sides.length[1]
        and fabs(d.z) + half.z < 0.499 * sides.length[2]
    )


cdef inline bint _wanted(
    const Search* search, const Eyes* eyes, const Rank* worst, const Node* node, int dim, bint blind
) noexcept nogil:
    cdef int64_t near[LANES]
    cdef int64_t count = 0
    cdef Py_ssize_t lane
    for lane in range(LANES):
        near[lane] = _closer(
            _squared_gap(node, _lane(&eyes.at, lane), search.sides, dim), node.least, worst, lane
        )
        count += near[lane]
    # Trying a few leaves is quicker than asking whether they are hidden.
    if not blind or not count or node.last - node.first <= 4 * LANES:
        return count != 0
    for lane in range(LANES):
        if near[lane] and not _hidden(search, node, _lane(&eyes.at, lane), _lane(&eyes.back, lane)):
            return True
    return False


cdef inline void _offer(
    const Search* search, const Eyes* eyes, Rank* best, Bird bird, int dim, bint blind
) noexcept nogil:
    """Inserts the bird in each lane's list, where it belongs."""
    cdef Rank new
    cdef Py_ssize_t lane, place
    cdef Vec d
    cdef double squared, along
    cdef bint unseen, closer
    cdef Sides sides = search.sides
    for lane in range(LANES):
        if blind:
            d = _offset(load(bird.at, 0, 3), _lane(&eyes.at, lane), sides)
        else:
            d = minus(load(bird.at, 0, 3), _lane(&eyes.at, lane))
            d = vec(apart(d.x, sides.length[0]), apart(d.y, sides.length[1]), apart(d.z, sides.length[2]))
        squared = dot(d, d, dim)
        unseen = bird.index == eyes.index[lane]
        if blind:
            along = dot(d, _lane(&eyes.back, lane), dim)
            unseen |= along * fabs(along) > squared * eyes.edge[lane]
        new.squared[lane], new.index[lane] = INFINITY if unseen else squared, bird.index
    for place in range(search.k):
        for lane in range(LANES):
            closer = _closer(new.squared[lane], new.index[lane], &best[place], lane)
            squared, along = best[place].squared[lane], best[place].index[lane]
            best[place].squared[lane] = min(new.squared[lane], squared)
            best[place].index[lane] = new.index[lane] if closer else along
            new.squared[lane] = max(new.squared[lane], squared)
            new.index[lane] = along if closer else new.index[lane]


cdef inline void _open_eyes(const Search* search, const Node* leaf, Eyes* eyes) noexcept nogil:
    """Spare lanes repeat the leaf's last bird."""
    cdef Py_ssize_t lane
    cdef const Bird* bird
    cdef Vec ahead
    for lane in range(LANES):
        bird = &search.birds[min(leaf.first + lane, leaf.last - 1)]
        eyes.at.x[lane], eyes.at.y[lane], eyes.at.z[lane] = bird.at[0], bird.at[1], bird.at[2]
        eyes.index[lane] = bird.index
        if search.headings:
            ahead = unit(load(search.headings, <Py_ssize_t>bird.index, search.dim), 3)
            eyes.back.x[lane], eyes.back.y[lane], eyes.back.z[lane] = -ahead.x, -ahead.y, -ahead.z
            eyes.edge[lane] = search.cosine * fabs(search.cosine) if dot(ahead, ahead, 3) else 1.0


cdef inline void _search_in(
    const Search* search, Py_ssize_t leaf, Rank* best, int dim, bint blind
) noexcept nogil:
    cdef Py_ssize_t stack[DEEPEST]
    cdef Py_ssize_t i, lane, number, depth = 0
    cdef const Node* node = &search.nodes[leaf]
    cdef Vec home = load(search.birds[node.first].at, 0, 3)
    cdef Eyes eyes
    _open_eyes(search, node, &eyes)
    for i in range(search.k):
        for lane in range(LANES):
            best[i].squared[lane], best[i].index[lane] = INFINITY, -1
    while leaf >> depth > 1:
        depth += 1
    for i in range(depth):
        stack[i] = (leaf >> (depth - 1 - i)) ^ 1
    stack[depth] = leaf
    while depth >= 0:
        number, depth = stack[depth], depth - 1
        node = &search.nodes[number]
        if not _wanted(search, &eyes, &best[search.k - 1], node, dim, blind):
            continue
        if node.last - node.first <= LANES:
            for i in range(node.first, node.last):
                _offer(search, &eyes, best, search.birds[i], dim, blind)
            continue
        node = &search.nodes[2 * number]
        number = 2 * number + (
            _squared_gap(node + 1, home, search.sides, dim) < _squared_gap(node, home, search.sides, dim)
        )
        stack[depth + 1], stack[depth + 2] = number ^ 1, number
        depth += 2


cdef dispatched _search(const Search* search, Py_ssize_t leaf, Rank* best) noexcept nogil:
    cdef const Node* node = &search.nodes[leaf]
    cdef Py_ssize_t lane, place
    cdef bird_t* row
    if not 0 < node.last - node.first <= LANES:
        return
    if search.dim == 2 and search.headings:
        _search_in(search, leaf, best, 2, True)
    elif search.dim == 2:
        _search_in(search, leaf, best, 2, False)
    elif search.headings:
        _search_in(search, leaf, best, 3, True)
    else:
        _search_in(search, leaf, best, 3, False)
    for lane in range(node.last - node.first):
        row = &search.found[search.k * <Py_ssize_t>search.birds[node.first + lane].index]
        for place in range(search.k):
            row[place] = <bird_t>best[place].index[lane]


def search(Tree tree, const double[:, ::1] headings, double half_blind, bird_t[:, ::1] found, int threads):
    """Fills each bird's row of `found`, nearest first, with −1 where it sees no more. The angle is in radians."""
    cdef Search job
    job.birds, job.nodes, job.sides, job.dim = tree.birds, tree.nodes, tree.sides, tree.dim
    job.k, job.found = found.shape[1], &found[0, 0]
    job.headings = NULL
    if headings is not None:
        job.headings = &headings[0, 0]
    job.cosine, job.sine = cos(half_blind), sin(half_blind)
    # Each thread's lists start on a cache line of their own.
    cdef double[:, :, ::1] room = np.empty((threads, job.k + 1, 2 * LANES))
    cdef Py_ssize_t skip = (-<Py_ssize_t>&room[0, 0, 0] & 63) // sizeof(double)
    cdef Py_ssize_t leaf, last, first = max(tree.size // 4, 1), batch = threads * (POLL // ((job.k + 32) * (job.k + 32)) + 1)
    while first < tree.size:
        last = min(first + batch, tree.size)
        for leaf in prange(first, last, nogil=True, num_threads=threads, schedule="guided"):
            _search(&job, leaf, <Rank*>&room[threadid(), 0, skip])
        PyErr_CheckSignals()
        first = last
