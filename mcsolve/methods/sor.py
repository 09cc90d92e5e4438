"""Point Gauss-Seidel and its relaxed forms, in the chain's own order (Krieger 5.1.2)."""

from functools import partial

from mcsolve.arrays import Floats
from mcsolve.methods import flaws, splitting
from mcsolve.methods.balance import Balance
from mcsolve.methods.problem import Problem
from mcsolve.methods.relaxation import Omega, overrelaxation
from mcsolve.run import Outcome, Run
from mcsolve.structure.survey import Survey

_AOR_SHARE = 0.9
_HIGHEST_SYMMETRIC = 1.5  # Young's relation overshoots for SSOR, whose best omega is a flat one


def gauss_seidel(survey: Survey, run: Run) -> Outcome:
    return _one_way("gauss-seidel", survey, run, 1, reverse=False)


def backward_gauss_seidel(survey: Survey, run: Run) -> Outcome:
    return _one_way("backward-gauss-seidel", survey, run, 1, reverse=True)


def solve(survey: Survey, run: Run) -> Outcome:
    return _one_way("sor", survey, run, run.settings.omega, reverse=False)


def backward(survey: Survey, run: Run) -> Outcome:
    return _one_way("backward-sor", survey, run, run.settings.omega, reverse=True)


def symmetric(survey: Survey, run: Run) -> Outcome:
    """An iteration is a sweep each way."""
    problem = Problem(survey, run, reorder=False, waves=True)
    sweep = partial(sweep_both_ways, problem.balance)
    relaxation = overrelaxation(run.settings.omega, _HIGHEST_SYMMETRIC)
    return splitting.iterate("ssor", problem, sweep, relaxation)


def accelerated(survey: Survey, run: Run) -> Outcome:
    """Hadjidimos's AOR, as a fixed share of the step that SOR would take.

    That pulls the eigenvalues off the unit circle, so up to omega = 1 it converges on every chain.
    """
    problem = Problem(survey, run, reorder=False, waves=True)

    def sweep(x: Floats, count: int, omega: float) -> None:
        splitting.extrapolated(partial(problem.balance.sweep, omega=omega))(x, count, _AOR_SHARE)

    return splitting.iterate("aor", problem, sweep, overrelaxation(run.settings.omega))


def sweep_both_ways(balance: Balance, x: Floats, count: int = 1, omega: float = 1) -> None:
    for _ in range(count):
        balance.sweep(x, 1, omega, reverse=True)
        balance.sweep(x, 1, omega)


def _one_way(method: str, survey: Survey, run: Run, omega: Omega, reverse: bool) -> Outcome:
    problem = Problem(survey, run, reorder=False, waves=True)
    flaw = flaws.of_gauss_seidel(survey.rates, reverse) if omega == 1 else ""
    sweep = partial(problem.balance.sweep, reverse=reverse)
    return splitting.iterate(method, problem, sweep, overrelaxation(omega), flaw=flaw)
