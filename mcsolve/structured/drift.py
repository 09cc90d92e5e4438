"""The mean change of level far from the boundary, which decides recurrence."""

from dataclasses import dataclass

import numpy as np

from mcsolve.arrays import Flags, Floats, Places
from mcsolve.structured.linear import EPS, Inverse, closed_classes, stationary
from mcsolve.structured.model import Model

_CANCELLATION = 32
"""How many times the drift the traffic may be before the drift needs extended precision."""


@dataclass(frozen=True, eq=False)
class PhaseClass:
    """A closed class of A = sum A_k, the process of the phases alone.

    Attributes:
        members: Its phases.
        alpha: Their stationary distribution.
        drift: alpha sum k A_k e; exactly 0 if rounding the entries could change its sign.
        error: The relative error of `drift`.
    """

    members: Places
    alpha: Floats
    drift: float
    error: float


@dataclass(frozen=True, eq=False)
class Drift:
    """The closed classes of phases, and which phases are in none: `passing`."""

    classes: tuple[PhaseClass, ...]
    passing: Flags

    @property
    def steepest(self) -> PhaseClass | None:
        """None if every phase leads to a jump to level 0."""
        return max(self.classes, key=lambda found: found.drift, default=None)

    @property
    def value(self) -> float | None:
        return None if self.steepest is None else self.steepest.drift

    @property
    def positive_recurrent(self) -> bool:
        return self.value is None or self.value < 0

    @property
    def transient(self) -> bool:
        return self.value is not None and self.value > 0

    @property
    def recurrence(self) -> str:
        if self.positive_recurrent:
            return "positive recurrent"
        return "transient" if self.transient else "null recurrent"


def find_drift(model: Model) -> Drift:
    rates = phase_rates(model)
    passing = np.ones(model.phases, dtype=bool)
    classes = []
    for members in closed_classes(rates):
        if not model.killing[members].any():
            passing[members] = False
            whole = len(members) == model.phases
            inner = rates if whole else rates[np.ix_(members, members)]
            classes.append(_measure(model, members, inner))
    return Drift(tuple(classes), passing)


def phase_rates(model: Model) -> Floats:
    """A without its diagonal."""
    rates: Floats = model.repeating.sum(axis=0)
    np.fill_diagonal(rates, 0)
    return rates


def _measure(model: Model, members: Places, rates: Floats) -> PhaseClass:
    alpha = stationary(rates)
    changes = np.arange(-model.down, model.up + 1)
    sums = model.block_sums[:, members]
    drift, traffic = float(changes @ sums @ alpha), float(abs(changes) @ sums @ alpha)
    if abs(drift) <= 4 * EPS * traffic:
        return PhaseClass(members, alpha, 0.0, 0.0)
    return PhaseClass(members, alpha, drift, 2 * EPS * traffic / abs(drift))


def sharpened(model: Model, drift: Drift) -> Drift:
    """The same drifts with a small relative error, which the tail of a heavy load inherits."""
    classes = (
        _sharpen(model, found) if found.error > 2 * EPS * _CANCELLATION else found
        for found in drift.classes
    )
    return Drift(tuple(classes), drift.passing)


def _sharpen(model: Model, found: PhaseClass) -> PhaseClass:
    """With a = sum k A_k e, the drift is alpha (a + A y) for any y.

    The y of Poisson's equation makes a + A y constant, so that the rounding in alpha no longer
    counts. The sums are taken in the platform's long double.
    """
    members, alpha = found.members, found.alpha
    changes = np.arange(-model.down, model.up + 1)
    sums = model.repeating.sum(axis=2, dtype=np.longdouble)[:, members]
    rates = model.repeating.sum(axis=0, dtype=np.longdouble)[np.ix_(members, members)]
    slopes = changes @ sums
    y = _poisson(rates.astype(float), (slopes - found.drift).astype(float), alpha)
    terms = rates * (y.astype(np.longdouble) - y[:, None])
    values = slopes + terms.sum(axis=1)
    drift = float(alpha @ values)
    size = alpha @ (abs(changes) @ sums + abs(terms).sum(axis=1))
    error = float(2 * np.finfo(np.longdouble).eps * size + 4 * EPS * (alpha @ abs(values)))
    if error >= found.error * abs(found.drift):
        return found
    return PhaseClass(members, alpha, drift, error / abs(drift))


def _poisson(rates: Floats, excess: Floats, alpha: Floats) -> Floats:
    """The y with -A y = `excess` that is 0 in the busiest phase."""
    y = np.zeros(len(alpha))
    np.fill_diagonal(rates, 0)
    rest = np.arange(len(alpha)) != np.argmax(alpha * rates.sum(axis=1))
    if rest.any():
        grounded = Inverse(rates[np.ix_(rest, rest)], rates[rest][:, ~rest].ravel())
        y[rest] = grounded.solve(excess[rest])
    return y
