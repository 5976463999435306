"""The emulated board's boot.py: a radio and a socket, which the emulator lacks, and a heap probe.

It runs on the chip before main.py, and talks to chip.py through registers that rp2040.mjs adds.
"""

import gc
import io
import sys

import machine
import uctypes

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_heap: "Any" = gc
_BUFFER, _SEND, _RECEIVE, _PROBE = 0x40070000, 0x40070004, 0x40070008, 0x4007000C
_SAMPLE_WITH_BLOCK = 2
_PROBE_GAP_MS = 4


class Network:
    STA_IF = PM_NONE = PM_POWERSAVE = 0

    def answer(self, *_: object, **__: object) -> "Network":
        return self

    WLAN = hostname = active = config = connect = disconnect = answer

    def isconnected(self) -> bool:
        return True

    def status(self, *_: object) -> int:
        return -60

    def ifconfig(self) -> "list[str]":
        return ["127.0.0.1"] * 4


class Socket(io.IOBase):
    """Both the module and the one connection that it makes."""

    SOCK_STREAM = 1

    def answer(self, *_: object) -> "Socket":
        return self

    socket = setblocking = connect = close = answer  # type: ignore[assignment]

    def getaddrinfo(self, *_: object) -> "list[tuple[int, None]]":
        return [(2, None)]

    def ioctl(self, request: int, wanted: int) -> int:
        return wanted if request == 3 else -1  # ready for whatever is polled

    def write(self, data: bytes) -> int:
        machine.mem32[_BUFFER] = uctypes.addressof(data)
        machine.mem32[_SEND] = len(data)
        return len(data)

    def readinto(self, buffer: bytearray) -> int | None:
        machine.mem32[_BUFFER] = uctypes.addressof(buffer)
        machine.mem32[_RECEIVE] = len(buffer)
        return machine.mem32[_RECEIVE] or None


def _largest_block_bytes() -> int:
    fits, fails = 0, _heap.mem_free() + 1
    while fails - fits > 16:
        size = (fits + fails) // 2
        try:
            bytearray(size)
            fits = size
        except MemoryError:
            fails = size
    return fits


def _probe(timer: "Any") -> None:
    wanted = machine.mem32[_PROBE]
    if wanted:
        gc.collect()
        machine.mem32[_PROBE] = _heap.mem_alloc()
        machine.mem32[_PROBE] = _heap.mem_free()
        machine.mem32[_PROBE] = _largest_block_bytes() if wanted == _SAMPLE_WITH_BLOCK else 0
    timer.init(mode=timer.ONE_SHOT, period=_PROBE_GAP_MS, callback=_probe)


_modules: "Any" = sys.modules
_modules["network"], _modules["socket"] = Network(), Socket()
# Only on request: its calls would count as the firmware's stack.
if machine.mem32[_BUFFER]:
    _timer = machine.Timer(-1)
    _probe(_timer)
