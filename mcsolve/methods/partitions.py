"""The partitions that block methods and aggregation steps work on, in the chain's own order."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp

from mcsolve.arrays import States
from mcsolve.settings import Settings
from mcsolve.structure.band import bandwidth
from mcsolve.structure.graph import Graph, breadth_first
from mcsolve.structure.survey import Survey

_LEAST_BANDS = 8


class Partition(NamedTuple):
    labels: States
    origin: str

    def __str__(self) -> str:
        return f"{self.labels.max() + 1:,} {self.origin}"


def given(settings: Settings) -> Partition | None:
    if settings.partition is None or not settings.partition.any():
        return None
    return Partition(settings.partition, "given blocks")


def bands(survey: Survey) -> Partition | None:
    """Runs of states as long as the bandwidth, in which the matrix is block tridiagonal."""
    width = bandwidth(survey.rates)
    if width < 2 or survey.states < _LEAST_BANDS * width:
        return None
    return Partition(np.arange(survey.states, dtype=np.int32) // width, "diagonal blocks")


def for_aggregation(survey: Survey, settings: Settings) -> Partition:
    """The given blocks, or the weakly coupled ones, or the levels of distance from state 0."""
    if partition := given(settings):
        return partition
    if survey.ncd is not None:
        return Partition(survey.ncd.labels, "weakly coupled blocks")
    return Partition(survey.levels.labels(), "levels of distance from the first state")


def for_block_sweeps(survey: Survey, settings: Settings) -> Partition:
    """As for aggregation, but bands before levels, which may have no transitions within them."""
    natural = None if given(settings) or survey.ncd else bands(survey)
    return natural or for_aggregation(survey, settings)


def tridiagonal(survey: Survey, settings: Settings) -> Partition:
    """Blocks that lead only to their neighbours: by distance, either way, from one end.

    Given blocks stay as they are if they have that form, and are otherwise joined.
    """
    links, partition = survey.rates, given(settings)
    if partition is not None:
        ends = partition.labels[survey.out.owners()], partition.labels[survey.out.others]
        if np.abs(ends[0] - ends[1]).max() <= 1:
            return partition
        links = sp.csr_array((np.ones(survey.transitions), ends))
    graph = Graph.of(links + links.T)
    from_first = breadth_first(graph, 0)
    from_far_end = breadth_first(graph, int(from_first.order[-1]))
    levels = min(from_first, from_far_end, key=lambda found: (np.diff(found.bounds) ** 3.0).sum())
    if partition is None:
        return Partition(levels.labels(), "levels of distance")
    return Partition(levels.labels()[partition.labels], "unions of the given blocks")
