"""Run the product as its users do."""

import json
import os
import subprocess
import sys

from tests.support.needs import ROOT, program


def ivtracer(*arguments, expect=0, **options):
    command = [sys.executable, "-m", "host_tools", *map(str, arguments)]
    done = subprocess.run(command, capture_output=True, text=True, **options)
    assert done.returncode == expect, done.stderr
    assert "Traceback" not in done.stderr, done.stderr
    return done


def mpremote(port, *arguments, **options):
    command = [sys.executable, "-m", "mpremote", "connect", *map(str, (port, *arguments))]
    done = subprocess.run(command, capture_output=True, text=True, timeout=500, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


def _refuse_constant(name):
    raise AssertionError(f"{name} is not JSON")


def messages(text, kind=None):
    """Parse strict JSON Lines, keeping one type of message if asked."""
    parsed = [json.loads(line, parse_constant=_refuse_constant) for line in text.splitlines()]
    return [message for message in parsed if kind in (None, message.get("type"))]


def anonymous(heard):
    """The messages of one state, less its random id."""
    heard = [dict(message) for message in heard]
    assert len({message.pop("state_id") for message in heard}) == 1
    return heard


def micropython(*arguments, heap="8M", **options):
    """Run real MicroPython with the firmware on its path, and return what it printed."""
    command = [program("micropython"), "-X", f"heapsize={heap}", *map(str, arguments)]
    environment = {**os.environ, "MICROPYPATH": f".frozen:{ROOT / 'firmware'}"}
    done = subprocess.run(command, capture_output=True, text=True, env=environment, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr
    return done.stdout


def estimate_stack(load, *firmware):
    command = [sys.executable, "-m", "host_tools.emulator.depth", load, *firmware]
    return json.loads(subprocess.check_output(command, cwd=ROOT))
