"""Passages from every start, beside `solve` and beside peers: `python -m benchmarks.passage`."""

import argparse
import pickle
import tempfile
from dataclasses import asdict
from functools import cache, partial
from math import nan
from pathlib import Path
from statistics import geometric_mean

import numpy as np

from benchmarks.catalog import python_with
from benchmarks.markdown import MISSING, at_least, at_most, error, number, table
from benchmarks.passage_chains import (
    Question,
    alleles,
    coupons,
    gamblers,
    layers,
    magnet,
    redundant,
    streak,
    two_wells,
)
from benchmarks.passage_solvers import PEERS, SOLVERS
from benchmarks.runs import ROOT, Bench, Result
from benchmarks.solving import COUNTS_BELOW
from mcsolve.runtime.settings import DEFAULT_TOL

TUNED = {
    "gamblers3": ("three gamblers, 700 coins", partial(gamblers, 3, 700)),
    "gamblers4": ("four gamblers, 100 coins", partial(gamblers, 4, 100)),
    "shallow2": ("wells of depth 3, 500^2", partial(two_wells, 2, 500, 3)),
    "deep2": ("wells of depth 30, 500^2", partial(two_wells, 2, 500, 30)),
    "shallow3": ("wells of depth 3, 60^3", partial(two_wells, 3, 60, 3)),
    "deep3": ("wells of depth 30, 60^3", partial(two_wells, 3, 60, 30)),
    "redundant": ("18 redundant units", partial(redundant, 18, 1e-2)),
    "magnet": ("a magnet of 18 spins", partial(magnet, 18, 2)),
    "million": ("wells of depth 10, 1000^2", partial(two_wells, 2, 1000, 10)),
    "gamblers5": ("five gamblers, 45 coins", partial(gamblers, 5, 45)),
    "deep5": ("wells of depth 40, 13^5", partial(two_wells, 5, 13, 40)),
    "streak": ("19 heads in a row, at 0.1", partial(streak, 19, 0.1)),
}
UNTUNED = {
    "alleles": ("four alleles in 100 people", partial(alleles, 4, 100, 1.05, 0.01)),
    "layers": ("50 random layers", partial(layers, 50, 4000, 3)),
    "coupons": ("18 coupons", partial(coupons, 18)),
}
"""Kinds of chain on which nothing was tuned."""
CHAINS = TUNED | UNTUNED
RATIO_TARGETS = {"elimination": 1.5, "iteration": 3}
SPEED_TARGET = 3


@cache
def _question(chain: str) -> Question:
    return CHAINS[chain][1]()


def _measure(bench: Bench, chain: str, solver: str) -> Result:
    python, question = python_with(SOLVERS[solver].module), _question(chain)
    with tempfile.TemporaryDirectory() as folder:
        given, out = Path(folder, "question"), Path(folder, "x.npy")
        given.write_bytes(pickle.dumps(question))
        command = [python, "-m", "benchmarks.passage_solvers", solver, given, out]
        figures = bench.fastest(command, out)
        if "failure" not in figures and solver != "solve":
            truth = np.array([question.probability, question.mean_time])
            errors = abs(np.load(out) - truth) / np.where(truth, truth, 1)  # absolute, at 0
            figures["error"] = float(np.nan_to_num(errors, nan=np.inf).max())
    return Result(states=len(question.target), **figures)


def _result(bench: Bench, chain: str, solver: str) -> Result:
    def measure() -> dict[str, object]:
        return asdict(_measure(bench, chain, solver))

    selected = chain in bench.chains and solver in bench.solvers
    return Result(**bench.kept(f"passage.{chain}.{solver}", measure, selected))


def _cell(result: Result) -> str:
    return result.failure or f"{number(result.seconds)} ({error(result.error)})"


def report(bench: Bench) -> str:
    rows, details, speeds = [], [], {}
    ratios: dict[str, list[float]] = {way: [] for way in RATIO_TARGETS}
    for chain, (title, _) in CHAINS.items():
        ours, long_run = _result(bench, chain, "mcsolve"), _result(bench, chain, "solve")
        peers = {peer.title: _result(bench, chain, key) for key, peer in PEERS.items()}
        seconds = ours.seconds if ours.error <= DEFAULT_TOL else nan
        ratio = seconds / long_run.seconds
        ratios["elimination" if ours.method == "gth" else "iteration"].append(ratio)
        row = [title, f"{ours.states:,}", ours.method, _cell(ours), number(ratio)]
        right = {name: peer.seconds for name, peer in peers.items() if peer.error <= COUNTS_BELOW}
        if best := min(right, key=right.__getitem__, default=""):
            speeds[chain] = right[best] / seconds
        rows.append([*row, best or "none", number(speeds[chain]) if best else MISSING])
        details.append([title, *map(_cell, peers.values())])
    verdicts = [
        f"- Time against `solve`, on the worst chain by {way}: "
        f"{at_most(np.max(ratios[way] or nan), target)}."
        for way, target in RATIO_TARGETS.items()
    ]
    for kind, chains in (("tuned", TUNED), ("untuned", UNTUNED)):
        found = [speed for chain, speed in speeds.items() if chain in chains]
        mean = geometric_mean(found) if found and not np.isnan(found).any() else nan
        verdicts.append(
            f"- Times faster, geometric mean over the {len(found)} {kind} chains that a peer gets "
            f"right: {at_least(mean, SPEED_TARGET)}."
        )
    headings = ("chain", "states", "method", "s (error)", "against `solve`", "fastest right peer")
    every = table(("s (error)", *(peer.title for peer in PEERS.values())), details)
    return "\n\n".join((table((*headings, "times faster"), rows), "\n".join(verdicts), every))


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.passage", description=__doc__)
    parser.add_argument("--chains", nargs="+", choices=CHAINS, default=list(CHAINS))
    parser.add_argument("--solvers", nargs="+", choices=SOLVERS, default=list(SOLVERS))
    parser.add_argument("--limit", type=float, default=10, help="seconds for a solve (10)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of a short solve (3)")
    parser.add_argument("--measure", choices=("all", "missing", "none"), default="all")
    parser.add_argument("--cache", type=Path, default=ROOT / ".bench_cache", metavar="FOLDER")
    asked = parser.parse_args()
    settings = asked.chains, asked.solvers, asked.limit, asked.repeats, asked.measure
    print(report(Bench(asked.cache.resolve(), *settings)))


if __name__ == "__main__":
    main()
