"""From what a solve found to its `Solution`, with the measures and notes."""

from typing import NamedTuple

import numpy as np

from mcsolve.arrays import Floats
from mcsolve.chain import Chain
from mcsolve.irreducible import Result
from mcsolve.proof.certify import Certificate
from mcsolve.run import Run
from mcsolve.settings import Settings
from mcsolve.solution import Solution
from mcsolve.structure.classes import Classes


class Found(NamedTuple):
    """What a solve came to. `preparing` is the time that it took to find the classes."""

    result: Result
    classes: Classes
    residual: float
    preparing: float
    proved: Certificate


def solution_of(chain: Chain, found: Found, per_class: bool, run: Run) -> Solution:
    outcome, classes, proved = found.proved.outcome, found.classes, found.proved
    analysing = found.preparing + found.result.analysis_seconds
    return Solution(
        pi=outcome.pi,
        method=outcome.method,
        reason=found.result.reason,
        converged=not outcome.shortfall,
        iterations=outcome.iterations,
        residual=found.residual,
        error_estimate=outcome.error_estimate,
        log=tuple(run.log),
        error_bound=proved.error_bound,
        measures=_measures(chain, classes, outcome.pi, per_class),
        measure_bounds=proved.measure_bounds,
        log10_pi=outcome.logarithms() if run.settings.log10 else None,
        classes=classes.labels if per_class else None,
        notes=_notes(classes, per_class, run.settings, outcome.method) + proved.notes,
        seconds={"analyze": analysing, "solve": run.seconds - analysing},
    )


def _measures(chain: Chain, classes: Classes, pi: Floats, per_class: bool) -> dict[str, float]:
    if not per_class or classes.count == 1:
        measures = {name: float((pi * reward).sum()) for name, reward in chain.rewards.items()}
        return measures | dict(chain.derive(pi) if chain.derive else {})
    closed = classes.labels >= 0
    return {
        f"{name}[class {label}]": float(mean)
        for name, reward in chain.rewards.items()
        for label, mean in enumerate(np.bincount(classes.labels[closed], (pi * reward)[closed]))
    }


def _notes(classes: Classes, per_class: bool, settings: Settings, method: str) -> tuple[str, ...]:
    notes = transient_notes(int(np.count_nonzero(classes.labels < 0)))
    if classes.count > 1:
        meaning = (
            "each has its own distribution" if per_class else "this is the long run from the start"
        )
        notes.append(f"There are {classes.count:,} closed classes; {meaning}.")
    if settings.log10 and method != "gth":
        notes.append(
            f"{method} is accurate only above the floor of {settings.floor:g}. "
            "--method gth finds every logarithm."
        )
    return tuple(notes)


def transient_notes(count: int) -> list[str]:
    """The note on so many transient states, if there are any."""
    if count == 1:
        return ["1 state is transient, and has probability 0."]
    return [f"{count:,} states are transient, and have probability 0."] if count else []
