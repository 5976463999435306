"""Turn one sweep's codes into volts and amperes, once the module is back in its string."""

import math
from array import array

from ivtracer.acquire.fault import Fault
from ivtracer.compat import const
from ivtracer.drivers.ads1115 import FULL_SCALE, LOST
from ivtracer.sweep import Sweep

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Iterable

    from ivtracer.acquire.frontend import FrontEnd
    from ivtracer.acquire.sampler import Sampler
    from ivtracer.acquire.types import Calibration, Point

_NOISE_CODES = const(8)
# Readings of Isc this close together show no drift: correcting by them would only add their noise.
_STEADY_CODES = const(3)
# Voc over n * Ns * kT/q, for a typical silicon module.
_VOC_PER_A = const(23)


def to_sweep(
    front: "FrontEnd",
    sampler: "Sampler",
    points: "Iterable[Point]",
    zero: int,
    calibration: "Calibration",
) -> Sweep:
    """`points` are the load's. Voc and the first Isc join them."""
    v_gain = front.volts.per_code * calibration["v_gain"]
    v_offset = front.volts.offset * calibration["v_gain"] + calibration["v_offset_v"]
    i_gain = front.amps.per_code * calibration["i_gain"]
    i_offset = calibration["i_offset_a"] - zero * i_gain
    lead_ohm = calibration["lead_ohm"]
    leak_ohm = front.instrument.board["leak_ohm"]
    lights = _smoothed(sampler.lights)
    began_us, isc = lights[0]
    v, i, drifts_a = array("f"), array("f"), array("f")
    for part in (((sampler.voc_code, zero, began_us), (sampler.short_code, isc, began_us)), points):
        for v_code, i_code, time_us in part:
            volts = v_code * v_gain + v_offset
            drift_a = _drift(lights, time_us) * i_gain
            amps = i_code * i_gain - drift_a + i_offset + volts / leak_ohm
            v.append(volts + amps * lead_ohm)
            i.append(amps)
            drifts_a.append(drift_a)
    if len(lights) > 1:
        # The current that the drift added also dropped a voltage in Rs.
        rs_ohm = _rough_rs_ohm(v, i)
        for n, drift_a in enumerate(drifts_a):
            v[n] += drift_a * rs_ohm
    return Sweep(v, i)


def _rough_rs_ohm(v: "array[float]", i: "array[float]") -> float:
    """From Voc and Isc, which come first, and the point nearest half of Isc. Good to a fifth."""
    half = min(range(len(i)), key=lambda n: abs(2 * i[n] - i[1]))
    if not 0.3 * i[1] < i[half] < 0.7 * i[1]:
        return 0
    diode_v = -math.log(1 - i[half] / i[1]) * v[0] / _VOC_PER_A
    return max(0, v[0] - v[half] - diode_v) / i[half]


def _smoothed(lights: "list[tuple[int, int]]") -> "list[tuple[int, int]]":
    """A running median of three, which keeps a drift and takes out one wild reading."""
    smoothed = lights[:]
    for n in range(1, len(lights) - 1):
        smoothed[n] = lights[n][0], sorted([light[1] for light in lights[n - 1 : n + 2]])[1]
    codes = [light[1] for light in smoothed]
    return smoothed if max(codes) - min(codes) > _STEADY_CODES else lights[:1]


def _drift(lights: "list[tuple[int, int]]", time_us: int) -> float:
    """How far Isc had moved by then. More light lifts the whole curve by as much."""
    for n in range(1, len(lights)):
        if time_us <= lights[n][0]:
            (from_us, before), (to_us, after) = lights[n - 1], lights[n]
            return (
                before - lights[0][1] + (after - before) * (time_us - from_us) / (to_us - from_us)
            )
    return 0


def refusal(sampler: "Sampler", light_change_pct: float) -> str | None:
    """The reason, if any, that only the raw codes show."""
    lights = [light[1] for light in sampler.lights]
    if max(max(sampler.codes), max(lights), sampler.voc_code) >= FULL_SCALE:
        return "clipped"
    change = max(max(lights) - min(lights), _largest_rise(sampler))
    if change > max(_NOISE_CODES, light_change_pct * lights[0] / 100):
        return "unstable_light"
    return None


def _largest_rise(sampler: "Sampler") -> int:
    """Only more light makes the current rise with the voltage. This finds a dip that has passed."""
    codes = sampler.codes
    rise, lowest = 0, FULL_SCALE
    for n in range(2, sampler.count, 2):
        before, amps = codes[n - 1], codes[n + 1]
        if codes[n] < codes[n - 2] or LOST in (before, amps, codes[n - 2]):
            lowest = FULL_SCALE
        else:
            # Two readings must agree, so that one wild one is left to the analysis.
            rise = max(rise, min(before, amps) - lowest)
            lowest = min(lowest, max(before, amps))
    return rise


def check_resolution(sampler: "Sampler") -> None:
    """A 12-bit part sold as an ADS1115 never sets the four low bits."""
    for channel in (0, 1):
        for n in range(channel, sampler.count, 2):
            if sampler.codes[n] & 15:
                break
        else:
            raise Fault("adc_counterfeit")
