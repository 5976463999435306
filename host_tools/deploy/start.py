"""See that the firmware comes up on a board that has just been restarted."""

import json
import time
from contextlib import closing
from typing import Any

from host_tools.deploy import board
from host_tools.deploy.repl import Repl
from host_tools.errors import UserError
from host_tools.remote.port import SerialPort, parse_message
from ivtracer.link.messages import printable

_ASK_EVERY_S = 5
_START_S = 15


def confirm(port: str, timeout_s: float) -> tuple[dict[str, Any], list[dict[str, Any]]]:
    """The firmware's first `status`, and the faults before it."""
    deadline = time.monotonic() + timeout_s
    faults: list[dict[str, Any]] = []
    noise: list[str] = []
    while time.monotonic() < deadline and not _crashed(noise):
        try:
            with SerialPort(port) as channel:
                status = _listen(channel, deadline, faults, noise)
        except UserError:
            time.sleep(0.2)  # USB comes and goes with the reset.
            continue
        if status:
            return status, faults
    said = printable(" ".join(noise[-4:])) or "nothing"
    raise UserError(f"the files are on the board, but the firmware did not start. It said: {said}")


def confirm_silent(port: str, timeout_s: float) -> None:
    """With its console off, the firmware is interrupted once, to read its note of the run."""
    time.sleep(_START_S)
    with closing(Repl(port, timeout_s, was_there=True)) as repl:
        note = json.loads(board.survey(repl)["texts"].get(board.LAST_RUN, "null"))
        board.restart(repl)
    if not note or note[1:] != [0, None]:  # how it ended, its crashes, the last crash
        raise UserError(f"the firmware did not start. Its note of the run: {printable(note)}")


def _listen(
    channel: SerialPort, deadline: float, faults: list[dict[str, Any]], noise: list[str]
) -> dict[str, Any] | None:
    asked = time.monotonic()
    while (now := time.monotonic()) < deadline:
        if now - asked > _ASK_EVERY_S:
            # What it said before the port was open again is gone.
            channel.send(b"status")
            asked = now
        line = channel.receive()
        message = parse_message(line)
        if message.get("type") == "status":
            return message
        if message.get("type") == "fault":
            if message.get("code") in ("crash", "watchdog"):
                noise.append(f"ivtracer: crash {message.get('detail')}")
            faults.append(message)
        elif line.strip() and not message:
            noise.append(line.decode(errors="replace").strip())
        if _crashed(noise):
            break
    return None


def _crashed(noise: list[str]) -> bool:
    return bool(noise) and ("ivtracer: crash" in noise[-1] or "Error: " in noise[-1])
