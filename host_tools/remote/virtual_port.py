"""A pseudo-terminal that stands for the USB port of a simulated or emulated board."""

import os
import time
from contextlib import suppress

# Longer than a busy reader pauses. After that, nobody has the port open.
_UNREAD_S = 2.0


class VirtualPort:
    """Programs open `name` as they would a serial port. The board's end never blocks."""

    def __init__(self) -> None:
        import tty  # Windows has none.

        self._board_end, self._user_end = os.openpty()
        tty.setraw(self._user_end)
        os.set_blocking(self._board_end, False)
        self.name = os.ttyname(self._user_end)
        self._unsent = b""
        self._sent_at_s = 0.0

    def fileno(self) -> int:
        return self._board_end

    def read(self, limit: int = 4096) -> bytes:
        """What has been sent to the board."""
        try:
            return os.read(self._board_end, limit)
        except BlockingIOError:
            return b""

    def write(self, data: bytes = b"") -> None:
        """Send what the port takes now, and keep the rest for the next call.

        As on USB, what nobody reads is lost.
        """
        now_s = time.monotonic()
        if not self._unsent:
            self._sent_at_s = now_s
        self._unsent += data
        with suppress(BlockingIOError):
            while self._unsent:
                self._unsent = self._unsent[os.write(self._board_end, self._unsent) :]
                self._sent_at_s = now_s
        if now_s - self._sent_at_s > _UNREAD_S:
            self._unsent = b""

    def close(self) -> None:
        """Whoever has the port open loses it, as when a cable is pulled."""
        os.close(self._board_end)
        os.close(self._user_end)
