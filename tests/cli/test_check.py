import json
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

PAIR = [[-1, 1], [3, -3]]
FORK = [[-4, 1, 3, 0], [0, 0, 0, 0], [0, 0, -1, 1], [0, 0, 2, -2]]


@pytest.mark.parametrize("suffix", ["txt", "csv", "mtx", "npy", "h5"])
@pytest.mark.parametrize("form", [[], ["--log10"]])
def test_every_result_of_solve_passes(cli, data, matrix, suffix, form):
    for model, start in (
        (data / "impatient.mtx", []),
        (matrix(FORK), ["--initial", 1]),
        (matrix(FORK), ["--per-class"]),
    ):
        assert cli("solve", model, "-o", f"pi.{suffix}", *form, *start).status == 0
        done = cli("check", model, f"pi.{suffix}", "--tol", 1e-10, *start)
        assert done.status == 0
        assert done.out.startswith(f"pi.{suffix} passed\n  error     proved at most ")


def test_a_wrong_vector_fails_and_its_state_is_numbered_as_in_the_file(cli, data):
    x = np.loadtxt(data / "stationary" / "overflow.txt")
    x[1660] *= 2
    np.savetxt("x.txt", x)
    done = cli("check", data / "overflow.mtx", "x.txt", "--quiet")
    assert done.status == 1
    assert done.out.startswith("x.txt failed\n") and "at least 9.9e-01" in done.out
    assert "State 1661 has 2.17775e-20" in done.out and "balance at state 1661" in done.out
    done = cli("check", data / "overflow.mtx", "x.txt", "--json")
    report = json.loads(done.out)
    assert done.status == 1 and report["passed"] is False and report["worst_state"] == 1661
    assert report["error_bound"] == pytest.approx(1) and report["residual"] == pytest.approx(0.5)


def test_the_tolerance_and_the_floor_decide(cli, matrix):
    Path("x.txt").write_text("0.7501\n0.2499\n")
    model = matrix(PAIR)
    assert cli("check", model, "x.txt", "--tol", 3.9e-4).status == 1
    assert cli("check", model, "x.txt", "--tol", 4.1e-4).status == 0
    quiet = cli("check", model, "x.txt", "--tol", 1.1e-4, "--floor", 1, "--quiet")
    assert (quiet.status, quiet.out) == (0, "")


def test_an_undecided_vector_is_not_called_wrong(cli, matrix):
    Path("x.txt").write_text("0.75\n0.25\n")
    done = cli("check", matrix(PAIR), "x.txt", "--tol", 1e-17)
    assert done.status == 1 and done.out.startswith("x.txt could not be proved right\n")


@pytest.mark.parametrize(
    ("rows", "text", "options", "status", "message"),
    [
        (PAIR, "0.5\n0.25\n0.25\n", [], 3, "3 values"),
        (PAIR, "0.75\nnan\n", [], 3, "x.txt"),
        (PAIR, "0.75\n0.25\n", ["--tol", 2], 2, "--tol"),
        (PAIR, "0.75\n0.25\n", ["--initial", 1, "--per-class"], 2, "exclude"),
        (FORK, "0\n0.25\n0.5\n0.25\n", [], 4, "--initial or --per-class"),
    ],
)
def test_bad_input_has_its_own_status(cli, matrix, rows, text, options, status, message):
    Path("x.txt").write_text(text)
    done = cli("check", matrix(rows), "x.txt", *options)
    assert (done.status, done.out) == (status, "") and message in done.err


def test_certify_puts_its_bounds_in_the_report(cli, matrix):
    Path("cost.txt").write_text("4\n-4\n")
    done = cli("solve", matrix(PAIR), "--certify", "--reward", "cost.txt", "--report", "r.json")
    report = json.loads(Path("r.json").read_text())
    lower, upper = report["measure_bounds"]["cost"]
    assert done.status == 0 and 0 < report["error_bound"] < 1e-13
    assert 2 - 1e-12 < lower < 2 < upper < 2 + 1e-12


def test_the_smoke_check_in_the_manual_passes_on_our_data_and_fails_on_a_change(data, tmp_path):
    manual = (data.parent / "docs" / "accuracy.md").read_text()
    [script] = re.findall(r"```sh\n(status=0.*?)```", manual, re.DOTALL)
    path = os.pathsep.join((str(Path(sys.executable).parent), os.environ["PATH"]))

    def smoke(folder):
        return subprocess.run(
            ["sh", "-c", script], cwd=folder, env={**os.environ, "PATH": path}, capture_output=True
        )

    done = smoke(data.parent)
    assert done.returncode == 0 and done.stdout.count(b"passed") >= 3

    (tmp_path / "data" / "stationary").mkdir(parents=True)
    shutil.copy(data / "overflow.mtx", tmp_path / "data")
    x = np.loadtxt(data / "stationary" / "overflow.txt")
    np.savetxt(tmp_path / "data" / "stationary" / "overflow.txt", x, "%.8e")
    done = smoke(tmp_path)
    assert done.returncode == 1 and b"failed" in done.stdout
