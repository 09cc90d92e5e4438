import pytest

import mcsolve
from benchmarks import chains


@pytest.mark.parametrize(
    ("build", "arguments", "states", "transitions"),
    [
        (chains.overflow, (), 1891, 9271 - 1891),
        (chains.impatient, (10, 220), 2431, 11681 - 2431),
        (chains.impatient, (30, 550), 17081, 84211 - 17081),
        (chains.central_server, (7, 1), 204, 1120),
        (chains.central_server, (39, 4), 83760, 536991),
    ],
)
def test_the_sizes_are_the_published_ones(build, arguments, states, transitions):
    rates = build(*arguments).rates
    assert (rates.shape[0], rates.nnz) == (states, transitions)
    assert rates.has_canonical_format
    assert not rates.diagonal().any()


def test_three_queues_have_the_known_corners():
    pi = mcsolve.solve(chains.three_queues(4, 1, 1).rates, kind="rates").pi
    assert pi[[0, -1]] == pytest.approx([0.043777216020, 0.016957522432], rel=1e-10)


def test_the_central_server_has_the_known_mean():
    rates, variables = chains.central_server(17, 3, 1e-4)
    pi = mcsolve.solve(rates, kind="rates").pi
    assert pi @ variables["n1"] == pytest.approx(15.3158051793409, rel=1e-10)
