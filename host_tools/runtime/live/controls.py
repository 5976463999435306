"""What a builder does by hand at the bench, as words typed to a live board."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from host_tools.bench import FAULTS, Bench, faults, source
from host_tools.errors import UserError
from host_tools.runtime.live.board import LiveBoard


class Number(NamedTuple):
    name: str
    lowest: float
    highest: float

    def parse(self, text: str) -> float:
        try:
            value = float(text.replace(",", "."))
        except ValueError:
            value = math.nan
        if not self.lowest <= value <= self.highest:
            raise UserError(
                f"{self.name} must be a number from {self.lowest:g} to {self.highest:g}, "
                "with no unit"
            )
        return value


_VOLTS = Number("VOLTS", 0.1, 200)
# Each is a method of Controls: its numbers, and what it does.
CONTROLS: dict[str, tuple[tuple[Number, ...], str]] = {
    "nothing": ((), "Take everything off the terminal"),
    "battery": ((_VOLTS, Number("OHMS", 0.1, 1e6)), "Connect a battery through a resistor"),
    "supply": ((_VOLTS, Number("AMPERES", 0.001, 100)), "Connect a supply with a current limit"),
    "panel": ((), "Connect the panel"),
    "resistor": ((Number("OHMS", 0, 1000),), "Put a resistor in the panel's lead, or 0 for none"),
    "light": ((Number("W_M2", 0, 2000),), "Set the irradiance"),
    "temp": ((Number("C", -60, 125),), "Set the cells' temperature"),
    "wait": ((Number("SECONDS", 0, 86400),), "Let that time pass quickly"),
    "mend": ((), "Switch off, mend every fault, and switch on again with the panel connected"),
    "power": ((), "Cut the board's power for a moment"),
}
_FAULT_HELP = ("fault NAME", "Inject a fault, as --fault does")


def usage() -> dict[str, str]:
    """What each control does, by how it is typed."""
    typed = {
        " ".join([word, *(number.name for number in numbers)]): text
        for word, (numbers, text) in CONTROLS.items()
    }
    return dict([*typed.items(), _FAULT_HELP])


class Controls:
    """Each line gets one answer through `say`. `sound_bench` makes a bench without faults."""

    def __init__(
        self, board: LiveBoard, sound_bench: Callable[[], Bench], say: Callable[[str], object]
    ) -> None:
        self._board, self._sound_bench, self._say = board, sound_bench, say
        self._waiting_s: float | None = None
        self._waiting_until = 0.0
        self._lines: list[str] = []

    @property
    def _bench(self) -> Bench:
        return self._board.run.bench

    @property
    def is_busy(self) -> bool:
        return bool(self._lines)

    def step(self, lines: list[str]) -> None:
        """Carry out the lines in turn. Those after a `wait` stay for a later step."""
        self._lines += lines
        if self._waiting_s is not None and self._board.run.exact_time >= self._waiting_until:
            self._say(f"{self._waiting_s:g} s have passed.")
            self._waiting_s = None
        while self._lines and self._waiting_s is None:
            try:
                self._carry_out(*self._lines.pop(0).lower().split())
            except UserError as error:
                self._say(f"Not done: {error}.")

    def _carry_out(self, word: str = "", *values: str) -> None:
        if word == "fault" and len(values) == 1:
            self._bench.inject(values[0])
            self._say(f"Injected: {FAULTS[faults.parse(values[0])[0]]}.")
        elif word in CONTROLS and len(values) == len(CONTROLS[word][0]):
            numbers = map(Number.parse, CONTROLS[word][0], values)
            getattr(self, "_" + word)(*numbers)
        elif word == "help":
            for typed, text in usage().items():
                self._say(f"  {typed:<22}{text}")
        elif word:
            meant = [typed for typed in usage() if typed.split()[0] == word]
            raise UserError(f"type {meant[0]}" if meant else "type help for the list of controls")

    def _nothing(self) -> None:
        self._bench.attach(source.nothing())
        self._say("Nothing is connected.")

    def _battery(self, voltage_v: float, series_ohm: float) -> None:
        self._bench.attach_battery(voltage_v, series_ohm)
        self._say(f"The battery is connected. A voltmeter shows {self._terminal_v():.3f} V.")

    def _supply(self, voltage_v: float, limit_a: float) -> None:
        self._bench.attach_supply(voltage_v, limit_a)
        self._say(
            f"The supply is connected. A voltmeter shows {self._terminal_v():.3f} V, "
            f"and an ammeter across it {limit_a:.3f} A."
        )

    def _terminal_v(self) -> float:
        self._bench.advance(0.01)
        return self._bench.operating_point[0]

    def _panel(self) -> None:
        self._bench.attach(None)
        self._say(f"The panel is connected. {self._truth()}")

    def _resistor(self, ohm: float) -> None:
        run = self._board.run
        run.added_ohm = lambda _: ohm
        run.go_to(run.exact_time, in_weather=False)
        self._say(f"The resistor in the panel's lead is {ohm:g} Ω. {self._truth()}")

    def _truth(self) -> str:
        return f"Its true Rs is {self._bench.true_rs_ohm:.4f} Ω."

    def _light(self, irradiance_w_m2: float) -> None:
        self._bench.set_conditions(irradiance_w_m2=irradiance_w_m2)
        self._board.run.irradiance_w_m2 = irradiance_w_m2
        self._say(f"The irradiance is {irradiance_w_m2:g} W/m².")

    def _temp(self, temp_c: float) -> None:
        self._bench.set_conditions(temp_c=temp_c)
        self._board.run.temp_c = temp_c
        self._say(f"The cells are at {temp_c:g} °C.")

    def _wait(self, seconds: float) -> None:
        self._board.skip(seconds)
        self._waiting_s, self._waiting_until = seconds, self._board.run.exact_time + seconds

    def _mend(self) -> None:
        old, bench = self._board.run, self._sound_bench()
        bench.set_conditions(old.irradiance_w_m2, old.temp_c)
        self._board.run = replace(old, bench=bench, start_time=old.time)
        self._board.reset()
        self._say("Every fault is mended. The board is starting, with the panel connected.")

    def _power(self) -> None:
        self._board.reset()
        self._say("The board is starting.")
