"""The methods that update all states at once: power, Jacobi and JOR (Krieger 5.1.1)."""

from mcsolve.arrays import Floats
from mcsolve.methods import flaws, splitting
from mcsolve.methods.problem import Problem
from mcsolve.methods.relaxation import Relaxation, damping
from mcsolve.run import Outcome, Run
from mcsolve.structure.survey import Survey

_UNIFORMISATION = 0.95  # below 1, so that every state can stay, and there is no period


def power(survey: Survey, run: Run) -> Outcome:
    """Steps of the uniformised chain I + omega Q / max|q_ii|."""
    problem = Problem(survey, run, reorder=False)
    balance = problem.balance
    speeds = balance.holding.min() / balance.holding

    def sweep(x: Floats, count: int, omega: float) -> None:
        shares = omega * speeds
        for _ in range(count):
            splitting.move_towards(x, balance.balanced(x), shares)

    relaxation = damping(run.settings.omega, _UNIFORMISATION)
    relaxation.omega = min(relaxation.omega, 1)
    flaw = flaws.of_jacobi(survey.rates, relaxation.omega) if speeds.min() == 1 else ""
    return splitting.iterate("power", problem, sweep, relaxation, flaw=flaw)


def solve(survey: Survey, run: Run) -> Outcome:
    return _iterate("jacobi", survey, run, Relaxation(1))


def jor(survey: Survey, run: Run) -> Outcome:
    return _iterate("jor", survey, run, damping(run.settings.omega))


def _iterate(method: str, survey: Survey, run: Run, relaxation: Relaxation) -> Outcome:
    if flaw := flaws.of_jacobi(survey.rates, relaxation.omega):
        run = run.with_settings(aggregate=False)  # its theory needs sweeps that converge
    problem = Problem(survey, run, reorder=False)

    def sweep(x: Floats, count: int, omega: float) -> None:
        for _ in range(count):
            splitting.move_towards(x, problem.balance.balanced(x), omega)

    return splitting.iterate(method, problem, sweep, relaxation, flaw=flaw)
