"""Choosing omega as the iteration goes, after Hageman and Young (1981, section 9.5)."""

import math
from typing import Literal

_DAMPED = 0.9
_STEADY = 0.25  # the change in 1 - r between two measurements that still counts as none


class Relaxation:
    """A fixed omega, or one that starts at 1 and follows the observed rate of convergence.

    Young's relation between the eigenvalues of Jacobi and SOR gives the best omega from the rate
    at any smaller one. It holds for few chains exactly, so a change that does harm is taken back.
    """

    def __init__(self, omega: float | Literal["auto"]) -> None:
        self._automatic = omega == "auto"
        self.omega = 1.0 if omega == "auto" else omega
        self._ceiling = 1.95
        self._best = (1.0, 1.0)  # the least rate seen, and its omega
        self._increment = math.nan
        self._rates: list[float] = []

    def interrupt(self) -> None:
        """The next increment can't be compared with the last."""
        self._increment = math.nan

    def back_off(self) -> bool:
        """Lower an automatic omega for good, at last to where the sweeps can't go in a cycle."""
        if not self._automatic or self.omega <= _DAMPED:
            return False
        self.omega = self._settle((1 + self.omega) / 2 if self.omega > 1.1 else _DAMPED)
        self._best = (1.0, self.omega)
        self._rates.clear()
        return True

    def observe(self, increment: float, sweeps: int) -> None:
        """Take in the size of the last of so many more sweeps."""
        earlier, self._increment = self._increment, increment
        if not (self._automatic and earlier > 0 and increment > 0):
            return
        self._rates.append((increment / earlier) ** (1 / sweeps))
        omega = self._proposal()
        if abs(omega - self.omega) > 0.01:
            self.omega = omega
            self._rates.clear()
            self.interrupt()

    def _proposal(self) -> float:
        omega, rate = self.omega, self._rates[-1]
        best_rate, best_omega = self._best
        if len(self._rates) < 2:
            return omega
        if omega > best_omega and min(self._rates[-2:]) > best_rate:
            self._ceiling = (omega + best_omega) / 2
            return self._ceiling if self._ceiling - best_omega > 0.04 else self._settle(best_omega)
        if rate >= 1 or abs(rate - self._rates[-2]) > _STEADY * (1 - rate):
            return omega
        self._best = (rate, omega)
        if omega < 1 or rate < (omega - 1) ** 0.75:
            return omega
        jacobi_squared = min(1, (rate + omega - 1) ** 2 / (rate * omega**2))
        return min(2 / (1 + math.sqrt(1 - jacobi_squared)), (omega + 2) / 2, self._ceiling)

    def _settle(self, omega: float) -> float:
        self._ceiling = omega
        return omega


class Damping(Relaxation):
    """For methods that gain little from an omega above 1: it only falls, when they go in cycles."""

    def __init__(self, omega: float | Literal["auto"], first: float = _DAMPED) -> None:
        super().__init__(first if omega == "auto" else omega)
        self._may_fall = omega == "auto"

    def back_off(self) -> bool:
        if not self._may_fall or self.omega <= 0.5:
            return False
        self.omega = _DAMPED if self.omega > _DAMPED else 0.5
        return True
