"""No output destroys a measurement. `released/` holds what each release wrote: never renew it."""

import contextlib
import json
import os
import shutil
import stat
import subprocess
import sys
from pathlib import Path

import pytest

from host_tools.remote import board as remote
from host_tools.report import run_report
from tests.support.needs import ROOT
from tests.support.replays import cli, curve, write
from tests.support.run import ivtracer, messages

RELEASED = Path(__file__).with_name("released")
OLD_REPORT = (RELEASED / "0.2.0/report.html").read_bytes()
OLD_TABLE = (RELEASED / "0.2.0/survey.csv").read_bytes()
OLD_BOARD_FILE = (RELEASED / "0.2.0/starter-pico.json").read_bytes()
REPORT = ("replay", "few.jsonl", "--report")
TABLE = ("survey", "lot", "--csv")
BOARD_FILE = ("starter", "--voc", 12, "--isc", 0.5, "--out")
WRITERS = [
    ("demo", "--report"),
    ("simulate", "--report"),
    ("compare", "few.jsonl", "--report"),
    ("survey", "lot", "--report"),
    ("send", "backup", "--serial", "no-such-port", "--out"),
    REPORT,
    TABLE,
    BOARD_FILE,
]


@pytest.fixture(autouse=True)
def desk(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("lot").mkdir()
    for name in ("A01.csv", "A02.csv", "A03.csv"):
        shutil.copy(ROOT / "docs/examples/modules" / name, "lot")
    Path("roof").mkdir()
    for name in ("may.jsonl", "june.jsonl"):
        write(Path("roof", name), [curve()])
    write(Path("few.jsonl"), [curve(points=3)])


def every_file():
    return {path: path.read_bytes() for path in Path().rglob("*") if path.is_file()}


def refusal(*arguments):
    """The one message of a run that must stop before its work, with every file as it was."""
    before = every_file()
    done = cli(*arguments, expect=2)
    assert every_file() == before
    assert (done.stdout, done.stderr.count("\n")) == ("", 1)
    return done.stderr


def is_new_report(path):
    return "<title>few.jsonl</title>" in (text := Path(path).read_text()) and text.count("<h1") == 1


def test_a_recording_in_the_replayed_folder_is_not_turned_into_a_report():
    said = refusal("replay", "roof", "--report", "roof/may.jsonl")
    assert "--report roof/may.jsonl would overwrite a file that is not a report" in said


@pytest.mark.parametrize("option", ["--report", "--csv"])
def test_a_forgotten_name_does_not_cost_the_first_sweep(option):
    said = refusal("survey", option, *sorted(Path("lot").glob("*.csv")))
    assert f"{option} lot/A01.csv would overwrite" in said


@pytest.mark.parametrize("command", WRITERS, ids=str)
def test_no_command_replaces_a_file_that_it_does_not_read(command):
    shutil.copy("roof/may.jsonl", "sweeps")
    assert f"{command[-1]} sweeps would overwrite" in refusal(*command, "sweeps")


@pytest.mark.parametrize("command", WRITERS, ids=str)
def test_no_command_writes_under_the_name_of_another_format(command):
    better = {"--report": "fig.html", "--csv": "fig.csv", "--out": "fig.json"}[command[-1]]
    assert refusal(*command, "fig.pdf").endswith(f" {better}\n")


@pytest.mark.parametrize(
    ("command", "name", "better"),
    [
        (REPORT, "x.csv", "x.html"),
        (REPORT, "lot/X.PNG", "lot/X.html"),
        (REPORT, "x.html.gz", "x.html"),
        (TABLE, "x.xlsx", "x.csv"),
        (TABLE, "x.html", "x.csv"),
        (BOARD_FILE, "rig.v2", "rig.v2.json"),
    ],
    ids=str,
)
def test_the_name_to_use_instead_is_given(command, name, better):
    assert refusal(*command, name).endswith(f" {better}\n")


@pytest.mark.parametrize("name", ["r", "r.htm", "R.HTML", "report.2026-06-01", "r" * 250 + ".html"])
def test_a_name_that_promises_no_other_format_is_taken_twice(name):
    for _ in range(2):
        cli(*REPORT, name)
    assert is_new_report(name)


@pytest.mark.parametrize("spelling", ["x", "./lot/../x", "symbolic", "here/x", "hard"])
def test_two_outputs_cannot_share_a_file(spelling):
    Path("symbolic").symlink_to("x")
    Path("here").symlink_to(".")
    if spelling == "hard":
        Path("x").touch()
        os.link("x", "hard")
    assert "are the same file" in refusal(*TABLE, "x", "--report", spelling)


def test_a_report_cannot_share_a_file_with_standard_output():
    with open("r.html", "w") as file:
        command = [sys.executable, "-m", "host_tools", *REPORT, "r.html", "--json"]
        done = subprocess.run(command, stdout=file, stderr=subprocess.PIPE, text=True)
    assert done.returncode == 2 and "where standard output goes" in done.stderr


def test_an_output_is_not_the_only_input_nor_the_state_folder():
    Path("r.html").write_bytes(OLD_REPORT)
    for command in ("replay", "survey", "compare"):
        assert "would overwrite an input" in refusal(command, "r.html", "--report", "r.html")
    assert "would overwrite an input" in refusal(*REPORT, "run", "--state", "run")


@pytest.mark.parametrize(
    ("command", "name", "old"),
    [
        (REPORT, "x.html", (RELEASED / "0.1.0/report.html").read_bytes()),
        (REPORT, "x.html", OLD_REPORT),
        (REPORT, "x.html", OLD_REPORT.replace(b"\n", b"\r\n")),
        (REPORT, "x.html", OLD_REPORT.replace(b"<main>", b"<main>" + b"<p></p>" * 200_000)),
        (REPORT, "tmp.Xq3v9", b""),
        (TABLE, "x.csv", OLD_TABLE),
        (TABLE, "x.csv", OLD_TABLE[3:]),
        (TABLE, "x.txt", OLD_TABLE + OLD_TABLE.partition(b"\n")[2] * 2000),
        (BOARD_FILE, "x.json", OLD_BOARD_FILE),
        (BOARD_FILE, "x.json", OLD_BOARD_FILE.replace(b"\n", b"\r\n")),
        (BOARD_FILE, "x.json", (RELEASED / "0.2.0/starter-esp32.json").read_bytes()),
    ],
    ids=lambda value: len(value) if isinstance(value, bytes) else str(value),
)
def test_what_a_release_wrote_is_replaced(command, name, old):
    Path(name).write_bytes(old)
    cli(*command, name)
    replaced = Path(name).read_bytes()
    Path(name).unlink()
    cli(*command, name)
    assert replaced == Path(name).read_bytes() != old


@pytest.mark.parametrize(
    ("command", "name", "old"),
    [
        (REPORT, "x.html", b'<!doctype html>\n<html lang="en"><p>ivtracer 0.2.0</p></html>'),
        (REPORT, "x.html", OLD_REPORT + b"<p>Replaced the connector.</p>"),
        (REPORT, "x.html", b"<p>To the installer:</p>" + OLD_REPORT),
        (REPORT, "x", OLD_TABLE),
        (TABLE, "x", OLD_REPORT),
        (TABLE, "x.csv", b"name,file,findings,V,I\nA,a.iv,,0.0,8.9\n"),
        (TABLE, "x.csv", OLD_TABLE.replace(b"\n", b",note\n")),
        (TABLE, "x.csv", OLD_TABLE[:-1] + b",cracked glass\n"),
        (TABLE, "x.csv", OLD_TABLE + b"Measured by the north fence\n"),
        (TABLE, "x.csv", OLD_TABLE + OLD_TABLE),
        (TABLE, "x.csv", OLD_TABLE.replace(b"\n", b"\r\n")),
        (TABLE, "x.csv", OLD_TABLE + b"\r\xff\x00" * 9),
        (BOARD_FILE, "x.json", OLD_BOARD_FILE.replace(b'"scale": 13.059', b'"scale": 13.06')),
        (BOARD_FILE, "x.json", OLD_BOARD_FILE.replace(b'"voc_v": 21.6', b'"voc_v": "21.6"')),
        (BOARD_FILE, "x.json", OLD_BOARD_FILE.replace(b'"voc_v": 21.6', b'"voc_v": 216')),
        (BOARD_FILE, "x.json", b"[" * 100_000),
    ],
    ids=lambda value: len(value) if isinstance(value, bytes) else str(value),
)
def test_what_somebody_else_wrote_or_edited_is_kept(command, name, old):
    Path(name).write_bytes(old)
    assert "as ivtracer wrote it" in refusal(*command, name)


def test_a_board_file_for_a_label_of_many_digits_is_written_twice():
    for _ in range(2):
        cli("starter", "--voc", 21.63249, "--isc", 1.23456789, "--out", "rig.json")


def test_a_survey_of_a_folder_or_a_pattern_leaves_out_its_own_outputs():
    written = ("--csv", "lot/all.csv", "--report", "lot/all.html", "--json")
    first = cli("survey", "lot", *written)
    assert len(messages(first.stdout)) == 3
    for paths in (["lot"], sorted(Path("lot").iterdir())):
        again = cli("survey", *paths, *written)
        assert (again.stdout, again.stderr) == (first.stdout, first.stderr)


def test_a_replay_of_a_pattern_leaves_out_its_own_report():
    first, again = (
        cli("replay", *sorted(Path("roof").iterdir()), "--report", "roof/r.html") for _ in range(2)
    )
    assert (again.stdout, again.stderr) == (first.stdout, first.stderr)


@pytest.mark.parametrize("command", ["replay", "survey"])
def test_earlier_outputs_in_a_folder_are_not_read_as_recordings(command):
    first = cli(command, "roof", "--report", "roof/r.html")
    Path("roof/report.2026-06-01").write_bytes(OLD_REPORT)
    Path("roof/all.csv").write_bytes(OLD_TABLE)
    again = cli(command, "roof", "--report", "roof/r.html")
    assert (again.stdout, again.stderr) == (first.stdout, first.stderr)


def test_a_symbolic_link_stays_and_its_report_keeps_its_permissions():
    report = Path("roof/r.html")
    Path("latest").symlink_to(report)
    cli(*REPORT, "latest")
    assert report.stat().st_mode == Path("few.jsonl").stat().st_mode
    report.write_bytes(OLD_REPORT.replace(b"few.jsonl", b"older"))
    report.chmod(0o640)
    cli(*REPORT, "latest")
    assert Path("latest").is_symlink() and is_new_report(report)
    assert stat.S_IMODE(report.stat().st_mode) == 0o640


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("lot", "is a folder"),
        ("absent/r.html", "there is no folder absent"),
        ("few.jsonl/r.html", "there is no folder few.jsonl"),
        ("circle", "symbolic links"),
        ("r" * 300, "too long"),
        ("/dev/fd/987", "Bad file descriptor"),
    ],
)
def test_a_place_that_cannot_be_written_is_named_before_the_run(name, cause):
    Path("circle").symlink_to("circle")
    assert cause in refusal(*REPORT, name)


def test_both_outputs_may_be_thrown_away():
    cli(*TABLE, os.devnull, "--report", os.devnull)
    assert stat.S_ISCHR(os.stat(os.devnull).st_mode)


def test_a_named_pipe_gets_the_table():
    os.mkfifo("pipe")
    reader = os.open("pipe", os.O_RDONLY | os.O_NONBLOCK)
    cli(*TABLE, "pipe")
    with open(reader, encoding="utf-8-sig") as pipe:
        assert [line[:4] for line in pipe] == ["name", "A03,", "A02,", "A01,"]


def test_a_report_to_standard_output_is_added_to_a_log():
    Path("log").write_text("yesterday\n")
    with open("log", "a") as log:
        command = [sys.executable, "-m", "host_tools", *REPORT, "/dev/stdout"]
        subprocess.run(command, stdout=log, check=True)
    assert Path("log").read_text().startswith("yesterday\n<!doctype html>")


def test_a_file_that_appears_during_the_run_is_kept(monkeypatch):
    build = run_report.build

    def build_slowly(*arguments):
        Path("r.html").write_text("mine")
        return build(*arguments)

    monkeypatch.setattr(run_report, "build", build_slowly)
    assert "would overwrite" in cli(*REPORT, "r.html", expect=2).stderr
    assert Path("r.html").read_text() == "mine"


def test_a_reply_is_printed_if_its_file_appears_meanwhile(monkeypatch):
    class Board:
        def request(self, _name):
            Path("backup.json").write_text("mine")
            return {"ok": True, "data": {"backup": 7}}

    monkeypatch.setattr(remote, "connect", lambda *_, **__: contextlib.nullcontext(Board()))
    done = cli("send", "backup", "--out", "backup.json", expect=2)
    assert json.loads(done.stdout) == {"backup": 7}
    assert Path("backup.json").read_text() == "mine"


@pytest.mark.parametrize("old", [None, OLD_TABLE], ids=["new", "old"])
def test_a_full_disk_leaves_everything_as_it_was(old):
    resource = pytest.importorskip("resource")
    if old:
        Path("t.csv").write_bytes(old)
    before = every_file()
    done = ivtracer(
        *TABLE,
        "t.csv",
        expect=2,
        preexec_fn=lambda: resource.setrlimit(resource.RLIMIT_FSIZE, (100, 100)),
        env={**os.environ, "PYTHONDONTWRITEBYTECODE": "1"},
    )
    assert "--csv t.csv: cannot write it: File too large" in done.stderr
    assert every_file() == before
