"""Which chip a board is, and whether a pin map suits it.

The pins are those of MicroPython's ports/esp32/machine_pin.h and ports/rp2/machine_{i2c,uart},
less those that Espressif's GPIO summaries give to the flash and to USB.
"""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from ivtracer.drivers.pins import INPUTS


@dataclass(frozen=True)
class Chip:
    """`name` is what a board file's `chip` says, and `pin_map` the board that it gets unasked."""

    name: str
    title: str
    port: str
    pin_map: str | None
    gpios: frozenset[int]
    i2cs: tuple[int, ...] = (0, 1)
    # On an ESP32, UART 0 is the REPL's.
    uarts: tuple[int, ...] = (1, 2)
    input_only: frozenset[int] = frozenset()


_ANY_GPIO = frozenset(range(64))
_RADIO_GPIOS = {23, 24, 25, 29}
_PSRAM_GPIOS = {16, 17}

RP2040 = Chip("rp2040", "RP2040", "rp2", "pico", frozenset(range(30)), uarts=(0, 1))
RP2350 = Chip("rp2350", "RP2350", "rp2", "pico2_w", frozenset(range(48)), uarts=(0, 1))
ESP32 = Chip(
    "esp32",
    "ESP32",
    "esp32",
    "esp32",
    frozenset({*range(6), *range(12, 24), 25, 26, 27, *range(32, 40)}),
    input_only=frozenset(range(34, 40)),
)
ESP32_S3 = Chip(
    "esp32s3", "ESP32-S3", "esp32", "esp32_s3", frozenset({*range(19), 21, *range(33, 49)})
)
ESP32_C3 = Chip(
    "esp32c3", "ESP32-C3", "esp32", "esp32_c3", frozenset({*range(11), 20, 21}), (0,), (1,)
)
CHIPS = {chip.name: chip for chip in (RP2040, RP2350, ESP32, ESP32_S3, ESP32_C3)}


def identify(found: Mapping[str, Any]) -> Chip | None:
    """The chip of a board's survey. None is the unix port, alone or as a simulated board."""
    if found["platform"] in ("linux", "darwin") or not found["resets"]:
        return None
    # As in "Generic ESP32 module with SPIRAM with ESP32". Versions differ in their hyphens.
    model = found["machine"].rpartition(" with ")[2].replace("-", "").lower()
    family = re.match(r"rp\d+|esp32([a-z]\d+)?", model.replace("d2wd", ""))
    name = family.group() if family else found["platform"]
    chip = CHIPS.get(name) or Chip(name, name.upper(), found["platform"], None, _ANY_GPIO)
    chip = replace(chip, gpios=chip.gpios & set(found["gpios"]))
    if chip.port == "rp2" and found["wifi"]:
        pin_map = "pico_w" if chip.name == RP2040.name else chip.pin_map
        return replace(chip, pin_map=pin_map, gpios=chip.gpios - _RADIO_GPIOS)
    if chip.name == ESP32.name and not chip.gpios >= _PSRAM_GPIOS:
        return replace(chip, title="ESP32 with PSRAM", pin_map="esp32_psram")
    return chip


def declared(layout: Mapping[str, Any]) -> Chip | None:
    """The chip that a board file says it is for, if it names one that is known."""
    name = layout.get("chip")
    return CHIPS.get(name) if isinstance(name, str) else None


def mismatch(layout: Mapping[str, Any], chip: Chip) -> str | None:
    """Why `chip` cannot run a board file that has passed the firmware's check, if it cannot."""
    for key, actual in (("port", chip.port), ("chip", chip.name)):
        if layout.get(key) not in (None, actual):
            return f"it is for {layout[key]}, so the pins would be wrong"
    for use, gpio, driven in _uses(layout):
        if gpio not in chip.gpios:
            return f"{use} is GPIO {gpio}, which is absent or taken by flash, PSRAM, USB or radio"
        if driven and gpio in chip.input_only:
            return f"{use} is GPIO {gpio}, which is an input only"
    if chip.pin_map is None:
        return None
    for bus, ids in (("i2c", chip.i2cs), ("uart", chip.uarts)):
        if layout.get(bus) and layout[bus]["id"] not in ids:
            return f"{bus}.id must be {' or '.join(map(str, ids))}"
    if chip.port == "rp2":
        for bus, line, routed in _rp2_routes(layout, chip):
            if layout[bus][line] not in routed:
                wiring = layout[bus]
                return f"{bus} {wiring['id']} cannot have its {line} on GPIO {wiring[line]}"
    return None


def _uses(layout: Mapping[str, Any]) -> Iterator[tuple[str, int, bool]]:
    """Each use of a pin: its key, its GPIO, and whether the chip drives it."""
    for name, pin in layout["pins"].items():
        if isinstance(pin, dict) and "gpio" in pin:
            yield f"pins.{name}", pin["gpio"], name not in INPUTS
    for bus, line in (("i2c", "sda"), ("i2c", "scl"), ("uart", "tx"), ("uart", "rx")):
        if layout.get(bus):
            yield f"{bus}.{line}", layout[bus][line], line != "rx"
    if layout.get("onewire_gpio") is not None:
        yield "onewire_gpio", layout["onewire_gpio"], True


def _rp2_routes(
    layout: Mapping[str, Any], chip: Chip
) -> Iterator[tuple[str, str, Collection[int]]]:
    """Unlike an ESP32, these chips bring each bus line out on a few pins only."""
    for offset, line in enumerate(("sda", "scl")):
        yield "i2c", line, range(2 * layout["i2c"]["id"] + offset, 48, 4)
    if layout.get("uart"):
        step = 4 if chip.name == RP2040.name else 2
        for offset, line in enumerate(("tx", "rx")):
            own = [n for n in range(offset, 48, step) if (n + 4) // 8 % 2 == layout["uart"]["id"]]
            yield "uart", line, own
