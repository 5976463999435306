"""Open a stream to the broker that never blocks, on either interpreter.

asyncio's own streams will not do on MicroPython: they look names up blocking, and a cancelled
`open_connection` leaves its socket open.
"""

import asyncio
import errno
import select
import socket
import sys

from ivtracer.checks.url import Broker
from ivtracer.compat import MICROPYTHON
from ivtracer.link.net import dns
from ivtracer.link.net.mqtt import LinkError

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from ivtracer.config.types import MqttSettings
    from ivtracer.link.net.types import Stream


async def dial(
    settings: "MqttSettings", dns_server: str | None
) -> "tuple[Stream, str | None, str | None]":
    """The stream, user name and password. With no `dns_server`, the system looks the name up."""
    broker = Broker(settings["url"] or "", settings["username"], settings["password"])
    address = await dns.resolve(broker.host, dns_server) if dns_server else broker.host
    if not address:
        raise LinkError("the broker's name was not found")
    stream = sock = await _open(address, broker.port)
    try:
        if not dns_server:
            sock.setsockopt(6, 1, 1)  # TCP_NODELAY, which older boards lack
        if not MICROPYTHON:
            from ivtracer.link.net import cpython

            stream = cpython.Stream(sock, broker.host, settings if broker.tls else None)
        elif broker.tls:
            from ivtracer.link.net import tls

            stream = tls.Stream(sock, broker.host, settings)
    except Exception:
        sock.close()
        raise
    return stream, broker.username, broker.password


async def _open(host: str, port: int) -> "Any":
    """A connected socket. A board passes an address, so that nothing is looked up here."""
    try:
        found = socket.getaddrinfo(host, port, 0, socket.SOCK_STREAM)
    except (OSError, ValueError):
        raise LinkError("the broker's name was not found")
    for entry in found:
        sock = socket.socket(entry[0], socket.SOCK_STREAM)
        connected = False
        try:
            sock.setblocking(False)
            await _connect(sock, entry[-1])
            connected = True
            return sock
        except (OSError, asyncio.TimeoutError):
            pass
        finally:
            if not connected:
                sock.close()
    raise LinkError("the broker cannot be reached")


async def _connect(sock: "Any", address: "Any") -> None:
    if not MICROPYTHON:
        loop: Any = asyncio.get_event_loop()
        await asyncio.wait_for(loop.sock_connect(sock, address), 10)
        return
    try:
        sock.connect(address)
    except OSError as error:
        if error.errno != errno.EINPROGRESS:
            raise
    poller = select.poll()
    poller.register(sock, select.POLLOUT)
    for _ in range(500):
        events = poller.poll(0)
        if events:
            if events[0][1] != select.POLLOUT:
                break
            if not _still_connecting(sock, address):
                return
        await asyncio.sleep(0.02)
    raise OSError


def _still_connecting(sock: "Any", address: "Any") -> bool:
    """Before 1.25 a Pico W's socket polls as writable from the start. A second `connect` tells."""
    if sys.platform == "rp2" and sys.implementation.version[:2] < (1, 25):
        try:
            sock.connect(address)
        except OSError as error:
            return error.errno == errno.EALREADY
    return False
