import numpy as np
import pytest
from scipy import sparse

from benchmarks.mixing_chains import waiting_line
from mcsolve.graph import ordering
from mcsolve.graph.ordering import Limits
from mcsolve.graph.survey import Survey
from mcsolve.runtime.threads import Workers

LIMITS = Limits(work=5e9)


@pytest.mark.parametrize("back_to", ["parent", "root"])
def test_a_large_tree_gets_a_plan_although_its_levels_are_wide(back_to):
    children = np.arange(1, 100_000)
    parents = (children - 1) // 3
    backs = parents * (back_to == "parent")
    ends = np.r_[parents, children], np.r_[children, backs]
    with Workers(1) as workers:
        plan = Survey(sparse.csr_array((np.ones(len(ends[0])), ends))).plan(LIMITS, workers, False)
    assert plan.entries < 10 * len(children)


def test_as_few_transitions_that_go_one_way_are_not_ordered(monkeypatch):
    monkeypatch.delattr(ordering, "_plan")
    with Workers(1) as workers:
        assert Survey(waiting_line(room=10).rates).plan(LIMITS, workers, thorough=False) is None
