import numpy as np
import pytest

from mcsolve.formats import read


@pytest.fixture
def put(tmp_path):
    """Writes text or bytes to a scratch file, whose name says nothing unless one is given."""

    def write(content, name="model"):
        path = tmp_path / name
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return write


@pytest.fixture
def reads_as():
    """Checks that a file gives exactly the off-diagonal entries of a matrix. Returns the chain."""

    def check(path, matrix, **options):
        chain, expected = read(path, **options), np.array(matrix, float)
        np.fill_diagonal(expected, 0)
        assert chain.rates.toarray().tolist() == expected.tolist()
        return chain

    return check
