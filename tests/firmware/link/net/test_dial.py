"""Connecting on a Pico W, with a socket that behaves as MicroPython's extmod/modlwip.c does."""

import asyncio
import errno
from types import SimpleNamespace

import pytest

from host_tools.benchmark.lifetime_rig import Ticks
from ivtracer.link.net import dial
from ivtracer.link.net.mqtt import LinkError
from tests.support.radio import SimulatedTime, image

POLLOUT, POLLHUP = 4, 16
OLD, MENDED = ("rp2", 1, 24, 1), ("rp2", 1, 25, 0)


class Lwip:
    """The socket, its poller and both their modules. The broker answers after `answer_ms`."""

    SOCK_STREAM, POLLOUT = 1, POLLOUT

    def __init__(self, answer_ms, refuses=False):
        self.ticks = Ticks()
        self._answer_ms, self._refuses = self.ticks.ms + answer_ms, refuses
        self.writable_early = self.closed = False
        self.connects = 0

    def socket(self, *_):
        return self

    setblocking = register = socket

    def getaddrinfo(self, *_):
        return [(2, ("127.0.0.1", 1883))]

    def close(self):
        self.closed = True

    @property
    def connecting(self):
        return self.ticks.ms < self._answer_ms

    def connect(self, _):
        self.connects += 1
        if self.connects == 1:
            raise OSError(errno.EINPROGRESS, "")
        if self.connecting:
            raise OSError(errno.EALREADY, "")
        raise OSError(errno.EBADF if self._refuses else errno.EISCONN, "")

    def poll(self, _):
        if self.connecting:
            return [(self, POLLOUT)] if self.writable_early else []
        return [(self, POLLOUT | POLLHUP if self._refuses else POLLOUT)]


def dial_with(monkeypatch, lwip, which_image):
    lwip.writable_early = which_image == OLD
    monkeypatch.setattr(dial, "MICROPYTHON", True)
    monkeypatch.setattr(dial, "sys", image(*which_image), raising=False)
    monkeypatch.setattr(dial, "socket", lwip)
    monkeypatch.setattr(dial, "select", SimpleNamespace(poll=lambda: lwip, POLLOUT=POLLOUT))
    settings = {"url": "mqtt://127.0.0.1", "username": None, "password": None}
    with asyncio.Runner(loop_factory=lambda: SimulatedTime(lwip.ticks)) as runner:
        return runner.run(dial.dial(settings, "127.0.0.1"))[0]


@pytest.mark.parametrize("which_image", [OLD, MENDED])
def test_the_stream_is_handed_over_only_once_it_is_connected(monkeypatch, which_image):
    lwip = Lwip(answer_ms=3000)
    assert dial_with(monkeypatch, lwip, which_image) is lwip
    assert not lwip.connecting
    assert not lwip.closed


@pytest.mark.parametrize("which_image", [OLD, MENDED])
@pytest.mark.parametrize(("answer_ms", "refuses"), [(300, True), (60_000, False)])
def test_a_broker_that_refuses_or_is_silent_cannot_be_reached(
    monkeypatch, which_image, answer_ms, refuses
):
    lwip = Lwip(answer_ms, refuses)
    with pytest.raises(LinkError, match="the broker cannot be reached"):
        dial_with(monkeypatch, lwip, which_image)
    assert lwip.closed


@pytest.mark.parametrize("which_image", [MENDED, ("esp32", 1, 22, 2)])
def test_a_socket_that_polls_truly_is_asked_to_connect_once(monkeypatch, which_image):
    lwip = Lwip(answer_ms=300)
    dial_with(monkeypatch, lwip, which_image)
    assert lwip.connects == 1
