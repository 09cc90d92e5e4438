import numpy as np
import pytest
import scipy.sparse as sp

import mcsolve
from benchmarks.passage_chains import (
    alleles,
    coupons,
    gamblers,
    layers,
    magnet,
    redundant,
    two_wells,
)
from mcsolve.first_passage import question
from tests.passages import Truth, odd_chain, worst_error


def uphill(rng, states, decades):
    """A line that is harder to climb by so many decades, with random shortcuts downhill."""
    rates = np.tril(rng.random((states, states)) < 0.2, -1) + np.eye(states, k=-1)
    rates += np.eye(states, k=1) * 10 ** (-decades / (states - 2))
    return rates * rng.uniform(0.5, 2, rates.shape)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(("decades", "avoids"), [(95, False), (200, True)])
def test_stiff_chains_in_any_order(seed, decades, avoids):
    rng = np.random.default_rng(seed)
    order = rng.permutation(12)
    rates = sp.csr_array(uphill(rng, 12, decades)[order][:, order])
    target, avoid = order == 11, (order == 0) & avoids
    found = mcsolve.passage(rates, target, avoid, kind="rates")
    truth = Truth(rates, target | avoid)
    assert found.probability[~avoid].min() < 1e-199 if avoids else found.mean_time.max() > 1e100
    assert worst_error(found.probability, truth.chance(target)) < 1e-12
    assert worst_error(found.mean_time, truth.moments(1, False)[0]) < 1e-12


@pytest.mark.usefixtures("no_elimination_at_first")
@pytest.mark.parametrize(
    ("chain", "arguments", "method"),
    [
        (gamblers, (3, 40), "bicgstab"),
        (two_wells, (2, 30, 3), "bicgstab"),
        (two_wells, (3, 13, 40), "multilevel"),
        (redundant, (10, 1e-4), "multilevel"),
        (magnet, (10, 3), "bicgstab"),
        (alleles, (4, 15, 1.05, 0.01), "bicgstab"),
        (layers, (10, 100, 3), "bicgstab"),
        (coupons, (10,), "bicgstab"),
    ],
)
def test_closed_forms_by_iteration(chain, arguments, method):
    asked = chain(*arguments)
    found = mcsolve.passage(asked.rates, asked.target, asked.avoid, kind="rates")
    assert found.method == method
    np.testing.assert_allclose(found.probability, asked.probability, rtol=1e-10)
    np.testing.assert_allclose(found.mean_time, asked.mean_time, rtol=1e-10)


@pytest.mark.parametrize("seed", range(25))
def test_the_proved_intervals_hold_the_truth(seed):
    rng = np.random.default_rng(seed)
    rates, target, avoid = odd_chain(rng, 20)
    avoid &= ~target
    reward, start = rng.normal(1, 1, len(target)), int(rng.integers(len(target)))
    asked = {"initial": start, "rewards": {"r": reward}, "certify": True, "kind": "rates"}
    found, truth = mcsolve.passage(rates, target, avoid, **asked), Truth(rates, target | avoid)
    assert found.error_bound < 1e-11
    for (low, high), exact in (
        (found.bounds["probability"], truth.chance(target)),
        (found.bounds["mean_time"], truth.moments(1, False)[0]),
        (found.bounds["measures"]["r"], truth.collected(reward)),
    ):
        assert low <= exact[start] <= high or (np.isnan(low) and np.isnan(exact[start]))


def test_certify_refutes_a_wrong_figure(monkeypatch):
    monkeypatch.setattr(question, "from_start", lambda values, start: values @ start * (1 - 1e-8))
    with pytest.raises(mcsolve.NotConvergedError, match="--certify has proved"):
        mcsolve.passage([[-1.0, 1], [0, 0]], 1, initial=0, certify=True)


def test_a_model_file_with_parameters(data):
    found = mcsolve.passage(data / "models" / "storage.toml", "lost", parameters={"spare": 0})
    assert found.from_start["mean_time"] == pytest.approx(1e6 / 12, rel=1e-14)
    assert "mean_time 83333.33333" in " ".join(repr(found).split())
    assert list(found.to_dict())[:4] == ["state", "down", "probability", "mean_time"]
