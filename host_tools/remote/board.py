"""Send commands to a running board, over MQTT or a serial port, and wait for each reply."""

import json
import re
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from typing import Protocol, TypedDict, cast

from host_tools.errors import UserError
from host_tools.remote.mqtt_channel import MqttChannel
from host_tools.remote.port import BAUD, SerialPort, parse_message
from host_tools.remote.relay import through_monitor
from ivtracer.link.messages import printable
from ivtracer.link.uart import MAX_LINE_BYTES

TIMEOUT_S = 20.0
# As often as a board takes commands over MQTT without end.
_ASK_AGAIN_S = 10.0
_LONGEST_REST_S = 600


class Reply(TypedDict, total=False):
    """A `reply` message. It comes from outside, so any key may be missing."""

    type: str
    schema: int
    device: str
    seq: int
    time: int | None
    state_id: str
    command: str | None
    id: str | int | None
    ok: bool
    error: str | None
    data: object


class _Channel(Protocol):
    def send(self, line: bytes) -> None: ...
    def receive(self) -> bytes: ...
    def close(self) -> None: ...


def check_device(option: str, name: str) -> None:
    if not re.fullmatch(r"[A-Za-z0-9_-]{1,32}", name):
        raise UserError(f"{option} must be 1 to 32 letters, digits, - or _")


def command_line(command: str, /, **arguments: object) -> bytes:
    """A command as a board reads it."""
    text = json.dumps({"command": command, **arguments}, separators=(",", ":"), ensure_ascii=False)
    line = text.encode(errors="replace")
    if len(line) > MAX_LINE_BYTES:
        raise UserError(f"a command has at most {MAX_LINE_BYTES} bytes, not {len(line)}")
    return line


class Remote:
    def __init__(self, channel: _Channel, who: str, timeout_s: float) -> None:
        self._channel = channel
        self._who = who
        self._timeout_s = timeout_s
        self.faults: list[dict[str, object]] = []  # those heard while waiting for a reply

    def request(self, command: str, /, **arguments: object) -> Reply:
        """The board's whole `reply` message, refused or not. UserError if none comes."""
        tag = arguments.pop("id", None) or secrets.token_hex(6)
        self._channel.send(command_line(command, id=tag, **arguments))
        deadline = time.monotonic() + self._timeout_s
        while time.monotonic() < deadline:
            message = parse_message(self._channel.receive())
            if message.get("type") == "reply" and message.get("id") == tag:
                return cast(Reply, message)
            if message.get("type") == "fault":
                self.faults.append(message)
        raise UserError(
            f"no reply from {self._who} in {self._timeout_s:g} s; "
            "the command may still have been carried out"
        )

    def request_when_rested(
        self, say: Callable[[str], object], command: str, /, **arguments: object
    ) -> Reply:
        """For a command that switches the load. A scheduled sweep may take its turn meanwhile."""
        deadline, told_s = time.monotonic() + _LONGEST_REST_S, 0.0
        while True:
            rest_s = self._rest_s()
            is_late = time.monotonic() > deadline
            if not rest_s or is_late:
                reply = self.request(command, **arguments)
                if is_late or "cooling_down" not in str(reply.get("error")):
                    return reply
            if rest_s is None and not told_s:
                say("The load must rest first.")
            elif rest_s and rest_s > told_s:
                say(f"The load must rest for {rest_s:.0f} s first.")
            told_s = _ASK_AGAIN_S if rest_s is None else rest_s
            time.sleep(min(told_s, _ASK_AGAIN_S))

    def _rest_s(self) -> float | None:
        """None if the board does not say, as over MQTT without the right to write."""
        data = self.request("calibrate", step="show").get("data")
        wait_ms = data.get("wait_ms") if isinstance(data, dict) else None
        return max(wait_ms, 0) / 1000 if isinstance(wait_ms, int) else None


@contextmanager
def connect(
    mqtt: str | None = None,
    serial: str | None = None,
    device: str | None = None,
    *,
    prefix: str = "ivtracer",
    baud: int = BAUD,
    timeout_s: float = TIMEOUT_S,
) -> Iterator[Remote]:
    """Without `device`, the broker must know of exactly one board."""
    if (mqtt is None) == (serial is None):
        raise UserError("give either --mqtt URL or --serial PORT")
    if device is not None:
        check_device("--device", device)
    if serial is not None:
        port: _Channel = through_monitor(serial) or SerialPort(serial, baud)
        with closing(port):
            remote = Remote(port, f"a board on {serial}", timeout_s)
            found = remote.request("status").get("device") if device else None
            if found != device:
                raise UserError(f"the board on {serial} is {printable(found, 40)}, not {device}")
            yield remote
    elif mqtt is not None:
        with closing(MqttChannel(mqtt, prefix, device)) as channel:
            yield Remote(channel, channel.find_board(timeout_s), timeout_s)
