"""A board file that has passed `board.check`, for the type checker."""

from typing import TypedDict

class PinWiring(TypedDict):
    gpio: int
    active: int

class I2cWiring(TypedDict):
    id: int
    sda: int
    scl: int
    freq_hz: int

class UartWiring(TypedDict):
    id: int
    tx: int
    rx: int

class AdcWiring(TypedDict):
    address: int
    second_address: int | None

class DacWiring(TypedDict):
    address: int
    volts_per_code: float

class ChannelWiring(TypedDict):
    mux: int
    scale: float
    source_ohm: float
    balanced: bool
    ranges_v: list[float]

class Limits(TypedDict):
    max_v: float
    max_a: float
    min_v: float
    min_a: float
    reversed_v: float
    dark_v: float
    absent_v: float
    switch_v: float
    idle_a: float
    off_string_ms: int

class Banks(TypedDict):
    bank_f: list[float]
    bleed_tau_s: float
    shortest_ms: int
    wanted_ms: int
    longest_ms: int

class Energy(TypedDict):
    budget_j: float
    cooling_w: float
    min_interval_s: float

class CalibrationLimits(TypedDict):
    drive_v: float
    span_v: float
    span_a: float

class Board(TypedDict):
    format: int
    name: str
    title: str
    port: str | None
    wifi: bool
    i2c: I2cWiring
    uart: UartWiring | None
    onewire_gpio: int | None
    pins: dict[str, PinWiring]
    adc: AdcWiring
    dac: DacWiring | None
    voltage: ChannelWiring
    current: ChannelWiring
    leak_ohm: float
    limits: Limits
    settle_us: dict[str, int]
    capacitor: Banks | None
    energy: Energy
    calibration: CalibrationLimits
