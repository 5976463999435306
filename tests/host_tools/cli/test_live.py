"""`simulate --live`, with the commands that a user would give to a real board."""

import json
import re
import shlex
import signal
import subprocess
import sys

import pytest

from host_tools.bench import Bench
from host_tools.runtime.live.controls import usage
from tests.support.live import LiveBoard
from tests.support.mosquitto import Subscriber, wait_until
from tests.support.needs import ROOT, program
from tests.support.run import ivtracer, messages, mpremote

RUNTIMES = ["cpython", "micropython"]
TUTORIAL = (ROOT / "docs/starter.md").read_text()
# The small panel's model has an Rs of 6% of Voc / Isc.
PANEL_RS_OHM = 0.06 * 21.6 / 1.25


def printed_commands(start, end):
    section = TUTORIAL[TUTORIAL.index(start) : TUTORIAL.index(end)]
    return re.findall(r"^(?:ivtracer|echo) .*", section, re.MULTILINE)


@pytest.fixture(autouse=True)
def own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def run_as_printed(line, port=None):
    words = shlex.split(line.replace("/dev/ttyACM0", str(port)))
    if words[0] == "echo":
        return subprocess.run(line, shell=True, check=True)
    return ivtracer(*words[1:])


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_the_tutorial_is_rehearsed_as_printed(runtime):
    program("micropython")
    calculate, rehearse = printed_commands("## 1.", "## 2.")
    run_as_printed(calculate)
    options = shlex.split(rehearse.replace("micropython", runtime))[3:]
    with LiveBoard(*options) as rig:

        def by_hand(*controls):
            for control in controls:
                assert f"`{control}`" in TUTORIAL and "Not done" not in rig.type(control)

        if runtime == "micropython":
            for line in printed_commands("## 3.", "## 4."):
                deployed = run_as_printed(line, rig.port)
            assert "ivtracer 0.2.0 has started as desk" in deployed.stdout
        by_hand("nothing")
        bare, with_battery, first, second, expected, forget = printed_commands("## 4.", "## 7.")
        said = run_as_printed(bare, rig.port).stdout
        assert said.endswith("Nothing is wrong so far, but not everything could be tried.\n")
        by_hand("battery 9 100")
        said = run_as_printed(with_battery, rig.port).stdout
        assert said.endswith("Every check passed.\n")
        assert float(re.search(r"voltage +(\S+) V", said)[1]) == pytest.approx(9, rel=0.02)
        by_hand("panel")
        without_ohm = json.loads(run_as_printed(first, rig.port).stdout)["rs_ohm"]
        assert without_ohm == pytest.approx(PANEL_RS_OHM, rel=0.01)
        by_hand("resistor 0.5")
        with_ohm = json.loads(run_as_printed(second, rig.port).stdout)["rs_ohm"]
        assert with_ohm - without_ohm == pytest.approx(0.5, rel=0.03)
        foretold = re.search(r"true Rs is (\S+) Ω", run_as_printed(expected).stdout)[1]
        assert with_ohm == pytest.approx(float(foretold), rel=0.01)
        by_hand("resistor 0")
        assert json.loads(run_as_printed(forget, rig.port).stdout)["health"]["state"] == "learning"
    assert f"Rs {with_ohm:.3f}" in "".join(rig.stdout)


def test_a_miswiring_is_found_by_the_self_test_and_mended():
    told = ivtracer("simulate", "--fault", "sda_scl_swapped").stdout
    assert "With --live" in told
    with LiveBoard("--board", "esp32", "--fault", "sda_scl_swapped") as board:
        said = ivtracer("selftest", "--serial", board.port).stdout
        assert said.startswith("FAILED") and "SDA and SCL are swapped" in said
        board.type("mend")
        assert board.sweep()["rs_ohm"] == pytest.approx(Bench().true_rs_ohm, rel=0.015)
        board.type("fault adc_address_wrong")
        assert board.ask("selftest")["data"]["checks"][-1]["code"] == "adc_address_wrong"


def test_a_calibration_is_rehearsed_and_outlives_a_restart():
    """The fault reads V 1% high and I 2% low, so Rs is 3% high."""
    with LiveBoard("--board", "starter", "--fault", "uncalibrated") as rig:
        assert rig.sweep()["rs_ohm"] == pytest.approx(PANEL_RS_OHM * 1.01 / 0.98, rel=0.005)
        rig.type("nothing")
        rig.type("wait 60")
        command = [sys.executable, "-m", "host_tools", "calibrate", "--serial", rig.port]
        pipes = dict.fromkeys(("stdin", "stdout", "stderr"), subprocess.PIPE)
        with subprocess.Popen(command, text=True, **pipes) as guide:

            def answer(text, until):
                print(text, file=guide.stdin, flush=True)
                while until not in (line := guide.stderr.readline()):
                    assert line

            for unit, settings in (("V", ["7 0.1", "21 0.1"]), ("A", ["9 0.16", "9 1.25"])):
                answer("y", until="about")
                for setting in settings:
                    meter = re.search(rf"(\d+\.\d+) {unit}", rig.type("supply " + setting))
                    rig.type("wait 30")
                    answer(meter[1], until="The board reads")
            stored = json.loads(guide.communicate("n\n")[0])
        assert (stored["v_gain"], stored["i_gain"]) == pytest.approx((1 / 1.01, 1 / 0.98), abs=3e-3)
        rig.type("panel")
        rig.type("power")
        assert rig.sweep()["rs_ohm"] == pytest.approx(PANEL_RS_OHM, rel=0.005)


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_it_is_reached_and_restarted_over_mqtt(broker, tmp_path, runtime):
    (tmp_path / "roof.json").write_text('{"device": "roof", "commands": {"mqtt": "write"}}')
    options = ("--mqtt", broker.url, "--config", "roof.json", "--runtime", runtime, "--json")
    with Subscriber(broker.port, "+/+/status") as statuses, LiveBoard(*options) as board:
        wait_until(lambda: statuses.received)
        board.type("wait 200")
        board.let_rest()
        swept = json.loads(ivtracer("send", "sweep", "--mqtt", broker.url).stdout)
        ivtracer("send", "restart", "--mqtt", broker.url, "--device", "roof")
        wait_until(lambda: len(statuses.received) == 2)
    before, after = board.messages("status")
    assert (after["uptime_s"], after["runtime"], after["rs_ohm"]) == (0, runtime, swept["rs_ohm"])
    assert after["state_id"] == before["state_id"] and not board.messages("fault")
    heard = messages("".join(board.stdout))
    assert [message["seq"] for message in heard] == list(range(1, len(heard) + 1))


def test_micropython_runs_the_firmware_on_the_flash(tmp_path):
    (tmp_path / "desk.json").write_text('{"device": "desk"}')
    ivtracer("deploy", "--board", "starter", "--config", "desk.json", "--out", "flash")
    # MicroPython takes the source ahead of the compiled file.
    (tmp_path / "flash/ivtracer/__init__.py").write_text('__version__ = "on the flash"')
    with LiveBoard("--runtime", "micropython", "--state", "flash") as rig:
        status = rig.ask("status")
        assert (status["device"], status["data"]["firmware"]) == ("desk", "on the flash")
        assert rig.sweep()["rs_ohm"] == pytest.approx(PANEL_RS_OHM, rel=0.01)
        assert rig.ask("set_config", config={"device": "attic"})["ok"]
        assert "in use" in ivtracer("simulate", "--state", "flash", expect=2).stderr
        assert "board.json" in mpremote(rig.port, "ls")
    with LiveBoard("--state", "flash", "--json") as rig:
        again = rig.ask("status")
    assert (again["device"], again["data"]["firmware"]) == ("attic", "0.2.0")
    later = messages(
        ivtracer("simulate", "--board", "starter", "--state", "flash", "--json").stdout
    )
    assert later[0]["state_id"] == again["state_id"] == status["state_id"]
    assert later[0]["seq"] == json.loads(rig.stdout[-1])["seq"] + 1


@pytest.mark.parametrize("how", [signal.SIGINT, signal.SIGTERM])
def test_it_goes_on_from_an_earlier_runs_state_and_saves_when_stopped(tmp_path, how):
    def simulate():
        return messages(ivtracer("simulate", "--state", "rig", "--json").stdout)

    earlier = simulate()
    with LiveBoard("--state", "rig", "--json", stdin=subprocess.DEVNULL) as board:
        status = board.ask("status")
        assert status["data"]["rs_ohm"] == earlier[-1]["rs_ohm"]
        assert board.stop(how) == 0
    assert not (tmp_path / "rig/state").exists()
    later = simulate()[0]
    assert later["seq"] == json.loads(board.stdout[-1])["seq"] + 1
    assert later["time"] > status["time"]


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_the_firmware_ends_with_a_host_that_is_killed(tmp_path, runtime):
    with LiveBoard("--runtime", runtime, "--state", "rig") as board:
        board.ask("status")
        pid = board.process.pid
        children = subprocess.check_output(["pgrep", "-P", str(pid)], text=True).split()
        board.stop(signal.SIGKILL)

    def has_ended():
        state = subprocess.run(["ps", "-o", "stat=", "-p", *children], capture_output=True).stdout
        return state.strip()[:1] in (b"", b"Z")

    wait_until(has_ended)
    assert json.loads((tmp_path / "rig/state/last_run").read_text())[1:] == [0, None]


@pytest.mark.parametrize("runtime", RUNTIMES)
def test_a_copy_of_a_real_boards_flash_stays_off_its_broker(tmp_path, broker, runtime):
    """As the guard sees it, this spelling of the loopback address is another computer's name."""
    (tmp_path / "rig").mkdir()
    config = json.dumps({"mqtt": {"url": f"mqtt://127.1:{broker.port}"}}, indent=2)
    (tmp_path / "rig/config.json").write_text(config)
    with LiveBoard("--runtime", runtime, "--state", "rig") as board:
        wait_until(lambda: board.ask("status")["data"]["uplink"]["error"])
        assert board.ask("status")["data"]["uplink"]["connections"] == 0
    assert "stays offline" in "".join(board.stderr)
    assert (tmp_path / "rig/config.json").read_text() == config
    asked = ("--mqtt", f"mqtt://127.1:{broker.port}")
    with LiveBoard("--runtime", runtime, "--state", "rig", *asked) as board:
        wait_until(lambda: board.ask("status")["data"]["uplink"]["connections"])


def test_controls_refuse_what_they_cannot_do_and_a_report_is_written(tmp_path):
    with LiveBoard("--board", "starter", "--report", "rig.html") as rig:
        for typed, answer in [
            ("battery 9", "type battery VOLTS OHMS"),
            ("light 5000", "from 0 to 2000"),
            ("resistor nan", "from 0 to 1000"),
            ("fault sda_swapped", "did you mean sda_scl_swapped"),
            ("sweep", "type help"),
            ("Resistor 0,5", "0.5 Ω"),
            ("temp 50", "50 °C"),
        ]:
            assert answer in rig.type(typed)
        assert rig.sweep()["rs_ohm"] == pytest.approx(PANEL_RS_OHM + 0.5, rel=0.02)
        rig.type("light 200")
        assert rig.sweep()["reason"] == "low_light"
        refused = ivtracer("deploy", "--port", rig.port, "--timeout", 1, expect=2)
        assert "no MicroPython answers" in refused.stderr and rig.said("--runtime micropython")
        assert rig.ask("status")["ok"]
    assert "Simulated, not measured" in (tmp_path / "rig.html").read_text()


def test_a_live_run_takes_no_end():
    assert "no --sweeps" in ivtracer("simulate", "--live", "--sweeps", 3, expect=2).stderr


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("config.json", '{"device": "mine"}\n', ("--config", "other.json")),
        ("config.json", '{"device": "mine"}\n', ("--mqtt", "mqtt://127.0.0.1:1")),
        ("config.json", '{"db": "x"}', ("--config", "other.json")),
        ("board.json", '{"leds": 8}', ("--board", "starter")),
        ("ivtracer/roof/may.jsonl", "{}", ("--runtime", "micropython")),
        ("ivtracer/__init__.py", "", ()),
        ("main.py", "print('mine')", ("--runtime", "micropython")),
    ],
)
def test_a_folder_with_somebody_elses_files_is_left_alone(tmp_path, name, text, options):
    (tmp_path / "other.json").write_text("{}")
    path = tmp_path / "home" / name
    path.parent.mkdir(parents=True)
    path.write_text(text)
    arguments = ("simulate", "--live", "--state", "home", *options)
    refused = ivtracer(*arguments, expect=2, timeout=120)
    assert name.partition("/")[0] in refused.stderr and path.read_text() == text


def test_send_waits_for_the_load_only_if_asked(broker):
    """Over MQTT, and with no right to write, the board does not say for how long."""
    to_board = ("send", "sweep", "--mqtt", broker.url, "--device", "ivtracer")
    with (
        Subscriber(broker.port, "+/+/status") as statuses,
        LiveBoard("--board", "starter", "--mqtt", broker.url) as rig,
    ):
        wait_until(lambda: statuses.received)
        rig.type("wait 300")
        ivtracer(*to_board)
        assert "With --wait" in ivtracer(*to_board, expect=2).stderr
        waited = ivtracer(*to_board, "--wait")
    assert waited.stderr.count("must rest") == 1 and json.loads(waited.stdout)["accepted"]


def test_the_manual_lists_the_controls():
    rows = re.findall(r"^\| `([a-z][^`.]*)` \| (.*) \|$", (ROOT / "docs/live.md").read_text(), re.M)
    assert {typed: text for typed, text in rows if "/" not in typed} == usage()
