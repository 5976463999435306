"""The I2C bus: addresses, acknowledges, and the ways a transaction goes wrong."""

from collections.abc import Callable, Iterable
from typing import Protocol

from host_tools.bench.ads1115 import Ads1115

# MicroPython's numbers, which are not the host's.
_NO_ACKNOWLEDGE = {"rp2": 5, "esp32": 19}
_TIMED_OUT = {"rp2": 110, "esp32": 116}

MISHAPS = {
    "nack": "The address is not acknowledged: OSError",
    "timeout": "The bus is held low: OSError after 50 ms",
    "lost_ack": "A write takes effect but reports OSError",
    "short_write": "Only the first byte of a write is acknowledged",
    "flip": "One bit of the data is inverted, and nothing reports it",
    "ones": "A read gives 0xFF bytes, as from a chip that let go of the bus",
    "config": "A read from a converter gives its configuration word",
    "general_call": "Every chip is reset just before the transaction",
}
_TIMEOUT_US = 50_000


class Device(Protocol):
    def write(self, data: bytes) -> None: ...
    def read(self, count: int) -> bytes: ...
    def general_call(self, command: int) -> None: ...


class Bus:
    """`write` and `read` reach the chips at once; `transact` adds time and mishaps."""

    def __init__(self, port: str, spend_us: Callable[[float], None]) -> None:
        self.port = port
        self._spend_us = spend_us
        self.devices: dict[int, Device] = {}
        self.wiring = "sound"
        # The chips that answer only with SDA and SCL exchanged.
        self.crossed: dict[int, Device] = {}
        self.overhead_us = 0.0  # more for each transaction, as on a slow port
        self.transactions = 0
        # Each is asked about every transaction, by its number, and may name a mishap.
        self.saboteurs: list[Callable[[int], str | None]] = []
        self.flipped_bit = 12  # counted from the last bit of the data
        # What a chip that was cut off in a transfer puts on SDA: now, and after each clock.
        self._unsent: list[int] = []
        self._pulled_low = {"sda": False, "scl": False}
        # What the processor has done with the lines as plain pins.
        self.clocks = self.stops = self.driven_high = 0

    def hold_sda(self, bits: Iterable[int] = (0,) * 9) -> None:
        """A chip has these bits left to send. The default is the most: an acknowledge and 0x00."""
        self._unsent = list(bits)

    @property
    def sda_is_low(self) -> bool:
        """By a short or by a chip."""
        return self.wiring == "sda_low" or self._unsent[:1] == [0]

    def drive(self, line: str, level: int | None) -> None:
        """The processor sets "sda" or "scl" as a plain pin. None lets go of it."""
        was_low, self._pulled_low[line] = self._pulled_low[line], level == 0
        self.driven_high += level == 1
        if line == "scl" and level == 0 and not was_low:
            self.clocks += 1
            del self._unsent[:1]
        elif line == "sda" and was_low and not (any(self._pulled_low.values()) or self.sda_is_low):
            self.stops += 1
            self._unsent = []

    def miswire(self, wiring: str) -> None:
        """No chip answers when the bus is swapped, bridged, sda_open, scl_open, sda_low, unpowered
        or has no_ground."""
        self.wiring = wiring
        self.crossed = self.devices if wiring == "swapped" else {}
        self.devices = {}

    def level(self, line: str, pulled_up: bool, other_is_low: bool) -> int:
        """Of "sda" or "scl" at rest. `pulled_up` is by the processor, which else pulls it down."""
        if (line == "sda" and self.sda_is_low) or (self.wiring == "bridged" and other_is_low):
            return 0
        return int(pulled_up or self.wiring not in ("unpowered", line + "_open"))

    def write(self, address: int, data: bytes) -> None:
        if address == 0 and self.devices:
            for device in self.devices.values():
                device.general_call(data[0] if data else 0)
        else:
            self._device(address).write(data)

    def read(self, address: int, count: int) -> bytes:
        return self._device(address).read(count)

    def transact(
        self, address: int, data: bytes | None, count: int, byte_us: float
    ) -> tuple[int, bytes]:
        """Write `data`, then read `count` bytes. Gives the bytes acknowledged, and those read."""
        self.transactions += 1
        self._spend_us(self.overhead_us)
        if self.sda_is_low:
            self.time_out()
        mishap = self._mishap() if self.saboteurs else None
        if mishap == "short_write" and data:
            if count:
                raise OSError(_NO_ACKNOWLEDGE[self.port])
            data = data[:1]
        if data is not None:
            self._spend_us(byte_us * (1 + len(data)))
            self.write(address, self._flip(data) if mishap == "flip" and not count else data)
            if mishap == "lost_ack":
                raise OSError(_NO_ACKNOWLEDGE[self.port])
        reply = b""
        if count:
            self._spend_us(byte_us)
            reply = self.read(address, count)
            self._spend_us(byte_us * count)
            if mishap:
                reply = self._garble(mishap, address, reply)
        return len(data or b""), reply

    def time_out(self) -> None:
        self._spend_us(_TIMEOUT_US)
        raise OSError(_TIMED_OUT[self.port])

    def read_crossed(self, address: int, count: int) -> bytes:
        if address not in self.crossed:
            raise OSError(_NO_ACKNOWLEDGE["esp32"])
        return self.crossed[address].read(count)

    def _device(self, address: int) -> Device:
        if address not in self.devices:
            raise OSError(_NO_ACKNOWLEDGE[self.port])
        return self.devices[address]

    def _mishap(self) -> str | None:
        named = [saboteur(self.transactions) for saboteur in self.saboteurs]
        mishap = next(filter(None, named), None)
        if mishap == "nack":
            raise OSError(_NO_ACKNOWLEDGE[self.port])
        if mishap == "timeout":
            self.time_out()
        if mishap == "general_call":
            self.write(0, b"\x06")
        return mishap

    def _flip(self, data: bytes) -> bytes:
        if not data:
            return data
        return (int.from_bytes(data) ^ 1 << self.flipped_bit % (8 * len(data))).to_bytes(len(data))

    def _garble(self, mishap: str, address: int, reply: bytes) -> bytes:
        device = self.devices[address]
        if mishap == "config" and isinstance(device, Ads1115):
            return (device.config_word.to_bytes(2) + reply[2:])[: len(reply)]
        if mishap == "ones":
            return b"\xff" * len(reply)
        return self._flip(reply) if mishap == "flip" else reply
