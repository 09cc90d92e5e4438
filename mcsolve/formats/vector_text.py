"""A vector as text: one value a line, perhaps after its state, or all in one row."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mcsolve.arrays import Floats, States
from mcsolve.errors import InputError
from mcsolve.formats import framing
from mcsolve.formats.cells import ALL_COLUMNS, Cells, shown, split, word_numbers
from mcsolve.formats.companions import listed_rewards
from mcsolve.formats.delimited import unbracketed
from mcsolve.formats.dialect import Dialect, sniff
from mcsolve.formats.output import text_from_csv
from mcsolve.formats.state_names import loosely

_VALUE_HEADINGS = ("probability", "log10 probability", "pi", "reward", "value", "block")
_MOST_TITLES = 30
_PRISM_REWARDS = re.compile(rb"^[ \t]*#[ \t]*state rewards[ \t]*$", re.IGNORECASE | re.MULTILINE)
_PLAIN = re.compile(r"[0-9]{1,15}(\.[0-9]*)?([eE]\+?[0-9]{1,2})?")
_DECIMAL_COMMA = re.compile(r"[+-]?\d+(,\d+([eEdD][+-]?\d+)?)? ?%?")


@dataclass(frozen=True)
class StateSpace:
    """What is known of the states that a vector is for."""

    count: int
    first: int | None = None
    names: Sequence[str] | None = None

    def check_count(self, found: int) -> None:
        if found != self.count:
            raise InputError(f"There are {found} values, and the chain has {self.count} states.")


def read_values(data: bytes, space: StateSpace) -> Floats:
    data = unbracketed(data)
    cells = _split(data, space)
    if _is_prism_rewards(cells, space):
        return listed_rewards(cells, space.count)
    width, first = framing.usual_width(cells), 0
    while first < min(len(cells), _MOST_TITLES) and _is_title(cells.parsed(first), width):
        first += 1
    if len(cells) - first == space.count + 1 and (width > 1 and cells.text(first, 0) == ""):
        first += 1  # pandas heads a series with ",0"
    header, body = cells.texts(first - 1) if first else [], cells[first:]
    if len(body) == 1 < space.count:
        return _row_vector(body, header, space)
    headings = [framing.keyword(cell) for cell in header] if len(header) == width else []
    if len(body) == space.count + 1 and framing.is_total(body.text(space.count, 0)):
        body = body[:-1]
    by_class = "class" in headings
    if not by_class:
        space.check_count(len(body))
    grid = body.grid(width, "one value" if width == 1 else f"{width} values")
    column = _value_column(body, headings)
    logarithms = "log10 probability" in headings
    values = body.numbers(grid[:, column], strict=False)
    result = np.full(space.count, -np.inf if logarithms else 0.0)
    key = headings.index("state") if "state" in headings else 0
    result[slice(None) if key == column else _states(body, key, space)] = values
    with np.errstate(all="ignore"):
        return 10.0**result if logarithms else result


def read_labels(data: bytes, space: StateSpace) -> Floats:
    """A number for each state, the same where the labels are the same."""
    cells = _split(unbracketed(data), space)
    if len(cells) <= 2 < space.count == cells.widths[-1]:
        return _coded(cells[-1:].texts(0))
    titles = len(cells) - space.count
    if not 0 <= titles <= _MOST_TITLES or (titles and not _is_heading(cells, titles - 1)):
        space.check_count(len(cells))
    start, stop = int(cells.offsets[titles]), int(cells.offsets[-1])
    body = split(cells.data, cells.dialect, start, stop, text_columns=ALL_COLUMNS)
    words = body.words(np.arange(len(body.spans)))
    ends = word_numbers(body.flat)[body.starts[1:] - 1]
    if (body.widths == 1).all():
        return _coded(words)[ends]
    firsts = word_numbers(body.flat)[body.starts[:-1]]
    if (body.widths == 2).all() and len(np.unique(firsts)) == space.count:
        result = np.empty(space.count)
        result[_states(cells[titles:], 0, space)] = _coded(words)[ends]
        return result
    rows = np.split(word_numbers(body.flat), body.starts[1:-1])
    return _coded([" ".join(words[k] for k in row) for row in rows])


def _split(data: bytes, space: StateSpace) -> Cells:
    """`0,25` is one value, unless what stands before the commas counts the states."""
    cells = split(data, sniff(data))
    if len(cells) > space.count:
        cells = framing.without_footers(cells)
    if not len(cells):
        raise InputError("The file is empty.")
    if cells.dialect.separator != "," or len(cells) < space.count:
        return cells
    body = cells[len(cells) - space.count :]
    lines = [",".join(body.texts(row)) for row in range(min(len(body), _MOST_TITLES))]
    headed = len(cells) > len(body) and cells.widths[-len(body) - 1] == 2
    before = np.sort(body.values[body.starts[:-1]])
    counting = np.array_equal(before, before[0] + np.arange(len(body))) and before[0] in (0, 1)
    named = body.text(0, 0) in (space.names or ())
    paired = (body.widths == 2).all() and (headed or counting or named)
    if not paired and all(map(_DECIMAL_COMMA.fullmatch, lines)):
        return framing.without_footers(split(data, Dialect(";", ",")))
    return cells


def _is_prism_rewards(cells: Cells, space: StateSpace) -> bool:
    if _PRISM_REWARDS.search(cells.data, 0, int(cells.offsets[0])):
        return True
    if cells.dialect.separator or cells.parsed(0) != [space.count, len(cells) - 1]:
        return False
    return len(cells) != space.count or 0 in cells.values[cells.starts[:-1]]


def _is_title(row: framing.Row, width: int) -> bool:
    if any(str(cell).lower() == "-inf" for cell in row):
        return False
    return not framing.count_numbers(row) or (len(row) != width and framing.count_words(row) > 0)


def _is_heading(cells: Cells, row: int) -> bool:
    """Whether a row of words is unlike every row below it."""
    last = cells.values[cells.starts[1:] - 1].view(np.int64)
    return not framing.count_numbers(cells.parsed(row)[-1:]) and last[row] not in last[row + 1 :]


def _value_column(body: Cells, headings: list[str]) -> int:
    """The last column with a known heading; or else the last that is not empty."""
    known = [k for k, heading in enumerate(headings) if heading in _VALUE_HEADINGS]
    filled = [k for k, cell in enumerate(body.parsed(0)) if cell != ""] if len(body) else []
    if known or 0 < len(filled) <= 2:
        return (known or filled)[-1]
    raise body.error(0, "Expected one value a line, or a column headed probability or value.")


def _row_vector(body: Cells, header: list[str], space: StateSpace) -> Floats:
    cells = body.flat[: -1 if body.parsed(0)[-1] == "" else None]
    space.check_count(len(cells))
    values: Floats = body.numbers(cells[None, :], strict=False)[0]
    if space.names and sorted(header) == sorted(space.names):
        places = {name: k for k, name in enumerate(header)}
        return values[[places[name] for name in space.names]]
    return values


def _states(body: Cells, column: int, space: StateSpace) -> States:
    """The state of each row: by name, by number, or else by its place."""
    keys = body.values[body.starts[:-1] + column]
    whole = len(body) == space.count
    if space.names is not None and (found := _by_name(body, column, space.names)) is not None:
        states = found
    elif whole and (np.isnan(keys).any() or (space.first is None and np.ptp(keys) >= len(keys))):
        states = np.arange(space.count, dtype=np.int32)
    else:
        lowest, highest = body.numbers(keys).min(initial=1), keys.max(initial=0)
        first = 0 if lowest == 0 else 1 if highest == space.count else space.first
        if first is None:
            raise body.error(0, "It is not clear whether the states count from 0 or from 1.")
        states = body.indices(keys, first, space.count)
    repeated = np.flatnonzero(np.bincount(states) > 1)
    for row in np.flatnonzero(np.isin(states, repeated[:1]))[1:2]:
        raise body.error(int(row), f"State {shown(body.text(row, column))} is listed twice.")
    return states


def _by_name(body: Cells, column: int, names: Sequence[str]) -> States | None:
    """None if the column holds numbers that are not the names."""
    start, stop = int(body.offsets[0]), int(body.offsets[-1])
    typed = split(body.data, body.dialect, start, stop, text_columns=1 << min(column, 63))
    keys = typed.words(word_numbers(typed.values[typed.starts[:-1] + column]))
    places = {name: state for state, name in enumerate(names)}
    if not places.keys() >= set(keys):
        loose = {loosely(name): state for name, state in places.items()}
        if len(loose) == len(places):
            places = {key: loose.get(loosely(text_from_csv(key)), -1) for key in keys}
    states = np.array([places.get(key, -1) for key in keys], np.int32)
    if (states >= 0).all():
        return states
    if all(key.isdigit() for key in keys):
        return None
    row = int(states.argmin())
    raise body.error(row, f"The chain has no state {shown(keys[row])}.")


def _coded(labels: list[str]) -> Floats:
    """Plain numbers stand for themselves, and each other label gets a number below zero."""
    codes: dict[str, float] = {}
    for label in labels:
        plain = _PLAIN.fullmatch(label)
        codes.setdefault(label.casefold(), float(label) if plain else -1.0 - len(codes))
    return np.array([codes[label.casefold()] for label in labels])
