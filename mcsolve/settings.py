"""What a solve is asked for and may spend. Imports nothing heavy, so that `--help` can use it."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

from mcsolve.errors import OptionError
from mcsolve.methods import METHODS

if TYPE_CHECKING:
    from mcsolve.arrays import Floats, States

DEFAULT_TOL = 1e-10
DEFAULT_FLOOR = 1e-30
POLICIES = ("tuned", "paper")
PRECONDITIONERS = ("auto", "ilu", "gauss-seidel", "multilevel")


@dataclass(frozen=True, eq=False)
class Settings:
    """The options of `mcsolve.solve` that reach the methods; that function describes them."""

    method: str = "auto"
    policy: str = "tuned"
    tol: float = DEFAULT_TOL
    floor: float = DEFAULT_FLOOR
    max_iter: int | None = None
    max_seconds: float | None = None
    max_memory: int | None = None
    threads: int | None = None
    omega: float | Literal["auto"] = "auto"
    partition: States | None = None
    guess: Floats | None = None
    log10: bool = False
    preconditioner: str = "auto"
    aggregate: bool = True
    shape: tuple[int, ...] | None = None

    def __post_init__(self) -> None:
        if self.method != "auto" and self.method not in METHODS:
            raise OptionError(
                f"There is no method {self.method!r}. Choose auto, {', '.join(METHODS)}."
            )
        if self.policy not in POLICIES:
            raise OptionError(f"--policy must be tuned or paper, not {self.policy!r}.")
        if self.preconditioner not in PRECONDITIONERS:
            raise OptionError(
                f"--preconditioner must be one of {', '.join(PRECONDITIONERS)}, "
                f"not {self.preconditioner!r}."
            )
        if not 0 < self.tol < 1:
            raise OptionError(f"--tol must lie between 0 and 1, not {self.tol}.")
        if not 0 <= self.floor <= 1:
            raise OptionError(f"--floor must be a probability, not {self.floor}.")
        if self.omega != "auto" and (isinstance(self.omega, str) or not 0 < self.omega < 2):
            raise OptionError(f"--omega must be auto or lie between 0 and 2, not {self.omega}.")
        for name in ("max_iter", "max_seconds", "max_memory", "threads"):
            value = getattr(self, name)
            if value is not None and not 0 < value < math.inf:
                raise OptionError(f"--{name.replace('_', '-')} must be positive, not {value}.")
