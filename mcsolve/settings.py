"""What a solve is asked for and may spend. Imports nothing heavy, so that `--help` can use it."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Literal

from mcsolve.errors import OptionError
from mcsolve.methods import METHODS

if TYPE_CHECKING:
    from mcsolve.arrays import Floats, States

DEFAULT_TOL = 1e-10
DEFAULT_FLOOR = 1e-30
POLICIES = ("tuned", "paper")
REGION_PRECONDITIONERS = ("capacitance", "dirichlet-neumann", "schwarz", "schwarz-coarse")
"""Those of the separable method, for states that fill only part of their grid."""
PRECONDITIONERS = ("auto", "ilu", "gauss-seidel", "multilevel", *REGION_PRECONDITIONERS)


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
    variables: Mapping[str, Any] = field(default_factory=dict)
    may_separate: bool = True  # whether `auto` may still choose the separable method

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
        self._check_grid_options()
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

    def _check_grid_options(self) -> None:
        if self.shape is not None and min(self.shape, default=0) < 1:
            raise OptionError("--shape takes positive sizes, such as 64,64,64.")
        if self.preconditioner in REGION_PRECONDITIONERS:
            if self.method not in ("auto", "gmres", "separable"):
                raise OptionError(
                    f"--preconditioner {self.preconditioner} is for --method separable, "
                    f"not {self.method}."
                )
        elif self.method == "separable" and self.preconditioner != "auto":
            raise OptionError(
                f"--method separable takes --preconditioner {', '.join(REGION_PRECONDITIONERS)}, "
                f"not {self.preconditioner}."
            )

    @property
    def asks_for_separable(self) -> bool:
        return self.method == "separable" or self.preconditioner in REGION_PRECONDITIONERS
