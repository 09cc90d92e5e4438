import numpy as np
import pytest
import scipy.sparse as sp

import mcsolve
from mcsolve.graph.survey import Survey
from mcsolve.iteration import aggregation
from mcsolve.stationary.methods import multilevel
from tests import gallery
from tests.exact import birth_death, error

pytestmark = pytest.mark.usefixtures("no_elimination_at_first")


def steps(solution):
    return list(dict.fromkeys(row.step for row in solution.log))


def test_an_easy_chain_needs_no_levels():
    solution = mcsolve.solve(gallery.reliability(4000)[0])
    assert steps(solution) == ["sweep", "check"]
    assert "sweeps on the first level were enough" in solution.reason


def test_a_hard_chain_gets_levels_and_says_when():
    solution = mcsolve.solve(gallery.stiff_queues(4000)[0])
    assert steps(solution) == ["sweep", "cycle", "check"]
    last_sweep = max(row.iteration for row in solution.log if row.step == "sweep")
    assert f"At iteration {last_sweep} accelerated sweeps were too slow" in solution.reason


def test_a_bottleneck_that_the_sweeps_hide_is_found_and_crossed():
    half, pi = gallery.reliability(4000)
    rates = sp.csr_array(sp.kronsum(half.rates, birth_death([1e-25], [3e-25]).rates))
    solution = mcsolve.solve(mcsolve.Chain(rates), guess=np.kron([0.5, 0.5], pi))
    assert "met a bottleneck" in solution.reason
    assert error(solution.pi, np.kron([0.75, 0.25], pi), 1e-30) < 1e-10


def wells_parted_by_more_than_a_double_can_hold(side=3):
    up = np.r_[[1.0] * 30, [2.0**50] * 30, 2]
    down = np.r_[[2.0**50] * 30, [1.0] * 31]
    line = birth_death([1] * (side - 1), [1] * (side - 1)).rates
    chain = sp.kronsum(sp.kronsum(line, line), birth_death(up, down).rates)
    weights = np.repeat(2.0 ** np.r_[0, np.cumsum(np.log2(up / down))], side**2)
    return mcsolve.Chain(sp.csr_array(chain)), weights / weights.sum()


def test_what_no_iteration_can_do_goes_to_elimination():
    chain, pi = wells_parted_by_more_than_a_double_can_hold()
    with pytest.raises(mcsolve.NotConvergedError):
        mcsolve.solve(chain, method="multilevel")
    solution = mcsolve.solve(chain)
    assert solution.method == "gth"
    assert "turned to elimination" in solution.reason
    assert error(solution.pi, pi) < 1e-12


@pytest.mark.parametrize(
    ("method", "side"), [("multilevel", 3), ("bicgstab", 3), ("gauss-seidel", 14)]
)
def test_a_guess_in_one_well_does_not_hide_the_other(method, side):
    chain, pi = wells_parted_by_more_than_a_double_can_hold(side)
    guess = np.where(np.arange(len(pi)) < len(pi) // 2, pi, 0)
    with pytest.raises(mcsolve.NotConvergedError):
        mcsolve.solve(chain, method=method, guess=guess, max_iter=100)


@pytest.mark.parametrize("name", ["heavy_traffic", "reliability"])
def test_the_digits_depend_on_neither_the_run_nor_the_threads(name):
    chain, _ = gallery.GALLERY[name](90_000)
    first, *others = (mcsolve.solve(chain, threads=threads).pi for threads in (1, 2, 3))
    assert all(np.array_equal(first, other) for other in others)


def test_the_digits_do_not_depend_on_the_width_of_indices(monkeypatch):
    chain, _ = gallery.heavy_traffic(4000)
    narrow = mcsolve.solve(chain, method="multilevel").pi
    monkeypatch.setattr(aggregation, "SHORT_LINKS", 0)
    rates = chain.rates.copy()
    rates.indptr, rates.indices = rates.indptr.astype(np.int64), rates.indices.astype(np.int64)
    assert np.array_equal(mcsolve.solve(mcsolve.Chain(rates), method="multilevel").pi, narrow)


def test_a_plan_that_cannot_fit_is_replaced_or_refused():
    chain, pi = gallery.reliability(4000)
    size = int(multilevel.size(Survey(chain.rates)))
    solution = mcsolve.solve(chain, max_memory=size - 1)
    assert solution.method == "gauss-seidel"
    assert error(solution.pi, pi, 1e-30) < 1e-10
    with pytest.raises(mcsolve.MemoryLimitError, match="Iterating on 4,096 states needs about"):
        mcsolve.solve(chain, max_memory=size // 10)


def test_a_miss_carries_an_iterate_to_go_on_from():
    chain, pi = gallery.heavy_traffic(4000)
    with pytest.raises(mcsolve.NotConvergedError, match="--max-iter") as miss:
        mcsolve.solve(chain, method="multilevel", max_iter=6)
    best = miss.value.solution
    assert (best.converged, best.iterations) == (False, 6)
    assert 1e-10 < error(best.pi, pi) < best.error_estimate < 1e-2
    resumed = mcsolve.solve(chain, method="multilevel", guess=best.pi)
    assert resumed.iterations < mcsolve.solve(chain, method="multilevel").iterations
    assert error(resumed.pi, pi) < 1e-10


@pytest.mark.parametrize("method", ["auto", "gauss-seidel", "multilevel", "gmres"])
def test_the_answer_as_a_guess_is_accepted_at_once(method):
    chain, pi = gallery.heavy_traffic(4000)
    solution = mcsolve.solve(chain, method=method, guess=pi)
    assert solution.iterations <= 20
    assert error(solution.pi, pi) < 1e-12


def test_a_guess_on_a_deep_chain_goes_straight_to_the_cycles():
    chain, pi = gallery.heavy_traffic(350_000)
    solution = mcsolve.solve(chain, guess=pi)
    assert steps(solution) == ["cycle", "check"]
    assert error(solution.pi, pi) < 1e-12


def test_a_tolerance_below_rounding_is_given_up_soon():
    with pytest.raises(mcsolve.NotConvergedError, match="Rounding allows") as miss:
        mcsolve.solve(gallery.reliability(16_000)[0], tol=1e-16)
    assert miss.value.solution.iterations < 200


def test_running_out_of_time_is_a_miss():
    with pytest.raises(mcsolve.NotConvergedError, match="--max-seconds"):
        mcsolve.solve(gallery.heavy_traffic(4000)[0], max_seconds=1e-9)
