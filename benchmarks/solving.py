"""The sections that time a solve. Each function returns its Markdown."""

from collections.abc import Collection
from math import inf, nan
from statistics import geometric_mean

from benchmarks import accuracy
from benchmarks.catalog import CASES, COMPARED, EASY, MIXING, UNTUNED, Case
from benchmarks.markdown import MISSING, at_least, at_most, error, megabytes, number, table
from benchmarks.runs import Bench, Result
from benchmarks.solvers import PEERS, SOLVERS
from mcsolve.runtime.settings import DEFAULT_TOL

COUNTS_BELOW = 1e-8
"""The 1-norm error up to which a peer's answer counts."""
PUBLISHED = {
    "kanban5": ("throughput", 0.30712475927, 0.30712475933),
    "cluster": ("premium", 0.9979378910, 0.9979378912),
}
_HANDICAP = 1.5  # times the best peer so far; a first run may be so much slower than its best
_RUN = ("s", "1-norm error", "error", "MB")


def _cells(result: Result) -> list[str]:
    if result.failure:
        return [result.failure, MISSING, MISSING, MISSING]
    errors = error(result.norm_error), error(result.error)
    return [number(result.seconds), *errors, megabytes(result.peak)]


def _time_if_right(result: Result) -> float:
    """mcsolve's time counts only for an answer within its tolerance."""
    return result.seconds if result.error <= DEFAULT_TOL else nan


def elimination(bench: Bench) -> str:
    """Sparse elimination beside SuperLU"""
    rows, verdicts = [], []
    for name in ("overflow999", "tandem"):
        ours, theirs = bench.result(name), bench.result(name, "superlu")
        title = CASES[name].title
        rows += [[title, "mcsolve", *_cells(ours)], ["", PEERS["superlu"].title, *_cells(theirs)]]
        speed = at_least(theirs.seconds / _time_if_right(ours), 2)
        deep = at_most(nan if ours.failure else ours.deep_error, 1e-10)
        verdicts.append([title, speed, at_most(ours.peak / 1e9, 1.5), deep])
    headings = ("chain", "times faster", "GB", f"error down to {accuracy.DEEP_FLOOR:g}")
    return table(("chain", "solver", *_RUN), rows) + "\n\n" + table(headings, verdicts)


def dense(bench: Bench) -> str:
    """A dense chain of 3,000 states beside LAPACK"""
    results = {solver: bench.result("dense", solver) for solver in ("mcsolve-dense", "lapack")}
    rows = [[SOLVERS[solver].title, *_cells(result)] for solver, result in results.items()]
    ratio = _time_if_right(results["mcsolve-dense"]) / results["lapack"].seconds
    return f"{table(('solver', *_RUN), rows)}\n\nTime against LAPACK's: {at_most(ratio, 2)}."


def _race(bench: Bench, name: str, shuffle: bool) -> dict[str, Result]:
    """Every peer's result, by title. One that can no longer be the fastest right one is ended."""
    results, limit = {}, inf
    for key, peer in PEERS.items():
        result = results[peer.title] = bench.result(name, key, shuffle, limit)
        if result.norm_error <= COUNTS_BELOW:
            limit = min(limit, _HANDICAP * result.seconds)
    return results


def _beside_peers(
    bench: Bench, cases: dict[str, Case], shuffle: bool
) -> tuple[str, dict[str, float]]:
    """The tables, and how many times faster mcsolve is on each chain that a peer solves."""
    rows, details, ratios = [], [], {}
    for name, case in cases.items():
        ours, theirs = bench.result(name, shuffled=shuffle), _race(bench, name, shuffle)
        row = [case.title, f"{ours.states:,}" if ours.states else "", ours.method, *_cells(ours)]
        right = {title: r for title, r in theirs.items() if r.norm_error <= COUNTS_BELOW}
        if right:
            title, best = min(right.items(), key=lambda item: item[1].seconds)
            ratios[name] = best.seconds / _time_if_right(ours)
            row += [title, number(best.seconds), error(best.error), number(ratios[name])]
        else:
            row.append("none" if any(r.states for r in theirs.values()) else MISSING)
        rows.append(row)
        details += [
            [case.title, t, *_cells(r)] for t, r in theirs.items() if r.failure != "not run"
        ]
    headings = ("chain", "states", "method", *_RUN, "fastest peer", "s", "error", "times faster")
    every = table(("chain", "peer", *_RUN), details)
    return f"{table(headings, rows)}\n\nEvery peer:\n\n{every}", ratios


def _speed(ratios: Collection[float], where: str, mean: float) -> str:
    found = geometric_mean(ratios) if ratios else nan
    least = min(ratios) if found > 0 else nan
    return (
        f"- Times faster, geometric mean over {len(ratios)} {where}: {at_least(found, mean)}; "
        f"on the worst: {at_least(least, 1)}."
    )


def peers(bench: Bench, shuffle: bool = False) -> str:
    """Chains beside the fastest peer of each"""
    tables, ratios = _beside_peers(bench, COMPARED, shuffle)
    central = _time_if_right(bench.result("central", shuffled=shuffle))
    easy = [ratio for name, ratio in ratios.items() if name in EASY]
    return (
        f"{tables}\n\n{_speed(ratios.values(), 'chains', 4)}\n{_speed(easy, 'easy chains', 2)}\n"
        f"- Seconds on the central server: {at_most(central, 1)}."
    )


def mixing(bench: Bench) -> str:
    """More chains that mix quickly"""
    return _apart(bench, MIXING)


def untuned(bench: Bench) -> str:
    """Kinds of chain on which nothing was tuned"""
    return _apart(bench, UNTUNED)


def _apart(bench: Bench, cases: dict[str, Case]) -> str:
    tables, ratios = _beside_peers(bench, cases, shuffle=False)
    return f"{tables}\n\n{_speed(ratios.values(), 'chains', 4)}"


def shuffled(bench: Bench) -> str:
    """The same chains with their states shuffled"""
    rows = []
    for name, case in COMPARED.items():
        given, mixed = bench.result(name), bench.result(name, shuffled=True)
        right = "" if mixed.failure else "yes" if mixed.error <= DEFAULT_TOL else "**no**"
        ratio = number(mixed.seconds / given.seconds)
        rows.append([case.title, mixed.method, *_cells(mixed), right, ratio])
    return table(("chain", "method", *_RUN, "within 1e-10", "time against the given order"), rows)


def published(bench: Bench) -> str:
    """Measures beside the intervals that QVBS publishes"""
    rows = []
    for name, (measure, low, high) in PUBLISHED.items():
        result = bench.result(name)
        rows.append([CASES[name].title, *_cells(result), measure, f"{low} to {high}"])
        if not result.failure:
            value = result.measures[measure]
            rows[-1] += [f"{value:.12f}", "yes" if low <= value <= high else "**no**"]
    kanban = bench.result("kanban5")
    density = at_most(kanban.peak / (kanban.transitions or nan), 100)
    headings = ("chain", *_RUN, "measure", "published", "found", "inside")
    return f"{table(headings, rows)}\n\nBytes a transition on kanban: {density}."


def scaling(bench: Bench) -> str:
    """Ten times the states"""
    results = {name: bench.result(name) for name in ("queues64", "queues138")}
    small, large = results.values()
    rows = [[CASES[name].title, r.method, *_cells(r)] for name, r in results.items()]
    time = _time_if_right(large) / _time_if_right(small)
    memory = (large.peak - large.idle) / (small.peak - small.idle)
    return (
        f"{table(('chain', 'method', *_RUN), rows)}\n\n"
        f"- Growth of the time: {at_most(time, 15)}.\n"
        f"- Growth of the memory, less that of the idle process: {at_most(memory, 11)}."
    )


def references(bench: Bench) -> str:
    """The vectors by which errors are judged"""
    rows = []
    for name, case in CASES.items():
        if accuracy.reference_file(bench.cache_folder, name).exists():
            _, estimate, bound = accuracy.reference(bench.cache_folder, name)
            rows.append([case.title, error(estimate), error(bound)])
    return table(("chain", "estimated error", "proved bound"), rows)
