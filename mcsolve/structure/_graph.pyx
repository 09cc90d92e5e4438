"""Passes over adjacency lists. `graph.py` allocates the results and describes them."""

from libc.stdint cimport int32_t, int64_t, uint8_t, uint64_t


def add_lists(const int64_t[::1] starts, const double[::1] rates, double[::1] totals):
    cdef int64_t i, e
    cdef double total
    with nogil:
        for i in range(totals.shape[0]):
            total = 0
            for e in range(starts[i], starts[i + 1]):
                total += rates[e]
            totals[i] = total


def transpose(
    const int64_t[::1] starts, const int32_t[::1] others, const double[::1] rates,
    const int32_t[::1] order, const int32_t[::1] position,
    int64_t[::1] new_starts, int32_t[::1] new_others, double[::1] new_rates,
):
    """`new_starts` must be zero on entry."""
    cdef int64_t n = order.shape[0], e, k, slot, total = 0, count
    cdef int32_t i, j
    with nogil:
        for e in range(others.shape[0]):
            new_starts[position[others[e]] + 1] += 1
        # new_starts[j + 1] is the next free slot of list j, and so ends as the start of j + 1.
        for k in range(1, n + 1):
            count = new_starts[k]
            new_starts[k] = total
            total += count
        for k in range(n):
            i = order[k]
            for e in range(starts[i], starts[i + 1]):
                j = position[others[e]]
                slot = new_starts[j + 1]
                new_starts[j + 1] = slot + 1
                new_others[slot] = <int32_t>k
                new_rates[slot] = rates[e]


def unite(
    const int64_t[::1] a_starts, const int32_t[::1] a,
    const int64_t[::1] b_starts, const int32_t[::1] b,
    int64_t[::1] starts, int32_t[::1] others,
):
    """Merge each state's two sorted lists, dropping repeats."""
    cdef int64_t i, p, q, p_end, q_end, used = 0
    cdef int32_t left, right
    with nogil:
        starts[0] = 0
        for i in range(starts.shape[0] - 1):
            p, p_end, q, q_end = a_starts[i], a_starts[i + 1], b_starts[i], b_starts[i + 1]
            while p < p_end and q < q_end:
                left, right = a[p], b[q]
                others[used] = min(left, right)
                used += 1
                p += left <= right
                q += right <= left
            for p in range(p, p_end):
                others[used] = a[p]
                used += 1
            for q in range(q, q_end):
                others[used] = b[q]
                used += 1
            starts[i + 1] = used


def breadth_first(
    const int64_t[::1] starts, const int32_t[::1] others, int32_t root,
    uint8_t[::1] seen, int32_t[::1] order, int32_t[::1] bounds,
):
    """Returns the number of levels. `order` needs one spare slot."""
    cdef int64_t e
    cdef int32_t i, j, head = 0, tail = 1, depth = 0, level_end
    with nogil:
        order[0], seen[root], bounds[0] = root, 1, 0
        while head < tail:
            level_end = tail
            while head < level_end:
                i = order[head]
                head += 1
                for e in range(starts[i], starts[i + 1]):
                    j = others[e]
                    order[tail] = j
                    tail += 1 - seen[j]
                    seen[j] = 1
            depth += 1
            bounds[depth] = level_end
    return depth


def walk(
    const int64_t[::1] starts, const int32_t[::1] others, const double[::1] rates,
    const double[::1] exits, int32_t state, int64_t budget, int32_t[::1] last,
):
    """Walk at random, seeded, looking at `budget` transitions, and then through `last`."""
    cdef uint64_t random = 1
    cdef int64_t e, kept = 0
    cdef double remaining
    with nogil:
        while kept < last.shape[0]:
            random = random * 6364136223846793005ULL + 1442695040888963407ULL
            remaining = exits[state] * ((random >> 11) / 9007199254740992.0)
            e = starts[state]
            while e < starts[state + 1] - 1 and remaining >= rates[e]:
                remaining -= rates[e]
                e += 1
            budget -= e - starts[state] + 1
            state = last[kept] = others[e]
            kept += budget <= 0
