"""Every command and every Python example in the docs runs as it is written."""

import multiprocessing
import os
import re
import runpy
import shlex
import sys

import pytest
import typer

from host_tools.cli import main
from tests.support.needs import ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")), *sorted(ROOT.glob("boards/**/*.md"))]
# The others need a board, a broker or a fleet's database, or have a test of their own.
RUN_HERE = ("replay", "survey", "inspect", "compare", "correct", "simulate", "starter")


def commands(page):
    text = page.read_text().replace("\\\n", " ")
    found = re.findall(r"^(?:    )?ivtracer ([a-z].*)", text, re.MULTILINE)
    return [shlex.split(line, comments=True) for line in found if "[--" not in line]


def in_child(job, folder, output):
    """Forked, so that each command is spared importing pvlib and Matplotlib again."""
    import matplotlib.figure  # noqa: F401
    import pvlib  # noqa: F401

    def run():
        os.chdir(folder)
        with open(output, "w") as sys.stdout, open("errors.txt", "w") as sys.stderr:
            job()

    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join()
    return child.exitcode, (folder / output).read_text(), (folder / "errors.txt").read_text()


@pytest.fixture
def clone(tmp_path):
    for name in ("docs", "boards"):
        (tmp_path / name).symlink_to(ROOT / name)
    return tmp_path


@pytest.mark.parametrize(
    "page", list(filter(commands, PAGES)), ids=lambda page: str(page.relative_to(ROOT))
)
def test_a_pages_commands_run_in_a_fresh_clone(page, clone, monkeypatch):
    for words in commands(page):
        end = next((k for k, word in enumerate(words) if word in ("|", ">")), len(words))
        arguments, output = words[:end], words[-1] if words[-2:-1] == [">"] else "output.txt"
        if arguments[0] not in RUN_HERE or {"--mqtt", "--live"} & set(arguments):
            command = typer.main.get_command(main._build(arguments)).commands[arguments[0]]
            command.make_context(arguments[0], arguments[1:])  # raises for an unknown option
            continue
        if arguments[0] == "simulate" and "--days" in arguments:
            arguments += ["--sweeps", "1"]  # weeks of weather take minutes
        monkeypatch.setattr(sys, "argv", ["ivtracer", *arguments])
        status, printed, errors = in_child(main.main, clone, output)
        assert (status, bool(printed)) == (0, True), f"{shlex.join(words)}\n{errors}"


def test_the_python_example_of_reading_runs(clone):
    (example,) = re.findall(r"```python\n(.*?)```", (ROOT / "docs/recordings.md").read_text(), re.S)
    status, printed, _ = in_child(lambda: exec(example, {}), clone, "output.txt")
    assert (status, len(re.findall(r'^A\d\d \{"v":', printed, re.MULTILINE))) == (0, 10)


def test_the_example_files_are_what_their_script_computes():
    examples = ROOT / "docs/examples"
    computed = dict(runpy.run_path(examples / "compute.py")["files"]())
    stored = [path for path in examples.rglob("*") if path.suffix in (".csv", ".jsonl")]
    assert {path.relative_to(examples).as_posix() for path in stored} == set(computed)
    for name, text in computed.items():
        found = (
            list(map(float, re.findall(r"-?\d+\.?\d*", each)))
            for each in (text, (examples / name).read_text())
        )
        assert next(found) == pytest.approx(next(found), abs=0.0011), name
