"""Models in TOML files, as rules or as queueing networks, and the chains that they generate."""

from mcsolve.models.reader import read_diagram, read_model

__all__ = ["read_diagram", "read_model"]
