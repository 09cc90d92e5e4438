"""Breadth-first search from several states, which lie at different distances already."""

from libc.stdint cimport int32_t, int64_t


def spread(
    const int64_t[::1] starts, const int32_t[::1] others, double[::1] nearness,
    const int32_t[::1] seeds, const double[::1] seed_nearness, int32_t[::1] queue,
):
    """Raise each neighbour's nearness to one less than a state's, starting with the `seeds`.

    Seeds come nearest first, so every state is raised at most once and `queue` needs a slot for
    each that has a list. A ghost has none, and is raised but not followed.
    """
    cdef int64_t e, head = 0, tail = 0, seed = 0, own = starts.shape[0] - 1
    cdef int32_t i, j
    with nogil:
        while seed < seeds.shape[0] or head < tail:
            if head == tail or (
                seed < seeds.shape[0] and seed_nearness[seed] >= nearness[queue[head]]
            ):
                i = seeds[seed]
                seed += 1
                if nearness[i] > seed_nearness[seed - 1]:  # raised since, and so in the queue
                    continue
            else:
                i = queue[head]
                head += 1
            for e in range(starts[i], starts[i + 1]):
                j = others[e]
                if nearness[j] < nearness[i] - 1:
                    nearness[j] = nearness[i] - 1
                    if j < own:
                        queue[tail] = j
                        tail += 1
