"""The processor of a live board: run main.py, with the bench as its `machine` and `time`.

The current folder is the flash, and the standard streams are the USB port. The two arguments are
the descriptors of the pipe to the host.
"""

import asyncio  # noqa: F401  It must have the real `time` and `socket`.
import builtins
import json
import sys
import time

import pipe
from remote_bench import Bench

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

# No sweep sleeps this long. The pause after power-up does, and must pass in real time.
_LONG_SLEEP_MS = 1000
_SLEEP_STEP_MS = 20
_POWER_ON_RESET, _WATCHDOG_RESET = 1, 3

_python: "Any" = sys
_builtins: "Any" = builtins


def catch_up() -> int:
    """Have the bench's clock catch up with real time. Returns the Unix time."""
    pipe.send(pipe.IDLE)
    unix_s, interrupted = json.loads(pipe.receive())
    if interrupted:
        raise KeyboardInterrupt
    return unix_s


class Watchdog:
    """It never bites. The firmware feeds it between steps, when the clock can safely jump."""

    def __init__(self, timeout: int) -> None:
        pass

    def feed(self) -> None:
        catch_up()


class Unconnected:
    """A UART with nothing on its pins, or a timer that never fires."""

    def __init__(self, *_: object, **__: object) -> None:
        pass

    init = __init__

    def txdone(self) -> bool:
        return True

    def write(self, data: bytes) -> int:
        return len(data)

    def read(self, _: int) -> None:
        return None


class NoNetwork:
    """The `socket` module of a board that must not reach the broker of its configuration."""

    SOCK_STREAM = 1

    def getaddrinfo(self, *_: object) -> None:
        raise OSError


def reset() -> None:
    pipe.send(pipe.RESET)
    pipe.receive()


def complete_machine(machine: "Any") -> None:
    machine.WDT, machine.UART, machine.Timer = Watchdog, Unconnected, Unconnected
    machine.reset, machine.WDT_RESET = reset, _WATCHDOG_RESET
    machine.reset_cause = lambda: _POWER_ON_RESET


def complete_time(bench_time: "Any") -> None:
    sleep_on_the_bench = bench_time.sleep_ms

    def sleep_ms(duration_ms: int) -> None:
        if duration_ms < _LONG_SLEEP_MS:
            sleep_on_the_bench(duration_ms)
            return
        end_ms = bench_time.ticks_add(bench_time.ticks_ms(), duration_ms)
        while bench_time.ticks_diff(end_ms, bench_time.ticks_ms()) > 0:
            time.sleep(_SLEEP_STEP_MS / 1000)
            catch_up()

    bench_time.sleep_ms, bench_time.time, bench_time.gmtime = sleep_ms, catch_up, time.gmtime


def run_main(path: str, bench_time: "Any") -> None:
    """Only main.py, the first to import `time`, gets the bench's. The network needs the real."""
    real_import = builtins.__import__

    def import_for_main(name: str, *arguments: "Any") -> "Any":
        if name != "time":
            return real_import(name, *arguments)
        _builtins.__import__ = real_import
        return bench_time

    with open(path, "rb") as file:
        source = file.read()
    _builtins.__import__ = import_for_main
    try:
        exec(source, {"__name__": "__main__"})
    finally:
        _builtins.__import__ = real_import


def main() -> None:
    pipe.use_descriptors(int(sys.argv[1]), int(sys.argv[2]))
    setup = json.loads(pipe.receive())
    bench = Bench(setup["surface"])
    complete_machine(bench.machine)
    complete_time(bench.time)
    _python.modules["machine"] = bench.machine
    if setup["offline"]:
        _python.modules["socket"] = NoNetwork()
    if sys.implementation.name != "micropython":
        # What a buffer has swallowed would no longer show in a poll.
        _python.stdin = open(0, "rb", 0)  # noqa: SIM115
    sys.path[0] = setup["path"]
    try:
        if setup["main"]:
            run_main(setup["main"], bench.time)
    finally:
        pipe.send(pipe.DONE)


main()
