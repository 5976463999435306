"""The options that several commands share, and the checks behind them."""

import math
import os
import sys
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from host_tools.errors import UserError

if TYPE_CHECKING:
    from host_tools.recordings import ReadOptions

MAX_CONFIG_BYTES = 64_000
TEMP_RANGE_C = (-60, 125)


class Runtime(StrEnum):
    cpython = "cpython"
    micropython = "micropython"

    @property
    def label(self) -> str:
        return "MicroPython" if self is Runtime.micropython else "CPython"


def option(name: str, metavar: str | None, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text, show_default=False)


ConfigOption = Annotated[Path | None, option("--config", "FILE", "The board's configuration.")]
JsonOption = Annotated[bool, option("--json", None, "Print one JSON object a line, and no more.")]
ReportOption = Annotated[
    Path | None, option("--report", "FILE", "Write one self-contained HTML page.")
]
RuntimeOption = Annotated[
    Runtime, typer.Option("--runtime", help="The interpreter that runs the firmware.")
]
MqttOption = Annotated[str | None, option("--mqtt", "URL", "A broker: mqtt://HOST:PORT.")]
SerialOption = Annotated[str | None, option("--serial", "PORT", "A serial port.")]
DeviceOption = Annotated[str | None, option("--device", "ID", "The board, if there are several.")]
PrefixOption = Annotated[str, option("--prefix", None, "The board's mqtt.prefix.")]
BaudOption = Annotated[int, option("--baud", None, "The board's uart.baud.")]
TimeoutOption = Annotated[float, option("--timeout", "S", "How long to wait.")]
StateOption = Annotated[
    Path | None, option("--state", "DIR", "The board's flash: a later run goes on from it.")
]
CellsOption = Annotated[int | None, option("--cells", "N", "Cells in series, to report n.")]
TempOption = Annotated[float | None, option("--temp", "C", "Module temperature, to report n.")]
AddRsOption = Annotated[float | None, option("--add-rs", "OHM", "Add a series resistor.")]
AddFromOption = Annotated[
    str | None, option("--add-from", "TIME", "Add it from this date, or Unix time, on.")
]


def check_range(name: str, value: float | None, lowest: float, highest: float) -> None:
    """Refuse a number outside its range, NaN included. An option not given passes."""
    if value is not None and not lowest <= value <= highest:
        wanted = f"from {lowest} to {highest}" if highest < math.inf else f"at least {lowest}"
        raise UserError(f"{name} must be {wanted}, not {value}")


def read_config_text(path: Path) -> str:
    """The text of a configuration file, in any encoding that an editor marks as Unicode."""
    import json

    try:
        with path.open("rb") as file:
            raw = file.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise UserError(f"cannot read the configuration {path}: {error.strerror}") from None
    if len(raw) > MAX_CONFIG_BYTES:
        raise UserError(f"{path}: a configuration has at most {MAX_CONFIG_BYTES} bytes")
    try:
        return raw.decode(json.detect_encoding(raw))
    except UnicodeDecodeError as error:
        line = raw.count(b"\n", 0, error.start) + 1
        raise UserError(f"{path}, line {line}: not UTF-8 text; save it as UTF-8") from None


def _refuse_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    section: dict[str, Any] = {}
    for key, value in pairs:
        if key in section:
            raise ValueError(f"the key {key[:40]!r} is given twice")
        section[key] = value
    return section


def read_config(path: Path | None) -> dict[str, Any]:
    """Only the keys that a configuration file gives, once the firmware has accepted them."""
    import json

    from ivtracer import config

    if path is None:
        return {}
    text = read_config_text(path)
    if not text.strip():
        raise UserError(f"{path}: the configuration is empty; write {{}} for the defaults")
    try:
        given: dict[str, Any] = json.loads(text, object_pairs_hook=_refuse_repeats)
        config.validate(given)
    except json.JSONDecodeError as error:
        raise UserError(f"{path}, line {error.lineno}: not valid JSON: {error.msg}") from None
    except RecursionError:
        raise UserError(f"{path}: the configuration is nested too deeply") from None
    except ValueError as error:
        raise UserError(f"{path}: {error}") from None
    return given


def load_config(path: Path | None, overrides: dict[str, Any] | None = None) -> dict[str, Any]:
    """The whole validated configuration: defaults, then the file, then the command's options.

    `overrides` is keyed like "module.cells". Values of None are left out.
    """
    from ivtracer import config

    given = read_config(path)
    for name, value in (overrides or {}).items():
        if value is not None:
            section, _, key = name.rpartition(".")
            (given.setdefault(section, {}) if section else given)[key] = value
    try:
        return dict(config.validate(given))
    except ValueError as error:
        raise UserError(str(error)) from None


def run_config(path: Path | None, mqtt: str | None, overrides: dict[str, Any]) -> dict[str, Any]:
    """The configuration for a run on this computer.

    Only --mqtt connects: a board's own file must not send a replay to the fleet's broker under
    that board's name.
    """
    config = load_config(path, overrides)
    if config["mqtt"]["url"] and mqtt is None:
        print(f"{path}: mqtt.url is not used here; only --mqtt connects.", file=sys.stderr)
    config["wifi"]["ssid"] = None
    config["mqtt"]["url"] = mqtt
    if mqtt is not None:
        from ivtracer.checks.url import Broker

        section = config["mqtt"]
        try:
            broker = Broker(mqtt)
            if broker.username:
                password = broker.password or os.environ.get("IVTRACER_MQTT_PASSWORD")
                section.update(username=broker.username, password=password or section["password"])
        except ValueError as error:
            raise UserError(str(error).replace("mqtt.url", "--mqtt")) from None
    return config


def parse_time(name: str, text: str, reading: "ReadOptions | None" = None) -> int:
    """Unix seconds, or a date in any spelling that a recording may have."""
    from host_tools import recordings

    try:
        return recordings.parse_time(text, reading or recordings.ReadOptions())
    except (UserError, ValueError) as error:
        raise UserError(f"{name}: {error}") from None


@dataclass
class Resistor:
    """What --add-rs and --add-from ask for."""

    ohm: float
    from_time: int | None
    used: bool = False

    @classmethod
    def parse(
        cls, add_rs: float | None, add_from: str | None, reading: "ReadOptions | None" = None
    ) -> "Resistor":
        check_range("--add-rs", add_rs, 0, 1000)
        if add_from is None:
            return cls(add_rs or 0.0, None)
        if add_rs is None:
            raise UserError("--add-from needs --add-rs, which says how much to add")
        return cls(add_rs, parse_time("--add-from", add_from, reading))

    def ohm_at(self, time: int | None) -> float:
        if self.from_time is not None and (time is None or time < self.from_time):
            return 0.0
        self.used = True
        return self.ohm

    def notes(self, how: str) -> list[str]:
        if not (self.ohm and self.used):
            return []
        from host_tools.report.verdict import date

        since = "" if self.from_time is None else f" from {date(self.from_time, clock=True)}"
        return [f"{self.ohm:g} Ω was added{since}, {how}."]
