"""Weights in detailed balance: plain, or a mantissa and a power of 2. Lists must be sorted."""

import numpy as np

from libc.math cimport INFINITY, fabs, frexp
from libc.stdint cimport int32_t, int64_t, uint64_t
from libc.string cimport memcpy

from mcsolve.runtime._prefetch cimport prefetch

cdef enum:
    UNSEEN = -1
    IN_TREE = -2
    TRIED = 7  # one state in so many tries an edge: enough to fail early, at little cost

cdef double SMALLEST = 1e-290  # a weight or a flow that is well clear of underflow


cdef struct Offer:
    # An edge from the tree to `state`. `flow` is the power of 2 of what it carries.
    int64_t flow
    int32_t state
    int32_t depth


cdef inline double split(double value, int64_t* bits) noexcept nogil:
    """`frexp` of a positive number, with no call unless it is subnormal."""
    cdef uint64_t raw
    cdef int own
    memcpy(&raw, &value, 8)
    if raw >> 52 == 0:
        value = frexp(value, &own)
        bits[0] = own
        return value
    bits[0] = <int64_t>(raw >> 52) - 1022
    raw = (raw << 12 >> 12) | (<uint64_t>1022 << 52)
    memcpy(&value, &raw, 8)
    return value


cdef inline double mismatch(
    double weight, double rate, double other_weight, double other_rate, int64_t shift
) noexcept nogil:
    """|weight rate 2^shift / (other_weight other_rate) - 1|, or 1 if that is far from 0."""
    cdef int64_t bits, other_bits
    cdef double ratio = weight * split(rate, &bits) / (other_weight * split(other_rate, &other_bits))
    shift += bits - other_bits + 2
    return fabs(ratio * (1 << shift) / 4 - 1) if 0 <= shift <= 4 else 1


cdef inline int64_t find(const int64_t* starts, const int32_t* others, int32_t i, int32_t j) noexcept nogil:
    """The place of j in the list of i."""
    cdef int64_t low = starts[i], count = starts[i + 1] - low
    while count > 1:
        low += (others[low + (count >> 1)] <= j) * (count >> 1)
        count -= count >> 1
    return low


def weigh_in_order(
    const int64_t[::1] starts, const int32_t[::1] others, const double[::1] rates, double most,
    double most_resistance, double[::1] weights,
):
    """Balance each state with its first neighbour. Only the first state has a weight on entry.

    Returns the largest sum of 1 / flow on a way from that, and the sums over the edges of the flow
    and of the flow times its squared mismatch. All are infinite at a mismatch above `most`.
    Returns None at a state with no earlier neighbour, or a way of over `most_resistance`.
    """
    cdef int64_t[::1] backs = np.array(starts)
    cdef double[::1] resistances = np.full(weights.shape[0], INFINITY)
    cdef double flow, back, resistance, gap, weight, way, largest = 0, flows = 0, squares = 0
    cdef int64_t i, e
    cdef int32_t j
    resistances[0] = 0
    for i in range(weights.shape[0]):
        weight, way = weights[i], resistances[i]
        if not (way <= most_resistance and 0 < weight < INFINITY):
            return None
        largest = max(largest, way)
        for e in range(backs[i], starts[i + 1]):
            j, flow = others[e], weight * rates[e]
            if backs[j] == starts[j]:
                weights[j] = flow / rates[backs[j]]
            back = weights[j] * rates[backs[j]]
            backs[j] += 1
            prefetch(&rates[0] + backs[j] + 16)
            gap, resistance = flow - back, 1 / min(flow, back)
            if not fabs(gap * resistance) <= most:
                if SMALLEST < min(flow, back, weight, weights[j]) and fabs(gap) < INFINITY:
                    return INFINITY, INFINITY, INFINITY
                return None
            resistances[j] = min(resistances[j], way + resistance)
            flows += flow
            squares += gap * (gap * resistance)
    return largest, flows, squares


cdef inline bint better(Offer one, Offer other) noexcept nogil:
    return (one.flow > other.flow) | ((one.flow == other.flow) & (one.depth < other.depth))


cdef inline void lift(Offer* heap, int32_t* places, Offer offer, int64_t place) noexcept nogil:
    while place and better(offer, heap[(place - 1) >> 1]):
        heap[place] = heap[(place - 1) >> 1]
        places[heap[place].state] = <int32_t>place
        place = (place - 1) >> 1
    heap[place], places[offer.state] = offer, <int32_t>place


cdef inline void drop_first(Offer* heap, int32_t* places, int64_t last) noexcept nogil:
    cdef int64_t place = 0, child = 1
    while child < last:
        child += better(heap[child + 1], heap[child])
        if child == last:
            break
        heap[place] = heap[child]
        places[heap[place].state] = <int32_t>place
        place, child = child, 2 * child + 1
    lift(heap, places, heap[last], place)


def grow_tree(
    const int64_t[::1] starts, const int32_t[::1] others, const double[::1] rates, double most,
    double[::1] mantissas, int64_t[::1] exponents,
):
    """Balance a spanning tree of the largest flows, by Prim's algorithm, and return its depth.

    Returns -1 as soon as an edge that it tries outside the tree has a mismatch above `most`.
    """
    cdef int64_t states = mantissas.shape[0], size = 1, e, bits, back_bits, depth = 0, other
    cdef int64_t[::1] room = np.zeros(2 * states + 2, np.int64), edges = np.empty(states, np.int64)
    cdef int32_t[::1] places = np.full(states, UNSEEN, np.int32), parents = np.zeros(states, np.int32)
    cdef Offer* heap = <Offer*>&room[0]
    cdef Offer offer, taken
    cdef int32_t i, j
    cdef double weight
    mantissas[0], exponents[0] = 0.5, 0
    with nogil:
        while size:
            taken, size = heap[0], size - 1
            drop_first(heap, &places[0], size)
            i, depth = taken.state, max(depth, taken.depth)
            places[i], e = IN_TREE, starts[heap[0].state]
            prefetch(&others[0] + e)
            prefetch(&rates[0] + e)
            prefetch(&rates[0] + e + 8)
            if i:
                weight = mantissas[parents[i]] * split(rates[edges[i]], &bits)
                weight /= split(rates[find(&starts[0], &others[0], i, parents[i])], &back_bits)
                exponents[i] = exponents[parents[i]] + bits - back_bits
                mantissas[i] = split(weight, &bits)
                exponents[i] += bits
            other = -1
            for e in range(starts[i], starts[i + 1]):
                j = others[e]
                if places[j] == IN_TREE:
                    other = e if j != parents[i] else other
                    continue
                split(rates[e], &bits)
                offer = Offer(exponents[i] + bits, j, taken.depth + 1)
                if places[j] == UNSEEN:
                    places[j], size = <int32_t>size, size + 1
                elif not better(offer, heap[places[j]]):
                    continue
                parents[j], edges[j] = i, e
                lift(heap, &places[0], offer, places[j])
            if other >= 0 and i % TRIED == 0:
                j = others[other]
                if mismatch(
                    mantissas[i], rates[other], mantissas[j],
                    rates[find(&starts[0], &others[0], j, i)], exponents[i] - exponents[j],
                ) > most:
                    depth = -1
                    break
    return depth


def worst_mismatch(
    const int64_t[::1] starts, const int32_t[::1] others, const double[::1] rates,
    const double[::1] mantissas, const int64_t[::1] exponents,
):
    """The largest relative difference between the two flows along an edge."""
    cdef int64_t[::1] backs = np.array(starts)
    cdef int64_t i, e
    cdef int32_t j
    cdef double worst = 0
    with nogil:
        for i in range(mantissas.shape[0]):
            for e in range(backs[i], starts[i + 1]):
                j = others[e]
                worst = max(worst, mismatch(
                    mantissas[i], rates[e], mantissas[j], rates[backs[j]],
                    exponents[i] - exponents[j],
                ))
                backs[j] += 1
                prefetch(&rates[0] + backs[j] + 16)
    return worst
