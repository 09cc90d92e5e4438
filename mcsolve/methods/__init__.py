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
    "lu": "lu.solve",
    "block-lu": "block_lu.solve",
    "qr": "qr.solve",
    "power": "jacobi.power",
    "jacobi": "jacobi.solve",
    "jor": "jacobi.jor",
    "gauss-seidel": "sor.gauss_seidel",
    "backward-gauss-seidel": "sor.backward_gauss_seidel",
    "sor": "sor.solve",
    "backward-sor": "sor.backward",
    "ssor": "sor.symmetric",
    "aor": "sor.accelerated",
    "chebyshev": "chebyshev.solve",
    "ilu": "ilu.solve",
    "block-jacobi": "block_sor.jacobi",
    "block-sor": "block_sor.solve",
    "backward-block-sor": "block_sor.backward",
    "r-regular": "r_regular.solve",
    "iad": "iad.solve",
    "multilevel": "multilevel.solve",
    "gmres": "krylov.gmres",
    "bicgstab": "krylov.bicgstab",
    "tfqmr": "krylov.tfqmr",
    "arnoldi": "arnoldi.solve",
    "inverse": "inverse.solve",
    "separable": "separable.solve",
}
"""Each method's module and function, which are imported when the method runs."""


def load(name: str) -> Callable[[Survey, Run], Outcome]:
    module, function = METHODS[name].split(".")
    method: Callable[[Survey, Run], Outcome] = getattr(
        import_module(f"{__name__}.{module}"), function
    )
    return method
