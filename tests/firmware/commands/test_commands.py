import json
import zlib

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from host_tools.benchmark.lifetime_rig import START
from ivtracer import config
from ivtracer.commands.parse import COMMANDS
from ivtracer.config import file as config_file
from ivtracer.store import record
from tests.support.app_rig import Rig, bright_sweeps, schema
from tests.support.fuzz import SCALARS, commands
from tests.support.needs import ROOT
from tests.support.run import messages, micropython

# No test here runs the uplink, so nothing connects.
NETWORKED = {
    "wifi": {"ssid": "roof", "password": "wifi-secret"},
    "mqtt": {"url": "mqtt://name:url-secret@127.0.0.1", "password": "mqtt-secret"},
}
WRITABLE = {**NETWORKED, "commands": {"mqtt": "write"}}


@pytest.fixture(scope="module")
def backup():
    rig = Rig({"device": "roof-07"}).feed(bright_sweeps(15))
    assert rig.health["state"] == "ok"
    return rig.ask("backup")["data"]["backup"]


@pytest.fixture
def saved(monkeypatch):
    configurations = []
    monkeypatch.setattr(config_file, "save", lambda _, chosen: configurations.append(chosen))
    return configurations


def test_sweep_gives_a_result_and_then_a_reply():
    rig = Rig()
    rig.ticks.ms = 12 * 3600_000
    reply = rig.ask("sweep", id="a-1")
    assert [message["type"] for message in rig.heard] == ["result", "reply"]
    assert (reply["id"], reply["ok"]) == ("a-1", True)
    assert 0.3 < reply["data"]["rs_ohm"] < 0.33


def test_a_bare_name_is_a_command():
    rig = Rig()
    rig.say(b" status \r")
    assert rig.of("reply")[0]["data"]["health"]["state"] == "learning"
    assert len(rig.of("status")) == 1


def test_raw_sweeps_can_be_turned_on_and_off():
    rig = Rig()
    (sweep, *_) = bright_sweeps(1)
    for on in (True, False):
        rig.ask("raw", on=on)
        rig.app.process(sweep)
    assert [(raw["v"], raw["i"], raw["time"]) for raw in rig.of("sweep")] == [
        (sweep.v, sweep.i, sweep.time)
    ]


def test_history_shows_a_step():
    rig = Rig().feed(bright_sweeps(30)).feed(bright_sweeps(30, 30, 0.1))
    history = rig.ask("history")["data"]["history"]
    assert history[0]["delta_rs_ohm"] == pytest.approx(0, abs=0.01)
    assert history[-1]["delta_rs_ohm"] == pytest.approx(0.1, abs=0.01)


def test_set_time_dates_what_follows():
    rig = Rig()
    assert rig.ask("set_time", time=1609459200)["time"] is None
    assert not rig.ask("set_time", time=START * 1000)["ok"]
    assert rig.ask("set_time", time=START)["time"] == START


@pytest.mark.parametrize(
    ("text", "named"),
    [
        (b"reboot", "command must be one of backup, calibrate"),
        (b'{"command": "raw"}', "raw needs on: true or false"),
        (b'{"command": "set_time", "time": 1781870400.5}', "whole number"),
        (b'{"command": "relearn", "dry_run": true}', "takes no argument dry_run"),
        (b'{"command": "relearn"', "ends too soon"),
        (b'{"command": "status", "id": "\\u001b[2J"}', "id must be"),
        (b'{"command": "status", "\\u001b[2J": 1}', "argument ?[2J"),
        (b'{"command": "set_config", "config": {"wifi": {"ssid": "\\ud83d"}}}', "surrogate"),
        (b"[1]", "JSON object"),
        (b"\xff\xfe", "not UTF-8"),
        (b"status" + b" " * 16380, "longer than 16384"),
    ],
    ids=lambda value: ascii(value)[:30],
)
def test_a_bad_command_is_answered_with_the_cause(text, named):
    rig = Rig()
    rig.say(text)
    (reply,) = rig.heard
    assert not reply["ok"]
    assert named in reply["error"]


def test_an_echoed_reply_is_not_a_command():
    rig = Rig()
    reply = rig.ask("relearn")
    rig.say(json.dumps(reply, separators=(",", ":")).encode())
    assert rig.heard == [reply]


def test_by_default_mqtt_can_change_nothing_that_is_stored(backup):
    rig = Rig()
    for name, arguments in {
        "set_config": {"config": {}},
        "set_time": {"time": START},
        "restore": {"backup": backup},
        "relearn": {},
        "restart": {},
        "calibrate": {},
    }.items():
        assert "commands.mqtt" in rig.ask(name, remote=True, **arguments)["error"]
    assert (rig.health["state"], rig.app.clock.now()) == ("learning", None)
    assert rig.ask("status", remote=True)["ok"]
    assert Rig(WRITABLE).ask("relearn", remote=True)["ok"]


def test_a_run_that_is_no_board_refuses_to_restart():
    rig = Rig()
    assert "only a board" in rig.ask("restart")["error"] and rig.app.restart_at_s is None


def test_commands_over_mqtt_can_be_turned_off():
    rig = Rig({"commands": {"mqtt": "none"}})
    assert not any(rig.ask(name, remote=True)["ok"] for name in COMMANDS)
    assert rig.ask("status")["ok"]


def test_a_flood_over_mqtt_is_refused_once_and_then_ignored():
    rig = Rig(checked=False)
    for _ in range(500):
        rig.say(b"history", True)
    assert [reply["ok"] for reply in rig.heard] == [True] * 60 + [False]
    rig.ticks.ms += 10_000
    assert rig.ask("status", remote=True)["command"] == "status"


def test_only_replies_to_mqtt_go_to_mqtt():
    rig = Rig(NETWORKED)
    rig.ask("get_config")
    assert rig.app.uplink.backlog == 0
    rig.ask("get_config", remote=True)
    assert rig.app.uplink.backlog == 1


def test_the_configuration_can_be_read_and_written_back_with_its_secrets_unseen(saved):
    rig = Rig(WRITABLE, saves_config=True)
    shown = rig.ask("get_config", remote=True)["data"]["config"]
    schema("config").validate(shown)
    shown["schedule"]["interval_s"] = 60
    reply = rig.ask("set_config", remote=True, config=shown)
    assert (reply["data"]["saved"], reply["data"]["restart"]) == (True, False)
    assert saved == [{**WRITABLE, "module": {"isc_stc_a": 9}, "schedule": {"interval_s": 60}}]
    rig.ask("status")
    rig.app.fault("crash", "wifi-secret url-secret mqtt-secret")
    assert "-secret" not in json.dumps(rig.heard)


def test_set_config_merges_takes_effect_and_keeps_the_baseline():
    rig = Rig({"schedule": {"status_s": 600}}).feed(bright_sweeps(15))
    rig.feed(bright_sweeps(5, 15, 0.15))
    assert "rs_high" in rig.health["flags"]
    changes = {"health": {"rs_high_loss_pct": 20}, "module": {"isc_stc_a": None, "cells": 60}}
    new = rig.ask("set_config", config=changes)["data"]["config"]
    assert (new["schedule"]["status_s"], new["module"]["isc_stc_a"]) == (600, None)
    rig.feed(bright_sweeps(10, 20, 0.15))
    assert "rs_high" not in rig.health["flags"]
    assert rig.health["delta_rs_ohm"] == pytest.approx(0.15, abs=0.01)


@pytest.mark.parametrize(
    ("changes", "remote", "named"),
    [
        ({"schedule": {"status_s": 60, "interval_s": 0}}, False, "schedule.interval_s"),
        ({"limits": {"max_v": 100}}, False, "limits is not a known key"),
        ({"sweep": {"load": "capacitor"}}, False, "hardware"),
        ({"mqtt": {"verify": False}}, True, "over MQTT"),
        ({"mqtt": {"url": "mqtt://127.0.0.1:2"}}, True, "over MQTT"),
        ({"wifi": {"password": "wifi-secret"}}, True, "over MQTT"),
        ({"commands": {"mqtt": None}}, True, "over MQTT"),
        ({"device": "other"}, True, "over MQTT"),
    ],
)
def test_a_refused_configuration_leaves_the_old_one(saved, changes, remote, named):
    rig = Rig(WRITABLE, saves_config=True)
    assert named in rig.ask("set_config", remote=remote, config=changes)["error"]
    assert rig.app.config == config.validate({**WRITABLE, "module": {"isc_stc_a": 9}})
    assert not saved


def test_the_night_voltage_cannot_be_lowered():
    rig = Rig({"sweep": {"night_v": 7}})
    assert "safety limit" in rig.ask("set_config", config={"sweep": {"night_v": 1}})["error"]
    assert rig.app.config["sweep"]["night_v"] == 7


def test_a_configuration_that_cannot_be_saved_is_refused(monkeypatch):
    def full(*_):
        raise OSError(28)

    monkeypatch.setattr(config_file, "save", full)
    rig = Rig(saves_config=True)
    assert "not be saved" in rig.ask("set_config", config={"schedule": {"status_s": 60}})["error"]
    assert rig.app.config["schedule"]["status_s"] == 3600


def test_a_replacement_board_takes_over_the_baseline_and_a_higher_seq(backup, tmp_path):
    reply = Rig({"device": "roof-07"}, tmp_path).ask("restore", backup=backup)
    assert reply["ok"]
    assert reply["seq"] > backup["seq"] + 25 * 365 * 1000
    rig = Rig({"device": "roof-07"}, tmp_path).feed(bright_sweeps(3, 20, 0.3))
    assert "rs_high" in rig.health["flags"]
    assert rig.heard[0]["seq"] > reply["seq"]


def test_a_damaged_or_newer_backup_is_refused(backup):
    rig = Rig()
    for change, named in [
        ({"learnt": backup["learnt"].replace("1", "2", 1)}, "damaged"),
        ({"version": 2}, "newer"),
        ({"format": "other"}, "not an ivtracer backup"),
    ]:
        assert named in rig.ask("restore", backup={**backup, **change})["error"]
    assert rig.health["state"] == "learning"


@given(st.data())
def test_an_unsound_backup_with_a_good_checksum_breaks_nothing(backup, data):
    learnt = json.loads(backup["learnt"])
    parts = learnt["health"]["parts"]
    part = parts[data.draw(st.integers(0, len(parts) - 1))]
    part[data.draw(st.integers(0, len(part) - 1))] = data.draw(SCALARS)
    text = json.dumps(learnt)
    rig = Rig({"module": {}}, checked=False)
    rig.ask(
        "restore", backup={**backup, "learnt": text, "crc32": f"{zlib.crc32(text.encode()):08x}"}
    )
    assert len(rig.feed(bright_sweeps(1, 15)).of("result")) == 8


def test_relearn_lasts_and_hands_back_what_it_replaced(backup, tmp_path):
    rig = Rig(state=tmp_path)
    rig.ask("restore", backup=backup)
    previous = rig.ask("relearn")["data"]["previous"]
    rig = Rig(state=tmp_path)
    assert rig.health["state"] == "learning"
    assert rig.ask("restore", backup=previous)["data"]["health"]["state"] == "ok"


def test_relearn_clears_the_flags_aloud(backup):
    rig = Rig()
    rig.ask("restore", backup=backup)
    rig.feed(bright_sweeps(3, 20, 0.3)).ask("relearn")
    assert [alert["raised"] for alert in rig.of("alert") if alert["flag"] == "rs_high"] == [1, 0]


@pytest.mark.parametrize("error", [OSError(28), MemoryError()], ids=repr)
def test_a_relearn_that_cannot_be_saved_changes_nothing(backup, tmp_path, monkeypatch, error):
    def full(*_):
        raise error

    rig = Rig(state=tmp_path)
    rig.ask("restore", backup=backup)
    monkeypatch.setattr(record, "_replace", full)
    assert not rig.ask("relearn")["ok"]
    assert rig.health["state"] == "ok"


def test_each_command_of_a_burst_feeds_the_watchdog():
    rig, fed = Rig(), []
    rig.app.stages.feed = lambda: fed.append(len(rig.of("reply")))
    for _ in range(3):
        rig.ask("backup", remote=True)
    assert set(fed) == {0, 1, 2}


def test_a_board_with_an_uplink_sends_its_baseline_once_unasked():
    (reply,) = Rig(NETWORKED).feed(bright_sweeps(15)).of("reply")
    assert Rig().ask("restore", backup=reply["data"]["backup"])["data"]["health"]["state"] == "ok"


@settings(max_examples=200)
@given(st.binary(max_size=40) | commands().map(lambda c: json.dumps(c).encode()), st.booleans())
def test_any_command_gets_exactly_one_reply(text, remote):
    rig = Rig(WRITABLE, make_tracer=lambda _: None)
    rig.say(text, remote)
    assert len(rig.of("reply")) == 1


def test_bad_input_neither_crashes_micropython_nor_grows_its_heap():
    printed = micropython(ROOT / "tests/firmware/guests/bad_input.py", heap="420K")
    *heard, figures = messages(printed)
    answers = [message["ok"] for message in heard if message["type"] == "reply"]
    assert len(answers) == 2000
    assert not any(answers[:7])
    assert 100 < sum(answers) < 1000
    assert figures["parsed"] > 20
    assert figures["heap"][-1] - figures["heap"][0] < 512
