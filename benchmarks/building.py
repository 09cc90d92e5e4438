"""How fast the overflow model becomes a chain, beside Storm: `python -m benchmarks.building`.

Each run is a fresh process, timed from the model's file to its sparse matrix, imports left out.
"""

import argparse
import json
import math
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

ROOT = Path(__file__).parents[1]
LOADS = {"l1": 400, "l2": 600, "l3": 700, "l4": 300}
PRISM = """
ctmc
const int N1; const int N2;
const double l1; const double l2; const double l3; const double l4;

module trunks
  i : [0..N1] init 0;
  j : [0..N2] init 0;
  [] i < N1 -> l1 + l2 + (j = N2 ? l3 : 0) : (i' = i + 1);
  [] j < N2 -> l3 + l4 + (i = N1 ? l2 : 0) : (j' = j + 1);
  [] i > 0 -> i : (i' = i - 1);
  [] j > 0 -> j : (j' = j - 1);
endmodule
"""


def build_with_mcsolve(parameters: dict[str, int]) -> tuple[float, int, int, float]:
    """Seconds, states, transitions, and the sum of all rates."""
    from mcsolve.models import read_model

    started = time.perf_counter()
    chain = read_model(ROOT / "data" / "models" / "overflow.toml", parameters)
    return time.perf_counter() - started, chain.states, chain.transitions, chain.rates.sum()


def build_with_storm(parameters: dict[str, int]) -> tuple[float, int, int, float]:
    import stormpy

    constants = ",".join(f"{name}={value}" for name, value in parameters.items())
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "overflow.sm")
        path.write_text(PRISM)
        started = time.perf_counter()
        program = stormpy.parse_prism_program(str(path), prism_compatibility=True)
        model = stormpy.build_model(stormpy.instantiate_constants(program, constants)[0])
        seconds = time.perf_counter() - started
    return seconds, model.nr_states, model.nr_transitions, math.fsum(model.exit_rates)


BUILDERS = {"mcsolve": build_with_mcsolve, "Storm": build_with_storm}


def measure(tool: str, python: str, trunks: int, repeats: int) -> list[float]:
    """The figures of the fastest run, followed by its peak memory in MB."""
    command = [python, "-m", "benchmarks.building", "--trunks", str(trunks), "--worker", tool]
    outputs = (subprocess.check_output(command, cwd=ROOT, text=True) for _ in range(repeats))
    return min(json.loads(output.splitlines()[-1]) for output in outputs)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--trunks", type=int, default=999, help="in each of the two groups")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--worker", choices=BUILDERS, help=argparse.SUPPRESS)
    arguments = parser.parse_args()
    if arguments.worker:
        figures = BUILDERS[arguments.worker](
            {"N1": arguments.trunks, "N2": arguments.trunks} | LOADS
        )
        print(json.dumps([*figures, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1.024e-3]))
        return
    from benchmarks.catalog import UnavailableError, python_with  # a worker has no mcsolve

    chains = []
    for tool, module in {"mcsolve": None, "Storm": "stormpy"}.items():
        try:
            python = python_with(module)
        except UnavailableError as reason:
            print(f"Storm is skipped: {reason}.")
            continue
        seconds, *chain, megabytes = measure(tool, python, arguments.trunks, arguments.repeats)
        size = f"{chain[0]:,} states  {chain[1]:,} transitions"
        print(f"{tool:8} {size}  {seconds:.2f} s  {megabytes:.0f} MB")
        chains.append(chain)
    if chains[0] != chains[-1]:  # the rates are whole numbers, so their sums are exact
        sys.exit(f"The chains differ in states, transitions or total rate: {chains}.")


if __name__ == "__main__":
    main()
