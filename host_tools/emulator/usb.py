"""An emulated board on a USB port, for `ivtracer deploy`, mpremote and `send` to talk to."""

import select
import tempfile
import threading
import time
from contextlib import closing
from pathlib import Path
from typing import Self

from host_tools.bench import Bench
from host_tools.emulator.chip import Chip, ResetError
from host_tools.emulator.flash import files_on, flash
from host_tools.remote.virtual_port import VirtualPort

_FOR_EVER_S = 1e9
_USB_UP_S = 30


class _UsbChip(Chip):
    """It runs no faster than real time, so that its time-outs mean what the computer's do."""

    def __init__(
        self, image: Path, contents: bytes, bench: Bench, port: VirtualPort, was_reset: bool
    ) -> None:
        self._port, self._was_reset = port, was_reset
        self._lag_s = 0.0
        self.usb_is_up = False
        self.received_bytes = 0
        super().__init__(image, contents, bench)

    def _more_options(self) -> list[str]:
        return ["usb"] + ["reset"] * self._was_reset

    def _on_usb(self, sent: list[int], room: int) -> list[int]:
        self.usb_is_up = True
        self._port.write(bytes(sent))
        lag_s = time.monotonic() - self.now_us / 1e6
        if lag_s < self._lag_s:
            select.select([self._port], [], [], self._lag_s - lag_s)
        self._lag_s = max(self._lag_s, lag_s)
        received = self._port.read(room) if room else b""
        self.received_bytes += len(received)
        return list(received)


class UsbBoard:
    """A Pico with `image` and `files`, wired to `bench`, which runs until its `with` block ends.

    At a reset, `port` disappears and comes back, and a new chip boots from the old one's flash.
    """

    def __init__(self, image: Path, files: dict[str, bytes], bench: Bench) -> None:
        self._image, self._bench = image, bench
        self._contents = flash(image, files)
        self._folder = tempfile.TemporaryDirectory()
        self.port = Path(self._folder.name, "ttyACM0")
        self.resets = 0
        self._unplugged = threading.Event()
        self._failure: Exception | None = None

    def __enter__(self) -> Self:
        self.plug_in()
        return self

    def __exit__(self, *_: object) -> None:
        try:
            self.unplug()
        finally:
            self._folder.cleanup()

    def plug_in(self) -> None:
        self._unplugged.clear()
        self._thread = threading.Thread(target=self._run)
        self._thread.start()
        while self._thread.is_alive() and not self.port.exists():
            time.sleep(0.01)

    def unplug(self) -> None:
        """Cut the power, wherever the chip is. Raises what has stopped the emulator, if any."""
        self._unplugged.set()
        self._thread.join()
        if self._failure:
            raise self._failure

    @property
    def received_bytes(self) -> int:
        """Through USB, since the last boot."""
        return self._chip.received_bytes

    def files(self) -> dict[str, bytes]:
        """What was on the flash when the board was last reset or unplugged."""
        return files_on(self._contents)

    def _run(self) -> None:
        was_reset = False
        try:
            while not self._unplugged.is_set():
                with closing(VirtualPort()) as port:
                    self._boot(port, was_reset)
                was_reset = True
        except Exception as error:
            self._failure = error

    def _boot(self, port: VirtualPort, was_reset: bool) -> None:
        with _UsbChip(self._image, self._contents, self._bench, port, was_reset) as chip:
            self._chip = chip
            try:
                chip.run_until(lambda: chip.usb_is_up or self._unplugged.is_set(), _USB_UP_S)
                self.port.symlink_to(port.name)
                chip.run_until(self._unplugged.is_set, _FOR_EVER_S)
            except ResetError:
                self.port.unlink(missing_ok=True)  # First, or it would pass for the new port.
                self.resets += 1
            finally:
                self.port.unlink(missing_ok=True)
                self._contents = chip.flash_contents()
                self._bench.reset_processor()
