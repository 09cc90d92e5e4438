"""The last digits in single precision, with the check in the same pass."""

import numpy as np
import pytest
from scipy import sparse

import mcsolve
from benchmarks import mixing_chains
from mcsolve.iteration.check import Check
from mcsolve.iteration.shares import LinearCycles
from tests import gallery
from tests.exact import birth_death, error

pytestmark = pytest.mark.usefixtures("no_elimination_at_first")


@pytest.fixture
def no_second_run(monkeypatch):
    def fail(*_):
        raise AssertionError("The check ran by itself.")

    monkeypatch.setattr(Check, "reference", fail)


@pytest.mark.usefixtures("no_second_run")
@pytest.mark.parametrize("tol", [1e-3, 1e-10, 1e-12])
@pytest.mark.parametrize("method", ["auto", "multilevel"])
@pytest.mark.parametrize(
    "jobs", [9, 10, 11]
)  # 2,002, 3,003 and 4,368 states, to fill slices or not
def test_floats_reach_the_tolerance_and_carry_the_check(jobs, method, tol):
    rates, log_pi = mixing_chains.conveyor(jobs=jobs)
    solution = mcsolve.solve(rates, kind="rates", method=method, tol=tol)
    assert error(solution.pi, np.exp(log_pi)) <= solution.error_estimate <= tol
    assert solution.log[-1].step == "check"
    assert solution.residual <= 2 * solution.error_estimate


@pytest.mark.usefixtures("no_second_run")
def test_probabilities_far_below_the_range_of_a_float_keep_their_digits():
    steep, flat = birth_death([1e-9] * 11, [1] * 11).rates, birth_death([1] * 7, [1] * 7).rates
    rates = sparse.csr_array(sparse.kronsum(flat, sparse.kronsum(steep, steep)))
    weights = np.repeat(1e-9 ** np.indices((12, 12)).sum(axis=0), 8)
    solution = mcsolve.solve(rates, kind="rates", floor=0)
    assert solution.pi.min() < 1e-190
    assert error(solution.pi, weights / weights.sum()) < 1e-10


@pytest.mark.parametrize("method", ["auto", "multilevel"])
@pytest.mark.parametrize("coupling", 10.0 ** -np.arange(2, 17))
def test_a_coupling_that_floats_lose_is_not_taken_for_solved(coupling, method):
    half, pi = gallery.reliability(500)
    rates = sparse.csr_array(
        sparse.kronsum(half.rates, birth_death([coupling], [3 * coupling]).rates)
    )
    noise = 1 + 0.01 * np.random.default_rng(0).random(len(pi))
    guess = np.kron([0.75 + 1e-8, 0.25], pi * noise)
    solution = mcsolve.solve(rates, kind="rates", method=method, guess=guess)
    assert error(solution.pi, np.kron([0.75, 0.25], pi), 1e-30) < 1e-10


def test_cycles_stay_in_doubles_across_a_bottleneck(monkeypatch):
    made, of = [], LinearCycles.of
    monkeypatch.setattr(LinearCycles, "of", lambda *given: made.append(of(*given)) or made[-1])
    chain, pi = gallery.stiff_queues(4000)
    assert error(mcsolve.solve(chain, method="multilevel").pi, pi) < 1e-10
    assert made == [None]


def test_a_state_with_very_many_like_inflows_keeps_its_digits():
    """Each state leads to the next of a ring, and to a hub that leads back to them all."""
    states = 300_000
    ring = sparse.eye_array(states, k=1) + sparse.eye_array(states, k=1 - states)
    spokes = sparse.coo_array(np.full((1, states), 0.1))
    rates = sparse.block_array([[None, spokes], [3 * spokes.T, 0.1 * ring]], format="csr")
    solution = mcsolve.solve(rates, kind="rates", tol=3e-13)
    assert error(solution.pi, np.r_[3, np.ones(states)] / (states + 3)) < 3e-13


@pytest.mark.parametrize("most", [1, 2, 5, 21, 30])
def test_the_iterations_allowed_are_all_used_and_no_more(most):
    rates, _ = mixing_chains.conveyor(jobs=10)
    with pytest.raises(mcsolve.NotConvergedError, match="--max-iter") as miss:
        mcsolve.solve(rates, kind="rates", max_iter=most)
    assert miss.value.solution.iterations == most
    assert miss.value.solution.pi.sum() == pytest.approx(1, rel=1e-14)
