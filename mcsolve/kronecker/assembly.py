"""The stored matrix of a Kronecker model, whole or a range of its rows."""

import math

import numpy as np
from scipy import sparse

from mcsolve import memory
from mcsolve.arrays import Floats, Places, Sparse
from mcsolve.chain import Chain
from mcsolve.kronecker.model import Kronecker, Term

_ENTRIES_AT_ONCE = 1 << 19


def assemble(model: Kronecker, max_memory: int | None = None) -> Chain:
    """The model as an ordinary chain, with a state variable for each component."""
    memory.require(assembled_bytes(model), max_memory, "The matrix of this Kronecker model")
    grid = np.indices(model.sizes, np.int32, sparse=True)
    variables = {
        name: np.broadcast_to(values, model.sizes).ravel()
        for name, values in zip(model.components, grid, strict=True)
    }
    rates = assemble_rows(model, 0, model.states)
    return Chain(rates, variables=variables, notes=model.notes, warnings=model.warnings)


def assembled_bytes(model: Kronecker) -> int:
    """The peak memory of `assemble`, which holds the matrix twice as it joins the pieces."""
    return 24 * model.entries + (8 + 4 * len(model.sizes)) * model.states


def assemble_rows(model: Kronecker, start: int, stop: int) -> Sparse:
    """The off-diagonal rates out of states `start` to `stop - 1`, as canonical CSR.

    Row 0 is state `start`, and there is a column for every state of the model.
    """
    if start == stop or not model.terms:
        return sparse.csr_array((stop - start, model.states))
    step = max(1, _ENTRIES_AT_ONCE * model.states // model.entries)
    pieces = [_rows(model, low, min(low + step, stop)) for low in range(start, stop, step)]
    return sparse.csr_array(sparse.vstack(pieces, format="csr"))


def _rows(model: Kronecker, start: int, stop: int) -> Sparse:
    states = np.arange(start, stop, dtype=np.int32)
    parts = [_transitions(term, model.sizes, states) for term in model.terms]
    sources, targets, rates = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
    shape = (stop - start, model.states)
    return sparse.coo_array((rates, (sources - np.int32(start), targets)), shape=shape).tocsr()


def _transitions(
    term: Term, sizes: tuple[int, ...], sources: Places
) -> tuple[Places, Places, Floats]:
    """Sources, targets and rates. Each factor in turn branches the transitions found so far."""
    targets, rates = sources, np.full(len(sources), term.rate)
    for axis, factor in enumerate(term.factors):
        if factor is None:
            continue
        stride = math.prod(sizes[axis + 1 :])
        local = sources // stride % sizes[axis]
        counts = np.diff(factor.indptr)[local]
        parent = np.repeat(np.arange(len(sources)), counts)
        entry = np.arange(len(parent)) + (factor.indptr[local] - counts.cumsum() + counts)[parent]
        targets = targets[parent] + stride * (factor.indices[entry] - local[parent])
        sources, rates = sources[parent], rates[parent] * factor.data[entry]
    moves = sources != targets
    return sources[moves], targets[moves].astype(np.int32, copy=False), rates[moves]
