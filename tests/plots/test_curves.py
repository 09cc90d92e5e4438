import csv
import math
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

HEADER = "iteration,step,increment,reduction,error_estimate,residual,omega,seconds\n"
LOG = (
    HEADER + "10,sweep,1,,inf,0.1,1,0.5\n10,aggregation,1e9,,,1e-3,,1\n20,sweep,1e-4,1,1,1e-5,1,2\n"
)
QUEUE = """
    parameters = { K = 1, load = 1 }
    variables.n = "0..K"
    transitions.arrive = { guard = "n < K", rate = "load", update = "n += 1" }
    transitions.serve = { guard = "n > 0", rate = 1, update = "n -= 1" }
    measures = { full = { probability = "n == K" }, queue = { distribution = "n" } }
"""


def points(axes):
    return [line.get_xydata().tolist() for line in axes.lines]


def labels(legend):
    return [text.get_text() for text in legend.get_texts()]


def test_one_log_shows_its_errors_and_marks_aggregation(figure):
    Path("log.csv").write_text(LOG + "30,swe")
    [axes] = figure("log.csv").axes
    residual, marks, increment, estimate = points(axes)
    assert residual == [[10, -1], [10, -3], [20, -5]] and marks == [[10, -3]]
    assert increment == [[10, 0], [20, -4]] and estimate == [[20, 0]]
    assert labels(axes.get_legend())[-1] == "aggregation step"


def test_several_logs_against_time(figure):
    Path("_a.csv").write_text(LOG)
    Path("b.csv").write_text(HEADER.replace(",", ";") + "1;direct;;;1e-15;1e-16;;0,25\n")
    [axes] = figure("_a.csv", "b.csv", x="seconds").axes
    assert points(axes) == [[[0.5, -1], [1, -3], [2, -5]], [[1, -3]], [[0.25, -16]]]
    assert labels(axes.get_legend()) == ["_a", "b", "aggregation step"]
    assert axes.lines[-1].get_marker() == "o"


def test_a_result_holds_the_same_log(cli, figure, data):
    cli("solve", data / "overflow.mtx", "--method", "sor", "--log", "log.csv", "-o", "pi.h5")
    with Path("log.csv").open() as file:
        rows = [
            [int(r["iteration"]), math.log10(float(r["residual"]))] for r in csv.DictReader(file)
        ]
    distribution, convergence = figure("pi.h5").axes
    assert len(points(distribution)[0]) == 1891
    assert np.array(points(convergence)[0]) == approx(np.array(rows))
    assert len(figure("pi.h5", "log.csv").axes) == 1


def test_the_log_of_a_structured_model(cli, figure, data):
    cli("structured", data / "structured" / "map-ph-1.toml", "--log", "log.csv", "-o", "pi.h5")
    [axes] = figure("log.csv", "pi.h5").axes
    from_csv, from_hdf5 = points(axes)
    assert from_csv == from_hdf5 and len(from_csv) > 2 and axes.get_ylabel() == "increment"


@pytest.fixture
def sweep(cli):
    def make(*varied):
        Path("queue.toml").write_text(QUEUE)
        cli("sweep", "queue.toml", *(f"--vary={text}" for text in varied), "-o", "sweep.csv")
        return "sweep.csv"

    return make


def test_a_sweep_has_a_curve_for_each_value_of_the_other_parameter(figure, sweep):
    drawn = figure(sweep("K=3,1,2", "load=1,2"), y=["full"])
    even, double = (np.array(curve).T for curve in points(drawn.axes[0]))
    assert even == approx(np.array([[1, 2, 3], [1 / 2, 1 / 3, 1 / 4]]))
    assert double[1] == approx([2 / 3, 4 / 7, 8 / 15])
    assert labels(drawn.legends[0]) == ["load = 1", "load = 2"]
    assert len(figure("sweep.csv", x="load", y=["full"]).axes[0].lines) == 3


def test_wide_ranges_are_logarithmic_and_a_distribution_is_one_panel(figure, sweep):
    full, queue = figure(sweep("load=1e-12:1e-9:x10")).axes
    assert np.array(points(full)[0]) == approx(np.array([[k, k] for k in range(-12, -8)]))
    assert full.yaxis.get_major_formatter()(-12) == "10⁻¹²"
    assert labels(queue.get_legend()) == ["0", "1"]


@pytest.mark.parametrize(
    "text",
    [
        "n\tstates\titerations\terror_estimate\ta\tb\n1\t2\t1\t\t5\t\n2\t2\t1\t\t\t\n3\t2\t1\t\t7\t\n",
        "a,error_estimate,iterations,states,n\n5,0,1,2,1\nNA,0,1,2,2\n7,0,1,2,3\n",
        "Run 3\n,n,states,iterations,error_estimate,a,by\n,-,,,,(s),\n"
        "0,1,2,1,0,5,me\n1,2,2,1,0,NaN,me\n2,3,2,1,0,7,me\n",
    ],
)
def test_a_sweep_that_went_through_a_spreadsheet(figure, text):
    Path("sweep").write_text(text)
    [curve] = points(figure("sweep").axes[0])
    assert np.array(curve) == approx(np.array([[1, 5], [2, math.nan], [3, 7]]), nan_ok=True)
