"""Each step of the proof against exact fractions, also where `check` would never lead it."""

from decimal import Context, Decimal
from fractions import Fraction

import numpy as np
import pytest

from mcsolve.proof.enclosure import Enclosure
from mcsolve.proof.escape import time_away
from mcsolve.proof.theorem import enclose
from mcsolve.proof.tree import find_flows, span
from mcsolve.proof.wide import Wide
from tests.exact import birth_death, chain_of, random_chain, stationary_fractions
from tests.proof.truth import fractions, holds, line_fractions, spoiled


def bounds(chain, x, core):
    multiple = enclose(chain.rates, Wide.of(x), core, 1e-30)
    return multiple and multiple.normalized(np.zeros(chain.states, np.int32))


@pytest.mark.parametrize("decades", [1, 30, 600])
def test_the_net_flow_across_every_cut_is_exact(decades):
    rng = np.random.default_rng(decades)
    for _ in range(40):
        chain = random_chain(rng, rng.integers(2, 25), decades)
        x = 10 ** rng.uniform(-decades / 2, 0, chain.states)
        flows = find_flows(chain.rates, Wide.of(x), np.ones(chain.states, bool))
        tree = span(flows, rng.integers(chain.states))
        amounts, edges = fractions(flows.amount), fractions(tree.amount)
        for node in np.flatnonzero(tree.place):
            inside = tree.subtree(node).astype(int)
            signs = (inside[flows.target] - inside[flows.source]).tolist()
            net = abs(sum(sign * amount for sign, amount in zip(signs, amounts, strict=True)))
            assert tree.imbalance[node] == pytest.approx(net / edges[node], rel=1e-15, abs=1e-29)
            assert inside[node] and not inside[tree.parent[node]]


@pytest.mark.parametrize("decades", [2, 10, 40])
def test_any_vector_and_any_core_give_true_bounds(decades):
    rng = np.random.default_rng(decades)
    with_tail = 0
    for _ in range(150):
        chain = random_chain(rng, rng.integers(2, 9), decades, extra=rng.integers(1, 3))
        pi = stationary_fractions(chain)
        for _ in range(4):
            x = np.maximum(spoiled(rng, pi), 0)
            core = (x > 0) & [x >= rng.choice(x), rng.random(len(x)) < 0.7][rng.integers(2)]
            if core.any() and (found := bounds(chain, x, core)):
                assert holds(found, pi)
                with_tail += not core.all()
    assert with_tail > 100


@pytest.mark.parametrize("decades", [6, 20])
def test_bounds_hold_when_the_tail_is_not_what_the_vector_claims(decades):
    """The vector is exact but for moves within the tail, which also has a state it lacks."""
    rng = np.random.default_rng(decades)
    proved = 0
    for _ in range(300):
        claimed = random_chain(rng, rng.integers(4, 8), decades)
        x = np.append(np.array(stationary_fractions(claimed), float), 0)
        core = x > np.sort(x)[rng.integers(1, 4)]
        moves, ring = claimed.rates.tocoo(), rng.permutation(np.flatnonzero(~core))
        hidden = 10 ** rng.uniform(-decades, decades, len(ring))
        chain = chain_of(
            [*moves.row, *ring], [*moves.col, *np.roll(ring, 1)], [*moves.data, *hidden]
        )
        if found := bounds(chain, x, core):
            assert holds(found, stationary_fractions(chain))
            proved += 1
    assert proved > 200


def test_a_weak_cut_is_not_swamped_by_the_flows_beside_it():
    up, down = [0.3, 1e-200, 0.7], [0.9, 3e-200, 0.1]
    x = np.array(line_fractions(up, down), float)
    found = bounds(birth_death(up, down), x, x > 0)
    assert found.most_error(Enclosure.exact(x), 0).max() < 1e-14


def test_roundings_that_all_go_one_way_are_covered():
    """The flows round to a perfect balance, and each rate was written half a unit further off."""
    up = next(r for r in np.linspace(1.4, 1.5, 99) if 0.75 * r == 0.75 * np.nextafter(r, 2))
    down, x = np.nextafter(up, 2), np.full(301, 0.75)
    found = enclose(birth_death([up] * 300, [down] * 300).rates, Wide.of(x), x > 0, 0)
    half = Fraction(1, 2**53)
    first_to_last = ((Fraction(down) + half) / (Fraction(up) - half)) ** 300
    assert 1 + 800 * half < first_to_last <= fractions(found.upper)[0] / fractions(found.lower)[-1]


def test_time_away_is_at_least_the_time_of_a_start_that_is_kept_from_home():
    """A start at the far end of a line stays in state k for sum_j prod(up / down) / down[j]."""
    rng = np.random.default_rng(5)
    for _ in range(30):
        up, down = 10 ** rng.uniform(-2, 2, (2, 12))
        weights = line_fractions(up, down)
        resistance = np.cumsum([1 / (w * Fraction(r)) for w, r in zip(weights, up, strict=False)])
        found = time_away(birth_death(up, down).rates, np.arange(13) == 0, Wide.of(1.0))
        assert (np.array(fractions(found))[1:] >= weights[1:] * resistance).all()


def test_powers_of_ten_are_enclosed():
    rng = np.random.default_rng(6)
    logarithms = np.append(-(10 ** rng.uniform(-18, 4, 300)), 0)
    powers = [Fraction(Context(60).power(10, Decimal(value))) for value in logarithms]
    assert holds(Enclosure.powers_of_ten(logarithms), powers)
    assert holds(Enclosure.powers_of_ten(np.array([-np.inf])), [0])


def test_a_sum_of_many_like_terms_keeps_its_digits():
    terms = np.full(10**6, 1e-6)
    [total] = fractions(Wide.of(terms).totals(np.zeros(terms.size, np.int32)))
    assert abs(total - Fraction(1e-6) * terms.size) < 2**-52
