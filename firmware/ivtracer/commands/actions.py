"""The commands that measure, or show how the board is. Each returns its reply's `data`."""

from ivtracer.clock import EARLIEST
from ivtracer.compat import const
from ivtracer.link.messages import thinned

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ivtracer.acquire.instrument import Instrument
    from ivtracer.app import App
    from ivtracer.commands.types import Action, Command

# Time for the reply to leave before a restart. Over MQTT, a late one waits in the outbox.
_REPLY_S = const(3)


def _sweep(app: "App", _: "Command") -> object:
    outcome = app.measure()
    if isinstance(outcome, str):
        raise ValueError("no sweep was taken: " + outcome)
    sweep, estimate = outcome
    return dict(estimate.fields(), **thinned(sweep))


def _status(app: "App", _: "Command") -> object:
    status = app.status()
    app.send("status", status, app.clock.now())
    return status


def _raw(app: "App", command: "Command") -> object:
    app.raw = command["arguments"]["on"]
    return command["arguments"]


def _history(app: "App", _: "Command") -> object:
    return {"history": app.learnt.open().history()}


def _set_time(app: "App", command: "Command") -> object:
    if command["arguments"]["time"] < EARLIEST:
        raise ValueError("time must be whole Unix seconds, from 2025 on")
    app.clock.set(command["arguments"]["time"])
    return command["arguments"]


def _restart(app: "App", _: "Command") -> object:
    if not app.saves_config:
        raise ValueError("only a board can restart: try simulate --live")
    app.restart_at_s = app.clock.uptime_s() + _REPLY_S
    return {"restart": True}


def _calibrate(app: "App", command: "Command") -> object:
    instrument, state = _instrument(app), app.state
    before = repr(instrument.calibration)
    tracer, run = app.stages.calibration()
    data = run(tracer(instrument), command["arguments"])
    if repr(instrument.calibration) != before:
        state.unlock("calibration")
        if not state.save("calibration", instrument.calibration):
            raise ValueError("the calibration could not be saved, and lasts until a restart")
        state.lost.discard("calibration")
    return data


def _selftest(app: "App", command: "Command") -> object:
    instrument = _instrument(app)
    tracer, run = app.stages.selftest()
    return run(tracer(instrument), command["arguments"])


def _instrument(app: "App") -> "Instrument":
    if not app.instrument:
        raise ValueError("there is no hardware: see the no_hardware fault")
    return app.instrument


ACTIONS: "dict[str, Action]" = {
    "sweep": _sweep,
    "status": _status,
    "raw": _raw,
    "history": _history,
    "set_time": _set_time,
    "restart": _restart,
    "calibrate": _calibrate,
    "selftest": _selftest,
}
