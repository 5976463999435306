"""Keep the board on Wi-Fi, always or on demand, and its clock set."""

import asyncio
import os
import sys

from ivtracer.compat import const

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ivtracer.clock import Clock
    from ivtracer.config.types import Config
    from ivtracer.link.net.types import Pace, Report
    from ivtracer.link.types import WifiStatus
    from ivtracer.stages import Stages

_JOIN_S = const(30)
_LONGEST_BACK_OFF_S = const(300)
# On demand: the time to reach the broker in, and then to wait for a command after each delivery.
_CONNECT_S = const(30)
_LINGER_S = const(10)
# `WLAN.status()` of a Pico W and of an ESP32. Of two attempts, the one that got further is first.
_REASONS = (
    ((2,), "the router gave no address"),
    ((-3, 202, 204, 15), "the password was refused"),
    ((-2, 201, 212), "the network was not found"),
    ((210, 211), "the network's security does not suit the password"),
    # An ESP32 says only "connecting" while it retries a failed key exchange, or awaits an address.
    ((1001,), "the join did not finish, probably because the password is wrong"),
)


def available() -> bool:
    return hasattr(_network(), "WLAN")


def _network() -> "Any":
    try:
        import network  # A board without a radio has none.
    except ImportError:
        return None
    return network


class Wifi:
    """Does nothing on a board without a radio. `error` says why the last join failed.

    On demand, the radio comes up when it is `wanted`, at most once in `wifi.deliver_s`.
    """

    def __init__(
        self, device: str, config: "Config", clock: "Clock", stages: "Stages", report: "Report"
    ) -> None:
        self._device = device
        self._settings = config["wifi"]
        self._ntp = config["ntp"]
        self._clock = clock
        self._stages = stages
        self._report = report
        self._wlan: Any = None
        self._pace: Pace = {}
        self._joins = self._sync_at_s = self._up_until_s = 0
        self._synced: bool | None = None
        self._joined = self._wpa3 = self.wanted = False
        self.always_on = self._settings["always_on"]
        self.error: str | None = None

    def up(self) -> bool:
        return self._joined and not self.resting() and self._wlan.isconnected()

    def resting(self) -> bool:
        return not self.always_on and self._clock.uptime_s() >= self._up_until_s

    def stay_up(self) -> None:
        self._up_until_s = self._clock.uptime_s() + _LINGER_S

    def rejoin(self) -> None:
        self._joined = False

    def dns(self) -> str:
        return self._wlan.ifconfig()[3]

    def status(self) -> "WifiStatus":
        try:
            rssi_dbm = self._wlan.status("rssi") if self.up() else None
        except OSError:
            rssi_dbm = None
        return {
            "up": self.up(),
            "joins": self._joins,
            "rssi_dbm": rssi_dbm,
            "ntp": self._synced,
            "error": self.error,
        }

    async def run(self) -> None:
        if not available():
            return
        failures = 0
        while True:
            try:
                error = await self._join()
                if not error:
                    failures, self.error = 0, None
                    await self._stay()
            except Exception as trouble:  # Each port's driver has errors of its own.
                error = "the radio failed: " + repr(trouble)
            self._switch_off()
            if error and error != self.error:
                self.error = error
                self._report("wifi_failed", error)
            await self._rest(failures)
            failures += 1

    async def _join(self) -> str | None:
        """None once joined, or else why not."""
        network, settings = _network(), self._settings
        if settings["country"]:
            network.country(settings["country"])
        network.hostname(self._device.replace("_", "-"))
        wlan = self._wlan = network.WLAN(network.STA_IF)
        wlan.active(True)
        wlan.config(pm=wlan.PM_NONE)  # An idle Pico W drops off otherwise.
        ssid, password = settings["ssid"], settings["password"] or ""
        # An ESP32 finds the network's security itself. A Pico W uses only the one that it is told.
        both = password and sys.platform == "rp2" and hasattr(wlan, "SEC_WPA3")
        codes: list[int] = []
        for wpa3 in (self._wpa3, not self._wpa3) if both else (False,):
            if codes:
                wlan.disconnect()
                await asyncio.sleep(1)  # The radio's late word of this would end the next attempt.
            if wpa3:
                wlan.connect(ssid, password, security=wlan.SEC_WPA3)
            else:
                wlan.connect(ssid, password)
            for _ in range(_JOIN_S):
                if wlan.isconnected():
                    self._joins += 1
                    self._joined, self._wpa3 = True, wpa3
                    self._up_until_s = self._clock.uptime_s() + _CONNECT_S
                    return None
                await asyncio.sleep(1)
            codes.append(wlan.status())
        for known, reason in _REASONS:
            if codes[0] in known or codes[-1] in known:
                return reason
        return f"the network did not let the board join (status {codes[0]})"

    async def _stay(self) -> None:
        while self.up():
            if self._time_is_due():
                gateway = self._wlan.ifconfig()[2]
                self._synced, self._sync_at_s = await self._stages.set_clock()(
                    self._clock, self._ntp, self.dns(), gateway, self._pace
                )
                if not self.wanted:
                    self.stay_up()
            await asyncio.sleep(1)
        await asyncio.sleep(1)  # The uplink hangs up meanwhile.

    def _time_is_due(self) -> bool:
        return self._ntp["enabled"] and self._clock.uptime_s() >= self._sync_at_s

    def _switch_off(self) -> None:
        """This resets a stuck radio too. Before 1.26 only `deinit` stops a Pico W's."""
        wlan, self._wlan = self._wlan, None
        self._joined = self.wanted = False
        if not wlan:
            return
        steps = lambda: wlan.active(False), getattr(wlan, "deinit", None)
        if sys.platform == "rp2" and sys.implementation.version[:2] == (1, 25):
            # There `deinit` leaves mDNS timers running, which crash the board when they fire.
            steps = lambda: wlan.config(pm=wlan.PM_POWERSAVE), wlan.disconnect
        for stop in steps:
            try:
                stop and stop()
            except (OSError, RuntimeError):
                pass  # The next join says what is wrong.

    async def _rest(self, failures: int) -> None:
        if self.always_on:
            longest_s = min(2 << min(failures, 8), _LONGEST_BACK_OFF_S)
            await asyncio.sleep(longest_s * (256 + os.urandom(1)[0]) // 512)
            return
        await asyncio.sleep(self._settings["deliver_s"])
        while not (self.wanted or self._time_is_due()):
            await asyncio.sleep(1)
