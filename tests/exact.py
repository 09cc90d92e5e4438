"""Independent truth for tests: exact fractions, and chains written down by their rates."""

from fractions import Fraction

import numpy as np
import scipy.sparse as sp

import mcsolve


def chain_of(origins, targets, rates, states=None):
    """The chain with these off-diagonal rates; repeats add up."""
    states = states or int(max(np.max(origins), np.max(targets))) + 1
    matrix = sp.csr_array((np.asarray(rates, float), (origins, targets)), shape=(states, states))
    return mcsolve.Chain(matrix)


def reordered(chain, order):
    """The chain whose state k is state `order[k]` of this one."""
    matrix = chain.rates[order][:, order]
    matrix.sort_indices()
    return mcsolve.Chain(matrix)


def orders(states):
    natural = np.arange(states)
    shuffled = np.random.default_rng(states).permutation(states)
    return {"natural": natural, "reversed": natural[::-1], "shuffled": shuffled}


def birth_death(up, down):
    """State k goes to k + 1 at `up[k]`, and k + 1 to k at `down[k]`."""
    low = np.arange(len(up))
    return chain_of(np.r_[low, low + 1], np.r_[low + 1, low], np.r_[up, down])


def random_chain(rng, states, decades, extra=2):
    """A cycle through all states, and `extra` more transitions a state, with spread-out rates."""
    cycle = rng.permutation(states)
    origins = np.r_[cycle, rng.integers(states, size=extra * states)]
    targets = np.r_[np.roll(cycle, 1), rng.integers(states, size=extra * states)]
    keep = origins != targets
    rates = 10 ** rng.uniform(-decades / 2, decades / 2, keep.sum())
    return chain_of(origins[keep], targets[keep], rates, states)


def stationary_fractions(chain):
    """The stationary vector by plain Gaussian elimination on exact fractions."""
    n = chain.states
    rates = [[Fraction(rate) for rate in row] for row in chain.rates.toarray()]
    rows = [[rates[i][j] - (sum(rates[i]) if i == j else 0) for i in range(n)] for j in range(n)]
    rows[-1] = [Fraction(1)] * n
    right = [Fraction(0)] * (n - 1) + [Fraction(1)]
    for k in range(n):
        for i in range(k + 1, n):
            if factor := rows[i][k] / rows[k][k]:
                rows[i] = [a - factor * b for a, b in zip(rows[i], rows[k], strict=True)]
                right[i] -= factor * right[k]
    pi = [Fraction(0)] * n
    for k in reversed(range(n)):
        pi[k] = (right[k] - sum(rows[k][j] * pi[j] for j in range(k + 1, n))) / rows[k][k]
    return pi


def error(x, pi, floor=1e-290):
    """The error in the sense of the tolerance."""
    pi = np.array(pi, float)
    return np.max(np.abs(x - pi) / np.maximum(pi, floor))
