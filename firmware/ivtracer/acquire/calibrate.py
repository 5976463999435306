"""The `calibrate` command. No step depends on an earlier one, so none can be left half done."""

from ivtracer.acquire.calibration import VERSION, checked
from ivtracer.acquire.fault import ADVICE, Fault
from ivtracer.acquire.sampler import Sampler
from ivtracer.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ivtracer.acquire.frontend import Channel
    from ivtracer.acquire.instrument import Instrument
    from ivtracer.acquire.tracer import Tracer

_READINGS = const(12)
# A supply needs time to empty its output capacitor and settle at its limit.
_SHORT_US = const(300000)


def run(tracer: "Tracer", request: dict[str, object]) -> dict[str, object]:
    """Carry out `request["step"]`. Raises ValueError, with nothing changed, to refuse it."""
    instrument, step = tracer.instrument, request.get("step", "show")
    if step in ("read_v", "read_i"):
        try:
            with tracer:
                return {"reading": _read_v(tracer) if step == "read_v" else _read_i(tracer)}
        except Fault as fault:
            raise ValueError(fault.code + ": " + fault.advice)
    if step in ("set", "reset"):
        stored = instrument.calibration
        version = stored.get("version") if isinstance(stored, dict) else None
        if isinstance(version, int) and version > VERSION:
            raise ValueError("the stored calibration is from newer firmware: update the firmware")
        instrument.calibration = checked(_updated(instrument, request) if step == "set" else None)
    elif step != "show":
        raise ValueError("step must be one of show, read_v, read_i, set, reset")
    limits = instrument.board["limits"]
    return {
        "calibration": _stored(instrument),
        "wait_ms": instrument.wait_ms(),
        "limits": dict(
            instrument.board["calibration"], max_v=limits["max_v"], max_a=limits["max_a"]
        ),
    }


def _stored(instrument: "Instrument") -> dict[str, object]:
    try:
        return dict(checked(instrument.calibration))
    except ValueError:
        raise ValueError(ADVICE["bad_calibration"])


def _read_v(tracer: "Tracer") -> float:
    """The voltage at the sense leads, uncalibrated. Nothing is switched."""
    volts = tracer.front.volts
    tracer.front.daylight()
    volts.fit(1.03 * volts.code() * volts.per_code)
    codes = []
    for _ in range(_READINGS):
        codes.append(volts.code())
    return _steady_mean(volts, codes) + volts.offset


def _read_i(tracer: "Tracer") -> float:
    """The current that a limited supply drives through the shorted load, uncalibrated."""
    front = tracer.front
    drive_v = tracer.instrument.board["calibration"]["drive_v"]
    if not front.daylight(drive_v):
        least_v = max(drive_v, front.limits["min_v"])
        raise ValueError(f"the supply must give over {least_v:.3g} V, to drive the load")
    sampler = Sampler(front, 0)
    tracer.isolate(sampler)
    sampler.voc_code = front.voltage_code()
    tracer.load.short()
    end_us = min(_SHORT_US, sampler.deadline_us)
    while not sampler.lights or sampler.elapsed_us() < end_us:
        sampler.read_light()
    if 4 * front.volts.code() > sampler.voc_code:
        raise Fault("load_stuck_off")
    tracer.rejoin(sampler)
    zero = front.zero_code()
    return _steady_mean(front.amps, [light[1] - zero for light in sampler.lights[-_READINGS:]])


def _steady_mean(channel: "Channel", codes: list[int]) -> float:
    mean = sum(codes) / len(codes)
    if max(codes) - min(codes) > 16 + 0.002 * abs(mean):
        raise ValueError("the reading is not steady: use a bench supply, not a module")
    return mean * channel.per_code


def _updated(instrument: "Instrument", request: dict[str, object]) -> dict[str, object]:
    calibration, limits = _stored(instrument), instrument.board["calibration"]
    if not any(key in request for key in ("v", "i", "lead_ohm")):
        raise ValueError("set needs v, i or lead_ohm")
    for key, offset_key, unit, span in (
        ("v", "v_offset_v", "V", limits["span_v"]),
        ("i", "i_offset_a", "A", limits["span_a"]),
    ):
        if key in request:
            read_1, true_1, read_2, true_2 = _two_points(key, request[key])
            if min(abs(true_2 - true_1), abs(read_2 - read_1)) < span:
                raise ValueError(f"the points of {key} must be at least {span:.3g} {unit} apart")
            gain = (true_2 - true_1) / (read_2 - read_1)
            calibration[key + "_gain"] = gain
            calibration[offset_key] = true_1 - gain * read_1
    if "lead_ohm" in request:
        calibration["lead_ohm"] = request["lead_ohm"]
    return calibration


def _two_points(key: str, points: object) -> list[float]:
    if isinstance(points, list) and [isinstance(p, list) and len(p) for p in points] == [2, 2]:
        numbers = points[0] + points[1]
        if all(type(number) in (int, float) and -1 <= number <= 1000 for number in numbers):
            return numbers
    raise ValueError(f"{key} must be two pairs of numbers: [[reading, true], [reading, true]]")
