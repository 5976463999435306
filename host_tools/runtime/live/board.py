"""Join a live board's processor to its serial port, to the bench and to real time."""

import select
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from host_tools.errors import UserError
from host_tools.remote.port import MAX_MESSAGE_BYTES, parse_message, without_noise
from host_tools.remote.virtual_port import VirtualPort
from host_tools.report.notices import Notices
from host_tools.runtime.live import flash
from host_tools.runtime.live.processor import Processor
from host_tools.runtime.simulation import Simulation

_CTRL_C = b"\x03"
_POLL_S = 0.05
# The clock jumps no further at once, so that the schedule misses nothing while time is skipped.
_LONGEST_JUMP_S = 10
_SAVE_S = 10.0


class LiveBoard:
    """`heard` gets each message that the board sends: its line, and the line parsed.

    The firmware may reach a broker on this computer, or at `broker_host`.
    """

    def __init__(
        self,
        run: Simulation,
        folder: Path,
        micropython: bool,
        broker_host: str | None,
        heard: Callable[[str, dict[str, Any]], None],
    ) -> None:
        self.run = run
        self.port = VirtualPort()
        self._folder, self._micropython, self._broker_host = folder, micropython, broker_host
        self._heard = heard
        self._notices = Notices()
        # The simulation's time, less that of the monotonic clock.
        self._ahead_s = run.start_time - time.monotonic()
        self._unended_line = self._last_printed = b""
        self._told_of_repl = False
        self._processor = self._power_up()

    def _power_up(self, raw_repl: bool = False) -> Processor:
        host = flash.remote_broker(self._folder)
        offline = host not in (None, self._broker_host)
        if offline and not raw_repl:
            self._notices.alert(
                f"the board's configuration names the broker {host}. It stays offline, since "
                "only --mqtt connects a simulated board to another computer"
            )
        bench = self.run.bench
        return Processor(self._folder, bench, self._catch_up, self._micropython, offline, raw_repl)

    def _catch_up(self) -> int:
        due = time.monotonic() + self._ahead_s
        self.run.go_to(min(due, self.run.exact_time + _LONGEST_JUMP_S), in_weather=False)
        return self.run.time

    def skip(self, seconds: float) -> None:
        """Let that much time pass as quickly as the firmware can follow."""
        self._ahead_s += seconds

    def reset(self, raw_repl: bool = False) -> None:
        self._processor.switch_off()
        self.run.bench.reset_processor()
        self._unended_line = self._last_printed = b""
        self._processor = self._power_up(raw_repl)

    def step(self) -> None:
        """Do what is due, after a short wait for it."""
        processor = self._processor
        sources = [processor.calls, processor.console]
        # As on USB, a board that does not read holds the sender up.
        sources += [self.port.fileno()] * processor.is_listening
        ready = select.select(sources, [], [], _POLL_S)[0]
        if processor.calls in ready:
            processor.serve()
        is_over = processor.wants_reset or processor.has_ended
        self._pass_on(processor.printed() if is_over or processor.console in ready else b"")
        self._type(self.port.read() if self.port.fileno() in ready else b"")
        if processor.wants_reset:
            self.reset()
        elif processor.has_ended:
            self._soft_reset()
        elif not processor.runs_main:
            self._catch_up()

    def _soft_reset(self) -> None:
        """Ctrl-D at the REPL ends the unix port, where a board would start afresh."""
        if self._processor.runs_main or not self._micropython:
            said = self._last_printed.decode(errors="replace").strip()
            raise UserError(f"the simulated board's interpreter has ended. {said}".strip())
        was_raw = self._last_printed.rstrip().endswith(b"OK")
        self.port.write(b"MPY: soft reboot\r\n")
        self.reset(was_raw)

    def _type(self, data: bytes) -> None:
        if _CTRL_C in data and self._processor.runs_main:
            data = data.rpartition(_CTRL_C)[2]
            if self._micropython:
                self._processor.interrupt()
            elif not self._told_of_repl:
                self._told_of_repl = True
                self._notices.alert(
                    "this board has no REPL. For deploy and mpremote, start it with "
                    "--runtime micropython"
                )
        self._processor.type(data)

    def _pass_on(self, printed: bytes) -> None:
        self.port.write(printed)
        if not printed:
            return
        self._last_printed = (self._last_printed + printed)[-200:]
        *lines, unended = (self._unended_line + printed).split(b"\n")
        self._unended_line = unended[-MAX_MESSAGE_BYTES:]
        for line in lines:
            message = parse_message(line)
            if "schema" in message and "type" in message:
                self._heard(without_noise(line).decode(errors="replace").rstrip() + "\n", message)

    def close(self) -> None:
        """Let the firmware save its state, and switch it off."""
        processor, deadline = self._processor, time.monotonic() + _SAVE_S
        try:
            processor.interrupt()
            while processor.runs_main and not (processor.has_ended or processor.wants_reset):
                if time.monotonic() > deadline:
                    self._notices.alert("the firmware did not stop, and has lost its power")
                    return
                if select.select([processor.calls], [], [], _POLL_S)[0]:
                    processor.serve()
                processor.type(b"")
                self._pass_on(processor.printed())
            flash.forget_interruption(self._folder)
        finally:
            processor.switch_off()
            self.port.close()
