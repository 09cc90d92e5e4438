import numpy as np
import pytest

from benchmarks import hard_chains, mixing_chains, untuned_chains

SMALL = {
    hard_chains.near_uniform: {"shape": (3, 20), "amplitude": 0.5},
    hard_chains.smooth_wells: {"side": 6, "length": 2, "beta": 5},
    hard_chains.deep_wells: {"side": 6, "barrier": 9},
    hard_chains.planted_cycles: {"states": 50, "cycles": 30},
    hard_chains.small_world: {"states": 50, "jumps": 30},
    hard_chains.web: {"states": 50, "links": 99},
    hard_chains.expander: {"states": 50},
    hard_chains.twisted_product: {"shape": (5, 7)},
    hard_chains.spin_glass: {"spins": 6},
    mixing_chains.move_to_front: {"books": 4},
    mixing_chains.conveyor: {"jobs": 3},
    mixing_chains.shift_register: {"length": 3},
    mixing_chains.vortices: {"side": 12},
    mixing_chains.seasons: {"stages": 4, "width": 9},
    mixing_chains.waiting_line: {"room": 4},
    untuned_chains.open_road: {"sites": 7},
    untuned_chains.juggling: {"heights": 7, "balls": 3},
    untuned_chains.maintenance: {"machines": 3, "phases": 4},
    untuned_chains.trunk_lines: {"circuits": 14},
    untuned_chains.round_trips: {"side": 7, "trips": 30},
}


@pytest.mark.parametrize("make", SMALL, ids=lambda make: make.__name__)
def test_the_planted_vector_balances_every_state(make):
    rates, log_pi = make(**SMALL[make])
    pi = np.exp(log_pi)
    assert pi.sum() == pytest.approx(1)
    np.testing.assert_allclose(pi @ rates, pi * rates.sum(axis=1), rtol=1e-12)
