"""Real mpremote against real MicroPython, which has no pins and cannot reset."""

import json
import os
import shutil
from contextlib import closing
from hashlib import sha256
from pathlib import Path
from types import SimpleNamespace

import pytest
from littlefs import LittleFS

from host_tools.deploy import board as boards
from host_tools.deploy import folder, image, manifest, pin_map, start
from host_tools.deploy.repl import Repl
from host_tools.errors import UserError
from host_tools.remote import board as remote
from host_tools.remote.port import SerialPort
from tests.support.mosquitto import wait_until
from tests.support.needs import ROOT
from tests.support.run import ivtracer, messages, mpremote
from tests.support.state_fixture import FIXTURES
from tests.support.usb import UsbBoard

PATIENT = ("--timeout", 200)
MAIN_0_1_0 = (
    b'"""Run at boot."""\n\nimport time\n\nimport machine\n\n'
    b"from ivtracer import boot\n\nboot.main(machine, time)\n"
)


@pytest.fixture
def usb(tmp_path):
    with UsbBoard(tmp_path / "flash") as board:
        yield board


@pytest.fixture(scope="module")
def firmware():
    return image.compile_firmware()


def contents(root):
    files = (path for path in root.rglob("*") if path.is_file())
    return {path.relative_to(root).as_posix(): path.read_bytes() for path in files}


def plant(root, files):
    for name, data in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_bytes(data)


def released_sizes():
    lines = Path(__file__).with_name("release-0.1.0.txt").read_text().splitlines()
    return {name: int(size) for name, size in map(str.split, lines)}


def restarted(usb):
    with closing(Repl(usb.port, 60)) as repl:
        boards.restart(repl)
    return usb.port, 60


def install(repl, firmware, progress=lambda *_: None):
    return boards.install(repl, firmware, boards.survey(repl), progress, print)


class PicoWFlash:
    """What deploy asks of a Repl, done on littlefs of a Pico W's size, which can run full."""

    def __init__(self, files):
        sizes = {"read_size": 32, "prog_size": 256, "cache_size": 1024}
        self.disk = LittleFS(block_size=4096, block_count=212, **sizes)
        for name, data in files.items():
            if "/" in name:
                self.disk.makedirs(name.rpartition("/")[0], exist_ok=True)
            self.write(name, data)

    def write(self, name, data):
        with self.disk.open(name, "wb") as file:
            file.write(data)

    def survey(self):
        files = {}
        for top, folders, names in self.disk.walk("/"):
            files |= {f"{top}/{name}".lstrip("/"): None for name in folders}
            for name in names:
                with self.disk.open(f"{top}/{name}", "rb") as file:
                    data = file.read()
                files[f"{top}/{name}".lstrip("/")] = [len(data), sha256(data).hexdigest()]
        # As MicroPython's statvfs has it, with each folder's two blocks counted twice.
        free = 212 - self.disk.used_block_count - 2 * list(files.values()).count(None)
        files = {name: facts for name, facts in files.items() if not name.startswith("state")}
        found = {"version": [1, 22, 2], "mpy": 6, "files": files, "boot_is_endless": False}
        return found | {"free_blocks": free, "texts": {"main.py": MAIN_0_1_0}}

    def run(self, script):
        disk = self.disk
        calls = {"remove": disk.remove, "rmdir": disk.remove, "mkdir": disk.mkdir}
        # Files and folders go the same way here, so the kind that stat gives does not matter.
        board_os = SimpleNamespace(stat=lambda _: [0], **calls)
        exec(script.replace("import os;", ""), {"os": board_os})


@pytest.mark.parametrize("installed", ["0.1.0", "this version"])
def test_an_upgrade_fits_beside_a_full_outbox(firmware, installed, monkeypatch):
    """Each has the blocks that its outbox leaves free, less four for the state's growth."""
    sizes, free = released_sizes(), 32 - 4
    if installed != "0.1.0":
        sizes, free = {name: len(data) for name, data in firmware.items()}, 18 - 4
    board = PicoWFlash({name: bytes(size) for name, size in sizes.items()})
    board.write("main.py", b"import ivtracer")
    board.disk.mkdir("state")
    while board.disk.used_block_count < 212 - free:
        board.write(f"state/{len(board.disk.listdir('state'))}", bytes(4000))
    waiting = board.disk.listdir("state")
    monkeypatch.setattr(boards, "survey", PicoWFlash.survey)
    boards.check(board.survey(), firmware)
    assert install(board, firmware) == len(firmware)
    assert {name for name, facts in board.survey()["files"].items() if facts} == set(firmware)
    assert board.disk.listdir("state") == waiting


def test_a_first_deployment_and_an_update_of_the_running_board(usb, firmware, tmp_path):
    plant(usb.root, {"main.py": b"print('blink')", "notes.txt": b"mine"})
    (tmp_path / "given.json").write_text('{"device": "roof-07"}')
    done = ivtracer("deploy", "--port", usb.port, "--config", tmp_path / "given.json", *PATIENT)
    assert "has started as roof-07" in done.stdout
    assert "no_hardware" in done.stderr
    assert firmware.items() <= contents(usb.root).items()
    assert (usb.root / "main.py.bak").read_bytes() == b"print('blink')"

    with remote.connect(serial=usb.port, timeout_s=60) as board:
        assert board.request("relearn")["ok"]  # That saves the health.
        before = board.request("set_config", config={"schedule": {"interval_s": 600}})
    kept = {name: data for name, data in contents(usb.root).items() if "state/health" in name}
    assert kept
    kept |= {"state/outbox/outbox-1/2-0": b"waiting", "notes.txt": b"mine"}
    crash = b"raise SystemExit('stale')"
    stale = ["ivtracer/app.py", "ivtracer/old/gone.mpy", "ivtracer.py", "lib/ivtracer/__init__.py"]
    plant(usb.root, {**kept, **dict.fromkeys(stale, crash), "ivtracer/clock.mpy": b"older"})

    done = ivtracer("deploy", "--port", usb.port, *PATIENT)
    assert "Copied 2 of" in done.stdout and "has started as roof-07" in done.stdout
    assert {**firmware, **kept}.items() <= contents(usb.root).items()
    assert not set(stale) & set(contents(usb.root))
    with remote.connect(serial=usb.port, timeout_s=60) as board:
        after = board.request("get_config")
    assert after["data"]["config"]["schedule"]["interval_s"] == 600
    assert after["seq"] > before["seq"]


def test_release_0_1_0_is_replaced_whole_and_its_state_carries_on(usb, firmware):
    released = released_sizes()
    plant(usb.root, dict.fromkeys(released, b"M\x06 of the release"))
    plant(usb.root, {"main.py": MAIN_0_1_0, "config.json": b"{}"})
    shutil.copytree(FIXTURES / "0.1.0/state", usb.root / "state")
    calibration = (usb.root / "state/calibration.rec").read_bytes()
    assert "ivtracer/config.mpy" in released and "ivtracer/config/__init__.mpy" in firmware

    done = ivtracer("deploy", "--port", usb.port, "--board", "starter", *PATIENT)
    assert "starter (parts for 21.6 V and 1.25 A)" in done.stdout and "has started" in done.stdout
    files = contents(usb.root)
    code = {name: data for name, data in files.items() if name.startswith(("ivtracer", "main"))}
    assert code == firmware
    assert json.loads(files["board.json"]) == pin_map.read_board("starter")
    assert files["state/calibration.rec"] == calibration
    with remote.connect(serial=usb.port, timeout_s=60) as board:
        reply = board.request("history")
    assert reply["data"]["history"]
    assert reply["seq"] > messages((FIXTURES / "0.1.0/waiting.jsonl").read_text())[-1]["seq"]


def test_a_firmware_that_does_not_start_is_reported(usb):
    plant(usb.root, {"main.py": b"import absent"})
    with pytest.raises(UserError, match=r"did not start.*no module named 'absent'"):
        start.confirm(*restarted(usb))


def test_a_start_is_confirmed_without_the_console(usb, firmware, monkeypatch):
    def wait(_seconds):
        wait_until((usb.root / "state/last_run").exists)
        with remote.connect(serial=usb.port, timeout_s=60) as running:
            running.request("status")

    folder.write(firmware, usb.root)
    monkeypatch.setattr(start, "time", SimpleNamespace(sleep=wait))
    start.confirm_silent(*restarted(usb))
    wait(0)
    plant(usb.root, {"main.py": b"import absent"})
    monkeypatch.setattr(start, "time", SimpleNamespace(sleep=lambda _: None))
    with pytest.raises(UserError, match="did not start"):
        start.confirm_silent(*restarted(usb))


def test_an_interrupted_copy_leaves_nothing_that_starts(usb, firmware):
    def pull_the_cable(*_):
        raise UserError("gone")

    folder.write({**firmware, "ivtracer/app.mpy": b"older"}, usb.root)
    with closing(Repl(usb.port, 60)) as repl, pytest.raises(UserError, match="deploy again"):
        install(repl, firmware, pull_the_cable)
    assert not (usb.root / "main.py").exists()


def test_copying_needs_little_heap(tmp_path, firmware):
    """A Pico W has 180 kB, and the unix port's objects are twice as large."""
    with UsbBoard(tmp_path / "flash", heap="32K") as usb, closing(Repl(usb.port, 60)) as repl:
        plant(usb.root, {"main.py": b"# mine\n" * 9000, "config.json": b" " * 16000 + b"{}"})
        install(repl, firmware)
    assert firmware.items() <= contents(usb.root).items()


def test_another_programs_files_are_kept(usb, firmware):
    theirs = {
        "main.py": b"import display  # caf\xe9\nfrom ivtracer.boot import Boot\n",
        "config.json": b'{"ssid": "home"}',
        "board.json": b'{"leds": 8}',
    }
    plant(usb.root, {**theirs, "main.py.bak": b"earlier"})
    done = ivtracer("deploy", "--port", usb.port, *PATIENT)
    assert "has started" in done.stdout and "It is kept as main.py.bak.bak" in done.stderr
    files = contents(usb.root)
    kept = [files[name] for name in ("main.py.bak.bak", "config.json.bak", "board.json.bak")]
    assert (kept, files["main.py.bak"]) == (list(theirs.values()), b"earlier")


def test_a_board_that_resets_when_its_port_opens_is_reached(tmp_path):
    """While it boots, an ESP32 does not hear the first Ctrl-C."""
    with UsbBoard(tmp_path / "flash", deaf_s=1.5) as usb, closing(Repl(usb.port, 60)) as repl:
        assert repl.run("print(6 * 7)").split() == ["42"]
    assert b"\x03" in usb.unheard


def test_a_missing_board_and_a_busy_port_are_named(usb, tmp_path):
    missing = ivtracer("deploy", "--port", tmp_path / "ttyACM0", expect=2)
    assert "ttyACM0 does not exist: is the board plugged in" in missing.stderr
    with SerialPort(usb.port):
        assert "is busy" in ivtracer("deploy", "--port", usb.port, expect=2).stderr
    assert not contents(usb.root)


def test_a_port_with_no_micropython_behind_it_is_named():
    ends = os.openpty()
    done = ivtracer("deploy", "--port", os.ttyname(ends[1]), "--timeout", 1, expect=2)
    assert "no MicroPython answers" in done.stderr
    for end in ends:
        os.close(end)


@pytest.mark.parametrize(
    ("differing", "words"),
    [
        ({"version": [1, 22, 1]}, "install MicroPython 1.22.2 or later"),
        ({"name": "circuitpython", "version": [9, 0, 0]}, "runs circuitpython 9.0.0"),
        ({"mpy": 7}, "reads .mpy version 7"),
        ({"free_blocks": 20}, "flash lacks"),
    ],
)
def test_a_board_that_cannot_run_the_firmware_is_refused(firmware, differing, words):
    pico_w = {"name": "micropython", "version": [1, 22, 2], "mpy": 6, "platform": "rp2"}
    pico_w |= {"resets": True, "files": {}, "free_blocks": 210, "texts": {}}
    pico_w |= {"boot_is_endless": False}

    def check(found):
        boards.check_version(found)
        boards.check(found, firmware)

    check(pico_w)
    with pytest.raises(UserError, match=words):
        check(pico_w | differing)


def test_package_json_lists_the_firmware():
    assert (ROOT / "package.json").read_text() == manifest.text() + "\n", (
        "run: python -m host_tools.deploy.manifest > package.json"
    )


def test_mip_installs_a_firmware_that_starts(usb):
    mpremote(usb.port, "resume", "mip", "install", "--target", ".", ROOT / "package.json")
    assert start.confirm(*restarted(usb))[0]["runtime"] == "micropython"
