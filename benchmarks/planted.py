"""Chains built round a chosen stationary vector.

Give each state a weight w. If the flows w_i q_ij are the same both ways along each edge, or are a
sum of flows round cycles, as much enters each state as leaves it, and pi is in proportion to w.
"""

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import fft, sparse
from scipy.special import logsumexp


class Planted(NamedTuple):
    """The off-diagonal rates as a CSR array, and the natural logarithm of pi."""

    rates: Any
    log_pi: np.ndarray


class Landscape:
    """Logarithms of weights, and the moves added so far, each of which keeps them stationary."""

    def __init__(self, heights: np.ndarray) -> None:
        self.heights = heights.ravel()
        self._moves: list[Sequence[np.ndarray]] = []

    def move(self, source: np.ndarray, target: np.ndarray, rate: Any) -> None:
        """The caller sees to it that the flows balance."""
        self._moves.append([part.ravel() for part in np.broadcast_arrays(source, target, rate)])

    def join(self, one: np.ndarray, other: np.ndarray, rule: Any, speed: Any = 1.0) -> None:
        """Edges crossed at `speed * rule(rise)`, where rule(r) = exp(r) rule(-r)."""
        rise = self.heights[other] - self.heights[one]
        self.move(one, other, speed * rule(rise))
        self.move(other, one, speed * rule(-rise))

    def circulate(self, laps: np.ndarray, flow: Any, axis: int = -1) -> None:
        """A flow round the cycles that `laps` lists along an axis."""
        self.move(laps, np.roll(laps, -1, axis), flow * np.exp(-self.heights[laps]))

    def chain(self) -> Planted:
        source, target, rate = map(np.concatenate, zip(*self._moves, strict=True))
        moves, states = source != target, len(self.heights)
        ends = source[moves].astype(np.int32), target[moves].astype(np.int32)
        below_top = self.heights - self.heights.max()
        rates = sparse.csr_array((rate[moves], ends), shape=(states, states))
        return Planted(rates, below_top - logsumexp(below_top))


def metropolis(rise: np.ndarray) -> np.ndarray:
    return np.exp(np.minimum(rise, 0))


def glauber(rise: np.ndarray) -> np.ndarray:
    return 1 / (1 + np.exp(-rise))


def halfway(rise: np.ndarray) -> np.ndarray:
    """The square-root rule, which shares a rise between the two directions."""
    return np.exp(rise / 2)


def numbered(shape: Sequence[int]) -> np.ndarray:
    return np.arange(np.prod(shape)).reshape(shape)


def places(codes: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The states that have the `wanted` ones of these `codes`."""
    order = codes.argsort()
    return order[np.searchsorted(codes, wanted, sorter=order)]


def fillings(capacity: int, widths: Sequence[int]) -> np.ndarray:
    """All counts of things with these widths that fit the capacity, in lexical order."""
    counts = np.zeros((1, 0), np.int64)
    for kind, width in enumerate(widths):
        choices = (capacity - counts @ np.array(widths[:kind], int)) // width + 1
        last = np.arange(choices.sum()) - np.repeat(np.cumsum(choices) - choices, choices)
        counts = np.c_[np.repeat(counts, choices, axis=0), last]
    return counts


def neighbours(shape: Sequence[int], wrap: bool) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """The two ends of a lattice's edges, an axis at a time. `wrap` makes it a torus."""
    for axis in range(len(shape)):
        states = np.moveaxis(numbered(shape), axis, 0)
        yield (states, np.roll(states, -1, 0)) if wrap else (states[:-1], states[1:])


def walk(heights: np.ndarray, rule: Any = metropolis, wrap: bool = True) -> Landscape:
    """A reversible walk on the lattice that has the shape of `heights`."""
    landscape = Landscape(heights)
    for one, other in neighbours(heights.shape, wrap):
        landscape.join(one, other, rule)
    return landscape


def smooth_noise(shape: Sequence[int], length: float, rng: np.random.Generator) -> np.ndarray:
    """Periodic Gaussian noise, correlated over `length` steps, with mean 0 and variance 1."""
    spectrum = fft.fftn(rng.normal(size=shape))
    for waves in np.ix_(*map(fft.fftfreq, shape)):
        spectrum *= np.exp(-((np.pi * length * waves) ** 2))
    noise = fft.ifftn(spectrum).real
    return (noise - noise.mean()) / noise.std()
