"""One sweep from start to end, and the guarantee that every end is a safe one."""

# First, which keeps the chain of nested imports, and so the C stack, one level shallower.
from ivtracer.drivers.bus import ChipError, clock_free
from ivtracer.drivers.ds18b20 import DS18B20

# isort: split
from ivtracer.acquire.calibration import checked
from ivtracer.acquire.capacitor import CapacitorLoad
from ivtracer.acquire.convert import check_resolution, refusal, to_sweep
from ivtracer.acquire.fault import Fault
from ivtracer.acquire.frontend import FrontEnd
from ivtracer.acquire.mosfet import MosfetLoad
from ivtracer.acquire.sampler import Sampler
from ivtracer.compat import collect
from ivtracer.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ivtracer.acquire.instrument import Instrument

# A range must hold this many times Voc, or Isc, as the light may still rise.
_VOC_ROOM = 1.03
_ISC_ROOM = 1.1


class Tracer:
    """Made for one step. Making one talks to no chip.

    Pins are switched only inside `with tracer:`. However that block ends, they end safe, and a
    driver's ChipError leaves it as a Fault. A held bus is freed before the block, and after a
    ChipError: at both times the load is off.
    """

    def __init__(self, instrument: "Instrument") -> None:
        self.instrument = instrument
        self.front = front = FrontEnd(instrument)
        dac, banks = instrument.board["dac"], instrument.board["capacitor"]
        self.load: MosfetLoad | CapacitorLoad
        if banks and instrument.load == "capacitor":
            self.load = CapacitorLoad(front, banks)
        elif dac:
            self.load = MosfetLoad(front, dac, instrument.settings["points"])
        self.thermometer = DS18B20(instrument.wire, instrument.time) if instrument.wire else None

    def __enter__(self) -> None:
        if self.instrument.feed:
            self.instrument.feed()
        if self._free_bus():
            self.instrument.bus_errors += 1

    def __exit__(self, _kind: object, error: BaseException | None, _trace: object) -> None:
        instrument = self.instrument
        # Twice, since Ctrl-C can land in the middle of the first.
        try:
            instrument.safe()
        finally:
            instrument.safe()
            for bus in self.front.buses:
                instrument.bus_errors += bus.errors
                bus.errors = 0
        if isinstance(error, ChipError):
            if self._free_bus():
                raise Fault("bus_unreliable", "a chip held SDA low, and was clocked free")
            raise Fault(error.args[0])

    def _free_bus(self) -> bool:
        """True if a chip held SDA low, and has let go. A reset in mid-transfer leaves one so."""
        instrument = self.instrument
        wiring, pin = instrument.board["i2c"], instrument.machine.Pin
        # With no mode given, a pin is read and stays the I2C controller's.
        if pin(wiring["sda"]).value():
            return False
        instrument.settle("rejoin")  # The load may have been turned off only just now.
        try:
            return clock_free(pin, instrument.time, wiring["sda"], wiring["scl"])
        finally:
            instrument.open_bus()

    def sweep(self) -> Sweep:
        """Raises Fault. At night nothing is switched, and the sweep is empty and refused."""
        front, settings = self.front, self.instrument.settings
        with self:
            if not front.daylight(settings["night_v"]):
                return Sweep((), (), off_string_ms=0, refusal="low_light")
            try:
                calibration = checked(self.instrument.calibration)
            except ValueError:
                raise Fault("bad_calibration")
            if self.thermometer:
                self.thermometer.start()
            sampler = Sampler(front, self.load.pairs)
            self.isolate(sampler)
            traced = self._find_ends(sampler) and self.load.trace(sampler)
            off_ms = self.rejoin(sampler)
            zero = front.zero_code()
        points = self.load.points(sampler) if traced else ()
        sweep = to_sweep(front, sampler, points, zero, calibration)
        sweep.off_string_ms = off_ms
        sweep.refusal = "low_light"
        if traced:
            if 4 * len(sweep.v) < sampler.count:
                raise Fault("bus_unreliable")
            check_resolution(sampler)
            sweep.refusal = refusal(sampler, settings["light_change_pct"])
        if self.thermometer:
            sweep.temp_c = self.thermometer.read_c()
        return sweep

    def isolate(self, sampler: Sampler) -> None:
        """Take the module out of its string, if it is in one, within the energy budget."""
        instrument = self.instrument
        if instrument.wait_ms():
            raise Fault("cooling_down")
        self.load.check()
        for adc in self.front.adcs:
            adc.measure_clock()
        collect()
        instrument.budget.reserve()
        sampler.begin()
        if instrument.has("isolate"):
            instrument.set("isolate", True)
            instrument.settle("isolate")

    def rejoin(self, sampler: Sampler) -> int:
        """Turn the load off and return the module. Gives the time since `isolate`, in ms."""
        instrument, front = self.instrument, self.front
        instrument.safe()
        instrument.settle("rejoin")
        off_ms = sampler.elapsed_us() // 1000
        # No point of a curve gives more power than Voc times Isc.
        voc_v = sampler.voc_code * front.volts.per_code
        isc_a = max([light[1] for light in sampler.lights]) * front.amps.per_code
        instrument.budget.settle(voc_v * isc_a * off_ms / 1000)
        # Later than this, the hardware's timer may have ended the sweep under our feet.
        if off_ms > front.limits["off_string_ms"]:
            raise Fault("sweep_timeout")
        front.in_string(voc_v)
        return off_ms

    def _find_ends(self, sampler: Sampler) -> bool:
        """Read Voc, short the module and read Isc. False if the light is too poor."""
        instrument, volts, amps = self.instrument, self.front.volts, self.front.amps
        voc = self.front.voltage_code()
        sampler.voc_code = voc = (
            volts.code() if volts.fit(_VOC_ROOM * voc * volts.per_code) else voc
        )
        opened = instrument.senses("switch_open")
        self.load.short()
        sampler.read_light()
        sampler.short_code = volts.adc.read(volts.command, 1)[0]
        if 16 * abs(sampler.short_code) > voc:
            sampler.short_code = volts.code()  # It may have been a wild reading.
        if 4 * sampler.short_code > voc:
            raise Fault("load_stuck_off")
        # A working string shows across the open switch at Voc, an idle inverter only at Isc.
        if instrument.has("switch_open") and not (opened or instrument.senses("switch_open")):
            raise Fault("switch_stuck_closed")
        isc_a = sampler.lights[0][1] * amps.per_code
        if isc_a < self.front.limits["min_a"]:
            return False
        if amps.fit(_ISC_ROOM * isc_a):
            sampler.lights.pop()
            sampler.read_light()
        return True
