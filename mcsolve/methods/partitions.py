"""The partitions that block methods and aggregation steps work on, in the chain's own order."""

from typing import NamedTuple

import numpy as np

from mcsolve.arrays import States
from mcsolve.settings import Settings
from mcsolve.structure.band import bandwidth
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
