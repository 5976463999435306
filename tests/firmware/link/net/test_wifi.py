"""Wi-Fi on a stand-in for the radio."""

import asyncio
import contextlib
import functools
import json
import socket
import sys

import pytest

from host_tools.benchmark.lifetime_rig import DAY_S, START, Ticks
from host_tools.emulator.broker import Broker
from ivtracer import config
from ivtracer.clock import Clock
from ivtracer.link.net import dial, dns, ntp
from ivtracer.link.net import wifi as wifi_module
from ivtracer.link.net.uplink import Uplink
from ivtracer.link.net.wifi import Wifi
from ivtracer.stages import Stages
from ivtracer.store.outbox import Outbox
from tests.support.app_rig import Rig
from tests.support.radio import Radio, SimulatedTime, Wpa3Radio, image
from tests.support.udp import NEW_YEAR_2030, dns_answer, ntp_answer, server

WIFI = {"ssid": "roof", "password": "secret"}


@pytest.fixture
def radio(monkeypatch):
    """With it, sleeps pass a hundred times as fast."""
    wlan, sleep = Radio(), asyncio.sleep
    monkeypatch.setitem(sys.modules, "network", wlan)
    monkeypatch.setattr(asyncio, "sleep", lambda seconds: sleep(seconds / 100))
    return wlan


def settings(**sections):
    return config.validate({"wifi": WIFI, "ntp": {"enabled": False}, **sections})


def make_wifi(faults, **sections):
    return Wifi(
        "roof_07", settings(**sections), Clock(), Stages(), lambda *told: faults.append(told)
    )


def make_uplink(clock, **sections):
    return Uplink("a", settings(**sections), Outbox(), clock, Stages(), print)


def run(link, *steps):
    """Run the link until each step in turn has come true."""

    async def main():
        running = asyncio.create_task(link.run())
        async with asyncio.timeout(60):
            for step in steps:
                while not step():
                    assert not running.done(), running.exception()
                    await asyncio.sleep(0.1)

    asyncio.run(main())


def test_the_radio_joins_under_the_boards_name_with_power_saving_off(radio):
    wifi = make_wifi([])
    run(wifi, wifi.up)
    assert (radio.name, radio.pm, radio.joins) == ("roof-07", radio.PM_NONE, [("roof", "secret")])
    assert wifi.status() == {"up": True, "joins": 1, "rssi_dbm": -61, "ntp": None, "error": None}


# The codes are cyw43's CYW43_LINK_*, ESP-IDF's WIFI_REASON_* and the ESP32 port's STAT_CONNECTING.
@pytest.mark.parametrize(
    ("code", "words"),
    [
        (-3, "password"),
        (202, "password"),
        (-2, "not found"),
        (201, "not found"),
        (-1, "status -1"),
        (1001, "probably because the password is wrong"),
    ],
)
def test_a_failed_join_is_explained_once_and_tried_again(radio, code, words):
    def mend():
        radio.failure = None
        return True

    radio.failure, faults = code, []
    wifi = make_wifi(faults)
    run(wifi, lambda: len(radio.joins) == 3 and words in wifi.status()["error"], mend, wifi.up)
    assert [(name, words in detail) for name, detail in faults] == [("wifi_failed", True)]
    assert wifi.status()["error"] is None


def test_a_stuck_radio_is_reset(radio):
    radio.stuck, faults = True, []
    wifi = make_wifi(faults)
    run(wifi, wifi.up)
    assert radio.resets == 1
    assert "Wifi Internal Error" in faults[0][1]


def on_board(monkeypatch, radio, *which_image):
    monkeypatch.setitem(sys.modules, "network", radio)
    monkeypatch.setattr(wifi_module, "sys", image(*which_image), raising=False)
    return radio


def rejoined(wifi, joins):
    """A step for `run`: leave the network until it has been joined that often."""

    def step():
        if wifi.up() and wifi.status()["joins"] < joins:
            wifi.rejoin()
        return wifi.up()

    return step


@pytest.mark.parametrize(
    ("which_image", "resets"),
    [
        (("rp2", 1, 24, 1), 2),
        (("rp2", 1, 25, 0), 0),
        (("rp2", 1, 25, 1), 0),
        (("rp2", 1, 26, 0), 2),
    ],
)
def test_the_radio_is_powered_down_except_where_that_crashes(
    radio, monkeypatch, which_image, resets
):
    on_board(monkeypatch, radio, *which_image)
    wifi = make_wifi([])
    run(wifi, rejoined(wifi, 3))
    assert radio.resets == resets
    assert radio.pm == radio.PM_NONE


def test_a_radio_that_cannot_be_powered_down_rests_off_the_network(radio, monkeypatch):
    on_board(monkeypatch, radio, "rp2", 1, 25, 0)
    wifi = make_wifi([], wifi={**WIFI, "always_on": False})
    run(wifi, wifi.up, lambda: not radio.isconnected())
    assert (radio.resets, radio.pm) == (0, radio.PM_POWERSAVE)


@pytest.mark.parametrize(
    ("accepted", "password", "tried"),
    [
        (["wpa3"], "secret", ["wpa2", "wpa3", "wpa3"]),
        (["wpa2"], "secret", ["wpa2", "wpa2"]),
        (["wpa2", "wpa3"], "secret", ["wpa2", "wpa2"]),
        (["open"], None, ["open", "open"]),
    ],
)
def test_a_pico_w_finds_the_networks_security_and_starts_with_it_next_time(
    radio, monkeypatch, accepted, password, tried
):
    radio, faults = on_board(monkeypatch, Wpa3Radio(accepted), "rp2", 1, 26, 0), []
    wifi = make_wifi(faults, wifi={"ssid": "roof", "password": password})
    run(wifi, rejoined(wifi, 2))
    assert (radio.tried, faults) == (tried, [])


def test_a_pico_w_follows_a_router_back_from_wpa3_to_wpa2(radio, monkeypatch):
    def change():
        radio.accepted = ["wpa2"]
        return True

    radio, faults = on_board(monkeypatch, Wpa3Radio(["wpa3"]), "rp2", 1, 26, 0), []
    wifi = make_wifi(faults)
    run(wifi, wifi.up, change, lambda: wifi.status()["joins"] == 2)
    assert (radio.tried, faults) == (["wpa2", "wpa3", "wpa3", "wpa2"], [])


@pytest.mark.parametrize("accepted", ["wpa2", "wpa3"])
@pytest.mark.parametrize(
    ("failure", "mismatch", "words"), [(-3, -2, "password"), (2, -3, "no address")]
)
def test_of_two_attempts_the_one_that_got_further_is_reported(
    radio, monkeypatch, accepted, failure, mismatch, words
):
    radio, faults = on_board(monkeypatch, Wpa3Radio([accepted], mismatch), "rp2", 1, 26, 0), []
    radio.failure = failure
    run(make_wifi(faults), lambda: len(radio.tried) == 5)
    assert [words in detail for _, detail in faults] == [True]


@pytest.mark.parametrize(
    ("which_image", "password"),
    [(("esp32", 1, 26, 0), "secret"), (("rp2", 1, 24, 1), "secret"), (("rp2", 1, 26, 0), None)],
)
def test_wpa3_is_not_asked_of_an_esp32_an_older_image_or_an_open_network(
    radio, monkeypatch, which_image, password
):
    """This radio's `connect` takes no `security`, as an ESP32's, which has the constant."""
    if which_image != ("rp2", 1, 24, 1):
        radio.SEC_WPA3 = 6
    on_board(monkeypatch, radio, *which_image)
    radio.failure, faults = -2, []
    run(make_wifi(faults, wifi={"ssid": "roof", "password": password}), lambda: radio.resets == 2)
    assert faults == [("wifi_failed", "the network was not found")]


def test_a_board_finds_its_broker_and_its_time_by_name(radio, broker, monkeypatch):
    clock = Clock()
    with server(dns_answer) as (dns_port, asked), server(ntp_answer) as (ntp_port, _):
        monkeypatch.setattr(dns, "resolve", functools.partial(dns.resolve, port=dns_port))
        monkeypatch.setattr(ntp, "GATEWAY_PORT", ntp_port)
        mqtt = {"url": f"mqtt://Broker.example:{broker.port}"}
        time = {"host": "time.example", "port": ntp_port}
        uplink = make_uplink(clock, mqtt=mqtt, ntp=time)
        uplink.publish("result", "1")
        run(uplink, lambda: not uplink.backlog, clock.now)
    assert 0 <= clock.now() - NEW_YEAR_2030 < 100
    names = {query[12:-4] for query in asked}
    assert names == {b"\6broker\7example\0", b"\4time\7example\0"}
    assert "secret" not in json.dumps(uplink.status())


def test_tls_waits_for_the_clock(radio):
    clock = Clock()
    with socket.create_server(("127.0.0.1", 0)) as listener:
        listener.setblocking(False)
        mqtt = {"url": f"mqtts://127.0.0.1:{listener.getsockname()[1]}"}
        uplink = make_uplink(clock, mqtt=mqtt)

        def set_clock():
            with pytest.raises(BlockingIOError):
                listener.accept()
            clock.set(NEW_YEAR_2030)
            return True

        def called():
            with contextlib.suppress(BlockingIOError), listener.accept()[0]:
                return True

        run(uplink, lambda: "clock" in (uplink.status()["error"] or ""), set_clock, called)


def test_without_a_radio_no_server_is_asked():
    with server(ntp_answer) as (port, asked):
        asyncio.run(make_wifi([], ntp={"host": "127.0.0.1", "port": port}).run())
    assert asked == []


class Line:
    """A stream to a broker in this process, which carries nothing while the radio is down."""

    def __init__(self, broker, radio):
        self._broker, self._radio = broker, radio

    def write(self, data):
        if self._radio.isconnected():
            self._broker.write(data)
        return len(data)

    def readinto(self, buffer):
        data = self._broker.read(len(buffer))
        buffer[: len(data)] = data
        return len(data) or None

    def close(self):
        self._broker.read(1 << 20)


def test_a_radio_on_demand_is_up_for_a_twentieth_of_the_day_and_delivers_everything(monkeypatch):
    ticks, broker = Ticks(), Broker()
    radio = Radio(lambda: ticks.ms / 1000, join_s=6)

    async def slow_handshake(*_):
        await asyncio.sleep(4)
        return Line(broker, radio), None, None

    monkeypatch.setitem(sys.modules, "network", radio)
    monkeypatch.setattr(dial, "dial", slow_handshake)
    given = {"wifi": {**WIFI, "always_on": False}, "ntp": {"enabled": False}}
    rig = Rig({**given, "mqtt": {"url": "mqtt://127.0.0.1"}}, checked=False, ticks=ticks)
    rig.app.clock.set(START)

    async def day():
        running = asyncio.create_task(rig.app.uplink.run())
        while ticks.ms < 1000 * DAY_S:
            rig.app.tick()
            await asyncio.sleep(30)
        running.cancel()

    with asyncio.Runner(loop_factory=lambda: SimulatedTime(ticks)) as runner:
        runner.run(day())
    print(f"The radio was up for {radio.up_s / DAY_S:.1%} of the day")
    assert radio.up_s < 0.05 * DAY_S
    assert len(rig.of("result")) > 45
    assert [m for m in broker.messages if m["type"] == "result"] == rig.of("result")
    assert rig.app.status()["uplink"]["radio"] == "on_demand"
