"""The engine's options. Imports nothing heavy, so that `--help` can use it."""

from dataclasses import dataclass

METHODS = ("auto", "bicgstab", "gmres", "multilevel")
CHECKPOINT_SECONDS = 600.0


@dataclass(frozen=True)
class Reading:
    """The options that say how to read a matrix."""

    kind: str | None = None
    orientation: str | None = None
    dataset: str | None = None
    normalize: bool = False
