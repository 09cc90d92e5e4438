"""The chains of the benchmark, each built once and kept in the cache."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from benchmarks import chains, hard_chains, mixing_chains, untuned_chains
from benchmarks.planted import Planted
from mcsolve.formats import read

Built = tuple[Any, dict[str, np.ndarray]]
"""Off-diagonal rates, and reward vectors by name. A planted chain has its answer there, as `pi`."""


class UnavailableError(Exception):
    """A chain or a peer can't be had on this machine. The message says why."""


@cache
def python_with(module: str | None) -> str:
    """An interpreter that has the module: this one, or the one in MCSOLVE_PEER_PYTHON."""
    if module is None:
        return sys.executable
    for python in filter(None, (sys.executable, os.environ.get("MCSOLVE_PEER_PYTHON"))):
        try:
            subprocess.run([python, "-c", f"import {module}"], capture_output=True, check=True)
        except (OSError, subprocess.CalledProcessError):
            continue
        return python
    raise UnavailableError(f"{module} is not installed here or in MCSOLVE_PEER_PYTHON")


def _own(model: Callable[..., chains.Model], *arguments: Any) -> Callable[[], Built]:
    return lambda: (model(*arguments).rates, {})


def _planted(make: Callable[[], Planted]) -> Built:
    rates, log_pi = make()
    return rates, {"pi": np.exp(log_pi)}


def _dense(states: int) -> Built:
    rates = np.random.default_rng(0).random((states, states))
    np.fill_diagonal(rates, 0)
    return sparse.csr_array(rates), {}


def _qvbs(model: str, constants: str) -> Built:
    """A model of the Quantitative Verification Benchmark Set, built by Storm."""
    public = Path(os.environ.get("MCSOLVE_PUBLIC", "")).resolve()
    source, tool = public / "qvbs" / f"{model}.prism", public.parent / "tools" / "qvbs2mtx.py"
    if not (source.exists() and tool.exists()):
        raise UnavailableError(f"MCSOLVE_PUBLIC leads to no qvbs/{source.name} and its converter")
    with tempfile.TemporaryDirectory() as folder:
        matrix = Path(folder, "model.mtx")
        command = [python_with("stormpy"), tool, source, constants, matrix]
        subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
        rewards = {path.suffixes[0][1:]: np.loadtxt(path) for path in Path(folder).glob("*.txt")}
        return read(matrix).rates, rewards


class Case(NamedTuple):
    """`reference` is the method that gives the vector by which all others are judged, or
    "planted" where that vector is known."""

    title: str
    build: Callable[[], Built]
    reference: str = "auto"


NINE = {
    "impatient": Case("impatient (30, 550)", _own(chains.impatient, 30, 550), "gth"),
    "overflow210": Case(
        "overflow (210, 210)", _own(chains.overflow, 210, 210, (140, 70, 140, 70)), "gth"
    ),
    "central": Case("central server (39, 4)", _own(chains.central_server, 39, 4, 1e-8)),
    "queues64": Case("three queues, n = 64", _own(chains.three_queues, 64)),
    "kanban4": Case("kanban, t = 4", partial(_qvbs, "kanban", "t=4")),
    "tandem": Case("tandem, c = 511", partial(_qvbs, "tandem", "c=511"), "gth"),
    "cluster": Case("cluster, N = 128", partial(_qvbs, "cluster", "N=128")),
    "polling": Case("polling, 15 stations", partial(_qvbs, "polling.15", "")),
    "overflow999": Case(
        "overflow (999, 999)", _own(chains.overflow, 999, 999, (400, 600, 700, 300)), "gth"
    ),
}


def _planted_cases(makers: dict[str, Callable[[], Planted]]) -> dict[str, Case]:
    return {
        name: Case(name.replace("_", " "), partial(_planted, make), "planted")
        for name, make in makers.items()
    }


HARD, EASY = _planted_cases(hard_chains.HARD), _planted_cases(hard_chains.EASY)
MIXING, UNTUNED = _planted_cases(mixing_chains.MIXING), _planted_cases(untuned_chains.UNTUNED)
COMPARED = {
    **NINE,
    "queues500": Case("two queues, n = 500", _own(chains.two_queues, 500), "gth"),
    **HARD,
    **EASY,
}
CASES = {
    **COMPARED,
    **MIXING,
    **UNTUNED,
    "queues138": Case("three queues, n = 138", _own(chains.three_queues, 138)),
    "kanban5": Case("kanban, t = 5", partial(_qvbs, "kanban", "t=5")),
    "dense": Case("dense, 3,000 states", partial(_dense, 3000), "gth"),
}


def matrix_file(cache_folder: Path, name: str) -> Path:
    """The `.npz` file of a chain's rates. Its rewards lie beside it, in `.rewards.npz`."""
    path = cache_folder / f"{name}.npz"
    if not path.exists():
        rates, rewards = CASES[name].build()
        np.savez(path.with_suffix(".rewards.npz"), **rewards)
        unfinished = path.with_suffix(".unfinished.npz")
        sparse.save_npz(unfinished, rates, compressed=False)
        unfinished.replace(path)
    return path


def reordered(rates: Any, order: np.ndarray) -> Any:
    """The same chain, with the state `order[k]` numbered k."""
    return rates[order][:, order].sorted_indices()
