"""`ivtracer calibrate`: guide the user through calibrating a running board."""

import json
import sys
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from host_tools.cli import options
from host_tools.cli.options import JsonOption, MqttOption, check_range, option
from host_tools.errors import UserError
from ivtracer.acquire.calibration import SPEC
from ivtracer.link.messages import printable

if TYPE_CHECKING:
    from host_tools.remote.board import Remote, Reply

_LEAD_RANGE_OHM = SPEC["lead_ohm"][2:]
# Firmware 0.1.0 does not tell its limits.
_FIRST_LIMITS = {"max_v": 62.0, "max_a": 16.0, "drive_v": 14.0, "span_v": 10.0, "span_a": 2.0}


class _Channel(NamedTuple):
    key: str
    name: str
    wiring: str
    points: tuple[str, str]
    question: str
    highest: float


def _channels(limits: dict[str, float]) -> tuple[_Channel, _Channel]:
    """The steps, in round figures that suit the board's limits."""
    return (
        _Channel(
            "v",
            "voltage",
            "Connect the supply in the module's place, power and sense leads both, limited to\n"
            "0.1 A. Put a voltmeter where the sense leads end.",
            (
                f"Set about {limits['span_v']:.2g} V.",
                f"Set about the module's Voc, and under {0.97 * limits['max_v']:.0f} V.",
            ),
            "Volts on the meter",
            2 * limits["max_v"],
        ),
        _Channel(
            "i",
            "current",
            f"Set the supply to {1.3 * limits['drive_v']:.0f} V. For each point, short it through "
            "an ammeter, set its limit, and\nnote the reading. Then take the ammeter away: the "
            "board shorts the supply for 0.3 s.",
            (
                f"Limit the current to about {limits['span_a'] / 2:.2g} A.",
                f"Limit it to about the module's Isc, and under {0.94 * limits['max_a']:.2g} A.",
            ),
            "Amperes on the meter",
            2 * limits["max_a"],
        ),
    )


def calibrate(
    mqtt: MqttOption = None,
    serial: options.SerialOption = None,
    device: options.DeviceOption = None,
    show: Annotated[bool, option("--show", None, "Only print the stored calibration.")] = False,
    reset: Annotated[bool, option("--reset", None, "Go back to the nominal values.")] = False,
    lead_ohm: Annotated[
        float | None, option("--lead-ohm", "OHM", "Only set the resistance of the leads.")
    ] = None,
    prefix: options.PrefixOption = "ivtracer",
    baud: options.BaudOption = 115200,
    timeout: options.TimeoutOption = 20,
    as_json: JsonOption = False,
) -> None:
    """Calibrate a board's voltage, current and lead resistance, step by step.

    Needs a bench supply with a current limit, and a multimeter.
    """
    from host_tools.remote import board as remote

    if show + reset + (lead_ohm is not None) > 1:
        raise UserError("give only one of --show, --reset and --lead-ohm")
    check_range("--lead-ohm", lead_ohm, *_LEAD_RANGE_OHM)
    check_range("--timeout", timeout, 0.1, 3600)
    check_range("--baud", baud, 300, 4_000_000)
    with remote.connect(mqtt, serial, device, prefix=prefix, baud=baud, timeout_s=timeout) as board:
        # A damaged calibration cannot be shown, and must not stand in the way of a reset.
        reply = board.request("calibrate", step="show")
        before = None if reset and not reply.get("ok") else _part(reply, "calibration", dict)
        if reset:
            _say(f"It was: {json.dumps(before)}")
            _step(board, "reset")
        elif lead_ohm is not None:
            _step(board, "set", lead_ohm=lead_ohm)
        elif not show:
            _guide(board, _limits(reply))
        after = _step(board, "show")
    print(json.dumps(after, indent=None if as_json else 2, sort_keys=True))
    if after != before:
        _say("This moves Rs. If the board has learnt a baseline, run `ivtracer send relearn`.")


def _limits(reply: "Reply") -> dict[str, float]:
    data = reply.get("data")
    told = data.get("limits") if isinstance(data, dict) else None
    if isinstance(told, dict) and all(type(told.get(key)) in (int, float) for key in _FIRST_LIMITS):
        return told
    return _FIRST_LIMITS


def _guide(board: "Remote", limits: dict[str, float]) -> None:
    _say(
        "Disconnect the board from the module and any string first: there it floats at up to\n"
        "1500 V. Each part is stored as soon as it is done. Ctrl-C stops."
    )
    for channel in _channels(limits):
        while _agree(f"\nCalibrate the {channel.name}?"):
            _say(channel.wiring)
            points = [_point(board, channel, setting) for setting in channel.points]
            reply = board.request("calibrate", step="set", **{channel.key: points})
            if reply.get("ok"):
                _say("Stored.")
                break
            _say(f"Refused: {printable(reply.get('error'))}. Check the readings and the parts.")
    if _agree("\nIs there cable between the module and the ends of the sense leads?"):
        _say("Copper has 0.0172 Ω × metres (out and back) / mm².")
        _step(board, "set", lead_ohm=_number("Ohms", *_LEAD_RANGE_OHM))


def _point(board: "Remote", channel: _Channel, setting: str) -> list[float]:
    """What the board reads, and what the meter does."""
    _say(setting)
    while True:
        true = _number(channel.question, 0, channel.highest)
        if channel.key == "i":
            reply = board.request_when_rested(_say, "calibrate", step="read_i")
        else:
            reply = board.request("calibrate", step="read_v")
        if reply.get("ok"):
            reading = _part(reply, "reading", int | float)
            _say(f"The board reads {reading:.4f}.")
            return [reading, true]
        _say(f"No reading: {printable(reply.get('error'))}")


def _step(board: "Remote", step: str, **arguments: Any) -> Any:
    return _part(board.request("calibrate", step=step, **arguments), "calibration", dict)


def _part(reply: "Reply", key: str, kind: Any) -> Any:
    if not reply.get("ok"):
        raise UserError(f"the board refused: {printable(reply.get('error'))}")
    data = reply.get("data")
    if not (isinstance(data, dict) and isinstance(data.get(key), kind)):
        raise UserError(f"the board's reply has no {key}: is its firmware this version?")
    return data[key]


def _number(question: str, lowest: float, highest: float) -> float:
    while True:
        try:
            number = float(_ask(question + ":").replace(",", "."))
            if lowest <= number <= highest:
                return number
        except ValueError:
            pass
        _say(f"Type a number from {lowest} to {highest}, with no unit.")


def _agree(question: str) -> bool:
    while (answer := _ask(question + " [y/n]").lower()) not in ("y", "yes", "n", "no"):
        _say("Type y or n.")
    return answer.startswith("y")


def _ask(question: str) -> str:
    print(question, end=" ", file=sys.stderr, flush=True)
    line = sys.stdin.buffer.readline(200)
    if not line:
        _say("")
        raise UserError("no answer on standard input; the parts that were done are stored")
    return line.decode(errors="replace").strip()


def _say(text: str) -> None:
    print(text, file=sys.stderr)
