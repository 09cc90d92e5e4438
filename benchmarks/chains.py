"""The papers' test models at any size, with their states in lexicographic order."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

Move = tuple[Any, Any, Mapping[str, Any]]
"""Where a move is possible, its rate, and the new value of each variable that it changes."""


class Model(NamedTuple):
    """The off-diagonal rates as a CSR array, and each variable's value in every state."""

    rates: Any
    variables: dict[str, np.ndarray]


def overflow(n1: int = 30, n2: int = 60, loads: Sequence[float] = (40, 30, 60, 10)) -> Model:
    """Two groups of n1 and n2 trunks that take each other's overflow (Krieger, section 6.3)."""
    l1, l2, l3, l4 = loads
    i, j = _grid(n1 + 1, n2 + 1)
    moves: list[Move] = [
        (i < n1, l1 + l2 + l3 * (j == n2), {"i": i + 1}),
        (j < n2, l3 + l4 + l2 * (i == n1), {"j": j + 1}),
        (i > 0, i, {"i": i - 1}),
        (j > 0, j, {"j": j - 1}),
    ]
    return _assemble({"i": i, "j": j}, moves)


def impatient(k1: int = 10, k2: int = 220) -> Model:
    """An exchange with j <= k2 callers, and i <= k1 who will try again (Krieger, section 6.1)."""
    arrival, service, impatience, persistence, retrial = 0.6, 1.0, 0.05, 0.85, 5.0
    i, j = _grid(k1 + 1, k2 + 1)
    moves: list[Move] = [
        (j < k2, arrival, {"j": j + 1}),
        (j > 0, service + j * impatience * np.where(i < k1, 1 - persistence, 1), {"j": j - 1}),
        ((i < k1) & (j > 0), j * impatience * persistence, {"i": i + 1, "j": j - 1}),
        (i > 0, i * retrial, {"i": i - 1, "j": np.minimum(j + 1, k2)}),
    ]
    return _assemble({"i": i, "j": j}, moves)


def central_server(customers: int = 17, phases: int = 1, leak: float = 1e-8) -> Model:
    """A closed network of four servers, nearly decomposable by n1 (Krieger, section 6.1).

    `phases` is the order of the Erlang service at station 3, and `leak` is the paper's 1 - p.
    """
    n1, n2, n3, phase2, phase3 = _grid(*[customers + 1] * 3, 3, phases + 1)
    valid = (n1 + n2 + n3 <= customers) & ((n2 > 0) == (phase2 > 0)) & ((n3 > 0) == (phase3 > 0))
    n1, n2, n3, phase2, phase3 = (values[valid] for values in (n1, n2, n3, phase2, phase3))
    n4 = customers - n1 - n2 - n3
    moves: list[Move] = [
        (n1 > 0, leak, {"n1": n1 - 1, "n4": n4 + 1}),
        (n4 > 0, 1, {"n4": n4 - 1, "n2": n2 + 1, "phase2": np.maximum(phase2, 1)}),
        (n4 > 0, 1, {"n4": n4 - 1, "n3": n3 + 1, "phase3": np.maximum(phase3, 1)}),
        (phase2 == 1, 8 / 9, {"phase2": phase2 + 1}),
        ((n3 > 0) & (phase3 < phases), 2 * phases, {"phase3": phase3 + 1}),
    ]
    for where, rate, leave in (
        (n2 > 0, np.where(phase2 == 1, 28 / 9, 8 / 9), {"n2": n2 - 1, "phase2": n2 > 1}),
        (phase3 == phases, 2 * phases, {"n3": n3 - 1, "phase3": n3 > 1}),
    ):
        moves.append((where, rate * (1 - leak), {**leave, "n4": n4 + 1}))
        moves.append((where, rate * leak, {**leave, "n1": n1 + 1}))
    variables = {"n1": n1, "n2": n2, "n3": n3, "n4": n4, "phase2": phase2, "phase3": phase3}
    return _assemble(variables, moves)


def three_queues(size: int = 64, servers: int = 1, alpha: float = 2) -> Model:
    """Queues of 0 to size - 1 customers, each overflowing into the next (Chan).

    Each has arrivals at rate 1, and servers that together work at 1 + (size - 1)**-alpha.
    """
    service = (1 + (size - 1.0) ** -alpha) / servers
    variables = dict(zip(("x1", "x2", "x3"), _grid(size, size, size), strict=True))
    moves: list[Move] = []
    offered: Any = 1.0
    for name, length in variables.items():
        moves.append((length < size - 1, offered, {name: length + 1}))
        moves.append((length > 0, service * np.minimum(length, servers), {name: length - 1}))
        offered = 1 + offered * (length == size - 1)
    return _assemble(variables, moves)


def _grid(*sizes: int) -> np.ndarray:
    return np.indices(sizes, np.int32).reshape(len(sizes), -1)


def _assemble(variables: dict[str, np.ndarray], moves: list[Move]) -> Model:
    shape = [int(values.max()) + 1 for values in variables.values()]
    codes = np.ravel_multi_index(tuple(variables.values()), shape)
    origins, targets, rates = [], [], []
    for where, rate, changes in moves:
        after = tuple(values[where] for values in {**variables, **changes}.values())
        origins.append(np.flatnonzero(where).astype(np.int32))
        targets.append(np.searchsorted(codes, np.ravel_multi_index(after, shape)).astype(np.int32))
        rates.append(np.broadcast_to(rate, where.shape)[where].astype(np.float64))
    entries = np.concatenate(rates), (np.concatenate(origins), np.concatenate(targets))
    return Model(sparse.csr_array(entries, shape=(len(codes), len(codes))), variables)
