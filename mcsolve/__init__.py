"""Stationary distributions of Markov chains, right in every probability.

>>> import mcsolve
>>> mcsolve.solve([[-1.0, 1.0], [3.0, -3.0]]).pi
array([0.75, 0.25])

The names in `__all__` are the public interface; the modules behind them may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mcsolve.errors import (
    Error,
    InputError,
    MemoryLimitError,
    NotConvergedError,
    NotUniqueError,
    OptionError,
)

if TYPE_CHECKING:
    from mcsolve.analysis import Analysis, analyze
    from mcsolve.chain import Chain
    from mcsolve.checking import Verdict, check
    from mcsolve.kronecker.model import Kronecker
    from mcsolve.loading import read
    from mcsolve.solution import Observer, Solution
    from mcsolve.solver import solve
    from mcsolve.structured.solution import StructuredSolution
    from mcsolve.structured.solver import solve_structured

__version__ = "0.1.0"
__all__ = [
    "Analysis",
    "Chain",
    "Error",
    "InputError",
    "Kronecker",
    "MemoryLimitError",
    "NotConvergedError",
    "NotUniqueError",
    "Observer",
    "OptionError",
    "Solution",
    "StructuredSolution",
    "Verdict",
    "analyze",
    "check",
    "read",
    "solve",
    "solve_structured",
]

# Loaded on first use, so that `mcsolve --help` imports neither NumPy nor SciPy.
_HOMES = {
    "Analysis": "mcsolve.analysis",
    "Chain": "mcsolve.chain",
    "Kronecker": "mcsolve.kronecker.model",
    "Observer": "mcsolve.solution",
    "Solution": "mcsolve.solution",
    "StructuredSolution": "mcsolve.structured.solution",
    "Verdict": "mcsolve.checking",
    "analyze": "mcsolve.analysis",
    "check": "mcsolve.checking",
    "read": "mcsolve.loading",
    "solve": "mcsolve.solver",
    "solve_structured": "mcsolve.structured.solver",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'mcsolve' has no attribute {name!r}")
    return getattr(import_module(_HOMES[name]), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
