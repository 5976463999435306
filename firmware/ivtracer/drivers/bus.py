"""An I2C bus that retries and counts its errors. Nothing here allocates unless a transfer fails."""

from ivtracer.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ivtracer.types import Machine, Time

_TRIES = const(3)
# A chip can have an acknowledge and eight bits left to send (I2C specification, "Bus clear").
_CLEARING_CLOCKS = const(9)
# Half a clock of the slowest bus that a board file may name.
_HALF_CLOCK_US = const(50)


class ChipError(Exception):
    """Raised with a fault code, by a driver that has given up."""


def clock_free(pin: "Machine", time: "Time", sda: int, scl: int) -> bool:
    """Clock a chip until it lets go of SDA. False if it never does, as with a short.

    `pin` is the Pin class. A line is only pulled low or let go, never driven high. The I2C
    controller must be given its pins again afterwards.
    """
    for _ in range(_CLEARING_CLOCKS):
        # Each clock ends in a STOP if it can: a chip that sends a 1 now may send a 0 next.
        for gpio in (scl, sda):
            pin(gpio, pin.OUT, value=0)
            time.sleep_us(_HALF_CLOCK_US)
        for gpio in (scl, sda):
            pin(gpio, pin.IN, pin.PULL_UP)
            time.sleep_us(_HALF_CLOCK_US)
        if pin(sda).value():
            return True
    return False


class Bus:
    """One chip's view of the bus. `silent` is the fault code for when it never answers."""

    def __init__(self, i2c: "Machine", address: int, silent: str, reply_bytes: int) -> None:
        self._i2c = i2c
        self._address = address
        self._silent = silent
        self._reply = bytearray(reply_bytes)
        self._failures = 0
        self.errors = 0

    def write(self, data: bytes | bytearray) -> None:
        while True:
            try:
                # A refused data byte raises nothing: only the count shows it.
                if self._i2c.writeto(self._address, data) == len(data):
                    self._failures = 0
                    return
            except OSError:
                pass
            self._failed()

    def read(self, register: int | None = None) -> bytearray:
        """`register` is None for a chip that has no register pointer."""
        # With one more argument or local, MicroPython would put each call's frame on the heap.
        while True:
            try:
                if register is None:
                    self._i2c.readfrom_into(self._address, self._reply)
                else:
                    self._i2c.readfrom_mem_into(self._address, register, self._reply)
                self._failures = 0
                return self._reply
            except OSError:
                self._failed()

    def _failed(self) -> None:
        self.errors += 1
        self._failures += 1
        if self._failures >= _TRIES:
            self._failures = 0
            raise ChipError(self._silent)
