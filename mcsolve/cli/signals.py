"""Ending promptly on Ctrl-C or SIGTERM, also inside a library call that can't be interrupted."""

import os
import signal
import sys
import threading
import time
from types import FrameType
from typing import NoReturn

from mcsolve.cli import console

_GRACE = 1.5  # seconds for the program to unwind by itself, which removes its temporary files
_SHOW_CURSOR = b"\x1b[?25h\n"


def end_promptly() -> None:
    """From now on either signal unwinds the program, and ends it if that takes too long."""
    signal.signal(signal.SIGTERM, _unwind)
    if os.name == "posix":
        reader, writer = os.pipe()
        os.set_blocking(writer, False)
        signal.set_wakeup_fd(writer, warn_on_full_buffer=False)
        threading.Thread(target=_watch, args=(reader,), daemon=True).start()


def _unwind(number: int, _frame: FrameType | None) -> NoReturn:
    sys.exit(128 + number)


def _watch(reader: int) -> NoReturn:
    while (number := os.read(reader, 1)[0]) not in (signal.SIGINT, signal.SIGTERM):
        continue
    time.sleep(_GRACE)
    if console.is_terminal(sys.stderr):
        os.write(sys.stderr.fileno(), _SHOW_CURSOR)
    os._exit(128 + number)
