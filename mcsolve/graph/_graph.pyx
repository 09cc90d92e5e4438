"""Passes over adjacency lists. `graph.py` allocates the results and describes them."""

import numpy as np

from libc.stdint cimport int32_t, int64_t, uint8_t, uint16_t, uint64_t
from libc.string cimport memcpy, memset

from mcsolve.runtime._prefetch cimport prefetch_queued
from mcsolve.runtime._runs cimport RUN


def add_lists(const int64_t[::1] starts, const double[::1] rates, double[::1] totals):
    """A long list goes in runs, since the roundings of like terms add up."""
    cdef int64_t i, e, first
    cdef double total, part
    with nogil:
        for i in range(totals.shape[0]):
            total, first = 0, starts[i]
            while first < starts[i + 1]:
                part = 0
                for e in range(first, min(first + RUN, starts[i + 1])):
                    part += rates[e]
                total, first = total + part, first + RUN
            totals[i] = total


def count_buckets(
    const int64_t[::1] starts, const int32_t[::1] others, const int32_t[::1] order,
    const int32_t[::1] position, int shift, int64_t[::1] counts, int32_t low, int32_t high,
):
    """Count the transitions of `order[low:high]` by the bucket, `position >> shift`, of their end."""
    cdef int64_t k, e
    cdef const int32_t* first = &others[0] if others.shape[0] else NULL
    with nogil:
        for k in range(low, high):
            prefetch_queued(&starts[0], first, NULL, &order[k], high - k)
            for e in range(starts[order[k]], starts[order[k] + 1]):
                counts[position[others[e]] >> shift] += 1


def counts_to_slots(int64_t[:, ::1] slots, int64_t[::1] bounds):
    """Replace each part's count for each bucket by where its entries begin."""
    cdef int64_t bucket, part, total = 0
    with nogil:
        bounds[0] = 0
        for bucket in range(bounds.shape[0] - 1):
            for part in range(slots.shape[0]):
                slots[part, bucket], total = total, total + slots[part, bucket]
            bounds[bucket + 1] = total


def fill_buckets(
    const int64_t[::1] starts, const int32_t[::1] others, const double[::1] rates,
    const int32_t[::1] order, const int32_t[::1] position, int shift,
    int32_t[::1] new_others, double[::1] new_rates, uint16_t[::1] ends,
    int64_t[::1] slots, int32_t low, int32_t high,
):
    """Append those transitions to their buckets, with their `ends` counted within the bucket."""
    cdef int64_t k, e, slot
    cdef int32_t end, mask = (1 << shift) - 1
    if others.shape[0] == 0:
        return
    with nogil:
        for k in range(low, high):
            prefetch_queued(&starts[0], &others[0], &rates[0], &order[k], high - k)
            for e in range(starts[order[k]], starts[order[k] + 1]):
                end = position[others[e]]
                slot = slots[end >> shift]
                slots[end >> shift] = slot + 1
                new_others[slot], new_rates[slot] = <int32_t>k, rates[e]
                if shift:
                    ends[slot] = end & mask


def sort_buckets(
    const int64_t[::1] bounds, int shift, const uint16_t[::1] ends,
    int64_t[::1] starts, int32_t[::1] others, double[::1] rates, int32_t low, int32_t high,
):
    """Sort the buckets from `low` to `high` by their ends, stably, and note where lists start."""
    cdef int64_t largest = np.diff(bounds[low : high + 1]).max(initial=0), bucket, first, size, k
    cdef int64_t state, slot, total
    cdef int64_t[::1] slots = np.empty(1 << shift, np.int64)
    cdef int32_t[::1] spare_others = np.empty(largest + 1, np.int32)
    cdef double[::1] spare_rates = np.empty(largest + 1)
    with nogil:
        for bucket in range(low, high):
            first, size = bounds[bucket], bounds[bucket + 1] - bounds[bucket]
            memset(&slots[0], 0, sizeof(int64_t) << shift)
            for k in range(size):
                slots[ends[first + k]] += 1
            total = 0
            for state in range(min(1 << shift, starts.shape[0] - 1 - (bucket << shift))):
                starts[(bucket << shift) + state] = first + total
                slots[state], total = total, total + slots[state]
            for k in range(size):
                slot = slots[ends[first + k]]
                slots[ends[first + k]] = slot + 1
                spare_others[slot], spare_rates[slot] = others[first + k], rates[first + k]
            if size:
                memcpy(&others[first], &spare_others[0], size * sizeof(int32_t))
                memcpy(&rates[first], &spare_rates[0], size * sizeof(double))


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


def symmetric(const int64_t[::1] starts, const int32_t[::1] others):
    """Whether the lists are sorted, and j is in that of i just where i is in that of j."""
    cdef int64_t[::1] backs = np.array(starts)  # each list's first entry that is still unmatched
    cdef int64_t i, e
    cdef int32_t j, last
    for i in range(starts.shape[0] - 1):
        last = i
        for e in range(backs[i], starts[i + 1]):
            j = others[e]
            if j <= last or backs[j] == starts[j + 1] or others[backs[j]] != i:
                return False
            backs[j] += 1
            last = j
    return True


cdef void sort_level(int32_t* level, int32_t size, uint8_t* seen) noexcept nogil:
    cdef int32_t k, state = 0
    for k in range(size):
        seen[level[k]] = 2
    k = 0
    while k < size:
        level[k] = state
        k += seen[state] >> 1
        seen[state] = seen[state] != 0
        state += 1


def breadth_first(
    const int64_t[::1] starts, const int32_t[::1] others, int32_t root, int32_t wide,
    uint8_t[::1] seen, int32_t[::1] order, int32_t[::1] bounds,
):
    """Returns the number of levels. One of over `wide` states is sorted. `order` has one to spare."""
    cdef int64_t e
    cdef int32_t i, j, head = 0, tail = 1, depth = 0, level_end, states = seen.shape[0]
    cdef bint is_wide
    cdef const int32_t* first = &others[0] if others.shape[0] else NULL
    with nogil:
        order[0], seen[root], bounds[0] = root, 1, 0
        while head < tail:
            level_end = tail
            is_wide = tail - head > wide
            if is_wide:
                sort_level(&order[head], tail - head, &seen[0])
            while head < level_end and tail < states:
                prefetch_queued(&starts[0], first, NULL, &order[head], tail - head)
                i = order[head]
                head += 1
                for e in range(starts[i], starts[i + 1]):
                    j = others[e]
                    if is_wide or not seen[j]:  # in a wide level, that branch would be random
                        order[tail] = j
                        tail += 1 - seen[j]
                        seen[j] = 1
            depth += 1
            bounds[depth] = head = level_end
    return depth


def all_return(const int64_t[::1] starts, const int32_t[::1] others, int64_t budget):
    """Whether passes up and down show that every state leads to the first, in so many visits."""
    cdef int64_t states = starts.shape[0] - 1, left = states - 1, i = 0, step = 1, e, k
    cdef uint8_t[::1] returns = np.zeros(states, np.uint8)
    cdef uint8_t found
    returns[0] = 1
    with nogil:
        while left and budget > 0:
            budget -= left + states // 8  # passing a state that is done costs less
            for k in range(states):
                if not returns[i]:
                    found = 0
                    for e in range(starts[i], starts[i + 1]):
                        found |= returns[others[e]]
                    returns[i], left = found, left - found
                i += step
            i, step = i - step, -step
    return left == 0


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
