"""GMRES, BiCGStab and TFQMR, on the relative correction of a positive iterate.

A preconditioner here is any iteration G that keeps x positive and has pi as its fixed point. The
Krylov method solves x (1 + z) = G(x (1 + z)) for z, linearised at x, so that every state counts
alike however small its probability. Each restart rescales by the better x.
"""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
import scipy.sparse.linalg as sla

from mcsolve.graph.survey import Survey
from mcsolve.iteration import correction, vectors
from mcsolve.iteration.cycles import Cycle
from mcsolve.iteration.hierarchy import STANDARD
from mcsolve.iteration.loop import Loop
from mcsolve.iteration.problem import Problem, memory_needed
from mcsolve.iteration.step import Step
from mcsolve.iteration.trend import Trend
from mcsolve.runtime.arrays import Floats
from mcsolve.runtime.outcome import Outcome
from mcsolve.runtime.run import Run
from mcsolve.stationary.methods.splitting.ilu import IncompleteLu
from mcsolve.stationary.options import Options

RESTART = 30
"""The steps of GMRES between restarts, as is usual. Each takes a vector."""
_PROBE = 1e-6  # the relative change by which G is differentiated
_ILU_TRIAL, _ILU_WORK = 400, 1500  # sweeps, past which the multilevel cycle takes over


class Preconditioner(Protocol):
    @property
    def work(self) -> float:
        """The cost of a call, in sweeps."""

    @property
    def unrest(self) -> float:
        """That of the last call; see `Step`."""

    def __call__(self, x: Floats) -> None: ...


class Solving(Protocol):
    """A problem of any kind, stored or not."""

    @property
    def run(self) -> Run: ...


class Solver(NamedTuple):
    """A Krylov method: `run(operator, right_side, rtol, products)` gives the solution first."""

    name: str
    run: Callable[[Any, Floats, float, int], tuple[Floats, int]]
    vectors: int


GMRES = Solver(
    "gmres",
    lambda a, b, rtol, most: sla.gmres(a, b, rtol=rtol, restart=min(most, RESTART), maxiter=1),
    RESTART + 8,
)
BICGSTAB = Solver(
    "bicgstab",
    lambda a, b, rtol, most: sla.bicgstab(a, b, rtol=rtol, maxiter=min(most // 2, 2 * RESTART)),
    14,
)
TFQMR = Solver(
    "tfqmr",
    lambda a, b, rtol, most: sla.tfqmr(a, b, rtol=rtol, maxiter=min(most - 1, 4 * RESTART)),
    16,
)


def gmres(survey: Survey, options: Options, run: Run) -> Outcome:
    return solve(survey, options, run, GMRES)


def bicgstab(survey: Survey, options: Options, run: Run) -> Outcome:
    return solve(survey, options, run, BICGSTAB)


def tfqmr(survey: Survey, options: Options, run: Run) -> Outcome:
    return solve(survey, options, run, TFQMR)


def solve(survey: Survey, options: Options, run: Run, solver: Solver) -> Outcome:
    """With the preconditioner asked for; by default ILU, and then the multilevel cycle."""
    problem = Problem(survey, options.guess, run, reorder=True, size=size(survey, solver))
    loop = Loop(problem, run)
    choice = options.preconditioner
    history = []
    if choice == "gauss-seidel":
        loop.iterate(Restarts(problem, solver, _SymmetricSweep(problem)))
    elif choice != "multilevel":
        too_slow = problem.slower_than(_ILU_WORK, _ILU_TRIAL) if choice == "auto" else None
        loop.iterate(Restarts(problem, solver, IncompleteLu(problem.balance)), too_slow)
    if choice == "auto" and not loop.end.final:
        history.append(
            f"After {loop.iterations:,} iterations with ILU it took the multilevel cycle."
        )
        choice = "multilevel"
    if choice == "multilevel":
        loop.iterate(Restarts(problem, solver, Cycle(problem, STANDARD)))
    return loop.outcome(solver.name, tuple(history))


def size(survey: Survey, solver: Solver) -> float:
    return memory_needed(survey, solver.vectors, copies=1.5)


class _SymmetricSweep:
    work, unrest = 2.0, 0.0

    def __init__(self, problem: Problem) -> None:
        self._balance = problem.balance

    def __call__(self, x: Floats) -> None:
        self._balance.sweep(x, reverse=True)
        self._balance.sweep(x)


class Restarts:
    """A step is one run of the Krylov method, and then one plain iteration to measure it."""

    def __init__(self, problem: Solving, solver: Solver, improve: Preconditioner) -> None:
        self._run, self._solver, self._improve = problem.run, solver, improve
        self._before = np.empty(0)
        self._products = 0

    def advance(self, x: Floats, trend: Trend, most: int) -> Step:
        self._products = 0
        if trend.increment < correction.FAR and most > 3:
            self._correct(x, trend.increment, most - 2)
        if isinstance(self._improve, Cycle):
            self._improve.refresh(x)
        self._before = x.copy()
        self._improve(x)
        count = self._products + 1
        work, unrest = count * self._improve.work, self._improve.unrest
        return Step("krylov", count, work, self._before, unrest=unrest)

    def _correct(self, image: Floats, increment: float, most: int) -> None:
        """Replace `image`, which is G(before), by the solution of the linearised equations."""
        x = self._before

        def product(z: Floats) -> Floats:
            self._run.workers.poll()
            self._products += 1
            probe = _PROBE / max(np.abs(z).max(), 1e-300)
            moved = x + x * (probe * z)
            self._improve(moved)
            vectors.normalize(moved)
            return np.asarray(z - (moved - image) / np.maximum(x, image) / probe)

        step = (image - x) / np.maximum(x, image)
        size = np.abs(step).max()
        if size == 0:
            return
        operator = sla.LinearOperator((len(x), len(x)), product, dtype=float)
        rtol = correction.gain_wanted(
            self._run.accuracy.tol, increment, max(increment / 100, _PROBE)
        )
        with np.errstate(all="ignore"):  # a breakdown shows as a correction that is not finite
            z = size * self._solver.run(operator, step / size, rtol, most)[0]
        if np.isfinite(z).all():
            correction.correct(x, z, image)
            vectors.normalize(image)
