from mcsolve.arrays import Floats, Offsets, States

def sweep(
    starts: Offsets,
    origins: States,
    rates: Floats,
    holding: Floats,
    x: Floats,
    omega: float,
    least: float,
    first: int,
    end: int,
    count: int,
) -> None: ...
def sweep_in_file(
    starts: Offsets,
    origins: States,
    rates: Floats,
    holding: Floats,
    x: Floats,
    omega: float,
    least: float,
    chunks: Offsets,
    lead: States,
    progress: States,
) -> None: ...
def balanced(
    starts: Offsets,
    origins: States,
    rates: Floats,
    holding: Floats,
    x: Floats,
    result: Floats,
    low: int,
    high: int,
) -> None: ...
