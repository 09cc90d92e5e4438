"""A spanning tree of a graph of flows, and the exact net flow across each of its cuts."""

from libc.math cimport fabs, ldexp
from libc.stdint cimport int32_t, int64_t, uint64_t

import numpy as np

# A flow is a 53-bit integer times a power of two, so it fills three limbs of one long fixed-point
# number. A limb has room for 2**36 such pieces, and so never has to carry.
cdef enum:
    LIMB = 27
    MASK = (1 << 27) - 1
    BELOW = 2  # limbs that are read beneath those of the tree edge
    WINDOW = 5


cdef inline int32_t find(int32_t[::1] leader, int32_t node) noexcept nogil:
    while leader[node] != node:
        leader[node] = leader[leader[node]]
        node = leader[node]
    return node


def join(const int32_t[::1] source, const int32_t[::1] target, const int64_t[::1] order,
         int32_t[::1] degree, int64_t[::1] link):
    """Kruskal's algorithm, taking edges in `order`. Returns the number of tree edges.

    `degree` and `link`, zero on entry, get the count and the exclusive or of each node's edges.
    """
    cdef int32_t[::1] leader = np.arange(degree.shape[0], dtype=np.int32)
    cdef int32_t a, b
    cdef int64_t k, edge, taken = 0
    with nogil:
        for k in range(order.shape[0]):
            edge = order[k]
            a, b = find(leader, source[edge]), find(leader, target[edge])
            if a != b:
                leader[max(a, b)] = min(a, b)
                degree[source[edge]] += 1
                degree[target[edge]] += 1
                link[source[edge]] ^= edge
                link[target[edge]] ^= edge
                taken += 1
    return taken


def hang(const int32_t[::1] source, const int32_t[::1] target, int32_t root, int32_t[::1] degree,
         int64_t[::1] link, int32_t[::1] parent, int32_t[::1] size, int32_t[::1] place):
    """Hang the tree of `join` from `root`, by removing leaves.

    `link` becomes each node's edge to its `parent`. `size`, 1 on entry, counts its subtree, which
    fills the places from its own `place` on in a depth-first order.
    """
    cdef int32_t[::1] removed = np.empty(degree.shape[0], dtype=np.int32)
    cdef int32_t k, node, above, count = 0
    with nogil:
        for k in range(degree.shape[0]):
            node = k
            while degree[node] == 1 and node != root:
                above = source[link[node]] ^ target[link[node]] ^ node
                parent[node], place[node], degree[node] = above, size[above], 0
                size[above] += size[node]
                degree[above] -= 1
                link[above] ^= link[node]
                removed[count] = node
                count += 1
                node = above
        parent[root], place[root] = root, 0
        for k in range(count - 1, -1, -1):
            place[removed[k]] += place[parent[removed[k]]]


def add_along_paths(const int32_t[::1] order, const int32_t[::1] parent, double[::1] values):
    """Replace each value by the sum of those from its node to the root, `order[0]`."""
    cdef int32_t k
    with nogil:
        for k in range(1, order.shape[0]):
            values[order[k]] += values[parent[order[k]]]


def list_ends(const int32_t[::1] source, const int32_t[::1] target, const double[::1] mantissa,
              const int32_t[::1] exponent, int32_t least, int64_t[::1] start,
              int64_t[::1] digits, int32_t[::1] bit):
    """List each flow at its target, and with a minus sign at its source, as `digits * 2**bit`.

    Bits count from the exponent `least`. `start`, zero on entry and two longer than there are
    nodes, gets the offset of each node's list.
    """
    cdef int64_t edge, k, whole
    with nogil:
        for edge in range(source.shape[0]):
            start[source[edge] + 2] += 1
            start[target[edge] + 2] += 1
        for k in range(2, start.shape[0]):
            start[k] += start[k - 1]
        for edge in range(source.shape[0]):
            whole = <int64_t>(mantissa[edge] * 9007199254740992.0)
            k = start[source[edge] + 1]
            digits[k], bit[k], start[source[edge] + 1] = -whole, exponent[edge] - least, k + 1
            k = start[target[edge] + 1]
            digits[k], bit[k], start[target[edge] + 1] = whole, exponent[edge] - least, k + 1


cdef inline void add(uint64_t* total, int64_t digits, int32_t bit) noexcept nogil:
    cdef uint64_t sign = <uint64_t>(1 if digits > 0 else -1)
    cdef uint64_t size = sign * <uint64_t>digits
    cdef int shift = bit % LIMB
    total += BELOW + bit // LIMB
    total[0] += sign * ((size << shift) & MASK)
    total[1] += sign * ((size >> (LIMB - shift)) & MASK)
    total[2] += sign * (size >> (2 * LIMB - shift))


cdef inline double change(const uint64_t* now, const uint64_t* before) noexcept nogil:
    """The difference of two windows in units of their last limb, with at most five roundings."""
    cdef int64_t[WINDOW] limbs
    cdef int k
    for k in range(WINDOW):
        limbs[k] = <int64_t>(now[k] - before[k])
    for k in range(WINDOW - 1):
        limbs[k + 1] += (limbs[k] - (limbs[k] & MASK)) // (MASK + 1)
        limbs[k] &= MASK
    cdef double value = 0
    for k in range(WINDOW - 1, -1, -1):
        value = value * (MASK + 1) + limbs[k]
    return value


def net_flows(const int64_t[::1] start, const int64_t[::1] digits, const int32_t[::1] bit,
              const int32_t[::1] size, const int32_t[::1] own_bit, double[::1] net):
    """The size of the net flow into each subtree, in units of `2**(own_bit + 53)`.

    Nodes are numbered depth first, and the lists are those of `list_ends`. No flow across the cut
    of a node may have a bit above its `own_bit`. One running total takes the lists in turn, and
    a subtree's net flow is its change from the first node to the last. Flows within the subtree
    cancel limb by limb, however large they are, so only the limbs around `own_bit` are read. What
    lies beneath them is less than 2**-107 units for each flow.
    """
    cdef int32_t nodes = size.shape[0]
    cdef uint64_t[::1] total = np.zeros(np.max(own_bit) // LIMB + WINDOW, dtype=np.uint64)
    cdef uint64_t[:, ::1] before = np.empty((nodes, WINDOW), dtype=np.uint64)
    cdef int32_t[::1] path = np.empty(nodes, dtype=np.int32)
    cdef int32_t node, done, depth = 0
    cdef int64_t k
    with nogil:
        for node in range(nodes):
            path[depth] = node
            for k in range(WINDOW):
                before[depth, k] = total[own_bit[node] // LIMB + k]
            depth += 1
            for k in range(start[node], start[node + 1]):
                add(&total[0], digits[k], bit[k])
            while depth > 0 and path[depth - 1] + size[path[depth - 1]] == node + 1:
                depth -= 1
                done = path[depth]
                net[done] = ldexp(
                    fabs(change(&total[own_bit[done] // LIMB], &before[depth, 0])),
                    -(BELOW * LIMB + own_bit[done] % LIMB + 53),
                )
