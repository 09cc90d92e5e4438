"""Choosing omega as the iteration goes."""

import math
from typing import Literal

import numpy as np

from mcsolve.accuracy.trend import Trend
from mcsolve.arrays import Floats

Omega = float | Literal["auto"]

DAMPED = 0.9
"""An omega at which sweeps can't go in a cycle, and lose little speed."""
_IDLE_TESTS = 12  # without a smaller increment, after which omega is to blame
_STALLED = 0.98  # a reduction factor
_SETTLED = 1e-3  # an increment below which the tails are no longer filling or draining
_NOISE = 1e-14  # a step this short says nothing of the rate
_STRAIGHT, _TURNING = 0.8, 0.5  # cosines between two steps
_ENOUGH, _TOO_LITTLE = 0.75, 0.4  # shares of the digits that the best omega would gain
_HIGHEST = 1.97
_GROWING = 1.01  # a rate that mass on its way across the chain does not explain
_STEADY = 0.25  # the change in 1 - r between two measurements that still counts as none
_PLATEAU = 1 - 1e-4  # a rate that calls for aggregation, not for relaxation


class Relaxation:
    """A fixed omega.

    Attributes:
        stride: The most sweeps between two calls of `observe`.
    """

    stride = 1000

    def __init__(self, omega: float) -> None:
        self.omega = omega
        self._least, self._idle = math.inf, 0

    def review(self, trend: Trend) -> None:
        """Take in the latest test of convergence."""
        self._idle = 0 if trend.least_increment < self._least else self._idle + 1
        self._least = trend.least_increment
        if self._idle >= _IDLE_TESTS:
            self._back_off()
            self._idle = 0

    def observe(self, before: Floats, x: Floats, sweeps: int) -> None:
        """Take in the last of so many more sweeps."""

    def _back_off(self) -> None:
        """The increments have stopped falling."""


def damping(omega: Omega, first: float = DAMPED) -> Relaxation:
    return _Damping(first) if omega == "auto" else Relaxation(omega)


def overrelaxation(omega: Omega) -> Relaxation:
    return _Search() if omega == "auto" else Relaxation(omega)


class _Damping(Relaxation):
    """For methods that gain little from an omega above 1: it only falls, when they go in cycles."""

    def _back_off(self) -> None:
        self.omega = DAMPED if self.omega > DAMPED else 0.5


class _Search(Relaxation):
    """Starts at 1, and follows the rate and the direction of the steps.

    While steps keep their direction, a real eigenvalue leads, and Young's relation gives the best
    omega from its size (Hageman and Young, 1981, section 9.5). That is exact for few chains. Steps
    that turn and gain little show that omega has gone too far, and it is bisected.
    """

    stride = 5  # odd, so that a negative eigenvalue shows

    def __init__(self) -> None:
        super().__init__(1.0)
        self._good, self._bad = 1.0, 2.0
        self._step: Floats | None = None
        self._size = self._rate = math.inf
        self._age, self._turns, self._straight = 0, 0, False

    def review(self, trend: Trend) -> None:
        if trend.increment == math.inf:
            self._step = None
        super().review(trend)
        # Over-relaxation amplifies rounding on its way down a steep tail.
        noisy = self._size < 10 * _NOISE and 100 * self._size < trend.increment < _SETTLED
        if noisy and (trend.reduction or 0) > _STALLED and self.omega > 1:
            self._good, self._bad = 1, self.omega
            self._move(max(self.omega - 0.2, 1))

    def observe(self, before: Floats, x: Floats, sweeps: int) -> None:
        earlier, earlier_size = self._step, self._size
        growth = float(x.sum() / before.sum())
        self._step = (x - growth * before) / np.linalg.norm(x)
        self._size = float(np.linalg.norm(self._step))
        self._age += sweeps
        if self.omega > 1 and abs(growth - 1) > max(100 * self._size, 1e-6):
            self._lower()  # x has settled on an eigenvalue above 1
        elif earlier is not None and min(self._size, earlier_size) > _NOISE:
            cosine = float(self._step @ earlier) / (self._size * earlier_size)
            self._judge((self._size / earlier_size) ** (1 / sweeps), cosine)

    def _judge(self, rate: float, cosine: float) -> None:
        omega, ideal = self.omega, max(self.omega - 1, 0)
        self._turns = self._turns + 1 if cosine < _TURNING and rate > ideal**_TOO_LITTLE else 0
        self._straight = cosine > _STRAIGHT and rate < _GROWING and abs(rate - 1) > 1e-9
        steady, self._rate = abs(rate - self._rate) < _STEADY * (1 - rate), rate
        age = self._age - self.stride
        if omega < 1 or age * ideal ** (age - 1) > 0.5 or age * (1 - ideal) < 1:
            return  # the last change of omega still shows
        if self._turns >= 3 and omega > 1:
            self._lower()
        elif self._straight and (steady or omega == 1) and ideal**_ENOUGH < rate < _PLATEAU:
            self._good = omega
            jacobi_squared = min(1, (rate + ideal) ** 2 / (rate * omega**2))
            best = min(2 / (1 + math.sqrt(1 - jacobi_squared)), (omega + self._bad) / 2, _HIGHEST)
            if best > omega + 0.05 * (2 - omega):
                self._move(best)

    def _lower(self) -> None:
        self._bad = self.omega
        if self._good >= self.omega:
            self._good = max(1, 2 * self.omega - 2.1)
        wide = self._bad - self._good > 0.15 * (2 - self._good)
        self._move((self._good + self._bad) / 2 if wide else self._good)

    def _back_off(self) -> None:
        if self._straight and self._size > _NOISE:
            return
        if self.omega > 1:
            self._lower()
        else:
            self._move(DAMPED)

    def _move(self, omega: float) -> None:
        self.omega, self._step = omega, None
        self._age, self._turns, self._straight = 0, 0, False
