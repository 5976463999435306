import errno
import hashlib
import json
import os
import stat
import subprocess

import pytest

from host_tools.deploy import chips, folder, image, pin_map, settings
from host_tools.errors import UserError
from host_tools.outputs import disk
from host_tools.paths import FIRMWARE_MAIN
from ivtracer.link.net.tls import read_key
from tests.support import certificates
from tests.support.needs import ROOT, program
from tests.support.run import ivtracer


def write_config(where, given, encoding="utf-8"):
    (where / "given.json").write_text(json.dumps(given, ensure_ascii=False), encoding)
    return where / "given.json"


def test_the_files_written_are_a_firmware_that_starts(tmp_path):
    out = tmp_path / "out"
    (out / "ivtracer").mkdir(parents=True)
    (out / "ivtracer/__init__.mpy").touch()
    (out / "ivtracer/boot.py").write_text("raise SystemExit('stale')")
    given = {"device": "roof-07", "wifi": {"ssid": "Küche", "password": "hunter2"}}
    config = write_config(tmp_path, given, "utf-16")
    done = ivtracer("deploy", "--board", "esp32", "--config", config, "--out", out)
    assert "hunter2" not in done.stdout + done.stderr
    assert json.loads((out / "config.json").read_text("utf-8")) == given
    assert stat.S_IMODE((out / "config.json").stat().st_mode) == 0o600
    assert json.loads((out / "board.json").read_text())["port"] == "esp32"
    # The header: format 6, and no machine code, which would tie a file to one chip and version.
    headers = {path.read_bytes()[:3] for path in out.rglob("*.mpy")}
    assert headers == {b"M\x06\x00"}
    start = [program("micropython"), "main.py"]
    with subprocess.Popen(start, cwd=out, stdin=-1, stdout=-1, env={}) as board:
        status = next(line for line in board.stdout if b'"type":"status"' in line)
        board.kill()
    assert json.loads(status)["device"] == "roof-07"


def test_machine_code_is_shipped_as_source(tmp_path):
    (tmp_path / "fast.py").write_text("@micropython.viper\ndef f(): pass\n")
    (tmp_path / "plain.py").write_text('"""No @micropython.native here."""\n')
    files = {f"ivtracer/{path.name}": path for path in tmp_path.iterdir()}
    assert set(image.compile_firmware(files)) == {"ivtracer/fast.py", "ivtracer/plain.mpy"}


def test_files_that_deploy_did_not_write_are_not_overwritten(tmp_path):
    (tmp_path / "main.py").write_text("mine")
    assert "main.py" in ivtracer("deploy", "--out", tmp_path, expect=2).stderr
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def deployment(version):
    return {
        "client.key": b"key of " + version,
        "config.json": b'{"device":"%s","mqtt":{"key_file":"client.key"}}' % version,
        "ivtracer/__init__.mpy": version,
        f"ivtracer/{version.decode()}/app.mpy": version,
        "main.py": FIRMWARE_MAIN.read_bytes(),
        "board.json": b'{"name":"%s"}' % version,
    }


def files_in(out):
    found = filter(os.path.isfile, out.rglob("*"))
    return {path.relative_to(out).as_posix(): path.read_bytes() for path in found}


@pytest.mark.parametrize("release", ["0.1.0", "0.2.0"])
def test_a_release_s_deployment_is_replaced_and_other_files_stay(tmp_path, release):
    main = (ROOT / "tests/host_tools/outputs/released" / release / "main.py.txt").read_bytes()
    others = {"notes.txt": b"mine", "state/health.rec": b"baseline"}
    folder.write({**deployment(b"old"), "main.py": main, **others}, tmp_path)
    new = {**deployment(b"new"), "main.py": b"newer"}
    folder.write(new, tmp_path)
    assert files_in(tmp_path) == new | others


def test_today_s_main_will_be_known_to_later_releases():
    digest = hashlib.sha256(FIRMWARE_MAIN.read_text().encode()).hexdigest()
    assert digest[:16] in image.MAIN_DIGESTS, "add it to MAIN_DIGESTS, and remove none"


@pytest.mark.parametrize(
    ("edits", "named"),
    [
        ({"main.py": FIRMWARE_MAIN.read_bytes() + b"blink()\n"}, "main.py"),
        ({"board.json": b'{\n  "name": "mine"\n}\n'}, "board.json"),
        ({"config.json": b"{}", "client.key": b"my only key"}, "client.key"),
    ],
)
def test_a_deployment_that_was_edited_is_left_whole(tmp_path, edits, named):
    folder.write(deployment(b"old") | edits, tmp_path)
    with pytest.raises(UserError, match=f"{named} would overwrite"):
        folder.write(deployment(b"new"), tmp_path)
    assert files_in(tmp_path) == deployment(b"old") | edits


def test_an_edited_configuration_in_the_folder_can_be_deployed_to_it(tmp_path):
    folder.write({"ivtracer/__init__.mpy": b"", "config.json": b'{ "device": "mine" }'}, tmp_path)
    ivtracer("deploy", "--config", tmp_path / "config.json", "--out", tmp_path)
    assert (tmp_path / "config.json").read_bytes() == b'{"device":"mine"}'


def test_the_firmware_s_source_is_not_taken_for_a_deployment(tmp_path):
    folder.write({"ivtracer/__init__.py": b"source"}, tmp_path)
    with pytest.raises(UserError, match="holds an ivtracer"):
        folder.write(deployment(b"new"), tmp_path)
    assert files_in(tmp_path) == {"ivtracer/__init__.py": b"source"}


@pytest.mark.parametrize("before", [{}, deployment(b"old")], ids=["empty", "deployed"])
@pytest.mark.parametrize("files_done", range(6))
@pytest.mark.parametrize("call", ["fsync", "replace"])
def test_a_deployment_that_failed_can_be_run_again(tmp_path, monkeypatch, before, files_done, call):
    folder.write(before, tmp_path)
    real, calls = getattr(os, call), iter(range(99))

    def fail_in_time(*arguments):
        if next(calls) == files_done:
            raise OSError(errno.ENOSPC, "full")
        real(*arguments)

    with monkeypatch.context() as patched, pytest.raises(UserError, match="full"):
        patched.setattr(os, call, fail_in_time)
        folder.write(deployment(b"new"), tmp_path)
    if call == "fsync":
        assert files_in(tmp_path) == before
    folder.write(deployment(b"new"), tmp_path)
    assert files_in(tmp_path) == deployment(b"new")


def test_the_drafts_of_a_killed_deployment_are_cleared_away(tmp_path):
    (tmp_path / "ivtracer").mkdir()
    (tmp_path / "ivtracer" / f"{disk.DRAFT_PREFIX}0").write_bytes(b"half")
    folder.write(deployment(b"new"), tmp_path)
    assert files_in(tmp_path) == deployment(b"new")


@pytest.mark.parametrize(
    ("given", "options", "words"),
    [
        ({"schedule": {"interval_s": 0}}, [], "schedule.interval_s"),
        ({"mqtt": {"url": "mqtts://me:hunter2@host"}}, [], "mqtt.ca_file"),
        ({"mqtt": {"ca_file": "absent.pem"}}, [], "absent.pem"),
        ({"mqtt": {"ca_file": "given.json"}}, [], "no readable certificate"),
        ({}, ["--board", "uno"], "pico_w, starter"),
        ({}, ["--port", "COM9"], "either"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(tmp_path, given, options, words):
    config = write_config(tmp_path, given)
    done = ivtracer("deploy", "--config", config, "--out", tmp_path / "out", *options, expect=2)
    assert words in done.stderr and "hunter2" not in done.stderr
    assert not (tmp_path / "out").exists()


def test_the_authority_goes_along_without_its_key(tmp_path):
    ca = certificates.authority(tmp_path)
    (tmp_path / "both.pem").write_text(ca.with_suffix(".key").read_text() + ca.read_text())
    files = settings.configuration_files({"mqtt": {"ca_file": "both.pem"}}, tmp_path / "given.json")
    assert files == {"ca.pem": ca.read_bytes(), "config.json": b'{"mqtt":{"ca_file":"ca.pem"}}'}
    (tmp_path / "many.pem").write_text(ca.read_text() * 20)
    with pytest.raises(UserError, match="keep only"):
        settings.configuration_files({"mqtt": {"ca_file": "many.pem"}}, tmp_path / "given.json")


def test_a_pin_map_of_ones_own_is_checked(tmp_path):
    own = tmp_path / "own.json"
    own.write_text(json.dumps({**pin_map.read_board("pico"), "name": "mine"}), "utf-8-sig")
    assert pin_map.read_board(str(own))["name"] == "mine"
    own.write_text(json.dumps({**pin_map.read_board("pico"), "format": 2}))
    with pytest.raises(UserError, match="format must be 1"):
        pin_map.read_board(str(own))
    own.write_text(json.dumps({**pin_map.read_board("pico"), "uart": {"id": 0, "tx": "GP0"}}))
    with pytest.raises(UserError, match=r"uart\.tx must be"):
        pin_map.read_board(str(own))


@pytest.mark.parametrize("form", ["pkcs8", "traditional", "der", "one file"])
def test_the_boards_certificate_and_key_go_along(tmp_path, form):
    certificate = certificates.authority(tmp_path, "board")
    key = tmp_path / "board.key"
    convert = {"traditional": ["-traditional"], "der": ["-outform", "DER"]}.get(form, [])
    saved = subprocess.check_output([program("openssl"), "pkey", "-in", key, *convert])
    key.write_bytes(saved + (certificate.read_bytes() if form == "one file" else b""))
    mqtt = {
        "cert_file": "board.key" if form == "one file" else "board.pem",
        "key_file": "board.key",
    }
    files = settings.configuration_files({"mqtt": mqtt}, tmp_path / "given.json")
    folder.write(files, tmp_path / "out")
    named = json.loads(files["config.json"])["mqtt"]
    copied_certificate, copied_key = (tmp_path / "out" / named[name] for name in mqtt)
    assert copied_certificate.read_bytes() == certificate.read_bytes()
    assert read_key(str(copied_key)) == read_key(str(key))
    assert stat.S_IMODE(copied_key.stat().st_mode) == 0o600


@pytest.mark.parametrize(
    ("key", "words"),
    [
        ("other.key", "not a certificate and its key"),
        ("locked.key", "without a passphrase"),
        ("board.pem", "holds no private key"),
        ("absent.key", "cannot read"),
        (".", "not a file"),
    ],
)
def test_a_key_that_the_board_could_not_use_is_refused(tmp_path, key, words):
    for name in ("board", "other"):
        certificates.authority(tmp_path, name)
    lock = ["-in", "board.key", "-out", "locked.key", "-aes128", "-passout", "pass:word"]
    subprocess.run([program("openssl"), "pkey", *lock], cwd=tmp_path, check=True)
    given = {"mqtt": {"cert_file": "board.pem", "key_file": key}}
    with pytest.raises(UserError, match=words):
        settings.configuration_files(given, tmp_path / "given.json")


def test_a_folder_of_an_earlier_version_does_not_hide_a_module(tmp_path):
    folder.write({"ivtracer/__init__.mpy": b"", "ivtracer/clock/old/__init__.mpy": b""}, tmp_path)
    folder.write({"ivtracer/__init__.mpy": b"", "ivtracer/clock.mpy": b""}, tmp_path)
    assert {path.name for path in tmp_path.rglob("*")} == {"ivtracer", "__init__.mpy", "clock.mpy"}


def test_only_what_a_chip_can_run_is_flashed():
    for name in image.NEVER_ON_A_BOARD | image.RP2040_ONLY:
        assert (ROOT / "firmware" / name).is_file()
    assert list(ROOT.glob("firmware/**/*.pyi"))
    firmware = image.compile_firmware()
    assert {name.rpartition(".")[2] for name in firmware} == {"py", "mpy"}
    assert image.for_chip(firmware, chips.RP2040) == firmware
    for chip in (chips.RP2350, chips.ESP32, chips.ESP32_C3):
        kept = image.for_chip(firmware, chip)
        assert len(kept) == len(firmware) - 2
        assert [name for name in kept if name.endswith(".py")] == ["main.py"]
