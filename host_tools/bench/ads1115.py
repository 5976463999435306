"""The ADS1115 at register level, after TI's data sheet SBAS444."""

import math
from collections.abc import Callable
from random import Random

from host_tools.bench.clock import Clock

RANGES_V = (6.144, 4.096, 2.048, 1.024, 0.512, 0.256, 0.256, 0.256)
NOISE_PP_V = (430e-6, 267e-6, 119e-6, 64e-6, 41e-6, 36e-6, 36e-6, 36e-6)  # at 860 SPS
INPUT_OHM = (22e6, 15e6, 4.9e6, 2.4e6, 0.71e6, 0.71e6, 0.71e6, 0.71e6)
# From each of the two inputs to the voltage that its sampling capacitor is discharged to.
COMMON_MODE_OHM = (10e6, 6e6, 6e6, 3e6, 100e6, 100e6, 100e6, 100e6)
COMMON_MODE_V = 0.7
RATES_SPS = (8, 16, 32, 64, 128, 250, 475, 860)
WAKE_US = 25
_ADS1015_RATES_SPS = (128, 250, 490, 920, 1600, 2400, 3300, 3300)
_INPUTS = ((0, 1), (0, 3), (1, 3), (2, 3), (0, None), (1, None), (2, None), (3, None))
_OS = 0x8000
_SINGLE_SHOT = 0x0100
_PP_PER_SIGMA = 5  # gives the data sheet's 7.8 µV rms on the lowest range, with quantisation
_READY_PULSE_US = 8

# Called when a conversion starts. What it returns is called at the end, and gives each input's
# mean voltage since, and its source resistance.
Sampler = Callable[[], Callable[[], list[tuple[float, float]]]]


def within(random: Random, limit: float) -> float:
    """One part's error, where the data sheet gives only the limit."""
    return min(max(random.gauss(0, limit / 3), -limit), limit)


def _loaded_v(plus: tuple[float, float], minus: tuple[float, float], ranges: list[int]) -> float:
    """Between two sources, each in volts and ohms, while converters on these ranges load them."""
    common_s = sum(1 / COMMON_MODE_OHM[pga] for pga in ranges)
    between_s = sum(1 / INPUT_OHM[pga] for pga in ranges)
    # Each source and its common-mode impedance make one Thévenin source.
    (plus_v, plus_ohm), (minus_v, minus_ohm) = (
        (
            (volts + COMMON_MODE_V * ohm * common_s) / (1 + ohm * common_s),
            ohm / (1 + ohm * common_s),
        )
        for volts, ohm in (plus, minus)
    )
    return (plus_v - minus_v) / (1 + (plus_ohm + minus_ohm) * between_s)


class Ads1115:
    def __init__(self, clock: Clock, random: Random, sampler: Sampler) -> None:
        self._clock = clock
        self._random = random
        self._sampler = sampler
        self.rate_error = within(random, 0.1)
        gain_error = within(random, 0.001)
        self.gain_errors = [gain_error + within(random, 0.0005) for _ in RANGES_V]
        self.offset_lsb = within(random, 3)
        self.drift_per_k = random.choice((-1, 1)) * (5e-6 + abs(within(random, 35e-6)))
        self.temp_c = 25.0
        self.noise_scale = 1.0
        self.counterfeit = False
        self.never_finishes = False
        self.twin: Ads1115 | None = None  # another converter on the same inputs
        self.conversions = 0
        self._epoch = 0
        self.reset()

    def reset(self) -> None:
        self._registers = [0, 0x0583, 0x8000, 0x7FFF]
        self._pointer = 0
        self._running: int | None = None  # the configuration that the conversion began with
        self._alert = False
        self._epoch += 1  # events of a conversion that was cut short find this changed

    @property
    def config_word(self) -> int:
        return self._registers[1] | (_OS if self._running is None else 0)

    @property
    def alert_level(self) -> int:
        """The open-drain ALERT/RDY pin with its pull-up."""
        config = self._registers[1]
        return 1 if config & 3 == 3 else int(self._alert == bool(config & 8))

    def general_call(self, command: int) -> None:
        if command == 0x06:
            self.reset()

    def write(self, data: bytes) -> None:
        if data:
            self._pointer = data[0] & 3
        if len(data) < 3 or self._pointer == 0:
            return
        word = data[1] << 8 | data[2]
        if self._pointer != 1:
            self._registers[self._pointer] = word
            return
        self._registers[1] = word & ~_OS
        if self._running is None and (word & _OS or not word & _SINGLE_SHOT):
            if self._is_ready_pin():
                self._alert = False
            self._running = word
            self._after(WAKE_US, self._begin)

    def read(self, count: int) -> bytes:
        word = self.config_word if self._pointer == 1 else self._registers[self._pointer]
        return (word.to_bytes(2) + b"\xff" * count)[:count]

    def _is_ready_pin(self) -> bool:
        return self._registers[3] >= 0x8000 > self._registers[2]

    def _after(self, delay_us: float, action: Callable[[], None]) -> None:
        epoch = self._epoch
        self._clock.after(delay_us, lambda: action() if epoch == self._epoch else None)

    def _begin(self) -> None:
        config = self._running
        if config is None or self.never_finishes:
            return
        rate_sps = (_ADS1015_RATES_SPS if self.counterfeit else RATES_SPS)[config >> 5 & 7]
        means = self._sampler()
        self._after(1e6 / rate_sps / (1 + self.rate_error), lambda: self._end(config, means()))

    def _end(self, config: int, inputs: list[tuple[float, float]]) -> None:
        code = self._code(config, inputs)
        self._registers[0] = code & 0xFFFF
        self.conversions += 1
        self._running = None
        self._alert = self._is_ready_pin() or self._compare(code)
        if not self._registers[1] & _SINGLE_SHOT:
            self._running = self._registers[1]
            self._begin()
            if self._is_ready_pin():
                self._after(_READY_PULSE_US, lambda: setattr(self, "_alert", False))

    def _compare(self, code: int) -> bool:
        """The traditional comparator. The window and latching modes are not modelled."""
        low, high = ((word ^ 0x8000) - 0x8000 for word in self._registers[2:])
        return code > high or (self._alert and code >= low)

    def _ranges_on(self, mux: int) -> list[int]:
        """The range on which this chip is converting that input, if it is."""
        config = self._running
        return [config >> 9 & 7] if config is not None and config >> 12 & 7 == mux else []

    def _code(self, config: int, inputs: list[tuple[float, float]]) -> int:
        mux, pga = config >> 12 & 7, config >> 9 & 7
        plus, minus = _INPUTS[mux]
        loading = [pga, *(self.twin._ranges_on(mux) if self.twin else ())]
        volts = _loaded_v(inputs[plus], (0.0, 0.0) if minus is None else inputs[minus], loading)
        volts *= 1 + self.gain_errors[pga] + self.drift_per_k * (self.temp_c - 25)
        sigma_v = NOISE_PP_V[pga] / _PP_PER_SIGMA * math.sqrt(RATES_SPS[config >> 5 & 7] / 860)
        volts += self._random.gauss(0, sigma_v * self.noise_scale)
        code = min(max(round(volts / RANGES_V[pga] * 32768 + self.offset_lsb), -32768), 32767)
        return code & ~15 if self.counterfeit else code
