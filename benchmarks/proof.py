"""What `--certify` proves on the nine chains, and what it costs: `python -m benchmarks.proof`."""

import argparse
import time
from functools import partial
from math import inf, nan
from pathlib import Path
from typing import NamedTuple

from scipy import sparse

import mcsolve
from benchmarks.catalog import NINE, UnavailableError, matrix_file
from benchmarks.markdown import at_most, error, number, table
from benchmarks.reading import best_time
from benchmarks.runs import ROOT

BOUND_TARGET = 1e-6
COST_TARGET = 1
"""Seconds a million states, on the overflow model."""


class Figures(NamedTuple):
    """`check` is the time of one bound on the certified vector, with no solve."""

    states: int
    bound: float
    solve: float
    certify: float
    check: float

    @property
    def cost(self) -> float:
        return self.check / self.states * 1e6

    def cells(self) -> list[str]:
        times = self.solve, self.certify, self.check, self.cost
        return [f"{self.states:,}", error(self.bound), *map(number, times)]


def measure(chain: mcsolve.Chain) -> Figures:
    mcsolve.solve(chain)  # the first solve also loads modules and maps memory
    started = time.perf_counter()
    mcsolve.solve(chain)
    solved = time.perf_counter()
    solution = mcsolve.solve(chain, certify=True)
    certified = time.perf_counter()
    if solution.error_bound is None:
        return Figures(chain.states, inf, solved - started, certified - solved, nan)
    check = best_time(partial(mcsolve.check, chain, solution.pi, tol=BOUND_TARGET))
    return Figures(chain.states, solution.error_bound, solved - started, certified - solved, check)


def report(cache_folder: Path, names: list[str]) -> str:
    rows, found = [], {}
    for name in names:
        try:
            chain = mcsolve.Chain(sparse.load_npz(matrix_file(cache_folder, name)))
        except UnavailableError as reason:
            rows.append([NINE[name].title, f"skipped: {reason}"])
            continue
        found[name] = measure(chain)
        rows.append([NINE[name].title, *found[name].cells()])
    bound = max((figures.bound for figures in found.values()), default=nan)
    cost = max((found[name].cost for name in found if name.startswith("overflow")), default=nan)
    times = ("`solve`, s", "with `--certify`, s", "`check`, s", "a million states, s")
    return (
        f"{table(('chain', 'states', 'bound', *times), rows)}\n\n"
        f"- Largest bound, on {len(found)} of {len(NINE)} chains: {at_most(bound, BOUND_TARGET)}.\n"
        f"- Seconds a million states on the overflow model: {at_most(cost, COST_TARGET)}."
    )


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.proof", description=__doc__)
    parser.add_argument("--chain", action="append", choices=NINE, help="repeatable; by default all")
    parser.add_argument("--cache", type=Path, default=ROOT / ".bench_cache", metavar="FOLDER")
    asked = parser.parse_args()
    asked.cache.mkdir(parents=True, exist_ok=True)
    print(f"### Proved bounds\n\n{report(asked.cache, asked.chain or list(NINE))}")


if __name__ == "__main__":
    main()
