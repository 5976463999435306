"""The script that MicroPython runs."""

import json
import sys
from array import array

import driver
import pipe

from ivtracer.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterator
    from typing import Any


class Host:
    """Stands in for runtime.Job."""

    def __init__(self, bench: "Any") -> None:
        self.bench = bench
        self.steps = self._steps()

    def _steps(self) -> "Iterator[Sweep | str]":
        while True:
            pipe.send(pipe.NEXT)
            step = json.loads(pipe.receive())
            if step is None:
                return
            if isinstance(step, str):
                yield step
            else:
                # Points come as doubles, not as text: exact, and quick.
                v = array("d", pipe.receive())
                yield Sweep(v, array("d", pipe.receive()), **step)

    def write(self, line: str) -> None:
        sys.stdout.write(pipe.MARK + pipe.UART + line)

    def saw(self, sweep: Sweep) -> None:
        pipe.send(pipe.SWEEP, [list(sweep.v), list(sweep.i)])


def main() -> None:
    setup = json.loads(pipe.receive())
    bench = None
    if setup["board"]:
        from remote_bench import Bench

        bench = Bench(setup["surface"])
    pipe.send(pipe.DONE, driver.drive(setup, Host(bench)))


main()
