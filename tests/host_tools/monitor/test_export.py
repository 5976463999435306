"""`ivtracer export`, and the Telegraf configuration."""

import csv
import fnmatch
import io
import json
import re
import threading
import tomllib
from types import SimpleNamespace

import paho.mqtt.client as paho
import pytest
from paho.mqtt.client import topic_matches_sub

from host_tools.monitor import database
from host_tools.monitor.export import write_results
from ivtracer.analysis import analyse
from ivtracer.store import backup
from ivtracer.sweep import Sweep
from tests.support.fleet import NOW, health, message, put, result
from tests.support.mosquitto import Mosquitto, Subscriber, wait_until
from tests.support.needs import ROOT
from tests.support.recorded import curve
from tests.support.run import ivtracer


def real_result(device, seq):
    estimate = analyse(Sweep(*map(list, zip(*curve(count=80), strict=True))))
    return message("result", device, seq, **estimate.fields(), health=health(loss_pct=-0.3))


def test_results_come_as_csv_in_order(tmp_path):
    db = tmp_path / "fleet.db"
    put(db, result("a", 10, None, reason="noisy"), real_result("a", 9), result("b", 1))
    put(db, message("status", "a", 11))
    assert len(ivtracer("export", "--db", db).stdout.splitlines()) == 4
    good, refused = csv.DictReader(
        ivtracer("export", "--db", db, "--device", "a").stdout.split("\n")
    )
    assert (good["seq"], good["time"], good["time_utc"]) == ("9", str(NOW), "2026-09-21T14:13:20Z")
    for name, value in {"rs_ohm": 0.35, "voc_v": 39, "toledo_rs_ohm": 0.35}.items():
        assert float(good[name]) == pytest.approx(value, rel=0.05)
    assert good["power_loss_pct"] == "-0.3"
    shown = [refused[name] for name in ("accepted", "reason", "rs_ohm", "time")]
    assert shown == ["false", "noisy", "", ""]


@pytest.mark.parametrize("text", ["=1+1", "+1", "-1", "@SUM(A1)", " =1", "\t=1", "a;=1", '\r=A1,"'])
def test_a_formula_stays_text(tmp_path, text):
    put(tmp_path / "fleet.db", result(text, 1, reason=text, state=text, flags=[text]))
    out = io.StringIO()
    with database.reading(tmp_path / "fleet.db") as db:
        write_results(db, None, out)
    for separator in ",;\t":
        _, row = csv.reader(io.StringIO(out.getvalue()), delimiter=separator)
        assert not any(cell.strip().startswith(("=", "+", "-", "@")) for cell in row)


def test_the_newest_backup_comes_out_as_a_board_takes_it(tmp_path):
    db = tmp_path / "fleet.db"
    for seq in (30, 20):
        packed = backup.pack({"from": seq, "baseline": 0.1 + 0.2}, "a", seq, NOW)
        put(db, message("reply", "a", seq, command="backup", ok=True, data={"backup": packed}))
    put(db, message("reply", "a", 40, command="backup", ok=False, data=None))
    saved = json.loads(ivtracer("export", "--db", db, "--device", "a", "--backup").stdout)
    assert backup.unpack(saved["backup"]) == {"from": 30, "baseline": 0.1 + 0.2}


def test_what_cannot_be_exported_is_named(tmp_path):
    db = tmp_path / "fleet.db"
    assert "there is no database" in ivtracer("export", "--db", db, expect=2).stderr
    assert not db.exists()
    put(db, result("a", 1))
    assert "named 'b'" in ivtracer("export", "--db", db, "--device", "b", expect=2).stderr
    assert (
        "no backup" in ivtracer("export", "--db", db, "--device", "a", "--backup", expect=2).stderr
    )
    assert "send raw on" in ivtracer("export", "--db", db, "--sweeps").stderr


def flattened(value, name=""):
    """Keys as Telegraf's JSON parser joins them. It leaves out what is null."""
    if not isinstance(value, dict | list):
        return {} if value is None else {name: value}
    items = value.items() if isinstance(value, dict) else enumerate(value)
    return {
        key: x for k, item in items for key, x in flattened(item, f"{name}_{k}".lstrip("_")).items()
    }


TELEGRAF = tomllib.loads((ROOT / "docs/telegraf.conf").read_text())


def test_the_telegraf_configuration_names_topics_and_keys_that_boards_send():
    (consumer,) = TELEGRAF["inputs"]["mqtt_consumer"]
    filters = [topic.removeprefix("$share/telegraf/") for topic in consumer["topics"]]
    for kind, wanted in {"result": True, "alert": True, "sweep": False, "command": False}.items():
        assert any(topic_matches_sub(each, f"ivtracer/a/{kind}") for each in filters) == wanted
    keys = {*flattened(real_result("a", 1) | {"health": health(flags=["rs_high"])})}
    keys |= set(re.findall(r'"(\w+)":', (ROOT / "docs/schemas/message.schema.json").read_text()))
    assert {consumer["json_name_key"], *consumer["tag_keys"]} <= keys
    assert [name for name in consumer["json_string_fields"] if not fnmatch.filter(keys, name)] == []


def test_telegraf_takes_a_backlog_without_waiting_for_its_flush_timer(tmp_path):
    """As Telegraf does, this consumer acknowledges a batch only once it is full and written."""
    (settings,) = TELEGRAF["inputs"]["mqtt_consumer"]
    batch_size = TELEGRAF["agent"].get("metric_batch_size", 1000)  # Telegraf's default
    batch, written, subscribed = [], [], threading.Event()

    def on_message(client, _, received):
        batch.append(received)
        if len(batch) == batch_size:
            written.extend(batch)
            while batch:
                client.ack(batch.pop(0).mid, settings["qos"])

    consumer = paho.Client(paho.CallbackAPIVersion.VERSION2, manual_ack=True)
    consumer.on_message, consumer.on_subscribe = on_message, lambda *_: subscribed.set()
    with Mosquitto(tmp_path) as broker, Subscriber(broker.port, "unused") as board:
        consumer.connect("127.0.0.1", broker.port)
        consumer.subscribe([(topic, settings["qos"]) for topic in settings["topics"]])
        consumer.loop_start()
        try:
            assert subscribed.wait(30)
            for _ in range(200):
                board.client.publish("ivtracer/a/result", "{}", qos=1)
            wait_until(lambda: len(written) == 200, 20)
        finally:
            consumer.disconnect()
            consumer.loop_stop()


def test_telegraf_keeps_undated_faults_and_flags_raised_together():
    """Its Starlark is also Python, and is run here as that."""
    assert "json_time_key" not in TELEGRAF["inputs"]["mqtt_consumer"][0]
    script = {}
    exec(TELEGRAF["processors"]["starlark"][0]["source"], script)
    sent = [
        message("alert", "a", 7, flag="rs_high"),
        message("alert", "a", 8, flag="spr_degraded", sample={"v": [1]}),
        message("fault", "a", 9, None, code="adc_missing"),
    ]
    kept = [script["apply"](SimpleNamespace(fields=flattened(each), time=5)) for each in sent]
    assert [metric.time for metric in kept] == [NOW * 10**9 + 7000, NOW * 10**9 + 8000, 5]
    assert not {"time", "sample_v_0"} & set(kept[1].fields)
