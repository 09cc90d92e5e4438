"""Files with one value a state: distributions, rewards and partitions.

Each function takes the number of states, or better the chain, by whose names and numbering the
lines of a file can be matched to the states in any order.
"""

import numpy as np
from scipy import sparse

from mcsolve.arrays import Floats, States
from mcsolve.chain import Chain
from mcsolve.errors import InputError
from mcsolve.formats import matrix_market, vector_text
from mcsolve.formats.content import Content
from mcsolve.formats.reading import read_binary, requested
from mcsolve.formats.source import PathLike, naming
from mcsolve.formats.vector_text import StateSpace


def read_vector(path: PathLike, states: int | Chain) -> Floats:
    """A distribution, such as any result of mcsolve. Base-10 logarithms are turned back."""
    values = _read(path, _space(states), labels=False)
    if values.max() <= 0 and (values.min() < 0 or len(values) == 1):
        with np.errstate(under="ignore"):
            powers = 10.0**values
        total = powers.sum()  # 1 for each closed class
        if total > 0.5 and abs(total - round(total)) < 1e-3:
            return powers
    return _finite(path, values)


def read_reward(path: PathLike, states: int | Chain) -> Floats:
    """One number a state, as it stands."""
    return _finite(path, _read(path, _space(states), labels=False))


def read_partition(path: PathLike, states: int | Chain) -> States:
    """One label a state, a number or a word. Blocks are numbered from 0 without gaps."""
    labels = _finite(path, _read(path, _space(states), labels=True))
    return np.unique(labels, return_inverse=True)[1].astype(np.int32)


def _space(states: int | Chain) -> StateSpace:
    if isinstance(states, Chain):
        return StateSpace(states.states, states.first_state, states.names)
    return StateSpace(states)


def _read(path: PathLike, space: StateSpace, *, labels: bool) -> Floats:
    with requested(path, square=False, vector=True) as source:
        found, request = read_binary(*source)
        if not isinstance(found, Content):
            if not matrix_market.recognise(found):
                reader = vector_text.read_labels if labels else vector_text.read_values
                return reader(found, space)
            found = matrix_market.read(found, request)
        array = found.matrix
        if sum(size != 1 for size in array.shape) > 1:
            raise InputError(f"The array has the shape {array.shape}, which is no vector.")
        space.check_count(int(np.prod(array.shape)))
        return np.array(array.toarray() if sparse.issparse(array) else array, float).ravel()


def _finite(path: PathLike, values: Floats) -> Floats:
    with naming(path):
        for place in np.flatnonzero(~np.isfinite(values))[:1]:
            raise InputError(f"Value {place + 1} of {len(values)} is {values[place]}.")
    return values
