from mcsolve.runtime.arrays import Floats, Singles

BLOCK: int

def weigh(x: Floats, floor: float, slack: float, rigour: float, weights: Singles) -> None: ...
def measure(
    results: Singles,
    steps: Singles,
    weights: Singles,
    row: int,
    used: int,
    first: float,
    second: float,
    figures: Singles,
    low: int,
    high: int,
) -> None: ...
def combine(
    results: Singles, steps: Singles, factors: Singles, row: int, low: int, high: int
) -> None: ...
def apply(
    results: Singles,
    row: int,
    used: int,
    scale: Floats,
    least: float,
    x: Floats,
    low: int,
    high: int,
) -> None: ...
