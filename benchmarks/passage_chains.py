"""Large irreducible chains whose passages have closed forms, from every state."""

from fractions import Fraction
from itertools import accumulate, permutations
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmarks.planted import fillings


class Question(NamedTuple):
    """Off-diagonal rates, two sets of states, and the true answers."""

    rates: Any
    target: np.ndarray
    avoid: np.ndarray
    probability: np.ndarray
    mean_time: np.ndarray


def gamblers(players: int, coins: int) -> Question:
    """In each round a random player who has a coin gives one to another who has, until one has all.

    The first wins with a probability of its share. The mean number of rounds is the sum, over
    pairs, of the products of their coins. After a game, the coins are shared out again.
    """
    held, digits = _shared_out(coins, players)
    keys, alive = held @ digits, np.count_nonzero(held, axis=1)
    over = np.flatnonzero(alive == 1)
    moves = [(over, np.full(players, held.min(axis=1).argmax()), np.ones(players))]
    for giver, taker in permutations(range(players), 2):
        able = np.flatnonzero(held[:, giver] * held[:, taker])
        after = np.searchsorted(keys, keys[able] - digits[giver] + digits[taker])
        moves.append((able, after, 1 / (alive[able] * (alive[able] - 1))))
    target = held[:, 0] == coins
    rounds = (coins**2 - (held**2).sum(axis=1)) / 2
    return Question(_rates(moves), target, (alive == 1) & ~target, held[:, 0] / coins, rounds)


def two_wells(dimensions: int, side: int, barrier: float) -> Question:
    """A walk on a grid, from one face to the other, over wells of this depth along the first axis.

    Along the other axes it drifts, in a direction that turns with the first coordinate.
    """
    places = np.indices((side,) * dimensions).reshape(dimensions, -1)
    energy = barrier / 2 * np.cos(4 * np.pi * np.arange(side) / (side - 1))
    up, down = np.exp(-np.diff(energy) / 2), np.exp(np.diff(energy) / 2)
    moves = []
    for axis, place in enumerate(places):
        low, step = np.flatnonzero(place < side - 1), side ** (dimensions - 1 - axis)
        first = places[0, low]
        drift = np.sin(2 * np.pi * axis * first / side) * 4 / side
        rates = (1 + drift, 1 - drift) if axis else (up[first], down[first])
        moves += [(low, low + step, rates[0]), (low + step, low, rates[1])]
    return _by_level(_rates(moves), places[0], up, down, avoid_first=True)


def redundant(units: int, failure: float) -> Question:
    """Units that fail at this rate and share one repair crew, until all are down."""
    up = failure * np.arange(units, 0, -1)
    return _on_cube(units, up, np.ones(units), avoid_first=False)


def magnet(spins: int, coupling: float) -> Question:
    """Glauber's dynamics of a mean-field magnet. All spins must turn up.

    Above a coupling of 1 the poles are wells. Without wells, the other pole is to be avoided.
    """
    count = np.arange(spins + 1)
    rise = np.diff(-coupling * (2 * count - spins) ** 2 / (2 * spins))
    up, down = count[:0:-1] / (1 + np.exp(rise)), count[1:] / (1 + np.exp(-rise))
    return _on_cube(spins, up, down, avoid_first=coupling <= 1)


def streak(length: int, chance: float) -> Question:
    """The last so many tosses of a coin, until all are heads. No move can be undone.

    A streak of k heads grows by one in a mean time of chance^-(k + 1).
    """
    states = np.arange(2**length)
    tails = 2 * states % 2**length
    moves = [
        (states[after != states], after[after != states], np.full(len(states) - 1, rate))
        for after, rate in ((tails, 1 - chance), (tails + 1, chance))
    ]
    heads = np.log2((states + 1) & ~states).astype(int)
    times = np.append(np.cumsum(chance ** -np.arange(length, 0, -1.0))[::-1], 0)
    done = heads == length
    return Question(_rates(moves), done, np.zeros_like(done), np.ones(len(done)), times[heads])


def alleles(kinds: int, people: int, fitness: float, mutation: float) -> Question:
    """Moran's population, until the first kind, which has this fitness, is in all or in none."""
    held, digits = _shared_out(people, kinds)
    keys, moves = held @ digits, []
    for loser, winner in permutations(range(kinds), 2):
        able = np.flatnonzero(held[:, loser])
        births = held[able, winner] * (1 if winner else fitness) / people + mutation
        after = np.searchsorted(keys, keys[able] - digits[loser] + digits[winner])
        moves.append((able, after, held[able, loser] * births))
    count = np.arange(people + 1)
    up = (people - count) * (count * fitness / people + mutation)
    down = count * ((people - count) / people + (kinds - 1) * mutation)
    return _by_level(_rates(moves), held[:, 0], up[:-1], down[1:], avoid_first=True)


def layers(count: int, width: int, routes: int) -> Question:
    """Each state leads to random ones of the layers on both sides, with a drift that swings."""
    rng, states = np.random.default_rng(0), np.arange(count * width).reshape(count, width)
    up, down = 1 + 0.3 * np.sin(np.arange(count - 1) / 3), np.ones(count - 1)
    moves = []
    for origins, ends, rates in ((states[:-1], states[1:], up), (states[1:], states[:-1], down)):
        for shares in rng.dirichlet(np.ones(routes), origins.size).T:
            targets = rng.permuted(ends, axis=1).ravel()
            moves.append((origins.ravel(), targets, shares * np.repeat(rates, width)))
    return _by_level(_rates(moves), states.ravel() // width, up, down, avoid_first=True)


def coupons(kinds: int) -> Question:
    """Kind k is drawn at the rate 1 / k, until all have been. Then the album is thrown away."""
    states, full = np.arange(2**kinds), 2**kinds - 1
    moves = [(np.array([full]), np.array([0]), np.ones(1))]
    for kind in range(kinds):
        lacking = states[states >> kind & 1 == 0]
        moves.append((lacking, lacking | 1 << kind, np.full(len(lacking), 1 / (1 + kind))))
    rates, times = _rates(moves), np.zeros(len(states))
    for _ in range(kinds):  # each round is right for albums that lack one more
        times[:full] = ((1 + rates @ times) / rates.sum(axis=1))[:full]
    return Question(rates, states == full, states < 0, np.ones(len(states)), times)


def _shared_out(total: int, shares: int) -> tuple[np.ndarray, np.ndarray]:
    """All ways to share the total, and digits that give them ascending keys."""
    held = fillings(total, [1] * (shares - 1))
    return np.c_[held, total - held.sum(axis=1)], (total + 1) ** np.arange(shares)[::-1]


def _on_cube(bits: int, up: np.ndarray, down: np.ndarray, avoid_first: bool) -> Question:
    """The number of bits set goes up and down at these rates. Later bits flip more often."""
    states, weights = np.arange(2**bits), np.linspace(1, 4, bits)
    is_set = [(states >> bit) & 1 == 1 for bit in range(bits)]
    level = np.sum(is_set, axis=0)
    weight_set, weight_clear = weights @ is_set, weights @ np.logical_not(is_set)
    moves = []
    for bit, weight in enumerate(weights):
        low, high = states[~is_set[bit]], states[is_set[bit]]
        moves.append((low, high, up[level[low]] * weight / weight_clear[low]))
        moves.append((high, low, down[level[low]] * weight / weight_set[high]))
    return _by_level(_rates(moves), level, up, down, avoid_first)


def _by_level(
    rates: Any, level: np.ndarray, up: np.ndarray, down: np.ndarray, avoid_first: bool
) -> Question:
    """The passage to the last level, where level k rises at `up[k]` and k + 1 falls at `down[k]`.

    The differences between neighbouring levels obey a recurrence, here in exact fractions.
    """
    slopes, climbs = [Fraction(1)], [1 / Fraction(up[0])]
    for rise, fall in zip(map(Fraction, up[1:]), map(Fraction, down), strict=False):
        slopes.append(_shortened(slopes[-1] * fall / rise))
        climbs.append(_shortened((1 + climbs[-1] * fall) / rise))
    times = [*accumulate(climbs[::-1], initial=0)][::-1]
    chances = [Fraction(1)] * len(times)
    if avoid_first:
        heights = list(accumulate(slopes, initial=0))
        chances = [height / heights[-1] for height in heights]
        times = [
            time - (1 - chance) * times[0] for time, chance in zip(times, chances, strict=True)
        ]
    answers = (np.array(values, float)[level] for values in (chances, times))
    return Question(rates, level == len(up), (level == 0) & avoid_first, *answers)


def _shortened(value: Fraction) -> Fraction:
    """To 600 places, so that the fractions stop growing."""
    return Fraction(round(value * 10**600), 10**600)


def _rates(moves: list[tuple[np.ndarray, np.ndarray, np.ndarray]]) -> Any:
    origins, targets, rates = map(np.concatenate, zip(*moves, strict=True))
    return sparse.csr_array((rates, (origins.astype(np.int32), targets.astype(np.int32))))
