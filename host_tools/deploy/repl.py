"""Take a board over from whatever it runs, and run scripts on it through mpremote's transport."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from struct import error as ShortReadError

from mpremote.transport import TransportError, TransportExecError
from mpremote.transport_serial import SerialTransport

from host_tools.deploy import scripts
from host_tools.errors import UserError
from host_tools.remote.port import SerialPort
from ivtracer.link.messages import printable

_INTERRUPT_INTO_RAW_REPL = b"\r\x03\r\x01"
_END = b"\x04"  # It ends a script, and each part of the answer. Alone, it is a soft reset.
_RAW_REPL = b"raw REPL; CTRL-B to exit\r\n"
# The firmware saves its state at Ctrl-C, and a second one would cut that short. An ESP32 that
# resets when its port opens needs about as long to boot.
_PATIENT_GAPS_S = (3.0, 3.0, 3.0)
# A program that catches Ctrl-C is stopped by one that comes while it handles the last.
_QUICK_GAP_S = 0.1
_POLL_S = 0.05
_PORT_RETURN_S = 0.2
# Short, since the name may simply be wrong.
_FIRST_OPEN_S = 2.0
# A watchdog may reset the board once or twice meanwhile, or it may be restarting anyway.
_TAKE_OVER_TRIES = 5
_ERASE = "erase its flash and install MicroPython again"


class _SilenceError(UserError):
    """The port is open, and no prompt has come."""


class Repl:
    """A board at its raw REPL with an empty heap. Every method raises UserError.

    The port stays open throughout, because some ESP32 boards reset whenever it opens.
    `boot_is_endless` says that the board's boot.py had to be interrupted. `can_reset` is
    false for the unix port, whose heap is left as it is. A port that `was_there` is waited for.
    """

    def __init__(self, port: str, timeout_s: float, was_there: bool = False) -> None:
        self._port, self._timeout_s = port, timeout_s
        self.boot_is_endless = self.can_reset = False
        self._transport = self._open(timeout_s if was_there else _FIRST_OPEN_S)
        for _ in range(_TAKE_OVER_TRIES):
            try:
                self._take_over()
                return
            except UserError as error:
                self.close()
                if isinstance(error, _SilenceError):
                    raise
                last_error = error
            time.sleep(_PORT_RETURN_S)
            self._transport = self._open(timeout_s)
        self.close()
        raise UserError(
            f"the board on {port} could not be stopped in {_TAKE_OVER_TRIES} tries ({last_error}). "
            f"If a program there restarts the board at Ctrl-C, {_ERASE}"
        )

    def _open(self, patience_s: float) -> SerialTransport:
        """A Pico's port is gone for a moment at each reset."""
        deadline = time.monotonic() + patience_s
        while True:
            with suppress(TransportError, ValueError):
                return SerialTransport(self._port)
            if time.monotonic() > deadline:
                SerialPort(self._port).close()  # Its error names the cause.
                raise UserError(f"mpremote cannot open {self._port}")
            time.sleep(_PORT_RETURN_S)

    def _take_over(self) -> None:
        """A soft reset frees the heap, and stops the old program's timers and threads."""
        serial = self._transport.serial
        with self._watched():
            serial.timeout, serial.write_timeout = _POLL_S, self._timeout_s
            self._interrupt()
            self.can_reset = self._has_reset()
            if self.can_reset:
                serial.write(_END)
                self.boot_is_endless = not self._read_until(_RAW_REPL, self._timeout_s / 2)
                if self.boot_is_endless:
                    self._interrupt()
                    self._has_reset()  # Only to read past the prompts.
            serial.timeout = self._timeout_s
        if self.can_reset:
            self.run(scripts.FEED_WATCHDOG)

    def _interrupt(self) -> None:
        deadline = time.monotonic() + self._timeout_s
        gaps_s, heard = iter(_PATIENT_GAPS_S), bytearray()
        while (left_s := deadline - time.monotonic()) > 0:
            self._transport.serial.write(_INTERRUPT_INTO_RAW_REPL)
            if self._read_until(_RAW_REPL, min(next(gaps_s, _QUICK_GAP_S), left_s), heard):
                return
        raise _SilenceError(
            f"no MicroPython answers on {self._port}: is it the board's USB port, and is "
            f"MicroPython installed on it? If a program there ignores Ctrl-C, {_ERASE}. "
            "A simulated board needs --runtime micropython"
        )

    def _has_reset(self) -> bool:
        """False for MicroPython's unix port, which a soft reset would end.

        Unlike `run`, this bears a timer that prints, a full heap, and prompts that are left over.
        """
        self._transport.serial.write(b"import machine;machine.reset" + _END)
        answer = bytearray()
        if not all(self._read_until(_END, self._timeout_s, answer) for _ in ("output", "error")):
            raise _SilenceError(f"the board on {self._port} has stopped answering")
        return b"AttributeError" not in answer and b"ImportError" not in answer

    def _read_until(self, ending: bytes, limit_s: float, heard: bytearray | None = None) -> bool:
        heard = bytearray() if heard is None else heard
        deadline = time.monotonic() + limit_s
        while time.monotonic() < deadline:
            byte = self._transport.serial.read(1)
            heard += byte
            if byte and heard.endswith(ending):
                return True
        return False

    def run(self, script: str) -> str:
        """What the script prints."""
        with self._watched():
            printed, error = self._transport.exec_raw(script, timeout=self._timeout_s)
            if error:
                raise TransportExecError(printed, error.decode(errors="replace"))
        return str(printed.decode(errors="replace"))

    def write(self, path: str, data: bytes) -> None:
        """The file appears whole or not at all."""
        draft = path + ".part"
        with self._watched():
            self._transport.fs_writefile(draft, data)
        self.run(scripts.RENAME % (draft, path))

    def leave_with(self, script: str) -> None:
        """Start a script that does not return, and close the port."""
        with self._watched():
            self._transport.exec_raw_no_follow(script)
        self.close()

    def close(self) -> None:
        with suppress(OSError):
            self._transport.close()
        self._transport.serial.close()  # mpremote does not get so far with a port that has gone.

    @contextmanager
    def _watched(self) -> Iterator[None]:
        try:
            yield
        except TransportExecError as error:
            last = error.error_output.strip().rpartition("\n")[2]
            raise UserError(f"the board on {self._port} says {printable(last, 200)}") from None
        except (TransportError, ShortReadError):
            raise UserError(f"the board on {self._port} has stopped answering") from None
        except OSError as error:
            raise UserError(f"on {self._port}: {printable(error, 200)}") from None
