"""MicroPython's `machine` module, as far as the firmware uses it: Pin, I2C, SoftI2C and WDT."""

from collections.abc import Callable
from types import SimpleNamespace
from typing import Any

from host_tools.bench.bus import Bus
from host_tools.bench.clock import Clock

I2C_CALL_US = 30  # assumed cost of setting a transfer up, on top of its bits
_RP2_LONGEST_WATCHDOG_MS = 8388


class Gpio:
    """The processor's pins. One that is not driven floats, and the board's resistors decide."""

    def __init__(self) -> None:
        self.listeners: dict[int, Callable[[int | None], None]] = {}
        self.signals: dict[int, Callable[[], int]] = {}
        self.driven: dict[int, int] = {}
        self.pulled_up: dict[int, bool] = {}
        self.plain: set[int] = set()  # set to IN or OUT, and so out of the I2C controller's reach

    def drive(self, gpio: int, level: int | None) -> None:
        if level is None:
            self.driven.pop(gpio, None)
        else:
            self.driven[gpio] = level
        if gpio in self.listeners:
            self.listeners[gpio](level)

    def level(self, gpio: int) -> int:
        if gpio in self.driven:
            return self.driven[gpio]
        return self.signals[gpio]() if gpio in self.signals else 0

    def float_all(self) -> None:
        for gpio in list(self.driven):
            self.drive(gpio, None)


class Watchdog:
    """When it bites the pins float, as in a reset. The caller's code is not stopped."""

    def __init__(self, clock: Clock, gpio: Gpio) -> None:
        self._clock = clock
        self._gpio = gpio
        self._timeout_us: float | None = None
        self._deadline_us = 0.0
        self.resets = 0

    def start(self, timeout_ms: int) -> None:
        self._timeout_us = timeout_ms * 1e3
        self.feed()
        self._clock.after(self._timeout_us, self._check)

    def feed(self, ahead_us: float = 0.0) -> None:
        self._deadline_us = self._clock.now_us + ahead_us + (self._timeout_us or 0)

    def _check(self) -> None:
        if self._timeout_us is None:
            return
        if self._deadline_us - self._clock.now_us >= 1:
            self._clock.after(self._deadline_us - self._clock.now_us, self._check)
            return
        self._timeout_us = None
        self.resets += 1
        self._gpio.float_all()


class Pin:
    IN, OUT, PULL_UP, PULL_DOWN = 0, 1, 1, 2
    _clock: Clock
    _gpio: Gpio

    def __init__(
        self, id: int, mode: int = -1, pull: int | None = -1, *, value: int | None = None
    ) -> None:
        self.id = id
        self._latch = self._gpio.driven.get(id, 0)
        self.init(mode, pull, value=value)

    def init(self, mode: int = -1, pull: int | None = -1, *, value: int | None = None) -> None:
        self._clock.call()
        if value is not None:
            self._latch = int(bool(value))
        if pull != -1:
            self._gpio.pulled_up[self.id] = pull == self.PULL_UP
        if mode != -1:
            self._gpio.plain.add(self.id)
            self._gpio.drive(self.id, self._latch if mode == self.OUT else None)

    def value(self, level: object = None) -> int | None:
        self._clock.call()
        if level is None:
            return self._gpio.level(self.id)
        self._latch = int(bool(level))
        if self.id in self._gpio.driven:
            self._gpio.drive(self.id, self._latch)
        return None

    __call__ = value

    def on(self) -> None:
        self.value(1)

    def off(self) -> None:
        self.value(0)


class I2C:
    _clock: Clock
    _bus: Bus
    _gpio: Gpio
    _wiring: dict[str, int]

    def __init__(
        self, id: int, *, scl: Pin, sda: Pin, freq: int = 400_000, timeout: int = 50_000
    ) -> None:
        self._clock.call()
        if (scl.id, sda.id) != (self._wiring["scl"], self._wiring["sda"]):
            raise ValueError("the bus is not wired to these pins")
        for pin in (scl, sda):
            self._gpio.drive(pin.id, None)
            self._gpio.plain.discard(pin.id)
        self._byte_us = 9e6 / freq

    def scan(self) -> list[int]:
        self._clock.call(112 * (I2C_CALL_US + self._byte_us))
        return sorted(self._bus.devices)

    def writeto(self, address: int, data: bytes, stop: bool = True) -> int:
        return self._transact(address, bytes(data), 0)[0]

    def readfrom(self, address: int, count: int, stop: bool = True) -> bytes:
        return self._transact(address, None, count)[1]

    def readfrom_into(self, address: int, buffer: bytearray, stop: bool = True) -> None:
        buffer[:] = self._transact(address, None, len(buffer))[1]

    def writeto_mem(self, address: int, register: int, data: bytes) -> None:
        self._transact(address, bytes([register, *data]), 0)

    def readfrom_mem(self, address: int, register: int, count: int) -> bytes:
        return self._transact(address, bytes([register]), count)[1]

    def readfrom_mem_into(self, address: int, register: int, buffer: bytearray) -> None:
        buffer[:] = self._transact(address, bytes([register]), len(buffer))[1]

    def _transact(self, address: int, data: bytes | None, count: int) -> tuple[int, bytes]:
        self._clock.call(I2C_CALL_US)
        if self._wiring["sda"] in self._gpio.plain or self._wiring["scl"] in self._gpio.plain:
            self._bus.time_out()
        return self._bus.transact(address, data, count, self._byte_us)


class SoftI2C:
    """Only for a read with the bus's two pins exchanged."""

    _clock: Clock
    _bus: Bus
    _wiring: dict[str, int]

    def __init__(self, *, scl: Pin, sda: Pin) -> None:
        self._clock.call()
        if (sda.id, scl.id) != (self._wiring["scl"], self._wiring["sda"]):
            raise ValueError("the bench has no bus on these pins")

    def readfrom(self, address: int, count: int) -> bytes:
        self._clock.call(10 * I2C_CALL_US)
        return self._bus.read_crossed(address, count)


class WDT:
    _clock: Clock
    _watchdog: Watchdog
    _port: str

    def __init__(self, id: int = 0, timeout: int = 5000) -> None:
        if self._port == "rp2" and timeout > _RP2_LONGEST_WATCHDOG_MS:
            raise ValueError("timeout exceeds 8388")
        self._watchdog.start(timeout)

    def feed(self) -> None:
        self._clock.call()
        self._watchdog.feed()


def machine_module(
    board: dict[str, Any], clock: Clock, gpio: Gpio, bus: Bus, watchdog: Watchdog
) -> SimpleNamespace:
    """These classes, tied to one bench."""
    ties = {
        "_clock": clock,
        "_gpio": gpio,
        "_bus": bus,
        "_watchdog": watchdog,
        "_wiring": board["i2c"],
        "_port": bus.port,
    }
    kinds = (Pin, I2C, SoftI2C, WDT)
    classes = {kind.__name__: type(kind.__name__, (kind,), ties) for kind in kinds}
    return SimpleNamespace(**classes)
