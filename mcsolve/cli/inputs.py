"""From the MODEL argument and its options to a chain."""

from __future__ import annotations

import io
import re
import sys
from typing import TYPE_CHECKING

from mcsolve.cli import console, options
from mcsolve.errors import OptionError

if TYPE_CHECKING:
    from mcsolve.chain import Chain

_TOML_TABLE = re.compile(rb"^[ \t]*\[\[?[a-z][\w.-]*\]\]?\s*?(#.*)?$", re.MULTILINE)


def load_chain(
    model: str,
    *,
    kind: str | None = None,
    orientation: str | None = None,
    dataset: str | None = None,
    normalize: bool = False,
    assignments: list[str] | None = None,
    max_memory: int | None = None,
) -> Chain:
    """Read a matrix or build a model, and tell the user how it was understood.

    `assignments` are the values of `--set`, and `max_memory` is in bytes.
    """
    from mcsolve.cli.progress import Progress
    from mcsolve.formats.source import display_name

    parameters = options.parameters(assignments)
    name = display_name(model)
    if _is_toml(model):
        if kind or orientation or dataset or normalize:
            raise OptionError(
                f"--kind, --orientation, --dataset and --normalize are for matrices, and {name} "
                "is a model."
            )
        from mcsolve.models import read_model

        with Progress(f"building {name}"):
            chain = read_model(model, parameters, max_memory)
    else:
        if parameters:
            raise OptionError(f"--set is for .toml models, and {name} is a matrix.")
        from mcsolve.formats import read

        with Progress(f"reading {name}"):
            chain = read(
                model,
                kind=kind,
                orientation=orientation,
                dataset=dataset,
                normalize=normalize,
                max_memory=max_memory,
            )
    for warning in chain.warnings:
        console.warn(warning)
    for note in chain.notes:
        console.note(note)
    return chain


def _is_toml(model: str) -> bool:
    """By the extension; standard input has none, and is judged by its first block."""
    if model != "-":
        return model.lower().endswith(".toml")
    stream = getattr(sys.stdin, "buffer", None)
    return isinstance(stream, io.BufferedReader) and bool(_TOML_TABLE.search(stream.peek()))
