"""Time mcsolve beside its peers, and print the tables as Markdown.

Results stay in the cache, and a table shows the latest of each, so several short runs add up to a
whole one. docs/performance.md describes the method.
"""

import argparse
import platform
import re
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

import numpy as np
import scipy

from benchmarks import command, kernels, solving
from benchmarks.catalog import CASES
from benchmarks.runs import ROOT, Bench
from benchmarks.solvers import SOLVERS
from benchmarks.topics import TOPICS, topic
from mcsolve.runtime.threads import available_cores

SECTIONS = {
    section.__name__: section
    for section in (
        solving.peers,
        solving.mixing,
        solving.untuned,
        solving.shuffled,
        solving.elimination,
        solving.dense,
        kernels.sweep,
        solving.published,
        solving.scaling,
        command.startup,
        command.files,
        solving.references,
    )
}
"""Each takes a `Bench` and returns Markdown; its docstring is its heading."""


def _names(known: Collection[str], text: str) -> list[str]:
    names = text.split(",")
    if unknown := set(names) - set(known):
        raise argparse.ArgumentTypeError(f"{min(unknown)!r} is none of {', '.join(known)}")
    return names


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    for option, known in (
        ("--sections", SECTIONS | TOPICS),
        ("--chains", CASES),
        ("--solvers", SOLVERS),
    ):
        some = f"some of {', '.join(known)}; by default, all"
        names = partial(_names, known)
        parser.add_argument(option, type=names, default=list(known), metavar="A,B", help=some)
    parser.add_argument("--limit", type=float, default=30, help="seconds for a solve (30)")
    parser.add_argument("--repeats", type=int, default=3, help="runs of a short solve (3)")
    parser.add_argument(
        "--measure",
        choices=("all", "missing", "none"),
        default="all",
        help="all that is selected (the default), what the cache lacks, or nothing",
    )
    parser.add_argument("--shuffle", action="store_true", help="shuffle the states in `peers` too")
    parser.add_argument("--cache", type=Path, default=ROOT / ".bench_cache", metavar="FOLDER")
    return parser


def _machine() -> str:
    listing = Path("/proc/cpuinfo")
    named = re.search(r"model name\s*: (.*)", listing.read_text() if listing.exists() else "")
    return (
        f"{named[1] if named else platform.machine()}, {available_cores()} cores; Python "
        f"{platform.python_version()}, NumPy {np.__version__}, SciPy {scipy.__version__}"
    )


def main(arguments: Sequence[str] | None = None) -> None:
    parser = _parser()
    asked = parser.parse_args(arguments)
    if not (asked.limit > 0 and asked.repeats > 0):
        parser.error("--limit and --repeats must be positive")
    cache = asked.cache.resolve()
    bench = Bench(cache, asked.chains, asked.solvers, asked.limit, asked.repeats, asked.measure)
    for name in asked.sections:
        if name in TOPICS:
            print(f"### {TOPICS[name]}\n\n{topic(name, bench)}\n", flush=True)
            continue
        section = SECTIONS[name]
        shuffle = asked.shuffle and section is solving.peers
        text = solving.peers(bench, shuffle=True) if shuffle else section(bench)
        print(f"### {section.__doc__}{', shuffled' * shuffle}\n\n{text}\n", flush=True)
    print(f"{_machine()}; measured at {', '.join(sorted(bench.commits)) or 'no commit'}.")


if __name__ == "__main__":
    main()
