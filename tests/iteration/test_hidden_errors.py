"""Errors that increments don't show."""

import numpy as np
import pytest
import scipy.sparse as sp

import mcsolve
from benchmarks import hunt
from mcsolve.iteration.corrections import Corrected
from mcsolve.iteration.cycles import Cycles
from mcsolve.iteration.step import Step
from tests.exact import birth_death, error
from tests.stationary.attempts import outcome


@pytest.mark.parametrize("method", ["gauss-seidel", "multilevel", "gmres"])
def test_a_guess_whose_only_mass_the_first_sweep_overwrites(method):
    ring = np.roll(np.eye(50), 1, axis=1)
    solution = mcsolve.solve(ring, method=method, guess=np.eye(50)[7])
    assert error(solution.pi, np.full(50, 0.02)) < 1e-10


@pytest.mark.parametrize("method", ["gmres", "bicgstab"])
def test_a_tilt_that_neither_levels_nor_basins_see(method):
    side, load = 120, 0.999
    line = birth_death([load] * (side - 1), [1] * (side - 1)).rates

    def tilted(by):
        weights = np.kron((load / by) ** np.arange(side), (load * by) ** np.arange(side))
        return weights / weights.sum()

    chain = mcsolve.Chain(sp.csr_array(sp.kronsum(line, line)))
    solution = mcsolve.solve(chain, method=method, guess=tilted(1 + 3e-9 / side))
    assert error(solution.pi, tilted(1)) < 1e-10


@pytest.mark.parametrize("method", ["gauss-seidel", "multilevel", "gmres"])
def test_a_wrong_gate_below_the_floor_does_not_vouch_for_the_masses_beyond_it(method):
    chain = birth_death([1, 1e-8, 1, 1], [1, 1, 1e-8, 1])
    pi = np.array([1, 1, 1e-8, 1, 1]) / (4 + 1e-8)
    wrong = pi * [1, 1, 1 + 1e-6, 1 + 1e-6, 1 + 1e-6]
    found = outcome(chain, method=method, guess=wrong, floor=1, aggregate=False)
    assert found.converged == (error(found.pi, pi, 1) < 1e-10)
    assert found.converged or method == "gauss-seidel"


@pytest.mark.parametrize("method", ["auto", "gauss-seidel", "bicgstab"])
@pytest.mark.usefixtures("no_elimination_at_first")
def test_noise_that_fades_quickly_hides_no_slow_error(method):
    """The uniform vector is right but for a faint wave, and fainter noise."""
    ring = np.roll(np.eye(4), 1, axis=1)
    pattern = sp.kronsum(sp.kronsum(sp.csr_array(ring), ring), np.roll(np.eye(170), 1, axis=1))
    pattern = (pattern + pattern.T).tocoo()
    logs = 1e-8 * np.sin(2 * np.pi * (np.arange(16 * 170) // 16) / 170)
    logs += 1e-10 * np.random.default_rng(0).normal(size=len(logs))
    pattern.data = np.exp((logs[pattern.col] - logs[pattern.row]) / 2)
    solution = mcsolve.solve(mcsolve.Chain(pattern.tocsr()), method=method)
    assert error(solution.pi, np.exp(logs) / np.exp(logs).sum()) < 1e-10


@pytest.mark.parametrize("tol", [1e-10, 1e-2])
@pytest.mark.parametrize("method", ["gauss-seidel", "multilevel"])
def test_a_well_that_the_guess_leaves_below_the_floor_is_found(method, tol):
    up, down = np.r_[[1e-10] * 8, [1.0] * 8, 1, 1], np.r_[[1.0] * 8, [1e-10] * 8, 1, 1]
    pi = np.cumprod(np.r_[1, up / down])
    guess = pi * np.where(np.arange(len(pi)) > 8, 1e-60, 1)
    found = outcome(birth_death(up, down), method=method, guess=guess, tol=tol, aggregate=False)
    assert found.converged == (error(found.pi, pi / pi.sum(), 1e-30) < tol)
    assert found.converged or method == "gauss-seidel"


def test_a_cycle_whose_parts_undo_each_other_is_not_at_the_answer():
    """Its sweeps and its overcorrection have a fixed point that is wrong by a third."""
    found = hunt.attempt(hunt.case(12133, 300, 5000))
    assert found.converged
    assert found.error < 1e-10


@pytest.mark.parametrize("hidden", [False, True])
def test_a_fixed_point_must_also_balance(monkeypatch, hidden):
    """The step draws every iterate to one vector: unbalanced, or with an aggregation at work."""
    chain = birth_death([1] * 9, [1] * 9)
    target = np.ones(10) if hidden else np.linspace(1, 1.01, 10)

    def advance(self, x, trend, most):
        before = x.copy()
        x[:] = target / target.sum() * x.sum()
        return Step("cycle", 1, 1, before, unrest=2 * hidden)

    monkeypatch.setattr(Cycles, "advance", advance)
    monkeypatch.setattr(Corrected, "_is_near", lambda *_: False)
    assert not outcome(chain, method="multilevel").converged


@pytest.mark.parametrize(
    ("seed", "states"),
    [
        pytest.param(104882, (200, 2000), id="the probable states' flow passes below the floor"),
        pytest.param(113171, (200, 2000), id="a well that fills passes its shaken copy"),
        pytest.param(904608, (100, 1500), id="floats have found a slow well that is far off"),
    ],
)
def test_a_high_floor_hides_no_well(seed, states):
    found = hunt.attempt(hunt.case(seed, *states), hunt.any_accuracy(seed))
    assert found.converged
    assert not found.wrong
