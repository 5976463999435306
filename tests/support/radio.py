"""A stand-in for MicroPython's `network`, and an event loop on a simulated clock."""

import asyncio
import selectors
from types import SimpleNamespace


class Radio:
    """Both the module and its WLAN. A join takes `join_s`, or ends in `failure`, a status code."""

    STA_IF, PM_NONE, PM_POWERSAVE = 0, 7, 8

    def __init__(self, now_s=lambda: 0, join_s=0):
        self._now_s, self._join_s = now_s, join_s
        self.failure = self.name = self.pm = self._on_since_s = self._joined_at_s = None
        self.joins, self.resets, self.up_s, self.stuck = [], 0, 0, False
        self.leaves = 0

    def WLAN(self, _):
        return self

    def hostname(self, name):
        self.name = name

    def active(self, on):
        if on and self._on_since_s is None:
            self._on_since_s = self._now_s()

    def deinit(self):
        """As on a Pico W before 1.26, only this stops it."""
        self.up_s += self._now_s() - self._on_since_s
        self._on_since_s = self._joined_at_s = None
        self.resets += 1
        self.stuck = False

    def config(self, pm):
        self.pm = pm

    def connect(self, ssid, password):
        if self.stuck:
            raise OSError("Wifi Internal Error")
        self.joins.append((ssid, password))
        self._joined_at_s = self._now_s() + self._join_s

    def disconnect(self):
        self._joined_at_s = None
        self.leaves += 1

    def isconnected(self):
        joined = self._joined_at_s is not None and self._now_s() >= self._joined_at_s
        return joined and not self.failure and not self.stuck

    def status(self, what=None):
        return -61 if what else self.failure

    def ifconfig(self):
        return ("127.0.0.1",) * 4


class Wpa3Radio(Radio):
    """A Pico W's from 1.25. It joins by WPA2 or by WPA3 as it is told, and never by the other.

    `accepted` is what the router accepts. An attempt by the other ends in `mismatch`.
    """

    SEC_WPA3 = 0x01000004

    def __init__(self, accepted, mismatch=-1):
        super().__init__()
        self.accepted, self.mismatch, self.tried = accepted, mismatch, []

    def connect(self, ssid, password, *, security=None):
        self.tried.append({None: "wpa2" if password else "open", self.SEC_WPA3: "wpa3"}[security])
        super().connect(ssid, password)

    def isconnected(self):
        return super().isconnected() and self.tried[-1] in self.accepted

    def status(self, what=None):
        return super().status(what) if self.tried[-1] in self.accepted else self.mismatch


def image(platform, *version):
    """As much of MicroPython's `sys` as tells one image from another."""
    implementation = SimpleNamespace(version=(*version, ""))
    return SimpleNamespace(platform=platform, implementation=implementation)


class _Skipping(selectors.DefaultSelector):
    def select(self, timeout=None):
        self.ticks.ms += round(1000 * timeout)
        return []


class SimulatedTime(asyncio.SelectorEventLoop):
    """Waiting moves `ticks` instead of taking time. It serves no sockets."""

    def __init__(self, ticks):
        selector = _Skipping()
        self._ticks = selector.ticks = ticks
        super().__init__(selector)
        self._clock_resolution = 1e-3

    def time(self):
        return self._ticks.ms / 1000
