"""A hunt for chains on which the iteration stops too early, or gives up.

    python -m benchmarks.hunt [--first SEED] [--count N] [--states LEAST MOST] [--any-accuracy]

Each seed mixes a geometry, a landscape of weights, speeds and a first iterate. Every chain is a sum
of flows round cycles, so its answer is known, and a cycle of two states is a reversible edge.
Elimination is switched off. The status is 1 if a target is missed.
"""

import argparse
import sys
import time
from collections.abc import Callable, Iterator
from typing import Any, NamedTuple
from unittest import mock

import numpy as np

from benchmarks import planted
from benchmarks.catalog import reordered
from mcsolve.graph.survey import Survey
from mcsolve.linalg.norms import distance
from mcsolve.runtime.run import start_run
from mcsolve.runtime.settings import Accuracy, Budget
from mcsolve.stationary import escalation
from mcsolve.stationary.options import Options

MOST_GIVEN_UP = 1 / 500
ITERATIONS = 5000
"""A solve that needs more counts as one that gave up."""

Rng = np.random.Generator


class Geometry(NamedTuple):
    """The states as a lattice, on which a field can be smooth, and arrays with a cycle a row."""

    shape: tuple[int, ...]
    laps: list[np.ndarray]


def _edges(shape: tuple[int, ...], wrap: bool) -> list[np.ndarray]:
    return [np.stack(ends, -1).reshape(-1, 2) for ends in planted.neighbours(shape, wrap)]


def _box(states: int, axes: int, rng: Rng) -> tuple[int, ...]:
    shares = rng.dirichlet(np.full(axes, 4.0))
    return tuple(max(round(states**share), 3) for share in shares)


def lattice(states: int, rng: Rng) -> Geometry:
    shape = _box(states, rng.integers(1, 5), rng)
    return Geometry(shape, _edges(shape, wrap=rng.random() < 0.5))


def eddies(states: int, rng: Rng) -> Geometry:
    """One-way triangles on a torus, as in a network of queues."""
    shape = _box(states, rng.integers(2, 4), rng)
    at = planted.numbered(shape)
    corners = ((at, np.roll(at, 1, k - 1), np.roll(at, 1, k)) for k in range(1, len(shape)))
    return Geometry(shape, [np.stack(corner, -1).reshape(-1, 3) for corner in corners])


def streams(states: int, rng: Rng) -> Geometry:
    """One-way flows all the way round a torus, along its first axis or along each."""
    shape = _box(states, rng.integers(2, 4), rng)
    at, laps = planted.numbered(shape), _edges(shape, wrap=True)
    for axis in range(rng.choice([1, len(shape)])):
        laps[axis] = np.moveaxis(at, axis, -1).reshape(-1, shape[axis])
    return Geometry(shape, laps)


def small_world(states: int, rng: Rng) -> Geometry:
    shape = _box(states, rng.integers(1, 3), rng)
    states = int(np.prod(shape))
    jumps = rng.integers(states, size=(int(states * 10 ** rng.uniform(-2, 0)), rng.integers(2, 4)))
    return Geometry(shape, [*_edges(shape, wrap=True), jumps])


def cycles(states: int, rng: Rng) -> Geometry:
    """Short one-way cycles through random states, and one through them all."""
    count = int(states * rng.uniform(0.1, 0.5))
    short = (rng.integers(states, size=(count, length)) for length in (3, 4, 5))
    return Geometry((states,), [*short, rng.permutation(states)[None]])


def web(states: int, rng: Rng) -> Geometry:
    """A tree and further edges, mostly to the earliest states."""
    later = np.r_[1:states, rng.integers(1, states, size=int(states * rng.uniform(0, 4)))]
    earlier = (later * rng.random(len(later)) ** rng.uniform(0.5, 3)).astype(int)
    return Geometry((states,), [np.stack([later, earlier], -1)])


def clusters(states: int, rng: Rng) -> Geometry:
    """Blocks that each mix fast, in a ring with a few doors."""
    count = int(2 ** rng.uniform(1, 6))
    at = planted.numbered((count, states // count))
    inner = [rng.permuted(at, axis=1) for _ in range(rng.integers(2, 5))]
    doors = np.stack([at, np.roll(at, 1, 0)], -1)[:, : rng.integers(1, 10)]
    return Geometry(at.shape, [*inner, doors.reshape(-1, 2)])


def tours(states: int, rng: Rng) -> Geometry:
    """Random one-way tours, which mix at once: of all the states, and of each of a few blocks."""
    at = planted.numbered((count := rng.integers(1, 4), states // count))
    inner = [rng.permuted(at, axis=1) for _ in range(rng.integers(2, 8))]
    return Geometry(at.shape, [*inner, rng.permutation(at.size)[None]])


def hypercube(states: int, rng: Rng) -> Geometry:
    shape = (2,) * round(np.log2(states))
    return Geometry(shape, _edges(shape, wrap=False))


GEOMETRIES: tuple[Callable[[int, Rng], Geometry], ...] = (
    lattice, lattice, eddies, streams, small_world, cycles, web, clusters, tours, hypercube,
)  # fmt: skip


def _field(shape: tuple[int, ...], rng: Rng) -> tuple[str, np.ndarray]:
    """Values from 0 to 1 on the lattice: white, smooth, a slope, or a step."""
    kind = str(rng.choice(["white", "smooth", "smooth", "slope", "step"]))
    places = np.indices(shape)
    if kind in ("white", "smooth"):
        length = 0 if kind == "white" else max(shape) * rng.uniform(0.03, 0.3)
        values = planted.smooth_noise(shape, length, rng)
    else:
        values = np.tensordot(rng.normal(size=len(shape)), places, 1)
        values = values if kind == "slope" else 1.0 * (values > values.mean())
    return kind, ((values - values.min()) / np.ptp(values)).ravel()


def _speeds(laps: list[np.ndarray], rng: Rng) -> tuple[str, Iterator[Any]]:
    """Over so many decades, each cycle with its own speed, or each family of them."""
    decades, each = rng.choice([0, 0, 2, 6, 12, 20]), rng.random() < 0.5
    sizes = ((len(lap), 1) if each else None for lap in laps)
    name = f"speeds over {decades} decades by {'cycle' if each else 'family'}"
    return name, (10.0 ** -rng.uniform(0, decades, size) for size in sizes)


class Case(NamedTuple):
    title: str
    rates: Any
    pi: np.ndarray
    guess: np.ndarray | None


def case(seed: int, least: int, most: int) -> Case:
    """A chain of about `least` to `most` states."""
    rng = np.random.default_rng(seed)
    geometry = GEOMETRIES[seed % len(GEOMETRIES)]
    shape, laps = geometry(int(least * (most / least) ** rng.random()), rng)
    kind, field = _field(shape, rng)
    depth = rng.choice([1e-8, 1e-5, 1, 10, 60, 400]) * rng.uniform(0.3, 1)
    heights = -depth * field + min(depth / 100, 0.1) * rng.normal(size=len(field))
    stiffness, speeds = _speeds(laps, rng)
    slowness = rng.choice([0, 0, 0, 10]) * rng.random(len(field))  # which changes no flow
    landscape = planted.Landscape(heights + slowness)
    for lap, speed in zip(laps, speeds, strict=True):
        rates = speed * np.exp(heights[lap].min(axis=1, keepdims=True) - landscape.heights[lap])
        landscape.move(lap, np.roll(lap, -1, 1), rates)
    rates, log_pi = landscape.chain()
    pi, guess, start = np.exp(log_pi), None, "no guess"
    if rng.random() < 0.3:
        (flaw, error), size = _field(shape, rng), 10 ** rng.uniform(-10, 0)
        guess, start = pi * (1 + size * error), f"a guess with a {flaw} error of {size:.0e}"
    order = rng.permutation(len(pi)) if rng.random() < 0.5 else np.arange(len(pi))
    title = f"{geometry.__name__} {shape}, {kind} of depth {depth:.1g}, {stiffness}, {start}"
    return Case(title, reordered(rates, order), pi[order], None if guess is None else guess[order])


def any_accuracy(seed: int) -> Accuracy:
    """Floors of 1 and 1e-8 put whole wells below them."""
    rng = np.random.default_rng([seed, 1])
    tol = rng.choice([1e-2, 1e-4, 1e-7, 1e-10, 1e-10, 1e-12, 3e-13])
    return Accuracy(float(tol), float(rng.choice([1, 1e-8, 1e-30, 1e-30, 1e-200, 0])))


class Result(NamedTuple):
    converged: bool
    error: float
    estimate: float
    seconds: float
    tol: float

    @property
    def wrong(self) -> bool:
        return self.converged and not self.error <= self.tol


def attempt(chain: Case, accuracy: Accuracy | None = None) -> Result:
    """What the tuned policy makes of a chain that it may not eliminate."""
    accuracy, started = accuracy or Accuracy(), time.process_time()
    with (
        start_run(accuracy, Budget(max_iter=ITERATIONS, threads=1)) as run,
        mock.patch.object(escalation, "affordable_plan", return_value=None),
    ):
        found = escalation.solve(Survey(chain.rates), Options(guess=chain.guess), run)
    seconds = time.process_time() - started
    error = distance(found.values, chain.pi, accuracy.floor)
    return Result(not found.shortfall, error, found.error_estimate, seconds, accuracy.tol)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--first", type=int, default=0, help="the first seed")
    parser.add_argument("--count", type=int, default=3000)
    parser.add_argument("--states", type=int, nargs=2, default=(1000, 10_000))
    parser.add_argument("--any-accuracy", action="store_true", help="vary --tol and --floor")
    options = parser.parse_args()
    results = []
    for seed in range(options.first, options.first + options.count):
        chain = case(seed, *options.states)
        results.append(
            result := attempt(chain, any_accuracy(seed) if options.any_accuracy else None)
        )
        if result.wrong or not result.converged:
            fault = "WRONG" if result.wrong else "gave up"
            print(f"- seed {seed}: {fault} with an error of {result.error:.1e}: {chain.title}")
    wrong, given_up = sum(r.wrong for r in results), sum(not r.converged for r in results)
    largest = max((r.error / r.tol for r in results if r.converged), default=0)
    seconds = [r.seconds for r in results]
    print(
        f"\nOf {len(results):,} chains, {wrong} had status 0 beyond the tolerance and {given_up} "
        f"gave up. The largest error with status 0 was {largest:.2f} tolerances. The solves "
        f"took {sum(seconds):.0f} s, and at most {max(seconds):.1f} s."
    )
    sys.exit(int(wrong > 0 or given_up > MOST_GIVEN_UP * len(results)))


if __name__ == "__main__":
    main()
