"""The models in data/models against published counts and values from 80-bit arithmetic."""

import numpy as np
import pytest
from pytest import approx

import mcsolve
from mcsolve.models import read_model


def close(value):
    return approx(value, rel=1e-10, abs=0)


@pytest.mark.parametrize(
    ("n", "k", "states", "entries"),
    [
        (7, 1, 204, 1120),
        (7, 3, 484, 2506),
        (7, 8, 1184, 5971),
        (17, 1, 2109, 13770),
        (17, 3, 5679, 34476),
        (17, 8, 14604, 86241),
        (37, 1, 19019, 133570),
        (37, 3, 54169, 350316),
        (37, 4, 71744, 458689),
        (39, 4, 83760, 536991),
    ],
)
def test_table_1_of_krieger_and_sczittnick(models, n, k, states, entries):
    chain = read_model(models / "central-server.toml", {"n": n, "k": k})
    assert (chain.states, chain.transitions) == (states, entries)


@pytest.mark.parametrize(
    ("k", "q", "busy", "mean"),
    [(1, 1e-8, 0.999990067846937, 15.2776917823974), (3, 1e-4, 0.9999907818818, 15.3158051793409)],
)
def test_central_server(models, k, q, busy, mean):
    chain = read_model(models / "central-server.toml", {"n": 17, "k": k, "q": q})
    measures = mcsolve.solve(chain).measures
    assert measures["S1.utilization"] == close(busy)
    assert measures["S1.population"] == close(mean)
    assert list(chain.variables) == ["S1", "S2", "S3", "S4", "S2.phase"] + ["S3.phase"] * (k > 1)
    assert np.array_equal(chain.partition, chain.variables["S1"])


def test_overflow(models):
    chain = read_model(models / "overflow.toml")
    solution = mcsolve.solve(chain, floor=0)
    assert (chain.states, chain.transitions + chain.states) == (1891, 9271)
    assert solution.pi[0] == close(2.39647179539781e-55)
    assert solution.pi[-1] == close(0.254640565357076)
    assert solution.measures["blocking23"] == close(0.254640565357076)
    assert solution.measures["busy1"] == close(29.4667808660060)


def test_impatient_customers(models):
    chain = read_model(models / "impatient.toml")
    solution = mcsolve.solve(chain, floor=0)
    assert (chain.states, chain.transitions + chain.states) == (2431, 11681)
    assert solution.pi[0] == close(0.408195780131788)
    assert solution.pi[-1] == close(2.26763183917777e-121)
    assert np.array_equal(chain.partition, chain.variables["i"] + chain.variables["j"])


def test_impatient_customers_beyond_the_range_of_a_double(models):
    chain = read_model(models / "impatient.toml", {"K1": 30, "K2": 550})
    solution = mcsolve.solve(chain, log10=True)
    assert (chain.states, chain.transitions + chain.states) == (17081, 84211)
    assert solution.pi[0] == close(0.408195780131788)
    assert 10 ** (solution.log10_pi[-1] + 428) == close(2.12770374591441)


def test_alternative_routing_has_the_papers_block_matrix(models):
    n, (l0, l1, l2), (g1, g2), (w1, w2) = 5, (15, 12, 8), (2, 1.5), (1, 0.5)
    environment = np.kron([[0, g1], [w1, 0]], np.eye(2)) + np.kron(np.eye(2), [[0, g2], [w2, 0]])
    arrivals = np.diag([l0 + l1 + l2, l0 + l1, l0 + l2, l0])
    expected = (
        np.kron(np.eye(n + 1), environment)
        + np.kron(np.eye(n + 1, k=1), arrivals)
        + np.kron(np.diag(np.arange(1, n + 1), k=-1), np.eye(4))
    )
    chain = read_model(models / "alternative-routing.toml", {"n": n})
    assert np.array_equal(chain.rates.toarray(), expected)


def test_chans_three_queues(models):
    pi = mcsolve.solve(read_model(models / "chan-three-queues.toml", {"n": 4})).pi
    assert (pi[0], pi[-1]) == approx((0.043777216020, 0.016957522432), abs=1e-12)


def test_chans_two_queues_begin_with_a_free_queue(models):
    measures = mcsolve.solve(read_model(models / "chan-two-queues.toml", {"n": 6})).measures
    weights = (1 / 1.2) ** np.arange(6)
    assert measures["queue1.blocking"] == close(weights[-1] / weights.sum())
    assert measures["queue2.arrival_rate"] == close(1 + weights[-1] / weights.sum())


def test_chans_l_shaped_network(models):
    solution = mcsolve.solve(read_model(models / "chan-l-shaped.toml"))
    assert solution.pi[[0, -1]] == approx([0.008673038694, 0.009731495341], abs=1e-12)
    assert solution.measures["queue1"] == approx(3.11368484, abs=1e-8)
    assert solution.measures["queue2"] == approx(4.67275965, abs=1e-8)


@pytest.mark.parametrize(("n", "s", "states"), [(10, 2, 86), (40, 5, 1430), (80, 32, 4896)])
def test_the_sizes_in_chans_table_5(models, n, s, states):
    assert read_model(models / "chan-l-shaped.toml", {"n": n, "s": s}).states == states
