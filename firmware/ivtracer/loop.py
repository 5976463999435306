"""The main loop: commands and the schedule, with the network running in the pauses."""

import asyncio

from ivtracer.clock import ticks_diff, ticks_ms
from ivtracer.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from ivtracer.app import App
    from ivtracer.link.net.uplink import Uplink
    from ivtracer.link.net.wifi import Wifi

_POLL_S = 0.02
_RETRY_S = const(60)


def run_forever(app: "App") -> None:
    """Serve, and sweep on schedule. Returns when a command has asked for a restart.

    Commands and sweeps run outside asyncio, whose calls would take a tenth of an RP2040's stack.
    """
    events = asyncio.new_event_loop()
    network = events.create_task(_keep_network(app))
    while app.restart_at_s is None or app.clock.uptime_s() < app.restart_at_s:
        _queue_commands(app)
        app.commands.run()
        app.tick()
        events.run_until_complete(_pause(app))
    network.cancel()
    events.run_until_complete(_pause(app))
    events.close()


async def serve(app: "App") -> None:
    """Keep the links up and answer commands, for a host that hands the app its sweeps."""
    network = asyncio.create_task(_keep_network(app))
    try:
        while True:
            _queue_commands(app)
            app.commands.run()
            await _pause(app)
    finally:
        network.cancel()


async def _pause(app: "App") -> None:
    app.stages.rest()
    await asyncio.sleep(_POLL_S)


def _queue_commands(app: "App") -> None:
    for port in app.ports:
        for line in port.poll():
            app.commands.submit(line)
    while app.uplink and app.uplink.inbox:
        app.commands.submit(app.uplink.inbox.pop(0), True)


def _wifi_alone(app: "App") -> "Wifi | None":
    """With no broker, the radio serves to set the clock."""
    if not app.config["wifi"]["ssid"]:
        return None
    from ivtracer.link.net.wifi import Wifi

    return Wifi(app.device, app.config, app.clock, app.stages, app.fault)


async def _keep_network(app: "App") -> None:
    link: Uplink | Wifi | None = app.uplink
    told = None
    while True:
        try:
            link = link or _wifi_alone(app)
            if link:
                await link.run()
            return
        except Exception as error:  # Whatever breaks there, the measuring goes on.
            if repr(error) != told:
                told = repr(error)
                app.fault("network_failed", told)
        await asyncio.sleep(_RETRY_S)


async def drain(app: "App", timeout_s: float) -> bool:
    """While `serve` is running, wait for delivery. False if something still waits."""
    started = ticks_ms()
    delivered = await app.uplink.drain(timeout_s) if app.uplink else True
    while any(port.busy for port in app.ports):
        if ticks_diff(ticks_ms(), started) > timeout_s * 1000:
            return False
        await asyncio.sleep(_POLL_S)
    return delivered
