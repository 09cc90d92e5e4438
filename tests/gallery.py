"""Chains of many kinds whose stationary vectors are known in closed form.

Each function takes a rough number of states, and returns the chain and its vector.
"""

import numpy as np
import scipy.sparse as sp

from tests.exact import chain_of


def _normalized(log_weights):
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()


def _lattice(shape):
    """The coordinates of each state, and for each axis the pairs of neighbours along it."""
    numbers = np.arange(np.prod(shape)).reshape(shape)
    pairs = [
        (np.delete(numbers, -1, axis).ravel(), np.delete(numbers, 0, axis).ravel())
        for axis in range(len(shape))
    ]
    return np.indices(shape).reshape(len(shape), -1), pairs


def _side(states, dimensions):
    return max(2, round(states ** (1 / dimensions)))


def _independent(size, rates):
    """Independent birth-death processes; each of `rates` is up(k) and down(k + 1)."""
    places, pairs = _lattice((size,) * len(rates))
    parts, log_pi = [], 0
    for place, (low, high), (up, down) in zip(places, pairs, rates, strict=True):
        up, down = np.broadcast_to(up, size - 1), np.broadcast_to(down, size - 1)
        parts += [(low, high, up[place[low]]), (high, low, down[place[low]])]
        log_pi = log_pi + np.r_[0, np.cumsum(np.log(up / down))][place]
    return chain_of(*map(np.concatenate, zip(*parts, strict=True))), _normalized(log_pi)


def _metropolis(energy, low, high):
    rise = energy[high] - energy[low]
    rates = np.exp(-np.maximum(np.r_[rise, -rise], 0))
    return chain_of(np.r_[low, high], np.r_[high, low], rates), _normalized(-energy)


def _circulating(pi, *cycles):
    """Flows around cycles balance every state, so dividing them by any pi gives its chain."""
    origins = np.concatenate([states for cycle, _ in cycles for states in cycle])
    targets = np.concatenate([states for cycle, _ in cycles for states in (*cycle[1:], cycle[0])])
    flows = np.concatenate([np.broadcast_to(f, len(c[0])) for c, f in cycles for _ in c])
    keep = origins != targets
    rates = (flows / pi[origins])[keep]
    return chain_of(origins[keep], targets[keep], rates, len(pi)), pi / pi.sum()


def heavy_traffic(states):
    return _independent(_side(states, 3), [(1.0, 1.01), (1.0, 1.0), (1.02, 1.0)])


def light_traffic(states):
    return _independent(_side(states, 3), [(1.0, 30.0), (1.0, 2.0), (500.0, 1.0)])


def stiff_queues(states):
    return _independent(_side(states, 3), [(1e4, 1.2e4), (1.0, 1.5), (2e-5, 1e-5)])


def anisotropic(states):
    return _independent(_side(states, 3), [(30.0, 31.0), (1.0, 1.1), (0.03, 0.029)])


def many_servers(states):
    size = _side(states, 3)
    busy = np.arange(1.0, size)
    return _independent(size, [(0.5 * size, busy), (0.9 * size, busy), (0.1 * size, busy)])


def reliability(states):
    parts = round(np.log2(states))
    failures, repairs = np.geomspace(1e-6, 1e-3, parts), np.geomspace(10, 0.01, parts)
    return _independent(2, list(zip(failures, np.roll(repairs, 3), strict=True)))


def long_line(states):
    return _independent(states // 8, [(1.0, 1.002)])


def closed_ring(states):
    """Customers going round four stations: a Gordon-Newell network, with no move reversible."""
    size = _side(6 * states, 3)
    places = np.indices((size,) * 3).reshape(3, -1)
    places = places[:, places.sum(axis=0) < size]
    places = np.vstack([places, size - 1 - places.sum(axis=0)])
    numbers = np.zeros((size,) * 3, int)
    numbers[tuple(places[:3])] = np.arange(places.shape[1])
    service, parts = np.array([1.0, 1.1, 1.3, 0.95]), []
    for station in range(4):
        busy = np.flatnonzero(places[station])
        after = places[:, busy].copy()
        after[station] -= 1
        after[(station + 1) % 4] += 1
        parts.append((busy, numbers[tuple(after[:3])], np.full(len(busy), service[station])))
    chain = chain_of(*map(np.concatenate, zip(*parts, strict=True)))
    return chain, _normalized(-np.log(service) @ places)


def cold_magnet(states):
    """The Curie-Weiss model, which stays magnetised one way for a very long time."""
    count = round(np.log2(states))
    places, pairs = _lattice((2,) * count)
    spins = 2.0 * places - 1
    energy = -2.5 * spins.sum(axis=0) ** 2 / count + np.linspace(0, 0.1, count) @ spins
    return _metropolis(energy, *map(np.concatenate, zip(*pairs, strict=True)))


def _wells(states, height, tilt):
    size = _side(states, 3)
    places, pairs = _lattice((size,) * 3)
    a, b, c = 3 * places / (size - 1) - 1.5
    energy = height * ((a * a - 1) ** 2 + 0.5 * (b * b - 1) ** 2) + 3 * c * c + tilt * (a + b / 3)
    return _metropolis(energy, *map(np.concatenate, zip(*pairs, strict=True)))


def four_wells(states):
    return _wells(states, height=25, tilt=2)


def wells_below_the_floor(states):
    return _wells(states, height=150, tilt=1)


def nearly_even_wells(states):
    return _wells(states, height=25, tilt=1e-7)


def rough_landscape(states):
    size = _side(states, 3)
    energy = np.random.default_rng(1).normal(0, 3, size**3)
    return _metropolis(energy, *map(np.concatenate, zip(*_lattice((size,) * 3)[1], strict=True)))


def whirl(states):
    """A torus that turns one way on every axis, with a little noise."""
    size = _side(states, 3)
    numbers = np.arange(size**3).reshape((size,) * 3)
    rng = np.random.default_rng(2)
    rings = [
        (list(np.moveaxis(numbers, axis, 0).reshape(size, -1)), speed * rng.uniform(1, 3, size**2))
        for axis, speed in enumerate([1, 0.1, 0.01])
    ]
    return _circulating(rng.uniform(1, 2, size**3), *rings)


def bare_cycle(states):
    states //= 8
    rates = np.random.default_rng(3).uniform(1, 100, states)
    chain = chain_of(np.arange(states), np.roll(np.arange(states), 1), rates)
    return chain, _normalized(-np.log(rates))


def random_graph(states):
    rng = np.random.default_rng(4)
    triangles = list(rng.integers(states, size=(3, states)))
    order = rng.permutation(states)
    return _circulating(
        10 ** rng.uniform(-20, 0, states),
        (triangles, 10 ** rng.uniform(-3, 0, states)),
        ([order[:-1], order[1:]], 1e-3),
    )


def _weakly_coupled(states, blocks, coupling):
    rng = np.random.default_rng(5)
    size = states // blocks
    numbers = np.arange(blocks * size).reshape(blocks, size)
    inside = [rng.permuted(numbers, axis=1).ravel() for _ in range(3)]
    across = [rng.choice(row, 3) for row in numbers]
    return _circulating(
        (rng.uniform(1, 2, numbers.shape) * 10 ** rng.uniform(-6, 0, (blocks, 1))).ravel(),
        (inside, rng.uniform(1, 2, numbers.size)),
        ([numbers[:, :-1].ravel(), numbers[:, 1:].ravel()], 0.5),
        (across, coupling),
    )


def few_weak_blocks(states):
    return _weakly_coupled(states, 5, 1e-13)


def many_weak_blocks(states):
    return _weakly_coupled(states, states // 12, 1e-7)


def narrow_doors(states):
    """No rate is small: large rooms are joined by a few ordinary transitions."""
    return _weakly_coupled(states, 3, 1.0)


def almost_uniform(states):
    """The first iterate is off only by a faint, smooth slope and by what one sweep mends."""
    chain, pi = _independent(_side(states, 2), [(1.0, 1.0 + 2e-10), (1.0, 1.0)])
    holding = np.random.default_rng(6).choice([0.5, 1.0, 2.0], chain.states)
    rates = sp.csr_array(sp.diags_array(1 / holding) @ chain.rates)
    rates.sort_indices()
    return type(chain)(rates), pi * holding / (pi @ holding)


def resets(states):
    """Three counters that a common failure sets back to 0: every state leads to the first."""
    size = _side(states, 3)
    _, pairs = _lattice((size,) * 3)
    low, high = map(np.concatenate, zip(*pairs, strict=True))
    others = np.arange(1, size**3)
    rates = np.r_[np.ones(len(low)), np.full(len(others), 0.05)]
    chain = chain_of(np.r_[low, others], np.r_[high, 0 * others], rates)
    exits, weights = chain.rates.sum(axis=1), np.zeros(size**3)
    weights[0] = 1
    for _ in range(3 * size):
        weights[1:] = (weights @ chain.rates / exits)[1:]
    return chain, weights / weights.sum()


GALLERY = {
    function.__name__: function
    for function in (
        heavy_traffic, light_traffic, stiff_queues, anisotropic, many_servers, reliability,
        long_line, closed_ring, cold_magnet, four_wells, wells_below_the_floor, nearly_even_wells,
        rough_landscape, whirl, bare_cycle, random_graph, few_weak_blocks, many_weak_blocks,
        narrow_doors, almost_uniform, resets,
    )
}  # fmt: skip
