"""Chains that mix at once, which are swept as they are stored."""

import numpy as np
import pytest
from scipy import sparse

import mcsolve
from benchmarks import hunt
from benchmarks.planted import Landscape
from mcsolve.graph.classes import find_classes
from mcsolve.graph.survey import Survey
from tests.exact import error

pytestmark = pytest.mark.usefixtures("no_elimination_at_first")
QUICK = "Plain sweeps on the first level were enough"


def tours(blocks=1, coupling=1.0, states=3000, decades=0):
    """Random tours within each block, short ones of unlike flows, and one through all states."""
    rng = np.random.default_rng(0)
    landscape = Landscape(np.log(10) * decades * rng.random(states) + rng.normal(size=states))
    for _ in range(8):
        laps = rng.permuted(np.arange(states).reshape(blocks, -1), axis=1).reshape(-1, 5)
        landscape.circulate(laps.T, rng.uniform(1, 3, len(laps)), axis=0)
    landscape.circulate(rng.permutation(states), coupling)
    rates, log_pi = landscape.chain()
    return rates, np.exp(log_pi)


@pytest.mark.parametrize("tol", [1e-2, 1e-10, 1e-12])
@pytest.mark.parametrize("decades", [0, 100])
def test_it_needs_no_transposition(monkeypatch, decades, tol):
    monkeypatch.delattr("mcsolve.graph.graph.Graph.transposed")
    rates, pi = tours(decades=decades)
    solution = mcsolve.solve(rates, kind="rates", tol=tol, floor=0)
    assert QUICK in solution.reason
    assert [row.step for row in solution.log] == ["sweep", "check"]
    assert error(solution.pi, pi) <= solution.error_estimate <= tol


@pytest.mark.parametrize("coupling", [1e-2, 1e-6, 1e-10, 1e-14, 1e-30])
def test_blocks_that_each_mix_at_once_go_on_to_the_levels(coupling):
    rates, pi = tours(2, coupling)
    solution = mcsolve.solve(rates, kind="rates")
    assert QUICK not in solution.reason
    assert error(solution.pi, pi) < 1e-10


@pytest.mark.parametrize("unit", [1e-300, 1e-150, 1e150, 1e300])
def test_the_unit_of_time_does_not_matter(unit):
    rates, pi = tours()
    assert error(mcsolve.solve(rates * unit, kind="rates").pi, pi) < 1e-10


@pytest.mark.parametrize("most", [1, 3, 4, 7])
def test_the_iterations_allowed_are_all_used_and_no_more(most):
    with pytest.raises(mcsolve.NotConvergedError, match="--max-iter") as miss:
        mcsolve.solve(tours()[0], kind="rates", max_iter=most)
    assert miss.value.solution.iterations == most


def test_a_pace_that_slows_at_the_end_hides_no_error():
    found = hunt.attempt(hunt.case(601585, 100, 1500))
    assert found.converged
    assert found.error <= found.estimate


def test_passes_find_the_classes_that_components_do():
    """A closed pair may hide among states that all lead to each other."""
    rng, verdicts = np.random.default_rng(0), set()
    for _ in range(40):
        rates = sparse.lil_array(tours(states=500)[0])
        if rng.random() < 0.5:
            one, other = rng.choice(np.arange(1, 500), 2, replace=False)
            rates[[one, other]] = 0
            rates[one, other] = rates[other, one] = 1e-3
        rates = sparse.csr_array(rates)
        rates.eliminate_zeros()
        survey = Survey(rates)
        survey.peak = None  # or the walk would end in the pair
        assert survey.shallow
        np.testing.assert_array_equal(survey.classes().labels, find_classes(rates).labels)
        verdicts.add(survey.classes().irreducible)
    assert verdicts == {True, False}
