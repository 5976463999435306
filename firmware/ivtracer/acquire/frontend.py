"""The converters, as two measuring channels, and the interlocks that rest on their readings."""

from ivtracer.acquire.fault import Fault
from ivtracer.compat import const
from ivtracer.drivers.ads1115 import ADS1115, FULL_SCALE, RANGES_MV

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ivtracer.acquire.instrument import Instrument
    from ivtracer.config.board_types import ChannelWiring

# The differential input impedance of each of RANGES_MV.
_INPUT_KOHM = (22000, 15000, 4900, 2400, 710, 710)
# The common-mode impedance, from each input to 0.7 V (data sheet SBAS444, "Analog Inputs").
_COMMON_MOHM = (10, 6, 6, 3, 100, 100)
_COMMON_MV = const(700)
# From this setting of the multiplexer on, the chip grounds its own minus input.
_FIRST_SINGLE_ENDED = const(4)
# In deep shade the string switch opens for a moment now and then, to recharge its gate's supply.
_SWITCH_LOOKS = const(24)
_SWITCH_LOOK_MS = const(13)
_READING_US = const(1300)
# The transfers of one pair that a slow bus cannot hide in a conversion.
_EXPOSED_TRANSFERS = const(4)


class Channel:
    """One input of a converter. Uncalibrated, a code means code * `per_code` + `offset`.

    The offset, in volts or amperes, is some ten codes: too few to matter to an interlock.
    """

    def __init__(self, adc: ADS1115, wiring: "ChannelWiring") -> None:
        self.adc = adc
        self._wiring = wiring
        self.spread = 0
        self.command = b""
        self.fit()

    def fit(self, largest: float = 1e9) -> bool:
        """Take the finest range that holds `largest`, or else the widest. True if it is another."""
        wiring, before = self._wiring, self.command
        for range_v in wiring["ranges_v"]:
            if range_v * wiring["scale"] > largest:
                break
        pga = RANGES_MV.index(round(range_v * 1000))
        common = wiring["source_ohm"] / (1e6 * _COMMON_MOHM[pga])
        self.offset = -common * wiring["scale"] * _COMMON_MV / 1000
        if wiring["balanced"] and wiring["mux"] < _FIRST_SINGLE_ENDED:
            # Each input has half of the resistance, and their two offsets cancel.
            common, self.offset = common / 2, 0
        loading = 1 + wiring["source_ohm"] / (1000 * _INPUT_KOHM[pga]) + common
        self.per_code = range_v * wiring["scale"] * loading / (FULL_SCALE + 1)
        self.command = self.adc.command(wiring["mux"], pga)
        return self.command != before

    def code(self) -> int:
        """The median of three readings, so that no decision rests on an outlier. Sets `spread`."""
        least, middle, most = sorted(self.adc.read(self.command, 3))
        self.spread = most - least
        return middle


class FrontEnd:
    """Making one does not touch the bus. Each check raises Fault."""

    def __init__(self, instrument: "Instrument") -> None:
        self.instrument = instrument
        board, i2c, time = instrument.board, instrument.i2c, instrument.time
        self.limits = board["limits"]
        self.adcs = [ADS1115(i2c, board["adc"]["address"], time, instrument.ready_pin)]
        second = board["adc"]["second_address"]
        if second and instrument.settings["second_adc"]:
            self.adcs.append(ADS1115(i2c, second, time))
        self.buses = [adc.bus for adc in self.adcs]
        self.volts = Channel(self.adcs[0], board["voltage"])
        self.amps = Channel(self.adcs[-1], board["current"])

    def pair_us(self) -> int:
        """About how long a voltage and a current take on this bus."""
        adc = self.adcs[0]
        exposed_us = _EXPOSED_TRANSFERS * adc.read_us if adc.slow else 0
        return 2 * _READING_US + exposed_us

    def check_converters(self) -> None:
        for adc in self.adcs:
            adc.check()
        self.volts.fit()
        self.amps.fit()

    def daylight(self, night_v: float = 0) -> bool:
        """Look at the board and the module with no load switched. False means night."""
        self.check_converters()
        module_v = self.voltage_code() * self.volts.per_code
        self.zero_code()
        if abs(module_v) < self.limits["dark_v"]:
            self.check_connected()
        return self.in_string(module_v) and module_v >= max(night_v, self.limits["min_v"])

    def voltage_code(self) -> int:
        """The module's voltage, if the board can take it."""
        code = self.volts.code()
        module_v = code * self.volts.per_code
        if module_v < self.limits["reversed_v"]:
            raise Fault("reversed_module")
        if module_v > self.limits["max_v"]:
            raise Fault("over_voltage", f"{module_v:.1f} V")
        return code

    def zero_code(self) -> int:
        """The current's zero, if the load is off."""
        amps = self.amps
        for _ in range(2):
            zero = amps.code()
            if max(abs(zero), amps.spread) * amps.per_code <= self.limits["idle_a"]:
                return zero
        if abs(zero) > 4 * amps.spread:
            raise Fault("load_stuck_on", f"{zero * amps.per_code:.3g} A")
        raise Fault("adc_noisy")

    def in_string(self, module_v: float) -> bool:
        """False if the string switch is open because the module is too dark to close it."""
        for _ in range(_SWITCH_LOOKS):
            if not self.instrument.senses("switch_open"):
                return True
            if module_v < self.limits["switch_v"]:
                return False
            self.instrument.time.sleep_ms(_SWITCH_LOOK_MS)
        raise Fault("switch_stuck_open")

    def check_connected(self) -> None:
        """A dark module conducts the probe's current, and open terminals rise."""
        instrument = self.instrument
        if instrument.has("probe"):
            instrument.set("probe", True)
            instrument.settle("probe")
            probed_v = self.volts.code() * self.volts.per_code
            instrument.set("probe", False)
            if probed_v > self.limits["absent_v"]:
                raise Fault("no_module")
