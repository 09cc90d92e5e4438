"""Block Gauss-Seidel and block SOR (Krieger 5.2), each block factored once by GTH."""

import math

import numpy as np

from mcsolve import memory
from mcsolve.arrays import Flags, Floats, States
from mcsolve.errors import MemoryLimitError
from mcsolve.methods import elimination, partitions, splitting
from mcsolve.methods._substitution import Substitution
from mcsolve.methods.problem import RATE_BITS, Problem, memory_needed
from mcsolve.methods.relaxation import Relaxation
from mcsolve.methods.vectors import LEAST, MASS
from mcsolve.run import Outcome, Run
from mcsolve.structure.graph import Graph, undirected
from mcsolve.structure.ordering import Limits, plan_elimination
from mcsolve.structure.survey import Survey

_UNIT = 2.0 ** (elimination.SCALE_BITS - RATE_BITS) / MASS


def solve(survey: Survey, run: Run) -> Outcome:
    problem = Problem(survey, run, reorder=False, size=size(survey))
    partition = partitions.for_block_sweeps(survey, run.settings)
    sweep = block_sweep(problem, partition.labels)
    if sweep is None:
        raise MemoryLimitError(
            f"The factors of the {partition} need more than the memory allowed. "
            "Give smaller blocks with --partition, or raise --max-memory."
        )
    relaxation = Relaxation(run.settings.omega)
    return splitting.iterate("block-sor", problem, sweep, relaxation, f"It swept over {partition}.")


def size(survey: Survey) -> float:
    """The memory needed besides the factors."""
    return memory_needed(survey, copies=3)


def block_sweep(
    problem: Problem, labels: States, work: float = math.inf, reverse: bool = False
) -> splitting.Sweep | None:
    """Factor the blocks, if that fits in memory and costs at most `work`, and give their sweep."""
    run, into = problem.run, problem.balance.into
    within = np.take(labels, into.others) == np.take(labels, into.owners())
    inside, outside = _subgraph(into, within), _subgraph(into, ~within)
    inside_out = inside.transposed()
    room = memory.allowed(run.settings.max_memory) - size(problem.survey)
    pattern = undirected(inside_out, inside)
    plan = plan_elimination(pattern, Limits(work, room / 16), run.workers, labels)
    if plan is None or elimination.memory_needed(plan, both_factors=True) > room:
        return None
    leak = np.asarray(np.bincount(outside.others, outside.rates, into.states), float)
    no_sources = np.empty((0, into.states))
    system = elimination.System(inside_out, inside, 1 / problem.balance.holding, leak, no_sources)
    factors = Substitution(elimination.eliminate(system, plan, run.workers))
    front_labels = labels[plan.order[plan.bounds[:-1]]]
    fronts = np.searchsorted(front_labels, np.arange(labels.max() + 2)).astype(np.int32)
    room_to_work = np.empty(into.states)

    def sweep(x: Floats, count: int, omega: float) -> None:
        for _ in range(count):
            factors.sweep_blocks(fronts, *outside, x, room_to_work, _UNIT, omega, LEAST, reverse)

    return sweep


def _subgraph(graph: Graph, kept: Flags) -> Graph:
    starts = np.append(0, np.cumsum(kept))[graph.starts]
    return Graph(starts, graph.others[kept], graph.rates[kept])
