"""The steps of a run on the virtual bench: when to sweep, and in what weather."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from host_tools.bench import Bench
from host_tools.runtime import state_file
from host_tools.runtime.guest.driver import MEASURE, SCHEDULED, STATUS

DAY_S = 86400
# 2026-06-01 00:00 UTC. A fixed start lets a seed repeat a run exactly.
DEFAULT_START = 1780272000
LATEST_TIME = 4102444799
STATE_FILE = "bench-clock.json"


@dataclass
class Simulation:
    """Conditions that are None follow the weather, or stay as they are on the bench without it."""

    bench: Bench
    start_time: int
    added_ohm: Callable[[int], float] = lambda _: 0.0
    irradiance_w_m2: float | None = None
    temp_c: float | None = None

    def __post_init__(self) -> None:
        self._zero_s = self.bench.now_s
        self._added_ohm = 0.0
        self.bench.damage(lambda m: replace(m, add_rs_ohm=m.add_rs_ohm + self._added_ohm))

    @property
    def time(self) -> int:
        return self.start_time + int(self.bench.now_s - self._zero_s)

    @property
    def exact_time(self) -> float:
        return self.start_time + (self.bench.now_s - self._zero_s)

    @property
    def module_name(self) -> str:
        return " ".join(self.bench.module.name.replace("_", " ").split())

    def describe(self, runtime: str, verb: str = "ran") -> str:
        title = self.bench.board.get("title", "custom board")
        return (
            f"Simulated, not measured: the firmware {verb} on {runtime} against a virtual "
            f"{title} with a {self.bench.load} load, and a model of a "
            f"{self.module_name}."
        )

    def label_module(self, config: dict[str, Any]) -> None:
        """Configure what an installer would read off the module's label, unless that is done."""
        section = config["module"]
        section["cells"] = section["cells"] or self.bench.module.cells
        section["isc_stc_a"] = section["isc_stc_a"] or self.bench.module.isc_stc_a

    def next_time(self, interval_s: int) -> int:
        """When the schedule would next sweep."""
        return self.time + interval_s - (self.time - self.start_time) % interval_s

    def go_to(self, time: float, in_weather: bool) -> None:
        """The cooling time between sweeps may already have taken the clock past `time`."""
        self.bench.advance(max(time - self.start_time - (self.bench.now_s - self._zero_s), 0))
        if (added_ohm := self.added_ohm(self.time)) != self._added_ohm:
            self._added_ohm = added_ohm
            self.bench.reconsider()
        if in_weather:
            from host_tools.bench.weather import Weather

            light_w_m2, temp_c = Weather().at(self.time)
            self.bench.set_conditions(
                light_w_m2 if self.irradiance_w_m2 is None else self.irradiance_w_m2,
                temp_c if self.temp_c is None else self.temp_c,
            )

    def steady(self, sweeps: int, interval_s: int) -> Iterator[str]:
        """Sweeps in unchanging light, each with a result or a fault."""
        yield STATUS
        for number in range(sweeps):
            self.go_to(self.start_time + number * interval_s, in_weather=False)
            yield MEASURE
        yield STATUS

    def outdoors(self, days: int, interval_s: int, enough: Callable[[], bool]) -> Iterator[str]:
        """Day and night as the board's schedule has it, but with only a first and a last status."""
        yield STATUS
        times = range(self.start_time, self.start_time + days * DAY_S, interval_s)
        for time in itertools.takewhile(lambda _: not enough(), times):
            self.go_to(time, in_weather=True)
            yield SCHEDULED
        yield STATUS


def resume_time(folder: Path | None, warn: Callable[[str], object]) -> int:
    """Where the virtual clock starts: where it last stopped, if the state folder knows."""

    def next_time(record: dict[str, Any]) -> int:
        if not 0 <= record["next_time"] <= LATEST_TIME:
            raise ValueError
        return int(record["next_time"])

    time = state_file.load(folder / STATE_FILE, next_time, warn) if folder else None
    return DEFAULT_START if time is None else time


def remember_time(folder: Path, next_time: int) -> None:
    state_file.save(folder / STATE_FILE, {"next_time": next_time})
