"""The error behind weak cuts that follow no component, found without a stored matrix.

As for a stored chain, each state joins the one that sends it the most, then each basin does, and
so on. Every level costs one pass over the transitions, and the last is solved exactly.
"""

import math
from collections.abc import Iterator
from typing import Protocol

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from mcsolve.arrays import Flags, Floats, States
from mcsolve.kronecker import _blocks
from mcsolve.kronecker.blocks import Blocks
from mcsolve.kronecker.model import Kronecker
from mcsolve.methods import _aggregation, gth
from mcsolve.methods.aggregation import renumbered
from mcsolve.methods.bottlenecks import SETTLED, TRUSTED
from mcsolve.methods.vectors import LEAST, RESOLVED, distance, scaled_floor
from mcsolve.run import Run
from mcsolve.structure.graph import Graph
from mcsolve.structure.survey import Survey

_TABLE_BLOCKS = 700
_CERTAIN = 1e150  # a probability of 1, on a scale that leaves room for very small ones
_ESCAPE_SWEEPS = 40


class Factored(Protocol):
    model: Kronecker
    run: Run
    bits: int
    exits: Floats

    def inflows(self) -> Iterator[tuple[int, Graph]]: ...


def change(new: Floats, x: Floats, run: Run) -> float:
    """The distance of `new` from x; infinite unless the entries below the floor are settled."""
    if not distance(new, x, TRUSTED / SETTLED, run.workers) <= SETTLED:
        return np.inf
    return distance(new, x, scaled_floor(run.settings.floor), run.workers)


def across_basins(problem: Factored, x: Floats) -> float:
    """How far balancing the basins would move x; infinite if that can't be told."""
    if x.min() < RESOLVED and _may_hide_a_well(problem, x, x <= TRUSTED):
        return np.inf
    labels, error = _basins(problem, x), 0.0
    while (count := int(labels.max()) + 1) > 1:
        problem.run.workers.poll()
        masses = np.asarray(np.bincount(labels + 1, x)[1:], float)
        inflows, outflows, largest = np.zeros((3, count))
        sources = np.arange(count, dtype=np.int32)
        table = np.zeros((count, count)) if count <= _TABLE_BLOCKS else None
        for first, into in problem.inflows():
            _blocks.add_crossings(
                first, *into, x, labels, inflows, outflows, largest, sources, table
            )
        if table is not None:
            return error + _across_table(table, masses, problem.run)
        held = masses > TRUSTED
        if not (outflows[held].all() and inflows[held].all()):
            return np.inf
        balanced = masses[held] * (inflows[held] / outflows[held])
        error += change(balanced, masses[held], problem.run)
        merged = _followed(sources)
        merged[np.bincount(merged, masses)[merged] <= TRUSTED] = -1
        labels = np.append(_closed_up(merged), np.int32(-1))[labels]
    return error


def _basins(problem: Factored, x: Floats) -> States:
    """Each state's basin, or -1 if it is too improbable for an iterate to hold."""
    sources = np.empty(len(x), np.int32)
    for first, into in problem.inflows():
        _blocks.largest_inflows(first, *into, x, RESOLVED, sources)
    labels = _followed(sources)
    labels[x < RESOLVED] = -1
    return _closed_up(labels)


def _followed(sources: States) -> States:
    labels = np.full(len(sources), -1, np.int32)
    _aggregation.follow(sources, labels)
    return labels


def _closed_up(labels: States) -> States:
    return labels if labels.min() >= 0 else renumbered(labels + 1) - 1


def _across_table(flows: Floats, masses: Floats, run: Run) -> float:
    """The exact change. Blocks that count must be joined through states that x can hold."""
    rates = sparse.csr_array(flows / masses[:, None])
    parts = connected_components(rates, connection="strong")[1]
    main = parts == parts[masses.argmax()]
    if (masses[~main] > TRUSTED).any():
        return np.inf
    masses = masses[main]
    exact = gth.stationary(Survey(rates[main][:, main].sorted_indices()), run)
    return change(np.maximum(exact.times(float(masses.sum())).floats(), LEAST), masses, run)


def _may_hide_a_well(problem: Factored, x: Floats, deep: Flags) -> bool:
    """The test of `methods.wells`: whether the deep states may keep what flows in for long."""
    settings, exits = problem.run.settings, problem.exits
    harmless = math.log(scaled_floor(settings.floor)) + math.log(settings.tol)
    inflow = math.log(TRUSTED * len(x)) + math.log(exits.max())
    stay = math.log(len(x)) - math.log(exits.min(where=deep, initial=np.inf))
    out = Blocks(problem.model, into=False, bits=problem.bits)
    escapes = np.full(len(x), LEAST)
    for sweeps in range(1, _ESCAPE_SWEEPS):
        escapes[~deep] = _CERTAIN
        out.sweep(exits, escapes, LEAST, reverse=sweeps % 2 == 0)
        attempts = math.log(sweeps * _CERTAIN) - math.log(escapes.min(where=deep, initial=np.inf))
        if inflow + stay + attempts <= harmless:
            return False
    return True
