"""board.json: all that the firmware knows of its circuit. The board and `deploy` share this check.

docs/board-file.md says what each key means. A key that is left out has the value that suits the
junction-box board, and a part that is left out is not fitted.
"""

from ivtracer.checks import jsontext
from ivtracer.checks.spec import ConfigError, resolve
from ivtracer.compat import const
from ivtracer.drivers.pins import BANKS, INPUTS, OUTPUTS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ivtracer.checks.spec import Settings, Spec
    from ivtracer.config.board_types import Board, UartWiring

FORMAT = 1
MAX_BYTES = const(8192)

_RANGES_MV = (256, 512, 1024, 2048, 4096, 6144)
# As a default, this fails every rule: the key must be given.
_NEEDED = ()
_GPIO = (int, _NEEDED, 0, 63)

_TOP: "Spec" = {
    "format": (int, _NEEDED, FORMAT, FORMAT),
    "name": (str, "custom", 64),
    "title": (str, "custom board", 128),
    "port": (str, None, 16),
    "wifi": (bool, False),
    "onewire_gpio": (int, None, 0, 63),
    "leak_ohm": (float, 1e9, 100, 1e12),
}
_PIN: "Spec" = {"gpio": _GPIO, "active": ((0, 1), _NEEDED)}
_CHANNEL: "Spec" = {
    "mux": (int, _NEEDED, 0, 7),
    "scale": (float, _NEEDED, 0.001, 10000),
    "source_ohm": (float, 0, 0, 1e6),
    "balanced": (bool, None),
}
_SECTIONS: "dict[str, Spec]" = {
    "i2c": {
        "id": (int, _NEEDED, 0, 3),
        "sda": _GPIO,
        "scl": _GPIO,
        "freq_hz": (int, 400000, 10000, 1000000),
    },
    "uart": {"id": (int, _NEEDED, 0, 4), "tx": _GPIO, "rx": _GPIO},
    "adc": {"address": (int, 72, 72, 75), "second_address": (int, None, 72, 75)},
    "dac": {"address": (int, 96, 96, 103), "volts_per_code": (float, _NEEDED, 0.0001, 1)},
    "voltage": _CHANNEL,
    "current": _CHANNEL,
    "limits": {
        "max_v": (float, _NEEDED, 0.1, 1000),
        "max_a": (float, _NEEDED, 0.001, 100),
        "min_v": (float, 7.0, 0, 1000),
        "min_a": (float, 0.2, 0.0001, 100),
        "reversed_v": (float, -3.0, -1000, 0),
        "dark_v": (float, 0.5, 0, 1000),
        "absent_v": (float, 1.5, 0, 1000),
        "switch_v": (float, 0, 0, 1000),
        "idle_a": (float, 0.03, 0.000001, 100),
        "off_string_ms": (int, 500, 100, 5000),
    },
    "settle_us": {
        "isolate": (int, 3000, 0, 100000),
        "short": (int, 1500, 0, 100000),
        "step": (int, 600, 0, 30000),
        "jump": (int, 2000, 0, 30000),
        "rejoin": (int, 5000, 0, 100000),
        "probe": (int, 2000, 0, 100000),
    },
    "capacitor": {
        "bleed_tau_s": (float, _NEEDED, 0.01, 1000),
        "shortest_ms": (int, 60, 10, 5000),
        "wanted_ms": (int, 240, 10, 5000),
        "longest_ms": (int, 330, 10, 5000),
    },
    "energy": {
        "budget_j": (float, _NEEDED, 0.001, 100000),
        "cooling_w": (float, _NEEDED, 0.001, 100000),
        "min_interval_s": (float, 2, 0, 86400),
    },
    "calibration": {
        "drive_v": (float, 14, 0, 1000),
        "span_v": (float, 10, 0.01, 1000),
        "span_a": (float, 2, 0.0001, 100),
    },
}
_OPTIONAL_PARTS = ("uart", "dac", "capacitor")
_ALL_BY_DEFAULT = ("adc", "settle_us", "calibration")


def read(text: bytes) -> object:
    """The file's JSON, unchecked. Raises ValueError."""
    return jsontext.loads(text, MAX_BYTES)


def check(given: object) -> "Board":
    """Every key that the firmware uses, from `given` or by default. Other keys are ignored.

    Raises ConfigError, a ValueError that names the key.
    """
    if not isinstance(given, dict):
        raise ConfigError("a board file must be a JSON object")
    if given.get("format") != FORMAT:
        raise ConfigError(f"format must be {FORMAT}, the only one that this firmware knows")
    board = _known(_TOP, given, "")
    for name, spec in _SECTIONS.items():
        section = given.get(name, {} if name in _ALL_BY_DEFAULT else None)
        unfitted = section is None and name in _OPTIONAL_PARTS
        board[name] = None if unfitted else _known(spec, section, name)
    board["pins"] = _pins(given.get("pins"))
    for name in ("voltage", "current"):
        board[name]["ranges_v"] = _ranges(given[name].get("ranges_v"), name)
        if board[name]["balanced"] is None:
            # The junction-box board's inputs are. The starter rig has neither of these parts.
            board[name]["balanced"] = bool(board["dac"]) or "isolate" in board["pins"]
    if board["capacitor"]:
        board["capacitor"]["bank_f"] = _banks(given["capacitor"].get("bank_f"))
    _check_loads(board)
    _check_nothing_is_shared(board)
    _check_order(board["limits"], "limits", ("min_v", "max_v"))
    _check_order(board["limits"], "limits", ("min_a", "max_a"))
    _check_order(board["capacitor"], "capacitor", ("shortest_ms", "wanted_ms", "longest_ms"))
    return board  # type: ignore[return-value]


def usable_uart(given: object) -> "UartWiring | None":
    """The UART of a file that was refused, so that the board can still say why."""
    if not isinstance(given, dict):
        return None
    try:
        uart = _known(_SECTIONS["uart"], given.get("uart"), "uart")
    except ConfigError:
        return None
    pins = given.get("pins")
    for pin in pins.values() if isinstance(pins, dict) else ():
        if isinstance(pin, dict) and pin.get("gpio") in (uart["tx"], uart["rx"]):
            return None  # A UART idles high, which could turn a switch on.
    return uart  # type: ignore[return-value]


def _known(spec: "Spec", given: object, section: str) -> "Settings":
    if given is None:
        raise ConfigError(section + " is missing")
    if isinstance(given, dict):
        given = {key: value for key, value in given.items() if key in spec}
    return resolve(spec, given, section)


def _pins(given: object) -> "Settings":
    if not isinstance(given, dict):
        raise ConfigError("pins must be a JSON object")
    names = OUTPUTS + INPUTS
    pins = {}
    for name in names:
        if given.get(name) is not None:
            pins[name] = _known(_PIN, given[name], "pins." + name)
    for name in given:
        # A misspelt name would otherwise pass for a part that is not fitted.
        if name not in names and len(pins) < len(names):
            raise ConfigError(f"pins.{name[:40]} is not a known pin (known: {', '.join(names)})")
    return pins


def _ranges(given: object, channel: str) -> "list[float]":
    if isinstance(given, list) and given:
        numbers = [size for size in given if type(size) is float and 0 < size < 7]
        if len([size for size in numbers if round(1000 * size) in _RANGES_MV]) == len(given):
            return sorted(numbers)
    raise ConfigError(
        channel + ".ranges_v must list ranges that the ADS1115 has: "
        "0.256, 0.512, 1.024, 2.048, 4.096, 6.144"
    )


def _banks(given: object) -> "list[float]":
    if isinstance(given, list) and 0 < len(given) <= len(BANKS):
        sizes_f = [size for size in given if type(size) in (int, float) and 0 < size <= 10]
        if len(sizes_f) == len(given):
            return sizes_f
    raise ConfigError("capacitor.bank_f must list one to three banks, in farads, each over 0")


def _check_loads(board: "Settings") -> None:
    if not (board["dac"] or board["capacitor"]):
        raise ConfigError("there is no load: give dac, capacitor or both")
    needs = [("load_enable", "dac")] if board["dac"] else []
    if board["capacitor"]:
        switches = ("short",) + BANKS[: len(board["capacitor"]["bank_f"])]
        needs += [(name, "capacitor") for name in switches]
    if "switch_open" in board["pins"]:
        needs.append(("isolate", "pins.switch_open"))
    for name, part in needs:
        if name not in board["pins"]:
            raise ConfigError(f"pins.{name} is missing, and {part} needs it")


def _check_nothing_is_shared(board: "Settings") -> None:
    uses = [(pin["gpio"], "pins." + name) for name, pin in board["pins"].items()]
    for section, key in (("i2c", "sda"), ("i2c", "scl"), ("uart", "tx"), ("uart", "rx")):
        if board[section]:
            uses.append((board[section][key], section + "." + key))
    if board["onewire_gpio"] is not None:
        uses.append((board["onewire_gpio"], "onewire_gpio"))
    uses.sort()
    for (gpio, first), (next_gpio, second) in zip(uses, uses[1:]):
        if gpio == next_gpio:
            raise ConfigError(f"{first} and {second} share GPIO {gpio}")
    if board["voltage"]["mux"] == board["current"]["mux"]:
        raise ConfigError("voltage.mux and current.mux name the same input")
    if board["adc"]["address"] == board["adc"]["second_address"]:
        raise ConfigError("adc.address and adc.second_address are the same")


def _check_order(section: "Settings | None", name: str, keys: "tuple[str, ...]") -> None:
    for lower, higher in zip(keys, keys[1:]):
        if section and section[lower] > section[higher]:
            raise ConfigError(f"{name}.{lower} must not be over {name}.{higher}")
