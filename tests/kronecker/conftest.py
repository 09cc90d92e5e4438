import pytest

from mcsolve.kronecker import selection


@pytest.fixture
def model_file(tmp_path):
    """Writes a model, and returns its path."""

    def write(text, name="model.toml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write


@pytest.fixture
def unassembled(monkeypatch):
    """Makes small models take the way of those whose matrix does not fit."""
    monkeypatch.setattr(selection, "prefers_matrix", lambda *_: False)
    monkeypatch.setattr(selection, "matrix_fits", lambda *_: False)
