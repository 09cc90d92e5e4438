import math

import pytest

from mcsolve import selection


@pytest.fixture
def no_elimination_at_first(monkeypatch):
    """Makes small chains take the way of large ones."""
    monkeypatch.setattr(selection, "FREE_WORK", 1)
    monkeypatch.setattr(selection, "WORK_A_TRANSITION", 0)
    monkeypatch.setattr(selection, "SEPARABLE_STATES", math.inf)
