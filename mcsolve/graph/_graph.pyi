import numpy as np
from numpy.typing import NDArray

from mcsolve.runtime.arrays import Bytes, Floats, Offsets, States

def add_lists(starts: Offsets, rates: Floats, totals: Floats) -> None: ...
def count_buckets(
    starts: Offsets,
    others: States,
    order: States,
    position: States,
    shift: int,
    counts: Offsets,
    low: int,
    high: int,
) -> None: ...
def counts_to_slots(slots: Offsets, bounds: Offsets) -> None: ...
def fill_buckets(
    starts: Offsets,
    others: States,
    rates: Floats,
    order: States,
    position: States,
    shift: int,
    new_others: States,
    new_rates: Floats,
    ends: NDArray[np.uint16],
    slots: Offsets,
    low: int,
    high: int,
) -> None: ...
def sort_buckets(
    bounds: Offsets,
    shift: int,
    ends: NDArray[np.uint16],
    starts: Offsets,
    others: States,
    rates: Floats,
    low: int,
    high: int,
) -> None: ...
def unite(
    a_starts: Offsets, a: States, b_starts: Offsets, b: States, starts: Offsets, others: States
) -> None: ...
def breadth_first(
    starts: Offsets,
    others: States,
    root: int,
    wide: int,
    seen: Bytes,
    order: States,
    bounds: States,
) -> int: ...
def all_return(starts: Offsets, others: States, budget: int) -> bool: ...
def walk(
    starts: Offsets,
    others: States,
    rates: Floats,
    exits: Floats,
    state: int,
    budget: int,
    last: States,
) -> None: ...
def symmetric(starts: Offsets, others: States) -> bool: ...
