from mcsolve.arrays import Floats, Offsets, States

def sweep(
    start: States | Offsets,
    target: States | Offsets,
    probability: Floats,
    chance: Floats,
    backward: bool,
) -> None: ...
