"""The divider and the shunt: from the module's voltage and current to the converter's inputs."""

from collections.abc import Callable

from host_tools.bench import circuit
from host_tools.bench.clock import Clock
from host_tools.bench.frontend import LOAD_SWITCHES, FrontEnd

_CLAMP_V = 0.45  # the converter's protection diodes


class Sensing:
    """A gain error is a share: 0.01 reads 1% high."""

    def __init__(self, clock: Clock, front: FrontEnd, parts: circuit.Circuit) -> None:
        self._parts = parts
        self._clock = clock
        self._front = front
        self.v_gain_error = 0.0
        self.v_offset_v = 0.0
        self.i_gain_error = 0.0
        self.i_offset_a = 0.0
        self.lead_open = self.shunt_open = self.ground_open = self.inputs_swapped = False
        self.reversed_v: Callable[[], float] | None = None

    def start(self) -> Callable[[], list[tuple[float, float]]]:
        front, loads = self._front, self._front.loads
        front.sync()
        start_us, volt_seconds, amp_seconds = (
            self._clock.now_us,
            loads.volt_seconds,
            loads.amp_seconds,
        )

        def means() -> list[tuple[float, float]]:
            front.sync()
            duration_s = (self._clock.now_us - start_us) / 1e6
            return self._inputs(
                (loads.volt_seconds - volt_seconds) / duration_s,
                (loads.amp_seconds - amp_seconds) / duration_s,
            )

        return means

    def _inputs(self, voltage_v: float, current_a: float) -> list[tuple[float, float]]:
        probing = self._front.commands["probe"]
        if self.lead_open:
            voltage_v = circuit.PROBE_OPEN_V if probing else 0.0
        elif self.reversed_v:
            voltage_v = self.reversed_v()
        elif probing:
            voltage_v = max(voltage_v, circuit.PROBE_JOINED_V)
        parts = self._parts
        divided_v = (voltage_v * (1 + self.v_gain_error) + self.v_offset_v) * parts.divider
        shunt_v = (current_a * (1 + self.i_gain_error) + self.i_offset_a) * parts.shunt_ohm
        if self.shunt_open and any(self._front.commands[name] for name in LOAD_SWITCHES):
            shunt_v = voltage_v
        if self.inputs_swapped:
            divided_v, shunt_v = shunt_v, divided_v
        # With no ground of its own, the chip's rises until a grounded input's diode conducts.
        ground_v = -_CLAMP_V if self.ground_open else 0.0
        inputs = []
        for volts, ohm, balanced in (
            (divided_v, parts.divider_source_ohm, parts.divider_balanced),
            (shunt_v, parts.shunt_source_ohm, parts.shunt_balanced),
        ):
            minus_ohm = ohm / 2 if balanced else 0.0
            inputs += [(_clamped(ground_v + volts), ohm - minus_ohm), (ground_v, minus_ohm)]
        return inputs


def _clamped(input_v: float) -> float:
    return min(max(input_v, -_CLAMP_V), circuit.ANALOG_SUPPLY_V + _CLAMP_V)
