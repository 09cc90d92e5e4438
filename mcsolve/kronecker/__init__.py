"""Chains whose rates are a sum of Kronecker products, and what can be done without their matrix."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mcsolve.kronecker.model import Kronecker, Term

if TYPE_CHECKING:
    from mcsolve.kronecker.assembly import assemble, assemble_rows
    from mcsolve.kronecker.reader import read_kronecker

__all__ = ["Kronecker", "Term", "assemble", "assemble_rows", "read_kronecker"]


def __getattr__(name: str) -> Any:
    """Load on first use, so that solving a matrix does not load the reader of models."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "reader" if name == "read_kronecker" else "assembly"
    return getattr(import_module(f"{__name__}.{module}"), name)
