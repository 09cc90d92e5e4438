"""The route of a Kronecker model through `solve`: assembled, or from its factors."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mcsolve import memory
from mcsolve.accuracy.norms import residual
from mcsolve.arrays import Sparse, States
from mcsolve.errors import NotUniqueError
from mcsolve.irreducible import Result, on_region, solve_irreducible
from mcsolve.kronecker import selection, structure
from mcsolve.kronecker.assembly import assemble_rows, assembled_bytes, rows_of
from mcsolve.kronecker.iteration import solve_factored
from mcsolve.kronecker.model import Kronecker
from mcsolve.kronecker.structure import Recurrence
from mcsolve.run import Run
from mcsolve.settings import Settings
from mcsolve.structure.classes import Classes


class Route(NamedTuple):
    """The whole matrix; or else, for a reducible model that is too large, its one closed class."""

    rates: Sparse | None = None
    recurrence: Recurrence | None = None


def find_route(model: Kronecker, settings: Settings, certify: bool, has_start: bool) -> Route:
    """Assemble the model if it is small or reducible, or if an option needs its matrix."""
    cause = "--certify" if certify else selection.needs_matrix(settings)
    if not cause and not selection.prefers_matrix(model, settings):
        recurrence = structure.closed_class(model)
        if recurrence is None:
            return Route()
        cause = "A reducible model"
        if not selection.matrix_fits(model, settings):
            if recurrence.stranger is None:
                return Route(recurrence=recurrence)
            if not has_start:
                raise NotUniqueError(
                    f"The chain has several closed classes (state {recurrence.stranger} never "
                    f"reaches state {recurrence.members[0]}), so its long run depends on its "
                    "start. Give one with --initial, or use --per-class."
                )
    job = (
        f"{cause} takes the whole matrix, and that"
        if cause
        else "The matrix of this Kronecker model"
    )
    memory.require(assembled_bytes(model), settings.max_memory, job)
    return Route(assemble_rows(model, 0, model.states))


def solve_unassembled(
    model: Kronecker, recurrence: Recurrence | None, run: Run
) -> tuple[Result, Classes, float]:
    """The result, the one closed class, and the residual."""
    if recurrence is None:
        result, imbalance = solve_factored(model, run)
        return result, Classes(np.zeros(model.states, np.int32), 1), imbalance
    members = recurrence.members
    rates = class_rates(model, members, run.settings.max_memory)
    inner = on_region(members, run) if run.settings.asks_for_separable else run
    result = solve_irreducible(rates, inner.within(members))
    imbalance = residual(rates, rates.sum(axis=1), result.outcome.pi, run.settings.floor)
    pi, labels = np.zeros(model.states), np.full(model.states, -1, np.int32)
    pi[members], labels[members] = result.outcome.pi, 0
    logs = None
    if run.settings.log10:
        logs = np.full(model.states, -np.inf)
        logs[members] = result.outcome.logarithms()
    outcome = replace(result.outcome, pi=pi, log10_pi=logs)
    return result._replace(outcome=outcome), Classes(labels, 1), imbalance


def class_rates(model: Kronecker, members: States, max_memory: int | None) -> Sparse:
    """The matrix of one closed class, whose states are in rising order."""
    job = f"The model is reducible, and the matrix of its {len(members):,} recurrent states"
    share = assembled_bytes(model) * len(members) / model.states
    memory.require(share + 16 * model.states, max_memory, job)
    rows = rows_of(model, members)
    columns = np.searchsorted(members, rows.indices).astype(rows.indices.dtype)
    return type(rows)((rows.data, columns, rows.indptr), shape=(len(members), len(members)))
