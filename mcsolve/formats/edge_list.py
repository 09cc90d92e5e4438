"""A chain as lines of `from,to,rate`, whose states are numbers or names."""

import re
from collections import defaultdict
from dataclasses import replace
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from mcsolve.arrays import States
from mcsolve.formats import framing
from mcsolve.formats.cells import Cells, shown, split, word_numbers
from mcsolve.formats.content import Content, Request
from mcsolve.formats.triples import TripleLines, Triples

_STATE = r"(?:(?:state|node) ?)?(?:{})(?: ?(?:state|node|id|name))?"
_HEADINGS = {
    "from": _STATE.format("from|source|src|origin|start|current|row|i"),
    "to": _STATE.format("to|target|tgt|dest|dst|destination|end|next|col|column|j"),
    "rates": r"(transition ?)?(rates?|intensity)( .*)?|lambda",
    "dtmc": r"(transition ?)?(p|prob|probability|probabilities)",
    "weights": r"weights?|counts?|freq|frequency|n",
    "values": r"val|values?|q|x|data",
}
_VALUES = ("rates", "dtmc", "weights", "values")


class Layout(NamedTuple):
    """Where the transitions stand among the first rows of a text.

    Attributes:
        columns: Of the source, the target and the value.
        meaning: What the header calls the values: one of `_VALUES`.
    """

    first_row: int
    columns: tuple[int, int, int] = (0, 1, 2)
    meaning: str = "values"


def headed_layout(top: Cells) -> Layout | None:
    """The layout that a header such as `source,target,rate` gives, also in a comment."""
    before = top.data[: top.offsets[0]].decode().strip().rpartition("\n")[2].lstrip("#% ")
    candidates = [(0, re.split(r"[,;\t]" if re.search("[,;\t]", before) else " +", before))]
    candidates += [(row + 1, top.texts(row)) for row in range(len(top)) if top.widths[row] < 64]
    for first_row, cells in candidates:
        found: dict[str, int] = {}
        for column, cell in enumerate(map(framing.keyword, cells)):
            for role, pattern in _HEADINGS.items():
                if re.fullmatch(pattern, cell):
                    found.setdefault(role, column)
        if "from" not in found or "to" not in found:
            continue
        ends = (found["from"], found["to"])
        meaning = next((role for role in _VALUES if role in found), "values")
        others = [k for k, cell in enumerate(cells) if cell and k not in ends]
        if meaning in found or len(others) == 1:
            while first_row < len(top) and _holds_units(top.parsed(first_row), ends):
                first_row += 1
            layout = Layout(first_row, (*ends, found.get(meaning, others[0])), meaning)
            if not _names_states(top, layout, cells):
                return layout
    return None


def bare_layout(top: Cells) -> Layout | None:
    """With no known header: three columns, the first two all whole numbers or both with names."""
    rows = [top.parsed(row) if top.widths[row] < 64 else [] for row in range(len(top))]
    for row in rows:
        while len(row) > 3 and row[-1] == "":
            row.pop()
    first = next((k for k, row in enumerate(rows) if _is_transition(row)), None)
    if first is None or any(row and not framing.count_words(row[:2]) for row in rows[:first]):
        return None
    ends = [row[:2] for row in rows[first:] if len(row) == 3]
    if 2 * len(ends) <= len(rows) - first:
        return None
    numbers = [cell for pair in ends for cell in pair if isinstance(cell, float)]
    if not all(number.is_integer() and number >= 0 for number in numbers):
        return None
    named = [any(framing.count_words([pair[side]]) for pair in ends) for side in (0, 1)]
    return Layout(first) if named[0] == named[1] or len(ends) > 5 else None


def read(top: Cells, layout: Layout, request: Request) -> Content:
    data, start = top.data, int(top.offsets[layout.first_row])
    if layout.first_row == len(top):
        raise top.error(len(top) - 1, "No transitions follow the header.")
    entries, names = None, None
    if layout.columns == (0, 1, 2):
        entries = TripleLines(data, top.dialect, start, len(data)).read_plain(request.max_memory)
    if entries is None:
        entries, names = _read_cells(top, layout, request)
    content = _numbered(entries) if names is None else _named(entries, names)
    request.admit(content.matrix.shape)
    kind = _kind(content.matrix, layout.meaning)
    fixed = kind == "rates" or layout.meaning != "values"
    return replace(content, kind=kind, orientation="rows" if fixed else None, absorbing=True)


def _holds_units(row: framing.Row, ends: tuple[int, int]) -> bool:
    unnamed = all(
        re.fullmatch(r"|-+|[(\[].*[)\]]", str(cell)) for k in ends for cell in row[k:][:1]
    )
    return unnamed and not framing.count_numbers(row)


def _names_states(top: Cells, layout: Layout, header: list[str]) -> bool:
    """Whether `start,end,x` is the header of a table, or a transition, rather than of a list."""
    rows = [top.parsed(row) for row in range(layout.first_row, len(top))]
    ends = [cell for row in rows for k in layout.columns[:2] for cell in row[k:][:1]]
    if top.is_number(header[layout.columns[2]]) or any(
        isinstance(x, float) and x % 1 for x in ends
    ):
        return True
    return bool(rows) and all(row[0] in header for row in rows) and len(rows) == len(header) - 1


def _is_transition(row: framing.Row) -> bool:
    return len(row) == 3 and isinstance(row[2], float) and "" not in row[:2]


def _read_cells(top: Cells, layout: Layout, request: Request) -> tuple[Triples, list[str] | None]:
    """The entries, and the names of their states unless those are whole numbers."""
    *ends, value = layout.columns

    def read_as(text_columns: int) -> tuple[Cells, NDArray[Any]]:
        start, limit = int(top.offsets[layout.first_row]), request.max_memory
        cells = split(top.data, top.dialect, start, text_columns=text_columns, max_memory=limit)
        cells = framing.without_footers(cells)
        last = cells.parsed(len(cells) - 1)
        if len(cells) > 1 and framing.is_total(last[0]) and ("" in last[1:3] or len(last) < 3):
            cells = cells[:-1]
        width = max(framing.usual_width(cells), max(layout.columns) + 1)
        # A decimal comma among commas would otherwise lose its decimals unseen.
        ragged = width > value + 1 and value == max(layout.columns)
        grid = cells.grid(value + 1 if ragged else width, "two states and a value", more=ragged)
        return cells, grid

    if not framing.count_words(top.parsed(layout.first_row)[ends[0] : ends[0] + 1]):
        cells, grid = read_as(0)
        states = grid[:, ends]
        if ((states >= 0) & (states < 2**31 - 2) & (states == np.floor(states))).all():
            rows, columns = np.ascontiguousarray(states.T, np.int32)
            return Triples(rows, columns, cells.numbers(grid[:, value])), None
    cells, grid = read_as(sum(1 << k for k in ends))
    used, states = _in_order_of_appearance(word_numbers(grid[:, ends]), len(cells.spans))
    names = cells.words(used)
    if "" in names:
        row = int((states == names.index("")).any(axis=1).argmax())
        raise cells.error(row, "A state has no name.")
    rows, columns = np.ascontiguousarray(states.T)
    return Triples(rows, columns, cells.numbers(grid[:, value])), names


def _in_order_of_appearance(words: States, count: int) -> tuple[NDArray[Any], States]:
    """The words in use, which are numbered as they were met, and each one's place among them."""
    present = np.zeros(count, bool)
    present[words] = True
    return np.flatnonzero(present), (np.cumsum(present, dtype=np.int32) - 1)[words]


def _numbered(entries: Triples) -> Content:
    """States that count from 0 or 1 keep their numbers. With gaps, the numbers are names."""
    extent = entries.extent()
    if extent <= 2 * len(entries.values) + 1:
        present = np.zeros(extent, bool)
        present[entries.rows] = True
        if not present[1:].all() or not present[0]:
            present[entries.columns] = True
        if present[1:].all():
            first = int(not present[0])
            if first:
                entries = Triples(entries.rows - 1, entries.columns - 1, entries.values)
            return Content(entries.matrix((extent - first,) * 2), first_state=first)
    used, places = np.unique(np.stack(entries[:2]), return_inverse=True)
    rows, columns = places.reshape(2, -1).astype(np.int32)
    return Content(
        Triples(rows, columns, entries.values).matrix((len(used),) * 2),
        names=[str(number) for number in used.tolist()],
        notes=(f"The numbers of the states have gaps; the {len(used)} that occur are in order.",),
    )


def _named(entries: Triples, names: list[str]) -> Content:
    """`Up` and `up` are one state if either is only left or only entered, and else two."""
    warnings: tuple[str, ...] = ()
    if len(set(map(str.casefold, names))) < len(names):
        spellings = defaultdict(list)
        for state, name in enumerate(names):
            spellings[name.casefold()].append(state)
        both = np.isin(np.arange(len(names)), np.intersect1d(entries.rows, entries.columns))
        same: dict[str, int] = {}
        merged = np.array([same.setdefault(name, state) for state, name in enumerate(names)])
        for word, group in spellings.items():
            typed = list(dict.fromkeys(names[state] for state in group))
            if len(typed) > 1:
                plain = all(
                    name.islower() or name.isupper() or name[1:].islower() for name in typed
                )
                one = plain and len(set(filter(str.isalpha, word))) > 1 and not both[group].all()
                merged[group] = group[0] if one else merged[group]
                verdict = "one state" if one else "different states"
                warnings += (f"{' and '.join(map(shown, typed))} were taken for {verdict}.",)
        used, states = np.unique(merged, return_inverse=True)
        rows, columns = (states.astype(np.int32)[ends] for ends in entries[:2])
        entries = Triples(rows, columns, entries.values)
        names = [names[state] for state in used]
    return Content(entries.matrix((len(names),) * 2), names=names, warnings=warnings[:5])


def _kind(matrix: Any, meaning: str) -> Literal["ctmc", "dtmc", "rates"] | None:
    """None leaves it to the sums, which refuse weights and counts."""
    if meaning in ("dtmc", "weights"):
        return "dtmc" if meaning == "dtmc" else None
    loops = matrix.data[matrix.row == matrix.col]
    if (loops < 0).any() or (len(loops) and matrix.data.min() < 0):
        return None
    if meaning == "rates":
        return "rates"
    stochastic = loops.any() or Triples(matrix.row, matrix.col, matrix.data).sum_to_one()
    return "dtmc" if stochastic else "rates"
