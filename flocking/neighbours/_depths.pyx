"""Shell labelling: a breadth-first search inward from the hull."""

from flocking._typedefs cimport bird_t, edge_t, flag_t


def label(
    const edge_t[::1] indptr, const bird_t[::1] indices, const flag_t[::1] on_hull, bird_t[::1] queue,
    bird_t[::1] depth
):
    """Fills `depth`, with −1 where the hull cannot be reached. `queue` has room for N + 1 birds."""
    cdef Py_ssize_t i, head = 0, tail = 0, n = depth.shape[0]
    cdef edge_t e
    cdef bird_t j, found, deeper
    with nogil:
        for i in range(n):
            depth[i] = 0 if on_hull[i] else -1
            queue[tail] = i
            tail += on_hull[i] != 0
        while head < tail < n:
            i = queue[head]
            head += 1
            deeper = depth[i] + 1
            # Written without a branch, since whether a neighbour is new cannot be predicted.
            for e in range(indptr[i], indptr[i + 1]):
                j = indices[e]
                found = depth[j]
                queue[tail] = j
                tail += found < 0
                depth[j] = found + ((deeper + 1) & (found >> 31))
