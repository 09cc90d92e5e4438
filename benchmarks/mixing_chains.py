"""Chains with closed forms that are not reversible, and that mix quickly enough for any peer."""

from itertools import combinations, permutations

import numpy as np
from numpy.random import default_rng

from benchmarks.planted import Landscape, Planted, numbered, places, smooth_noise, walk


def move_to_front(books=9) -> Planted:
    """Tsetlin's library: book k is asked for at the rate k^-2, and put back first."""
    shelves = np.array(list(permutations(range(books))))
    demand, digits = (1.0 + shelves) ** -2, books ** np.arange(books)
    landscape = Landscape(-np.log(demand[:, ::-1].cumsum(axis=1)).sum(axis=1))
    for k in range(1, books):
        after = shelves[:, [k, *range(k), *range(k + 1, books)]]
        targets = places(shelves @ digits, after @ digits)
        landscape.move(np.arange(len(shelves)), targets, demand[:, k])
    return landscape.chain()


def conveyor(rates=(1.0, 1.1, 1.3, 0.9, 2.0, 1.2), jobs=27) -> Planted:
    """A closed ring of single servers, with Gordon and Newell's product form."""
    stations = len(rates)
    bars = np.array(list(combinations(range(jobs + stations - 1), stations - 1)))
    queues = np.diff(bars, prepend=-1, append=jobs + stations - 1) - 1
    digits = (jobs + 1) ** np.arange(stations)
    landscape, codes = Landscape(-queues @ np.log(rates)), queues @ digits
    for k, rate in enumerate(rates):
        busy = np.flatnonzero(queues[:, k])
        after = codes[busy] - digits[k] + digits[(k + 1) % stations]
        landscape.move(busy, places(codes, after), rate)
    return landscape.chain()


def shift_register(letters=4, length=9, seed=0) -> Planted:
    """The last letters from a source that favours some, each word held for a time of its own."""
    rng = default_rng(seed)
    words, chances = np.arange(letters**length), rng.dirichlet(np.ones(letters))
    spelling = words[:, None] // letters ** np.arange(length) % letters
    holding = 10 ** rng.uniform(-3, 3, len(words))
    landscape = Landscape(np.log(chances)[spelling].sum(axis=1) + np.log(holding))
    for letter, chance in enumerate(chances):
        landscape.move(words, (words * letters + letter) % len(words), chance / holding)
    return landscape.chain()


def vortices(side=56, strength=30.0, seed=0) -> Planted:
    """Diffusion in three dimensions, stirred by a smooth flow round the squares of two axes."""
    rng, shape = default_rng(seed), (side,) * 3
    landscape = walk(smooth_noise(shape, 8, rng))
    stream, states = strength * smooth_noise(shape, 8, rng), numbered(shape)
    for axis, sign in ((0, 1), (1, -1)):
        flow = sign * (stream - np.roll(stream, 1, 1 - axis))
        ahead = np.roll(states, -1, axis)
        source, target = np.where(flow > 0, states, ahead), np.where(flow > 0, ahead, states)
        landscape.move(source, target, abs(flow) * np.exp(-landscape.heights[source]))
    return landscape.chain()


def seasons(stages=50, width=4000, routes=4, seed=0) -> Planted:
    """A periodic chain: every move leads from one stage to a random state of the next."""
    rng = default_rng(seed)
    landscape = Landscape(rng.normal(size=stages * width))
    for _ in range(routes):
        laps = rng.permuted(numbered((stages, width)), axis=1)
        landscape.circulate(laps, 10 ** rng.uniform(-2, 0, width), axis=0)
    return landscape.chain()


def waiting_line(loads=(0.5, 0.3, 0.1), room=11) -> Planted:
    """One server for several classes in order of arrival. A state is the whole line (Kelly)."""
    classes, logs = len(loads), [np.zeros(1)]
    for _ in range(room):
        logs.append(np.add.outer(logs[-1], np.log(loads)).ravel())
    landscape, firsts = Landscape(np.concatenate(logs)), np.cumsum([0, *map(len, logs)])
    for length in range(1, room + 1):
        lines, shorter = np.arange(classes**length), firsts[length - 1]
        own = firsts[length] + lines
        landscape.move(shorter + lines // classes, own, np.take(loads, lines % classes))
        landscape.move(own, shorter + lines % classes ** (length - 1), 1.0)
    return landscape.chain()


MIXING = {
    make.__name__: make
    for make in (move_to_front, conveyor, shift_register, vortices, seasons, waiting_line)
}
