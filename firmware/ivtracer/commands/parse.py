"""Read a command, and decide whether it may be carried out."""

from ivtracer.checks import jsontext
from ivtracer.compat import const
from ivtracer.link.messages import printable
from ivtracer.link.uart import MAX_LINE_BYTES

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ivtracer.commands.types import Command

_ID_LENGTH = const(64)
_BARE_NAME_BYTES = const(32)

# name: (needs the right to write, {argument: type}). None: it checks its own arguments.
COMMANDS: "dict[str, tuple[bool, dict[str, type] | None]]" = {
    "sweep": (False, {}),
    "selftest": (False, {}),
    "status": (False, {}),
    "raw": (False, {"on": bool}),
    "history": (False, {}),
    "get_config": (False, {}),
    "backup": (False, {}),
    "set_config": (True, {"config": dict}),
    "set_time": (True, {"time": int}),
    "restore": (True, {"backup": dict}),
    "relearn": (True, {}),
    "restart": (True, {}),
    "calibrate": (True, None),
}
_TYPE_NAMES = {bool: "true or false", dict: "a JSON object", int: "a whole number"}


def parse(text: bytes, rights: str | None) -> "Command":
    """`rights` is the value of `commands.mqtt` for a command that came that way, or None."""
    command: Command = {
        "name": None,
        "id": None,
        "arguments": {},
        "remote": rights is not None,
        "error": None,
    }
    try:
        _read(text, command)
    except ValueError as error:
        command["error"] = printable(error)
    name = command["name"]
    if rights == "none":
        command["error"] = "commands over MQTT are off: see commands.mqtt"
    elif rights == "read" and name and COMMANDS[name][0]:
        command["error"] = f'{name} over MQTT needs commands.mqtt set to "write"'
    return command


def _read(text: bytes, command: "Command") -> None:
    text = text.strip() if len(text) <= MAX_LINE_BYTES else text
    if len(text) <= _BARE_NAME_BYTES and all(97 <= byte <= 122 or byte == 95 for byte in text):
        given = {"command": text.decode()}
    else:
        given = jsontext.loads(text, MAX_LINE_BYTES)
    if not isinstance(given, dict):
        raise ValueError("a command is a JSON object or a bare name")
    name, tag = given.pop("command", None), given.pop("id", None)
    if not _is_id(tag):
        raise ValueError("id must be a whole number, or at most 64 printable ASCII characters")
    command["id"] = tag
    if not isinstance(name, str) or name not in COMMANDS:
        raise ValueError("command must be one of " + ", ".join(sorted(COMMANDS)))
    command["name"], command["arguments"] = name, given
    wanted = COMMANDS[name][1]
    if wanted is None:
        return
    for key in given:
        if key not in wanted:
            raise ValueError(f"{name} takes no argument {key[:40]}")
    for key, kind in wanted.items():
        if type(given.get(key)) is not kind:
            raise ValueError(f"{name} needs {key}: {_TYPE_NAMES[kind]}")


def _is_id(tag: object) -> bool:
    if isinstance(tag, str):
        return tag == printable(tag, _ID_LENGTH)
    return tag is None or (type(tag) is int and abs(tag) < 1 << 53)
