"""`mcsolve.solve`: from a matrix and options to a `Solution`."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from mcsolve import arguments
from mcsolve.accuracy.norms import residual
from mcsolve.answer import Found, solution_of
from mcsolve.chain import Chain
from mcsolve.errors import NotConvergedError, NotUniqueError, OptionError
from mcsolve.irreducible import Result, on_region, solve_irreducible
from mcsolve.kronecker.marginals import marginals
from mcsolve.kronecker.outline import Outline, chain_or_outline
from mcsolve.proof.certify import Certificate, certify_outcome
from mcsolve.reducible import solve_classes, solve_from
from mcsolve.run import Run, start_run
from mcsolve.settings import DEFAULT_FLOOR, DEFAULT_TOL, Settings
from mcsolve.solution import Observer, Solution
from mcsolve.structure.classes import Classes
from mcsolve.structure.graph import Graph
from mcsolve.structure.survey import Survey


def solve(
    model: Any,
    *,
    method: str = "auto",
    policy: str = "tuned",
    tol: float = DEFAULT_TOL,
    floor: float = DEFAULT_FLOOR,
    max_iter: int | None = None,
    max_seconds: float | None = None,
    max_memory: int | None = None,
    threads: int | None = None,
    omega: float | Literal["auto"] = "auto",
    preconditioner: str = "auto",
    aggregate: bool = True,
    partition: Any = None,
    shape: Sequence[int] | None = None,
    guess: Any = None,
    initial: Any = None,
    per_class: bool = False,
    rewards: Mapping[str, Any] | None = None,
    log10: bool = False,
    certify: bool = False,
    kind: str | None = None,
    orientation: str | None = None,
    normalize: bool = False,
    observer: Observer | None = None,
) -> Solution:
    """The stationary distribution of a Markov chain.

    Args:
        model: A generator or transition matrix, sparse or dense, or what `read` returns.
            It is never changed.
        method: A method's name, or "auto" to choose by the structure.
        policy: How "auto" chooses: "tuned", or "paper" for Krieger's table as printed.
        tol, floor: The result x has max_i |x_i - pi_i| / max(pi_i, floor) <= tol.
        max_iter, max_seconds, max_memory, threads: Budgets. Memory is in bytes.
        omega: The relaxation of the methods that have one.
        preconditioner: For Krylov methods: "ilu", "gauss-seidel" or "multilevel".
            For "separable": "capacitance", "dirichlet-neumann", "schwarz" or "schwarz-coarse".
        aggregate: Whether sweeps that converge slowly get aggregation steps between them.
        partition: A block label a state, for block methods and aggregation.
        shape: The states form a grid of these sizes, last axis fastest. For "separable".
        guess: The first iterate, such as an earlier result.
        initial: The start, which decides among several closed classes: a state's index, from 0,
            or a distribution.
        per_class: Give each closed class its own distribution instead.
        rewards: Vectors by name, whose means join the model's own in `measures`.
        log10: Also give `log10_pi`.
        certify: Also prove `error_bound`.
        kind, orientation, normalize: How to understand a matrix, where that is not plain.
        observer: Is told of the progress.

    Raises:
        NotConvergedError: The tolerance was not met. It carries the best iterate.
        NotUniqueError: There are several closed classes, and no start.
        InputError, OptionError, MemoryLimitError: As their names say.
    """
    settings = Settings(
        method,
        policy,
        tol,
        floor,
        max_iter,
        max_seconds,
        max_memory,
        threads,
        omega,
        log10=log10,
        preconditioner=preconditioner,
        aggregate=aggregate,
    )
    if per_class and initial is not None:
        raise OptionError("--initial and --per-class exclude each other. Give one of them.")
    chain = chain_or_outline(
        model, settings, kind=kind, orientation=orientation, normalize=normalize
    )
    chain = _with_arguments(chain, initial, rewards or {})
    settings = replace(
        settings,
        partition=chain.partition if partition is None else arguments.blocks(partition, chain),
        guess=None if guess is None else arguments.first_iterate(guess, chain),
        shape=None if shape is None else arguments.grid_shape(shape, chain),
        variables=chain.variables,
    )
    return _solve(chain, settings, per_class, certify, observer)


def _with_arguments(chain: Chain, initial: Any, rewards: Mapping[str, Any]) -> Chain:
    given = {
        name: arguments.state_values(values, chain, f"The reward {name!r}")
        for name, values in rewards.items()
    }
    start = chain.initial if initial is None else arguments.start(initial, chain)
    return replace(chain, initial=start, rewards={**chain.rewards, **given})


def _solve_stored(chain: Chain, per_class: bool, certify: bool, run: Run) -> Found:
    survey = Survey(chain.rates, workers=run.workers)
    classes = survey.classes()
    preparing = run.seconds
    result = _solve_by_classes(chain, survey, classes, per_class, run)
    del survey
    proved = Certificate(result.outcome)
    if certify and not result.outcome.shortfall:
        proved = certify_outcome(chain, classes, per_class, result.outcome, run)
    imbalance = run.log[-1].residual if classes.irreducible and run.log else None
    if imbalance is None or proved.outcome.shortfall or certify:
        exits = Graph.of(chain.rates).totals()
        imbalance = residual(chain.rates, exits, proved.outcome.pi, run.settings.floor)
    return Found(result, classes, imbalance, preparing, proved)


def _solve_kronecker(chain: Outline, per_class: bool, certify: bool, run: Run) -> Found:
    from mcsolve.kronecker import solving

    run = run.with_settings(shape=run.settings.shape or chain.model.sizes)
    run.observer.phase("analysing")
    has_start = per_class or chain.initial is not None
    rates, recurrence = solving.find_route(chain.model, run.settings, certify, has_start)
    if rates is not None:
        return _solve_stored(chain.filled(rates), per_class, certify, run)
    preparing = run.seconds
    result, classes, imbalance = solving.solve_unassembled(chain.model, recurrence, run)
    return Found(result, classes, imbalance, preparing, Certificate(result.outcome))


def _solve(
    chain: Chain, settings: Settings, per_class: bool, certify: bool, observer: Observer | None
) -> Solution:
    with start_run(settings, observer) as run:
        if isinstance(chain, Outline):
            found = _solve_kronecker(chain, per_class, certify, run)
        else:
            found = _solve_stored(chain, per_class, certify, run)
    solution = solution_of(chain, found, per_class, run)
    if isinstance(chain, Outline) and not (per_class and found.classes.count > 1):
        solution = replace(solution, marginals=marginals(chain.model, solution.pi))
    if shortfall := found.proved.outcome.shortfall:
        estimate = solution.error_estimate
        size = f"is about {estimate:.1e}" if np.isfinite(estimate) else "is unknown"
        raise NotConvergedError(
            f"{solution.method} missed the tolerance of {settings.tol:g}: the error {size}. "
            + shortfall,
            solution,
        )
    return solution


def _solve_by_classes(
    chain: Chain, survey: Survey, classes: Classes, per_class: bool, run: Run
) -> Result:
    if classes.irreducible:
        return solve_irreducible(survey, run)
    if run.settings.asks_for_separable and classes.count == 1:
        run = on_region(np.flatnonzero(classes.labels == 0), run)
    elif run.settings.asks_for_separable and (per_class or chain.initial is not None):
        raise OptionError(
            f"The separable method needs a single closed class, and the chain has "
            f"{classes.count:,}. Leave the method to --method auto."
        )
    if classes.count == 1 or per_class:
        return solve_classes(chain.rates, classes, run, np.ones(classes.count, bool))
    if chain.initial is not None:
        return solve_from(chain.rates, classes, chain.initial, run)
    first, second = (chain.label(int(np.argmax(classes.labels == label))) for label in (0, 1))
    raise NotUniqueError(
        f"The chain has {classes.count:,} closed classes (states {first} and {second} never reach "
        "each other), so its long run depends on its start. Give one with --initial, or use "
        "--per-class."
    )
