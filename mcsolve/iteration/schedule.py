"""How threads can share Gauss-Seidel sweeps, and still give the digits of a single thread.

The states are cut into chunks. Two chunks with no transition between them can be swept at once.
"""

from typing import NamedTuple

import numpy as np

from mcsolve.graph.graph import Graph
from mcsolve.iteration import _aggregation, _shares, _sweeps
from mcsolve.runtime.arrays import States

_LEAST_TRANSITIONS = 200_000  # with fewer, a sweep is over before another thread has woken
_CHUNK_TRANSITIONS, _MOST_CHUNKS = 4000, 1000  # a chunk outlasts its signal; 1 MB of pairs
_MOST_WAITING = 0.75  # the share of a sweep for which a second thread may be idle


class Schedule(NamedTuple):
    """Chunk c holds the states `c << shift` up to `(c + 1) << shift`, and waits for `needs[c]`.

    In file, each thread has a sweep of its own, and those are chunks of the sweep before. That
    suits a long chain. Abreast, they are chunks of the same sweep, which suits wide levels.
    """

    abreast: bool
    shift: int
    needs: States


def schedule(into: Graph) -> Schedule | None:
    """The better way to share forward sweeps, if either is worth a thread."""
    if into.transitions < _LEAST_TRANSITIONS:
        return None
    wanted = min(into.transitions // _CHUNK_TRANSITIONS, _MOST_CHUNKS)
    shift = max(into.states // wanted, _shares.SLICE - 1).bit_length()
    count = 1 + ((into.states - 1) >> shift)
    touches = np.eye(count, dtype=np.uint8)
    _sweeps.mark_chunks(into.starts, into.others, shift, touches)
    ends = np.arange(1, count + 1, dtype=np.int32)
    neighbours = (touches | touches.T) * ends
    earlier, lead = np.tril(neighbours, -1).max(axis=1), np.maximum.accumulate(neighbours.max(1))
    waiting_abreast, waiting_in_file = np.mean(earlier == ends - 1), (lead - ends).max() / count
    if min(waiting_abreast, waiting_in_file) > _MOST_WAITING:
        return None
    abreast = bool(waiting_abreast < waiting_in_file)
    return Schedule(abreast, shift, earlier if abreast else lead)


def in_waves(out: Graph) -> States:
    """An order in which sweeps give what they give in the chain's own, up to three times sooner.

    Neighbours keep their order, but seldom follow each other, so no state waits for the last.
    """
    waves = np.zeros(out.states, np.int32)
    _sweeps.number_waves(out.starts, out.others, waves)
    order = np.empty_like(waves)
    _aggregation.group(waves, np.zeros(int(waves.max()) + 3, np.int32), order)
    return order
