import pytest


@pytest.fixture
def model_file(tmp_path):
    """Writes a model, and returns its path."""

    def write(text, name="model.toml"):
        (tmp_path / name).write_text(text)
        return tmp_path / name

    return write
