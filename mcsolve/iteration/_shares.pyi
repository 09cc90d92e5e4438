from mcsolve.runtime.arrays import Floats, Offsets, Singles, States

SLICE: int

def measure_slices(starts: Offsets, offsets: Offsets) -> None: ...
def fill_slices(
    starts: Offsets,
    origins: States,
    rates: Floats,
    holding: Floats,
    x: Floats,
    offsets: Offsets,
    new_origins: States,
    shares: Singles,
    sides: Singles,
    low: int,
    high: int,
) -> None: ...
def find_residuals(
    starts: Offsets,
    origins: States,
    rates: Floats,
    holding: Floats,
    x: Floats,
    scale: Floats,
    floor: float,
    sides: Singles,
    low: int,
    high: int,
) -> tuple[float, float]: ...
def find_defects(
    offsets: Offsets,
    origins: States,
    shares: Singles,
    sides: Singles,
    errors: Singles,
    defects: Singles,
    low: int,
    high: int,
) -> None: ...
def restrict(labels: States, weights: Singles, defects: Singles, totals: Singles) -> None: ...
def prolong(labels: States, coarse: Singles, factor: float, errors: Singles) -> None: ...
