"""The RP2040's peak stack, estimated on CPython from the firmware's calls and imports.

    python -m host_tools.emulator.depth LOAD [FIRMWARE_FOLDER]

runs that firmware from its main.py through every command, over the UART and over MQTT, and prints
the estimate with the deepest chain as JSON. It needs no image, and a process of its own.
"""

import builtins
import contextlib
import importlib
import inspect
import json
import logging
import socket
import sys
import tempfile
import time
from collections.abc import Generator, Iterator
from pathlib import Path
from types import FrameType, SimpleNamespace
from typing import Any

from host_tools.bench import Bench
from host_tools.emulator.broker import Broker
from host_tools.emulator.tour import Request, tour
from host_tools.paths import FIRMWARE_MAIN

BUDGET_BYTES = 6900

# From micropython.stack_use() on 1.27.0, whose frames are the largest of the three images.
_CALL_BYTES = 240
_FRAME_BYTES = {"__init__": 390, "<module>": 592}
_CLASS_BODY_BYTES = 376
_ASYNCIO_BYTES = 450
# What C code takes below the last Python frame, fitted to the emulator's peaks.
_LOADING_BYTES = 1700
_FILE_BYTES = 2300
_PATIENCE_S = 120


class Gauge:
    """A profile function that keeps the deepest chain of the firmware's frames."""

    def __init__(self, folder: Path) -> None:
        self._folder = str(folder)
        self.peak_bytes = 0
        self.chain: list[str] = []

    def __call__(self, frame: FrameType, event: str, callee: object) -> None:
        if not frame.f_code.co_filename.startswith(self._folder):
            return
        if event == "call":
            self._note(frame, _LOADING_BYTES if frame.f_code.co_name == "<module>" else 0)
        elif event == "c_call" and callee is open:
            self._note(frame, _FILE_BYTES)

    def _note(self, innermost: FrameType, below_bytes: int) -> None:
        frames = list(self._frames(innermost))
        total = below_bytes + sum(cost for cost, _ in frames)
        if total > self.peak_bytes:
            self.peak_bytes, self.chain = total, [name for _, name in reversed(frames)]

    def _frames(self, frame: FrameType | None) -> Iterator[tuple[int, str]]:
        while frame:
            code = frame.f_code
            if code.co_filename.startswith(self._folder):
                is_class = code.co_name != "<module>" and not code.co_flags & inspect.CO_OPTIMIZED
                cost = (
                    _CLASS_BODY_BYTES if is_class else _FRAME_BYTES.get(code.co_name, _CALL_BYTES)
                )
                yield cost, f"{frame.f_globals['__name__']}:{code.co_name}"
            elif code.co_name == "run_until_complete":
                yield _ASYNCIO_BYTES, "asyncio"
            frame = frame.f_back


class _Done(BaseException):
    pass


class _Operator:
    """The board's UART. Each time that it is read, the tour goes on and the broker is served."""

    def __init__(self, bench: Bench, listener: socket.socket) -> None:
        self._bench, self._listener, self._broker = bench, listener, Broker()
        self._link: socket.socket | None = None
        self._sent = b""
        self._typed: list[bytes] = []
        self._script = self._tours()
        self._deadline = time.monotonic() + _PATIENCE_S
        self.answered: list[str] = []
        self.refused: list[str] = []

    def txdone(self) -> bool:
        return True

    def write(self, data: bytes) -> int:
        self._sent += data
        return len(data)

    def read(self, _: int) -> bytes | None:
        if time.monotonic() > self._deadline:
            raise SystemExit(f"the firmware fell silent after {self._sent[-300:]!r}")
        self._bench.advance(5)
        with contextlib.suppress(BlockingIOError):
            self._link = self._link or self._listener.accept()[0]
            self._link.sendall(self._broker.read(1 << 16))
            self._link.setblocking(False)
            self._broker.write(self._link.recv(1 << 16))
        next(self._script)
        return self._typed.pop() if self._typed else None

    def _tours(self) -> Iterator[None]:
        while not self._broker.command_topic or b'"type":"result"' not in self._sent:
            yield
        for over_mqtt in (False, True):
            requests, data = tour(self._bench), None
            with contextlib.suppress(StopIteration):
                while True:
                    data = yield from self._ask(requests.send(data), over_mqtt)
        yield from self._ask({"command": "restart"}, over_mqtt=True)
        raise _Done

    def _ask(self, request: Request, over_mqtt: bool) -> Generator[None, None, Any]:
        self._sent, text = b"", json.dumps({**request, "id": 1}).encode()
        if over_mqtt:
            self._broker.send_command(text)
        else:
            self._typed.append(text + b"\n")
        while True:
            yield
            for message in map(json.loads, self._sent.split(b"\n")[:-1]):
                if message["type"] == "reply" and message["id"]:
                    (self.answered if message["ok"] else self.refused).append(request["command"])
                    return message["data"]


def estimate(folder: Path, load: str) -> dict[str, Any]:
    bench, gauge = Bench(load=load, string="none"), Gauge(folder)
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        operator = _Operator(bench, listener)
        energy = {**bench.board["energy"], "cooling_w": 1000.0}
        Path("board.json").write_text(json.dumps({**bench.board, "energy": energy}))
        config = {
            "sweep": {"load": load},
            "uart": {"console": False},
            "mqtt": {"url": f"mqtt://127.0.0.1:{listener.getsockname()[1]}"},
            "commands": {"mqtt": "write"},
        }
        Path("config.json").write_text(json.dumps(config))
        machine = SimpleNamespace(
            Pin=bench.machine.Pin, I2C=bench.machine.I2C, UART=lambda *_, **__: operator
        )
        with contextlib.suppress(_Done):
            _run_main(folder, machine, bench.time, gauge)
    return {
        "bytes": gauge.peak_bytes,
        "chain": gauge.chain,
        "answered": sorted(set(operator.answered)),
        "refused": operator.refused,
    }


def _run_main(folder: Path, machine: object, time: object, gauge: Gauge) -> None:
    for name in [name for name in sys.modules if name.split(".")[0] == "ivtracer"]:
        del sys.modules[name]
    sys.path.insert(0, str(folder))
    stand_ins = {"machine": machine, "time": time}

    def import_for_main(name: str, *arguments: Any) -> object:
        return stand_ins.get(name) or builtins.__import__(name, *arguments)

    main = compile((folder / "main.py").read_text(), folder / "main.py", "exec")
    boot: Any = importlib.import_module("ivtracer.boot")
    if hasattr(boot, "Stages"):
        boot.MICROPYTHON = True  # so that it drops its stages, and loads them again
    sys.setprofile(gauge)
    try:
        exec(main, {"__name__": "main", "__builtins__": {"__import__": import_for_main}})
    finally:
        sys.setprofile(None)


if __name__ == "__main__":
    logging.disable()  # asyncio would complain that the power was cut.
    firmware = Path(sys.argv[2]).resolve() if sys.argv[2:] else FIRMWARE_MAIN.parent
    with tempfile.TemporaryDirectory() as flash, contextlib.chdir(flash):
        print(json.dumps(estimate(firmware, sys.argv[1])))
