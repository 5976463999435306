"""The whole firmware from power-up, on the virtual bench and on MicroPython's unix port."""

import gc
import json
import os
import subprocess
import sys
import weakref
from types import SimpleNamespace

import pytest

from host_tools.bench import Bench
from host_tools.benchmark.lifetime_rig import START
from ivtracer import assemble, boot, loop, startup
from ivtracer.app import App
from ivtracer.config import file as configfile
from ivtracer.link.net.uplink import Uplink
from tests.support.app_rig import schema
from tests.support.needs import ROOT, program
from tests.support.run import messages

POWER_ON, WATCHDOG = 1, 3
CONFIG = {"uart": {"console": False}, "schedule": {"interval_s": 60}}


class PowerCut(BaseException):
    pass


class Chip:
    """The bench, with the rest of `machine`. A second passes at each read of the UART."""

    def __init__(self, board="pico_w", cause=POWER_ON):
        self.bench = bench = Bench(board)
        self.sent, self.resets, self.timer, self.armed_at_s = b"", 0, None, None
        self.machine = SimpleNamespace(
            Pin=bench.machine.Pin,
            I2C=bench.machine.I2C,
            WDT=self._arm,
            WDT_RESET=WATCHDOG,
            UART=lambda *_, **__: self,
            Timer=lambda _: self,
            reset=self._reset,
            reset_cause=lambda: cause,
            unique_id=lambda: b"\xe6\x61\x38",
        )
        # Cooling this fast lets the first sweep come when the schedule says.
        energy = {**bench.board["energy"], "cooling_w": 100}
        with open("board.json", "w") as file:
            json.dump({**bench.board, "energy": energy}, file)

    def boot(self, *script, seconds=100):
        """`script` holds lines and exceptions, for the seconds from the 50th on."""
        self.script = [None] * 50 + list(script) + [None] * (seconds - 50) + [PowerCut()]
        try:  # noqa: SIM105
            boot.Boot(self.machine, self.bench.time).run()
        except PowerCut:
            pass
        self.heard = messages(self.sent.decode())
        for message in self.heard:
            schema("message").validate(message)
        return self

    def of(self, kind):
        return [message for message in self.heard if message["type"] == kind]

    def _arm(self, timeout):
        self.armed_at_s = round(self.bench.clock.now_us / 1e6)
        return self.bench.machine.WDT(timeout=timeout)

    def _reset(self):
        self.resets += 1

    def init(self, period, callback):
        self.timer = callback

    def txdone(self):
        return True

    def write(self, data):
        self.sent += data
        return len(data)

    def read(self, _):
        self.bench.hang(1)
        step = self.script.pop(0)
        if isinstance(step, BaseException):
            raise step
        return step and json.dumps(step).encode() + b"\n"


@pytest.fixture(autouse=True)
def flash(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(loop, "_POLL_S", 0)
    (tmp_path / "config.json").write_text(json.dumps(CONFIG))
    return tmp_path


@pytest.mark.parametrize("board", ["pico_w", "esp32"])
def test_a_board_with_no_network_sweeps_on_schedule_over_the_uart(board):
    chip = Chip(board).boot({"command": "set_time", "time": START}, seconds=200)
    assert (chip.heard[0]["type"], chip.heard[0]["device"]) == ("status", "ivt-e66138")
    results = chip.of("result")
    assert [result["time"] is None for result in results] == [True, False, False]
    for result in results:
        assert result["rs_ohm"] == pytest.approx(chip.bench.true_rs_ohm, rel=0.03)
    assert (chip.of("fault"), chip.bench.watchdog.resets, chip.armed_at_s) == ([], 0, 3)


def test_the_pins_are_driven_safe_before_the_configuration_is_read(monkeypatch):
    def cut(_):
        raise PowerCut

    monkeypatch.setattr(configfile, "load", cut)
    bench = Chip().boot().bench
    for name in ("isolate", "load_enable", "short"):
        assert bench.gpio.driven[bench.board["pins"][name]["gpio"]] == 0


def test_a_broken_configuration_is_reported_and_the_last_good_one_runs(flash):
    Chip().boot()
    (flash / "config.json").write_text('{"schedule": {"interval_s": -1}}')
    chip = Chip().boot()
    (fault,) = chip.of("fault")
    assert fault["code"] == "config_invalid"
    assert "schedule.interval_s" in fault["detail"]
    assert len(chip.of("result")) == 2


def test_a_new_name_is_saved_and_the_board_restarts_into_it():
    first = Chip().boot({"command": "set_config", "config": {"device": "roof-07"}})
    assert first.resets == 1
    second = Chip(cause=WATCHDOG).boot()
    assert (second.heard[0]["type"], second.heard[0]["device"]) == ("status", "roof-07")
    assert second.heard[0]["seq"] == first.heard[-1]["seq"] + 1


def test_a_calibration_outlives_a_power_cut():
    before = Chip().boot({"command": "calibrate", "step": "set", "lead_ohm": 0.05}, seconds=55)
    after = Chip().boot(seconds=55)
    shift_ohm = after.of("result")[0]["rs_ohm"] - before.of("result")[0]["rs_ohm"]
    assert shift_ohm == pytest.approx(-0.05, abs=0.005)


def test_a_lost_calibration_stops_the_sweeps_until_it_is_set_again(flash):
    Chip().boot({"command": "calibrate", "step": "set", "lead_ohm": 0.05}, seconds=55)
    for path in flash.glob("state/calibration.*"):
        path.write_bytes(b"")
    codes = [fault["code"] for fault in Chip().boot(seconds=55).of("fault")]
    assert codes == ["state_damaged", "bad_calibration"]
    chip = Chip().boot({"command": "calibrate", "step": "reset"})
    assert [message["type"] for message in chip.heard] == ["status", "fault", "reply", "result"]


def test_a_crash_is_reported_once_after_the_restart_with_no_secret(flash, capsys):
    (flash / "config.json").write_text(json.dumps({**CONFIG, "wifi": {"password": "hunter2"}}))
    crashed = Chip().boot(ZeroDivisionError("near hunter2"))
    assert (crashed.resets, crashed.bench.pins_safe) == (1, True)
    (fault,) = Chip(cause=WATCHDOG).boot().of("fault")
    assert fault["code"] == "crash"
    assert "ZeroDivisionError('near ***')" in fault["detail"]
    assert "hunter2" not in capsys.readouterr().out
    assert not Chip().boot().of("fault")


def test_a_hang_is_reported_but_a_power_cut_is_not():
    Chip().boot()
    assert not Chip().boot().of("fault")
    assert [fault["code"] for fault in Chip(cause=WATCHDOG).boot().of("fault")] == ["watchdog"]


def test_a_crash_loop_waits_ever_longer_with_no_watchdog(monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(assemble, "App", None)
        pauses_s = [Chip(cause=WATCHDOG).boot().armed_at_s for _ in range(9)]
    assert pauses_s == [3, 10, 20, 40, 80, 160, 320, 600, 600]
    assert "restart 9" in Chip().boot().of("fault")[0]["detail"]
    assert Chip().boot().armed_at_s == 3


def test_ctrl_c_gives_ten_minutes_at_the_repl_and_then_a_minute_after_the_reset():
    chip = Chip().boot(KeyboardInterrupt())
    assert (chip.resets, chip.bench.pins_safe) == (0, True)
    for second in range(620):
        chip.bench.hang(1)
        chip.timer(None)
        assert second > 600 or not chip.bench.watchdog.resets
    assert chip.bench.watchdog.resets == 1
    after = Chip(cause=WATCHDOG).boot()
    assert (after.armed_at_s, after.of("fault")) == (60, [])
    assert Chip().boot().armed_at_s == 3


def test_the_timer_that_feeds_the_watchdog_at_the_repl_is_not_collected():
    class Timer:
        def init(self, period, callback):
            timers.append(weakref.ref(self))

    timers, chip = [], Chip()
    chip.machine.Timer = lambda _: Timer()
    chip.boot(KeyboardInterrupt())
    gc.collect()
    assert timers[0]() is not None


@pytest.mark.parametrize("platform", ["esp32", "rp2"])
def test_an_esp32_speeds_up_and_starts_its_radio_before_the_app(flash, monkeypatch, platform):
    class Radio:
        def active(self, _):
            order.append("radio")
            raise OSError("WiFi Out of Memory")

    def make_app(*arguments, **options):
        order.append("app")
        return App(*arguments, **options)

    order, chip = [], Chip()
    chip.machine.freq = order.append
    (flash / "config.json").write_text(json.dumps({**CONFIG, "wifi": {"ssid": "roof"}}))
    monkeypatch.setattr(startup, "sys", SimpleNamespace(platform=platform))
    monkeypatch.setattr(assemble, "App", make_app)
    monkeypatch.setitem(sys.modules, "network", SimpleNamespace(WLAN=lambda _: Radio(), STA_IF=0))
    monkeypatch.setattr(loop, "_wifi_alone", lambda _: None)
    chip.boot(seconds=55)
    told = [(fault["code"], "Out of Memory" in fault["detail"]) for fault in chip.of("fault")]
    if platform == "esp32":
        assert (order, told) == ([240_000_000, "radio", "app"], [("wifi_failed", True)])
    else:
        assert (order, told) == (["app"], [])
    assert chip.of("result")


def test_a_network_task_that_dies_stops_no_sweep(flash, monkeypatch):
    async def die(_):
        raise MemoryError

    monkeypatch.setattr(Uplink, "run", die)
    (flash / "config.json").write_text(json.dumps({**CONFIG, "mqtt": {"url": "mqtt://127.0.0.1"}}))
    chip = Chip().boot()
    assert [fault["code"] for fault in chip.of("fault")] == ["network_failed"]
    assert len(chip.of("result")) == 2


def test_main_runs_on_the_unix_port_and_talks_on_its_console(flash):
    (flash / "board.json").write_bytes((ROOT / "boards/pico_w/board.json").read_bytes())
    with subprocess.Popen(
        [program("micropython"), ROOT / "firmware/main.py"],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={**os.environ, "MICROPYPATH": ".frozen"},
    ) as process:
        try:
            fault, status = (json.loads(process.stdout.readline()) for _ in range(2))
            process.stdin.write(b"get_config\r\n")
            process.stdin.flush()
            reply = json.loads(process.stdout.readline())
            # As a board gets it. A signal can strike the unix port in mid-collection.
            process.stdin.write(b"\x03")
            process.stdin.flush()
            assert process.wait(60) == 0
        finally:
            process.kill()
    for message in (fault, status, reply):
        schema("message").validate(message)
    assert (fault["code"], status["runtime"]) == ("no_hardware", "micropython")
    assert reply["data"]["config"]["schedule"]["interval_s"] == 60


@pytest.mark.parametrize("change", [{"format": 2}, {"limits": None}, {"pins": []}], ids=str)
def test_an_unsound_board_file_is_reported_on_the_uart_with_no_restart(flash, change):
    chip = Chip()
    (flash / "board.json").write_text(json.dumps(chip.bench.board | change))
    (fault,) = chip.boot().of("fault")
    assert (fault["code"], chip.resets) == ("no_hardware", 0)
    assert next(iter(change)) in fault["detail"]


def test_restart_replies_saves_and_resets():
    first = Chip().boot({"command": "restart"})
    assert (first.heard[-1]["data"], first.resets) == ({"restart": True}, 1)
    second = Chip(cause=WATCHDOG).boot(seconds=50)
    assert (second.armed_at_s, second.of("fault")) == (3, [])
    assert second.heard[0]["seq"] == first.heard[-1]["seq"] + 1
    assert second.heard[0]["rs_ohm"] == first.of("result")[-1]["rs_ohm"]
