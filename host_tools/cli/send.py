"""`ivtracer send`: one command to a running board."""

import json
import os
import sys
import time
from datetime import UTC, datetime
from pathlib import Path
from typing import Annotated, Any, cast

import typer

from host_tools import outputs
from host_tools.cli import options
from host_tools.cli.options import JsonOption, MqttOption, check_range, read_config_text
from host_tools.errors import UserError
from host_tools.report.notices import Notices
from host_tools.report.sketch import sketch
from ivtracer.acquire.fault import ADVICE
from ivtracer.checks import jsontext
from ivtracer.commands.parse import COMMANDS
from ivtracer.link.messages import printable
from ivtracer.link.uart import MAX_LINE_BYTES

_SWITCH = {"on": True, "true": True, "off": False, "false": False}
_FIGURES = {
    "isc_a": "Isc {:.3g} A",
    "voc_v": "Voc {:.3g} V",
    "pmp_w": "Pmp {:.4g} W",
    "fill_factor": "fill factor {:.3f}",
}


def send(
    command: Annotated[
        str, typer.Argument(metavar="COMMAND", help="A name from above, or a JSON object.")
    ],
    values: Annotated[list[str] | None, typer.Argument(metavar="[VALUE]...")] = None,
    mqtt: MqttOption = None,
    serial: options.SerialOption = None,
    device: options.DeviceOption = None,
    prefix: options.PrefixOption = "ivtracer",
    baud: options.BaudOption = 115200,
    timeout: options.TimeoutOption = 20,
    out: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Save the reply's data in a new file.")
    ] = None,
    wait: Annotated[
        bool, options.option("--wait", None, "Before a sweep, wait until the load has rested.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Send a command to a running board, and print its reply.

    sweep, status, history, get_config, backup, relearn, restart, raw on|off,
    set_time [TIME], set_config FILE|KEY=VALUE..., restore FILE.

    A sweep is drawn; --json gives all its figures.
    """
    from host_tools.remote import board as remote

    check_range("--timeout", timeout, 0.1, 3600)
    check_range("--baud", baud, 300, 4_000_000)
    outputs.check((outputs.REPLY, out))
    name, arguments = _request(command, values or [])
    with remote.connect(mqtt, serial, device, prefix=prefix, baud=baud, timeout_s=timeout) as board:
        if name == "set_time" and not arguments:
            arguments["time"] = round(time.time())
        if wait and name == "sweep":
            reply = board.request_when_rested(Notices().note, name, **arguments)
        else:
            reply = board.request(name, **arguments)
    if as_json:
        print(json.dumps(reply))
    if not reply.get("ok"):
        raise UserError(f"the board refused {name}: {_explained(reply.get('error'), board.faults)}")
    text = json.dumps(reply.get("data"), indent=2, sort_keys=True)
    if out:
        try:
            outputs.write(outputs.REPLY, out, text + "\n")
        except UserError:
            if not as_json:
                print(text)  # The board may not give this reply again.
            raise
    elif not as_json:
        data = reply.get("data")
        if name == "sweep" and isinstance(data, dict):
            _show_sweep(data)
        else:
            print(text)


def _explained(error: object, faults: list[dict[str, object]]) -> str:
    """A sweep's error ends in a fault's code. Only the fault's own message has the detail."""
    text = printable(error)
    code = text.rpartition(" ")[2]
    fault = next((each for each in reversed(faults) if each.get("code") == code), {})
    if detail := fault.get("detail"):
        text += f" ({printable(detail)})"
    advice = fault.get("advice") or ADVICE.get(code)
    if code == "cooling_down":
        advice = "The load must rest after a sweep or a restart. With --wait, send waits for that."
    return f"{text}. {printable(advice, 300)}" if advice else text


def _show_sweep(data: dict[str, object]) -> None:
    """Standard output stays JSON for a program. The curve and its figures are for a person."""
    is_terminal = sys.stdout.isatty()
    if not is_terminal:
        print(json.dumps(data, indent=2, sort_keys=True), flush=True)
    v, i = _numbers(data.get("v")), _numbers(data.get("i"))
    # In too little light a board reads Isc and Voc, and stops.
    ends_only = 0 < len(v) <= 2
    lines = [*([] if ends_only else sketch(v, i)), *_in_words(data, ends_only)]
    print("\n".join(lines), file=sys.stdout if is_terminal else sys.stderr)


def _numbers(values: object) -> list[float]:
    sound = isinstance(values, list) and all(isinstance(x, int | float) for x in values)
    return cast(list[float], values) if sound else []


def _in_words(data: dict[str, object], ends_only: bool) -> list[str]:
    from host_tools.report import verdict

    curve = data.get("curve")
    found = {**(curve if isinstance(curve, dict) else {}), **data}
    known = {key: value for key, value in found.items() if isinstance(value, int | float)}
    shown = ("isc_a", "voc_v") if ends_only else _FIGURES
    lines = [", ".join(_FIGURES[key].format(known[key]) for key in shown if key in known)]
    if "rs_ohm" in known:
        lines.append(f"Rs {verdict.ohms(known['rs_ohm'], known.get('rs_sigma_ohm'))}")
    else:
        reason = printable(data.get("reason"), 40)
        meaning, advice = verdict.REASONS.get(reason, ("no Rs", ""))
        lines.append(f"Refused as {reason}: {meaning}. {advice}")
        if "rs_slope_ohm" in known:
            lines.append(f"Rs from the slope near Voc {verdict.ohms(known['rs_slope_ohm'])}")
    return [line for line in lines if line]


def _request(command: str, values: list[str]) -> tuple[str, dict[str, object]]:
    if command.lstrip().startswith("{") and not values:
        given = _loads(command, "the command")
        return _known(str(given.pop("command", ""))), given
    name = _known(command)
    if name == "raw":
        if len(values) != 1 or values[0].lower() not in _SWITCH:
            raise UserError("raw needs on or off")
        return name, {"on": _SWITCH[values[0].lower()]}
    if name == "set_time":
        return name, {} if values in ([], ["now"]) else {"time": _unix_time(" ".join(values))}
    if name == "set_config":
        return name, {"config": _changes(values)}
    if name == "restore":
        if len(values) != 1:
            raise UserError("restore needs one FILE, as `send backup --out FILE` wrote it")
        return name, {"backup": _backup(Path(values[0]))}
    if name == "calibrate":
        raise UserError("use `ivtracer calibrate`, or give this command as a JSON object")
    if values:
        raise UserError(f"{name} takes no value")
    return name, {}


def _known(command: str) -> str:
    name = command.replace("-", "_")
    if name not in COMMANDS:
        raise UserError(f"{printable(command, 40)!r} is not one of {', '.join(sorted(COMMANDS))}")
    return name


def _loads(text: str, source: object) -> dict[str, Any]:
    try:
        value = jsontext.loads(text.encode(errors="replace"), 4 * MAX_LINE_BYTES)
    except ValueError as error:
        raise UserError(f"{source}: {error}") from None
    if not isinstance(value, dict):
        raise UserError(f"{source}: not a JSON object")
    return value


def _read(path: Path) -> dict[str, Any]:
    """A file's object, less the wrapping of a reply that was saved whole."""
    given = _loads(read_config_text(path), path)
    data = given.get("data")
    return data if given.get("type") == "reply" and isinstance(data, dict) else given


def _unix_time(text: str) -> int:
    try:
        if text.isdecimal():
            return int(text)
        moment = datetime.fromisoformat(text)
    except ValueError:
        raise UserError("set_time takes Unix seconds or a time like 2027-03-01T12:00Z") from None
    return int(moment.replace(tzinfo=moment.tzinfo or UTC).timestamp())


def _changes(values: list[str]) -> dict[str, Any]:
    from ivtracer.config import SECTIONS

    inline = bool(values) and values[0].lstrip().startswith("{")
    if len(values) == 1 and (inline or "=" not in values[0] or os.path.isfile(values[0])):
        given = _loads(values[0], "the value") if inline else _read(Path(values[0]))
        return given["config"] if isinstance(given.get("config"), dict) else given
    if not values or not all("=" in value for value in values):
        raise UserError("set_config needs a FILE, or pairs like schedule.interval_s=600")
    changes: dict[str, Any] = {}
    for pair in values:
        path, _, text = pair.partition("=")
        section, _, key = path.rpartition(".")
        if path != "device" and key not in SECTIONS.get(section, {}):
            raise UserError(f"{printable(path, 40)} is not a key of the configuration")
        value: Any = None if text == "null" else text
        # A password of digits is still text.
        if section and SECTIONS[section][key][0] is not str:
            try:
                value = jsontext.loads(text.encode(), 100)
            except ValueError:
                value = text
        (changes.setdefault(section, {}) if section else changes)[key] = value
    return changes


def _backup(path: Path) -> dict[str, object]:
    given = _read(path)
    backup = given.get("backup") or given.get("previous") or given
    if not isinstance(backup, dict) or "format" not in backup:
        raise UserError(f"{path} holds no backup")
    return backup
