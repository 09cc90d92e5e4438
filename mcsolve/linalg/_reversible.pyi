from mcsolve.runtime.arrays import Floats, Offsets, States

def weigh_in_order(
    starts: Offsets,
    others: States,
    rates: Floats,
    most: float,
    most_resistance: float,
    weights: Floats,
) -> tuple[float, float, float] | None: ...
def grow_tree(
    starts: Offsets,
    others: States,
    rates: Floats,
    most: float,
    mantissas: Floats,
    exponents: Offsets,
) -> int: ...
def worst_mismatch(
    starts: Offsets, others: States, rates: Floats, mantissas: Floats, exponents: Offsets
) -> float: ...
