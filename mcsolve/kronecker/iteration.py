"""Solving an irreducible Kronecker model through products with its factors."""

from mcsolve import memory
from mcsolve.accuracy.loop import Loop, Stepper
from mcsolve.accuracy.norms import residual
from mcsolve.irreducible import Result, after, solve_irreducible
from mcsolve.kronecker import selection
from mcsolve.kronecker.assembly import assemble_rows
from mcsolve.kronecker.model import Kronecker
from mcsolve.kronecker.problem import FactoredProblem
from mcsolve.kronecker.steppers import Accelerated, Cycle, Plain
from mcsolve.methods import krylov
from mcsolve.methods.separable import refinement, stages
from mcsolve.methods.separable.box import Box
from mcsolve.methods.separable.free import free_network
from mcsolve.run import Outcome, Run

_TRIAL, _WORTH_A_CHANGE = 200, 1000  # sweeps: to find the pace, and that may then still be needed


def solve_factored(model: Kronecker, run: Run) -> tuple[Result, float]:
    """The result and its residual. If the factors are not enough, `auto` assembles after all."""
    started = run.seconds
    choice = selection.choose(model, run)
    analysis_seconds = run.seconds - started
    job = f"Solving {model.states:,} states from the factors by {choice.method}"
    memory.require(selection.size(model, choice.method), run.settings.max_memory, job)
    free_to_change = choice.escalates or choice.method == "separable"
    outcome, imbalance, assemble = _Iteration(model, run, free_to_change).solve(choice.method)
    reasons = [choice.reason, *outcome.history]
    if assemble:
        run.observer.phase("assembling")
        reasons.append(f"At iteration {outcome.iterations:,} it assembled the matrix after all.")
        run = after(outcome.iterations, run)
        del outcome
        rates = assemble_rows(model, 0, model.states)
        outcome, reason, _ = solve_irreducible(rates, run)
        imbalance = residual(rates, rates.sum(axis=1), outcome.pi, run.settings.floor)
        reasons.append(reason)
    return Result(outcome, " ".join(reasons), analysis_seconds), imbalance


class _Iteration:
    def __init__(self, model: Kronecker, run: Run, free_to_change: bool) -> None:
        self._model, self._run, self._free_to_change = model, run, free_to_change
        self._problem = FactoredProblem(model, run)
        self._loop = Loop(self._problem, run)
        self._history: list[str] = []

    def solve(self, method: str) -> tuple[Outcome, float, bool]:
        """The outcome, its residual, and whether the assembled matrix should take over."""
        loop, settings = self._loop, self._run.settings
        if method == "separable" and not self._separable():
            method = selection.stable_method(self._model, settings)
        may_assemble = self._free_to_change and selection.matrix_fits(self._model, settings)
        if method != "separable":
            self._run.observer.phase(method)
            self._start()
            too_slow = loop.slower_than(_WORTH_A_CHANGE, _TRIAL) if may_assemble else None
            loop.iterate(self._stepper(method), too_slow)
        advice = "With more --max-memory, it could use the matrix." if self._free_to_change else ""
        outcome = loop.outcome(method, tuple(self._history), advice)
        return outcome, self._problem.residual(loop.x), may_assemble and not loop.end.final

    def _separable(self) -> bool:
        """False if the method gave up."""
        problem, run = self._problem, self._run
        run.observer.phase("separable")
        room = memory.allowed(run.settings.max_memory) - selection.size(self._model, "gauss-seidel")
        restart = refinement.longest_restart(room - 20 * self._model.states, self._model.states)
        free = free_network(problem.grid, problem.rows, run)
        ending = stages.iterate(
            self._loop, problem, free, lambda queues: Box(queues, run.workers), restart
        )
        self._history += [ending.verdict] if ending.failure else ending.history
        return not ending.failure

    def _start(self) -> None:
        problem, loop, settings = self._problem, self._loop, self._run.settings
        loop.x, problem.unseen_modes = problem.first_iterate(), True
        if settings.guess is None and (queues := stages.fitted_network(problem, len(loop.x))):
            loop.x = stages.start_from(queues, problem.grid)

    def _stepper(self, method: str) -> Stepper:
        problem, x, aggregate = self._problem, self._loop.x, self._run.settings.aggregate
        if method == "iad":
            return Accelerated(problem, x, aggregate)
        if method in selection.SOLVERS:
            return krylov.Restarts(problem, selection.SOLVERS[method], Cycle(problem, x, aggregate))
        return Plain(problem, x, method)
