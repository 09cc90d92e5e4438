"""Five kinds of chain with closed forms, on which nothing in the solver was tuned."""

from itertools import combinations

import numpy as np
from numpy.random import default_rng
from scipy.special import gammaln

from benchmarks.planted import Landscape, Planted, fillings, numbered, places


def open_road(sites=17, entry=0.7, leave=0.4) -> Planted:
    """The one-way exclusion process, with the matrix product of Derrida, Evans, Hakim and Pasquier.

    Its matrices are those of a walk on the numbers from 0, which so few sites can't take far.
    """
    size = sites // 2 + 2
    full, empty = np.eye(size) + np.eye(size, k=1), np.eye(size) + np.eye(size, k=-1)
    corner = np.sqrt((entry + leave - 1) / (entry * leave))
    full[0, :2], empty[:2, 0] = (1 / leave, corner), (1 / entry, corner)
    products = np.eye(size)[:1]
    for _ in range(sites):
        products = np.concatenate([products @ empty, products @ full])
    landscape, states = Landscape(np.log(products[:, 0])), np.arange(2**sites)
    hops = [(3 << site, 1 << site, 1.0) for site in range(sites - 1)]
    last = 1 << sites - 1
    for mask, before, rate in (*hops, (1, 0, entry), (last, last, leave)):
        able = states[states & mask == before]
        landscape.move(able, able ^ mask, rate)
    return landscape.chain()


def juggling(heights=20, balls=9) -> Planted:
    """Warrington's juggler, who throws each ball that lands to any free height."""
    due = np.array(list(combinations(range(heights), balls)))
    free_above = heights - balls - (due - np.arange(balls))
    landscape, codes = Landscape(np.log1p(free_above).sum(axis=1)), (1 << due).sum(axis=1)
    waiting = np.flatnonzero(codes & 1 == 0)
    landscape.move(waiting, places(codes, codes[waiting] >> 1), 1.0)
    for height in range(heights):
        able = np.flatnonzero((codes & 1 == 1) & (codes >> height + 1 & 1 == 0))
        after = places(codes, codes[able] >> 1 | 1 << height)
        landscape.move(able, after, 1 / (heights - balls + 1))
    return landscape.chain()


def maintenance(machines=5, phases=12, seed=0) -> Planted:
    """Machines that wear and are renewed, phase by phase, all at a pace that their state sets."""
    rng, states = default_rng(seed), numbered((phases,) * machines)
    rates = np.ix_(*rng.lognormal(size=(machines, phases)))
    pace = 1 + np.indices(states.shape).sum(axis=0) / phases
    landscape = Landscape(-sum(map(np.log, rates)) - np.log(pace))
    for axis, rate in enumerate(rates):
        landscape.move(states, np.roll(states, -1, axis), rate * pace)
    return landscape.chain()


def trunk_lines(circuits=96, widths=(1, 2, 4, 6, 10), loads=(20, 10, 5, 2, 1)) -> Planted:
    """Erlang's loss system for calls of several widths, which is reversible."""
    calls = fillings(circuits, widths)
    landscape = Landscape(calls @ np.log(loads) - gammaln(calls + 1).sum(axis=1))
    digits = (circuits + 1) ** np.arange(len(widths))
    for kind, load in enumerate(loads):
        busy = np.flatnonzero(calls[:, kind])
        fewer = places(calls @ digits, calls[busy] @ digits - digits[kind])
        landscape.move(fewer, busy, load / widths[kind])
        landscape.move(busy, fewer, calls[busy, kind] / widths[kind])
    return landscape.chain()


def round_trips(side=450, trips=200_000, stops=4, seed=0) -> Planted:
    """Traffic on a torus: one-way streets, and trips whose legs have a heavy tail."""
    rng = default_rng(seed)
    landscape = Landscape(rng.normal(size=side * side))
    streets = np.arange(side * side).reshape(side, side)
    landscape.circulate(streets, rng.uniform(0.1, 1, (side, 1)))
    landscape.circulate(streets.T, rng.uniform(0.1, 1, (side, 1)))
    legs = np.rint(3 * rng.standard_cauchy((trips, stops, 2))).astype(np.int64)
    corners = (rng.integers(side, size=(trips, 1, 2)) + legs.cumsum(axis=1)) % side
    landscape.circulate(corners @ [side, 1], rng.lognormal(size=(trips, 1)))
    return landscape.chain()


UNTUNED = {
    make.__name__: make for make in (open_road, juggling, maintenance, trunk_lines, round_trips)
}
