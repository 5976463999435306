"""The interpreter that runs a live board's firmware, from one power-up to the next reset."""

import json
import os
import signal
import subprocess
import sys
import time
import tty
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from host_tools.bench import Bench
from host_tools.paths import FIRMWARE_MAIN, FIRMWARE_PACKAGE
from host_tools.runtime import process
from host_tools.runtime.bench_server import BenchServer
from host_tools.runtime.guest import pipe
from host_tools.runtime.live import flash

_GUEST = Path(pipe.__file__).with_name("power_up.py")
_ENTER_RAW_REPL = b"\x01"
# The firmware idles many times a second. A program that has not for this long needs a signal.
_DEAF_S = 3.0


class Processor:
    """`catch_up` is called whenever the firmware idles, and returns the Unix time.

    MicroPython runs the firmware in `folder` if there is one, and ends at its REPL as a board does.
    With `raw_repl` it goes straight there, as after mpremote's soft reset. `calls` and `console`
    are descriptors to wait on.
    """

    def __init__(
        self,
        folder: Path,
        bench: Bench,
        catch_up: Callable[[], int],
        micropython: bool,
        offline: bool,
        raw_repl: bool = False,
    ) -> None:
        self._server, self._catch_up = BenchServer(bench), catch_up
        self.runs_main, self.wants_reset, self.has_ended = True, False, False
        self.interrupting = False
        self._idle_at_s = time.monotonic()
        self._unended_call = b""
        self.console, terminal = os.openpty()
        tty.setraw(terminal)
        os.set_blocking(self.console, False)
        self.calls, up = os.pipe()
        down, self._answers = os.pipe()
        command = [*process.command(), "-i"] if micropython else [sys.executable, "-u"]
        self._process = subprocess.Popen(
            [*command, str(_GUEST), str(down), str(up)],
            stdin=terminal,
            stdout=terminal,
            stderr=terminal if micropython else None,
            pass_fds=(down, up),
            cwd=folder,
            env={**os.environ, "MICROPYPATH": ":.frozen:lib"},
            # Ctrl-C is for the host, which then lets the firmware save its state.
            start_new_session=True,
        )
        for descriptor in (terminal, down, up):
            os.close(descriptor)
        on_flash = micropython and flash.holds_firmware(folder)
        main = folder / "main.py" if on_flash else FIRMWARE_MAIN
        setup = {
            "surface": self._server.surface(),
            "path": "" if on_flash else str(FIRMWARE_PACKAGE.parent),
            "main": str(main) if main.exists() and not raw_repl else None,
            "offline": offline,
        }
        self._answer(process.encode(setup))
        self._untyped = _ENTER_RAW_REPL if raw_repl else b""

    def serve(self) -> None:
        """Answer what has come on `calls`."""
        data = os.read(self.calls, 1 << 16)
        self.has_ended = not data
        *lines, self._unended_call = (self._unended_call + data).split(b"\n")
        for line in lines:
            kind = chr(line[1])
            if kind == pipe.CALL:
                self._answer(self._server.call(line[2:]))
            elif kind == pipe.IDLE:
                self._answer(json.dumps([self._catch_up(), self.interrupting]).encode())
                self.interrupting, self._idle_at_s = False, time.monotonic()
            elif kind == pipe.RESET:
                self.wants_reset = True
            elif kind == pipe.DONE:
                self.runs_main = self.interrupting = False

    def _answer(self, text: bytes) -> None:
        with suppress(BrokenPipeError):  # `serve` finds that it has ended.
            os.write(self._answers, process.frame(text))

    def interrupt(self) -> None:
        """Ctrl-C. It takes effect when the firmware next idles, so never within a call."""
        if self.runs_main and not self.interrupting:
            self.interrupting, self._idle_at_s = True, time.monotonic()

    def type(self, data: bytes) -> None:
        """Send what the console takes now, and keep the rest for the next call."""
        self._untyped += data
        if self.interrupting and time.monotonic() - self._idle_at_s > _DEAF_S:
            self._process.send_signal(signal.SIGINT)
            self.interrupting = False
        # What follows a Ctrl-C is meant for the REPL.
        if self._untyped and not self.interrupting:
            with suppress(OSError):
                self._untyped = self._untyped[os.write(self.console, self._untyped) :]

    @property
    def is_listening(self) -> bool:
        return not self._untyped

    def printed(self) -> bytes:
        data = b""
        with suppress(OSError):
            while more := os.read(self.console, 4096):
                data += more
        return data

    def switch_off(self) -> None:
        self._process.kill()
        self._process.wait()
        for descriptor in (self.console, self.calls, self._answers):
            os.close(descriptor)
