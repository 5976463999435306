"""MicroPython's end of the pipe to the host. It speaks only in turn, and waits for answers.

Up: a line of MARK, a letter and text. Anything else is an interpreter's own words.
Down: eight hex digits of length, and that many bytes.
"""

import json
import sys

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

MARK = "\x01"
UART, NEXT, SWEEP, CALL, DONE = "U", "N", "S", "C", "D"
# Only from a live board: the firmware is between steps; it has called machine.reset.
IDLE, RESET = "I", "R"

_down: "Any" = sys.stdin.buffer
_up: "Any" = None


def use_descriptors(down: int, up: int) -> None:
    """Leave the standard streams to the firmware."""
    global _down, _up
    _down, _up = open(down, "rb"), open(up, "wb", 0)  # noqa: SIM115


def send(kind: str, value: "Any" = None) -> None:
    line = MARK + kind + json.dumps(value) + "\n"
    if _up is None:
        sys.stdout.write(line)
        return
    try:
        _up.write(line.encode())
    except OSError:
        raise SystemExit  # The host has gone. Unlike an error, this is not noted as a crash.


def receive() -> bytes:
    """Raises SystemExit when the host has gone."""
    length = _down.read(8)
    if len(length) < 8:
        raise SystemExit
    return _down.read(int(length, 16))
