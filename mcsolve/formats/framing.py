"""What surrounds the data in a table that people made: titles, headers, totals and footnotes."""

import re
import unicodedata

import numpy as np

from mcsolve.formats.cells import Cells

Row = list[float | str]

_TOTAL = re.compile(r"(grand |row |column )?(totals?|sums?):?")
_MOST_FOOTERS = 10


def keyword(cell: float | str) -> str:
    """A header's cell in lower case, with single spaces for punctuation and without its unit."""
    text = unicodedata.normalize("NFKC", str(cell)).casefold()
    return " ".join(re.sub(r"[(\[].*|[_.:#%-]", " ", text).split())


def is_total(cell: float | str) -> bool:
    return _TOTAL.fullmatch(keyword(cell)) is not None


def count_numbers(row: Row) -> int:
    return sum(isinstance(cell, float) for cell in row)


def count_words(row: Row) -> int:
    return sum(isinstance(cell, str) and cell not in ("", "-") for cell in row)


def usual_width(cells: Cells) -> int:
    """The commonest number of cells among the later rows; of two, the larger."""
    counts = np.bincount(cells.widths[len(cells) // 3 :])
    return len(counts) - 1 - int(counts[::-1].argmax())


def without_footers(cells: Cells) -> Cells:
    """Without the sentences below the data. A row that was cut short is no sentence."""
    for _ in range(min(_MOST_FOOTERS, len(cells) - 1)):
        row = [cell for cell in cells.parsed(len(cells) - 1) if cell != ""]
        if cells.dialect.separator:
            sentence = len(row) == 1 and str(row[0]).count(" ") > 1
        else:
            sentence = count_words(row) > 3
        if not sentence and not (row and str(row[0]).partition(" ")[0].endswith(":")):
            break
        cells = cells[:-1]
    return cells
