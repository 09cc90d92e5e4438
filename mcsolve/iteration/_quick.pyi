from mcsolve.runtime.arrays import Floats, Offsets, Singles, States

def start(
    starts: Offsets, targets: States, rates: Floats, x: Floats, noise: Singles, arrived: Floats
) -> None: ...
def sweep(
    starts: Offsets,
    targets: States,
    rates: Floats,
    holding: Floats,
    arrived: Floats,
    x: Floats,
    count: int,
) -> tuple[float, float]: ...
