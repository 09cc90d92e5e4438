"""The separable method and Kronecker models: `python -m benchmarks.kronecker [SECTION]...`.

The sections are `counts`, `speed` and `large`. `large=N` takes another size than 300.
"""

import json
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
from scipy import io, sparse

from benchmarks import chan, markdown
from benchmarks.runs import ROOT, Bench

_MEASURED_COMMAND = """
import sys
from benchmarks.worker import peak_bytes
from mcsolve.cli.app import run
status = run(sys.argv[1:])
print(peak_bytes())
sys.exit(status)
"""


def counts() -> str:
    """Iterations beside the published ones."""
    rows_3, rows_5, excess = [], [], []
    for (n, s), published in chan.TABLE_3.items():
        found = [chan.three_queues(n, s, alpha)[0] for alpha in (1, 2, 3)]
        rows_3.append([str(value) for value in (n, s, *found, published)])
        excess.append(max(found) - published)
    for row, published in chan.TABLE_5.items():
        found = {name: count for name, (count, _) in chan.l_shape(*row).items()}
        pairs = list(zip(map(found.get, chan.COLUMNS), published, strict=True))
        rows_5.append([*map(str, row), *(f"{a} / {b}" for a, b in pairs), str(found["coarse"])])
        excess += [a - b for a, b in pairs]
    return "\n\n".join([
        markdown.table(["n", "s", "alpha = 1", "2", "3", "published"], rows_3),
        markdown.table(["n", "s", "alpha", *chan.COLUMNS, "coarse"], rows_5),
        f"Most iterations above a published count: {markdown.at_most(max(excess), 0)}",
    ])  # fmt: skip


def speed() -> str:
    """Three queues at n = 64 as a plain matrix, with no options."""
    solvers = ("mcsolve", "petsc-bicgstab")
    bench = Bench(ROOT / ".bench_cache", ["queues64"], solvers, limit=30, repeats=3)
    ours, peer = results = [bench.result("queues64", solver) for solver in solvers]
    rows = [
        [f"{name} {r.method}", r.failure or markdown.number(r.seconds), markdown.error(r.error)]
        for name, r in zip(solvers, results, strict=True)
    ]
    ratio = peer.seconds / ours.seconds if ours.failure or ours.error <= 1e-10 else 0
    table = markdown.table(["solver", "seconds", "error"], rows)
    return f"{table}\n\nTimes faster than PETSc: {markdown.at_least(ratio, 5)}"


def large(size: str = "300") -> str:
    """The whole command on three queues as a Kronecker model, and the flow through each queue."""
    n = int(size)
    service = 1 + (n - 1) ** -2
    with tempfile.TemporaryDirectory() as name:
        model, report = write_three_queues(Path(name), n), Path(name, "report.json")
        options = ["-o", Path(name, "pi.npy"), "--report", report, "--set", f"mu={service!r}"]
        command = [sys.executable, "-c", _MEASURED_COMMAND, "solve", model, "--quiet", *options]
        peak = int(subprocess.run(command, cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout)
        facts = json.loads(report.read_text())
        lost = np.load(Path(name, "pi.npy"), mmap_mode="r").reshape(n, n, n)[:, :, -1]
        admitted = 3 - lost.sum() - lost[:, -1].sum() - lost[-1, -1]
    first = service ** -np.arange(n)  # nothing overflows into the first queue
    first_error = np.abs(facts["marginals"]["queue1"] / (first / first.sum()) - 1).max()
    served = sum(service * (1 - p[0]) for p in facts["marginals"].values())
    row = [f"{facts['states']:,}", facts["method"], str(facts["iterations"])]
    row += [markdown.number(sum(facts["seconds"].values())), markdown.megabytes(peak)]
    row += map(markdown.error, (facts["error_estimate"], first_error, abs(served / admitted - 1)))
    headings = ["states", "method", "iterations", "seconds", "MB", "error estimate"]
    table = markdown.table([*headings, "error of queue 1", "served / admitted - 1"], [row])
    return f"{table}\n\nBytes a state: {markdown.at_most(peak / facts['states'], 200)}"


def write_three_queues(folder: Path, n: int) -> Path:
    """The example of data/kronecker, with queues of n states."""
    io.mmwrite(folder / "up.mtx", sparse.eye_array(n, k=1))
    io.mmwrite(folder / "down.mtx", sparse.eye_array(n, k=-1))
    io.mmwrite(folder / "full.mtx", sparse.coo_array(([1.0], ([n - 1], [n - 1]))))
    text = (ROOT / "data" / "kronecker" / "three-queues.toml").read_text()
    (folder / "model.toml").write_text(text.replace("[16, 16, 16]", str([n] * 3)))
    return folder / "model.toml"


SECTIONS = {"counts": counts, "speed": speed, "large": large}

if __name__ == "__main__":
    for argument in sys.argv[1:] or SECTIONS:
        section, *values = argument.split("=")
        if section not in SECTIONS:
            sys.exit(__doc__)
        print(f"## Kronecker: {section}\n\n{SECTIONS[section](*values)}\n", flush=True)
