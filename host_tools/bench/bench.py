"""One module wired to one board."""

import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from random import Random
from typing import Any

from host_tools.bench import circuit, source
from host_tools.bench.ads1115 import Ads1115
from host_tools.bench.bus import MISHAPS, Bus
from host_tools.bench.clock import Clock, Time
from host_tools.bench.ds18b20 import Ds18b20
from host_tools.bench.faults import inject
from host_tools.bench.frontend import OUTPUTS, Excursion, FrontEnd
from host_tools.bench.machine import Gpio, Watchdog, machine_module
from host_tools.bench.mcp4725 import Mcp4725
from host_tools.bench.module import Curve, Module
from host_tools.bench.panel import small_panel
from host_tools.bench.sensing import Sensing
from host_tools.errors import UserError

_LOAD_SECTIONS = {"mosfet": "dac", "capacitor": "capacitor"}
LOADS = tuple(_LOAD_SECTIONS)
STRINGS = ("working", "idle", "none")


class Bench:
    """The firmware gets `machine`, `time` and `board`. All else is for whoever runs the bench.

    `board` is the name of a board in boards/, or a sound board file as a dict. What the file names
    is fitted. `load` is the one in use, which on a board with one load is that one. Without a
    `module`, a file's `panel` is modelled, or else a 250 W module. `string` is an inverter that is
    "working" or "idle", or "none", as it always is with no `isolate` pin.
    `adc_rate_error` -0.1 is a converter 10% slow; without it, each gets its own from `seed`.
    `lead_ohm` lies between the module and the sense leads, so it reads as Rs until calibrated.
    """

    def __init__(
        self,
        board: str | dict[str, Any] = "pico_w",
        load: str = "mosfet",
        module: Module | str | None = None,
        irradiance_w_m2: float = 1000.0,
        temp_c: float = 25.0,
        add_rs_ohm: float = 0.0,
        faults: Iterable[str] = (),
        seed: int = 0,
        *,
        string: str = "working",
        adc_rate_error: float | None = None,
        lead_ohm: float = 0.0,
        start_ticks_us: int = 0,
    ) -> None:
        _choose("load", load, LOADS)
        _choose("string", string, STRINGS)
        self.board = circuit.load_board(board) if isinstance(board, str) else board
        # The junction-box board has values of its own, which its files must agree with.
        stock = isinstance(board, str) and "panel" not in self.board
        self.parts = circuit.JUNCTION_BOX if stock else circuit.circuit_of(self.board)
        self.loads = [name for name, key in _LOAD_SECTIONS.items() if self.board.get(key)]
        self.load = load if load in self.loads else self.loads[0]
        self.random = Random(seed)
        self.clock = Clock()
        self.time = Time(self.clock, start_ticks_us)

        if module is None and isinstance(panel := self.board.get("panel"), dict):
            module = small_panel(panel.get("voc_v"), panel.get("isc_a"))
        if not isinstance(module, Module):
            module = Module.named(module, seed)
        module = replace(module, add_rs_ohm=module.add_rs_ohm + add_rs_ohm)
        self._conditions = _checked(
            source.Conditions(module, irradiance_w_m2, temp_c, 0, lead_ohm, self.parts.leak_ohm)
        )
        self._damage: list[Callable[[Module], Module]] = []
        self._source: source.ModuleSource | None = None
        self._substitute: source.Terminals | None = None
        isolates = bool(self.board["pins"].get("isolate"))
        self.front = FrontEnd(self.clock, self._terminals, self.parts, isolates)
        self.front.string = string if isolates else "none"
        self.sensing = Sensing(self.clock, self.front, self.parts)
        self._fit_chips(adc_rate_error)
        self._wire_pins()
        self.watchdog = Watchdog(self.clock, self.gpio)
        self.machine = machine_module(self.board, self.clock, self.gpio, self.bus, self.watchdog)
        self.onewire = self.machine.onewire = self.thermometer.module()
        for fault in [faults] if isinstance(faults, str) else faults:
            self.inject(fault)

    def _fit_chips(self, rate_error: float | None) -> None:
        self.adcs = [Ads1115(self.clock, self.random, self.sensing.start) for _ in range(2)]
        for adc, twin in zip(self.adcs, self.adcs[::-1], strict=True):
            adc.twin = twin
            adc.temp_c = self._conditions.temp_c
            if rate_error is not None:
                adc.rate_error = rate_error
        self.dac = Mcp4725(
            self.random, lambda v: self.front.set_voltage(v * self.parts.feedback_ratio)
        )
        self.bus = Bus("esp32" if self.board.get("port") == "esp32" else "rp2", self.clock.spend)
        adc_wiring = self.board.get("adc", {})
        self.bus.devices[adc_wiring.get("address", 0x48)] = self.adcs[0]
        if second := adc_wiring.get("second_address"):
            self.bus.devices[second] = self.adcs[1]
        if dac_wiring := self.board.get("dac"):
            self.bus.devices[dac_wiring.get("address", 0x60)] = self.dac
        self.thermometer = Ds18b20(self.clock, lambda: self._conditions.temp_c)

    def _wire_pins(self) -> None:
        self.gpio = Gpio()
        # The switch that each output's wire reaches.
        self.gates = {name: name for name in OUTPUTS}
        inputs: dict[str, Callable[[], bool]] = {
            "switch_open": self.front.switch_open,
            "cap_charged": self.front.cap_charged,
        }
        for name, pin in self.board["pins"].items():
            if pin and name in OUTPUTS:
                self.gpio.listeners[pin["gpio"]] = partial(self._on_pin, name, pin["active"])
            elif pin and name in inputs:
                self.gpio.signals[pin["gpio"]] = partial(_level, inputs[name], pin["active"])
            elif pin and name == "adc_ready":
                self.gpio.signals[pin["gpio"]] = lambda: self.adcs[0].alert_level
        for line, other in (("sda", "scl"), ("scl", "sda")):
            self.gpio.signals[self.board["i2c"][line]] = partial(self._bus_level, line, other)
            self.gpio.listeners[self.board["i2c"][line]] = partial(self.bus.drive, line)

    def _on_pin(self, name: str, active: int, level: int | None) -> None:
        self.front.command(self.gates[name], level == active)

    def _bus_level(self, line: str, other: str) -> int:
        wiring, gpio = self.board["i2c"], self.gpio
        pulled_up = gpio.pulled_up.get(wiring[line], True)
        return self.bus.level(line, pulled_up, gpio.driven.get(wiring[other]) == 0)

    def _module_source(self) -> source.ModuleSource:
        if self._source is None:
            module = self._conditions.module
            for damage in self._damage:
                module = damage(module)
            self._source = source.ModuleSource(replace(self._conditions, module=module))
        return self._source

    def _terminals(self, string_draws: bool, light_share: float) -> source.Terminals:
        return self._substitute or self._module_source().terminals(string_draws, light_share)

    # Running the bench

    def advance(self, seconds: float) -> None:
        """Let time pass while the firmware idles and feeds its watchdog."""
        self.watchdog.feed(seconds * 1e6)
        self.hang(seconds)

    def hang(self, seconds: float) -> None:
        """Let time pass with the pins as they are and the watchdog unfed."""
        if not 0 <= seconds < math.inf:
            raise ValueError("time only goes forward")
        self.clock.spend(seconds * 1e6)

    def set_conditions(
        self,
        irradiance_w_m2: float | None = None,
        temp_c: float | None = None,
        years: float | None = None,
        module: Module | None = None,
    ) -> None:
        """Change those that are given. `years` is the module's age."""
        now = self._conditions
        changed = source.Conditions(
            module or now.module,
            now.irradiance_w_m2 if irradiance_w_m2 is None else float(irradiance_w_m2),
            now.temp_c if temp_c is None else float(temp_c),
            now.years if years is None else float(years),
            now.lead_ohm,
            now.leak_ohm,
        )
        self._conditions = _checked(changed)
        self.reconsider()
        for adc in self.adcs:
            adc.temp_c = changed.temp_c

    def damage(self, change: Callable[[Module], Module]) -> None:
        """Apply `change` to the module from now on, whatever `set_conditions` is given."""
        self._damage.append(change)
        self.reconsider()

    def reconsider(self) -> None:
        """Compute the module's curve afresh when it is next needed."""
        if self._source:
            self.front.sync()
        self._source = None

    def attach_supply(self, voltage_v: float, limit_a: float) -> None:
        """Put a laboratory supply in the module's place, as for calibration."""
        self.attach(
            source.supply_terminals(
                voltage_v, limit_a, self._conditions.lead_ohm, self.parts.leak_ohm
            )
        )

    def attach_battery(self, voltage_v: float, series_ohm: float) -> None:
        """Put a battery and a resistor in the module's place, as for the self-test."""
        limit_a = 2 * voltage_v / series_ohm
        self.attach(source.supply_terminals(voltage_v, limit_a, series_ohm, self.parts.leak_ohm))

    def attach(self, terminals: source.Terminals | None) -> None:
        """Put something else in the module's place, or with None, the module back."""
        self.front.sync()
        self._substitute = terminals

    def change_light(self, share: float, duration_s: float, delay_s: float = 0.0) -> None:
        """In every sweep from now on, ramp the light to `share` of what it was.

        For another shape, set `front.light` to a function of the seconds out of the string.
        """
        self.front.light = source.ramp(share, duration_s, delay_s)

    # Breaking it

    def inject(self, fault: str) -> None:
        """A name in FAULTS, or NAME@DAY for a fault that begins that many days from now."""
        inject(self, fault)

    def remove_chips(self, *chips: object) -> None:
        self.bus.devices = {at: chip for at, chip in self.bus.devices.items() if chip not in chips}

    def fail_transaction(self, number: int, mishap: str = "nack", count: float = 1) -> None:
        """Spoil `count` I2C transactions (math.inf: all), from the `number`th next. 1 is next."""
        _choose("mishap", mishap, MISHAPS)
        first = self.bus.transactions + number
        self.bus.saboteurs.append(lambda n: mishap if first <= n < first + count else None)

    def at_call(self, number: int, action: Callable[[], None]) -> None:
        """Run `action` just before the `number`th next call to a pin, the bus or the time."""
        self.clock.before_call[self.clock.calls + number] = action

    def raise_at_call(self, number: int, error: BaseException) -> None:
        def interrupt() -> None:
            raise error

        self.at_call(number, interrupt)

    def reset_processor(self) -> None:
        self.gpio.float_all()

    # The truth

    @property
    def now_s(self) -> float:
        return self.clock.now_us / 1e6

    @property
    def temp_c(self) -> float:
        return self._conditions.temp_c

    @property
    def module(self) -> Module:
        """With its faults."""
        return self._module_source().conditions.module

    @property
    def curve(self) -> Curve:
        return self._module_source().curve()

    @property
    def true_rs_ohm(self) -> float:
        return float(self.module.true_rs_ohm(self._conditions.temp_c, self._conditions.years))

    @property
    def operating_point(self) -> tuple[float, float]:
        """Volts between the sense leads, and amperes in the shunt."""
        self.front.sync()
        return self.front.loads.voltage_v, self.front.loads.current_a

    @property
    def in_string(self) -> bool:
        return self.front.in_string

    @property
    def load_on(self) -> bool:
        return self.front.load_on

    @property
    def pins_safe(self) -> bool:
        """No output is active: the firmware made the board safe, and not the hardware timer."""
        return not any(self.front.commands.values())

    @property
    def load_switchings(self) -> int:
        return self.front.load_switchings

    @property
    def excursions(self) -> list[Excursion]:
        self.front.sync()
        return self.front.excursions

    @property
    def peak_heat_j(self) -> float:
        """The most that the heat sink has held, cooling at the board's rate between sweeps."""
        peak_j = heat_j = end_s = 0.0
        for spell in self.excursions:
            cooled_j = self.board["energy"]["cooling_w"] * (spell.start_s - end_s)
            heat_j = max(heat_j - cooled_j, 0.0) + spell.energy_j
            peak_j, end_s = max(peak_j, heat_j), spell.start_s
        return peak_j


def _level(sensed: Callable[[], bool], active: int) -> int:
    return active if sensed() else 1 - active


def _choose(what: str, name: str, known: Iterable[str]) -> None:
    if name not in known:
        raise UserError(f"no {what} {name[:40]!r}; choose from {', '.join(known)}")


def _checked(conditions: source.Conditions) -> source.Conditions:
    if not 0 <= conditions.irradiance_w_m2 <= 2000:
        raise UserError("the irradiance must be from 0 to 2000 W/m²")
    if not -60 <= conditions.temp_c <= 125:
        raise UserError("the temperature must be from -60 to 125 °C")
    if not 0 <= conditions.lead_ohm <= 10:
        raise UserError("the lead resistance must be from 0 to 10 Ω")
    return conditions
