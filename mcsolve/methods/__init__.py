"""The solution methods, a module each."""

from __future__ import annotations

from collections.abc import Callable
from importlib import import_module
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mcsolve.run import Outcome, Run
    from mcsolve.structure.survey import Survey

METHODS = {
    "gth": "gth.solve",
    "gauss-seidel": "sor.gauss_seidel",
    "sor": "sor.solve",
    "block-sor": "block_sor.solve",
    "iad": "iad.solve",
    "multilevel": "multilevel.solve",
    "gmres": "krylov.gmres",
    "bicgstab": "krylov.bicgstab",
    "separable": "separable.solve",
}
"""Each method's module and function, which are imported when the method runs."""


def load(name: str) -> Callable[[Survey, Run], Outcome]:
    module, function = METHODS[name].split(".")
    method: Callable[[Survey, Run], Outcome] = getattr(
        import_module(f"{__name__}.{module}"), function
    )
    return method
