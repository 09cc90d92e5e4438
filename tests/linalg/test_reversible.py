import numpy as np
import pytest
from scipy import sparse

import mcsolve
from benchmarks import hard_chains
from benchmarks.planted import Landscape, metropolis, neighbours, numbered
from mcsolve.graph.survey import Survey
from mcsolve.linalg.reversible import by_detailed_balance


def error_against_elimination(rates, tol):
    """The true and the claimed error, or None if the chain is not taken for reversible."""
    if (found := by_detailed_balance(Survey(rates), tol)) is None:
        return None
    truth = mcsolve.solve(rates, kind="rates", method="gth", log10=True).log10_pi
    return np.log(10) * abs(found[0].log10() - truth).max(), found[1]


def test_a_chain_too_large_to_eliminate_gets_every_logarithm():
    rates, log_pi = hard_chains.deep_wells(side=38, barrier=3000)
    solution = mcsolve.solve(rates, kind="rates", max_memory=60_000_000, log10=True)
    assert (solution.method, solution.notes, len(solution.log)) == ("detailed-balance", (), 1)
    assert log_pi.min() < -8000
    np.testing.assert_allclose(np.log(10) * solution.log10_pi, log_pi, rtol=0, atol=1e-10)


def test_rates_at_both_ends_of_a_doubles_range():
    rates = sparse.csr_array([[0, 5e-324, 0], [2.0**1000, 0, 3], [0, 2.0**-1070, 0]])
    weights, _ = by_detailed_balance(Survey(rates), 1e-10)
    expected = np.log10(2) * np.array([0, -2074, -1004]) + [0, 0, np.log10(3)]
    np.testing.assert_allclose(weights.log10(), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(
    "rows", [[[0, 1, 0], [0, 0, 1], [1, 0, 0]], [[0, 2, 1], [1, 0, 1], [1, 1, 0]]]
)
def test_a_chain_that_circulates_is_refused(rows):
    assert by_detailed_balance(Survey(sparse.csr_array(np.array(rows, float))), 0.1) is None


@pytest.mark.parametrize("bias", [1e-15, 1e-13, 1e-12, 1e-11])
def test_a_faint_drift_along_a_winding_road_is_not_missed(bias):
    """The fast moves wind through a grid whose slow moves say that all states are alike."""
    side = 60
    landscape = Landscape(np.zeros(side * side))
    for one, other in neighbours((side, side), wrap=False):
        landscape.join(one, other, metropolis, 1e-30)
    road = numbered((side, side))
    road[1::2] = road[1::2, ::-1]
    road = road.ravel()
    landscape.move(road[:-1], road[1:], 1 + bias)
    landscape.move(road[1:], road[:-1], 1.0)
    error, claimed = error_against_elimination(landscape.chain().rates, 1e-2)
    assert error < 1e-12 < claimed


def test_the_claim_covers_the_error_of_nearly_reversible_chains():
    rng = np.random.default_rng(0)
    accepted = 0
    for _ in range(60):
        shape = tuple(rng.integers(3, 12, rng.integers(1, 4)))
        landscape = Landscape(rng.normal(size=shape) * 10 ** rng.uniform(-2, 1))
        for one, other in neighbours(shape, wrap=True):
            speed = 10 ** -(rng.choice([0, 3, 30]) * rng.random(one.shape))
            landscape.join(one, other, metropolis, speed)
        rates = landscape.chain().rates
        upward = sparse.triu(rates, format="csr")
        upward.data *= 10 ** rng.uniform(-13, -6) * rng.random(upward.nnz) ** rng.choice([0, 1, 50])
        if found := error_against_elimination((rates + upward).tocsr(), 1e-7):
            accepted += 1
            assert found[0] <= found[1] + 1e-13
    assert 20 < accepted < 60


@pytest.mark.parametrize("shuffled", [False, True])
def test_flows_of_like_size_need_no_tree_of_the_largest(monkeypatch, shuffled):
    rates, log_pi = hard_chains.spin_glass(spins=12)
    order = np.random.default_rng(0).permutation(4096) if shuffled else np.arange(4096)
    if not shuffled:
        monkeypatch.delattr("mcsolve.linalg.reversible._along_largest_flows")
    solution = mcsolve.solve(rates[order][:, order], kind="rates")
    assert solution.method == "detailed-balance"
    assert abs(solution.pi / np.exp(log_pi[order]) - 1).max() < solution.error_estimate < 1e-11
