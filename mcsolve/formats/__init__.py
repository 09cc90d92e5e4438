"""Files to chains and back. A module a format; `reading` tells the formats apart."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from mcsolve.formats.reading import read, read_matrix
    from mcsolve.formats.writing import write_chain

__all__ = ["read", "read_matrix", "write_chain"]


def __getattr__(name: str) -> Any:
    """Load on first use, so that the light modules here can be imported without SciPy."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "writing" if name == "write_chain" else "reading"
    return getattr(import_module(f"{__name__}.{module}"), name)
