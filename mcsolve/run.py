"""One solve in progress: its settings, clock, threads and log."""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from mcsolve.arrays import Floats, Places
from mcsolve.errors import NotConvergedError
from mcsolve.settings import Settings
from mcsolve.solution import LogRow, Observer
from mcsolve.threads import Workers, serial_blas


@dataclass(frozen=True, eq=False)
class Outcome:
    """What a method found for an irreducible chain.

    Attributes:
        method: The method that ended the solve.
        shortfall: Why the tolerance was missed, and what to try; empty if it was met.
        history: What the method changed on its way, as sentences to follow the reason.
        log10_pi: Set by a method whose range is wider than a double's, if it was asked for.
    """

    pi: Floats
    method: str
    iterations: int
    error_estimate: float
    shortfall: str = ""
    history: tuple[str, ...] = ()
    log10_pi: Floats | None = None

    def logarithms(self) -> Floats:
        if self.log10_pi is not None:
            return self.log10_pi
        with np.errstate(divide="ignore"):
            return np.log10(self.pi)


@dataclass(frozen=True, eq=False)
class Run:
    """Everything a method needs besides the chain."""

    settings: Settings
    observer: Observer
    workers: Workers
    started: float
    log: list[LogRow] = field(default_factory=list)

    @property
    def seconds(self) -> float:
        return time.perf_counter() - self.started

    @property
    def out_of_time(self) -> bool:
        return self.settings.max_seconds is not None and self.seconds > self.settings.max_seconds

    def with_settings(self, **changes: Any) -> "Run":
        """The same run, for a part of the job that needs other settings."""
        return replace(self, settings=replace(self.settings, **changes))

    def within(self, states: Places) -> "Run":
        """The same run, with its guess and partition cut down to one closed class."""
        guess, partition = self.settings.guess, self.settings.partition
        if guess is not None:
            guess = guess[states] if guess[states].any() else None
        if partition is not None:
            partition = np.unique(partition[states], return_inverse=True)[1].astype(np.int32)
        return self.with_settings(guess=guess, partition=partition)

    def record(
        self,
        iteration: int,
        step: str,
        *,
        increment: float | None = None,
        reduction: float | None = None,
        error_estimate: float | None = None,
        residual: float | None = None,
        omega: float | None = None,
    ) -> None:
        """Add a row to the log."""
        row = LogRow(
            iteration, step, increment, reduction, error_estimate, residual, omega, self.seconds
        )
        self.log.append(row)
        self.observer.row(row)


class OutOfTimeError(NotConvergedError):
    """The time ran out inside a kernel, which has no iterate to show for it."""


@contextmanager
def start_run(settings: Settings, observer: Observer | None = None) -> Iterator[Run]:
    """A run whose threads last as long as the `with` block."""

    def check_time() -> None:
        if run.out_of_time:
            raise OutOfTimeError(
                f"The {settings.max_seconds:g} s of --max-seconds ran out before there was any "
                "result. Allow more time."
            )

    with Workers(settings.threads, check_time) as workers, serial_blas():
        run = Run(settings, observer or Observer(), workers, time.perf_counter())
        yield run
