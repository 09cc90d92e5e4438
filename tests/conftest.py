import os
import subprocess
import sys
from pathlib import Path

import pytest


@pytest.fixture
def data():
    return Path(__file__).parents[1] / "data"


@pytest.fixture
def public():
    """The folder of other people's test files."""
    folder = os.environ.get("MCSOLVE_PUBLIC")
    if not folder or not Path(folder).is_dir():
        pytest.skip("MCSOLVE_PUBLIC does not name the folder of public test files")
    return Path(folder).resolve()


@pytest.fixture
def run(tmp_path):
    """Runs the real command in a scratch folder, and returns the finished process."""

    def run_command(*arguments, stdin=b""):
        done = subprocess.run(
            [sys.executable, "-m", "mcsolve", *map(str, arguments)],
            input=stdin,
            capture_output=True,
            cwd=tmp_path,
            check=False,
        )
        done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
        assert "Traceback" not in done.stderr, done.stderr
        return done

    return run_command
