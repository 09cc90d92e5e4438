"""Figures as the cells of Markdown tables."""

import math
from collections.abc import Iterable, Sequence

MISSING = "-"


def table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """Short rows are filled with empty cells."""
    lines = [headings, ["---"] * len(headings), *rows]
    padded = ([*line, *[""] * (len(headings) - len(line))] for line in lines)
    return "\n".join("| " + " | ".join(c.replace("|", "/") for c in line) + " |" for line in padded)


def number(value: float) -> str:
    """Three digits of a time or a ratio."""
    return MISSING if math.isnan(value) else f"{value:.3g}"


def error(value: float) -> str:
    return f"{value:.0e}" if math.isfinite(value) else MISSING


def megabytes(size: float) -> str:
    return MISSING if math.isnan(size) else f"{size / 1e6:,.0f}"


def at_most(value: float, target: float) -> str:
    """A figure with its verdict."""
    return _judged(value, value <= target, f"at most {target:g}")


def at_least(value: float, target: float) -> str:
    return _judged(value, value >= target, f"at least {target:g}")


def _judged(value: float, met: bool, target: str) -> str:
    if math.isnan(value):
        return "not measured"
    return f"{number(value)} ({target}: {'met' if met else '**missed**'})"
