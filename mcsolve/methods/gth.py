"""The algorithm of Grassmann, Taksar and Heyman (1985), sparse and multifrontal.

A cycle starts in a reference state and ends on the return to it. The time that it spends in each
state is proportional to the stationary vector, and solves a system that `elimination` factors.

Doubles suffice if the reference is a probable state and no deep valley parts it from another.
Whether they did is checked afterwards: underflow acts as a change of at most n^2 2^-1422 in each
state's rates, relative to their total, so the time that one start in every state would spend in
state i bounds its effect there. If that could show in the result, the elimination is repeated
from a better reference, and at last in numbers of unlimited range.
"""

from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mcsolve import memory
from mcsolve.accuracy.norms import UNIT_ROUNDOFF, residual
from mcsolve.arrays import Floats
from mcsolve.errors import MemoryLimitError
from mcsolve.methods._elimination import SMALLEST_PIVOT
from mcsolve.methods._substitution import Substitution
from mcsolve.methods.elimination import (
    SCALE_BITS,
    WIDE_BITS,
    Factors,
    System,
    eliminate,
    memory_needed,
)
from mcsolve.methods.spread import Spread
from mcsolve.run import Outcome, Run
from mcsolve.structure.fronts import Plan
from mcsolve.structure.ordering import Limits
from mcsolve.structure.survey import Survey

_SCALE = 2.0**SCALE_BITS
_UNDERFLOW_BITS = -1022 - SCALE_BITS
_SMALLEST_DOUBLE_BITS = -1022
_PRECISION_BITS = 53
_REFERENCES = 2  # how many are tried in doubles
_BYTES_A_TRANSITION = 32  # the rates both ways, and their pattern


def solve(survey: Survey, run: Run) -> Outcome:
    """The stationary vector, with nearly every digit of every probability."""
    spread = stationary(survey, run, whole_range=run.settings.log10)
    depth = survey.states if survey.dense else len(survey.levels.bounds)
    found = outcome(spread, rounding_error(depth), run)
    imbalance = residual(survey.rates, survey.exits, found.pi, run.settings.floor)
    run.record(1, "direct", error_estimate=found.error_estimate, residual=imbalance)
    return found


def rounding_error(depth: int) -> float:
    """The error to expect where states are `depth` transitions apart: each adds a rounding."""
    return UNIT_ROUNDOFF * (16 + depth)


def outcome(spread: Spread, estimate: float, run: Run) -> Outcome:
    shortfall = ""
    if estimate > run.settings.tol:
        shortfall = "Rounding in double precision allows no less on this chain. Raise --tol."
    log10_pi = spread.log10() if run.settings.log10 else None
    return Outcome(spread.floats(), "gth", 1, estimate, shortfall, log10_pi=log10_pi)


def affordable_plan(
    survey: Survey, run: Run, work: float = np.inf, thorough: bool = True
) -> Plan | None:
    """A plan of elimination that fits in memory and costs at most `work`, if one is found."""
    room = memory.allowed(run.settings.max_memory) - _BYTES_A_TRANSITION * survey.transitions
    plan = survey.plan(Limits(work, room / 8), run.workers, thorough) if room > 0 else None
    return plan if plan is not None and memory_needed(plan) <= room else None


def stationary(survey: Survey, run: Run, whole_range: bool = False) -> Spread:
    """The stationary vector, right down to the smallest double or, with `whole_range`, beyond."""
    if survey.states == 1:
        return Spread.of(np.ones(1))
    plan = affordable_plan(survey, run)
    if plan is None:
        raise MemoryLimitError(
            f"Eliminating {survey.states:,} states needs more than the "
            f"{memory.format_size(memory.allowed(run.settings.max_memory))} allowed. "
            "Raise --max-memory, or leave the method to --method auto."
        )
    reference, _ = survey.probable_state()
    for _ in range(_REFERENCES):
        pi, better = _in_doubles(survey, plan, reference, run, whole_range)
        if pi is not None:
            return pi
        if better is None:
            break
        reference, _ = survey.probable_state(better)
    size = memory_needed(plan, wide=True) + _BYTES_A_TRANSITION * survey.transitions
    memory.require(size, run.settings.max_memory, "Elimination beyond the range of a double")
    factors = _factor(survey, plan, reference, run, wide=True)
    flows = _substitute(factors, 0)
    return _times(factors, flows["m"], flows["e"] * WIDE_BITS)


def _in_doubles(
    survey: Survey, plan: Plan, reference: int, run: Run, whole_range: bool
) -> tuple[Spread | None, int | None]:
    """The stationary vector if underflow can't have harmed it, or else a better reference."""
    factors = _factor(survey, plan, reference, run, wide=False)
    flows, visits = run.workers.short(partial(_substitute, factors), (0, 1))
    if factors.pivots.min() <= SMALLEST_PIVOT:
        return None, int(plan.order[factors.pivots.argmin()])
    with np.errstate(over="ignore"):
        total, most_visits = flows.sum(), visits.max()
    if not np.isfinite(total + most_visits):
        return None, int(np.nan_to_num(visits, nan=0).argmax())
    pi = _times(factors, flows, 0)
    # Powers of 2 of the harm to each flow, and of what would show.
    harm = np.frexp(visits)[1] + (
        np.frexp(total)[1] + 2 * survey.states.bit_length() + _UNDERFLOW_BITS - SCALE_BITS
    )
    size = np.where(flows > 0, np.frexp(flows)[1], -(2**20))
    if not whole_range:
        top = int(np.where(flows > 0, pi.exponent, -(2**20)).argmax())
        scales = 2 * np.frexp(factors.half_scale)[1]
        size = np.maximum(size, size[top] + scales[top] - scales + _SMALLEST_DOUBLE_BITS)
    if (harm + _PRECISION_BITS <= size).all():
        return pi, None
    return None, int(flows.argmax()) if flows.max() > 2.0**60 * flows[reference] else None


def _factor(survey: Survey, plan: Plan, reference: int, run: Run, wide: bool) -> Factors:
    """Factor the cycle, with two sources: its start, and a start in every state."""
    arrivals = np.flatnonzero(survey.out.others == reference)
    leak = np.zeros(survey.states)
    leak[np.searchsorted(survey.out.starts, arrivals, side="right") - 1] = survey.out.rates[
        arrivals
    ]
    sources = np.zeros((2, survey.states))
    sources[0, reference] = sources[1] = _SCALE
    into = survey.into if len(plan.borders) else survey.out
    system = System(survey.out, into, survey.exits, leak, sources, reference)
    phase = "eliminating in extended range" if wide else "eliminating"
    return eliminate(system, plan, run.workers, wide, partial(run.observer.phase, phase))


def _substitute(factors: Factors, source: int) -> NDArray[Any]:
    values = np.zeros_like(factors.pivots)
    Substitution(factors).solve_source(source, _SCALE, values)
    return np.take(values, factors.plan.position)


def _times(factors: Factors, flows: Floats, exponents: NDArray[Any] | int) -> Spread:
    """The share of time in each state, from the flows of the scaled system."""
    return Spread.of(flows, exponents + 2 * np.frexp(factors.half_scale)[1]).normalized()
