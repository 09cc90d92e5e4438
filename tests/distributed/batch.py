"""Runs many command lines in one MPI job, since starting one takes longer than a small solve.

`batch.py GATHERED_STATES` reads commands.json. Each rank writes its outcomes to RANK.json.
"""

import contextlib
import io
import json
import sys
from pathlib import Path

from mcsolve.cli.app import run
from mcsolve.distributed import launch

launch.start("")
from mcsolve.distributed import layout  # noqa: E402

layout.GATHERED_STATES = int(sys.argv[1])
results = []
for arguments in json.loads(Path("commands.json").read_text()):
    with contextlib.redirect_stderr(io.StringIO()) as messages:
        results.append((run(arguments), messages.getvalue()))
Path(f"{launch.launched_rank()}.json").write_text(json.dumps(results))
