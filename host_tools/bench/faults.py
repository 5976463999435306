"""The failures that `simulate --fault` injects. Their names are public."""

import difflib
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from random import Random
from typing import TYPE_CHECKING

from host_tools.bench import troubles
from host_tools.bench.miswiring import MISWIRINGS
from host_tools.errors import UserError

if TYPE_CHECKING:
    from host_tools.bench.bench import Bench
    from host_tools.bench.module import Module

FAULTS: dict[str, str] = {}
_INJECTORS: dict[str, Callable[["Bench"], None]] = {}
_DAY_S = 86400
_LATEST_DAY = 36500


def inject(bench: "Bench", fault: str) -> None:
    name, day = parse(fault)
    if name in troubles.FAULTS:  # One that this module cannot have is refused now, not on its day.
        troubles.FAULTS[name].change(bench.module, troubles.Moment(0))
    if day:
        bench.clock.after(day * _DAY_S * 1e6, lambda: _INJECTORS[name](bench))
    else:
        _INJECTORS[name](bench)


def parse(fault: str) -> tuple[str, float]:
    """NAME or NAME@DAY, as the name and the day on which the fault begins."""
    name, at, day_text = fault[:100].partition("@")
    name = name.strip().lower().replace("-", "_")
    if name not in FAULTS:
        near = [known for known in FAULTS if name and name in known]
        near = near or difflib.get_close_matches(name, FAULTS)
        hint = f"did you mean {' or '.join(near)}? " if near else ""
        raise UserError(f"no fault {name!r}; {hint}The faults are {', '.join(FAULTS)}")
    try:
        day = float(day_text) if at else 0.0
    except ValueError:
        day = math.nan
    if not 0 <= day <= _LATEST_DAY:
        raise UserError(f"write a fault that begins later as {name}@DAY, from 0 to {_LATEST_DAY}")
    return name, day


def _fault(description: str) -> Callable[[Callable[["Bench"], None]], None]:
    def register(injector: Callable[["Bench"], None]) -> None:
        FAULTS[injector.__name__] = description
        _INJECTORS[injector.__name__] = injector

    return register


def _befall(change: troubles.Change, bench: "Bench") -> None:
    began_s, luck = bench.now_s, Random(bench.random.random())

    def as_it_is(module: "Module") -> "Module":
        days = (bench.now_s - began_s) / _DAY_S
        return change(module, troubles.Moment(days, bench.temp_c, luck.random()))

    bench.damage(as_it_is)
    bench.front.on_isolate.append(bench.reconsider)


def _in_each_sweep(bench: "Bench", action: Callable[[], None]) -> None:
    """At a random moment, 30 to 90 ms after the module leaves the string."""
    bench.front.on_isolate.append(
        lambda: bench.clock.after(bench.random.uniform(30e3, 90e3), action)
    )


def _at_random(bench: "Bench", mishap: str, share: float) -> None:
    bench.bus.saboteurs.append(lambda _: mishap if bench.random.random() < share else None)


# The module and the sky

for _name, _trouble in troubles.FAULTS.items():
    FAULTS[_name], _INJECTORS[_name] = _trouble.description, partial(_befall, _trouble.change)


@_fault("The light falls by a fifth in 0.3 s during every sweep")
def passing_cloud(bench: "Bench") -> None:
    bench.change_light(0.8, 0.3)


@_fault("No light reaches the module")
def night(bench: "Bench") -> None:
    bench.damage(lambda module: replace(module, iph_a=1e-9, alpha_isc_a_per_k=0.0))


# The installation


@_fault("The module has a Voc of about 75 V")
def over_voltage(bench: "Bench") -> None:
    times = 75 / bench.module.curve().voc_v
    bench.damage(
        lambda m: replace(m, a_v=m.a_v * times, rs_ohm=m.rs_ohm * times, rsh_ohm=m.rsh_ohm * times)
    )


@_fault("The module has an Isc of about 22 A")
def over_current(bench: "Bench") -> None:
    times = 22 / bench.module.iph_a
    bench.damage(
        lambda m: replace(m, iph_a=m.iph_a * times, i0_a=m.i0_a * times, rs_ohm=m.rs_ohm / times)
    )


@_fault("No module is connected")
def no_module(bench: "Bench") -> None:
    bench.attach_supply(0.0, 1e-9)
    bench.sensing.lead_open = True


@_fault("The module's leads are swapped")
def reversed_module(bench: "Bench") -> None:
    bench.attach_supply(0.0, 1e-9)
    bench.sensing.reversed_v = lambda: -bench.curve.voc_v


@_fault("A voltage sense lead is broken")
def sense_lead_open(bench: "Bench") -> None:
    bench.sensing.lead_open = True


@_fault("V reads 1% high and 50 mV off; I reads 2% low, with an offset of 0.1 mV at the shunt")
def uncalibrated(bench: "Bench") -> None:
    bench.sensing.v_gain_error, bench.sensing.v_offset_v = 0.01, 0.05
    bench.sensing.i_gain_error, bench.sensing.i_offset_a = -0.02, 1e-4 / bench.parts.shunt_ohm


# The power circuit


@_fault("The string switch does not close")
def switch_stuck_open(bench: "Bench") -> None:
    bench.front.stick("isolate", True)


@_fault("The string switch does not open")
def switch_stuck_closed(bench: "Bench") -> None:
    bench.front.stick("isolate", False)


@_fault("The load's MOSFET, or the capacitor load's shorting switch, has failed short")
def load_stuck_on(bench: "Bench") -> None:
    bench.front.stick("short", True)


@_fault("The load draws nothing, as with a blown fuse")
def load_stuck_off(bench: "Bench") -> None:
    for name in ("load_enable", "short", "bank0", "bank1", "bank2"):
        bench.front.stick(name, False)


@_fault("The capacitors' switches do not close")
def capacitor_open(bench: "Bench") -> None:
    for name in ("bank0", "bank1", "bank2"):
        bench.front.stick(name, False)


@_fault("The bleed resistors are open, and the capacitors hold 80% of Voc")
def capacitor_not_discharged(bench: "Bench") -> None:
    bench.front.sync()
    bench.front.loads.can_bleed_ohm = 1e12
    bench.front.loads.bank_v = [0.8 * bench.curve.voc_v] * len(bench.front.loads.bank_v)


@_fault("The capacitors have dried out: 60% of their capacitance, three times their resistance")
def capacitor_worn(bench: "Bench") -> None:
    bench.front.loads.can_f *= 0.6
    bench.front.loads.can_esr_ohm *= 3


@_fault("The processor stops for a second in every sweep")
def processor_stall(bench: "Bench") -> None:
    _in_each_sweep(bench, lambda: bench.at_call(1, lambda: bench.hang(1.0)))


# The chips


@_fault("No ADS1115 acknowledges")
def adc_missing(bench: "Bench") -> None:
    bench.remove_chips(*bench.adcs)


@_fault("The second ADS1115 does not acknowledge")
def second_adc_missing(bench: "Bench") -> None:
    bench.remove_chips(bench.adcs[1])


def _converter_fault(name: str, description: str, **changes: float) -> None:
    def injector(bench: "Bench") -> None:
        for adc in bench.adcs:
            vars(adc).update(changes)

    FAULTS[name], _INJECTORS[name] = description, injector


_converter_fault("adc_counterfeit", "The ADS1115 is a relabelled 12-bit part", counterfeit=True)
_converter_fault("adc_slow", "The converter's clock is 10% slow", rate_error=-0.1)
_converter_fault("adc_fast", "The converter's clock is 10% fast", rate_error=0.1)
_converter_fault("adc_stuck", "A conversion never ends", never_finishes=True)
_converter_fault("adc_noisy", "The readings have 100 times their noise", noise_scale=100.0)


@_fault("One read in 50 returns the converter's configuration word")
def adc_config_as_sample(bench: "Bench") -> None:
    _at_random(bench, "config", 0.02)


@_fault("The converter's ready line is broken")
def ready_pin_open(bench: "Bench") -> None:
    if pin := bench.board["pins"].get("adc_ready"):
        bench.gpio.signals[pin["gpio"]] = lambda: 1


@_fault("The MCP4725 does not acknowledge")
def dac_missing(bench: "Bench") -> None:
    bench.remove_chips(bench.dac)


@_fault("A general call in every sweep resets the converters and sends the DAC to mid-scale")
def general_call(bench: "Bench") -> None:
    def reset_chips() -> None:
        for chip in bench.bus.devices.values():
            chip.general_call(0x06)

    _in_each_sweep(bench, reset_chips)


@_fault("One I2C transaction in 100 is not acknowledged")
def bus_errors(bench: "Bench") -> None:
    _at_random(bench, "nack", 0.01)


@_fault("One I2C transaction in 200 has a bit inverted")
def bus_corruption(bench: "Bench") -> None:
    _at_random(bench, "flip", 0.005)


@_fault("SDA is shorted to ground")
def bus_stuck(bench: "Bench") -> None:
    bench.bus.miswire("sda_low")


@_fault("A chip that was cut off in a transfer holds SDA low until it is clocked nine times")
def sda_held(bench: "Bench") -> None:
    bench.bus.hold_sda()


@_fault("Each I2C transaction takes 430 µs more than its bits, as others report of an ESP32-S2")
def bus_slow(bench: "Bench") -> None:
    bench.bus.overhead_us = 400.0  # The bench assumes 30 µs anyway.


@_fault("No DS18B20 answers")
def thermometer_missing(bench: "Bench") -> None:
    bench.thermometer.present = False


@_fault("The DS18B20 loses power as it converts, and reads 85 °C")
def thermometer_reset(bench: "Bench") -> None:
    bench.thermometer.browns_out = True


@_fault("The same with a cloned DS18B20, which reads 25 °C")
def thermometer_clone(bench: "Bench") -> None:
    bench.thermometer.browns_out, bench.thermometer.power_up_c = True, 25.0


@_fault("A cloned DS18B20 takes 750 ms, and never shows that it is busy")
def thermometer_unpolled(bench: "Bench") -> None:
    bench.thermometer.polls_as = 1


@_fault("The DS18B20's replies fail their CRC")
def thermometer_crc(bench: "Bench") -> None:
    bench.thermometer.garbled = True


for _name, (_description, _injector) in MISWIRINGS.items():
    FAULTS[_name], _INJECTORS[_name] = _description, _injector
