"""`ivtracer simulate --live`: the board's files from the options, and what it says meanwhile."""

import os
import socket
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from host_tools.bench import Bench
from host_tools.cli import options
from host_tools.deploy.folder import put
from host_tools.deploy.settings import TLS_FILES
from host_tools.report import verdict
from host_tools.report.notices import Notices, printable
from host_tools.report.output import Output
from host_tools.runtime.live import flash, loop
from host_tools.runtime.live.board import LiveBoard
from host_tools.runtime.live.controls import Controls
from host_tools.runtime.simulation import Simulation
from ivtracer.checks.url import Broker
from ivtracer.config import chosen

_BROKER_TIMEOUT_S = 2


def configure(
    folder: Path, run: Simulation, config: Path | None, mqtt: str | None, load: str | None
) -> None:
    """The flash keeps its own configuration, with the options' changes, unless `config` is new."""
    own = folder / flash.CONFIG_FILE
    is_kept = own.exists() and (config is None or config.samefile(own))
    source, overrides = own if is_kept else config, {"sweep.load": load}
    as_given = options.load_config(source, overrides)
    settings = as_given if is_kept and not mqtt else options.run_config(source, mqtt, overrides)
    settings["wifi"] = as_given["wifi"]
    if not is_kept:
        settings["uart"]["console"] = True  # The port is the board's USB console.
        run.label_module(settings)
        for key in TLS_FILES:
            # The firmware will run in another folder.
            settings["mqtt"][key] = settings["mqtt"][key] and os.path.abspath(settings["mqtt"][key])
        put(own, chosen(settings))
    elif settings != options.load_config(own):
        put(own, chosen(settings))
        Notices().note(f"The options have been written into {own}.")
    if not settings["uart"]["console"]:
        Notices().alert(f"{own} turns uart.console off, so the board is silent on its port")


def stay_up(
    folder: Path,
    run: Simulation,
    sound_bench: Callable[[], Bench],
    runtime: options.Runtime,
    mqtt: str | None,
    output: Output,
    as_json: bool,
) -> Simulation:
    """Until it is stopped. Returns the simulation as it then is."""

    def heard(line: str, message: dict[str, Any]) -> None:
        output.write(line)
        if not as_json and (words := _in_words(message)):
            clock = time.strftime("%Y-%m-%d %H:%M:%S", time.gmtime(message.get("time")))
            print(printable(f"{clock}  {words}"), flush=True)

    say, micropython = Notices().note, runtime is options.Runtime.micropython
    with loop.signals() as stopped:
        board = LiveBoard(run, folder, micropython, mqtt and Broker(mqtt).host, heard)
        try:
            say(run.describe(runtime.label, "runs"))
            if flash.holds_firmware(folder):
                how = "runs" if micropython else "runs only with --runtime micropython"
                say(f"The firmware in {folder} {how}.")
            say(f"Reach it with --serial {board.port.name}")
            if mqtt:
                say(_broker_note(Broker(mqtt)))
            say("Type help here for the bench's controls, such as battery 9 100. Ctrl-C stops it.")
            loop.serve(board, Controls(board, sound_bench, say), stopped)
        finally:
            board.close()
    return board.run


def _broker_note(broker: Broker) -> str:
    try:
        socket.create_connection((broker.host, broker.port), _BROKER_TIMEOUT_S).close()
    except (OSError, ValueError):
        return "warning: the broker cannot be reached. The board will keep trying."
    return "It also connects to the broker."


def _in_words(message: dict[str, Any]) -> str | None:
    kind = message["type"]
    if kind == "result" and message["accepted"]:
        return f"Rs {verdict.ohms(message['rs_ohm'], message['rs_sigma_ohm'])}"
    if kind == "result":
        return f"Refused as {message['reason']}"
    if kind == "fault":
        return f"Fault {message['code']}: {message['advice']}"
    if kind == "alert":
        return str(message["text"])
    return None
