from typing import Any

from mcsolve.runtime.arrays import Bytes, Floats, Offsets, States

# The sweeps take starts, origins, rates, own, x, omegas and least, in either precision.
def sweep(*arguments: Any) -> None: ...
def sweep_in_file(*arguments: Any) -> None: ...
def sweep_abreast(*arguments: Any) -> None: ...
def number_waves(starts: Offsets, others: States, waves: States) -> None: ...
def mark_chunks(starts: Offsets, origins: States, shift: int, touches: Bytes) -> None: ...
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
