"""All that a method supplies: its step."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

from mcsolve.iteration.trend import Trend
from mcsolve.runtime.arrays import Floats

TooSlow = Callable[[Trend], bool]
"""The test by which a method gives way."""


class Checked(NamedTuple):
    """What a method knows of its iterate, if it carries the noise of the check along.

    Attributes:
        error: Infinite until the noise has gone.
        bottleneck: Whether it has stopped going.
    """

    increment: float
    residual: float
    error: float
    bottleneck: bool = False


class Step(NamedTuple):
    """What a method did to the iterate.

    Attributes:
        name: Its name in the log.
        iterations: How many it counts as; 0 for a step between them, such as an aggregation.
        work: What it cost, in sweeps.
        before: The iterate before the last `span` of those iterations. The loop normalises it.
        unrest: The most `Equations.unrest` of the aggregations within it.
        checked: With these figures, the loop needs neither `before` nor a check of its own.
    """

    name: str
    iterations: int
    work: float
    before: Floats
    omega: float | None = None
    span: int = 1
    unrest: float = 0
    checked: Checked | None = None


class Stepper(Protocol):
    def advance(self, x: Floats, trend: Trend, most: int) -> Step:
        """Improve x in place, by at most `most` iterations.

        If the trend is `fresh`, x is not the last result, and no earlier iterate may be used.
        """
