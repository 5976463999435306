"""`ivtracer deploy`: the firmware onto a board, or into a folder."""

import sys
from contextlib import closing, suppress
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from host_tools.cli.options import ConfigOption, check_range, read_config
from host_tools.errors import UserError
from host_tools.report.notices import Notices
from ivtracer import __version__
from ivtracer.link.messages import printable


def deploy(
    board: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="starter, a junction-box pin map (pico_w, esp32...) or a .json file of your own. "
            "By default, the one installed, or the one for the chip.",
        ),
    ] = None,
    config: ConfigOption = None,
    port: Annotated[
        str | None, typer.Option("--port", metavar="PORT", help="The board's USB port.")
    ] = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Only write the files, to this folder.")
    ] = None,
    timeout: Annotated[float, typer.Option(metavar="S", help="How long a step may take.")] = 40,
) -> None:
    """Compile the firmware, copy it to a board, and see that it starts.

    The board keeps its baseline and calibration, and its configuration unless you give one.
    """
    from host_tools.deploy import chips, folder, image, pin_map, settings

    check_range("--timeout", timeout, 1, 3600)
    layout = pin_map.read_board(board or "pico_w")
    files = settings.configuration_files(read_config(config), config) if config else {}
    if (port is None) == (out is None):
        raise UserError("give either --port PORT or --out DIR" + ("" if out else _usb_ports()))
    files |= image.compile_firmware()
    if port is not None:
        _to_board(port, timeout, files, board)
    elif out is not None:
        files = {
            **image.for_chip(files, chips.declared(layout)),
            "board.json": image.encode(layout),
        }
        _settings(files.get("config.json"), layout.get("wifi", False))
        folder.write(files, out)
        print(f"Wrote {len(files)} files for {pin_map.describe(layout)} to {out}.")


def _usb_ports() -> str:
    from serial.tools.list_ports import comports

    ports = [f"{port.device} ({printable(port.description)})" for port in comports() if port.vid]
    return f". USB ports: {', '.join(ports)}" if ports else ". No board is plugged into USB"


def _warn(text: str) -> None:
    print(f"warning: {text}", file=sys.stderr)


def _settings(text: bytes | str | None, has_wifi: bool) -> dict[str, Any]:
    """The configuration that the board will run with."""
    from ivtracer import config

    try:
        settings = config.parse(text or "{}")
    except ValueError as error:
        raise UserError(f"the board's config.json: {error}. Give a new one with --config") from None
    if settings["mqtt"]["url"] and not (has_wifi and settings["wifi"]["ssid"]):
        _warn("mqtt.url is set, but without Wi-Fi and wifi.ssid a board cannot reach the broker")
    return dict(settings)


def _to_board(port: str, timeout_s: float, files: dict[str, bytes], asked: str | None) -> None:
    from host_tools.deploy import board, chips, image, pin_map, versions
    from host_tools.deploy.repl import Repl

    with closing(Repl(port, timeout_s)) as repl:
        try:
            found = board.survey(repl)
            board.check_version(found)
            chip = chips.identify(found)
            layout, is_new = pin_map.choose(asked, board.own_text(found, "board.json"), chip)
            files = image.for_chip(files, chip)
            if is_new:
                files = {**files, "board.json": image.encode(layout)}
            board.check(found, files)
            config_text = files.get("config.json", board.own_text(found, "config.json"))
            settings = _settings(config_text, found["wifi"] or chip is None)
        except (UserError, KeyboardInterrupt):
            if repl.can_reset:
                with suppress(UserError):
                    board.restart(repl)  # Back to what it was doing.
            raise
        with Notices() as notices:
            progress = partial(notices.progress, "Copying")
            copied = board.install(repl, files, found, progress, _warn)
        board.restart(repl)
    print(
        f"Copied {copied} of {len(files)} files to MicroPython {board.dotted(found['version'])} "
        f"on {port}. The board file is {pin_map.describe(layout)}.",
        flush=True,
    )
    version = tuple(found["version"])
    for warning in versions.warnings(found["platform"], version, found["wifi"], settings):
        _warn(warning)
    try:
        _confirm(port, timeout_s, settings["uart"]["console"])
    except UserError as error:
        if "boot.py" not in found["files"] or found["boot_is_endless"]:
            raise
        # It runs first, and may fill the heap or start a watchdog.
        _warn(str(error))
        with closing(Repl(port, timeout_s, was_there=True)) as repl:
            _warn(board.set_aside(repl, "boot.py", "may be the cause"))
            board.restart(repl)
        _confirm(port, timeout_s, settings["uart"]["console"])


def _confirm(port: str, timeout_s: float, has_console: bool) -> None:
    from host_tools.deploy import start

    if not has_console:
        start.confirm_silent(port, timeout_s)
        print(f"ivtracer {__version__} has started.")
        return
    status, faults = start.confirm(port, timeout_s)
    for fault in faults:
        _warn(printable(f"{fault.get('code')}: {fault.get('advice')} ({fault.get('detail')})"))
    print(printable(f"ivtracer {status.get('firmware')} has started as {status.get('device')}."))
