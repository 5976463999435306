import json
import socket
import time

import pytest

from host_tools.bench import Bench
from host_tools.cli.send import _explained, _request, _show_sweep
from host_tools.errors import UserError
from host_tools.remote import board as remote
from host_tools.remote import mqtt
from host_tools.report.sketch import sketch
from tests.support import certificates
from tests.support.accounts import password_file
from tests.support.mosquitto import Mosquitto, Subscriber, free_port, wait_until
from tests.support.node import Node
from tests.support.run import ivtracer, messages
from tests.support.serial_board import SerialBoard
from tests.support.usb import UsbBoard


def online(broker, **sections):
    node = Node({"url": broker.url}, **sections)
    with Subscriber(broker.port, "+/+/availability") as watcher:
        wait_until(lambda: watcher.received)
    return node


def send(*arguments, expect=0):
    return ivtracer("send", *arguments, "--timeout", 60, expect=expect)


def test_a_sweep_over_mqtt_and_a_refusal(broker):
    with online(broker):
        (reply,) = messages(send("sweep", "--mqtt", broker.url, "--json").stdout)
        assert (reply["device"], reply["data"]["accepted"]) == ("roof-07", True)
        refused = send("relearn", "--mqtt", broker.url, "--device", "roof-07", expect=2)
        piped = send("sweep", "--mqtt", broker.url, "--device", "roof-07")
    data = json.loads(piped.stdout)
    assert "\n".join(sketch(data["v"], data["i"])) in piped.stderr and len(data["v"]) > 20
    assert float(piped.stderr.split("Rs ")[1].split()[0]) == pytest.approx(data["rs_ohm"], abs=1e-3)
    assert "refused relearn" in refused.stderr and "commands.mqtt" in refused.stderr


@pytest.mark.parametrize("points", [{}, {"v": [0, "x"], "i": None}, {"v": [0, 9, 20], "i": [2, 1]}])
def test_a_terminal_gets_a_refused_sweep_in_words(points, capsys, monkeypatch):
    monkeypatch.setattr("sys.stdout.isatty", lambda: True)
    _show_sweep({"reason": "mismatch", "curve": {"isc_a": 2.0}, "rs_slope_ohm": 0.5, **points})
    shown = capsys.readouterr().out
    assert all(words in shown for words in ("Isc 2 A", "Refused as mismatch", "Voc 0.500 Ω"))
    assert "{" not in shown


def starter_rig(state, **conditions):
    return SerialBoard("send", state, Bench("starter", **conditions))


def test_a_fault_comes_with_its_detail_and_advice(tmp_path):
    said = starter_rig(tmp_path, faults=["capacitor_too_small"]).run("sweep", expect=2).stderr
    assert "capacitor_small (" in said and "Fit the size" in said
    # Over MQTT only the reply is heard.
    assert "Swap plus and minus" in _explained("no sweep was taken: reversed_module", [])
    assert _explained("unknown command", []) == "unknown command"


def test_a_dim_panel_s_two_readings_are_not_shown_as_a_curve(tmp_path):
    said = starter_rig(tmp_path, irradiance_w_m2=150).run("sweep").stderr
    assert said.startswith("Isc 0.18") and "low_light" in said and "Pmp" not in said


def test_a_backup_is_saved_once_and_restored(broker, tmp_path):
    to_board = ("--mqtt", broker.url, "--device", "roof-07")
    saved = tmp_path / "backup.json"
    with online(broker, sweeps=30, commands={"mqtt": "write"}) as node:
        node.wait(lambda: len(node.said("result")) == 30)
        send("backup", *to_board, "--out", saved)
        assert "exists" in send("backup", *to_board, "--out", saved, expect=2).stderr
        send("relearn", *to_board)
        saved.write_text(saved.read_text(), "utf-16")  # as PowerShell's > saves it
        send("restore", saved, *to_board)
        again = json.loads(send("backup", *to_board).stdout)["backup"]
    first = json.loads(saved.read_text("utf-16"))["backup"]
    assert json.loads(again["learnt"]) == json.loads(first["learnt"])


def test_commands_over_a_serial_port(tmp_path):
    with UsbBoard(tmp_path / "flash") as usb:
        ivtracer("deploy", "--port", usb.port, "--timeout", 200)
        said = send(
            "set-config", "wifi.password=12345678", "wifi.ssid=Küche☀️🔌", "--serial", usb.port
        )
        assert "12345678" not in said.stdout
        wifi = json.loads((usb.root / "config.json").read_text("utf-8"))["wifi"]
        assert wifi == {"password": "12345678", "ssid": "Küche☀️🔌"}
        before = int(time.time())
        set_to = json.loads(send("set_time", "--serial", usb.port).stdout)["time"]
        assert before <= set_to <= time.time() + 1
        wrong = send("relearn", "--serial", usb.port, "--device", "other", expect=2)
        assert "is ivtracer, not other" in wrong.stderr


def test_a_board_must_be_named_unless_it_is_the_only_one(broker):
    with Subscriber(broker.port, "none") as other:
        for name in "ab":
            topic = f"ivtracer/{name}/availability"
            other.client.publish(topic, "offline", 1, retain=True).wait_for_publish()
    assert "a, b" in send("status", "--mqtt", broker.url, expect=2).stderr
    with pytest.raises(UserError, match="a is offline"), remote.connect(broker.url, None, "a") as a:
        a.request("status")
    with (
        pytest.raises(UserError, match="no reply from c"),
        remote.connect(broker.url, device="c", timeout_s=2) as board,
    ):
        board.request("status")


@pytest.mark.parametrize(
    ("words", "arguments"),
    [
        (["raw", "ON"], {"on": True}),
        (["set_time", "2030-01-01T01:00+01:00"], {"time": 1893456000}),
        (["set_time", "2030-01-01", "00:00"], {"time": 1893456000}),
        (["set_config", "schedule.interval_s=600"], {"config": {"schedule": {"interval_s": 600}}}),
        (
            ["set_config", "device=7", "wifi.ssid=null"],
            {"config": {"device": "7", "wifi": {"ssid": None}}},
        ),
        (["set_config", '{"wifi": {"ssid": "a=b"}}'], {"config": {"wifi": {"ssid": "a=b"}}}),
        (['{"command": "raw", "on": false}'], {"on": False}),
    ],
)
def test_arguments(words, arguments):
    assert _request(words[0], words[1:])[1] == arguments


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["reboot"], "not one of"),
        (["raw"], "on or off"),
        (["status", "now"], "takes no value"),
        (["set_time", "noon"], "Unix seconds"),
        (["set_config", "schedule.speed=1"], "schedule.speed is not a key"),
        (["restore", "absent.json"], "absent.json"),
        (["{" * 5000], "nested"),
    ],
)
def test_bad_arguments(words, cause):
    with pytest.raises(UserError, match=cause):
        _request(words[0], words[1:])


@pytest.mark.parametrize("options", [{"device": "a/#"}, {"prefix": "+"}, {"serial": "COM1"}])
def test_bad_addressing_is_refused(broker, options):
    with pytest.raises(UserError, match="--"), remote.connect(broker.url, **options):
        pass


def refusal(url, **options):
    with pytest.raises(UserError) as error:
        mqtt.connect(url, **options)
    assert "hunter2" not in str(error.value)
    return str(error.value)


def test_each_failure_to_connect_is_named_without_the_password(tmp_path, monkeypatch):
    assert "--mqtt must look like" in refusal("me:hunter2@host")
    assert "cannot reach" in refusal(f"mqtt://me:hunter2@127.0.0.1:{free_port()}")
    with socket.create_server(("127.0.0.1", 0)) as mute:
        url = f"mqtt://me:hunter2@127.0.0.1:{mute.getsockname()[1]}"
        assert "no MQTT broker answers" in refusal(url, timeout_s=0.2)
    with Mosquitto(tmp_path, password_file(tmp_path, me="right")) as broker:
        assert "refused" in refusal(broker.url.replace("//", "//me:hunter2@"))
        monkeypatch.setenv("IVTRACER_MQTT_PASSWORD", "right")
        mqtt.close(mqtt.connect(broker.url.replace("//", "//me@")))


def test_the_host_checks_certificates(tmp_path, monkeypatch):
    ca = certificates.authority(tmp_path)
    with Mosquitto(tmp_path, certificates.broker_settings(ca, "localhost")) as broker:
        assert "SSL_CERT_FILE" in refusal(f"mqtts://localhost:{broker.port}")
        monkeypatch.setenv("SSL_CERT_FILE", str(ca))
        assert "mismatch" in refusal(f"mqtts://127.0.0.1:{broker.port}")
        mqtt.close(mqtt.connect(f"mqtts://localhost:{broker.port}"))
