"""The real `ivtracer` command and mpremote, through USB to an official image on the emulator."""

import io
import json
import os
import re
import shlex
import subprocess
import sys
import tarfile
import time

import pytest

from host_tools.bench import Bench
from host_tools.deploy.image import compile_firmware, encode
from host_tools.emulator.chip import IMAGE_VARIABLE, image_path
from host_tools.emulator.flash import flash
from host_tools.emulator.usb import UsbBoard
from host_tools.remote import board as remote
from tests.support.mosquitto import wait_until
from tests.support.needs import ROOT
from tests.support.run import ivtracer, mpremote
from tests.support.state_fixture import FIXTURES

pytestmark = pytest.mark.timeout(1500)

# The emulator is slower than a chip, and much slower on a busy computer.
PATIENT = ("--timeout", 200)
DESK = {"device": "desk", "module": {"isc_stc_a": 1.25}, "schedule": {"first_sweep_s": 3600}}
RELEASE_0_2_0 = "3b6219c"
FILL_THE_HEAP = """
kept = []
try:
    while True:
        kept = [kept, bytearray(200)]
except MemoryError:
    for _ in range(%d):
        kept = kept[0]
"""
EARLIER_PROGRAMS = {
    "fills the heap": {"main.py": FILL_THE_HEAP % 4},
    "has a short watchdog, a noisy timer and another folder": {
        "main.py": """
import machine, os, time
os.mkdir("work%d" % len(os.listdir()))
os.chdir([name for name in os.listdir() if name.startswith("work")][0])
open = None
timer = machine.Timer(period=20, callback=lambda _: print("tick"))
watchdog = machine.WDT(timeout=1000)
while True:
    watchdog.feed()
    time.sleep_ms(100)
"""
    },
    "catches Ctrl-C": {
        "main.py": """
import time
while True:
    try:
        time.sleep(60)
    except:
        time.sleep(1)
"""
    },
    "starts a watchdog in boot.py": {"boot.py": "import machine\nmachine.WDT(timeout=2000)"},
    "never leaves boot.py": {"boot.py": "import time\nwhile True: time.sleep(1)"},
}


@pytest.fixture
def image():
    return image_path() or pytest.skip(f"{IMAGE_VARIABLE} names no MicroPython image")


@pytest.fixture
def as_starter(tmp_path):
    (tmp_path / "desk.json").write_text(json.dumps(DESK))
    return "--board", "starter", "--config", tmp_path / "desk.json"


def deploy(board, *options, expect=0):
    return ivtracer("deploy", "--port", board.port, *PATIENT, *options, expect=expect)


def ask(board, command, **arguments):
    with remote.connect(serial=str(board.port), timeout_s=200) as connected:
        return connected.request(command, **arguments)


def sweep(board):
    return json.loads(ivtracer("send", "sweep", "--wait", "--serial", board.port, *PATIENT).stdout)


def code_on(board):
    files = board.files()
    return {name: files[name] for name in files if name.startswith(("ivtracer", "main.py"))}


def test_a_blank_board_is_deployed_tested_swept_and_deployed_again(image, as_starter):
    bench = Bench("starter")
    with UsbBoard(image, {}, bench) as board:
        first = deploy(board, *as_starter)
        assert "has started as desk" in first.stdout
        is_recent = b"v1.27." in flash(image, {})
        assert first.stderr.count("warning") == first.stderr.count("1.26 or later") == 1 - is_recent
        checks = ivtracer("selftest", "--serial", board.port, *PATIENT).stdout
        assert checks.endswith("Every check passed.\n")
        swept = sweep(board)
        print(f"Rs {swept['rs_ohm']} for {bench.true_rs_ohm}")
        assert swept["accepted"]
        assert swept["rs_ohm"] == pytest.approx(bench.true_rs_ohm, rel=0.01)

        before = ask(board, "status")
        second = deploy(board)
        assert "Copied 0 of" in second.stdout and "has started as desk" in second.stdout
        assert second.stderr.count("warning") == 1 - is_recent
        ivtracer("send", "restart", "--serial", board.port, *PATIENT)
        wait_until(lambda: board.resets == 3 and board.port.exists())
        after = ask(board, "status")
        assert after["data"]["rs_ohm"] == pytest.approx(swept["rs_ohm"])
        assert (after["state_id"], after["seq"] > before["seq"]) == (before["state_id"], True)
    assert code_on(board) == compile_firmware()


def test_without_options_a_board_gets_its_chips_board_file(image):
    with UsbBoard(image, {}, Bench(string="none")) as board:
        done = deploy(board)
    name = "pico_w" if b"Raspberry Pi Pico W" in flash(image, {}) else "pico"
    assert f"The board file is {name}." in done.stdout and "has started as ivt-" in done.stdout
    assert json.loads(board.files()["board.json"])["name"] == name


@pytest.fixture
def released(tmp_path):
    """The files that release 0.2.0's own `deploy` compiles."""
    archive = subprocess.run(["git", "archive", RELEASE_0_2_0], cwd=ROOT, capture_output=True)
    if archive.returncode:
        pytest.skip(f"this copy lacks the commit {RELEASE_0_2_0}")
    source, out = tmp_path / "source", tmp_path / "out"
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(source, filter="data")
    environment = {**os.environ, "PYTHONPATH": f"{source}{os.pathsep}{source / 'firmware'}"}
    ivtracer("deploy", "--board", "pico", "--out", out, cwd=source, env=environment)
    return files_in(out)


def files_in(folder):
    paths = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in paths}


def test_an_upgrade_keeps_the_baseline(image, released):
    state = {f"state/{name}": data for name, data in files_in(FIXTURES / "0.2.0/state").items()}
    files = {**released, **state, "config.json": encode({**DESK, "module": {}})}

    def learnt():
        health = ask(board, "status")["data"]["health"]
        calibration = ask(board, "calibrate", step="show")["data"]["calibration"]
        return health, ask(board, "history")["data"], calibration

    with UsbBoard(image, files, Bench(string="none")) as board:
        before = learnt()
        assert "rs_high" in before[0]["flags"] and before[1]["history"]
        assert not ask(board, "restart")["ok"]  # So it is the release that runs.
        assert "has started as desk" in deploy(board).stdout
        assert learnt() == before
    assert code_on(board) == compile_firmware()


@pytest.mark.parametrize("cut", ["the power", "the program"])
def test_a_deploy_that_is_cut_off_is_run_again(image, as_starter, cut):
    bench = Bench("starter")
    with UsbBoard(image, {}, bench) as board:
        arguments = map(str, ("deploy", "--port", board.port, *as_starter, *PATIENT))
        command = [sys.executable, "-m", "host_tools", *arguments]
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as deploying:
            while board.received_bytes < 200_000:
                assert deploying.poll() is None
                time.sleep(0.01)
            if cut == "the program":
                deploying.kill()
            else:
                board.unplug()
                assert "until you deploy again" in deploying.communicate()[1]
                assert "main.py" not in board.files() and len(board.files()) > 10
                board.plug_in()
        again = deploy(board, *as_starter)
        copied, total = map(int, re.search(r"Copied (\d+) of (\d+)", again.stdout).groups())
        assert 10 < copied < total - 10 and "has started as desk" in again.stdout
        assert sweep(board)["rs_ohm"] == pytest.approx(bench.true_rs_ohm, rel=0.01)
    assert code_on(board) == compile_firmware()


@pytest.mark.parametrize("program", EARLIER_PROGRAMS)
def test_whatever_ran_before_is_stopped_and_kept(image, as_starter, program):
    if program == "never leaves boot.py" and b"v1.22." not in flash(image, {}):
        pytest.skip("later images start USB only after boot.py, so there is no port")
    ((name, text),) = EARLIER_PROGRAMS[program].items()
    # All but one file are there already, which spares the emulator a minute.
    files = {**compile_firmware(), "ivtracer/app.mpy": b"older", name: text.encode()}
    with UsbBoard(image, files, Bench("starter")) as board:
        # A boot.py is given up on only after the time-out.
        done = deploy(board, *as_starter, "--timeout", 60)
    assert "has started as desk" in done.stdout and f"is kept as {name}.bak" in done.stderr
    assert board.files()[f"{name}.bak"] == text.encode()


def test_the_copy_needs_only_a_tenth_of_the_heap(image, as_starter):
    """This boot.py leaves 16 kB, so the firmware starts only once it has been set aside."""
    with UsbBoard(image, {"boot.py": (FILL_THE_HEAP % 64).encode()}, Bench("starter")) as board:
        done = deploy(board, *as_starter)
    assert "MemoryError" in done.stderr and "kept as boot.py.bak" in done.stderr
    assert "has started as desk" in done.stdout
    assert code_on(board) == compile_firmware()


def test_a_program_that_resets_at_ctrl_c_is_named_as_the_cause(image):
    main = b"import machine, time\ntry: time.sleep(9999)\nfinally: machine.reset()"
    with UsbBoard(image, {"main.py": main}, Bench()) as board:
        assert "restarts the board at Ctrl-C, erase" in deploy(board, expect=2).stderr
    assert board.files() == {"main.py": main}


def test_a_refused_board_goes_back_to_work(image):
    main = b"print('blink')"
    with UsbBoard(image, {"main.py": main}, Bench()) as board:
        assert "it is for esp32" in deploy(board, "--board", "esp32", expect=2).stderr
        wait_until(lambda: board.resets == 1)
    assert board.files()["main.py"] == main


def test_the_manuals_mip_recipe_replaces_a_running_firmware(image, tmp_path):
    section = (ROOT / "docs/deploy.md").read_text().partition("## With mip")[2]
    lines = re.findall(r"^mpremote (.*)", section, re.M)
    for name in ("package.json", "firmware", "boards"):
        (tmp_path / name).symlink_to(ROOT / name)
    (tmp_path / "roof-07.json").write_text('{"device": "roof-07"}')
    bench = Bench(string="none")
    files = {**compile_firmware(), "board.json": encode(bench.board)}
    with UsbBoard(image, files, bench) as board:
        assert ask(board, "status")["ok"]  # So its watchdog runs.
        for line in lines:
            mpremote(board.port, *shlex.split(line, comments=True), cwd=tmp_path)
        wait_until(lambda: board.resets and board.port.exists())
        assert (ask(board, "status")["device"], board.resets) == ("roof-07", 1)
