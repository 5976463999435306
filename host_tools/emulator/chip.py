"""The emulated chip, wired to the bench. rp2040js runs it; rp2040py supplies the boot ROM."""

import json
import os
import shutil
import struct
import subprocess
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple, Self

from rp2040py.device.bootrom import BOOTROM_B1

from host_tools.bench import Bench
from host_tools.emulator.broker import Broker
from host_tools.emulator.flash import flash
from host_tools.errors import UserError
from host_tools.paths import NODE_MODULES

IMAGE_VARIABLE = "IVTRACER_RP2040_UF2"
CLOCK_HZ = 125_000_000

_UART_BYTES_A_TICK = 110
# The longest that a sweep leaves the I2C bus alone.
_TRACING_US = 50_000
# What the probe of stand_ins.py is asked for.
_NOTHING, _SAMPLE, _SAMPLE_WITH_BLOCK = range(3)

# A script reports through the UART, as does whatever ends it.
_HARNESS = b"""
import json, machine, sys, io
_uart = machine.UART(0, 115200)
def report(value):
    _uart.write(json.dumps(value) + "\\n")
try:
    import script
    script.main(report)
    report({"end": None})
except BaseException as error:
    _trace = io.StringIO()
    sys.print_exception(error, _trace)
    report({"end": _trace.getvalue()})
"""


def image_path() -> Path | None:
    """The .uf2 that the environment names, if it names one."""
    name = os.environ.get(IMAGE_VARIABLE)
    if name and not Path(name).is_file():
        raise UserError(f"{IMAGE_VARIABLE}: no file {name}")
    return Path(name) if name else None


class ResetError(RuntimeError):
    """The watchdog has reset the chip, which is also how `machine.reset` works."""


class Heap(NamedTuple):
    """After a collection. The largest free block is 0 unless it was asked for."""

    live_bytes: int
    free_bytes: int
    block_bytes: int


class Chip:
    """A Pico or Pico W at 125 MHz, without its radio, booted from `image` with `files` on it.

    `messages` holds the parsed lines of its UART, and `writes` each I2C write: the time in
    microseconds, the address and the data. The bench follows the chip's clock. `stack_bytes` is
    the deepest that the stack has been.

    With `probe`, `heap` works, and while `sampling` is set the heap is sampled into `heaps` after
    every 4 ms of work. With `slow`, rp2040js runs every instruction itself.

    `files` may also be the whole flash, as `flash_contents` gives it.
    """

    def __init__(
        self,
        image: Path,
        files: dict[str, bytes] | bytes,
        bench: Bench | None = None,
        probe: bool = False,
        slow: bool = False,
    ) -> None:
        node = shutil.which("node")
        if not node or not (NODE_MODULES / "rp2040js").is_dir():
            raise UserError("the emulator needs Node.js and rp2040js: run `make test` first")
        self.now_us = 0.0
        self.messages: list[Any] = []
        self.writes: list[tuple[float, int, bytes]] = []
        self.broker = Broker()
        self.stack_bytes = 0
        self.sampling = False
        self.heaps: list[Heap] = []
        self._heap_wanted = False
        self._heap_figures: list[int] = []
        self._bench = bench
        self._powered_at_us = bench.clock.now_us if bench else 0.0
        self._typed = b""
        self._folder = tempfile.TemporaryDirectory()
        rom, self._flash = Path(self._folder.name, "rom"), Path(self._folder.name, "flash")
        rom.write_bytes(struct.pack(f"<{len(BOOTROM_B1)}I", *BOOTROM_B1))
        self._flash.write_bytes(files if isinstance(files, bytes) else flash(image, files))
        options = ["probe"] * probe + ["slow"] * slow + self._more_options()
        script = Path(__file__).with_name("rp2040.mjs")
        self._process: Any = subprocess.Popen(
            [node, script, NODE_MODULES, rom, self._flash, *options],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )

    def _more_options(self) -> list[str]:
        return []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._process.kill()
        self._process.communicate()
        self._folder.cleanup()

    def flash_contents(self) -> bytes:
        return self._flash.read_bytes()

    def send(self, line: bytes) -> None:
        """Type a line into the UART."""
        self._typed += line + b"\n"

    def run_until(self, done: Callable[[], object], limit_s: float) -> None:
        """Raises TimeoutError after `limit_s` of the chip's time, RuntimeError if it halts."""
        deadline_us = self.now_us + limit_s * 1e6
        while not done():
            if self.now_us > deadline_us:
                raise TimeoutError(f"not done in {limit_s} s, after {self.messages[-3:]}")
            line = self._process.stdout.readline()
            kind, self.now_us, *values = json.loads(line or '["halt", 0, "emulator ended"]')
            if self._bench:
                self._bench.clock.run_to(self._powered_at_us + self.now_us)
            answer = getattr(self, "_on_" + kind)(*values)
            if kind not in ("pin", "write", "send", "heap"):
                self._process.stdin.write(json.dumps(answer).encode() + b"\n")
                self._process.stdin.flush()

    def run_for(self, seconds: float) -> None:
        end_us = self.now_us + seconds * 1e6
        self.run_until(lambda: self.now_us >= end_us, 2 * seconds)

    def heap(self) -> Heap:
        """The heap as it is now, with its largest free block."""
        self._heap_wanted = True
        self.run_until(lambda: not self._heap_wanted, 10)
        return self.heaps.pop()

    def run_script(self, limit_s: float) -> list[Any]:
        """What the script of `script_files` reported. Raises RuntimeError with its traceback."""
        self.run_until(lambda: self.messages and "end" in self.messages[-1], limit_s)
        if self.messages[-1]["end"]:
            raise RuntimeError(self.messages[-1]["end"])
        return self.messages[:-1]

    def _on_halt(self, why: str) -> None:
        raise RuntimeError(f"the chip {why}, after {self.messages[-3:]}")

    def _on_reset(self) -> None:
        raise ResetError(f"the chip reset itself, after {self.messages[-3:]}")

    def _on_send(self, data: list[int]) -> None:
        self.broker.write(bytes(data))

    def _on_receive(self, limit: int) -> list[int]:
        return list(self.broker.read(limit))

    def _on_probe(self) -> int:
        if self._heap_wanted:
            return _SAMPLE_WITH_BLOCK
        # A collection would spoil the timing of a sweep.
        tracing = self.writes and self.now_us - self.writes[-1][0] < _TRACING_US
        return _SAMPLE if self.sampling and not tracing else _NOTHING

    def _on_heap(self, figure: int) -> None:
        self._heap_figures.append(figure)
        if len(self._heap_figures) == len(Heap._fields):
            self.heaps.append(Heap(*self._heap_figures))
            self._heap_figures.clear()
            self._heap_wanted = self._heap_wanted and not self.heaps[-1].block_bytes

    def _on_tick(self, stack_bytes: int) -> list[int]:
        self.stack_bytes = max(self.stack_bytes, stack_bytes)
        now, self._typed = self._typed[:_UART_BYTES_A_TICK], self._typed[_UART_BYTES_A_TICK:]
        return list(now)

    def _on_line(self, text: str) -> None:
        try:
            self.messages.append(json.loads(text))
        except ValueError:
            raise RuntimeError(f"the chip sent a line that is no JSON: {text}") from None

    def _on_pin(self, gpio: int, level: int | None) -> None:
        if self._bench:
            self._bench.gpio.drive(gpio, level)

    def _on_inputs(self) -> list[tuple[int, int]]:
        signals = self._bench.gpio.signals if self._bench else {}
        return [(gpio, level()) for gpio, level in signals.items()]

    def _on_address(self, address: int) -> bool:
        return bool(self._bench and (address == 0 or address in self._bench.bus.devices))

    def _on_read(self, address: int) -> list[int] | None:
        present = self._bench and address in self._bench.bus.devices
        return list(self._bench.bus.read(address, 5)) if self._bench and present else None

    def _on_write(self, address: int, data: list[int]) -> None:
        assert self._bench
        self.writes.append((self.now_us, address, bytes(data)))
        self._bench.bus.write(address, bytes(data))


def script_files(script: bytes) -> dict[str, bytes]:
    """Files that run the script's `main(report)` at boot, in place of the firmware's."""
    return {"main.py": _HARNESS, "script.py": script}
