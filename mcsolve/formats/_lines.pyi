from mcsolve.arrays import Floats, States

def with_line_feeds(data: bytes) -> bytes:
    """`data` with a line feed for each CR LF and each lone CR."""

def count_line_feeds(data: bytes, start: int, stop: int) -> int: ...
def read_triples(
    data: bytes,
    start: int,
    stop: int,
    table: bytes,
    separated: bool,
    point: int,
    actions: bool,
    first: int,
    height: int,
    width: int,
    rows: States,
    columns: States,
    values: Floats,
) -> int:
    """Read whole lines of `row column value`, and return how many, or -1 if one is not plain.

    Rows and columns count from `first` in the text and from 0 in the arrays. With `actions`, a
    word may end a line.
    """
