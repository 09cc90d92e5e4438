"""From the structure of a chain to a method, with the reason."""

from typing import NamedTuple

import numpy as np

from mcsolve.chain import Chain
from mcsolve.run import Run, start_run
from mcsolve.settings import Settings
from mcsolve.structure.classes import find_classes, restrict
from mcsolve.structure.survey import Survey


class Choice(NamedTuple):
    method: str
    reason: str


def select(chain: Chain, settings: Settings) -> Choice:
    """What `solve` would choose for this chain, or for the largest of its closed classes."""
    classes = find_classes(chain.rates)
    rates = chain.rates
    if not classes.irreducible:
        largest = np.bincount(classes.labels[classes.labels >= 0]).argmax()
        rates = restrict(rates, np.flatnonzero(classes.labels == largest))
    with start_run(settings) as run:
        return choose(Survey(rates), run)


def choose(survey: Survey, run: Run) -> Choice:
    """The method for an irreducible chain."""
    if run.settings.method != "auto":
        return Choice(run.settings.method, "It was asked for.")
    return Choice("gth", "Elimination is the only method.")
