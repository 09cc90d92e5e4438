import json
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import io, sparse

from mcsolve.cli.app import run as run_in_process


@pytest.fixture
def cli(tmp_path, monkeypatch, capsys):
    """Runs a command line in this process, in a scratch folder."""
    monkeypatch.chdir(tmp_path)

    def command(*arguments):
        status = run_in_process(list(map(str, arguments)))
        out, err = capsys.readouterr()
        return SimpleNamespace(status=status, out=out, err=err)

    return command


@pytest.fixture
def matrix(tmp_path):
    """Writes rows as a Matrix Market file in the scratch folder, and returns its name."""

    def write(rows, name="m.mtx"):
        io.mmwrite(tmp_path / name, sparse.coo_array(np.array(rows, float)), symmetry="general")
        return name

    return write


@pytest.fixture
def solved(cli):
    """Runs a `solve` that must succeed, and returns its report with the vector as `pi`."""

    def solve(*arguments):
        done = cli("solve", *arguments, "--report", "report.json")
        assert done.status == 0, done.err
        report = json.loads(Path("report.json").read_text())
        return SimpleNamespace(pi=np.array(done.out.split(), float), **report)

    return solve
