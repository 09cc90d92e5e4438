"""A chain as lines of `from,to,rate`, whose states are numbers or names."""

from collections import defaultdict
from dataclasses import replace
from string import ascii_lowercase
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from mcsolve.arrays import Flags, Floats, Sparse
from mcsolve.formats import framing
from mcsolve.formats.cells import Cells, shown, split, word_numbers
from mcsolve.formats.content import Content, Request
from mcsolve.formats.edge_layout import Layout
from mcsolve.formats.triples import TripleLines, Triples

_MOST_WARNINGS = 5


def read(top: Cells, layout: Layout, request: Request) -> Content:
    """`top` holds the first rows of the text, in which `layout` was found."""
    if layout.first_row == len(top):
        raise top.error(len(top) - 1, "No transitions follow the header.")
    lines = TripleLines(top.data, top.dialect, int(top.offsets[layout.first_row]), len(top.data))
    source = layout.columns[0]
    named = framing.count_words(top.parsed(layout.first_row)[source : source + 1]) > 0
    content = _read_plain(lines, named, request) if layout.columns == (0, 1, 2) else None
    content = content or _read_cells(lines, named, layout, request)
    request.admit(content.matrix.shape)
    kind = _kind(content.matrix, layout.meaning)
    fixed = kind == "rates" or layout.meaning != "values"
    return replace(content, kind=kind, orientation="rows" if fixed else None, absorbing=True)


def _read_plain(lines: TripleLines, named: bool, request: Request) -> Content | None:
    if named:
        found = lines.read_named(request.max_memory)
        return None if found is None or "" in found[1] else _named(*found)
    entries = lines.read_plain(request.max_memory)
    return None if entries is None else _numbered(*entries)


def _read_cells(lines: TripleLines, named: bool, layout: Layout, request: Request) -> Content:
    source, target, value = layout.columns
    if not named:
        cells, grid = _split(lines, layout, 0, request)
        ends = grid[:, source], grid[:, target]
        if all(((np.abs(end) < 2**53) & (end == np.floor(end))).all() for end in ends):
            values = cells.numbers(grid[:, value])
            return _numbered(ends[0].astype(np.int64), ends[1].astype(np.int64), values)
    cells, grid = _split(lines, layout, 1 << source | 1 << target, request)
    words = [word_numbers(grid[:, column]) for column in (source, target)]
    # Words are numbered as they are met, so the states come in order of appearance.
    is_state = np.zeros(len(cells.spans), bool)
    is_state[words[0]] = is_state[words[1]] = True
    names, states = cells.words(np.flatnonzero(is_state)), np.cumsum(is_state, dtype=np.int32) - 1
    rows, columns = states[words[0]], states[words[1]]
    if "" in names:
        nameless = (rows == names.index("")) | (columns == names.index(""))
        raise cells.error(int(nameless.argmax()), "A state has no name.")
    return _named(Triples(rows, columns, cells.numbers(grid[:, value])), names)


def _split(
    lines: TripleLines, layout: Layout, text_columns: int, request: Request
) -> tuple[Cells, Floats]:
    limit = request.max_memory
    cells = split(
        lines.data, lines.dialect, lines.start, text_columns=text_columns, max_memory=limit
    )
    cells = framing.without_footers(cells)
    last = cells.parsed(len(cells) - 1)
    if len(cells) > 1 and framing.is_total(last[0]) and ("" in last[1:3] or len(last) < 3):
        cells = cells[:-1]
    grid = cells.grid(max(layout.columns) + 1, "two states and a value", more=True)
    longer = np.flatnonzero(cells.widths > layout.width)
    for row in longer[~np.isnan(cells.values[cells.starts[longer] + layout.width])][:1]:
        raise cells.error(int(row), "There is a number too many. Is a decimal comma unquoted?")
    return cells, grid


def _numbered(rows: NDArray[Any], columns: NDArray[Any], values: Floats) -> Content:
    """States that count up from 0 or 1 keep their numbers. Any other numbers are names."""
    first = int(min(rows.min(), columns.min()))
    count = int(max(rows.max(), columns.max())) - first + 1
    if first in (0, 1) and count <= 2 * len(values):
        present = np.zeros(first + count, bool)
        present[rows] = True
        if not present[first:].all():
            present[columns] = True
        if present[first:].all():
            if first:
                rows, columns = rows - 1, columns - 1
            return Content(_matrix(rows, columns, values, count), first_state=first)
    used, places = np.unique(np.concatenate([rows, columns]), return_inverse=True)
    return Content(
        _matrix(places[: len(rows)], places[len(rows) :], values, len(used)),
        names=[str(number) for number in used.tolist()],
        notes=(f"The states are the {len(used)} numbers that occur, in rising order.",),
    )


def _named(entries: Triples, names: list[str]) -> Content:
    if _all_differ(names):
        return Content(_matrix(*entries, len(names)), names=names)
    spellings, first_use = defaultdict(list), dict[str, int]()
    for state, name in enumerate(names):
        spellings[name.casefold()].append(state)
    merged = np.array([first_use.setdefault(name, state) for state, name in enumerate(names)])
    passed = np.isin(merged, np.intersect1d(merged[entries.rows], merged[entries.columns]))
    warnings = []
    for group in spellings.values():
        typed = list(dict.fromkeys(names[state] for state in group))
        if len(typed) > 1:
            verdict = "different states"
            if _is_one_state(typed, passed[group]):
                merged[group], verdict = group[0], "one state"
            warnings.append(f"{' and '.join(map(shown, typed))} were taken for {verdict}.")
    used, states = np.unique(merged, return_inverse=True)
    return Content(
        _matrix(states[entries.rows], states[entries.columns], entries.values, len(used)),
        names=[names[state] for state in used],
        warnings=tuple(warnings[:_MOST_WARNINGS]),
    )


def _all_differ(names: list[str]) -> bool:
    """True only if they do, in any letter case. Sorted hashes are quicker than a set."""
    text = "".join(names)
    if text.isascii() and not any(c in text and c.upper() in text for c in ascii_lowercase):
        return True
    hashes = np.sort(np.fromiter(map(hash, map(str.casefold, names)), np.int64, len(names)))
    return bool((hashes[1:] != hashes[:-1]).all())


def _is_one_state(spellings: list[str], entered_and_left: Flags) -> bool:
    """`Up` and `up` are, if one is only left or only entered. Genotypes such as `Aa` never are."""
    wordlike = all(name.isupper() or name[1:].islower() for name in spellings)
    letters = set(filter(str.isalpha, spellings[0].casefold()))
    return wordlike and len(letters) > 1 and not entered_and_left.all()


def _matrix(rows: NDArray[Any], columns: NDArray[Any], values: Floats, states: int) -> Sparse:
    positions = rows.astype(np.int32, copy=False), columns.astype(np.int32, copy=False)
    return Triples(*positions, values).matrix((states, states))


def _kind(matrix: Sparse, meaning: str) -> Literal["dtmc", "rates"] | None:
    """None leaves it to the sums, which find a generator and refuse weights and counts."""
    if meaning in ("dtmc", "weights"):
        return "dtmc" if meaning == "dtmc" else None
    loops = matrix.data[matrix.row == matrix.col]
    if len(loops) and matrix.data.min() < 0:
        return None
    if meaning == "rates":
        return "rates"
    stochastic = loops.any() or Triples(matrix.row, matrix.col, matrix.data).sum_to_one()
    return "dtmc" if stochastic else "rates"
