import numpy as np
import pytest


@pytest.mark.parametrize("suffix", ["txt", "csv", "npy"])
def test_a_file_of_logarithms_is_checked_below_the_range_of_a_double(run, tmp_path, suffix):
    """A line of four states, each 1e-200 times as probable as the last."""
    np.save(tmp_path / "m.npy", 1e-200 * np.eye(4, k=1) + np.eye(4, k=-1))
    model = "m.npy", "--kind", "rates", "--floor", 0
    assert run("solve", *model, "--log10", "-o", f"pi.{suffix}").returncode == 0
    assert run("check", *model, f"pi.{suffix}", "--tol", 1e-10).returncode == 0


def test_a_wrong_logarithm_is_named(run, tmp_path):
    np.save(tmp_path / "m.npy", 1e-200 * np.eye(4, k=1) + np.eye(4, k=-1))
    (tmp_path / "x.txt").write_text("0\n-200\n-400\n-601\n")
    done = run("check", "m.npy", "x.txt", "--kind", "rates", "--floor", 0)
    assert done.returncode == 1 and "has 1e-601, but its probability is 1e-600." in done.stdout
