"""Keep a live board running until a signal comes, and take its controls from standard input."""

import os
import select
import signal
import time
from collections.abc import Iterator
from contextlib import contextmanager
from threading import Event

from host_tools.runtime.live.board import LiveBoard
from host_tools.runtime.live.controls import Controls

_STANDARD_INPUT = 0
_READ_GAP_S = 0.05
_LONGEST_LINE_BYTES = 200


def serve(board: LiveBoard, controls: Controls, stopped: Event) -> None:
    """The end of the input stops nothing: a script may start the board without any."""
    unended, read_at_s = b"", 0.0
    while not stopped.is_set():
        board.step()
        if time.monotonic() - read_at_s < _READ_GAP_S:
            continue
        read_at_s = time.monotonic()
        *lines, unended = (unended + (b"" if controls.is_busy else _typed())).split(b"\n")
        unended = unended[:_LONGEST_LINE_BYTES]
        controls.step([line.decode(errors="replace").lstrip("\ufeff") for line in lines])


def _typed() -> bytes:
    try:
        if not select.select([_STANDARD_INPUT], [], [], 0)[0]:
            return b""
        return os.read(_STANDARD_INPUT, 4096) or b"\n"  # The last line may lack its end.
    except OSError:
        return b""  # It is closed, or this is a background job.


@contextmanager
def signals() -> Iterator[Event]:
    """Set by Ctrl-C, `kill` or the terminal's closing, none of which then ends the program."""
    stopped = Event()
    stops = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)
    before = {number: signal.getsignal(number) for number in (*stops, signal.SIGTTIN)}
    for number in stops:
        if not (number == signal.SIGHUP and before[number] == signal.SIG_IGN):  # as under nohup
            signal.signal(number, lambda *_: stopped.set())
    # A background job that reads its terminal would be suspended.
    signal.signal(signal.SIGTTIN, signal.SIG_IGN)
    try:
        yield stopped
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
