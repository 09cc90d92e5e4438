from mcsolve.arrays import Bytes, Floats, Offsets, States

def add_lists(starts: Offsets, rates: Floats, totals: Floats) -> None: ...
def transpose(
    starts: Offsets,
    others: States,
    rates: Floats,
    order: States,
    position: States,
    new_starts: Offsets,
    new_others: States,
    new_rates: Floats,
) -> None: ...
def unite(
    a_starts: Offsets, a: States, b_starts: Offsets, b: States, starts: Offsets, others: States
) -> None: ...
def breadth_first(
    starts: Offsets,
    others: States,
    root: int,
    seen: Bytes,
    order: States,
    bounds: States,
) -> int: ...
def walk(
    starts: Offsets,
    others: States,
    rates: Floats,
    exits: Floats,
    state: int,
    budget: int,
    last: States,
) -> None: ...
