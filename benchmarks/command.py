"""The sections that time the whole command. Each function returns its Markdown."""

import json
import os
import subprocess
import sys
import tempfile
import time
from math import nan
from pathlib import Path
from statistics import median
from typing import Any

from scipy import io, sparse

from benchmarks.catalog import matrix_file
from benchmarks.markdown import at_most, number, table
from benchmarks.runs import ROOT, Bench
from benchmarks.solvers import generator

_MCSOLVE = [sys.executable, "-m", "mcsolve"]
_IMPORT = "import scipy.io, scipy.sparse.linalg"
_SOLVE = "mcsolve solve data/overflow.mtx"
_STARTS = {
    f'python -c "{_IMPORT}"': [sys.executable, "-c", _IMPORT],
    _SOLVE: [*_MCSOLVE, *_SOLVE.split()[1:]],
    "mcsolve --help": [*_MCSOLVE, "--help"],
}
_ROUNDS = 3  # of start-ups for each repeat, since they are short and vary much
_LARGE = "overflow999"


def startup(bench: Bench) -> str:
    """Start-up"""
    figures = bench.kept("startup", lambda: _time_starts(_ROUNDS * bench.repeats))
    if "failure" in figures:
        return figures["failure"]
    base = figures[next(iter(_STARTS))]
    rows = [[f"`{name}`", number(figures[name]), number(figures[name] / base)] for name in _STARTS]
    return (
        f"{table(('command', 's', 'against the import'), rows)}\n\n"
        f"- The whole command against the import: {at_most(figures[_SOLVE] / base, 1.5)}.\n"
        f"- Modules of NumPy and SciPy that `--help` loads: {at_most(figures['heavy'], 0)}."
    )


def _time_starts(rounds: int) -> dict[str, float]:
    times: dict[str, list[float]] = {name: [] for name in _STARTS}
    environment = {**os.environ, "PYTHONDONTWRITEBYTECODE": ""}  # an installed package has bytecode
    for _ in range(1 + rounds):
        for name, command in _STARTS.items():
            started = time.perf_counter()
            subprocess.run(command, cwd=ROOT, env=environment, capture_output=True, check=True)
            times[name].append(time.perf_counter() - started)
    traced = [sys.executable, "-X", "importtime", *_MCSOLVE[1:], "--help"]
    imports = subprocess.run(traced, capture_output=True, text=True, check=True).stderr.splitlines()
    heavy = sum(line.split()[-1].startswith(("numpy", "scipy")) for line in imports)
    return {name: median(values[1:]) for name, values in times.items()} | {"heavy": heavy}


def files(bench: Bench) -> str:
    """Reading and writing a million states"""
    figures = bench.kept("files", lambda: _time_files(bench), _LARGE in bench.chains)
    stages = {stage: figures.get(stage, nan) for stage in ("read", "analyze", "solve", "write")}
    return (
        f"{table([f'{stage}, s' for stage in stages], [list(map(number, stages.values()))])}\n\n"
        f"Seconds to read .mtx and write .txt: {at_most(stages['read'] + stages['write'], 1)}."
    )


def _time_files(bench: Bench) -> dict[str, Any]:
    rates = sparse.load_npz(matrix_file(bench.cache_folder, _LARGE))
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        io.mmwrite(Path(folder, "q.mtx"), generator(rates), symmetry="general")
        command = [*_MCSOLVE, "solve", "q.mtx", "-o", "pi.txt", "--report", "run.json", "--quiet"]
        for _ in range(bench.repeats):
            subprocess.run(command, cwd=folder, check=True)
            runs.append(json.loads(Path(folder, "run.json").read_text())["seconds"])
    return min(runs, key=lambda run: run["read"] + run["write"])
