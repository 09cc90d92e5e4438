from mcsolve.arrays import Floats, Offsets, States

def sweep(
    start: Offsets,
    target: States,
    probability: Floats,
    chance: Floats,
    backward: bool
) -> None: ...
