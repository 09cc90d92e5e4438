"""Which states a set leads to, the chain within a set, and the chain that restarts on leaving."""

import numpy as np

from mcsolve.graph import _reach
from mcsolve.graph.graph import Graph, Pattern
from mcsolve.runtime.arrays import Flags, Floats, States


def search(
    graph: Graph | Pattern, seeds: Flags, through: Flags | None = None
) -> tuple[States, int]:
    """The `seeds` and the states that they lead to, nearest first, and the number of levels.

    Beyond the seeds, paths stay within `through`. Over the transitions into each state, these are
    the states that lead to the seeds.
    """
    seen = seeds.copy() if through is None else seeds | ~through
    queue = np.empty(len(seeds), np.int32)
    first = np.flatnonzero(seeds)
    queue[: len(first)] = first
    count, depth = _reach.search(graph.starts, graph.others, seen.view(np.uint8), queue, len(first))
    return queue[:count], depth


def reached(graph: Graph | Pattern, seeds: Flags, through: Flags | None = None) -> Flags:
    """The states that `search` finds."""
    if not seeds.any() or (seeds if through is None else seeds | ~through).all():
        return seeds.copy()
    found = np.zeros_like(seeds)
    found[search(graph, seeds, through)[0]] = True
    return found


def subgraph(graph: Graph, states: States) -> tuple[Graph, Floats]:
    """The transitions among `states`, numbered in that order, and each one's rate to the rest."""
    numbers = np.full(graph.states, -1, np.int32)
    numbers[states] = np.arange(len(states), dtype=np.int32)
    most = int(np.diff(graph.starts)[states].sum())
    starts, dropped = np.empty(len(states) + 1, np.int64), np.empty(len(states))
    others, rates = np.empty(most, np.int32), np.empty(most)
    _reach.select(*graph, states.astype(np.int32), numbers, starts, others, rates, dropped)
    return Graph(starts, others[: starts[-1]], rates[: starts[-1]]), dropped


def restart_chain(out: Graph, absorption: Floats, start: Floats) -> tuple[Graph, States]:
    """The chain that starts afresh when it is absorbed, and the states of `out` that it keeps.

    It has the states that `start` leads to, and a last one, the restart. The `absorption` leads
    there, and `start` gives the rates back. Divided by the restart's probability, its stationary
    vector is x with x (D - R) = start: the mean time in each state until absorption.
    """
    states = np.flatnonzero(reached(out, start > 0)).astype(np.int32)
    if len(states) < out.states:
        out, absorption, start = subgraph(out, states)[0], absorption[states], start[states]
    first = np.flatnonzero(start)
    starts = np.append(0, out.starts[1:] + np.cumsum(absorption > 0))
    others, rates = np.empty(starts[-1] + len(first), np.int32), np.empty(starts[-1] + len(first))
    _reach.add_absorption(*out, absorption, others, rates)
    others[starts[-1] :], rates[starts[-1] :] = first, start[first]
    return Graph(np.append(starts, len(others)), others, rates), states
